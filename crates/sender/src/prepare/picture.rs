//! Reads a picture or cube, and codes as much of it as its budget could hold.

use cliffless_codec::{Effort, Options, Stop, encode};
use cliffless_core::source::{Goal, Source};
use cliffless_daemon::Failure;
use cliffless_media::Raster;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;

use super::{Fresh, Preparer};
use crate::Args;
use crate::args::Scheme;
use crate::sources::Item;
use crate::state::Place;

impl Preparer {
    pub(super) fn read_raster(&self, item: &Item) -> Result<Raster, Failure> {
        self.args.coding.picture.read(&item.path).map_err(|error| {
            Failure::new(format!("{}; --exact sends a file as it is", Failure::from(error)))
        })
    }

    pub(super) fn code_picture(
        &mut self,
        id: Id,
        item: &Item,
        raster: Raster,
        place: Option<&Place>,
    ) -> Result<Fresh, Failure> {
        let (name, goal) = (item.stem(), self.goal(Some(&raster))?);
        let (width, height) = (raster.width, raster.height);
        let mut fresh = match goal.packets() {
            Some(packets) if self.args.protection.scheme == Scheme::Independent => {
                self.code_independent(id, &name, &raster, packets, place)?
            }
            _ => {
                let options = self.options(item, &raster, goal)?;
                let source = Source::picture(&name, &raster, &options)?;
                drop(raster);
                let mut fresh = self.code_embedded(id, source, goal.budget(), place)?;
                fresh.coded.facts["effort"] = options.effort.name().into();
                fresh
            }
        };
        fresh.coded.facts["width"] = width.into();
        fresh.coded.facts["height"] = height.into();
        Ok(fresh)
    }

    fn options(&self, item: &Item, raster: &Raster, goal: Goal) -> Result<Options, Failure> {
        let Args { coding, framing, pacing, bookmark, .. } = &self.args;
        let stop = match (goal.stop(&self.protection)?, bookmark) {
            (Stop::Bytes(room), Some(sent)) => Stop::Bytes(room.saturating_add(sent.offset)),
            (stop, _) => stop,
        };
        let effort = coding.effort_for(raster, goal, framing.packet_size, pacing.rate);
        let mut options = coding.picture.options(effort, stop);
        if let Some(bookmark) = *bookmark {
            options = matching(raster, bookmark, options)?;
        }
        if options.effort == Effort::Best && coding.effort.is_none() {
            tracing::info!("coding {:?} with --effort best, as the link is slow", item.path);
        }
        Ok(options)
    }
}

/// The options with the effort that gave the receiver's copy, as this pass may have another rate.
fn matching(raster: &Raster, bookmark: Bookmark, options: Options) -> Result<Options, Failure> {
    if bookmark.check.is_none() || options.stop == Stop::Lossless {
        return Ok(options);
    }
    let others = Effort::ALL.into_iter().filter(|&effort| effort != options.effort);
    for effort in [options.effort].into_iter().chain(others) {
        let start =
            Options { effort, stop: Stop::Bytes(bookmark.offset), curve: false, ..options.clone() };
        if encode(raster, &start).is_ok_and(|start| bookmark.fits(&start.bytes)) {
            return Ok(Options { effort, ..options });
        }
    }
    let causes =
        "another picture, other coding flags, or a lossless pass, which --lossless continues";
    Err(Failure::new(format!("{bookmark} is the end of other bytes: {causes}")))
}

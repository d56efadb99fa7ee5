//! Codes as much of a picture or cube as its budget could hold.

use std::borrow::Cow;

use cliffless_codec::{Effort, Options, Stop, encode};
use cliffless_media::Raster;
use cliffless_protocol::refine::Bookmark;

use super::coded::{Coded, Coder};
use super::{embedded, independent};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendNotice};
use crate::send::report::SendKind;
use crate::send::settings::Scheme;
use crate::source::{Goal, Source, coding_options};

pub fn code(coder: &mut Coder<'_>, raster: Cow<'_, Raster>) -> Result<Coded, ItemError> {
    // The receiver's copy may have come from the first release, which read less metadata.
    let released = coder.item.bookmark.and_then(|_| raster.as_released());
    let earlier_remarks = coder.remarks.len();
    match (code_as_it_is(coder, raster), released) {
        (Err(ItemError::OtherPicture(_) | ItemError::OtherBytes(_)), Some(released)) => {
            coder.remarks.truncate(earlier_remarks);
            code_as_it_is(coder, Cow::Owned(released))
        }
        (outcome, _) => outcome,
    }
}

fn code_as_it_is(coder: &mut Coder<'_>, raster: Cow<'_, Raster>) -> Result<Coded, ItemError> {
    let (name, goal) = (coder.item.picture_name(), coder.goal(Some(&raster))?);
    let (width, height) = (raster.width, raster.height);
    let mut coded = match (coder.settings.scheme, goal) {
        (Scheme::Independent, _) if raster.is_mosaic => {
            return Err(ItemError::NotForIndependent("--bayer"));
        }
        (Scheme::Independent, Goal::Packets(packets)) => {
            independent::code(coder, &name, &raster, packets)?
        }
        (Scheme::Independent, Goal::Psnr(_)) => return Err(ItemError::NotForIndependent("--psnr")),
        (Scheme::Independent, Goal::Lossless) => {
            return Err(ItemError::NotForIndependent("--lossless"));
        }
        _ => {
            let options = options(coder, &raster, goal)?;
            let source = Source::picture(&name, &raster, &options).map_err(ItemError::of)?;
            // The samples of a large file need not be in memory beside its packets.
            drop(raster);
            let mut coded = embedded::code(coder, SendKind::Picture, source, goal.budget())?;
            coded.details.effort = Some(options.effort.name());
            coded
        }
    };
    coded.details.width = Some(width);
    coded.details.height = Some(height);
    Ok(coded)
}

fn options(coder: &mut Coder<'_>, raster: &Raster, goal: Goal) -> Result<Options, ItemError> {
    let (settings, bookmark) = (coder.settings, coder.item.bookmark);
    let stop = match (coder.stop(goal)?, bookmark) {
        (Stop::Bytes(room), Some(sent)) => Stop::Bytes(room.saturating_add(sent.offset)),
        (stop, _) => stop,
    };
    let affordable = || goal.affordable_effort(raster, settings.packet_size, settings.rate);
    let effort = settings.effort.unwrap_or_else(affordable);
    let mut options = coding_options(effort, stop, settings.band_by_band);
    if let Some(bookmark) = bookmark {
        options.effort = effort_of_copy(raster, bookmark, &options)?;
    }
    if options.effort == Effort::Best && settings.effort.is_none() {
        coder.remarks.push(Remark::Notice(SendNotice::BestEffort(coder.submitted.clone())));
    }
    Ok(options)
}

/// The effort that gave the receiver's copy, as this pass may have another rate than that one.
fn effort_of_copy(
    raster: &Raster,
    bookmark: Bookmark,
    options: &Options,
) -> Result<Effort, ItemError> {
    if bookmark.check.is_none() || options.stop == Stop::Lossless {
        return Ok(options.effort);
    }
    let gives_the_copy = |&effort: &Effort| {
        let stop = Stop::Bytes(bookmark.offset);
        let start = encode(raster, &Options { effort, stop, curve: false, ..options.clone() });
        start.is_ok_and(|start| bookmark.fits(&start.bytes))
    };
    let others = Effort::ALL.into_iter().filter(|&effort| effort != options.effort);
    let found = [options.effort].into_iter().chain(others).find(gives_the_copy);
    found.ok_or(ItemError::OtherPicture(bookmark))
}

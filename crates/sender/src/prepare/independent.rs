//! Packs a picture into packets that each decode alone.

use std::path::Path;

use cliffless_daemon::Failure;
use cliffless_media::{Raster, recognise};
use cliffless_protocol::independent::{Concealment, RECOGNISABLE};
use cliffless_protocol::inner::{Choice, Layout};
use cliffless_protocol::wire::{Id, Kind};
use cliffless_spiht::trees::Forest;
use serde_json::json;

use super::radio::Radio;
use super::{Coded, Preparer};
use crate::Args;
use crate::args::Scheme;
use crate::job::Packets;
use crate::sources::Item;
use crate::state::{Coding, Place};

/// Independent packets have no parity to add, so a budget must be a number of them.
pub(super) fn check(args: &Args) -> Result<(), Failure> {
    let clashes = [
        ("--psnr", args.budget.psnr.is_some()),
        ("--lossless", args.budget.lossless),
        ("--curve", args.coding.curve.is_some()),
        ("--continue", args.bookmark.is_some()),
    ];
    match clashes.into_iter().find(|clash| clash.1 && args.protection.scheme == Scheme::Independent)
    {
        Some((flag, _)) => Err(Failure::usage(format!(
            "--scheme independent takes --packets or --bpp, and not {flag}"
        ))),
        None => Ok(()),
    }
}

impl Preparer {
    /// Anything but a picture goes as it would under any other scheme.
    pub(super) fn is_independent(&self, item: &Item) -> bool {
        self.args.protection.scheme == Scheme::Independent
            && !self.args.exact
            && item.path.is_file()
            && recognise(&item.path).is_ok_and(|format| format.is_some())
    }

    pub(super) fn code_independent(
        &mut self,
        id: Id,
        item: &Item,
        raster: &Raster,
        place: Option<&Place>,
    ) -> Result<Coded, Failure> {
        let packets = self.packets(raster)?.filter(|&packets| packets > 0);
        let packets =
            packets.ok_or_else(|| Failure::usage("the budget is too small to hold any of it"))?;
        let name = Path::new(&item.name).with_extension("");
        let forest = Forest::new(raster, packets, self.room(), name.to_string_lossy().as_bytes())?;
        let expected = self.select_inner(&forest, raster, packets)?;
        let bodies = forest.pack(self.room())?.concat();
        place.map(|place| place.save_bytes(&bodies)).transpose()?;
        let mut coded = self.resume_independent(id, packets, &bodies)?;
        coded.facts["width"] = raster.width.into();
        coded.facts["height"] = raster.height.into();
        if let Some(psnr) = expected {
            coded.facts["expected_psnr"] = psnr.into();
        }
        Ok(coded)
    }

    pub(super) fn resume_independent(
        &self,
        id: Id,
        packets: usize,
        bodies: &[u8],
    ) -> Result<Coded, Failure> {
        let seal = |body| {
            let mut packet = Vec::new();
            self.protection.framing.seal(Kind::Independent, id, &[body], &mut packet);
            packet
        };
        let sealed: Vec<_> = bodies.chunks_exact(self.room().max(1)).map(seal).collect();
        if sealed.is_empty() {
            return Err(Failure::new("its saved packets are missing from --state"));
        }
        let budget = packets as u64;
        Ok(Coded {
            span: budget.saturating_add(
                self.args.protection.repair.map_or(0, |repair| repair.after(budget)),
            ),
            facts: json!({"kind": "independent", "bytes": bodies.len()}),
            packets: Packets::Independent(sealed),
            coding: Coding::Independent { packets },
        })
    }

    fn room(&self) -> usize {
        self.protection.packet_size.saturating_sub(self.protection.framing.overhead())
    }

    /// With `--inner auto`, adopts the code that Algorithm 1 picks, and gives the PSNR to expect.
    fn select_inner(
        &mut self,
        forest: &Forest,
        raster: &Raster,
        packets: usize,
    ) -> Result<Option<f64>, Failure> {
        let (room, overhead) = (self.room(), self.protection.framing.overhead());
        let Some(Radio { choice: Choice::Auto, outlook, .. }) = &mut self.outlook.radio else {
            return Ok(None);
        };
        let estimates = forest.estimates(raster, room)?;
        let floor = self.protection.floor.unwrap_or(RECOGNISABLE);
        let selection = Concealment { errors: &estimates.concealed, peak: raster.peak() }.select(
            Choice::Auto.layouts(self.args.framing.header, self.args.framing.packet_size)?,
            floor,
            |layout: &Layout| estimates.whole(layout.packet_size().checked_sub(overhead)?).ok(),
            |layout| outlook.arrivals(layout, packets.min(Concealment::MOST_PACKETS), 1),
        );
        let selection =
            selection.ok_or_else(|| Failure::new("no inner code leaves room for it"))?;
        if !selection.meets_floor {
            let problem = format!("no inner code keeps {floor} on {}", outlook.channel());
            if self.protection.floor.is_some() {
                return Err(Failure::new(problem));
            }
            tracing::warn!("{problem}");
        }
        self.adopt(selection.layout);
        Ok(Some(selection.forecast.psnr()))
    }
}

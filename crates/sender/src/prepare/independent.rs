//! Packs a picture into packets that each decode alone.

use cliffless_codec::trees::Forest;
use cliffless_core::source::independent::{Candidate, room, seal};
use cliffless_daemon::Failure;
use cliffless_media::Raster;
use cliffless_plan::independent::RECOGNISABLE;
use cliffless_protocol::inner::Choice;
use cliffless_protocol::wire::Id;
use serde_json::json;

use super::radio::Radio;
use super::{Coded, Fresh, Preparer};
use crate::Args;
use crate::args::Scheme;
use crate::job::Packets;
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
    pub(super) fn code_independent(
        &mut self,
        id: Id,
        name: &str,
        raster: &Raster,
        packets: usize,
        place: Option<&Place>,
    ) -> Result<Fresh, Failure> {
        if packets == 0 {
            return Err(Failure::usage("the budget is too small to hold any of it"));
        }
        let forest = Forest::new(raster, packets, self.room(), name.as_bytes())?;
        let expected_psnr = self.select_inner(&forest, raster, packets)?;
        let bodies = forest.pack(self.room())?.concat();
        place.map(|place| place.save_bytes(&bodies)).transpose()?;
        Ok(Fresh { coded: self.resume_independent(id, packets, &bodies)?, expected_psnr })
    }

    pub(super) fn resume_independent(
        &self,
        id: Id,
        packets: usize,
        bodies: &[u8],
    ) -> Result<Coded, Failure> {
        let seal = |body| seal(&self.protection.framing, id, body);
        let sealed: Vec<_> = bodies.chunks_exact(self.room().max(1)).map(seal).collect();
        if sealed.is_empty() {
            return Err(Failure::new("its saved packets are missing from --state"));
        }
        Ok(Coded {
            span: self.with_repair(packets),
            facts: json!({"kind": "independent", "bytes": bodies.len()}),
            packets: Packets::Independent(sealed),
            coding: Some(Coding::Independent { packets }),
        })
    }

    fn room(&self) -> usize {
        room(&self.protection.framing, self.protection.packet_size)
    }

    /// With `--inner auto`, adopts the code that Algorithm 1 picks, and gives the PSNR to expect.
    fn select_inner(
        &mut self,
        forest: &Forest,
        raster: &Raster,
        packets: usize,
    ) -> Result<Option<f64>, Failure> {
        let (most, framing) = (self.room(), &self.protection.framing);
        let Some(Radio { choice: Choice::Auto, outlook, .. }) = &mut self.outlook.radio else {
            return Ok(None);
        };
        let (estimates, floor) = (&forest.estimates(raster, most)?, self.protection.floor);
        let selection = Candidate { estimates, peak: raster.peak(), packets, floor }.select(
            Choice::Auto.inner_codes(framing.header(), self.args.framing.packet_size)?,
            |layout| room(framing, layout.packet_size()),
            outlook,
        );
        let selection =
            selection.ok_or_else(|| Failure::new("no inner code leaves room for it"))?;
        if !selection.meets_floor {
            let (kept, channel) = (floor.unwrap_or(RECOGNISABLE), outlook.channel());
            let problem = format!("no inner code keeps {kept} on {channel}");
            if floor.is_some() {
                return Err(Failure::new(problem));
            }
            tracing::warn!("{problem}");
        }
        self.adopt(selection.inner_code);
        Ok(Some(selection.forecast.psnr()))
    }
}

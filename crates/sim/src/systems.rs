//! Independent packets as `send` makes them, and how they compare with the product code.

use cliffless_channel::{Arrivals, Channel, Emulator};
use cliffless_codec::Limits;
use cliffless_codec::trees;
use cliffless_core::source::{InnerOptions, PackingErrors, independent};
use cliffless_media::Raster;
use cliffless_plan::independent::Concealment;
use cliffless_plan::inner::Decisions;
use cliffless_plan::{Budget, Forecast, Planned, psnr};
use cliffless_protocol::inner::Choice;
use cliffless_protocol::wire::Id;

use crate::experiments::Error;
use crate::{Advice, Air, Cell, Table};

/// A picture in packets that each decode alone.
pub struct Packed {
    pub air: Air,
    pub packets: usize,
    /// Fewer than `packets` for a tiny picture, and then they are repeated.
    distinct: Vec<SealedBody>,
    errors: PackingErrors,
}

struct SealedBody {
    body: Vec<u8>,
    packet: Vec<u8>,
}

impl Packed {
    pub fn new(advice: &Advice, original: Option<&Raster>) -> Result<Self, Error> {
        let Advice { source, protection, budget, inner, .. } = *advice;
        let (Some(raster), Budget::Packets(packets)) = (original, budget) else {
            return Err(
                "independent packets need a picture, and a budget that is not a quality".into()
            );
        };
        let mut planner = advice.planner();
        let (packing, errors) = planner.pack_and_measure(&source.name, raster, packets)?;
        let seal = |body: Vec<u8>| {
            let packet = independent::seal(&planner.protection().framing, Id(1), &body);
            SealedBody { body, packet }
        };
        let distinct = packing.bodies.into_iter().map(seal).collect();
        let air = Air::new(protection.packet_size, inner, packing.code);
        Ok(Self { air, packets, distinct, errors })
    }

    pub fn forecast(&self, channel: &Channel) -> Forecast {
        self.forecast_for(&self.air.arrivals(
            channel,
            self.packets.min(Concealment::MOST_PACKETS),
            1,
        ))
    }

    fn forecast_for(&self, arrivals: &Arrivals) -> Forecast {
        self.errors.concealment().forecast(self.errors.whole, &arrivals.with_end())
    }

    /// One trial's lost packets, and its picture if any packet arrived.
    pub fn fly(&self, channel: &Channel, seed: u64, trial: usize) -> (usize, Option<Raster>) {
        let mut link = Emulator::for_transmission(channel, seed, trial as u64, self.packets);
        let sent = self.distinct.iter().cycle().take(self.packets);
        let arrived = self.air.carry(&mut link, sent.clone().map(|sealed| &sealed.packet));
        let heard =
            sent.zip(&arrived).filter(|(_, arrived)| **arrived).map(|(sealed, _)| &sealed.body[..]);
        let picture = trees::decode(heard, &Limits::default()).ok().map(|decoded| decoded.raster);
        (arrived.iter().filter(|arrived| !**arrived).count(), picture)
    }
}

impl Advice<'_> {
    /// Both systems on a channel that damages bits, and a sentence on which of them suits it.
    pub fn systems(&self, original: &Raster) -> Option<(Table, String)> {
        self.channel.noises().first()?;
        let inner =
            self.inner.or(Some(InnerOptions { choice: Choice::Auto, decisions: Decisions::Soft }));
        let advice = Advice { inner, ..*self };
        let (packed, (air, planned)) =
            (Packed::new(&advice, Some(original)).ok()?, advice.plan_on_air().ok()?);
        let anything = planned.arrivals.with_doubt(1.0);
        let systems = [
            (
                "product code",
                "ulp",
                &air,
                planned.forecast(),
                Planned { arrivals: anything.clone(), ..planned }.forecast(),
            ),
            (
                "independent packets",
                "independent",
                &packed.air,
                packed.forecast(self.channel),
                packed.forecast_for(&anything),
            ),
        ];
        let columns = [
            "System",
            "Inner code",
            "Expected (dB)",
            "95% reach (dB)",
            "99% reach (dB)",
            "At any loss (dB)",
            "With doubt (dB)",
        ];
        let title = "PSNR in dB of both systems: on this channel, and if the loss is anything from 0 to 100%";
        let mut table = Table::new("systems", title, &columns);
        let (doubt, mut best) = (self.protection.doubt, (f64::NEG_INFINITY, String::new()));
        for (name, scheme, air, expected, otherwise) in systems {
            let code = air.layout()?.code();
            let weighed =
                psnr((1.0 - doubt) * expected.mse() + doubt * otherwise.mse(), packed.errors.peak);
            let reached = [0.95, 0.99].map(|share| expected.psnr_reached_by(share));
            let figures = [expected.psnr(), reached[0], reached[1], otherwise.psnr(), weighed];
            table.push(
                [Cell::text(name), Cell::text(code)].into_iter().chain(figures.map(Cell::decibels)),
            );
            if weighed > best.0 {
                let flags = format!("--scheme {scheme} --inner {code}");
                let expected = expected.psnr();
                best = (
                    weighed,
                    format!(
                        "With the doubt counted, the better system for this channel: {name} ({flags}). Expect {expected:.2} dB of it."
                    ),
                );
            }
        }
        Some((table, best.1))
    }
}

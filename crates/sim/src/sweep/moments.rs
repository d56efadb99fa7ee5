//! Trials that stop after a part of the packets, for a link that ends early.

use cliffless_channel::Channel;
use cliffless_plan::Planned;

use super::{Sweep, SweepOutcome};
use crate::{Cell, Estimate, Flight, Table, early, in_parallel};

/// A mean of PSNRs has no long tail, so it needs few trials.
const MOST_TRIALS: usize = 400;

/// The mean PSNR once some of the packets have been sent.
pub(super) struct Moment {
    percent: usize,
    in_order: f64,
    /// Only stages have a forecast for it.
    predicted: Option<f64>,
    measured: Estimate,
}

impl Sweep<'_> {
    /// `planned` has the arrivals of `channel`.
    pub(super) fn moments(
        &self,
        flight: &Flight,
        planned: &Planned,
        channel: &Channel,
    ) -> Vec<Moment> {
        let moment = |(percent, packets)| {
            let psnr = |trial| {
                self.source
                    .curve
                    .psnr_at(flight.fly_first(packets, channel, self.seed, trial).bytes)
            };
            Moment {
                percent,
                in_order: early::in_order(planned, packets),
                predicted: planned.forecast_after(packets).map(|forecast| forecast.mean_psnr()),
                measured: Estimate::mean(&in_parallel(
                    self.trials.min(MOST_TRIALS),
                    self.threads,
                    psnr,
                )),
            }
        };
        early::moments(planned.geometry.packets()).map(moment).into()
    }

    /// The moments of all outcomes, if any has some.
    pub(super) fn moments_table(&self, outcomes: &[SweepOutcome]) -> Option<Table> {
        outcomes.iter().find(|outcome| !outcome.moments.is_empty())?;
        let title = "Mean PSNR if the link lasts this long, beside the bytes in order with no loss";
        let columns =
            ["Channel", "Scheme", "Sent (%)", "In order (dB)", "Predicted (dB)", "Measured (dB)"];
        let mut table = Table::new("early", title, &columns);
        for outcome in outcomes {
            for moment in &outcome.moments {
                table.push([
                    Cell::text(&self.axis.channels[outcome.channel]),
                    Cell::text(&outcome.label),
                    Cell::count(moment.percent),
                    Cell::decibels(moment.in_order),
                    moment.predicted.map_or(Cell::Empty, Cell::decibels),
                    Cell::Estimate(moment.measured, 2),
                ]);
            }
        }
        Some(table)
    }
}

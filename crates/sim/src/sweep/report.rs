//! A sweep's outcomes as a table and plots.

use cliffless_channel::Channel;
use cliffless_plan::psnr;

use super::{MOSTLY, Sweep, SweepOutcome};
use crate::{Cell, Estimate, Plot, Report, Series, Table};

impl Sweep<'_> {
    /// The table and the plots of what [`Self::run`] gave.
    pub fn report(&self, outcomes: &[SweepOutcome]) -> Report {
        let columns = [
            "Channel",
            "Scheme",
            "Packets",
            "Loss (%)",
            "Predicted (dB)",
            "Measured (dB)",
            "Median (dB)",
            "95% reach (dB)",
            "Nothing (%)",
            "Trials",
        ];
        let title = "PSNR of the mean squared error, with its 95% confidence interval";
        let mut table = Table::new("sim", title, &columns);
        let peak = self.source.curve.peak();
        for outcome in outcomes {
            let trials = outcome.trials.iter();
            let lost: f64 = trials.clone().map(|(landing, _)| landing.lost_packets as f64).sum();
            let nothing = trials.filter(|(_, error)| *error >= self.source.curve.mse_at(0)).count();
            table.push([
                Cell::text(&self.axis.channels[outcome.channel]),
                Cell::text(&outcome.label),
                Cell::count(outcome.packets),
                Cell::Number(
                    100.0 * lost / outcome.trials.len() as f64 / outcome.packets as f64,
                    1,
                ),
                Cell::decibels(outcome.forecast.psnr()),
                Cell::Estimate(outcome.psnr(peak), 2),
                Cell::decibels(psnr(outcome.reached_by(0.5).1, peak)),
                Cell::decibels(psnr(outcome.reached_by(MOSTLY).1, peak)),
                Cell::Number(100.0 * nothing as f64 / outcome.trials.len() as f64, 2),
                Cell::count(outcome.trials.len()),
            ]);
        }
        let planned_for =
            self.expect.as_ref().map_or("the channel that it meets".into(), Channel::to_string);
        let mut note = format!(
            "{}, with trials from seed {}. Each plan is made for {planned_for}.",
            self.source.name, self.seed
        );
        if let Some(fewer) = outcomes.iter().find(|outcome| outcome.trials.len() < self.trials) {
            note += &format!(
                " Independent packets get {} trials, unless --decode-all is given.",
                fewer.trials.len()
            );
        }
        let mut plots = vec![self.quality_plot(outcomes)];
        plots.extend((self.axis.channels.len() == 1).then(|| self.spread_plot(outcomes)));
        let tables = [table].into_iter().chain(self.moments_table(outcomes)).collect();
        Report { notes: vec![note], tables, plots }
    }

    fn quality_plot(&self, outcomes: &[SweepOutcome]) -> Plot {
        let x_label = self.axis.scale.as_ref().map_or("Channel", |scale| &scale.0);
        let title = format!("{}: measured quality", self.source.name);
        let mut plot = Plot::new("sim", title, x_label, "PSNR of the mean squared error (dB)");
        plot.series = self.schemes.iter().map(|(name, _)| Series::new(name, [])).collect();
        for outcome in outcomes {
            let x =
                self.axis.scale.as_ref().map_or(outcome.channel as f64, |s| s.1[outcome.channel]);
            let Estimate { value, low, high } = outcome.psnr(self.source.curve.peak());
            plot.series[outcome.scheme].points.push((x, value));
            plot.series[outcome.scheme].intervals.push((low, high));
        }
        if self.axis.scale.is_none() {
            plot.categories = self.axis.channels.iter().map(Channel::to_string).collect();
        }
        plot
    }

    fn spread_plot(&self, outcomes: &[SweepOutcome]) -> Plot {
        let title = format!("{} through {}", self.source.name, self.axis.channels[0]);
        let mut plot = Plot::new("spread", title, "Transmissions that reach it (%)", "PSNR (dB)");
        for outcome in outcomes {
            let reached = |share| psnr(outcome.reached_by(share).1, self.source.curve.peak());
            let shares = (0..=400).map(|step| f64::from(step) / 400.0);
            let points = shares.map(|share| (100.0 * share, reached(share)));
            plot.series.push(Series::new(&self.schemes[outcome.scheme].0, points));
        }
        plot
    }
}

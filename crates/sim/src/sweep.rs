//! Seeded trials of every scheme on every channel.

use std::collections::BTreeMap;

use cliffless_channel::Channel;
use cliffless_plan::{Forecast, psnr};
use cliffless_protocol::{Budget, Planned, Protection, SendError};

use crate::{
    Axis, Cell, Estimate, Flight, Landing, Plot, Report, Series, Source, Table, in_parallel,
};

/// The share of transmissions for which the table gives the quality that they all reach.
const MOSTLY: f64 = 0.95;

pub struct Sweep<'a> {
    pub source: &'a Source,
    pub budget: Budget,
    /// Each scheme's name, and how it protects the source.
    pub schemes: Vec<(String, Protection)>,
    pub axis: Axis,
    /// The channel that plans are made for. With none, each is made for the channel that it meets.
    pub expect: Option<Channel>,
    pub trials: usize,
    /// The most prefixes to decode: see [`Source::errors`].
    pub decodings: usize,
    pub seed: u64,
    pub threads: usize,
}

/// One scheme on one channel.
pub struct Outcome {
    /// The places of its channel and scheme in the sweep.
    pub channel: usize,
    pub scheme: usize,
    pub packets: usize,
    pub forecast: Forecast,
    /// Every trial and its mean squared error, longest prefix first.
    pub trials: Vec<(Landing, f64)>,
}

impl Sweep<'_> {
    /// Every scheme meets the same losses in a given trial, so their differences are sharper than
    /// their intervals suggest.
    pub fn run(&self) -> Result<Vec<Outcome>, SendError> {
        let mut outcomes = Vec::new();
        for channel in 0..self.axis.channels.len() {
            for scheme in 0..self.schemes.len() {
                outcomes.push(self.run_one(channel, scheme)?);
            }
        }
        let mut counts = BTreeMap::new();
        for (landing, _) in outcomes.iter().flat_map(|outcome| &outcome.trials) {
            *counts.entry(landing.bytes).or_default() += 1;
        }
        let errors = self.source.errors(&counts, self.decodings, self.threads);
        for (landing, error) in outcomes.iter_mut().flat_map(|outcome| &mut outcome.trials) {
            *error = errors[&landing.bytes];
        }
        Ok(outcomes)
    }

    fn run_one(&self, channel: usize, scheme: usize) -> Result<Outcome, SendError> {
        let (met, protection) = (&self.axis.channels[channel], &self.schemes[scheme].1);
        let (expected, size) = (self.expect.as_ref().unwrap_or(met), protection.packet_size);
        let mut expect = |packets, groups| expected.arrivals(packets, groups, size);
        let planned = protection.plan(&self.source.object(), self.budget, &mut expect)?;
        let flight = Flight::new(self.source, &protection.framing, &planned)?;
        let fly = |trial| (flight.fly(met, self.seed, trial), 0.0);
        let mut trials = in_parallel(self.trials, self.threads, fly);
        trials.sort_by_key(|(landing, _)| std::cmp::Reverse(landing.bytes));

        let geometry = planned.geometry;
        let arrivals = met.arrivals(geometry.group_size(), geometry.groups(), size);
        let forecast = Planned { arrivals, ..planned }.forecast();
        Ok(Outcome { channel, scheme, packets: geometry.packets(), forecast, trials })
    }

    pub fn report(&self, outcomes: &[Outcome]) -> Report {
        let columns = [
            "Channel",
            "Scheme",
            "Packets",
            "Lost (%)",
            "Predicted (dB)",
            "Measured (dB)",
            "Median (dB)",
            "95% reach (dB)",
            "Nothing (%)",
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
                Cell::text(&self.schemes[outcome.scheme].0),
                Cell::count(outcome.packets),
                Cell::Number(100.0 * lost / self.trials as f64 / outcome.packets as f64, 1),
                Cell::decibels(outcome.forecast.psnr()),
                Cell::Estimate(outcome.psnr(peak), 2),
                Cell::decibels(psnr(outcome.reached_by(0.5).1, peak)),
                Cell::decibels(psnr(outcome.reached_by(MOSTLY).1, peak)),
                Cell::Number(100.0 * nothing as f64 / self.trials as f64, 2),
            ]);
        }
        let planned_for =
            self.expect.as_ref().map_or("the channel that it meets".into(), Channel::to_string);
        let note = format!(
            "{}: {} trials for each row, from seed {}. Each plan is made for {planned_for}.",
            self.source.name, self.trials, self.seed
        );
        let mut plots = vec![self.quality_plot(outcomes)];
        plots.extend((self.axis.channels.len() == 1).then(|| self.spread_plot(outcomes)));
        Report { notes: vec![note], tables: vec![table], plots }
    }

    fn quality_plot(&self, outcomes: &[Outcome]) -> Plot {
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

    fn spread_plot(&self, outcomes: &[Outcome]) -> Plot {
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

impl Outcome {
    pub fn psnr(&self, peak: f64) -> Estimate {
        Estimate::psnr(&self.trials.iter().map(|trial| trial.1).collect::<Vec<_>>(), peak)
    }

    /// The worst trial among the best `share` of them.
    pub fn reached_by(&self, share: f64) -> (Landing, f64) {
        let count = (share * self.trials.len() as f64).ceil() as usize;
        self.trials[count.clamp(1, self.trials.len()) - 1]
    }
}

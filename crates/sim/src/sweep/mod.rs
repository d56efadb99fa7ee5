//! Seeded trials of every scheme on every channel.

use std::collections::BTreeMap;

use cliffless_channel::{Channel, Noise};
use cliffless_media::{Raster, mse};
use cliffless_plan::{Forecast, psnr};
use cliffless_protocol::{Budget, Planned, Protection};

use crate::experiments::Error;
use crate::systems::Packed;
use crate::tail::Tail;
use crate::{
    Advice, Axis, Cell, Estimate, Flight, Inner, Landing, Plot, Report, Series, Source, Table,
    in_parallel,
};

/// The share of transmissions for which the table gives the quality that they all reach.
const MOSTLY: f64 = 0.95;
/// The width of a confidence interval, in dB, that calls for no more trials.
const NARROW: f64 = 0.25;
/// The patterns drawn in search of heavy losses, for each trial. Fading ones cost more.
const PATTERNS_A_TRIAL: usize = 32;
const FADING_PATTERNS_A_TRIAL: usize = 6;

/// The scheme of this name sends independent packets, and has no use for an optimiser.
pub const INDEPENDENT: &str = "independent";

pub struct Sweep<'a> {
    pub source: &'a Source,
    pub budget: Budget,
    /// Each scheme's name, and how it protects the source.
    pub schemes: Vec<(String, Protection)>,
    pub inner: Option<Inner>,
    pub axis: Axis,
    /// The channel that plans are made for. With none, each is made for the channel that it meets.
    pub expect: Option<Channel>,
    pub trials: usize,
    /// Trials double, up to this many, until the interval is narrow.
    pub most_trials: usize,
    /// Whether to sharpen the mean with further trials of heavy losses alone.
    pub sample_tail: bool,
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
    /// The scheme's name, with its inner code.
    pub label: String,
    pub packets: usize,
    pub forecast: Forecast,
    /// Every trial and its mean squared error, longest prefix first.
    pub trials: Vec<(Landing, f64)>,
    tail: Option<Tail>,
    /// For independent packets, which have no prefix: the pictures at [`Self::SAMPLED`].
    pub pictures: Option<[Option<Raster>; 2]>,
}

impl Sweep<'_> {
    /// Every scheme meets the same losses in a given trial, so their differences are sharper than
    /// their intervals suggest.
    pub fn run(&self) -> Result<Vec<Outcome>, Error> {
        let mut outcomes = Vec::new();
        for channel in 0..self.axis.channels.len() {
            for scheme in 0..self.schemes.len() {
                outcomes.push(self.run_one(channel, scheme)?);
            }
        }
        let prefixes = outcomes.iter_mut().filter(|outcome| outcome.pictures.is_none());
        let mut counts = BTreeMap::new();
        let mut all = Vec::new();
        for Outcome { trials, tail, .. } in prefixes {
            trials.iter().for_each(|(landing, _)| *counts.entry(landing.bytes).or_default() += 1);
            all.extend(trials.iter_mut().chain(tail.iter_mut().flat_map(|tail| &mut tail.trials)));
        }
        all.iter().for_each(|(landing, _)| _ = counts.entry(landing.bytes).or_default());
        let errors = self.source.errors(&counts, self.decodings, self.threads);
        all.into_iter().for_each(|(landing, error)| *error = errors[&landing.bytes]);
        Ok(outcomes)
    }

    fn run_one(&self, channel: usize, scheme: usize) -> Result<Outcome, Error> {
        let (met, (name, protection)) = (&self.axis.channels[channel], &self.schemes[scheme]);
        let Self { source, budget, inner, .. } = *self;
        let advice = Advice {
            source,
            protection,
            channel: self.expect.as_ref().unwrap_or(met),
            budget,
            inner,
        };
        if name == INDEPENDENT {
            return Ok(self.run_independent(channel, scheme, &Packed::new(&advice)?));
        }
        let (air, planned) = advice.plan_on_air()?;
        let flight = Flight::new(self.source, &protection.framing, air.clone(), &planned)?;
        let (mut trials, tail) = self.repeat(&flight, met);
        trials.sort_by_key(|(landing, _)| std::cmp::Reverse(landing.bytes));

        let geometry = planned.geometry;
        let arrivals = air.arrivals(met, geometry.group_size(), geometry.groups());
        let forecast = Planned { arrivals, ..planned }.forecast();
        let (label, packets) = (air.label(name), geometry.packets());
        Ok(Outcome { channel, scheme, label, packets, forecast, trials, tail, pictures: None })
    }

    /// Trials with the errors that the curve gives them, until there are enough.
    fn repeat(&self, flight: &Flight, channel: &Channel) -> (Vec<(Landing, f64)>, Option<Tail>) {
        let fades = channel.noises().iter().any(|noise| matches!(noise, Noise::Rayleigh { .. }));
        let patterns_a_trial = if fades { FADING_PATTERNS_A_TRIAL } else { PATTERNS_A_TRIAL };
        let (mut trials, mut tail, mut wanted) = (Vec::new(), None, self.trials);
        while trials.len() < wanted {
            let done = trials.len();
            let fly = |trial| flight.trial(channel, self.seed, done + trial);
            trials.extend(in_parallel(wanted - done, self.threads, fly));
            if self.sample_tail && self.inner.is_none() {
                let tail = tail.get_or_insert_with(|| Tail::beyond(&trials));
                tail.draw(patterns_a_trial * wanted, flight, channel, self.seed, self.threads);
            }
            let Estimate { low, high, .. } = mean_error(&trials, tail.as_ref());
            if 10.0 * (high / low).log10() > NARROW {
                wanted = self.most_trials.min(2 * wanted);
            }
        }
        (trials, tail)
    }

    /// Every trial's picture must be decoded, so there are no more trials than decodings.
    fn run_independent(&self, channel: usize, scheme: usize, packed: &Packed) -> Outcome {
        let met = &self.axis.channels[channel];
        let fly = |trial| {
            let (lost_packets, picture) = packed.fly(met, self.seed, trial);
            let pair = self.source.original().zip(picture);
            let error =
                pair.map_or(self.source.curve.mse_at(0), |(original, copy)| mse(original, &copy));
            (trial, (Landing { lost_packets, bytes: 0 }, error))
        };
        let mut flown = in_parallel(self.trials.min(self.decodings), self.threads, fly);
        flown.sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let picture = |(_, share)| packed.fly(met, self.seed, flown[rank(share, flown.len())].0).1;
        Outcome {
            channel,
            scheme,
            label: packed.air.label(INDEPENDENT),
            packets: packed.packets,
            forecast: packed.forecast(met),
            pictures: Some(Outcome::SAMPLED.map(picture)),
            tail: None,
            trials: flown.into_iter().map(|(_, trial)| trial).collect(),
        }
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
    /// The sample pictures' names, and the share of trials that reach each.
    pub const SAMPLED: [(&str, f64); 2] = [("median", 0.5), ("95", MOSTLY)];

    pub fn psnr(&self, peak: f64) -> Estimate {
        mean_error(&self.trials, self.tail.as_ref()).in_decibels(peak)
    }

    /// The worst trial among the best `share` of them.
    pub fn reached_by(&self, share: f64) -> (Landing, f64) {
        self.trials[rank(share, self.trials.len())]
    }
}

fn mean_error(trials: &[(Landing, f64)], tail: Option<&Tail>) -> Estimate {
    let plain = || Estimate::mean(&trials.iter().map(|trial| trial.1).collect::<Vec<_>>());
    tail.map_or_else(plain, |tail| tail.mean(trials))
}

fn rank(share: f64, trials: usize) -> usize {
    ((share * trials as f64).ceil() as usize).clamp(1, trials) - 1
}

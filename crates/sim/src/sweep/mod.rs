//! Seeded trials of every scheme on every channel.

mod axis;
mod moments;
mod report;
mod tail;
mod usual;

use std::collections::BTreeMap;

pub use axis::Axis;
use cliffless_channel::{Channel, Noise};
use cliffless_core::source::{InnerOptions, Source};
use cliffless_media::{Raster, mse};
use cliffless_plan::{Budget, Forecast, Planned, Protection};
use moments::Moment;
use tail::Tail;
pub use usual::{scheme_named, scheme_names};

use crate::experiments::Error;
use crate::systems::Packed;
use crate::{Advice, Estimate, Flight, Landing, decoding, in_parallel};

/// The share of transmissions for which the table gives the quality that they all reach.
const MOSTLY: f64 = 0.95;
/// The width of a confidence interval, in dB, that calls for no more trials.
const NARROW: f64 = 0.25;
/// The patterns drawn in search of heavy losses, for each trial. Fading ones cost more.
const PATTERNS_A_TRIAL: usize = 32;
const FADING_PATTERNS_A_TRIAL: usize = 6;

/// The scheme of this name sends independent packets, and has no use for an optimiser.
pub const INDEPENDENT: &str = "independent";

/// Trials of one source, under each of some schemes on each of some channels.
pub struct Sweep<'a> {
    /// The coded picture or payload.
    pub source: &'a Source,
    /// What was coded, unless the source is a user's payload.
    pub original: Option<&'a Raster>,
    /// What each plan may spend.
    pub budget: Budget,
    /// Each scheme's name, and how it protects the source.
    pub schemes: Vec<(String, Protection)>,
    /// The inner codes to choose from, if there is to be one.
    pub inner: Option<InnerOptions>,
    /// The channels that the packets meet.
    pub axis: Axis,
    /// The channel that plans are made for. With none, each is made for the channel that it meets.
    pub expect: Option<Channel>,
    /// The trials that each scheme begins with on each channel.
    pub trials: usize,
    /// Trials double, up to this many, until the interval is narrow.
    pub most_trials: usize,
    /// Whether to sharpen the mean with further trials of heavy losses alone.
    pub sample_tail: bool,
    /// The most prefixes to decode: the errors of the others follow the curve.
    pub decodings: usize,
    /// Each trial's seed is derived from this and its index.
    pub seed: u64,
    /// The most threads to use, on which no figure depends.
    pub threads: usize,
}

/// One scheme on one channel.
pub struct SweepOutcome {
    /// The place of its channel in the sweep.
    pub channel: usize,
    /// The place of its scheme in the sweep.
    pub scheme: usize,
    /// The scheme's name, with its inner code.
    label: String,
    packets: usize,
    forecast: Forecast,
    /// Every trial and its mean squared error, longest prefix first.
    trials: Vec<(Landing, f64)>,
    tail: Option<Tail>,
    /// Empty unless the channel, or the one that was planned for, ends early.
    moments: Vec<Moment>,
    /// For independent packets, which have no prefix: the pictures at [`Self::SAMPLED`].
    pictures: Option<[Option<Raster>; 2]>,
}

impl Sweep<'_> {
    /// Every scheme meets the same losses in a given trial, so their differences are sharper than
    /// their intervals suggest.
    pub fn run(&self) -> Result<Vec<SweepOutcome>, Error> {
        let mut outcomes = Vec::new();
        for channel in 0..self.axis.channels.len() {
            for scheme in 0..self.schemes.len() {
                outcomes.push(self.run_one(channel, scheme)?);
            }
        }
        let prefixes = outcomes.iter_mut().filter(|outcome| outcome.pictures.is_none());
        let mut counts = BTreeMap::new();
        let mut all = Vec::new();
        for SweepOutcome { trials, tail, .. } in prefixes {
            trials.iter().for_each(|(landing, _)| *counts.entry(landing.bytes).or_default() += 1);
            all.extend(trials.iter_mut().chain(tail.iter_mut().flat_map(|tail| &mut tail.trials)));
        }
        all.iter().for_each(|(landing, _)| _ = counts.entry(landing.bytes).or_default());
        let errors =
            decoding::errors(self.source, self.original, &counts, self.decodings, self.threads);
        all.into_iter().for_each(|(landing, error)| *error = errors[&landing.bytes]);
        Ok(outcomes)
    }

    fn run_one(&self, channel: usize, scheme: usize) -> Result<SweepOutcome, Error> {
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
            return Ok(self.run_independent(
                channel,
                scheme,
                &Packed::new(&advice, self.original)?,
            ));
        }
        let (air, planned) = advice.plan_on_air()?;
        let framing = protection.clone().suited_to(advice.channel).framing;
        let flight = Flight::new(self.source, &framing, air.clone(), &planned)?;
        let (mut trials, tail) = self.repeat(&flight, met);
        trials.sort_by_key(|(landing, _)| std::cmp::Reverse(landing.bytes));

        let geometry = planned.geometry;
        let arrivals = air.arrivals(met, geometry.group_size(), geometry.groups());
        let planned = Planned { arrivals, ..planned };
        let ends_early = met.ends_early() || advice.channel.ends_early();
        let moments = if ends_early { self.moments(&flight, &planned, met) } else { Vec::new() };
        let forecast = planned.forecast();
        let (label, packets) = (air.label(name), geometry.packets());
        Ok(SweepOutcome {
            channel,
            scheme,
            label,
            packets,
            forecast,
            trials,
            tail,
            moments,
            pictures: None,
        })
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
    fn run_independent(&self, channel: usize, scheme: usize, packed: &Packed) -> SweepOutcome {
        let met = &self.axis.channels[channel];
        let fly = |trial| {
            let (lost_packets, picture) = packed.fly(met, self.seed, trial);
            let pair = self.original.zip(picture);
            let error =
                pair.map_or(self.source.curve.mse_at(0), |(original, copy)| mse(original, &copy));
            (trial, (Landing { lost_packets, bytes: 0 }, error))
        };
        let mut flown = in_parallel(self.trials.min(self.decodings), self.threads, fly);
        flown.sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
        let picture = |(_, share)| packed.fly(met, self.seed, flown[rank(share, flown.len())].0).1;
        SweepOutcome {
            channel,
            scheme,
            label: packed.air.label(INDEPENDENT),
            packets: packed.packets,
            forecast: packed.forecast(met),
            pictures: Some(SweepOutcome::SAMPLED.map(picture)),
            tail: None,
            moments: Vec::new(),
            trials: flown.into_iter().map(|(_, trial)| trial).collect(),
        }
    }

    /// The picture of an outcome at each of [`SweepOutcome::SAMPLED`], where any arrived.
    pub fn sample_pictures(&self, outcome: &SweepOutcome) -> [Option<Raster>; 2] {
        let decode = |(_, share)| decoding::picture(self.source, outcome.reached_by(share).0.bytes);
        outcome.pictures.clone().unwrap_or_else(|| SweepOutcome::SAMPLED.map(decode))
    }
}

impl SweepOutcome {
    /// The sample pictures' names, and the share of trials that reach each.
    pub const SAMPLED: [(&str, f64); 2] = [("median", 0.5), ("95", MOSTLY)];

    fn psnr(&self, peak: f64) -> Estimate {
        mean_error(&self.trials, self.tail.as_ref()).in_decibels(peak)
    }

    /// The worst trial among the best `share` of them.
    fn reached_by(&self, share: f64) -> (Landing, f64) {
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

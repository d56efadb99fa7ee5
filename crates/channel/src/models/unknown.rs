//! An unknown link: packets are lost independently, at a rate that is drawn for each run of them.
//! The distributions are those that Owen (2003) lists in section 3.2.2.

use std::sync::Arc;

use rand::Rng as _;

use super::SharedModel;
use crate::Arrivals;
use crate::math::{binomials, bisect};
use crate::model::{
    ChannelModel, ChannelProcess, PacketSpec, ProcessSetup, Regime, Rng, Traffic, draw,
};
use crate::notation::{ChannelParameters, Parsed, refuse};
use crate::sampled::by_emulation;

/// The rates that stand for a continuous distribution.
const STEPS: usize = 200;

#[derive(Clone, Debug)]
pub(super) struct UnknownLoss {
    /// Each loss rate and its chance.
    rates: Arc<[(f64, f64)]>,
    run: Option<usize>,
}

impl UnknownLoss {
    /// From loss rates and their weights, in any unit.
    pub fn shared(rates: Vec<(f64, f64)>, run: Option<usize>) -> Parsed<SharedModel> {
        let total: f64 = rates.iter().map(|&(_, weight)| weight).sum();
        if !(total > 0.0 && total.is_finite()) {
            return refuse("the weights must add up to more than 0");
        }
        let rates = rates.into_iter().map(|(loss, weight)| (loss, weight / total));
        Ok(Arc::new(Self { rates: rates.filter(|&(_, chance)| chance > 1e-18).collect(), run }))
    }
}

pub(super) fn parse_uniform(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["min", "max", "run"])?;
    let most = parameters.share("max")?;
    let least = if parameters.has("min") { parameters.share("min")? } else { 0.0 };
    if least > most {
        return refuse("`min` is more than `max`");
    }
    UnknownLoss::shared(midpoints(least, most).map(|loss| (loss, 1.0)).collect(), parameters.run()?)
}

/// Cut off at 100%, with the decay that keeps the mean.
pub(super) fn parse_exponential(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["mean", "run"])?;
    let mean = parameters.share("mean")?;
    if mean > 0.5 {
        return refuse("`mean` can be at most 50%, where every loss rate is equally likely");
    }
    let reach = f64::min(16.0 * mean, 1.0);
    let weighted = |decay: f64| -> Vec<_> {
        let weights = midpoints(0.0, 1.0).map(|part| (-decay * part).exp());
        midpoints(0.0, reach).zip(weights).collect()
    };
    // The decay is found on the continuous form, which the steps follow closely.
    let mean_at = |decay: f64| reach * (1.0 / decay - 1.0 / decay.exp_m1());
    let decay = bisect(1e-4, 20.0, |decay| mean_at(decay) < mean);
    UnknownLoss::shared(weighted(decay), parameters.run()?)
}

/// The loss in whole percent is a Poisson variable.
pub(super) fn parse_poisson(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["mean", "run"])?;
    let mean = 100.0 * parameters.share("mean")?;
    let mut weight = 1.0;
    let rates = (0..250).map(|percent| {
        weight *= if percent == 0 { 1.0 } else { mean / f64::from(percent) };
        (f64::from(percent.min(100)) / 100.0, weight)
    });
    UnknownLoss::shared(rates.collect(), parameters.run()?)
}

/// A loss of i percent has the weight (i + 1)^-exponent.
pub(super) fn parse_zipf(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["mean", "exponent", "max", "run"])?;
    let most = if parameters.has("max") { parameters.share("max")? } else { 1.0 };
    let weighted = |exponent: f64| -> Vec<_> {
        let rate = |percent: f64| (percent / 100.0, (percent + 1.0).powf(-exponent));
        (0..=(100.0 * most).round() as u8).map(f64::from).map(rate).collect()
    };
    let exponent = match (parameters.has("mean"), parameters.has("exponent")) {
        (true, false) => {
            let mean = parameters.share("mean")?;
            if mean > most / 2.0 {
                return refuse("`mean` can be at most half of `max`");
            }
            let excess = |(loss, weight): (f64, f64)| weight * (loss - mean);
            bisect(0.0, 60.0, |power| weighted(power).into_iter().map(excess).sum::<f64>() < 0.0)
        }
        (false, true) => parameters.number("exponent", 0.0, 60.0)?,
        _ => return refuse("give either `mean` or `exponent`"),
    };
    UnknownLoss::shared(weighted(exponent), parameters.run()?)
}

fn midpoints(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..STEPS).map(move |step| low + (high - low) * (step as f64 + 0.5) / STEPS as f64)
}

impl ChannelModel for UnknownLoss {
    fn regimes(&self, _: PacketSpec) -> Vec<Regime> {
        self.rates.iter().map(|&(loss, weight)| Regime { weight, loss, dispersion: 1.0 }).collect()
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        if self.run.is_some_and(|run| run < traffic.total()) {
            return by_emulation(self, traffic);
        }
        if traffic.groups == 1 {
            return Arrivals::from_chances(binomials(traffic.packets, &self.rates));
        }
        let at = |loss| Arrivals::independent(traffic.packets, traffic.groups, loss);
        Arrivals::mixture(self.rates.iter().map(|&(loss, chance)| (chance, at(loss))))
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let (rates, run) = (self.rates.clone(), self.run.unwrap_or(start.run));
        Box::new(UnknownLossProcess { rates, run, left: 0, loss: 0.0, rng: start.rng() })
    }
}

struct UnknownLossProcess {
    rates: Arc<[(f64, f64)]>,
    run: usize,
    left: usize,
    loss: f64,
    rng: Rng,
}

impl ChannelProcess for UnknownLossProcess {
    fn passes(&mut self, _: usize) -> bool {
        if self.left == 0 {
            let drawn = draw(&mut self.rng, self.rates.iter().map(|&(_, chance)| chance));
            (self.loss, _) = self.rates[drawn];
            self.left = self.run;
        }
        self.left -= 1;
        self.rng.random::<f64>() >= self.loss
    }
}

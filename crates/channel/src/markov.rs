//! Packet loss driven by a hidden Markov chain: its exact statistics, and its process.

use rand::Rng as _;

use crate::Arrivals;
use crate::math::normalise;
use crate::model::{
    ChannelModel, ChannelProcess, PacketSpec, ProcessSetup, Regime, Rng, Traffic, draw,
};
use crate::sampled::shortfall;

pub(crate) type Matrix<const S: usize> = [[f64; S]; S];

/// Packets simulated to learn how far interleaved groups fail together.
const CALIBRATION_PACKETS: usize = 300_000;

#[derive(Clone, Debug)]
pub(crate) struct Markov<const S: usize> {
    /// `pass[a][b]` is the chance that a packet sent in state a arrives, and b is the next state.
    pass: Matrix<S>,
    lose: Matrix<S>,
    steady: [f64; S],
}

impl<const S: usize> Markov<S> {
    /// From the transitions between states, and the loss in each.
    pub fn new(transitions: Matrix<S>, loss: [f64; S]) -> Self {
        Self::from_passes(transitions, build(|a, b| transitions[a][b] * (1.0 - loss[a])))
    }

    /// From the transitions, and the part of each in which the packet arrives.
    pub fn from_passes(transitions: Matrix<S>, pass: Matrix<S>) -> Self {
        // Pausing half the time keeps the steady state, and lets a periodic chain settle.
        let lazy = build(|a, b| 0.5 * (transitions[a][b] + f64::from(a == b)));
        let lose = build(|a, b| (transitions[a][b] - pass[a][b]).max(0.0));
        Self { pass, lose, steady: power(lazy, 1 << 60)[0] }
    }

    fn transitions(&self) -> Matrix<S> {
        build(|a, b| self.pass[a][b] + self.lose[a][b])
    }

    fn loss(&self) -> f64 {
        apply(self.steady, &self.lose).iter().sum::<f64>().min(1.0)
    }

    /// Exact arrivals of one group, which has every `groups`th packet.
    fn one_group(&self, packets: usize, groups: usize) -> Arrivals {
        let others = power(self.transitions(), groups as u64 - 1);
        let (pass, lose) = (multiply(&self.pass, &others), multiply(&self.lose, &others));
        let clean: Vec<_> = std::iter::successors(Some(self.steady), |&v| Some(apply(v, &pass)))
            .take(packets + 1)
            .collect();
        let mut ordered: Vec<_> = (0..=packets).map(|n| vec![0.0; n + 1]).collect();
        ordered[packets][packets] = clean[packets].iter().sum();

        // `rest[m][state]`: the chance that m of the packets after the first loss arrive.
        let mut rest = vec![[1.0; S]];
        for first in (0..packets).rev() {
            let after_loss = apply(clean[first], &lose);
            for (m, chances) in rest.iter().enumerate() {
                ordered[first + m][first] = dot(&after_loss, chances);
            }
            rest.push([0.0; S]);
            for m in (0..rest.len()).rev() {
                let one_fewer = if m > 0 { rest[m - 1] } else { [0.0; S] };
                let chance = |a: usize| dot(&lose[a], &rest[m]) + dot(&pass[a], &one_fewer);
                // Subnormal numbers are slow.
                rest[m] = std::array::from_fn(chance).map(|c| if c < 1e-100 { 0.0 } else { c });
            }
        }
        Arrivals::from_ordered(ordered)
    }

    fn dispersion(&self) -> f64 {
        let loss = self.loss();
        if !(1e-15..1.0 - 1e-15).contains(&loss) {
            return 1.0;
        }
        // Sums the autocovariance over 2^24 lags, by doubling.
        let after_loss = apply(self.steady, &self.lose);
        let mut excess: [f64; S] = std::array::from_fn(|a| after_loss[a] / loss - self.steady[a]);
        let mut step = self.transitions();
        for _ in 0..24 {
            let later = apply(excess, &step);
            excess = std::array::from_fn(|a| excess[a] + later[a]);
            step = power(step, 2);
        }
        (1.0 + 2.0 * apply(excess, &self.lose).iter().sum::<f64>() / (1.0 - loss)).max(1.0)
    }

    fn walk(&self, mut rng: Rng) -> MarkovProcess<S> {
        MarkovProcess { state: draw(&mut rng, self.steady), chain: self.clone(), rng }
    }
}

impl<const S: usize> ChannelModel for Markov<S> {
    fn regimes(&self, _: PacketSpec) -> Vec<Regime> {
        Regime::only(self.loss(), self.dispersion())
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        let one = self.one_group(traffic.packets, traffic.groups);
        if traffic.groups == 1 {
            return one;
        }
        let mut walk = self.walk(ProcessSetup { seed: 0, run: 0, anywhere: true }.rng());
        let trials = (CALIBRATION_PACKETS / traffic.total()).max(4);
        one.weakest_by_shortfall(traffic.groups, shortfall(traffic, trials, || walk.passes(0)))
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        Box::new(self.walk(start.rng()))
    }
}

struct MarkovProcess<const S: usize> {
    chain: Markov<S>,
    state: usize,
    rng: Rng,
}

impl<const S: usize> ChannelProcess for MarkovProcess<S> {
    fn passes(&mut self, _: usize) -> bool {
        let mut left: f64 = self.rng.random();
        for (arrives, matrix) in [(true, &self.chain.pass), (false, &self.chain.lose)] {
            for (next, chance) in matrix[self.state].iter().enumerate() {
                left -= chance;
                if left < 0.0 {
                    self.state = next;
                    return arrives;
                }
            }
        }
        true
    }
}

fn build<const S: usize>(entry: impl Fn(usize, usize) -> f64) -> Matrix<S> {
    std::array::from_fn(|a| std::array::from_fn(|b| entry(a, b)))
}

fn dot<const S: usize>(left: &[f64; S], right: &[f64; S]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn apply<const S: usize>(states: [f64; S], matrix: &Matrix<S>) -> [f64; S] {
    std::array::from_fn(|b| (0..S).map(|a| states[a] * matrix[a][b]).sum())
}

fn multiply<const S: usize>(left: &Matrix<S>, right: &Matrix<S>) -> Matrix<S> {
    left.map(|row| apply(row, right))
}

/// The transitions over `steps` steps.
pub(crate) fn power<const S: usize>(mut transitions: Matrix<S>, mut steps: u64) -> Matrix<S> {
    let mut result = build(|a, b| f64::from(a == b));
    while steps > 0 {
        if steps & 1 == 1 {
            result = multiply(&result, &transitions);
        }
        transitions = multiply(&transitions, &transitions);
        transitions.iter_mut().for_each(|row| normalise(row));
        steps >>= 1;
    }
    result
}

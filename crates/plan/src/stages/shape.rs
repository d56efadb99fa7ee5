//! A family of stages with few parameters, and a search among them.

use cliffless_channel::Regime;
use cliffless_protocol::group::{BLOCK_SOURCES, StageSize, Stages};

/// A search scales each parameter by these factors in turn, up and down, while that helps.
const FACTORS: [f64; 4] = [2.0, 1.5, 1.2, 1.07];
const MOST_STEPS: usize = 12;
/// No plan can help a link that loses more, and a first guess must be finite.
const MOST_LOSS: f64 = 0.95;

/// How much parity has gone by the time that s source packets have.
///
/// Parity beyond the mean loss closes gaps sooner, and delays all that follows it. A gap costs less
/// the later it comes, and the two balance when that surplus grows as s to the power 2/3.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// The factor of s, which makes up for the mean loss.
    steady: f64,
    /// The factor of s to the power 2/3.
    surplus: f64,
    /// The factor of s to the power 1/3, which favours the very first packets.
    early: f64,
    /// The further packets that end a block, as no later parity covers it.
    closing: f64,
    /// The least packets that end the transmission.
    tail: f64,
}

pub(super) type Parameter = fn(&mut Shape) -> &mut f64;

impl Shape {
    /// The parameters that matter within one block.
    pub const WITHIN_A_BLOCK: [Parameter; 4] =
        [|it| &mut it.surplus, |it| &mut it.steady, |it| &mut it.early, |it| &mut it.tail];
    /// Those that are worth another look when there are more blocks.
    pub const ACROSS_BLOCKS: [Parameter; 3] =
        [|it| &mut it.closing, |it| &mut it.steady, |it| &mut it.tail];

    /// Where a search begins.
    pub fn guess(regimes: &[Regime]) -> Self {
        let mean =
            |of: fn(&Regime) -> f64| regimes.iter().map(|it| it.weight * of(it)).sum::<f64>();
        let loss = mean(|regime| regime.loss).min(MOST_LOSS);
        let variance = mean(|regime| regime.loss * regime.dispersion).min(BLOCK_SOURCES as f64);
        let surplus = variance.cbrt() / 2.0;
        Self {
            steady: loss / (1.0 - loss),
            surplus,
            early: surplus,
            closing: 2.0 * (variance * BLOCK_SOURCES as f64).sqrt() / (1.0 - loss),
            tail: 1.0 + variance,
        }
    }

    /// The same with this many packets to end each block, and the transmission.
    pub fn with_ends(self, packets: usize) -> Self {
        Self { closing: packets as f64, tail: packets as f64, ..self }
    }

    /// Stages of up to `sources` source packets. They fill the `budget`, if there is one.
    pub fn stages(&self, sources: usize, budget: Option<usize>) -> Stages {
        let tail = self.tail as usize;
        let room = budget.map_or(usize::MAX, |budget| budget.saturating_sub(tail).max(1));
        let mut stages = vec![StageSize { sources: 0, parity: 0 }];
        let (mut sent, mut packets) = (0, 0);
        while sent < sources && packets < room {
            sent += 1;
            packets += 1;
            let parity = (self.parity_after(sent) - (packets - sent)).min(room - packets);
            packets += parity;
            match stages.last_mut().filter(|stage| stage.parity == 0) {
                Some(stage) => *stage = StageSize { sources: stage.sources + 1, parity },
                None => stages.push(StageSize { sources: 1, parity }),
            }
        }
        let last = stages.len() - 1;
        stages[last].parity += budget.map_or(tail, |budget| budget - packets);
        Stages(stages)
    }

    fn parity_after(&self, sources: usize) -> usize {
        let root = (sources as f64).cbrt();
        let smooth = self.steady * sources as f64 + (self.surplus * root + self.early) * root;
        (smooth as usize)
            .saturating_add((self.closing as usize).saturating_mul(sources / BLOCK_SOURCES))
    }

    /// The shape with the least score that a search along each of some parameters finds.
    pub fn improved<S: PartialOrd>(
        mut self,
        parameters: &[Parameter],
        score_of: impl Fn(&Self) -> S,
    ) -> Self {
        let mut best = score_of(&self);
        for factor in FACTORS {
            for (parameter, factor) in
                parameters.iter().flat_map(|it| [(it, factor), (it, 1.0 / factor)])
            {
                for _ in 0..MOST_STEPS {
                    let mut trial = self;
                    *parameter(&mut trial) *= factor;
                    let score = score_of(&trial);
                    if score >= best {
                        break;
                    }
                    (self, best) = (trial, score);
                }
            }
        }
        self
    }
}

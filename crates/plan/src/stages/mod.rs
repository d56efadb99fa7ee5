//! Plans in stages, for a link that may end at any time.
//!
//! [`fronts`] gives the exact chance of each prefix for any stages, and a [`Shape`] is searched for
//! the stages whose prefixes are best on average.

mod fronts;
mod shape;

use cliffless_channel::Regime;
use cliffless_protocol::group::{BLOCK_SOURCES, Stages};
pub(crate) use fronts::Ending;
use fronts::fronts;
use shape::Shape;

use crate::{CONFIDENCE, Curve, Floor, Forecast, PlanError, least_packets};

/// A plan takes this for the chance that the link ends early, so that the transmission's own end,
/// which a good link often reaches, counts for more than any one moment before it.
const EARLY_END: f64 = 0.9;

/// A stream and a link, for which stages are wanted.
#[derive(Clone, Copy)]
pub(crate) struct StageProblem<'a> {
    pub curve: &'a Curve,
    /// The bytes of the whole stream.
    pub length: usize,
    pub payload_bytes: usize,
    pub regimes: &'a [Regime],
    /// Whether to raise the mean PSNR. If not, the mean squared error is lowered.
    pub is_psnr: bool,
    pub floor: Option<Floor>,
}

/// Lower is better. A kept floor comes before any cost.
#[derive(PartialEq, PartialOrd)]
struct StageScore {
    /// The share of transmissions by which the floor is missed.
    missing_share: f64,
    cost: f64,
}

impl StageProblem<'_> {
    /// The best stages for a budget, which keep the floor if there is one.
    pub fn within(&self, packets: usize) -> Result<Stages, PlanError> {
        let mut shape = self.first_block(packets);
        if packets > BLOCK_SOURCES {
            shape = shape.improved(&Shape::ACROSS_BLOCKS, self.scorer(packets));
        }
        let stages = shape.stages(self.sources(), Some(packets));
        if let Some(floor) = self.floor {
            let ending = Ending { packets, early: 1.0 };
            let forecast = forecast(&stages, self.regimes, ending, self.curve, self.payload_bytes);
            let best = forecast.psnr_reached_by(floor.share);
            if best < floor.psnr {
                return Err(PlanError::FloorOutOfReach { floor, best });
            }
        }
        Ok(stages)
    }

    /// Stages that give the whole stream with [`CONFIDENCE`], if a link with the `expected` regimes
    /// lasts. `usual` is how many packets that takes in levels.
    pub fn whole(&self, expected: &[Regime], usual: usize) -> Result<Stages, PlanError> {
        /// Stages whose blocks each need this many times the usual packets are not worth sending.
        const MOST_CLOSING: usize = 4;
        let shape = Self { floor: None, ..*self }.first_block(usual);
        let sources = self.sources();
        // The search is over counts from 1, and a clean link needs no parity.
        let stages_for = |count: usize| shape.with_ends(count - 1).stages(sources, None);
        let is_enough = |count| {
            let stages = stages_for(count);
            let ending = Ending { packets: stages.packets(), early: 0.0 };
            fronts(&stages, expected, ending)[sources] >= CONFIDENCE
        };
        let most = MOST_CLOSING * (usual / sources.div_ceil(BLOCK_SOURCES) + 1);
        least_packets(1, most, is_enough).map(stages_for).ok_or(PlanError::ChannelTooLossy)
    }

    fn sources(&self) -> usize {
        self.length.div_ceil(self.payload_bytes)
    }

    /// The best shape for a budget's first block, which suits the later ones too.
    fn first_block(&self, packets: usize) -> Shape {
        let problem = Self { floor: self.floor.filter(|_| packets <= BLOCK_SOURCES), ..*self };
        let scorer = problem.scorer(packets.min(BLOCK_SOURCES));
        Shape::guess(self.regimes).improved(&Shape::WITHIN_A_BLOCK, scorer)
    }

    fn scorer(&self, packets: usize) -> impl Fn(&Shape) -> StageScore {
        let lengths = (0..=self.sources().min(packets)).map(|front| front * self.payload_bytes);
        let cost_at = |bytes| {
            if self.is_psnr { -self.curve.psnr_at(bytes) } else { self.curve.mse_at(bytes) }
        };
        let costs: Vec<f64> = lengths.clone().map(cost_at).collect();
        let below_floor = self.floor.map_or(0, |floor| {
            lengths.take_while(|&bytes| self.curve.psnr_at(bytes) < floor.psnr).count()
        });
        // A floor is a promise, so it is kept for the link as it is.
        let early = if self.floor.is_some() { 1.0 } else { EARLY_END };
        let allowed = self.floor.map_or(0.0, |floor| 1.0 - floor.share);
        move |shape| {
            let stages = shape.stages(self.sources(), Some(packets));
            let chances = fronts(&stages, self.regimes, Ending { packets, early });
            let below: f64 = chances.iter().take(below_floor).sum();
            StageScore {
                missing_share: (below - allowed).max(0.0),
                cost: chances.iter().zip(&costs).map(|(chance, cost)| chance * cost).sum(),
            }
        }
    }
}

/// What the receiver will have when the link ends.
pub(crate) fn forecast(
    stages: &Stages,
    regimes: &[Regime],
    ending: Ending,
    curve: &Curve,
    payload_bytes: usize,
) -> Forecast {
    let chances = fronts(stages, regimes, ending).into_iter().enumerate();
    let outcome = |(front, chance)| (curve.mse_at(front * payload_bytes), chance);
    let outcomes = chances.filter(|&(_, chance)| chance > 0.0).map(outcome);
    Forecast::new(outcomes.collect(), curve.peak())
}

//! Sachs's product code: a plan for one channel, and the pictures that it gives on any.

use cliffless_channel::{Arrivals, derive_seed};
use cliffless_core::source::{InnerOptions, Planner, Source};
use cliffless_plan::inner::Decisions;
use cliffless_plan::{Budget, Forecast, Optimiser, Plan, Problem, Protection};
use cliffless_protocol::inner::{Choice, DEFAULT_LIST};
use cliffless_protocol::wire::{Framing, Id};

use super::{Fade, Frames, Overhead, Pattern};
use crate::experiments::Error;
use crate::flight::receive;

/// Sachs spends one byte of each packet on the first level's strength.
const PAPER_HEADER: usize = 1;

enum Carried {
    /// Only the plan is needed, as in the paper.
    Plan(Plan),
    Packets(Vec<Vec<u8>>),
}

pub struct Product {
    pub frames: Frames,
    /// What the planner expects.
    pub forecast: Forecast,
    sent: Carried,
}

impl Product {
    /// As in the paper: planned on the losses of a simulation, though not the one that scores it.
    pub fn on_paper(
        source: &Source,
        frames: Frames,
        fade: Fade,
        trials: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let frames = Frames { overhead: Overhead::Paper, ..frames };
        let mut chances = vec![0.0; frames.count + 1];
        for pattern in frames.patterns(fade, trials, derive_seed(seed, u64::MAX)) {
            chances[pattern.arrivals()] += pattern.weight;
        }
        let arrivals = Arrivals::from_chances(chances);
        let problem = Problem::new(&source.curve, &arrivals, frames.body_bytes() - PAPER_HEADER, 1);
        let plan = Optimiser::default().plan(&problem)?;
        Ok(Self { frames, forecast: problem.forecast(&plan), sent: Carried::Plan(plan) })
    }

    /// The packets that `send` makes, given their count and their channel bits.
    pub fn sent(
        source: &Source,
        (count, bits): (usize, usize),
        choice: Choice,
        fade: Fade,
        doubt: f64,
    ) -> Result<Self, Error> {
        let protection = Protection { doubt, ..Protection::new(Framing::COMPACT, bits / 8) };
        let inner = InnerOptions { choice, decisions: Decisions::Soft };
        let mut planner = Planner::new(protection, &fade.channel(), Some(inner));
        let (layout, planned) = planner.plan(source, Budget::Packets(count))?;
        let layout = layout.expect("the planner has inner codes");
        let forecast = planned.forecast();
        let mut transmission = source.transmit(Id(0), &Framing::COMPACT, &planned)?;
        let frames = Frames {
            overhead: Overhead::Real,
            code: layout.code(),
            list: DEFAULT_LIST,
            count,
            bits,
        };
        Ok(Self { frames, forecast, sent: Carried::Packets(transmission.packets()) })
    }

    /// The bytes of the picture that a pattern leaves.
    pub fn prefix(&self, pattern: &Pattern) -> usize {
        match &self.sent {
            Carried::Plan(plan) => plan.prefix_for(&[&pattern.arrived]),
            Carried::Packets(packets) => {
                receive(&Framing::COMPACT, packets, &pattern.arrived).len()
            }
        }
    }

    pub fn errors(&self, source: &Source, patterns: &[Pattern]) -> Vec<f64> {
        patterns.iter().map(|pattern| source.curve.mse_at(self.prefix(pattern))).collect()
    }
}

//! What each stage costs, as a time proportional to its work (Cho et al., figure 6).

use std::time::Duration;

/// The weight that past jobs keep at each new one.
const MEMORY: f64 = 0.9;
/// Waiting for the processor says little of the next job, so it counts up to this factor.
const MOST_STRETCH: f64 = 4.0;
/// A stage that is never run would never learn that it has become cheap.
const DOUBT: f64 = 0.995;

/// A costly step in a receiver, and the unit of its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Viterbi decoding of a frame. The work is the decoded bits.
    Viterbi,
    /// List decoding. The work is the decoded bits times the further paths on the list.
    List,
    /// Reed-Solomon repair of lost shards. The work is [`Stage::interpolation`].
    Erasures,
    /// The search for wrong bytes. The work is [`Stage::interpolation`] of the spare shards.
    Syndromes,
    /// The correction of wrong bytes. The work is [`Stage::correction`].
    Errors,
    /// LT decoding. The work is the bytes of the block.
    Fountain,
    /// Decoding and saving a picture. The work is its samples, and a weight for each coded byte.
    Picture,
    /// Decoding a frame of progressive video. The work is as for a picture, but no file is written.
    Frame,
}

impl Stage {
    /// Every stage, in the order of its number.
    pub const ALL: [Self; 8] = [
        Self::Viterbi,
        Self::List,
        Self::Erasures,
        Self::Syndromes,
        Self::Errors,
        Self::Fountain,
        Self::Picture,
        Self::Frame,
    ];

    /// The stage's name in events and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Viterbi => "viterbi",
            Self::List => "list",
            Self::Erasures => "erasures",
            Self::Syndromes => "syndromes",
            Self::Errors => "errors",
            Self::Fountain => "fountain",
            Self::Picture => "picture",
            Self::Frame => "frame",
        }
    }

    /// The work of making `wanted` shards from `k`: products of bytes, and the set-up.
    pub fn interpolation(k: usize, wanted: usize, length: usize) -> f64 {
        (k + 8) as f64 * (wanted + 4) as f64 * (length + 128) as f64
    }

    /// The work of correcting damaged columns with `spare` syndromes each.
    pub fn correction(columns: usize, spare: usize) -> f64 {
        (columns + 16) as f64 * ((spare + 8) * (spare + 8)) as f64
    }

    /// Seconds for a unit of work on a desktop processor. It stands until one is measured.
    pub(super) fn reference_cost(self) -> f64 {
        1e-9 * match self {
            Self::Viterbi => 15.0,
            Self::List => 3.0,
            Self::Erasures | Self::Syndromes => 0.06,
            Self::Errors => 0.6,
            Self::Fountain => 3.0,
            Self::Picture => 15.0,
            Self::Frame => 10.0,
        }
    }

    /// Whether the CPU share covers it. The others are needed on a perfect link too.
    pub(super) fn is_repair(self) -> bool {
        !matches!(self, Self::Viterbi | Self::Picture | Self::Frame)
    }
}

/// What every stage costs.
#[derive(Debug, Default)]
pub(super) struct StageCosts([Option<StageCost>; Stage::ALL.len()]);

impl StageCosts {
    /// A repair that has never run is taken to be slowed as much as the least slowed that has.
    pub fn of(&self, stage: Stage) -> StageCost {
        self.0[stage as usize].unwrap_or_else(|| {
            let alike =
                Stage::ALL.into_iter().filter(|other| other.is_repair() && stage.is_repair());
            let slowness =
                |other: Stage| Some(self.0[other as usize]?.cpu(1.0) / other.reference_cost());
            let time =
                stage.reference_cost() * alike.filter_map(slowness).reduce(f64::min).unwrap_or(1.0);
            StageCost { work: 1.0, cpu: time, elapsed: time }
        })
    }

    pub fn learn(&mut self, stage: Stage, work: f64, cpu: Duration, elapsed: Duration) {
        let expected = self.of(stage).elapsed(work);
        let cost = self.0[stage as usize].get_or_insert_default();
        // A coarse clock can report nothing.
        let cpu = cpu.as_secs_f64().max(1e-7);
        // A picture may be decoded on other threads, whose CPU time is not seen.
        let usual = if stage.is_repair() { cpu } else { cpu.max(expected) };
        cost.work = MEMORY * cost.work + work.max(1.0);
        cost.cpu = MEMORY * cost.cpu + cpu;
        cost.elapsed =
            MEMORY * cost.elapsed + elapsed.as_secs_f64().clamp(cpu, MOST_STRETCH * usual);
    }

    /// Forgets a little of the time spent waiting for the processor.
    pub fn doubt(&mut self, stage: Stage) {
        if let Some(cost) = &mut self.0[stage as usize] {
            cost.elapsed = (cost.elapsed * DOUBT).max(cost.cpu);
        }
    }
}

/// Fading sums over a stage's recent jobs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StageCost {
    work: f64,
    cpu: f64,
    elapsed: f64,
}

impl StageCost {
    pub fn cpu(&self, work: f64) -> f64 {
        work * self.cpu / self.work
    }

    pub fn elapsed(&self, work: f64) -> f64 {
        work * self.elapsed / self.work
    }
}

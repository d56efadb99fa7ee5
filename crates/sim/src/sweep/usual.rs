//! The names of the schemes, and how much work a sweep does unless it is told.

use cliffless_core::source::{InnerOptions, Source};
use cliffless_media::Raster;
use cliffless_plan::{Budget, Optimiser, Protection};

use super::{Axis, INDEPENDENT, Sweep};

/// Unless the trials are given, each row sends about this many bytes through the receiver.
const BYTES_A_ROW: usize = 1_250_000_000;
/// Handling a packet takes as long as this many more of its bytes would.
const PACKET_COST: usize = 1000;
/// The bytes for a row when each must go through an inner code.
const CODED_BYTES_A_ROW: usize = 5_000_000;
/// A row whose interval is wide goes on to this many times as many trials.
const MOST_TRIALS_FACTOR: usize = 4;
/// Unless all are to be decoded, about this many samples are decoded in all.
const SAMPLES_DECODED: usize = 60_000_000;

/// A scheme's name as a table has it, and its optimiser.
pub fn scheme_named(text: &str) -> Result<(String, Optimiser), String> {
    let name = text.trim().to_ascii_lowercase();
    let optimiser =
        if name == "ulp" || name == INDEPENDENT { Ok(Optimiser::default()) } else { name.parse() };
    Ok((name, optimiser.map_err(|_| format!("the schemes are {}", scheme_names()))?))
}

/// All that [`scheme_named`] takes.
pub fn scheme_names() -> String {
    format!("ulp, {INDEPENDENT}, {}", Optimiser::names())
}

impl<'a> Sweep<'a> {
    /// One of a few seconds a row, on every core, with each plan made for the channel that it meets.
    pub fn new(
        source: &'a Source,
        original: Option<&'a Raster>,
        budget: Budget,
        schemes: Vec<(String, Protection)>,
        inner: Option<InnerOptions>,
        axis: Axis,
    ) -> Self {
        let size = schemes.first().map_or(1, |(_, protection)| protection.packet_size);
        let packets =
            if let Budget::Packets(count) = budget { count } else { 1 + source.bytes.len() / size };
        let (trials, most_trials) = usual_trials(packets, size, inner.is_some());
        let samples = original.map_or(1, |raster| raster.samples.len());
        Self {
            source,
            original,
            budget,
            schemes,
            inner,
            axis,
            expect: None,
            trials,
            most_trials,
            sample_tail: true,
            decodings: (SAMPLES_DECODED / samples).clamp(12, 200),
            seed: 0,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
        }
    }

    /// Runs just this many trials for each row.
    pub fn fix_trials(&mut self, trials: usize) {
        self.trials = trials;
        self.most_trials = trials;
        self.sample_tail = false;
    }
}

/// The trials that a row begins with, and the most that it may go on to: a few seconds' work.
fn usual_trials(packets: usize, size: usize, has_inner_code: bool) -> (usize, usize) {
    let within = |trials: usize| trials.clamp(200, 10_000);
    if has_inner_code {
        let trials = within(CODED_BYTES_A_ROW / packets / size);
        return (trials, trials);
    }
    let trials = BYTES_A_ROW / packets / (size + PACKET_COST);
    (within(trials), within(trials).max(MOST_TRIALS_FACTOR * trials.min(10_000)))
}

//! Moves parity within a flow, from its less important symbols to the more important.

use std::time::Duration;

use super::meter::FadingSum;

/// The past that counts: a few key frames' worth.
const MEMORY: Duration = Duration::from_secs(3);

/// Scales each symbol's parity by its weight, and keeps the flow's total as it would have been.
#[derive(Debug)]
pub(super) struct Weighting {
    bytes: FadingSum,
    weighted_bytes: FadingSum,
    /// The bytes of parity that symbols have gone without, less those that others got on top.
    saved: f64,
}

impl Weighting {
    pub fn new() -> Self {
        Self { bytes: FadingSum::new(MEMORY), weighted_bytes: FadingSum::new(MEMORY), saved: 0.0 }
    }

    /// The bytes of parity for a symbol of `size` that would get `usual` if all weighed the same.
    pub fn allot(&mut self, now: Duration, size: usize, weight: f64, usual: f64) -> f64 {
        self.bytes.add(now, size as f64);
        self.weighted_bytes.add(now, size as f64 * weight);
        if usual <= 0.0 {
            return usual;
        }
        let recent_bytes = self.bytes.at(now);
        let mean_weight = self.weighted_bytes.at(now) / recent_bytes;
        let repaid = self.saved * size as f64 / recent_bytes;
        let allotted = (usual * weight / mean_weight + repaid).max(0.0);
        self.saved += usual - allotted;
        allotted
    }
}

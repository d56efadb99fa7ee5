//! The link's counts, second by second, for the plots.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};

use cliffless_daemon::Metrics;
use cliffless_view::SECONDS_KEPT;
use serde::Serialize;

const BARS: usize = 60;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct PlotTotals {
    packets: u64,
    lost: u64,
    damaged: u64,
    bytes: u64,
    bypasses: u64,
}

impl PlotTotals {
    /// Reads what `/metrics` shows, so that the two always agree.
    pub fn read(metrics: &Metrics, bytes: &AtomicU64) -> Self {
        let text = metrics.render();
        let count = |name: &str| {
            let start = format!("cliffless_recv_{name}_total ");
            text.lines().find_map(|line| line.strip_prefix(&start)?.parse().ok()).unwrap_or(0)
        };
        Self {
            packets: count("packets"),
            lost: count("lost"),
            damaged: count("damaged"),
            bytes: bytes.load(Ordering::Relaxed),
            bypasses: count("bypasses"),
        }
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            packets: self.packets.saturating_sub(earlier.packets),
            lost: self.lost.saturating_sub(earlier.lost),
            damaged: self.damaged.saturating_sub(earlier.damaged),
            bytes: self.bytes.saturating_sub(earlier.bytes),
            bypasses: self.bypasses.saturating_sub(earlier.bypasses),
        }
    }
}

/// The totals at each second, newest first.
#[derive(Default)]
pub(super) struct PlotHistory(VecDeque<PlotTotals>);

#[derive(Debug, Serialize)]
pub(super) struct Plots {
    totals: PlotTotals,
    seconds_a_bar: usize,
    /// Oldest first.
    bars: Vec<PlotTotals>,
}

impl Plots {
    /// The time that they cover.
    pub fn seconds(&self) -> usize {
        self.seconds_a_bar * BARS
    }
}

impl PlotHistory {
    pub fn push(&mut self, totals: PlotTotals) {
        self.0.truncate(SECONDS_KEPT);
        self.0.push_front(totals);
    }

    pub fn plots(&self, seconds: usize) -> Plots {
        let seconds_a_bar = seconds.clamp(BARS, SECONDS_KEPT) / BARS;
        let ago = |bars: usize| self.0.get(bars * seconds_a_bar).copied().unwrap_or_default();
        Plots {
            totals: ago(0),
            seconds_a_bar,
            bars: (0..BARS).rev().map(|bar| ago(bar).since(ago(bar + 1))).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_add_up_the_seconds_and_old_ones_are_dropped() {
        let (metrics, mut history) = (Metrics::default(), PlotHistory::default());
        let lost = metrics.counter("recv_lost", "");
        for second in 1..=4000 {
            lost.inc_by(if second == 4000 { 7 } else { 2 });
            history.push(PlotTotals::read(&metrics, &AtomicU64::new(0)));
        }
        let lost =
            |seconds| history.plots(seconds).bars.iter().map(|bar| bar.lost).collect::<Vec<_>>();
        assert_eq!(lost(0)[57..], [2, 2, 7]);
        assert_eq!(lost(usize::MAX), [vec![120; 59], vec![125]].concat());
        assert_eq!(history.0.len(), SECONDS_KEPT + 1);
    }
}

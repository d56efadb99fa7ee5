//! The symbols of one flow that have left, and that parity could still bring in time.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_fec::sliding::Parity;
use cliffless_wire::sliding::MAX_WINDOW;

use super::MARGIN;

/// Stamps are in whole milliseconds, so a deadline may seem this much earlier to the receiver.
const ROUNDING: Duration = Duration::from_millis(1);

#[derive(Debug)]
struct SentSymbol {
    bytes: Vec<u8>,
    due: Duration,
    /// The bytes of parity that it was allotted.
    allotted: f64,
    /// The parity packets that left between it and the next.
    parity_packets: usize,
}

#[derive(Debug, Default)]
pub(super) struct Window {
    symbols: VecDeque<SentSymbol>,
    /// The number of the oldest.
    first: i64,
    /// The sums over them.
    allotted: f64,
    parity_packets: usize,
}

impl Window {
    pub fn len(&self) -> usize {
        self.symbols.len()
    }

    /// The bytes of parity that its symbols were allotted.
    pub fn allotted(&self) -> f64 {
        self.allotted
    }

    /// The parity packets that have left since its oldest symbol did.
    pub fn parity_packets(&self) -> usize {
        self.parity_packets
    }

    /// The length of its parity.
    pub fn longest(&self) -> usize {
        self.symbols.iter().map(|symbol| symbol.bytes.len()).max().unwrap_or(0)
    }

    /// When its oldest symbol leaves it.
    pub fn slides_at(&self) -> Option<Duration> {
        self.symbols.front().map(|oldest| oldest.due.saturating_sub(MARGIN + ROUNDING))
    }

    pub fn slide(&mut self, now: Duration) {
        while self.slides_at().is_some_and(|at| at <= now) {
            self.pop();
        }
    }

    /// The number that the next symbol gets.
    pub fn next_number(&self) -> i64 {
        self.first + self.symbols.len() as i64
    }

    pub fn push(&mut self, bytes: Vec<u8>, due: Duration, allotted: f64) {
        if self.symbols.len() == MAX_WINDOW {
            self.pop();
        }
        self.allotted += allotted;
        self.symbols.push_back(SentSymbol { bytes, due, allotted, parity_packets: 0 });
    }

    /// Makes parity of all its symbols, unless it has none.
    pub fn parity(&mut self, seed: u32) -> Option<Parity> {
        self.symbols.back_mut()?.parity_packets += 1;
        self.parity_packets += 1;
        let symbols: Vec<_> = self.symbols.iter().map(|symbol| &symbol.bytes[..]).collect();
        Some(Parity::of(seed, self.first, &symbols))
    }

    fn pop(&mut self) {
        let Some(oldest) = self.symbols.pop_front() else { return };
        self.first += 1;
        self.allotted -= oldest.allotted;
        self.parity_packets -= oldest.parity_packets;
    }
}

//! The symbols that a tunnel has sent, for as long as parity covers them.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_fec::sliding::Parity;
use cliffless_wire::sliding::MAX_WINDOW;
use cliffless_wire::tunnel::LANES;

/// A symbol stays in a window that is not full for at least this long.
const HOLD: Duration = Duration::from_secs(2);

/// How much parity a tunnel sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TunnelProtection {
    /// The parity packets for each symbol.
    pub share: f64,
    /// The parity packets that follow the last symbol before a pause.
    pub tail: u64,
}

impl TunnelProtection {
    /// How many lanes share the parity.
    pub const LANES: usize = LANES as usize;
    /// The most symbols in the window of one of them.
    pub const WINDOW: usize = MAX_WINDOW;
}

struct HeldSymbol {
    number: u64,
    bytes: Vec<u8>,
    sent_at: Duration,
    /// The parity packets of all lanes that went before it.
    parity_before: u64,
}

#[derive(Default)]
pub(super) struct Lanes {
    windows: [VecDeque<HeldSymbol>; LANES as usize],
    /// The number that the next symbol gets.
    pub next_symbol: u64,
    parity_sent: u64,
    /// The lane that had the last parity.
    last_lane: usize,
}

impl Lanes {
    pub fn push(&mut self, now: Duration, bytes: Vec<u8>) {
        let number = self.next_symbol;
        let window = &mut self.windows[(number % LANES) as usize];
        if window.len() == MAX_WINDOW {
            window.pop_front();
        }
        window.push_back(HeldSymbol {
            number,
            bytes,
            sent_at: now,
            parity_before: self.parity_sent,
        });
        self.next_symbol += 1;
    }

    /// Lets go of the symbols that are old, and have had a whole `tail` of parity.
    pub fn slide(&mut self, now: Duration, tail: u64) {
        let is_spent = |symbol: &mut HeldSymbol| {
            symbol.sent_at + HOLD <= now && symbol.parity_before + tail <= self.parity_sent
        };
        for window in &mut self.windows {
            while window.pop_front_if(is_spent).is_some() {}
        }
    }

    /// The first symbol that may still get parity.
    pub fn settled(&self) -> u64 {
        let oldest = self.windows.iter().filter_map(|window| Some(window.front()?.number));
        oldest.min().unwrap_or(self.next_symbol)
    }

    /// Parity of the next lane that has symbols, and the number of the first of them.
    pub fn parity(&mut self, seed: u16) -> Option<(u64, Parity)> {
        let mut in_turn = (1..=LANES as usize).map(|step| (self.last_lane + step) % LANES as usize);
        self.last_lane = in_turn.find(|&lane| !self.windows[lane].is_empty())?;
        self.parity_sent += 1;
        let window = &self.windows[self.last_lane];
        let symbols: Vec<_> = window.iter().map(|symbol| &symbol.bytes[..]).collect();
        Some((window[0].number, Parity::of(seed.into(), 0, &symbols)))
    }
}

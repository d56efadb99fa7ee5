//! The sending end of one flow: its symbols, and when its parity is ready.
//!
//! Parity goes in rounds: after each burst of data, such as a frame, and within a long burst. The
//! later a round comes the more it covers, so none comes in the middle of a short burst.

use std::time::Duration;

use cliffless_fec::sliding::Parity;
use cliffless_wire::sliding::MAX_WINDOW;
use serde::Serialize;

use super::backlog::{Backlog, Marks};
use super::meter::FadingSum;
use super::sharing::{Quota, SymbolCost, Traffic, strength};
use super::symbol::SYMBOL_HEAD;
use super::weighting::Weighting;
use super::window::Window;

/// A long burst has a round after this many symbols, or half the delay, well before they leave the
/// window.
const LONGEST_BURST: usize = MAX_WINDOW / 4;
/// Parity that outnumbers its data is spread over rounds this part of the delay apart, so that one
/// fade does not take all of it.
const ROUND_PART: u32 = 4;
/// The past that rates are measured over, unless the delay is longer.
const MEMORY: Duration = Duration::from_secs(1);
/// A flow counts as this old at least, so that its first key frame is not taken for its rate.
const SHORTEST_PAST: Duration = Duration::from_millis(300);
/// The weight of each round in the usual length of the window.
const ROUND_WEIGHT: f64 = 0.1;
/// Symbols have a multiple of this size, which suits the vector kernels.
const SIZE_STEP: usize = 32;
/// They keep their size until the best one is this factor away, as parity is as long as the longest.
const SIZE_TOLERANCE: f64 = 1.15;

/// One flow's totals since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct FlowTotals {
    /// The bytes that the source gave.
    pub bytes: u64,
    /// The datagrams that they came in.
    pub datagrams: u64,
    /// Those of them that the link had no time for.
    pub dropped_datagrams: u64,
    /// Packets on the link that hold the source's bytes.
    pub data_packets: u64,
    /// Packets on the link that hold parity.
    pub parity_packets: u64,
    /// Parity packets that the link had no time for.
    pub dropped_parity: u64,
}

/// What all of a sender's packets are like.
#[derive(Clone, Copy, Debug)]
pub(super) struct PacketShape {
    /// The envelope and the header.
    pub header_bytes: usize,
    pub largest_symbol: usize,
    /// Whether every symbol is padded to the largest.
    pub is_fixed: bool,
}

#[derive(Debug)]
pub(super) struct FlowEncoder {
    shape: PacketShape,
    delay: Duration,
    pub backlog: Backlog,
    window: Window,
    quota: Quota,
    pub symbol_size: usize,
    weighting: Weighting,
    source: FadingSum,
    overhead: FadingSum,
    /// How many symbols the window has at a round, on average.
    usual_window: Option<f64>,
    /// The length of parity at the last round, or of a longer symbol since.
    parity_length: usize,
    /// The bytes of parity that have been allotted and not sent.
    owed: f64,
    /// How many packets of that may go now.
    released: usize,
    /// The symbols since the last round, and when the first of them left.
    fresh: usize,
    burst_began: Duration,
    last_round: Duration,
    /// Whether the last symbol was part of a key frame.
    was_key_frame: bool,
    totals: FlowTotals,
}

impl FlowEncoder {
    pub fn new(shape: PacketShape, delay: Duration) -> Self {
        Self {
            shape,
            delay,
            backlog: Backlog::new(delay),
            window: Window::default(),
            quota: Quota::default(),
            symbol_size: shape.largest_symbol,
            weighting: Weighting::new(),
            source: FadingSum::new(MEMORY.max(delay)),
            overhead: FadingSum::new(MEMORY.max(delay)),
            usual_window: None,
            parity_length: 0,
            owed: 0.0,
            released: 0,
            fresh: 0,
            burst_began: Duration::ZERO,
            last_round: Duration::ZERO,
            was_key_frame: false,
            totals: FlowTotals::default(),
        }
    }

    pub fn totals(&self) -> FlowTotals {
        FlowTotals { dropped_datagrams: self.backlog.dropped, ..self.totals }
    }

    pub fn traffic(&self, now: Duration) -> Traffic {
        let rate = |sum: &FadingSum| sum.rate(now, self.delay.max(SHORTEST_PAST));
        Traffic { source: rate(&self.source), overhead: rate(&self.overhead) }
    }

    pub fn set_quota(&mut self, now: Duration, quota: Quota) {
        self.quota = quota;
        let rate = self.traffic(now).source;
        self.backlog.set_rate(rate);
        let window_bytes = rate * self.delay.as_secs_f64();
        let best = quota.symbol_size(window_bytes, self.shape.header_bytes + SYMBOL_HEAD);
        let factor = best / self.symbol_size as f64;
        let is_off = factor.max(1.0 / factor) > SIZE_TOLERANCE;
        if is_off && !self.shape.is_fixed {
            let best = best.min(self.shape.largest_symbol as f64) as usize;
            self.symbol_size = best.next_multiple_of(SIZE_STEP).min(self.shape.largest_symbol);
        }
    }

    pub fn push(&mut self, now: Duration, datagram: Vec<u8>, marks: Marks) {
        self.totals.bytes += datagram.len() as u64;
        self.totals.datagrams += 1;
        self.source.add(now, datagram.len() as f64);
        self.backlog.push(now, datagram, marks);
    }

    /// The size of a full data packet.
    pub fn packet_size(&self) -> usize {
        self.shape.header_bytes + self.symbol_size
    }

    pub fn usual_window(&self) -> f64 {
        self.usual_window.unwrap_or(0.0).max(1.0)
    }

    /// Whether a key frame has just left, and other data already waits behind it.
    pub fn is_after_key_frame(&self) -> bool {
        self.was_key_frame && self.backlog.next_marks().is_some_and(|next| !next.is_key_frame)
    }

    pub fn is_idle(&self) -> bool {
        self.backlog.size() == 0 && self.fresh == 0 && self.owed_packets() == 0
    }

    /// When it next has something to send, if nothing more comes.
    pub fn poll_timeout(&self) -> Option<Duration> {
        let data = self.backlog.ready_at(self.symbol_size);
        if self.released > 0 || data.is_none() && self.fresh > 0 {
            return Some(Duration::ZERO);
        }
        data.or((self.owed_packets() > 0).then_some(self.last_round + self.delay / ROUND_PART))
    }

    /// Slides the window, and begins a round if one is due.
    pub fn advance(&mut self, now: Duration) {
        self.window.slide(now);
        // What was allotted to symbols that have left the window can no longer help them. A part of
        // a packet is kept, so that a thin flow can save up for one.
        let packet = self.parity_packet_size();
        let most = self.window.allotted().max(0.0) + packet - 1.0;
        if self.owed > most {
            let dropped = ((self.owed - most) / packet).ceil();
            self.totals.dropped_parity += dropped as u64;
            self.owed -= dropped * packet;
            self.released = self.released.min(self.owed_packets());
        }
        let is_between_bursts = self.backlog.size() == 0 || self.is_after_key_frame();
        let has_rested = self.last_round + self.delay / ROUND_PART <= now;
        let is_long_burst = self.fresh >= LONGEST_BURST
            || self.fresh > 0 && self.burst_began + self.delay / 2 <= now;
        if is_long_burst || is_between_bursts && (self.fresh > 0 || has_rested) {
            self.begin_round(now);
        }
    }

    /// Whether parity of a round is waiting.
    pub fn has_parity(&self) -> bool {
        self.released > 0
    }

    /// The next symbol and its number, if one is ready.
    pub fn next_symbol(&mut self, now: Duration) -> Option<(i64, Vec<u8>)> {
        self.backlog.ready_at(self.symbol_size).filter(|&ready| ready <= now)?;
        let mut cut = self.backlog.cut(self.symbol_size)?;
        if self.shape.is_fixed {
            cut.bytes.resize(self.symbol_size, 0);
        }
        self.parity_length = self.parity_length.max(cut.bytes.len());
        let cost = SymbolCost {
            source_bytes: cut.source_bytes,
            header_bytes: self.shape.header_bytes + cut.bytes.len() - cut.source_bytes,
            parity_packet_size: self.parity_packet_size() as usize,
            window: self.usual_window().max(self.window.len() as f64),
        };
        let usual = self.quota.parity_for(&cost);
        let allotted = self.weighting.allot(now, cut.bytes.len(), cut.weight, usual);
        self.overhead.add(now, cost.header_bytes as f64 + usual.max(0.0));
        // An overhead too small for the headers is not carried far.
        self.owed = (self.owed + allotted).max(-self.parity_packet_size());
        if self.fresh == 0 {
            self.burst_began = now;
        }
        self.fresh += 1;
        self.was_key_frame = cut.is_key_frame;
        self.totals.data_packets += 1;
        let number = self.window.next_number();
        self.window.push(cut.bytes.clone(), cut.due, allotted);
        Some((number, cut.bytes))
    }

    /// The next parity of a round.
    pub fn next_parity(&mut self, seed: u32) -> Option<Parity> {
        self.released = self.released.checked_sub(1)?;
        let parity = self.spare_parity(seed)?;
        self.owed -= (self.shape.header_bytes + parity.sum.len()) as f64;
        Some(parity)
    }

    /// Parity beyond what was allotted.
    pub fn spare_parity(&mut self, seed: u32) -> Option<Parity> {
        self.window.parity(seed).inspect(|_| self.totals.parity_packets += 1)
    }

    /// How well its window is protected, unless that is empty.
    pub fn strength(&self) -> Option<f64> {
        (self.window.len() > 0).then(|| strength(self.window.len(), self.window.parity_packets()))
    }

    /// When its window next changes by itself.
    pub fn slides_at(&self) -> Option<Duration> {
        self.window.slides_at()
    }

    /// Gives the last symbols the parity that later ones would have brought them.
    pub fn close(&mut self) {
        self.owed += self.window.allotted().max(0.0) / 2.0;
    }

    fn begin_round(&mut self, now: Duration) {
        if self.fresh > 0 {
            let length = self.window.len() as f64;
            let usual = self.usual_window.get_or_insert(length);
            *usual += ROUND_WEIGHT * (length - *usual);
            self.parity_length = self.window.longest();
        }
        let owed = self.owed_packets();
        self.released = owed.div_ceil(2).max(owed.min(self.released + self.fresh));
        self.fresh = 0;
        self.last_round = now;
    }

    fn parity_packet_size(&self) -> f64 {
        (self.shape.header_bytes + self.parity_length) as f64
    }

    fn owed_packets(&self) -> usize {
        if self.window.len() == 0 { 0 } else { (self.owed / self.parity_packet_size()) as usize }
    }
}

//! One sender's flows at the receiver: datagrams go out in order, and wait only at a gap.
//!
//! No clock is shared. A packet says when it left and a symbol when it is due, so the symbol has the
//! difference left when the packet arrives.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use cliffless_fec::sliding::Parity;
use cliffless_wire::sliding::{MAX_WINDOW, SYMBOL_NUMBERS, SlidingHeader};

use super::MARGIN;
use super::decoder::{Decoder, SPAN, Symbol};
use super::symbol::{due_stamp, pieces};
use crate::prsb::Governor;
use crate::stream::{Datagram, MAX_DATAGRAM, StreamCounts};
use crate::wire::Id;

/// After so many packets in a row from before all that is kept, the flow has started over.
const STALE_PACKETS: u32 = 16;
/// A repair gets this long if no symbol waits for it, as the deadline is inside the symbols.
const USUAL_REPAIR_TIME: Duration = Duration::from_millis(50);
/// The oldest datagram is dropped when those that have not been polled take more than this.
const MOST_READY_BYTES: usize = 64 << 20;
const DATAGRAM_COST: usize = 96;

/// When a packet arrived on our clock, and when it left on the sender's.
#[derive(Clone, Copy)]
struct Arrival {
    heard: Duration,
    stamp: u16,
}

impl Arrival {
    /// A symbol that this packet has brought or rebuilt.
    fn symbol(self, bytes: Vec<u8>, is_rebuilt: bool) -> Symbol {
        let time_left = due_stamp(&bytes).wrapping_sub(self.stamp).cast_signed();
        let due = self.heard + Duration::from_millis(time_left.try_into().unwrap_or(0));
        Symbol { bytes, due, is_rebuilt, is_late: is_rebuilt && time_left <= 0 }
    }
}

/// Datagrams that are in order, and wait to be polled.
#[derive(Debug, Default)]
struct Ready {
    datagrams: VecDeque<Datagram>,
    bytes: usize,
}

impl Ready {
    fn push(&mut self, datagram: Datagram, counts: &mut StreamCounts) {
        self.bytes += datagram.bytes.len() + DATAGRAM_COST;
        self.datagrams.push_back(datagram);
        while self.bytes > MOST_READY_BYTES && self.pop().is_some() {
            counts.lost_units += 1;
        }
    }

    fn pop(&mut self) -> Option<Datagram> {
        self.datagrams.pop_front().inspect(|it| self.bytes -= it.bytes.len() + DATAGRAM_COST)
    }
}

#[derive(Debug)]
struct Flow {
    index: u8,
    /// A replay has no deadlines, and plays all that it can repair.
    is_replay: bool,
    decoder: Decoder,
    /// The number of the next symbol out.
    next: i64,
    /// The start of a datagram whose end is in that symbol or a later one.
    unfinished: Option<Vec<u8>>,
    stale_packets: u32,
}

impl Flow {
    fn new(header: SlidingHeader, is_replay: bool) -> Self {
        // A flow that is heard from near its start has a known first symbol.
        let first = i64::from(header.symbol);
        let next = if first < MAX_WINDOW as i64 { 0 } else { first };
        let mut decoder = Decoder::new((next - MAX_WINDOW as i64).max(0));
        decoder.extend_to(next);
        Self { index: header.flow, is_replay, decoder, next, unfinished: None, stale_packets: 0 }
    }

    /// The number nearest to the newest that has these low bits.
    fn number(&self, low_bits: u32) -> i64 {
        let (newest, period) = (self.decoder.span().end, i64::from(SYMBOL_NUMBERS));
        newest + (i64::from(low_bits) - newest + period / 2).rem_euclid(period) - period / 2
    }

    /// The first symbol that waits behind a gap.
    fn waiting(&self) -> Option<(i64, &Symbol)> {
        self.decoder.symbols_from(self.next).next()
    }

    fn gives_up_at(&self) -> Option<Duration> {
        self.waiting().map(|(_, symbol)| symbol.due.saturating_sub(MARGIN))
    }

    /// Passes on all before `end` whatever is missing, and then all that is in order.
    fn play_through(&mut self, end: i64, ready: &mut Ready, counts: &mut StreamCounts) {
        while self.next < end || self.decoder.get(self.next).is_some() {
            if self.decoder.get(self.next).is_some() {
                self.play_next(ready, counts);
                continue;
            }
            let resumes = self.waiting().map_or(end, |(number, _)| number.min(end));
            counts.lost_units += (resumes - self.next) as u64;
            self.unfinished = None;
            self.next = resumes;
        }
    }

    fn play_next(&mut self, ready: &mut Ready, counts: &mut StreamCounts) {
        let symbol = self.decoder.get(self.next).filter(|it| self.is_replay || !it.is_late);
        self.next += 1;
        let Some(symbol) = symbol else {
            counts.lost_units += 1;
            self.unfinished = None;
            return;
        };
        counts.units += 1;
        counts.rebuilt_units += u64::from(symbol.is_rebuilt);
        for piece in pieces(&symbol.bytes) {
            let start = if piece.is_first { Some(Vec::new()) } else { self.unfinished.take() };
            self.unfinished = start.filter(|it| it.len() + piece.bytes.len() <= MAX_DATAGRAM);
            self.unfinished.iter_mut().for_each(|bytes| bytes.extend_from_slice(piece.bytes));
            if let Some(bytes) = self.unfinished.take_if(|_| piece.is_last) {
                let stream = self.index.into();
                let datagram = Datagram { stream, bytes, release: Duration::ZERO, due: symbol.due };
                ready.push(datagram, counts);
            }
        }
    }

    /// Rebuilds what it can, after news of the symbol with this number.
    fn repair(&mut self, number: i64, arrival: Arrival, governor: &Governor) {
        // A repair must not make late what waits for it, unless that is late already.
        let next = self.next;
        let due = |decoder: &Decoder| {
            let now = governor.now();
            let mut deadlines = decoder.symbols_from(next).map(|(_, symbol)| symbol.due);
            deadlines.find(|&due| due > now).unwrap_or(arrival.heard + USUAL_REPAIR_TIME)
        };
        loop {
            let rebuilt = self.decoder.repair(number, governor, self.index, due);
            if rebuilt.is_empty() {
                return;
            }
            for (number, bytes) in rebuilt {
                self.decoder.add_symbol(number, arrival.symbol(bytes, true));
            }
            self.decoder.drop_spent_parity();
        }
    }
}

/// What has been heard of one sender.
#[derive(Debug)]
pub(crate) struct SlidingPlayout {
    pub id: Id,
    /// When a packet was last taken.
    pub heard: Duration,
    is_replay: bool,
    flows: BTreeMap<u8, Flow>,
    ready: Ready,
}

impl SlidingPlayout {
    pub fn new(now: Duration, id: Id, is_replay: bool) -> Self {
        Self { id, heard: now, is_replay, flows: BTreeMap::new(), ready: Ready::default() }
    }

    /// Takes a packet that arrived at `now`, and repairs what it can afford to.
    pub fn add(
        &mut self,
        now: Duration,
        header: SlidingHeader,
        payload: &[u8],
        governor: &Governor,
        counts: &mut StreamCounts,
    ) {
        let (ready, is_data) = (&mut self.ready, header.covered == 0);
        let flow =
            self.flows.entry(header.flow).or_insert_with(|| Flow::new(header, self.is_replay));
        if flow.number(header.symbol) < flow.decoder.span().start {
            flow.stale_packets += 1;
            if flow.stale_packets < STALE_PACKETS {
                counts.late_packets += u64::from(is_data);
                return;
            }
            flow.play_through(flow.decoder.span().end, ready, counts);
            *flow = Flow::new(header, self.is_replay);
        }
        flow.stale_packets = 0;

        let first = flow.number(header.symbol);
        let end = first + i64::from(header.covered.max(1));
        flow.play_through(end - SPAN, ready, counts);
        let fills_gap = end <= flow.decoder.span().end;
        flow.decoder.extend_to(end);
        let arrival = Arrival { heard: now, stamp: header.stamp };
        let may_repair = if is_data {
            let is_new = flow.decoder.add_symbol(first, arrival.symbol(payload.to_vec(), false));
            counts.late_packets += u64::from(is_new && first < flow.next);
            if is_new && fills_gap {
                flow.decoder.drop_spent_parity();
            }
            is_new && fills_gap
        } else {
            let (seed, sum) = (header.number.into(), payload.to_vec());
            flow.decoder.add_parity(Parity { seed, window: first..end, sum })
        };
        if may_repair {
            flow.repair(end - 1, arrival, governor);
        }
        flow.play_through(flow.next, ready, counts);
    }

    /// When it next stops waiting at a gap.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.flows.values().filter_map(Flow::gives_up_at).min()
    }

    /// With `ending`, nothing is waited for.
    pub fn poll_output(
        &mut self,
        now: Duration,
        ending: bool,
        counts: &mut StreamCounts,
    ) -> Option<Datagram> {
        if let Some(datagram) = self.ready.pop() {
            return Some(datagram);
        }
        for flow in self.flows.values_mut() {
            if ending {
                flow.play_through(flow.decoder.span().end, &mut self.ready, counts);
            }
            while !self.is_replay
                && flow.gives_up_at().is_some_and(|at| at <= now)
                && let Some((number, _)) = flow.waiting()
            {
                flow.play_through(number, &mut self.ready, counts);
            }
        }
        self.ready.pop()
    }
}

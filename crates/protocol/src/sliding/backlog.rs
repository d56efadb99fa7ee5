//! The datagrams of one flow that wait for the link, and how they are cut into symbols.

use std::collections::VecDeque;
use std::time::Duration;

use super::symbol::{PIECE_HEAD, Piece, SYMBOL_HEAD};
use super::{MARGIN, stamp};

/// The end of a datagram waits this long for the next to share its symbol. A frame's datagrams come
/// closer together than this, and a short symbol takes as much parity to repair as a full one.
const GATHERING_TIME: Duration = Duration::from_micros(500);
/// Above this many bytes a second, a driver reads datagrams in batches, and the end waits for the next
/// of those. All packets then have one size, and a socket takes them together.
const BUSY_RATE: f64 = 4e6;
const BUSY_GATHERING_TIME: Duration = Duration::from_millis(3);
/// Datagrams share a symbol, and so a deadline, only if they came within this part of the delay.
const SHARED_PART: u32 = 16;

/// What the source knows of a datagram.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marks {
    /// On a link that is too slow, the highest ranks are dropped first.
    pub rank: u8,
    /// Its share of the parity, beside the flow's other datagrams. It is above 0.
    pub weight: f64,
    /// Whether it is part of a key frame, whose parity goes before the data that follows.
    pub is_key_frame: bool,
    /// Whether no more is about to come, so that its end need not wait.
    pub ends_frame: bool,
}

#[derive(Debug)]
struct Waiting {
    bytes: Vec<u8>,
    /// How many of them are in symbols already.
    sent: usize,
    entered: Duration,
    marks: Marks,
}

impl Waiting {
    fn size(&self) -> usize {
        PIECE_HEAD + self.bytes.len() - self.sent
    }
}

/// A symbol that has just been cut.
pub(super) struct Cut {
    pub bytes: Vec<u8>,
    pub due: Duration,
    /// How many of its bytes are the source's own.
    pub source_bytes: usize,
    /// The greatest among its datagrams.
    pub weight: f64,
    /// Whether its last datagram is part of a key frame.
    pub is_key_frame: bool,
}

#[derive(Debug)]
pub(super) struct Backlog {
    delay: Duration,
    is_busy: bool,
    waiting: VecDeque<Waiting>,
    /// What they take in symbols.
    size: usize,
    /// Datagrams that the link had no time for.
    pub dropped: u64,
}

impl Backlog {
    pub fn new(delay: Duration) -> Self {
        Self { delay, is_busy: false, waiting: VecDeque::new(), size: 0, dropped: 0 }
    }

    /// Says how many bytes a second the source gives.
    pub fn set_rate(&mut self, rate: f64) {
        self.is_busy = rate > BUSY_RATE;
    }

    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// How long the oldest has waited.
    pub fn age(&self, now: Duration) -> Duration {
        self.waiting.front().map_or(Duration::ZERO, |first| now.saturating_sub(first.entered))
    }

    /// What is known of the next datagram out.
    pub fn next_marks(&self) -> Option<Marks> {
        self.waiting.front().map(|first| first.marks)
    }

    pub fn push(&mut self, now: Duration, bytes: Vec<u8>, marks: Marks) {
        let datagram = Waiting { bytes, sent: 0, entered: now, marks };
        self.size += datagram.size();
        self.waiting.push_back(datagram);
    }

    /// Drops the least important, and of those the newest, until at most `size` is left.
    pub fn shed_to(&mut self, size: usize) {
        while self.size > size {
            let unsent = self.waiting.iter().enumerate().filter(|(_, it)| it.sent == 0);
            let Some((index, _)) = unsent.max_by_key(|(_, it)| it.marks.rank) else { return };
            self.drop(index);
        }
    }

    /// Drops those at the front that cannot arrive in time, if `wait` says how long it takes before
    /// the last symbol of so many bytes leaves.
    pub fn drop_stale(&mut self, now: Duration, wait: impl Fn(usize) -> Duration) {
        while let Some(first) = self.waiting.front()
            && now + wait(first.size()) + MARGIN > first.entered + self.delay
        {
            self.drop(0);
        }
    }

    pub fn drop_all(&mut self) {
        while !self.waiting.is_empty() {
            self.drop(0);
        }
    }

    /// When a symbol of this size can be cut, unless nothing waits.
    pub fn ready_at(&self, symbol_size: usize) -> Option<Duration> {
        let (first, last) = (self.waiting.front()?, self.waiting.back()?);
        let is_ready = SYMBOL_HEAD + self.size + PIECE_HEAD >= symbol_size || last.marks.ends_frame;
        let wait = if self.is_busy { BUSY_GATHERING_TIME } else { GATHERING_TIME };
        let gathered = first.entered + wait.min(self.delay / SHARED_PART);
        Some(if is_ready { Duration::ZERO } else { gathered })
    }

    /// Cuts the next symbol, of at most this size.
    pub fn cut(&mut self, symbol_size: usize) -> Option<Cut> {
        let entered = self.waiting.front()?.entered;
        let due = entered + self.delay;
        let mut cut = Cut {
            bytes: Vec::with_capacity(symbol_size),
            due,
            source_bytes: 0,
            weight: 0.0,
            is_key_frame: false,
        };
        cut.bytes.extend(stamp(due).to_be_bytes());
        while let Some(next) = self.waiting.front_mut()
            && (next.marks.is_key_frame || !cut.is_key_frame)
            && next.entered <= entered + self.delay / SHARED_PART
            && let Some(room @ 1..) = symbol_size.checked_sub(cut.bytes.len() + PIECE_HEAD)
        {
            let rest = &next.bytes[next.sent..];
            let bytes = &rest[..room.min(rest.len())];
            let is_last = bytes.len() == rest.len();
            Piece { is_first: next.sent == 0, is_last, bytes }.write(&mut cut.bytes);
            cut.source_bytes += bytes.len();
            cut.weight = cut.weight.max(next.marks.weight);
            cut.is_key_frame = next.marks.is_key_frame;
            self.size -= bytes.len();
            next.sent += bytes.len();
            if is_last {
                self.size -= PIECE_HEAD;
                self.waiting.pop_front();
            }
        }
        Some(cut)
    }

    fn drop(&mut self, index: usize) {
        self.size -= self.waiting.remove(index).map_or(0, |datagram| datagram.size());
        self.dropped += 1;
    }
}

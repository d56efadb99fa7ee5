//! One sender's connections at the receiver. Each gives out an unbroken start of its bytes.

use std::collections::{BTreeMap, VecDeque};

use super::format::{ConnectionEnd, Piece, RollCall};
use crate::encryption::Nonce;
use crate::wire::Id;

/// The most connections that one sender has open.
pub(super) const MOST_CONNECTIONS: usize = 256;
/// Bytes that wait to be polled are joined up to about this many.
const MOST_JOINED: usize = 256 << 10;

/// What happens to a tunnel's connections at the receiver.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TunnelEvent {
    /// A connection's next bytes. Its first ones open it.
    #[non_exhaustive]
    Bytes {
        /// Which connection.
        id: Id,
        /// They follow the last without a gap.
        bytes: Vec<u8>,
    },
    /// A connection has ended.
    #[non_exhaustive]
    Ended {
        /// Which connection.
        id: Id,
        /// How many bytes it gave.
        bytes: u64,
        /// Without one, those were all that its client sent.
        reset: Option<ResetCause>,
    },
    /// So many connections lost their first bytes, and give nothing.
    Missed(u64),
}

/// Why a connection gave less than its client meant to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ResetCause {
    /// There is a hole after its last bytes.
    #[error("the link lost more of it than could be repaired")]
    Loss,
    /// It failed at the sending end.
    #[error("it was reset at the sender")]
    Client,
    /// No packet of its tunnel has come for some time.
    #[error("its sender is no longer heard")]
    Silence,
    /// Its room was needed.
    #[error("there are too many senders or connections")]
    Crowding,
    /// The receiver's input ended first.
    #[error("the receiver's input has ended")]
    End,
}

/// What a [`TunnelAssembler`](super::TunnelAssembler) gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TunnelNews {
    /// A connection's first bytes are next.
    Opened {
        /// Which connection.
        id: Id,
        /// That of the packet which brought them, if it was encrypted.
        nonce: Option<Nonce>,
    },
    /// For the receiver's user.
    Event(TunnelEvent),
}

/// Where the connections of all senders leave their news.
#[derive(Default)]
pub(super) struct NewsQueue {
    pub news: VecDeque<TunnelNews>,
    /// Bytes that arrived for connections which had been reset or missed.
    pub dropped_bytes: u64,
}

impl NewsQueue {
    fn tell(&mut self, event: TunnelEvent) {
        self.news.push_back(TunnelNews::Event(event));
    }

    fn pass_on(&mut self, id: Id, bytes: &[u8]) {
        match self.news.back_mut() {
            _ if bytes.is_empty() => {}
            Some(TunnelNews::Event(TunnelEvent::Bytes { id: last, bytes: joined }))
                if *last == id && joined.len() < MOST_JOINED =>
            {
                joined.extend_from_slice(bytes);
            }
            _ => self.tell(TunnelEvent::Bytes { id, bytes: bytes.to_vec() }),
        }
    }
}

/// The id of a tunnel's connection, by its number.
pub(super) fn connection_id(tunnel: Id, number: u64) -> Id {
    Id(tunnel.0.wrapping_add(number as u32))
}

pub(super) struct Connections {
    pub tunnel: Id,
    /// That of the tunnel's latest packet.
    pub nonce: Option<Nonce>,
    /// The bytes that each has given, by its number.
    open: BTreeMap<u64, u64>,
    /// Every connection below this number is open, or has been reported.
    begun: u64,
}

impl Connections {
    pub fn new(tunnel: Id) -> Self {
        Self { tunnel, nonce: None, open: BTreeMap::new(), begun: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Takes the pieces of the next symbol that has arrived.
    pub fn take_symbol(&mut self, mut symbol: &[u8], queue: &mut NewsQueue) {
        while let Some(piece) = Piece::take(&mut symbol) {
            self.take_piece(piece, queue);
        }
    }

    /// Takes a roll call, once all the symbols before it have been read or given up.
    pub fn check(&mut self, roll_call: &RollCall, queue: &mut NewsQueue) {
        // One that has ended at the sender, and not here, has lost its end.
        let has_lost = |(&number, given): (&u64, &u64)| {
            let is_behind = roll_call.open.get(&number).is_none_or(|sent| sent > given);
            (number < roll_call.begun && is_behind).then_some(number)
        };
        for number in Vec::from_iter(self.open.iter().filter_map(has_lost)) {
            self.end(number, Some(ResetCause::Loss), queue);
        }
        self.miss_until(roll_call.begun, queue);
    }

    pub fn reset_all(&mut self, cause: ResetCause, queue: &mut NewsQueue) {
        while let Some((&number, _)) = self.open.first_key_value() {
            self.end(number, Some(cause), queue);
        }
    }

    /// Gives no more news of a connection.
    pub fn abandon(&mut self, id: Id) {
        self.open.retain(|&number, _| connection_id(self.tunnel, number) != id);
    }

    fn take_piece(&mut self, piece: Piece<'_>, queue: &mut NewsQueue) {
        let (number, id) = (piece.connection, connection_id(self.tunnel, piece.connection));
        if number >= self.begun && piece.offset == 0 {
            self.miss_until(number, queue);
            self.begun = number.saturating_add(1);
            self.open.insert(number, 0);
            queue.news.push_back(TunnelNews::Opened { id, nonce: self.nonce });
            // Only lost ends can make them more than a sender has, and a roll call finds those.
            if self.open.len() > 2 * MOST_CONNECTIONS {
                self.end(number, Some(ResetCause::Crowding), queue);
            }
        }
        self.miss_until(number.saturating_add(1), queue);
        let Some(given) = self.open.get_mut(&number).filter(|given| **given == piece.offset) else {
            queue.dropped_bytes += piece.bytes.len() as u64;
            return self.end(number, Some(ResetCause::Loss), queue);
        };
        *given += piece.bytes.len() as u64;
        queue.pass_on(id, piece.bytes);
        match piece.end {
            None => {}
            Some(ConnectionEnd::Closed) => self.end(number, None, queue),
            Some(ConnectionEnd::Reset) => self.end(number, Some(ResetCause::Client), queue),
        }
    }

    /// Reports the connections below `begun` of which no start has come.
    fn miss_until(&mut self, begun: u64, queue: &mut NewsQueue) {
        if begun > self.begun {
            queue.tell(TunnelEvent::Missed(begun - self.begun));
            self.begun = begun;
        }
    }

    fn end(&mut self, number: u64, reset: Option<ResetCause>, queue: &mut NewsQueue) {
        if let Some(bytes) = self.open.remove(&number) {
            queue.tell(TunnelEvent::Ended { id: connection_id(self.tunnel, number), bytes, reset });
        }
    }
}

//! The sending end of a tunnel.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use cliffless_wire::sliding::MAX_SYMBOL;
use cliffless_wire::tunnel::{TunnelHeader, TunnelPayload};

use super::connections::{MOST_CONNECTIONS, connection_id};
use super::format::{ConnectionEnd, LONGEST_PIECE_HEAD, Piece, RollCall};
use super::lanes::{Lanes, TunnelProtection};
use crate::SendError;
use crate::wire::{Framing, Id, Kind};

/// A connection with this much waiting is read no further, which slows its client.
const MOST_WAITING_BYTES: usize = 512 << 10;
const ROLL_CALL_INTERVAL: Duration = Duration::from_millis(500);
/// On a slow link that is busy, at least so many other packets go between two roll calls.
const PACKETS_A_ROLL_CALL: u64 = 16;
/// The parity after a pause is spread over this time, so that a short outage cannot take it all.
const TAIL_TIME: Duration = Duration::from_secs(1);
/// A driver that polls late gets the tail's packets of this much time at once.
const TAIL_CATCH_UP: Duration = Duration::from_millis(20);
/// Room for a roll call of one connection.
const SMALLEST_SYMBOL: usize = 32;

/// A connection whose last piece has been given to the link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SentConnection {
    /// The number that it was given when it was opened.
    pub handle: u64,
    /// By which the receiver knows it. One that had no bytes does not travel.
    pub id: Option<Id>,
    /// How many bytes it had.
    pub bytes: u64,
    /// How it ended.
    pub end: ConnectionEnd,
}

#[derive(Default)]
struct Connection {
    /// It gets one with its first piece.
    number: Option<u64>,
    sent_bytes: u64,
    waiting: VecDeque<u8>,
    end: Option<ConnectionEnd>,
}

impl Connection {
    fn has_piece(&self) -> bool {
        !self.waiting.is_empty() || self.end.is_some()
    }
}

/// Turns the bytes of several connections into packets. The link's pace is its caller's concern.
pub struct TunnelTransmitter {
    id: Id,
    framing: Framing,
    symbol_size: usize,
    protection: TunnelProtection,
    /// By their handles.
    connections: BTreeMap<u64, Connection>,
    next_handle: u64,
    /// The connection that had the last piece.
    last_turn: u64,
    begun: u64,
    ended: VecDeque<SentConnection>,
    lanes: Lanes,
    packets: u64,
    /// The parity packets that the symbols so far have earned, and not had.
    parity_owed: f64,
    tail_left: u64,
    next_tail: Duration,
    next_roll_call: Duration,
    /// The count of packets at the last roll call.
    last_roll_call: u64,
}

impl TunnelTransmitter {
    /// `framing` must have the full header. Packets may be smaller than `packet_size`.
    pub fn new(
        id: Id,
        framing: Framing,
        packet_size: usize,
        protection: TunnelProtection,
    ) -> Result<Self, SendError> {
        let overhead = framing.overhead() + TunnelHeader::BYTES;
        let least = overhead + SMALLEST_SYMBOL;
        if packet_size < least {
            return Err(SendError::PacketSize { size: packet_size, least });
        }
        Ok(Self {
            id,
            framing,
            symbol_size: MAX_SYMBOL.min(packet_size - overhead),
            protection,
            connections: BTreeMap::new(),
            next_handle: 0,
            last_turn: 0,
            begun: 0,
            ended: VecDeque::new(),
            lanes: Lanes::default(),
            packets: 0,
            parity_owed: 0.0,
            tail_left: 0,
            next_tail: Duration::ZERO,
            next_roll_call: Duration::ZERO,
            last_roll_call: 0,
        })
    }

    /// The most connections at once: as many as a roll call can list.
    pub fn capacity(&self) -> usize {
        RollCall::capacity(self.symbol_size).min(MOST_CONNECTIONS)
    }

    /// Gives a new connection's handle, unless there are as many as there can be.
    pub fn open(&mut self) -> Option<u64> {
        if self.connections.len() >= self.capacity() {
            return None;
        }
        self.connections.insert(self.next_handle, Connection::default());
        self.next_handle += 1;
        Some(self.next_handle - 1)
    }

    /// Whether a connection should be read on.
    pub fn wants_bytes(&self, handle: u64) -> bool {
        let has_room = |it: &Connection| it.end.is_none() && it.waiting.len() < MOST_WAITING_BYTES;
        self.connections.get(&handle).is_some_and(has_room)
    }

    /// Queues a connection's next bytes, and says whether it is open.
    pub fn push(&mut self, handle: u64, bytes: &[u8]) -> bool {
        let open = self.connections.get_mut(&handle).filter(|it| it.end.is_none());
        open.map(|connection| connection.waiting.extend(bytes)).is_some()
    }

    /// Ends a connection after the bytes that it has given.
    pub fn end(&mut self, handle: u64, end: ConnectionEnd) {
        self.connections.entry(handle).and_modify(|it| _ = it.end.get_or_insert(end));
    }

    /// Resets every connection that has not ended.
    pub fn end_all(&mut self) {
        self.connections.values_mut().for_each(|it| _ = it.end.get_or_insert(ConnectionEnd::Reset));
    }

    /// The bytes that it has taken, and has yet to put in packets.
    pub fn waiting_bytes(&self) -> u64 {
        self.connections.values().map(|it| it.waiting.len() as u64).sum()
    }

    /// Whether it has no connection, and owes no parity.
    pub fn is_idle(&self) -> bool {
        self.connections.is_empty() && self.tail_left == 0 && self.parity_owed < 1.0
    }

    /// The next connection that has been sent in full.
    pub fn poll_ended(&mut self) -> Option<SentConnection> {
        self.ended.pop_front()
    }

    /// When it next has a packet.
    pub fn poll_timeout(&self) -> Duration {
        match self.tail_left {
            _ if self.is_busy() => Duration::ZERO,
            0 => self.next_roll_call,
            _ => self.next_roll_call.min(self.next_tail),
        }
    }

    /// Appends a packet if one is due, and says whether it did.
    pub fn poll_transmit(&mut self, now: Duration, out: &mut Vec<u8>) -> bool {
        self.lanes.slide(now, self.protection.tail);
        let has_waited = || self.packets >= self.last_roll_call + PACKETS_A_ROLL_CALL;
        let is_tail_due = self.tail_left > 0 && self.next_tail <= now;
        if self.next_roll_call <= now && (has_waited() || !is_tail_due && !self.is_busy()) {
            self.write_roll_call(now, out);
            return true;
        }
        if self.parity_owed >= 1.0 {
            self.parity_owed -= 1.0;
            return self.write_parity(out);
        }
        if self.write_symbol(now, out) {
            return true;
        }
        if is_tail_due {
            self.tail_left -= 1;
            self.next_tail =
                self.next_tail.max(now.saturating_sub(TAIL_CATCH_UP)) + self.tail_step();
            return self.write_parity(out);
        }
        false
    }

    fn is_busy(&self) -> bool {
        self.parity_owed >= 1.0 || self.connections.values().any(Connection::has_piece)
    }

    fn tail_step(&self) -> Duration {
        TAIL_TIME.div_f64(self.protection.tail.max(1) as f64)
    }

    fn write_roll_call(&mut self, now: Duration, out: &mut Vec<u8>) {
        let open = self.connections.values().filter_map(|it| Some((it.number?, it.sent_bytes)));
        let roll_call =
            RollCall { settled: self.lanes.settled(), begun: self.begun, open: open.collect() };
        self.seal(TunnelPayload::RollCall, self.lanes.next_symbol, &roll_call.to_bytes(), out);
        self.next_roll_call = now + ROLL_CALL_INTERVAL;
        self.last_roll_call = self.packets;
    }

    fn write_parity(&mut self, out: &mut Vec<u8>) -> bool {
        let Some((first, parity)) = self.lanes.parity(self.packets as u16) else { return false };
        self.seal(TunnelPayload::Parity(parity.window.end as u16), first, &parity.sum, out);
        true
    }

    /// Fills a symbol from the connections in turn, unless none has anything.
    fn write_symbol(&mut self, now: Duration, out: &mut Vec<u8>) -> bool {
        let mut symbol = Vec::new();
        while symbol.len() + LONGEST_PIECE_HEAD < self.symbol_size
            && let Some(handle) = self.next_turn()
        {
            self.last_turn = handle;
            self.write_piece(handle, &mut symbol);
        }
        if symbol.is_empty() {
            return false;
        }
        self.seal(TunnelPayload::Symbol, self.lanes.next_symbol, &symbol, out);
        self.lanes.push(now, symbol);
        self.parity_owed += self.protection.share;
        self.tail_left = self.protection.tail;
        self.next_tail = now + self.tail_step();
        true
    }

    fn next_turn(&self) -> Option<u64> {
        let later = self.connections.range(self.last_turn + 1..);
        let mut in_turn = later.chain(self.connections.range(..=self.last_turn));
        in_turn.find(|(_, connection)| connection.has_piece()).map(|(&handle, _)| handle)
    }

    fn write_piece(&mut self, handle: u64, symbol: &mut Vec<u8>) {
        let Some(connection) = self.connections.get_mut(&handle) else { return };
        let (oldest, _) = connection.waiting.as_slices();
        let length = oldest.len().min(self.symbol_size - symbol.len() - LONGEST_PIECE_HEAD);
        let end = connection.end.filter(|_| length == connection.waiting.len());
        if connection.number.is_none() && length > 0 {
            connection.number = Some(self.begun);
            self.begun += 1;
        }
        if let Some(number) = connection.number {
            let (offset, bytes) = (connection.sent_bytes, &oldest[..length]);
            Piece { connection: number, offset, bytes, end }.write(symbol);
        }
        connection.waiting.drain(..length);
        connection.sent_bytes += length as u64;
        if let Some(end) = end {
            let id = connection.number.map(|number| connection_id(self.id, number));
            self.ended.push_back(SentConnection { handle, id, bytes: connection.sent_bytes, end });
            self.connections.remove(&handle);
        }
    }

    fn seal(&mut self, payload: TunnelPayload, symbol: u64, bytes: &[u8], out: &mut Vec<u8>) {
        let header = TunnelHeader { number: self.packets as u16, payload, symbol };
        self.framing.seal(Kind::Tunnel, self.id, &[&header.write(), bytes], out);
        self.packets += 1;
    }
}

//! The receiving end of the tunnels of a few senders.

use std::time::Duration;

use cliffless_wire::tunnel::{LANES, TunnelHeader, TunnelPayload};

use super::connections::{Connections, NewsQueue, ResetCause, TunnelEvent, TunnelNews};
use super::format::RollCall;
use super::symbols::Symbols;
use crate::Verdict;
use crate::encryption::Nonce;
use crate::wire::{Id, Packet};

/// Past this many, the sender that was heard longest ago is forgotten.
const MOST_SENDERS: usize = 4;
/// The connections of a sender that is not heard for this long are reset.
const SILENCE: Duration = Duration::from_secs(10);

/// A roll call, and the symbol that it came before.
struct PlacedRollCall {
    symbol: u64,
    roll_call: RollCall,
}

/// One sender's tunnel.
struct Tunnel {
    symbols: Symbols,
    connections: Connections,
    /// The oldest roll call that has symbols before it which have yet to be read.
    waiting: Option<PlacedRollCall>,
    /// The latest one that has been heard.
    latest: Option<PlacedRollCall>,
    latest_number: u16,
    last_heard: Duration,
    /// Whether packets have come since its connections were last reset.
    is_live: bool,
}

impl Tunnel {
    fn new(id: Id) -> Self {
        Self {
            symbols: Symbols::new(),
            connections: Connections::new(id),
            waiting: None,
            latest: None,
            latest_number: 0,
            last_heard: Duration::ZERO,
            is_live: false,
        }
    }

    /// Says whether the packet was of use.
    fn add(&mut self, header: TunnelHeader, payload: &[u8], queue: &mut NewsQueue) -> bool {
        let TunnelHeader { number, symbol, .. } = header;
        let last = match header.payload {
            TunnelPayload::Parity(covered) => symbol + u64::from(covered - 1) * LANES,
            _ => symbol,
        };
        self.symbols.make_room_for(last);
        self.read_on(queue);
        let is_used = match header.payload {
            TunnelPayload::Symbol => self.symbols.add_symbol(symbol, payload),
            TunnelPayload::Parity(_) => self.symbols.add_parity(number, symbol, last, payload),
            TunnelPayload::RollCall => self.add_roll_call(header, payload),
        };
        self.read_on(queue);
        is_used
    }

    fn add_roll_call(&mut self, header: TunnelHeader, payload: &[u8]) -> bool {
        let Some(roll_call) = RollCall::read(payload) else { return false };
        let TunnelHeader { number, symbol, .. } = header;
        if let Some(latest) = &self.latest {
            if symbol < latest.symbol || symbol == latest.symbol && number == self.latest_number {
                return false;
            }
            // A roll call's word is taken at the next one, as the link may reorder packets.
            self.symbols.give_up_before(latest.roll_call.settled.min(latest.symbol));
        }
        self.waiting.get_or_insert(PlacedRollCall { symbol, roll_call: roll_call.clone() });
        self.latest = Some(PlacedRollCall { symbol, roll_call });
        self.latest_number = number;
        true
    }

    fn read_on(&mut self, queue: &mut NewsQueue) {
        while let Some(symbol) = self.symbols.poll() {
            self.connections.take_symbol(symbol, queue);
        }
        if let Some(reached) = self.waiting.take_if(|it| it.symbol <= self.symbols.next) {
            self.connections.check(&reached.roll_call, queue);
        }
    }

    /// Gives out all that has come, and resets what is then still open.
    fn close(&mut self, cause: ResetCause, queue: &mut NewsQueue) {
        self.waiting = self.latest.take();
        self.symbols.give_up_all();
        self.symbols.give_up_before(self.waiting.as_ref().map_or(0, |it| it.symbol));
        self.read_on(queue);
        self.connections.reset_all(cause, queue);
        self.is_live = false;
    }
}

/// Turns packets back into the bytes of connections.
#[derive(Default)]
pub struct TunnelAssembler {
    tunnels: Vec<Tunnel>,
    queue: NewsQueue,
}

impl TunnelAssembler {
    /// Takes an intact packet of a tunnel, with its nonce if it was encrypted.
    pub fn push(&mut self, now: Duration, packet: &Packet<'_>, nonce: Option<Nonce>) -> Verdict {
        let Some((header, payload)) = TunnelHeader::read(packet.body) else {
            return Verdict::Inconsistent;
        };
        let known = self.tunnels.iter().position(|it| it.connections.tunnel == packet.id);
        let at = known.unwrap_or_else(|| self.add_tunnel(packet.id));
        let tunnel = &mut self.tunnels[at];
        tunnel.connections.nonce = nonce;
        tunnel.last_heard = now;
        tunnel.is_live = true;
        if tunnel.add(header, payload, &mut self.queue) {
            Verdict::Used
        } else {
            Verdict::Duplicate
        }
    }

    /// The next news, if there is any by `now`.
    pub fn poll(&mut self, now: Duration) -> Option<TunnelNews> {
        for tunnel in &mut self.tunnels {
            if tunnel.is_live && tunnel.last_heard.saturating_add(SILENCE) <= now {
                tunnel.close(ResetCause::Silence, &mut self.queue);
            }
        }
        self.queue.news.pop_front()
    }

    /// When a sender will next count as silent.
    pub fn poll_timeout(&self) -> Option<Duration> {
        let live = self.tunnels.iter().filter(|tunnel| tunnel.is_live);
        live.map(|tunnel| tunnel.last_heard.saturating_add(SILENCE)).min()
    }

    /// Says that the input has ended.
    pub fn finish(&mut self) {
        self.tunnels.iter_mut().for_each(|tunnel| tunnel.close(ResetCause::End, &mut self.queue));
    }

    /// Gives no more news of a connection, and drops its bytes.
    pub fn abandon(&mut self, connection: Id) {
        self.tunnels.iter_mut().for_each(|tunnel| tunnel.connections.abandon(connection));
        self.queue.news.retain(|news| match news {
            TunnelNews::Event(TunnelEvent::Bytes { id, bytes }) if *id == connection => {
                self.queue.dropped_bytes += bytes.len() as u64;
                false
            }
            TunnelNews::Event(TunnelEvent::Ended { id, .. }) => *id != connection,
            _ => true,
        });
    }

    /// How many bytes have arrived for connections that were reset, missed or abandoned.
    pub fn dropped_bytes(&self) -> u64 {
        self.queue.dropped_bytes
    }

    /// Gives its place.
    fn add_tunnel(&mut self, id: Id) -> usize {
        let age = |&at: &usize| {
            let tunnel = &self.tunnels[at];
            (!tunnel.connections.is_empty(), tunnel.last_heard)
        };
        if self.tunnels.len() == MOST_SENDERS
            && let Some(oldest) = (0..MOST_SENDERS).min_by_key(age)
        {
            self.tunnels.swap_remove(oldest).close(ResetCause::Crowding, &mut self.queue);
        }
        self.tunnels.push(Tunnel::new(id));
        self.tunnels.len() - 1
    }
}

//! All that a sender has beside its live streams: items, their catalogue and the tunnel.

use std::collections::VecDeque;
use std::time::Duration;

use super::batch::PacketBatch;
use super::event::Outbox;
use super::queue::ItemQueue;
use super::tunnel::Tunnel;

/// Whose packets a batch has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PacketOwner {
    Stream,
    Catalogue,
    Tunnel,
    Item,
}

/// Packets in a row with one owner.
struct Unreported {
    owner: PacketOwner,
    packets: u64,
}

pub(super) struct Background {
    pub objects: Box<dyn ItemQueue>,
    pub tunnel: Option<Tunnel>,
    /// The packets that the tunnel has had beyond the items, while both had some to send.
    tunnel_lead: isize,
    /// The packets that were polled, and that the driver has not yet said are sent.
    unreported: VecDeque<Unreported>,
}

impl Background {
    pub fn new(objects: Box<dyn ItemQueue>, tunnel: Option<Tunnel>) -> Self {
        Self { objects, tunnel, tunnel_lead: 0, unreported: VecDeque::new() }
    }

    /// The catalogue goes first. The tunnel and the items then get half of the link each.
    pub fn poll_transmit(
        &mut self,
        now: Duration,
        outbox: &mut Outbox,
    ) -> Option<(PacketOwner, PacketBatch)> {
        use PacketOwner::{Catalogue, Item, Tunnel};
        if let Some(pages) = self.objects.poll_catalogue(now) {
            return Some((Catalogue, pages));
        }
        for owner in if self.tunnel_lead > 0 { [Item, Tunnel] } else { [Tunnel, Item] } {
            let (batch, sign) = match owner {
                Tunnel => (self.tunnel.as_mut().and_then(|it| it.poll_transmit(now, outbox)), 1),
                _ => (self.objects.poll_transmit(now), -1),
            };
            let Some(batch) = batch else {
                // One that has nothing to send saves up no claim.
                self.tunnel_lead = 0;
                continue;
            };
            self.tunnel_lead += sign * batch.len() as isize;
            return Some((owner, batch));
        }
        None
    }

    /// When the catalogue or the tunnel next has packets.
    pub fn next_packet(&self) -> Option<Duration> {
        let tunnel = self.tunnel.as_ref().map(|tunnel| tunnel.transmitter.poll_timeout());
        self.objects.catalogue_timeout().into_iter().chain(tunnel).min()
    }

    /// Notes packets that the driver has polled.
    pub fn note_polled(&mut self, owner: PacketOwner, packets: u64) {
        match self.unreported.back_mut() {
            Some(last) if last.owner == owner => last.packets += packets,
            _ => self.unreported.push_back(Unreported { owner, packets }),
        }
    }

    pub fn handle_sent(&mut self, mut left: u64) {
        while left > 0
            && let Some(oldest) = self.unreported.front_mut()
        {
            let packets = oldest.packets.min(left);
            oldest.packets -= packets;
            left -= packets;
            if oldest.owner == PacketOwner::Item {
                self.objects.handle_sent(packets);
            }
            self.unreported.pop_front_if(|oldest| oldest.packets == 0);
        }
    }

    /// Takes it that no more packets will leave. It gives the tunnel's bytes that are then lost.
    pub fn stop(&mut self) -> u64 {
        self.unreported.clear();
        self.objects.stop();
        self.tunnel.take().map_or(0, |tunnel| tunnel.transmitter.waiting_bytes())
    }

    /// Whether nothing is left to send, and all that was polled of its own has left.
    pub fn is_idle(&self) -> bool {
        self.objects.is_idle()
            && self.tunnel.as_ref().is_none_or(|tunnel| tunnel.transmitter.is_idle())
            && self.unreported.iter().all(|polled| polled.owner == PacketOwner::Stream)
    }
}

//! Takes each packet that a station finds to the part of the receiver that it is for.

use std::collections::HashSet;
use std::time::Duration;

use cliffless_protocol::Verdict;
use cliffless_protocol::encryption::Nonce;
use cliffless_protocol::tunnel::TunnelAssembler;
use cliffless_protocol::wire::{Found, Framing, Header, Kind, Packet, Reject, is_long_compact_id};

use super::ReceiveWarning;
use super::accounts::Accounts;
use super::catalogue::Catalogue;
use super::delivery::DeliveryQueue;
use super::event::ReceiveLog;
use super::feedback::FeedbackReporter;
use super::heartbeat::Heartbeat;
use super::live::Live;
use super::objects::{Objects, Origin};
use super::replays::ReplayGuard;

/// What became of something that a station found, for tools that look into a link.
#[derive(Clone, Copy, Debug)]
pub enum Sighted<'a> {
    /// An intact packet.
    Intact {
        /// With the id by which the receiver knows its object.
        packet: Packet<'a>,
        /// What it was good for.
        verdict: Verdict,
    },
    /// A packet that failed its checksum, with what it seems to say if it can be read at all.
    Damaged(Option<Packet<'a>>),
    /// An intact packet that cannot be taken.
    Refused(Reject),
}

/// Everything in a receiver that comes after its stations.
pub(super) struct Dispatcher {
    pub framing: Framing,
    pub objects: Objects,
    pub catalogue: Catalogue,
    pub accounts: Accounts,
    pub heartbeat: Heartbeat,
    pub tunnel: Option<TunnelAssembler>,
    pub deliveries: DeliveryQueue,
    pub live: Option<Live>,
    pub feedback: Option<FeedbackReporter>,
    /// Only a receiver with a key has one.
    pub replays: Option<ReplayGuard>,
    pub log: ReceiveLog,
}

impl Dispatcher {
    pub fn dispatch<'a>(
        &mut self,
        now: Duration,
        origin: Origin,
        found: Found<'a>,
        nonce: Option<Nonce>,
    ) -> Sighted<'a> {
        match found {
            Found::Packet(mut packet) => {
                self.heartbeat.hear(now, &mut self.log);
                let verdict = self.take_intact(now, origin, &mut packet, nonce);
                self.log.counts.count_packet(verdict);
                self.log.counts.bytes += packet.size as u64;
                Sighted::Intact { packet, verdict }
            }
            Found::Damaged(bytes) => Sighted::Damaged(self.take_damaged(now, bytes)),
            Found::Refused(reason) => {
                if reason.is_unauthenticated() {
                    self.log.counts.unauthenticated += 1;
                } else {
                    self.log.counts.count_packet(Verdict::OtherKind);
                }
                self.log.warn(ReceiveWarning::Refused { station: origin.station, reason });
                Sighted::Refused(reason)
            }
        }
    }

    fn take_intact(
        &mut self,
        now: Duration,
        origin: Origin,
        packet: &mut Packet<'_>,
        nonce: Option<Nonce>,
    ) -> Verdict {
        if packet.kind.is_live() {
            let Some(live) = &mut self.live else {
                self.log.warn(ReceiveWarning::StreamIgnored);
                return Verdict::OtherKind;
            };
            live.handle_packet(now, packet, &mut self.log);
            return Verdict::Used;
        }
        if packet.kind == Kind::Tunnel {
            let Some(tunnel) = &mut self.tunnel else {
                self.log.warn(ReceiveWarning::TunnelIgnored);
                return Verdict::OtherKind;
            };
            return tunnel.push(now, packet, nonce);
        }
        if self.deliveries.is_overloaded() {
            self.log.warn(ReceiveWarning::Overloaded);
            return Verdict::TooLarge;
        }
        if packet.kind == Kind::Catalogue {
            return self.take_page(now, packet);
        }
        self.accounts.hear(now, packet.id);
        let verdict = match nonce {
            Some(nonce) if !self.admits(packet, nonce) => Verdict::Late,
            _ => self.objects.handle_packet(now, origin, packet),
        };
        if verdict == Verdict::Used && self.catalogue.entry(packet.id).is_some() {
            self.objects.note_pass(now);
        }
        // An object that an eviction has just completed is not yet among the deliveries.
        let is_saved = || !self.objects.has_reports() && !self.deliveries.is_saving(packet.id);
        match (verdict, &mut self.feedback) {
            (Verdict::Late, Some(feedback)) if is_saved() => feedback.heard_again(packet.id),
            (Verdict::TooLarge, _) => self.log.warn(ReceiveWarning::TooLarge(packet.id)),
            _ => {}
        }
        verdict
    }

    fn take_page(&mut self, now: Duration, packet: &Packet<'_>) -> Verdict {
        let news = self.catalogue.handle_packet(packet, &mut self.log);
        news.named.into_iter().for_each(|id| self.deliveries.push_name(id));
        let Some(page) = news.page else { return news.verdict };
        if let Some(interval) = page.progress.and_then(|progress| progress.heartbeat) {
            self.heartbeat.expect_every(interval);
        }
        let has_news = self.accounts.handle_page(now, packet.id, &page, &mut self.log);
        if has_news && page.progress.is_some() { Verdict::Used } else { news.verdict }
    }

    /// Reports what is missing, and drops what has been made up for. At the end nothing more will
    /// be delivered, whatever waits.
    pub fn review_accounts(&mut self, now: Duration, is_end: bool) {
        let at_work = self.objects.at_work().chain(self.deliveries.at_work());
        let at_work: HashSet<_> = at_work.filter(|_| !is_end).collect();
        let superseded = self.accounts.review(now, &at_work, &mut self.log);
        for id in superseded.into_iter().filter(|&id| !self.deliveries.is_saving(id)) {
            self.objects.drop_superseded(id, &mut self.log);
        }
    }

    /// Whether an encrypted packet is of an object that has yet to be delivered.
    fn admits(&mut self, packet: &Packet<'_>, nonce: Nonce) -> bool {
        let Some(replays) = &mut self.replays else { return true };
        let is_finished = || self.objects.is_finished(packet);
        if replays.is_spent(packet.id, nonce) {
            // An object's last repair usually comes after its delivery, and is no replay.
            if !is_finished() {
                self.log.counts.replayed += 1;
                self.log.warn(ReceiveWarning::Replayed(packet.id));
            }
            return false;
        }
        replays.hear(packet.id, nonce);
        // A sender that was restarted goes on with the same object, in another session.
        if !self.objects.has_reports() && !self.deliveries.is_saving(packet.id) && is_finished() {
            replays.settle(packet.id, &mut self.log);
        }
        true
    }

    fn take_damaged<'a>(&mut self, now: Duration, bytes: &'a [u8]) -> Option<Packet<'a>> {
        let mut packet = self.framing.open_unchecked(bytes).ok()?;
        // Nobody has vouched for a damaged packet's bytes.
        if self.framing.is_keyed() {
            return Some(packet);
        }
        match (packet.kind, self.framing.header()) {
            (Kind::Stream, _) => {
                self.live.iter_mut().for_each(|live| live.handle_damaged(now, &packet));
            }
            (_, Header::Full) => self.objects.handle_damaged(now, bytes),
            // Only a checksum of 32 bits proves a correction.
            (_, Header::Compact) if is_long_compact_id(packet.id) => {}
            // The likeliest object of a packet with a short id is the one that is arriving.
            (_, Header::Compact) => packet.id = self.objects.latest()?.id,
        }
        Some(packet)
    }
}

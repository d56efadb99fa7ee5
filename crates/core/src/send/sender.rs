//! The state machine that a driver sees.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use cliffless_protocol::encryption::Encrypter;
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::sliding::FlowTotals;
use cliffless_protocol::tunnel::ConnectionEnd;
use cliffless_protocol::wire::{Deframer, Found, Ids};

use super::background::{Background, PacketOwner};
use super::batch::PacketBatch;
use super::checks::check_diode;
use super::contents::LedgerMark;
use super::error::SendSettingsError;
use super::event::{Outbox, SendEvent};
use super::feedback::Reports;
use super::item::Item;
use super::job::{SendJobResult, SendOutcome};
use super::lookup::{Lookup, Selection};
use super::notice::SendWarning;
use super::objects::SendQueue;
use super::pass::PassQueue;
use super::prepare::Preparer;
use super::queue::ItemQueue;
use super::settings::SendSettings;
use super::state::Ledger;
use super::stream::flows::Flows;
use super::stream::input::LiveSender;
use super::tunnel::Tunnel;
use crate::request::Request;
use crate::storage::Storage;

/// Turns pictures, files and streams into packets. See [the module](super) for the loop that
/// drives it.
///
/// Every `now` is the time since one fixed moment of the driver's choice. Only streams, bundles,
/// the catalogue and the tunnel use it.
pub struct Sender {
    background: Background,
    lookup: Lookup,
    /// A sender has at most one of these two, by whether it has a delay.
    stream: Option<LiveSender>,
    flows: Option<Flows>,
    encrypter: Option<Encrypter>,
    ledger: Ledger,
    feedback: Deframer,
    reports: Reports,
    outbox: Outbox,
    /// Whether the driver has said that nothing more will be given.
    is_finishing: bool,
}

impl Sender {
    /// A sender with nothing to send yet.
    ///
    /// The ids of its packets come from `seed`. A receiver takes packets with one id for one
    /// object, so use a fresh random seed except to repeat a run. If `storage` is durable, each
    /// item's progress is kept there, and a later sender goes on with new packets of the same item.
    pub fn new(
        settings: SendSettings,
        seed: u64,
        storage: Arc<dyn Storage>,
    ) -> Result<Self, SendSettingsError> {
        settings.check_ranges()?;
        check_diode(&settings)?;
        let mut ids = Ids::new(seed, settings.first_id);
        let (stream, flows) = match (settings.stream, settings.delay) {
            (None, Some(_)) => return Err(SendSettingsError::DelayWithoutStream),
            (_, None) if !settings.more_streams.is_empty() => {
                return Err(SendSettingsError::NeedsDelay("a second --stream"));
            }
            (None, None) => (None, None),
            (Some(input), None) => (Some(LiveSender::new(&settings, input, ids.take())?), None),
            (Some(input), Some(delay)) => {
                (None, Some(Flows::new(&settings, input, delay, ids.take())?))
            }
        };
        let feedback = Deframer::new(settings.protection()?.framing, None);
        let preparer = Preparer::new(&settings, storage.clone())?;
        let tunnel = settings.tunnel.then(|| Tunnel::new(&settings, ids.take())).transpose()?;
        let mut outbox = Outbox::default();
        let objects: Box<dyn ItemQueue> = match settings.time {
            Some(_) => Box::new(PassQueue::new(&settings, preparer, ids)),
            None => Box::new(SendQueue::new(&settings, preparer, ids, &mut outbox)?),
        };
        Ok(Self {
            background: Background::new(objects, tunnel),
            encrypter: settings.encrypter()?,
            lookup: Lookup { settings, storage: storage.clone() },
            stream,
            flows,
            ledger: Ledger::new(storage),
            feedback,
            reports: Reports::default(),
            outbox,
            is_finishing: false,
        })
    }

    /// Queues an item behind the others, and gives the number by which events know it. After
    /// [`Self::stop`], no item is begun.
    pub fn submit(&mut self, item: Item) -> u64 {
        let number = self.background.objects.submit(item);
        self.advance();
        number
    }

    /// With [`SendSettings::time`], lets the items submitted so far share a pass, once any earlier
    /// one is over. [`Self::finish`] does so too.
    pub fn begin_pass(&mut self) {
        self.background.objects.release();
        self.advance();
    }

    /// Picks the items that a request asks for, and sets each to go on from the ground's copy. It
    /// codes the start of each picture to be sure of it, which may take seconds.
    ///
    /// With [`SendSettings::time`] it also picks those that are new since the passes that a durable
    /// storage knows of, as the ground cannot have asked for them.
    pub fn select(&self, request: &Request, items: Vec<Item>) -> Selection {
        self.lookup.select(request, items, self.lookup.settings.time.is_some())
    }

    /// As [`Self::select`], and picks nothing that the request does not name.
    #[doc(hidden)]
    pub fn select_only(&self, request: &Request, items: Vec<Item>) -> Selection {
        self.lookup.select(request, items, false)
    }

    /// The names and paths of the files that earlier senders noted, and that a request may mean.
    #[doc(hidden)]
    pub fn sent_before(&self, request: &Request) -> Vec<(String, PathBuf)> {
        self.lookup.sent_before(request)
    }

    /// Takes the next bytes of the stream that [`SendSettings::stream`] announces: MPEG-TS, Y4M
    /// video, or any datagrams. `is_datagram` says that they are one whole datagram, and not an
    /// arbitrary piece of a file or pipe.
    pub fn handle_stream(&mut self, now: Duration, bytes: &[u8], is_datagram: bool) {
        self.handle_nth_stream(now, 0, bytes, is_datagram);
    }

    /// As [`Self::handle_stream`], which is for stream 0. Those of [`SendSettings::more_streams`]
    /// count from 1.
    pub fn handle_nth_stream(&mut self, now: Duration, n: usize, bytes: &[u8], is_datagram: bool) {
        match (&mut self.stream, &mut self.flows) {
            (Some(stream), _) if n == 0 && stream.is_open() => {
                stream.handle_bytes(now, bytes, is_datagram, &mut self.outbox);
            }
            (_, Some(flows)) if flows.is_open(n) => {
                flows.handle_bytes(now, n, bytes, is_datagram, &mut self.outbox);
            }
            _ => self.outbox.warn(SendWarning::NoStream(bytes.len())),
        }
    }

    /// Under a [delay](SendSettings::delay), whether a stream that is a file or a pipe should be
    /// read on.
    pub fn wants_stream(&self, n: usize) -> bool {
        self.flows.as_ref().is_some_and(|flows| flows.wants_bytes(n))
    }

    /// Under a delay, says that one stream has ended, while the others or the items go on.
    #[doc(hidden)]
    pub fn finish_stream(&mut self, now: Duration, n: usize) {
        if let Some(flows) = &mut self.flows {
            flows.finish_stream(now, n, &mut self.outbox);
        }
    }

    /// Under a delay, each stream's totals.
    #[doc(hidden)]
    pub fn stream_totals(&self) -> Vec<FlowTotals> {
        self.flows.as_ref().map(Flows::totals).unwrap_or_default()
    }

    /// Under a [delay](SendSettings::delay), takes the `rate`, `overhead` and `fill_link` of these
    /// settings from the next packet on. If any is out of range, nothing changes.
    pub fn retune(&mut self, settings: &SendSettings) -> Result<(), SendSettingsError> {
        let flows = self.flows.as_mut();
        let flows = flows.ok_or(SendSettingsError::NeedsDelay("a change of rate or overhead"))?;
        flows.change(settings, &mut self.outbox)
    }

    /// Begins a connection through the [tunnel](SendSettings::tunnel), and gives its handle. There is
    /// none while the tunnel has as many as it can carry, until a [`SendEvent::ConnectionSent`].
    pub fn open_connection(&mut self) -> Option<u64> {
        self.background.tunnel.as_mut().filter(|_| !self.is_finishing)?.transmitter.open()
    }

    /// Whether a connection should be read on. Waiting for this lets a full link slow its client.
    pub fn wants_connection(&self, handle: u64) -> bool {
        self.background.tunnel.as_ref().is_some_and(|it| it.transmitter.wants_bytes(handle))
    }

    /// Takes a connection's next bytes.
    pub fn handle_connection(&mut self, handle: u64, bytes: &[u8]) {
        if !self.background.tunnel.as_mut().is_some_and(|it| it.transmitter.push(handle, bytes)) {
            self.outbox.warn(SendWarning::TunnelBytesDropped(bytes.len() as u64));
        }
    }

    /// Ends a connection, after the bytes that it has given.
    pub fn end_connection(&mut self, handle: u64, end: ConnectionEnd) {
        self.background.tunnel.iter_mut().for_each(|it| it.transmitter.end(handle, end));
    }

    /// Takes bytes from a receiver's return link. Later items are planned for the loss that it
    /// reports, and an item that it has is sent no more. Under a delay, the streams' parity follows
    /// that loss too. `is_datagram` is as for a stream.
    pub fn handle_feedback(&mut self, bytes: &[u8], is_datagram: bool) {
        self.feedback.push(bytes, is_datagram, |found| match found {
            Found::Packet(packet) => {
                let Some(report) = Feedback::read(&packet) else { return };
                let (received, lost) = (report.loss.received, report.loss.lost);
                self.reports.add(report);
                self.outbox.push(SendEvent::Feedback { received, lost });
                if let (Some(flows), Some(loss)) = (&mut self.flows, self.reports.live_loss()) {
                    flows.handle_report(loss, &mut self.outbox);
                }
            }
            Found::Refused(reason) => {
                self.outbox.warn(SendWarning::ReportRefused(reason.to_string()));
            }
            // The next report makes up for it.
            Found::Damaged(_) => {}
        });
        self.advance();
    }

    /// Takes what a [`SendEvent::Work`] gave. The result of another sender's job changes nothing.
    pub fn handle_result(&mut self, result: SendJobResult) {
        match self.outbox.accept(result) {
            Some(SendOutcome::FrameCoded(frame)) => {
                if let Some(stream) = &mut self.stream {
                    stream.handle_frame(frame, &mut self.outbox);
                }
            }
            Some(outcome) => self.background.objects.handle_outcome(outcome),
            None => {}
        }
        self.advance();
    }

    /// The next packets for the link, a stream's before an item's. Poll as fast as the link takes
    /// them, and then call [`Self::handle_sent`]. It may read a few megabytes of a file.
    ///
    /// Under a [delay](SendSettings::delay) jobs do that reading. It then gives only what is to
    /// leave at once, so poll again after each [`Self::handle_timeout`].
    pub fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch> {
        let Self { background, stream, flows, outbox, .. } = self;
        background.objects.handle_timeout(now);
        let mut owner = PacketOwner::Stream;
        let mut poll_background = |outbox: &mut Outbox| {
            let batch;
            (owner, batch) = background.poll_transmit(now, outbox)?;
            Some(batch)
        };
        let batch = match (stream, flows) {
            (Some(stream), _) => {
                stream.poll_transmit(now, outbox).or_else(|| poll_background(outbox))
            }
            (_, Some(flows)) => flows
                .poll_transmit(now, outbox)
                .or_else(|| flows.poll_item(now, || poll_background(outbox)))
                .or_else(|| flows.poll_spare(now)),
            (None, None) => poll_background(outbox),
        };
        batch.iter().for_each(|batch| background.note_polled(owner, batch.len() as u64));
        self.advance();
        batch.map(|batch| batch.complete(self.encrypter.as_mut()))
    }

    /// Says that `count` more of the polled packets have left, in the order in which they were
    /// polled. An item is sent, and the next begins, only when all of its packets have.
    pub fn handle_sent(&mut self, count: usize) {
        self.background.handle_sent(count as u64);
        self.advance();
    }

    /// The next event, if there is one.
    pub fn poll_event(&mut self) -> Option<SendEvent> {
        self.outbox.pop()
    }

    /// When to call [`Self::handle_timeout`], if nothing else happens first. It is zero while
    /// events are waiting, so that a driver never sleeps on them. A heartbeat or a tunnel has
    /// packets at such times, so poll for those next, or wait until the link has room for them.
    pub fn poll_timeout(&self) -> Option<Duration> {
        if !self.outbox.is_empty() {
            return Some(Duration::ZERO);
        }
        let (objects, next_packet) = (&self.background.objects, self.background.next_packet());
        let timeouts = match &self.flows {
            Some(flows) => [
                flows.poll_timeout(!objects.is_idle()),
                next_packet.map(|due| due.max(flows.free_for_item())),
            ],
            None => [self.stream.as_ref().and_then(LiveSender::poll_timeout), next_packet],
        };
        timeouts.into_iter().flatten().chain(objects.poll_timeout()).min()
    }

    /// Lets time pass, which closes a stream's window or a bundle.
    pub fn handle_timeout(&mut self, now: Duration) {
        self.background.objects.handle_timeout(now);
        self.advance();
        if let Some(stream) = &mut self.stream {
            stream.handle_timeout(now, &mut self.outbox);
        }
        if let Some(flows) = &mut self.flows {
            flows.handle_timeout(now, &mut self.outbox);
        }
    }

    /// Whether it could start at once on another item, or on more of its stream. It takes them
    /// regardless, but a driver that can wait for this keeps little in memory. Under a delay, it
    /// speaks of items alone: see [`Self::wants_stream`].
    pub fn wants_input(&self) -> bool {
        let stream_is_behind = self.stream.as_ref().is_some_and(LiveSender::is_behind);
        !self.is_finishing && !stream_is_behind && self.background.objects.wants_item()
    }

    /// Says that there are no more items, and that the stream has ended. All that was given is
    /// still sent, and the tunnel's connections that have not ended are then reset.
    pub fn finish(&mut self, now: Duration) {
        self.is_finishing = true;
        self.background.objects.finish();
        self.background.tunnel.iter_mut().for_each(|tunnel| tunnel.transmitter.end_all());
        self.advance();
        if let Some(stream) = &mut self.stream {
            stream.finish(now, &mut self.outbox);
        }
        if let Some(flows) = &mut self.flows {
            flows.finish(now, &mut self.outbox);
        }
    }

    /// Gives up, as on a signal. Call it when the link has stopped, after the last
    /// [`Self::handle_sent`]: how far the item on the air really got is then saved, and no other
    /// item is begun. A stream's last window can still be polled, unless it is under a delay.
    pub fn stop(&mut self, now: Duration) {
        self.is_finishing = true;
        if let bytes @ 1.. = self.background.stop() {
            self.outbox.warn(SendWarning::TunnelBytesDropped(bytes));
        }
        if let Some(stream) = &mut self.stream {
            stream.stop(now, &mut self.outbox);
        }
        if let Some(flows) = &mut self.flows {
            flows.stop(&mut self.outbox);
        }
        self.advance();
    }

    /// Whether it has finished or stopped, and has no more packets, events or jobs to wait for.
    pub fn is_done(&self) -> bool {
        let stream_is_done = self.stream.as_ref().is_none_or(LiveSender::is_done)
            && self.flows.as_ref().is_none_or(Flows::is_done);
        self.is_finishing && self.outbox.is_empty() && stream_is_done && self.background.is_idle()
    }

    /// Whether the ledger notes this version of an item as sent in full. It reads the storage.
    #[doc(hidden)]
    pub fn was_sent(&self, item: &Item) -> io::Result<bool> {
        let noted = self.ledger.read()?.marks;
        Ok(item.ledger_marks()?.iter().all(|mark| noted.contains(mark)))
    }

    /// Says which of the `present` files the ledger notes as sent, and makes it forget all others.
    /// Call it before any item is submitted. It rewrites the ledger in the storage.
    #[doc(hidden)]
    pub fn retain_sent(
        &mut self,
        present: impl IntoIterator<Item = LedgerMark>,
    ) -> io::Result<HashSet<LedgerMark>> {
        let kept = self.ledger.retain(present)?;
        if kept.damaged_bytes > 0 {
            self.outbox.warn(SendWarning::DamagedLedger(kept.damaged_bytes));
        }
        Ok(kept.marks)
    }

    fn advance(&mut self) {
        self.background.objects.advance(&self.reports, &mut self.outbox);
    }
}

impl fmt::Debug for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender").field("is_done", &self.is_done()).finish_non_exhaustive()
    }
}

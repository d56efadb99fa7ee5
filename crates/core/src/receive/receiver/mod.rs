//! The receiver's verbs.

mod steps;

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use cliffless_channel::derive_seed;
use cliffless_protocol::catalogue::Entry;
use cliffless_protocol::loss::Loss;
use cliffless_protocol::prsb::{CpuLimits, Governor, Simulated};
use cliffless_protocol::tunnel::TunnelAssembler;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Map, ObjectKey, Prefix};

use super::accounts::Accounts;
use super::catalogue::Catalogue;
use super::decryption::Decryption;
use super::delivery::DeliveryQueue;
use super::dispatch::Dispatcher;
use super::event::ReceiveLog;
use super::feedback::FeedbackReporter;
use super::front_end::FrontEnd;
use super::heartbeat::Heartbeat;
use super::holdings::Survey;
use super::job::ReceiveOutcome;
use super::live::Live;
use super::objects::{Objects, Origin};
use super::replays::ReplayGuard;
use super::spool::{Receipt, Receipts, Spool};
use super::station::Station;
use super::{
    Destination, ReceiveCounts, ReceiveError, ReceiveEvent, ReceiveJobResult, ReceiveSettings,
    ReceiveSetupError, ReceiveWarning, Sighted, StationCounts, StreamOutput,
};
use crate::storage::{MemoryStorage, Storage};

/// Receives pictures, files and streams. It has no socket, thread or clock: a driver gives it bytes
/// and the time, runs its jobs, and acts on its events.
///
/// After any other call, take events from [`poll_event`](Self::poll_event) until there is none. Then
/// wait for input, for a job's result, or until [`poll_timeout`](Self::poll_timeout). Times count
/// from any start that the driver likes.
pub struct Receiver {
    governor: Governor,
    /// Each new station gets a copy of these two.
    front_end: FrontEnd,
    decryption: Decryption,
    stations: BTreeMap<usize, Station>,
    parts: Dispatcher,
    /// What an earlier receiver left undelivered in the storage, and this one has yet to take up.
    interrupted: VecDeque<ObjectKey>,
    /// The latest time that it has been given.
    now: Duration,
    phase: ReceivePhase,
}

enum ReceivePhase {
    Running,
    /// With the first failure of the storage since, which there is no time left to make up for.
    Finishing(Result<(), ReceiveError>),
    Finished,
}

impl Receiver {
    /// Starts a receiver, which takes up whatever an earlier one left in durable `storage`.
    ///
    /// The `seed` picks the ids of objects that come with the compact header, so give each receiver
    /// another. Nothing else may use the storage meanwhile.
    pub fn new(
        settings: ReceiveSettings,
        seed: u64,
        storage: Arc<dyn Storage>,
        destination: Arc<dyn Destination>,
    ) -> Result<Self, ReceiveSetupError> {
        Self::start(settings, derive_seed(seed, 0) as u32, storage, Some(destination))
    }

    /// A receiver for tools, which checks files and keeps nothing. It decodes no picture, and
    /// gives only [`ReceiveEvent::Recovered`] for them.
    #[doc(hidden)]
    pub fn observer(settings: ReceiveSettings) -> Result<Self, ReceiveSetupError> {
        Self::start(settings, 0, Arc::new(MemoryStorage::new()), None)
    }

    fn start(
        settings: ReceiveSettings,
        first_id: u32,
        storage: Arc<dyn Storage>,
        destination: Option<Arc<dyn Destination>>,
    ) -> Result<Self, ReceiveSetupError> {
        settings.check()?;
        let framing = settings.framing()?;
        let governor = governor(&settings);
        let front_end = FrontEnd::new(&settings, &framing, &governor)?;
        let mut log = ReceiveLog::default();
        let catalogue = Catalogue::open(&storage, &mut log);
        let mut deliveries = DeliveryQueue::new(&settings, &governor, &storage, destination)?;
        let accounts = open_accounts(&settings, &storage, &mut deliveries, &mut log);
        let spool = Spool::open(storage, settings.spool_size - settings.history_size())?;
        let interrupted = spool.interrupted().collect();
        let unfinished = spool.keys().map(|key| key.id).collect();
        let replays = match settings.key {
            Some(_) => Some(ReplayGuard::open(spool.storage(), unfinished, &mut log)?),
            None => None,
        };
        let mut objects = Objects::new(&settings, &governor, spool, first_id);
        objects.lead = deliveries.lead();
        let reporter = |interval| FeedbackReporter::new(framing.clone(), interval);
        let parts = Dispatcher {
            objects,
            catalogue,
            accounts,
            heartbeat: Heartbeat::new(&settings),
            tunnel: settings.tunnel.then(TunnelAssembler::default),
            deliveries,
            live: settings.streams.then(|| Live::new(&settings, &governor)),
            feedback: settings.feedback_interval.map(reporter),
            replays,
            framing,
            log,
        };
        Ok(Self {
            governor,
            front_end,
            decryption: Decryption::new(&settings),
            stations: BTreeMap::new(),
            parts,
            interrupted,
            now: Duration::ZERO,
            phase: ReceivePhase::Running,
        })
    }

    /// Takes what a link heard at `now`. Padding, damage and other traffic do no harm.
    ///
    /// Each link has its own `station`, a number of the driver's choice. `framed` says that the
    /// bytes are one datagram or frame, and not just the next piece of a stream of bytes.
    pub fn handle_input(&mut self, now: Duration, station: usize, bytes: &[u8], framed: bool) {
        self.observe_input(now, Origin { station, callsign: None }, bytes, framed, |_| {});
    }

    /// As [`handle_input`](Self::handle_input), and shows what became of each packet.
    #[doc(hidden)]
    pub fn observe_input(
        &mut self,
        now: Duration,
        origin: Origin,
        bytes: &[u8],
        framed: bool,
        mut observe: impl FnMut(Sighted<'_>),
    ) {
        if !matches!(self.phase, ReceivePhase::Running) {
            return self.parts.log.warn(ReceiveWarning::InputAfterFinish(bytes.len()));
        }
        self.handle_timeout(now);
        let parts = &mut self.parts;
        let new = || {
            Station::new(
                self.front_end.clone(),
                self.decryption.clone(),
                parts.framing.header(),
                now,
            )
        };
        let link = self.stations.entry(origin.station).or_insert_with(new);
        link.push(now, origin.callsign, bytes, framed, |found, nonce| {
            observe(parts.dispatch(now, origin, found, nonce))
        });
    }

    /// Says that it is `now`, and that all input heard until then has been given.
    pub fn handle_timeout(&mut self, now: Duration) {
        self.now = self.now.max(now);
        self.parts.heartbeat.handle_timeout(now);
        self.stations.values_mut().for_each(|station| station.handle_timeout(now));
    }

    /// Takes the result of one of its jobs. That of another receiver's job changes nothing.
    pub fn handle_result(&mut self, result: ReceiveJobResult) {
        let Dispatcher { objects, deliveries, live, feedback, replays, log, .. } = &mut self.parts;
        let Some(outcome) = result.open(&log.owner) else { return };
        let mut settled = None;
        match outcome {
            ReceiveOutcome::Block(result) => objects.handle_block(self.now, result),
            ReceiveOutcome::Hash(result) => {
                if let Err(error) = objects.spool.handle_hash(result) {
                    log.warn(ReceiveWarning::Disk(error));
                }
            }
            ReceiveOutcome::Prefix(result) => {
                settled = deliveries.handle_prefix(self.now, *result, objects, log);
                objects.lead = deliveries.lead();
            }
            ReceiveOutcome::Amendment(result) => {
                deliveries.handle_amendment(self.now, *result, objects, log);
            }
            ReceiveOutcome::File(result) => {
                settled = deliveries.handle_file(self.now, *result, objects, log);
            }
            ReceiveOutcome::Frame(result) => {
                if let Some(live) = live {
                    live.handle_frame(result, log);
                }
            }
        }
        if let Some(id) = settled {
            feedback.iter_mut().for_each(|feedback| feedback.finished(id));
            replays.iter_mut().for_each(|replays| replays.settle(id, log));
        }
    }

    /// Says that the player had no room for an output, which then does not count as passed on.
    #[doc(hidden)]
    pub fn handle_unplayed(&mut self, output: &StreamOutput) {
        self.parts.live.iter_mut().for_each(|live| live.handle_unplayed(output));
    }

    /// Says that a tunnel's connection could not be passed on. It gives no more events, and the rest
    /// of its bytes are dropped.
    pub fn abandon_connection(&mut self, id: Id) {
        self.parts.tunnel.iter_mut().for_each(|tunnel| tunnel.abandon(id));
    }

    /// Stops waiting for more packets of any object, and delivers what each has. More may still come.
    pub fn flush(&mut self, now: Duration) {
        self.handle_timeout(now);
        self.stations.values_mut().for_each(Station::flush);
        while let Some(key) = self.interrupted.pop_front() {
            self.parts.objects.recall(self.now, key);
        }
        self.parts.objects.flush(self.now);
    }

    /// The same for streams and video, at the end of one recording among several.
    #[doc(hidden)]
    pub fn flush_streams(&mut self) {
        self.parts.live.iter_mut().for_each(Live::finish);
    }

    /// Says that the input has ended, so that any more is dropped with a warning. Go on with events
    /// and jobs until [`ReceiveEvent::Finished`].
    pub fn finish(&mut self, now: Duration) {
        if matches!(self.phase, ReceivePhase::Running) {
            self.phase = ReceivePhase::Finishing(Ok(()));
            self.stations.values_mut().for_each(Station::finish);
            self.flush_streams();
            self.parts.tunnel.iter_mut().for_each(TunnelAssembler::finish);
            self.parts.deliveries.finish();
            self.flush(now);
        }
    }

    /// Does what the input and the time allow, and gives the next event.
    pub fn poll_event(&mut self) -> Option<ReceiveEvent> {
        while self.parts.log.events.is_empty() && self.step() {}
        let event = self.parts.log.events.pop_front()?;
        if let ReceiveEvent::Delivered(delivered) = &event {
            self.parts.accounts.handle_delivery(self.now, delivered);
        }
        Some(event)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if nothing happens first.
    pub fn poll_timeout(&self) -> Option<Duration> {
        let Dispatcher { objects, deliveries, live, feedback, .. } = &self.parts;
        if !matches!(self.phase, ReceivePhase::Running) {
            return None;
        }
        let report = feedback.as_ref().and_then(|feedback| feedback.poll_timeout(self.loss()));
        let output = live.as_ref().and_then(|live| live.poll_timeout(self.now));
        let gap = self.stations.values().filter_map(|it| it.meter().poll_timeout()).min();
        let Dispatcher { heartbeat, tunnel, log, .. } = &self.parts;
        let review = self.next_review();
        let silences =
            [heartbeat.poll_timeout(log), tunnel.as_ref().and_then(|it| it.poll_timeout())];
        [objects.poll_timeout(), deliveries.poll_timeout(), report, output, gap, review]
            .into_iter()
            .chain(silences)
            .flatten()
            .min()
    }

    /// Whether so much waits for jobs that the driver should give results before more input. If it
    /// does not, the receiver drops packets with a warning rather than grow without bound.
    pub fn is_backlogged(&self) -> bool {
        self.parts.deliveries.is_full() || self.parts.live.as_ref().is_some_and(Live::is_backlogged)
    }

    /// The totals since its start. None falls until [`finish`](Self::finish), which takes back any
    /// packets that were counted as lost and came after all.
    pub fn counts(&self) -> ReceiveCounts {
        let Dispatcher { objects, live, tunnel, log, .. } = &self.parts;
        let mut counts = ReceiveCounts {
            open_objects: objects.count(),
            held_bytes: objects.memory(),
            live: live.as_ref().map(Live::counts).unwrap_or_default(),
            ..log.counts
        };
        counts.tunnel.dropped_bytes = tunnel.as_ref().map_or(0, TunnelAssembler::dropped_bytes);
        self.stations.values().for_each(|station| station.add_to(&mut counts));
        counts
    }

    /// The totals of one station.
    pub fn station_counts(&self, station: usize) -> StationCounts {
        self.stations.get(&station).map(Station::counts).unwrap_or_default()
    }

    /// What decides which repairs run, and counts the deadlines kept.
    #[doc(hidden)]
    pub fn governor(&self) -> &Governor {
        &self.governor
    }

    /// The object that got the last useful packet. It may be finished by now.
    #[doc(hidden)]
    pub fn latest(&self) -> Option<ObjectKey> {
        self.parts.objects.latest()
    }

    /// The packets and the prefix of an unfinished embedded object.
    #[doc(hidden)]
    pub fn progress(&self, key: ObjectKey) -> Option<(&Map, Option<Prefix>)> {
        self.parts.objects.progress(key)
    }

    /// What a sender's catalogue says of one transmission.
    #[doc(hidden)]
    pub fn catalogue_entry(&self, id: Id) -> Option<&Entry> {
        self.parts.catalogue.entry(id)
    }

    /// The distinct packets of an unfinished object, while it is in memory.
    #[doc(hidden)]
    pub fn packets_of(&self, key: ObjectKey) -> Option<u64> {
        self.parts.objects.packets_of(key)
    }

    /// What lists the objects that it has kept, from any thread and while it runs.
    #[doc(hidden)]
    pub fn survey(&self) -> Survey {
        let storage = self.parts.objects.spool.storage().clone();
        Survey::new(storage, self.parts.deliveries.records.clone())
    }

    fn loss(&self) -> Loss {
        self.stations.values().fold(Loss::default(), |sum, station| sum + station.meter().settled())
    }
}

/// The accounts, settled with what an earlier receiver delivered after it last saved them.
fn open_accounts(
    settings: &ReceiveSettings,
    storage: &Arc<dyn Storage>,
    deliveries: &mut DeliveryQueue,
    log: &mut ReceiveLog,
) -> Accounts {
    let mut receipts = Vec::new();
    match storage.is_durable().then(|| Receipts::read(&**storage)) {
        Some(Ok(row)) => receipts = row.values,
        Some(Err(error)) => log.warn(ReceiveWarning::Disk(error)),
        None => {}
    }
    let pictures = deliveries.records.iter().flat_map(|records| records.versions().into_keys());
    let delivered = pictures.chain(receipts.iter().map(Receipt::id));
    let accounts = Accounts::open(settings, storage, delivered, log);
    deliveries.take_up_versions(&receipts, &accounts.sending_order());
    accounts
}

fn governor(settings: &ReceiveSettings) -> Governor {
    let Some(processor) = settings.processor.clone() else {
        let unlimited = CpuLimits { cpu_share: None, bypass: false };
        return Governor::new(unlimited, Arc::new(Simulated::new(0.0)));
    };
    let bypass = settings.bypass && !settings.replay;
    let governor = Governor::new(CpuLimits { cpu_share: settings.cpu_share, bypass }, processor);
    governor.warm_up();
    governor
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("counts", &self.counts()).finish_non_exhaustive()
    }
}

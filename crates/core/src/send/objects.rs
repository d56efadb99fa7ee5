//! The order in which items go: each in its turn, and then round and round if repair is forever.
//!
//! ```text
//! waiting ─▶ a job prepares it ─▶ prepared ─▶ its turn on the air ─▶ sent
//!                                                ▲        │
//!                                                carousel ◀
//! ```
//!
//! The next item is prepared while the last is on the air. Small files may be prepared together,
//! as one bundle, and a catalogue may list each object as its turn begins.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::wire::Ids;

use super::batch::PacketBatch;
use super::catalogue::{Announcer, QueueActivity};
use super::error::{ItemError, SendSettingsError};
use super::event::{Outbox, SendEvent};
use super::feedback::Reports;
use super::item::Item;
use super::job::{SendOutcome, SendWork};
use super::notice::SendWarning;
use super::outgoing::Outgoing;
use super::prepare::{BundleOrder, PrepareOrder, PreparedBundle, Preparer, WaitingItem};
use super::queue::ItemQueue;
use super::report::FailedItem;
use super::settings::SendSettings;
use super::state::{NoteSent, history};
use super::turn::{Ending, Turn, TurnLimits};
use super::waiting::{NextWork, WaitingItems};
use crate::storage::Storage;

/// The most items that are coded before their turn.
const MOST_PREPARED: usize = 2;

pub(super) struct SendQueue {
    limits: TurnLimits,
    sends_once: bool,
    ids: Ids,
    announcer: Option<Announcer>,
    /// Only storage that outlives the sender.
    storage: Option<Arc<dyn Storage>>,
    waiting: WaitingItems,
    /// It is away while a job prepares an item.
    preparer: Option<Box<Preparer>>,
    /// A failure keeps its place, so that events come in the order of the items.
    prepared: VecDeque<Result<Box<Outgoing>, FailedItem>>,
    on_air: Option<Turn<Outgoing>>,
    carousel: VecDeque<Box<Outgoing>>,
    /// Jobs that are writing to the ledger.
    unfinished_notes: usize,
    is_finishing: bool,
    is_stopped: bool,
}

impl SendQueue {
    pub fn new(
        settings: &SendSettings,
        mut preparer: Preparer,
        mut ids: Ids,
        outbox: &mut Outbox,
    ) -> Result<Self, SendSettingsError> {
        let (storage, mut announcer) = (preparer.durable_state(), None);
        if settings.lists_files() {
            let earlier =
                storage.as_deref().map_or(Vec::new(), |it| earlier_catalogues(it, outbox));
            announcer = Some(Announcer::new(settings, ids.take(), earlier)?);
        }
        preparer.next_listed = announcer.as_ref().map(Announcer::first_id);
        Ok(Self {
            limits: TurnLimits::new(settings),
            sends_once: settings.send_once,
            ids,
            announcer,
            storage,
            waiting: WaitingItems::new(settings.bundle),
            preparer: Some(Box::new(preparer)),
            prepared: VecDeque::new(),
            on_air: None,
            carousel: VecDeque::new(),
            unfinished_notes: 0,
            is_finishing: false,
            is_stopped: false,
        })
    }

    fn activity(&self) -> QueueActivity {
        let is_busy = self.on_air.is_some()
            || !self.waiting.is_empty()
            || self.preparer.is_none()
            || !self.prepared.is_empty()
            || !self.carousel.is_empty();
        match (is_busy, self.is_finishing) {
            (true, _) => QueueActivity::Busy,
            (false, false) => QueueActivity::Idle,
            (false, true) => QueueActivity::Finished,
        }
    }

    fn prepare_next(&mut self, reports: &Reports, outbox: &mut Outbox) {
        if self.is_stopped || self.prepared.len() >= MOST_PREPARED || self.preparer.is_none() {
            return;
        }
        let Some(next) = self.waiting.take() else { return };
        let (preparer, reported) = (self.preparer.take().expect("it is here"), reports.channel());
        outbox.start(match next {
            NextWork::Item(WaitingItem { number, item, .. }) => SendWork::Prepare(
                preparer,
                PrepareOrder { item, number, id: self.ids.take(), reported },
            ),
            NextWork::Bundle(waiting) => {
                SendWork::PrepareBundle(preparer, BundleOrder { waiting, reported })
            }
        });
    }

    fn begin_turn(&mut self, mut object: Box<Outgoing>, outbox: &mut Outbox) {
        let announcement = object.announcement.take();
        if let Some(announcer) = &mut self.announcer
            && announcement.is_some()
            && !object.entries.is_empty()
        {
            announcer.begin(&object.entries, object.run_length(), object.inner.as_ref());
        }
        if object.is_run_over() {
            if self.sends_once && !self.limits.is_carousel {
                // An earlier sender sent it all, and ended before it could note that.
                return self.retire(*object, outbox);
            }
            object.next_run();
        }
        let is_first = announcement.is_some();
        if let Some(mut sending) = announcement {
            sending.packets = object.run_length() - object.run.sent;
            let events = object.announce(*sending).into_iter();
            events.for_each(|sending| outbox.push(SendEvent::Sending(sending.into())));
        }
        self.on_air = Some(Turn::new(object, is_first, self.limits));
    }

    fn end_turn(&mut self, turn: Turn<Outgoing>, ending: Ending, outbox: &mut Outbox) {
        let Turn { run: mut object, is_first, packets_sent, .. } = turn;
        let confirmed = match ending {
            Ending::Sent => false,
            Ending::Confirmed => true,
            Ending::Stopped => return,
            Ending::Failed(error) => {
                // It has been listed, so the receiver is to report it, but it was not sent in full.
                let item = object.item.clone();
                object.note = None;
                self.retire(*object, outbox);
                return outbox.push(SendEvent::Failed(FailedItem { item, error }));
            }
        };
        let goes_round = self.limits.is_carousel && !confirmed;
        if is_first || !goes_round {
            let sent = object.report_sent(packets_sent, confirmed);
            sent.into_iter().for_each(|sent| outbox.push(SendEvent::Sent(sent)));
        }
        if goes_round {
            // A lone file keeps its blocks in memory, and several take turns with them.
            if let Some(previous) = self.carousel.back_mut() {
                previous.rest();
            }
            self.carousel.push_back(object);
        } else {
            self.retire(*object, outbox);
        }
    }

    /// Lets go of an object that will have no more turns.
    fn retire(&mut self, Outgoing { mut note, entries, .. }: Outgoing, outbox: &mut Outbox) {
        // A carousel's objects end in any order, so its catalogue never says that one has.
        if let Some(announcer) = self.announcer.as_mut().filter(|_| !self.limits.is_carousel)
            && !entries.is_empty()
        {
            announcer.finish();
            if self.storage.is_some() {
                let (storage, pages) = (self.storage.clone(), announcer.pages_to_store(&entries));
                note = Some(NoteSent { storage, pages, ..note.unwrap_or_default() });
            }
        }
        if let Some(note) = note {
            self.unfinished_notes += 1;
            outbox.start(SendWork::NoteSent(note));
        }
    }
}

fn earlier_catalogues(
    storage: &dyn Storage,
    outbox: &mut Outbox,
) -> Vec<history::EarlierCatalogue> {
    let history = history::load(storage).unwrap_or_else(|error| {
        outbox.warn(SendWarning::NoHistory(error));
        history::History::default()
    });
    if history.damaged_bytes > 0 {
        let cause = format!("{} of its bytes are damaged", history.damaged_bytes);
        outbox.warn(SendWarning::NoHistory(std::io::Error::other(cause)));
    }
    history.catalogues
}

impl ItemQueue for SendQueue {
    fn submit(&mut self, item: Item) -> u64 {
        let number = self.waiting.push(item);
        if self.is_finishing {
            self.waiting.stop_gathering();
        }
        number
    }

    fn finish(&mut self) {
        self.is_finishing = true;
        self.waiting.stop_gathering();
    }

    fn wants_item(&self) -> bool {
        let has_room = self.preparer.is_some() && self.prepared.len() < MOST_PREPARED;
        self.waiting.is_empty() && has_room || self.waiting.wants_company()
    }

    fn is_idle(&self) -> bool {
        let has_listed_all =
            !self.is_finishing || self.announcer.as_ref().is_none_or(Announcer::has_ended);
        let has_more = self.activity() == QueueActivity::Busy || !has_listed_all;
        self.on_air.is_none() && self.unfinished_notes == 0 && (self.is_stopped || !has_more)
    }

    fn handle_outcome(&mut self, outcome: SendOutcome) {
        match (outcome, &mut self.on_air) {
            (SendOutcome::Prepared(preparer, prepared), _) => {
                self.preparer = Some(preparer);
                self.prepared.push_back(prepared);
            }
            (SendOutcome::BundlePrepared(preparer, PreparedBundle { object, left }), _) => {
                self.preparer = Some(preparer);
                self.prepared.extend(object.map(Ok));
                self.waiting.put_back(left);
            }
            (SendOutcome::ProgressSaved(saved), Some(turn)) => {
                turn.handle_outcome(saved.map_err(ItemError::Save))
            }
            (SendOutcome::BlocksLoaded(maker, loaded), Some(turn)) => {
                turn.run.maker = maker;
                turn.handle_outcome(loaded.map_err(ItemError::Read));
            }
            (SendOutcome::Noted, _) => self.unfinished_notes -= 1,
            _ => {}
        }
    }

    fn handle_sent(&mut self, packets: u64) {
        if let Some(turn) = &mut self.on_air {
            turn.handle_sent(packets);
        }
    }

    fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch> {
        let batch = self.on_air.as_mut()?.poll_transmit(now)?;
        self.announcer.iter_mut().for_each(|it| it.count_item_packets(batch.len() as u64));
        Some(batch)
    }

    fn poll_catalogue(&mut self, now: Duration) -> Option<PacketBatch> {
        let activity = self.activity();
        self.announcer.as_mut().filter(|_| !self.is_stopped)?.poll_transmit(now, activity)
    }

    fn catalogue_timeout(&self) -> Option<Duration> {
        self.announcer.as_ref().filter(|_| !self.is_stopped)?.poll_timeout(self.activity())
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.waiting.poll_timeout()
    }

    fn handle_timeout(&mut self, now: Duration) {
        self.waiting.handle_timeout(now);
    }

    fn stop(&mut self) {
        self.is_stopped = true;
        if let Some(turn) = &mut self.on_air {
            turn.stop();
        }
    }

    fn advance(&mut self, reports: &Reports, outbox: &mut Outbox) {
        loop {
            if let Some(turn) = &mut self.on_air {
                let Some(ending) = turn.advance(reports, outbox) else { break };
                let turn = self.on_air.take().expect("a turn has just ended");
                self.end_turn(turn, ending, outbox);
            } else if self.is_stopped {
                break;
            } else {
                // A new item goes before the carousel's next.
                match self.prepared.pop_front().or_else(|| self.carousel.pop_front().map(Ok)) {
                    Some(Ok(object)) => self.begin_turn(object, outbox),
                    Some(Err(failed)) => outbox.push(SendEvent::Failed(failed)),
                    None => break,
                }
            }
        }
        self.prepare_next(reports, outbox);
    }
}

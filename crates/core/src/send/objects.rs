//! The order in which items go: each in its turn, and then round and round if repair is forever.
//!
//! ```text
//! waiting ─▶ a job prepares it ─▶ prepared ─▶ its turn on the air ─▶ sent
//!                                                ▲        │
//!                                                carousel ◀
//! ```
//!
//! The next item is prepared while the last is on the air.

use std::collections::VecDeque;
use std::time::Duration;

use super::batch::PacketBatch;
use super::error::ItemError;
use super::event::{Outbox, SendEvent};
use super::feedback::Reports;
use super::ids::Ids;
use super::item::Item;
use super::job::{SendOutcome, SendWork};
use super::outgoing::Outgoing;
use super::prepare::{PrepareOrder, Preparer};
use super::queue::ItemQueue;
use super::report::{FailedItem, Sent};
use super::settings::SendSettings;
use super::turn::{Ending, Turn, TurnLimits};

/// The most items that are coded before their turn.
const MOST_PREPARED: usize = 2;

pub(super) struct SendQueue {
    limits: TurnLimits,
    sends_once: bool,
    ids: Ids,
    submitted: u64,
    /// The last of the submitted items, which no job has taken yet.
    waiting: VecDeque<Item>,
    /// It is away while a job prepares an item.
    preparer: Option<Box<Preparer>>,
    /// A failure keeps its place, so that events come in the order of the items.
    prepared: VecDeque<Result<Box<Outgoing>, FailedItem>>,
    on_air: Option<Turn<Outgoing>>,
    carousel: VecDeque<Box<Outgoing>>,
    /// Jobs that are writing to the ledger.
    unfinished_notes: usize,
    is_stopped: bool,
}

impl SendQueue {
    pub fn new(settings: &SendSettings, preparer: Preparer, ids: Ids) -> Self {
        Self {
            limits: TurnLimits::new(settings),
            sends_once: settings.send_once,
            ids,
            submitted: 0,
            waiting: VecDeque::new(),
            preparer: Some(Box::new(preparer)),
            prepared: VecDeque::new(),
            on_air: None,
            carousel: VecDeque::new(),
            unfinished_notes: 0,
            is_stopped: false,
        }
    }

    fn prepare_next(&mut self, reports: &Reports, outbox: &mut Outbox) {
        let number = self.submitted - self.waiting.len() as u64;
        if !self.is_stopped
            && self.prepared.len() < MOST_PREPARED
            && let Some(preparer) = self.preparer.take_if(|_| !self.waiting.is_empty())
            && let Some(item) = self.waiting.pop_front()
        {
            let order =
                PrepareOrder { item, number, id: self.ids.take(), reported: reports.channel() };
            outbox.start(SendWork::Prepare(preparer, order));
        }
    }

    fn begin_turn(&mut self, mut object: Box<Outgoing>, outbox: &mut Outbox) {
        let announcement = object.announcement.take();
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
            outbox.push(SendEvent::Sending(sending));
        }
        self.on_air = Some(Turn::new(object, is_first, self.limits));
    }

    fn end_turn(&mut self, turn: Turn<Outgoing>, ending: Ending, outbox: &mut Outbox) {
        let Turn { run: object, is_first, packets_sent, .. } = turn;
        let confirmed = match ending {
            Ending::Sent => false,
            Ending::Confirmed => true,
            Ending::Stopped => return,
            Ending::Failed(error) => {
                return outbox.push(SendEvent::Failed(FailedItem { item: object.item, error }));
            }
        };
        let goes_round = self.limits.is_carousel && !confirmed;
        if is_first || !goes_round {
            let (item, id) = (object.item.clone(), object.id);
            outbox.push(SendEvent::Sent(Sent { item, id, packets: packets_sent, confirmed }));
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

    /// Lets go of an object that has been sent in full.
    fn retire(&mut self, object: Outgoing, outbox: &mut Outbox) {
        if let Some(note) = object.note {
            self.unfinished_notes += 1;
            outbox.start(SendWork::NoteSent(note));
        }
    }
}

impl ItemQueue for SendQueue {
    fn submit(&mut self, item: Item) -> u64 {
        self.waiting.push_back(item);
        self.submitted += 1;
        self.submitted - 1
    }

    fn wants_item(&self) -> bool {
        self.waiting.is_empty() && self.preparer.is_some() && self.prepared.len() < MOST_PREPARED
    }

    fn is_idle(&self) -> bool {
        let has_more = !self.waiting.is_empty()
            || self.preparer.is_none()
            || !self.prepared.is_empty()
            || !self.carousel.is_empty();
        self.on_air.is_none() && self.unfinished_notes == 0 && (self.is_stopped || !has_more)
    }

    fn handle_outcome(&mut self, outcome: SendOutcome) {
        match (outcome, &mut self.on_air) {
            (SendOutcome::Prepared(preparer, prepared), _) => {
                self.preparer = Some(preparer);
                self.prepared.push_back(prepared);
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
        self.on_air.as_mut()?.poll_transmit(now)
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

//! Passes: many items share a length of time, so that a fade or an early end costs each a little.
//!
//! ```text
//! gathered ─ release ─▶ a job prepares them all ─▶ the pass on the air ─▶ sent
//!     ▲                                                   │
//!     └─────── a watcher's items that have more to send ──┘
//! ```

mod interleaving;
mod packets;

use std::time::Duration;
use std::{io, mem};

pub(super) use packets::{CataloguePages, Member, Pass};

use cliffless_protocol::wire::Ids;

use super::batch::PacketBatch;
use super::error::ItemError;
use super::event::{Outbox, SendEvent};
use super::feedback::Reports;
use super::item::Item;
use super::job::{SendOutcome, SendWork};
use super::prepare::{PassOrder, PassPreparer, PreparedPass, Preparer};
use super::queue::ItemQueue;
use super::report::{FailedItem, Sent};
use super::settings::SendSettings;
use super::state::NoteSent;
use super::turn::{Ending, Turn, TurnLimits};

/// An item, and the number that it was given when it was submitted.
pub(super) type NumberedItem = (u64, Item);

/// What is to be done when a pass has been sent.
#[derive(Default)]
pub(super) struct AfterPass {
    /// The items that go on in the next one.
    pub unfinished: Vec<NumberedItem>,
    /// Those that have now been sent in full.
    pub notes: Vec<NoteSent>,
}

pub(super) struct PassQueue {
    limits: TurnLimits,
    submitted: u64,
    /// The items that wait for others to share their pass.
    gathered: Vec<NumberedItem>,
    /// Those of the next pass.
    released: Vec<NumberedItem>,
    /// It is away while a job prepares a pass.
    preparer: Option<Box<PassPreparer>>,
    prepared: Option<Box<PreparedPass>>,
    on_air: Option<(Turn<Pass>, AfterPass)>,
    /// Jobs that are writing to the ledger.
    unfinished_notes: usize,
    is_stopped: bool,
}

impl PassQueue {
    pub fn new(settings: &SendSettings, preparer: Preparer, ids: Ids) -> Self {
        Self {
            limits: TurnLimits::new(settings),
            submitted: 0,
            gathered: Vec::new(),
            released: Vec::new(),
            preparer: Some(Box::new(PassPreparer { preparer, ids })),
            prepared: None,
            on_air: None,
            unfinished_notes: 0,
            is_stopped: false,
        }
    }

    fn begin(&mut self, PreparedPass { pass, failed, after }: PreparedPass, outbox: &mut Outbox) {
        failed.into_iter().for_each(|failed| outbox.push(SendEvent::Failed(failed)));
        let Some(mut pass) = pass else { return self.follow_up(after, outbox) };
        for member in &mut pass.members {
            if let Some(mut sending) = member.object.announcement.take() {
                sending.packets = member.packets;
                outbox.push(SendEvent::Sending(sending));
            }
        }
        self.on_air = Some((Turn::new(Box::new(pass), true, self.limits), after));
    }

    fn end(&mut self, pass: Pass, ending: Ending, mut after: AfterPass, outbox: &mut Outbox) {
        if matches!(ending, Ending::Stopped) {
            return;
        }
        for Member { object, packets, failure, .. } in pass.members {
            let error = match &ending {
                Ending::Failed(error) => Some(ItemError::Save(io::Error::other(error.to_string()))),
                _ => failure.map(|(_, error)| ItemError::Read(error)),
            };
            let (item, id) = (object.item, object.id);
            if let Some(error) = error {
                after.unfinished.retain(|&(number, _)| number != item.number);
                after.notes.retain(|note| !note.is_of(item.number));
                outbox.push(SendEvent::Failed(FailedItem { item, error }));
            } else {
                outbox.push(SendEvent::Sent(Sent { item, id, packets, confirmed: false }));
            }
        }
        self.follow_up(after, outbox);
    }

    fn follow_up(&mut self, AfterPass { unfinished, notes }: AfterPass, outbox: &mut Outbox) {
        self.released.splice(..0, unfinished);
        self.unfinished_notes += notes.len();
        notes.into_iter().for_each(|note| outbox.start(SendWork::NoteSent(note)));
    }
}

impl ItemQueue for PassQueue {
    fn submit(&mut self, item: Item) -> u64 {
        self.gathered.push((self.submitted, item));
        self.submitted += 1;
        self.submitted - 1
    }

    fn release(&mut self) {
        self.released.append(&mut self.gathered);
    }

    fn wants_item(&self) -> bool {
        true
    }

    fn is_idle(&self) -> bool {
        let has_more =
            !self.gathered.is_empty() || !self.released.is_empty() || self.preparer.is_none();
        self.on_air.is_none() && self.unfinished_notes == 0 && (self.is_stopped || !has_more)
    }

    fn handle_outcome(&mut self, outcome: SendOutcome) {
        match (outcome, &mut self.on_air) {
            (SendOutcome::PassPrepared(preparer, prepared), _) => {
                self.preparer = Some(preparer);
                self.prepared = Some(prepared);
            }
            (SendOutcome::ProgressSaved(saved), Some((turn, _))) => {
                turn.handle_outcome(saved.map_err(ItemError::Save))
            }
            (SendOutcome::Noted, _) => self.unfinished_notes -= 1,
            _ => {}
        }
    }

    fn handle_sent(&mut self, packets: u64) {
        if let Some((turn, _)) = &mut self.on_air {
            turn.handle_sent(packets);
        }
    }

    fn poll_transmit(&mut self, now: Duration) -> Option<PacketBatch> {
        self.on_air.as_mut()?.0.poll_transmit(now)
    }

    fn stop(&mut self) {
        self.is_stopped = true;
        if let Some((turn, _)) = &mut self.on_air {
            turn.stop();
        }
    }

    fn advance(&mut self, reports: &Reports, outbox: &mut Outbox) {
        if let Some(prepared) = self.prepared.take().filter(|_| !self.is_stopped) {
            self.begin(*prepared, outbox);
        }
        if let Some(ending) =
            self.on_air.as_mut().and_then(|(turn, _)| turn.advance(reports, outbox))
            && let Some((turn, after)) = self.on_air.take()
        {
            self.end(*turn.run, ending, after, outbox);
        }
        // A pass is planned from the state that the last one has left.
        let is_between_passes = self.on_air.is_none() && self.unfinished_notes == 0;
        if is_between_passes
            && !self.is_stopped
            && let Some(preparer) = self.preparer.take_if(|_| !self.released.is_empty())
        {
            let order =
                PassOrder { items: mem::take(&mut self.released), reported: reports.channel() };
            outbox.start(SendWork::PreparePass(preparer, order));
        }
    }
}

//! Sets what catalogues list against what is delivered, and reports the difference.
//!
//! ```text
//! a page ─▶ expected ─ delivered ─▶ forgotten
//!              └─ its sender moves on ─▶ missing ─ delivered, or sent again ─▶ forgotten
//! ```
//!
//! Only what has not been delivered takes room, so a missing file is kept in mind however many
//! others follow it. Pages and deliveries are only noted as they come. A [`review`] draws the
//! conclusions a few times a second.

mod book;
mod delivered;
mod review;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use book::{Account, Expected};
pub(super) use book::{Book, Gap};
use cliffless_protocol::catalogue::{NumberedEntry, Page};
use cliffless_protocol::wire::Id;
use delivered::DeliveredIds;

use super::delivery::SendingOrder;
use super::event::ReceiveLog;
use super::{Delivered, ReceiveSettings, ReceiveWarning};
use crate::storage::Storage;

pub(super) const MOST_ACCOUNTS: usize = 1024;
/// Past this much of names, further objects are only counted.
pub(super) const MOST_EXPECTED_BYTES: usize = 32 << 20;
/// No catalogue has more entries than there are ids.
const MOST_ENTRIES: u64 = 1 << u32::BITS;
/// A sender has moved on if nothing of its catalogue or its objects is heard for this long.
const ABSENCE: Duration = Duration::from_secs(60);
/// The least time between two reviews.
const REVIEW_TIME: Duration = Duration::from_millis(250);

/// Objects that were sent, and have not been delivered. They may yet be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Missing {
    /// That of the object, or of the first of several.
    pub id: Id,
    /// It comes from the link: never trust it as a path. If it was lost, it may be reported later.
    pub name: Option<String>,
    /// It is 1 unless the names were lost.
    pub count: u64,
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, name, count } = self;
        match name {
            Some(name) => write!(f, "{name:?} was sent as {id}, and is missing"),
            None => write!(f, "{count} objects from {id} on are missing, and so are their names"),
        }
    }
}

/// The times of one account, which a restart does not keep.
#[derive(Default)]
struct Timing {
    last_heard: Duration,
    /// Whether its sender counts as gone, until it is heard again.
    is_absent: bool,
    /// The entries before this number have had time to arrive.
    overdue: u64,
    /// What that is to become, and when.
    next_overdue: Option<(u64, Duration)>,
}

pub(super) struct Accounts {
    book: Book,
    /// One for each of the book's accounts.
    timings: Vec<Timing>,
    /// Only storage that outlives the receiver.
    storage: Option<Arc<dyn Storage>>,
    /// How long an object's packets may lag behind the page that calls it finished.
    quiet: Duration,
    delivered: DeliveredIds,
    /// The names that have been delivered since the last review.
    names: HashMap<String, Id>,
    /// That of all in `book.expected`.
    cost: usize,
    has_warned_of_size: bool,
    is_changed: bool,
    review_at: Option<Duration>,
    /// No review comes before this.
    rests_until: Duration,
}

impl Accounts {
    /// Takes up what an earlier receiver left. That had `delivered` these objects.
    pub fn open(
        settings: &ReceiveSettings,
        storage: &Arc<dyn Storage>,
        delivered: impl IntoIterator<Item = Id>,
        log: &mut ReceiveLog,
    ) -> Self {
        let storage = storage.is_durable().then(|| storage.clone());
        let mut book = Book::default();
        match storage.as_deref().map(Book::read) {
            Some(Ok(Ok(stored))) => book = stored,
            Some(Ok(Err(error))) => log.warn(ReceiveWarning::DamagedAccounts(error)),
            Some(Err(error)) => log.warn(ReceiveWarning::Disk(error)),
            None => {}
        }
        let mut accounts = Self {
            timings: book.accounts.iter().map(|_| Timing::default()).collect(),
            cost: book.expected.values().map(Expected::cost).sum(),
            review_at: (!book.accounts.is_empty()).then_some(Duration::ZERO),
            book,
            storage,
            quiet: settings.quiet,
            delivered: DeliveredIds::default(),
            names: HashMap::new(),
            has_warned_of_size: false,
            is_changed: false,
            rests_until: Duration::ZERO,
        };
        delivered.into_iter().for_each(|id| accounts.settle(id));
        accounts
    }

    /// Says whether the page had news.
    pub fn handle_page(
        &mut self,
        now: Duration,
        id: Id,
        page: &Page,
        log: &mut ReceiveLog,
    ) -> bool {
        if page.total == 0 || page.total > MOST_ENTRIES {
            return false;
        }
        let at = self.place_of(id.0).unwrap_or_else(|| self.add_account(id, log));
        // A later sender repeats only what this one finished, which is no sign of the rest.
        if page.total >= self.book.accounts[at].total {
            self.note_heard(now, at);
        }
        let mut has_news = false;
        if let Some(progress) = page.progress {
            let account = &mut self.book.accounts[at];
            let finished = page.total.saturating_sub(progress.unfinished);
            if account.total == 0 && finished > 0 && self.storage.is_none() {
                log.warn(ReceiveWarning::StartedLate(finished));
            }
            has_news = page.total > account.total || finished > account.finished;
            account.total = account.total.max(page.total);
            account.finished = account.finished.max(finished);
        }
        for entry in &page.entries {
            has_news |= self.expect(at, entry, page.progress.is_some(), log);
        }
        if has_news {
            self.is_changed = true;
            self.ask_for_review(now);
        }
        has_news
    }

    /// Notes a packet of an object, which shows that its sender has not moved on.
    pub fn hear(&mut self, now: Duration, id: Id) {
        let expected = self.book.expected.get(&id.0);
        if let Some(at) = expected.and_then(|expected| self.place_of(expected.catalogue)) {
            self.note_heard(now, at);
        }
    }

    pub fn handle_delivery(&mut self, now: Duration, delivered: &Delivered) {
        self.settle(delivered.id);
        if !self.book.accounts.is_empty() {
            self.names.extend(delivered.name.clone().map(|name| (name, delivered.id)));
            self.ask_for_review(now);
        }
    }

    /// Takes it that every sender has moved on.
    pub fn give_up(&mut self, now: Duration) {
        self.timings.iter_mut().for_each(|timing| timing.is_absent = true);
        self.ask_for_review(now);
    }

    /// When the next review is due.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.review_at
    }

    pub fn sending_order(&self) -> SendingOrder {
        SendingOrder::new(self.book.accounts.iter().map(|it| (Id(it.catalogue), it.total)))
    }

    fn place_of(&self, catalogue: u32) -> Option<usize> {
        self.book.accounts.iter().rposition(|account| account.catalogue == catalogue)
    }

    fn note_heard(&mut self, now: Duration, at: usize) {
        self.timings[at].last_heard = now;
        self.timings[at].is_absent = false;
    }

    fn ask_for_review(&mut self, now: Duration) {
        let soonest = now.max(self.rests_until);
        self.review_at = Some(self.review_at.map_or(soonest, |at| at.min(soonest)));
    }

    fn settle(&mut self, id: Id) {
        self.delivered.insert(id);
        self.forget(id.0);
    }

    fn forget(&mut self, id: u32) -> Option<Expected> {
        let expected = self.book.expected.remove(&id)?;
        self.cost -= expected.cost();
        self.is_changed = true;
        Some(expected)
    }

    /// Notes an entry, and says whether it is new.
    fn expect(
        &mut self,
        at: usize,
        listed: &NumberedEntry,
        grows: bool,
        log: &mut ReceiveLog,
    ) -> bool {
        let (NumberedEntry { number, entry }, account) = (listed, &mut self.book.accounts[at]);
        if grows && account.knows(*number) {
            return false;
        }
        let id = entry.object_id();
        let is_new = !self.delivered.contains(id) && !self.book.expected.contains_key(&id.0);
        if is_new && self.cost >= MOST_EXPECTED_BYTES {
            if !std::mem::replace(&mut self.has_warned_of_size, true) {
                log.warn(ReceiveWarning::AccountsFull);
            }
            return false;
        }
        if is_new {
            let expected = Expected {
                catalogue: account.catalogue,
                number: grows.then_some(*number),
                kind: entry.kind as u8,
                name: entry.name.clone(),
                packets: entry.packets,
                bundle: entry.bundle().map(|bundle| bundle.0),
                is_counted: grows && *number < account.told,
                is_told: false,
            };
            self.cost += expected.cost();
            self.book.expected.insert(id.0, expected);
        }
        if grows {
            account.learn(*number);
        }
        is_new || grows
    }

    /// Gives its place. The oldest account that lacks nothing makes room, or else the oldest.
    fn add_account(&mut self, catalogue: Id, log: &mut ReceiveLog) -> usize {
        if self.book.accounts.len() >= MOST_ACCOUNTS {
            let mut names = HashMap::<u32, u64>::new();
            self.book.expected.values().for_each(|it| *names.entry(it.catalogue).or_default() += 1);
            let lacks = |account: &Account| {
                let unnamed: u64 =
                    account.unknown(0..account.total).iter().map(|it| it.end - it.start).sum();
                unnamed + names.get(&account.catalogue).copied().unwrap_or(0)
            };
            let at = self.book.accounts.iter().position(|it| lacks(it) == 0).unwrap_or(0);
            let oldest = self.book.accounts.remove(at);
            self.timings.remove(at);
            if let count @ 1.. = lacks(&oldest) {
                log.warn(ReceiveWarning::AccountForgotten(count));
                self.book.expected.retain(|_, it| it.catalogue != oldest.catalogue);
                self.cost = self.book.expected.values().map(Expected::cost).sum();
            }
        }
        self.book.accounts.push(Account::new(catalogue));
        self.timings.push(Timing::default());
        self.book.accounts.len() - 1
    }
}

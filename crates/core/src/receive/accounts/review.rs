//! Decides what is missing, reports it, and saves the book.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use cliffless_protocol::catalogue::{EntryKind, usual_number};
use cliffless_protocol::file::bundle::MOST_FILES;
use cliffless_protocol::wire::Id;

use super::book::{Account, Expected};
use super::{ABSENCE, Accounts, Gap, Missing, REVIEW_TIME, Timing};
use crate::receive::event::ReceiveLog;
use crate::receive::spool::names;
use crate::receive::{ReceiveEvent, ReceiveWarning};
use crate::storage::{Durability, record};

/// A book of this size waits one more `REVIEW_TIME` for the next, which bounds the time they take.
const BYTES_A_REVIEW: usize = 512 << 10;

impl Timing {
    fn advance(&mut self, now: Duration, account: &Account, quiet: Duration) {
        self.is_absent |= self.absent_at(quiet) <= now;
        if let Some((number, _)) = self.next_overdue.take_if(|&mut (_, at)| at <= now) {
            self.overdue = number;
        }
        if account.finished > self.overdue {
            self.next_overdue.get_or_insert((account.finished, now.saturating_add(quiet)));
        }
    }

    fn absent_at(&self, quiet: Duration) -> Duration {
        self.last_heard.saturating_add(ABSENCE.max(quiet))
    }

    fn is_overdue(&self, expected: &Expected) -> bool {
        self.is_absent || expected.number.is_some_and(|number| number < self.overdue)
    }
}

impl Accounts {
    /// Reports what has become overdue, unless it is among the objects `at_work`: those that are
    /// still being repaired or saved. It gives the files and bundles that are wanted no more.
    pub fn review(
        &mut self,
        now: Duration,
        at_work: &HashSet<Id>,
        log: &mut ReceiveLog,
    ) -> Vec<Id> {
        let superseded = self.clear_by_name(log);
        for (timing, account) in self.timings.iter_mut().zip(&self.book.accounts) {
            timing.advance(now, account, self.quiet);
        }
        let mut is_held_back = self.tell_names(at_work, log);
        for at in 0..self.timings.len() {
            is_held_back |= self.tell_gaps(at, at_work, log);
        }
        let named = self.book.expected.values().filter(|expected| expected.is_told).count();
        log.counts.still_missing =
            named as u64 + self.book.gaps().map(|gap| gap.count).sum::<u64>();
        let is_saved = self.save(log);

        let rest = REVIEW_TIME * (1 + self.cost / BYTES_A_REVIEW) as u32;
        self.rests_until = now.saturating_add(rest);
        let present = self.timings.iter().filter(|timing| !timing.is_absent);
        let changes = present.flat_map(|timing| {
            [timing.next_overdue.map(|(_, at)| at), Some(timing.absent_at(self.quiet))]
        });
        let next = changes.flatten().chain((is_held_back || !is_saved).then_some(now)).min();
        self.review_at = next.map(|at| at.max(self.rests_until));
        superseded
    }

    /// An object that is sent again has a new id, so only its name shows that it has come after all.
    fn clear_by_name(&mut self, log: &mut ReceiveLog) -> Vec<Id> {
        let names = std::mem::take(&mut self.names);
        let is_made_up_for = |expected: &Expected| {
            let Some(&delivered) = names.get(&expected.name) else { return false };
            let Some(account) = self.place_of(expected.catalogue).map(|at| &self.book.accounts[at])
            else {
                return true;
            };
            let (own, other) = (expected.number, usual_number(Id(account.catalogue), delivered));
            if other < account.total {
                // A loss is reported even if a later version of the file follows at once.
                expected.is_told && own.is_some_and(|own| own < other)
            } else {
                // A sender that is restarted sends again what it had not finished.
                expected.is_told || own.is_none_or(|own| own >= account.finished)
            }
        };
        let cleared = self.book.expected.iter().filter(|(_, it)| is_made_up_for(it));
        let cleared: Vec<u32> = cleared.map(|(&id, _)| id).collect();
        let (mut carriers, mut untold) = (BTreeSet::new(), 0);
        for id in cleared {
            let Some(expected) = self.forget(id) else { continue };
            if expected.number.is_some() {
                untold += usize::from(!expected.is_told);
                carriers
                    .extend((expected.kind == EntryKind::File as u8).then(|| expected.carrier(id)));
            }
        }
        if untold > 0 {
            log.warn(ReceiveWarning::SentAgain(untold));
        }
        if !carriers.is_empty() {
            self.book.expected.iter().for_each(|(&id, it)| _ = carriers.remove(&it.carrier(id)));
        }
        carriers.into_iter().collect()
    }

    /// Says whether any is held back.
    fn tell_names(&mut self, at_work: &HashSet<Id>, log: &mut ReceiveLog) -> bool {
        let catalogues = self.book.accounts.iter().map(|account| account.catalogue);
        let timings: HashMap<_, _> = catalogues.zip(&self.timings).collect();
        let mut is_held_back = false;
        for (&id, expected) in self.book.expected.iter_mut().filter(|(_, it)| !it.is_told) {
            let Some(timing) = timings.get(&expected.catalogue) else { continue };
            if !expected.is_counted && !timing.is_overdue(expected) {
                continue;
            }
            if at_work.contains(&expected.carrier(id)) {
                is_held_back = true;
                continue;
            }
            expected.is_told = true;
            self.is_changed = true;
            log.counts.missing += u64::from(!expected.is_counted);
            let name = Some(expected.name.clone()).filter(|name| !name.is_empty());
            log.emit(ReceiveEvent::Missing(Missing { id: Id(id), name, count: 1 }));
        }
        is_held_back
    }

    /// Says whether any is held back.
    fn tell_gaps(&mut self, at: usize, at_work: &HashSet<Id>, log: &mut ReceiveLog) -> bool {
        let (account, timing) = (&mut self.book.accounts[at], &self.timings[at]);
        let catalogue = Id(account.catalogue);
        for numbers in account.unknown(0..account.total) {
            for id in self.delivered.within(account.gap(&numbers)) {
                account.learn(usual_number(catalogue, id));
                self.is_changed = true;
            }
        }
        let overdue = if timing.is_absent { account.total } else { timing.overdue };
        for numbers in account.unknown(account.told..overdue) {
            // A bundle has the id of its first file, and may hold any of those that follow.
            let carriers = numbers.start.saturating_sub(MOST_FILES as u64)..numbers.end;
            if at_work.iter().any(|&id| carriers.contains(&usual_number(catalogue, id))) {
                return true;
            }
            let Gap { first, count } = account.gap(&numbers);
            account.told = numbers.end;
            self.is_changed = true;
            log.counts.missing = log.counts.missing.saturating_add(count);
            log.emit(ReceiveEvent::Missing(Missing { id: first, name: None, count }));
        }
        false
    }

    /// Says whether the storage, if there is one, is then up to date.
    fn save(&mut self, log: &mut ReceiveLog) -> bool {
        let Some(storage) = self.storage.as_ref().filter(|_| self.is_changed) else { return true };
        match storage.replace(names::ACCOUNTS, &record::seal(&self.book), Durability::Cached) {
            Ok(()) => self.is_changed = false,
            Err(error) => log.warn(ReceiveWarning::Disk(error)),
        }
        !self.is_changed
    }
}

//! The items that have been submitted, and that no job has taken yet.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_protocol::file::bundle::MOST_FILES;

use super::item::Item;
use super::prepare::WaitingItem;

/// The longest that an item waits for others to share its bundle.
const GATHERING_TIME: Duration = Duration::from_millis(500);

/// What to prepare next.
pub(super) enum NextWork {
    Item(WaitingItem),
    /// All that wait, of which a job takes the small ones.
    Bundle(VecDeque<WaitingItem>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gathering {
    /// No time has been given since the first item came.
    Untimed,
    Until(Duration),
    Over,
}

pub(super) struct WaitingItems {
    items: VecDeque<WaitingItem>,
    submitted: u64,
    bundles: bool,
    gathering: Gathering,
}

impl WaitingItems {
    pub fn new(bundles: bool) -> Self {
        Self { items: VecDeque::new(), submitted: 0, bundles, gathering: Gathering::Untimed }
    }

    /// Gives the item's number.
    pub fn push(&mut self, item: Item) -> u64 {
        let number = self.submitted;
        self.items.push_back(WaitingItem { number, item, goes_alone: !self.bundles });
        self.submitted += 1;
        number
    }

    /// Takes back the items that a bundle had no room for. They have waited already.
    pub fn put_back(&mut self, mut left: VecDeque<WaitingItem>) {
        if left.iter().any(|item| !item.goes_alone) {
            self.gathering = Gathering::Over;
        }
        left.append(&mut self.items);
        self.items = left;
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether another item could join a bundle.
    pub fn wants_company(&self) -> bool {
        self.bundles && self.items.len() < MOST_FILES
    }

    pub fn stop_gathering(&mut self) {
        if !self.items.is_empty() {
            self.gathering = Gathering::Over;
        }
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        match self.gathering {
            Gathering::Untimed if self.is_gathering() => Some(Duration::ZERO),
            Gathering::Until(end) => Some(end),
            _ => None,
        }
    }

    pub fn handle_timeout(&mut self, now: Duration) {
        self.gathering = match self.gathering {
            Gathering::Untimed if self.is_gathering() => Gathering::Until(now + GATHERING_TIME),
            Gathering::Until(end) if end <= now => Gathering::Over,
            unchanged => unchanged,
        };
    }

    pub fn take(&mut self) -> Option<NextWork> {
        if let Some(alone) = self.items.pop_front_if(|item| item.goes_alone) {
            return Some(NextWork::Item(alone));
        }
        let is_ready = self.gathering == Gathering::Over || !self.wants_company();
        if self.items.is_empty() || !is_ready {
            return None;
        }
        self.gathering = Gathering::Untimed;
        Some(NextWork::Bundle(std::mem::take(&mut self.items)))
    }

    fn is_gathering(&self) -> bool {
        self.items.back().is_some_and(|newest| !newest.goes_alone)
    }
}

//! What is done once an object's packets have all left.

use std::io;
use std::sync::Arc;

use super::{Ledger, PassesSlot, StateSlot, history};
use crate::send::contents::LedgerMark;
use crate::send::item::Item;
use crate::send::notice::{Remark, SendWarning};
use crate::send::report::Submitted;
use crate::send::settings::SendSettings;
use crate::storage::Storage;

/// All that is kept of an item.
pub enum ItemState {
    Object(StateSlot),
    Passes(PassesSlot),
}

/// One item, as it was just before it was read.
pub struct SentItem {
    submitted: Submitted,
    item: Item,
    /// What the ledger is to note, if it is kept.
    marks: Vec<LedgerMark>,
    /// Its version, if it is to be removed.
    removal: Option<String>,
}

impl SentItem {
    pub fn of(
        item: &Item,
        submitted: &Submitted,
        settings: &SendSettings,
        has_state: bool,
    ) -> io::Result<Self> {
        let is_noted = settings.send_once && has_state;
        Ok(Self {
            submitted: submitted.clone(),
            item: item.clone(),
            marks: if is_noted { item.ledger_marks()? } else { Vec::new() },
            removal: settings.remove_sent.then(|| item.contents.version()).transpose()?,
        })
    }

    /// Removes its file if that is wanted, and says whether it did.
    fn remove(&self, remarks: &mut Vec<Remark>) -> bool {
        let Some(version) = &self.removal else { return false };
        let Err(error) = self.item.contents.remove(version, self.item.is_exact) else {
            return self.item.contents.path().is_some() && !self.item.name.ends_with('/');
        };
        let item = self.submitted.clone();
        remarks.push(Remark::Warning(SendWarning::FileNotRemoved { item, error }));
        false
    }
}

/// The work of listing an object in the state's catalogue, removing its files or noting them in the
/// ledger, and forgetting its progress. In that order, a crash at any point loses nothing.
#[derive(Default)]
pub struct NoteSent {
    /// Only storage that outlives the sender.
    pub storage: Option<Arc<dyn Storage>>,
    /// The pages for the state's catalogue.
    pub pages: Vec<u8>,
    /// A bundle has several.
    pub items: Vec<SentItem>,
    pub state: Option<ItemState>,
}

impl NoteSent {
    /// Whether it is of the item that was submitted with this number.
    pub fn is_of(&self, number: u64) -> bool {
        self.items.iter().any(|sent| sent.submitted.number == number)
    }

    pub fn run(self, remarks: &mut Vec<Remark>) {
        let Self { storage, pages, mut items, state } = self;
        let removes = items.iter().any(|sent| sent.removal.is_some());
        if let Some(storage) = storage.as_deref().filter(|_| !pages.is_empty())
            && let Err(error) = history::add(storage, &pages, removes)
        {
            remarks.push(Remark::Warning(SendWarning::NoHistory(error)));
        }
        items.retain(|sent| !sent.remove(remarks));
        let marks: Vec<_> = items.iter().flat_map(|sent| &sent.marks).copied().collect();
        if let Some(storage) = storage.filter(|_| !marks.is_empty())
            && let Err(error) = Ledger::new(storage).add(&marks)
        {
            // Its record stays, from which a later sender sees that it was sent.
            let item = items.swap_remove(0).submitted;
            return remarks.push(Remark::Warning(SendWarning::NotNoted { item, error }));
        }
        let cleared = match state {
            Some(ItemState::Object(slot)) => slot.clear(),
            Some(ItemState::Passes(slot)) => slot.clear(),
            None => Ok(()),
        };
        remarks.extend(cleared.err().map(|error| Remark::Warning(SendWarning::NotRemoved(error))));
    }
}

//! The catalogue of a pass: its own objects, and reminders of earlier ones.

use cliffless_protocol::catalogue::{Entry, EntryKind, pages};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::Id;

use super::PassPreparer;
use super::entrants::Entrants;
use crate::send::notice::{Remark, SendWarning};
use crate::send::prepare::origins;
use crate::send::state::Reminders;

impl PassPreparer {
    pub(super) fn pages(
        &self,
        id: Id,
        inner: Option<&InnerCode>,
        entries: &[Entry],
    ) -> Vec<Vec<u8>> {
        let protection = self.preparer.planner.within(inner);
        pages(id, &protection.framing, protection.packet_size, entries)
    }

    pub(super) fn load_reminders(&self, remarks: &mut Vec<Remark>) -> Reminders {
        let storage = origins(&self.preparer.state, &self.preparer.settings);
        storage.map_or(Ok(Reminders::default()), Reminders::load).unwrap_or_else(|error| {
            remarks.push(Remark::Warning(SendWarning::NoReminders(error)));
            Reminders::default()
        })
    }

    pub(super) fn save_reminders(&self, reminders: &Reminders, remarks: &mut Vec<Remark>) {
        if let Some(storage) = origins(&self.preparer.state, &self.preparer.settings)
            && let Err(error) = reminders.save(storage)
        {
            remarks.push(Remark::Warning(SendWarning::NoReminders(error)));
        }
    }
}

/// A catalogue about as long as the pass's will be, which depends on the shares.
pub fn guessed_entries(Entrants { pictures, files }: &Entrants) -> Vec<Entry> {
    let entry = |id, continues, name: &str| Entry {
        id,
        continues,
        kind: EntryKind::Picture,
        name: name.into(),
        packets: 1000,
    };
    let mut entries = Vec::new();
    for (number, picture) in (0..).zip(pictures) {
        let earlier = picture.progress.unconfirmed.last().map(|(last, _)| Id(last.id));
        let first = picture.progress.next.map(|next| next.id);
        let name = &picture.coded.source.name;
        entries.extend(earlier.into_iter().chain([Id(number)]).map(|id| entry(id, first, name)));
    }
    entries.extend(files.iter().map(|file| entry(file.object.id, None, &file.item.1.name)));
    entries
}

//! Finds what a storage has that concerns each object.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;

use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{ObjectKey, ObjectShape};

use super::object::Evidence;
use super::transmission::{Stamp, Transmission};
use super::{Arriving, Receipt};
use crate::receive::accounts::{Book, Gap};
use crate::receive::delivery::Records;
use crate::receive::spool::{Receipts, names};
use crate::receive::{ReceiveWarning, catalogue};
use crate::storage::{Listed, Storage};

/// Opening something takes about as long as reading this many bytes.
pub(super) const READ_COST: u64 = 16_384;

/// What a running receiver knows, and its storage may not.
#[derive(Clone, Debug, Default)]
pub struct Lately {
    /// The embedded objects that it has open.
    pub arriving: Vec<Arriving>,
    /// The catalogue's entries for those.
    pub entries: Vec<Entry>,
    /// Files that it has delivered.
    pub receipts: Vec<Receipt>,
}

/// Whether a storage holds what a receiver leaves there, or nothing but its lock.
pub fn is_spool(storage: &dyn Storage) -> io::Result<bool> {
    let top = storage.list("")?;
    let is_ours = |listed: &Listed| match listed.name.as_str() {
        names::DELIVERED => listed.is_folder,
        name if listed.is_folder => name.parse::<ObjectKey>().is_ok(),
        name => {
            [names::CATALOGUE, names::RECEIPTS, names::ACCOUNTS, names::REPLAYS].contains(&name)
        }
    };
    Ok(top.iter().any(is_ours) || matches!(&top[..], [only] if only.name == "lock"))
}

pub(super) struct Sources {
    storage: Arc<dyn Storage>,
    pub records: Records,
    /// Whether a receiver keeps `records` up to date, so that the storage need not be asked.
    is_running: bool,
    transmissions: BTreeMap<ObjectKey, Arc<Transmission>>,
    entries: StoredList<Entry>,
    receipts: StoredList<Receipt>,
    /// What the accounts lack, by name and by count.
    expected: StoredList<Entry>,
    pub gaps: Vec<Gap>,
}

pub(super) struct Gathered {
    pub objects: HashMap<Id, Evidence>,
    /// How late each object's last entry comes in the catalogue, from 1.
    pub listed: HashMap<Id, usize>,
    pub unread: usize,
}

/// A list that is kept under one name, as it was when that last changed.
struct StoredList<T> {
    seen: Option<Listed>,
    values: Vec<Arc<T>>,
}

impl<T> StoredList<T> {
    const EMPTY: Self = Self { seen: None, values: Vec::new() };

    fn update(
        &mut self,
        listed: Option<&Listed>,
        read: impl FnOnce() -> io::Result<Vec<T>>,
    ) -> io::Result<()> {
        if self.seen.as_ref() != listed {
            self.values = read()?.into_iter().map(Arc::new).collect();
            self.seen = listed.cloned();
        }
        Ok(())
    }
}

impl Sources {
    pub fn new(storage: Arc<dyn Storage>, running: Option<Records>) -> Self {
        Self {
            is_running: running.is_some(),
            records: running.unwrap_or_else(|| Records::new(storage.clone())),
            storage,
            transmissions: BTreeMap::new(),
            entries: StoredList::EMPTY,
            receipts: StoredList::EMPTY,
            expected: StoredList::EMPTY,
            gaps: Vec::new(),
        }
    }

    /// A receiver stores a record before it removes the packets. So the packets are looked at
    /// first, and nothing slips between the two.
    pub fn gather(
        &mut self,
        lately: &Lately,
        most_bytes: u64,
        warnings: &mut Vec<ReceiveWarning>,
    ) -> io::Result<Gathered> {
        // Temporary storage has only what memory had no room for.
        let is_durable = self.storage.is_durable();
        let top = if is_durable { self.storage.list("")? } else { Vec::new() };
        let unread = self.update_transmissions(&top, lately, most_bytes, warnings);
        self.update_lists(&top, warnings)?;

        let mut objects: HashMap<Id, Evidence> = HashMap::new();
        let (mut listed, mut object_of) = (HashMap::new(), HashMap::new());
        let heard = lately.entries.iter().cloned().map(Arc::new);
        let stored = self.entries.values.iter().chain(&self.expected.values).cloned();
        let mut bundles: HashMap<Id, Vec<Id>> = HashMap::new();
        for (place, entry) in (1..).zip(stored.chain(heard)) {
            let id = entry.object_id();
            if let Some(bundle) = entry.bundle() {
                bundles.entry(bundle).or_default().push(id);
            }
            // Without a spool, nothing tells how far a file has got.
            if (is_durable || entry.kind != EntryKind::File)
                && object_of.insert(entry.id, id).is_none()
            {
                listed.insert(id, place);
                objects.entry(id).or_default().entries.push(entry);
            }
        }
        for heard in self.transmissions.values() {
            let own = heard.key.id;
            let id = heard.place.as_ref().map(|&(id, _)| id).or(object_of.get(&own).copied());
            // What a bundle lacks, each of its files lacks.
            for id in bundles.remove(&own).unwrap_or_else(|| vec![id.unwrap_or(own)]) {
                objects.entry(id).or_default().transmissions.push(heard.clone());
            }
        }
        let delivered = lately.receipts.iter().cloned().map(Arc::new);
        for (turn, receipt) in (1..).zip(self.receipts.values.iter().cloned().chain(delivered)) {
            let evidence = objects.entry(receipt.id()).or_default();
            evidence.receipt.get_or_insert((turn, receipt));
        }
        for (id, version) in self.record_versions()? {
            let evidence = objects.entry(id).or_default();
            evidence.version = Some(version);
            // A running receiver shows what it has not delivered as arriving.
            evidence.recorded_at = Some(if self.is_running { i64::MAX } else { version });
        }
        Ok(Gathered { objects, listed, unread })
    }

    /// A transmission with its bytes. Any damage has been reported when it was first read.
    pub fn read(&self, lately: &Lately, key: ObjectKey) -> Option<Arriving> {
        let arriving = lately.arriving.iter().find(|arriving| arriving.key == key).cloned();
        arriving.or_else(|| Arriving::read(&*self.storage, key, &mut Vec::new()).ok())
    }

    fn record_versions(&self) -> io::Result<HashMap<Id, i64>> {
        if self.is_running {
            return Ok(self.records.versions());
        }
        let stored = self.storage.list(names::DELIVERED)?.into_iter();
        Ok(stored.filter_map(|it| Some((it.name.parse().ok()?, it.modified))).collect())
    }

    fn update_lists(
        &mut self,
        top: &[Listed],
        warnings: &mut Vec<ReceiveWarning>,
    ) -> io::Result<()> {
        let find = |name: &str| top.iter().find(|listed| listed.name == name);
        self.entries.update(find(names::CATALOGUE), || {
            let row = catalogue::read(&*self.storage)?;
            let bytes = row.damaged_bytes;
            warnings.extend((bytes > 0).then_some(ReceiveWarning::DamagedCatalogue(bytes)));
            Ok(row.values)
        })?;
        self.expected.update(find(names::ACCOUNTS), || {
            let book = Book::read(&*self.storage)?.unwrap_or_else(|error| {
                warnings.push(ReceiveWarning::DamagedAccounts(error));
                Book::default()
            });
            self.gaps = book.gaps().collect();
            Ok(book.entries())
        })?;
        self.receipts.update(find(names::RECEIPTS), || {
            let row = Receipts::read(&*self.storage)?;
            let bytes = row.damaged_bytes;
            warnings.extend((bytes > 0).then_some(ReceiveWarning::DamagedReceipts(bytes)));
            Ok(row.values)
        })
    }

    /// Gives how many that have changed are left unread.
    fn update_transmissions(
        &mut self,
        top: &[Listed],
        lately: &Lately,
        most_bytes: u64,
        warnings: &mut Vec<ReceiveWarning>,
    ) -> usize {
        let mut known = std::mem::take(&mut self.transmissions);
        for arriving in &lately.arriving {
            let heard = Transmission::of(arriving, Stamp::of_arriving(arriving));
            self.transmissions.insert(arriving.key, Arc::new(heard));
        }
        let mut changed = Vec::new();
        for key in top.iter().filter(|it| it.is_folder).filter_map(|it| it.name.parse().ok()) {
            if self.transmissions.contains_key(&key) {
                continue;
            }
            let before = known.remove(&key);
            match Stamp::of_folder(&*self.storage, key) {
                Ok(stamp) if before.as_ref().is_some_and(|before| before.stamp == stamp) => {}
                Ok(stamp) => changed.push((key, stamp)),
                Err(error) => warnings.push(ReceiveWarning::Disk(error)),
            }
            self.transmissions.extend(before.map(|before| (key, before)));
        }
        changed.sort_by_key(|(_, stamp)| stamp.time());
        let mut bytes_read = 0;
        while bytes_read < most_bytes
            && let Some((key, stamp)) = changed.pop()
        {
            let storage = &*self.storage;
            let read = if let ObjectShape::File(shape) = key.shape {
                Transmission::of_file(storage, key, shape, stamp, warnings)
            } else {
                bytes_read += stamp.size();
                Arriving::read(storage, key, warnings).map(|it| Transmission::of(&it, stamp))
            };
            bytes_read += READ_COST;
            let heard = read.unwrap_or_else(|error| {
                warnings.push(ReceiveWarning::Disk(error));
                Transmission::of(&Arriving { key, packets: 0, prefix: None }, stamp)
            });
            self.transmissions.insert(key, Arc::new(heard));
        }
        changed.len()
    }
}

//! Makes the list, and at each later look reads only what has changed.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use cliffless_protocol::wire::Id;

use super::object::Evidence;
use super::sources::{READ_COST, Sources};
use super::{Holding, Holdings, Lately, PictureReader};
use crate::receive::ReceiveWarning;
use crate::receive::delivery::Records;
use crate::storage::Storage;

/// Lists what a storage holds. It keeps each object's line, but none of its bytes.
pub struct Survey {
    sources: Sources,
    objects: HashMap<Id, KnownObject>,
    turns: u64,
}

#[derive(Default)]
struct KnownObject {
    turn: u64,
    /// What its line rests on, once that has been read.
    evidence: Option<Evidence>,
    holding: Option<Arc<Holding>>,
    /// How late its last entry comes in the catalogue, from 1.
    listed: usize,
}

impl Survey {
    /// For a spool, whether or not some receiver is using it.
    pub fn of_spool(storage: Arc<dyn Storage>) -> Self {
        Self::new(storage, None)
    }

    /// `running` has the records of a receiver in this process, some of which are only in memory.
    pub(in crate::receive) fn new(storage: Arc<dyn Storage>, running: Option<Records>) -> Self {
        Self { sources: Sources::new(storage, running), objects: HashMap::new(), turns: 0 }
    }

    /// What decodes the pictures that it lists.
    pub fn pictures(&self) -> PictureReader {
        PictureReader(self.sources.records.clone())
    }

    /// The list as it is now. Past `most_bytes` of records, and as many of journals, the older
    /// ones are left for the next look.
    ///
    /// What is damaged is done without, and gives a warning when it is first read.
    pub fn look(
        &mut self,
        lately: &Lately,
        most_bytes: u64,
        warnings: &mut Vec<ReceiveWarning>,
    ) -> io::Result<Holdings> {
        let gathered = self.sources.gather(lately, most_bytes, warnings)?;
        self.objects.retain(|id, _| gathered.objects.contains_key(id));
        let mut changed = Vec::new();
        for (id, evidence) in gathered.objects {
            let known = self.objects.entry(id).or_default();
            known.listed = gathered.listed.get(&id).copied().unwrap_or(0);
            if known.evidence.as_ref() != Some(&evidence) {
                changed.push((id, evidence));
            }
        }
        changed.sort_by_cached_key(|(id, evidence)| (evidence.age(), *id));
        for (id, _) in &changed {
            if let Some(new) = self.objects.get_mut(id).filter(|known| known.turn == 0) {
                self.turns += 1;
                new.turn = self.turns;
            }
        }
        let mut bytes_read = 0;
        while bytes_read < most_bytes
            && let Some((id, evidence)) = changed.pop()
        {
            let read = |key| self.sources.read(lately, key);
            let reading = evidence.read(id, &self.sources.records, read);
            bytes_read += reading.bytes_read + READ_COST;
            warnings.extend(reading.warnings);
            let known = self.objects.entry(id).or_default();
            let turn = known.turn;
            known.holding = reading.holding.map(|held| Arc::new(Holding { turn, ..held }));
            known.evidence = Some(evidence);
        }
        Ok(Holdings { objects: self.list(), unread: gathered.unread + changed.len() })
    }

    fn list(&self) -> Vec<Arc<Holding>> {
        let with_place = |known: &KnownObject| Some((known.holding.clone()?, known.listed));
        let mut all: Vec<_> = self.objects.values().filter_map(with_place).collect();
        all.sort_by(|(a, a_listed), (b, b_listed)| {
            let order = (a.name.is_none(), &a.name, a_listed, a.id);
            order.cmp(&(b.name.is_none(), &b.name, b_listed, b.id))
        });
        // What is asked for from its start comes under a new id. The old one must not be asked for
        // again after every pass.
        for namesakes in all.chunk_by_mut(|(a, _), (b, _)| a.name.is_some() && a.name == b.name) {
            let Some(((latest, listed), earlier)) = namesakes.split_last_mut() else { continue };
            for (held, _) in earlier.iter_mut().filter(|it| !it.0.shows() && it.1 < *listed) {
                Arc::make_mut(held).sent_again_as = Some(latest.id);
            }
        }
        let gaps = self.sources.gaps.iter();
        let gaps = gaps.map(|gap| Holding { unnamed: Some(gap.count), ..Holding::new(gap.first) });
        all.into_iter().map(|(held, _)| held).chain(gaps.map(Arc::new)).collect()
    }
}

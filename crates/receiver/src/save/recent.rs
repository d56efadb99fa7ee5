//! `--keep`: the newest pictures stay, and older ones make room.

use std::collections::VecDeque;
use std::num::NonZeroUsize;

use cliffless_protocol::wire::Id;

use super::folder::{Folder, Owned};

pub(super) struct Recent {
    limit: Option<NonZeroUsize>,
    objects: VecDeque<(Id, Vec<Owned>)>,
}

impl Recent {
    pub fn new(limit: Option<NonZeroUsize>) -> Self {
        Self { limit, objects: VecDeque::new() }
    }

    /// Notes the files that an object now has, and removes those of the oldest beyond the limit.
    pub fn note(&mut self, id: Id, files: &[Owned], folder: &Folder) {
        let Some(limit) = self.limit else { return };
        self.objects.retain(|(earlier, _)| *earlier != id);
        if !files.is_empty() {
            self.objects.push_back((id, files.to_vec()));
        }
        let excess = self.objects.len().saturating_sub(limit.get());
        self.objects.drain(..excess).for_each(|(_, files)| folder.remove(&files));
    }
}

//! The `keep` setting: the newest pictures stay, and older ones make room.

use std::collections::VecDeque;
use std::num::NonZeroUsize;

use cliffless_protocol::wire::Id;

use crate::receive::SavedFile;

pub(super) struct Recent {
    limit: Option<NonZeroUsize>,
    objects: VecDeque<(Id, Vec<SavedFile>)>,
}

impl Recent {
    pub fn new(limit: Option<NonZeroUsize>) -> Self {
        Self { limit, objects: VecDeque::new() }
    }

    /// Notes an object that has just been saved, with its files unless they are another's. It gives
    /// the objects past the limit.
    pub fn note(&mut self, id: Id, files: Option<&[SavedFile]>) -> Vec<(Id, Vec<SavedFile>)> {
        let Some(limit) = self.limit else { return Vec::new() };
        self.objects.retain(|(earlier, _)| *earlier != id);
        if let Some(files) = files {
            self.objects.push_back((id, files.to_vec()));
        }
        let excess = self.objects.len().saturating_sub(limit.get());
        self.objects.drain(..excess).collect()
    }
}

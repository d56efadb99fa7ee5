//! Things that wait to be saved, in order. A newer state of an object replaces one that still
//! waits, unless the object was evicted between the two, as the older may then have more.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, ObjectKey};

use super::amendment::Amendment;
use super::file::WholeFile;
use crate::receive::{Recovered, RecoveredBytes};

pub(in crate::receive) const MOST_TASKS: usize = 1024;
const MOST_BYTES: usize = 64 << 20;
/// What a map takes for each group, at most.
const GROUP_COST: usize = 320;

/// What the tasks that replace each other have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum TaskKey {
    Object { key: ObjectKey, opening: u64 },
    Amendment(Amendment),
}

#[derive(Clone)]
pub(super) enum SaveTask {
    /// A picture or payload, with its deadline unless it has been tried before.
    Prefix {
        recovered: Arc<Recovered>,
        due: Option<Duration>,
        /// Whether it is in the destination, and only its record is still to be stored.
        is_shown: bool,
    },
    File(WholeFile),
    Amendment(Amendment),
}

impl SaveTask {
    /// The transmission whose packets it saves. An amendment has none.
    pub fn key(&self) -> Option<ObjectKey> {
        match self.task_key() {
            TaskKey::Object { key, .. } => Some(key),
            TaskKey::Amendment(_) => None,
        }
    }

    pub fn id(&self) -> Id {
        match self.task_key() {
            TaskKey::Object { key, .. } => key.id,
            TaskKey::Amendment(amendment) => amendment.id(),
        }
    }

    pub fn task_key(&self) -> TaskKey {
        match self {
            Self::Prefix { recovered, .. } => {
                TaskKey::Object { key: recovered.key, opening: recovered.opening }
            }
            Self::File(file) => TaskKey::Object { key: file.key, opening: 0 },
            Self::Amendment(amendment) => TaskKey::Amendment(*amendment),
        }
    }

    pub fn packets(&self) -> u64 {
        match self {
            Self::Prefix { recovered, .. } => recovered.packets,
            Self::File(file) => file.packets,
            Self::Amendment(_) => 0,
        }
    }

    /// The object whose prefix it may lengthen.
    pub fn adds_to(&self) -> Option<Id> {
        let Self::Prefix { recovered, .. } = self else { return None };
        let prefix = recovered.prefix()?;
        match prefix.content {
            Content::Continuation => Bookmark::split(&prefix.bytes).map(|(at, _)| at.id),
            _ => Some(recovered.key.id),
        }
    }

    /// Whether no packet could improve the object.
    pub fn is_final(&self) -> bool {
        match self {
            Self::Prefix { recovered, .. } => recovered.is_complete(),
            Self::File(_) => true,
            Self::Amendment(_) => false,
        }
    }

    fn memory(&self) -> usize {
        let Self::Prefix { recovered, .. } = self else { return 0 };
        match &recovered.coded {
            RecoveredBytes::Prefix { map, .. } => {
                let sources = map.staged.as_ref().map_or(0, |staged| staged.sources.len());
                recovered.length() + GROUP_COST * map.heard.len() + size_of::<usize>() * sources
            }
            RecoveredBytes::Independent { .. } => recovered.length(),
        }
    }
}

#[derive(Default)]
pub(super) struct Backlog {
    order: VecDeque<TaskKey>,
    tasks: HashMap<TaskKey, SaveTask>,
    /// How many of them may lengthen each object's prefix.
    additions: HashMap<Id, usize>,
    memory: usize,
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.exceeds(MOST_TASKS, MOST_BYTES)
    }

    /// Whether it is past what one turn of input, of this much `memory`, could add to a full one.
    pub fn is_overloaded(&self, memory: usize) -> bool {
        self.exceeds(64 * MOST_TASKS, MOST_BYTES.saturating_add(memory))
    }

    /// One task always fits, however large.
    fn exceeds(&self, tasks: usize, bytes: usize) -> bool {
        self.order.len() > tasks
            || self.memory > bytes && self.memory - self.front().map_or(0, SaveTask::memory) > bytes
    }

    pub fn contains(&self, key: TaskKey) -> bool {
        self.tasks.contains_key(&key)
    }

    /// Whether a task here may lengthen this object's prefix.
    pub fn adds_to(&self, id: Id) -> bool {
        self.additions.contains_key(&id)
    }

    /// The objects that its tasks may deliver.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.tasks.values().map(SaveTask::id).chain(self.additions.keys().copied())
    }

    pub fn push(&mut self, task: SaveTask) {
        let key = task.task_key();
        self.memory += task.memory();
        if let Some(id) = task.adds_to() {
            *self.additions.entry(id).or_default() += 1;
        }
        match self.tasks.insert(key, task) {
            Some(older) => self.subtract(&older),
            None => self.order.push_back(key),
        }
    }

    pub fn front(&self) -> Option<&SaveTask> {
        self.tasks.get(self.order.front()?)
    }

    pub fn pop(&mut self) -> Option<SaveTask> {
        let task = self.tasks.remove(&self.order.pop_front()?)?;
        self.subtract(&task);
        Some(task)
    }

    pub fn remove(&mut self, key: TaskKey) {
        if let Some(task) = self.tasks.remove(&key) {
            self.subtract(&task);
            self.order.retain(|&other| other != key);
        }
    }

    /// Takes a task that has left out of the sums.
    fn subtract(&mut self, task: &SaveTask) {
        self.memory -= task.memory();
        if let Some(Entry::Occupied(mut count)) = task.adds_to().map(|id| self.additions.entry(id))
        {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

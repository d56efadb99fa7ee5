//! The file that an id stands for, so that a token or a request can find it.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use cliffless_codec::Focus;
use cliffless_protocol::wire::Id;
use serde::{Deserialize, Serialize};

use super::saved::SavedFocus;
use crate::send::item::Item;
use crate::storage::record::{self, Record};
use crate::storage::{Durability, Storage};

const FOLDER: &str = "origins";

/// What was sent under an id. It is only a hint, as a token's checksum has the last word.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Origin {
    /// The item's name.
    pub name: String,
    path: Option<String>,
    /// A hash of the item's version.
    version: [u8; 32],
    focus: Vec<SavedFocus>,
}

impl Record for Origin {
    const VERSION: u8 = 1;
}

impl Origin {
    pub fn save(storage: &dyn Storage, id: Id, item: &Item, focus: &[Focus]) -> io::Result<()> {
        let origin = Self {
            name: item.name.clone(),
            path: item.contents.lasting_path().and_then(|path| path.to_str().map(Into::into)),
            version: Self::version_of(item)?,
            focus: focus.iter().map(SavedFocus::from).collect(),
        };
        storage.replace(&format!("{FOLDER}/{id}"), &record::seal(&origin), Durability::Cached)
    }

    /// Without one that can be read, the picture is searched for.
    pub fn load(storage: &dyn Storage, id: Id) -> Option<Self> {
        record::open(&storage.read(&format!("{FOLDER}/{id}")).ok()??).ok()
    }

    pub fn load_all(storage: &dyn Storage) -> BTreeMap<Id, Self> {
        let ids = storage.list(FOLDER).into_iter().flatten().flat_map(|it| it.name.parse());
        ids.filter_map(|id| Some((id, Self::load(storage, id)?))).collect()
    }

    /// Whether it is of the present version of this item.
    pub fn is_of(&self, item: &Item) -> bool {
        self.name == item.name && Self::version_of(item).is_ok_and(|now| now == self.version)
    }

    /// Where the file was.
    pub fn path(&self) -> Option<PathBuf> {
        self.path.as_ref().map(PathBuf::from)
    }

    /// The changes of focus in what was last sent of it.
    pub fn focus(&self) -> Vec<Focus> {
        self.focus.iter().map(Focus::from).collect()
    }

    fn version_of(item: &Item) -> io::Result<[u8; 32]> {
        Ok(super::hash_of(item.contents.version()?.as_bytes()))
    }
}

//! A disk in memory that can fill up, flip bits, and lose its power in the middle of a write.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard};

use cliffless_core::storage::{Durability, Listed, MemoryStorage, ReadSeek, Storage};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::Random;

const LEDGER: &str = "ledger";

#[derive(Debug, Default)]
pub struct DiskState {
    pub is_durable: bool,
    pub is_full: bool,
    pub drops_packets: bool,
    pub spoils_output: bool,
    /// How many more writes go through before one is torn and the machine dies.
    pub writes_until_crash: Option<u32>,
    pub is_dead: bool,
    pub reads: usize,
    pub writes: usize,
    /// Until the sender's driver has looked at the ledger again.
    pub was_ledger_written: bool,
    /// Packets that were appended to journals, until the judge takes them.
    pub stored_packets: Vec<Vec<u8>>,
    /// The same for the names that were removed.
    pub removed: Vec<String>,
}

/// How a write goes.
pub enum WriteFate {
    Whole,
    Torn(io::Error),
    Refused(io::Error),
}

/// One machine's disk. Clones share it.
#[derive(Clone, Debug)]
pub struct Disk {
    contents: MemoryStorage,
    state: Arc<Mutex<DiskState>>,
}

impl Disk {
    pub fn new(is_durable: bool) -> Self {
        let contents = if is_durable { MemoryStorage::durable() } else { MemoryStorage::new() };
        Self {
            contents,
            state: Arc::new(Mutex::new(DiskState { is_durable, ..DiskState::default() })),
        }
    }

    pub fn state(&self) -> MutexGuard<'_, DiskState> {
        self.state.lock().unwrap()
    }

    /// Starts the machine again. Storage that is not durable is then empty.
    pub fn reboot(&self) {
        self.state().is_dead = false;
        if !self.is_durable() {
            self.names().iter().for_each(|name| self.contents.remove(name).unwrap());
        }
    }

    /// Flips one stored bit, and gives the name that holds it.
    pub fn flip_a_bit(&self, random: &mut Random) -> Option<String> {
        let name = self.names().choose(random)?.clone();
        let bytes = self.contents.read(&name).unwrap().filter(|bytes| !bytes.is_empty())?;
        let at = random.random_range(0..bytes.len());
        self.contents
            .write_at(&name, at as u64, &[bytes[at] ^ 1 << random.random_range(0..8)])
            .unwrap();
        Some(name)
    }

    pub fn names(&self) -> Vec<String> {
        let inside = |listed: Listed| match listed.is_folder {
            false => vec![listed.name],
            true => {
                let files = self.contents.list(&listed.name).unwrap().into_iter();
                files.map(|file| format!("{}/{}", listed.name, file.name)).collect()
            }
        };
        self.contents.list("").unwrap().into_iter().flat_map(inside).collect()
    }

    /// Counts a write, which `needs_room` unless it is a removal.
    pub fn begin_write(&self, needs_room: bool) -> WriteFate {
        let state = &mut *self.state();
        state.writes += 1;
        if state.is_dead {
            return WriteFate::Refused(io::Error::other("the machine is dead"));
        }
        if state.writes_until_crash.take_if(|left| *left == 0).is_some() {
            state.is_dead = true;
            return WriteFate::Torn(io::Error::other("the machine has died"));
        }
        state.writes_until_crash = state.writes_until_crash.map(|left| left - 1);
        if state.is_full && needs_room {
            WriteFate::Torn(ErrorKind::StorageFull.into())
        } else {
            WriteFate::Whole
        }
    }

    /// A write that leaves the first part of its bytes if it is torn.
    fn write_in_place(
        &self,
        bytes: &[u8],
        write: impl Fn(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.begin_write(true) {
            WriteFate::Whole => write(bytes),
            WriteFate::Torn(error) => write(&bytes[..bytes.len() * 2 / 3]).and(Err(error)),
            WriteFate::Refused(error) => Err(error),
        }
    }
}

impl Storage for Disk {
    fn is_durable(&self) -> bool {
        self.contents.is_durable()
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        self.contents.list(folder)
    }

    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>> {
        self.state().reads += 1;
        self.contents.open(name)
    }

    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.state().was_ledger_written |= name == LEDGER;
        let is_journal = name.ends_with(".packets");
        if !(is_journal && self.state().drops_packets) {
            self.write_in_place(bytes, |part| self.contents.append(name, part))?;
        }
        if is_journal && self.is_durable() {
            self.state().stored_packets.push(bytes.to_vec());
        }
        Ok(())
    }

    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_in_place(bytes, |part| self.contents.write_at(name, offset, part))
    }

    fn replace(&self, name: &str, bytes: &[u8], durability: Durability) -> io::Result<()> {
        match self.begin_write(true) {
            WriteFate::Whole => self.contents.replace(name, bytes, durability),
            WriteFate::Torn(error) | WriteFate::Refused(error) => Err(error),
        }
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        match self.begin_write(false) {
            WriteFate::Whole => {
                self.state().removed.push(name.into());
                self.contents.remove(name)
            }
            WriteFate::Torn(error) | WriteFate::Refused(error) => Err(error),
        }
    }
}

//! The record of one object. These types are in users' storage, so they never change.

use std::ops::Range;

use cliffless_codec::{Focus, Region};
use serde::{Deserialize, Serialize};

use crate::send::report::SendKind;
use crate::storage::record::Record;

/// All that makes an object's packets what they are, but for its bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedObject {
    pub id: u32,
    pub coding: Coding,
    /// The BLAKE3 hash of its coded bytes. An exact file has none.
    pub bytes_hash: Option<[u8; 32]>,
    /// Its inner code as text, which must not be chosen again.
    pub inner: Option<String>,
    pub run: Run,
}

impl Record for SavedObject {
    const VERSION: u8 = 1;
}

/// How an object's bytes become packets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Coding {
    Embedded(EmbeddedCoding),
    Independent {
        packets: usize,
    },
    File {
        hash: [u8; 32],
    },
    /// Its `embedded` has no levels.
    Staged {
        embedded: EmbeddedCoding,
        stages: Vec<SavedStage>,
    },
}

impl Coding {
    /// What it says of a picture, a payload or a continuation, whether in levels or in stages.
    pub fn embedded(&self) -> Option<&EmbeddedCoding> {
        match self {
            Self::Embedded(embedded) | Self::Staged { embedded, .. } => Some(embedded),
            Self::Independent { .. } | Self::File { .. } => None,
        }
    }
}

/// The manifest and the plan of a picture, a payload or a continuation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EmbeddedCoding {
    pub kind: SendKind,
    pub name: String,
    pub check: Option<[u8; 16]>,
    /// The budget, without repair.
    pub packets: usize,
    pub levels: Vec<SavedLevel>,
}

/// Some rows of every packet, which any `k` packets of a group repair.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SavedLevel {
    pub k: usize,
    pub rows: usize,
}

/// Some source packets, and the parity packets that follow them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SavedStage {
    pub sources: usize,
    pub parity: usize,
}

/// A stretch of an object's packets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    /// Places in the object's sequence of packets, or for a file the symbols of each block.
    pub span: Range<u64>,
    /// How many of its packets have gone.
    pub sent: u64,
}

/// A change of focus in a picture's stream.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedFocus {
    from: usize,
    /// Each is its left, top, width and height.
    regions: Vec<[u32; 4]>,
}

impl From<&Focus> for SavedFocus {
    fn from(focus: &Focus) -> Self {
        let regions = focus.regions.iter().map(|it| [it.x, it.y, it.width, it.height]);
        Self { from: focus.from, regions: regions.collect() }
    }
}

impl From<&SavedFocus> for Focus {
    fn from(saved: &SavedFocus) -> Self {
        let region = |&[x, y, width, height]: &[u32; 4]| Region { x, y, width, height };
        Self { from: saved.from, regions: saved.regions.iter().map(region).collect() }
    }
}

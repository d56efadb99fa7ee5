//! What follows the entries on a page of a catalogue that grows as its sender goes on.
//!
//! ```text
//! 1(8 bits) unfinished(varint) heartbeat in milliseconds(varint)
//! ```

use std::time::Duration;

use cliffless_wire::varint;

use crate::wire::Id;

/// It ends the entries as padding does, since its top bits are no entry's kind.
const MARK: u8 = 1;

/// How far a sender has got with its catalogue's entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// How many of the last entries still have packets to come.
    pub unfinished: u64,
    /// The longest that the sender leaves between two packets, if it has promised that.
    pub heartbeat: Option<Duration>,
}

impl Progress {
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let heartbeat = self.heartbeat.map_or(0, |time| time.as_millis() as u64);
        [&[MARK], &varint::encode(self.unfinished)[..], &varint::encode(heartbeat)].concat()
    }

    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        let mut rest = bytes.strip_prefix(&[MARK])?;
        let (unfinished, heartbeat) = (varint::take(&mut rest)?, varint::take(&mut rest)?);
        Some(Self {
            unfinished,
            heartbeat: (heartbeat > 0).then(|| Duration::from_millis(heartbeat)),
        })
    }
}

/// The id of the object with this number in a growing catalogue, unless an earlier sender began it.
/// So an object that arrives counts for its entry, even if that is never heard.
pub fn usual_id(catalogue: Id, number: u64) -> Id {
    Id(catalogue.0.wrapping_add(1).wrapping_add(number as u32))
}

/// The inverse of [`usual_id`].
pub fn usual_number(catalogue: Id, id: Id) -> u64 {
    id.0.wrapping_sub(catalogue.0).wrapping_sub(1).into()
}

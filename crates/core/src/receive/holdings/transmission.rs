//! What the packets of one transmission come to, whether they are in the spool or still arriving.

use std::collections::BTreeSet;
use std::io::{self, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use cliffless_protocol::file::FileShape;
use cliffless_protocol::group::Assembly;
use cliffless_protocol::prsb::Allowance;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Fields, ObjectKey, ObjectShape, Prefix, Verdict};

use super::HeldKind;
use crate::receive::ReceiveWarning;
use crate::receive::objects::{Journal, ONLY_JOURNAL};
use crate::receive::spool::{BlockList, names};
use crate::source::independent::locate;
use crate::storage::Storage;

/// An embedded object that a running receiver has open, and may not have delivered.
#[derive(Clone, Debug)]
pub struct Arriving {
    /// Its transmission.
    pub key: ObjectKey,
    /// The distinct packets heard.
    pub packets: u64,
    /// What they give, if anything.
    pub prefix: Option<Arc<Prefix>>,
}

impl Arriving {
    /// The object that its bytes belong to, and where in that they lie, once that is known.
    pub fn place(&self) -> Option<(Id, Range<usize>)> {
        let (from, bytes) = self.piece()?;
        Some((from.id, from.offset..from.offset.saturating_add(bytes.len())))
    }

    /// Where in that object the transmission ends, once its manifest has come.
    pub fn end_sent(&self) -> Option<usize> {
        let prefix = self.prefix.as_ref()?;
        let lacking = prefix.manifest.as_ref()?.length.saturating_sub(prefix.bytes.len());
        Some(self.place()?.1.end.saturating_add(lacking))
    }

    pub(super) fn piece(&self) -> Option<(Bookmark, &[u8])> {
        let prefix = self.prefix.as_ref()?;
        match prefix.content {
            Content::Continuation => Bookmark::split(&prefix.bytes),
            Content::Picture | Content::Payload => {
                Some((Bookmark { id: self.key.id, offset: 0, check: None }, &prefix.bytes))
            }
            Content::Frame => None,
        }
    }

    /// Reads a journal, and repairs what its packets allow, as a receiver would.
    pub(super) fn read(
        storage: &dyn Storage,
        key: ObjectKey,
        warnings: &mut Vec<ReceiveWarning>,
    ) -> io::Result<Self> {
        let mut assembly = match key.shape {
            ObjectShape::Embedded { rows, several_groups } => {
                Some(Assembly::new(rows, several_groups))
            }
            ObjectShape::Staged { rows } => Some(Assembly::staged(rows)),
            ObjectShape::Independent { .. } | ObjectShape::File(_) => None,
        };
        let mut packets = 0;
        let bytes = Journal::stored().replay(storage, key, ONLY_JOURNAL, |packet| {
            let read = Fields::read_with(&packet, locate).ok().filter(|(its, _)| *its == key);
            let is_used = match (read, &mut assembly) {
                (Some((_, Fields::Embedded(body, payload))), Some(assembly)) => {
                    assembly.insert(body, payload) == Verdict::Used
                }
                (read, _) => read.is_some(),
            };
            packets += u64::from(is_used);
        })?;
        warnings.extend((bytes > 0).then_some(ReceiveWarning::DamagedSpool { id: key.id, bytes }));
        let prefix = assembly.and_then(|mut assembly| {
            assembly.advance(true, &Allowance::new(None, None));
            assembly.prefix()
        });
        Ok(Self { key, packets, prefix: prefix.map(Arc::new) })
    }
}

/// Differs whenever a transmission's packets do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stamp {
    Stored { size: u64, modified: i64, is_reported: bool },
    Arriving { packets: u64, length: usize },
}

impl Stamp {
    pub fn of_folder(storage: &dyn Storage, key: ObjectKey) -> io::Result<Self> {
        let (mut size, mut modified, mut is_reported) = (0, 0, false);
        for listed in storage.list(&key.to_string())? {
            if listed.name == names::REPORTED {
                is_reported = true;
            } else {
                size += listed.size;
                modified = modified.max(listed.modified);
            }
        }
        Ok(Self::Stored { size, modified, is_reported })
    }

    pub fn of_arriving(arriving: &Arriving) -> Self {
        let length = arriving.prefix.as_ref().map_or(0, |prefix| prefix.bytes.len());
        Self::Arriving { packets: arriving.packets, length }
    }

    pub fn size(self) -> u64 {
        match self {
            Self::Stored { size, .. } => size,
            Self::Arriving { length, .. } => length as u64,
        }
    }

    /// For putting transmissions in order.
    pub fn time(self) -> i64 {
        match self {
            Self::Stored { modified, .. } => modified,
            Self::Arriving { .. } => i64::MAX,
        }
    }
}

/// All that the list needs of a transmission, without its bytes.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Transmission {
    pub key: ObjectKey,
    pub stamp: Stamp,
    pub kind: Option<HeldKind>,
    pub name: Option<String>,
    pub packets: u64,
    /// As [`Arriving::place`].
    pub place: Option<(Id, Range<usize>)>,
    pub end_sent: Option<usize>,
    /// For a file, the fewest further packets that could complete it.
    pub packets_missing: Option<u64>,
}

impl Transmission {
    pub fn of(arriving: &Arriving, stamp: Stamp) -> Self {
        let prefix = arriving.prefix.as_deref();
        let kind = match (arriving.key.shape, prefix.map(|prefix| prefix.content)) {
            (ObjectShape::File(_), _) => Some(HeldKind::File),
            (ObjectShape::Independent { .. }, _) | (_, Some(Content::Picture)) => {
                Some(HeldKind::Picture)
            }
            (_, Some(Content::Payload)) => Some(HeldKind::Payload),
            _ => None,
        };
        Self {
            key: arriving.key,
            stamp,
            kind,
            name: prefix.and_then(Prefix::name).map(str::to_owned),
            packets: arriving.packets,
            place: arriving.place(),
            end_sent: arriving.end_sent(),
            packets_missing: None,
        }
    }

    /// Counts a file's packets by the lengths of its journals, which may be too large to read.
    pub fn of_file(
        storage: &dyn Storage,
        key: ObjectKey,
        shape: FileShape,
        stamp: Stamp,
        warnings: &mut Vec<ReceiveWarning>,
    ) -> io::Result<Self> {
        let listed = BlockList { storage, key }.numbers()?;
        let bytes = listed.damaged_bytes;
        warnings.extend((bytes > 0).then_some(ReceiveWarning::DamagedSpool { id: key.id, bytes }));
        let finished: BTreeSet<u32> =
            listed.values.into_iter().filter(|&block| block < shape.blocks()).collect();
        let k = shape.k() as u64;
        let mut useful = finished.len() as u64 * k;
        for file in storage.list(&key.to_string())? {
            if let Some(Ok(block)) = file.name.strip_suffix(names::JOURNAL_ENDING).map(str::parse)
                && block < shape.blocks()
                && !finished.contains(&block)
                && let Some(mut journal) = storage.open(&names::journal(key, block))?
            {
                let packets = journal.seek(SeekFrom::End(0))? / shape.packet_bytes() as u64;
                useful += packets.min(k - 1);
            }
        }
        let heard = Arriving { key, packets: useful, prefix: None };
        let packets_missing = Some(shape.symbols().saturating_sub(useful));
        Ok(Self { packets_missing, ..Self::of(&heard, stamp) })
    }

    /// Whether all that it was sent with has arrived.
    pub fn is_whole(&self) -> bool {
        self.place.as_ref().is_some_and(|(_, span)| Some(span.end) == self.end_sent)
    }

    /// Whether the receiver has yet to deliver its last packets, if its object's record was
    /// written at this time. Otherwise the record has all of them that the receiver trusts.
    pub fn is_undelivered(&self, recorded_at: Option<i64>) -> bool {
        match self.stamp {
            Stamp::Arriving { .. } => true,
            Stamp::Stored { modified, is_reported, .. } => {
                !is_reported && recorded_at.is_none_or(|recorded_at| recorded_at < modified)
            }
        }
    }
}

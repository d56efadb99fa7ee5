//! What tells one object from another, in memory and as a file name.

use std::fmt;
use std::str::FromStr;

use crate::file::FileShape;
use crate::wire::Id;

/// An object's id, and what all of its packets have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectKey {
    /// As on the link, or as the receiver widened it from the compact header.
    pub id: Id,
    /// Packets with the same id and another shape are of another object.
    pub shape: ObjectShape,
}

/// How an object is cut into packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ObjectShape {
    /// A prefix code over groups of packets.
    Embedded {
        /// The payload bytes of a packet.
        rows: usize,
        /// Whether it has more than one group.
        several_groups: bool,
    },
    /// An exact file.
    File(FileShape),
    /// Packets that each decode alone.
    Independent {
        /// The bytes of a packet's body.
        rows: usize,
        /// How many parts of the picture the packets share out.
        parts: usize,
    },
    /// A prefix code in stages.
    Staged {
        /// The payload bytes of a packet.
        rows: usize,
    },
}

/// As a file name.
impl fmt::Display for ObjectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-", self.id)?;
        match self.shape {
            ObjectShape::Embedded { rows, several_groups: false } => write!(f, "group-{rows}"),
            ObjectShape::Embedded { rows, several_groups: true } => write!(f, "groups-{rows}"),
            ObjectShape::Staged { rows } => write!(f, "staged-{rows}"),
            ObjectShape::Independent { rows, parts } => write!(f, "independent-{rows}-{parts}"),
            ObjectShape::File(file) => {
                write!(f, "file-{}-{}-{}", file.blocks(), file.k(), file.symbol_size())
            }
        }
    }
}

impl FromStr for ObjectKey {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let number = |text: &str| text.parse::<u16>().map(usize::from).map_err(drop);
        let (id, shape) = text.split_once('-').ok_or(())?;
        let shape = match shape.split('-').collect::<Vec<_>>()[..] {
            [kind @ ("group" | "groups"), rows] => {
                ObjectShape::Embedded { rows: number(rows)?, several_groups: kind == "groups" }
            }
            ["staged", rows] => match number(rows)? {
                0 => return Err(()),
                rows => ObjectShape::Staged { rows },
            },
            ["independent", rows, parts] => ObjectShape::Independent {
                rows: number(rows)?,
                parts: parts.parse().map_err(drop)?,
            },
            ["file", blocks, k, size] => {
                let blocks = blocks.parse().map_err(drop)?;
                ObjectShape::File(FileShape::new(blocks, number(k)?, number(size)?).ok_or(())?)
            }
            _ => return Err(()),
        };
        Ok(Self { id: id.parse().map_err(drop)?, shape })
    }
}

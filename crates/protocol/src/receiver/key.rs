//! What tells one object from another, in memory and as a file name.

use std::fmt;
use std::str::FromStr;

use crate::file;
use crate::wire::Id;

/// An object's id, and what all of its packets have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ObjectKey {
    pub id: Id,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shape {
    Embedded { rows: usize, several_groups: bool },
    File(file::FileShape),
    Independent { rows: usize, parts: usize },
}

/// As a file name.
impl fmt::Display for ObjectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-", self.id)?;
        match self.shape {
            Shape::Embedded { rows, several_groups: false } => write!(f, "group-{rows}"),
            Shape::Embedded { rows, several_groups: true } => write!(f, "groups-{rows}"),
            Shape::Independent { rows, parts } => write!(f, "independent-{rows}-{parts}"),
            Shape::File(file) => {
                write!(f, "file-{}-{}-{}", file.blocks(), file.k(), file.symbol_size())
            }
        }
    }
}

impl FromStr for ObjectKey {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let number = |text: &str| text.parse::<u16>().map(usize::from).map_err(drop);
        let (id, shape) = match text.split('-').collect::<Vec<_>>()[..] {
            [id, kind @ ("group" | "groups"), rows] => {
                (id, Shape::Embedded { rows: number(rows)?, several_groups: kind == "groups" })
            }
            [id, "independent", rows, parts] => (
                id,
                Shape::Independent { rows: number(rows)?, parts: parts.parse().map_err(drop)? },
            ),
            [id, "file", blocks, k, size] => {
                let shape =
                    file::FileShape::new(blocks.parse().map_err(drop)?, number(k)?, number(size)?);
                (id, Shape::File(shape.ok_or(())?))
            }
            _ => return Err(()),
        };
        Ok(Self { id: id.parse().map_err(drop)?, shape })
    }
}

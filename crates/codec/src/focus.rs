//! The parts of a picture that a stream favours.

use std::fmt;
use std::str::FromStr;

/// A rectangle, in pixels from the top left of the upright picture. It is written `X,Y,W,H`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    /// Its first column.
    pub x: u32,
    /// Its first row.
    pub y: u32,
    /// How many columns it has.
    pub width: u32,
    /// How many rows it has.
    pub height: u32,
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.x, self.y, self.width, self.height)
    }
}

impl FromStr for Region {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Result<Vec<u32>, _> = text.split(',').map(|it| it.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x, y, width, height]) if width > 0 && height > 0 => {
                Ok(Self { x, y, width, height })
            }
            _ => Err("a region is X,Y,W,H in pixels, with a width and a height above 0".into()),
        }
    }
}

/// A change in what a stream spends its bytes on, which lasts until the next one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Focus {
    /// The stream's bytes before this one are the same with the change as without it.
    pub from: usize,
    /// The parts that get most of the bytes. With none, the whole picture is treated alike again.
    pub regions: Vec<Region>,
}

//! The parts of a picture that a stream favours.
//!
//! The main stream goes on as it would have, only more slowly. A change of focus starts a *layer*:
//! a second embedded stream, of what the picture still lacked in the regions at that moment. The
//! decoder adds the layer to the picture of that moment, and blends the result into the picture of
//! now. Once a layer gets no more bytes, its weight in the blend falls as the main stream catches up.

mod blend;
mod footprint;
mod records;

use std::fmt;
use std::str::FromStr;

pub(crate) use self::blend::{add_residual, best_weights, blend, residual};
pub(crate) use self::footprint::Footprint;
pub(crate) use self::records::{FocusRecords, earliest_layer, to_record};
use crate::{EncodeError, Limits};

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

impl Region {
    /// Whether any of it is within a picture of this size.
    #[doc(hidden)]
    pub fn touches(&self, width: usize, height: usize) -> bool {
        let is_empty = self.width == 0 || self.height == 0;
        !is_empty && (self.x as usize) < width && (self.y as usize) < height
    }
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

/// Refuses changes that no stream of a picture of this size can hold.
pub(crate) fn check(changes: &[Focus], width: usize, height: usize) -> Result<(), EncodeError> {
    if changes.len() > Limits::MAX_FOCUS_CHANGES {
        return Err(EncodeError::TooManyFocusChanges(changes.len()));
    }
    if !changes.is_sorted_by_key(|change| change.from) {
        return Err(EncodeError::FocusOutOfOrder);
    }
    for Focus { regions, .. } in changes {
        if regions.len() > Limits::MAX_REGIONS {
            return Err(EncodeError::TooManyRegions(regions.len()));
        }
        if let Some(&region) = regions.iter().find(|region| !region.touches(width, height)) {
            return Err(EncodeError::RegionOutside { region, width, height });
        }
    }
    Ok(())
}

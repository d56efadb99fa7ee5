//! The first bytes of a stream.

use super::SIDE;

const CODING_MASK: u8 = 0b111;
const COLOUR: u8 = 1 << 3;
const HAS_STEPS: u8 = 1 << 4;
const ORIENTATION_SHIFT: u32 = 5;
const SHARES_STEPS: u16 = 1 << 12;
const GREY_BYTES: usize = 5;
const COLOUR_BYTES: usize = 7;

/// How densely a component is sampled, as in JPEG: from 1 to 4, against the other components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampling {
    /// Along a row.
    pub across: u8,
    /// Along a column.
    pub down: u8,
}

impl Sampling {
    /// That of grey, and of every component when none is subsampled.
    pub const ONE: Self = Self { across: 1, down: 1 };

    /// The blocks that a JPEG's unit has of the component.
    pub fn blocks(self) -> usize {
        usize::from(self.across) * usize::from(self.down)
    }
}

/// What a stream says of its picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Pixels in a row, as the picture is stored.
    pub width: u16,
    /// The number of rows.
    pub height: u16,
    /// Whether there are Cb and Cr beside Y.
    pub is_colour: bool,
    /// That of Y, Cb and Cr.
    pub sampling: [Sampling; 3],
    /// Exif's number, from 1 to 8, for how the picture is to be turned.
    pub orientation: u8,
    /// Whether the stream tells of quantiser steps, as it does for a JPEG.
    pub has_steps: bool,
    /// Whether Cr has the sampling and the steps of Cb.
    pub shares_steps: bool,
}

/// Why bytes hold no header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderError {
    /// They end too soon.
    TooShort,
    /// A field is impossible.
    Damaged,
}

impl Header {
    /// The number of this coding, in the low three bits of a stream's first byte.
    pub const CODING: u8 = 3;

    /// Whether a stream is in this coding, and not in that of another effort.
    pub fn begins(stream: &[u8]) -> bool {
        stream.first().is_some_and(|first| first & CODING_MASK == Self::CODING)
    }

    /// 1 for grey, and 3 for colour.
    pub fn components(&self) -> usize {
        if self.is_colour { 3 } else { 1 }
    }

    /// Whether a component has the steps of the one before it, and so declares none.
    pub fn repeats_steps(&self, component: usize) -> bool {
        component == 2 && self.shares_steps
    }

    /// Whether a component's near passes begin with steps.
    pub fn declares_steps(&self, component: usize) -> bool {
        self.has_steps && !self.repeats_steps(component)
    }

    /// The bytes that it takes.
    pub fn length(&self) -> usize {
        if self.is_colour { COLOUR_BYTES } else { GREY_BYTES }
    }

    /// The sampling that has a sample for each pixel.
    pub fn full_sampling(&self) -> Sampling {
        let [y, cb, cr] = self.sampling;
        Sampling {
            across: y.across.max(cb.across).max(cr.across),
            down: y.down.max(cb.down).max(cr.down),
        }
    }

    /// A component's width and height in samples.
    pub fn samples(&self, component: usize) -> (usize, usize) {
        let (own, full) = (self.sampling[component], self.full_sampling());
        let scaled = |pixels: u16, own: u8, full: u8| {
            (usize::from(pixels) * usize::from(own)).div_ceil(full.into())
        };
        (scaled(self.width, own.across, full.across), scaled(self.height, own.down, full.down))
    }

    /// A component's columns and rows of blocks.
    pub fn blocks(&self, component: usize) -> (usize, usize) {
        let (width, height) = self.samples(component);
        (width.div_ceil(SIDE), height.div_ceil(SIDE))
    }

    /// Its bytes, of which the first [`Self::length`] are sent.
    pub fn to_bytes(&self) -> [u8; COLOUR_BYTES] {
        let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let first = Self::CODING
            | flag(self.is_colour, COLOUR)
            | flag(self.has_steps, HAS_STEPS)
            | (self.orientation - 1) << ORIENTATION_SHIFT;
        let mut colours = self.sampling.iter().fold(0, |bits, sampling| {
            bits << 4 | u16::from((sampling.across - 1) << 2 | (sampling.down - 1))
        });
        if self.shares_steps {
            colours |= SHARES_STEPS;
        }
        let mut bytes = [first; COLOUR_BYTES];
        bytes[1..3].copy_from_slice(&self.width.to_be_bytes());
        bytes[3..5].copy_from_slice(&self.height.to_be_bytes());
        bytes[5..].copy_from_slice(&colours.to_be_bytes());
        bytes
    }

    /// Reads the header of a stream that [`Self::begins`] in this coding.
    pub fn parse(stream: &[u8]) -> Result<Self, HeaderError> {
        let number_at = |at: usize| match stream.get(at..at + 2) {
            Some(&[high, low]) => Ok(u16::from_be_bytes([high, low])),
            _ => Err(HeaderError::TooShort),
        };
        let (width, height) = (number_at(1)?, number_at(3)?);
        let first = stream[0];
        let is_colour = first & COLOUR != 0;
        let colours = if is_colour { number_at(GREY_BYTES)? } else { 0 };
        let sampling = [8, 4, 0].map(|shift| Sampling {
            across: (colours >> shift >> 2 & 3) as u8 + 1,
            down: (colours >> shift & 3) as u8 + 1,
        });
        let shares_steps = colours & SHARES_STEPS != 0;
        let has_unknown_flags = colours >= 2 * SHARES_STEPS;
        let cannot_share = shares_steps && sampling[1] != sampling[2];
        if width == 0 || height == 0 || has_unknown_flags || cannot_share {
            return Err(HeaderError::Damaged);
        }
        Ok(Self {
            width,
            height,
            is_colour,
            sampling,
            orientation: (first >> ORIENTATION_SHIFT) + 1,
            has_steps: first & HAS_STEPS != 0,
            shares_steps,
        })
    }
}

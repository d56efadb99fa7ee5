//! A JPEG's segments (ITU-T T.81, annex B).

use super::exif;
use super::huffman::{Definition, STANDARD_TABLES};
use crate::Error;
use crate::tiny::{AREA, Header, Sampling};

const START_OF_IMAGE: u8 = 0xd8;
const END_OF_IMAGE: u8 = 0xd9;
pub const START_OF_SCAN: u8 = 0xda;
const BASELINE_FRAME: u8 = 0xc0;
/// Writers use it for the same coding when a table has steps of 16 bits.
const EXTENDED_FRAME: u8 = 0xc1;
const HUFFMAN_TABLES: u8 = 0xc4;
const QUANTISATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const EXIF: u8 = 0xe1;
const ADOBE: u8 = 0xee;
/// A camera's FIFO may give a few bytes before the picture.
const MOST_LEADING_BYTES: usize = 1024;
/// One step looks through this many bytes for a marker.
const MOST_SEARCHED: usize = 4096;
/// How many tables of each sort a file may have at once.
const SLOTS: usize = 4;

/// A marker, and what it holds after its length.
pub struct Segment<'a> {
    pub marker: u8,
    pub body: &'a [u8],
}

/// What follows a file's start-of-image marker.
pub fn after_start(file: &[u8]) -> Result<&[u8], Error> {
    let mut starts = file.windows(3).take(MOST_LEADING_BYTES);
    let at = starts.position(|bytes| bytes == [0xff, START_OF_IMAGE, 0xff]);
    at.map(|at| &file[at + 2..]).ok_or(Error::NotJpeg)
}

/// Takes the next segment off `rest`, past any padding or scan, unless a step is too short for that.
pub fn take_segment<'a>(rest: &mut &'a [u8]) -> Result<Option<Segment<'a>>, Error> {
    for _ in 0..MOST_SEARCHED {
        match **rest {
            [] | [0xff, END_OF_IMAGE, ..] => return Err(Error::JpegCutShort),
            // A zero after 0xff is part of a scan, and so is a restart marker.
            [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                let length = usize::from(u16::from_be_bytes([high, low]));
                let segment = rest.split_off(..2 + length).ok_or(Error::JpegCutShort)?;
                let body = segment.get(4..).ok_or(Error::JpegDamaged)?;
                return Ok(Some(Segment { marker, body }));
            }
            _ => *rest = &rest[1..],
        }
    }
    Ok(None)
}

/// What the segments before the first scan say of the picture.
#[derive(Clone, Copy)]
pub struct Outline {
    pub header: Header,
    /// By which scans name Y, Cb and Cr.
    pub ids: [u8; 3],
    /// The slot of each component's quantisation table.
    pub step_slots: [u8; 3],
}

impl Outline {
    pub fn read(mut rest: &[u8]) -> Result<Self, Error> {
        let (mut outline, mut orientation, mut adobe_says_rgb) = (None, None, false);
        loop {
            let Some(Segment { marker, body }) = take_segment(&mut rest)? else { continue };
            match marker {
                START_OF_SCAN => break,
                BASELINE_FRAME | EXTENDED_FRAME => outline = Some(Self::of_frame(body)?),
                0xc2..=0xcf if marker != HUFFMAN_TABLES => return Err(Error::NotBaseline),
                EXIF => orientation = orientation.or(exif::orientation(body)),
                // Its twelfth byte names the colour transform.
                ADOBE => adobe_says_rgb = body.starts_with(b"Adobe") && body.get(11) == Some(&0),
                _ => {}
            }
        }
        let mut outline = outline.ok_or(Error::JpegDamaged)?;
        if outline.header.is_colour && (adobe_says_rgb || outline.ids == *b"RGB") {
            return Err(Error::JpegColours);
        }
        outline.header.orientation = orientation.unwrap_or(1);
        Ok(outline)
    }

    fn of_frame(body: &[u8]) -> Result<Self, Error> {
        let &[depth, height_high, height_low, width_high, width_low, count, ref components @ ..] =
            body
        else {
            return Err(Error::JpegDamaged);
        };
        let width = u16::from_be_bytes([width_high, width_low]);
        let height = u16::from_be_bytes([height_high, height_low]);
        if depth != 8 {
            return Err(Error::NotBaseline);
        } else if width == 0 || height == 0 {
            return Err(Error::PictureSize);
        } else if !matches!(count, 1 | 3) {
            return Err(Error::JpegColours);
        }
        let components = components.as_chunks().0.get(..count.into()).ok_or(Error::JpegDamaged)?;
        let is_colour = count == 3;
        let (mut ids, mut step_slots, mut sampling) = ([0; 3], [0; 3], [Sampling::ONE; 3]);
        for (component, &[id, factors, slot]) in components.iter().enumerate() {
            let (across, down) = (factors >> 4, factors & 15);
            if !(1..=4).contains(&across) || !(1..=4).contains(&down) {
                return Err(Error::JpegDamaged);
            }
            (ids[component], step_slots[component]) = (id, slot);
            // A lone component's sampling means nothing.
            if is_colour {
                sampling[component] = Sampling { across, down };
            }
        }
        let shares_steps =
            is_colour && step_slots[1] == step_slots[2] && sampling[1] == sampling[2];
        let header = Header {
            width,
            height,
            is_colour,
            sampling,
            orientation: 1,
            has_steps: true,
            shares_steps,
        };
        Ok(Self { header, ids, step_slots })
    }
}

/// The tables that the segments so far have defined. They stay in the file.
#[derive(Clone, Copy)]
pub struct Definitions<'a> {
    /// The DC tables, and then the AC tables.
    huffman: [[Option<Definition<'a>>; SLOTS]; 2],
    /// Each is 64 steps of one byte or two, or else empty.
    steps: [&'a [u8]; SLOTS],
    /// The units between restart markers, or 0.
    pub restart_interval: u16,
}

impl<'a> Definitions<'a> {
    pub const NONE: Self =
        Self { huffman: [[None; SLOTS]; 2], steps: [&[]; SLOTS], restart_interval: 0 };

    /// Takes note of a segment, if it defines anything.
    pub fn note(&mut self, segment: &Segment<'a>) -> Option<()> {
        let mut rest = segment.body;
        if segment.marker == RESTART_INTERVAL {
            self.restart_interval = u16::from_be_bytes(*rest.first_chunk()?);
        }
        while matches!(segment.marker, HUFFMAN_TABLES | QUANTISATION_TABLES)
            && let Some(&first) = rest.split_off_first()
        {
            let (sort, slot) = (usize::from(first >> 4), usize::from(first & 15));
            if segment.marker == HUFFMAN_TABLES {
                *self.huffman.get_mut(sort)?.get_mut(slot)? = Some(Definition::take(&mut rest)?);
            } else {
                let length = *[AREA, 2 * AREA].get(sort)?;
                *self.steps.get_mut(slot)? = rest.split_off(..length)?;
            }
        }
        Some(())
    }

    /// A Huffman table. The frames of Motion JPEG leave theirs out, and mean the standard's.
    pub fn huffman(&self, is_ac: bool, slot: u8) -> Option<Definition<'a>> {
        let (sort, slot) = (usize::from(is_ac), usize::from(slot));
        self.huffman[sort].get(slot)?.or(STANDARD_TABLES[sort].get(slot).copied())
    }

    /// A quantisation table, in zigzag order.
    pub fn steps(&self, slot: u8) -> Option<[u16; AREA]> {
        let bytes = self.steps.get(usize::from(slot)).filter(|bytes| !bytes.is_empty())?;
        let mut steps = [0; AREA];
        for (step, bytes) in steps.iter_mut().zip(bytes.chunks(bytes.len() / AREA)) {
            *step = bytes.iter().fold(0, |number, &byte| number << 8 | u16::from(byte));
        }
        Some(steps)
    }
}

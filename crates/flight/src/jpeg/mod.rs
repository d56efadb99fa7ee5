//! A baseline JPEG as a source. Its coefficients are read in place, and never become pixels.
//!
//! The encoder wants a stripe column by column, but a scan runs row by row. So a scout goes ahead
//! through the scan, and leaves a cursor at the start of each of the stripe's rows.

mod bits;
mod exif;
mod huffman;
mod markers;
mod scan;

use markers::{Definitions, Outline, START_OF_SCAN};
use scan::{Cursor, Scan};

use crate::tiny::{Coefficients, Header, SIDE, StepTable};
use crate::{Error, Source};

/// How many blocks the scout passes in one step.
const SCOUTED_A_STEP: usize = 64;

#[derive(Clone, Copy)]
enum Seeking<'a> {
    /// No component has been asked for since the last one ended.
    Nothing,
    /// It looks for a component's scan in the rest of the file.
    Scan(&'a [u8]),
    /// The scout leaves cursors.
    Rows {
        /// The next row of blocks that needs a cursor.
        row: usize,
        /// How many blocks the scout must pass to get to the units that hold that row.
        blocks_left: usize,
    },
}

/// A camera's JPEG: baseline, grey or YCbCr, with any sampling, scans and restart markers.
///
/// Padding around it and a missing end marker do no harm, nor do missing Huffman tables. Of its
/// metadata only the orientation is sent.
pub struct Jpeg<'a> {
    segments: &'a [u8],
    outline: Outline,
    definitions: Definitions<'a>,
    scan: Scan<'a>,
    seeking: Seeking<'a>,
    scout: Cursor<'a>,
    cursors: [Cursor<'a>; SIDE],
}

impl<'a> Jpeg<'a> {
    /// Reads a file's headers. Damage further on shows only when it is coded.
    pub fn new(file: &'a [u8]) -> Result<Self, Error> {
        let segments = markers::after_start(file)?;
        Ok(Self {
            segments,
            outline: Outline::read(segments)?,
            definitions: Definitions::NONE,
            scan: Scan::NONE,
            seeking: Seeking::Nothing,
            scout: Cursor::new(&[]),
            cursors: [Cursor::new(&[]); SIDE],
        })
    }

    /// Takes in one more segment on the way to a component's scan.
    fn seek_scan(&mut self, mut rest: &'a [u8], component: usize) -> Result<Seeking<'a>, Error> {
        if let Some(segment) = markers::take_segment(&mut rest)? {
            self.definitions.note(&segment).ok_or(Error::JpegDamaged)?;
            let Self { scan, outline, definitions, .. } = self;
            if segment.marker == START_OF_SCAN
                && scan
                    .open(segment.body, component, outline, definitions)
                    .ok_or(Error::JpegDamaged)?
            {
                self.scout = Cursor::new(rest);
                return Ok(Seeking::Rows { row: 0, blocks_left: 0 });
            }
        }
        Ok(Seeking::Scan(rest))
    }

    /// Takes the scout some way towards `row`, and leaves a cursor if it gets there.
    fn seek_row(&mut self, row: usize, blocks_left: usize) -> Result<Seeking<'a>, Error> {
        for _ in 0..blocks_left.min(SCOUTED_A_STEP) {
            self.scan.skip(&mut self.scout)?;
        }
        if blocks_left > SCOUTED_A_STEP {
            return Ok(Seeking::Rows { row, blocks_left: blocks_left - SCOUTED_A_STEP });
        }
        self.cursors[row % SIDE] = self.scout;
        let ends_units = (row + 1).is_multiple_of(self.scan.rows_a_unit);
        let blocks_left = if ends_units { self.scan.blocks_a_row } else { 0 };
        Ok(Seeking::Rows { row: row + 1, blocks_left })
    }
}

impl Source for Jpeg<'_> {
    fn header(&self) -> Header {
        self.outline.header
    }

    fn seek(&mut self, component: usize, stripe: usize) -> Result<bool, Error> {
        let all_rows = self.outline.header.blocks(component).1;
        self.seeking = match self.seeking {
            Seeking::Nothing => {
                self.definitions = Definitions::NONE;
                Seeking::Scan(self.segments)
            }
            Seeking::Scan(rest) => self.seek_scan(rest, component)?,
            Seeking::Rows { row, .. } if row == all_rows => {
                self.seeking = Seeking::Nothing;
                return Ok(true);
            }
            Seeking::Rows { row, .. } if row == (stripe + 1) * SIDE => return Ok(true),
            Seeking::Rows { row, blocks_left } => self.seek_row(row, blocks_left)?,
        };
        Ok(false)
    }

    fn steps(&self) -> StepTable {
        self.scan.steps()
    }

    fn read(&mut self, _column: usize, row: usize, block: &mut Coefficients) -> Result<(), Error> {
        self.scan.read(&mut self.cursors[row % SIDE], row % self.scan.rows_a_unit, block)
    }
}

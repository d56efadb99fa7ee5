//! A lane's part of a subband, and its place in the maps that contexts are read from.

use std::ops::Range;

use crate::lane::{Lane, columns_in_word};
use crate::layout::Subband;

/// The rows of padding above and below a subband in the maps.
const MARGIN_ROWS: usize = 3;
/// The columns of padding on each side.
const MARGIN_COLUMNS: usize = 4;

/// One byte for each coefficient of a lane, with margins so that no neighbour is out of bounds.
pub(super) struct Maps {
    pub activity: Vec<u8>,
    /// What the model remembers of each coefficient. It has the coefficient's sign once found.
    pub known: Vec<i8>,
}

impl Maps {
    pub fn new(cells: usize) -> Self {
        // The last row is read 64 cells at a time.
        Self { activity: vec![0; cells + 64], known: vec![0; cells + 64] }
    }
}

/// Where a subband lies in the maps. All subbands of a level have the same shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub origin: usize,
    pub stride: usize,
    /// Its cells, margins included.
    pub area: usize,
}

impl Frame {
    #[inline(always)]
    pub fn at(self, x: usize, y: usize) -> usize {
        self.origin + y * self.stride + x
    }

    pub fn cells(self) -> Range<usize> {
        let start = self.origin - MARGIN_ROWS * self.stride - MARGIN_COLUMNS;
        start..start + self.area
    }
}

/// A subband's place, and its relatives'.
#[derive(Clone, Copy, Debug)]
pub(super) struct Family {
    pub subband: Subband,
    pub frame: Frame,
    pub parent: Option<Frame>,
    pub child: Option<Frame>,
    /// How far it is to the other two orientations of the level. The low-pass subband has none.
    pub siblings: Option<[isize; 2]>,
}

/// A coefficient about to be coded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell<'a> {
    pub family: &'a Family,
    pub x: usize,
    pub y: usize,
    /// Its place in the maps.
    pub index: usize,
    /// Which sweep of the plane this is.
    pub sweep: usize,
}

/// The state of 64 coefficients of a row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Word {
    /// Neither found nor tested in this plane.
    pub untested: u64,
    pub found: u64,
    /// Found in an earlier plane.
    pub older: u64,
    /// At or above the threshold. Only the encoder knows.
    pub truth: u64,
}

pub(super) struct Band {
    pub family: Family,
    pub width: usize,
    pub height: usize,
    pub unit_plane: Option<usize>,
    /// The encoder's coefficients, or the decoder's estimates. Empty while all are zero.
    pub values: Vec<f32>,
    /// Empty until the subband starts.
    pub words: Vec<Word>,
    /// How many bit planes its largest coefficient has. Only the encoder knows.
    pub planes: usize,
    /// Whether it or a relative has started, so that its activity may not be zero.
    pub is_warm: bool,
}

impl Band {
    /// All the subbands of a lane.
    pub fn all(lane: Lane) -> Vec<Self> {
        let layout = lane.layout;
        let mut start = 0;
        let place = |subband: Subband| {
            let stride = layout.width_at(subband.level) + 2 * MARGIN_COLUMNS;
            let area = stride * (layout.rows_at(lane.index, subband.level).len() + 2 * MARGIN_ROWS);
            start += area;
            Frame { origin: start - area + MARGIN_ROWS * stride + MARGIN_COLUMNS, stride, area }
        };
        let frames: Vec<Frame> = layout.subbands().map(place).collect();
        let band = |(index, subband): (usize, Subband)| {
            let apart = (frames[index].area * layout.components) as isize;
            let siblings = [None, Some([1, 2]), Some([-1, 1]), Some([-2, -1])];
            let family = Family {
                subband,
                frame: frames[index],
                parent: layout.parent(index).map(|parent| frames[parent]),
                child: layout.child(index).map(|child| frames[child]),
                siblings: siblings[subband.orientation as usize]
                    .map(|pair| pair.map(|n| n * apart)),
            };
            let (width, height) = layout.size(lane.index, subband);
            let (unit_plane, values, words) = (lane.unit_plane(index), Vec::new(), Vec::new());
            Self { family, width, height, unit_plane, values, words, planes: 0, is_warm: false }
        };
        layout.subbands().enumerate().map(band).collect()
    }

    pub fn has_started(&self) -> bool {
        !self.words.is_empty()
    }

    /// Whether it has coefficients with bits in this plane.
    pub fn reaches(&self, plane: usize) -> bool {
        self.width * self.height > 0 && plane >= self.unit_plane.unwrap_or(0)
    }

    pub fn row_words(&self) -> usize {
        self.width.div_ceil(64)
    }

    pub fn start(&mut self) {
        self.reserve_values();
        self.words = vec![Word::default(); self.row_words() * self.height];
    }

    fn reserve_values(&mut self) {
        if self.values.is_empty() {
            self.values = vec![0.0; self.width * self.height + 64];
        }
    }

    /// Readies the words for a plane. `truth` is given each word's 64 values.
    #[inline(always)]
    pub fn open(&mut self, truth: impl Fn(&[f32; 64]) -> u64) {
        let row_words = self.row_words();
        for (y, row) in self.words.chunks_mut(row_words).enumerate() {
            for (column, word) in row.iter_mut().enumerate() {
                let values = self.values[y * self.width + 64 * column..].first_chunk();
                word.older = word.found;
                word.untested = columns_in_word(self.width, column) & !word.found;
                word.truth = truth(values.expect("the values are padded"));
            }
        }
    }

    #[inline(always)]
    pub fn put_row(&mut self, y: usize, row: &[f32], scale: f32) {
        self.reserve_values();
        let mut largest = 0;
        for (stored, value) in self.values[y * self.width..].iter_mut().zip(row) {
            *stored = value * scale;
            // Magnitudes sort as their bits do, and an integer maximum vectorises.
            largest = stored.abs().to_bits().max(largest);
        }
        let planes = u32::BITS - (f32::from_bits(largest) as u32).leading_zeros();
        self.planes = self.planes.max(planes as usize);
    }

    #[inline(always)]
    pub fn get_row(&self, y: usize, row: &mut [f32], scale: f32) {
        if self.values.is_empty() {
            return row.fill(0.0);
        }
        for (value, stored) in row.iter_mut().zip(&self.values[y * self.width..]) {
            *value = stored * scale;
        }
    }
}

//! Codes a component stripe by stripe, keeping only three columns of blocks.

use super::segments::Segments;
use crate::tiny::{
    AREA, Block, BlockCoder, Header, Layer, MEANS_SEGMENT, MeanPredictor, Neighbours, PLANES, Pass,
    PlaneSteps, SIDE, Schedule, StepTable, dct, split_mean,
};
use crate::{Error, Source};

/// The column that is being coded, and those on either side of it.
pub const COLUMNS: usize = 3;

/// One column of a stripe.
#[derive(Clone, Copy)]
pub struct Column {
    blocks: [Block; SIDE],
    dc: [i16; SIDE],
}

impl Column {
    pub const EMPTY: Self = Self { blocks: [Block::EMPTY; SIDE], dc: [0; SIDE] };
}

/// The coders of one component's planes.
struct Planes {
    schedule: Schedule,
    steps: StepTable,
    blocks: [BlockCoder; PLANES],
    tiles: [BlockCoder; PLANES],
}

impl Planes {
    /// The last plane of which any pass is wanted.
    fn lowest(&self, segments: &Segments<'_>) -> usize {
        let is_wanted = |plane| self.schedule.segment(plane, Pass::Near) < segments.wanted();
        (0..PLANES).find(|&plane| is_wanted(plane)).unwrap_or(PLANES)
    }

    /// Adds a block to every segment that is wanted.
    fn code(
        &mut self,
        layer: Layer,
        block: &mut Block,
        neighbours: &Neighbours<'_>,
        segments: &mut Segments<'_>,
    ) {
        let coders = if layer == Layer::Block { &mut self.blocks } else { &mut self.tiles };
        let occupied = neighbours.planes_with(block);
        for (plane, coder) in coders[..layer.planes()].iter_mut().enumerate().rev() {
            if coder.is_idle() {
                continue;
            }
            let is_empty = plane >= occupied;
            let passes: &[Pass] = if is_empty { &[Pass::Far] } else { &Pass::ALL };
            for &pass in passes {
                let segment = self.schedule.segment(plane, pass);
                if segment >= segments.wanted() {
                    return;
                }
                let segment = &mut segments.coder(segment);
                if is_empty {
                    coder.code_empty(segment);
                } else {
                    coder.code(segment, pass, block, neighbours, &self.steps);
                }
            }
        }
    }
}

/// What it takes to code one component.
pub struct StripeCoder<'a> {
    planes: Planes,
    /// Column x of the stripe is in place x modulo 3.
    columns: &'a mut [Column; COLUMNS],
    /// The DC of the blocks of the present tile, by row.
    dc: [[i16; SIDE]; SIDE],
    /// The present tile is in place x modulo 2, and the one to its left in the other.
    tiles: [Block; 2],
    means: MeanPredictor,
}

impl<'a> StripeCoder<'a> {
    pub fn new(header: &Header, columns: &'a mut [Column; COLUMNS]) -> Self {
        let idle = BlockCoder::new(Layer::Block, PLANES, PlaneSteps::default());
        Self {
            planes: Planes {
                schedule: Schedule::of(header, 0),
                steps: StepTable::NONE,
                blocks: [idle; PLANES],
                tiles: [idle; PLANES],
            },
            columns,
            dc: [[0; SIDE]; SIDE],
            tiles: [Block::EMPTY; 2],
            means: MeanPredictor::default(),
        }
    }

    /// Starts a component, and declares its steps.
    pub fn begin(
        &mut self,
        header: &Header,
        component: usize,
        steps: StepTable,
        segments: &mut Segments<'_>,
    ) -> Result<(), Error> {
        let planes = &mut self.planes;
        if header.repeats_steps(component) && steps != planes.steps {
            // The file has redefined a table between the scans of Cb and Cr.
            return Err(Error::JpegDamaged);
        }
        (planes.schedule, planes.steps) = (Schedule::of(header, component), steps);
        for plane in 0..PLANES {
            let in_plane = steps.in_plane(plane);
            planes.blocks[plane] = BlockCoder::new(Layer::Block, plane, in_plane);
            planes.tiles[plane] = BlockCoder::new(Layer::Tile, plane, in_plane);
            let segment = planes.schedule.segment(plane, Pass::Near);
            if header.declares_steps(component) && segment < segments.wanted() {
                planes.steps.declare(&mut segments.coder(segment), plane);
            }
        }
        self.means = MeanPredictor::default();
        Ok(())
    }

    /// Reads a column of a stripe, whose rows of blocks are `rows`.
    pub fn read(
        &mut self,
        source: &mut impl Source,
        column: usize,
        rows: core::ops::Range<usize>,
        segments: &Segments<'_>,
    ) -> Result<(), Error> {
        let lowest_plane = self.planes.lowest(segments);
        let Column { blocks, dc } = &mut self.columns[column % COLUMNS];
        let mut coefficients = [0; AREA];
        for (at, row) in rows.enumerate() {
            source.read(column, row, &mut coefficients)?;
            // A tile that passes the picture's edge repeats its last row, and its last column.
            dc[at..].fill(core::mem::take(&mut coefficients[0]));
            blocks[at].load(&coefficients, lowest_plane);
        }
        Ok(())
    }

    /// Codes a column of `height` blocks, once the next has been read, and any tile that it ends.
    pub fn code(&mut self, column: usize, height: usize, is_last: bool, out: &mut Segments<'_>) {
        let [first, second, third] = &mut *self.columns;
        let (left, own, right) = match column % COLUMNS {
            0 => (third, first, second),
            1 => (first, second, third),
            _ => (second, third, first),
        };
        for row in 0..height {
            let (earlier, rest) = own.blocks[..height].split_at_mut(row);
            let Some((block, later)) = rest.split_first_mut() else { break };
            let neighbours = Neighbours {
                left: if column > 0 { &left.blocks[row] } else { &Block::EMPTY },
                above: earlier.last().unwrap_or(&Block::EMPTY),
                right: if is_last { &Block::EMPTY } else { &right.blocks[row] },
                below: later.first().unwrap_or(&Block::EMPTY),
            };
            self.planes.code(Layer::Block, block, &neighbours, out);
        }
        for (row, &dc) in self.dc.iter_mut().zip(&own.dc) {
            row[column % SIDE..].fill(dc);
        }
        if is_last || column % SIDE == SIDE - 1 {
            self.code_tile(column / SIDE, out);
        }
    }

    fn code_tile(&mut self, column: usize, segments: &mut Segments<'_>) {
        let mut coefficients = [0; AREA];
        dct::forward(&self.dc, 0, &mut coefficients);
        let mean;
        (mean, coefficients[0]) = split_mean(coefficients[0]);
        self.means.code(&mut segments.coder(MEANS_SEGMENT), column == 0, mean);

        let [even, odd] = &mut self.tiles;
        let (tile, left) = if column.is_multiple_of(2) { (even, odd) } else { (odd, even) };
        tile.load(&coefficients, self.planes.lowest(segments));
        let neighbours = Neighbours::of_tile(if column > 0 { left } else { &Block::EMPTY });
        self.planes.code(Layer::Tile, tile, &neighbours, segments);
    }
}

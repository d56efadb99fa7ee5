//! What the segments so far have told of one component.

use cliffless_flight::tiny::{
    Block, BlockCoder, Header, Layer, MEANS_SEGMENT, MeanPredictor, Neighbours, Pass, Positions,
    SIDE, Schedule, StepTable,
};

use super::range::SegmentDecoder;

/// A block, and the last plane in which each pass of it was read whole.
#[derive(Clone, Copy)]
pub(super) struct KnownBlock {
    pub block: Block,
    pub near: u8,
    pub far: u8,
    pub refined: u8,
}

/// The blocks of one layer, row by row.
pub(super) struct Grid {
    pub columns: usize,
    pub rows: usize,
    pub blocks: Vec<KnownBlock>,
}

impl Grid {
    fn new(layer: Layer, columns: usize, rows: usize) -> Self {
        let top = layer.planes() as u8;
        let unknown = KnownBlock { block: Block::EMPTY, near: top, far: top, refined: top };
        Self { columns, rows, blocks: vec![unknown; columns * rows] }
    }
}

pub(super) struct Component {
    schedule: Schedule,
    declares_steps: bool,
    pub steps: StepTable,
    pub blocks: Grid,
    pub tiles: Grid,
    /// The tiles' coarse means, as far as they have been read.
    pub means: Vec<i16>,
}

/// One pass of one layer, under way.
struct PassReader<'a> {
    layer: Layer,
    plane: usize,
    pass: Pass,
    coder: BlockCoder,
    steps: &'a StepTable,
}

impl<'a> PassReader<'a> {
    fn new(layer: Layer, plane: usize, pass: Pass, steps: &'a StepTable) -> Self {
        Self {
            layer,
            plane,
            pass,
            coder: BlockCoder::new(layer, plane, steps.in_plane(plane)),
            steps,
        }
    }

    /// Reads one block's part. A part that is cut short leaves the block as it was.
    fn read(
        &mut self,
        decoder: &mut SegmentDecoder<'_>,
        grid: &mut Grid,
        column: usize,
        row: usize,
    ) -> Option<()> {
        if self.coder.is_idle() {
            return Some(());
        }
        let at = row * grid.columns + column;
        let block_if = |is_there: bool, index: usize| {
            if is_there { &grid.blocks[index].block } else { &Block::EMPTY }
        };
        let left = block_if(column > 0, at.wrapping_sub(1));
        let neighbours = match self.layer {
            Layer::Tile => Neighbours::of_tile(left),
            Layer::Block => Neighbours {
                left,
                above: block_if(!row.is_multiple_of(SIDE), at.wrapping_sub(grid.columns)),
                right: block_if(column + 1 < grid.columns, at + 1),
                below: block_if(row + 1 < grid.rows && row % SIDE < SIDE - 1, at + grid.columns),
            },
        };
        let mut known = grid.blocks[at];
        self.coder.code(decoder, self.pass, &mut known.block, &neighbours, self.steps)?;
        match self.pass {
            Pass::Near => known.near = self.plane as u8,
            Pass::Far => known.far = self.plane as u8,
            Pass::Refinement => known.refined = self.plane as u8,
        }
        grid.blocks[at] = known;
        Some(())
    }
}

impl Component {
    pub fn new(header: &Header, index: usize) -> Self {
        let (columns, rows) = header.blocks(index);
        Self {
            schedule: Schedule::of(header, index),
            declares_steps: header.declares_steps(index),
            steps: StepTable::NONE,
            blocks: Grid::new(Layer::Block, columns, rows),
            tiles: Grid::new(Layer::Tile, columns.div_ceil(SIDE), rows.div_ceil(SIDE)),
            means: Vec::new(),
        }
    }

    /// Reads its part of a segment, and gives `None` if the bytes end first.
    pub fn read_segment(&mut self, decoder: &mut SegmentDecoder<'_>, segment: usize) -> Option<()> {
        if segment == MEANS_SEGMENT {
            return self.read_means(decoder);
        }
        let Some((plane, pass)) = self.schedule.pass_in(segment) else { return Some(()) };
        if pass == Pass::Near {
            self.complete_settled(plane);
            if self.declares_steps {
                self.steps.declare(decoder, plane)?;
            }
        }
        let mut blocks = PassReader::new(Layer::Block, plane, pass, &self.steps);
        let mut tiles = PassReader::new(Layer::Tile, plane, pass, &self.steps);
        let Grid { columns, rows, .. } = self.blocks;
        for stripe in 0..self.tiles.rows {
            for tile in 0..self.tiles.columns {
                for column in tile * SIDE..columns.min((tile + 1) * SIDE) {
                    for row in stripe * SIDE..rows.min((stripe + 1) * SIDE) {
                        blocks.read(decoder, &mut self.blocks, column, row)?;
                    }
                }
                tiles.read(decoder, &mut self.tiles, tile, stripe)?;
            }
        }
        Some(())
    }

    /// Gives their last bits to the magnitudes that the steps now settle. No pass will, and the
    /// encoder's model has them.
    fn complete_settled(&mut self, plane: usize) {
        let settled = Positions(self.steps.newly_settled(plane));
        for known in &mut self.blocks.blocks {
            for position in settled {
                let magnitude = &mut known.block.magnitudes[position];
                *magnitude = magnitude.next_multiple_of(self.steps.0[position].into());
            }
        }
    }

    fn read_means(&mut self, decoder: &mut SegmentDecoder<'_>) -> Option<()> {
        let mut predictor = MeanPredictor::default();
        for tile in 0..self.tiles.blocks.len() {
            self.means.push(predictor.code(decoder, tile % self.tiles.columns == 0, 0)?);
        }
        Some(())
    }
}

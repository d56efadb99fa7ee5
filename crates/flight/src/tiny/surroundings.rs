//! What a decoder knows around a coefficient when its turn comes.

use super::model::{self, Input};
use super::{AREA, Block, Pass, Positions, SIDE, ZIGZAG};

/// The maps have a border of zeros, so that a position at the edge needs no special case.
const BORDER: usize = 2;
const STRIDE: usize = SIDE + BORDER;
const MAP_AREA: usize = (SIDE + 2 * BORDER) * STRIDE + BORDER;
/// No coefficient counts for more than this.
const MOST_SIZE: u16 = 8;

/// Each position's place in a map.
const PLACES: [u8; AREA] = {
    let mut places = [0; AREA];
    let mut position = 0;
    while position < AREA {
        let (row, column) = (ZIGZAG[position] as usize / SIDE, ZIGZAG[position] as usize % SIDE);
        places[position] = ((row + BORDER) * STRIDE + column + BORDER) as u8;
        position += 1;
    }
    places
};

/// For each position, those that are one frequency away, across or down.
pub(super) static ADJACENT: [u64; AREA] = {
    let mut masks = [0; AREA];
    let mut pair = 0;
    while pair < AREA * AREA {
        let distance = PLACES[pair / AREA].abs_diff(PLACES[pair % AREA]) as usize;
        if distance == 1 || distance == STRIDE {
            masks[pair / AREA] |= 1 << (pair % AREA);
        }
        pair += 1;
    }
    masks
};

/// The blocks on the four sides of one. Those outside its stripe are [`Block::EMPTY`].
#[derive(Clone, Copy, Debug)]
pub struct Neighbours<'a> {
    /// It is coded earlier in each pass.
    pub left: &'a Block,
    /// It is coded earlier too.
    pub above: &'a Block,
    /// It is coded later.
    pub right: &'a Block,
    /// It is coded later too.
    pub below: &'a Block,
}

impl<'a> Neighbours<'a> {
    /// A tile has only the one to its left.
    pub fn of_tile(left: &'a Block) -> Self {
        Self { left, above: &Block::EMPTY, right: &Block::EMPTY, below: &Block::EMPTY }
    }

    /// From this plane up, neither they nor `block` have any coefficient.
    pub fn planes_with(&self, block: &Block) -> usize {
        let Self { left, above, right, below } = self;
        block.planes.max(left.planes).max(above.planes).max(right.planes).max(below.planes).into()
    }

    /// Each of them, with the coefficients that a decoder has found in it before this pass of the
    /// block between them. An encoder cannot tell what the near pass finds in the later two.
    #[inline(always)]
    pub(super) fn seen(&self, plane: usize, pass: Pass) -> [Seen<'a>; 4] {
        let earlier = |block: &'a Block| match pass {
            Pass::Near => Seen { block, found: block.found_by_near_pass(plane) },
            _ => Seen { block, found: block.reaching[plane] },
        };
        let later = |block: &'a Block| Seen { block, found: block.found_above(plane) };
        [earlier(self.left), later(self.right), earlier(self.above), later(self.below)]
    }
}

/// A neighbour, as far as it is known.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    block: &'a Block,
    pub found: u64,
}

impl Seen<'_> {
    /// 1 for a negative coefficient, -1 for a positive one, and 0 for one that is not found.
    #[inline(always)]
    fn negativity(&self, bit: u64) -> i32 {
        match (self.found & bit, self.block.negative & bit) {
            (0, _) => 0,
            (_, 0) => -1,
            _ => 1,
        }
    }
}

/// The inputs for a sign. An edge that crosses several blocks gives them related signs.
#[inline(always)]
pub(super) fn sign_inputs(seen: &[Seen<'_>; 4], position: usize) -> [Input; 2] {
    let [left, right, above, below] = seen;
    let bit = 1 << position;
    let place = usize::from(ZIGZAG[position]);
    let (row, column) = (place / SIDE, place % SIDE);
    let across = left.negativity(bit) + right.negativity(bit);
    let down = above.negativity(bit) + below.negativity(bit);
    [
        Input { times: across, ..model::SIGN_ACROSS.at(row, column) },
        Input { times: down, ..model::SIGN_DOWN.at(row, column) },
    ]
}

/// Sorts a count into one of eight classes, which widen as they go.
#[inline(always)]
pub(super) fn class_of(count: usize) -> usize {
    const CLASSES: [u8; 24] =
        [0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6];
    CLASSES.get(count).map_or(7, |&class| class.into())
}

/// The sizes of the coefficients that have been found, by frequency.
pub(super) struct Surroundings {
    own: [u8; MAP_AREA],
    /// The sum over the four neighbours.
    beside: [u8; MAP_AREA],
    own_count: usize,
    beside_class: usize,
}

impl Surroundings {
    pub const EMPTY: Self =
        Self { own: [0; MAP_AREA], beside: [0; MAP_AREA], own_count: 0, beside_class: 0 };

    /// Fills empty maps from the coefficients `found` in a block, and from its neighbours.
    #[inline(always)]
    pub fn gather(&mut self, block: &Block, found: u64, seen: &[Seen<'_>; 4], plane: usize) {
        // A size uses only the planes above, so refinement never changes it within a plane.
        let size = |block: &Block, position: usize| {
            ((block.magnitudes[position] >> plane >> 1) + 1).min(MOST_SIZE) as u8
        };
        for position in Positions(found) {
            self.own[usize::from(PLACES[position])] = size(block, position);
            self.own_count += 1;
        }
        let mut beside_count = 0;
        for neighbour in seen {
            for position in Positions(neighbour.found) {
                self.beside[usize::from(PLACES[position])] += size(neighbour.block, position);
                beside_count += 1;
            }
        }
        self.beside_class = class_of(usize::div_ceil(beside_count, 2));
    }

    /// Adds a coefficient that this pass has found.
    #[inline(always)]
    pub fn add(&mut self, position: usize) {
        self.own[usize::from(PLACES[position])] = 1;
        self.own_count += 1;
    }

    /// The weight in `table` for how many coefficients the block and its neighbours have.
    #[inline(always)]
    pub fn counts_in(&self, table: model::Table) -> Input {
        table.at(class_of(self.own_count), self.beside_class)
    }

    /// The inputs, of those that the maps give, for whether a coefficient reaches the plane.
    #[inline(always)]
    pub fn inputs(&self, position: usize, pass: Pass) -> [Input; 4] {
        // The clamp changes nothing, but shows the compiler that no index is out of bounds.
        let place = usize::from(PLACES[position]).clamp(2 * STRIDE, MAP_AREA - 2 * STRIDE - 1);
        let pair = |map: &[u8; MAP_AREA], distance: usize| {
            usize::from(map[place - distance]) + usize::from(map[place + distance])
        };
        let (own, beside) = (&self.own, &self.beside);
        let adjacent = pair(own, 1) + pair(own, STRIDE);
        let around =
            pair(own, STRIDE - 1) + pair(own, STRIDE + 1) + pair(own, 2) + pair(own, 2 * STRIDE);
        let around_beside = pair(beside, 1) + pair(beside, STRIDE);
        let (closest, counts) = match pass {
            Pass::Near => (model::CLOSEST, model::NEAR_COUNTS),
            _ => (model::FAR_CLOSEST, model::FAR_COUNTS),
        };
        [
            closest.at(class_of(adjacent), class_of(beside[place].into())),
            model::AROUND.at(pass as usize, around),
            model::AROUND_BESIDE.at(pass as usize, around_beside),
            self.counts_in(counts),
        ]
    }
}

//! What a decoder knows around a coefficient when its turn comes.

use super::model::{self, Input};
use super::{AREA, Block, Pass, Positions, SIDE, ZIGZAG};

/// The maps have a border of zeros, so that a position at the edge needs no special case.
const BORDER: usize = 2;
const STRIDE: usize = SIDE + BORDER;
const MAP_AREA: usize = (SIDE + 2 * BORDER) * STRIDE + BORDER;
/// No coefficient counts for more than this.
const MOST_SIZE: u16 = 8;

/// Each position's place in a map, counted from its first row that is not border.
const PLACES: [u8; AREA] = {
    let mut places = [0; AREA];
    let mut position = 0;
    while position < AREA {
        let (row, column) = (ZIGZAG[position] as usize / SIDE, ZIGZAG[position] as usize % SIDE);
        places[position] = (row * STRIDE + column + BORDER) as u8;
        position += 1;
    }
    places
};

#[inline(always)]
fn place_of(position: usize) -> usize {
    // The limit changes nothing, but shows the compiler that no index is out of bounds.
    BORDER * STRIDE + usize::from(PLACES[position]).min(SIDE * STRIDE - 1)
}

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
    const CLASSES: [u8; 32] = [
        0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 7, 7, 7, 7, 7, 7,
        7, 7,
    ];
    // The remainder changes nothing, but spares a table the limit on its rows and columns.
    usize::from(CLASSES[count.min(CLASSES.len() - 1)]) % 8
}

/// How many coefficients have been found in a block, and in its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    own: usize,
    own_class: usize,
    beside_class: usize,
}

impl Counts {
    #[inline(always)]
    pub fn of(found: u64, seen: &[Seen<'_>; 4]) -> Self {
        let beside: usize = seen.iter().map(|neighbour| count(neighbour.found)).sum();
        let own = count(found);
        Self { own, own_class: class_of(own), beside_class: class_of(beside.div_ceil(2)) }
    }

    /// Counts one more in the block.
    #[inline(always)]
    pub fn add(&mut self) {
        self.own += 1;
        self.own_class = class_of(self.own);
    }

    #[inline(always)]
    pub fn input(self, table: model::Table) -> Input {
        table.at(self.own_class, self.beside_class)
    }
}

/// The bits that are set. A microcontroller has no instruction for it, and most masks are short.
#[inline(always)]
pub(super) fn count(mask: u64) -> usize {
    let in_half = |half: u32| if half == 0 { 0 } else { half.count_ones() as usize };
    in_half(mask as u32) + in_half((mask >> 32) as u32)
}

/// The sizes of the coefficients that have been found, by frequency.
#[repr(align(4))]
pub(super) struct Surroundings {
    own: [u8; MAP_AREA],
    /// The sum over the four neighbours.
    beside: [u8; MAP_AREA],
}

impl Surroundings {
    /// Fills `place` from the coefficients `found` in a block, and from its neighbours. Returning
    /// the maps instead would cost a copy.
    #[inline(always)]
    pub fn gather<'p>(
        place: &'p mut Option<Self>,
        block: &Block,
        found: u64,
        seen: &[Seen<'_>; 4],
        plane: usize,
    ) -> &'p mut Self {
        // A size uses only the planes above, so refinement never changes it within a plane.
        let size = |block: &Block, position: usize| {
            ((block.magnitudes[position] >> plane >> 1) + 1).min(MOST_SIZE) as u8
        };
        let maps = place.insert(Self { own: [0; MAP_AREA], beside: [0; MAP_AREA] });
        for position in Positions(found) {
            maps.own[place_of(position)] = size(block, position);
        }
        for neighbour in seen {
            for position in Positions(neighbour.found) {
                maps.beside[place_of(position)] += size(neighbour.block, position);
            }
        }
        maps
    }

    /// Adds a coefficient that this pass has found.
    #[inline(always)]
    pub fn add(&mut self, position: usize) {
        self.own[place_of(position)] = 1;
    }

    /// The inputs, of those that the maps give, for whether a coefficient reaches the plane.
    #[inline(always)]
    pub fn inputs(&self, position: usize, pass: Pass) -> [Input; 3] {
        let place = place_of(position);
        let pair = |map: &[u8; MAP_AREA], distance: usize| {
            usize::from(map[place - distance]) + usize::from(map[place + distance])
        };
        let (own, beside) = (&self.own, &self.beside);
        let adjacent = pair(own, 1) + pair(own, STRIDE);
        let around =
            pair(own, STRIDE - 1) + pair(own, STRIDE + 1) + pair(own, 2) + pair(own, 2 * STRIDE);
        let around_beside = pair(beside, 1) + pair(beside, STRIDE);
        let closest = if pass == Pass::Near { model::CLOSEST } else { model::FAR_CLOSEST };
        [
            closest.at(class_of(adjacent), class_of(beside[place].into())),
            model::AROUND.at(pass as usize, around),
            model::AROUND_BESIDE.at(pass as usize, around_beside),
        ]
    }
}

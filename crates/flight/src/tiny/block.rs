//! One block's coefficients, arranged by bit plane.

use super::{AREA, PLANES, SIDE};

/// A block's DCT coefficients, in zigzag order.
pub type Coefficients = [i16; AREA];

/// For each position in zigzag order, 8 times its vertical frequency plus its horizontal one.
pub const ZIGZAG: [u8; AREA] = {
    let mut order = [0; AREA];
    let mut position = 0;
    let mut diagonal = 0;
    while position < AREA {
        let mut along = 0;
        while along <= diagonal {
            let row = if diagonal % 2 == 1 { along } else { diagonal - along };
            let column = diagonal - row;
            if row < SIDE && column < SIDE {
                order[position] = (row * SIDE + column) as u8;
                position += 1;
            }
            along += 1;
        }
        diagonal += 1;
    }
    order
};

/// The positions whose bits are set in a mask, lowest first.
#[derive(Clone, Copy, Debug)]
pub struct Positions(pub u64);

impl Iterator for Positions {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let position = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(position % AREA)
    }
}

/// A block of the picture, or a tile's block of DC. Each mask has a bit for each position.
///
/// An encoder loads it whole. A decoder starts from [`Self::EMPTY`], and the passes fill it in.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The coefficients without their signs.
    pub magnitudes: [u16; AREA],
    /// The coefficients that are below zero.
    pub negative: u64,
    /// For each plane, the coefficients whose magnitude reaches it.
    pub(super) reaching: [u64; PLANES + 1],
    /// The coefficients that a near pass has found, in any plane.
    pub(super) found_near: u64,
    /// The coefficients that the latest near pass has tested.
    pub tested: u64,
    /// The bit length of the largest magnitude.
    pub(super) planes: u8,
}

impl Block {
    /// All zeros. It also stands for a neighbour that is not there.
    pub const EMPTY: Self = Self {
        magnitudes: [0; AREA],
        negative: 0,
        reaching: [0; PLANES + 1],
        found_near: 0,
        tested: 0,
        planes: 0,
    };

    /// Takes the coefficients that reach `lowest_plane`. Each must be below 2 ^ [`PLANES`].
    pub fn load(&mut self, coefficients: &Coefficients, lowest_plane: usize) {
        *self = Self::EMPTY;
        for (position, &value) in coefficients.iter().enumerate() {
            if value == 0 {
                continue;
            }
            let magnitude = value.unsigned_abs() % (1 << PLANES);
            if magnitude >> lowest_plane != 0 {
                let (bit, plane) = (1 << position, magnitude.ilog2() as u8);
                self.magnitudes[position] = magnitude;
                self.negative |= if value < 0 { bit } else { 0 };
                self.reaching[usize::from(plane)] |= bit;
                self.planes = self.planes.max(plane + 1);
            }
        }
        for plane in (lowest_plane..self.planes.into()).rev() {
            self.reaching[plane] |= self.reaching[plane + 1];
        }
    }

    /// Notes, for a decoder, that a coefficient's highest bit is in `plane`.
    pub(super) fn note(&mut self, position: usize, plane: usize, is_negative: bool) {
        let bit = 1 << position;
        self.magnitudes[position] |= 1 << plane;
        if is_negative {
            self.negative |= bit;
        }
        for reaching in &mut self.reaching[..=plane] {
            *reaching |= bit;
        }
        self.planes = self.planes.max(plane as u8 + 1);
    }

    /// The coefficients that were found in the planes above this one.
    #[inline(always)]
    pub(super) fn found_above(&self, plane: usize) -> u64 {
        self.reaching[plane + 1]
    }

    /// Those, and the ones that this plane's near pass has found.
    #[inline(always)]
    pub(super) fn found_by_near_pass(&self, plane: usize) -> u64 {
        self.found_above(plane) | self.reaching[plane] & self.found_near
    }
}

//! A plane of samples in whole blocks, and the DCT of a block.

use std::sync::LazyLock;

use cliffless_flight::tiny::SIDE;

/// Samples or coefficients, by row.
pub(super) type Square = [[f32; SIDE]; SIDE];

/// Half the cosine of n sixteenths of a half turn. They are written out, as a library's cosine
/// may differ between platforms.
const HALF_COSINES: [f32; 9] = [
    0.5,
    0.490_392_63,
    0.461_939_75,
    0.415_734_8,
    0.353_553_38,
    0.277_785_12,
    0.191_341_71,
    0.097_545_16,
    0.0,
];

/// Each frequency's basis function, and the transpose of that.
static BASES: LazyLock<(Square, Square)> = LazyLock::new(|| {
    let value = |frequency: usize, sample: usize| {
        let angle = (2 * sample + 1) * frequency % 32;
        match angle.min(32 - angle) {
            0 => HALF_COSINES[4],
            angle @ ..=8 => HALF_COSINES[angle],
            angle => -HALF_COSINES[16 - angle],
        }
    };
    (square(value), square(|sample, frequency| value(frequency, sample)))
});

/// The square that has `value(row, column)` in each place.
pub(super) fn square<T>(value: impl Fn(usize, usize) -> T) -> [[T; SIDE]; SIDE] {
    std::array::from_fn(|row| std::array::from_fn(|column| value(row, column)))
}

#[inline(always)]
fn product(left: &Square, right: &Square) -> Square {
    let mut product = [[0.0; SIDE]; SIDE];
    for (sums, factors) in product.iter_mut().zip(left) {
        for (factor, row) in factors.iter().zip(right) {
            for (sum, value) in sums.iter_mut().zip(row) {
                *sum += factor * value;
            }
        }
    }
    product
}

pub(super) fn dct(samples: &Square) -> Square {
    let (basis, transposed) = &*BASES;
    product(&product(basis, samples), transposed)
}

pub(super) fn inverse_dct(coefficients: &Square) -> Square {
    let (basis, transposed) = &*BASES;
    product(&product(transposed, coefficients), basis)
}

#[derive(Clone)]
pub(super) struct Plane {
    pub width: usize,
    pub height: usize,
    pub samples: Vec<f32>,
}

impl Plane {
    /// Zeros, in so many columns and rows of blocks.
    pub fn of_blocks(columns: usize, rows: usize) -> Self {
        let (width, height) = (columns * SIDE, rows * SIDE);
        Self { width, height, samples: vec![0.0; width * height] }
    }

    pub fn row(&self, y: usize) -> &[f32] {
        &self.samples[y * self.width..][..self.width]
    }

    /// The square whose top left is at `x` and `y`. Outside the plane it is mirrored.
    pub fn window(&self, x: isize, y: isize) -> Square {
        let mirrored = |at: isize, length: usize| {
            let at = if at < 0 { -1 - at } else { at } as usize;
            at.min(2 * length - 1 - at)
        };
        std::array::from_fn(|down| {
            let row = self.row(mirrored(y + down as isize, self.height));
            let inside = usize::try_from(x).ok().and_then(|x| row[x..].first_chunk().copied());
            inside.unwrap_or_else(|| {
                std::array::from_fn(|across| row[mirrored(x + across as isize, self.width)])
            })
        })
    }

    pub fn block(&self, column: usize, row: usize) -> Square {
        self.window((column * SIDE) as isize, (row * SIDE) as isize)
    }

    pub fn set_block(&mut self, column: usize, row: usize, samples: &Square) {
        for (y, samples) in (row * SIDE..).zip(samples) {
            self.samples[y * self.width + column * SIDE..][..SIDE].copy_from_slice(samples);
        }
    }
}

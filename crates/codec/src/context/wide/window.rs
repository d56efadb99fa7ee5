//! Gathers windows of the maps into one row of a network's inputs.

use cliffless_kernels::simd::load_rows;

/// A cell of the maps with its stride, if the subband has such a relative.
pub(super) type Place = Option<(usize, usize)>;

/// Fills words with inputs, eight to each.
///
/// Where every position is known when this is compiled, the words are put together in registers.
/// That is much faster, so a caller writes out what it adds, with no loop around it.
pub(super) struct Gathering<'a> {
    words: &'a mut [u64],
    filled: usize,
}

impl<'a> Gathering<'a> {
    /// The words must be zero.
    #[inline(always)]
    pub fn new(words: &'a mut [u64]) -> Self {
        Self { words, filled: 0 }
    }

    /// Adds the first `count` bytes of a word, of which there are fewer than eight.
    #[inline(always)]
    fn push_bytes(&mut self, bytes: u64, count: usize) {
        let (word, used) = (self.filled / 8, self.filled % 8);
        let bytes = bytes & ((1 << (8 * count)) - 1);
        self.words[word] |= bytes << (8 * used);
        if used + count > 8 {
            self.words[word + 1] = bytes >> (64 - 8 * used);
        }
        self.filled += count;
    }

    #[inline(always)]
    pub fn push<const COUNT: usize>(&mut self, values: [i8; COUNT]) {
        let mut bytes = [0; 8];
        bytes[..COUNT].copy_from_slice(bytemuck::cast_slice(&values));
        self.push_bytes(u64::from_le_bytes(bytes), COUNT);
    }

    /// The square around a place, or zeros if there is none. An even side has more cells after
    /// the centre than before it.
    #[inline(always)]
    pub fn square<const SIDE: usize>(&mut self, map: &[i8], centre: Place) {
        for row in rows::<SIDE>(map, centre) {
            self.push_bytes(row, SIDE);
        }
    }

    /// The 24 sums of opposite cells in a square of 7 x 7.
    #[inline(always)]
    pub fn folded_square(&mut self, map: &[i8], centre: Place) {
        let rows = rows::<7>(map, centre);
        let (mut sums, mut opposites) = ([[0; 8]; 4], [[0; 8]; 4]);
        for line in 0..4 {
            (sums[line], opposites[line]) =
                (rows[line].to_le_bytes(), (rows[6 - line] << 8).to_be_bytes());
        }
        for (sum, opposite) in sums.as_flattened_mut().iter_mut().zip(opposites.as_flattened()) {
            *sum = sum.cast_signed().saturating_add(opposite.cast_signed()).cast_unsigned();
        }
        for line in &sums[..3] {
            self.push_bytes(u64::from_le_bytes(*line), 7);
        }
        self.push_bytes(u64::from_le_bytes(sums[3]), 3);
    }

    #[inline(always)]
    pub fn finish<const COUNT: usize>(self) -> [i8; COUNT] {
        debug_assert_eq!(self.filled, COUNT);
        self.words.iter_mut().for_each(|word| *word = word.to_le());
        *bytemuck::cast_slice(self.words).first_chunk().expect("eight inputs to a word")
    }
}

#[inline(always)]
fn rows<const SIDE: usize>(map: &[i8], centre: Place) -> [u64; SIDE] {
    match centre {
        Some((centre, stride)) => load_rows(map, centre - (SIDE - 1) / 2 * (stride + 1), stride),
        None => [0; SIDE],
    }
}

#[inline(always)]
pub(super) fn dot<const N: usize>(these: &[i8; N], those: &[impl Copy + Into<i32>; N]) -> i32 {
    let mut sum = 0;
    for (&this, &that) in these.iter().zip(those) {
        sum += i32::from(this) * that.into();
    }
    sum
}

/// The nearest input to a number, such that it can be negated.
#[inline(always)]
pub(super) fn to_input(value: i32) -> i8 {
    value.clamp(-127, 127) as i8
}

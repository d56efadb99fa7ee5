//! The barycentric weights of a set of points, which scale a Cauchy matrix into an interpolation.

use super::LOG;
use super::lanes::{Kernel, Lanes, dispatch};
use crate::Isa;

const STRIP: usize = 64;

/// For each point, the logarithm of the product of its differences from all other known points.
pub struct Weights {
    /// The logarithms to base 2, by point. Both 0 and 255 stand for zero.
    pub logs: [u8; 256],
    /// A bit for each point.
    pub(super) known: [u64; 4],
}

impl Weights {
    /// Works out the weights at the `known` points, and at every point up to `highest`.
    ///
    /// # Panics
    /// If a point is given twice.
    pub fn new(isa: Isa, known: &[(u8, &[u8])], highest: u8) -> Self {
        let mut weights = Self { logs: [0; 256], known: [0; 4] };
        dispatch(isa, Weigh { known, highest, weights: &mut weights });
        weights
    }

    /// Whether `point` was among the known points.
    pub fn is_known(&self, point: u8) -> bool {
        self.known[usize::from(point / 64)] >> (point % 64) & 1 == 1
    }
}

struct Weigh<'a> {
    known: &'a [(u8, &'a [u8])],
    highest: u8,
    weights: &'a mut Weights,
}

impl Kernel for Weigh<'_> {
    /// The compiler vectorises these loops for the instruction set.
    #[inline(always)]
    fn run<L: Lanes>(self, _: L) {
        let Weights { logs, known } = self.weights;
        // Setting bytes and then packing them beats setting bits, each of which waits for the last.
        let (mut flags, mut all_bits) = ([0; 256], self.highest);
        for &(point, _) in self.known {
            flags[usize::from(point)] = 1;
            all_bits |= point;
        }
        let last = usize::from(all_bits) / STRIP;
        for (word, flags) in known[..=last].iter_mut().zip(flags.as_chunks::<64>().0) {
            for (at, &eight) in flags.as_chunks().0.iter().enumerate() {
                let packed = u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
                *word |= packed << (8 * at);
            }
        }
        let count: u32 = known.map(u64::count_ones).iter().sum();
        assert!(count as usize == self.known.len(), "a point is given twice");

        for (strip, logs) in logs.as_chunks_mut().0[..=last].iter_mut().enumerate() {
            *logs = logarithms(known, strip);
        }
    }
}

/// Known points come in runs, and each run costs one subtraction of two table rows.
#[inline(always)]
fn logarithms(known: &[u64; 4], strip: usize) -> [u8; STRIP] {
    let mut logs = [0; STRIP];
    for (base, mut word) in [0, 64, 128, 192].into_iter().zip(*known) {
        while word != 0 {
            let carried = word.wrapping_add(word & word.wrapping_neg());
            let to_start = &LOG_PRODUCTS[base + word.trailing_zeros() as usize][strip];
            let to_end = &LOG_PRODUCTS[base + carried.trailing_zeros() as usize][strip];
            for at in 0..STRIP {
                logs[at] = add_logs(logs[at], add_logs(to_end[at], !to_start[at]));
            }
            word &= carried;
        }
    }
    logs
}

/// Modulo 255, where a carry wraps round and both 0 and 255 are zero.
#[inline(always)]
const fn add_logs(a: u8, b: u8) -> u8 {
    a.wrapping_add(b).wrapping_add((a > !b) as u8)
}

/// Row n has, for each p, the logarithm of the product of `p ^ x` over all x below n other than p.
static LOG_PRODUCTS: [[[u8; STRIP]; 256 / STRIP]; 257] = {
    let mut table = [[[0; STRIP]; 256 / STRIP]; 257];
    let mut at = 0;
    while at < 256 * 256 {
        let (x, p) = (at / 256, at % 256);
        table[x + 1][p / STRIP][p % STRIP] = add_logs(table[x][p / STRIP][p % STRIP], LOG[p ^ x]);
        at += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gf256::{EXP, mul, noise};

    #[test]
    fn every_instruction_set_gives_the_products() {
        for seed in 0..=256 {
            let mut points = if seed < 256 { noise(seed, seed) } else { (0..=255).collect() };
            let mut seen = [false; 256];
            points.retain(|&point| !std::mem::replace(&mut seen[usize::from(point)], true));
            let known: Vec<_> = points.iter().map(|&point| (point, &[][..])).collect();
            let highest = (seed * 37) as u8;
            for isa in Isa::all() {
                let weights = Weights::new(isa, &known, highest);
                for p in (0..=highest).chain(points.iter().copied()) {
                    let others = points.iter().filter(|&&x| x != p);
                    let product = others.fold(1, |product, x| mul(product, p ^ x));
                    let log = weights.logs[usize::from(p)];
                    assert_eq!(EXP[usize::from(log)], product, "{isa:?}, seed {seed}");
                    assert_eq!(weights.is_known(p), seen[usize::from(p)]);
                }
            }
        }
    }

    #[test]
    #[should_panic(expected = "given twice")]
    fn a_repeated_point_is_a_bug() {
        Weights::new(Isa::best(), &[(3, &[]), (200, &[]), (3, &[])], 0);
    }
}

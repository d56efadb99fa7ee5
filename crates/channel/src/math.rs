//! The few special functions that the models share.

use std::f64::consts::SQRT_2;

/// The chance that a standard normal variable exceeds `x`.
pub(crate) fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / SQRT_2)
}

pub(crate) fn from_decibels(decibels: f64) -> f64 {
    10f64.powf(decibels / 10.0)
}

/// The bit error rate of BPSK in white noise, at an Es/N0 in dB.
pub fn bpsk_bit_error_rate(snr_db: f64) -> f64 {
    0.5 * libm::erfc(from_decibels(snr_db).sqrt())
}

/// The rate of a Poisson process that strikes one bit with the given chance.
pub(crate) fn hazard(chance: f64) -> f64 {
    -(-chance).ln_1p()
}

/// The chance of at least one event, when `expected` are due.
pub(crate) fn any_of(expected: f64) -> f64 {
    -(-expected).exp_m1()
}

/// Where `is_past` turns true between `low` and `high`.
pub(crate) fn bisect(mut low: f64, mut high: f64, is_past: impl Fn(f64) -> bool) -> f64 {
    const HALVINGS: usize = 50;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        if is_past(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    0.5 * (low + high)
}

/// The chance that 0, 1, ... `packets` packets arrive when each is lost independently, at one of
/// several rates with the given weights.
pub(crate) fn binomials(packets: usize, rates: &[(f64, f64)]) -> Vec<f64> {
    const NEGLIGIBLE: f64 = 1e-20;
    let rises: Vec<f64> = (0..packets).map(|n| (packets - n) as f64 / (n + 1) as f64).collect();
    let (mut chances, mut terms) = (vec![0.0; packets + 1], vec![0.0; packets + 1]);
    for &(loss, weight) in rates {
        // Working outwards from the mode cannot overflow, and stops where nothing is left.
        let mode = (((packets + 1) as f64 * (1.0 - loss)) as usize).min(packets);
        let odds = (1.0 - loss) / loss;
        let (mut low, mut high, mut sum) = (mode, mode, 1.0);
        terms[mode] = 1.0;
        let mut term = 1.0;
        while high < packets && term > NEGLIGIBLE {
            term *= odds * rises[high];
            (high, sum) = (high + 1, sum + term);
            terms[high] = term;
        }
        term = 1.0;
        while low > 0 && term > NEGLIGIBLE {
            term *= 1.0 / (odds * rises[low - 1]);
            (low, sum) = (low - 1, sum + term);
            terms[low] = term;
        }
        let scale = weight / sum;
        chances[low..=high]
            .iter_mut()
            .zip(&terms[low..])
            .for_each(|(sum, term)| *sum += scale * term);
    }
    chances
}

pub(crate) fn normalise(weights: &mut [f64]) {
    let scale = 1.0 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
}

pub(crate) fn mean_index(chances: &[f64]) -> f64 {
    chances.iter().enumerate().map(|(n, chance)| n as f64 * chance).sum()
}

/// The distribution of the least of `draws` independent draws, which need not be a whole number.
pub(crate) fn least_of(chances: &[f64], draws: f64) -> Vec<f64> {
    let (mut below, mut least_below) = (0.0, 0.0);
    let mut step = |&chance: &f64| {
        if chance == 0.0 || draws == 1.0 {
            return chance;
        }
        below = f64::min(below + chance, 1.0);
        let before = std::mem::replace(&mut least_below, any_of(draws * hazard(below)));
        (least_below - before).max(0.0)
    };
    chances.iter().map(&mut step).collect()
}

/// The seed of the `index`th stream under `seed`, unrelated to those of its neighbours.
pub fn derive_seed(seed: u64, index: u64) -> u64 {
    // SplitMix64's finaliser.
    let mix = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    mix(mix(seed).wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

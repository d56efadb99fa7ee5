//! One butterfly a 16-bit lane, eight to a vector.

use std::arch::aarch64::*;
use std::array::from_fn;

use super::{ForwardPass, RESCALE_EVERY, Trellis, initial_metrics};
use crate::simd::Neon;

/// For a code of `16 * PARTS` states.
#[target_feature(enable = "neon")]
pub(super) fn forward<const PARTS: usize, const MARGINS: bool>(
    neon: Neon,
    trellis: &Trellis,
    pass: ForwardPass,
) {
    let masks = trellis.masks::<32>().map(|masks| neon.load_sums::<PARTS>(&masks));
    let initial = initial_metrics();
    let mut metrics = [0, 8 * PARTS].map(|first| neon.load_sums::<PARTS>(&initial[first..]));
    for (step, (symbols, decision)) in pass.symbols.iter().zip(pass.decisions).enumerate() {
        if step % RESCALE_EVERY == 0 {
            let offset = vdupq_laneq_s16::<0>(metrics[0][0]);
            for metric in metrics.as_flattened_mut() {
                *metric = vsubq_s16(*metric, offset);
            }
        }
        let symbols = symbols.map(i16::from);
        let total = vdupq_n_s16(symbols.iter().sum());
        let [lower, upper] = metrics;
        let mut from_upper = [vdupq_n_u8(0); 8];
        for part in 0..PARTS {
            let term = |g: usize| vandq_s16(masks[g][part], vdupq_n_s16(symbols[g]));
            let straight = vaddq_s16(vaddq_s16(term(0), term(1)), vaddq_s16(term(2), term(3)));
            let crossed = vsubq_s16(total, straight);
            let mut select = |slot: usize, lower_branch, upper_branch| {
                let a = vaddq_s16(lower[part], lower_branch);
                let b = vaddq_s16(upper[part], upper_branch);
                if MARGINS {
                    let margins = &mut pass.margins[8 * (step * 2 * PARTS + slot)..];
                    neon.store_sums(margins, &[vabdq_s16(a, b)]);
                }
                from_upper[slot] = vreinterpretq_u8_u16(vcgtq_s16(b, a));
                vmaxq_s16(a, b)
            };
            let even = select(part, straight, crossed);
            let odd = select(PARTS + part, crossed, straight);
            metrics.as_flattened_mut()[2 * part] = vzip1q_s16(even, odd);
            metrics.as_flattened_mut()[2 * part + 1] = vzip2q_s16(even, odd);
        }
        *decision = neon.gather(from_fn(|i| vuzp1q_u8(from_upper[2 * i], from_upper[2 * i + 1])));
    }
}

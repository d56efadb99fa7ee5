//! The portable twin, in loops of fixed length that a compiler can vectorise.

use std::array::from_fn;

use super::{ForwardPass, RESCALE_EVERY, Trellis, UNREACHED};

pub(super) fn forward<const HALF: usize, const MARGINS: bool>(
    trellis: &Trellis,
    pass: ForwardPass,
) {
    let masks = trellis.masks::<HALF>();
    let mut metrics = [[UNREACHED; HALF]; 2];
    metrics[0][0] = 0;
    for (step, (symbols, decision)) in pass.symbols.iter().zip(pass.decisions).enumerate() {
        let symbols = symbols.map(i16::from);
        let total: i16 = symbols.iter().sum();
        let offset = if step % RESCALE_EVERY == 0 { metrics[0][0] } else { 0 };
        let mut survivors = [[0; HALF]; 2];
        let mut leads = [[0; HALF]; 2];
        for i in 0..HALF {
            let straight: i16 = (0..4).map(|g| symbols[g] & masks[g][i]).sum();
            let crossed = total - straight;
            let (lower, upper) = (metrics[0][i] - offset, metrics[1][i] - offset);
            survivors[0][i] = (lower + straight).max(upper + crossed);
            survivors[1][i] = (lower + crossed).max(upper + straight);
            leads[0][i] = (upper + crossed) - (lower + straight);
            leads[1][i] = (upper + straight) - (lower + crossed);
        }
        for (i, pair) in metrics.as_flattened_mut().chunks_exact_mut(2).enumerate() {
            pair[0] = survivors[0][i];
            pair[1] = survivors[1][i];
        }
        let leads = leads.as_flattened();
        *decision = 0;
        for (byte, eight) in leads.chunks_exact(8).enumerate() {
            let flags = u64::from_le_bytes(from_fn(|i| u8::from(eight[i] > 0)));
            // The product gathers each byte's lowest bit into the top byte.
            *decision |= (flags.wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * byte);
        }
        if MARGINS {
            for (margin, lead) in pass.margins[step * 2 * HALF..].iter_mut().zip(leads) {
                *margin = lead.abs();
            }
        }
    }
}

//! How large a transmission and its packets should be (Owen 2003, sections 4.4 and 4.5).

use crate::Curve;

/// What Owen adds to the source for parity, found by trial at 5% loss.
const OWEN_MARGIN: f64 = 0.27;

/// The payload that carries most through independent bit errors, when a packet with any error is
/// lost and each has `overhead_bits` besides. It is infinite with no errors.
pub fn best_payload_bits(overhead_bits: f64, bit_error_rate: f64) -> f64 {
    let hazard = (-bit_error_rate).ln_1p().abs();
    overhead_bits / 2.0 * ((1.0 + 4.0 / (overhead_bits * hazard)).sqrt() - 1.0)
}

/// Owen's rule of thumb for the bytes to send: those that reach the PSNR, and 27% more.
pub fn estimate_bandwidth(curve: &Curve, psnr: f64) -> Option<usize> {
    Some((curve.bytes_for(psnr)? as f64 * (1.0 + OWEN_MARGIN)).ceil() as usize)
}

/// The fewest packets, up to `most`, that are `enough`. The search starts from a `guess`, and takes
/// more packets never to be worse.
pub fn least_packets(
    guess: usize,
    most: usize,
    mut enough: impl FnMut(usize) -> bool,
) -> Option<usize> {
    let (mut too_few, mut plenty) = (0, guess.clamp(1, most.max(1)));
    while !enough(plenty) {
        if plenty >= most {
            return None;
        }
        too_few = plenty;
        plenty = plenty.saturating_add(plenty.div_ceil(2)).min(most);
    }
    while plenty - too_few > 1 {
        let middle = too_few + (plenty - too_few) / 2;
        if enough(middle) {
            plenty = middle;
        } else {
            too_few = middle;
        }
    }
    Some(plenty)
}

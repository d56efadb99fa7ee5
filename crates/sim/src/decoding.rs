//! The picture that each prefix of a source gives, and its true error.

use std::collections::BTreeMap;

use cliffless_codec::{Limits, decode};
use cliffless_core::source::Source;
use cliffless_media::{Raster, mse};

use crate::in_parallel;

/// The picture that a prefix gives, if it gives one.
pub fn picture(source: &Source, length: usize) -> Option<Raster> {
    decode(&source.bytes[..length], &Limits { threads: 1, ..Limits::default() }).ok()
}

/// The mean squared error at each of some lengths, given how often each occurs.
///
/// Up to `most` of them are decoded: those that weigh most, and a spread of the others. For the
/// rest the curve is scaled to agree with the nearest decodings. A payload has only its curve.
pub fn errors(
    source: &Source,
    original: Option<&Raster>,
    counts: &BTreeMap<usize, usize>,
    most: usize,
    threads: usize,
) -> BTreeMap<usize, f64> {
    let lengths: Vec<usize> = counts.keys().copied().collect();
    let Some(original) = original else {
        return lengths.iter().map(|&length| (length, source.curve.mse_at(length))).collect();
    };
    let nothing = source.curve.mse_at(0);
    let weight = |length: &usize| counts[length] as f64 * source.curve.mse_at(*length);
    let mut chosen = lengths.clone();
    if chosen.len() > most {
        chosen.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        chosen.truncate(most / 2);
        let steps = (most / 2).max(2) - 1;
        chosen.extend((0..=steps).map(|step| lengths[step * (lengths.len() - 1) / steps]));
        chosen.sort_unstable();
        chosen.dedup();
    }
    let measure =
        |index| picture(source, chosen[index]).map_or(nothing, |copy| mse(original, &copy));
    let measured = in_parallel(chosen.len(), threads, measure);

    let ratio = |index: usize| match source.curve.mse_at(chosen[index]) {
        0.0 => 1.0,
        expected => measured[index] / expected,
    };
    let error = |length: usize| match chosen.binary_search(&length) {
        Ok(index) => measured[index],
        // The shortest and the longest are always decoded.
        Err(next) => {
            let part =
                (length - chosen[next - 1]) as f64 / (chosen[next] - chosen[next - 1]) as f64;
            source.curve.mse_at(length) * (ratio(next - 1) * (1.0 - part) + ratio(next) * part)
        }
    };
    lengths.iter().map(|&length| (length, error(length))).collect()
}

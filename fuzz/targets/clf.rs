//! The decoders of coded pictures: whole streams, and independent packets.

#![no_main]

use cliffless_codec::{Effort, Limits, clf, decode_marked, describe, trees};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let limits = |max_samples| Limits { max_samples, threads: 1, ..Limits::default() };
    let stream = clf::unwrap(input).unwrap_or(input);
    let info = describe(stream);
    // Instrumented, the networks are a hundred times slower, and would take the whole run.
    let is_slow = info.as_ref().is_ok_and(|info| matches!(info.effort, Effort::Best | Effort::Max));
    let decoded = decode_marked(stream, &limits(if is_slow { 1 << 7 } else { 1 << 14 }));
    if let (Ok(raster), Ok(info)) = (decoded, info) {
        assert_eq!(raster.samples.len(), info.width * info.height * info.bands.count());
        assert!(info.psnr.is_none_or(f64::is_finite));
    }
    let _ = trees::decode(input.chunks(45), &limits(1 << 14));
});

//! The decoders of coded pictures: whole streams, and independent packets.

#![no_main]

use cliffless_spiht::{Limits, clf, decode, describe, trees};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let limits = Limits { max_samples: 1 << 14, threads: 1, ..Limits::default() };
    let stream = clf::unwrap(input).unwrap_or(input);
    if let (Ok(raster), Ok(info)) = (decode(stream, &limits), describe(stream)) {
        assert_eq!(raster.samples.len(), info.width * info.height * info.bands.count());
    }
    let _ = trees::decode(input.chunks(45), &limits);
});

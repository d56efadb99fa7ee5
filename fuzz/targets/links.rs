//! KISS, AX.25, AGWPE, hex, pcap and pcapng, cut anywhere, and what tells them apart.

#![no_main]

use cliffless_link::{Decoded, Link, Sample};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for link in ["kiss+file:x", "kiss+file:x?from=N0CALL", "agwpe:x", "hex:x", "pcap:x"] {
        let mut decoder = link.parse::<Link>().unwrap().decoder().unwrap();
        let mut decoded = Decoded::default();
        let mut pieces = input.chunks(1 + input.len() % 61);
        if pieces.all(|piece| decoder.push(piece.to_vec().into(), &mut decoded).is_ok()) {
            let _ = decoder.finish(&mut decoded);
        }
    }
    let mut sample = Sample::default();
    sample.bytes = input.to_vec();
    "file:x".parse::<Link>().unwrap().other_readings(&sample);
});

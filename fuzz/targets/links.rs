//! KISS, AX.25, pcap and pcapng, cut anywhere.

#![no_main]

use cliffless_link::Link;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for link in ["kiss+file:x", "kiss+file:x?callsign=N0CALL", "pcap:x"] {
        let mut decoder = link.parse::<Link>().unwrap().decoder().unwrap();
        let mut pieces = input.chunks(1 + input.len() % 61);
        if pieces.all(|piece| decoder.push(piece.to_vec().into()).is_ok()) {
            let _ = decoder.finish();
        }
    }
});

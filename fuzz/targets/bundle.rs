//! What follows a file in its blocks, and the files of a bundle. In a packet, a hash guards both.

#![no_main]

use std::io::Cursor;

use cliffless_protocol::file::{Trailer, bundle};
use cliffless_protocol::wire::Id;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // An empty file, with the input before its name, has a hash that the fuzzer need not guess.
    let mut proved = input.to_vec();
    proved.extend([0; 10]);
    proved.extend(Trailer::of("", &[][..]).expect("it is in memory").hash);
    for bytes in [input, &proved] {
        let trailers = bundle::read(Id(0), bytes).into_iter().flatten().map(|file| file.trailer);
        for trailer in trailers.chain(Trailer::verify(Cursor::new(bytes))) {
            assert!(trailer.size <= bytes.len() as u64);
            if let Some(attributes) = trailer.attributes {
                assert!(attributes.permissions() <= 0o777);
                attributes.modified();
            }
        }
    }
});

//! The microcontroller's JPEG parser and encoder. Whatever they accept, the ground must decode.

#![no_main]

use cliffless_codec::{Limits, decode};
use cliffless_flight::{Encoder, Error, Jpeg, Source, Workspace};

/// The start of a JPEG's stream, and its count of pixels.
fn code(file: &[u8], room: usize) -> Result<(Vec<u8>, u32), Error> {
    let (jpeg, mut workspace, mut buffer) = (Jpeg::new(file)?, Workspace::new(), vec![0; room]);
    let pixels = u32::from(jpeg.header().width) * u32::from(jpeg.header().height);
    let mut encoder = Encoder::new(jpeg, &mut workspace, &mut buffer);
    while !encoder.step()? {}
    Ok((encoder.coded()?.bytes().to_vec(), pixels))
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let outcome = code(file, 4096);
    assert_ne!(outcome, Err(Error::PictureChanged));
    let Ok((stream, pixels)) = outcome else { return };
    let half = stream.len() / 2;
    assert_eq!(code(file, half).unwrap().0, stream[..half]);
    if pixels <= 1 << 11 {
        decode(&stream, &Limits { threads: 1, ..Limits::default() }).unwrap();
    }
});

//! The inner code's receiver, on hard and soft symbols. The first byte picks its settings.

#![no_main]

use cliffless_protocol::inner::{Slicer, Soft, Unwrapper, UnwrapperSettings};
use cliffless_protocol::wire::Header;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&settings, symbols)) = input.split_first() else { return };
    let pick = |shift: u8| usize::from(settings >> shift & 3);
    let soft = [None, None, Some(Soft::I8), Some(Soft::F32)][pick(0)];
    let (header, frame_size) =
        [(Header::Full, 200), (Header::Full, 48), (Header::Compact, 80), (Header::Compact, 13)]
            [pick(2)];
    let choice = ["8/14", "8/12:m4", "8/32", "auto"][pick(4)].parse().unwrap();
    let reception = UnwrapperSettings { choice, header, frame_size, soft, list: 3 };
    let Ok(mut unwrapper) = Unwrapper::new(reception) else { return };
    let mut slicer = soft.map(Slicer::new);
    for piece in symbols.chunks([frame_size, frame_size, 7, 1000][pick(6)]) {
        unwrapper.push(piece, pick(6) == 0);
        while unwrapper.poll().is_some() {}
        slicer.as_mut().map(|slicer| slicer.slice(piece));
    }
});

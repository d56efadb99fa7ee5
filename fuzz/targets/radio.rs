//! The receiver under an inner code, on hard and soft symbols. The first byte picks its settings.

#![no_main]

use std::time::Duration;

use cliffless_core::receive::ReceiveSettings;
use cliffless_core::storage::MemoryStorage;
use cliffless_fuzz::Driver;
use cliffless_protocol::inner::Soft;
use cliffless_protocol::wire::Header;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choices, symbols)) = input.split_first() else { return };
    let pick = |shift: u8| usize::from(choices >> shift & 3);
    let mut settings = ReceiveSettings::default();
    settings.soft = [None, None, Some(Soft::I8), Some(Soft::F32)][pick(0)];
    (settings.header, settings.packet_size) =
        [(Header::Full, 200), (Header::Full, 48), (Header::Compact, 80), (Header::Compact, 13)]
            [pick(2)];
    settings.list = 3;
    let piece_size = [settings.packet_size, settings.packet_size, 7, 1000][pick(6)];
    for inner in [["8/14", "8/12:m4", "8/32", "auto"][pick(4)].parse().ok(), None] {
        settings.inner = inner;
        let Some(mut driver) = Driver::new(settings.clone(), MemoryStorage::new()) else {
            continue;
        };
        symbols
            .chunks(piece_size)
            .for_each(|piece| driver.hear(Duration::ZERO, piece, pick(6) == 0));
        driver.finish(Duration::ZERO);
    }
});

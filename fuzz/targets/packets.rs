//! The whole receiver: objects, refinement, files, streams, frames, tunnels, the catalogue and its
//! accounts, encryption, and its restart. The input is a capture, whose checksums and tags the fuzzer
//! need not guess: the last byte of each packet says instead when and how it arrives.

#![no_main]

use std::time::Duration;

use cliffless_core::receive::ReceiveSettings;
use cliffless_core::storage::MemoryStorage;
use cliffless_fuzz::Driver;
use cliffless_protocol::encryption::Encrypter;
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::wire::{Framing, Header};

/// The milliseconds before a packet, by its last byte modulo 32. Most values are a prompt and intact
/// arrival, so that a real capture still decodes.
const PAUSES: [u64; 4] = [2000, 60, 60, 1];
/// Last bytes with other meanings.
const RESTART: u8 = 0xee;
const LATE_JOBS: u8 = 0xe4;
const FIRST_DAMAGED: u8 = 0xf0;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for framing in [Framing::FULL, Framing::COMPACT, Framing::COMPACT.with_long_ids()] {
        let header = framing.header();
        let mut settings = ReceiveSettings::default();
        settings.header = header;
        settings.feedback_interval = (header == Header::Full).then_some(Duration::ZERO);
        as_they_come(input, settings.clone());
        resealed(input, settings, &framing);
    }
    let mut settings = ReceiveSettings::default();
    settings.key = Some([7; 32].into());
    as_they_come(input, settings.clone());
    resealed(input, settings, &Framing::FULL.for_encryption());
});

/// The input in pieces, for the search for packets.
fn as_they_come(input: &[u8], mut settings: ReceiveSettings) {
    settings.packet_size = 16;
    let mut driver = Driver::new(settings, MemoryStorage::new()).expect("valid settings");
    input.chunks(37).for_each(|piece| driver.hear(Duration::ZERO, piece, piece[0] % 2 == 0));
    driver.finish(Duration::ZERO);
}

fn resealed(mut rest: &[u8], mut settings: ReceiveSettings, framing: &Framing) {
    // Compact packets are then taken at whatever length they have.
    settings.packet_size = 0;
    let storage = MemoryStorage::durable();
    let start = || Driver::new(settings.clone(), storage.clone()).expect("valid settings");
    let (mut driver, mut now) = (start(), Duration::ZERO);
    let mut encrypter = settings.key.as_ref().map(|key| Encrypter::new(key, [1; 12]));
    while let Ok(claimed) = Framing::FULL.open_unchecked(rest) {
        let control = rest[claimed.size - 1];
        rest = &rest[claimed.size..];
        Feedback::read(&claimed);
        if framing.has_short_ids() && !claimed.kind.fits_compact() {
            continue;
        }
        now += Duration::from_millis(*PAUSES.get(usize::from(control % 32)).unwrap_or(&0));
        let mut packet = Vec::new();
        framing.seal(claimed.kind, claimed.id, &[claimed.body], &mut packet);
        encrypter.iter_mut().for_each(|encrypter| encrypter.encrypt(&mut packet));
        match control {
            RESTART => driver = start(),
            LATE_JOBS => driver.holds_jobs = !driver.holds_jobs,
            FIRST_DAMAGED.. => *packet.last_mut().expect("a checksum") ^= 1,
            _ => {}
        }
        driver.hear(now, &packet, true);
    }
    driver.finish(now);
}

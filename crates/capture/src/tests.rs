//! What holds for every format, and what the formats' own tests share.

use std::time::Duration;

use bytes::Bytes;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const LINKS: [&str; 7] = [
    "kiss:a",
    "kiss:a?port=12&callsign=N0CALL&via=WIDE1-1",
    "agwpe:a?port=1&callsign=N0CALL",
    "hex:a",
    "hex:a?callsign=N0CALL",
    "pcap:a",
    "pcap:a.pcapng",
];

pub(crate) fn seeded() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// The format of a link that is written `FORMAT:PATH?PARAMETERS`.
pub(crate) fn format_of(link: &str) -> SharedFormat {
    let (name, rest) = link.split_once(':').unwrap();
    let (path, mut parameters) = LinkParameters::split(rest);
    let listed = FORMATS.iter().find(|listed| listed.names.contains(&name)).unwrap();
    (listed.parse)(name, path, &mut parameters).unwrap()
}

/// What a link's writer makes of packets.
pub(crate) fn encoded(link: &str, packets: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let format = format_of(link);
    let mut bytes = format.preamble();
    for packet in packets {
        format.encode(packet.as_ref(), true, Duration::ZERO, &mut bytes);
    }
    bytes
}

/// What a link's reader finds in these pieces, and whether they made sense.
fn decode<'a>(
    link: &str,
    mut pieces: impl Iterator<Item = &'a [u8]>,
) -> (Decoded, Result<(), FormatError>) {
    let mut decoder = FormatDecoder::new(&format_of(link));
    let mut out = Decoded::default();
    let pushed = pieces.try_for_each(|piece| decoder.push(Bytes::copy_from_slice(piece), &mut out));
    let outcome = pushed.and_then(|()| decoder.finish(&mut out));
    (out, outcome)
}

pub(crate) fn decoded(link: &str, bytes: &[u8]) -> Result<Decoded, FormatError> {
    let (out, outcome) = decode(link, [bytes].into_iter());
    outcome.map(|()| out)
}

/// The packets that a link's reader finds.
pub(crate) fn heard(link: &str, bytes: &[u8]) -> Vec<Bytes> {
    decoded(link, bytes).unwrap().chunks.into_iter().map(|chunk| chunk.bytes).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn packets_survive_any_cutting(
        link in prop::sample::select(&LINKS[..]),
        packets in vec(vec(any::<u8>(), 1..300), 0..8),
        piece in 1..200usize,
    ) {
        let (Decoded { chunks, .. }, outcome) = decode(link, encoded(link, &packets).chunks(piece));
        prop_assert!(chunks.iter().all(|chunk| chunk.framed));
        prop_assert_eq!(chunks.iter().map(|c| c.bytes.to_vec()).collect::<Vec<_>>(), packets);
        prop_assert_eq!(outcome, Ok(()));
    }

    #[test]
    fn damage_never_yields_more_than_went_in(
        link in prop::sample::select(&LINKS[..]),
        packets in vec(vec(any::<u8>(), 1..40), 1..6),
        damage in vec(any::<(prop::sample::Index, u8)>(), 1..12),
    ) {
        let mut bytes = encoded(link, &packets);
        damage.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        let (Decoded { chunks, .. }, _) = decode(link, [&bytes[..]].into_iter());
        prop_assert!(chunks.iter().map(|chunk| chunk.bytes.len()).sum::<usize>() <= bytes.len());
    }
}

//! How packets lie in a byte stream.

mod ax25;
mod kiss;
mod pcap;
mod raw;

use std::fmt::Debug;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
pub(crate) use raw::raw;

use crate::parameters::LinkParameters;
use crate::{Chunk, FormatError, ParseError};

/// Every format that a link can name. Each works over every carrier.
pub(crate) const FORMATS: &[FormatListing] = &[kiss::LISTING, pcap::LISTING];

pub(crate) type SharedFormat = Arc<dyn Encode>;

/// How a format is asked for.
pub(crate) struct FormatListing {
    pub names: &'static [&'static str],
    /// Examples, for the message about a link that is not understood.
    pub forms: &'static str,
    /// The extensions of a capture in this format, and whether four first bytes prove it one.
    extensions: &'static [&'static str],
    begins: fn([u8; 4]) -> bool,
    /// Takes the name that was used, the carrier's path or address, and the link's parameters.
    pub parse: fn(&str, &str, &mut LinkParameters) -> Result<SharedFormat, ParseError>,
}

/// The format of a capture, by its first bytes or else by its extension.
pub(crate) fn of_capture(path: &str, start: [u8; 4]) -> Result<SharedFormat, ParseError> {
    let extension = Path::new(path).extension().unwrap_or_default();
    let is_named =
        |listed: &&FormatListing| listed.extensions.iter().any(|known| *known == extension);
    match FORMATS.iter().find(|listed| (listed.begins)(start)).or(FORMATS.iter().find(is_named)) {
        Some(listed) => (listed.parse)(listed.names[0], path, &mut LinkParameters::default()),
        None => Ok(raw()),
    }
}

/// A format with its settings.
pub(crate) trait Encode: Debug + Send + Sync {
    /// Appends a packet, or a piece of a byte stream, that passed at `time` after the Unix epoch.
    fn encode(&self, bytes: &[u8], framed: bool, time: Duration, out: &mut Vec<u8>);

    fn decoder(&self) -> Box<dyn Decode>;

    /// Whether a file that begins so is surely in this format, as we write it.
    fn wrote(&self, start: &[u8]) -> bool;

    /// How much to keep of the `tail` of such a file, so that only a record that was cut short and
    /// any zeros after it go. It is `None` if the tail is damaged in some other way.
    fn whole_part(&self, tail: &[u8]) -> Option<usize> {
        Some(tail.len())
    }

    /// What a file begins with.
    fn preamble(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Bytes that go on the air with each packet.
    fn overhead(&self) -> usize {
        0
    }

    /// Whether it keeps packets apart.
    fn is_framed(&self) -> bool {
        true
    }
}

/// A format's side of a [`FormatDecoder`].
pub(crate) trait Decode: Send + Sync {
    fn push(&mut self, bytes: Bytes) -> Result<Vec<Chunk>, FormatError>;

    fn finish(self: Box<Self>) -> Result<(), FormatError> {
        Ok(())
    }
}

/// Finds packets in a link's bytes, however those are cut up. Its memory is bounded.
pub struct FormatDecoder(Box<dyn Decode>);

impl FormatDecoder {
    pub(crate) fn new(format: &SharedFormat) -> Self {
        Self(format.decoder())
    }

    /// Takes the next bytes, and gives the packets that they complete.
    pub fn push(&mut self, bytes: Bytes) -> Result<Vec<Chunk>, FormatError> {
        self.0.push(bytes)
    }

    /// Says whether the bytes as a whole made sense.
    pub fn finish(self) -> Result<(), FormatError> {
        self.0.finish()
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Link;
    use crate::address::LinkKind;

    const LINKS: [&str; 4] = [
        "kiss+file:a",
        "kiss+file:a?port=12&callsign=N0CALL&via=WIDE1-1",
        "pcap:a",
        "pcap:a.pcapng",
    ];

    pub(crate) fn seeded() -> ProptestConfig {
        let rng_seed = RngSeed::Fixed(1);
        ProptestConfig { rng_seed, failure_persistence: None, ..ProptestConfig::default() }
    }

    fn encoded(link: &str, packets: &[Vec<u8>]) -> (Vec<u8>, FormatDecoder) {
        let LinkKind::Stream(_, format) = link.parse::<Link>().unwrap().kind else {
            unreachable!()
        };
        let mut bytes = format.preamble();
        packets.iter().for_each(|packet| format.encode(packet, true, Duration::ZERO, &mut bytes));
        (bytes, FormatDecoder::new(&format))
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn packets_survive_any_cutting(
            link in prop::sample::select(&LINKS[..]),
            packets in vec(vec(any::<u8>(), 1..300), 0..8),
            piece in 1..200usize,
        ) {
            let (bytes, mut decoder) = encoded(link, &packets);
            let pieces = bytes.chunks(piece).map(Bytes::copy_from_slice);
            let heard: Vec<_> = pieces.flat_map(|piece| decoder.push(piece).unwrap()).collect();
            prop_assert!(heard.iter().all(|chunk| chunk.framed));
            prop_assert_eq!(heard.iter().map(|c| c.bytes.to_vec()).collect::<Vec<_>>(), packets);
            prop_assert_eq!(decoder.finish(), Ok(()));
        }

        #[test]
        fn damage_never_yields_more_than_went_in(
            link in prop::sample::select(&LINKS[..]),
            packets in vec(vec(any::<u8>(), 1..40), 1..6),
            damage in vec(any::<(prop::sample::Index, u8)>(), 1..12),
        ) {
            let (mut bytes, mut decoder) = encoded(link, &packets);
            damage.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            let heard = decoder.push(Bytes::copy_from_slice(&bytes)).unwrap_or_default();
            prop_assert!(heard.iter().map(|chunk| chunk.bytes.len()).sum::<usize>() <= bytes.len());
        }
    }
}

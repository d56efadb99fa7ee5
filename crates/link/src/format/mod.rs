//! How packets lie in a byte stream.

mod ax25;
mod datagram;
pub(crate) mod kiss;
pub(crate) mod pcap;

use std::time::Duration;

use bytes::Bytes;

use crate::{Chunk, FormatError};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Format {
    Raw,
    Kiss(kiss::Options),
    Pcap(pcap::Options),
}

impl Format {
    /// What a file begins with.
    pub(crate) fn preamble(&self) -> Vec<u8> {
        match self {
            Self::Raw | Self::Kiss(_) => Vec::new(),
            Self::Pcap(options) => options.preamble(),
        }
    }

    /// Whether a file that begins so is surely in this format, as we write it.
    pub(crate) fn wrote(&self, start: &[u8]) -> bool {
        match self {
            Self::Raw => false,
            Self::Kiss(_) => start.first() == Some(&kiss::END),
            Self::Pcap(options) => start.starts_with(&options.preamble()),
        }
    }

    /// Appends a packet, or a piece of a byte stream, that passed at `time` after the Unix epoch.
    pub(crate) fn encode(&self, bytes: &[u8], framed: bool, time: Duration, out: &mut Vec<u8>) {
        match self {
            Self::Raw => out.extend_from_slice(bytes),
            Self::Kiss(options) => options.encode(bytes, out),
            Self::Pcap(options) => options.encode(bytes, framed, time, out),
        }
    }

    /// Bytes that go on the air with each packet.
    pub(crate) fn overhead(&self) -> usize {
        match self {
            Self::Raw | Self::Pcap(_) => 0,
            Self::Kiss(options) => options.overhead(),
        }
    }
}

/// Finds packets in a link's bytes, however those are cut up. Its memory is bounded.
pub struct Decoder(State);

enum State {
    Raw,
    Kiss(kiss::Decoder),
    Pcap(Box<pcap::Decoder>),
}

impl Decoder {
    pub(crate) fn new(format: &Format) -> Self {
        Self(match format {
            Format::Raw => State::Raw,
            Format::Kiss(options) => State::Kiss(kiss::Decoder::new(options.clone())),
            Format::Pcap(options) => State::Pcap(Box::new(pcap::Decoder::new(options))),
        })
    }

    /// Takes the next bytes, and gives the packets that they complete.
    pub fn push(&mut self, bytes: Bytes) -> Result<Vec<Chunk>, FormatError> {
        match &mut self.0 {
            State::Raw => Ok(vec![Chunk { bytes, framed: false }]),
            State::Kiss(decoder) => Ok(decoder.push(&bytes)),
            State::Pcap(decoder) => decoder.push(&bytes),
        }
    }

    /// Says whether the bytes as a whole made sense.
    pub fn finish(self) -> Result<(), FormatError> {
        match self.0 {
            State::Raw | State::Kiss(_) => Ok(()),
            State::Pcap(decoder) => decoder.finish(),
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Link;
    use crate::address::Kind;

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

    fn encoded(link: &str, packets: &[Vec<u8>]) -> (Vec<u8>, Decoder) {
        let Kind::Stream(_, format) = link.parse::<Link>().unwrap().kind else { unreachable!() };
        let mut bytes = format.preamble();
        packets.iter().for_each(|packet| format.encode(packet, true, Duration::ZERO, &mut bytes));
        (bytes, Decoder::new(&format))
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

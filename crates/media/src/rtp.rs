//! Ranks RTP datagrams: H.264 (RFC 6184), H.265 (RFC 7798), MPEG-TS (RFC 2250) and audio.
//!
//! Only a session's description names the codec behind a dynamic payload type. We have none, so the
//! codec is the one whose headers keep turning up.

use std::collections::BTreeMap;

use crate::nal::{self, Unit};
use crate::{Importance, ts};

const HEADER: usize = 12;
const VERSION: u8 = 2;
/// Of the static payload types, these are audio (RFC 3551).
const LAST_AUDIO_TYPE: u8 = 18;
const TRANSPORT_STREAM_TYPE: u8 = 33;
const FIRST_DYNAMIC_TYPE: u8 = 96;
/// A codec's doubt rises by this much for a payload that it could not have made, and falls by one
/// for any other. Other data passes for its headers less than half of the time.
const DOUBT_OF_A_MISFIT: u8 = 4;
const MOST_DOUBT: u8 = 32;

const H264_AGGREGATE: u8 = 24;
const H264_FRAGMENT: u8 = 28;
const H265_AGGREGATE: u8 = 48;
const H265_FRAGMENT: u8 = 49;

/// What an RTP datagram is to its stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rank {
    /// What it is worth.
    pub importance: Importance,
    /// Whether it is the last of a video frame, so that no more is about to come.
    pub ends_frame: bool,
}

/// How badly each codec has fitted one payload type of late.
#[derive(Clone, Copy, Debug, Default)]
struct Doubts {
    h264: u8,
    h265: u8,
}

/// Follows the payload types of one source.
#[derive(Debug, Default)]
pub struct Classifier {
    doubts: BTreeMap<u8, Doubts>,
    transport_stream: ts::Classifier,
}

impl Classifier {
    /// Ranks the next datagram, unless it is not RTP.
    pub fn classify(&mut self, datagram: &[u8]) -> Option<Rank> {
        let payload = payload(datagram)?;
        let (is_marked, payload_type) = (datagram[1] & 0x80 != 0, datagram[1] & 0x7f);
        let (packets, rest) = payload.as_chunks();
        let is_transport_stream = !packets.is_empty()
            && rest.is_empty()
            && packets.iter().all(|packet| packet[0] == ts::SYNC);
        let (importance, ends_frame) = match payload_type {
            0..=LAST_AUDIO_TYPE => (Importance::Essential, false),
            TRANSPORT_STREAM_TYPE | FIRST_DYNAMIC_TYPE.. if is_transport_stream => {
                let each = packets.iter().map(|packet| self.transport_stream.classify(packet));
                (each.min()?, false)
            }
            FIRST_DYNAMIC_TYPE.. => (self.rank_video(payload_type, payload), is_marked),
            _ => (Importance::Ordinary, is_marked),
        };
        Some(Rank { importance, ends_frame })
    }

    fn rank_video(&mut self, payload_type: u8, payload: &[u8]) -> Importance {
        let doubts = self.doubts.entry(payload_type).or_default();
        let as_h264 = weigh(&mut doubts.h264, h264(payload));
        let as_h265 = weigh(&mut doubts.h265, h265(payload));
        // H.265 has the stricter header, so it wins a tie.
        as_h265.or(as_h264).unwrap_or(Importance::Ordinary)
    }
}

/// Notes whether a codec could read a payload, and gives its reading if it is beyond doubt.
fn weigh(doubt: &mut u8, reading: Option<Importance>) -> Option<Importance> {
    *doubt = match reading {
        Some(_) => doubt.saturating_sub(1),
        None => MOST_DOUBT.min(*doubt + DOUBT_OF_A_MISFIT),
    };
    reading.filter(|_| *doubt == 0)
}

/// What lies between the header, with its sources and extension, and the padding.
fn payload(datagram: &[u8]) -> Option<&[u8]> {
    let flags = *datagram.first().filter(|&&flags| flags >> 6 == VERSION)?;
    let mut rest = datagram.get(HEADER + 4 * usize::from(flags & 0x0f)..)?;
    if flags & 0x10 != 0 {
        let &[_, _, high, low] = rest.first_chunk()?;
        rest = rest.get(4 + 4 * usize::from(u16::from_be_bytes([high, low]))..)?;
    }
    let padding = if flags & 0x20 != 0 { usize::from(*rest.last()?) } else { 0 };
    rest.get(..rest.len().checked_sub(padding)?)
}

fn h264(payload: &[u8]) -> Option<Importance> {
    // A slice's own header is in its first fragment only, so it is read for none.
    let read = |unit: &[u8]| nal::h264(*unit.first()?, None);
    let (&first, rest) = payload.split_first()?;
    match first & 0x1f {
        H264_AGGREGATE => aggregate(rest, read),
        H264_FRAGMENT => read(&[first & 0xe0 | rest.first()? & 0x1f]).map(worth),
        _ => read(payload).map(worth),
    }
}

fn h265(payload: &[u8]) -> Option<Importance> {
    let read = |unit: &[u8]| nal::h265(*unit.first_chunk()?);
    let (&[first, second], rest) = payload.split_first_chunk()?;
    match first >> 1 {
        H265_AGGREGATE => aggregate(rest, read),
        H265_FRAGMENT => read(&[first & 1 | (rest.first()? & 0x3f) << 1, second]).map(worth),
        _ => read(payload).map(worth),
    }
}

/// The most that any unit is worth, of several that each follow their length.
fn aggregate(mut rest: &[u8], read: impl Fn(&[u8]) -> Option<Unit>) -> Option<Importance> {
    let mut units = Vec::new();
    while let Some((&length, after)) = rest.split_first_chunk() {
        let unit;
        (unit, rest) = after.split_at_checked(u16::from_be_bytes(length).into())?;
        units.push(read(unit)?);
    }
    // A delimiter before a slice must not raise it.
    let has_more = units.iter().any(|&unit| unit != Unit::Other);
    units.into_iter().filter(|&unit| !has_more || unit != Unit::Other).map(worth).min()
}

fn worth(unit: Unit) -> Importance {
    match unit {
        Unit::Parameters => Importance::Essential,
        Unit::Picture(worth) => worth,
        Unit::Other => Importance::Ordinary,
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::Importance::{Disposable, Essential, KeyFrame, Ordinary, UpperLayer};
    use super::*;

    fn datagram(payload_type: u8, payload: &[u8]) -> Vec<u8> {
        [&[0x80, payload_type, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1], payload].concat()
    }

    fn assert_ranks(cases: &[(&[u8], Importance)]) {
        let mut classifier = Classifier::default();
        for &(payload, importance) in cases {
            let rank = classifier.classify(&datagram(96, payload)).unwrap();
            assert_eq!(rank.importance, importance, "{payload:x?}");
        }
    }

    #[test]
    fn h264_is_ranked_alone_in_aggregates_and_in_fragments() {
        assert_ranks(&[
            (&[0x67, 0x64, 0], Essential),
            (&[0x78, 0, 2, 0x09, 0x10, 0, 2, 0x68, 0xee], Essential),
            (&[0x06, 0x05, 0xff], Ordinary),
            (&[0x65, 0x88], KeyFrame),
            (&[0x7c, 0x85, 0x88], KeyFrame),
            (&[0x7c, 0x45, 0x12], KeyFrame),
            (&[0x5c, 0x01, 0x88], Ordinary),
            (&[0x01, 0x9e], Disposable),
            (&[0x18, 0, 2, 0x09, 0x50, 0, 2, 0x01, 0x9e], Disposable),
        ]);
    }

    #[test]
    fn h265_is_ranked_with_its_temporal_layers() {
        assert_ranks(&[
            (&[0x40, 0x01, 0x0c], Essential),
            (&[0x60, 0x01, 0, 3, 0x42, 0x01, 0x01, 0, 3, 0x44, 0x01, 0xc1], Essential),
            (&[0x62, 0x01, 0x93, 0xaf], KeyFrame),
            (&[0x2a, 0x01, 0xac], KeyFrame),
            (&[0x02, 0x01, 0xd0], Ordinary),
            (&[0x62, 0x02, 0x03, 0xd0], UpperLayer),
            (&[0x04, 0x03, 0xe0], Disposable),
        ]);
    }

    #[test]
    fn the_payload_is_found_behind_sources_and_an_extension_and_before_padding() {
        let table = ts::packet(0, true, &[], &[0; 20]);
        let head = [&[0xb1, 33][..], &[0; 14], &[0xbe, 0xde, 0, 1, 1, 2, 3, 4]].concat();
        let rank = Classifier::default().classify(&[&head, &table[..], &[0, 0, 3]].concat());
        assert_eq!(rank, Some(Rank { importance: Essential, ends_frame: false }));
        let rank = Classifier::default().classify(&datagram(0x80 | 97, &[0x41, 0x9a]));
        assert_eq!(rank, Some(Rank { importance: Ordinary, ends_frame: true }));
        assert_eq!(Classifier::default().classify(b"alt=31000 speed=12"), None);
    }

    #[test]
    fn encrypted_payloads_are_soon_all_ordinary_and_junk_never_panics() {
        let (mut rng, mut classifier) =
            (Xoshiro256PlusPlus::seed_from_u64(1), Classifier::default());
        for number in 0..20_000 {
            let junk: Vec<u8> = (0..rng.random_range(0..40)).map(|_| rng.random()).collect();
            Classifier::default().classify(&junk);
            let rank = classifier.classify(&datagram(96, &junk)).unwrap();
            assert!(number < 10 || rank.importance == Ordinary, "{number}");
        }
    }
}

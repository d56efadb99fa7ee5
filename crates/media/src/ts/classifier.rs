//! Ranks each transport packet by the harm that its loss would do.

use std::collections::BTreeMap;

use super::pictures::{Pictures, VideoCodec};
use super::tables::{PidContent, Sections};
use super::{PACKET, TsPacket};
use crate::Importance;

const ASSOCIATION_PID: u16 = 0;
/// DVB's programme guide can be large, and no decoder needs it.
const GUIDE_PID: u16 = 0x12;
const LAST_RESERVED_PID: u16 = 0x1f;
const ATSC_TABLES_PID: u16 = 0x1ffb;

/// Follows a stream's tables and pictures. It keeps a few kilobytes at most for each PID.
#[derive(Debug, Default)]
pub struct Classifier {
    contents: BTreeMap<u16, PidContent>,
    sections: BTreeMap<u16, Sections>,
    videos: BTreeMap<u16, Pictures>,
}

impl Classifier {
    /// Ranks the stream's next packet.
    pub fn classify(&mut self, packet: &[u8; PACKET]) -> Importance {
        let packet = TsPacket(packet);
        if packet.is_marked_damaged() {
            return Importance::Ordinary;
        }
        let pid = packet.pid();
        let importance = match self.content(packet) {
            PidContent::Table => {
                let mut listed = |pid, content| _ = self.contents.insert(pid, content);
                self.sections.entry(pid).or_default().push(packet, &mut listed);
                Importance::Essential
            }
            PidContent::Audio => Importance::Essential,
            PidContent::Video(codec) => self.videos.entry(pid).or_default().push(codec, packet),
            PidContent::Other => Importance::Ordinary,
        };
        if packet.clock().is_some() { Importance::Essential } else { importance }
    }

    fn content(&mut self, packet: TsPacket) -> PidContent {
        let pid = packet.pid();
        match pid {
            GUIDE_PID => return PidContent::Other,
            ASSOCIATION_PID..=LAST_RESERVED_PID | ATSC_TABLES_PID => return PidContent::Table,
            _ => {}
        }
        let content = self.contents.entry(pid).or_insert(PidContent::Other);
        // Before the tables come, and for codecs that we do not know, the stream id still tells.
        if *content == PidContent::Other && packet.starts_unit() {
            match packet.payload() {
                [0, 0, 1, 0xc0..=0xdf, ..] => *content = PidContent::Audio,
                [0, 0, 1, 0xe0..=0xef, ..] => *content = PidContent::Video(VideoCodec::Unknown),
                _ => {}
            }
        }
        *content
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::Importance::{Disposable, Essential, KeyFrame, Ordinary, UpperLayer};
    use super::*;
    use crate::ts::{packet, tables};

    const VIDEO: u16 = 0x100;
    const AUDIO: u16 = 0x101;
    const PES: &[u8] = &[0, 0, 1, 0xe0, 0, 0, 0x80, 0, 0];

    /// A section in packets of 20 bytes, so that it spans several.
    fn table(pid: u16, id: u8, body: &[u8]) -> Vec<[u8; PACKET]> {
        let mut bytes = [&[0, id, 0xb0, body.len() as u8 + 9, 0, 1, 0xc1, 0, 0], body].concat();
        bytes.extend(tables::crc(&bytes[1..]).to_be_bytes());
        bytes.chunks(20).enumerate().map(|(n, piece)| packet(pid, n == 0, &[], piece)).collect()
    }

    fn programme(video_type: u8) -> Classifier {
        let map = [0xe1, 0, 0xf0, 0, video_type, 0xe1, 0, 0xf0, 0, 6, 0xe1, 1, 0xf0, 3, 0x6a, 1, 0];
        let mut classifier = Classifier::default();
        for packet in [table(0, 0, &[0, 1, 0xf0, 0]), table(0x1000, 2, &map)].concat() {
            assert_eq!(classifier.classify(&packet), Essential);
        }
        classifier
    }

    /// The ranks of a picture's packets, when its start code straddles the first two.
    fn picture(classifier: &mut Classifier, start: [u8; 3]) -> [Importance; 2] {
        classifier.classify(&packet(VIDEO, true, &[], &[PES, &[0, 0]].concat()));
        let rest = [[&[1], &start[..]].concat(), vec![0xaa; 180]];
        rest.map(|payload| classifier.classify(&packet(VIDEO, false, &[], &payload)))
    }

    #[test]
    fn pictures_are_ranked_in_each_codec() {
        let cases = [
            (0x02, [0x00, 0x00, 0x0f], [0x00, 0x00, 0x57], Ordinary),
            (0x02, [0x00, 0x00, 0x0f], [0x00, 0x00, 0x5f], Disposable),
            (0x10, [0xb6, 0x10, 0x60], [0xb6, 0x50, 0xe0], Ordinary),
            (0x10, [0xb6, 0x10, 0x60], [0xb6, 0x90, 0xe0], Disposable),
            (0x1b, [0x65, 0x88, 0x84], [0x41, 0x9a, 0x24], Ordinary),
            (0x1b, [0x41, 0x88, 0x84], [0x01, 0x9e, 0x42], Disposable),
            (0x24, [0x26, 0x01, 0xaf], [0x02, 0x01, 0xd0], Ordinary),
            (0x24, [0x26, 0x01, 0xaf], [0x06, 0x02, 0xd0], UpperLayer),
            (0x24, [0x2a, 0x01, 0xac], [0x00, 0x01, 0xe0], Disposable),
        ];
        for (stream_type, key, other, worth) in cases {
            let mut classifier = programme(stream_type);
            assert_eq!(picture(&mut classifier, key), [KeyFrame; 2], "{key:x?}");
            assert_eq!(picture(&mut classifier, other), [worth; 2], "{other:x?}");
        }
    }

    #[test]
    fn audio_and_clock_references_are_essential() {
        let mut classifier = programme(0x1b);
        assert_eq!(classifier.classify(&packet(AUDIO, false, &[], &[1; 99])), Essential);
        let clocked = packet(VIDEO, false, &[0x10, 0, 0, 0, 1, 0xfe, 7], &[1; 99]);
        assert_eq!(TsPacket(&clocked).clock(), Some(3 * 300 + 7));
        assert_eq!(classifier.classify(&clocked), Essential);
        assert_eq!(classifier.classify(&packet(0x1fff, false, &[], &[0xff; 99])), Ordinary);
    }

    #[test]
    fn the_random_access_flag_serves_until_the_tables_come() {
        let mut classifier = Classifier::default();
        assert_eq!(classifier.classify(&packet(VIDEO, true, &[0x40], PES)), KeyFrame);
        assert_eq!(classifier.classify(&packet(VIDEO, false, &[], &[1; 99])), KeyFrame);
        assert_eq!(classifier.classify(&packet(VIDEO, true, &[], PES)), Ordinary);
    }

    #[test]
    fn the_section_check_is_the_standard_one() {
        assert_eq!(tables::crc(b"123456789"), 0x0376_e6e7);
    }

    #[test]
    fn junk_never_panics_and_a_damaged_table_is_ignored() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut classifier = programme(0x1b);
        for _ in 0..5000 {
            let mut junk: [u8; PACKET] =
                std::array::from_fn(|_| rng.random::<u8>() >> rng.random_range(0..8));
            let [high, low] = [0, 0x1000, VIDEO][rng.random_range(0..3)].to_be_bytes();
            (junk[1], junk[2]) = (high | junk[1] & 0x40, low);
            classifier.classify(&junk);
            let body = &junk[..rng.random_range(0..60)];
            for packet in table(0x1000, 2, body) {
                programme(0x02).classify(&packet);
            }
        }
        assert_eq!(picture(&mut classifier, [0x65, 0x88, 0x84]), [KeyFrame; 2]);
    }
}

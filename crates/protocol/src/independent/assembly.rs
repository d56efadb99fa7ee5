//! Collects one picture's independent packets.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::{Content, Manifest, Map, Prefix, Verdict};

const BODY_COST: usize = 96;

pub(crate) struct Assembly {
    map: Map,
    /// By their first part: the end of their parts, and their bytes.
    bodies: BTreeMap<usize, (usize, Vec<u8>)>,
    missing: usize,
}

impl Assembly {
    /// For bodies of `rows` bytes that share out `parts` parts.
    pub fn new(rows: usize, parts: usize) -> Self {
        Self { map: Map { rows, ..Map::default() }, bodies: BTreeMap::new(), missing: parts }
    }

    /// `parts` must lie within the picture's.
    pub fn insert(&mut self, parts: Range<usize>, body: &[u8]) -> Verdict {
        match self.bodies.range(..parts.end).next_back() {
            Some((_, (_, known))) if known == body => Verdict::Duplicate,
            Some((_, (end, _))) if *end > parts.start => Verdict::Inconsistent,
            _ => {
                self.missing -= parts.len();
                self.bodies.insert(parts.start, (parts.end, body.to_vec()));
                Verdict::Used
            }
        }
    }

    pub fn memory(&self) -> usize {
        self.bodies.len() * (self.map.rows + BODY_COST)
    }

    pub fn is_complete(&self) -> bool {
        self.missing == 0
    }

    pub fn map(&self) -> &Map {
        &self.map
    }

    /// All the bodies, for [`bodies`] to part again.
    pub fn prefix(&self) -> Prefix {
        let mut bytes = (self.map.rows as u16).to_be_bytes().to_vec();
        self.bodies.values().for_each(|(_, body)| bytes.extend(body));
        let manifest = Manifest { name: String::new(), length: bytes.len(), check: None };
        Prefix {
            content: Content::Independent,
            is_of_later_version: false,
            bytes,
            manifest: self.is_complete().then_some(manifest),
        }
    }
}

/// The packets' bodies in a delivery of [`Content::Independent`].
pub fn bodies(delivered: &[u8]) -> impl Iterator<Item = &[u8]> {
    let (rows, joined) = delivered.split_first_chunk().unwrap_or((&[0; 2], &[]));
    joined.chunks_exact(usize::from(u16::from_be_bytes(*rows)).max(1))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::testing::prefixes;
    use crate::wire::{Id, Kind, Packet};
    use crate::{Receiver, Settings};

    /// A body is its first part, the end of its parts, and one byte of data.
    fn receiver() -> Receiver {
        let locate = |body: &[u8]| Some(((*body.first()?).into()..(*body.get(1)?).into(), 10));
        Receiver::new(Settings { locate: Some(locate), short_ids: Some(0), ..Settings::default() })
    }

    fn hear(receiver: &mut Receiver, body: [u8; 3]) -> Verdict {
        receiver.handle_packet(
            Duration::ZERO,
            &Packet { kind: Kind::Independent, id: Id(1), body: &body, size: 6 },
        )
    }

    #[test]
    fn a_picture_is_delivered_in_part_and_then_whole() {
        let mut receiver = receiver();
        let heard = [[7, 10, 1], [0, 3, 2], [0, 3, 2], [2, 5, 3], [8, 11, 4], [5, 5, 5]];
        let [used, duplicate, wrong] = [Verdict::Used, Verdict::Duplicate, Verdict::Inconsistent];
        assert_eq!(
            heard.map(|body| hear(&mut receiver, body)),
            [used, used, duplicate, wrong, wrong, wrong]
        );
        let partial = prefixes(receiver.finish(Duration::ZERO)).remove(0);
        assert!(!partial.is_complete());
        assert!(bodies(&partial.bytes).eq([[0, 3, 2], [7, 10, 1]]));

        hear(&mut receiver, [3, 7, 6]);
        let whole = prefixes(receiver.poll(Duration::ZERO).into_iter().collect()).remove(0);
        assert!(whole.is_complete() && bodies(&whole.bytes).count() == 3);
    }

    #[test]
    fn another_picture_under_the_same_short_id_is_kept_apart() {
        let mut receiver = receiver();
        for body in [[0, 3, 1], [3, 6, 1], [0, 4, 2], [4, 9, 2]] {
            assert_eq!(hear(&mut receiver, body), Verdict::Used);
        }
        assert_eq!(prefixes(receiver.finish(Duration::ZERO)).len(), 2);
    }
}

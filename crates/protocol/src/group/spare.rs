//! Whether some shards are all of one object, as far as the spare ones can tell.
//!
//! A level of strength k is a polynomial of degree below k, so with more than k shards any one of
//! them follows from the others. If some are of another object, each row in which the two differ
//! has 1 chance in 256 of seeming to.

use cliffless_fec::rs::interpolate;

use super::Level;

/// Objects often begin alike, with the same header and metadata. Levels that end within so many
/// bytes of the stream can show a conflict, but prove nothing.
const COMMON_BYTES: usize = 128;
/// So many rows agree by chance once in 2^32 times.
const PROVING_ROWS: usize = 4;

/// What some packets say of each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// They are of one object, or of objects that are the same in every level with a spare shard.
    Proof,
    /// They are too few to tell.
    Unknown,
    /// They cannot all be of one object.
    Conflict,
}

/// Compares shards of an object with one group. They differ in index, and agree in length.
pub fn compare_shards(first_level: Level, shards: &[(u8, &[u8])]) -> Agreement {
    let Some((&(index, heard), others)) = shards.split_last() else { return Agreement::Unknown };
    if others.len() < first_level.k {
        return Agreement::Unknown;
    }
    // A level's descriptor is in its first piece, or its first two if it has one row.
    let [mut expected, mut first, mut second] = [(); 3].map(|()| vec![0; heard.len()]);
    interpolate(others, &mut [(index, &mut expected), (0, &mut first), (1, &mut second)]);

    let (mut next, mut row, mut stream_bytes, mut proving_rows) = (Some(first_level), 0, 0, 0);
    while let Some(level) = next.filter(|level| level.k <= others.len()) {
        let end = row + level.rows;
        if end > heard.len() || expected[row..end] != heard[row..end] {
            return Agreement::Conflict;
        }
        stream_bytes += level.capacity(1);
        let is_last = end == heard.len();
        if stream_bytes > COMMON_BYTES {
            proving_rows += level.rows;
        }
        if is_last {
            return Agreement::Proof;
        }
        let width = if level.rows > 1 { first[row + 1] } else { second[row] };
        next = Level::from_descriptor([first[row], width]);
        row = end;
    }
    if proving_rows >= PROVING_ROWS { Agreement::Proof } else { Agreement::Unknown }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::group::{CodedObject, Geometry, Plan};
    use crate::testing::{object, random_bytes};
    use crate::wire::Framing;

    const LEVELS: [Level; 3] =
        [Level { k: 2, rows: 1 }, Level { k: 5, rows: 30 }, Level { k: 9, rows: 27 }];

    fn payloads(seed: u64) -> Vec<Vec<u8>> {
        let geometry = Geometry::new(&Framing::COMPACT, 64, 12, false).unwrap();
        let bytes = random_bytes(seed, 1000);
        let coded = CodedObject::new(geometry, Plan::new(LEVELS, 1), &object(&bytes)).unwrap();
        coded.groups[0].chunks(58).map(Vec::from).collect()
    }

    #[test]
    fn one_spare_shard_of_a_telling_level_finds_any_stranger() {
        let (ours, theirs) = (payloads(1), payloads(2));
        for count in 1..=12 {
            let shards = |stranger: Option<u8>| -> Vec<(u8, &[u8])> {
                let from = |index| if stranger == Some(index) { &theirs } else { &ours };
                (12 - count..12)
                    .map(|index| (index, &from(index)[usize::from(index)][..]))
                    .collect()
            };
            // The first level is the same in both.
            let (alone, mixed) = match count {
                ..=5 => (Agreement::Unknown, Agreement::Unknown),
                _ => (Agreement::Proof, Agreement::Conflict),
            };
            assert_eq!(compare_shards(LEVELS[0], &shards(None)), alone, "{count}");
            for stranger in 12 - count..12 {
                assert_eq!(compare_shards(LEVELS[0], &shards(Some(stranger))), mixed, "{count}");
            }
        }
    }
}

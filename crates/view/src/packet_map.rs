//! What became of each packet of an object, in the form that the page draws.

use std::collections::BTreeMap;

use cliffless_protocol::Map;
use cliffless_protocol::group::StagedMap;
use serde::Serialize;

/// How many groups are described at a time.
const WINDOW: usize = 64;
/// The source packets of an object in stages are drawn in rows of this many.
const STAGED_ROW: usize = 256;

/// A packet that came both ways counts as the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mark {
    Damaged,
    Received,
}

/// By group and shard.
pub(crate) type Marks = BTreeMap<(usize, u8), Mark>;

#[derive(Debug, Serialize)]
pub(crate) struct PacketMap {
    rows: usize,
    /// The strength and the rows of each level known so far.
    levels: Vec<[usize; 2]>,
    levels_recovered: usize,
    groups: usize,
    first_group: usize,
    /// A string a group and a letter a packet: received, lost, damaged, fixed after its loss,
    /// corrected after its damage, or a dot if it is not due yet.
    packets: Vec<String>,
    repair_symbols: usize,
    /// Whether all that was sent is recovered.
    is_complete: bool,
    /// With stages, `packets` has only source packets, and there are no levels.
    stages: Option<StageCounts>,
}

#[derive(Debug, Serialize)]
struct StageCounts {
    /// How many source packets, from the first, have arrived or been repaired.
    recovered: usize,
    parity: usize,
}

impl PacketMap {
    /// The groups around `wanted`.
    pub fn new(map: &Map, marks: &Marks, wanted: usize, is_complete: bool) -> Self {
        if let Some(staged) = &map.staged {
            return Self::of_stages(map.rows, staged, is_complete);
        }
        let groups = map.groups.or_else(|| Some(map.heard.last_key_value()?.0 + 1)).unwrap_or(1);
        let first_group = wanted.min(groups - 1) / WINDOW * WINDOW;
        let arrivals = |group| {
            let heard =
                map.heard.get(&group).into_iter().flatten().map(|&shard| (shard, Mark::Received));
            marks
                .range((group, 0)..=(group, u8::MAX))
                .map(|(&(_, shard), &mark)| (shard, mark))
                .chain(heard)
        };
        let window = first_group..groups.min(first_group + WINDOW);
        // Groups take turns, so all have sent the round before the last one heard from.
        let reach = |group| {
            arrivals(group)
                .filter(|(_, mark)| *mark == Mark::Received)
                .map(|(shard, _)| usize::from(shard) + 1)
                .max()
        };
        let rounds = window.clone().filter_map(reach).max().unwrap_or(1) - 1;
        // With several groups, the first level takes its packets from all of them together.
        let base_levels = usize::from(groups > 1);
        let strongest = |levels: usize| {
            let own = map.levels.iter().take(levels).skip(base_levels);
            own.map(|level| level.k).max().unwrap_or(0)
        };
        let rebuilt = strongest(map.levels_recovered);

        let letters = |group| {
            let arrived: BTreeMap<u8, Mark> = arrivals(group).collect();
            let sent = reach(group).unwrap_or(0).max(rounds);
            let letter = |shard: usize| match arrived.get(&(shard as u8)) {
                // The receiver holds it, and it never came intact.
                Some(Mark::Received)
                    if marks.get(&(group, shard as u8)) == Some(&Mark::Damaged) =>
                {
                    'c'
                }
                Some(Mark::Received) => 'r',
                // The number on a damaged packet may be wrong, so it never lengthens the map.
                Some(Mark::Damaged) => 'd',
                None if shard >= sent => '.',
                None if shard < rebuilt => 'f',
                None => 'l',
            };
            (0..sent.max(strongest(usize::MAX))).map(letter).collect()
        };
        Self {
            rows: map.rows,
            levels: map.levels.iter().map(|level| [level.k, level.rows]).collect(),
            levels_recovered: map.levels_recovered,
            groups,
            first_group,
            packets: window.map(letters).collect(),
            repair_symbols: map.repair_symbols,
            is_complete,
            stages: None,
        }
    }

    /// The source packets around the first that is not recovered.
    fn of_stages(rows: usize, staged: &StagedMap, is_complete: bool) -> Self {
        let StagedMap { sources, parity, sent, recovered } = staged;
        let letter = |source: usize| match sources.contains(&source) {
            true => 'r',
            false if source < *recovered => 'f',
            false => 'l',
        };
        let shown = WINDOW * STAGED_ROW;
        let first = recovered.saturating_sub(1) / shown * shown;
        let end = (first + shown).min(*sent).max(first + 1);
        let row = |start: usize| (start..end.min(start + STAGED_ROW)).map(letter).collect();
        Self {
            rows,
            levels: Vec::new(),
            levels_recovered: 0,
            groups: 1,
            first_group: 0,
            packets: (first..end).step_by(STAGED_ROW).map(row).collect(),
            repair_symbols: 0,
            is_complete,
            stages: Some(StageCounts { recovered: *recovered, parity: *parity }),
        }
    }
}

#[cfg(test)]
mod tests {
    use cliffless_protocol::Level;

    use super::*;

    fn map(groups: usize, heard: &[(usize, &[u8])]) -> Map {
        Map {
            rows: 30,
            groups: Some(groups),
            levels: vec![Level { k: 3, rows: 10 }, Level { k: 9, rows: 20 }],
            levels_recovered: 1,
            heard: heard.iter().map(|&(group, shards)| (group, shards.to_vec())).collect(),
            ..Map::default()
        }
    }

    #[test]
    fn each_packet_gets_its_fate() {
        let (damaged, late) = (Mark::Damaged, Mark::Received);
        let marks = Marks::from([
            ((0, 0), damaged),
            ((0, 4), damaged),
            ((0, 6), late),
            ((0, 200), damaged),
        ]);
        assert_eq!(
            PacketMap::new(&map(1, &[(0, &[0, 2, 5])]), &marks, 0, false).packets,
            ["cfrldrr.."]
        );
    }

    #[test]
    fn stages_show_their_source_packets_however_many_are_claimed() {
        let of = |sent| {
            let staged = StagedMap { sources: [0, 2, 4].into(), parity: 1, sent, recovered: 3 };
            PacketMap::new(
                &Map { staged: Some(staged.into()), ..Map::default() },
                &Marks::new(),
                0,
                false,
            )
        };
        assert_eq!(of(6).packets, ["rfrlrl"]);
        assert_eq!(of(1 << 26).packets.len(), WINDOW);
    }

    #[test]
    fn a_silent_group_is_lost_and_many_groups_come_in_windows() {
        let map = map(66, &[(64, &[0, 1, 2, 3, 4, 5])]);
        let shown = PacketMap::new(&map, &Marks::new(), 9999, false);
        assert_eq!(shown.first_group, 64);
        assert_eq!(shown.packets, ["rrrrrr...", "lllll...."]);
    }

    #[test]
    fn packets_that_are_yet_to_be_sent_are_neither_lost_nor_repaired() {
        let mut map = map(3, &[(0, &[0, 1]), (1, &[0, 1]), (2, &[0])]);
        map.levels = vec![Level { k: 5, rows: 2 }, Level { k: 4, rows: 28 }];
        assert_eq!(PacketMap::new(&map, &Marks::new(), 0, false).packets, ["rr..", "rr..", "r..."]);
    }
}

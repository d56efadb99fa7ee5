//! What a meter remembers of each series, in bounded memory.

use std::collections::HashMap;
use std::mem;

use super::PacketSeries;
use super::gaps::Gaps;
use super::laps::Laps;

/// When the series in use pass either limit, those that were not heard since the last such time are
/// forgotten. With the older ones, that is about 30 MB at most.
const MOST_SERIES: usize = 8192;
const MOST_GAPS: usize = 1 << 18;
/// A file's blocks take turns four at a time, and a stream has three classes.
const SHORTCUTS: usize = 4;

#[derive(Debug, Default)]
pub(super) struct SeriesState {
    pub laps: Laps,
    /// Whether its sender is known to use every number of a lap.
    pub has_whole_laps: bool,
    pub gaps: Gaps,
    /// How many more of its LT symbols count as a carousel's.
    pub mixed_with_shards: u8,
}

#[derive(Debug, Default)]
struct Generation {
    states: Vec<SeriesState>,
    indices: HashMap<PacketSeries, usize>,
    /// The indices of the last few series, which spare most packets the hashing.
    shortcuts: [Option<(PacketSeries, usize)>; SHORTCUTS],
    /// The gaps that its series have taken memory for.
    gap_capacity: usize,
}

#[derive(Debug, Default)]
pub(super) struct SeriesTable {
    current: Generation,
    older: Generation,
}

impl SeriesTable {
    /// The state of a series that has been heard lately.
    pub fn get(&mut self, series: PacketSeries) -> Option<&mut SeriesState> {
        let index = *self.current.indices.get(&series)?;
        Some(&mut self.current.states[index])
    }

    /// Changes the state of a series, which begins if it is not remembered.
    #[inline]
    pub fn update<T>(
        &mut self,
        series: PacketSeries,
        change: impl FnOnce(&mut SeriesState) -> T,
    ) -> T {
        if self.current.states.len() >= MOST_SERIES || self.current.gap_capacity >= MOST_GAPS {
            self.older = mem::take(&mut self.current);
        }
        let shortcut = series.lane() % SHORTCUTS;
        let index = match self.current.shortcuts[shortcut] {
            Some((last, index)) if last == series => index,
            _ => {
                let index = self.index_of(series);
                self.current.shortcuts[shortcut] = Some((series, index));
                index
            }
        };
        let state = &mut self.current.states[index];
        let capacity = state.gaps.capacity();
        let result = change(state);
        self.current.gap_capacity += state.gaps.capacity() - capacity;
        result
    }

    fn index_of(&mut self, series: PacketSeries) -> usize {
        let Self { current, older } = self;
        *current.indices.entry(series).or_insert_with(|| {
            let earlier =
                older.indices.get(&series).map(|&index| mem::take(&mut older.states[index]));
            let state = earlier.unwrap_or_default();
            current.gap_capacity += state.gaps.capacity();
            current.states.push(state);
            current.states.len() - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::Id;

    #[test]
    fn a_flood_of_series_and_gaps_is_bounded_and_spares_one_that_goes_on() {
        let series = |id| PacketSeries::Live { sender: Id(id), run: 0, lane: 0 };
        for (senders, gaps_each) in [(50_000, 1), (80, 10_000)] {
            let mut table = SeriesTable::default();
            table.update(series(0), |state| state.has_whole_laps = true);
            for id in 1..senders {
                for number in 0..=gaps_each {
                    table.update(series(id), |state| state.gaps.hear(2 * number, 0, |_| 1));
                }
                assert!(table.update(series(0), |state| state.has_whole_laps));
            }
            let states = || table.current.states.iter().chain(&table.older.states);
            assert!(states().count() <= 2 * MOST_SERIES);
            assert!(
                states().map(|state| state.gaps.capacity()).sum::<usize>() <= 2 * MOST_GAPS + 8192
            );
        }
    }
}

//! A link's loss, counted as its packets come.

use std::collections::HashMap;

use super::{Loss, PacketSeries, number};
use crate::group::BLOCK_GROUPS;
use crate::wire::Packet;

const MAX_SERIES: usize = 8192;
/// A carousel's shard numbers come round again, so its loss is read from its LT symbols, which are
/// one packet in this many.
const CAROUSEL_STRIDE: u64 = 3;
/// How many LT symbols after a shard still count as a carousel's.
const CAROUSEL_MEMORY: u8 = 8;

#[derive(Debug)]
struct SeriesState {
    highest: u32,
    /// Which of the 64 numbers up to it are accounted for.
    seen: u64,
    mixed_with_shards: u8,
}

/// The running count for one link, in bounded memory.
#[derive(Debug, Default)]
pub struct Meter {
    series: HashMap<PacketSeries, SeriesState>,
    total: Loss,
}

impl Meter {
    /// The counts so far.
    pub fn total(&self) -> Loss {
        self.total
    }

    /// Counts an intact packet, and any gap before it.
    pub fn hear(&mut self, packet: &Packet<'_>) {
        let Some((series, number)) = number(packet) else { return };
        if self.series.len() >= MAX_SERIES {
            self.series.clear();
        }
        self.total.received += 1;
        if let PacketSeries::Shards { object, group } = series
            && let Some(symbols) =
                self.series.get_mut(&PacketSeries::Symbols { object, block: group / BLOCK_GROUPS })
        {
            symbols.mixed_with_shards = CAROUSEL_MEMORY;
            return;
        }
        let new = SeriesState { highest: number, seen: u64::MAX, mixed_with_shards: 0 };
        let SeriesState { highest, seen, mixed_with_shards } =
            self.series.entry(series).or_insert(new);
        let weight = if *mixed_with_shards > 0 { CAROUSEL_STRIDE } else { 1 };
        *mixed_with_shards = mixed_with_shards.saturating_sub(1);
        if number > *highest {
            let step = number - *highest;
            self.total.lost += weight * u64::from(step - 1);
            self.total.bursts += weight * u64::from(step > 1);
            (*highest, *seen) = (number, seen.checked_shl(step).unwrap_or(0) | 1);
        } else if let Some(bit) = 1_u64.checked_shl(*highest - number) {
            // It was only overtaken.
            self.total.lost = self.total.lost.saturating_sub(weight * u64::from(*seen & bit == 0));
            *seen |= bit;
        } else {
            // The numbers have come round.
            (*highest, *seen) = (number, u64::MAX);
        }
    }
}

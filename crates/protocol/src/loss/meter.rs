//! A link's loss, counted as its packets come.

use std::ops::Range;
use std::time::Duration;

use super::gaps::Arrival;
use super::pending::PendingLoss;
use super::table::{SeriesState, SeriesTable};
use super::{Loss, Numbered, Numbering, PacketSeries};
use crate::group::BLOCK_GROUPS;
use crate::wire::{Header, Packet};

/// A carousel's shard numbers come round again, so its loss is read from its LT symbols, which are
/// one packet in this many.
const CAROUSEL_STRIDE: u64 = 3;
/// How many LT symbols after a repeated shard still count as a carousel's.
const CAROUSEL_MEMORY: u8 = 8;

/// The running count for one link, in bounded memory.
#[derive(Debug)]
pub struct Meter {
    numbering: Numbering,
    series: SeriesTable,
    total: Loss,
    pending: PendingLoss,
    /// In milliseconds.
    now: u64,
}

impl Meter {
    /// A meter for a link with this header.
    pub fn new(header: Header) -> Self {
        Self {
            numbering: Numbering::new(header),
            series: SeriesTable::default(),
            total: Loss::default(),
            pending: PendingLoss::default(),
            now: 0,
        }
    }

    /// The counts so far. The losses fall when a packet turns out to be only late.
    pub fn total(&self) -> Loss {
        self.total
    }

    /// The same without the newest gaps, if the link has reordered packets and so may fill them.
    pub fn settled(&self) -> Loss {
        self.total - self.pending.sum()
    }

    /// When [`Self::settled`] will next take in a gap.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.pending.next_due().map(Duration::from_millis)
    }

    /// Says that it is `now`.
    #[inline]
    pub fn handle_timeout(&mut self, now: Duration) {
        self.now = self.now.max(now.as_millis().try_into().unwrap_or(u64::MAX));
        self.pending.expire(self.now);
    }

    /// Stops waiting for late packets.
    pub fn flush(&mut self) {
        self.pending.expire(u64::MAX);
    }

    /// Counts an intact packet, and the gap that it opens or fills.
    pub fn hear(&mut self, packet: &Packet<'_>) {
        let Some(numbered) = self.numbering.read(packet) else { return };
        match self.series.update(numbered.series, |state| place(state, numbered, self.now)) {
            Arrival::Adjacent => {}
            Arrival::Beyond(loss) => {
                self.total = self.total + loss;
                self.pending.add(self.now, loss);
            }
            Arrival::Late { since, before, after } => {
                self.total = self.total + after - before;
                self.pending.revise(self.now, since, before, after);
            }
            Arrival::Repeat if self.note_carousel(numbered.series) => {}
            Arrival::Repeat => return,
        }
        self.total.received += 1;
    }

    /// Says whether a repeated packet is a shard among LT symbols, which was sent again on purpose.
    fn note_carousel(&mut self, series: PacketSeries) -> bool {
        let PacketSeries::Shards { object, group } = series else { return false };
        let symbols = PacketSeries::Symbols { object, block: group / BLOCK_GROUPS };
        self.series.get(symbols).map(|state| state.mixed_with_shards = CAROUSEL_MEMORY).is_some()
    }
}

/// Adds a packet's number to its series.
#[inline]
fn place(state: &mut SeriesState, numbered: Numbered, now: u64) -> Arrival {
    let Numbered { series, number, period } = numbered;
    let stride = if state.mixed_with_shards > 0 { CAROUSEL_STRIDE } else { 1 };
    state.mixed_with_shards = state.mixed_with_shards.saturating_sub(1);
    let Some(period) = period else { return state.gaps.hear(number.into(), now, |_| stride) };
    // A gap from one lap to the next need not be loss: a shorter transmission may have been played
    // twice, and a file's later laps skip its source symbols.
    state.has_whole_laps |= number + 1 == period && matches!(series, PacketSeries::Shards { .. });
    state.has_whole_laps |= matches!(series, PacketSeries::Sliding { .. });
    let weigh = |gap: &Range<i64>| {
        let lap = |number: i64| number.div_euclid(period.into());
        if state.has_whole_laps || lap(gap.start - 1) == lap(gap.end) { stride } else { 0 }
    };
    state.gaps.hear(state.laps.unwrap(number, period), now, weigh)
}

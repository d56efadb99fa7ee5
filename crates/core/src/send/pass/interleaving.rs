//! The order of a pass's packets, in which every object is spread evenly over the whole time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cliffless_channel::derive_seed;

/// One packet's place: which lane it is from, and how many of that lane went before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub lane: usize,
    pub index: u64,
}

/// Merges lanes of packets. The first packet of lane 0 goes first.
#[derive(Clone)]
pub struct Interleaving {
    lengths: Vec<u64>,
    /// Each lane's next packet, and when it is due as a fraction of 2^64 of the pass.
    due: BinaryHeap<Reverse<(u64, Slot)>>,
}

impl Interleaving {
    pub fn new(lengths: Vec<u64>) -> Self {
        let mut order = Self { lengths, due: BinaryHeap::new() };
        (0..order.lengths.len()).for_each(|lane| order.queue(Slot { lane, index: 0 }));
        order
    }

    /// A lane cuts the pass into equal parts, and has one packet at a scattered place in each. At a
    /// fixed place, the regular fades of a spinning antenna could hit one picture every time.
    fn queue(&mut self, slot: Slot) {
        let length = self.lengths[slot.lane];
        if slot.index < length {
            let is_opening = slot == Slot { lane: 0, index: 0 };
            let place = if is_opening { 0 } else { derive_seed(slot.lane as u64, slot.index) };
            let due =
                (u128::from(slot.index) << u64::BITS | u128::from(place)) / u128::from(length);
            self.due.push(Reverse((due as u64, slot)));
        }
    }
}

impl Iterator for Interleaving {
    type Item = Slot;

    fn next(&mut self) -> Option<Slot> {
        let Reverse((_, slot)) = self.due.pop()?;
        self.queue(Slot { index: slot.index + 1, ..slot });
        Some(slot)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_start_of_a_pass_has_its_share_of_every_lane() {
        let lengths = [16, 0, 80, 80, 3, 400];
        let total: u64 = lengths.iter().sum();
        let mut counts = [0; 6];
        for (sent, slot) in (1..).zip(Interleaving::new(lengths.into())) {
            assert_eq!(slot.index, counts[slot.lane]);
            counts[slot.lane] += 1;
            for (count, length) in counts.into_iter().zip(lengths) {
                assert!(count.abs_diff(length * sent / total) <= 3, "{counts:?}");
            }
        }
        assert_eq!(counts, lengths);
    }

    #[test]
    fn regular_fades_single_out_no_lane() {
        let mut lost = [0; 4];
        Interleaving::new(vec![200; 4]).step_by(4).for_each(|slot| lost[slot.lane] += 1);
        assert!(lost.iter().all(|lost| (30..70).contains(lost)), "{lost:?}");
    }
}

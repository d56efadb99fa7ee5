//! Optimal packetisation (Wu, Cheng and Xiong, as Stanković et al. use it).
//!
//! A packet holds a run of trees, pass by pass, cut off where the packet ends. Dynamic programming
//! picks the runs that leave the least error.

use super::header::count_bits;

/// How far each boundary may move in one round of the search, in trees.
const REACH: usize = 10;
const MOST_ROUNDS: usize = 12;

/// Bits and the fall in squared error.
#[derive(Clone, Copy, Default)]
pub(super) struct RateGain {
    pub bits: f64,
    pub gain: f64,
}

/// For each tree, the cost of all trees before it, up to the end of each pass.
pub(super) struct CumulativeRateGains {
    passes: usize,
    totals: Vec<RateGain>,
}

impl CumulativeRateGains {
    pub(super) fn new(passes: usize) -> Self {
        Self { passes, totals: vec![RateGain::default(); passes] }
    }

    /// Adds a tree, given its cost up to the end of each pass.
    pub(super) fn push(&mut self, mut cost: impl FnMut(usize) -> RateGain) {
        for pass in 0..self.passes {
            let (before, own) = (self.totals[self.totals.len() - self.passes], cost(pass));
            self.totals
                .push(RateGain { bits: before.bits + own.bits, gain: before.gain + own.gain });
        }
    }

    fn trees(&self) -> usize {
        self.totals.len() / self.passes - 1
    }

    fn between(&self, first: usize, end: usize, pass: usize) -> RateGain {
        let (a, b) =
            (self.totals[first * self.passes + pass], self.totals[end * self.passes + pass]);
        RateGain { bits: b.bits - a.bits, gain: b.gain - a.gain }
    }

    /// The pass in which a run of trees reaches `bits`, and the share of it that fits.
    fn cut(&self, first: usize, end: usize, bits: f64) -> (usize, f64) {
        let (mut low, mut high) = (0, self.passes - 1);
        while low < high {
            let middle = (low + high) / 2;
            if self.between(first, end, middle).bits < bits {
                low = middle + 1
            } else {
                high = middle
            }
        }
        let (before, after) = (self.upto(first, end, low, 0.0), self.between(first, end, low));
        (low, ((bits - before.bits) / (after.bits - before.bits).max(1e-9)).clamp(0.0, 1.0))
    }

    fn upto(&self, first: usize, end: usize, pass: usize, share: f64) -> RateGain {
        let before =
            pass.checked_sub(1).map_or(RateGain::default(), |p| self.between(first, end, p));
        let after = self.between(first, end, pass);
        let mix = |a: f64, b: f64| a + share * (b - a);
        RateGain { bits: mix(before.bits, after.bits), gain: mix(before.gain, after.gain) }
    }

    /// What a packet with room for `bits` gains from a run of trees.
    pub(super) fn gain(&self, first: usize, end: usize, bits: f64) -> f64 {
        let (pass, share) = self.cut(first, end, bits - count_bits(end - first));
        self.upto(first, end, pass, share).gain
    }

    /// The boundaries of the runs, for packets with this much room each, and their whole gain.
    /// There must be no more packets than trees.
    pub(super) fn pack(&self, rooms: &[f64]) -> (Vec<usize>, f64) {
        let mut best_boundaries = self.even_boundaries(rooms);
        let mut best_gain = f64::NEG_INFINITY;
        for _ in 0..MOST_ROUNDS {
            let (boundaries, gain) = self.best_near(&best_boundaries, rooms);
            if gain <= best_gain {
                break;
            }
            best_boundaries = boundaries;
            best_gain = gain;
        }
        (best_boundaries, best_gain)
    }

    /// Boundaries at which every packet would end at about the same point of the same pass.
    fn even_boundaries(&self, rooms: &[f64]) -> Vec<usize> {
        let (trees, total) = (self.trees(), rooms.iter().sum::<f64>());
        let (pass, share) = self.cut(0, trees, total);
        let scale = self.upto(0, trees, pass, share).bits / total;
        let (mut boundaries, mut filled, mut end) = (vec![0], 0.0, 0);
        for (room, after) in rooms.iter().zip((0..rooms.len()).rev()) {
            filled += room * scale;
            end += 1;
            while end < trees - after
                && (after == 0 || self.upto(0, end, pass, share).bits < filled)
            {
                end += 1;
            }
            boundaries.push(end);
        }
        boundaries
    }

    /// The best boundaries within [`REACH`] of the given ones.
    fn best_near(&self, boundaries: &[usize], rooms: &[f64]) -> (Vec<usize>, f64) {
        #[derive(Clone, Copy)]
        struct Boundary {
            end: usize,
            gain: f64,
            from: usize,
        }
        let mut stages = vec![vec![Boundary { end: 0, gain: 0.0, from: 0 }]];
        for (packet, (&around, &room)) in boundaries[1..].iter().zip(rooms).enumerate() {
            let reach = if packet + 1 == rooms.len() { 0 } else { REACH };
            let best_to = |end: usize| {
                let starts =
                    stages[packet].iter().enumerate().take_while(|(_, start)| start.end < end);
                let step = |(from, start): (usize, &Boundary)| Boundary {
                    end,
                    gain: start.gain + self.gain(start.end, end, room),
                    from,
                };
                starts.map(step).max_by(|a, b| a.gain.total_cmp(&b.gain))
            };
            let ends = around.saturating_sub(reach)..=self.trees().min(around + reach);
            stages.push(ends.filter_map(best_to).collect());
        }
        let mut place = 0;
        let mut back = |stage: &Vec<Boundary>| {
            let step = stage[place];
            place = step.from;
            step.end
        };
        let mut boundaries: Vec<usize> = stages.iter().rev().map(&mut back).collect();
        boundaries.reverse();
        (boundaries, stages[rooms.len()][0].gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The best gain over every way to share out the trees from `first` on.
    fn exhaustive(costs: &CumulativeRateGains, first: usize, rooms: &[f64]) -> f64 {
        let [room, rest @ ..] = rooms else {
            return if first == costs.trees() { 0.0 } else { f64::MIN };
        };
        let with = |end| costs.gain(first, end, *room) + exhaustive(costs, end, rest);
        (first + 1..=costs.trees()).map(with).fold(f64::MIN, f64::max)
    }

    #[test]
    fn the_packing_is_the_best_of_all() {
        for seed in 1..20u32 {
            let mut costs = CumulativeRateGains::new(8);
            for tree in 0..36u32 {
                let busy = f64::from((seed * 977 + tree).wrapping_mul(2_654_435_761) >> 28).powi(2);
                costs.push(|pass| RateGain {
                    bits: (1.0 + busy / 40.0) * 1.6f64.powi(pass as i32),
                    gain: (1.0 + busy) * (1.0 - 0.5f64.powi(pass as i32 + 1)),
                });
            }
            let rooms = [150.0, 90.0, 150.0, 150.0];
            let (boundaries, gain) = costs.pack(&rooms);
            assert!(boundaries.is_sorted_by(|a, b| a < b) && boundaries[4] == 36);
            assert!((gain - exhaustive(&costs, 0, &rooms)).abs() < 1e-6, "seed {seed}");
        }
    }
}

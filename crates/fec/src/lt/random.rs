//! SplitMix64. It is part of the wire format, so it does not come from a crate that may change.

pub(crate) struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    pub fn draw(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (mix(self.0) >> 32) as u32
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u64::from(self.draw()) * bound as u64) >> 32) as usize
    }

    /// Appends `count` different values from `first..first + range` (Floyd's sampling).
    pub fn pick(&mut self, count: usize, first: usize, range: usize, picks: &mut Vec<u16>) {
        let start = picks.len();
        for last in range - count..range {
            let pick = (first + self.below(last + 1)) as u16;
            picks.push(if picks[start..].contains(&pick) { (first + last) as u16 } else { pick });
        }
    }
}

fn mix(mut z: u64) -> u64 {
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

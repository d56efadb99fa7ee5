//! Where wrong bits fall.

use rand::Rng as _;

use crate::model::Rng;

/// Scatters errors over bits at a cost for each error, not for each bit.
pub(crate) struct BitErrors {
    pub rng: Rng,
    /// The hazard that must still pass before the next error.
    credit: f64,
}

impl BitErrors {
    pub fn new(mut rng: Rng) -> Self {
        Self { credit: rng.sample(rand_distr::Exp1), rng }
    }

    /// Calls `strike` with each wrong one of the next `bits` bits.
    pub fn scatter(&mut self, bits: usize, hazard: f64, mut strike: impl FnMut(usize)) {
        let mut at = 0;
        while at < bits {
            let ahead = (bits - at) as f64 * hazard;
            if ahead <= self.credit {
                self.credit -= ahead;
                return;
            }
            at = (at + (self.credit / hazard) as usize).min(bits - 1);
            strike(at);
            at += 1;
            self.credit = self.rng.sample(rand_distr::Exp1);
        }
    }

    /// Whether a stretch of this much hazard passes with no error.
    pub fn spares(&mut self, hazard: f64) -> bool {
        self.credit -= hazard;
        let spared = self.credit >= 0.0;
        if !spared {
            self.credit = self.rng.sample(rand_distr::Exp1);
        }
        spared
    }
}

pub(crate) fn flip(packet: &mut [u8], bit: usize) {
    packet[bit / 8] ^= 0x80 >> (bit % 8);
}

//! The threshold model of Zorzi, Rao and Milstein, as Cho uses it: a bit is wrong exactly while a
//! Rayleigh envelope is below a threshold, and a two-state Markov chain stands for the envelope.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use rand::Rng as _;

use super::SharedModel;
use crate::Arrivals;
use crate::bit_errors::flip;
use crate::markov::{Markov, power};
use crate::math::{any_of, hazard};
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Rng, Traffic,
};
use crate::notation::{ChannelParameters, Parsed, refuse};

#[derive(Clone, Copy, Debug)]
struct Zorzi {
    ber: f64,
    /// The chances, at each bit, that a fade begins and that it ends.
    fail: f64,
    recover: f64,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["ber", "doppler"])?;
    let (ber, doppler) = (parameters.share("ber")?, parameters.number("doppler", 1e-12, 0.5)?);
    if ber > 0.5 {
        return refuse("`ber` can be at most 0.5");
    }
    let fail = fade_onset(hazard(ber), doppler);
    let recover = if ber > 0.0 { f64::min(fail * (1.0 - ber) / ber, 1.0) } else { 1.0 };
    Ok(Arc::new(Zorzi { ber, fail, recover }))
}

/// The chance that the power falls below `threshold` between two bits. This is Zorzi's difference
/// of two Marcum functions, as one integral that stays precise when the fading is slow.
fn fade_onset(threshold: f64, doppler: f64) -> f64 {
    const STEPS: u16 = 2000;
    const SPAN: f64 = 50.0;
    let x = TAU * doppler;
    let gap = if x < 1e-3 { x * x / 4.0 } else { 1.0 - libm::j0(x).abs() };
    let width = SPAN / f64::from(STEPS);
    // The integrand is a narrow peak at 0, so the angles are spaced geometrically.
    let part = |step| {
        let angle = PI * (-width * (f64::from(step) + 0.5)).exp();
        let distance = gap * gap + 4.0 * (1.0 - gap) * (angle / 2.0).sin().powi(2);
        any_of(threshold * gap * (2.0 - gap) / distance) * angle * width
    };
    (0..STEPS).map(part).sum::<f64>() / PI
}

impl Zorzi {
    fn packets(&self, packet: PacketSpec) -> Markov<2> {
        let Self { fail, recover, .. } = *self;
        let bits = packet.bits();
        let clean = (-(bits - 1.0) * hazard(fail)).exp();
        let transitions = power([[1.0 - fail, fail], [recover, 1.0 - recover]], bits as u64);
        Markov::from_passes(transitions, [[clean * (1.0 - fail), clean * fail], [0.0, 0.0]])
    }
}

impl ChannelModel for Zorzi {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        self.packets(packet).regimes(packet)
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        self.packets(traffic.packet).arrivals(traffic)
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let mut rng = start.rng();
        // The first call turns the state over and draws its length.
        let faded = !rng.random_bool(self.ber);
        Box::new(ZorziProcess { model: *self, faded, left: 0, rng })
    }

    fn noises(&self) -> Vec<Noise> {
        vec![Noise::Zorzi { ber: self.ber, fail: self.fail, recover: self.recover }]
    }
}

struct ZorziProcess {
    model: Zorzi,
    faded: bool,
    /// The bits until the state changes.
    left: u64,
    rng: Rng,
}

impl ZorziProcess {
    fn advance(&mut self, bits: usize, mut visit: impl FnMut(Range<usize>)) {
        let mut done = 0;
        while done < bits {
            if self.left == 0 {
                self.faded = !self.faded;
                let change = if self.faded { self.model.recover } else { self.model.fail };
                let wait = self.rng.sample::<f64, _>(rand_distr::Exp1) / hazard(change).abs();
                self.left = (wait as u64).saturating_add(1);
            }
            let length = self.left.min((bits - done) as u64) as usize;
            if self.faded {
                visit(done..done + length);
            }
            self.left -= length as u64;
            done += length;
        }
    }
}

impl ChannelProcess for ZorziProcess {
    fn passes(&mut self, bytes: usize) -> bool {
        let mut intact = true;
        self.advance(8 * bytes, |_| intact = false);
        intact
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.advance(8 * packet.len(), |fade| fade.for_each(|bit| flip(packet, bit)));
        true
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        self.advance(symbols.len(), |fade| symbols[fade].iter_mut().for_each(|s| *s = -*s));
        true
    }
}

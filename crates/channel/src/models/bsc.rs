//! The binary symmetric channel: every bit is flipped with the same chance.

use std::sync::Arc;

use super::Shared;
use crate::Arrivals;
use crate::bit_errors::{Errors, flip};
use crate::math::{any_of, bisect, bpsk_bit_error_rate, hazard};
use crate::model::{Model, Noise, Packet, Process, Regime, Shape, Start};
use crate::notation::{Parameters, Parsed};

#[derive(Debug)]
struct Bsc {
    ber: f64,
}

pub(super) fn parse(text: &str) -> Parsed<Shared> {
    Ok(Arc::new(Bsc { ber: Parameters::new(text, &["ber"])?.share("ber")? }))
}

impl Bsc {
    /// Owen (2003), section 4.2.
    fn loss(&self, packet: Packet) -> f64 {
        let per_bit = match packet.inner {
            Some(_) => {
                packet.hazard(bisect(-50.0, 30.0, |snr| bpsk_bit_error_rate(snr) < self.ber))
            }
            None => hazard(self.ber),
        };
        any_of(packet.bits() * per_bit)
    }
}

impl Model for Bsc {
    fn regimes(&self, packet: Packet) -> Vec<Regime> {
        Regime::only(self.loss(packet), 1.0)
    }

    fn arrivals(&self, shape: Shape) -> Arrivals {
        Arrivals::independent(shape.packets, shape.groups, self.loss(shape.packet))
    }

    fn start(&self, start: Start) -> Box<dyn Process> {
        Box::new(Flips::new(self.ber, start))
    }

    fn noises(&self) -> Vec<Noise> {
        vec![Noise::Bsc { ber: self.ber }]
    }
}

pub(super) struct Flips {
    hazard: f64,
    pub errors: Errors,
}

impl Flips {
    pub fn new(ber: f64, start: Start) -> Self {
        Self { hazard: hazard(ber).min(1e3), errors: Errors::new(start.rng()) }
    }
}

impl Process for Flips {
    fn passes(&mut self, bytes: usize) -> bool {
        self.errors.spares(8.0 * bytes as f64 * self.hazard)
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.errors.scatter(8 * packet.len(), self.hazard, |bit| flip(packet, bit));
        true
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        self.errors.scatter(symbols.len(), self.hazard, |bit| symbols[bit] = -symbols[bit]);
        true
    }
}

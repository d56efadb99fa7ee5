//! The binary symmetric channel: every bit is flipped with the same chance.

use std::sync::Arc;

use super::SharedModel;
use crate::Arrivals;
use crate::bit_errors::{BitErrors, flip};
use crate::math::{any_of, bisect, bpsk_bit_error_rate, hazard};
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Traffic,
};
use crate::notation::{ChannelParameters, Parsed};

#[derive(Debug)]
struct Bsc {
    ber: f64,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    Ok(Arc::new(Bsc { ber: ChannelParameters::new(text, &["ber"])?.share("ber")? }))
}

impl Bsc {
    /// Owen (2003), section 4.2.
    fn loss(&self, packet: PacketSpec) -> f64 {
        let per_bit = match packet.inner {
            Some(_) => {
                packet.hazard(bisect(-50.0, 30.0, |snr| bpsk_bit_error_rate(snr) < self.ber))
            }
            None => hazard(self.ber),
        };
        any_of(packet.bits() * per_bit)
    }
}

impl ChannelModel for Bsc {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        Regime::only(self.loss(packet), 1.0)
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        Arrivals::independent(traffic.packets, traffic.groups, self.loss(traffic.packet))
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        Box::new(BscProcess::new(self.ber, start))
    }

    fn noises(&self) -> Vec<Noise> {
        vec![Noise::Bsc { ber: self.ber }]
    }
}

pub(super) struct BscProcess {
    hazard: f64,
    pub errors: BitErrors,
}

impl BscProcess {
    pub fn new(ber: f64, start: ProcessSetup) -> Self {
        Self { hazard: hazard(ber).min(1e3), errors: BitErrors::new(start.rng()) }
    }
}

impl ChannelProcess for BscProcess {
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

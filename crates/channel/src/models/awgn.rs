//! BPSK in white Gaussian noise.

use std::sync::Arc;

use rand::Rng as _;
use rand_distr::StandardNormal;

use super::SharedModel;
use super::bsc::BscProcess;
use crate::Arrivals;
use crate::math::{any_of, bpsk_bit_error_rate, from_decibels};
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Rng, Traffic,
};
use crate::notation::{ChannelParameters, Parsed};

#[derive(Debug)]
struct Awgn {
    snr_db: f64,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    Ok(Arc::new(Awgn { snr_db: ChannelParameters::new(text, &["snr"])?.decibels("snr")? }))
}

/// Adds the noise that gives symbols of amplitude 1 this Es/N0.
pub(super) fn add_noise(symbols: &mut [f32], snr_db: f64, rng: &mut Rng) {
    let deviation = (0.5 / from_decibels(snr_db)).sqrt() as f32;
    symbols.iter_mut().for_each(|s| *s += deviation * rng.sample::<f32, _>(StandardNormal));
}

impl Awgn {
    fn loss(&self, packet: PacketSpec) -> f64 {
        any_of(packet.bits() * packet.hazard(self.snr_db))
    }
}

impl ChannelModel for Awgn {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        Regime::only(self.loss(packet), 1.0)
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        Arrivals::independent(traffic.packets, traffic.groups, self.loss(traffic.packet))
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let hard = BscProcess::new(bpsk_bit_error_rate(self.snr_db), start);
        Box::new(AwgnProcess { snr_db: self.snr_db, hard })
    }

    fn noises(&self) -> Vec<Noise> {
        vec![Noise::Awgn { snr_db: self.snr_db }]
    }
}

struct AwgnProcess {
    snr_db: f64,
    /// After hard decisions, the channel is a binary symmetric one.
    hard: BscProcess,
}

impl ChannelProcess for AwgnProcess {
    fn passes(&mut self, bytes: usize) -> bool {
        self.hard.passes(bytes)
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.hard.damage(packet)
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        add_noise(symbols, self.snr_db, &mut self.hard.errors.rng);
        true
    }
}

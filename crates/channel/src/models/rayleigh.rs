//! Coherent BPSK under flat Rayleigh fading and white noise (Sachs 2000, section 4.1).

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use super::SharedModel;
use super::awgn::add_noise;
use crate::bit_errors::{BitErrors, flip};
use crate::math::{any_of, from_decibels, hazard};
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Traffic,
};
use crate::notation::{ChannelParameters, Parsed};
use crate::sampled::ArrivalCounter;
use crate::{Arrivals, Fading, derive_seed};

/// The work spent on an estimate, in packets plus 32 for each Doppler cycle.
const WORK: f64 = 1.5e6;
/// Packets that span this many Doppler cycles are lost independently.
const INDEPENDENT_CYCLES: f64 = 2.0;

#[derive(Debug)]
struct Rayleigh {
    snr_db: f64,
    doppler: f64,
    uncoded: OnceLock<Arc<Hazards>>,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["snr", "doppler"])?;
    let (snr_db, doppler) = (parameters.decibels("snr")?, parameters.number("doppler", 0.0, 0.5)?);
    Ok(Arc::new(Rayleigh { snr_db, doppler, uncoded: OnceLock::new() }))
}

/// The hazard for each bit, tabulated against the amplitude in units of the noise's.
#[derive(Debug)]
struct Hazards {
    table: Vec<f64>,
    /// An inner code spreads its bits over the packet, so the packet stands or falls as a whole.
    /// `table` then holds `exp(-snr)`, whose mean gives the steady SNR at which this applies.
    coded: Option<Box<Hazards>>,
}

impl Hazards {
    const STEPS_PER_UNIT: f64 = 128.0;
    /// Nothing goes wrong above an amplitude of 5, which is 14 dB.
    const STEPS: usize = 640;

    fn new(packet: PacketSpec) -> Self {
        let own = Self::tabulate(|snr_db| packet.hazard(snr_db), 1e-11);
        if packet.inner.is_none() {
            return own;
        }
        let spread = Self::tabulate(|snr_db| (-from_decibels(snr_db)).exp(), 1e-4);
        Self { coded: Some(Box::new(own)), ..spread }
    }

    fn tabulate(hazard: impl Fn(f64) -> f64, negligible: f64) -> Self {
        let decibels = |step| 20.0 * f64::max(step as f64 / Self::STEPS_PER_UNIT, 1e-3).log10();
        let mut table: Vec<f64> = (0..Self::STEPS).map(|i| hazard(decibels(i))).collect();
        table.truncate(
            table.iter().rposition(|&hazard| hazard > negligible).map_or(0, |last| last + 2),
        );
        Self { table, coded: None }
    }

    /// A packet's whole hazard, from the sum of [`Self::at`] over its bits.
    fn of_packet(&self, sum: f64, bits: f64) -> f64 {
        self.coded.as_ref().map_or(sum, |coded| bits * coded.at((bits / sum).ln().max(0.0)))
    }

    fn at(&self, snr: f64) -> f64 {
        let place = snr.sqrt() * Self::STEPS_PER_UNIT;
        match self.table.get(place as usize..) {
            Some([low, high, ..]) => low + (high - low) * (place - place as usize as f64),
            _ => 0.0,
        }
    }

    fn harmless_snr(&self) -> f64 {
        (self.table.len() as f64 / Self::STEPS_PER_UNIT).powi(2)
    }
}

impl Rayleigh {
    fn hazards(&self, packet: PacketSpec) -> Arc<Hazards> {
        let tabulate = || Arc::new(Hazards::new(packet));
        if packet.inner.is_some() { tabulate() } else { self.uncoded.get_or_init(tabulate).clone() }
    }

    fn link(&self, hazards: Arc<Hazards>, seed: u64) -> RayleighProcess {
        let snr = from_decibels(self.snr_db);
        // The field moves by about 4.4 times the Doppler each bit: hold it for a tenth of the noise.
        let steady_bits = (0.1 / (4.4 * self.doppler * snr.sqrt())).clamp(1.0, 1e9) as usize;
        let errors = BitErrors::new(
            ProcessSetup { seed: derive_seed(seed, 0), run: 0, anywhere: true }.rng(),
        );
        let fading = Fading::new(self.doppler, seed);
        RayleighProcess {
            signal: Signal { fading, hazards, snr, steady_bits },
            snr_db: self.snr_db,
            errors,
        }
    }

    fn cycles_per_packet(&self, packet: PacketSpec) -> f64 {
        self.doppler * packet.bits()
    }

    fn affordable_packets(&self, packet: PacketSpec) -> f64 {
        WORK / (1.0 + 32.0 * self.cycles_per_packet(packet))
    }

    fn loss(&self, packet: PacketSpec) -> f64 {
        let hazards = self.hazards(packet);
        if self.cycles_per_packet(packet) * from_decibels(self.snr_db).sqrt() < 0.1 {
            // The power is steady within a packet, and exponentially distributed.
            const STEPS: u16 = 2000;
            let snr = from_decibels(self.snr_db);
            let at_risk = any_of(hazards.harmless_snr() / snr);
            let power = |step| hazard(at_risk * (f64::from(step) + 0.5) / f64::from(STEPS));
            let sum = |step| packet.bits() * hazards.at(snr * power(step));
            let loss = |step| any_of(hazards.of_packet(sum(step), packet.bits()));
            return at_risk * (0..STEPS).map(loss).sum::<f64>() / f64::from(STEPS);
        }
        const LINKS: u64 = 16;
        let packets = (self.affordable_packets(packet) / 4.0 / LINKS as f64) as usize + 1;
        let losses = (0..LINKS).map(|seed| {
            let mut signal = self.link(hazards.clone(), seed).signal;
            (0..packets).map(|_| any_of(signal.hazard_of(packet.bytes))).sum::<f64>()
        });
        losses.sum::<f64>() / (LINKS as f64 * packets as f64)
    }
}

impl ChannelModel for Rayleigh {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        let loss = self.loss(packet);
        // The mean length of a fade below the level that is undercut this often.
        let fade_cycles = loss / (1.0 - loss) / (TAU * hazard(loss)).sqrt();
        let fade_packets = f64::max(fade_cycles / self.cycles_per_packet(packet), 0.0).min(1e12);
        Regime::only(loss, 1.0 + 2.0 * fade_packets * (1.0 - loss))
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        let Traffic { packets, groups, packet } = traffic;
        if self.cycles_per_packet(packet) >= INDEPENDENT_CYCLES {
            return Arrivals::independent(packets, groups, self.loss(packet));
        }
        let hazards = self.hazards(packet);
        let transmissions = (self.affordable_packets(packet) / traffic.total() as f64).max(2.0);
        // Each link carries several transmissions if they are long enough to meet different fades.
        let cycles = self.cycles_per_packet(packet) * traffic.total() as f64;
        let each = (32.0 * cycles).clamp(1.0, 16.0).min(transmissions) as usize;
        let links = ((transmissions / each as f64) as u64).clamp(1, 30_000);
        let mut census = ArrivalCounter::new(traffic);
        for seed in 0..links {
            let mut link = self.link(hazards.clone(), seed);
            let pattern = (0..each * traffic.total()).map(|_| link.passes(packet.bytes));
            census.add(&pattern.collect::<Vec<_>>());
        }
        census.estimate(links as f64 * each as f64)
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        Box::new(self.link(self.hazards(PacketSpec::uncoded(1)), start.seed))
    }

    fn noises(&self) -> Vec<Noise> {
        vec![Noise::Rayleigh { snr_db: self.snr_db, doppler: self.doppler }]
    }
}

struct Signal {
    fading: Fading,
    hazards: Arc<Hazards>,
    snr: f64,
    steady_bits: usize,
}

impl Signal {
    /// Calls `visit` with the first bit, length and hazard of each part that is at any risk.
    fn advance(&mut self, bits: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let harmless = self.hazards.harmless_snr();
        let mut done = 0;
        while done < bits {
            let stretch = self.fading.advance(bits - done);
            if self.snr * stretch.least_power() < harmless {
                for first in (0..stretch.bits).step_by(self.steady_bits) {
                    let length = self.steady_bits.min(stretch.bits - first);
                    let power = stretch.power_at(first as f64 + 0.5 * (length - 1) as f64);
                    visit(done + first, length, self.hazards.at(self.snr * power));
                }
            }
            done += stretch.bits;
        }
    }

    fn hazard_of(&mut self, bytes: usize) -> f64 {
        let mut sum = 0.0;
        self.advance(8 * bytes, |_, length, hazard| sum += length as f64 * hazard);
        self.hazards.of_packet(sum, 8.0 * bytes.max(1) as f64)
    }
}

struct RayleighProcess {
    signal: Signal,
    snr_db: f64,
    errors: BitErrors,
}

impl ChannelProcess for RayleighProcess {
    fn passes(&mut self, bytes: usize) -> bool {
        self.errors.spares(self.signal.hazard_of(bytes))
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.signal.advance(8 * packet.len(), |first, length, hazard| {
            self.errors.scatter(length, hazard, |bit| flip(packet, first + bit));
        });
        true
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        let mut done = 0;
        while done < symbols.len() {
            let stretch = self.signal.fading.advance(symbols.len() - done);
            for (bit, symbol) in symbols[done..done + stretch.bits].iter_mut().enumerate() {
                *symbol *= (stretch.power_at(bit as f64) as f32).sqrt();
            }
            done += stretch.bits;
        }
        add_noise(symbols, self.snr_db, &mut self.errors.rng);
        true
    }
}

//! Channels one after another. Each runs on for every packet, also one that another has lost, so
//! they stay independent.

use super::SharedModel;
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Traffic,
};
use crate::{Arrivals, derive_seed};

/// Regimes are merged down to this many after each stage, as their number multiplies.
const MOST_REGIMES: usize = 400;

#[derive(Debug)]
pub(super) struct Chain {
    pub stages: Vec<SharedModel>,
}

impl ChannelModel for Chain {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        self.stages.iter().fold(Regime::only(0.0, 1.0), |before, stage| {
            let here = merged(stage.regimes(packet));
            merged(before.iter().flat_map(|a| here.iter().map(move |b| both(a, b))).collect())
        })
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        let all = Arrivals::independent(traffic.packets, 1, 0.0);
        self.stages.iter().fold(all, |before, stage| before.and(&stage.arrivals(traffic)))
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let seeded = |index| ProcessSetup { seed: derive_seed(start.seed, index), ..start };
        Box::new(ChainProcess(
            (0..).zip(&self.stages).map(|(i, stage)| stage.start(seeded(i))).collect(),
        ))
    }

    fn noises(&self) -> Vec<Noise> {
        self.stages.iter().flat_map(|stage| stage.noises()).collect()
    }

    fn ends_early(&self) -> bool {
        self.stages.iter().any(|stage| stage.ends_early())
    }
}

fn both(a: &Regime, b: &Regime) -> Regime {
    let loss = 1.0 - (1.0 - a.loss) * (1.0 - b.loss);
    let excess = |own: &Regime, other: &Regime| {
        (own.dispersion - 1.0) * own.loss * (1.0 - other.loss) / loss.max(1e-300)
    };
    Regime { weight: a.weight * b.weight, loss, dispersion: 1.0 + excess(a, b) + excess(b, a) }
}

fn merged(regimes: Vec<Regime>) -> Vec<Regime> {
    Regime::merged(regimes, MOST_REGIMES, |loss| loss)
}

struct ChainProcess(Vec<Box<dyn ChannelProcess>>);

impl ChannelProcess for ChainProcess {
    fn passes(&mut self, bytes: usize) -> bool {
        self.0.iter_mut().fold(true, |arrives, stage| arrives & stage.passes(bytes))
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.0.iter_mut().fold(true, |arrives, stage| arrives & stage.damage(packet))
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        self.0.iter_mut().fold(true, |arrives, stage| arrives & stage.disturb(symbols))
    }
}

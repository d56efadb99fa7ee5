//! Packets lost independently, at a known rate.

use std::sync::Arc;

use rand::Rng as _;

use super::SharedModel;
use crate::Arrivals;
use crate::model::{ChannelModel, ChannelProcess, PacketSpec, ProcessSetup, Regime, Rng, Traffic};
use crate::notation::{ChannelParameters, Parsed};

#[derive(Debug)]
pub(super) struct Binomial {
    pub loss: f64,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    Ok(Arc::new(Binomial { loss: ChannelParameters::new(text, &["loss"])?.share("loss")? }))
}

impl ChannelModel for Binomial {
    fn regimes(&self, _: PacketSpec) -> Vec<Regime> {
        Regime::only(self.loss, 1.0)
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        Arrivals::independent(traffic.packets, traffic.groups, self.loss)
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        Box::new(BinomialProcess { loss: self.loss, rng: start.rng() })
    }
}

struct BinomialProcess {
    loss: f64,
    rng: Rng,
}

impl ChannelProcess for BinomialProcess {
    fn passes(&mut self, _: usize) -> bool {
        self.rng.random::<f64>() >= self.loss
    }
}

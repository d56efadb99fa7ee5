//! A link that loses packets independently, and ends at any moment of a transmission.
//!
//! The model is of the link while it lasts. Only those who know how long a transmission is can
//! place its end: see [`Arrivals::with_end`] and [`Emulator::for_transmission`].
//!
//! [`Emulator::for_transmission`]: crate::Emulator::for_transmission

use std::sync::Arc;

use super::SharedModel;
use super::binomial::Binomial;
use crate::Arrivals;
use crate::model::{ChannelModel, ChannelProcess, PacketSpec, ProcessSetup, Regime, Traffic};
use crate::notation::{ChannelParameters, Parsed};

#[derive(Debug)]
struct Cutoff(Binomial);

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["loss"])?;
    let loss = if parameters.has("loss") { parameters.share("loss")? } else { 0.0 };
    Ok(Arc::new(Cutoff(Binomial { loss })))
}

impl ChannelModel for Cutoff {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        self.0.regimes(packet)
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        self.0.arrivals(traffic)
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        self.0.start(start)
    }

    fn ends_early(&self) -> bool {
        true
    }
}

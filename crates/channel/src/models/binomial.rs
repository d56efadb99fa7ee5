//! Packets lost independently, at a known rate.

use std::sync::Arc;

use rand::Rng as _;

use super::Shared;
use crate::Arrivals;
use crate::model::{Model, Packet, Process, Regime, Rng, Shape, Start};
use crate::notation::{Parameters, Parsed};

#[derive(Debug)]
pub(super) struct Binomial {
    pub loss: f64,
}

pub(super) fn parse(text: &str) -> Parsed<Shared> {
    Ok(Arc::new(Binomial { loss: Parameters::new(text, &["loss"])?.share("loss")? }))
}

impl Model for Binomial {
    fn regimes(&self, _: Packet) -> Vec<Regime> {
        Regime::only(self.loss, 1.0)
    }

    fn arrivals(&self, shape: Shape) -> Arrivals {
        Arrivals::independent(shape.packets, shape.groups, self.loss)
    }

    fn start(&self, start: Start) -> Box<dyn Process> {
        Box::new(Coin { loss: self.loss, rng: start.rng() })
    }
}

struct Coin {
    loss: f64,
    rng: Rng,
}

impl Process for Coin {
    fn passes(&mut self, _: usize) -> bool {
        self.rng.random::<f64>() >= self.loss
    }
}

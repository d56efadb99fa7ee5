//! A link that is one of several channels, drawn for each run of packets.

use std::sync::Arc;

use super::{MOST_PARTS, SharedModel};
use crate::model::{
    ChannelModel, ChannelProcess, Noise, PacketSpec, ProcessSetup, Regime, Rng, Traffic, draw,
};
use crate::notation::{Parsed, refuse, share};
use crate::{Arrivals, derive_seed};

#[derive(Debug)]
struct Mix {
    parts: Vec<(f64, SharedModel)>,
}

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let mut parts = Vec::new();
    for part in text.split('|').map(str::trim) {
        if parts.len() == MOST_PARTS {
            return refuse(format!("a mix has at most {MOST_PARTS} channels"));
        }
        let Some((chance, channel)) = part.split_once(' ') else {
            return refuse(format!("`{part}` is not a chance, a space and a channel"));
        };
        if channel.trim_start().to_ascii_lowercase().starts_with("mix") {
            return refuse("a mix cannot hold another mix");
        }
        let (chance, model) = (share("a chance", chance)?, super::parse_one(channel)?);
        if model.ends_early() {
            return refuse(
                "a mix cannot hold a cutoff; put it before the mix, as `cutoff + mix:...`",
            );
        }
        parts.push((chance, model));
    }
    let total: f64 = parts.iter().map(|(chance, _)| chance).sum();
    if (total - 1.0).abs() > 0.0101 {
        return refuse(format!("the chances add up to {:.1}%, not 100%", 100.0 * total));
    }
    parts.iter_mut().for_each(|(chance, _)| *chance /= total);
    Ok(Arc::new(Mix { parts }))
}

impl ChannelModel for Mix {
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime> {
        let scaled = |&(chance, ref model): &(f64, SharedModel)| {
            let scale = move |regime: Regime| Regime { weight: chance * regime.weight, ..regime };
            model.regimes(packet).into_iter().map(scale)
        };
        self.parts.iter().flat_map(scaled).collect()
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        Arrivals::mixture(
            self.parts.iter().map(|(chance, model)| (*chance, model.arrivals(traffic))),
        )
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let parts = (0..).zip(&self.parts).map(|(index, (chance, model))| {
            (*chance, model.start(ProcessSetup { seed: derive_seed(start.seed, index), ..start }))
        });
        let parts = parts.collect();
        Box::new(MixProcess { parts, current: 0, run: start.run, left: 0, rng: start.rng() })
    }

    fn noises(&self) -> Vec<Noise> {
        self.parts.iter().flat_map(|(_, model)| model.noises()).collect()
    }
}

struct MixProcess {
    parts: Vec<(f64, Box<dyn ChannelProcess>)>,
    current: usize,
    run: usize,
    left: usize,
    rng: Rng,
}

impl MixProcess {
    fn next(&mut self) -> &mut dyn ChannelProcess {
        if self.left == 0 {
            self.current = draw(&mut self.rng, self.parts.iter().map(|&(chance, _)| chance));
            self.left = self.run;
        }
        self.left -= 1;
        let (_, process) = &mut self.parts[self.current];
        &mut **process
    }
}

impl ChannelProcess for MixProcess {
    fn passes(&mut self, bytes: usize) -> bool {
        self.next().passes(bytes)
    }

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.next().damage(packet)
    }

    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        self.next().disturb(symbols)
    }
}

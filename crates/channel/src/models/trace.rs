//! A recorded pattern of loss, which repeats when it ends.

use std::sync::Arc;

use cliffless_wire::group::first_group;
use rand::Rng as _;

use super::SharedModel;
use crate::Arrivals;
use crate::model::{ChannelModel, ChannelProcess, PacketSpec, ProcessSetup, Regime, Traffic};
use crate::notation::{Parsed, read_text, refuse};
use crate::sampled::ArrivalCounter;

/// The most packets to count, over all the places at which a transmission may start.
const MOST_PACKETS: usize = 10_000_000;
const MAX_FILE_MIB: u64 = 256;

#[derive(Debug)]
struct Trace {
    arrived: Arc<[bool]>,
}

/// The file has a `1` or `x` for each lost packet, and a `0` or `.` for each that arrived. Lines
/// of words above them are its title.
pub(super) fn parse(path: &str) -> Parsed<SharedModel> {
    let mut arrived = Vec::new();
    for (number, line) in (1..).zip(read_text(path, MAX_FILE_MIB)?.lines()) {
        let line = line.split('#').next().unwrap_or(line);
        if arrived.is_empty() && line.contains(|c: char| c.is_alphabetic() && !"xX".contains(c)) {
            continue;
        }
        let marks = line.chars().filter(|&c| !c.is_whitespace() && !",;\"".contains(c));
        let is_decimal = line.contains('.') && line.contains(['0', '1']);
        for mark in marks {
            arrived.push(match mark {
                '0' => true,
                '.' if !is_decimal => true,
                '1' | 'x' | 'X' => false,
                _ => {
                    let rule = "write 1 for a lost packet and 0 for one that arrived";
                    return refuse(format!("{path}, line {number}, has {mark:?}; {rule}"));
                }
            });
        }
    }
    if arrived.is_empty() {
        return refuse(format!("{path} holds no pattern of 1 (lost) and 0 (arrived)"));
    }
    Ok(Arc::new(Trace { arrived: arrived.into() }))
}

impl ChannelModel for Trace {
    fn regimes(&self, _: PacketSpec) -> Vec<Regime> {
        let loss_of =
            |part: &[bool]| part.iter().filter(|&&a| !a).count() as f64 / part.len() as f64;
        let loss = loss_of(&self.arrived);
        let batches = self.arrived.chunks_exact((self.arrived.len() / 32).max(1));
        let scale = (self.arrived.len() / 32) as f64 / batches.len() as f64;
        let variance: f64 = batches.map(|batch| scale * (loss_of(batch) - loss).powi(2)).sum();
        Regime::only(loss, f64::max(variance / (loss * (1.0 - loss)), 1.0))
    }

    fn arrivals(&self, traffic: Traffic) -> Arrivals {
        let (length, groups) = (self.arrived.len(), traffic.groups);
        let mut census = ArrivalCounter::new(traffic);
        if groups == 1 {
            let looped = self.arrived.iter().copied().cycle().take(length + traffic.packets - 1);
            census.add(&looped.collect::<Vec<_>>());
            return census.exact();
        }
        // A trace may be periodic, so it matters just which packets each group has.
        let starts = (MOST_PACKETS / traffic.total()).max(4).min(length);
        let mut pattern = vec![false; traffic.total()];
        for start in 0..starts {
            let start = (start as u64 * length as u64 / starts as u64) as usize;
            let mut played = self.arrived[start..].iter().chain(self.arrived.iter().cycle());
            for (round, places) in (0..).zip(pattern.chunks_mut(groups)) {
                places.iter_mut().zip(&mut played).for_each(|(place, &arrived)| *place = arrived);
                places.rotate_right(first_group(round, groups));
            }
            census.add(&pattern);
        }
        if starts == length { census.exact() } else { census.estimate(starts as f64) }
    }

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess> {
        let length = self.arrived.len() as u64;
        let at = if start.anywhere { start.rng().random_range(0..length) as usize } else { 0 };
        Box::new(TraceProcess { arrived: self.arrived.clone(), at })
    }
}

struct TraceProcess {
    arrived: Arc<[bool]>,
    at: usize,
}

impl ChannelProcess for TraceProcess {
    fn passes(&mut self, _: usize) -> bool {
        let arrives = self.arrived[self.at];
        self.at = (self.at + 1) % self.arrived.len();
        arrives
    }
}

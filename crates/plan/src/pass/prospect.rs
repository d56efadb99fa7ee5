//! What more packets are worth to one picture, and how it should spend them.

use super::Reception;
use crate::{Curve, psnr};

/// Of the payload that arrives, ULP turns about this share into picture, as it must be ready for
/// both more loss and less.
const ULP_YIELD: f64 = 0.75;
/// A smaller instalment would be mostly headings.
const FEWEST_NEW_PACKETS: usize = 4;

/// A stretch of a picture's bytes that an earlier pass has sent, and that the ground may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instalment {
    /// Its first byte.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
    /// The fewest of its packets that give all of it.
    pub needed: u64,
    /// How many its own pass sent.
    pub sent: u64,
    /// How many later passes have added.
    pub added: u64,
}

/// A picture that could have a share of a pass.
#[derive(Clone, Debug)]
pub struct Prospect<'a> {
    /// The error at each prefix of all its bytes, from the very first.
    pub curve: &'a Curve,
    /// What has been sent and is not known to have arrived, in order.
    pub earlier: Vec<Instalment>,
    /// The first byte that has not been sent.
    pub next_byte: usize,
    /// The bytes of a packet that can hold source.
    pub rows: usize,
    /// The packets that it gets however little they gain, so that a bad pass still shows it.
    pub least: usize,
    /// The most packets that it may have.
    pub most: usize,
    /// The most of them that may carry a new instalment.
    pub most_new: usize,
}

/// One picture's packets in a pass.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spending {
    /// Further packets for each of the earlier instalments.
    pub repair: Vec<usize>,
    /// The packets of a new instalment.
    pub new: usize,
}

impl Spending {
    /// All its packets.
    pub fn packets(&self) -> usize {
        self.repair.iter().sum::<usize>() + self.new
    }
}

/// What an instalment gives if all before it are whole.
#[derive(Clone, Copy)]
struct Outlook {
    decibels: f64,
    chance_of_whole: f64,
}

impl Prospect<'_> {
    /// Numbers of packets from its least to its most, each with the PSNR that it should add.
    pub(super) fn worth(
        &self,
        reception: &Reception,
        step: usize,
        pass: usize,
    ) -> Vec<(usize, f64)> {
        let mut climb = Climb::new(self, reception);
        climb.go_to(self.least, step);
        let mut points = vec![(climb.spending.packets(), climb.gain())];
        while climb.step(step, self.most.min(pass)) {
            points.push((climb.spending.packets(), climb.gain()));
        }
        points
    }

    /// The best use of so many packets.
    pub(super) fn spend(&self, reception: &Reception, step: usize, packets: usize) -> Spending {
        let mut climb = Climb::new(self, reception);
        climb.go_to(self.least, step);
        climb.go_to(packets, step);
        let mut spending = climb.spending;
        let is_scrap = spending.new < FEWEST_NEW_PACKETS.min(self.most_new);
        if let Some(last) = spending.repair.last_mut().filter(|_| is_scrap) {
            *last += std::mem::take(&mut spending.new);
        }
        spending
    }
}

/// Spends a picture's packets a step at a time, each where it gains most.
struct Climb<'a> {
    prospect: &'a Prospect<'a>,
    reception: &'a Reception,
    /// An exact copy counts as no better than this, or its endless PSNR would take the whole pass.
    least_error: f64,
    spending: Spending,
    /// Of the earlier instalments and then the new one, with what is spent so far.
    outlooks: Vec<Outlook>,
}

impl<'a> Climb<'a> {
    fn new(prospect: &'a Prospect<'a>, reception: &'a Reception) -> Self {
        let errors = prospect.curve.points().map(|(_, error)| error);
        let mut climb = Self {
            prospect,
            reception,
            least_error: errors.filter(|&error| error > 0.0).last().unwrap_or(0.0) / 2.0,
            spending: Spending { repair: vec![0; prospect.earlier.len()], new: 0 },
            outlooks: Vec::new(),
        };
        climb.outlooks = (0..=prospect.earlier.len()).map(|at| climb.outlook(at, 0)).collect();
        climb
    }

    fn go_to(&mut self, packets: usize, step: usize) {
        while self.step(step, packets) {}
    }

    /// Spends up to `step` more packets without passing `most`, and says whether it could.
    fn step(&mut self, step: usize, most: usize) -> bool {
        let step = step.min(most.saturating_sub(self.spending.packets()));
        let room_for_new = step.min(self.prospect.most_new.saturating_sub(self.spending.new));
        let options = (0..self.outlooks.len()).filter_map(|at| {
            let more = if at < self.spending.repair.len() { step } else { room_for_new };
            let outlook = self.outlook(at, more);
            let gain = self.gain_with(at, outlook) - self.gain();
            (more > 0).then(|| (gain / more as f64, at, more, outlook))
        });
        let Some((_, at, more, outlook)) = options.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        *self.spending.repair.get_mut(at).unwrap_or(&mut self.spending.new) += more;
        self.outlooks[at] = outlook;
        true
    }

    /// The PSNR to expect above that of the bytes which the ground is known to have.
    fn gain(&self) -> f64 {
        self.gain_with(0, self.outlooks[0])
    }

    fn gain_with(&self, changed: usize, replacement: Outlook) -> f64 {
        self.outlooks.iter().enumerate().rev().fold(0.0, |later, (at, &outlook)| {
            let outlook = if at == changed { replacement } else { outlook };
            outlook.decibels + outlook.chance_of_whole * later
        })
    }

    /// The outlook of an instalment with `more` packets than it has so far.
    fn outlook(&self, at: usize, more: usize) -> Outlook {
        let Some(instalment) = self.prospect.earlier.get(at) else {
            let payload = (self.spending.new + more) as f64 * self.prospect.rows as f64;
            let gain = |heard| self.gain_from(self.prospect.next_byte, payload * heard * ULP_YIELD);
            return Outlook { decibels: self.reception.mean(gain), chance_of_whole: 0.0 };
        };
        let &Instalment { start, end, needed, sent, added } = instalment;
        // Repair goes in other passes, so it arrives as usual whatever became of the first.
        let repair = added as f64 + (self.spending.repair[at] + more) as f64;
        let from_repair = repair * self.reception.mean(|heard| heard) / needed as f64;
        let cover = sent as f64 / needed as f64;
        // Under ULP, the prefix grows about as the square of the packets that arrive.
        let bytes =
            |heard: f64| (end - start) as f64 * (heard * cover + from_repair).min(1.0).powi(2);
        Outlook {
            decibels: self.reception.mean(|heard| self.gain_from(start, bytes(heard))),
            chance_of_whole: self.reception.chance_of((1.0 - from_repair) / cover),
        }
    }

    fn gain_from(&self, start: usize, bytes: f64) -> f64 {
        let curve = self.prospect.curve;
        let quality = |length| psnr(curve.mse_at(length).max(self.least_error), curve.peak());
        quality(start.saturating_add(bytes as usize)) - quality(start)
    }
}

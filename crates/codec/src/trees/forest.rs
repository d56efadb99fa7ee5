//! The sender's side: a picture's trees, measured once and then packed for any size of packet.

use cliffless_media::{Raster, mse};

use super::arithmetic::PacketWriter;
use super::conceal::conceal;
use super::geometry::TreeGeometry;
use super::header::{PacketHeader, count_bits};
use super::model::BitCounter;
use super::packing::{CumulativeRateGains, RateGain};
use super::tree::{PASSES_PER_PLANE, Tree};
use super::{TreesError, code_trees, decode, describe, transform};
use crate::Limits;

/// Stanković's choice. Fewer are used if trees would not go round, and more if they would starve.
const USUAL_LEVELS: u32 = 4;
const LEAST_TREES_PER_PACKET: usize = 3;
const LEAST_BITS_PER_TREE: usize = 16;
/// The label's copies take at most this share of the budget, unless one copy does.
const LABEL_SHARE: f64 = 0.004;
const MOST_LABELS: usize = 8;
/// Each tree draws one of eight lots, and a trial loses the lots whose bits it sets. Within a set
/// of trials every tree is lost equally often.
const LOSS_TRIALS: [&[u8]; 4] =
    [&[1, 2, 4, 8, 16, 32, 64, 128], &[0x0f, 0xf0], &[0x3f, 0xcf, 0xf3, 0xfc], &[0xff]];

/// A picture's trees, with the cost and the worth of each.
pub struct Forest {
    geometry: TreeGeometry,
    coefficients: Vec<f32>,
    order: Vec<u32>,
    costs: CumulativeRateGains,
    energy: f64,
    /// No more than there are trees.
    packets: usize,
    /// The longest header, and a byte.
    least_room: usize,
    label: Vec<u8>,
}

/// A forest's mean squared errors, without packing or decoding it again.
pub struct Estimates<'a> {
    forest: &'a Forest,
    scale: f64,
    /// Each tree's error when few others are lost.
    lone: Vec<f64>,
    /// The error within lost trees, for some shares of lost trees that rise to 1. It grows with
    /// the share, as concealment has less to go by.
    pub concealed: [(f64, f64); 4],
}

impl Estimates<'_> {
    /// The error when all packets of `room` bytes arrive.
    pub fn whole(&self, room: usize) -> Result<f64, TreesError> {
        Ok(self.scale * self.forest.error(room)?)
    }

    /// The error that one of the forest's packets leaves in its squares when it is lost.
    pub fn without(&self, packet: &[u8]) -> f64 {
        let run = describe(packet).and_then(|share| self.forest.order.get(share.trees));
        self.scale
            * run.unwrap_or_default().iter().map(|&tree| self.lone[tree as usize]).sum::<f64>()
    }
}

impl Forest {
    /// Prepares for `packets` packets of at most `room` bytes. A few of them carry `label`, such
    /// as the picture's name, if it takes no more than half of one's room.
    pub fn new(
        raster: &Raster,
        packets: usize,
        room: usize,
        label: &[u8],
    ) -> Result<Self, TreesError> {
        let packets = packets.max(1);
        let bits = packets.saturating_mul(room).saturating_mul(8);
        let mut geometry = TreeGeometry::of(raster)?;
        geometry.levels = USUAL_LEVELS.min(geometry.most_levels());
        while geometry.levels > 1 && geometry.trees() / LEAST_TREES_PER_PACKET < packets {
            geometry.levels -= 1;
        }
        while geometry.levels < geometry.most_levels()
            && bits / geometry.trees() < LEAST_BITS_PER_TREE
        {
            geometry.levels += 1;
        }
        let coefficients = transform::forward(raster, &geometry);
        let order = geometry.order();
        let mut costs = CumulativeRateGains::new(
            PASSES_PER_PLANE * planes_in_reach(&coefficients, &geometry, bits),
        );
        for &index in &order {
            let mut tree = Tree::gather(&geometry, &coefficients, index as usize);
            let mut counter = BitCounter::default();
            costs.push(|pass| {
                tree.pass(pass, &mut counter);
                RateGain { bits: counter.bits(), gain: tree.gain }
            });
        }
        let energy = coefficients.iter().map(|&value| f64::from(value).powi(2)).sum();
        let least_room = (header_bits(&geometry, &[]) + count_bits(order.len())) as usize / 8 + 2;
        let (label, packets) = (label.to_vec(), packets.min(order.len()));
        Ok(Self { geometry, coefficients, order, costs, energy, packets, least_room, label })
    }

    /// The packets, of exactly `room` bytes each. A tiny picture may have fewer than were asked for.
    pub fn pack(&self, room: usize) -> Result<Vec<Vec<u8>>, TreesError> {
        let (boundaries, _) = self.costs.pack(&self.rooms(room)?);
        let write = |(packet, run): (usize, &[usize])| {
            let label =
                if self.is_labelled(packet, room) { self.label.clone() } else { Vec::new() };
            let mut writer = PacketWriter::new(room);
            PacketHeader { geometry: self.geometry, trees: run[0]..run[1], label }
                .code(&mut writer);
            let gather =
                |&index: &u32| Tree::gather(&self.geometry, &self.coefficients, index as usize);
            let mut trees: Vec<Tree> = self.order[run[0]..run[1]].iter().map(gather).collect();
            code_trees(&mut trees, &self.geometry, &mut writer);
            writer.finish()
        };
        Ok(boundaries.windows(2).enumerate().map(write).collect())
    }

    /// Measures what a planner needs. `raster` and `room` are those that made the forest.
    pub fn estimates(&self, raster: &Raster, room: usize) -> Result<Estimates<'_>, TreesError> {
        // The wavelet is not quite orthogonal, so one real decoding sets the scale of errors.
        let packets = self.pack(room)?;
        let decoded = decode(packets.iter().map(Vec::as_slice), &Limits::default());
        let decoded = decoded.map_err(|_| TreesError::Unsupported("a picture of this size"))?;
        let scale = (mse(raster, &decoded.raster) / self.error(room)?.max(1e-9)).clamp(1.0, 1.25);
        let errors = LOSS_TRIALS.map(|trials| self.concealed_errors(trials));
        let concealed = std::array::from_fn(|i| {
            (f64::from(LOSS_TRIALS[i][0].count_ones()) / 8.0, scale * errors[i].iter().sum::<f64>())
        });
        let [lone, ..] = errors;
        Ok(Estimates { forest: self, scale, lone, concealed })
    }

    fn error(&self, room: usize) -> Result<f64, TreesError> {
        let (_, gain) = self.costs.pack(&self.rooms(room)?);
        Ok(self.mean_square((self.energy - gain).max(0.0)))
    }

    /// What each tree adds to the picture's mean squared error when it is lost in these trials.
    fn concealed_errors(&self, trials: &[u8]) -> Vec<f64> {
        let geometry = &self.geometry;
        let plane_size = geometry.width * geometry.height;
        let lot = |tree: usize| {
            let mixed = (tree as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 61
        };
        let times_lost = f64::from(trials[0].count_ones()) * trials.len() as f64 / 8.0;
        let mut errors = vec![0.0; geometry.trees()];
        for lots in trials {
            let lost: Vec<bool> =
                (0..geometry.trees()).map(|tree| lots >> lot(tree) & 1 == 1).collect();
            let lost_trees = || (0..lost.len()).filter(|&tree| lost[tree]);
            let mut guessed = self.coefficients.clone();
            for plane in guessed.chunks_exact_mut(plane_size) {
                lost_trees().for_each(|tree| geometry.each_node(tree, |_, at| plane[at] = 0.0));
            }
            conceal(&mut guessed, geometry, &lost);
            for (guess, truth) in
                guessed.chunks(plane_size).zip(self.coefficients.chunks(plane_size))
            {
                for tree in lost_trees() {
                    geometry.each_node(tree, |_, at| {
                        errors[tree] += f64::from(guess[at] - truth[at]).powi(2)
                    });
                }
            }
        }
        errors.into_iter().map(|error| self.mean_square(error) / times_lost).collect()
    }

    fn mean_square(&self, energy: f64) -> f64 {
        energy / f64::from(self.geometry.scale()).powi(2) / self.coefficients.len() as f64
    }

    fn is_labelled(&self, packet: usize, room: usize) -> bool {
        let (cost, packets) = (self.label.len() + 2, self.packets);
        let affordable = LABEL_SHARE * packets as f64 * room as f64 / cost as f64;
        let spacing = packets.div_ceil((affordable as usize).clamp(1, MOST_LABELS));
        let fits =
            (1..=255).contains(&self.label.len()) && cost + cost.max(self.least_room) <= room;
        fits && packet % spacing == spacing / 2
    }

    /// The bits that each packet has for its trees and their count.
    fn rooms(&self, room: usize) -> Result<Vec<f64>, TreesError> {
        if room < self.least_room {
            return Err(TreesError::PacketTooSmall { room, needed: self.least_room });
        }
        let (budget, needed) = (self.packets as u64 * room as u64, self.geometry.least_bytes());
        if budget < needed {
            return Err(TreesError::BudgetTooSmall { budget, needed });
        }
        let (plain, labelled) =
            (header_bits(&self.geometry, &[]), header_bits(&self.geometry, &self.label));
        let bits = |packet| if self.is_labelled(packet, room) { labelled } else { plain };
        Ok((0..self.packets).map(|packet| 8.0 * room as f64 - bits(packet)).collect())
    }
}

/// The bits of a header but for its count of trees, and the last bit, which a reader cannot use.
fn header_bits(geometry: &TreeGeometry, label: &[u8]) -> f64 {
    let mut counter = BitCounter::default();
    PacketHeader { geometry: *geometry, trees: 0..1, label: label.to_vec() }.code(&mut counter);
    counter.bits() - count_bits(1) + 1.0
}

/// The planes worth measuring: one more than would use up the budget at four bits a coefficient.
fn planes_in_reach(coefficients: &[f32], geometry: &TreeGeometry, bits: usize) -> usize {
    let mut by_length = [0; 33];
    for value in coefficients {
        by_length[(u32::BITS - (value.abs() as u32).leading_zeros()) as usize] += 1;
    }
    let planes = geometry.planes() as usize;
    let mut significant = 0;
    let affordable = by_length[1..=planes].iter().rev().take_while(|&&count| {
        significant += count;
        significant <= bits / 4
    });
    planes.min(affordable.count() + 2)
}

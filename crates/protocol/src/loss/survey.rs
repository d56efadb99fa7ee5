//! Which packets of a capture were lost, in the order of sending.

use std::collections::BTreeMap;

use super::number;
use crate::group::first_group;
use crate::receiver::{ObjectKey, Shape};
use crate::wire::Packet;

/// The pattern of losses in a whole capture, for fitting a channel to it.
#[derive(Debug, Default)]
pub struct Survey {
    /// The group or block, and the number, of each packet heard.
    heard: BTreeMap<(ObjectKey, bool), Vec<(usize, u32)>>,
}

impl Survey {
    pub fn hear(&mut self, packet: &Packet<'_>) {
        // Shards that follow LT symbols are a carousel's, whose numbers no longer give their place.
        if let Some(((key, coded, lane), number)) = number(packet)
            && (coded || !self.heard.contains_key(&(key, true)))
        {
            self.heard.entry((key, coded)).or_default().push((lane, number));
        }
    }

    /// Stretches of packets that were sent back to back, as whether each arrived.
    pub fn stretches(&self) -> Vec<Vec<bool>> {
        let mut stretches = Vec::new();
        for (&(key, coded), heard) in &self.heard {
            let lanes = heard.iter().map(|&(lane, _)| lane + 1).max().unwrap_or(1);
            let place = |&(lane, number): &(usize, u32)| match key.shape {
                Shape::File(shape) => shape.place_in_window(lane as u32, number),
                // The order among several blocks is not in their packets.
                Shape::Embedded { .. } if coded => (lane as u64, number.into()),
                Shape::Embedded { .. } | Shape::Independent { .. } => {
                    let turn = (lane + lanes - first_group(number.into(), lanes)) % lanes;
                    (0, u64::from(number) * lanes as u64 + turn as u64)
                }
            };
            let places: Vec<(u64, u64)> = heard.iter().map(place).collect();
            for run in places.chunk_by(|a, b| a.0 == b.0 && a.1.abs_diff(b.1) < 4096) {
                let positions = run.iter().map(|place| place.1);
                let (Some(first), Some(last)) = (positions.clone().min(), positions.clone().max())
                else {
                    continue;
                };
                let mut arrived = vec![false; (last - first + 1) as usize];
                positions.for_each(|position| arrived[(position - first) as usize] = true);
                stretches.push(arrived);
            }
        }
        stretches
    }
}

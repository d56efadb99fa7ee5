//! The records of changes of focus, and of their layers.

use super::{Focus, Footprint, Region};
use crate::Limits;
use crate::header::CodestreamHeader;
use crate::varint::{put_varint, take_length, take_varint};

/// The weight of a layer that hides the main stream's picture.
pub(super) const FULL_WEIGHT: u8 = 16;

#[derive(Debug)]
pub(crate) struct Layer {
    /// The length of the prefix whose picture it adds to.
    pub start: usize,
    pub footprint: Footprint,
    /// From [`FULL_WEIGHT`] down to 0, at which it is retired.
    pub weight: u8,
}

/// What a prefix holds of changes of focus.
#[derive(Debug, Default)]
pub(crate) struct FocusRecords {
    pub changes: Vec<Focus>,
    pub layers: Vec<Layer>,
    /// The stream of the last layer. Those before it are part of the picture that it adds to.
    pub layer_bytes: Vec<u8>,
    /// Each change may start one layer, which bounds their number.
    may_start_layer: bool,
}

impl FocusRecords {
    pub fn take_change(&mut self, record: &[u8]) {
        let change = from_record(record).filter(|_| self.changes.len() < Limits::MAX_FOCUS_CHANGES);
        self.may_start_layer = change.is_some();
        self.changes.extend(change);
    }

    /// Starts a layer for the latest change, on the picture of the first `start` bytes.
    pub fn start_layer(&mut self, header: &CodestreamHeader, start: usize) {
        if std::mem::take(&mut self.may_start_layer)
            && start >= earliest_layer(header, self.layers.len())
            && let Some(footprint) =
                self.changes.last().and_then(|change| Footprint::new(header, &change.regions))
        {
            // The earlier layers are in that picture at their weights, which must not count twice.
            for layer in self.layers.iter_mut().filter(|layer| layer.weight > 0) {
                layer.weight = FULL_WEIGHT;
            }
            self.layers.push(Layer { start, footprint, weight: FULL_WEIGHT });
            self.layer_bytes.clear();
        }
    }

    pub fn take_weights(&mut self, record: &[u8]) {
        for (layer, &weight) in self.layers.iter_mut().zip(record) {
            layer.weight = weight.min(FULL_WEIGHT);
        }
    }
}

/// Where a layer may start after so many `earlier` ones. Each costs the decoder up to two more
/// pictures, which the bytes before it must pay for as they do for the first.
pub(crate) fn earliest_layer(header: &CodestreamHeader, earlier: usize) -> usize {
    header.size().least_bytes_for(1 + 2 * (earlier as u64 + 1))
}

pub(crate) fn to_record(change: &Focus) -> Vec<u8> {
    let mut record = Vec::new();
    put_varint(&mut record, change.from as u64);
    for &Region { x, y, width, height } in &change.regions {
        for number in [x, y, width, height] {
            put_varint(&mut record, number.into());
        }
    }
    record
}

fn from_record(mut record: &[u8]) -> Option<Focus> {
    let mut change = Focus { from: take_length(&mut record)?, regions: Vec::new() };
    while !record.is_empty() && change.regions.len() < Limits::MAX_REGIONS {
        let mut number = || u32::try_from(take_varint(&mut record)?).ok();
        let region = Region { x: number()?, y: number()?, width: number()?, height: number()? };
        change.regions.push(region);
    }
    record.is_empty().then_some(change)
}

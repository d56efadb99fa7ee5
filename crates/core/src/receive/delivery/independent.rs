//! Adds independent packets to those that an earlier delivery of their picture had.

use cliffless_protocol::independent::PartAssembly;
use cliffless_protocol::{ObjectShape, Verdict};
use serde_bytes::ByteBuf;

use super::record::DeliveryRecord;
use crate::receive::Recovered;
use crate::source::independent::locate;

/// A picture's record with new bodies added.
#[derive(Default)]
pub(super) struct MergedBodies {
    pub record: DeliveryRecord,
    pub is_whole: bool,
    /// Whether some were left out for want of memory.
    pub is_cut: bool,
}

/// Adds bodies to the `known` ones, until they pass `memory`. The known ones all stay.
pub(super) fn merge(
    known: Option<DeliveryRecord>,
    recovered: &Recovered,
    bodies: &[Vec<u8>],
    memory: u64,
) -> MergedBodies {
    // The first release kept no bodies, so only a whole picture is surely no worse than its file.
    let may_replace = |known: &DeliveryRecord| {
        known.start.bytes.is_empty() && (!known.bodies.is_empty() || recovered.is_complete())
    };
    let shape = recovered.key.shape;
    let joined = known.filter(may_replace).and_then(|known| add(known, shape, bodies, memory));
    joined.or_else(|| add(DeliveryRecord::default(), shape, bodies, u64::MAX)).unwrap_or_default()
}

/// Adds the bodies of another record, unless they are of another picture or do not all fit.
pub(super) fn combine(
    record: DeliveryRecord,
    bodies: &[ByteBuf],
    memory: u64,
) -> Option<DeliveryRecord> {
    let first = bodies.first()?;
    let (_, parts) = locate(first)?;
    let shape = ObjectShape::Independent { rows: first.len(), parts };
    let bodies: Vec<_> = bodies.iter().map(|body| body.to_vec()).collect();
    add(record, shape, &bodies, memory).filter(|merged| !merged.is_cut).map(|merged| merged.record)
}

/// There is none if the bodies are not all of one picture with this shape.
fn add(
    mut record: DeliveryRecord,
    shape: ObjectShape,
    bodies: &[Vec<u8>],
    memory: u64,
) -> Option<MergedBodies> {
    let ObjectShape::Independent { rows, parts } = shape else { return None };
    let most = (memory / rows as u64).max(record.bodies.len() as u64);
    let (mut assembly, mut is_cut) = (PartAssembly::new(rows, parts), false);
    for body in record.bodies.iter().map(|body| &body[..]).chain(bodies.iter().map(Vec::as_slice)) {
        if assembly.bodies().len() as u64 >= most {
            is_cut = !assembly.is_complete();
            break;
        }
        let (held, _) = locate(body).filter(|&(_, of)| of == parts && body.len() == rows)?;
        if assembly.insert(held, body) == Verdict::Inconsistent {
            return None;
        }
    }
    record.bodies = assembly.bodies().map(ByteBuf::from).collect();
    Some(MergedBodies { record, is_whole: assembly.is_complete(), is_cut })
}

//! Prepares a picture in packets that each decode alone.

use cliffless_media::Raster;
use cliffless_plan::independent::RECOGNISABLE;
use cliffless_protocol::inner::InnerCode;

use super::coded::{Coded, Coder};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails};
use crate::send::state::Coding;
use crate::source::independent::seal;

pub fn code(
    coder: &mut Coder<'_>,
    name: &str,
    raster: &Raster,
    packets: usize,
) -> Result<Coded, ItemError> {
    if packets == 0 {
        return Err(ItemError::NoPackets);
    }
    let packing = coder.planner.pack(name, raster, packets).map_err(ItemError::of)?;
    if packing.selection.as_ref().is_some_and(|selection| !selection.meets_floor) {
        let channel = coder.settings.expect.clone();
        if let Some(floor) = coder.settings.floor {
            return Err(ItemError::FloorOutOfReach { floor, channel });
        }
        let warning = SendWarning::BelowFloor { floor: RECOGNISABLE, channel };
        coder.remarks.push(Remark::Warning(warning));
    }
    let bodies = packing.bodies.concat();
    let coded = resume(coder, packing.code, packets, &bodies).ok_or(ItemError::BudgetTooSmall)?;
    Ok(Coded {
        bytes_hash: coder.save_bytes(&bodies)?,
        expected_psnr: packing.selection.map(|selection| selection.forecast.psnr()),
        ..coded
    })
}

/// Seals the bodies that lie back to back, unless there is not one.
pub fn resume(
    coder: &Coder<'_>,
    inner: Option<InnerCode>,
    packets: usize,
    bodies: &[u8],
) -> Option<Coded> {
    let room = coder.planner.room(inner.as_ref()).max(1);
    let seal = |body| seal(coder.framing(), coder.id, body);
    let sealed: Vec<_> = bodies.chunks_exact(room).map(seal).collect();
    (!sealed.is_empty()).then(|| Coded {
        maker: PacketMaker::Independent(sealed),
        inner,
        span: coder.with_repair(packets),
        coding: Some(Coding::Independent { packets }),
        bytes_hash: None,
        kind: SendKind::Independent,
        bytes: bodies.len() as u64,
        expected_psnr: None,
        details: SendingDetails::default(),
    })
}

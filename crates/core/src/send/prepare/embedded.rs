//! Plans and codes anything of which a prefix is useful.

use std::io::Read;

use cliffless_codec::Stop;
use cliffless_plan::{Budget, Curve};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::{Level, MAX_NAME, Object, ObjectTransmitter, Plan};

use super::coded::{Coded, Coder};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails};
use crate::send::state::{Coding, EmbeddedCoding, SavedLevel};
use crate::source::Source;

/// Bytes from the user's own codec.
pub fn code_payload(coder: &mut Coder<'_>, curve: &Curve) -> Result<Coded, ItemError> {
    let goal = coder.goal(None)?;
    let source = read_payload(coder, curve, coder.stop(goal)?)?;
    let coded = code(coder, SendKind::Payload, source, goal.budget())?;
    coder.save_origin(&[])?;
    Ok(coded)
}

/// A payload's bytes, as far as the quality that is wanted of it.
pub fn read_payload(coder: &Coder<'_>, curve: &Curve, stop: Stop) -> Result<Source, ItemError> {
    if !coder.item.regions.is_empty() {
        return Err(ItemError::RegionOfPayload);
    }
    let mut bytes = Vec::new();
    let mut contents = coder.item.contents.open().map_err(ItemError::Read)?;
    contents.read_to_end(&mut bytes).map_err(ItemError::Read)?;
    let source = Source::payload(&coder.item.name, bytes, curve, stop).map_err(ItemError::of)?;
    Ok(source.until_psnr(coder.item.wanted_psnr()))
}

/// Plans a source, or with a bookmark only what follows the receiver's copy of it.
pub fn code(
    coder: &mut Coder<'_>,
    kind: SendKind,
    source: Source,
    budget: Budget,
) -> Result<Coded, ItemError> {
    let (kind, source) = match coder.item.bookmark {
        None => (kind, source),
        Some(bookmark) if bookmark.offset >= source.bytes.len() => {
            return Err(ItemError::NothingToContinue(source.bytes.len()));
        }
        Some(bookmark) => {
            (SendKind::Continuation, source.after(bookmark).ok_or(ItemError::OtherBytes(bookmark))?)
        }
    };
    if source.name.len() > MAX_NAME {
        coder.remarks.push(Remark::Warning(SendWarning::LongName(coder.submitted.clone())));
    }
    let (inner, planned) = coder.planner.plan(&source, budget).map_err(ItemError::of)?;
    let transmitter =
        source.transmit(coder.id, coder.framing(), &planned).map_err(ItemError::of)?;
    if let Some(what) = source.metadata_beyond(transmitter.source_bytes()) {
        let warning = SendWarning::NoRoomForMetadata { item: coder.submitted.clone(), what };
        coder.remarks.push(Remark::Warning(warning));
    }
    let levels = planned.plan.levels.iter().map(|&Level { k, rows }| SavedLevel { k, rows });
    let coding = EmbeddedCoding {
        kind,
        name: source.name.clone(),
        check: source.object().check,
        packets: planned.geometry.packets(),
        levels: levels.collect(),
    };
    let mut coded = describe(coder, transmitter, inner, coding);
    coded.bytes_hash = coder.save_bytes(&source.bytes)?;
    coded.expected_psnr = Some(planned.forecast().psnr());
    coded.details.expect = Some(coder.planner.channel().to_string());
    Ok(coded)
}

/// Makes the packets of an earlier sender again, unless its plan does not fit them.
pub fn resume(
    coder: &Coder<'_>,
    inner: Option<InnerCode>,
    coding: &EmbeddedCoding,
    bytes: &[u8],
) -> Option<Coded> {
    let object =
        Object { content: coding.kind.content()?, name: &coding.name, bytes, check: coding.check };
    let geometry = coder.planner.within(inner.as_ref()).geometry(coding.packets).ok()?;
    let levels = coding.levels.iter().map(|&SavedLevel { k, rows }| Level { k, rows });
    let (framing, plan) = (coder.framing().clone(), Plan { levels: levels.collect() });
    let transmitter = ObjectTransmitter::new(coder.id, framing, geometry, plan, &object).ok()?;
    Some(describe(coder, transmitter, inner, coding.clone()))
}

fn describe(
    coder: &Coder<'_>,
    mut transmitter: ObjectTransmitter,
    inner: Option<InnerCode>,
    coding: EmbeddedCoding,
) -> Coded {
    if coder.settings.is_carousel() {
        transmitter = transmitter.into_carousel();
    }
    Coded {
        span: coder.with_repair(coding.packets),
        kind: coding.kind,
        bytes: transmitter.source_bytes() as u64,
        expected_psnr: None,
        details: SendingDetails {
            groups: Some(transmitter.geometry().groups()),
            levels: Some(transmitter.plan().levels.clone()),
            ..SendingDetails::default()
        },
        maker: PacketMaker::Embedded(transmitter),
        inner,
        coding: Some(Coding::Embedded(coding)),
        bytes_hash: None,
    }
}

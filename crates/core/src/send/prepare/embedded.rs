//! Plans and codes anything of which a prefix is useful.

use std::io::Read;

use cliffless_codec::Stop;
use cliffless_plan::{Budget, Curve, Planned, StageSize, Stages};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::{Level, MAX_NAME, Object, ObjectTransmitter, Plan};

use super::coded::{Coded, Coder};
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails};
use crate::send::state::{Coding, EmbeddedCoding, SavedLevel, SavedStage};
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
    let source = source.fitted_to(&planned);
    let transmitter =
        source.transmit(coder.id, coder.framing(), &planned).map_err(ItemError::of)?;
    if let Some(what) = source.metadata_beyond(transmitter.source_bytes()) {
        let warning = SendWarning::NoRoomForMetadata { item: coder.submitted.clone(), what };
        coder.remarks.push(Remark::Warning(warning));
    }
    coder.note_parity(|planner| planner.parity_cost(&source, budget, inner.as_ref(), &planned));
    let coding = coding_of(kind, &source, &planned);
    let mut coded = describe(coder, kind, transmitter, inner, coding);
    coded.bytes_hash = coder.save_bytes(&source.bytes)?;
    coded.expected_psnr = Some(planned.forecast().psnr());
    coded.details.expect = Some(coder.planner.channel().to_string());
    Ok(coded)
}

/// What it takes to make a plan's packets again.
fn coding_of(kind: SendKind, source: &Source, planned: &Planned) -> Coding {
    let levels = planned.plan.levels.iter().map(|&Level { k, rows }| SavedLevel { k, rows });
    let embedded = EmbeddedCoding {
        kind,
        name: source.name.clone(),
        check: source.object().check,
        packets: planned.geometry.packets(),
        levels: levels.collect(),
    };
    let Some(Stages(stages)) = &planned.stages else { return Coding::Embedded(embedded) };
    let stages = stages.iter().map(|&StageSize { sources, parity }| SavedStage { sources, parity });
    Coding::Staged { embedded, stages: stages.collect() }
}

/// Makes the packets of an earlier sender again, unless its plan does not fit them.
pub fn resume(
    coder: &Coder<'_>,
    inner: Option<InnerCode>,
    coding: &Coding,
    bytes: &[u8],
) -> Option<Coded> {
    let EmbeddedCoding { kind, name, check, packets, levels } = coding.embedded()?;
    let object = Object { content: kind.content()?, name, bytes, check: *check };
    let geometry = coder.planner.within(inner.as_ref()).geometry(*packets).ok()?;
    let (id, framing) = (coder.id, coder.framing().clone());
    let transmitter = if let Coding::Staged { stages, .. } = coding {
        let stages =
            stages.iter().map(|&SavedStage { sources, parity }| StageSize { sources, parity });
        ObjectTransmitter::staged(id, framing, geometry, &Stages(stages.collect()), &object)
    } else {
        let levels = levels.iter().map(|&SavedLevel { k, rows }| Level { k, rows });
        ObjectTransmitter::new(id, framing, geometry, Plan { levels: levels.collect() }, &object)
    };
    Some(describe(coder, *kind, transmitter.ok()?, inner, coding.clone()))
}

fn describe(
    coder: &Coder<'_>,
    kind: SendKind,
    mut transmitter: ObjectTransmitter,
    inner: Option<InnerCode>,
    coding: Coding,
) -> Coded {
    if coder.settings.is_carousel() {
        transmitter = transmitter.into_carousel();
    }
    let mut details = SendingDetails::default();
    if let Coding::Staged { stages, .. } = &coding {
        details.stages = Some(stages.len());
        details.source_packets = Some(transmitter.packets_needed() as u64);
    } else {
        details.groups = Some(transmitter.geometry().groups());
        details.levels = Some(transmitter.plan().levels.clone());
    }
    Coded {
        span: coder.with_repair(transmitter.geometry().packets()),
        kind,
        bytes: transmitter.source_bytes() as u64,
        expected_psnr: None,
        details,
        maker: PacketMaker::Embedded(transmitter),
        inner,
        coding: Some(coding),
        bytes_hash: None,
    }
}

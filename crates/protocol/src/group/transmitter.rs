//! The endless sequence of an embedded object's packets.

use super::level_transmitter::LevelTransmitter;
use super::staged::StagedTransmitter;
use super::{CodedObject, Geometry, Plan, Stages};
use crate::wire::{Framing, Id};
use crate::{Object, SendError};

/// One object, planned and coded. Any packet can be made at any time.
pub struct ObjectTransmitter {
    id: Id,
    framing: Framing,
    geometry: Geometry,
    code: Code,
    is_carousel: bool,
}

enum Code {
    Levels(LevelTransmitter),
    Stages(StagedTransmitter),
}

impl ObjectTransmitter {
    /// Codes as much of `object` as `plan` holds.
    pub fn new(
        id: Id,
        framing: Framing,
        geometry: Geometry,
        plan: Plan,
        object: &Object<'_>,
    ) -> Result<Self, SendError> {
        let coded = CodedObject::new(geometry, plan, object)?;
        let code = Code::Levels(LevelTransmitter::new(coded, !framing.has_short_ids()));
        Ok(Self { id, framing, geometry, code, is_carousel: false })
    }

    /// Codes as much of `object` as `stages` hold. The compact header must have its long form.
    pub fn staged(
        id: Id,
        framing: Framing,
        geometry: Geometry,
        stages: &Stages,
        object: &Object<'_>,
    ) -> Result<Self, SendError> {
        if framing.has_short_ids() {
            return Err(SendError::PlanDoesNotFit);
        }
        let code = Code::Stages(StagedTransmitter::new(geometry, stages, object)?);
        Ok(Self { id, framing, geometry, code, is_carousel: false })
    }

    /// Mixes source in among the repair, so that the picture sharpens for those who join late.
    pub fn into_carousel(self) -> Self {
        Self { is_carousel: true, ..self }
    }

    /// The id in every packet.
    pub fn id(&self) -> Id {
        self.id
    }

    /// The budget, and how it is cut into groups and rows.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The levels that the object is coded in. One in stages has none.
    pub fn plan(&self) -> &Plan {
        static NO_LEVELS: Plan = Plan { levels: Vec::new() };
        match &self.code {
            Code::Levels(levels) => levels.coded.layout.levels(),
            Code::Stages(_) => &NO_LEVELS,
        }
    }

    /// How many of the object's bytes are sent.
    pub fn source_bytes(&self) -> usize {
        match &self.code {
            Code::Levels(levels) => levels.coded.source_bytes,
            Code::Stages(stages) => stages.source_bytes,
        }
    }

    /// The fewest packets from which all of those bytes can arrive.
    pub fn packets_needed(&self) -> usize {
        match &self.code {
            Code::Levels(levels) => levels.packets_needed(),
            Code::Stages(stages) => stages.packets_needed,
        }
    }

    /// The packets of the budget, with no repair.
    pub fn packets(&mut self) -> Vec<Vec<u8>> {
        let positions = 0..self.geometry.packets() as u64;
        let packet = |position| {
            let mut packet = Vec::new();
            self.write_packet(position, &mut packet);
            packet
        };
        positions.map(packet).collect()
    }

    /// Appends the packet at this place in the sequence to `out`.
    pub fn write_packet(&mut self, position: u64, out: &mut Vec<u8>) {
        let (body, payload) = match &mut self.code {
            Code::Levels(levels) => levels.packet(position, self.is_carousel),
            Code::Stages(stages) => stages.packet(position, self.is_carousel),
        };
        let several_groups = self.geometry.groups() > 1;
        let parts = [&body.to_bytes(several_groups), &payload[..]];
        self.framing.seal(body.kind(several_groups), self.id, &parts, out);
    }
}

//! The endless sequence of packets of an object in stages.
//!
//! Past the budget, the blocks take turns to send parity of all their source packets.

use std::borrow::Cow;

use cliffless_fec::linear;
use cliffless_wire::object::ObjectStream;

use super::Stages;
use crate::group::{BLOCK_SOURCES, Body, Geometry, STAGED_NUMBERS, StagedHeader};
use crate::{Object, SendError};

/// A round of repair has a packet for this many source packets, so a block's share is its size.
const SOURCES_A_TURN: usize = 32;
const TURNS_A_BLOCK: usize = BLOCK_SOURCES / SOURCES_A_TURN;

pub(in crate::group) struct StagedTransmitter {
    /// The payloads of the source packets, back to back.
    stream: Vec<u8>,
    payload_bytes: usize,
    /// The header of each packet of the budget.
    headers: Vec<StagedHeader>,
    pub source_bytes: usize,
    pub packets_needed: usize,
}

impl StagedTransmitter {
    pub fn new(
        geometry: Geometry,
        stages: &Stages,
        object: &Object<'_>,
    ) -> Result<Self, SendError> {
        if stages.packets() != geometry.packets() || stages.0.iter().any(|it| it.sources == 0) {
            return Err(SendError::PlanDoesNotFit);
        }
        let payload_bytes = geometry.payload_bytes();
        let mut stream = vec![0; stages.sources() * payload_bytes];
        let contents = ObjectStream::new(object, stream.len())?;
        contents.read(0, &mut stream);
        Ok(Self {
            stream,
            payload_bytes,
            headers: headers(stages),
            source_bytes: contents.source_bytes(),
            packets_needed: contents.length().div_ceil(payload_bytes),
        })
    }

    /// The header and the payload at this place in the sequence.
    pub fn packet(&self, position: u64, is_carousel: bool) -> (Body, Cow<'_, [u8]>) {
        let header = match position.checked_sub(self.headers.len() as u64) {
            None => self.headers[position as usize],
            Some(late) => self.repair_header(late, is_carousel),
        };
        let sources = |first: usize| {
            &self.stream[first * self.payload_bytes..(header.last + 1) * self.payload_bytes]
        };
        if !header.is_parity {
            return (Body::Staged(header), sources(header.last).into());
        }
        let mut payload = vec![0; self.payload_bytes];
        linear::parity(header.seed(), sources(header.block_start()), &mut payload);
        (Body::Staged(header), payload.into())
    }

    /// The header of the packet that comes this long after the budget.
    fn repair_header(&self, late: u64, is_carousel: bool) -> StagedHeader {
        let turns = (self.stream.len() / self.payload_bytes).div_ceil(SOURCES_A_TURN);
        let (round, turn) = (late / turns as u64, (late % turns as u64) as usize);
        let block = turn / TURNS_A_BLOCK;
        let own_turns = TURNS_A_BLOCK.min(turns - block * TURNS_A_BLOCK);
        let earlier_repair = round * own_turns as u64 + (turn % TURNS_A_BLOCK) as u64;

        let start_of = |block| self.headers.partition_point(|header| header.block() < block);
        let budget = &self.headers[start_of(block)..start_of(block + 1)];
        let count = budget.len() as u64 + earlier_repair;
        let number = (count % u64::from(STAGED_NUMBERS)) as u16;
        let (lap, step) = (count / budget.len() as u64, count % budget.len() as u64);
        // Parity shows a late listener nothing until it shows all, so a carousel goes through the
        // stages again in every other lap. Their new numbers make their parity new.
        if is_carousel && lap.is_multiple_of(2) {
            StagedHeader { number, ..budget[step as usize] }
        } else {
            StagedHeader { is_parity: true, last: budget[budget.len() - 1].last, number }
        }
    }
}

/// The header of each packet of some stages, which begin with a source packet.
fn headers(stages: &Stages) -> Vec<StagedHeader> {
    let (mut sources, mut in_block) = (0_usize, 0);
    let header = |is_parity: bool| {
        if !is_parity && sources.is_multiple_of(BLOCK_SOURCES) {
            in_block = 0;
        }
        sources += usize::from(!is_parity);
        let number = (in_block % STAGED_NUMBERS) as u16;
        in_block += 1;
        StagedHeader { is_parity, last: sources - 1, number }
    };
    stages.order().map(header).collect()
}

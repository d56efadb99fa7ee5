//! The packets of one pass: its objects' and its catalogue's, in turn.

use std::io;

use cliffless_protocol::inner::InnerCode;

use super::interleaving::{Interleaving, Slot};
use crate::send::batch::PacketBatch;
use crate::send::outgoing::Outgoing;
use crate::send::state::SaveProgress;
use crate::send::turn::PacketRun;

/// An object's part in a pass.
pub struct Member {
    pub object: Outgoing,
    /// How many packets it has in the pass.
    pub packets: u64,
    /// The step of its run at which they begin.
    first_step: u64,
    unsaved: u64,
    /// How many of them were made before its file could no longer be read, and why.
    pub failure: Option<(u64, io::Error)>,
}

impl Member {
    /// The next `packets` of an object's present run.
    pub fn new(object: Outgoing, packets: u64) -> Self {
        Self { first_step: object.run.sent, object, packets, unsaved: 0, failure: None }
    }
}

/// The list of a pass's objects, whose pages go round.
pub struct CataloguePages {
    /// Sealed packets. There is at least one.
    pub pages: Vec<Vec<u8>>,
    pub inner: Option<InnerCode>,
    /// How many packets it has in the pass.
    pub packets: u64,
}

pub struct Pass {
    pub members: Vec<Member>,
    catalogue: CataloguePages,
    length: u64,
    sent: u64,
    /// One order twice: for the packets to be made, and for those that leave. Lane 0 is the
    /// catalogue, and the members follow.
    making: Interleaving,
    leaving: Interleaving,
}

impl Pass {
    pub fn new(members: Vec<Member>, catalogue: CataloguePages) -> Self {
        let of_members = members.iter().map(|member| member.packets);
        let lengths: Vec<u64> = [catalogue.packets].into_iter().chain(of_members).collect();
        let (length, order) = (lengths.iter().sum(), Interleaving::new(lengths));
        Self { members, catalogue, length, sent: 0, making: order.clone(), leaving: order }
    }
}

impl PacketRun for Pass {
    fn length(&self) -> u64 {
        self.length
    }

    fn sent(&self) -> u64 {
        self.sent
    }

    fn count_sent(&mut self, packets: u64) {
        self.sent += packets;
        for Slot { lane, index } in self.leaving.by_ref().take(packets as usize) {
            if let Some(member) = lane.checked_sub(1).map(|at| &mut self.members[at])
                && member.failure.as_ref().is_none_or(|(made, _)| index < *made)
            {
                member.object.count_sent(1);
                member.unsaved += 1;
            }
        }
    }

    /// One file's failure must not end the pass, so the catalogue takes the rest of its places.
    fn write_packet(&mut self, _step: u64, batch: &mut PacketBatch) -> io::Result<()> {
        let Slot { lane, index } = self.making.next().expect("a slot for each step of the run");
        if let Some(member) = lane.checked_sub(1).map(|at| &mut self.members[at])
            && member.failure.is_none()
        {
            let length = batch.buffer().len();
            let Err(error) = member.object.write_packet(member.first_step + index, batch) else {
                return Ok(());
            };
            batch.buffer().truncate(length);
            member.failure = Some((index, error));
        }
        let CataloguePages { pages, inner, .. } = &self.catalogue;
        batch.buffer().extend(&pages[(index % pages.len() as u64) as usize]);
        batch.end_packet(inner.as_ref());
        Ok(())
    }

    fn saving(&mut self, is_thorough: bool) -> Option<SaveProgress> {
        let save = |member: &mut Member| {
            member.unsaved = 0;
            member.object.saving(true)
        };
        // Either all the members have a state, or none has.
        self.members.first()?.object.state.as_ref()?;
        if is_thorough {
            self.members.iter_mut().filter_map(save).reduce(SaveProgress::and)
        } else {
            self.members.iter_mut().max_by_key(|member| member.unsaved).and_then(save)
        }
    }
}

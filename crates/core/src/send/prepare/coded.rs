//! What the coding of every kind of item starts from, and what it gives.

use cliffless_codec::{Focus, Stop};
use cliffless_media::Raster;
use cliffless_protocol::inner::{Choice, InnerCode};
use cliffless_protocol::wire::{Framing, Id};

use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::notice::{Remark, SendNotice, parity_advice};
use crate::send::outgoing::{Outgoing, PacketMaker};
use crate::send::report::{SendKind, Sending, SendingDetails, Submitted};
use crate::send::settings::SendSettings;
use crate::send::state::{Coding, ObjectState, Origin, Run, SavedObject, StateSlot};
use crate::source::{Goal, ParityCost, PictureBudget, Planner};
use crate::storage::Storage;

/// A carousel gives each object at least this many packets a turn.
const SHORTEST_TURN: u64 = 16;

/// One item, and all that it takes to code it.
pub struct Coder<'a> {
    pub settings: &'a SendSettings,
    pub planner: &'a mut Planner,
    pub item: &'a Item,
    pub submitted: &'a Submitted,
    pub id: Id,
    /// Where its state goes, if the storage is durable.
    pub slot: Option<&'a StateSlot>,
    /// Where to note which file an id stands for, if later senders may need to know.
    pub origins: Option<&'a dyn Storage>,
    pub remarks: &'a mut Vec<Remark>,
    /// One item's cost is enough to go by, and every item may have the same.
    pub has_told_of_parity: &'a mut bool,
}

/// An item, coded.
pub struct Coded {
    pub maker: PacketMaker,
    pub inner: Option<InnerCode>,
    /// The span of its first run, repair included.
    pub span: u64,
    /// What its record says of it. It may be left out if the storage is not durable.
    pub coding: Option<Coding>,
    /// The hash of its bytes in the storage, if any are there.
    pub bytes_hash: Option<[u8; 32]>,
    // The rest is for the event that announces it.
    pub kind: SendKind,
    pub bytes: u64,
    pub expected_psnr: Option<f64>,
    pub details: SendingDetails,
}

impl Coder<'_> {
    pub fn framing(&self) -> &Framing {
        &self.planner.protection().framing
    }

    /// What the budget means for a picture, or for a payload, which has no raster.
    pub fn goal(&self, raster: Option<&Raster>) -> Result<Goal, ItemError> {
        let quality = self.item.wanted_psnr().map(PictureBudget::Psnr);
        let whole = self.settings.max_error.map(|_| PictureBudget::Lossless);
        let budget = match self.settings.budget {
            Some(PictureBudget::Psnr(_) | PictureBudget::Lossless) | None => {
                quality.or(self.settings.budget).or(whole)
            }
            size => size,
        };
        Goal::of(budget, raster, self.settings.packet_size, self.framing()).map_err(ItemError::of)
    }

    /// Where coding ends, under the inner code that leaves the most room.
    pub fn stop(&self, goal: Goal) -> Result<Stop, ItemError> {
        let weakest = self.planner.weakest_code().map_err(ItemError::of)?;
        goal.stop(&self.planner.within(weakest.as_ref())).map_err(ItemError::of)
    }

    /// The packets of a budget, and the repair that follows them.
    pub fn with_repair(&self, packets: usize) -> u64 {
        let repair = self.settings.repair.map_or(0, |repair| repair.after(packets as u64));
        repair.saturating_add(packets as u64)
    }

    /// A coded item as an object, at the start of its first run unless it has one to resume.
    pub fn outgoing(&self, coded: Coded, resumed_run: Option<Run>) -> Outgoing {
        let (id, resumed) = (self.id, resumed_run.is_some());
        let run = resumed_run.unwrap_or(Run { span: 0..coded.span, sent: 0 });
        let inner = coded.inner.as_ref().map(|code| Choice::Fixed(code.code()));
        let saved = coded.coding.map(|coding| SavedObject {
            id: id.0,
            coding,
            bytes_hash: coded.bytes_hash,
            inner: inner.map(|code| code.to_string()),
            run: run.clone(),
        });
        let announcement = Sending {
            item: self.submitted.clone(),
            id,
            kind: coded.kind,
            bytes: coded.bytes,
            // It is counted when its turn comes.
            packets: 0,
            resumed,
            expected_psnr: coded.expected_psnr,
            inner,
            details: coded.details,
        };
        let shortest_turn = if self.settings.is_carousel() { SHORTEST_TURN } else { 0 };
        Outgoing {
            id,
            item: self.submitted.clone(),
            maker: coded.maker,
            inner: coded.inner,
            run,
            stride: coded.span.max(shortest_turn),
            announcement: Some(Box::new(announcement)),
            state: self.slot.cloned().zip(saved).map(|(slot, saved)| ObjectState {
                slot,
                saved,
                size: coded.bytes,
            }),
            note: None,
            entries: Vec::new(),
            bundled: Vec::new(),
        }
    }

    /// Notes the item under the id by which the ground knows it.
    pub fn save_origin(&self, focus: &[Focus]) -> Result<(), ItemError> {
        let Some(storage) = self.origins else { return Ok(()) };
        let id = self.item.bookmark.map_or(self.id, |bookmark| bookmark.id);
        Origin::save(storage, id, self.item, focus).map_err(ItemError::Save)
    }

    /// Tells the user once what parity costs, if that is much. Finding the cause may take more plans,
    /// so `cost` is not asked for after that.
    pub fn note_parity(&mut self, cost: impl FnOnce(&Planner) -> Option<ParityCost>) {
        if *self.has_told_of_parity {
            return;
        }
        let Some(ParityCost { packets, source_packets, cause }) = cost(self.planner) else {
            return;
        };
        *self.has_told_of_parity = true;
        let (item, channel) = (self.submitted.clone(), self.planner.channel());
        let advice = parity_advice(cause, channel, *channel != self.settings.expect);
        let notice = SendNotice::CostlyParity { item, packets, source_packets, advice };
        self.remarks.push(Remark::Notice(notice));
    }

    /// Keeps coded bytes for a later sender, and gives their hash, if the storage is durable.
    pub fn save_bytes(&self, bytes: &[u8]) -> Result<Option<[u8; 32]>, ItemError> {
        self.slot.map(|slot| slot.save_bytes(bytes)).transpose().map_err(ItemError::Save)
    }
}

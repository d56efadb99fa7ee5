//! What the coding of every kind of item starts from, and what it gives.

use cliffless_codec::Stop;
use cliffless_media::Raster;
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::{Framing, Id};

use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::notice::Remark;
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails, Submitted};
use crate::send::settings::SendSettings;
use crate::send::state::{Coding, StateSlot};
use crate::source::{Goal, Planner};

/// One item, and all that it takes to code it.
pub struct Coder<'a> {
    pub settings: &'a SendSettings,
    pub planner: &'a mut Planner,
    pub item: &'a Item,
    pub submitted: &'a Submitted,
    pub id: Id,
    /// Where its state goes, if the storage is durable.
    pub slot: Option<&'a StateSlot>,
    pub remarks: &'a mut Vec<Remark>,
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
        Goal::of(self.settings.budget, raster, self.settings.packet_size, self.framing())
            .map_err(ItemError::of)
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

    /// Keeps coded bytes for a later sender, and gives their hash, if the storage is durable.
    pub fn save_bytes(&self, bytes: &[u8]) -> Result<Option<[u8; 32]>, ItemError> {
        self.slot.map(|slot| slot.save_bytes(bytes)).transpose().map_err(ItemError::Save)
    }
}

//! Turns an item into an object: afresh, or from the state of an earlier sender. It runs as a job.

mod coded;
mod embedded;
mod exact;
mod independent;
mod picture;

use std::io;
use std::sync::Arc;

use cliffless_channel::Channel;
use cliffless_plan::Protection;
use cliffless_protocol::inner::{Choice, InnerCode};
use cliffless_protocol::wire::Id;
use coded::{Coded, Coder};

use super::contents::ContentsKind;
use super::error::{ItemError, SendSettingsError};
use super::item::Item;
use super::notice::{Remark, SendWarning};
use super::outgoing::Outgoing;
use super::report::{FailedItem, Sending, Submitted};
use super::settings::{Repair, Scheme, SendSettings};
use super::state::{Coding, Loaded, NoteSent, ObjectState, Run, SavedObject, StateSlot};
use crate::source::{InnerOptions, PictureBudget, Planner};
use crate::storage::Storage;
use crate::storage::record::RecordError;

/// A carousel gives each object at least this many packets a turn.
const SHORTEST_TURN: u64 = 16;

/// An item to prepare.
pub(super) struct PrepareOrder {
    pub item: Item,
    pub number: u64,
    /// The id that it gets, unless it has one from an earlier sender.
    pub id: Id,
    /// The channel that the receiver has reported, if it has.
    pub reported: Option<Channel>,
}

pub(super) struct Preparer {
    settings: SendSettings,
    planner: Planner,
    /// The storage, if it is durable.
    state: Option<Arc<dyn Storage>>,
}

impl Preparer {
    pub fn new(
        settings: &SendSettings,
        storage: Arc<dyn Storage>,
    ) -> Result<Self, SendSettingsError> {
        let state = storage.is_durable().then_some(storage);
        let asks_for_repair = settings.repair.is_some_and(|repair| repair != Repair::Packets(0));
        let protection =
            Protection { repair: asks_for_repair || state.is_some(), ..settings.protection()? };
        let decisions = settings.decisions;
        let inner = settings.inner.map(|choice| InnerOptions { choice, decisions });
        let planner = Planner::new(protection, &settings.expect, inner);
        // A stream has checks of its own, and an item beside it fails when its turn comes.
        if settings.stream.is_none() {
            check(settings, &planner)?;
        }
        Ok(Self { settings: settings.clone(), planner, state })
    }

    pub fn prepare(
        &mut self,
        order: PrepareOrder,
        remarks: &mut Vec<Remark>,
    ) -> Result<Outgoing, FailedItem> {
        if let Some(reported) = order.reported {
            self.planner.follow(reported);
        }
        let submitted = order.item.submitted_as(order.number);
        self.resume_or_code(&order.item, &submitted, order.id, remarks)
            .map_err(|error| FailedItem { item: submitted, error })
    }

    fn resume_or_code(
        &mut self,
        item: &Item,
        submitted: &Submitted,
        fresh_id: Id,
        remarks: &mut Vec<Remark>,
    ) -> Result<Outgoing, ItemError> {
        let Self { settings, planner, state } = self;
        let slot = state.clone().map(|storage| StateSlot::of(item, settings, storage));
        let slot = slot.transpose().map_err(ItemError::Read)?;
        let note = match slot.clone().filter(|_| settings.send_once) {
            Some(slot) => {
                let marks = item.ledger_marks().map_err(ItemError::Read)?;
                Some(NoteSent { item: submitted.clone(), slot, marks })
            }
            None => None,
        };
        let mut coder = Coder {
            settings,
            planner,
            item,
            submitted,
            id: fresh_id,
            slot: slot.as_ref(),
            remarks,
        };
        let (coded, resumed_run) = match resume(&mut coder)? {
            Some((coded, run)) => (coded, Some(run)),
            None => {
                coder.id = fresh_id;
                (code(&mut coder)?, None)
            }
        };
        if let Some(slot) = &slot {
            check_unchanged(item, settings, slot)?;
        }
        let (id, resumed) = (coder.id, resumed_run.is_some());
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
            item: submitted.clone(),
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
        Ok(Outgoing {
            id,
            item: submitted.clone(),
            maker: coded.maker,
            inner: coded.inner,
            run,
            stride: if settings.is_carousel() { coded.span.max(SHORTEST_TURN) } else { coded.span },
            announcement: Some(Box::new(announcement)),
            state: slot.zip(saved).map(|(slot, saved)| ObjectState { slot, saved }),
            note,
        })
    }
}

/// Refuses settings under which no item could be sent.
fn check(settings: &SendSettings, planner: &Planner) -> Result<(), SendSettingsError> {
    let is_independent = settings.scheme == Scheme::Independent;
    let packets = match settings.budget {
        Some(PictureBudget::Psnr(_)) if is_independent => {
            return Err(SendSettingsError::NotForIndependent("--psnr"));
        }
        Some(PictureBudget::Lossless) if is_independent => {
            return Err(SendSettingsError::NotForIndependent("--lossless"));
        }
        Some(PictureBudget::Packets(packets)) => packets,
        _ => 1,
    };
    if settings.inner == Some(Choice::Auto) && settings.expect.noises().is_empty() {
        return Err(SendSettingsError::AutoInnerWithoutNoise);
    }
    let weakest = planner.weakest_code().map_err(SendSettingsError::packets)?;
    if !is_independent {
        planner.within(weakest.as_ref()).geometry(packets).map_err(SendSettingsError::packets)?;
    }
    Ok(())
}

/// Refuses an item that changed while it was read, as its state and the ledger would then speak of
/// another version than the one that goes.
fn check_unchanged(
    item: &Item,
    settings: &SendSettings,
    slot: &StateSlot,
) -> Result<(), ItemError> {
    if slot.is_for(item, settings).map_err(ItemError::Read)? {
        return Ok(());
    }
    slot.clear().map_err(ItemError::Save)?;
    Err(ItemError::Read(io::Error::other("it changed while it was being read")))
}

/// The object that an earlier sender saved, and how far it got. The coder takes on its id.
fn resume(coder: &mut Coder<'_>) -> Result<Option<(Coded, Run)>, ItemError> {
    let Some(slot) = coder.slot else { return Ok(None) };
    let error = match slot.load(coder.settings.send_once).map_err(ItemError::Resume)? {
        Loaded::Nothing => return Ok(None),
        Loaded::Unusable(error) => error,
        Loaded::Object(saved, bytes) => match rebuild(coder, &saved, &bytes)? {
            Some(coded) => {
                return Ok(Some((Coded { bytes_hash: saved.bytes_hash, ..coded }, saved.run)));
            }
            None => RecordError::Damaged,
        },
    };
    let item = coder.submitted.clone();
    coder.remarks.push(Remark::Warning(SendWarning::DamagedState { item, error }));
    // The old record must not be read with the new object's bytes.
    slot.clear().map_err(ItemError::Save)?;
    Ok(None)
}

/// Makes the packets of a saved object again, unless its record makes no sense.
fn rebuild(
    coder: &mut Coder<'_>,
    saved: &SavedObject,
    bytes: &[u8],
) -> Result<Option<Coded>, ItemError> {
    let code_of = |text: &str| -> Option<InnerCode> {
        coder.planner.codes_of(text.parse().ok()?).ok()?.into_iter().next()
    };
    let inner = saved.inner.as_deref().and_then(code_of);
    if inner.is_some() != coder.settings.inner.is_some() {
        return Ok(None);
    }
    coder.id = Id(saved.id);
    Ok(match &saved.coding {
        Coding::File { hash } => Some(exact::resume(coder, inner, *hash)?),
        Coding::Embedded(coding) => embedded::resume(coder, inner, coding, bytes),
        Coding::Independent { packets } => independent::resume(coder, inner, *packets, bytes),
    })
}

/// Codes an item as a user's payload, as a picture or cube, or else as an exact file.
fn code(coder: &mut Coder<'_>) -> Result<Coded, ItemError> {
    let item = coder.item;
    match item.contents.kind() {
        ContentsKind::Folder => return exact::code(coder),
        ContentsKind::File | ContentsKind::Other if item.is_exact => return exact::code(coder),
        ContentsKind::Other => return Err(ItemError::NotFile),
        ContentsKind::File | ContentsKind::Picture => {}
    }
    if coder.settings.scheme == Scheme::Independent {
        if item.curve.is_some() {
            return Err(ItemError::NotForIndependent("--curve"));
        } else if item.bookmark.is_some() {
            return Err(ItemError::NotForIndependent("--continue"));
        }
    }
    if let Some(curve) = &item.curve {
        embedded::code_payload(coder, curve)
    } else if let Some(raster) = item.contents.picture()? {
        picture::code(coder, raster)
    } else if item.bookmark.is_some() {
        Err(ItemError::FileWithBookmark)
    } else if item.contents.is_unread_picture() {
        exact::code_unread_picture(coder)
    } else {
        exact::code(coder)
    }
}

//! Turns an item into an object: afresh, or from the state of an earlier sender. It runs as a job.

mod bundle;
mod coded;
mod embedded;
mod exact;
mod independent;
mod pass;
mod picture;
mod recipe;

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

pub(super) use bundle::{BundleOrder, PreparedBundle, WaitingItem};
use cliffless_channel::Channel;
use cliffless_media::Raster;
use cliffless_plan::{Curve, Protection};
use cliffless_protocol::MAX_NAME;
use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::inner::{Choice, InnerCode};
use cliffless_protocol::wire::Id;
use coded::{Coded, Coder};
pub(super) use pass::{PassOrder, PassPreparer, PreparedPass};
pub(super) use recipe::Recipe;

use super::contents::ContentsKind;
use super::error::{ItemError, SendSettingsError};
use super::item::Item;
use super::notice::{Remark, SendWarning};
use super::outgoing::{Outgoing, PacketMaker};
use super::report::{FailedItem, SendKind, Submitted};
use super::settings::{Repair, Scheme, SendSettings};
use super::state::{
    Coding, ItemState, Journal, Loaded, NoteSent, Run, SavedObject, SentItem, StateSlot,
};
use crate::source::{InnerOptions, PictureBudget, Planner};
use crate::storage::Storage;
use crate::storage::record::RecordError;

/// An item to prepare.
pub(super) struct PrepareOrder {
    pub item: Item,
    pub number: u64,
    /// The id that it gets, unless it is listed in a catalogue or has one from an earlier sender.
    pub id: Id,
    /// The channel that the receiver has reported, if it has.
    pub reported: Option<Channel>,
}

pub(super) struct Preparer {
    settings: SendSettings,
    planner: Planner,
    /// The storage, if it is durable or one pass is to go on from another.
    state: Option<Arc<dyn Storage>>,
    /// That storage's journal, once an item has needed it.
    journal: Option<Arc<Journal>>,
    has_told_of_parity: bool,
    has_told_of_times: bool,
    /// The id for the next object in the catalogue, if there is one that grows.
    pub next_listed: Option<Id>,
}

impl Preparer {
    pub fn new(
        settings: &SendSettings,
        storage: Arc<dyn Storage>,
    ) -> Result<Self, SendSettingsError> {
        let has_later_passes = settings.time.is_some() && settings.send_once;
        let state = (storage.is_durable() || has_later_passes).then_some(storage);
        let asks_for_repair = settings.repair.is_some_and(|repair| repair != Repair::Packets(0));
        let protection =
            Protection { repair: asks_for_repair || state.is_some(), ..settings.protection()? };
        let decisions = settings.decisions;
        let inner = settings.inner.map(|choice| InnerOptions { choice, decisions });
        let planner = Planner::new(protection, &settings.expect, inner);
        // A stream has checks of its own, and an item beside it fails when its turn comes.
        check_pass(settings)?;
        if settings.stream.is_none() {
            check(settings, &planner)?;
        }
        Ok(Self {
            settings: settings.clone(),
            planner,
            state,
            journal: None,
            has_told_of_parity: false,
            has_told_of_times: false,
            next_listed: None,
        })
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
        let next_listed = self.next_listed;
        let id = next_listed.filter(|_| self.settings.lists_pictures()).unwrap_or(order.id);
        let code = |coder: &mut Coder<'_>| code(coder, next_listed);
        match self.resume_or_code(&order.item, &submitted, id, code, remarks) {
            Ok(mut object) => {
                self.list(&order.item, &mut object);
                self.warn_of_times(&object, remarks);
                Ok(object)
            }
            Err(error) => Err(FailedItem { item: submitted, error }),
        }
    }

    /// Gives an object its entry, if it is to be in the catalogue.
    fn list(&mut self, item: &Item, object: &mut Outgoing) {
        let (Some(next), Some(sending)) = (&mut self.next_listed, &object.announcement) else {
            return;
        };
        let (kind, name) = match sending.kind {
            SendKind::File => (EntryKind::File, item.name.clone()),
            _ if !self.settings.lists_pictures() => return,
            _ if item.curve.is_some() => (EntryKind::Payload, item.name.clone()),
            _ => (EntryKind::Picture, item.picture_name()),
        };
        object.entries.push(Entry {
            id: object.id,
            continues: item
                .bookmark
                .map(|bookmark| bookmark.id)
                .filter(|_| kind != EntryKind::File),
            kind,
            name: if name.len() <= MAX_NAME { name } else { String::new() },
            packets: object.run_length(),
        });
        next.0 = next.0.wrapping_add(1);
    }

    fn warn_of_times(&mut self, object: &Outgoing, remarks: &mut Vec<Remark>) {
        let is_coded = !matches!(object.maker, PacketMaker::File(_));
        if self.settings.preserve
            && is_coded
            && !std::mem::replace(&mut self.has_told_of_times, true)
        {
            remarks.push(Remark::Warning(SendWarning::NotPreserved(object.item.clone())));
        }
    }

    /// The storage, if it outlives the sender.
    pub fn durable_state(&self) -> Option<Arc<dyn Storage>> {
        self.state.clone().filter(|storage| storage.is_durable())
    }

    fn coder<'a>(
        &'a mut self,
        item: &'a Item,
        submitted: &'a Submitted,
        id: Id,
        remarks: &'a mut Vec<Remark>,
    ) -> Coder<'a> {
        let Self { settings, planner, state, has_told_of_parity, .. } = self;
        let id = planner.protection().framing.id_on_link(id);
        let origins = origins(state, settings);
        Coder {
            settings,
            planner,
            item,
            submitted,
            id,
            slot: None,
            origins,
            remarks,
            has_told_of_parity,
        }
    }

    /// The item as an earlier sender left it, or else as `code` makes it.
    fn resume_or_code(
        &mut self,
        item: &Item,
        submitted: &Submitted,
        fresh_id: Id,
        code: impl FnOnce(&mut Coder<'_>) -> Result<Coded, ItemError>,
        remarks: &mut Vec<Remark>,
    ) -> Result<Outgoing, ItemError> {
        let journal = self.journal(remarks).map_err(ItemError::Resume)?;
        let slot = journal.map(|journal| StateSlot::of(item, &self.settings, journal));
        let slot = slot.transpose().map_err(ItemError::Read)?;
        let note = self.note(item, submitted, slot.clone().map(ItemState::Object))?;
        let mut coder =
            Coder { slot: slot.as_ref(), ..self.coder(item, submitted, fresh_id, remarks) };
        let fresh_id = coder.id;
        let (coded, resumed_run) = match resume(&mut coder)? {
            Some((coded, run)) => (coded, Some(run)),
            None => {
                coder.id = fresh_id;
                (code(&mut coder)?, None)
            }
        };
        if let Some(slot) = &slot {
            check_unchanged(item, coder.settings, slot)?;
        }
        Ok(Outgoing { note, ..coder.outgoing(coded, resumed_run) })
    }

    fn journal(&mut self, remarks: &mut Vec<Remark>) -> io::Result<Option<Arc<Journal>>> {
        if let (None, Some(storage)) = (&self.journal, &self.state) {
            let (journal, damaged_bytes) =
                Journal::open(storage.clone(), self.settings.most_unsaved_packets())?;
            if damaged_bytes > 0 {
                remarks.push(Remark::Warning(SendWarning::DamagedJournal(damaged_bytes)));
            }
            self.journal = Some(Arc::new(journal));
        }
        Ok(self.journal.clone())
    }

    /// What to do once an item has been sent in full, if anything.
    fn note(
        &self,
        item: &Item,
        submitted: &Submitted,
        state: Option<ItemState>,
    ) -> Result<Option<NoteSent>, ItemError> {
        if !(self.settings.remove_sent || self.settings.send_once && state.is_some()) {
            return Ok(None);
        }
        let sent = SentItem::of(item, submitted, &self.settings, state.is_some());
        let items = vec![sent.map_err(ItemError::Read)?];
        Ok(Some(NoteSent { storage: self.durable_state(), pages: Vec::new(), items, state }))
    }
}

/// Where to note the file that each id stands for. A watcher keeps nothing but its ledger.
fn origins<'a>(
    state: &'a Option<Arc<dyn Storage>>,
    settings: &SendSettings,
) -> Option<&'a dyn Storage> {
    state.as_deref().filter(|_| !settings.forgets_sent())
}

/// Refuses settings under which no item could be sent.
fn check(settings: &SendSettings, planner: &Planner) -> Result<(), SendSettingsError> {
    let is_independent = settings.scheme == Scheme::Independent;
    if is_independent && settings.max_error.is_some() {
        return Err(SendSettingsError::NotForIndependent("--lossless or --max-error"));
    }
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

/// Refuses settings under which there could be no pass, if there is to be one.
fn check_pass(settings: &SendSettings) -> Result<(), SendSettingsError> {
    let Some(packets) = settings.pass_packets() else { return Ok(()) };
    let misfits = [
        ("--scheme independent", settings.scheme == Scheme::Independent),
        ("--repair", settings.repair.is_some()),
        ("--stream", settings.stream.is_some()),
    ];
    if let Some((flag, _)) = misfits.into_iter().find(|&(_, is_given)| is_given) {
        Err(SendSettingsError::NotForPass(flag))
    } else if !settings.rate.is_some_and(f64::is_finite) {
        Err(SendSettingsError::PassWithoutRate)
    } else if packets < 2 {
        Err(SendSettingsError::PassTooShort(packets))
    } else {
        Ok(())
    }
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
    Err(changed_meanwhile())
}

fn changed_meanwhile() -> ItemError {
    ItemError::Read(io::Error::other("it changed while it was being read"))
}

/// The object that an earlier sender saved, and how far it got. The coder takes on its id.
fn resume(coder: &mut Coder<'_>) -> Result<Option<(Coded, Run)>, ItemError> {
    let Some(slot) = coder.slot else { return Ok(None) };
    let error = match slot.load(coder.settings.forgets_sent()).map_err(ItemError::Resume)? {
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
        Coding::Embedded(_) | Coding::Staged { .. } => {
            embedded::resume(coder, inner, &saved.coding, bytes)
        }
        Coding::Independent { packets } => independent::resume(coder, inner, *packets, bytes),
    })
}

/// How an item travels.
enum Carriage<'a> {
    Payload(&'a Curve),
    Picture(Cow<'a, Raster>),
    /// With what codes it.
    File(fn(&mut Coder<'_>) -> Result<Coded, ItemError>),
}

impl<'a> Carriage<'a> {
    /// Takes an item as a user's payload, as a picture or cube, or else as an exact file.
    fn of(item: &'a Item, scheme: Scheme) -> Result<Self, ItemError> {
        match item.contents.kind() {
            ContentsKind::Folder => return Ok(Self::File(exact::code)),
            ContentsKind::File | ContentsKind::Other if item.is_exact => {
                return Ok(Self::File(exact::code));
            }
            ContentsKind::Other => return Err(ItemError::NotFile),
            ContentsKind::File | ContentsKind::Picture => {}
        }
        if scheme == Scheme::Independent {
            if item.curve.is_some() {
                return Err(ItemError::NotForIndependent("--curve"));
            } else if item.bookmark.is_some() {
                return Err(ItemError::NotForIndependent("--continue"));
            } else if !item.regions.is_empty() {
                return Err(ItemError::NotForIndependent("--region"));
            }
        }
        if let Some(curve) = &item.curve {
            Ok(Self::Payload(curve))
        } else if let Some(raster) = item.contents.picture()? {
            Ok(Self::Picture(raster))
        } else if item.bookmark.is_some() {
            Err(ItemError::FileWithBookmark)
        } else if item.contents.is_unread_picture() {
            Ok(Self::File(exact::code_unread_picture))
        } else {
            Ok(Self::File(exact::code))
        }
    }
}

/// An exact file gets the `listed` id, if there is one.
fn code(coder: &mut Coder<'_>, listed: Option<Id>) -> Result<Coded, ItemError> {
    match Carriage::of(coder.item, coder.settings.scheme)? {
        Carriage::Payload(curve) => embedded::code_payload(coder, curve),
        Carriage::Picture(raster) => picture::code(coder, raster),
        Carriage::File(code) => {
            coder.id = listed.unwrap_or(coder.id);
            code(coder)
        }
    }
}

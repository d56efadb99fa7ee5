//! Packs the small files among the waiting items into one object.
//!
//! A bundle has no saved progress. After a restart, its files go in a new one.

use std::collections::{HashSet, VecDeque};
use std::io::{Cursor, Read};

use cliffless_channel::Channel;
use cliffless_protocol::MAX_NAME;
use cliffless_protocol::catalogue::{Entry, EntryKind};
use cliffless_protocol::file::{Trailer, bundle};
use cliffless_protocol::wire::Id;

use super::{Preparer, exact};
use crate::send::contents::ContentsKind;
use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::notice::Remark;
use crate::send::outgoing::{BundledItem, Outgoing, PacketMaker};
use crate::send::settings::SendSettings;
use crate::send::state::{NoteSent, SentItem};

/// A larger file gains little from company, and keeps its progress if it goes alone.
const LARGEST_FILE: u64 = 1_000_000;
/// A bundle is full at this size, which with its last file is one block of the usual packets.
const FULL_BYTES: f64 = 8_000_000.0;
/// Nothing of a bundle arrives before its end, so on a slow link it is full after this many seconds,
/// unless that is fewer packets than make repair cheap.
const FULL_SECONDS: f64 = 10.0;
const FEWEST_PACKETS: f64 = 256.0;

/// A submitted item that has yet to be prepared.
pub struct WaitingItem {
    pub number: u64,
    pub item: Item,
    /// Whether it is known not to go in a bundle.
    pub goes_alone: bool,
}

pub struct BundleOrder {
    pub waiting: VecDeque<WaitingItem>,
    /// The channel that the receiver has reported, if it has.
    pub reported: Option<Channel>,
}

pub struct PreparedBundle {
    /// There is none if no item was small.
    pub object: Option<Box<Outgoing>>,
    /// The items that are not in it, in their order.
    pub left: VecDeque<WaitingItem>,
}

/// The files that have been read so far.
#[derive(Default)]
struct Packing {
    bytes: Vec<u8>,
    taken: Vec<WaitingItem>,
    files: Vec<BundledItem>,
    sent: Vec<SentItem>,
}

impl Preparer {
    /// An item that cannot be read is left to go alone, and to fail with its own error.
    pub fn prepare_bundle(
        &mut self,
        order: BundleOrder,
        remarks: &mut Vec<Remark>,
    ) -> PreparedBundle {
        let BundleOrder { mut waiting, reported } = order;
        reported.into_iter().for_each(|channel| self.planner.follow(channel));
        let id = self.next_listed.expect("bundles are listed in a catalogue");
        let full = full_bytes(&self.settings);
        let (mut packing, mut left, mut passed_over) =
            (Packing::default(), VecDeque::new(), HashSet::new());
        // A later version of a file must not overtake an earlier one.
        while packing.files.len() < bundle::MOST_FILES
            && (packing.bytes.len() as u64) < full
            && let Some(next) = waiting.pop_front_if(|next| !passed_over.contains(&next.item.name))
        {
            if !next.goes_alone
                && self.pack(&next, id, full.min(LARGEST_FILE), &mut packing).is_some()
            {
                packing.taken.push(next);
            } else {
                passed_over.insert(next.item.name.clone());
                left.push_back(WaitingItem { goes_alone: true, ..next });
            }
        }
        let taken = std::mem::take(&mut packing.taken);
        let object =
            taken.first().and_then(|first| self.code_bundle(id, first, packing, remarks).ok());
        if object.is_none() {
            left.extend(taken.into_iter().map(|item| WaitingItem { goes_alone: true, ..item }));
            left.make_contiguous().sort_by_key(|item| item.number);
        }
        left.append(&mut waiting);
        PreparedBundle { object: object.map(Box::new), left }
    }

    /// Adds an item if it is an exact file of at most `largest` bytes.
    fn pack(&self, next: &WaitingItem, id: Id, largest: u64, packing: &mut Packing) -> Option<()> {
        let WaitingItem { number, item, .. } = next;
        if !is_exact_file(item) || item.name.len() > MAX_NAME {
            return None;
        }
        let submitted = item.submitted_as(*number);
        let sent = SentItem::of(item, &submitted, &self.settings, self.state.is_some()).ok()?;
        let file = exact::open(item).ok().filter(|file| file.size <= largest)?;
        // The kernel's own files, such as those in /proc, do not know their size until read.
        let most = if file.size == 0 { largest + 1 } else { file.size };
        let mut bytes = Vec::with_capacity(file.size as usize);
        file.reader
            .take(most)
            .read_to_end(&mut bytes)
            .ok()
            .filter(|&size| size as u64 <= largest)?;
        let attributes = exact::attributes(item, &self.settings).ok()?;
        bundle::push(&mut packing.bytes, &item.name, &bytes, attributes);
        packing.files.push(BundledItem {
            item: submitted,
            id: bundle::id_of(id, packing.files.len()),
            bytes: bytes.len() as u64,
            end: packing.bytes.len() as u64,
        });
        packing.sent.push(sent);
        Some(())
    }

    fn code_bundle(
        &mut self,
        id: Id,
        first: &WaitingItem,
        Packing { bytes, files, sent, .. }: Packing,
        remarks: &mut Vec<Remark>,
    ) -> Result<Outgoing, ItemError> {
        // A receiver that knows no bundles saves it whole, under this name.
        let plain = Trailer::of(&format!("{id}.bundle"), &bytes[..]).map_err(ItemError::Read)?;
        let (trailer, reader) =
            (Trailer { is_bundle: true, ..plain }, Box::new(Cursor::new(bytes)));
        let mut coder = self.coder(&first.item, &files[0].item, id, remarks);
        let inner = coder.planner.code_for_file().map_err(ItemError::of)?;
        let mut coded = exact::cut(&mut coder, inner, trailer, reader)?;
        // Otherwise the link would wait for this between any two bundles.
        if let PacketMaker::File(file) = &mut coded.maker {
            file.load_ahead(&(0..coded.span), 0).map_err(ItemError::Read)?;
        }
        let object = coder.outgoing(coded, None);
        let entry = |file: &BundledItem| Entry {
            id: file.id,
            continues: Some(id),
            kind: EntryKind::File,
            name: file.item.name.clone(),
            packets: object.run_length(),
        };
        let entries = files.iter().map(entry).collect();
        self.next_listed = Some(bundle::id_of(id, files.len()));
        let note = NoteSent { storage: self.durable_state(), items: sent, ..NoteSent::default() };
        Ok(Outgoing { note: Some(note), entries, bundled: files, ..object })
    }
}

fn full_bytes(settings: &SendSettings) -> u64 {
    let packets = (settings.packets_a_second() * FULL_SECONDS).max(FEWEST_PACKETS);
    (packets * settings.packet_size as f64).min(FULL_BYTES) as u64
}

fn is_exact_file(item: &Item) -> bool {
    let is_plain =
        || item.curve.is_none() && item.bookmark.is_none() && !item.contents.may_be_picture();
    match item.contents.kind() {
        ContentsKind::Folder => true,
        ContentsKind::File => item.is_exact || is_plain(),
        ContentsKind::Picture | ContentsKind::Other => false,
    }
}

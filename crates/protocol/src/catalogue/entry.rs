//! One entry of a catalogue, written against those before it on its page. Widths are in bits.
//!
//! ```text
//! kind(3) id form(2) continues form(2) extended(1)  [id(32)] [continues(32)]  packets(varint)
//! shared(varint) length(varint) rest of the name  [length(varint) extension]
//! ```

use cliffless_wire::manifest::MAX_NAME;
use cliffless_wire::varint;

use crate::wire::{Id, LONG_COMPACT_IDS};

const KIND_SHIFT: u32 = 5;
const ID_SHIFT: u32 = 3;
const CONTINUES_SHIFT: u32 = 1;
const FORM_MASK: u8 = 0b11;
/// Says that fields from a later version follow the name.
const EXTENDED: u8 = 1;

/// What sort of object an entry lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    /// A coded picture or cube.
    Picture = 1,
    /// A user's own embedded payload.
    Payload = 2,
    /// An exact file.
    File = 3,
}

impl EntryKind {
    /// The kind that has this number, unless it is from a later version.
    pub fn from_number(number: u8) -> Option<Self> {
        [Self::Picture, Self::Payload, Self::File].into_iter().find(|&kind| kind as u8 == number)
    }
}

/// One transmission that a sender has made, or is making.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The id in its packets.
    pub id: Id,
    /// The id of the first transmission, if this one is a continuation. For a file, that of the
    /// bundle which it is in.
    pub continues: Option<Id>,
    /// What it carries.
    pub kind: EntryKind,
    /// As in a manifest. One from the link need not be safe as a path.
    pub name: String,
    /// How many of its packets will have been sent when this pass ends.
    pub packets: u64,
}

impl Entry {
    /// The id under which its object is delivered.
    pub fn object_id(&self) -> Id {
        self.continues.filter(|_| self.kind != EntryKind::File).unwrap_or(self.id)
    }

    /// The bundle that it is in, if any.
    pub fn bundle(&self) -> Option<Id> {
        self.continues.filter(|_| self.kind == EntryKind::File)
    }
}

/// How an entry gives an id.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IdForm {
    Absent = 0,
    Given = 1,
    /// It is as far from the last id as that was from the one before.
    Stepped = 2,
    /// The same, within the bits that the compact header's long form has.
    SteppedInLowBits = 3,
}

impl IdForm {
    fn from_bits(bits: u8) -> Self {
        [Self::Absent, Self::Given, Self::Stepped, Self::SteppedInLowBits]
            [usize::from(bits & FORM_MASK)]
    }
}

/// The ids in one field of a page's entries. A sender's ids step by a constant.
#[derive(Default)]
struct IdColumn {
    last: u32,
    step: u32,
}

impl IdColumn {
    fn predict(&self, form: IdForm) -> Id {
        let next = self.last.wrapping_add(self.step);
        match form {
            IdForm::SteppedInLowBits => {
                Id(self.last - self.last % LONG_COMPACT_IDS + next % LONG_COMPACT_IDS)
            }
            _ => Id(next),
        }
    }

    fn note(&mut self, id: Id) {
        self.step = id.0.wrapping_sub(self.last);
        self.last = id.0;
    }

    fn write(&mut self, id: Option<Id>, out: &mut Vec<u8>) -> IdForm {
        let Some(id) = id else { return IdForm::Absent };
        let mut stepped = [IdForm::Stepped, IdForm::SteppedInLowBits].into_iter();
        let form = stepped.find(|&form| self.predict(form) == id).unwrap_or(IdForm::Given);
        if form == IdForm::Given {
            out.extend(id.0.to_be_bytes());
        }
        self.note(id);
        form
    }

    /// Gives nothing if the id is absent or cut short.
    fn read(&mut self, form: IdForm, bytes: &mut &[u8]) -> Option<Id> {
        let id = match form {
            IdForm::Absent => return None,
            IdForm::Given => Id(u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?)),
            IdForm::Stepped | IdForm::SteppedInLowBits => self.predict(form),
        };
        self.note(id);
        Some(id)
    }
}

/// What the entries of a page have said so far, which the next need not say again.
#[derive(Default)]
pub(super) struct EntryCoder {
    ids: IdColumn,
    continued: IdColumn,
    name: Vec<u8>,
}

/// Whether a page's entries end here. No kind has the number 0, so padding ends them.
pub(super) fn is_end(bytes: &[u8]) -> bool {
    bytes.first().is_none_or(|flags| flags >> KIND_SHIFT == 0)
}

impl EntryCoder {
    pub fn write(&mut self, entry: &Entry, out: &mut Vec<u8>) {
        let flags_at = out.len();
        out.push((entry.kind as u8) << KIND_SHIFT);
        let id_form = self.ids.write(Some(entry.id), out);
        let continues_form = self.continued.write(entry.continues, out);
        out[flags_at] |= (id_form as u8) << ID_SHIFT | (continues_form as u8) << CONTINUES_SHIFT;

        let name = entry.name.as_bytes();
        let shared = name.iter().zip(&self.name).take_while(|(own, last)| own == last).count();
        for number in [entry.packets, shared as u64, (name.len() - shared) as u64] {
            out.extend_from_slice(&varint::encode(number));
        }
        out.extend_from_slice(&name[shared..]);
        name.clone_into(&mut self.name);
    }

    /// Takes an entry off the front of `bytes`, unless it is malformed. One of a kind from a later
    /// version is skipped, and gives `Some(None)`.
    pub fn read(&mut self, bytes: &mut &[u8]) -> Option<Option<Entry>> {
        let flags = *bytes.split_off_first()?;
        let id = self.ids.read(IdForm::from_bits(flags >> ID_SHIFT), bytes)?;
        let continues = match IdForm::from_bits(flags >> CONTINUES_SHIFT) {
            IdForm::Absent => None,
            form => Some(self.continued.read(form, bytes)?),
        };
        let packets = varint::take(bytes)?;
        let shared = varint::take_usize(bytes)?;
        let rest = take_counted(bytes)?;
        if shared > self.name.len() || shared + rest.len() > MAX_NAME {
            return None;
        }
        self.name.truncate(shared);
        self.name.extend_from_slice(rest);
        if flags & EXTENDED != 0 {
            take_counted(bytes)?;
        }
        let name = String::from_utf8(self.name.clone()).ok()?;
        let kind = EntryKind::from_number(flags >> KIND_SHIFT);
        Some(kind.map(|kind| Entry { id, continues, kind, name, packets }))
    }
}

/// Takes a length, and that many bytes.
fn take_counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = varint::take_usize(bytes)?;
    bytes.split_off(..length)
}

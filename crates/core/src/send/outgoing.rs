//! One object that is ready to send, and how far it has got.

use std::ops::Range;
use std::{io, mem};

use cliffless_protocol::ObjectTransmitter;
use cliffless_protocol::catalogue::Entry;
use cliffless_protocol::file::{FileShape, FileTransmitter};
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::Id;

use super::batch::PacketBatch;
use super::feedback::Reports;
use super::report::{Sending, Sent, Submitted};
use super::state::{NoteSent, ObjectState, Run, SaveProgress};
use super::turn::PacketRun;
use crate::storage::ReadSeek;

/// What makes an object's packets.
pub(super) enum PacketMaker {
    Embedded(ObjectTransmitter),
    /// Sealed packets, which repair repeats. There is at least one.
    Independent(Vec<Vec<u8>>),
    File(FileTransmitter<Box<dyn ReadSeek>>),
    /// A file of this shape is away with [`LoadBlocks`].
    Loading(FileShape),
}

/// The work of reading and solving a file's next blocks, for which a live stream cannot wait.
pub(super) struct LoadBlocks {
    file: FileTransmitter<Box<dyn ReadSeek>>,
    span: Range<u64>,
    step: u64,
}

impl LoadBlocks {
    pub fn run(mut self) -> (PacketMaker, io::Result<()>) {
        let loaded = self.file.load_ahead(&self.span, self.step);
        (PacketMaker::File(self.file), loaded)
    }
}

impl PacketMaker {
    /// The fewest packets from which all of its object can arrive.
    pub fn packets_needed(&self) -> u64 {
        match self {
            Self::Embedded(object) => object.packets_needed() as u64,
            Self::Independent(packets) => packets.len() as u64,
            Self::File(file) => file.shape().symbols(),
            Self::Loading(shape) => shape.symbols(),
        }
    }
}

/// An item, coded and planned.
pub(super) struct Outgoing {
    pub id: Id,
    pub item: Submitted,
    pub maker: PacketMaker,
    pub inner: Option<InnerCode>,
    pub run: Run,
    /// The span that the present settings give a run.
    pub stride: u64,
    /// The event for its first turn, until that has come.
    pub announcement: Option<Box<Sending>>,
    /// Where its progress is saved, if the storage is durable.
    pub state: Option<ObjectState>,
    /// What to do once it has been sent in full, if anything.
    pub note: Option<NoteSent>,
    /// What a growing catalogue is to say of it, if it is listed in one.
    pub entries: Vec<Entry>,
    /// Its files, if it is a bundle.
    pub bundled: Vec<BundledItem>,
}

/// One file of a bundle.
pub(super) struct BundledItem {
    pub item: Submitted,
    pub id: Id,
    pub bytes: u64,
    /// Where it ends in the bundle.
    pub end: u64,
}

impl Outgoing {
    /// The packets in the present run.
    pub fn run_length(&self) -> u64 {
        self.packets_in(self.run.span.end.saturating_sub(self.run.span.start))
    }

    /// The packets that have left, in this run and all before it.
    pub fn packets_sent(&self) -> u64 {
        self.packets_in(self.run.span.start).saturating_add(self.run.sent)
    }

    fn packets_in(&self, span: u64) -> u64 {
        match &self.maker {
            PacketMaker::Embedded(_) | PacketMaker::Independent(_) => span,
            PacketMaker::File(file) => span.saturating_mul(file.shape().blocks().into()),
            PacketMaker::Loading(shape) => span.saturating_mul(shape.blocks().into()),
        }
    }

    /// The events that announce its items, given the one for itself.
    pub fn announce(&self, sending: Sending) -> Vec<Sending> {
        let of_file = |(file, packets): (&BundledItem, u64)| {
            let mut own = sending.clone();
            own.item = file.item.clone();
            own.id = file.id;
            own.bytes = file.bytes;
            own.packets = packets;
            own.details.bundle = Some(self.id.to_string());
            own
        };
        let files: Vec<_> = self.shares(sending.packets).map(of_file).collect();
        if files.is_empty() { vec![sending] } else { files }
    }

    /// What to tell of each of its items when so many packets have left.
    pub fn report_sent(&self, packets: u64, confirmed: bool) -> Vec<Sent> {
        let sent =
            |item: &Submitted, id, packets| Sent { item: item.clone(), id, packets, confirmed };
        if self.bundled.is_empty() {
            return vec![sent(&self.item, self.id, packets)];
        }
        self.shares(packets).map(|(file, packets)| sent(&file.item, file.id, packets)).collect()
    }

    /// Divides packets among a bundle's files by their sizes, so that the shares add up.
    fn shares(&self, packets: u64) -> impl Iterator<Item = (&BundledItem, u64)> {
        let (length, mut given) = (self.bundled.last().map_or(1, |last| last.end), 0);
        self.bundled.iter().map(move |file| {
            let so_far = (u128::from(packets) * u128::from(file.end) / u128::from(length)) as u64;
            (file, so_far - mem::replace(&mut given, so_far))
        })
    }

    pub fn is_run_over(&self) -> bool {
        self.run.sent >= self.run_length()
    }

    /// Begins a run of packets that no earlier run had.
    pub fn next_run(&mut self) {
        let start = self.run.span.end;
        self.run = Run { span: start..start + self.stride, sent: 0 };
    }

    /// Frees what can be read again.
    pub fn rest(&mut self) {
        if let PacketMaker::File(file) = &mut self.maker {
            file.rest();
        }
    }
}

impl PacketRun for Outgoing {
    fn length(&self) -> u64 {
        self.run_length()
    }

    fn sent(&self) -> u64 {
        self.run.sent
    }

    fn count_sent(&mut self, packets: u64) {
        self.run.sent += packets;
    }

    fn saving(&mut self, _is_thorough: bool) -> Option<SaveProgress> {
        Some(self.state.as_ref()?.saving(self.run.clone()))
    }

    fn loading(&mut self, step: u64) -> Option<LoadBlocks> {
        let PacketMaker::File(file) = &self.maker else { return None };
        if file.is_loaded(&self.run.span, step) {
            return None;
        }
        let away = PacketMaker::Loading(file.shape());
        let PacketMaker::File(file) = mem::replace(&mut self.maker, away) else { return None };
        Some(LoadBlocks { file, span: self.run.span.clone(), step })
    }

    fn is_confirmed(&self, reports: &Reports) -> bool {
        reports.has_finished(self.id)
    }

    /// Begins a run of the extra repair packets, if the settings ask for more repair than the saved
    /// run had. It says whether they do.
    fn queue_extra_repair(&mut self) -> bool {
        let extra = self.run.span.end..self.stride;
        if extra.is_empty() {
            return false;
        }
        self.run = Run { span: extra, sent: 0 };
        true
    }

    fn write_packet(&mut self, step: u64, batch: &mut PacketBatch) -> io::Result<()> {
        let (span, out) = (&self.run.span, batch.buffer());
        match &mut self.maker {
            PacketMaker::Embedded(object) => object.write_packet(span.start + step, out),
            PacketMaker::Independent(packets) => {
                let index = (span.start + step) % packets.len() as u64;
                out.extend(&packets[index as usize]);
            }
            PacketMaker::File(file) => file.write_packet(span, step, out)?,
            PacketMaker::Loading(_) => unreachable!("a turn waits for its job"),
        }
        batch.end_packet(self.inner.as_ref());
        Ok(())
    }
}

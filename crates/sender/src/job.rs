//! One object that is ready to send, and how far it has got.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::time::SystemTime;

use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{ObjectTransmitter, file};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::sources::Item;
use crate::state::Entry;

/// A stretch of an object's packets: positions for an embedded object, and for a file the symbols
/// of each block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub span: Range<u64>,
    /// How many of its packets have gone.
    pub sent: u64,
}

pub(crate) enum Packets {
    Embedded(ObjectTransmitter),
    /// Sealed packets, which repair repeats.
    Independent(Vec<Vec<u8>>),
    File(file::FileTransmitter<Source>),
}

/// What the user is told when a job begins.
pub(crate) struct Announcement {
    pub resumed: bool,
    pub expected_psnr: Option<f64>,
    /// The event's fields that only this kind of object has.
    pub facts: Value,
}

pub(crate) struct Job {
    pub id: Id,
    pub item: Item,
    pub packets: Packets,
    pub inner: Option<InnerCode>,
    pub run: Run,
    /// The length of each further run.
    pub stride: u64,
    /// Until it has been announced.
    pub announcement: Option<Announcement>,
    pub entry: Option<Entry>,
}

impl Job {
    /// The packets in the present run.
    pub fn length(&self) -> u64 {
        let span = self.run.span.end.saturating_sub(self.run.span.start);
        match &self.packets {
            Packets::Embedded(_) | Packets::Independent(_) => span,
            Packets::File(file) => span.saturating_mul(file.shape().blocks().into()),
        }
    }

    pub fn is_done(&self) -> bool {
        self.run.sent >= self.length()
    }

    /// Moves on to packets that no earlier run had.
    pub fn next_run(&mut self) {
        let start = self.run.span.end;
        self.run = Run { span: start..start + self.stride, sent: 0 };
    }

    /// Moves on to the rest, if it was resumed with more repair than it began with.
    pub fn top_up(&mut self) -> bool {
        let rest = self.run.span.end..self.stride;
        let is_owed = !rest.is_empty();
        if is_owed {
            self.run = Run { span: rest, sent: 0 };
        }
        is_owed
    }

    pub fn write_packet(&mut self, step: u64, out: &mut Vec<u8>) -> io::Result<()> {
        let start = out.len();
        match &mut self.packets {
            Packets::Independent(packets) => {
                out.extend(&packets[((self.run.span.start + step) % packets.len() as u64) as usize])
            }
            Packets::Embedded(object) => object.write_packet(self.run.span.start + step, out),
            Packets::File(file) => file.write_packet(&self.run.span, step, out)?,
        }
        if let Some(layout) = &self.inner {
            let packet = out.split_off(start);
            out.extend(layout.wrap(&packet));
        }
        Ok(())
    }

    /// Frees what can be read again.
    pub fn rest(&mut self) {
        if let Packets::File(file) = &mut self.packets {
            file.rest();
        }
    }
}

/// Tells versions of a file apart. Its time is compared with other files', never with the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub length: u64,
    pub modified: SystemTime,
}

impl Stamp {
    pub fn of(facts: &std::fs::Metadata) -> io::Result<Self> {
        Ok(Self { length: facts.len(), modified: facts.modified()? })
    }

    /// Since 1970.
    pub fn nanoseconds(self) -> u128 {
        self.modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos()
    }
}

/// A file that is opened for each read, as a carousel may have thousands, and must not change.
pub(crate) struct Source {
    pub path: PathBuf,
    pub stamp: Stamp,
    pub position: u64,
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(buffer)?;
        if Stamp::of(&file.metadata()?)? != self.stamp {
            return Err(io::Error::other("it changed while it was being sent"));
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.stamp.length.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

//! Drives the core's receiver, and keeps its slow jobs until there is time for them.

use std::collections::{BTreeMap, VecDeque};
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use cliffless_capture::Chunk;
use cliffless_codec::{Limits, clf};
use cliffless_core::receive::holdings::{HeldKind, HeldStatus, Holding};
use cliffless_core::receive::{
    Destination, Origin, ReceiveEvent, ReceiveJob, ReceiveJobKind, ReceiveWarning, Receiver,
    Sighted, Status, StreamOutput,
};
use cliffless_media::LOSS_ENTRY;
use cliffless_protocol::wire::Id;
use cliffless_view::Follower;

use crate::shelf::Shelf;

/// What the list has beside the receiver's objects gets ids from here on.
const STREAM_ID: Id = Id(0);

pub(super) struct Driver {
    pub receiver: Receiver,
    pub follower: Follower,
    pub shelf: Arc<Shelf>,
    /// Lines of the list that are not in the receiver's spool: a stream, and `.clf` files.
    pub extras: BTreeMap<Id, Holding>,
    /// Pictures to decode and files to check.
    pub jobs: VecDeque<ReceiveJob>,
    pub now: Duration,
}

impl Driver {
    pub fn hear(&mut self, station: usize, chunk: &Chunk) {
        let (now, origin) = (self.now, Origin { station, callsign: chunk.callsign });
        let follow = |sighted: Sighted<'_>| self.follower.hear(now, sighted);
        self.receiver.observe_input(now, origin, &chunk.bytes, chunk.framed, follow);
        self.take_events();
        while self.receiver.is_backlogged() && self.work() {}
    }

    /// Does the next job, and says whether there was one.
    pub fn work(&mut self) -> bool {
        let Some(job) = self.jobs.pop_front() else { return false };
        self.receiver.handle_result(job.run());
        self.take_events();
        true
    }

    pub fn take_events(&mut self) {
        while let Some(event) = self.receiver.poll_event() {
            self.follower.follow(&event);
            match event {
                ReceiveEvent::Work(job) if job.kind() == ReceiveJobKind::Save => {
                    self.jobs.push_back(job)
                }
                ReceiveEvent::Work(job) => self.receiver.handle_result(job.run()),
                ReceiveEvent::Delivered(it) => self.shelf.label(it.id, it.status, it.bytes),
                ReceiveEvent::Stream(output) => self.record(&output),
                ReceiveEvent::Failed { id, error, .. } => tracing::warn!("{id}: {error}"),
                // That one is about a restart, which a page does not survive in any case.
                ReceiveEvent::Warning(ReceiveWarning::CompactIds) => {}
                ReceiveEvent::Warning(warning) => tracing::warn!("{warning}"),
                // The list shows what is incomplete or missing.
                _ => {}
            }
        }
    }

    fn record(&mut self, output: &StreamOutput) {
        let name = match output.bytes() {
            [b'Y', b'U', b'V', b'4', ..] => "video.y4m",
            [0x47, ..] => "video.ts",
            _ => "stream.bin",
        };
        match self.shelf.append(STREAM_ID, name, output.bytes()) {
            Ok(length) => {
                let held = self.extras.entry(STREAM_ID).or_insert_with(|| Holding::new(STREAM_ID));
                held.name.get_or_insert_with(|| name.into());
                held.kind = Some(HeldKind::File);
                held.status = HeldStatus::Partial;
                held.bytes = length as u64;
            }
            Err(error) => tracing::warn!("the rest of the stream is dropped, as {error}"),
        }
    }

    /// Decodes the `.clf` file that an input has turned out to be.
    pub fn add_coded_file(
        &mut self,
        input: usize,
        name: &str,
        file: &[u8],
    ) -> Result<(), Box<dyn Error>> {
        let (id, stream) = (Id(STREAM_ID.0 + 1 + input as u32), clf::unwrap(file)?);
        let picture =
            cliffless_codec::decode_marked(stream, &Limits::for_claim(None, file.len() as u64))?;
        let info = cliffless_codec::describe(stream)?;
        let (status, held_status) = match (info.lacks(false), picture.fact(LOSS_ENTRY)) {
            (Some(_), _) => (Status::Partial, HeldStatus::Partial),
            (None, Some(_)) => (Status::Complete, HeldStatus::Complete),
            (None, None) => (Status::Exact, HeldStatus::Exact),
        };
        let name = name.strip_suffix(".clf").unwrap_or(name);
        self.shelf.save_picture(id, name, picture, &[])?;
        self.shelf.label(id, status, stream.len() as u64);

        let mut held = Holding::new(id);
        held.name = Some(name.into());
        held.kind = Some(HeldKind::Picture);
        held.status = held_status;
        held.bytes = stream.len() as u64;
        held.psnr = info.psnr;
        held.size = Some([info.width, info.height]);
        held.turn = input as u64;
        self.extras.insert(id, held);
        Ok(())
    }
}

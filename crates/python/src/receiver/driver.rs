//! Drives the core's receiver, with all of its work done inside each call.

use std::collections::VecDeque;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use cliffless_capture::{CaptureReader, Chunk, guess};
use cliffless_core::receive::{
    Delivered, Inbox, Origin, ReceiveCounts, ReceiveEvent, ReceiveSettings, ReceiveWarning,
    Receiver,
};
use cliffless_core::storage::Storage;
use cliffless_media::Raster;
use cliffless_protocol::wire::Reject;
use pyo3::PyResult;

use crate::calls::{file_error, open, refusal};
use crate::delivery::Delivery;

/// Past this much memory of deliveries that nobody has taken, the oldest are dropped.
const MOST_READY_BYTES: usize = 2_000_000_000;
/// A capture is read in pieces of this size.
const PIECE: u64 = 1 << 18;

pub struct Driver {
    core: Receiver,
    inbox: Arc<Inbox<Arc<Raster>>>,
    /// The best version of each object that has not been taken, oldest first.
    ready: VecDeque<Delivery>,
    ready_bytes: usize,
    now: Duration,
    /// Captures are stations of their own, counted down from the last number.
    next_capture: usize,
    /// What has been pushed since the last check that there are packets among it.
    pushed_bytes: usize,
    /// Each reason for refusing a packet is logged once, and after that only counted.
    refusals: Vec<Reject>,
}

impl Driver {
    pub fn new(settings: ReceiveSettings, storage: Arc<dyn Storage>) -> PyResult<Self> {
        let inbox = Arc::new(Inbox::new());
        let core = Receiver::new(settings, rand::random(), storage, inbox.clone());
        Ok(Self {
            core: core.map_err(refusal)?,
            inbox,
            ready: VecDeque::new(),
            ready_bytes: 0,
            now: Duration::ZERO,
            next_capture: usize::MAX,
            pushed_bytes: 0,
            refusals: Vec::new(),
        })
    }

    pub fn counts(&self) -> ReceiveCounts {
        self.core.counts()
    }

    pub fn advance(&mut self, time: Option<Duration>) {
        if let Some(time) = time {
            self.now = self.now.max(time);
            self.core.handle_timeout(self.now);
            self.take_events();
        }
    }

    pub fn push(&mut self, station: usize, chunk: &Chunk) {
        self.pushed_bytes += chunk.bytes.len();
        self.hear(station, chunk);
    }

    fn hear(&mut self, station: usize, chunk: &Chunk) {
        let origin = Origin { station, callsign: chunk.callsign };
        self.core.observe_input(self.now, origin, &chunk.bytes, chunk.framed, |_| {});
        self.take_events();
    }

    pub fn flush(&mut self) -> Vec<Delivery> {
        self.core.flush(self.now);
        self.take_all()
    }

    pub fn finish(mut self) -> Vec<Delivery> {
        self.core.finish(self.now);
        self.take_all()
    }

    fn take_all(&mut self) -> Vec<Delivery> {
        self.take_events();
        // Wrong settings would otherwise look like a silent link.
        let bytes = std::mem::take(&mut self.pushed_bytes);
        if bytes > 0 && self.core.counts().packets == 0 {
            tracing::warn!(
                "no packets were found in {bytes} bytes; check header, packet_size, key, inner and soft"
            );
        }
        self.take_ready()
    }

    pub fn read(&mut self, path: &Path) -> PyResult<()> {
        let file = open(path)?;
        let next_piece = || {
            let mut piece = Vec::new();
            (&file)
                .take(PIECE)
                .read_to_end(&mut piece)
                .map_err(|error| file_error(path, &error))?;
            PyResult::Ok(piece)
        };
        let wrong = |cause: &dyn std::fmt::Display| refusal(format!("{}: {cause}", path.display()));
        let mut piece = next_piece()?;
        let advice = guess::other_file(&piece);
        let mut reader = CaptureReader::new(&path.to_string_lossy(), &piece);
        let station = self.next_capture;
        self.next_capture -= 1;
        while !piece.is_empty() {
            reader
                .push(&piece, |chunk| self.hear(station, &chunk))
                .map_err(|error| wrong(&error))?;
            piece = next_piece()?;
        }
        reader.finish(|chunk| self.hear(station, &chunk)).map_err(|error| wrong(&error))?;
        if self.core.station_counts(station).packets == 0 {
            let advice = advice.unwrap_or("`cliffless inspect` tells which settings it needs");
            tracing::warn!("no packets were found in {}: {advice}", path.display());
        }
        Ok(())
    }

    fn take_events(&mut self) {
        while let Some(event) = self.core.poll_event() {
            match event {
                ReceiveEvent::Work(job) => self.core.handle_result(job.run()),
                ReceiveEvent::Delivered(delivered) => self.keep(delivered),
                ReceiveEvent::Incomplete(incomplete) => tracing::warn!("{incomplete}"),
                ReceiveEvent::Missing(missing) => tracing::warn!("{missing}"),
                ReceiveEvent::Failed { id, error, .. } => tracing::warn!("{id}: {error}"),
                ReceiveEvent::Warning(warning) => self.warn(&warning),
                ReceiveEvent::Finished(Err(error)) => tracing::warn!("{error}"),
                _ => {}
            }
        }
    }

    fn warn(&mut self, warning: &ReceiveWarning) {
        match warning {
            ReceiveWarning::Refused { reason, .. } if self.refusals.contains(reason) => {}
            ReceiveWarning::Refused { reason, .. } => {
                self.refusals.push(*reason);
                tracing::warn!("{warning}; further ones are only counted");
            }
            _ => tracing::warn!("{warning}"),
        }
    }

    fn keep(&mut self, facts: Delivered) {
        let Some(content) = self.inbox.take(facts.id) else { return };
        let earlier = self.ready.iter().position(|ready| ready.facts.id == facts.id);
        let earlier = earlier.and_then(|at| self.ready.remove(at));
        self.ready_bytes -= earlier.map_or(0, |earlier| earlier.weight());
        while self.ready_bytes > MOST_READY_BYTES
            && let Some(oldest) = self.ready.pop_front()
        {
            self.ready_bytes -= oldest.weight();
            tracing::warn!(
                "{} is dropped, as too much waits for poll() or flush()",
                oldest.facts.id
            );
        }
        let delivery = Delivery { facts, content };
        self.ready_bytes += delivery.weight();
        self.ready.push_back(delivery);
    }

    pub fn take_ready(&mut self) -> Vec<Delivery> {
        self.ready_bytes = 0;
        self.ready.drain(..).collect()
    }
}

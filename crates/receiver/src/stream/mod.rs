//! `--stream-to`: feeds a player with a live stream or with progressive video.
//!
//! ```text
//! worker ─▶ decoder (a thread) ─▶ player (a task) ─▶ --stream-to
//!             repairs, decodes      sends each piece at its time
//! ```
//!
//! A long repair therefore never holds up what is already whole, and a stalled player nothing.

mod decoder;
mod frames;
mod player;

use std::sync::mpsc::{self, TrySendError};
use std::thread::JoinHandle;
use std::time::Duration;

use cliffless_daemon::{Context, Failure};
use cliffless_link::Link;
use cliffless_protocol::wire::{Found, Framing, Id, Kind, Packet};
use serde_json::Value;

use crate::Args;
use crate::deadline::{Timing, is_replay};
use decoder::Decoder;
use player::Player;

pub(crate) const USUAL_DEADLINE: Duration = Duration::from_millis(100);
/// The decoder's queue holds this many batches of about this many bytes at most.
const QUEUE: usize = 1024;
const BATCH_BYTES: usize = 32 << 10;

struct Heard {
    kind: Kind,
    id: Id,
    body: Vec<u8>,
    intact: bool,
}

/// The worker's end of the stream.
pub(crate) struct Feed {
    framing: Framing,
    is_replay: bool,
    batch: Vec<Heard>,
    batch_bytes: usize,
    queue: mpsc::SyncSender<(Duration, Vec<Heard>)>,
    decoder: JoinHandle<Result<Value, Failure>>,
}

/// Whether a packet is part of a stream or of progressive video.
pub(crate) fn is_live_kind(kind: Kind) -> bool {
    matches!(kind, Kind::Stream | Kind::Frame)
}

impl Feed {
    pub async fn open(
        args: &Args,
        context: &Context,
        framing: &Framing,
        timing: &Timing,
    ) -> Result<Option<Self>, Failure> {
        let Some(link) = &args.stream_to else { return Ok(None) };
        if link.is_standard_stream() && args.common.json {
            return Err(Failure::usage("--json and --stream-to - would share standard output"));
        }
        let canonical = |link: &Link| link.path()?.canonicalize().ok();
        if canonical(link).is_some()
            && args.from.iter().any(|from| canonical(from) == canonical(link))
        {
            return Err(Failure::usage("--stream-to names a file that --from reads"));
        }
        let is_replay = is_replay(args);
        let player = Player::open(link, context, timing, is_replay).await?;
        let decoder = Decoder::new(args, context, &timing.governor, player);
        let (queue, batches) = mpsc::sync_channel(QUEUE);
        let decoder =
            std::thread::Builder::new().name("stream".into()).spawn(|| decoder.run(batches))?;
        let (framing, batch) = (framing.clone(), Vec::new());
        Ok(Some(Self { framing, is_replay, batch, batch_bytes: 0, queue, decoder }))
    }

    /// Takes what was found if it seems to be the stream's, and says whether it did.
    pub fn take(&mut self, now: Duration, found: &Found) -> bool {
        let (packet, intact) = match found {
            Found::Packet(packet) => (Some(*packet), true),
            // Nobody has vouched for a damaged packet's bytes.
            Found::Damaged(bytes) if !self.framing.is_keyed() => {
                (self.framing.open_unchecked(bytes).ok(), false)
            }
            _ => return false,
        };
        let Some(Packet { kind, id, body, .. }) = packet.filter(|packet| is_live_kind(packet.kind))
        else {
            return false;
        };
        self.batch.push(Heard { kind, id, body: body.to_vec(), intact });
        self.batch_bytes += body.len() + size_of::<Heard>();
        if self.batch_bytes >= BATCH_BYTES {
            self.flush(now);
        }
        true
    }

    /// Hands over what was taken, all of which arrived at `now`.
    pub fn flush(&mut self, now: Duration) {
        self.batch_bytes = 0;
        let batch = (now, std::mem::take(&mut self.batch));
        if !batch.1.is_empty()
            && let Err(TrySendError::Full(batch)) = self.queue.try_send(batch)
        {
            match self.is_replay {
                true => _ = self.queue.send(batch),
                false => tracing::warn!("the stream comes faster than it can be decoded"),
            }
        }
    }

    /// Plays what is left, and gives the stream's counts.
    pub fn finish(self) -> Result<Value, Failure> {
        drop(self.queue);
        self.decoder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

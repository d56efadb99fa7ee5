//! Tells a stream's format from its first bytes, and passes all of them to the coder for it.

use std::mem;
use std::time::Duration;

use cliffless_media::y4m;
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::Id;

use super::clock::{StreamClock, TimedPackets};
use super::frame_coder::CodedFrame;
use super::frames::FrameSender;
use super::inner::within_inner_code;
use super::transport::Transport;
use crate::send::batch::PacketBatch;
use crate::send::error::SendSettingsError;
use crate::send::event::Outbox;
use crate::send::settings::{SendSettings, StreamInput};

#[derive(PartialEq, Eq)]
enum InputFormat {
    /// So far there are only these bytes, which begin as Y4M does.
    Unknown(Vec<u8>),
    Transport,
    Y4m,
}

pub struct LiveSender {
    input: StreamInput,
    inner: Option<InnerCode>,
    format: InputFormat,
    transport: Transport,
    frames: FrameSender,
}

impl LiveSender {
    pub fn new(
        settings: &SendSettings,
        input: StreamInput,
        id: Id,
    ) -> Result<Self, SendSettingsError> {
        let (settings, inner) = within_inner_code(settings)?;
        let protection = settings.protection()?;
        Ok(Self {
            input,
            inner,
            format: InputFormat::Unknown(Vec::new()),
            transport: Transport::new(&settings, protection.framing.clone(), input, id)?,
            frames: FrameSender::new(settings, protection, input, id),
        })
    }

    /// Whether it takes more bytes.
    pub fn is_open(&self) -> bool {
        if self.format == InputFormat::Y4m {
            self.frames.is_open()
        } else {
            self.transport.is_open()
        }
    }

    /// Whether a frame is being coded, or packets wait to be polled.
    pub fn is_behind(&self) -> bool {
        self.frames.is_behind() || self.transport.is_behind()
    }

    /// Whether it has ended, and all its packets have been polled.
    pub fn is_done(&self) -> bool {
        if self.format == InputFormat::Y4m {
            self.frames.is_done()
        } else {
            self.transport.is_done()
        }
    }

    pub fn handle_bytes(
        &mut self,
        now: Duration,
        bytes: &[u8],
        is_datagram: bool,
        outbox: &mut Outbox,
    ) {
        if let InputFormat::Unknown(first) = &mut self.format {
            let start: Vec<_> = first.iter().chain(bytes).take(y4m::MAGIC.len()).copied().collect();
            if start == y4m::MAGIC {
                self.begin(now, InputFormat::Y4m, outbox);
            } else if is_datagram || !y4m::MAGIC.starts_with(&start) {
                self.begin(now, InputFormat::Transport, outbox);
            } else {
                *first = start;
                return;
            }
        }
        if self.format == InputFormat::Y4m {
            self.frames.handle_bytes(now, bytes, outbox);
        } else {
            self.transport.handle_bytes(now, bytes, is_datagram, outbox);
        }
    }

    /// Settles the format, if it is not known yet, and passes on the bytes that have waited.
    fn begin(&mut self, now: Duration, format: InputFormat, outbox: &mut Outbox) {
        let InputFormat::Unknown(first) = &mut self.format else { return };
        let first = mem::take(first);
        self.format = format;
        let clock = StreamClock { input: self.input, began: now };
        (self.transport.clock, self.frames.clock) = (clock, clock);
        if !first.is_empty() {
            self.handle_bytes(now, &first, false, outbox);
        }
    }

    pub fn handle_frame(&mut self, frame: CodedFrame, outbox: &mut Outbox) {
        self.frames.handle_coded(frame, outbox);
    }

    pub fn poll_transmit(&mut self, now: Duration, outbox: &mut Outbox) -> Option<PacketBatch> {
        let TimedPackets { time: due, packets } = match self.format {
            InputFormat::Y4m => self.frames.poll_transmit(now, outbox),
            _ => self.transport.poll_transmit(),
        }?;
        Some(PacketBatch::of(due, &packets, self.inner.as_ref()))
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.transport.poll_timeout()
    }

    pub fn handle_timeout(&mut self, now: Duration, outbox: &mut Outbox) {
        if self.format == InputFormat::Transport {
            self.transport.handle_timeout(now, outbox);
        }
    }

    /// The input has ended.
    pub fn finish(&mut self, now: Duration, outbox: &mut Outbox) {
        self.begin(now, InputFormat::Transport, outbox);
        match self.format {
            InputFormat::Y4m => self.frames.finish(outbox),
            _ => self.transport.finish(now, outbox),
        }
    }

    /// The input is cut off, so it is no fault if it ends in the middle of something.
    pub fn stop(&mut self, now: Duration, outbox: &mut Outbox) {
        self.begin(now, InputFormat::Transport, outbox);
        match self.format {
            InputFormat::Y4m => self.frames.stop(outbox),
            _ => self.transport.stop(now, outbox),
        }
    }
}

//! Progressive video: cuts Y4M into frames, and has a job code each in turn.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_media::y4m;
use cliffless_plan::Protection;
use cliffless_protocol::wire::Id;

use super::clock::{StreamClock, TimedPackets};
use super::frame_coder::{CodeFrame, CodedFrame, FrameCoder};
use crate::send::error::StreamInputError;
use crate::send::event::{Outbox, SendEvent};
use crate::send::job::SendWork;
use crate::send::notice::SendWarning;
use crate::send::report::StreamSummary;
use crate::send::settings::{SendSettings, StreamInput};

/// The user is told when a recording's frames are coded this much too late.
const BEHIND: Duration = Duration::from_secs(1);

pub struct FrameSender {
    pub clock: StreamClock,
    id: Id,
    parser: y4m::Parser,
    /// It is away while a job codes a frame, as each frame's plan depends on the last.
    coder: Option<Box<FrameCoder>>,
    /// Each coded frame's time in the video, and its packets.
    coded: VecDeque<TimedPackets>,
    frames: u64,
    warns_if_behind: bool,
    has_input_ended: bool,
    has_ended: bool,
}

impl FrameSender {
    pub fn new(settings: SendSettings, protection: Protection, input: StreamInput, id: Id) -> Self {
        Self {
            clock: StreamClock { input, began: Duration::ZERO },
            id,
            parser: y4m::Parser::default(),
            warns_if_behind: settings.link_is_live && input == StreamInput::Recording,
            coder: Some(Box::new(FrameCoder::new(settings, protection, id))),
            coded: VecDeque::new(),
            frames: 0,
            has_input_ended: false,
            has_ended: false,
        }
    }

    pub fn is_open(&self) -> bool {
        !self.has_input_ended && !self.has_ended
    }

    /// Whether a job is coding a frame, or a coded one waits to be polled.
    pub fn is_behind(&self) -> bool {
        self.coder.is_none() || !self.coded.is_empty()
    }

    pub fn is_done(&self) -> bool {
        self.has_ended && self.coded.is_empty()
    }

    pub fn handle_bytes(&mut self, bytes: &[u8], outbox: &mut Outbox) {
        self.parser.push(bytes);
        self.code_next(outbox);
    }

    pub fn handle_coded(&mut self, frame: CodedFrame, outbox: &mut Outbox) {
        if self.has_ended {
            return;
        }
        self.coder = Some(frame.coder);
        match frame.packets {
            Ok(packets) => {
                self.coded.push_back(TimedPackets { time: frame.time, packets });
                self.frames += 1;
                self.code_next(outbox);
            }
            Err(error) => self.end(Err(error), outbox),
        }
    }

    /// When the oldest coded frame is due, and its packets.
    pub fn poll_transmit(&mut self, now: Duration, outbox: &mut Outbox) -> Option<TimedPackets> {
        let TimedPackets { time, packets } = self.coded.pop_front()?;
        let due = self.clock.entry_time(now, time);
        if self.warns_if_behind && now > due + BEHIND {
            outbox.warn(SendWarning::CodingTooSlow);
            self.warns_if_behind = false;
        }
        Some(TimedPackets { time: due, packets })
    }

    pub fn finish(&mut self, outbox: &mut Outbox) {
        self.has_input_ended = true;
        self.code_next(outbox);
    }

    pub fn stop(&mut self, outbox: &mut Outbox) {
        if !self.has_ended {
            self.end(Ok(()), outbox);
        }
    }

    /// Starts a job for the next whole frame, or ends if there will be none.
    fn code_next(&mut self, outbox: &mut Outbox) {
        if self.has_ended || self.coder.is_none() {
            return;
        }
        match self.parser.frame() {
            Ok(Some((header, picture))) => {
                let coder = self.coder.take().expect("no job has the coder");
                outbox.start(SendWork::CodeFrame(CodeFrame { coder, header, picture }));
            }
            Ok(None) if self.has_input_ended => {
                if self.parser.unfinished() > 0 {
                    outbox.warn(SendWarning::UnfinishedFrame);
                }
                self.end(Ok(()), outbox);
            }
            Ok(None) => {}
            Err(error) => self.end(Err(StreamInputError::Y4m(error.into())), outbox),
        }
    }

    fn end(&mut self, outcome: Result<(), StreamInputError>, outbox: &mut Outbox) {
        self.has_ended = true;
        let summary = StreamSummary { id: self.id, frames: Some(self.frames), transport: None };
        outbox.push(SendEvent::StreamEnded(outcome.map(|()| summary)));
    }
}

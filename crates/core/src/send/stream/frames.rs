//! Progressive video: cuts Y4M into frames, and has a job code each in turn.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_media::{Raster, y4m};
use cliffless_plan::Protection;
use cliffless_protocol::sliding::Airtime;
use cliffless_protocol::wire::Id;

use super::catch_up::CatchUp;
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
    /// Only live video on a live link has one.
    catch_up: Option<CatchUp>,
    airtime: Airtime,
    /// The latest time that it has been given.
    now: Duration,
    /// The frames that were left out, and how many had been at the last warning.
    skipped: u64,
    skips_warned_of: u64,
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
            catch_up: (settings.link_is_live && input != StreamInput::Recording)
                .then(CatchUp::default),
            airtime: settings.airtime(),
            now: Duration::ZERO,
            skipped: 0,
            skips_warned_of: 0,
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

    pub fn handle_bytes(&mut self, now: Duration, bytes: &[u8], outbox: &mut Outbox) {
        self.now = now;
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
        self.now = now;
        if let Some(catch_up) = &mut self.catch_up {
            let seconds = packets.iter().map(|packet| self.airtime.seconds(packet.len())).sum();
            catch_up.note_coded(now, due, Duration::from_secs_f64(seconds));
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
        match self.next_frame() {
            Ok(Some((header, picture))) => {
                self.warn_of_skips(outbox);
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
            Err(error) => self.end(Err(error), outbox),
        }
    }

    /// The next whole frame that is not too late to send.
    fn next_frame(&mut self) -> Result<Option<(y4m::Header, Raster)>, StreamInputError> {
        loop {
            let frame = self.parser.frame().map_err(|error| StreamInputError::Y4m(error.into()))?;
            if let Some((header, _)) = frame
                && let (Some(catch_up), Some(coder)) = (&mut self.catch_up, &mut self.coder)
                && catch_up.skips(self.now, coder.time(), header.interval())
            {
                coder.move_on(header);
                self.skipped += 1;
                continue;
            }
            return Ok(frame);
        }
    }

    fn warn_of_skips(&mut self, outbox: &mut Outbox) {
        if self.skipped > std::mem::replace(&mut self.skips_warned_of, self.skipped) {
            outbox.warn(SendWarning::FramesSkipped(self.skipped));
        }
    }

    fn end(&mut self, outcome: Result<(), StreamInputError>, outbox: &mut Outbox) {
        self.has_ended = true;
        self.warn_of_skips(outbox);
        let summary = StreamSummary { id: self.id, frames: Some(self.frames), transport: None };
        outbox.push(SendEvent::StreamEnded(outcome.map(|()| summary)));
    }
}

//! Decodes progressive video into Y4M, each frame from the longest prefix that is on time.

use std::time::Duration;

use cliffless_codec::{DecodeError, Limits};
use cliffless_core::claim::SAMPLES_A_BYTE;
use cliffless_media::y4m::Header;
use cliffless_protocol::prsb::{Governor, Stage};
use cliffless_protocol::stream::Output;
use cliffless_protocol::video::{self, Frame};

use super::player::Player;
use crate::deadline::PictureWork;

/// Lost frames are made up for by repeats, to keep the video's length, for an outage up to this.
const LONGEST_FILLED: Duration = Duration::from_secs(2);
const MOST_REPEATS: u64 = 120;
/// A frame's size is only a claim, so there is a limit unless `--max-samples` lifts it: 4K at 4:4:4.
const USUAL_MAX_SAMPLES: u64 = 1 << 25;
/// Frames are paid for by the bytes heard, which can be saved up for the longest outage.
const MOST_CREDIT: u64 = (MOST_REPEATS + 1) * USUAL_MAX_SAMPLES;

pub(super) struct Frames {
    pub receiver: video::Receiver,
    deadline: Duration,
    governor: Governor,
    max_samples: u64,
    /// The samples that may still be decoded or repeated, unless `--max-samples` was given.
    credit: Option<u64>,
    /// The first frame's, as Y4M cannot change it.
    header: Option<Header>,
    last: Vec<u8>,
    /// The work that all of the last frame would have taken.
    work: f64,
    pub written: u64,
    pub repeated: u64,
}

impl Frames {
    pub fn new(deadline: Duration, governor: &Governor, max_samples: Option<u64>) -> Self {
        Self {
            receiver: video::Receiver::new(deadline, governor.clone()),
            deadline,
            governor: governor.clone(),
            max_samples: max_samples.unwrap_or(USUAL_MAX_SAMPLES),
            credit: max_samples.is_none().then_some(USUAL_MAX_SAMPLES),
            header: None,
            last: Vec::new(),
            work: 0.0,
            written: 0,
            repeated: 0,
        }
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.receiver.poll_timeout(self.lead())
    }

    pub fn poll(&mut self, now: Duration, player: &Player) {
        while let Some(frame) = self.receiver.poll_frame(now, self.lead()) {
            let Frame { skipped, heard, release, due, .. } = frame;
            self.credit = self.credit.map(|left| MOST_CREDIT.min(left + SAMPLES_A_BYTE * heard));
            let interval = self.header.map(|header| header.interval()).unwrap_or_default();
            if skipped <= MOST_REPEATS && interval * skipped as u32 <= LONGEST_FILLED {
                (0..skipped).all(|_| self.repeat(player, Duration::ZERO, due));
            }
            match self.decode(&frame) {
                Some(bytes) => {
                    self.last.clone_from(&bytes);
                    self.write(player, Output { bytes, release, due })
                }
                None => self.repeat(player, release, due),
            };
        }
    }

    fn lead(&self) -> Duration {
        self.governor.lead_time(Stage::Frame, self.work)
    }

    fn decode(&mut self, frame: &Frame) -> Option<Vec<u8>> {
        let (header, prefix) = frame.bytes.split_first_chunk()?;
        let header = Header::unpack(header)?;
        if self.header.is_some_and(|first| first != header) {
            tracing::warn!(
                "the video's size, rate or colour space has changed; restart the receiver"
            );
            return None;
        }
        if !self.pay_for(header) {
            return None;
        }
        let work = PictureWork::of(prefix, Stage::Frame);
        self.work = work.at(prefix.len());
        // Taking longer than the frame lasts would only make the next one late.
        let by = (frame.due - self.deadline / 10).min(self.governor.now() + header.interval());
        let is_hopeless = self.governor.affordable(Stage::Frame, frame.due) < work.at(0);
        if is_hopeless && frame.is_overtaken && self.header.is_some() {
            tracing::warn!("frames come faster than they can be decoded; send with --effort fast");
            self.governor.count_bypass(Stage::Frame);
            return None;
        }
        let prefix = &prefix[..work.fit(prefix.len(), &self.governor, Stage::Frame, by)];
        let limits = Limits { max_samples: samples(header), ..Limits::default() };
        let decode = || (cliffless_codec::decode(prefix, &limits), work.at(prefix.len()));
        match self.governor.measure(Stage::Frame, decode) {
            Ok(picture) => header.frame(&picture).inspect(|_| self.header = Some(header)),
            Err(DecodeError::TooShort) => None,
            Err(error) => {
                tracing::warn!("cannot decode a frame: {error}");
                None
            }
        }
    }

    /// Whether one more frame of this size is within the limits.
    fn pay_for(&mut self, header: Header) -> bool {
        let (samples, most) =
            (samples(header), self.max_samples.min(self.credit.unwrap_or(u64::MAX)));
        if samples > most {
            tracing::warn!(
                "a frame has {samples} samples, and {most} are allowed; see --max-samples"
            );
            return false;
        }
        self.credit = self.credit.map(|left| left - samples);
        true
    }

    fn repeat(&mut self, player: &Player, release: Duration, due: Duration) -> bool {
        let is_played = self.header.is_some_and(|header| self.pay_for(header))
            && self.write(player, Output { bytes: self.last.clone(), release, due });
        self.repeated += u64::from(is_played);
        is_played
    }

    /// Says whether the player had room.
    fn write(&mut self, player: &Player, mut output: Output) -> bool {
        if let Some(header) = self.header.filter(|_| self.written == 0) {
            output.bytes.splice(..0, header.line().bytes());
        }
        let is_played = player.play(output);
        self.written += u64::from(is_played);
        is_played
    }
}

fn samples(header: Header) -> u64 {
    let (width, height) = header.picture_size();
    width as u64 * height as u64
}

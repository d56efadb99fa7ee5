//! Decodes progressive video into Y4M, each frame from the longest prefix that is on time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cliffless_codec::{DecodeError, Limits, claim};
use cliffless_media::y4m::Header;
use cliffless_protocol::prsb::{Governor, Stage};
use cliffless_protocol::video::{Frame, FrameAssembler};

use crate::receive::event::{OutputKind, ReceiveLog};
use crate::receive::job::ReceiveWork;
use crate::receive::picture_work::PictureWork;
use crate::receive::{ReceiveEvent, ReceiveSettings, ReceiveWarning, StreamOutput};

/// Lost frames are made up for by repeats, to keep the video's length, for an outage up to this.
const LONGEST_FILLED: Duration = Duration::from_secs(2);
const MOST_REPEATS: u64 = 120;
/// The largest frame unless the user says otherwise: 4K at 4:4:4.
const USUAL_MAX_SAMPLES: u64 = 1 << 25;
/// What the bytes heard pay for can be saved up for the longest outage.
const MOST_CREDIT: u64 = (MOST_REPEATS + 1) * USUAL_MAX_SAMPLES;
/// The oldest frame is dropped when those that wait for the decoder take more than this.
const MOST_WAITING_BYTES: usize = 64 << 20;
const FRAME_COST: usize = 128;

pub(crate) struct FrameJob {
    header: Header,
    prefix: Vec<u8>,
    work: f64,
    governor: Governor,
    release: Duration,
    due: Duration,
}

pub(crate) struct FrameResult {
    header: Header,
    /// The frame in Y4M, unless the picture does not match its header.
    decoded: Result<Option<Vec<u8>>, DecodeError>,
    release: Duration,
    due: Duration,
}

impl FrameJob {
    pub fn run(self) -> FrameResult {
        let Self { header, prefix, work, governor, release, due } = self;
        let limits = Limits { max_samples: samples(header), ..Limits::default() };
        let picture =
            governor.measure(Stage::Frame, || (cliffless_codec::decode(&prefix, &limits), work));
        FrameResult { header, decoded: picture.map(|picture| header.frame(&picture)), release, due }
    }
}

pub(super) struct FramePlayer {
    pub assembler: FrameAssembler,
    deadline: Duration,
    governor: Governor,
    max_samples: u64,
    /// The samples that may still be decoded or repeated, unless the user has given a limit.
    credit: Option<u64>,
    /// Frames go to the decoder one at a time, as each may have to repeat the last.
    is_decoding: bool,
    /// Frames that the assembler had no room for meanwhile.
    waiting: VecDeque<Frame>,
    waiting_bytes: usize,
    /// The first frame's, as Y4M cannot change it.
    header: Option<Header>,
    last: Arc<Vec<u8>>,
    /// The work that all of the last frame would have taken.
    work: f64,
    pub played: u64,
    pub repeated: u64,
}

impl FramePlayer {
    pub fn new(deadline: Duration, governor: &Governor, settings: &ReceiveSettings) -> Self {
        Self {
            assembler: FrameAssembler::new(deadline, governor.clone()),
            deadline,
            governor: governor.clone(),
            max_samples: settings.max_samples.unwrap_or(USUAL_MAX_SAMPLES),
            credit: settings.max_samples.is_none().then_some(claim::FREE_SAMPLES),
            is_decoding: false,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            header: None,
            last: Arc::default(),
            work: 0.0,
            played: 0,
            repeated: 0,
        }
    }

    pub fn is_idle(&self) -> bool {
        !self.is_decoding && !self.has_waiting()
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn poll_timeout(&self) -> Option<Duration> {
        self.assembler.poll_timeout(self.lead()).filter(|_| !self.is_decoding)
    }

    /// Moves one frame on, and says whether there was one.
    pub fn step(&mut self, now: Duration, log: &mut ReceiveLog) -> bool {
        if self.is_decoding {
            let frame =
                self.assembler.is_full().then(|| self.assembler.poll_output(now, self.lead()));
            return frame.flatten().map(|frame| self.set_aside(frame, log)).is_some();
        }
        let frame = self.pop_waiting().or_else(|| self.assembler.poll_output(now, self.lead()));
        frame.map(|frame| self.begin(frame, log)).is_some()
    }

    pub fn handle_result(&mut self, result: FrameResult, log: &mut ReceiveLog) {
        let FrameResult { header, decoded, release, due } = result;
        self.is_decoding = false;
        match decoded {
            Ok(Some(bytes)) => {
                self.header = Some(header);
                self.last = Arc::new(bytes);
                return self.play(header, OutputKind::Frame, release, due, log);
            }
            Ok(None) | Err(DecodeError::TooShort) => {}
            Err(error) => log.warn(ReceiveWarning::BadFrame(error.to_string())),
        }
        self.stand_in(release, due, log);
    }

    /// Takes a frame out of the counts.
    pub fn handle_unplayed(&mut self, kind: OutputKind) {
        self.played = self.played.saturating_sub(u64::from(kind != OutputKind::Datagram));
        self.repeated = self.repeated.saturating_sub(u64::from(kind == OutputKind::RepeatedFrame));
    }

    fn lead(&self) -> Duration {
        self.governor.lead_time(Stage::Frame, self.work)
    }

    fn set_aside(&mut self, frame: Frame, log: &mut ReceiveLog) {
        self.waiting_bytes += frame.bytes.len() + FRAME_COST;
        self.waiting.push_back(frame);
        while self.waiting_bytes > MOST_WAITING_BYTES && self.pop_waiting().is_some() {
            log.warn(ReceiveWarning::FramesTooFast);
        }
    }

    fn pop_waiting(&mut self) -> Option<Frame> {
        self.waiting
            .pop_front()
            .inspect(|frame| self.waiting_bytes -= frame.bytes.len() + FRAME_COST)
    }

    /// Fills the gap before a frame, and hands the frame to the decoder or repeats the last.
    fn begin(&mut self, frame: Frame, log: &mut ReceiveLog) {
        let Frame { skipped, heard, release, due, .. } = frame;
        self.credit = self.credit.map(|left| MOST_CREDIT.min(left + claim::samples_paid_by(heard)));
        let interval = self.header.map(|header| header.interval()).unwrap_or_default();
        let is_short = skipped <= MOST_REPEATS && interval * skipped as u32 <= LONGEST_FILLED;
        let filled =
            (0..skipped).take_while(|_| is_short && self.repeat(Duration::ZERO, due, log)).count();
        if skipped > filled as u64 {
            log.warn(ReceiveWarning::FramesLeftOut(skipped - filled as u64));
        }
        match self.job_for(&frame, log) {
            Some(job) => {
                self.is_decoding = true;
                log.start(ReceiveWork::Frame(Box::new(job)));
            }
            None => self.stand_in(release, due, log),
        }
    }

    fn job_for(&mut self, frame: &Frame, log: &mut ReceiveLog) -> Option<FrameJob> {
        let (header, prefix) = frame.bytes.split_first_chunk()?;
        let header = Header::unpack(header)?;
        if self.header.is_some_and(|first| first != header) {
            log.warn(ReceiveWarning::VideoChanged);
            return None;
        }
        if !self.pay_for(header, log) {
            return None;
        }
        let work = PictureWork::of(prefix, Stage::Frame);
        self.work = work.at(prefix.len());
        let is_hopeless = self.governor.affordable(Stage::Frame, frame.due) < work.at(0);
        if is_hopeless && (frame.is_overtaken || self.has_waiting()) && self.header.is_some() {
            log.warn(ReceiveWarning::FramesTooFast);
            self.governor.count_bypass(Stage::Frame);
            return None;
        }
        // Taking longer than the frame lasts would only make the next one late.
        let by = (frame.due - self.deadline / 10).min(self.governor.now() + header.interval());
        let length = work.fit(prefix.len(), &self.governor, Stage::Frame, by);
        Some(FrameJob {
            header,
            prefix: prefix[..length].to_vec(),
            work: work.at(length),
            governor: self.governor.clone(),
            release: frame.release,
            due: frame.due,
        })
    }

    /// Whether one more frame of this size is within the limits.
    fn pay_for(&mut self, header: Header, log: &mut ReceiveLog) -> bool {
        let samples = samples(header);
        let allowed = self.max_samples.min(self.credit.unwrap_or(u64::MAX));
        if samples > allowed {
            log.warn(ReceiveWarning::FrameTooLarge { samples, allowed });
            return false;
        }
        self.credit = self.credit.map(|left| left - samples);
        true
    }

    /// Fills the place of a frame that cannot be shown, or warns that it stays empty.
    fn stand_in(&mut self, release: Duration, due: Duration, log: &mut ReceiveLog) {
        if !self.repeat(release, due, log) {
            log.warn(ReceiveWarning::FramesLeftOut(1));
        }
    }

    /// Plays the last frame again, and says whether there is one and it was paid for.
    fn repeat(&mut self, release: Duration, due: Duration, log: &mut ReceiveLog) -> bool {
        let Some(header) = self.header.filter(|&header| self.pay_for(header, log)) else {
            return false;
        };
        self.play(header, OutputKind::RepeatedFrame, release, due, log);
        self.repeated += 1;
        true
    }

    fn play(
        &mut self,
        header: Header,
        kind: OutputKind,
        release: Duration,
        due: Duration,
        log: &mut ReceiveLog,
    ) {
        let bytes = match self.played {
            0 => Arc::new([header.line().as_bytes(), &self.last].concat()),
            _ => self.last.clone(),
        };
        self.played += 1;
        log.emit(ReceiveEvent::Stream(StreamOutput { bytes, kind, stream: 0, release, due }));
    }
}

fn samples(header: Header) -> u64 {
    let (width, height) = header.picture_size();
    width as u64 * height as u64
}

//! Runs the lanes' encoders, and weaves their bytes and the records into one stream.
//!
//! The order of chunks depends on the picture alone, never on how many bytes were asked for or
//! on which thread got ahead.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::census::Census;
use crate::chunks::{LAST_OF_LANE, chunk_size, put_record};
use crate::lane::{CodingOrder, LaneEncoder};
use crate::varint::put_varint;
use crate::{Progress, parallel};

/// With fewer bytes than this so far, a pass is too short to be worth starting threads for.
const WORTH_THREADS: usize = 8 << 10;
/// A lane gives way to one that is further behind once it has added this many bytes.
const TURN: usize = 2048;

/// Bytes that are not a lane's.
#[derive(Debug)]
pub(crate) struct SideRecord {
    pub tag: u8,
    pub bytes: Vec<u8>,
    /// It goes in once the stream is this long, or the lanes reach `by_step`.
    pub by_length: usize,
    pub by_step: usize,
}

/// A lane's state after a step that added bytes.
#[derive(Clone, Copy, Debug, Default)]
struct Checkpoint {
    step: usize,
    position: usize,
    gain: f64,
}

/// A lane's encoder, and how much of its output is in the stream.
struct Strand {
    encoder: Box<dyn LaneEncoder>,
    next_step: usize,
    gain: f64,
    marks: Vec<Checkpoint>,
    /// How many of its bytes are in the stream.
    sent: usize,
    /// The gain of those bytes.
    sent_gain: f64,
    /// Whether the length being coded for calls for another of its steps.
    is_wanted: bool,
}

impl Strand {
    fn advance(&mut self, schedule: &CodingOrder) {
        let step = self.next_step;
        self.gain += self.encoder.encode(schedule.step(step));
        self.next_step += 1;
        let mut position = self.encoder.position();
        if self.next_step == schedule.len() {
            self.encoder.finish();
            position = self.encoder.settled().len().max(position);
        }
        if self.marks.last().is_none_or(|last| position > last.position) {
            self.marks.push(Checkpoint { step, position, gain: self.gain });
        }
    }

    /// Codes until `length` bytes are settled or the lane ends.
    fn settle(&mut self, schedule: &CodingOrder, length: usize) {
        while self.next_step < schedule.len() && self.encoder.settled().len() < length {
            self.advance(schedule);
        }
    }

    /// The step that the next byte to send belongs to, if there is such a byte.
    fn due(&mut self, schedule: &CodingOrder) -> Option<usize> {
        self.settle(schedule, self.sent + 1);
        let mark = self.marks.get(self.marks.partition_point(|mark| mark.position <= self.sent));
        mark.filter(|_| self.sent < self.encoder.settled().len()).map(|mark| mark.step)
    }

    fn gain_at(&self, position: usize) -> f64 {
        let next = self.marks.partition_point(|mark| mark.position < position);
        let Some(after) = self.marks.get(next) else { return self.gain };
        let before = next.checked_sub(1).map_or(Checkpoint::default(), |index| self.marks[index]);
        let share = (position - before.position) as f64 / (after.position - before.position) as f64;
        before.gain + share * (after.gain - before.gain)
    }
}

/// The end of a lane's chunk, or of a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PieceEnd {
    pub length: usize,
    pub is_record: bool,
}

pub(crate) struct Weaver {
    schedule: CodingOrder,
    strands: Vec<Strand>,
    records: Vec<SideRecord>,
    is_chunked: bool,
    threads: usize,
    pub bytes: Vec<u8>,
    /// Prefix lengths, each with about how much squared error it has removed.
    pub gains: Vec<(usize, f64)>,
    /// Where each chunk and record ends.
    pub ends: Vec<PieceEnd>,
    /// The stream ends before the first chunk of this step.
    pub end_step: usize,
}

impl Weaver {
    pub fn new(
        header: Vec<u8>,
        schedule: CodingOrder,
        encoders: Vec<Box<dyn LaneEncoder>>,
        records: Option<Vec<SideRecord>>,
        threads: usize,
    ) -> Self {
        let strand = |encoder| Strand {
            encoder,
            next_step: 0,
            gain: 0.0,
            marks: Vec::new(),
            sent: 0,
            sent_gain: 0.0,
            is_wanted: true,
        };
        Self {
            schedule,
            strands: encoders.into_iter().map(strand).collect(),
            is_chunked: records.is_some(),
            records: records.unwrap_or_default(),
            threads,
            gains: vec![(header.len(), 0.0)],
            bytes: header,
            ends: Vec::new(),
            end_step: usize::MAX,
        }
    }

    /// Adds every lane's coefficients to a census.
    pub fn add_to(&self, census: &mut Census) {
        self.strands.iter().for_each(|strand| strand.encoder.coefficients().add_to(census));
    }

    /// Extends the stream to at least `length` bytes, or to its end.
    pub fn extend_to(&mut self, length: usize, progress: &Progress) {
        self.code_ahead(length, progress);
        while self.bytes.len() < length {
            let due = self.strands.iter_mut().map(|strand| strand.due(&self.schedule));
            let next = due.enumerate().filter_map(|(lane, step)| Some((step?, lane))).min();
            let next = next.filter(|&(step, _)| step < self.end_step);
            let step = next.map_or(usize::MAX, |(step, _)| step);
            let is_due = |record: &SideRecord| {
                self.bytes.len() >= record.by_length || step >= record.by_step
            };
            let due_record = self.records.iter().position(is_due);
            if let Some(index) = due_record {
                let record = self.records.remove(index);
                put_record(&mut self.bytes, record.tag, &record.bytes);
                self.gains.push((self.bytes.len(), self.gain()));
            } else if let Some((_, lane)) = next {
                self.send_chunk(lane);
            } else {
                break;
            }
            self.ends.push(PieceEnd { length: self.bytes.len(), is_record: due_record.is_some() });
        }
    }

    /// Has threads do the coding that weaving `length` bytes will call for, a pass at a time.
    fn code_ahead(&mut self, length: usize, progress: &Progress) {
        let schedule = &self.schedule;
        let coded =
            AtomicUsize::new(self.strands.iter().map(|strand| strand.encoder.position()).sum());
        let mut wanted: Vec<&mut Strand> = self.strands.iter_mut().collect();
        // Most of the time goes on the last few planes.
        let share = |step: usize| (step as f64 / schedule.len() as f64).powi(6);
        for end in (0..=schedule.len()).step_by(schedule.subbands) {
            let so_far = coded.load(Relaxed);
            progress.report(share(end).max(so_far as f64 / length as f64).min(1.0));
            if wanted.is_empty() {
                break;
            }
            let is_idle = wanted.iter().all(|strand| strand.next_step >= end);
            let threads = if is_idle || so_far < WORTH_THREADS { 1 } else { self.threads };
            let turn = |strand: &mut &mut Strand| {
                let before = strand.encoder.position();
                while strand.next_step < end && strand.encoder.position() < before + TURN {
                    strand.advance(schedule);
                }
                let added = strand.encoder.position().saturating_sub(before);
                // If these bytes fit, the chunk that ends them needs the lane's next step too.
                strand.is_wanted = coded.fetch_add(added, Relaxed) + added < length;
                strand.is_wanted && strand.next_step < end
            };
            parallel::in_turns(threads, &mut wanted, |strand| strand.next_step, turn);
            wanted.retain(|strand| strand.is_wanted);
        }
    }

    fn gain(&self) -> f64 {
        self.strands.iter().map(|strand| strand.sent_gain).sum()
    }

    fn send_chunk(&mut self, lane: usize) {
        let (size, before) = (chunk_size(self.strands.len(), self.strands[lane].sent), self.gain());
        let strand = &mut self.strands[lane];
        strand.settle(&self.schedule, strand.sent + size);
        let rest = &strand.encoder.settled()[strand.sent..];
        let chunk = &rest[..size.min(rest.len())];
        if self.is_chunked && chunk.len() == size {
            self.bytes.push(lane as u8);
        } else if self.is_chunked {
            self.bytes.push(LAST_OF_LANE + lane as u8);
            put_varint(&mut self.bytes, chunk.len() as u64);
        }
        let (start, end) = (self.bytes.len(), strand.sent + chunk.len());
        self.bytes.extend_from_slice(chunk);
        let marks =
            &strand.marks[strand.marks.partition_point(|mark| mark.position <= strand.sent)..];
        let within = marks.iter().map(|mark| mark.position).take_while(|&position| position < end);
        for position in within.chain([end]) {
            self.gains.push((
                start + position - strand.sent,
                before + strand.gain_at(position) - strand.sent_gain,
            ));
        }
        (strand.sent, strand.sent_gain) = (end, strand.gain_at(end));
    }
}

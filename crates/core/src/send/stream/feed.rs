//! One stream's input under the sliding-window code: its datagrams, and when each is to enter.
//!
//! Datagrams are carried as they come. From a file or a pipe, transport packets are gathered into
//! datagrams, which follow the stream's own clock.

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use cliffless_media::ts::{Aligner, Pace, Piece, TsPacket};
use cliffless_media::y4m;
use cliffless_protocol::sliding::Marks;
use cliffless_protocol::stream::MAX_DATAGRAM;

use super::clock::{StreamClock, packet_time};
use super::ranking::Ranking;
use super::{MOST_JUNK, PIECE};
use crate::send::error::StreamInputError;
use crate::send::settings::StreamInput;

/// Transport packets share a datagram only if they are this close on their own clock.
const SAME_MOMENT: Duration = Duration::from_millis(10);
/// A file or pipe is read on when no more datagrams than this wait, so that it never runs dry.
const READ_AHEAD: usize = 64;

/// A datagram that has yet to enter the code.
pub struct Entry {
    pub bytes: Vec<u8>,
    pub marks: Marks,
    /// It may enter from this time on, if the link has room for it...
    pub earliest: Duration,
    /// ...and enters at this time in any case. Without a clock of its own, a file or pipe can wait.
    pub latest: Option<Duration>,
}

/// Transport packets that are to be one datagram.
#[derive(Default)]
struct Gathering {
    bytes: Vec<u8>,
    /// The time of the first on the stream's own clock, unless it has none.
    time: Option<Duration>,
}

pub struct Feed {
    input: StreamInput,
    /// When the first bytes came.
    began: Option<Duration>,
    ranking: Ranking,
    aligner: Aligner,
    pace: Pace,
    gathering: Gathering,
    entries: VecDeque<Entry>,
    has_had_entries: bool,
    /// Bytes that were dropped, and have not been warned of.
    junk_bytes: u64,
    pub is_open: bool,
}

impl Feed {
    pub fn new(input: StreamInput) -> Self {
        Self {
            input,
            began: None,
            ranking: Ranking::default(),
            aligner: Aligner::default(),
            pace: Pace::default(),
            gathering: Gathering::default(),
            entries: VecDeque::new(),
            has_had_entries: false,
            junk_bytes: 0,
            is_open: true,
        }
    }

    pub fn wants_bytes(&self) -> bool {
        self.is_open && self.entries.len() <= READ_AHEAD
    }

    pub fn is_done(&self) -> bool {
        !self.is_open && self.entries.is_empty()
    }

    pub fn handle_bytes(
        &mut self,
        now: Duration,
        bytes: &[u8],
        is_datagram: bool,
    ) -> Result<(), StreamInputError> {
        if self.began.is_none() && bytes.starts_with(y4m::MAGIC) {
            return Err(StreamInputError::VideoWithDelay);
        }
        self.began.get_or_insert(now);
        if is_datagram {
            self.take_datagram(now, bytes);
            return Ok(());
        }
        let mut aligner = mem::take(&mut self.aligner);
        for piece in bytes.chunks(PIECE) {
            aligner.push(piece, false, |piece| self.take(now, piece));
        }
        // Nothing live waits for proof that it is a transport stream.
        if self.input == StreamInput::Live {
            aligner.flush(|piece| self.take(now, piece));
        }
        self.aligner = aligner;
        self.end_gathering(now);
        self.check_format(MOST_JUNK)
    }

    /// The input has ended.
    pub fn finish(&mut self, now: Duration) -> Result<(), StreamInputError> {
        self.is_open = false;
        let mut aligner = mem::take(&mut self.aligner);
        aligner.flush(|piece| self.take(now, piece));
        self.junk_bytes += aligner.unfinished() as u64;
        self.check_format(0)
    }

    /// Takes no more, and forgets what has yet to enter.
    pub fn stop(&mut self) {
        self.is_open = false;
        self.entries.clear();
    }

    /// The bytes that were dropped since the last call. Nothing but junk is an error instead.
    pub fn take_junk(&mut self) -> u64 {
        if self.has_had_entries { mem::take(&mut self.junk_bytes) } else { 0 }
    }

    /// When the next datagram enters. `has_room` says that the link could take it soon.
    pub fn poll_timeout(&self, has_room: bool) -> Option<Duration> {
        let next = self.entries.front()?;
        if has_room { Some(next.earliest) } else { next.latest }
    }

    pub fn poll_entry(&mut self, now: Duration, has_room: bool) -> Option<Entry> {
        self.poll_timeout(has_room).filter(|&due| due <= now)?;
        self.entries.pop_front()
    }

    fn check_format(&self, most_junk: u64) -> Result<(), StreamInputError> {
        let is_all_junk = !self.has_had_entries && self.junk_bytes > most_junk;
        if is_all_junk { Err(StreamInputError::UnknownFormat) } else { Ok(()) }
    }

    fn take(&mut self, now: Duration, piece: Piece<'_>) {
        match piece {
            Piece::Packet(packet) => {
                let time = self.stream_time(TsPacket(packet));
                let is_later = time > self.gathering.time.map(|first| first + SAME_MOMENT);
                if is_later || self.gathering.bytes.len() == PIECE {
                    self.end_gathering(now);
                }
                if self.gathering.bytes.is_empty() {
                    self.gathering.time = time;
                }
                self.gathering.bytes.extend_from_slice(packet);
            }
            // A serial port or a TCP connection may bring anything.
            Piece::Other(bytes) if self.input == StreamInput::Live => {
                self.end_gathering(now);
                self.take_datagram(now, bytes);
            }
            Piece::Other(bytes) | Piece::Broken(bytes) => self.junk_bytes += bytes.len() as u64,
        }
    }

    /// A packet's time on the stream's own clock, unless that has yet to tick.
    fn stream_time(&mut self, packet: TsPacket<'_>) -> Option<Duration> {
        Some(packet_time(self.input, &mut self.pace, packet)).filter(|time| !time.is_zero())
    }

    fn take_datagram(&mut self, now: Duration, bytes: &[u8]) {
        if bytes.len() > MAX_DATAGRAM {
            self.junk_bytes += bytes.len() as u64;
            return;
        }
        let marks = self.ranking.of_datagram(bytes);
        self.queue(now, bytes.to_vec(), marks, None);
    }

    fn end_gathering(&mut self, now: Duration) {
        let Gathering { bytes, time } = mem::take(&mut self.gathering);
        if !bytes.is_empty() {
            let marks = self.ranking.of_packets(&bytes);
            self.queue(now, bytes, marks, time);
        }
    }

    fn queue(&mut self, now: Duration, bytes: Vec<u8>, marks: Marks, time: Option<Duration>) {
        let clock = StreamClock { input: self.input, began: self.began.unwrap_or(now) };
        let earliest = clock.entry_time(now, time.unwrap_or_default());
        let latest = match self.input {
            StreamInput::Live => Some(now),
            _ => time.map(|time| earliest.max(clock.began + time)),
        };
        self.has_had_entries = true;
        self.entries.push_back(Entry { bytes, marks, earliest, latest });
    }
}

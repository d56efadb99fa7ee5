//! Gathers a stream's units into windows, and turns each window into packets.

use std::ops::Range;
use std::time::Duration;

use cliffless_fec::rs::{self, MAX_SHARDS};

use super::format::{
    CELL_UNIT, Form, HEADER, MAX_PIECE, OLDEST, PIECE_HEAD, POSITIONS, SHARD_CHECK_BYTES,
    StreamHeader, Unit, WindowLength,
};
use super::parity::{Need, ParityBudget};
use super::{CELL, CLASSES, MAX_DATAGRAM};
use crate::wire::{COMPACT_IDS, Framing, Id, Kind, MAX_PACKET_SIZE};

const LONGEST_WINDOW: Duration = Duration::from_secs(30);
const MOST_OVERHEAD: f64 = 10.0;
/// A block of each class leaves room in its code for this many times the average parity.
const PARITY_ROOM: [f64; CLASSES] = [4.0, 2.0, 1.0];
/// The scale on which packets are placed in their window's order.
const ORDER_SCALE: usize = 1 << 16;
/// Packets shrink until a block has nearly this many, since a longer code is a stronger one...
const AMPLE_BLOCK: usize = 32;
/// ...or until their headers take this part of the overhead.
const HEADERS_PART: f64 = 1.0 / 6.0;

/// How a live stream is cut into packets and protected.
#[derive(Clone, Debug)]
pub struct StreamSettings {
    /// The envelope of the packets.
    pub framing: Framing,
    /// The largest packet on the link.
    pub packet_size: usize,
    /// Whether every packet must have that size, as under an inner code.
    pub fixed_size: bool,
    /// What the link may carry beyond the stream's own bytes, as a share of them, headers included.
    pub overhead: f64,
    /// The longest that a unit waits for others to be coded with.
    pub window: Duration,
    /// Essential packets, and then key frames, are made to survive this before the rest gets parity.
    pub expected_loss: f64,
}

/// Which of the [`StreamSettings`] is out of range.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum StreamSettingsError {
    /// The packet is too small for a unit, or too large for a datagram.
    #[error("a stream needs packets of {least} to {MAX_PACKET_SIZE} bytes, not {size}")]
    PacketSize {
        /// The size asked for.
        size: usize,
        /// The smallest size that would do.
        least: usize,
    },
    /// The window is too short or too long.
    #[error("a stream's window is from 1 ms to 30 s, not {0:?}")]
    Window(Duration),
    /// The overhead is negative or too large.
    #[error("a stream's overhead is from 0% to 1000%, not {}%", .0 * 100.0)]
    Overhead(f64),
}

/// Refuses an overhead that no stream can have, under either code.
pub fn check_overhead(overhead: f64) -> Result<(), StreamSettingsError> {
    if !(0.0..=MOST_OVERHEAD).contains(&overhead) {
        return Err(StreamSettingsError::Overhead(overhead));
    }
    Ok(())
}

/// Totals since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StreamTotals {
    /// Windows that have closed.
    pub windows: u64,
    /// The bytes that the source gave in them.
    pub source_bytes: u64,
    /// The bytes of their packets.
    pub link_bytes: u64,
    /// Their data packets, by class.
    pub data_packets: [u64; CLASSES],
    /// Their parity packets, by class.
    pub parity_packets: [u64; CLASSES],
}

/// A unit in the open window.
#[derive(Debug)]
struct Waiting {
    form: Form,
    at: Duration,
    position: u16,
    bytes: Range<usize>,
}

impl Waiting {
    fn size(&self) -> usize {
        if self.form == Form::Cell { CELL_UNIT } else { PIECE_HEAD + self.bytes.len() }
    }
}

/// One class's part of the open window.
#[derive(Debug, Default)]
struct Gathered {
    units: Vec<Waiting>,
    /// How many full-size shards they take.
    shards: usize,
    /// The bytes left in the last of those.
    room: usize,
}

/// The sending end of a stream.
#[derive(Debug)]
pub struct StreamTransmitter {
    settings: StreamSettings,
    id: Id,
    /// The bytes of a full-size shard that hold units.
    capacity: usize,
    parity_budget: ParityBudget,
    /// When the first window closed, from which stamps count.
    start: Option<Duration>,
    /// When the open window took its first unit.
    opened: Option<Duration>,
    position: u16,
    /// The bytes of the open window's units, back to back.
    bytes: Vec<u8>,
    classes: [Gathered; CLASSES],
    /// Packets that wait for [`Self::poll_transmit`].
    ready: Vec<Vec<u8>>,
    sent: StreamTotals,
}

impl StreamTransmitter {
    /// A transmitter with no window open.
    pub fn new(settings: StreamSettings, id: Id) -> Result<Self, StreamSettingsError> {
        let fixed = settings.framing.overhead() + HEADER + SHARD_CHECK_BYTES;
        let (size, least) = (settings.packet_size, fixed + 2 * PIECE_HEAD);
        if !(least..=MAX_PACKET_SIZE).contains(&size) {
            return Err(StreamSettingsError::PacketSize { size, least });
        }
        if !(Duration::from_millis(1)..=LONGEST_WINDOW).contains(&settings.window) {
            return Err(StreamSettingsError::Window(settings.window));
        }
        check_overhead(settings.overhead)?;
        let framing = &settings.framing;
        Ok(Self {
            id: if framing.has_short_ids() {
                Id(id.0 % COMPACT_IDS)
            } else {
                framing.id_on_link(id)
            },
            capacity: (size - fixed).min(PIECE_HEAD + MAX_PIECE),
            parity_budget: ParityBudget::new(settings.overhead, settings.expected_loss),
            settings,
            start: None,
            opened: None,
            position: 0,
            bytes: Vec::new(),
            classes: Default::default(),
            ready: Vec::new(),
            sent: StreamTotals::default(),
        })
    }

    /// What has been made into packets so far.
    pub fn sent(&self) -> StreamTotals {
        self.sent
    }

    /// Takes a transport packet. If packets are too small to hold one, it goes in pieces.
    ///
    /// # Panics
    /// If there is no such class.
    pub fn push_cell(&mut self, now: Duration, cell: &[u8; CELL], class: usize) {
        if self.capacity >= CELL_UNIT {
            self.push(now, Form::Cell, cell, class);
        } else {
            self.push_pieces(now, cell, class);
        }
    }

    /// Takes any other datagram, which comes out whole or not at all.
    ///
    /// # Panics
    /// If it is longer than [`MAX_DATAGRAM`].
    pub fn push_datagram(&mut self, now: Duration, datagram: &[u8]) {
        assert!(datagram.len() <= MAX_DATAGRAM);
        self.push_pieces(now, datagram, CLASSES - 1);
    }

    /// When the open window closes.
    pub fn poll_timeout(&self) -> Option<Duration> {
        self.opened.map(|opened| opened + self.settings.window)
    }

    /// The packets of every window that has closed by now.
    pub fn poll_transmit(&mut self, now: Duration) -> Vec<Vec<u8>> {
        if self.poll_timeout().is_some_and(|closes| closes <= now) {
            self.close(now);
        }
        std::mem::take(&mut self.ready)
    }

    /// Closes the open window early, as at the end of the input.
    pub fn close(&mut self, now: Duration) {
        let Some(now) = self.poll_timeout().map(|closes| closes.min(now)) else { return };
        let start = *self.start.get_or_insert(now);
        let header = StreamHeader {
            id: self.id,
            window: self.sent.windows as u16,
            stamp: now.saturating_sub(start).as_millis() as u16,
            class: 0,
            length: WindowLength::at_least(self.settings.window),
            k: 0,
            index: 0,
        };
        let headers = [0, 1, 2].map(|class| StreamHeader { class, ..header });
        let mut blocks = headers.map(|header| self.data_shards(now, header));
        let needs = [0, 1, 2].map(|class| self.need(class, &blocks[class]));
        let parity = self.parity_budget.spend(now, needs);
        let mut order = Vec::new();
        for (class, shards) in blocks.iter_mut().enumerate() {
            add_parity(shards, parity[class]);
            let spread = |index: usize| (2 * index + 1) * ORDER_SCALE / shards.len();
            order.extend((0..shards.len()).map(|index| (spread(index), class, index)));
            self.sent.data_packets[class] += needs[class].k as u64;
            self.sent.parity_packets[class] += parity[class] as u64;
        }
        // Each block is spread over the whole window's packets, so that a burst takes a part of each.
        order.sort_unstable();
        for (_, class, index) in order {
            let header =
                StreamHeader { k: needs[class].k as u8, index: index as u8, ..headers[class] };
            let shard = &blocks[class][index];
            let mut packet = Vec::new();
            let parts = [&header.write(shard.len()), &shard[..]];
            self.settings.framing.seal(Kind::Stream, self.id, &parts, &mut packet);
            self.sent.link_bytes += packet.len() as u64;
            self.ready.push(packet);
        }
        self.sent.windows += 1;
        self.sent.source_bytes += self.bytes.len() as u64;
        self.bytes.clear();
        self.classes = Default::default();
        self.opened = None;
    }

    fn push_pieces(&mut self, now: Duration, datagram: &[u8], class: usize) {
        let count = datagram.len().div_ceil(self.capacity - PIECE_HEAD).max(1);
        for n in 0..count {
            let piece = &datagram[n * datagram.len() / count..(n + 1) * datagram.len() / count];
            self.push(now, Form::Piece { first: n == 0, last: n + 1 == count }, piece, class);
        }
    }

    fn push(&mut self, now: Duration, form: Form, bytes: &[u8], class: usize) {
        let most_shards = MAX_SHARDS as f64 / (1.0 + PARITY_ROOM[class] * self.settings.overhead);
        let units: usize = self.classes.iter().map(|gathered| gathered.units.len()).sum();
        let is_full = self.classes[class].shards >= most_shards as usize
            || units + 1 >= usize::from(POSITIONS / 2);
        if is_full || self.poll_timeout().is_some_and(|closes| closes <= now) {
            self.close(now);
        }
        self.opened.get_or_insert(now);
        let range = self.bytes.len()..self.bytes.len() + bytes.len();
        self.bytes.extend_from_slice(bytes);
        let unit = Waiting { form, at: now, position: self.position, bytes: range };
        self.position = (self.position + 1) % POSITIONS;
        let gathered = &mut self.classes[class];
        if unit.size() > gathered.room {
            gathered.shards += 1;
            gathered.room = self.capacity;
        }
        gathered.room -= unit.size();
        gathered.units.push(unit);
    }

    fn data_shards(&self, now: Duration, header: StreamHeader) -> Vec<Vec<u8>> {
        let units = &self.classes[usize::from(header.class)].units;
        let capacity = self.even_capacity(units);
        let shard = |(index, units): (usize, &[Waiting])| {
            let mut shard = Vec::with_capacity(SHARD_CHECK_BYTES + capacity);
            shard.extend([0; SHARD_CHECK_BYTES]);
            for &Waiting { form, at, position, ref bytes } in units {
                let age = now.saturating_sub(at).div_duration_f32(header.length.time());
                let age = OLDEST.min((age * f32::from(OLDEST)).round() as u16);
                Unit { form, age, position, bytes: &self.bytes[bytes.clone()] }.write(&mut shard);
            }
            if self.settings.fixed_size {
                shard.resize(
                    self.settings.packet_size - self.settings.framing.overhead() - HEADER,
                    0,
                );
            }
            let check = StreamHeader { index: index as u8, ..header }
                .shard_check(&shard[SHARD_CHECK_BYTES..]);
            shard[..SHARD_CHECK_BYTES].copy_from_slice(&check);
            shard
        };
        pack(units, capacity).enumerate().map(shard).collect()
    }

    /// The size of a block's shards: as even as they can be, since parity is as long as the longest.
    fn even_capacity(&self, units: &[Waiting]) -> usize {
        if self.settings.fixed_size {
            return self.capacity;
        }
        let headers = self.settings.framing.overhead() + HEADER + SHARD_CHECK_BYTES;
        let thrifty = (headers as f64 / HEADERS_PART / self.settings.overhead) as usize;
        let total: usize = units.iter().map(Waiting::size).sum();
        let largest = units.iter().map(Waiting::size).max().unwrap_or(0);
        let mut enough = (total / AMPLE_BLOCK + largest).max(thrifty).clamp(largest, self.capacity);
        let shards = pack(units, enough).count();
        let mut least = largest;
        while least < enough {
            let middle = least.midpoint(enough);
            if pack(units, middle).count() <= shards {
                enough = middle;
            } else {
                least = middle + 1;
            }
        }
        enough
    }

    fn need(&self, class: usize, shards: &[Vec<u8>]) -> Need {
        let sizes =
            shards.iter().map(|shard| self.settings.framing.overhead() + HEADER + shard.len());
        Need {
            k: shards.len(),
            source_bytes: self.classes[class].units.iter().map(|unit| unit.bytes.len()).sum(),
            data_bytes: sizes.clone().sum(),
            parity_packet_size: sizes.max().unwrap_or(0),
        }
    }
}

/// Cuts units into runs of at most `capacity` bytes, which no single one exceeds.
fn pack(mut units: &[Waiting], capacity: usize) -> impl Iterator<Item = &[Waiting]> {
    std::iter::from_fn(move || {
        let mut filled = 0;
        let overflows = |unit: &Waiting| {
            filled += unit.size();
            filled > capacity
        };
        let count = units.iter().position(overflows).unwrap_or(units.len());
        units.split_off(..count).filter(|run| !run.is_empty())
    })
}

/// Data shards are coded as if padded with zeros, and sent without them.
fn add_parity(shards: &mut Vec<Vec<u8>>, count: usize) {
    let lengths: Vec<usize> = shards.iter().map(Vec::len).collect();
    let (k, longest) = (lengths.len(), lengths.iter().copied().max().unwrap_or(0));
    shards.resize(k + count, Vec::new());
    shards.iter_mut().for_each(|shard| shard.resize(longest, 0));
    let mut rows = (0..=u8::MAX).zip(shards.iter_mut().map(Vec::as_mut_slice));
    let known: Vec<_> = rows.by_ref().take(k).map(|(index, row)| (index, &*row)).collect();
    rs::interpolate(&known, &mut rows.collect::<Vec<_>>());
    shards.iter_mut().zip(lengths).for_each(|(shard, length)| shard.truncate(length));
}

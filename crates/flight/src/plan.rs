//! From coded bytes to packets, under a static profile.

use cliffless_wire::SendError;
use cliffless_wire::envelope::{Framing, Id};
use cliffless_wire::group::{Geometry, Level, LevelLayout, ProfileView, ShardEncoder};
use cliffless_wire::manifest::{MAX_NAME, payload_check};
use cliffless_wire::object::{Content, Object};

use crate::{Error, profiles};

/// The most levels that a profile may come to. One that is wider than 256 bytes counts as several.
const MOST_LEVELS: usize = 64;

/// The shape of every transmission on a link. Each field is a flag of `cliffless send`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// `--packet-size`: a packet's bytes, without any AX.25 or KISS around it.
    pub packet_size: usize,
    /// `--packets`: the budget of each picture, with headers and parity.
    pub packets: usize,
    /// `--header` and `--key-file`.
    pub framing: Framing,
    /// `--profile`.
    pub profile: ProfileView<'a>,
    /// `--repair`: whether packets will follow the budget. It matters only past 255 packets.
    pub will_repair: bool,
}

impl Settings<'_> {
    /// With the full header and the `general` profile.
    pub const fn new(packet_size: usize, packets: usize) -> Self {
        let (framing, profile) = (Framing::FULL, profiles::GENERAL);
        Self { packet_size, packets, framing, profile, will_repair: false }
    }
}

/// Bytes of which any prefix is useful.
#[derive(Clone, Copy, Debug)]
pub struct Coded<'a> {
    pub(crate) content: Content,
    pub(crate) bytes: &'a [u8],
    /// A shorter prefix is of no use.
    pub(crate) shortest: usize,
}

impl<'a> Coded<'a> {
    /// A caller's own bytes, the most important first. If they all fit, a receiver checks its copy.
    pub fn payload(bytes: &'a [u8]) -> Self {
        Self { content: Content::Payload, bytes, shortest: bytes.len().min(1) }
    }

    /// The bytes. Those of a whole picture are a `.clf` file without its magic.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

/// A profile, scaled to a link's packets.
#[derive(Clone, Debug)]
pub struct Plan {
    framing: Framing,
    geometry: Geometry,
    packet_size: usize,
    levels: [Level; MOST_LEVELS],
    level_count: usize,
    capacity: usize,
}

impl Plan {
    /// Checks the settings.
    pub fn new(settings: &Settings<'_>) -> Result<Self, Error> {
        let Settings { packet_size, packets, ref framing, profile, will_repair } = *settings;
        let geometry = Geometry::new(framing, packet_size, packets, will_repair)?;
        profile.check().map_err(|_| Error::Profile)?;
        let (mut levels, mut level_count) = ([Level { k: 0, rows: 0 }; MOST_LEVELS], 0);
        for level in profile.scaled(geometry.rows(), geometry.group_size()) {
            *levels.get_mut(level_count).ok_or(Error::Profile)? = level;
            level_count += 1;
        }
        let capacity = LevelLayout::new(geometry, &levels[..level_count])?.capacity();
        Ok(Self { framing: framing.clone(), geometry, packet_size, levels, level_count, capacity })
    }

    /// The bytes that the packets hold beside their parity, and so the buffer that a picture needs.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The packets of as much of `coded` as fits. Each transmission needs an id of its own.
    ///
    /// A picture's name has no extension. A name that would take over a quarter of the capacity is
    /// left out.
    pub fn packets<'a>(
        &'a self,
        id: Id,
        name: &'a str,
        coded: Coded<'a>,
    ) -> Result<Packets<'a>, Error> {
        if name.len() > MAX_NAME {
            return Err(Error::Setting);
        }
        let Coded { content, mut bytes, shortest } = coded;
        let mut check = None;
        if content != Content::Payload {
            // Otherwise the size of the caller's buffer could show in the packets.
            bytes = &bytes[..bytes.len().min(self.capacity)];
        } else if bytes.len() <= self.capacity {
            check = Some(payload_check(bytes));
        }
        let (object, levels) = (Object { content, name, bytes, check }, self.levels());
        let shards = ShardEncoder::new(id, self.framing.clone(), self.geometry, levels, &object)?;
        if shards.source_bytes() < shortest {
            return Err(Error::BudgetTooSmall);
        }
        Ok(Packets { shards, packet_size: self.packet_size })
    }

    fn levels(&self) -> &[Level] {
        &self.levels[..self.level_count]
    }
}

/// One transmission. It keeps no packets, and makes each when it is asked for.
#[derive(Clone, Debug)]
pub struct Packets<'a> {
    shards: ShardEncoder<'a>,
    packet_size: usize,
}

impl Packets<'_> {
    /// How many of the coded bytes are sent. The rest do not fit.
    pub fn bytes_sent(&self) -> usize {
        self.shards.source_bytes()
    }

    /// Makes a packet at the start of `buffer`. They are numbered from 0.
    ///
    /// Those past the budget are repair, and after 255 for each group of the budget they repeat.
    pub fn write<'b>(&self, number: u32, buffer: &'b mut [u8]) -> Result<&'b [u8], Error> {
        let buffer = buffer.get_mut(..self.packet_size).ok_or(Error::BufferTooSmall)?;
        Ok(self.shards.write_packet(number.into(), buffer))
    }
}

impl From<SendError> for Error {
    fn from(error: SendError) -> Self {
        match error {
            SendError::PacketSize { .. } => Self::PacketSize,
            SendError::BudgetTooSmall => Self::BudgetTooSmall,
            SendError::PlanDoesNotFit => Self::Profile,
            _ => Self::TooManyPackets,
        }
    }
}

//! The header of a live stream's packet. Widths are in bits.
//!
//! ```text
//! window(16) stamp(16) class(2) length(6) k(8) index(8) check(16) shard
//! ```

use core::time::Duration;

use crate::InlineBytes;
use crate::crc::{crc16, crc16_causes, crc32c};
use crate::envelope::{Id, Packet};
use crate::rs::MAX_SHARDS;

/// How many classes of importance a stream has. Class 0 is the most important.
pub const CLASSES: usize = 3;
/// The bytes of the check that begins each data shard.
pub const SHARD_CHECK_BYTES: usize = 4;
const LENGTH_BITS: u32 = 6;
const MAX_LENGTH_CODE: u8 = (1 << LENGTH_BITS) - 1;
/// The header without its own check.
const FIELD_BYTES: usize = 7;
/// What that check covers: the id, the shard's length and the fields.
const COVERED_BYTES: usize = 4 + 2 + FIELD_BYTES;

/// The longest that a window stays open, in six bits. It doubles every four steps, from 4 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowLength(u8);

impl WindowLength {
    /// The shortest length that covers `time`, or else the longest that there is.
    pub fn at_least(time: Duration) -> Self {
        let mut lengths = (0..=MAX_LENGTH_CODE).map(Self);
        lengths.find(|length| length.time() >= time).unwrap_or(Self(MAX_LENGTH_CODE))
    }

    /// The length as a time.
    #[inline]
    pub fn time(self) -> Duration {
        Duration::from_millis(u64::from(4 + self.0 % 4) << (self.0 / 4))
    }
}

/// Where a shard belongs in a live stream. A window and a class name one Reed-Solomon block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StreamHeader {
    /// The stream's id, which travels in the envelope.
    pub id: Id,
    /// Counts the stream's windows, and wraps.
    pub window: u16,
    /// When the window closed, in milliseconds on the sender's clock.
    pub stamp: u16,
    /// The block's importance, below [`CLASSES`].
    pub class: u8,
    /// The longest that the window could have stayed open.
    pub length: WindowLength,
    /// How many data shards the block has.
    pub k: u8,
    /// The shard's index in the block. It is parity from `k` on.
    pub index: u8,
}

impl StreamHeader {
    /// The bytes that the header takes.
    pub const BYTES: usize = FIELD_BYTES + 2;

    /// The header as it is sent, before a shard of `shard_length` bytes.
    ///
    /// Its check also covers the id and that length, so it can vouch for a damaged packet's place.
    pub fn write(&self, shard_length: usize) -> [u8; Self::BYTES] {
        let mut fields = InlineBytes::<FIELD_BYTES>::EMPTY;
        fields.push(&self.window.to_be_bytes());
        fields.push(&self.stamp.to_be_bytes());
        fields.push(&[self.class << LENGTH_BITS | self.length.0, self.k, self.index]);

        let check = header_check(self.id, shard_length, &fields);
        let mut header = [0; Self::BYTES];
        header[..FIELD_BYTES].copy_from_slice(&fields);
        header[FIELD_BYTES..].copy_from_slice(&check.to_be_bytes());
        header
    }

    /// The one length of shard for which the check in `header` holds.
    pub fn claimed_shard_length(id: Id, header: &[u8; Self::BYTES]) -> usize {
        let [fields @ .., high, low] = *header;
        let difference = u16::from_be_bytes([high, low]) ^ header_check(id, 0, &fields);
        // A CRC is linear, so each wrong bit has its own share in the length.
        const CAUSES: [u16; 16] = crc16_causes(FIELD_BYTES);
        let share = |bit: usize| (difference >> bit & 1) * CAUSES[bit];
        (0..CAUSES.len()).fold(0, |length, bit| length ^ share(bit)).into()
    }

    /// Splits a packet into its header and its shard, unless the header is damaged or impossible.
    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, &'a [u8])> {
        let (bytes, shard) = packet.body.split_first_chunk::<{ Self::BYTES }>()?;
        let (&window, rest) = bytes.split_first_chunk()?;
        let (&stamp, rest) = rest.split_first_chunk()?;
        let &[class_and_length, k, index] = rest.first_chunk()?;
        let header = Self {
            id: packet.id,
            window: u16::from_be_bytes(window),
            stamp: u16::from_be_bytes(stamp),
            class: class_and_length >> LENGTH_BITS,
            length: WindowLength(class_and_length & MAX_LENGTH_CODE),
            k,
            index,
        };
        let is_possible =
            k > 0 && usize::from(header.class) < CLASSES && usize::from(index) < MAX_SHARDS;
        (is_possible && header.write(shard.len()) == *bytes).then_some((header, shard))
    }

    /// What a data shard with these `units` begins with. It ignores the zeros that pad them.
    ///
    /// Repair rebuilds it with the rest of the shard, which proves the repair.
    pub fn shard_check(&self, units: &[u8]) -> [u8; SHARD_CHECK_BYTES] {
        let end = units.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let [high, low] = self.window.to_be_bytes();
        let place = u32::from_be_bytes([high, low, self.class, self.index]);
        (crc32c(&units[..end]) ^ self.id.0 ^ place).to_be_bytes()
    }

    /// Whether `shard` is an intact data shard for this header's place.
    pub fn vouches_for(&self, shard: &[u8]) -> bool {
        shard.split_first_chunk().is_some_and(|(check, units)| self.shard_check(units) == *check)
    }
}

#[inline]
fn header_check(id: Id, shard_length: usize, fields: &[u8]) -> u16 {
    let mut covered = InlineBytes::<COVERED_BYTES>::EMPTY;
    covered.push(&id.0.to_be_bytes());
    covered.push(&(shard_length as u16).to_be_bytes());
    covered.push(fields);
    crc16(&covered)
}

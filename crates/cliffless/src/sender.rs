//! The library's sending end.

use std::fmt;

use cliffless_channel::Channel;
use cliffless_codec::{self as codec, Options};
use cliffless_core::source::{DEFAULT_DOUBT, Goal, Source, SourceError};
use cliffless_plan::Protection;
use cliffless_protocol::wire::{Framing, Id};

use crate::{Error, Picture};

/// What to spend on a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// This many packets, with headers and parity.
    Packets(usize),
    /// This PSNR in dB, with parity for a 99% chance that all of it arrives.
    Psnr(f64),
    /// Every sample exactly, with parity for a 99% chance that all of it arrives.
    Lossless,
}

/// How much processor time to spend for quality, at both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// For video, and for slow processors.
    Fast,
    /// For most links.
    #[default]
    Normal,
    /// For links so slow that every byte counts.
    Best,
}

/// Codes pictures, and protects them for a channel.
#[derive(Clone)]
pub struct Sender {
    protection: Protection,
    channel: Channel,
    effort: Effort,
}

impl Sender {
    /// A sender of packets of exactly `packet_size` bytes, with the daemon's defaults. A size that
    /// cannot be used is reported by [`encode`](Self::encode).
    pub fn new(packet_size: usize) -> Self {
        let plain = Protection::new(Framing::FULL, packet_size);
        let protection = Protection { doubt: DEFAULT_DOUBT, repair: true, ..plain };
        Self { protection, channel: Channel::default(), effort: Effort::default() }
    }

    /// Plans for a channel, written as for `--expect`: `gilbert:loss=10%,burst=8`, for one. A `trace`
    /// or `histogram` reads the file that it names.
    pub fn with_channel(self, channel: &str) -> Result<Self, Error> {
        Ok(Self { channel: channel.parse().map_err(Error::new)?, ..self })
    }

    /// Spends more or less processor time on each picture.
    #[must_use]
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Authenticates every packet. Nothing is encrypted.
    #[must_use]
    pub fn with_key(mut self, key: [u8; 32]) -> Self {
        self.protection.framing = Framing::keyed(key.into());
        self
    }

    /// Codes a picture and plans its packets, under a fresh random id.
    ///
    /// `name` has no extension, and may be empty. It is left out if it would crowd out the picture.
    pub fn encode(
        &self,
        picture: &Picture,
        name: &str,
        budget: Budget,
    ) -> Result<Transmission, Error> {
        let goal = match budget {
            Budget::Packets(packets) => Goal::Packets(packets),
            Budget::Psnr(psnr) => Goal::Psnr(psnr),
            Budget::Lossless => Goal::Lossless,
        };
        let coded = self.transmit(picture, name, goal).map_err(Error::new)?;
        Ok(Transmission { next_repair: coded.geometry().packets() as u64, coded })
    }

    fn transmit(
        &self,
        picture: &Picture,
        name: &str,
        goal: Goal,
    ) -> Result<cliffless_protocol::ObjectTransmitter, SourceError> {
        let Self { protection, channel, effort } = self;
        let effort = match effort {
            Effort::Fast => codec::Effort::Fast,
            Effort::Normal => codec::Effort::Normal,
            Effort::Best => codec::Effort::Best,
        };
        let options = Options { effort, stop: goal.stop(protection)?, ..Options::default() };
        let source = Source::picture(name, &picture.0, &options)?;
        let mut expect =
            |packets, groups| channel.arrivals(packets, groups, protection.packet_size);
        let planned =
            protection.plan(&source.object(), &source.curve, goal.budget(), &mut expect)?;
        Ok(source.transmit(Id(rand::random()), &protection.framing, &planned)?)
    }
}

impl fmt::Debug for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("packet_size", &self.protection.packet_size)
            .field("channel", &self.channel)
            .field("effort", &self.effort)
            .finish_non_exhaustive()
    }
}

/// One picture, ready to send.
pub struct Transmission {
    coded: cliffless_protocol::ObjectTransmitter,
    next_repair: u64,
}

impl Transmission {
    /// What the receiver gives as [`Delivery::id`](crate::Delivery::id).
    pub fn id(&self) -> u32 {
        self.coded.id().0
    }

    /// The packets of the budget, in the order in which to send them. Each call gives the same.
    pub fn packets(&mut self) -> impl ExactSizeIterator<Item = Vec<u8>> {
        (0..self.coded.geometry().packets()).map(|position| self.packet(position as u64))
    }

    /// One more packet beyond the budget. Each is new, and makes up for any that was lost.
    pub fn next_repair_packet(&mut self) -> Vec<u8> {
        self.next_repair += 1;
        self.packet(self.next_repair - 1)
    }

    fn packet(&mut self, position: u64) -> Vec<u8> {
        let mut packet = Vec::new();
        self.coded.write_packet(position, &mut packet);
        packet
    }
}

impl fmt::Debug for Transmission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transmission").field("id", &self.id()).finish_non_exhaustive()
    }
}

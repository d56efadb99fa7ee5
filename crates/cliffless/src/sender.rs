//! The short way to send pictures, which drives the core's sender.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use cliffless_codec as codec;
use cliffless_core::send::{self, Item, PictureBudget, Repair, SendEvent, SendSettings};
use cliffless_core::storage::MemoryStorage;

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
    /// As a microcontroller codes it. It takes only 8-bit grey or colour, and is never lossless.
    Tiny,
    /// The sharpest picture for the bytes, in several times the time of `Best`.
    Max,
}

/// For [`SendSettings::effort`].
impl From<Effort> for codec::Effort {
    fn from(effort: Effort) -> Self {
        match effort {
            Effort::Fast => Self::Fast,
            Effort::Normal => Self::Normal,
            Effort::Best => Self::Best,
            Effort::Tiny => Self::Tiny,
            Effort::Max => Self::Max,
        }
    }
}

/// Codes pictures, and protects them for a channel. For anything else, see [`send`](crate::send).
#[derive(Clone)]
pub struct Sender {
    settings: SendSettings,
    effort: Effort,
}

impl Sender {
    /// A sender of packets of exactly `packet_size` bytes, with the daemon's defaults. A size that
    /// cannot be used is reported by [`encode`](Self::encode).
    pub fn new(packet_size: usize) -> Self {
        let mut settings = SendSettings::default();
        settings.packet_size = packet_size;
        // A transmission gives repair packets one at a time, for as long as it is asked.
        settings.repair = Some(Repair::Packets(Repair::MOST_PACKETS));
        settings.most_in_batch = Some(1);
        Self { settings, effort: Effort::default() }
    }

    /// Plans for a channel, written as for `--expect`: `gilbert:loss=10%,burst=8`, for one. A `trace`
    /// or `histogram` reads the file that it names.
    pub fn with_channel(mut self, channel: &str) -> Result<Self, Error> {
        self.settings.expect = channel.parse().map_err(Error::new)?;
        Ok(self)
    }

    /// Spends more or less processor time on each picture.
    #[must_use]
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Authenticates every packet. Nothing is encrypted.
    #[must_use]
    pub fn with_key(mut self, key: [u8; 32]) -> Self {
        self.settings.key = Some(key.into());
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
        let mut settings = self.settings.clone();
        settings.budget = Some(match budget {
            Budget::Packets(packets) => PictureBudget::Packets(packets),
            Budget::Psnr(psnr) => PictureBudget::Psnr(psnr),
            Budget::Lossless => PictureBudget::Lossless,
        });
        settings.effort = Some(self.effort.into());
        let storage = Arc::new(MemoryStorage::new());
        let mut sender =
            send::Sender::new(settings, rand::random(), storage).map_err(Error::new)?;
        sender.submit(Item::picture(name, picture.0.clone()));
        let sending = loop {
            match sender.poll_event().expect("an item is sent or fails") {
                SendEvent::Work(job) => sender.handle_result(job.run()),
                SendEvent::Sending(sending) => break sending,
                SendEvent::Failed(failed) => return Err(Error::new(failed.error)),
                _ => {}
            }
        };
        let budget = sending.packets - Repair::MOST_PACKETS;
        let budget = (0..budget).map(|_| next_packet(&mut sender)).collect();
        Ok(Transmission { id: sending.id.0, budget, sender: Mutex::new(sender) })
    }
}

fn next_packet(sender: &mut send::Sender) -> Vec<u8> {
    let batch = sender.poll_transmit(Duration::ZERO).expect("repair never runs out");
    sender.handle_sent(batch.len());
    let (packet, _) = batch.into_parts();
    packet
}

impl fmt::Debug for Sender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("packet_size", &self.settings.packet_size)
            .field("channel", &self.settings.expect)
            .field("effort", &self.effort)
            .finish_non_exhaustive()
    }
}

/// One picture, ready to send.
pub struct Transmission {
    id: u32,
    budget: Vec<Vec<u8>>,
    /// It is never locked. The mutex lets threads share a transmission.
    sender: Mutex<send::Sender>,
}

impl Transmission {
    /// What the receiver gives as [`Delivery::id`](crate::Delivery::id).
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The packets of the budget, in the order in which to send them. Each call gives the same.
    pub fn packets(&mut self) -> impl ExactSizeIterator<Item = Vec<u8>> {
        self.budget.iter().cloned()
    }

    /// One more packet beyond the budget. Each is new, and makes up for any that was lost.
    pub fn next_repair_packet(&mut self) -> Vec<u8> {
        next_packet(self.sender.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

impl fmt::Debug for Transmission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transmission").field("id", &self.id()).finish_non_exhaustive()
    }
}

//! The library's sending end.

use cliffless_channel::Channel;
use cliffless_plan::Curve;
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Budget, Content, Object, Protection, SendError, Transmission};
use cliffless_spiht::{Embedded, Options, Stop};

use crate::{Effort, Error, Raster};

/// Codes pictures, and protects them for a channel.
#[derive(Clone, Debug)]
pub struct Sender {
    protection: Protection,
    channel: Channel,
    effort: Effort,
}

impl Sender {
    /// A sender of packets of exactly `packet_size` bytes, with the daemon's defaults.
    pub fn new(packet_size: usize) -> Self {
        Self {
            protection: Protection {
                doubt: 0.01,
                repair: true,
                ..Protection::new(Framing::FULL, packet_size)
            },
            channel: "exponential:mean=15%".parse().expect("the default channel is well formed"),
            effort: Effort::default(),
        }
    }

    /// Plans for a channel, written as for `--expect`: `gilbert:loss=10%,burst=8`, for one.
    pub fn expect(self, channel: &str) -> Result<Self, Error> {
        Ok(Self { channel: channel.parse().map_err(Error::new)?, ..self })
    }

    /// Spends more or less processor time on each picture.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Authenticates every packet. Nothing is encrypted.
    pub fn key(mut self, key: [u8; 32]) -> Self {
        self.protection.framing = Framing::keyed(key.into());
        self
    }

    /// Plans the best picture for a budget of `packets` packets. `name` has no extension.
    pub fn send(&self, picture: &Raster, name: &str, packets: usize) -> Result<Packets, Error> {
        let capacity = self.protection.geometry(packets).map_err(Error::new)?.capacity();
        let options =
            Options { effort: self.effort, stop: Stop::Bytes(capacity), ..Options::default() };
        let Embedded { bytes, curve, peak, exact } =
            cliffless_spiht::encode(picture, &options).map_err(Error::new)?;
        let (curve, check) = (Curve::new(curve, peak), exact.then(|| picture.digest()));
        let object =
            Object { content: Content::Picture, name, bytes: &bytes, curve: &curve, check };
        let mut expect =
            |count, groups| self.channel.arrivals(count, groups, self.protection.packet_size);
        let sent = self.protection.transmit(
            Id(rand::random()),
            &object,
            Budget::Packets(packets),
            &mut expect,
        );
        let transmission = sent.map_err(Error::new)?;
        if cliffless_spiht::describe(&bytes[..transmission.source_bytes()]).is_err() {
            return Err(Error::new(SendError::BudgetTooSmall));
        }
        Ok(Packets { transmission, position: 0 })
    }
}

/// One picture's packets, without end: first its budget, and then repair for as long as you like.
pub struct Packets {
    transmission: Transmission,
    position: u64,
}

impl Iterator for Packets {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let mut packet = Vec::new();
        self.transmission.write_packet(self.position, &mut packet);
        self.position += 1;
        Some(packet)
    }
}

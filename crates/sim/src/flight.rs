//! One transmission's real packets, through a channel and into a real receiver.

use std::time::Duration;

use cliffless_channel::{Channel, Emulator};
use cliffless_core::receive::{ReceiveEvent, ReceiveSettings, Receiver};
use cliffless_core::source::Source;
use cliffless_plan::Planned;
use cliffless_protocol::SendError;
use cliffless_protocol::wire::{Framing, Id};

use crate::Air;

/// The packets that a sender would put on the link, ready for any number of trials.
pub struct Flight<'a> {
    source: &'a Source,
    framing: Framing,
    air: Air,
    packets: Vec<Vec<u8>>,
}

/// What one trial gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Landing {
    pub lost_packets: usize,
    /// The length of the source's prefix that the receiver delivered.
    pub bytes: usize,
}

impl<'a> Flight<'a> {
    pub fn new(
        source: &'a Source,
        framing: &Framing,
        air: Air,
        planned: &Planned,
    ) -> Result<Self, SendError> {
        let mut sent = source.transmit_however_little(Id(1), framing, planned)?;
        Ok(Self { source, framing: framing.clone(), air, packets: sent.packets() })
    }

    /// A trial, with the error that the source's curve gives it.
    pub(crate) fn trial(&self, channel: &Channel, seed: u64, trial: usize) -> (Landing, f64) {
        let landing = self.fly(channel, seed, trial);
        (landing, self.source.curve.mse_at(landing.bytes))
    }

    /// How many packets a trial would lose with no inner code.
    pub(crate) fn losses(&self, channel: &Channel, seed: u64, trial: usize) -> usize {
        let mut link = Emulator::for_transmission(channel, seed, trial as u64, self.packets.len());
        self.packets.iter().filter(|packet| !link.passes(packet.len())).count()
    }

    /// Trial 0 meets the same losses as a proxy with this channel and seed.
    ///
    /// # Panics
    /// If the receiver delivers anything but a prefix of the source, which would be a bug in it.
    pub fn fly(&self, channel: &Channel, seed: u64, trial: usize) -> Landing {
        let mut link = Emulator::for_transmission(channel, seed, trial as u64, self.packets.len());
        self.land(&mut link, self.packets.len(), trial)
    }

    /// The same for just the first `packets`, on a link that lasts that long.
    pub(crate) fn fly_first(
        &self,
        packets: usize,
        channel: &Channel,
        seed: u64,
        trial: usize,
    ) -> Landing {
        self.land(&mut Emulator::for_trial(channel, seed, trial as u64), packets, trial)
    }

    fn land(&self, link: &mut Emulator, packets: usize, trial: usize) -> Landing {
        let arrived = self.air.carry(link, self.packets.iter().take(packets));
        let lost_packets = arrived.iter().filter(|arrives| !**arrives).count();
        let delivered = receive(&self.framing, &self.packets, &arrived);
        assert!(self.source.bytes.starts_with(&delivered), "trial {trial} delivered wrong bytes");
        Landing { lost_packets, bytes: delivered.len() }
    }
}

/// The prefix that a receiver makes of the packets that arrived. With no deadline, time plays no part.
pub fn receive(framing: &Framing, packets: &[Vec<u8>], arrived: &[bool]) -> Vec<u8> {
    let mut settings = ReceiveSettings::default();
    settings.header = framing.header();
    settings.packet_size = packets.first().map_or(0, Vec::len);
    let mut receiver = Receiver::observer(settings).expect("the settings are the sender's own");
    for (bytes, _) in packets.iter().zip(arrived).filter(|(_, arrived)| **arrived) {
        receiver.handle_input(Duration::ZERO, 0, bytes, true);
    }
    receiver.flush(Duration::ZERO);
    let prefixes = std::iter::from_fn(|| receiver.poll_event()).filter_map(|event| match event {
        ReceiveEvent::Recovered(recovered) => Some(recovered.prefix()?.bytes.clone()),
        _ => None,
    });
    prefixes.last().unwrap_or_default()
}

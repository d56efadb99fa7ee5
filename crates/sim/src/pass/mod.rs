//! A whole pass from a real sender, through a link that may change, and into a real receiver.

mod trials;

use std::collections::HashMap;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use cliffless_channel::{Channel, Emulator, Fate, derive_seed};
use cliffless_core::receive::{ReceiveEvent, ReceiveSettings, Receiver};
use cliffless_core::send::{Item, SendEvent, SendSettings, Sender, Sending};
use cliffless_core::storage::MemoryStorage;
use cliffless_plan::inner::Decisions;
use cliffless_protocol::inner::Soft;
pub use trials::PassTrials;

/// Each time from which a link has another channel, or none in an outage. The first is zero.
pub type PassLink = [(Duration, Option<Channel>)];

/// The packets of a first pass, ready for any number of trials.
pub struct PassFlight {
    settings: SendSettings,
    /// Its pictures and files.
    objects: Vec<Sending>,
    packets: Vec<Vec<u8>>,
    /// What the sender warned of.
    pub warnings: Vec<String>,
}

/// What one trial gave.
struct PassLanding {
    lost_packets: usize,
    /// For each object, the bytes that were delivered, if any were.
    bytes: Vec<Option<usize>>,
}

impl PassFlight {
    /// Runs a sender whose settings have a `time`.
    pub fn new(
        settings: &SendSettings,
        items: &[Item],
    ) -> Result<Self, Box<dyn Error + Send + Sync>> {
        let mut sender = Sender::new(settings.clone(), 0, Arc::new(MemoryStorage::new()))?;
        for item in items {
            sender.submit(item.clone());
        }
        sender.finish(Duration::ZERO);
        let (mut objects, mut packets, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        while !sender.is_done() {
            if let Some(batch) = sender.poll_transmit(Duration::ZERO) {
                packets.extend(batch.packets().map(Vec::from));
                sender.handle_sent(batch.len());
            }
            match sender.poll_event() {
                Some(SendEvent::Work(job)) => sender.handle_result(job.run()),
                Some(SendEvent::Sending(sending)) => objects.push(*sending),
                Some(SendEvent::Failed(failed)) => return Err(failed.into()),
                Some(SendEvent::Warning(warning)) => warnings.push(warning.to_string()),
                _ => {}
            }
        }
        if packets.is_empty() {
            return Err("there is nothing to send".into());
        }
        Ok(Self { settings: settings.clone(), objects, packets, warnings })
    }

    /// How many packets it has, the catalogue's included.
    pub fn packets(&self) -> usize {
        self.packets.len()
    }

    /// How long they take.
    pub fn seconds(&self) -> f64 {
        self.packets() as f64 * self.settings.seconds_a_packet()
    }

    fn fly(&self, link: &PassLink, seed: u64, trial: usize) -> PassLanding {
        let is_soft = self.settings.inner.is_some() && self.settings.decisions == Decisions::Soft;
        let mut receiver = self.receiver(is_soft);
        let first_packet = |time: Duration| {
            ((time.as_secs_f64() / self.settings.seconds_a_packet()).ceil() as usize)
                .min(self.packets())
        };
        let ends = link.iter().skip(1).map(|&(time, _)| first_packet(time)).chain([self.packets()]);
        for (stretch, ((start, channel), end)) in (0..).zip(link.iter().zip(ends)) {
            let Some(channel) = channel else { continue };
            let (seed, trial) = (derive_seed(seed, stretch), trial as u64);
            // A schedule says when the link ends, so only without one does a cutoff draw its end.
            let mut emulator = match link {
                [_] => Emulator::for_transmission(channel, seed, trial, self.packets()),
                _ => Emulator::for_trial(channel, seed, trial),
            };
            for packet in &self.packets[first_packet(*start)..end] {
                if let Some(heard) = self.carry(&mut emulator, packet, is_soft) {
                    receiver.handle_input(Duration::ZERO, 0, &heard, true);
                }
            }
        }
        receiver.flush(Duration::ZERO);
        let mut delivered = HashMap::new();
        while let Some(event) = receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
                ReceiveEvent::Recovered(it) => _ = delivered.insert(it.key.id, it.length()),
                ReceiveEvent::Delivered(file) => _ = delivered.insert(file.id, file.bytes as usize),
                _ => {}
            }
        }
        PassLanding {
            lost_packets: self.packets().saturating_sub(receiver.counts().packets as usize),
            bytes: self.objects.iter().map(|object| delivered.get(&object.id).copied()).collect(),
        }
    }

    fn receiver(&self, is_soft: bool) -> Receiver {
        let mut settings = ReceiveSettings::default();
        settings.header = self.settings.header;
        settings.packet_size = self.settings.packet_size;
        settings.inner = self.settings.inner;
        settings.soft = is_soft.then_some(Soft::F32);
        Receiver::observer(settings).expect("the settings are the sender's own")
    }

    /// What the receiver hears of a packet. Only under an inner code is a damaged one of use.
    fn carry(&self, emulator: &mut Emulator, packet: &[u8], is_soft: bool) -> Option<Vec<u8>> {
        let mut heard = packet.to_vec();
        if self.settings.inner.is_none() {
            return emulator.passes(packet.len()).then_some(heard);
        }
        let fate = if is_soft {
            let mut symbols = Vec::new();
            let fate = emulator.soften(packet, &mut symbols);
            heard = symbols.into_iter().flat_map(f32::to_le_bytes).collect();
            fate
        } else {
            emulator.damage(&mut heard)
        };
        matches!(fate, Fate::Intact | Fate::Damaged { .. }).then_some(heard)
    }
}

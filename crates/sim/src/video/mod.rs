//! A transport stream through the stream protocol in virtual time, judged by a real decoder.

mod ffmpeg;

use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{ReceiveEvent, ReceiveSettings, Receiver};
use cliffless_core::send::{SendSettings, SendSettingsError, Sender, StreamInput};
use cliffless_core::storage::MemoryStorage;
use cliffless_protocol::prsb::{self, CpuLimits, Processor, Simulated};
use cliffless_protocol::wire::{Framing, Id};

pub use ffmpeg::{Judge, ffmpeg};

/// Packets, each with the time at which it is on the link.
pub type Timed = Vec<(Duration, Vec<u8>)>;

/// How a recorded stream is protected.
#[derive(Clone, Copy, Debug)]
pub struct StreamProtection {
    /// The largest packet on the link.
    pub packet_size: usize,
    /// What the link may carry beyond the stream's own bytes, as a share of them.
    pub overhead: f64,
    /// How long packets wait to be protected together.
    pub window: Duration,
    /// The loss that the important packets are made to survive.
    pub expected_loss: f64,
}

/// What a sender puts on the link for a recorded stream, at the stream's own pace.
pub fn transmit(stream: &[u8], protection: StreamProtection) -> Result<Timed, SendSettingsError> {
    let mut settings = SendSettings::default();
    settings.stream = Some(StreamInput::Recording);
    settings.packet_size = protection.packet_size;
    settings.overhead = protection.overhead;
    settings.window = protection.window;
    settings.stream_loss = Some(protection.expected_loss);
    settings.first_id = Some(Id(1));
    let mut sender = Sender::new(settings, 0, Arc::new(MemoryStorage::new()))?;
    sender.handle_stream(Duration::ZERO, stream, false);
    // The last window runs its full time, as in a stream that goes on.
    sender.handle_timeout(Duration::MAX);
    let mut link = Timed::new();
    while let Some(batch) = sender.poll_transmit(Duration::ZERO) {
        link.extend(batch.packets().map(|packet| (batch.due(), packet.to_vec())));
    }
    Ok(link)
}

/// A receiver, and the processor that it runs on.
#[derive(Clone, Copy, Debug)]
pub struct Reception {
    /// How long after its window a datagram is due.
    pub deadline: Duration,
    /// What the receiver may spend of the processor.
    pub limits: CpuLimits,
    /// How many times slower than a desktop processor.
    pub slowness: f64,
    /// Whether damaged packets are used, or count as lost.
    pub corrects_errors: bool,
}

/// What a receiver gave its player.
#[derive(Clone, Debug)]
pub struct Played {
    /// Each datagram, and whether it was on time.
    pub datagrams: Vec<(Vec<u8>, bool)>,
    /// What was repaired, bypassed and late.
    pub counts: prsb::GovernorCounts,
}

impl Reception {
    /// Plays what a link carried.
    /// Plays the packets of a link, in virtual time.
    pub fn receive(&self, link: &Timed) -> Played {
        let processor = Arc::new(Simulated::new(self.slowness));
        let mut settings = ReceiveSettings::default();
        settings.streams = true;
        settings.deadline = Some(self.deadline);
        settings.processor = Some(processor.clone());
        settings.cpu_share = self.limits.cpu_share;
        settings.bypass = self.limits.bypass;
        let mut receiver = Receiver::observer(settings).expect("a CPU share is at most 100%");
        let (governor, start) = (receiver.governor().clone(), processor.now());
        let mut link = link.iter().map(|(at, bytes)| (start + *at, bytes)).peekable();
        let mut datagrams = Vec::new();
        loop {
            let now = processor.now();
            while let Some((at, bytes)) = link.next_if(|(at, _)| *at <= now) {
                if self.corrects_errors || Framing::FULL.open(bytes).is_ok() {
                    receiver.handle_input(at, 0, bytes, true);
                }
            }
            receiver.handle_timeout(now);
            while let Some(event) = receiver.poll_event() {
                if let ReceiveEvent::Stream(output) = event {
                    let is_on_time = governor.count_delivery(processor.now(), output.due);
                    datagrams.push((output.bytes().to_vec(), is_on_time));
                }
            }
            match link.peek().map(|(at, _)| *at).into_iter().chain(receiver.poll_timeout()).min() {
                Some(next) => processor.advance_to(next),
                None => return Played { datagrams, counts: governor.counts() },
            }
        }
    }
}

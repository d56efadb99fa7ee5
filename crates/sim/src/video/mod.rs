//! A transport stream through the stream protocol in virtual time, judged by a real decoder.

mod ffmpeg;

use std::sync::Arc;
use std::time::Duration;

use cliffless_media::ts::{self, Classifier, PACKET, Pace};
use cliffless_protocol::prsb::{self, CpuLimits, Governor, Processor, Simulated};
use cliffless_protocol::stream::{
    Output, Receiver, StreamSettings, StreamSettingsError, StreamTransmitter,
};
use cliffless_protocol::wire::{Framing, Id};

pub use ffmpeg::{Judge, ffmpeg};

/// Packets, each with the time at which it is on the link.
pub type Timed = Vec<(Duration, Vec<u8>)>;

/// Sends a recorded stream at its own pace.
pub fn transmit(stream: &[u8], settings: StreamSettings) -> Result<Timed, StreamSettingsError> {
    let mut transmitter = StreamTransmitter::new(settings, Id(1))?;
    let (mut classifier, mut pace, mut link) =
        (Classifier::default(), Pace::default(), Timed::new());
    let mut drain = |transmitter: &mut StreamTransmitter, until: Duration| {
        let now = transmitter.poll_timeout().map_or(until, |closes| closes.min(until));
        link.extend(transmitter.poll_transmit(now).into_iter().map(|packet| (now, packet)));
    };
    for cell in stream.as_chunks::<PACKET>().0 {
        let now = pace.time(ts::TsPacket(cell));
        drain(&mut transmitter, now);
        transmitter.push_cell(now, cell, classifier.classify(cell) as usize);
    }
    drain(&mut transmitter, Duration::MAX);
    Ok(link)
}

/// A receiver, and the processor that it runs on.
#[derive(Clone, Copy, Debug)]
pub struct Reception {
    pub deadline: Duration,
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
    pub counts: prsb::GovernorCounts,
}

impl Reception {
    pub fn receive(&self, link: &Timed) -> Played {
        let processor = Arc::new(Simulated::new(self.slowness));
        let governor = Governor::new(self.limits, processor.clone());
        governor.warm_up();
        let start = processor.now();
        let mut receiver = Receiver::new(self.deadline, governor.clone());
        let (mut link, mut datagrams) =
            (link.iter().map(|(at, bytes)| (start + *at, bytes)).peekable(), Vec::new());
        loop {
            let now = processor.now();
            while let Some((at, bytes)) = link.next_if(|(at, _)| *at <= now) {
                match (Framing::FULL.open(bytes), Framing::FULL.open_unchecked(bytes)) {
                    (Ok(packet), _) => receiver.handle_packet(at, &packet),
                    (_, Ok(packet)) if self.corrects_errors => {
                        _ = receiver.handle_damaged(at, &packet)
                    }
                    _ => {}
                }
            }
            while let Some(Output { bytes, due, .. }) = receiver.poll_output(now) {
                datagrams.push((bytes, governor.count_delivery(processor.now(), due)));
            }
            match link.peek().map(|(at, _)| *at).into_iter().chain(receiver.poll_timeout(now)).min()
            {
                Some(next) => processor.advance_to(next),
                None => return Played { datagrams, counts: governor.counts() },
            }
        }
    }
}

//! The codes that are compared, each as the packets that it sends and what it makes of those heard.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{ReceiveEvent, ReceiveSettings, Receiver};
use cliffless_core::send::{SendSettings, Sender, StreamInput};
use cliffless_core::storage::MemoryStorage;
use cliffless_sim::video::Timed;

use crate::{Outcome, smpte};

pub const DELAY: Duration = Duration::from_millis(100);
const IP_AND_UDP: usize = 28;
/// The data packets in a block of wfb-ng's.
const BLOCK: usize = 8;

/// Datagrams, each with its delay where that is known.
pub type Output = Vec<(Option<Duration>, Vec<u8>)>;

pub struct Code {
    pub link: Timed,
    kind: Kind,
}

enum Kind {
    /// With the number of packets in a block.
    IdealBlock(usize),
    Smpte,
    /// With the time at which each datagram entered.
    Ours(HashMap<Vec<u8>, Duration>),
}

impl Code {
    /// As wfb-ng: data goes at once, and after each eighth packet comes parity as long as the
    /// longest. It is spared its own headers.
    pub fn ideal_block(source: &Timed, length: usize) -> Self {
        let mut link = Timed::new();
        for data in source.chunks(BLOCK) {
            let longest = data.iter().map(|(_, datagram)| datagram.len()).max().unwrap_or(0);
            link.extend_from_slice(data);
            link.extend(vec![(data[data.len() - 1].0, vec![0; longest]); length - BLOCK]);
        }
        Self { link, kind: Kind::IdealBlock(length) }
    }

    pub fn smpte(source: &Timed, side: usize) -> Outcome<Self> {
        let media: Vec<_> = source.iter().map(|(_, datagram)| datagram.clone()).collect();
        let link = smpte::encode(&media, side)?.into_iter().map(|it| (Duration::ZERO, it));
        Ok(Self { link: link.collect(), kind: Kind::Smpte })
    }

    /// Our sender, at the largest overhead that keeps it within `budget` bytes on the link.
    pub fn ours(sources: &[&Timed], delay: Option<Duration>, budget: usize) -> Outcome<Self> {
        let mut settings = SendSettings::default();
        settings.stream = Some(StreamInput::Live);
        settings.more_streams = vec![StreamInput::Live; sources.len() - 1];
        settings.delay = delay;
        let (mut low, mut high, mut best) = (0.0, 4.0, Timed::new());
        for _ in 0..10 {
            settings.overhead = f64::midpoint(low, high);
            let link = transmit(settings.clone(), sources)?;
            if link_bytes(&link) <= budget {
                (low, best) = (settings.overhead, link);
            } else {
                high = settings.overhead;
            }
        }
        Ok(Self::of_our_link(best, sources))
    }

    /// Our sender under a delay, on a link of this rate which its parity fills.
    pub fn ours_at_rate(source: &Timed, rate: f64) -> Outcome<Self> {
        let mut settings = SendSettings::default();
        settings.stream = Some(StreamInput::Live);
        settings.delay = Some(DELAY);
        settings.rate = Some(rate);
        settings.fill_link = true;
        Ok(Self::of_our_link(transmit(settings, &[source])?, &[source]))
    }

    fn of_our_link(link: Timed, sources: &[&Timed]) -> Self {
        let entered = sources.iter().copied().flatten().map(|(time, bytes)| (bytes.clone(), *time));
        Self { link, kind: Kind::Ours(entered.collect()) }
    }

    /// What comes out of the first stream, if `arrives` says which packets do, by their size.
    pub fn play(&self, mut arrives: impl FnMut(usize) -> bool) -> Outcome<Output> {
        let is_heard = self.link.iter().map(|(_, packet)| arrives(packet.len() + IP_AND_UDP));
        let fates: Vec<_> = self.link.iter().zip(is_heard).collect();
        let heard = fates.iter().filter(|(_, is_heard)| *is_heard).map(|&(packet, _)| packet);
        Ok(match &self.kind {
            Kind::IdealBlock(length) => {
                fates.chunks(*length).flat_map(|block| play_block(block, length - BLOCK)).collect()
            }
            Kind::Smpte => {
                let repaired = smpte::decode(heard.map(|(_, packet)| packet))?;
                repaired.into_iter().map(|datagram| (None, datagram)).collect()
            }
            Kind::Ours(entered) => {
                let delayed = |(time, bytes): (Duration, Vec<u8>)| {
                    (entered.get(&bytes).map(|&entry| time.saturating_sub(entry)), bytes)
                };
                receive(heard)?.into_iter().map(delayed).collect()
            }
        })
    }
}

pub fn link_bytes(link: &Timed) -> usize {
    link.iter().map(|(_, packet)| packet.len() + IP_AND_UDP).sum()
}

/// Any eight packets give the rest, which count if they are in time.
fn play_block(block: &[(&(Duration, Vec<u8>), bool)], parity: usize) -> Output {
    let data = &block[..block.len() - parity];
    let mut times = block.iter().filter(|(_, is_heard)| *is_heard).map(|((time, _), _)| *time);
    let rebuilt = times.nth(data.len() - 1).unwrap_or(Duration::MAX);
    let played = data.iter().filter_map(|&((time, datagram), is_heard)| {
        let delay = if is_heard { Duration::ZERO } else { rebuilt.saturating_sub(*time) };
        (delay <= DELAY).then(|| (Some(delay), datagram.clone()))
    });
    played.collect()
}

fn transmit(settings: SendSettings, sources: &[&Timed]) -> Outcome<Timed> {
    let mut sender = Sender::new(settings, 1, Arc::new(MemoryStorage::new()))?;
    let mut input = Vec::new();
    for (stream, source) in sources.iter().enumerate() {
        input.extend(source.iter().map(|(time, datagram)| (*time, stream, datagram)));
    }
    input.sort_by_key(|&(time, _, _)| time);
    let mut input = input.into_iter().peekable();
    let (mut now, mut link) = (Duration::ZERO, Timed::new());
    loop {
        while let Some((_, stream, datagram)) = input.next_if(|&(time, _, _)| time <= now) {
            sender.handle_nth_stream(now, stream, datagram, true);
        }
        sender.handle_timeout(now);
        while let Some(batch) = sender.poll_transmit(now) {
            link.extend(batch.packets().map(|packet| (now, packet.to_vec())));
        }
        while sender.poll_event().is_some() {}
        let next_input = input.peek().map(|&(time, _, _)| time);
        let Some(next) = next_input.into_iter().chain(sender.poll_timeout()).min() else {
            return Ok(link);
        };
        now = now.max(next);
    }
}

/// The first stream's datagrams, each with the time at which it leaves the receiver.
fn receive<'a>(heard: impl Iterator<Item = &'a (Duration, Vec<u8>)>) -> Outcome<Timed> {
    let mut settings = ReceiveSettings::default();
    settings.streams = true;
    let mut receiver = Receiver::observer(settings)?;
    let (mut heard, mut played) = (heard.peekable(), Timed::new());
    while let Some(now) =
        heard.peek().map(|(time, _)| *time).into_iter().chain(receiver.poll_timeout()).min()
    {
        while let Some((_, packet)) = heard.next_if(|(time, _)| *time <= now) {
            receiver.handle_input(now, 0, packet, true);
        }
        receiver.handle_timeout(now);
        while let Some(event) = receiver.poll_event() {
            if let ReceiveEvent::Stream(output) = event {
                played.push((now.max(output.release), output.bytes().to_vec()));
            }
        }
    }
    Ok(played)
}

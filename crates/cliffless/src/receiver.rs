//! The library's receiving end.

use std::collections::VecDeque;
use std::time::Duration;

use cliffless_protocol::wire::{Deframer, Found, Framing, Id, Kind};
use cliffless_protocol::{Content, Output, Prefix, Settings};
use cliffless_spiht::Limits;

use crate::{Error, Raster};

/// The caller keeps the time, and says when to stop waiting.
const NOW: Duration = Duration::ZERO;
/// Deliveries that the caller has not taken are dropped, oldest first, beyond this many.
const MAX_READY: usize = 4096;

/// Follows any number of pictures at once, in bounded memory.
pub struct Receiver {
    deframer: Deframer,
    objects: cliffless_protocol::Receiver,
    ready: VecDeque<Delivery>,
}

impl Default for Receiver {
    fn default() -> Self {
        Self::new()
    }
}

impl Receiver {
    /// A receiver of any sender's packets. It needs no setting.
    pub fn new() -> Self {
        Self::with_framing(Framing::FULL)
    }

    /// A receiver that takes only packets authenticated with this key.
    pub fn with_key(key: [u8; 32]) -> Self {
        Self::with_framing(Framing::keyed(key.into()))
    }

    fn with_framing(framing: Framing) -> Self {
        let objects = cliffless_protocol::Receiver::new(Settings::default());
        Self { deframer: Deframer::new(framing, None), objects, ready: VecDeque::new() }
    }

    /// Takes what the link delivered. Padding, damaged packets and other traffic do no harm.
    pub fn push(&mut self, bytes: &[u8]) {
        self.deframer.push(bytes, true, |found| match found {
            Found::Packet(packet) if packet.kind != Kind::File => {
                self.objects.handle_packet(NOW, &packet);
            }
            _ => {}
        });
        while let Some(output) = self.objects.poll(NOW) {
            self.ready.extend(Delivery::of(output));
        }
        self.ready.drain(..self.ready.len().saturating_sub(MAX_READY));
    }

    /// The next picture that no further packet could improve.
    pub fn poll(&mut self) -> Option<Delivery> {
        self.ready.pop_front()
    }

    /// Every picture that has improved since it was last given. Later packets may improve it again.
    pub fn flush(&mut self) -> Vec<Delivery> {
        let unfinished = self.objects.finish(NOW).into_iter().filter_map(Delivery::of);
        self.ready.drain(..).chain(unfinished).collect()
    }
}

/// As much of one picture as has arrived.
#[derive(Clone, Debug)]
pub struct Delivery {
    id: Id,
    prefix: Prefix,
}

impl Delivery {
    fn of(output: Output) -> Option<Self> {
        let Output::Delivery(delivery) = output else { return None };
        let Prefix { content, bytes, .. } = &delivery.prefix;
        let shows = *content == Content::Picture && cliffless_spiht::describe(bytes).is_ok();
        shows.then_some(Self { id: delivery.key.id, prefix: delivery.prefix })
    }

    /// The same for every delivery of one transmission.
    pub fn id(&self) -> u32 {
        self.id.0
    }

    /// The sender's name for it, once that has arrived. It comes from the link: never trust it as a path.
    pub fn name(&self) -> Option<&str> {
        self.prefix.name()
    }

    /// Whether this is all that was sent.
    pub fn is_complete(&self) -> bool {
        self.prefix.is_complete()
    }

    /// The picture, at its full size.
    pub fn decode(&self) -> Result<Raster, Error> {
        cliffless_spiht::decode(&self.prefix.bytes, &Limits::default()).map_err(Error::new)
    }
}

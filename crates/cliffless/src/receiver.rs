//! The library's receiving end.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use cliffless_codec::Limits;
use cliffless_core::claim::sample_limit;
use cliffless_protocol::wire::{Deframer, Found, Framing, Id, Kind};
use cliffless_protocol::{Content, Output, Prefix, Settings};

use crate::{Error, Picture};

/// The caller keeps the time, and says when to stop waiting.
const NOW: Duration = Duration::ZERO;
/// Deliveries that the caller has not taken are dropped, oldest first, beyond this many.
const MAX_READY: usize = 4096;

/// Follows any number of pictures at once, in bounded memory.
pub struct Receiver {
    deframer: Deframer,
    objects: cliffless_protocol::Receiver,
    ready: VecDeque<Delivery>,
    max_samples: Option<u64>,
}

impl Default for Receiver {
    fn default() -> Self {
        Self::new()
    }
}

impl Receiver {
    /// A receiver of any sender's packets. It needs no setting.
    pub fn new() -> Self {
        Self {
            deframer: Deframer::new(Framing::FULL, None),
            objects: cliffless_protocol::Receiver::new(Settings::default()),
            ready: VecDeque::new(),
            max_samples: None,
        }
    }

    /// Takes only packets that are authenticated with this key.
    #[must_use]
    pub fn with_key(self, key: [u8; 32]) -> Self {
        Self { deframer: Deframer::new(Framing::keyed(key.into()), None), ..self }
    }

    /// The largest picture to decode, as width × height × bands. A picture's size is only a claim,
    /// so by default it may have 2^24 samples, and 4,096 more for each byte heard.
    #[must_use]
    pub fn with_max_samples(self, samples: u64) -> Self {
        Self { max_samples: Some(samples), ..self }
    }

    /// Takes one datagram or frame. Padding, damaged packets and other traffic do no harm.
    pub fn push(&mut self, bytes: &[u8]) {
        self.deframer.push(bytes, true, |found| match found {
            Found::Packet(packet) if packet.kind != Kind::File => {
                self.objects.handle_packet(NOW, &packet);
            }
            _ => {}
        });
        while let Some(output) = self.objects.poll(NOW) {
            self.ready.extend(Delivery::of(output, self.max_samples));
        }
        self.ready.drain(..self.ready.len().saturating_sub(MAX_READY));
    }

    /// The next picture that no further packet could improve.
    pub fn poll(&mut self) -> Option<Delivery> {
        self.ready.pop_front()
    }

    /// Every picture that has improved since it was last given. Later packets may improve it again.
    pub fn flush(&mut self) -> Vec<Delivery> {
        let outputs = self.objects.finish(NOW).into_iter();
        let unfinished = outputs.filter_map(|output| Delivery::of(output, self.max_samples));
        self.ready.drain(..).chain(unfinished).collect()
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("ready", &self.ready.len()).finish_non_exhaustive()
    }
}

/// As much of one picture as has arrived.
#[derive(Clone, Debug)]
pub struct Delivery {
    id: Id,
    prefix: Prefix,
    max_samples: u64,
}

impl Delivery {
    fn of(output: Output, max_samples: Option<u64>) -> Option<Self> {
        let Output::Delivery(delivery) = output else { return None };
        let Prefix { content, bytes, .. } = &delivery.prefix;
        let shows = *content == Content::Picture && cliffless_codec::describe(bytes).is_ok();
        let max_samples = sample_limit(max_samples, delivery.packets * delivery.map.rows as u64);
        shows.then_some(Self { id: delivery.key.id, prefix: delivery.prefix, max_samples })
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

    /// The picture at its full size, unless that is past [`Receiver::with_max_samples`].
    pub fn decode(&self) -> Result<Picture, Error> {
        let limits = Limits { max_samples: self.max_samples, ..Limits::default() };
        cliffless_codec::decode(&self.prefix.bytes, &limits).map(Picture).map_err(Error::new)
    }
}

//! The short way to receive pictures, which drives the core's receiver.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use cliffless_codec::Limits;
use cliffless_core::receive::{
    self, ReceiveError, ReceiveEvent, ReceiveSettings, ReceiveWarning, Recovered,
};
use cliffless_protocol::wire::Key;
use cliffless_protocol::{Content, ObjectKey};

use crate::{Error, Picture};

/// The caller keeps the time, and says when to stop waiting.
const NOW: Duration = Duration::ZERO;
/// Deliveries that the caller has not taken are dropped, oldest first, beyond this many.
const MAX_READY: usize = 4096;
/// How many pictures' best lengths are remembered.
const MAX_GIVEN: usize = 65_536;

/// Follows any number of pictures at once, in bounded memory. For anything else, see
/// [`receive`](crate::receive).
pub struct Receiver {
    core: receive::Receiver,
    ready: VecDeque<Delivery>,
    /// The longest that each picture has been, as a late packet may open an evicted one afresh.
    given: HashMap<ObjectKey, usize>,
    given_order: VecDeque<ObjectKey>,
    dropped: u64,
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
            core: picture_receiver(None),
            ready: VecDeque::new(),
            given: HashMap::new(),
            given_order: VecDeque::new(),
            dropped: 0,
            max_samples: None,
        }
    }

    /// Takes only packets that are authenticated with this key.
    #[must_use]
    pub fn with_key(self, key: [u8; 32]) -> Self {
        Self { core: picture_receiver(Some(key.into())), ..self }
    }

    /// The largest picture to decode, as width × height × bands. A picture's size is only a claim,
    /// so by default it may have 2^24 samples, and 4,096 more for each byte heard.
    #[must_use]
    pub fn with_max_samples(self, samples: u64) -> Self {
        Self { max_samples: Some(samples), ..self }
    }

    /// Takes one datagram or frame. Padding, damaged packets and other traffic do no harm.
    pub fn push(&mut self, bytes: &[u8]) {
        self.core.handle_input(NOW, 0, bytes, true);
        self.collect();
        self.dropped += self.ready.drain(..self.ready.len().saturating_sub(MAX_READY)).len() as u64;
    }

    /// How often something was dropped for want of room: a delivery beyond the 4,096 that were not
    /// taken, or the packets of an unfinished picture.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// The next picture that no further packet could improve.
    pub fn poll(&mut self) -> Option<Delivery> {
        self.ready.pop_front()
    }

    /// Every picture that has improved since it was last given. Later packets may improve it again.
    pub fn flush(&mut self) -> Vec<Delivery> {
        self.core.flush(NOW);
        self.collect();
        self.ready.drain(..).collect()
    }

    fn collect(&mut self) {
        while let Some(event) = self.core.poll_event() {
            match event {
                ReceiveEvent::Recovered(recovered) if self.is_improved(&recovered) => {
                    self.ready.extend(Delivery::of(recovered, self.max_samples));
                }
                ReceiveEvent::Warning(ReceiveWarning::Evicted(_)) => self.dropped += 1,
                _ => {}
            }
        }
    }

    fn is_improved(&mut self, recovered: &Recovered) -> bool {
        let longest = self.given.entry(recovered.key).or_insert_with(|| {
            self.given_order.push_back(recovered.key);
            0
        });
        let is_improved = recovered.length() > *longest;
        *longest = recovered.length().max(*longest);
        if self.given_order.len() > MAX_GIVEN
            && let Some(oldest) = self.given_order.pop_front()
        {
            self.given.remove(&oldest);
        }
        is_improved
    }
}

fn picture_receiver(key: Option<Key>) -> receive::Receiver {
    let mut settings = ReceiveSettings::default();
    settings.key = key;
    // With no room for files, their packets cost nothing and there are no jobs.
    settings.spool_size = 0;
    receive::Receiver::observer(settings).expect("the default settings are valid with any key")
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("ready", &self.ready.len()).finish_non_exhaustive()
    }
}

/// As much of one picture as has arrived.
#[derive(Clone, Debug)]
pub struct Delivery {
    recovered: Arc<Recovered>,
    max_samples: u64,
}

impl Delivery {
    fn of(recovered: Arc<Recovered>, max_samples: Option<u64>) -> Option<Self> {
        let prefix = recovered.prefix().filter(|prefix| prefix.content == Content::Picture)?;
        cliffless_codec::describe(&prefix.bytes).ok()?;
        let max_samples = Limits::for_claim(max_samples, recovered.bytes_heard()).max_samples;
        Some(Self { recovered, max_samples })
    }

    /// The same for every delivery of one transmission.
    pub fn id(&self) -> u32 {
        self.recovered.key.id.0
    }

    /// The sender's name for it, once that has arrived. It comes from the link: never trust it as a path.
    pub fn name(&self) -> Option<&str> {
        self.recovered.prefix()?.name()
    }

    /// Whether this is all that was sent, and that holds the picture's metadata.
    pub fn is_complete(&self) -> bool {
        let info = self.recovered.prefix().and_then(|it| cliffless_codec::describe(&it.bytes).ok());
        self.recovered.is_complete() && info.is_some_and(|info| info.lacks(false).is_none())
    }

    /// The picture at its full size, unless that is past [`Receiver::with_max_samples`], or it was
    /// sent with a hash that it does not match.
    pub fn decode(&self) -> Result<Picture, Error> {
        let limits = Limits { max_samples: self.max_samples, ..Limits::default() };
        let prefix = self.recovered.prefix();
        let bytes = prefix.map_or(&[][..], |prefix| &prefix.bytes);
        let picture = cliffless_codec::decode(bytes, &limits).map_err(Error::new)?;
        let check = prefix.and_then(|prefix| prefix.manifest.as_ref()?.check);
        if self.recovered.is_complete() && check.is_some_and(|check| check != picture.digest()) {
            return Err(Error::new(ReceiveError::Mismatch));
        }
        Ok(Picture(picture))
    }
}

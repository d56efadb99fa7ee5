//! The sender that a receiver follows, under whichever code it uses.

use std::time::Duration;

use super::assembler::{Release, StreamCounts};
use super::format::StreamHeader;
use super::playout::{Datagram, Playout};
use crate::prsb::Governor;
use crate::sliding::{SlidingHeader, SlidingPlayout};
use crate::wire::{Id, Kind, Packet};

/// What a stream's packet says of its sender and its place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Block(StreamHeader),
    Sliding(Id, SlidingHeader),
}

impl Place {
    /// Splits a packet into its place and its payload.
    pub fn read<'a>(packet: &Packet<'a>) -> Option<(Self, &'a [u8])> {
        if packet.kind == Kind::Sliding {
            let (header, payload) = SlidingHeader::read(packet)?;
            return Some((Self::Sliding(packet.id, header), payload));
        }
        StreamHeader::read(packet).map(|(header, shard)| (Self::Block(header), shard))
    }
}

#[derive(Debug)]
pub(super) enum Followed {
    Block(Playout),
    Sliding(SlidingPlayout),
}

impl Followed {
    /// The sender of a packet, of which nothing is known yet.
    pub fn new(now: Duration, place: Place, deadline: Duration, release: Release) -> Self {
        match place {
            Place::Block(header) => Self::Block(Playout::new(now, header, deadline, release)),
            Place::Sliding(id, _) => {
                Self::Sliding(SlidingPlayout::new(now, id, release == Release::Replay))
            }
        }
    }

    /// When a packet was last taken.
    pub fn heard(&self) -> Duration {
        match self {
            Self::Block(playout) => playout.heard,
            Self::Sliding(playout) => playout.heard,
        }
    }

    pub fn is_sender_of(&self, place: Place) -> bool {
        match (self, place) {
            (Self::Block(playout), Place::Block(header)) => playout.has_sender_of(header),
            (Self::Sliding(playout), Place::Sliding(id, _)) => playout.id == id,
            _ => false,
        }
    }

    /// Takes an intact packet that arrived at `heard`, unless it is another stream's, and says
    /// whether it shows the sender to be alive.
    pub fn add(
        &mut self,
        now: Duration,
        heard: Duration,
        (place, payload): (Place, &[u8]),
        governor: &Governor,
        counts: &mut StreamCounts,
    ) -> Option<bool> {
        match (self, place) {
            (Self::Block(playout), Place::Block(header)) if playout.owns(header) => {
                // Windows that were held are played from now, at their own pace.
                let is_current = playout.add(now, header, payload, true, counts);
                playout.heard = playout.heard.min(heard);
                Some(is_current)
            }
            (Self::Sliding(playout), Place::Sliding(id, header)) if playout.id == id => {
                playout.add(now, header, payload, governor, counts);
                playout.heard = heard;
                Some(true)
            }
            _ => None,
        }
    }

    pub fn poll_timeout(&self, now: Duration) -> Option<Duration> {
        match self {
            Self::Block(playout) => playout.poll_timeout(now),
            Self::Sliding(playout) => playout.poll_timeout(),
        }
    }

    /// With `ending`, nothing is waited for.
    pub fn poll_output(
        &mut self,
        now: Duration,
        ending: bool,
        governor: &Governor,
        counts: &mut StreamCounts,
    ) -> Option<Datagram> {
        match self {
            Self::Block(playout) => playout.poll_output(now, ending, governor, counts),
            Self::Sliding(playout) => playout.poll_output(now, ending, counts),
        }
    }
}

//! A picture in packets that each decode alone.

use std::ops::Range;

use cliffless_codec::trees::{self, Estimates};
use cliffless_plan::Floor;
use cliffless_plan::independent::{Concealment, RECOGNISABLE, Selection};
use cliffless_plan::inner::CodedChannel;
use cliffless_protocol::inner::InnerCode;
use cliffless_protocol::wire::{Framing, Id, Kind};

/// The bytes of a packet that are left for trees.
pub fn room(framing: &Framing, packet_size: usize) -> usize {
    packet_size.saturating_sub(framing.overhead())
}

/// The packet that has this body.
pub fn seal(framing: &Framing, id: Id, body: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    framing.seal(Kind::Independent, id, &[body], &mut packet);
    packet
}

/// The trees that a packet's body holds, and how many its picture has.
pub fn locate(body: &[u8]) -> Option<(Range<usize>, usize)> {
    trees::describe(body).map(|share| (share.trees, share.of))
}

/// A picture whose inner code is yet to be chosen.
pub struct Candidate<'a> {
    /// Its errors, with and without loss.
    pub estimates: &'a Estimates<'a>,
    /// Its largest sample value.
    pub peak: f64,
    /// How many packets it is to have.
    pub packets: usize,
    /// Without one, the picture should stay recognisable.
    pub floor: Option<Floor>,
}

impl Candidate<'_> {
    /// Algorithm 1 of Stanković et al. `room` gives the bytes that each layout leaves for trees.
    pub fn select(
        &self,
        layouts: Vec<InnerCode>,
        room: impl Fn(&InnerCode) -> usize,
        outlook: &mut CodedChannel,
    ) -> Option<Selection> {
        Concealment { errors: &self.estimates.concealed, peak: self.peak }.select(
            layouts,
            self.floor.unwrap_or(RECOGNISABLE),
            |layout| self.estimates.whole(room(layout)).ok(),
            |layout| outlook.arrivals(layout, self.packets.min(Concealment::MOST_PACKETS), 1),
        )
    }
}

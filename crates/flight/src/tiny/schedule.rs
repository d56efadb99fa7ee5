//! Which segment of the stream each pass of each component is in.

use super::Header;

/// A magnitude has at most this many bits.
pub const PLANES: usize = 14;
/// The segment of the tiles' coarse means.
pub const MEANS_SEGMENT: usize = 0;
/// How many segments a stream has. Those with no decisions have no bytes.
pub const SEGMENTS: usize = 1 + PLANES * Pass::ALL.len() + MOST_LEAD;
const MOST_LEAD: usize = 4;

/// The passes of a plane, in their order: that of falling gain for each bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Tests the coefficients that are next to ones already found.
    Near,
    /// Finds the others that reach the plane.
    Far,
    /// Gives the next bit of those that earlier planes found.
    Refinement,
}

impl Pass {
    /// All of them, in order.
    pub const ALL: [Self; 3] = [Self::Near, Self::Far, Self::Refinement];
}

/// The places of one component's passes.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    first_segment: usize,
}

impl Schedule {
    /// A subsampled component leads the others, as each of its errors spreads over more pixels.
    pub fn of(header: &Header, component: usize) -> Self {
        let lead = match header.full_sampling().blocks() / header.sampling[component].blocks() {
            0 | 1 => 0,
            2 => 1,
            3 => 2,
            4..=7 => 3,
            _ => MOST_LEAD,
        };
        Self { first_segment: MEANS_SEGMENT + 1 + MOST_LEAD - lead }
    }

    /// The segment that has this pass.
    #[inline(always)]
    pub fn segment(self, plane: usize, pass: Pass) -> usize {
        self.first_segment + (PLANES - 1 - plane) * Pass::ALL.len() + pass as usize
    }

    /// The plane and the pass that a segment has of this component, if any.
    pub fn pass_in(self, segment: usize) -> Option<(usize, Pass)> {
        let count = segment.checked_sub(self.first_segment)?;
        let plane = (PLANES - 1).checked_sub(count / Pass::ALL.len())?;
        Some((plane, Pass::ALL[count % Pass::ALL.len()]))
    }
}

//! How a picture is divided: into components, wavelet subbands, and lanes.
//!
//! A lane is a horizontal stripe of every subband, with a coder of its own, so that threads can
//! share a large picture. Lanes are cut after the transform, so they leave no seams.

use std::ops::Range;

pub(crate) const MAX_LEVELS: usize = 7;

/// Which directions a subband is high-pass in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Orientation {
    Low,
    /// High along a row: it holds vertical edges.
    Across,
    /// High down a column: it holds horizontal edges.
    Down,
    Diagonal,
}

impl Orientation {
    pub const ALL: [Self; 4] = [Self::Low, Self::Across, Self::Down, Self::Diagonal];

    pub fn is_high_across(self) -> bool {
        matches!(self, Self::Across | Self::Diagonal)
    }

    pub fn is_high_down(self) -> bool {
        matches!(self, Self::Down | Self::Diagonal)
    }
}

/// One subband of one component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Subband {
    pub component: usize,
    /// 1 is the finest.
    pub level: usize,
    pub orientation: Orientation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SubbandLayout {
    pub width: usize,
    pub height: usize,
    pub components: usize,
    pub levels: usize,
    pub lanes: usize,
}

impl SubbandLayout {
    pub fn new(width: usize, height: usize, components: usize) -> Self {
        let small_enough = |&levels: &usize| width.max(height) >> levels <= 6;
        let levels = (1..MAX_LEVELS).find(small_enough).unwrap_or(MAX_LEVELS);
        // Each lane learns its statistics anew, so they double only when the samples quadruple.
        let samples = width as u64 * height as u64 * components as u64;
        let by_size = samples.ilog2().saturating_sub(19) / 2;
        let by_height = (height >> MAX_LEVELS).max(1).ilog2();
        Self { width, height, components, levels, lanes: 1 << by_size.min(by_height).min(5) }
    }

    pub fn subband_count(&self) -> usize {
        (3 * self.levels + 1) * self.components
    }

    /// Subbands are numbered coarse to fine, then by orientation, then by component.
    pub fn subband(&self, index: usize) -> Subband {
        let (place, component) = (index / self.components, index % self.components);
        let (level, orientation) = match place.checked_sub(1) {
            None => (self.levels, Orientation::Low),
            Some(detail) => (self.levels - detail / 3, Orientation::ALL[1 + detail % 3]),
        };
        Subband { component, level, orientation }
    }

    pub fn subbands(&self) -> impl Iterator<Item = Subband> {
        (0..self.subband_count()).map(|index| self.subband(index))
    }

    pub fn index(&self, subband: Subband) -> usize {
        let place = 3 * (self.levels - subband.level) + subband.orientation as usize;
        place * self.components + subband.component
    }

    /// The index of the subband one level finer, if the two have the same orientation.
    pub fn child(&self, index: usize) -> Option<usize> {
        let child = index + 3 * self.components;
        (index >= self.components && child < self.subband_count()).then_some(child)
    }

    /// The index of the subband one level coarser, if the two have the same orientation.
    pub fn parent(&self, index: usize) -> Option<usize> {
        index.checked_sub(3 * self.components).filter(|&parent| parent >= self.components)
    }

    /// The width of the low-pass picture at a level; level 0 is the picture itself.
    pub fn width_at(&self, level: usize) -> usize {
        self.width.div_ceil(1 << level)
    }

    pub fn height_at(&self, level: usize) -> usize {
        self.height.div_ceil(1 << level)
    }

    /// A lane's rows of the low-pass picture at a level.
    pub fn rows_at(&self, lane: usize, level: usize) -> Range<usize> {
        let edge = |lane: usize| {
            if lane == self.lanes {
                return self.height_at(level);
            }
            let even_share = self.height * lane / self.lanes;
            (even_share + (1 << self.levels >> 1)) >> self.levels << (self.levels - level)
        };
        edge(lane)..edge(lane + 1)
    }

    /// The lane that has row `y` of a level's subbands, and which of its rows that is.
    pub fn lane_of(&self, y: usize, level: usize) -> (usize, usize) {
        let lane = (1..self.lanes).take_while(|&lane| self.rows_at(lane, level).start <= y).count();
        (lane, y - self.rows_at(lane, level).start)
    }

    /// The width and height of a lane's part of a subband. Either may be 0.
    pub fn size(&self, lane: usize, subband: Subband) -> (usize, usize) {
        let half = |length: usize, high: bool| if high { length / 2 } else { length.div_ceil(2) };
        let Subband { level, orientation, .. } = subband;
        (
            half(self.width_at(level - 1), orientation.is_high_across()),
            half(self.rows_at(lane, level - 1).len(), orientation.is_high_down()),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lanes_subbands_hold_every_sample_once() {
        for (width, height, components) in [(1, 1, 1), (1, 77, 3), (2268, 1513, 1), (613, 511, 224)]
        {
            let layout = SubbandLayout::new(width, height, components);
            let mut samples = 0;
            for (index, subband) in layout.subbands().enumerate() {
                assert_eq!(layout.index(subband), index);
                let sizes = (0..layout.lanes).map(|lane| layout.size(lane, subband));
                samples += sizes.map(|(width, height)| width * height).sum::<usize>();
            }
            assert_eq!(samples, width * height * components);
        }
    }
}

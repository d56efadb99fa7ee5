//! A decoded prefix before it is restored: its coefficients, and the pictures that they make.

use std::sync::{Mutex, PoisonError};

use crate::lane::LaneDecoder;
use crate::layout::{Orientation, Subband};
use crate::wavelet::pyramid::{CoefficientSource, Pyramid, RowWriter};

/// A cube's later components are mostly sensor noise, which restoring does not help.
pub(super) const MOST_COMPONENTS: usize = 6;

/// What the stream tells of a coefficient, in thresholds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Known {
    pub estimate: f32,
    /// The width of the interval that its magnitude lies in.
    pub doubt: f32,
}

impl Known {
    /// The estimate after a correction, which stops where the stream would be contradicted.
    pub fn corrected(self, correction: f32) -> f32 {
        let Self { estimate, doubt } = self;
        if estimate == 0.0 {
            return correction.clamp(-doubt, doubt);
        }
        let least = (estimate.abs() / doubt).floor() * doubt;
        (estimate.abs() + correction * estimate.signum()).max(least).min(least + doubt)
            * estimate.signum()
    }
}

pub(crate) struct Draft<'a> {
    pub pyramid: &'a Pyramid,
    lanes: &'a [&'a dyn LaneDecoder],
    /// The least threshold that any lane has reached, which is the unit of all that is seen.
    pub threshold: f32,
    /// How many of the first components are restored.
    pub components: usize,
    /// Their low-pass picture at each level, from the picture itself up.
    pictures: Vec<Vec<f32>>,
}

impl<'a> Draft<'a> {
    pub fn new(pyramid: &'a Pyramid, lanes: &'a [&'a dyn LaneDecoder]) -> Self {
        let layout = &pyramid.layout;
        let components = layout.components.min(MOST_COMPONENTS);
        let mut pictures = vec![Vec::new(); layout.levels];
        let mut keep_low = |level: usize, low: &[f32]| {
            let width = layout.width_at(level);
            let rows = low.chunks(width * layout.components);
            pictures[level] = rows.flat_map(|row| &row[..width * components]).copied().collect();
            None
        };
        let length = layout.width * components;
        let finest = Mutex::new(vec![0.0; length * layout.height]);
        let writer = |_| -> RowWriter {
            Box::new(|y, row| {
                let mut finest = finest.lock().unwrap_or_else(PoisonError::into_inner);
                finest[y * length..][..length].copy_from_slice(&row[..length]);
            })
        };
        let sources: Vec<_> = lanes.iter().map(|&lane| lane as &dyn CoefficientSource).collect();
        pyramid.synthesise(&sources, Some(&mut keep_low), (0..lanes.len()).map(writer).collect());
        pictures[0] = finest.into_inner().unwrap_or_else(PoisonError::into_inner);
        let threshold = lanes.iter().map(|lane| lane.threshold()).fold(f32::MAX, f32::min);
        Self { pyramid, lanes, threshold, components, pictures }
    }

    /// The components that are restored: of the first few, those that have anything yet.
    pub fn restored_components(&self) -> Vec<usize> {
        let has_started = |&one: &usize| self.lanes.iter().any(|lane| lane.has_started(one));
        (0..self.components).filter(has_started).collect()
    }

    /// The number of the subband that has one of a level's three details.
    pub fn subband(&self, component: usize, level: usize, detail: usize) -> usize {
        let orientation = Orientation::ALL[1 + detail];
        self.pyramid.layout.index(Subband { component, level, orientation })
    }

    /// A row of a subband. It is empty past the subband's last.
    pub fn known(&self, subband: usize, y: usize) -> Vec<Known> {
        let (layout, unit) = (&self.pyramid.layout, 1.0 / self.threshold);
        let (lane, within) = layout.lane_of(y, layout.subband(subband).level);
        let (width, height) = layout.size(lane, layout.subband(subband));
        if within >= height {
            return Vec::new();
        }
        let (mut estimates, mut doubts) = (vec![0.0; width], vec![0.0; width]);
        self.lanes[lane].get_row(subband, within, &mut estimates, unit);
        self.lanes[lane].get_doubts(subband, within, &mut doubts);
        let known = |(estimate, doubt)| Known { estimate, doubt: doubt * unit };
        estimates.into_iter().zip(doubts).map(known).collect()
    }

    /// For each site of a row, the three differences among its four samples of the picture one
    /// level finer, then the steps from their sum to the next site's across and down.
    pub fn slopes(
        &self,
        component: usize,
        level: usize,
        y: usize,
    ) -> impl Iterator<Item = [f32; 5]> {
        let layout = &self.pyramid.layout;
        let (width, height) = (layout.width_at(level - 1), layout.height_at(level - 1));
        let scale = self.pyramid.low_scale(component, level) / self.threshold / 3.0;
        let rows = [0, 1, 2, 3].map(|down| {
            let line = (2 * y + down).min(height - 1) * self.components + component;
            &self.pictures[level - 1][line * width..][..width]
        });
        let square = move |x: usize, top: usize| {
            let [left, right] = [x, x + 1].map(|x| x.min(width - 1));
            [rows[top][left], rows[top][right], rows[top + 1][left], rows[top + 1][right]]
        };
        let sum = |[a, b, c, d]: [f32; 4]| (a + b) + (c + d);
        (0..width).step_by(2).map(move |x| {
            let own @ [a, b, c, d] = square(x, 0);
            let [across, down] = [square(x + 2, 0), square(x, 2)].map(|next| sum(next) - sum(own));
            [(b - a) + (d - c), (c - a) + (d - b), (a - b) + (d - c), across / 2.0, down / 2.0]
                .map(|slope| slope * scale)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_correction_stops_at_the_ends_of_what_the_stream_allows() {
        for (estimate, doubt, ends) in [
            (0.0, 2.0, [-2.0, 2.0]),
            (1.2, 1.0, [1.0, 2.0]),
            (-2.9, 2.0, [-4.0, -2.0]),
            (7.5, 1.0, [7.0, 8.0]),
        ] {
            let known = Known { estimate, doubt };
            assert_eq!([-30.0, 30.0].map(|correction| known.corrected(correction)), ends);
            assert_eq!(known.corrected(0.125), estimate + 0.125);
        }
    }
}

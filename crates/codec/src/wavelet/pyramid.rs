//! The two-dimensional transform of all components, a lane at a time.
//!
//! A "row" of a picture here is that row of every component, end to end. Full-size rows come
//! from and go to the caller one by one, so the picture is never held in floating point.

use super::lifting::Wavelet;
use crate::layout::{Orientation, Subband, SubbandLayout};
use crate::zeros::Zeros;

/// Takes a lane's coefficients.
pub(crate) trait CoefficientSink: Send {
    /// Stores row `y` of the lane's part of a subband, times `scale`.
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32);
}

/// Gives a lane's coefficients.
pub(crate) trait CoefficientSource: Sync {
    /// Fills in row `y` of the lane's part of a subband, times `scale`.
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32);
}

/// Fills in a row, given its number.
pub(crate) type RowReader<'a> = &'a (dyn Fn(usize, &mut [f32]) + Sync);
/// Takes a row, given its number, and may spoil it.
pub(crate) type RowWriter<'a> = Box<dyn FnMut(usize, &mut [f32]) + Send + 'a>;

/// Given a level and its low-pass picture, may give better details than the sources have: by
/// component, row, orientation and column, each row as wide as the low-pass picture.
pub(crate) type Restorer<'a> = &'a mut dyn FnMut(usize, &[f32]) -> Option<Vec<f32>>;

#[derive(Clone, Debug)]
pub(crate) struct Pyramid {
    pub layout: SubbandLayout,
    pub wavelet: Wavelet,
    /// For each subband, the size of a coefficient of 1 in the coder's units.
    pub scales: Vec<f32>,
    pub threads: usize,
}

impl Pyramid {
    /// The scale of a level's low-pass picture, which follows from those of its details.
    pub fn low_scale(&self, component: usize, level: usize) -> f32 {
        let scale =
            |orientation| self.scales[self.layout.index(Subband { component, level, orientation })];
        scale(Orientation::Across) * scale(Orientation::Down) / scale(Orientation::Diagonal)
    }

    pub(super) fn row_length(&self, level: usize) -> usize {
        self.layout.width_at(level) * self.layout.components
    }

    pub(super) fn low_pass_picture(&self, level: usize) -> Zeros<f32> {
        Zeros::new(self.row_length(level) * self.layout.height_at(level))
    }

    pub(super) fn by_lane<'a>(
        &self,
        mut picture: &'a mut [f32],
        level: usize,
    ) -> Vec<&'a mut [f32]> {
        let length = |lane| self.layout.rows_at(lane, level).len() * self.row_length(level);
        (0..self.layout.lanes).filter_map(|lane| picture.split_off_mut(..length(lane))).collect()
    }
    /// The subband that holds one half of row `y` at a level, unless the next level splits it.
    pub(super) fn subband(
        &self,
        level: usize,
        component: usize,
        y: usize,
        half: usize,
    ) -> Option<usize> {
        let orientation = Orientation::ALL[2 * (y % 2) + half];
        let is_coded = orientation != Orientation::Low || level == self.layout.levels;
        is_coded.then(|| self.layout.index(Subband { component, level, orientation }))
    }
}

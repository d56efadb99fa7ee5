//! What a decoder makes of the coefficients so far.

use cliffless_kernels::simd::Simd;

use super::passes::Planes;
use crate::lane::threshold;

/// A coefficient between 1 and 2 thresholds is put at a share of 1.5 that rises with its activity.
const LEAN_WHEN_QUIET: f32 = 0.8;
const LEAN_PER_ACTIVITY: f32 = 0.0016;
const LEAN_WHEN_BUSY: f32 = 0.97;

impl<M> Planes<M> {
    /// Fills in the width of the interval that each magnitude of a row is known to lie in.
    pub fn doubts(&self, subband: usize, y: usize, row: &mut [f32]) {
        let grid = &self.values.grids[subband];
        let unit = threshold(if grid.planes == 0 { self.plane } else { grid.plane });
        let [_, significant, unrefined, untested] = self.values.row(subband, y);
        for (column, doubts) in row.chunks_mut(64).enumerate() {
            let behind = untested[column] & !significant[column] | unrefined[column];
            for (bit, doubt) in doubts.iter_mut().enumerate() {
                *doubt = unit * f32::from(1 + (behind >> bit & 1) as u8);
            }
        }
    }

    /// Fills in a row of estimates. The less activity around a coefficient, the lower it leans.
    #[inline(always)]
    pub fn rebuild_row(
        &self,
        simd: impl Simd,
        subband: usize,
        y: usize,
        row: &mut [f32],
        scale: f32,
    ) {
        let frame = self.families[subband].frame;
        self.values.rebuild_row(
            simd,
            (subband, y),
            row,
            scale,
            #[inline(always)]
            |column| {
                let mut leans = [0.0; 64];
                for (lean, &activity) in
                    leans.iter_mut().zip(&self.activity[frame.at(64 * column, y)..][..64])
                {
                    let rising = LEAN_WHEN_QUIET + LEAN_PER_ACTIVITY * f32::from(activity);
                    *lean = if rising < LEAN_WHEN_BUSY { rising } else { LEAN_WHEN_BUSY };
                }
                leans
            },
        );
    }
}

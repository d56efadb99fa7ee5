//! All that the decisions so far tell of a lane: its coefficients, and its low-pass pictures.

use cliffless_kernels::{Isa, with_simd};

use crate::context::family::{MapCell, SubbandFamily};
use crate::lane::{Lane, threshold};
use crate::layout::{MAX_LEVELS, Orientation, Subband};
use crate::wavelet::pyramid::Pyramid;
use crate::wavelet::{merge_level, round};
use crate::zeros::Zeros;

/// Fainter slopes count as none. They tell next to nothing, and the network is quick on zeros.
const LEAST_SLOPE: i8 = 5;

/// A value in thresholds as a *level*: nearly in proportion while it is small, and below 128.
#[inline(always)]
fn level_of(thresholds: f32) -> i8 {
    round(127.0 * thresholds / (9.0 + thresholds.abs())) as i8
}

pub(super) struct Known {
    pyramid: Pyramid,
    lane: usize,
    families: Vec<SubbandFamily>,
    threshold: f32,
    /// The middle of what is known of each coefficient, in the coder's units.
    estimates: Zeros<f32>,
    /// The same as levels.
    pub levels: Zeros<i8>,
    /// The levels of the low-pass picture's slopes: across it in the cells of the subband that is
    /// high across, and down it in those of the one that is high down. The diagonal subband's
    /// cells have the steeper of the two, without its sign.
    pub slopes: Zeros<i8>,
    /// Each component's low-pass picture at each level.
    lows: Vec<[Vec<f32>; MAX_LEVELS + 1]>,
    /// For each component, the coarsest level whose picture is out of date, as are all finer ones.
    stale: Vec<usize>,
}

impl Known {
    pub fn new(lane: Lane, cells: usize) -> Self {
        let layout = lane.layout();
        Self {
            pyramid: lane.pyramid.clone(),
            lane: lane.index,
            families: SubbandFamily::all(lane),
            threshold: 0.0,
            estimates: Zeros::new(cells),
            levels: Zeros::new(cells),
            slopes: Zeros::new(cells),
            lows: vec![Default::default(); layout.components],
            stale: vec![layout.levels; layout.components],
        }
    }

    /// The width and height of the lane's part of a level's low-pass picture.
    pub fn size_at(&self, level: usize) -> (usize, usize) {
        let layout = &self.pyramid.layout;
        (layout.width_at(level), layout.rows_at(self.lane, level).len())
    }

    #[inline(always)]
    pub fn halve_threshold(&mut self, family: &SubbandFamily, plane: usize) {
        let (cells, unit) = (family.frame.cells(), 1.0 / threshold(plane));
        for (level, estimate) in self.levels[cells.clone()].iter_mut().zip(&self.estimates[cells]) {
            *level = level_of(estimate * unit);
        }
    }

    /// Moves a coefficient by some thresholds, and gives its new level.
    #[inline(always)]
    pub fn shift(&mut self, cell: MapCell, thresholds: f32) -> i8 {
        let Subband { component, level, orientation } = cell.family.subband;
        let changed = level - usize::from(orientation != Orientation::Low);
        self.stale[component] = self.stale[component].max(changed);
        self.estimates[cell.index] += thresholds * self.threshold;
        self.levels[cell.index] = level_of(self.estimates[cell.index] / self.threshold);
        self.levels[cell.index]
    }

    /// Brings up to date the slopes that a pass over a subband looks at.
    pub fn prepare(&mut self, subband: Subband, plane: usize) {
        if self.threshold != threshold(plane) {
            self.threshold = threshold(plane);
            self.stale.fill(self.pyramid.layout.levels);
        }
        for component in subband.component.saturating_sub(2)..=subband.component {
            while self.stale[component] >= subband.level {
                let level = self.stale[component];
                self.lows[component][level] = self.low_picture(component, level);
                with_simd!(Isa::best(), |_| self.find_slopes(component, level));
                self.stale[component] -= 1;
            }
        }
    }

    /// Fills in a row of a subband, in the wavelet's units.
    fn read_row(&self, subband: Subband, y: usize, row: &mut [f32]) {
        let index = self.pyramid.layout.index(subband);
        let (start, unit) = (self.families[index].frame.at(0, y), 1.0 / self.pyramid.scales[index]);
        for (value, estimate) in row.iter_mut().zip(&self.estimates[start..]) {
            *value = estimate * unit;
        }
    }

    fn low_picture(&self, component: usize, level: usize) -> Vec<f32> {
        let (width, height) = self.size_at(level);
        if level == self.pyramid.layout.levels {
            let (subband, mut low) = (
                Subband { component, level, orientation: Orientation::Low },
                vec![0.0; width * height],
            );
            low.chunks_mut(width).enumerate().for_each(|(y, row)| self.read_row(subband, y, row));
            return low;
        }
        let (level, half_width) = (level + 1, width.div_ceil(2));
        merge_level(self.pyramid.wavelet, width, height, |y, row| {
            for (half, values) in row.chunks_mut(half_width).enumerate() {
                match Orientation::ALL[2 * (y % 2) + half] {
                    Orientation::Low => values.copy_from_slice(
                        &self.lows[component][level][y / 2 * half_width..][..half_width],
                    ),
                    orientation => {
                        self.read_row(Subband { component, level, orientation }, y / 2, values);
                    }
                }
            }
        })
    }

    #[inline(always)]
    fn find_slopes(&mut self, component: usize, level: usize) {
        let ((width, height), low) = (self.size_at(level), &self.lows[component][level]);
        let unit = self.pyramid.low_scale(component, level) / self.threshold / 2.0;
        let frames =
            [Orientation::Across, Orientation::Down, Orientation::Diagonal].map(|orientation| {
                self.families[self.pyramid.layout.index(Subband { component, level, orientation })]
                    .frame
            });
        for (y, row) in low.chunks(width).enumerate() {
            let below = &low[(y + 1).min(height - 1) * width..][..width];
            let [across, down, steepest] = self
                .slopes
                .get_disjoint_mut(frames.map(|frame| frame.at(0, y)..frame.at(width, y)))
                .expect("subbands do not overlap");
            for (slopes, next) in [(&mut *across, &row[1..]), (&mut *down, below)] {
                for ((slope, value), next) in slopes.iter_mut().zip(row).zip(next) {
                    let level = level_of((next - value) * unit);
                    *slope = if level.abs() < LEAST_SLOPE { 0 } else { level };
                }
            }
            for ((steepest, across), down) in steepest.iter_mut().zip(across).zip(down) {
                *steepest = across.abs().max(down.abs());
            }
        }
    }
}

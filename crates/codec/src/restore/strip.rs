//! What the restorer sees of some rows of one component at one level.

use std::ops::Range;

use super::network::{CHANNELS, ONE, REACH};
use super::squash;
use crate::lane::LaneDecoder;
use crate::layout::{Orientation, Subband};
use crate::samples::Value;
use crate::wavelet::pyramid::Pyramid;

/// The channels that hold the three details, then the low-pass picture's two slopes.
const SIGNAL: usize = 5;

/// One level of a decoding, with the low-pass picture that the coarser levels gave.
#[derive(Clone, Copy)]
pub(crate) struct DecodedLevel<'a> {
    pub pyramid: &'a Pyramid,
    pub lanes: &'a [&'a dyn LaneDecoder],
    pub level: usize,
    pub low: &'a [f32],
}

/// The three details at one place of a level, in thresholds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Site {
    pub values: [f32; 3],
    /// How far each can move without contradicting the stream.
    pub freedom: [f32; 3],
}

impl Site {
    /// Which of the network's outputs corrects a detail: zeros and others have their own.
    pub fn output_for(&self, detail: usize) -> usize {
        detail + 3 * usize::from(self.values[detail] != 0.0)
    }
}

pub(crate) struct Strip {
    pub width: usize,
    pub threshold: f32,
    /// Its rows, with [`REACH`] more above and below.
    pub sites: Vec<Site>,
    inputs: Vec<[i16; CHANNELS[0]]>,
}

impl DecodedLevel<'_> {
    pub fn subband(&self, component: usize, detail: usize) -> Subband {
        Subband { component, level: self.level, orientation: Orientation::ALL[1 + detail] }
    }

    /// Fills in row `y` of a component's sites and signal channels.
    fn read_row(
        &self,
        component: usize,
        y: usize,
        threshold: f32,
        sites: &mut [Site],
        signal: &mut [[f32; SIGNAL]],
    ) {
        let layout = &self.pyramid.layout;
        let (lane, within) = layout.lane_of(y, self.level);
        let (mut values, mut doubts) = (vec![0.0; sites.len()], vec![0.0; sites.len()]);
        for detail in 0..3 {
            let subband = self.subband(component, detail);
            let (width, height) = layout.size(lane, subband);
            let (values, doubts) = (&mut values[..width], &mut doubts[..width]);
            if within < height {
                self.lanes[lane].get_row(layout.index(subband), within, values, 1.0 / threshold);
                self.lanes[lane].get_doubts(layout.index(subband), within, doubts);
                let places = sites.iter_mut().zip(&mut *signal);
                for ((site, signal), (&value, &doubt)) in places.zip(values.iter().zip(&*doubts)) {
                    site.values[detail] = value;
                    site.freedom[detail] = doubt / threshold * if value == 0.0 { 1.0 } else { 0.4 };
                    signal[detail] = squash(value);
                }
            }
        }
        let scale = self.pyramid.low_scale(component, self.level) / threshold;
        let low = |y: usize| {
            &self.low[(y * layout.components + component) * sites.len()..][..sites.len()]
        };
        let (row, below) = (low(y), low((y + 1).min(layout.height_at(self.level) - 1)));
        for (x, signal) in signal.iter_mut().enumerate() {
            signal[3] = squash((row[(x + 1).min(row.len() - 1)] - row[x]) * scale);
            signal[4] = squash((below[x] - row[x]) * scale);
        }
    }

    pub fn strip(&self, component: usize, rows: Range<usize>) -> Strip {
        let layout = &self.pyramid.layout;
        let (width, height) = (layout.width_at(self.level), layout.height_at(self.level));
        let threshold = self.lanes[layout.lane_of(rows.start, self.level).0].threshold();
        let count = (rows.len() + 2 * REACH) * width;
        let mut strip = Strip {
            width,
            threshold,
            sites: vec![Site::default(); count],
            inputs: vec![[0; _]; count],
        };
        let kind = [self.level == 1, self.level == 2, component == 0]
            .map(|is| f32::from(u8::from(is)) * 0.5);
        let lines = strip.sites.chunks_mut(width).zip(strip.inputs.chunks_mut(width));
        for (y, (sites, inputs)) in (rows.start..).zip(lines) {
            let Some(y) = y.checked_sub(REACH).filter(|&y| y < height) else { continue };
            let (mut own, mut guide) = (vec![[0.0; SIGNAL]; width], vec![[0.0; SIGNAL]; width]);
            if component > 0 {
                self.read_row(0, y, threshold, sites, &mut guide);
            }
            self.read_row(component, y, threshold, sites, &mut own);
            for (((fixed, site), own), guide) in inputs.iter_mut().zip(&*sites).zip(own).zip(guide)
            {
                let mut input = [0.0; CHANNELS[0]];
                input[..SIGNAL].copy_from_slice(&own);
                input[SIGNAL..2 * SIGNAL].copy_from_slice(&guide.map(|value| value * 0.5));
                for detail in 0..3 {
                    let doubt =
                        site.freedom[detail] * if site.values[detail] == 0.0 { 1.0 } else { 2.5 };
                    input[2 * SIGNAL + detail] = doubt.min(3.0) * 0.5 - 0.75;
                }
                input[2 * SIGNAL + 3..].copy_from_slice(&kind);
                *fixed = input.map(|value| i16::from_small(value * f32::from(ONE)));
            }
        }
        strip
    }
}

impl Strip {
    /// Fills `inputs` with the network's inputs for some columns and [`REACH`] more on each side.
    /// Returns whether there is anything in them to go by.
    pub fn tile(&self, columns: Range<usize>, inputs: &mut Vec<i16>) -> bool {
        let inside = columns.start.saturating_sub(REACH)..(columns.end + REACH).min(self.width);
        let (before, after) =
            (inside.start + REACH - columns.start, columns.end + REACH - inside.end);
        let mut is_busy = false;
        inputs.clear();
        for row in self.inputs.chunks(self.width).map(|row| &row[inside.clone()]) {
            inputs.resize(inputs.len() + before * CHANNELS[0], 0);
            inputs.extend_from_slice(row.as_flattened());
            inputs.resize(inputs.len() + after * CHANNELS[0], 0);
            is_busy = is_busy
                || row.iter().any(|site| {
                    site[..SIGNAL].iter().any(|value| value.unsigned_abs() > ONE as u16 / 5)
                });
        }
        is_busy
    }

    /// The site at a column and row of the strip proper.
    pub fn site(&self, x: usize, y: usize) -> &Site {
        &self.sites[(y + REACH) * self.width + x]
    }
}

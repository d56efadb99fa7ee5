//! The `best` effort's reconstruction, which works at any prefix. That of `max` is the [`cascade`].
//!
//! Before each level is merged, a network moves each of its coefficients towards its expected
//! value, given those around it and the picture so far. It is trained for least squared error,
//! and a coefficient never leaves the interval that the stream gives it, so it adds no detail that
//! the data rules out. It does not steer the arithmetic coder.

pub(crate) mod cascade;
pub(crate) mod network;
mod strip;

use self::network::{CHANNELS, ONE, REACH, evaluate};
pub(crate) use self::strip::DecodedLevel;
use crate::layout::Subband;
use crate::parallel;

/// The side of the squares of sites that the network is run on.
const TILE: usize = 64;
/// A cube's later components are mostly sensor noise, which restoring makes slightly worse.
const PICTURE_COMPONENTS: usize = 4;

/// Keeps large values in the range that the networks were trained on: -5 to 5.
fn squash(value: f32) -> f32 {
    value / (2.0 + value.abs() * 0.2)
}

impl DecodedLevel<'_> {
    /// The level's details in the wavelet's units, by component, row, orientation and column.
    pub fn restore(&self) -> Vec<f32> {
        let layout = &self.pyramid.layout;
        let (width, height) = (layout.width_at(self.level), layout.height_at(self.level));
        let mut details = vec![0.0; 3 * width * height * layout.components];
        let strips =
            details.chunks_mut(3 * width * height).enumerate().flat_map(|(component, plane)| {
                plane
                    .chunks_mut(3 * width * TILE)
                    .enumerate()
                    .map(move |(strip, rows)| (component, strip * TILE, rows))
            });
        parallel::for_each(self.pyramid.threads, strips, |(component, top, details)| {
            if self.lanes.iter().any(|lane| lane.has_started(component)) {
                self.restore_strip(component, top, details);
            }
        });
        details
    }

    /// Whether this level is nearly as densely significant as the next. A picture's spectrum
    /// falls; one that is flat is noise, in which nothing can be predicted.
    fn is_like_noise(&self, component: usize) -> bool {
        let layout = &self.pyramid.layout;
        let found = |level: usize| -> u64 {
            let subbands = (0..3)
                .map(|detail| layout.index(Subband { level, ..self.subband(component, detail) }));
            subbands
                .flat_map(|subband| self.lanes.iter().map(move |lane| lane.found(subband)))
                .sum()
        };
        found(self.level) > 3 * found(self.level + 1)
    }

    fn restore_strip(&self, component: usize, top: usize, details: &mut [f32]) {
        let (layout, scales) = (&self.pyramid.layout, &self.pyramid.scales);
        let width = layout.width_at(self.level);
        let strip = self.strip(component, top..top + details.len() / (3 * width));
        let unit = [0, 1, 2]
            .map(|detail| strip.threshold / scales[layout.index(self.subband(component, detail))]);
        let (mut values, mut scratch) = (Vec::new(), Vec::new());
        let is_noise = component >= PICTURE_COMPONENTS || self.is_like_noise(component);
        for left in (0..width).step_by(TILE) {
            let columns = left..(left + TILE).min(width);
            if !strip.tile(columns.clone(), &mut values) {
                continue;
            }
            let stride = columns.len() + 2 * REACH;
            if is_noise {
                values.fill(0);
            } else {
                evaluate(&mut values, stride, &mut scratch);
            }
            let corrections = values.as_chunks::<{ CHANNELS[REACH] }>().0;
            for (line, row) in details.chunks_mut(width).enumerate() {
                let (y, detail) = (line / 3, line % 3);
                for (x, outputs) in columns.clone().zip(&corrections[y * stride..]) {
                    let site = strip.site(x, y);
                    let freedom = site.freedom[detail];
                    let correction = f32::from(outputs[site.output_for(detail)]) / f32::from(ONE);
                    row[x] =
                        (site.values[detail] + correction.clamp(-freedom, freedom)) * unit[detail];
                }
            }
        }
    }
}

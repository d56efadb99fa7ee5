//! The `max` effort's restorer.
//!
//! It sees the whole picture, and with each component two others. It goes from the coarsest level to
//! the finest, and each level hands down to the next what it has made out.

pub(crate) mod draft;
mod inputs;
mod network;

use std::ops::Range;

use self::draft::{Draft, MOST_COMPONENTS};
use self::inputs::{INPUTS, Site};
use self::network::{CORRECTIONS, HANDED_DOWN, Network, REACH, Tile};
use super::network::ONE;
use crate::parallel;

/// The side of the squares of sites that a network is run on.
const TILE: usize = 128;
/// A level is restored once the prefix has a byte for this many of its sites. Until then it has
/// next to nothing to gain, and so a few bytes cannot ask for much work.
const SITES_A_BYTE: usize = 128;

/// What a level hands down to the four sites below one of its own.
type Handed = [[i16; HANDED_DOWN]; 4];

pub(crate) struct Cascade<'a> {
    draft: Draft<'a>,
    prefix_length: usize,
    /// For each component, what each site of the last level handed down.
    handed: [Vec<Handed>; MOST_COMPONENTS],
}

/// Some rows of a level, for one component.
struct Strip<'a> {
    component: usize,
    level: usize,
    rows: Range<usize>,
    /// By row, orientation and column.
    details: &'a mut [f32],
    /// Empty at the finest level.
    handed: &'a mut [Handed],
}

impl<'a> Cascade<'a> {
    pub fn new(draft: Draft<'a>, prefix_length: usize) -> Self {
        Self { draft, prefix_length, handed: Default::default() }
    }

    /// A level's details in the wavelet's units, by component, row, orientation and column.
    /// The levels must come from coarse to fine.
    pub fn restore(&mut self, level: usize) -> Option<Vec<f32>> {
        let pyramid = self.draft.pyramid;
        let (width, height) = (pyramid.layout.width_at(level), pyramid.layout.height_at(level));
        if width * height / SITES_A_BYTE > self.prefix_length {
            return None;
        }
        let mut details = self.unrestored(level);
        for component in self.draft.restored_components() {
            let mut handed = vec![Handed::default(); if level > 1 { width * height } else { 0 }];
            let plane = &mut details[3 * width * height * component..][..3 * width * height];
            let mut handed_rows = handed.chunks_mut(width * TILE);
            let strips = (0..height).step_by(TILE).zip(plane.chunks_mut(3 * width * TILE));
            let strips = strips.map(|(top, details)| Strip {
                component,
                level,
                rows: top..(top + TILE).min(height),
                details,
                handed: handed_rows.next().unwrap_or_default(),
            });
            parallel::for_each(pyramid.threads, strips, |strip| self.restore_strip(strip));
            self.handed[component] = handed;
        }
        Some(details)
    }

    fn unrestored(&self, level: usize) -> Vec<f32> {
        let layout = &self.draft.pyramid.layout;
        let (width, height) = (layout.width_at(level), layout.height_at(level));
        let mut details = vec![0.0; 3 * width * height * layout.components];
        for (line, row) in details.chunks_mut(width).enumerate() {
            let subband = self.draft.subband(line / 3 / height, level, line % 3);
            let unit = self.unit(subband);
            for (value, known) in row.iter_mut().zip(self.draft.known(subband, line / 3 % height)) {
                *value = known.estimate * unit;
            }
        }
        details
    }

    /// The threshold in the wavelet's units.
    fn unit(&self, subband: usize) -> f32 {
        self.draft.threshold / self.draft.pyramid.scales[subband]
    }

    fn restore_strip(&self, mut strip: Strip) {
        let (layout, level) = (&self.draft.pyramid.layout, strip.level);
        let (width, network) = (layout.width_at(level), Network::for_level(level));
        let seen_rows = widened(&strip.rows, REACH, layout.height_at(level));
        let sites = self.draft.sites(strip.component, level, seen_rows.clone());
        let (mut values, mut scratch) = Default::default();
        for left in (0..width).step_by(TILE) {
            let columns = left..(left + TILE).min(width);
            let seen_columns = widened(&columns, REACH, width);
            if !sites.iter().any(|row| row[seen_columns.clone()].iter().any(Site::is_busy)) {
                continue;
            }
            let tile = Tile {
                stride: columns.len() + 2 * REACH,
                rows: within_tile(&seen_rows, &strip.rows),
                columns: within_tile(&seen_columns, &columns),
            };
            self.gather(&strip, &sites, &tile, seen_columns, &mut values);
            network.evaluate(&tile, &mut values, &mut scratch);
            for (y, outputs) in values.chunks(tile.stride * network.outputs).enumerate() {
                let sites = &sites[strip.rows.start + y - seen_rows.start];
                for (x, outputs) in columns.clone().zip(outputs.chunks(network.outputs)) {
                    self.store(&mut strip, (x, y), &sites[x], outputs);
                }
            }
        }
    }

    /// Lays out a tile's inputs, each site's followed by what the level above handed down to it.
    fn gather(
        &self,
        strip: &Strip,
        sites: &[Vec<Site>],
        tile: &Tile,
        columns: Range<usize>,
        values: &mut Vec<i16>,
    ) {
        const CHANNELS: usize = INPUTS + HANDED_DOWN;
        let above = &self.handed[strip.component];
        let above_width = self.draft.pyramid.layout.width_at(strip.level + 1);
        values.clear();
        values.resize((strip.rows.len() + 2 * REACH) * tile.stride * CHANNELS, 0);
        let lines = values.as_chunks_mut::<CHANNELS>().0.chunks_mut(tile.stride);
        let rows = (strip.rows.start.saturating_sub(REACH)..).zip(sites);
        for ((y, sites), line) in rows.zip(lines.skip(tile.rows.start)) {
            for (x, channels) in columns.clone().zip(&mut line[tile.columns.clone()]) {
                channels[..INPUTS].copy_from_slice(&sites[x].inputs);
                if let Some(handed) = above.get(y / 2 * above_width + x / 2) {
                    channels[INPUTS..].copy_from_slice(&handed[2 * (y % 2) + x % 2]);
                }
            }
        }
    }

    /// Applies the outputs for the site at a column and row of a strip.
    fn store(&self, strip: &mut Strip, (x, y): (usize, usize), site: &Site, outputs: &[i16]) {
        let width = self.draft.pyramid.layout.width_at(strip.level);
        for (detail, known) in site.details.iter().enumerate() {
            // Zeros and the others each have an output of their own.
            let output = outputs[detail + 3 * usize::from(known.estimate != 0.0)];
            let unit = self.unit(self.draft.subband(strip.component, strip.level, detail));
            strip.details[(3 * y + detail) * width + x] =
                known.corrected(f32::from(output) / f32::from(ONE)) * unit;
        }
        if let Some(handed) = strip.handed.get_mut(y * width + x) {
            handed.as_flattened_mut().copy_from_slice(&outputs[CORRECTIONS..]);
        }
    }
}

/// Some rows or columns and `reach` more on each side, in a level that has `count`.
fn widened(range: &Range<usize>, reach: usize, count: usize) -> Range<usize> {
    range.start.saturating_sub(reach)..(range.end + reach).min(count)
}

/// Where the `seen` rows or columns lie in the tile that gives outputs for `own`.
fn within_tile(seen: &Range<usize>, own: &Range<usize>) -> Range<usize> {
    seen.start + REACH - own.start..seen.end + REACH - own.start
}

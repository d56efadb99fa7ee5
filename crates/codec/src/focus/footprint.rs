//! The samples that a layer covers, and how it fades out around them.

use std::ops::Range;

use cliffless_media::Bands;

use super::Region;
use crate::header::CodestreamHeader;

/// A layer fades out over this many samples around its regions, so that it leaves no seam.
const FEATHER: usize = 6;

/// A rectangle of the coded picture.
#[derive(Clone, Debug)]
pub(crate) struct Rectangle {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

/// The regions of one change of focus, clipped to the coded picture.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    regions: Vec<Rectangle>,
    /// The least rectangle that holds them all and their feathers. The layer is a picture of it.
    pub bounds: Rectangle,
}

impl Footprint {
    /// There is none if no region is in the picture.
    pub fn new(header: &CodestreamHeader, regions: &[Region]) -> Option<Self> {
        // A sample of a mosaic's planes stands for a cell of 2 x 2.
        let cell = if header.mosaic.is_some() { 2 } else { 1 };
        let clip = |start: u32, length: u32, side: usize| {
            let end = (u64::from(start) + u64::from(length)).div_ceil(cell).min(side as u64);
            (u64::from(start) / cell).min(end) as usize..end as usize
        };
        let clipped = regions.iter().map(|region| Rectangle {
            columns: clip(region.x, region.width, header.width),
            rows: clip(region.y, region.height, header.height),
        });
        let regions: Vec<_> =
            clipped.filter(|it| !it.columns.is_empty() && !it.rows.is_empty()).collect();
        let hull = |axis: fn(&Rectangle) -> &Range<usize>, side: usize| {
            let start = regions.iter().map(|region| axis(region).start).min()?;
            let end = regions.iter().map(|region| axis(region).end).max()?;
            Some(feathered(&(start..end), &(0..side)))
        };
        let bounds = Rectangle {
            columns: hull(|region| &region.columns, header.width)?,
            rows: hull(|region| &region.rows, header.height)?,
        };
        Some(Self { regions, bounds })
    }

    /// Whether a layer with this header is a picture of the bounds, in these bands.
    pub fn is_filled_by(&self, layer: &CodestreamHeader, bands: Bands) -> bool {
        let Rectangle { columns, rows } = &self.bounds;
        (layer.width, layer.height, layer.bands) == (columns.len(), rows.len(), bands)
    }

    /// Raises each of the values for row `y` to `weight` times the layer's opacity there.
    pub fn raise(&self, y: usize, weight: f32, row: &mut [f32]) {
        for region in &self.regions {
            let weight = weight * opacity(&region.rows, y);
            if weight <= 0.0 {
                continue;
            }
            let reach = feathered(&region.columns, &self.bounds.columns);
            for x in (reach.start..region.columns.start).chain(region.columns.end..reach.end) {
                row[x] = row[x].max(weight * opacity(&region.columns, x));
            }
            row[region.columns.clone()].iter_mut().for_each(|value| *value = value.max(weight));
        }
    }

    /// The layer's opacity along row `y` of a picture of this width.
    pub fn opacities(&self, y: usize, width: usize) -> Vec<f32> {
        let mut row = vec![0.0; width];
        self.raise(y, 1.0, &mut row);
        row
    }

    /// How many pixels the layer reaches.
    pub fn area(&self) -> usize {
        let row = |y| self.opacities(y, self.bounds.columns.end);
        self.bounds.rows.clone().flat_map(row).filter(|&opacity| opacity > 0.0).count()
    }
}

fn feathered(range: &Range<usize>, within: &Range<usize>) -> Range<usize> {
    range.start.saturating_sub(FEATHER).max(within.start)..(range.end + FEATHER).min(within.end)
}

/// 1 within a range, falling evenly to 0 just past its feather.
fn opacity(range: &Range<usize>, at: usize) -> f32 {
    let distance = range.start.saturating_sub(at).max((at + 1).saturating_sub(range.end));
    (FEATHER + 1).saturating_sub(distance) as f32 / (FEATHER + 1) as f32
}

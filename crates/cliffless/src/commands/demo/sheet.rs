//! The contact sheet: a grid of pictures, each with a caption.

use cliffless_media::{BandChoice, Bands, Raster, Samples, preview};
use font8x8::legacy::BASIC_LEGACY;

const LONGEST_SIDE: usize = 400;
const GAP: usize = 8;
/// A glyph's dots are drawn this many pixels wide.
const DOT: usize = 2;
const GLYPH: usize = 8 * DOT;
const BACKGROUND: u8 = 24;
/// What quality figures take a missing picture to be.
const MISSING: u8 = 128;

pub struct Sheet {
    width: usize,
    height: usize,
    tile: (usize, usize),
    cell: (usize, usize),
    planes: Vec<u8>,
}

impl Sheet {
    /// A sheet for copies of `source`, whose captions have at most `caption` characters.
    pub fn new(source: &Raster, columns: usize, rows: usize, caption: usize) -> Self {
        let Raster { width, height, .. } = preview(source, BandChoice::Auto, LONGEST_SIDE);
        let (tile, cell) =
            ((width, height), (width.max(caption * GLYPH) + GAP, height + GLYPH + 2 * GAP));
        let (width, height) = (GAP + columns * cell.0, GAP + rows * cell.1);
        Self { width, height, tile, cell, planes: vec![BACKGROUND; 3 * width * height] }
    }

    pub fn place(&mut self, column: usize, row: usize, picture: Option<&Raster>, caption: &str) {
        let (left, top) = (GAP + column * self.cell.0, GAP + row * self.cell.1);
        let (width, height) = self.tile;
        let shown = picture.map(|picture| preview(picture, BandChoice::Auto, LONGEST_SIDE));
        for at in 0..width * height {
            let colour = [0, 1, 2].map(|band| {
                let Some(shown) = &shown else { return MISSING };
                let band = if shown.bands.count() < 3 { 0 } else { band };
                shown.samples.get(band * width * height + at) as u8
            });
            self.paint(left + at % width, top + GLYPH + GAP / 2 + at / width, colour);
        }
        for (place, letter) in caption.bytes().take(self.cell.0 / GLYPH).enumerate() {
            let glyph = BASIC_LEGACY[usize::from(letter) % BASIC_LEGACY.len()];
            for (x, y) in (0..GLYPH * GLYPH).map(|at| (at % GLYPH, at / GLYPH)) {
                if glyph[y / DOT] >> (x / DOT) & 1 == 1 {
                    self.paint(left + place * GLYPH + x, top + y, [235; 3]);
                }
            }
        }
    }

    fn paint(&mut self, x: usize, y: usize, colour: [u8; 3]) {
        for (band, value) in colour.into_iter().enumerate() {
            self.planes[(band * self.height + y) * self.width + x] = value;
        }
    }

    pub fn finish(self) -> Raster {
        Raster::new(self.width, self.height, Bands::Rgb, Samples::U8(self.planes))
    }
}

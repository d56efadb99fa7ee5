//! Examples for the cascade.

use cliffless_media::Raster;

use super::{ExactCoefficients, with_prefix};
use crate::Options;
use crate::restore::cascade::draft::Draft;
use crate::restore::network::ONE;

/// The side of a tile, in samples of the picture.
const TILE: usize = 128;
const LEVELS: usize = 5;

/// A square of a picture as the cascade meets it.
#[derive(Clone, Debug, Default)]
pub struct Tile {
    /// By level from the finest, row and column: a site's inputs, then the exact corrections of
    /// its three details.
    pub numbers: Vec<i16>,
    /// Its squared error before it is restored, in squared thresholds.
    pub error: f32,
}

/// The whole tiles of one component, in the first `budget` bytes of a picture without missing
/// samples. A random `choice` from 0 to 1 picks each component in proportion to its error.
pub fn tiles(raster: &Raster, options: &Options, budget: usize, choice: f32) -> Vec<Tile> {
    with_prefix(raster, options, budget, |pyramid, lanes, truth| {
        let draft = Draft::new(pyramid, lanes);
        let mut total = 0.0;
        let running_total = |component| {
            total += error(&draft, truth, component);
            (component, total)
        };
        let totals: Vec<_> = draft.restored_components().into_iter().map(running_total).collect();
        let chosen = totals.into_iter().find(|&(_, so_far)| so_far >= choice * total);
        chosen.map_or_else(Vec::new, |(component, _)| cut(&draft, truth, component))
    })
}

/// The exact corrections of each site of a row.
fn misses(
    draft: &Draft,
    truth: &ExactCoefficients,
    (component, level): (usize, usize),
    y: usize,
) -> Vec<[f32; 3]> {
    let mut misses = vec![[0.0; 3]; draft.pyramid.layout.width_at(level)];
    for detail in 0..3 {
        let subband = draft.subband(component, level, detail);
        let exact = truth.0.get(&(subband, y)).into_iter().flatten();
        for ((misses, exact), known) in misses.iter_mut().zip(exact).zip(draft.known(subband, y)) {
            misses[detail] = exact / draft.threshold - known.estimate;
        }
    }
    misses
}

fn squares(misses: &[f32]) -> f32 {
    misses.iter().map(|miss| miss * miss).sum()
}

fn error(draft: &Draft, truth: &ExactCoefficients, component: usize) -> f32 {
    let layout = &draft.pyramid.layout;
    let rows =
        (1..layout.levels).flat_map(|level| (0..layout.height_at(level)).map(move |y| (level, y)));
    rows.map(|(level, y)| squares(misses(draft, truth, (component, level), y).as_flattened())).sum()
}

fn cut(draft: &Draft, truth: &ExactCoefficients, component: usize) -> Vec<Tile> {
    let (across, down) = (draft.pyramid.layout.width / TILE, draft.pyramid.layout.height / TILE);
    let mut tiles = vec![Tile::default(); across * down];
    for level in (1..=LEVELS).filter(|_| across * down > 0) {
        let side = TILE >> level;
        for (y, sites) in draft.sites(component, level, 0..down * side).iter().enumerate() {
            let misses = misses(draft, truth, (component, level), y);
            for x in 0..across * side {
                let tile = &mut tiles[y / side * across + x / side];
                tile.numbers.extend(sites[x].inputs);
                tile.numbers.extend(misses[x].map(|miss| (miss * f32::from(ONE)).round() as i16));
                tile.error += squares(&misses[x]);
            }
        }
    }
    tiles
}

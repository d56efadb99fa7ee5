//! The arithmetic on samples that makes a layer, and that shows it.

use cliffless_media::{Raster, Sample, Samples, each_type};

use super::Footprint;
use super::records::{FULL_WEIGHT, Layer};
use crate::header::CodestreamHeader;
use crate::samples::{SampleType, Value};

/// A layer counts in the main stream's working values, so it suits every type of sample.
fn unit(header: &CodestreamHeader) -> f64 {
    header.grid.map_or(1.0, |grid| grid.step)
}

/// The indices of one pixel's samples, a band at a time.
fn samples_of(raster: &Raster, x: usize, y: usize) -> impl Iterator<Item = usize> + use<> {
    (y * raster.width + x..raster.samples.len()).step_by(raster.width * raster.height)
}

/// What `base` lacks of `source`, as a picture of the footprint's bounds. It is zero wherever the
/// layer does not show, which costs next to nothing.
pub(crate) fn residual(
    source: &Raster,
    base: &Raster,
    footprint: &Footprint,
    header: &CodestreamHeader,
) -> Raster {
    let (columns, rows) = (&footprint.bounds.columns, &footprint.bounds.rows);
    let (area, is_present) = (columns.len() * rows.len(), source.presence());
    let mut values = vec![0_i32; area * source.bands.count()];
    for y in rows.clone() {
        let opacities = footprint.opacities(y, source.width);
        for x in columns.clone().filter(|&x| opacities[x] > 0.0) {
            let pixel = (y - rows.start) * columns.len() + x - columns.start;
            for (band, index) in samples_of(source, x, y).enumerate() {
                let wanted = source.samples.get(index);
                if is_present(wanted) {
                    let lack = (wanted - base.samples.get(index)) / unit(header);
                    values[band * area + pixel] = i32::nearest(lack);
                }
            }
        }
    }
    let samples = match header.sample_type {
        // These need no grid, so the layer's header is shorter.
        SampleType::U8 => Samples::I16(values.into_iter().map(|value| value as i16).collect()),
        _ => Samples::I32(values),
    };
    Raster::new(columns.len(), rows.len(), source.bands, samples)
}

/// Adds a decoded layer, which must [fill the footprint](Footprint::is_filled_by).
pub(crate) fn add_residual(
    canvas: &mut Raster,
    residual: &Raster,
    footprint: &Footprint,
    header: &CodestreamHeader,
) {
    let (columns, rows) = (&footprint.bounds.columns, &footprint.bounds.rows);
    let (width, height, unit) = (canvas.width, canvas.height, unit(header));
    let white = header.max_value.map_or(f64::MAX, f64::from);
    for band in 0..canvas.bands.count() {
        for y in rows.clone() {
            let from = (band * rows.len() + y - rows.start) * columns.len();
            let to = (band * height + y) * width + columns.start;
            let additions = line(&residual.samples, from, columns.len());
            each_type!(&mut canvas.samples, values => {
                for (value, addition) in values[to..].iter_mut().zip(&additions) {
                    *value = Value::nearest((value.to_f64() + addition * unit).min(white));
                }
            });
        }
    }
}

fn line(samples: &Samples, start: usize, length: usize) -> Vec<f64> {
    each_type!(samples, values => values[start..][..length].iter().map(|it| it.to_f64()).collect())
}

/// Moves each sample of `main` towards the canvas, as far as the strongest layer over it says.
pub(crate) fn blend(main: &mut Raster, canvas: &Raster, layers: &[Layer]) {
    let (width, height) = (main.width, main.height);
    let mut shares = vec![0.0; width];
    for y in 0..height {
        shares.fill(0.0);
        for layer in layers {
            layer.footprint.raise(y, f32::from(layer.weight) / f32::from(FULL_WEIGHT), &mut shares);
        }
        let Some(first) = shares.iter().position(|&share| share > 0.0) else { continue };
        let last = shares.iter().rposition(|&share| share > 0.0).unwrap_or(first);
        let shares = &shares[first..=last];
        for band in 0..main.bands.count() {
            let start = (band * height + y) * width + first;
            let targets = line(&canvas.samples, start, shares.len());
            each_type!(&mut main.samples, values => {
                for ((value, target), &share) in values[start..].iter_mut().zip(&targets).zip(shares) {
                    let share = f64::from(share);
                    *value = Value::nearest((1.0 - share) * value.to_f64() + share * target);
                }
            });
        }
    }
}

/// The weights that leave the least squared error in each layer's regions.
///
/// A retired layer stays so. The last keeps its weight while it `is_growing`, as it will be better
/// by the time that the next weights come.
pub(crate) fn best_weights(
    source: &Raster,
    main: &Raster,
    canvas: &Raster,
    layers: &[Layer],
    is_growing: bool,
) -> Vec<u8> {
    let mut weights: Vec<u8> = layers.iter().map(|layer| layer.weight).collect();
    let is_present = source.presence();
    // Where regions overlap, the later layer is the better, and it decides.
    let mut is_taken = vec![false; source.width * source.height];
    for (index, layer) in layers.iter().enumerate().rev().filter(|(_, layer)| layer.weight > 0) {
        let (mut agreement, mut energy) = (0.0, 0.0);
        for y in layer.footprint.bounds.rows.clone() {
            let opacities = layer.footprint.opacities(y, source.width);
            for x in layer.footprint.bounds.columns.clone().filter(|&x| opacities[x] >= 1.0) {
                if std::mem::replace(&mut is_taken[y * source.width + x], true) {
                    continue;
                }
                for at in samples_of(source, x, y) {
                    let (wanted, shown) = (source.samples.get(at), main.samples.get(at));
                    if is_present(wanted) {
                        let offered = canvas.samples.get(at) - shown;
                        agreement += offered * (wanted - shown);
                        energy += offered * offered;
                    }
                }
            }
        }
        if !(is_growing && index + 1 == layers.len()) {
            // With nothing to offer, the ratio is NaN, which gives 0.
            let best = (agreement / energy * f64::from(FULL_WEIGHT)).round() as u8;
            weights[index] = best.min(FULL_WEIGHT);
        }
    }
    weights
}

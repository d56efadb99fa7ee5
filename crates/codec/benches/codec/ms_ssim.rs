//! Multi-scale structural similarity (Wang, Simoncelli and Bovik 2003) of 8-bit pictures' luma.

use cliffless_media::{Bands, Raster};

const WEIGHTS: [f64; 5] = [0.0448, 0.2856, 0.3001, 0.2363, 0.1333];
const WINDOW: usize = 11;

pub fn ms_ssim(original: &Raster, copy: &Raster) -> f64 {
    let (mut a, mut b, mut width) = (luma(original), luma(copy), original.width);
    let mut score = 1.0;
    for (scale, weight) in WEIGHTS.into_iter().enumerate() {
        let product = |x: &[f32], y: &[f32]| {
            blur(&x.iter().zip(y).map(|(x, y)| x * y).collect::<Vec<_>>(), width)
        };
        let (mean_a, mean_b) = (blur(&a, width), blur(&b, width));
        let (aa, bb, ab) = (product(&a, &a), product(&b, &b), product(&a, &b));
        let local = |i: usize| {
            let (cross, squares) = (mean_a[i] * mean_b[i], mean_a[i].powi(2) + mean_b[i].powi(2));
            let structure = (2.0 * (ab[i] - cross) + 58.5225) / (aa[i] + bb[i] - squares + 58.5225);
            let brightness = (2.0 * cross + 6.5025) / (squares + 6.5025);
            f64::from(if scale + 1 == WEIGHTS.len() { structure * brightness } else { structure })
        };
        score *= ((0..ab.len()).map(local).sum::<f64>() / ab.len() as f64).powf(weight);
        (a, b, width) = (halve(&a, width), halve(&b, width), width / 2);
    }
    score
}

fn luma(raster: &Raster) -> Vec<f32> {
    let area = raster.width * raster.height;
    let shares: &[f64] = if raster.bands == Bands::Rgb { &[0.299, 0.587, 0.114] } else { &[1.0] };
    let pixel = |at| {
        shares
            .iter()
            .enumerate()
            .map(|(band, share)| share * raster.samples.get(band * area + at))
            .sum::<f64>()
    };
    (0..area).map(|at| pixel(at) as f32).collect()
}

/// The Gaussian mean of every window that lies wholly inside.
fn blur(plane: &[f32], width: usize) -> Vec<f32> {
    let bell: [f32; WINDOW] = std::array::from_fn(|tap| (-(tap as f32 - 5.0).powi(2) / 4.5).exp());
    let taps = bell.map(|tap| tap / bell.iter().sum::<f32>());
    let filter = |values: &[f32], step: usize| {
        let mut sums = vec![0.0; values.len() - (WINDOW - 1) * step];
        for (index, tap) in taps.iter().enumerate() {
            sums.iter_mut()
                .zip(&values[index * step..])
                .for_each(|(sum, value)| *sum += tap * value);
        }
        sums
    };
    filter(plane, width).chunks(width).flat_map(|row| filter(row, 1)).collect()
}

fn halve(plane: &[f32], width: usize) -> Vec<f32> {
    let mean = |rows: &[f32], x: usize| {
        (rows[x] + rows[x + 1] + rows[width + x] + rows[width + x + 1]) / 4.0
    };
    plane
        .chunks_exact(2 * width)
        .flat_map(|rows| (0..width / 2).map(move |x| mean(rows, 2 * x)))
        .collect()
}

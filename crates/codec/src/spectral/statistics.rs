//! The bands' means and covariance, from a sample of the pixels.

use cliffless_kernels::{Isa, with_simd};

use crate::samples::SampleReader;

/// How much of a pixel is taken off its neighbour. Most bits go on fine detail, so that is what
/// the transform should suit.
const WHITENING: f32 = 0.9;

#[derive(Debug)]
pub(crate) struct Statistics {
    pub means: Vec<i32>,
    /// Of the bands to be mixed, as rows.
    pub(super) covariance: Vec<Vec<f64>>,
    pub(super) pixels: f64,
}

impl Statistics {
    pub fn gather(reader: &SampleReader, mixed: usize) -> Self {
        let (width, height, bands) =
            (reader.raster.width, reader.raster.height, reader.raster.bands.count());
        let wanted = (mixed * 200)
            .clamp(1 << 15, 1 << 16)
            .min((1 << 31) / (mixed * mixed).max(1))
            .max(4 * mixed);
        let row_count = (wanted / width).max(64).min(height);
        let rows = || {
            (0..row_count)
                .map(|row| ((2 * row + 1) as u64 * height as u64 / (2 * row_count) as u64) as usize)
        };
        let stride = (row_count * width / wanted).max(1);
        let (mut line, mut means, mut details) = (vec![0.0; width], Vec::new(), Vec::new());
        for band in 0..bands {
            let (mut sum, mut count, mut pairs) = (0.0, 0.0_f64, Vec::new());
            for y in rows() {
                reader.read_line(band, y, 0.0, &mut line);
                for x in (y % stride.min(width)..width).step_by(stride) {
                    if !line[x].is_nan() {
                        (sum, count) = (sum + f64::from(line[x]), count + 1.0);
                    }
                    if band < mixed {
                        pairs.push(line[x] - WHITENING * line[(x + 1) % width]);
                    }
                }
            }
            let mean = (sum / count.max(1.0)).round();
            let centred = |pair: f32| {
                if pair.is_nan() { 0.0 } else { pair - (1.0 - WHITENING) * mean as f32 }
            };
            details
                .extend((band < mixed).then(|| pairs.into_iter().map(centred).collect::<Vec<_>>()));
            means.push(mean as i32);
        }
        Self { means, covariance: covariance(&details), pixels: width as f64 * height as f64 }
    }
}

fn covariance(details: &[Vec<f32>]) -> Vec<Vec<f64>> {
    const BLOCK: usize = 256;
    let (size, count) = (details.len(), details.first().map_or(0, Vec::len));
    let mut sums = vec![vec![0.0; size]; size];
    let mut block = vec![[0.0; BLOCK]; size];
    for start in (0..count).step_by(BLOCK) {
        for (wide, detail) in block.iter_mut().zip(details) {
            *wide = std::array::from_fn(|i| detail.get(start + i).map_or(0.0, |&x| x.into()));
        }
        with_simd!(Isa::best(), |_| for (row, sums) in sums.iter_mut().enumerate() {
            for (sum, other) in sums.iter_mut().zip(&block[..=row]) {
                let mut parts = [0.0; 16];
                for (a, b) in block[row].as_chunks::<16>().0.iter().zip(other.as_chunks::<16>().0) {
                    for i in 0..16 {
                        parts[i] += a[i] * b[i];
                    }
                }
                *sum += parts.iter().sum::<f64>();
            }
        });
    }
    let entry = |row: usize, column: usize| sums[row.max(column)][row.min(column)] / count as f64;
    (0..size).map(|row| (0..size).map(|column| entry(row, column)).collect()).collect()
}

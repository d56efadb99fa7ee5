//! How far a copy is from its original.

use crate::{Raster, each_type};

/// The mean squared error over all samples, but for those that `original` marks as missing.
///
/// # Panics
/// If the two differ in their number of samples.
pub fn mse(original: &Raster, copy: &Raster) -> f64 {
    use crate::Samples::U8;

    assert_eq!(original.samples.len(), copy.samples.len(), "the rasters differ in size");
    if let (U8(want), U8(got), None) = (&original.samples, &copy.samples, original.no_data) {
        let squares =
            want.iter().zip(got).map(|(&want, &got)| u64::from(want.abs_diff(got)).pow(2));
        return squares.sum::<u64>() as f64 / want.len().max(1) as f64;
    }
    let is_present = original.presence();
    let (mut sum, mut count) = (0.0, 0_usize);
    each_type!(&original.samples, want => for (index, want) in want.iter().enumerate() {
        let want = crate::Sample::to_f64(*want);
        if is_present(want) {
            sum += (want - copy.samples.get(index)).powi(2);
            count += 1;
        }
    });
    sum / count.max(1) as f64
}

/// The peak signal-to-noise ratio in dB, against the original's [`Raster::peak`]. An exact copy gives infinity.
///
/// # Panics
/// If the two differ in their number of samples.
pub fn psnr(original: &Raster, copy: &Raster) -> f64 {
    decibels(mse(original, copy), original.peak())
}

/// The PSNR that a mean squared error amounts to.
pub fn decibels(mse: f64, peak: f64) -> f64 {
    10.0 * (peak * peak / mse).log10()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bands, Samples};

    fn row(samples: Samples) -> Raster {
        Raster::new(samples.len(), 1, Bands::Grey, samples)
    }

    #[test]
    fn an_error_of_one_level_is_48_decibels() {
        let (original, copy) = (row(Samples::U8(vec![0, 255])), row(Samples::U8(vec![1, 254])));
        assert_eq!(mse(&original, &copy), 1.0);
        assert!((psnr(&original, &copy) - 48.131).abs() < 1e-3);
        assert_eq!(psnr(&original, &original), f64::INFINITY);
    }

    #[test]
    fn missing_samples_count_for_neither_error_nor_peak() {
        let original = Raster {
            no_data: Some(-9999.9),
            ..row(Samples::F32(vec![1.0, -9999.9, f32::NAN, 5.0]))
        };
        assert_eq!(mse(&original, &row(Samples::F32(vec![3.0, 0.0, 0.0, 5.0]))), 2.0);
        assert_eq!(original.peak(), 4.0);
    }

    #[test]
    fn a_declared_white_is_the_peak() {
        assert_eq!(row(Samples::U16(vec![7])).peak(), 65535.0);
        assert_eq!(Raster { max_value: Some(4095), ..row(Samples::U16(vec![7])) }.peak(), 4095.0);
    }
}

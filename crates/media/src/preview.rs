//! An 8-bit picture of any raster, for a screen.

use crate::{Bands, Raster, Sample, Samples, each_type};

/// Red, green and blue, in nanometres.
const TRUE_COLOUR: [f64; 3] = [640.0, 550.0, 460.0];
/// The share of samples that a stretch saturates at each end.
const SATURATED: f64 = 0.01;

/// The bands to show, counted from 0. A number past the last band means the last band.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BandChoice {
    /// A picture as it is. A cube in true colour if its wavelengths allow, else in false colour.
    #[default]
    Auto,
    /// This band alone, in grey.
    One(usize),
    /// These three bands as red, green and blue.
    Colour([usize; 3]),
}

/// Shrinks a raster by a whole factor until no side exceeds `longest_side`, and brings it to 8 bits.
///
/// Pictures keep their brightness. Cubes and signed or float samples are stretched, band by band.
pub fn preview(raster: &Raster, choice: BandChoice, longest_side: usize) -> Raster {
    let count = raster.bands.count();
    let is_cube = raster.is_cube();
    let (bands, chosen) = match choice {
        BandChoice::One(band) => (Bands::Grey, vec![band]),
        BandChoice::Colour(three) => (Bands::Rgb, three.to_vec()),
        BandChoice::Auto if !is_cube => (raster.bands, (0..count).collect()),
        BandChoice::Auto if count < 3 => (Bands::Grey, vec![0]),
        BandChoice::Auto => (Bands::Rgb, colour_bands(raster).to_vec()),
    };
    let step = raster.width.max(raster.height).div_ceil(longest_side.max(1)).max(1);
    let area = raster.width * raster.height;
    let keeps_brightness = !is_cube && matches!(raster.samples, Samples::U8(_) | Samples::U16(_));
    let mut shown = Vec::new();
    for band in chosen {
        let plane = band.min(count - 1) * area..(band.min(count - 1) + 1) * area;
        if let (Samples::U8(values), 1, None, true) =
            (&raster.samples, step, raster.max_value, keeps_brightness)
        {
            shown.extend_from_slice(&values[plane]);
            continue;
        }
        let means = each_type!(&raster.samples, values => shrink(&values[plane], raster.width, step, raster.presence()));
        let (black, white) =
            if keeps_brightness { (0.0, raster.peak() as f32) } else { stretch(&means) };
        shown.extend(
            means.iter().map(|mean| ((mean - black) / (white - black) * 255.0 + 0.5) as u8),
        );
    }
    Raster::new(
        raster.width.div_ceil(step),
        raster.height.div_ceil(step),
        bands,
        Samples::U8(shown),
    )
}

fn colour_bands(cube: &Raster) -> [usize; 3] {
    let count = cube.bands.count();
    let listed = cube.fact("wavelength").unwrap_or_default().split(['{', ',', '}']);
    let in_nanometres = |length: f64| if length < 30.0 { length * 1000.0 } else { length };
    let wavelengths: Vec<f64> =
        listed.filter_map(|item| item.trim().parse().ok()).map(in_nanometres).collect();
    let nearest = |wanted: f64| {
        let distances = wavelengths.iter().map(|length| (length - wanted).abs()).enumerate();
        distances
            .filter(|(_, distance)| *distance < 45.0)
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(band, _)| band)
    };
    match TRUE_COLOUR.map(nearest) {
        [Some(red), Some(green), Some(blue)] if wavelengths.len() == count => [red, green, blue],
        _ => [count * 5 / 6, count / 2, count / 6],
    }
}

/// The mean of each square of `step` by `step` samples; NaN where all are missing.
fn shrink<T: Sample>(
    plane: &[T],
    width: usize,
    step: usize,
    is_present: impl Fn(f64) -> bool,
) -> Vec<f32> {
    let mut means = Vec::new();
    for rows in plane.chunks(width.saturating_mul(step)) {
        let mut squares = vec![(0.0, 0.0); width.div_ceil(step)];
        for row in rows.chunks(width) {
            for ((sum, count), run) in squares.iter_mut().zip(row.chunks(step)) {
                for value in
                    run.iter().map(|value| value.to_f64()).filter(|&value| is_present(value))
                {
                    *sum += value;
                    *count += 1.0;
                }
            }
        }
        means.extend(squares.iter().map(|(sum, count)| (sum / count) as f32));
    }
    means
}

/// The values to show as black and as white.
fn stretch(values: &[f32]) -> (f32, f32) {
    let mut present: Vec<f32> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = present.len().checked_sub(1) else { return (0.0, 1.0) };
    let tail = (present.len() as f64 * SATURATED) as usize;
    let (_, &mut black, _) = present.select_nth_unstable_by(tail, f32::total_cmp);
    let (_, &mut white, _) = present.select_nth_unstable_by(last - tail, f32::total_cmp);
    if white > black { (black, white) } else { (black - 1.0, black + 1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twelve_bit_white_shows_as_white_and_squares_are_averaged() {
        let samples = Samples::U16(vec![4095, 4095, 0, 4095, 4095, 4095]);
        let picture = Raster { max_value: Some(4095), ..Raster::new(3, 2, Bands::Grey, samples) };
        assert_eq!(
            preview(&picture, BandChoice::Auto, 2),
            Raster::new(2, 1, Bands::Grey, Samples::U8(vec![255, 128]))
        );
    }

    #[test]
    fn a_band_is_stretched_without_its_missing_samples() {
        let samples = Samples::I16(vec![0, 0, 0, 0, -9999, 100, 150, 200]);
        let cube =
            Raster { no_data: Some(-9999.0), ..Raster::new(4, 1, Bands::Spectral(2), samples) };
        assert_eq!(
            preview(&cube, BandChoice::One(99), 10).samples,
            Samples::U8(vec![0, 0, 128, 255])
        );
    }

    #[test]
    fn wavelengths_choose_true_colour() {
        let mut cube = Raster::new(1, 1, Bands::Spectral(6), Samples::U8(vec![0; 6]));
        assert_eq!(colour_bands(&cube), [5, 3, 1]);
        cube.metadata.push(("wavelength".into(), "{0.45,0.55,0.65,0.8,1.6,2.2}".into()));
        assert_eq!(colour_bands(&cube), [2, 1, 0]);
    }
}

//! Pixels that a file marks as missing in some other way than by their value.

use crate::files::left_out;
use crate::{Bands, Raster, Samples};

/// Sets these samples to a value, as nearly as their type holds it.
pub fn fill(samples: &mut Samples, places: impl Iterator<Item = usize>, value: f64) {
    match samples {
        Samples::U8(all) => places.for_each(|at| all[at] = value as u8),
        Samples::U16(all) => places.for_each(|at| all[at] = value as u16),
        Samples::I16(all) => places.for_each(|at| all[at] = value as i16),
        Samples::U32(all) => places.for_each(|at| all[at] = value as u32),
        Samples::I32(all) => places.for_each(|at| all[at] = value as i32),
        Samples::F32(all) => places.for_each(|at| all[at] = value as f32),
        Samples::F64(all) => places.for_each(|at| all[at] = value),
    }
}

/// Marks pixels as missing by a no-data value that no other sample has, as the edge of that stays
/// exact at any rate. A picture that uses every value gets alpha instead.
pub fn apply(raster: &mut Raster, is_missing: &[bool]) {
    if !is_missing.contains(&true) {
        return;
    }
    let (area, count) = (is_missing.len(), raster.samples.len());
    let missing = (0..count).filter(|at| is_missing[at % area]);
    if let Some(value) = raster
        .no_data
        .filter(|&value| holds(&raster.samples, value))
        .or_else(|| spare_value(raster, is_missing))
    {
        fill(&mut raster.samples, missing, value);
        raster.no_data = Some(value);
        return;
    }
    let white = raster.peak();
    match (raster.bands, &mut raster.samples) {
        (Bands::GreyAlpha | Bands::Rgba, _) => {}
        (Bands::Grey | Bands::Rgb, Samples::U8(all)) => all.resize(count + area, white as u8),
        (Bands::Grey | Bands::Rgb, Samples::U16(all)) => all.resize(count + area, white as u16),
        _ => return left_out("its mask, as no value is free to stand for no data"),
    }
    let alpha = raster.samples.len() - area;
    raster.bands = if alpha == area { Bands::GreyAlpha } else { Bands::Rgba };
    fill(&mut raster.samples, (0..area).filter(|&at| is_missing[at]).map(|at| alpha + at), 0.0);
}

/// Whether the samples' type has this value. Files declare -9999 for unsigned samples too.
fn holds(samples: &Samples, value: f64) -> bool {
    match samples {
        Samples::U8(_) => f64::from(value as u8) == value,
        Samples::U16(_) => f64::from(value as u16) == value,
        Samples::I16(_) => f64::from(value as i16) == value,
        Samples::U32(_) => f64::from(value as u32) == value,
        Samples::I32(_) => f64::from(value as i32) == value,
        Samples::F32(_) | Samples::F64(_) => true,
    }
}

/// A value that the samples' type holds, and none of those that are there has.
fn spare_value(raster: &Raster, is_missing: &[bool]) -> Option<f64> {
    /// How many values are tried, from the lowest of the type.
    const TRIED: usize = 1 << 16;
    let (lowest, count) = match raster.samples {
        Samples::F32(_) | Samples::F64(_) => return Some(f64::NAN),
        Samples::U8(_) | Samples::U16(_) => (0.0, raster.peak() as usize + 1),
        Samples::U32(_) => (0.0, TRIED),
        Samples::I16(_) => (i16::MIN.into(), TRIED),
        Samples::I32(_) => (i32::MIN.into(), TRIED),
    };
    let mut is_used = vec![false; count];
    for at in (0..raster.samples.len()).filter(|at| !is_missing[at % is_missing.len()]) {
        if let Some(is_used) = is_used.get_mut((raster.samples.get(at) - lowest) as usize) {
            *is_used = true;
        }
    }
    // One at an end of the range is the least likely to be met by a lossy copy's other samples.
    let ends = [0, count - 1].into_iter();
    ends.chain(0..count).find(|&step| !is_used[step]).map(|step| lowest + step as f64)
}

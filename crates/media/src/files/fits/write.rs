//! Writing a raster as a FITS file of one image.

use std::io::{self, Write};

use super::cards::{self, fixed};
use super::{AXES, implied_axes, padding};
use crate::bayer::PATTERN_CARD;
use crate::files::layout::ByteOrder;
use crate::files::{fields, pixels};
use crate::orientation::{BOTTOM_UP, turn_upright};
use crate::{Raster, Sample, Samples};

pub fn write(raster: &Raster, out: &mut impl Write) -> io::Result<()> {
    // FITS has no unsigned types above 8 bits: it shifts them by BZERO.
    let (bits, zero, samples) = match &raster.samples {
        Samples::U16(all) => {
            (16, 1_u32 << 15, Samples::U16(all.iter().map(|value| value ^ 1 << 15).collect()))
        }
        Samples::U32(all) => {
            (32, 1 << 31, Samples::U32(all.iter().map(|value| value ^ 1 << 31).collect()))
        }
        same @ Samples::U8(_) => (8, 0, same.clone()),
        same @ Samples::I16(_) => (16, 0, same.clone()),
        same @ Samples::I32(_) => (32, 0, same.clone()),
        same @ Samples::F32(_) => (-32, 0, same.clone()),
        same @ Samples::F64(_) => (-64, 0, same.clone()),
    };
    let mut stored = Raster::new(raster.width, raster.height, raster.bands, samples);
    let is_bottom_up = raster.fact("fits roworder") != Some("'TOP-DOWN'");
    if is_bottom_up {
        turn_upright(&mut stored, BOTTOM_UP);
    }
    // In FITS, the only no-data value for floats is NaN.
    let is_present = raster.presence();
    match &mut stored.samples {
        Samples::F32(all) => all
            .iter_mut()
            .filter(|v| v.is_finite() && !is_present(v.to_f64()))
            .for_each(|v| *v = f32::NAN),
        Samples::F64(all) => {
            all.iter_mut().filter(|v| v.is_finite() && !is_present(**v)).for_each(|v| *v = f64::NAN)
        }
        _ => {}
    }

    let axes = given_axes(raster).unwrap_or_else(|| implied_axes(raster));
    let mut header = fixed("SIMPLE", "T") + &fixed("BITPIX", bits) + &fixed("NAXIS", axes.len());
    header.extend((1..).zip(axes).map(|(axis, side)| fixed(&format!("NAXIS{axis}"), side)));
    if zero > 0 {
        header.extend([fixed("BSCALE", 1), fixed("BZERO", zero)]);
    }
    if let Some(blank) = raster.no_data.filter(|blank| bits > 0 && blank.fract() == 0.0) {
        header += &fixed("BLANK", (blank - f64::from(zero)) as i64);
    }
    header += &cards::from_entries(&raster.metadata);
    if let Some(upright) = raster.bayer_pattern().filter(|_| raster.fact(PATTERN_CARD).is_none()) {
        let stored = if is_bottom_up { upright.upside_down(raster.height) } else { upright };
        header += &cards::from_entries(&[(PATTERN_CARD.to_owned(), format!("'{stored}'"))]);
    }
    header += "END";
    write!(out, "{header}{}", " ".repeat(padding(header.len() as u64) as usize))?;
    pixels::write(&stored.samples, 1, ByteOrder::Big, out)?;
    out.write_all(&vec![
        0;
        padding(stored.samples.len() as u64 * u64::from(i32::unsigned_abs(bits) / 8))
            as usize
    ])
}

/// The axes of the file that the raster came from, if they hold just its samples.
fn given_axes(raster: &Raster) -> Option<Vec<u64>> {
    const MOST_AXES: usize = 999;
    let sides = fields::items(raster.fact(AXES)?).map(|side| side.parse().ok());
    let axes: Vec<u64> = sides.collect::<Option<_>>()?;
    let planes = axes.iter().skip(2).copied().fold(1, u64::saturating_mul);
    let size = [*axes.first()?, axes.get(1).copied().unwrap_or(1), planes];
    let fits = size == [raster.width, raster.height, raster.bands.count()].map(|side| side as u64);
    (fits && axes.len() <= MOST_AXES).then_some(axes)
}

//! Writing a raster as a FITS file of one image.

use std::io::{self, Write};

use super::{CARD, is_structural, padding};
use crate::files::layout::ByteOrder;
use crate::files::orientation::{BOTTOM_UP, turn_upright};
use crate::files::pixels;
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
    if raster.fact("fits roworder") != Some("'TOP-DOWN'") {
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

    let axes = &[raster.width, raster.height, raster.bands.count()]
        [..if raster.bands.count() > 1 { 3 } else { 2 }];
    let mut header = card("SIMPLE", "T")
        + &card("BITPIX", &bits.to_string())
        + &card("NAXIS", &axes.len().to_string());
    header.extend(
        (1..).zip(axes).map(|(axis, side)| card(&format!("NAXIS{axis}"), &side.to_string())),
    );
    if zero > 0 {
        header.extend([card("BSCALE", "1"), card("BZERO", &zero.to_string())]);
    }
    if let Some(blank) = raster.no_data.filter(|blank| bits > 0 && blank.fract() == 0.0) {
        header += &card("BLANK", &((blank - f64::from(zero)) as i64).to_string());
    }
    header.extend(raster.metadata.iter().filter_map(|(name, value)| metadata_card(name, value)));
    header += "END";
    write!(out, "{header}{}", " ".repeat(padding(header.len() as u64) as usize))?;
    pixels::write(&stored.samples, 1, ByteOrder::Big, out)?;
    out.write_all(&vec![
        0;
        padding(stored.samples.len() as u64 * u64::from(i32::unsigned_abs(bits) / 8))
            as usize
    ])
}

fn card(keyword: &str, value: &str) -> String {
    let aligned = if value.starts_with('\'') { value.to_owned() } else { format!("{value:>20}") };
    format!("{keyword:8}= {aligned:70}")
}

/// A card for an entry, if it makes a well-formed one that says nothing of how the samples are stored.
fn metadata_card(name: &str, value: &str) -> Option<String> {
    let (keyword, value) = match name {
        "time" => ("DATE-OBS".to_owned(), format!("'{value}'")),
        _ => (name.strip_prefix(CARD)?.to_ascii_uppercase(), value.to_owned()),
    };
    let is_keyword = (1..=8).contains(&keyword.len())
        && keyword.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let is_value = match value.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        Some(text) => text.replace("''", "").chars().all(|c| c != '\'' && (' '..='~').contains(&c)),
        None => value.chars().all(|c| c.is_ascii_alphanumeric() || "+-.(), ".contains(c)),
    };
    (is_keyword && is_value && value.len() <= 70 && !is_structural(&keyword))
        .then(|| card(&keyword, &value))
}

//! A raster's planes as the raw samples of a file.

use std::borrow::Cow;
use std::io::{self, Write};

use super::layout::ByteOrder;
use crate::{Raster, Sample, Samples, each_type};

/// Writes samples that are `bands` planes, pixel by pixel. With `bands` = 1, they go out in the order they have.
pub fn write(
    samples: &Samples,
    bands: usize,
    order: ByteOrder,
    out: &mut dyn Write,
) -> io::Result<()> {
    fn interleave<T: Sample>(
        planes: &[T],
        bands: usize,
        put: impl Fn(T, &mut [u8]),
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let area = planes.len() / bands;
        let run = (65_536 / bands).max(16);
        let mut buffer = vec![0; run.min(area) * bands * T::BYTES];
        for start in (0..area).step_by(run) {
            let bytes = &mut buffer[..run.min(area - start) * bands * T::BYTES];
            if bands == 1 {
                bytes
                    .chunks_exact_mut(T::BYTES)
                    .zip(&planes[start..])
                    .for_each(|(bytes, &value)| put(value, bytes));
            } else {
                for (band, plane) in planes.chunks_exact(area).enumerate() {
                    for (pixel, &value) in
                        bytes.chunks_exact_mut(bands * T::BYTES).zip(&plane[start..])
                    {
                        put(value, &mut pixel[band * T::BYTES..][..T::BYTES]);
                    }
                }
            }
            out.write_all(bytes)?;
        }
        Ok(())
    }
    match (samples, order) {
        (Samples::U8(values), _) if bands == 1 => out.write_all(values),
        (_, ByteOrder::Little) => {
            each_type!(samples, planes => interleave(planes, bands, Sample::put_le, out))
        }
        (_, ByteOrder::Big) => {
            each_type!(samples, planes => interleave(planes, bands, Sample::put_be, out))
        }
    }
}

/// What [`write`] writes, in memory.
pub fn to_bytes(samples: &Samples, bands: usize, order: ByteOrder) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(samples.len());
    write(samples, bands, order, &mut bytes).expect("writing to memory cannot fail");
    bytes
}

/// Integer samples that are known to lie within 16 bits, as `U8` or `U16`.
pub fn unsigned(samples: &Samples) -> Cow<'_, Samples> {
    match samples {
        Samples::U8(_) | Samples::U16(_) => Cow::Borrowed(samples),
        other => Cow::Owned(Samples::U16(
            each_type!(other, all => all.iter().map(|v| v.to_f64() as u16).collect()),
        )),
    }
}

/// The samples, with those of fewer than 8 bits scaled so that white is 255.
pub fn at_least_eight_bits(raster: &Raster) -> Cow<'_, Samples> {
    match (&raster.samples, raster.max_value) {
        (Samples::U8(values), Some(white @ 1..255)) => {
            Cow::Owned(Samples::U8(values.iter().map(|&value| scaled(value, white)).collect()))
        }
        _ => unsigned(&raster.samples),
    }
}

/// The no-data value among the samples that [`at_least_eight_bits`] gives.
pub fn no_data_in_eight_bits(raster: &Raster) -> Option<f64> {
    let missing = raster.no_data?;
    match (&raster.samples, raster.max_value) {
        (Samples::U8(_), Some(white @ 1..255)) => (0..=white as u8)
            .find(|&level| f64::from(level) == missing)
            .map(|level| scaled(level, white).into()),
        _ => Some(missing),
    }
}

fn scaled(value: u8, white: u32) -> u8 {
    ((u32::from(value) * 255 + white / 2) / white).min(255) as u8
}

/// Rows of 1-, 2- or 4-bit values, each padded to whole bytes.
pub fn pack(values: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let largest = (1 << bits) - 1;
    let byte = |run: &[u8]| {
        run.iter()
            .zip(1..)
            .map(|(&value, place)| value.min(largest) << (8 - place * bits))
            .sum::<u8>()
    };
    values.chunks(width).flat_map(|row| row.chunks(8 / bits).map(byte)).collect()
}

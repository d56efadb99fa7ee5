//! Rate-distortion curves of other codecs, from CSV.

use std::path::Path;

use cliffless_channel::table::{CsvTable, Row, count, number, read_text};

use crate::Curve;

const LENGTH_NAMES: [&str; 6] = ["bytes", "byte", "length", "size", "prefix", "offset"];
/// The factor by which the error may exceed that of a shorter prefix.
const MOST_RISE: f64 = 2.0;

/// Why a file or a table holds no curve.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct CurveError(String);

/// Where a table keeps its lengths and qualities, and in which units.
struct CurveColumns {
    length: usize,
    in_bits: bool,
    quality: usize,
    in_decibels: bool,
}

/// A point of the curve, and the line of the file that gave it.
#[derive(Clone, Copy)]
struct Reading {
    bytes: usize,
    mse: f64,
    line: usize,
}

impl Curve {
    /// Reads a CSV file: see [`Self::from_csv`].
    pub fn read(path: &Path, peak: f64) -> Result<Self, CurveError> {
        let text = read_text(path).map_err(|error| CurveError(error.to_string()));
        let curve = text.and_then(|text| Self::from_csv(&text, peak));
        curve.map_err(|reason| CurveError(format!("curve {}: {reason}", path.display())))
    }

    /// Reads a table of `bytes` (or `bits`) and `mse` (or `psnr`). Other columns are ignored. With
    /// no header there must be two columns, and the second is PSNR if it rises.
    pub fn from_csv(text: &str, peak: f64) -> Result<Self, CurveError> {
        let table = CsvTable::parse(text);
        let columns = CurveColumns::of(&table).map_err(CurveError)?;
        let read = |row: &Row| {
            columns
                .read(row, peak)
                .map_err(|reason| CurveError(format!("line {}: {reason}", row.line)))
        };
        let width = table.header.len();
        let is_wide = |row: &&Row| width > 0 && row.cells.iter().skip(width).any(|c| !c.is_empty());
        if let Some(Row { line, .. }) = table.rows.iter().find(is_wide) {
            let hint = "a decimal comma needs quotes or another separator";
            return Err(CurveError(format!("line {line} has more cells than the header; {hint}")));
        }
        let mut readings = table.rows.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        readings.sort_by_key(|reading| reading.bytes);
        // Several counts of bits can round to the same count of bytes.
        if !columns.in_bits {
            check_one_quality_a_length(&readings)?;
        }
        check_no_large_rise(&readings)?;
        match readings[..] {
            [first, .., last] if first.bytes < last.bytes && last.mse < first.mse => {
                let points = readings.iter().map(|reading| (reading.bytes, reading.mse));
                Ok(Self::new(points.collect(), peak))
            }
            [_] => Err(CurveError("a curve needs two rows or more".into())),
            _ => Err(CurveError("the quality does not improve as the length grows".into())),
        }
    }
}

/// Two qualities for one length mean that the file holds several curves.
fn check_one_quality_a_length(readings: &[Reading]) -> Result<(), CurveError> {
    for pair in readings.windows(2) {
        let (first, second) = (pair[0], pair[1]);
        if first.bytes == second.bytes && first.mse != second.mse {
            return Err(CurveError(format!(
                "lines {} and {} give two qualities for {} bytes; a file holds one curve",
                first.line, second.line, first.bytes
            )));
        }
    }
    Ok(())
}

/// Real curves have small bumps. A large one is a slip, such as 1,000 read as 1.
fn check_no_large_rise(readings: &[Reading]) -> Result<(), CurveError> {
    let Some(mut best) = readings.first() else { return Ok(()) };
    for reading in readings {
        if reading.mse > MOST_RISE * best.mse {
            return Err(CurveError(format!(
                "the error rises from {} on line {} to {} on line {}, \
                 so the quality does not improve with length",
                best.mse, best.line, reading.mse, reading.line
            )));
        }
        if reading.mse < best.mse {
            best = reading;
        }
    }
    Ok(())
}

impl CurveColumns {
    fn of(table: &CsvTable) -> Result<Self, String> {
        let (Some(first), Some(last)) = (table.rows.first(), table.rows.last()) else {
            return Err("there are no rows of a length in bytes and an MSE or PSNR".into());
        };
        let (bytes, bits) = (table.column(&LENGTH_NAMES), table.column(&["bits"]));
        let (mse, psnr) = (table.column(&["mse", "distortion"]), table.column(&["psnr", "db"]));
        let other_units = ["bpp", "pixel", "kb", "kib", "kbytes", "kbits", "mb", "ssim", "rmse"];
        let other_unit = table.column(&other_units);
        let usable = |column: &usize| Some(*column) != other_unit;
        let length = bits.or(bytes).filter(usable).or(bytes.filter(usable));
        if let (Some(length), Some(quality)) = (length, mse.or(psnr).filter(usable))
            && length != quality
        {
            let (in_bits, in_decibels) = (Some(length) == bits, Some(quality) == psnr);
            return Ok(Self { length, in_bits, quality, in_decibels });
        }
        let filled = first.cells.iter().filter(|cell| !cell.is_empty()).count();
        let named = [bytes, bits, mse, psnr, other_unit].iter().any(Option::is_some);
        if filled != 2 || named {
            let names = table.header.join("`, `");
            let found = if names.is_empty() {
                "there is no header".into()
            } else {
                format!("found `{names}`")
            };
            return Err(format!("expected columns named `bytes` and `mse` or `psnr`, but {found}"));
        }
        let length = first.cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        let quality = first.cells.iter().rposition(|cell| !cell.is_empty()).unwrap_or(1);
        let longer = count(last.cell(length)) > count(first.cell(length));
        let higher = number(last.cell(quality)) > number(first.cell(quality));
        Ok(Self { length, in_bits: false, quality, in_decibels: longer == higher })
    }

    fn read(&self, row: &Row, peak: f64) -> Result<Reading, String> {
        let (length, quality) = (row.cell(self.length), row.cell(self.quality));
        let unit = if self.in_bits { "bits" } else { "bytes" };
        let length = count(length).ok_or(format!("`{length}` is not a whole number of {unit}"))?;
        let mse = match number(quality) {
            Some(psnr)
                if self.in_decibels && !(-100.0..=400.0).contains(&psnr) && psnr.is_finite() =>
            {
                None
            }
            Some(psnr) if self.in_decibels => Some(peak * peak / 10f64.powf(psnr / 10.0)),
            mse => mse,
        };
        let kind = if self.in_decibels { "a PSNR in dB" } else { "a mean squared error" };
        let mse = mse.filter(|mse| mse.is_finite() && *mse >= 0.0);
        let bytes = if self.in_bits { length.div_ceil(8) } else { length };
        let mse = mse.ok_or(format!("`{quality}` is not {kind}"))?;
        Ok(Reading { bytes, mse, line: row.line })
    }
}

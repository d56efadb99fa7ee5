//! Quality records, from which a receiver knows the PSNR of any prefix.
//!
//! A prefix may end anywhere, so a record looks ahead: it gives the PSNR along the span of bytes
//! that follows it, as knots to be joined by straight lines.

mod survey;

pub(crate) use self::survey::Survey;
use crate::varint::{put_varint, take_length, take_varint, unzigzag, zigzag};

const LEVELS_A_DECIBEL: f64 = 8.0;
/// The level of a prefix with no error.
const EXACT: u16 = 0;

/// What a quality record says of a prefix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quality {
    Exact,
    Psnr(f64),
}

impl Quality {
    fn of_error(error: f64, peak: f64) -> Self {
        if error > 0.0 { Self::Psnr(2.0 * decibels(peak) - decibels(error)) } else { Self::Exact }
    }

    pub fn psnr(self) -> Option<f64> {
        match self {
            Self::Exact => None,
            Self::Psnr(psnr) => Some(psnr),
        }
    }

    /// How many decibels lie between two qualities.
    fn distance(self, other: Self) -> f64 {
        match (self, other) {
            (Self::Psnr(one), Self::Psnr(other)) => (one - other).abs(),
            (Self::Exact, Self::Exact) => 0.0,
            _ => f64::INFINITY,
        }
    }
}

/// Ten times the logarithm of a positive ratio, to a thousandth. A stream's bytes depend on it, and
/// the system's own logarithm may differ from one machine to the next.
fn decibels(ratio: f64) -> f64 {
    use std::f64::consts::{LN_2, LOG10_E};
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    let (bits, one) = (ratio.to_bits(), 1_f64.to_bits());
    let exponent = (bits >> FRACTION_BITS) as f64 - (one >> FRACTION_BITS) as f64;
    let mantissa = f64::from_bits(one | (bits % (1 << FRACTION_BITS)));
    // The series of ln x = 2 artanh z.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let natural = 2.0 * z * (1.0 + z * z * (1.0 / 3.0 + z * z / 5.0));
    10.0 * LOG10_E * (exponent * LN_2 + natural)
}

/// The quality at one place in a span.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Knot {
    /// The picture's bytes since the record.
    offset: usize,
    /// [`EXACT`], or else one more than the PSNR in eighths of a decibel.
    level: u16,
}

impl Knot {
    fn new(offset: usize, quality: Quality) -> Self {
        let level = |psnr: f64| ((psnr * LEVELS_A_DECIBEL).round() as u16).saturating_add(1);
        Self { offset, level: quality.psnr().map_or(EXACT, level) }
    }

    fn quality(self) -> Quality {
        match self.level {
            EXACT => Quality::Exact,
            level => Quality::Psnr(f64::from(level - 1) / LEVELS_A_DECIBEL),
        }
    }

    /// The quality at an offset from this knot's up to, but not at, that of the `next`.
    fn towards(self, next: Self, offset: usize) -> Quality {
        let left = (next.offset - offset) as f64 / (next.offset - self.offset) as f64;
        match (self.quality(), next.quality()) {
            (Quality::Psnr(from), Quality::Psnr(to)) => Quality::Psnr(to + left * (from - to)),
            // No line in decibels reaches infinity, so here it is the error that falls evenly.
            (Quality::Psnr(from), Quality::Exact) => Quality::Psnr(from - decibels(left)),
            (Quality::Exact, later) if offset > self.offset => later,
            (Quality::Exact, _) => Quality::Exact,
        }
    }
}

/// The record of knots that rise from an offset of 0.
fn to_record(knots: &[Knot]) -> Vec<u8> {
    let mut record = Vec::new();
    put_varint(&mut record, knots[0].level.into());
    for pair in knots.windows(2) {
        put_varint(&mut record, (pair[1].offset - pair[0].offset) as u64);
        put_varint(&mut record, zigzag(i64::from(pair[1].level) - i64::from(pair[0].level)));
    }
    record
}

/// What a record says of the prefix that ends `offset` bytes after it, unless it is damaged.
pub(crate) fn from_record(mut record: &[u8], offset: usize) -> Option<Quality> {
    let mut knot = Knot { offset: 0, level: take_varint(&mut record)?.try_into().ok()? };
    while !record.is_empty() {
        let (step, rise) = (take_length(&mut record)?, unzigzag(take_varint(&mut record)?));
        let next = Knot {
            offset: knot.offset.checked_add(step)?,
            level: rise.checked_add(knot.level.into())?.try_into().ok()?,
        };
        if offset < next.offset {
            return Some(knot.towards(next, offset));
        }
        knot = next;
    }
    Some(knot.quality())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_is_good_to_a_thousandth_of_a_decibel() {
        for ratio in [1e-300, 0.003, 0.5, 1.0, 1.999, 255.0, 7e20] {
            assert!((decibels(ratio) - 10.0 * ratio.log10()).abs() < 1e-3, "{ratio}");
        }
    }

    #[test]
    fn a_record_is_read_between_its_knots_and_up_to_exactness() {
        let knot = |offset, psnr| Knot::new(offset, Quality::Psnr(psnr));
        let record = to_record(&[knot(0, 20.0), knot(400, 24.0), Knot::new(500, Quality::Exact)]);
        assert_eq!(from_record(&record, 100), Some(Quality::Psnr(21.0)));
        let half_the_error = from_record(&record, 450).unwrap();
        assert!(half_the_error.distance(Quality::Psnr(27.01)) < 0.01);
        assert_eq!(from_record(&record, 500), Some(Quality::Exact));
        assert_eq!(from_record(&record[..3], 100), None);
    }
}

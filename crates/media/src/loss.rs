//! The mark by which a lossy copy says that it is one.

use crate::Raster;

/// The name of the metadata entry that holds the mark.
pub const LOSS_ENTRY: &str = "cliffless quality";

/// What is known of a lossy copy's error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Loss {
    /// An estimate of its PSNR, in decibels.
    pub psnr: Option<f64>,
    /// The peak of that PSNR.
    pub peak: Option<f64>,
    /// No sample is further than this from its source.
    pub max_error: Option<f64>,
}

impl Raster {
    /// Says in its metadata that it is lossy, and by how much.
    ///
    /// A mark that came with the source is replaced, as its figures are not true of this copy.
    pub fn mark_as_lossy(&mut self, loss: Loss) {
        let mut text = "lossy".to_owned();
        if let Some(psnr) = loss.psnr {
            text += &format!(", PSNR about {psnr:.1} dB");
            if let Some(peak) = loss.peak {
                let (peak, rms) = (rounded(peak, 7), rounded(peak / 10_f64.powf(psnr / 20.0), 3));
                text += &format!(" (peak {peak}), RMS error about {rms}");
            }
        }
        if let Some(bound) = loss.max_error {
            text += &format!(", no sample off by more than {}", number(bound));
        }
        if self.fact(LOSS_ENTRY).is_some() {
            text += ", from a source that was itself inexact";
        }
        self.metadata.retain(|(name, _)| name != LOSS_ENTRY);
        self.metadata.push((LOSS_ENTRY.to_owned(), text));
    }
}

/// A number to so many significant digits.
fn rounded(value: f64, digits: usize) -> String {
    number(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// A number in full, with an exponent only where it would be long without.
pub(crate) fn number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

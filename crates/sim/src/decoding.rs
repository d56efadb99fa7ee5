//! What a simulation sends, and the true error of each prefix of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use cliffless_media::{Raster, mse};
use cliffless_plan::Curve;
use cliffless_protocol::{Check, Content, Object, payload_check};
use cliffless_spiht::{EncodeError, Limits, Options, decode, encode};

use crate::in_parallel;

/// A coded picture or cube, or a payload from the user's own codec.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub bytes: Vec<u8>,
    pub curve: Curve,
    check: Option<Check>,
    original: Option<Arc<Raster>>,
}

impl Source {
    pub fn picture(
        name: &str,
        raster: Arc<Raster>,
        options: &Options,
    ) -> Result<Self, EncodeError> {
        let coded = encode(&raster, options)?;
        Ok(Self {
            name: name.into(),
            bytes: coded.bytes,
            curve: Curve::new(coded.curve, coded.peak),
            check: coded.exact.then(|| raster.digest()),
            original: Some(raster),
        })
    }

    pub fn payload(name: &str, bytes: Vec<u8>, curve: &Curve) -> Self {
        let (curve, check) = (curve.until(bytes.len()), Some(payload_check(&bytes)));
        Self { name: name.into(), bytes, curve, check, original: None }
    }

    /// The first `length` bytes alone.
    #[must_use]
    pub fn cut_to(&self, length: usize) -> Self {
        let check = self.check.filter(|_| length >= self.bytes.len());
        let bytes = self.bytes[..length.min(self.bytes.len())].into();
        Self { bytes, curve: self.curve.until(length), check, ..self.clone() }
    }

    /// Frees the samples, for a source that will only be planned for.
    #[must_use]
    pub fn without_original(self) -> Self {
        Self { original: None, ..self }
    }

    pub fn object(&self) -> Object<'_> {
        let content = if self.original.is_some() { Content::Picture } else { Content::Payload };
        Object {
            content,
            name: &self.name,
            bytes: &self.bytes,
            curve: &self.curve,
            check: self.check,
        }
    }

    pub fn original(&self) -> Option<&Raster> {
        self.original.as_deref()
    }

    /// The picture that a prefix gives, if it gives one.
    pub fn decode(&self, length: usize) -> Option<Raster> {
        self.original.as_ref()?;
        decode(&self.bytes[..length], &Limits { threads: 1, ..Limits::default() }).ok()
    }

    /// The mean squared error at each of some lengths, given how often each occurs.
    ///
    /// Up to `most` of them are decoded: those that weigh most, and a spread of the others. For the
    /// rest the curve is scaled to agree with the nearest decodings. A payload has only its curve.
    pub fn errors(
        &self,
        counts: &BTreeMap<usize, usize>,
        most: usize,
        threads: usize,
    ) -> BTreeMap<usize, f64> {
        let lengths: Vec<usize> = counts.keys().copied().collect();
        let Some(original) = self.original() else {
            return lengths.iter().map(|&length| (length, self.curve.mse_at(length))).collect();
        };
        let nothing = self.curve.mse_at(0);
        let weight = |length: &usize| counts[length] as f64 * self.curve.mse_at(*length);
        let mut chosen = lengths.clone();
        if chosen.len() > most {
            chosen.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
            chosen.truncate(most / 2);
            let steps = (most / 2).max(2) - 1;
            chosen.extend((0..=steps).map(|step| lengths[step * (lengths.len() - 1) / steps]));
            chosen.sort_unstable();
            chosen.dedup();
        }
        let measure =
            |index| self.decode(chosen[index]).map_or(nothing, |copy| mse(original, &copy));
        let measured = in_parallel(chosen.len(), threads, measure);

        let ratio = |index: usize| match self.curve.mse_at(chosen[index]) {
            0.0 => 1.0,
            expected => measured[index] / expected,
        };
        let error = |length: usize| match chosen.binary_search(&length) {
            Ok(index) => measured[index],
            // The shortest and the longest are always decoded.
            Err(next) => {
                let part =
                    (length - chosen[next - 1]) as f64 / (chosen[next] - chosen[next - 1]) as f64;
                self.curve.mse_at(length) * (ratio(next - 1) * (1.0 - part) + ratio(next) * part)
            }
        };
        lengths.iter().map(|&length| (length, error(length))).collect()
    }
}

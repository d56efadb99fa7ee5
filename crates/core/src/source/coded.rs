//! Bytes of which any prefix is useful, with all that the protocol must know of them.

use cliffless_codec::{Effort, Embedded, Options, Spectral, Stop, describe, encode};
use cliffless_media::Raster;
use cliffless_plan::{Curve, Planned};
use cliffless_protocol::group::LevelLayout;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Check, Content, Object, ObjectTransmitter, SendError, payload_check};

use super::SourceError;

/// How to code a picture. `band_by_band` leaves out any colour or spectral transform.
pub fn coding_options(effort: Effort, stop: Stop, band_by_band: bool) -> Options {
    let spectral = if band_by_band { Spectral::BandByBand } else { Spectral::Klt };
    Options { effort, stop, spectral, ..Options::default() }
}

/// The end of a stream that leaves no sample further than `bound` from its source.
pub(crate) fn stop_within(bound: f64) -> Stop {
    if bound > 0.0 { Stop::MaxError(bound) } else { Stop::Lossless }
}

/// A coded picture or cube, or a payload from the user's own codec.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name under which it travels.
    pub name: String,
    /// As much of it as was coded.
    pub bytes: Vec<u8>,
    /// The error that each prefix of the bytes leaves.
    pub curve: Curve,
    content: Content,
    check: Option<Check>,
    /// A shorter prefix is of no use.
    shortest: usize,
    /// Whether it is a picture with secondary metadata.
    has_secondary_metadata: bool,
    /// Whether it is a picture that a microcontroller could have coded.
    is_tiny: bool,
}

impl Source {
    /// Codes a picture or cube.
    pub fn picture(name: &str, raster: &Raster, options: &Options) -> Result<Self, SourceError> {
        let Embedded { bytes, curve, peak, exact } = encode(raster, options)?;
        let curve = Curve::new(curve, peak);
        Ok(Self {
            name: name.into(),
            shortest: describe(&bytes)?.shortest,
            bytes,
            curve: if raster.is_cube() { curve.of_cube() } else { curve },
            content: Content::Picture,
            check: exact.then(|| raster.digest()),
            has_secondary_metadata: raster.has_secondary_metadata(),
            is_tiny: options.effort == Effort::Tiny,
        })
    }

    /// Codes a picture as far as `options` say, in a stream whose end would leave no sample further
    /// than `bound` from its source, if there is a bound. A bound of 0 is lossless.
    pub fn bounded_picture(
        name: &str,
        raster: &Raster,
        options: &Options,
        bound: Option<f64>,
    ) -> Result<Self, SourceError> {
        let stop = bound.map_or(options.stop, stop_within);
        let whole = Self::picture(name, raster, &Options { stop, ..options.clone() })?;
        Ok(match options.stop {
            Stop::Bytes(length) => whole.until(length),
            Stop::Psnr(psnr) if bound.is_some() => whole.until_psnr(Some(psnr)),
            _ => whole,
        })
    }

    /// All of a payload, or for [`Stop::Psnr`] the shortest prefix that reaches it.
    pub fn payload(
        name: &str,
        mut bytes: Vec<u8>,
        curve: &Curve,
        stop: Stop,
    ) -> Result<Self, SourceError> {
        let (end, length) = (curve.end(), bytes.len());
        if end > length {
            return Err(SourceError::CurveTooLong { end, length });
        }
        if let Stop::Psnr(psnr) = stop {
            bytes.truncate(curve.bytes_for(psnr).ok_or(SourceError::CurveFallsShort(psnr))?);
        }
        Ok(Self {
            name: name.into(),
            curve: curve.until(bytes.len()),
            content: Content::Payload,
            check: (bytes.len() == length).then(|| payload_check(&bytes)),
            shortest: bytes.len().min(1),
            has_secondary_metadata: false,
            is_tiny: false,
            bytes,
        })
    }

    /// The length of its shortest prefix that is of any use.
    pub fn shortest(&self) -> usize {
        self.shortest
    }

    /// No more than its first `length` bytes.
    #[must_use]
    pub fn until(mut self, length: usize) -> Self {
        let length = length.max(self.shortest);
        if length < self.bytes.len() {
            self.bytes.truncate(length);
            self.curve = self.curve.until(length);
            self.check = None;
        }
        self
    }

    /// No more of it than reaches a quality, if there is one.
    #[must_use]
    pub(crate) fn until_psnr(self, psnr: Option<f64>) -> Self {
        let length = psnr.and_then(|psnr| self.curve.bytes_for(psnr));
        self.until(length.unwrap_or(usize::MAX))
    }

    /// For the `tiny` effort, no more bytes than a microcontroller would code for a plan. The room
    /// that is left for the manifest depends on their number, and both must make the same packets.
    #[must_use]
    pub(crate) fn fitted_to(mut self, planned: &Planned) -> Self {
        if self.is_tiny
            && let Ok(layout) = LevelLayout::new(planned.geometry, &planned.plan)
        {
            self.bytes.truncate(layout.capacity());
        }
        self
    }

    /// Only what follows a receiver's copy, unless that is not the start of these bytes.
    pub fn after(self, bookmark: Bookmark) -> Option<Self> {
        let bytes = bookmark.continuation(&self.bytes)?;
        let heading = bytes.len() - (self.bytes.len() - bookmark.offset);
        let curve = self.curve.continued(bookmark.offset, heading);
        Some(Self { content: Content::Continuation, bytes, curve, shortest: heading + 1, ..self })
    }

    /// What of a picture's metadata comes after its first `length` bytes, in words.
    pub(crate) fn metadata_beyond(&self, length: usize) -> Option<&'static str> {
        let prefix = self.bytes.get(..length).filter(|_| self.content == Content::Picture)?;
        describe(prefix).ok()?.lacks(self.has_secondary_metadata)
    }

    /// How many of its bytes a plan holds.
    pub(super) fn bytes_held_by(&self, planned: &Planned) -> usize {
        planned.prefix_at(usize::MAX).saturating_sub(self.object().overhead()).min(self.bytes.len())
    }

    /// Where the first part of the metadata ends that `held` bytes lack, if it has been coded.
    pub(crate) fn next_metadata_end(&self, held: usize) -> Option<usize> {
        let lacking = self.metadata_beyond(held)?;
        let has_it = |length| length > held && self.metadata_beyond(length) != Some(lacking);
        cliffless_plan::least_packets(held + 1, self.bytes.len(), has_it)
    }

    /// What the protocol carries of it.
    pub fn object(&self) -> Object<'_> {
        let Self { name, bytes, content, check, .. } = self;
        Object { content: *content, name, bytes, check: *check }
    }

    /// The packets of a plan, unless they hold too little of the source to be of use.
    pub fn transmit(
        &self,
        id: Id,
        framing: &Framing,
        planned: &Planned,
    ) -> Result<ObjectTransmitter, SendError> {
        let sent = self.transmit_however_little(id, framing, planned)?;
        if sent.source_bytes() < self.shortest { Err(SendError::BudgetTooSmall) } else { Ok(sent) }
    }

    /// The packets of any plan, for a comparison that must also score a useless one.
    pub fn transmit_however_little(
        &self,
        id: Id,
        framing: &Framing,
        planned: &Planned,
    ) -> Result<ObjectTransmitter, SendError> {
        planned.transmit(id, framing.clone(), &self.object())
    }
}

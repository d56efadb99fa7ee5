//! What a prefix says of itself, with no decoding.

use cliffless_media::Bands;

use crate::chunks::PrefixContents;
use crate::header::CodestreamHeader;
use crate::quality::Quality;
use crate::{DecodeError, Effort, Focus, tiny};

/// What a prefix says of its picture.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// Pixels in a row.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// How many bands there are, and what they mean.
    pub bands: Bands,
    /// The effort that it was coded with.
    pub effort: Effort,
    /// Whether the whole stream gives every sample exactly, or within `max_error` if there is one.
    pub reversible: bool,
    /// How far a sample of the whole stream may be from its source, if it was coded to such a bound.
    pub max_error: Option<f64>,
    /// Whether metadata, or the places of missing samples, come later than this prefix.
    pub metadata_missing: bool,
    /// Whether it holds the secondary metadata, which comes later than the rest.
    pub has_secondary_metadata: bool,
    /// Whether the stream says that it has secondary metadata. One without quality records never does.
    pub expects_secondary_metadata: bool,
    /// The length of the shortest prefix that decodes.
    pub shortest: usize,
    /// An estimate of this prefix's PSNR against the source, if the stream has quality records.
    /// There is none for an exact prefix.
    pub psnr: Option<f64>,
    /// The changes of focus that it holds, as the encoder was given them.
    pub focus: Vec<Focus>,
}

impl Info {
    /// What the prefix lacks of its source's metadata, in words, if it lacks any.
    ///
    /// A caller that does not have the source gives `false`, and learns what the stream tells.
    pub fn lacks(&self, source_has_secondary: bool) -> Option<&'static str> {
        if self.metadata_missing {
            Some("the metadata")
        } else {
            let is_expected = source_has_secondary || self.expects_secondary_metadata;
            (is_expected && !self.has_secondary_metadata).then_some(
                "the secondary metadata (FITS comments and HIERARCH cards, GDAL's items)",
            )
        }
    }
}

/// Reads a prefix's header, without decoding the picture.
pub fn describe(prefix: &[u8]) -> Result<Info, DecodeError> {
    if tiny::begins(prefix) {
        return tiny::describe(prefix);
    }
    let (header, length) = CodestreamHeader::parse(prefix)?;
    let contents = PrefixContents::parse(&header, prefix, length);
    let (width, height, bands) = header.delivered_shape();
    Ok(Info {
        width,
        height,
        bands,
        effort: header.effort,
        reversible: header.reversible,
        max_error: header.max_error,
        metadata_missing: (header.has_metadata && contents.metadata.is_none())
            || contents.lacks_missing(&header),
        has_secondary_metadata: contents.secondary_metadata.is_some(),
        expects_secondary_metadata: contents.expects_secondary_metadata,
        shortest: header.shortest(length),
        psnr: contents.quality().and_then(Quality::psnr),
        focus: contents.focus.changes,
    })
}

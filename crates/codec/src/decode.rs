//! From any prefix of a stream to a picture.

use cliffless_media::{Loss, Raster};

use crate::chunks::PrefixContents;
use crate::focus::{self, FocusRecords};
use crate::header::CodestreamHeader;
use crate::quality::Quality;
use crate::samples::missing::Missing;
use crate::samples::residue;
use crate::synthesise::{Synthesised, synthesise};
use crate::{DecodeError, Limits, Progress, metadata, tiny};

/// Decodes a stream, or any prefix of one that is long enough to hold its header.
pub fn decode(prefix: &[u8], limits: &Limits) -> Result<Raster, DecodeError> {
    Ok(Decoder::new(limits.clone()).decode(prefix)?.raster)
}

/// The same for a picture that is to be kept: unless it is exact, it is
/// [marked as lossy](Raster::mark_as_lossy) with all that the stream tells of its error.
pub fn decode_marked(prefix: &[u8], limits: &Limits) -> Result<Raster, DecodeError> {
    let Decoded { mut raster, loss } = Decoder::new(limits.clone()).decode(prefix)?;
    if let Some(loss) = loss {
        raster.mark_as_lossy(loss);
    }
    Ok(raster)
}

pub(crate) struct Decoded {
    pub raster: Raster,
    /// There is none if it is known to be exact.
    pub loss: Option<Loss>,
}

/// The picture at the start of a layer.
struct Base {
    start: usize,
    picture: Raster,
}

pub(crate) struct Decoder {
    limits: Limits,
    keeps_base: bool,
    base: Option<Base>,
}

impl Decoder {
    fn new(limits: Limits) -> Self {
        Self { limits, keeps_base: false, base: None }
    }

    /// A decoder for many prefixes of one stream, which decodes a layer's base only once.
    pub fn for_one_stream(limits: Limits) -> Self {
        Self { keeps_base: true, ..Self::new(limits) }
    }

    pub fn decode(&mut self, prefix: &[u8]) -> Result<Decoded, DecodeError> {
        if tiny::begins(prefix) {
            return tiny::decode(prefix, &self.limits);
        }
        let (header, length) = CodestreamHeader::parse(prefix)?;
        self.limits.admit(header.size().cost())?;
        if prefix.len() < header.shortest(length) {
            return Err(DecodeError::TooShort);
        }
        let stream = Prefix { header: &header, header_length: length, bytes: prefix };
        let progress = self.limits.progress.clone();
        let Synthesised { mut raster, is_whole } = self.blended(stream, &progress);
        let contents = stream.contents();
        apply_records(&mut raster, &header, &contents);
        if header.mosaic.is_some() {
            let (width, height, bands) = header.delivered_shape();
            raster = raster.into_mosaic(width, height, bands);
        }
        progress.report(1.0);
        Ok(Decoded { raster, loss: loss(&header, &contents, is_whole) })
    }

    /// The main stream's picture, with the layers blended in.
    pub fn blended(&mut self, prefix: Prefix, progress: &Progress) -> Synthesised {
        // The canvas comes first, so that a chain of layers never holds more than a few pictures.
        let focus = prefix.contents().focus;
        let canvas = self.canvas(prefix, &focus);
        let mut main = self.main(prefix, progress);
        // No layer is better than the whole main stream, whose bound on the error must hold.
        if let Some(canvas) = canvas.filter(|_| !main.is_whole) {
            focus::blend(&mut main.raster, &canvas, &focus.layers);
        }
        main
    }

    /// The main stream's picture alone.
    pub fn main(&self, prefix: Prefix, progress: &Progress) -> Synthesised {
        let Prefix { header, bytes, .. } = prefix;
        synthesise(header, &prefix.contents(), bytes.len(), self.limits.threads, progress)
    }

    /// The picture at the start of the last layer, with that layer added, if any layer has weight.
    pub fn canvas(&mut self, prefix: Prefix, focus: &FocusRecords) -> Option<Raster> {
        let is_used = focus.layers.iter().any(|layer| layer.weight > 0);
        let last = focus.layers.last().filter(|_| is_used)?;
        let mut canvas = self.base(Prefix { bytes: &prefix.bytes[..last.start], ..prefix });
        // A layer that has too few bytes or is damaged adds nothing. Its own layers are ignored.
        if let Ok((header, header_length)) = CodestreamHeader::parse(&focus.layer_bytes)
            && last.footprint.is_filled_by(&header, canvas.bands)
        {
            let layer = Prefix { header: &header, header_length, bytes: &focus.layer_bytes };
            let residual = self.main(layer, &Progress::default()).raster;
            focus::add_residual(&mut canvas, &residual, &last.footprint, prefix.header);
        }
        Some(canvas)
    }

    /// The picture that a layer adds to, if it starts right after this prefix.
    pub fn base(&mut self, prefix: Prefix) -> Raster {
        let start = prefix.bytes.len();
        if let Some(base) = self.base.as_ref().filter(|base| base.start == start) {
            return base.picture.clone();
        }
        let picture = self.blended(prefix, &Progress::default()).raster;
        self.base = self.keeps_base.then(|| Base { start, picture: picture.clone() });
        picture
    }
}

/// A prefix whose header has been read.
#[derive(Clone, Copy)]
pub(crate) struct Prefix<'a> {
    pub header: &'a CodestreamHeader,
    pub header_length: usize,
    pub bytes: &'a [u8],
}

impl<'a> Prefix<'a> {
    pub fn contents(self) -> PrefixContents<'a> {
        PrefixContents::parse(self.header, self.bytes, self.header_length)
    }
}

/// What is known of a prefix's error, unless it is known to have none.
fn loss(header: &CodestreamHeader, contents: &PrefixContents, has_all_lanes: bool) -> Option<Loss> {
    let has_missing_marks = !contents.lacks_missing(header);
    let is_final = header.reversible
        && has_all_lanes
        && has_missing_marks
        && (header.stages_are_inline() || contents.stages.len() == header.stage_count)
        && (header.residue_step.is_none() || contents.has_whole_residue);
    let quality = contents.quality();
    let is_exact = (is_final && header.max_error.is_none())
        || (has_missing_marks && quality == Some(Quality::Exact));
    (!is_exact).then(|| Loss {
        psnr: quality.and_then(Quality::psnr),
        peak: header.implied_peak().or(contents.peak),
        max_error: header.max_error.filter(|_| is_final),
    })
}

fn apply_records(raster: &mut Raster, header: &CodestreamHeader, contents: &PrefixContents) {
    let (area, bands) = (header.width * header.height, header.bands.count());
    let missing = contents.missing.and_then(|record| Missing::from_record(record, area, bands));
    let missing = missing.unwrap_or_default();
    if let (Some(record), Some(grid), Some(step)) =
        (contents.residue, header.grid, header.residue_step)
    {
        residue::apply(raster, grid, step, record, &mut missing.present(area, area * bands));
    }
    missing.restore(raster);
    raster.metadata = metadata::from_records(contents.metadata, contents.secondary_metadata);
}

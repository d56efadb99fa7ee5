//! From any prefix of a stream to a picture.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};

use cliffless_media::{Bands, Raster};

use crate::bits::BitReader;
use crate::chunks::PrefixContents;
use crate::header::{CodestreamHeader, mixed_bands};
use crate::lane::{Lane, LaneDecoder};
use crate::restore::DecodedLevel;
use crate::samples::missing::Missing;
use crate::samples::{self, residue};
use crate::spectral::{Basis, SpectralStage};
use crate::wavelet::pyramid::CoefficientSource;
use crate::{DecodeError, Effort, Focus, Limits, Progress, metadata, parallel};

/// The restorer is slow, so it runs only on a prefix with a byte for every this many samples.
const RESTORED_SAMPLES_A_BYTE: u64 = 4096;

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
    pub fn lacks(&self, source_has_secondary: bool) -> Option<&'static str> {
        if self.metadata_missing {
            Some("the metadata")
        } else {
            (source_has_secondary && !self.has_secondary_metadata).then_some(
                "the secondary metadata (FITS comments and HIERARCH cards, GDAL's items)",
            )
        }
    }
}

/// Reads a prefix's header, without decoding the picture.
pub fn describe(prefix: &[u8]) -> Result<Info, DecodeError> {
    let (header, length) = CodestreamHeader::parse(prefix)?;
    let contents = PrefixContents::parse(&header, &prefix[length..]);
    let (width, height, bands) = header.delivered_shape();
    Ok(Info {
        width,
        height,
        bands,
        effort: header.effort,
        reversible: header.reversible,
        max_error: header.max_error,
        metadata_missing: (header.has_metadata && contents.metadata.is_none())
            || (header.has_missing && contents.missing.is_none()),
        has_secondary_metadata: contents.secondary_metadata.is_some(),
        shortest: header.shortest(length),
        psnr: None,
        focus: Vec::new(),
    })
}

/// Decodes a stream, or any prefix of one that is long enough to hold its header.
pub fn decode(prefix: &[u8], limits: &Limits) -> Result<Raster, DecodeError> {
    let (mut header, length) = CodestreamHeader::parse(prefix)?;
    limits.admit(header.size().cost())?;
    if prefix.len() < header.shortest(length) {
        return Err(DecodeError::TooShort);
    }
    let contents = PrefixContents::parse(&header, &prefix[length..]);
    let mixed = mixed_bands(header.bands);
    if !header.stages_are_inline() {
        let read = |(index, record)| {
            SpectralStage::read(&mut BitReader::new(record), mixed - index, header.reversible)
        };
        header.stages = contents.stages.iter().copied().enumerate().map_while(read).collect();
    }

    let threads = header.threads(limits.threads);
    let transform = header.transform(threads);
    let mut joined = vec![Vec::new(); contents.lanes.len()];
    let lanes = transform.lanes().zip(&contents.lanes).zip(&mut joined);
    let lanes = lanes.map(|((lane, chunks), joined)| LaneInput { lane, chunks, joined });
    let (decoders, is_whole) =
        run(lanes.collect(), &header, threads, &limits.progress.stage(0.0, 0.7));

    let mut samples = header.sample_type.zeros(header.samples() as usize);
    let basis = Basis::new(&header.stages, header.stage_count, mixed);
    let is_final = is_whole
        && header.reversible
        && (header.max_error.is_none() || header.residue_step.is_some());
    let writers =
        samples::writers(&mut samples, &header, &basis, header.max_value.filter(|_| !is_final));
    let sources: Vec<&dyn CoefficientSource> =
        decoders.iter().map(|decoder| &**decoder as &dyn CoefficientSource).collect();
    let pyramid = &transform.pyramid;
    let lanes = &decoders.iter().map(|decoder| &**decoder).collect::<Vec<_>>();
    let restores = header.effort == Effort::Best
        && !header.reversible
        && prefix.len() as u64 >= header.samples() / RESTORED_SAMPLES_A_BYTE;
    let mut restorer =
        |level, low: &[f32]| Some(DecodedLevel { pyramid, lanes, level, low }.restore());
    pyramid.synthesise(&sources, restores.then_some(&mut restorer), writers);
    drop(decoders);

    let mut raster = Raster::new(header.width, header.height, header.bands, samples);
    (raster.max_value, raster.no_data) = (header.max_value, header.no_data);
    apply_records(&mut raster, &header, &contents);
    if header.mosaic.is_some() {
        let (width, height, bands) = header.delivered_shape();
        raster = raster.into_mosaic(width, height, bands);
    }
    limits.progress.report(1.0);
    Ok(raster)
}

/// One lane to decode.
struct LaneInput<'a> {
    lane: Lane<'a>,
    chunks: &'a [&'a [u8]],
    /// Room for the chunks end to end.
    joined: &'a mut Vec<u8>,
}

/// Decodes each lane for as long as its bytes last, and tells whether all reached their end.
fn run<'a>(
    inputs: Vec<LaneInput<'a>>,
    header: &CodestreamHeader,
    threads: usize,
    progress: &Progress,
) -> (Vec<Box<dyn LaneDecoder + 'a>>, bool) {
    let (schedule, is_whole) = (header.schedule(), AtomicBool::new(true));
    let mut decoders: Vec<_> = inputs.iter().map(|_| None).collect();
    let mut inputs: Vec<_> = inputs.into_iter().zip(&mut decoders).collect();
    // The longest go first, so that the threads end together.
    inputs.sort_by_key(|(input, _)| Reverse(input.chunks.len()));
    parallel::for_each(threads, inputs.into_iter().enumerate(), |(turn, (input, decoder))| {
        let bytes = match input.chunks {
            [whole] => whole,
            chunks => {
                *input.joined = chunks.concat();
                &input.joined[..]
            }
        };
        let decoder = decoder.insert(input.lane.decoder(header.effort, bytes));
        let mut steps = (0..schedule.len()).inspect(|step| {
            if turn == 0 && step % schedule.subbands == 0 {
                progress.report((*step as f64 / schedule.len() as f64).powi(4));
            }
        });
        if !steps.all(|step| decoder.decode(schedule.step(step)).is_some()) {
            is_whole.store(false, Ordering::Relaxed);
        }
    });
    (decoders.into_iter().flatten().collect(), is_whole.into_inner())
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

//! Takes a raster as far as its coefficients: fits the transforms, and applies them.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};

use cliffless_media::Raster;

use crate::header::{CodestreamHeader, Mosaic, mixed_bands};
use crate::lane::{Lane, LaneEncoder};
use crate::samples::{Precision, SampleReader, SampleType, missing, residue};
use crate::size::RasterSize;
use crate::spectral::{Basis, SpectralStage, Statistics};
use crate::transform::{MAX_REVERSIBLE, Transform};
use crate::wavelet::pyramid::CoefficientSink;
use crate::weave::{SideRecord, Weaver};
use crate::{Effort, EncodeError, Limits, Options, Spectral, Stop, chunks, focus, metadata};

/// Metadata waits until a rough picture has gone ahead of it.
const METADATA_AFTER: usize = 384;
/// Secondary metadata waits until the stream is this many times its size, so that it costs little.
const SECONDARY_AFTER_TIMES: usize = 8;
/// A receiver that is told to expect it calls the picture partial until then, so it waits less.
const ANNOUNCED_SECONDARY_AFTER_TIMES: usize = 4;

/// The passes that a cube's vectors wait at the `max` effort, as the likeliest tests of the earlier
/// components give more. The other efforts cannot change: `--continue` needs their old bytes.
const VECTORS_AFTER_PASSES: usize = 4;

/// A picture whose stream is ready to be woven.
pub(crate) fn prepare(
    raster: &Raster,
    options: &Options,
) -> Result<(CodestreamHeader, Weaver), EncodeError> {
    check(raster)?;
    focus::check(&options.focus, raster.width, raster.height)?;
    let mosaic = (raster.is_mosaic && raster.can_be_mosaic()).then(|| Mosaic::of(raster));
    let planes = mosaic.map(|_| raster.to_mosaic_planes());
    planes.as_ref().map(check).transpose()?;
    let raster = planes.as_ref().unwrap_or(raster);

    let metadata = (!raster.metadata.is_empty())
        .then(|| metadata::main_record(&raster.metadata))
        .transpose()?;
    let missing = missing::to_record(raster);
    let (mut header, residue) = fit(raster, options, missing.is_some());
    header.mosaic = mosaic;
    let encoder = |lane: Lane| lane.encoder(options.effort);
    let (mut encoders, overflowed) = transform(raster, &mut header, options, encoder);
    if overflowed {
        // Outliers made a prediction too large to stay exact, so the bands go as they are.
        (header.stage_count, header.stages, header.weights) = (0, Vec::new(), Vec::new());
        encoders.clear();
        encoders = transform(raster, &mut header, options, encoder).0;
    }

    let mut records = stage_records(&header, &encoders);
    let record = |tag, by_length: fn(usize) -> usize, bytes: Vec<u8>| SideRecord {
        tag,
        by_length: by_length(bytes.len()),
        by_step: usize::MAX,
        bytes,
    };
    let focus_start = options.focus.first().map(|change| change.from);
    if !header.is_chunked() && (options.quality_records || focus_start == Some(0)) {
        // Only this flag makes every version's decoder expect records, so there is empty metadata.
        header.has_metadata = true;
        records.push(record(chunks::METADATA, |_| 0, Vec::new()));
    }
    if !header.is_chunked() && focus_start.is_some() {
        return Err(EncodeError::FocusNeedsRecords);
    }
    let secondary = metadata::secondary_record(&raster.metadata);
    let announces = options.quality_records && secondary.is_some();
    records.extend(announces.then(|| record(chunks::SECONDARY_FOLLOWS, |_| 0, Vec::new())));
    records.extend(missing.map(|bytes| record(chunks::MISSING, |length| length / 4, bytes)));
    records.extend(
        metadata.map(|bytes| record(chunks::METADATA, |length| length.max(METADATA_AFTER), bytes)),
    );
    if let Some(bytes) = secondary {
        let main = records.iter().find(|record| record.tag == chunks::METADATA);
        let earliest = main.map_or(0, |record| record.by_length);
        let times = if announces { ANNOUNCED_SECONDARY_AFTER_TIMES } else { SECONDARY_AFTER_TIMES };
        let by_length = earliest.max(times * bytes.len());
        records.push(SideRecord {
            tag: chunks::SECONDARY_METADATA,
            bytes,
            by_length,
            by_step: usize::MAX,
        });
    }
    records.extend(residue.map(|bytes| record(chunks::RESIDUE, |_| usize::MAX, bytes)));
    let records = header.is_chunked().then_some(records);
    let weaver = Weaver::new(
        header.to_bytes(),
        header.schedule(),
        encoders,
        records,
        header.threads(options.threads),
    );
    Ok((header, weaver))
}

pub(crate) fn check(raster: &Raster) -> Result<(), EncodeError> {
    let (width, height, bands) = (raster.width, raster.height, raster.bands.count());
    if width == 0 || height == 0 || bands == 0 {
        return Err(EncodeError::Empty);
    }
    let size = RasterSize { width, height, bands };
    if !size.fits_a_stream() || size.cost() > Limits::MAX_SAMPLES {
        return Err(EncodeError::TooLarge { width, height, bands });
    }
    let (expected, found) = (size.samples(), raster.samples.len());
    if expected == found as u64 {
        Ok(())
    } else {
        Err(EncodeError::WrongLength { expected, found })
    }
}

/// The header but for its count of planes, and the residue if one is needed.
pub(crate) fn fit(
    raster: &Raster,
    options: &Options,
    has_missing: bool,
) -> (CodestreamHeader, Option<Vec<u8>>) {
    let max_error = match options.stop {
        Stop::Lossless => Some(0.0),
        Stop::MaxError(error) => Some(error),
        Stop::Bytes(_) | Stop::Psnr(_) => None,
    };
    let (reversible, precision) = (max_error.is_some(), Precision::choose(raster, max_error));
    let residue = precision.grid.zip(precision.residue_step);
    let residue = residue.and_then(|(grid, step)| residue::encode(raster, grid, step));
    let reader = SampleReader { raster, grid: precision.grid, rounds: reversible, has_missing };
    let mixed = if options.spectral == Spectral::Klt { mixed_bands(raster.bands) } else { 0 };
    let statistics = Statistics::gather(&reader, mixed);
    let stages = statistics.fit(reversible);
    let header = CodestreamHeader {
        effort: options.effort,
        reversible,
        width: raster.width,
        height: raster.height,
        bands: raster.bands,
        mosaic: None,
        sample_type: SampleType::of(&raster.samples),
        max_value: raster.max_value,
        no_data: raster.no_data,
        grid: precision.grid,
        residue_step: precision.residue_step.filter(|_| residue.is_some()),
        max_error: precision.max_error,
        has_missing,
        has_metadata: !raster.metadata.is_empty(),
        planes: 0,
        means: statistics.means,
        stage_count: stages.len(),
        weights: stages.iter().filter(|_| reversible).map(SpectralStage::weight).collect(),
        stages,
    };
    (header, residue)
}

/// Fills an encoder for each lane, and counts the planes. Also tells whether it overflowed.
pub(crate) fn transform(
    raster: &Raster,
    header: &mut CodestreamHeader,
    options: &Options,
    encoder: impl Fn(Lane) -> Box<dyn LaneEncoder>,
) -> (Vec<Box<dyn LaneEncoder>>, bool) {
    let transform = header.transform(header.threads(options.threads));
    let mut encoders: Vec<_> = transform.lanes().map(encoder).collect();
    let mut sinks: Vec<_> =
        encoders.iter_mut().map(|encoder| &mut **encoder as &mut dyn CoefficientSink).collect();
    let overflowed = analyse(raster, header, &transform, &mut sinks);
    let subbands = 0..transform.pyramid.layout.subband_count();
    header.planes = subbands.map(|subband| planes(&encoders, subband)).max().unwrap_or(0);
    (encoders, overflowed)
}

/// Applies both transforms, and tells whether a reversible one overflowed.
pub(crate) fn analyse(
    raster: &Raster,
    header: &CodestreamHeader,
    transform: &Transform,
    sinks: &mut [&mut dyn CoefficientSink],
) -> bool {
    thread_local!(static SCRATCH: RefCell<Vec<[f32; 64]>> = const { RefCell::new(Vec::new()) });
    let reader = SampleReader {
        raster,
        grid: header.grid,
        rounds: header.reversible,
        has_missing: header.has_missing,
    };
    let basis = Basis::new(&header.stages, header.stage_count, mixed_bands(header.bands));
    let (may_overflow, overflowed) =
        (header.reversible && header.stage_count > 0, AtomicBool::new(false));
    let read = |y: usize, row: &mut [f32]| {
        reader.read_row(y, &header.means, row);
        SCRATCH.with_borrow_mut(|scratch| basis.forward(row, raster.width, scratch));
        if may_overflow
            && !row.iter().fold(true, |fits, value| fits & (value.abs() <= MAX_REVERSIBLE))
        {
            overflowed.store(true, Ordering::Relaxed);
            row.fill(0.0);
        }
    };
    transform.pyramid.analyse(&read, sinks);
    overflowed.into_inner()
}

fn planes(encoders: &[Box<dyn LaneEncoder>], subband: usize) -> usize {
    encoders.iter().map(|encoder| encoder.coefficients().grids[subband].planes).max().unwrap_or(0)
}

/// A cube's spectral stages, each due when its component, or a later one, has something to show.
fn stage_records(header: &CodestreamHeader, encoders: &[Box<dyn LaneEncoder>]) -> Vec<SideRecord> {
    if header.stages_are_inline() {
        return Vec::new();
    }
    let (layout, schedule) = (header.layout(), header.schedule());
    let (mut records, mut most) = (Vec::new(), 0);
    for component in (0..layout.components).rev() {
        let subbands = (component..layout.subband_count()).step_by(layout.components);
        most = subbands.map(|subband| planes(encoders, subband)).fold(most, usize::max);
        if let Some(stage) = header.stages.get(component) {
            // A component's first plane has too few coefficients to pay for its vector.
            let mut by_step = schedule.leaving(most.saturating_sub(usize::from(component > 0)));
            if component > 0 && header.effort == Effort::Max {
                by_step += VECTORS_AFTER_PASSES * schedule.subbands;
            }
            records.push(SideRecord {
                tag: chunks::STAGE,
                bytes: stage.to_record(),
                by_length: usize::MAX,
                by_step,
            });
        }
    }
    records.reverse();
    records
}

//! From the lanes of a prefix to samples: the coders, and then the inverse transforms.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};

use cliffless_media::Raster;

use crate::bits::BitReader;
use crate::chunks::PrefixContents;
use crate::header::{CodestreamHeader, mixed_bands};
use crate::lane::{Lane, LaneDecoder};
use crate::restore::DecodedLevel;
use crate::restore::cascade::Cascade;
use crate::restore::cascade::draft::Draft;
use crate::spectral::{Basis, SpectralStage};
use crate::wavelet::pyramid::CoefficientSource;
use crate::{Effort, Progress, parallel, samples};

/// The restorer is slow, so it runs only on a prefix with a byte for every this many samples.
const RESTORED_SAMPLES_A_BYTE: u64 = 4096;

/// A picture as it is coded: a mosaic is still four planes, and missing samples are smoothed over.
pub(crate) struct Synthesised {
    pub raster: Raster,
    /// Whether every lane reached its end.
    pub is_whole: bool,
}

/// Decodes the lanes of a prefix of `length` bytes.
pub(crate) fn synthesise(
    header: &CodestreamHeader,
    contents: &PrefixContents,
    length: usize,
    threads: usize,
    progress: &Progress,
) -> Synthesised {
    let mut header = header.clone();
    let mixed = mixed_bands(header.bands);
    if !header.stages_are_inline() {
        let read = |(index, record)| {
            SpectralStage::read(&mut BitReader::new(record), mixed - index, header.reversible)
        };
        header.stages = contents.stages.iter().copied().enumerate().map_while(read).collect();
    }

    let threads = header.threads(threads);
    let transform = header.transform(threads);
    let mut joined = vec![Vec::new(); contents.lanes.len()];
    let lanes = transform.lanes().zip(&contents.lanes).zip(&mut joined);
    let lanes = lanes.map(|((lane, chunks), joined)| LaneInput { lane, chunks, joined });
    let (decoders, is_whole) = run(lanes.collect(), &header, threads, &progress.stage(0.0, 0.7));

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
    let restores =
        !header.reversible && length as u64 >= header.samples() / RESTORED_SAMPLES_A_BYTE;
    match header.effort {
        Effort::Best if restores => {
            let mut restorer =
                |level, low: &[f32]| Some(DecodedLevel { pyramid, lanes, level, low }.restore());
            pyramid.synthesise(&sources, Some(&mut restorer), writers);
        }
        Effort::Max if restores => {
            let mut cascade = Cascade::new(Draft::new(pyramid, lanes), length);
            pyramid.synthesise(&sources, Some(&mut |level, _| cascade.restore(level)), writers);
        }
        _ => pyramid.synthesise(&sources, None, writers),
    }
    drop(decoders);

    let mut raster = Raster::new(header.width, header.height, header.bands, samples);
    (raster.max_value, raster.no_data) = (header.max_value, header.no_data);
    Synthesised { raster, is_whole }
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

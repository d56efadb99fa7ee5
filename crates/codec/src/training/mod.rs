//! What the `train` example needs from inside the codec. This is not a stable interface.

mod tiles;

use std::collections::HashMap;
use std::sync::mpsc;

use cliffless_media::Raster;

pub use self::tiles::{Tile, tiles};
pub use crate::context::{Decision, Observation};
use crate::header::CodestreamHeader;
use crate::lane::{Lane, LaneDecoder, LaneEncoder};
use crate::restore::DecodedLevel;
use crate::restore::network::ONE;
pub use crate::restore::network::{CHANNELS, REACH};
pub use crate::tiny::{TinyDecision, tiny_decisions};
use crate::wavelet::pyramid::{CoefficientSink, CoefficientSource, Pyramid, RowWriter};
use crate::{Options, Stop, context, prepare};

/// How many contexts the counted model has, for significance and refinement together.
pub const CONTEXTS: usize = context::CONTEXTS;
/// Each run of this many contexts differs only in the grade of activity.
pub const GRADES: usize = context::GRADES;
/// How many networks the learned model has: one for each orientation of detail.
pub const NETWORKS: usize = context::NETWORKS;
/// How many sets of weights predict signs.
pub const SIGN_CLASSES: usize = context::SIGN_CLASSES;
/// How many of a network's first inputs change sign with the picture.
pub const SIGNED_INPUTS: usize = context::SIGNED_INPUTS;
/// The value of a network's input that stands for 1.0.
pub const INPUT_UNIT: i8 = context::UNIT;
/// The side of a [`Patch`], in sites that have a target.
pub const PATCH: usize = 24;

/// A square of the restorer's inputs, and what it should give for them.
#[derive(Clone, Debug)]
pub struct Patch {
    /// With [`REACH`] more sites on each side.
    pub inputs: Vec<f32>,
    /// Places in the network's output, each with the correction that would be exact.
    pub targets: Vec<(usize, f32)>,
}

fn options() -> Options {
    Options { stop: Stop::Bytes(0), threads: 1, ..Options::default() }
}

/// Codes a picture small enough for one lane, until that has about `budget` bytes.
fn code(
    raster: &Raster,
    options: &Options,
    budget: usize,
    encoder: impl Fn(Lane) -> Box<dyn LaneEncoder>,
) -> (CodestreamHeader, Vec<u8>) {
    let (mut header, ..) = prepare::fit(raster, options, false);
    let (mut lanes, ..) = prepare::transform(raster, &mut header, options, encoder);
    assert_eq!(lanes.len(), 1, "a training picture has one lane");
    let schedule = header.schedule();
    for step in 0..schedule.len() {
        if lanes[0].position() < budget {
            lanes[0].encode(schedule.step(step));
        }
    }
    let bytes = lanes[0].settled();
    (header, bytes[..budget.min(bytes.len())].to_vec())
}

/// Every decision in about the first `budget` bytes of a picture without missing samples.
#[inline]
pub fn observe(raster: &Raster, budget: usize) -> Vec<Observation> {
    observe_some(raster, &options(), budget, 1)
}

/// One decision in `every`, as the network of the options' effort would see it.
#[inline]
pub fn observe_some(
    raster: &Raster,
    options: &Options,
    budget: usize,
    every: usize,
) -> Vec<Observation> {
    let (sender, receiver) = mpsc::channel();
    let observer = |lane: Lane| context::observer(lane, options.effort, every, sender.clone());
    code(raster, options, budget, observer);
    receiver.try_iter().collect()
}

/// Exact coefficients, by subband and row.
#[derive(Default)]
struct ExactCoefficients(HashMap<(usize, usize), Vec<f32>>);

impl CoefficientSink for ExactCoefficients {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        self.0.insert((subband, y), row.iter().map(|value| value * scale).collect());
    }
}

/// Decodes the first `budget` bytes of a picture, and shows that beside the exact coefficients.
fn with_prefix<T>(
    raster: &Raster,
    options: &Options,
    budget: usize,
    look: impl FnOnce(&Pyramid, &[&dyn LaneDecoder], &ExactCoefficients) -> T,
) -> T {
    let (header, bytes) = code(raster, options, budget, |lane| lane.encoder(options.effort));
    let transform = header.transform(1);
    let schedule = header.schedule();
    let mut truth = ExactCoefficients::default();
    prepare::analyse(raster, &header, &transform, &mut [&mut truth]);
    let mut decoder = transform.lanes().next().expect("one lane").decoder(header.effort, &bytes);
    (0..schedule.len()).try_for_each(|step| decoder.decode(schedule.step(step)));
    look(&transform.pyramid, &[&*decoder], &truth)
}

/// What the restorer meets in the first `budget` bytes of a picture without missing samples.
pub fn patches(raster: &Raster, budget: usize) -> Vec<Patch> {
    with_prefix(raster, &options(), budget, all_patches)
}

fn all_patches(
    pyramid: &Pyramid,
    lanes: &[&dyn LaneDecoder],
    truth: &ExactCoefficients,
) -> Vec<Patch> {
    let decoder = lanes[0];
    let mut patches = Vec::new();
    let mut collect = |level, low: &[f32]| {
        let level = DecodedLevel { pyramid, lanes, level, low };
        for component in
            (0..pyramid.layout.components).filter(|&component| decoder.has_started(component))
        {
            cut_patches(&level, component, truth, &mut patches);
        }
        None
    };
    let discard: RowWriter = Box::new(|_, _| {});
    pyramid.synthesise(&[decoder as &dyn CoefficientSource], Some(&mut collect), vec![discard]);
    patches
}

fn cut_patches(
    level: &DecodedLevel,
    component: usize,
    truth: &ExactCoefficients,
    patches: &mut Vec<Patch>,
) {
    let layout = &level.pyramid.layout;
    for top in (0..layout.height_at(level.level)).step_by(PATCH) {
        let strip = level.strip(component, top..top + PATCH);
        for left in (0..strip.width).step_by(PATCH) {
            let mut inputs = Vec::new();
            if !strip.tile(left..left + PATCH, &mut inputs) {
                continue;
            }
            let inputs = inputs.iter().map(|&input| f32::from(input) / f32::from(ONE)).collect();
            let mut patch = Patch { inputs, targets: Vec::new() };
            for (y, detail) in (0..3 * PATCH).map(|line| (line / 3, line % 3)) {
                let row = truth.0.get(&(layout.index(level.subband(component, detail)), top + y));
                for (x, exact) in row.into_iter().flatten().skip(left).take(PATCH).enumerate() {
                    let site = strip.site(left + x, y);
                    let place =
                        (y * (PATCH + 2 * REACH) + x) * CHANNELS[REACH] + site.output_for(detail);
                    patch.targets.push((place, exact / strip.threshold - site.values[detail]));
                }
            }
            patches.push(patch);
        }
    }
}

//! What the `train` example needs from inside the codec. This is not a stable interface.

use std::collections::HashMap;
use std::sync::mpsc;

use cliffless_media::Raster;

pub use crate::context::{Decision, Observation};
use crate::header::Header;
use crate::lane::{Lane, LaneDecoder, LaneEncoder};
use crate::restore::Level;
use crate::restore::network::ONE;
pub use crate::restore::network::{CHANNELS, REACH};
use crate::wavelet::pyramid::{RowWriter, Sink, Source};
use crate::{Options, Stop, context, prepare};

pub const CONTEXTS: usize = context::CONTEXTS;
pub const GRADES: usize = context::GRADES;
pub const NETWORKS: usize = context::NETWORKS;
pub const SIGN_CLASSES: usize = context::SIGN_CLASSES;
pub const SIGNED_INPUTS: usize = context::SIGNED_INPUTS;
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
    budget: usize,
    encoder: impl Fn(Lane) -> Box<dyn LaneEncoder>,
) -> (Header, Vec<u8>) {
    let mut header = prepare::fit(raster, &options(), false).0;
    let mut lanes = prepare::transform(raster, &mut header, &options(), encoder).0;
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
pub fn observe(raster: &Raster, budget: usize) -> Vec<Observation> {
    let (sender, receiver) = mpsc::channel();
    code(raster, budget, |lane| context::observer(lane, sender.clone()));
    receiver.try_iter().collect()
}

/// Exact coefficients, by subband and row.
#[derive(Default)]
struct Truth(HashMap<(usize, usize), Vec<f32>>);

impl Sink for Truth {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        self.0.insert((subband, y), row.iter().map(|value| value * scale).collect());
    }
}

/// What the restorer meets in the first `budget` bytes of a picture without missing samples.
pub fn patches(raster: &Raster, budget: usize) -> Vec<Patch> {
    let (header, bytes) = code(raster, budget, |lane| lane.encoder(options().effort));
    let (transform, schedule, mut truth) =
        (header.transform(1), header.schedule(), Truth::default());
    prepare::analyse(raster, &header, &transform, &mut [&mut truth]);
    let mut decoder = transform.lanes().next().expect("one lane").decoder(header.effort, &bytes);
    (0..schedule.len()).try_for_each(|step| decoder.decode(schedule.step(step)));

    let (pyramid, lanes, mut patches) =
        (&transform.pyramid, &[&*decoder as &dyn LaneDecoder], Vec::new());
    let mut collect = |level, low: &[f32]| {
        let level = Level { pyramid, lanes, level, low };
        for component in
            (0..pyramid.layout.components).filter(|&component| decoder.has_started(component))
        {
            cut_patches(&level, component, &truth, &mut patches);
        }
        None
    };
    let discard: RowWriter = Box::new(|_, _| {});
    pyramid.synthesise(&[&*decoder as &dyn Source], Some(&mut collect), vec![discard]);
    patches
}

fn cut_patches(level: &Level, component: usize, truth: &Truth, patches: &mut Vec<Patch>) {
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

//! What the `max` effort's network sees.
//!
//! Beside the coefficients around a place, it sees the low-pass picture there, which tells where
//! an edge lies; which neighbours have failed this plane's test; and some linear predictions that
//! follow the picture's own textures and colours.

mod inputs;
mod known;
mod network;
mod order;
mod texture;
mod window;

use cliffless_kernels::simd::Simd;

use self::inputs::{PassFlags, Relatives};
use self::known::Known;
use self::network::{Network, TRAINED};
use self::order::Order;
use self::texture::Texture;
use super::family::{MapCell, Maps, SubbandFamily};
use super::passes::SWEEPS;
use super::surroundings::UNIT;
use super::sweeps::at_least;
use super::view::{Activations, Head, Inputs, View, network_of};
use crate::lane::Lane;
use crate::layout::SubbandLayout;
use crate::zeros::Zeros;

/// The last sweep also asks about a coefficient if the low-pass picture has a slope of this level.
const PROMISING_SLOPE: u8 = 18;
/// It does so too if the component before has this much activity.
const PROMISING_BEFORE: u8 = 40;

pub(super) struct Wide {
    network: &'static Network,
    layout: SubbandLayout,
    known: Known,
    /// [`UNIT`] where a coefficient has been tested in this plane, and was below the threshold.
    missed: Zeros<i8>,
    order: Order,
    textures: Vec<Texture>,
    unit_planes: Option<Vec<usize>>,
    /// The subband of this pass, and the inputs that stay the same throughout it.
    subband: usize,
    flags: PassFlags,
}

impl Wide {
    #[inline(always)]
    fn shift(&mut self, cell: MapCell, thresholds: f32, is_new: bool) {
        let (taps, level) = (self.taps(Relatives::of(cell)), self.known.shift(cell, thresholds));
        self.textures[self.subband].learn((cell.x, cell.y), &taps, level, is_new);
    }
}

impl View for Wide {
    fn new(lane: Lane, cells: usize) -> Self {
        Self {
            network: &TRAINED,
            layout: *lane.layout(),
            known: Known::new(lane, cells),
            missed: Zeros::new(cells),
            order: Order::new(cells),
            textures: vec![Texture::default(); lane.layout().subband_count()],
            unit_planes: lane.unit_planes.map(<[usize]>::to_vec),
            subband: 0,
            flags: PassFlags::default(),
        }
    }

    fn heads(_: usize) -> [Head; 3] {
        TRAINED.heads
    }

    #[inline(always)]
    fn inputs(&self, maps: &Maps, cell: MapCell) -> Inputs {
        self.gather(maps, cell)
    }

    #[inline(always)]
    fn outputs(&self, simd: impl Simd, maps: &Maps, cell: MapCell) -> Activations {
        self.network.outputs(simd, network_of(cell), &self.inputs(maps, cell))
    }

    #[inline(always)]
    fn halve_threshold(&mut self, family: &SubbandFamily, plane: usize) {
        self.known.halve_threshold(family, plane);
        self.order.halve_threshold(family);
        self.missed[family.frame.cells()].fill(0);
    }

    fn prepare(&mut self, family: &SubbandFamily, plane: usize) {
        self.subband = self.layout.index(family.subband);
        let planes_left = self.unit_planes.as_ref().map(|units| plane - units[self.subband]);
        self.flags = PassFlags::new(family.subband, self.layout.components, planes_left);
        let (width, height) = self.known.size_at(family.subband.level);
        self.textures[self.subband].start(width, height);
        self.known.prepare(family.subband, plane);
    }

    #[inline(always)]
    fn candidates(&self, simd: impl Simd, maps: &Maps, first: MapCell, _: u64) -> u64 {
        let mut promising = self.order.candidates(simd, first);
        if first.sweep < SWEEPS - 1 {
            return promising;
        }
        let relatives = Relatives::of(first);
        if let Some((index, _)) = relatives.steepest(first.family.subband.orientation) {
            promising |=
                at_least(simd, bytemuck::cast_slice(&self.known.slopes), index, PROMISING_SLOPE);
        }
        if let Some((index, _)) = relatives.earlier[0] {
            promising |= at_least(simd, maps.activity, index, PROMISING_BEFORE);
        }
        promising
    }

    #[inline(always)]
    fn puts_off(&mut self, cell: MapCell, chance: impl FnOnce() -> u16) -> bool {
        self.order.puts_off(cell, chance())
    }

    #[inline(always)]
    fn miss(&mut self, cell: MapCell, chance: u16) {
        self.order.miss(cell, chance);
        self.missed[cell.index] = UNIT;
    }

    #[inline(always)]
    fn find(&mut self, simd: impl Simd, cell: MapCell, is_negative: bool) {
        self.order.find(simd, cell);
        self.shift(cell, if is_negative { -1.5 } else { 1.5 }, true);
    }

    #[inline(always)]
    fn refine(&mut self, cell: MapCell, _: bool, bit: bool) {
        let is_rising = bit == (self.known.levels[cell.index] > 0);
        self.shift(cell, if is_rising { 0.5 } else { -0.5 }, false);
    }
}

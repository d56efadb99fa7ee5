//! The inputs of the `max` effort's network, in the order that it was trained on.

use cliffless_kernels::simd::Perceptron;

use super::Wide;
use super::texture::TAPS;
use super::window::{Gathering, Place, dot, to_input};
use crate::context::counted::grade;
use crate::context::family::{MapCell, Maps};
use crate::context::surroundings::UNIT;
use crate::context::view::Inputs;
use crate::layout::{Orientation, Subband};

/// The inputs before this one change sign with the picture.
const SIGNED_INPUTS: usize = 208;

/// The inputs that stay the same throughout a pass over a subband.
#[derive(Default)]
pub(super) struct PassFlags {
    subband: [i8; 7],
    stream: [i8; 4],
}

impl PassFlags {
    /// Integers have only so many `planes_left` below this one, and their last two are unlike others.
    pub fn new(subband: Subband, components: usize, planes_left: Option<usize>) -> Self {
        let Subband { component, level, orientation } = subband;
        let subband = [
            orientation == Orientation::Low,
            level == 1,
            level == 2,
            level > 3,
            component == 1,
            component == 2,
            component > 2,
        ];
        let stream =
            [components > 1, planes_left.is_some(), planes_left == Some(0), planes_left == Some(1)];
        Self { subband: subband.map(flag), stream: stream.map(flag) }
    }
}

/// Where a coefficient's relatives are.
#[derive(Clone, Copy)]
pub(super) struct Relatives {
    own: Place,
    siblings: [Place; 2],
    /// The cells that have the slopes across and down.
    slopes: [Place; 2],
    /// In the component before, and the one before that.
    pub earlier: [Place; 2],
    later: Place,
}

impl Relatives {
    #[inline(always)]
    pub fn of(MapCell { family, index, .. }: MapCell) -> Self {
        let (stride, area) = (family.frame.stride, family.frame.area);
        let own = Some((index, stride));
        let sibling =
            |which: usize| Some((index.wrapping_add_signed(family.siblings?[which]), stride));
        let earlier =
            |back| (family.subband.component >= back).then(|| (index - back * area, stride));
        let siblings = [sibling(0), sibling(1)];
        let slopes = match family.subband.orientation {
            Orientation::Across => [own, siblings[0]],
            Orientation::Down => [siblings[0], own],
            Orientation::Low | Orientation::Diagonal => siblings,
        };
        let later = family.has_next_component.then_some((index + area, stride));
        Self { own, siblings, slopes, earlier: [earlier(1), earlier(2)], later }
    }

    /// The cell of the slopes that has the steeper of the two.
    #[inline(always)]
    pub fn steepest(self, orientation: Orientation) -> Place {
        if orientation == Orientation::Diagonal { self.own } else { self.siblings[1] }
    }
}

/// The place that lies some cells before another.
#[inline(always)]
fn before(place: Place, distance: usize) -> Place {
    place.map(|(index, stride)| (index - distance, stride))
}

#[inline(always)]
fn at(map: &[i8], place: Place) -> i8 {
    place.map_or(0, |(index, _)| map[index])
}

#[inline(always)]
fn flag(holds: bool) -> i8 {
    UNIT * i8::from(holds)
}

impl Wide {
    /// What the texture's predictors go by. It leaves out the coefficient itself.
    #[inline(always)]
    pub(super) fn taps(&self, relatives: Relatives) -> [i8; TAPS] {
        let (levels, slopes) = (&self.known.levels[..], &self.known.slopes[..]);
        let Relatives { own, siblings, earlier, later, .. } = relatives;
        let mut words = [0; TAPS / 8];
        let mut taps = Gathering::new(&mut words);
        taps.folded_square(levels, own);
        taps.square::<3>(levels, siblings[0]);
        taps.square::<3>(levels, siblings[1]);
        taps.square::<3>(slopes, relatives.slopes[0]);
        taps.square::<3>(slopes, relatives.slopes[1]);
        taps.push([at(levels, earlier[0]), at(levels, earlier[1]), at(levels, later), 0]);
        taps.finish()
    }

    /// The level that an earlier component suggests, if the two are in proportion here as they are
    /// in the neighbours and the slopes. That component's cells are `distance` before this one's.
    #[inline(always)]
    fn likeness(
        &self,
        relatives: Relatives,
        taps: &[i8; TAPS],
        earlier: Place,
        distance: usize,
    ) -> i8 {
        /// Keeps a few faint neighbours from making a large ratio.
        const LEAST_ENERGY: i32 = 500;
        let level = at(&self.known.levels, earlier);
        if level == 0 {
            return 0;
        }
        let theirs = self.taps(Relatives {
            own: earlier,
            siblings: [
                before(relatives.siblings[0], distance),
                before(relatives.siblings[1], distance),
            ],
            slopes: [before(relatives.slopes[0], distance), before(relatives.slopes[1], distance)],
            earlier: [None; 2],
            later: None,
        });
        to_input(4 * i32::from(level) * dot(taps, &theirs) / (dot(&theirs, &theirs) + LEAST_ENERGY))
    }

    #[inline(always)]
    pub(super) fn gather(&self, maps: &Maps, cell: MapCell) -> Inputs {
        let MapCell { family, x, y, index, .. } = cell;
        let (levels, missed) = (&self.known.levels[..], &self.missed[..]);
        let (relatives, area) = (Relatives::of(cell), family.frame.area);
        let taps = self.taps(relatives);
        let forecasts = self.textures[self.subband].forecasts(x, y, &taps);

        let Relatives { own, siblings, slopes, earlier, later } = relatives;
        let (child, parent) = (family.child, family.parent);
        let [whole, large, small] = forecasts;

        // These change sign with the picture.
        let mut words = [0; Perceptron::INPUTS / 8];
        let mut inputs = Gathering::new(&mut words);
        inputs.square::<7>(levels, own);
        inputs.square::<4>(levels, child.map(|map| (map.at(2 * x, 2 * y), map.stride)));
        inputs.square::<3>(levels, parent.map(|map| (map.at(x / 2, y / 2), map.stride)));
        inputs.square::<3>(levels, later);
        inputs.square::<5>(levels, siblings[0]);
        inputs.square::<5>(&self.known.slopes, slopes[0]);
        inputs.square::<3>(levels, earlier[0]);
        inputs.push([at(levels, before(earlier[0].and(siblings[0]), area))]);
        inputs.push([self.likeness(relatives, &taps, earlier[0], area)]);
        inputs.square::<5>(levels, siblings[1]);
        inputs.square::<5>(&self.known.slopes, slopes[1]);
        inputs.square::<3>(levels, earlier[1]);
        inputs.push([at(levels, before(earlier[0].and(siblings[1]), area))]);
        inputs.push([self.likeness(relatives, &taps, earlier[1], 2 * area)]);
        inputs.push([whole.level, large.level, small.level]);

        inputs.square::<5>(missed, own);
        inputs.push([at(missed, siblings[0]), at(missed, siblings[1]), at(missed, earlier[0])]);
        inputs.push([large.merit, large.density, small.merit, small.density]);
        let activity = |place: Place| place.map_or(0, |(at, _)| 2 * grade(maps.activity[at]) as i8);
        inputs.push([activity(own), activity(earlier[0])]);
        inputs.push([flag(levels[index] != 0), flag(x % 2 == 1), flag(y % 2 == 1)]);
        inputs.push(self.flags.subband);
        inputs.push(self.flags.stream);
        let mut inputs: Inputs = inputs.finish();
        // A refinement is always seen as that of a positive coefficient.
        if levels[index] < 0 {
            inputs[..SIGNED_INPUTS].iter_mut().for_each(|input| *input = -*input);
        }
        inputs
    }
}

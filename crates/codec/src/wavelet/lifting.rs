//! The filters, and their action on one line of samples.

use crate::layout::{MAX_LEVELS, Subband, SubbandLayout};

/// Adds to each sample of one parity a multiple of its neighbours at distances 1 and 3.
#[derive(Clone, Copy, Debug)]
struct Lift {
    near: f32,
    far: f32,
}

/// A wavelet, as lifting steps that take turns, the first on the odd samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wavelet {
    lifts: &'static [Lift],
    /// Whether each step is rounded, so that integers map to integers and back.
    reversible: bool,
}

/// One lifting step, in the direction that it is applied.
#[derive(Clone, Copy, Debug)]
pub(super) struct LiftingStep {
    /// 1 if it changes the odd samples, 0 if the even.
    pub parity: usize,
    lift: Lift,
    reversible: bool,
}

/// Rounds a value below 2^22 to the nearest integer, ties to even, without a library call.
#[inline(always)]
pub(crate) fn round(value: f32) -> f32 {
    const NO_ROOM_FOR_FRACTIONS: f32 = 12_582_912.0;
    (value + NO_ROOM_FOR_FRACTIONS) - NO_ROOM_FOR_FRACTIONS
}

/// Reflects a position into `0..length`, about the end samples. `length` is at least 2.
#[inline(always)]
pub(super) fn mirror(mut position: isize, length: usize) -> usize {
    let last = length as isize - 1;
    while !(0..=last).contains(&position) {
        position = if position < 0 { -position } else { 2 * last - position };
    }
    position as usize
}

impl LiftingStep {
    /// Lifts `target` by its neighbours at distances -1, 1, -3 and 3.
    #[inline(always)]
    pub fn apply(self, target: &mut [f32], neighbours: [&[f32]; 4]) {
        let Lift { near, far } = self.lift;
        let length = target.len();
        let [a, b, c, d] = neighbours;
        let (a, b, c, d) = (&a[..length], &b[..length], &c[..length], &d[..length]);
        let targets = target.iter_mut().enumerate();
        if self.reversible {
            targets.for_each(|(i, x)| *x += round(near * (a[i] + b[i]) + far * (c[i] + d[i])));
        } else if far == 0.0 {
            targets.for_each(|(i, x)| *x += near * (a[i] + b[i]));
        } else {
            targets.for_each(|(i, x)| *x += near * (a[i] + b[i]) + far * (c[i] + d[i]));
        }
    }

    /// Lifts a line that is stored as its even samples, then its odd ones.
    #[inline(always)]
    fn apply_to_line(self, line: &mut [f32]) {
        let length = line.len();
        let (even, odd) = line.split_at_mut(length.div_ceil(2));
        let (target, source) = if self.parity == 1 { (odd, &*even) } else { (even, &*odd) };
        let start = (2 - self.parity).min(target.len());
        let end = source.len().saturating_sub(1 + self.parity).clamp(start, target.len());
        if start < end {
            let neighbours = [&source[1..], &source[2..], source, &source[3..]];
            self.apply(&mut target[start..end], neighbours);
        }
        for index in (0..start).chain(end..target.len()) {
            let position = (2 * index + self.parity) as isize;
            let at = |distance: isize| &source[mirror(position + distance, length) / 2..];
            self.apply(&mut target[index..=index], [at(-1), at(1), at(-3), at(3)]);
        }
    }
}

impl Wavelet {
    /// Cohen, Daubechies and Feauveau's 9/7.
    pub const CDF_9_7: Self = Self {
        lifts: &[
            Lift { near: -1.586_134_3, far: 0.0 },
            Lift { near: -0.052_980_118, far: 0.0 },
            Lift { near: 0.882_911_1, far: 0.0 },
            Lift { near: 0.443_506_87, far: 0.0 },
        ],
        reversible: false,
    };

    /// The interpolating 13/7, on integers.
    pub const INTEGER_13_7: Self = Self {
        lifts: &[
            Lift { near: -9.0 / 16.0, far: 1.0 / 16.0 },
            Lift { near: 9.0 / 32.0, far: -1.0 / 32.0 },
        ],
        reversible: true,
    };

    /// How far one step looks.
    pub(super) fn reach(self) -> usize {
        if self.lifts.iter().all(|lift| lift.far == 0.0) { 1 } else { 3 }
    }

    pub(super) fn analysis(self) -> Vec<LiftingStep> {
        let step = |(index, &lift)| LiftingStep {
            parity: (index + 1) % 2,
            lift,
            reversible: self.reversible,
        };
        self.lifts.iter().enumerate().map(step).collect()
    }

    pub(super) fn synthesis(self) -> Vec<LiftingStep> {
        let undo = |step: LiftingStep| LiftingStep {
            lift: Lift { near: -step.lift.near, far: -step.lift.far },
            ..step
        };
        self.analysis().into_iter().rev().map(undo).collect()
    }

    /// For each subband, the norm of the picture that a coefficient of 1 stands for.
    pub fn gains(self, layout: &SubbandLayout) -> Vec<f32> {
        let steps = Self { reversible: false, ..self }.synthesis();
        let norms = [false, true].map(|high| line_norms(&steps, high));
        // A side that is down to one sample is not filtered further.
        let norm = |length: usize, level: usize, high: bool| {
            norms[usize::from(high)][level.min(length.next_power_of_two().ilog2() as usize)]
        };
        let gain = |Subband { level, orientation, .. }| {
            norm(layout.width, level, orientation.is_high_across())
                * norm(layout.height, level, orientation.is_high_down())
        };
        layout.subbands().map(gain).collect()
    }
}

/// The norms of a line's basis functions, by level.
fn line_norms(steps: &[LiftingStep], high: bool) -> [f32; MAX_LEVELS + 1] {
    let mut norms = [1.0; MAX_LEVELS + 1];
    let mut halves = vec![0.0; 32];
    halves[8 + 16 * usize::from(high)] = 1.0;
    for norm in &mut norms[1..] {
        let mut line = vec![0.0; halves.len()];
        merge_line(steps, &mut halves, &mut line);
        *norm = line.iter().map(|value| value * value).sum::<f32>().sqrt();
        line.resize(2 * line.len(), 0.0);
        halves = line;
    }
    norms
}

/// Transforms `line` into `halves`: its low-pass half, then its high-pass half.
#[inline(always)]
pub(super) fn split_line(steps: &[LiftingStep], line: &[f32], halves: &mut [f32]) {
    let (even, odd) = halves.split_at_mut(line.len().div_ceil(2));
    let (pairs, last) = line.as_chunks::<2>();
    even[pairs.len()..].copy_from_slice(last);
    for ((pair, even), odd) in pairs.iter().zip(even).zip(odd) {
        [*even, *odd] = *pair;
    }
    lift_line(steps, halves);
}

/// The opposite of [`split_line`], given the opposite steps. It spoils `halves`.
#[inline(always)]
pub(super) fn merge_line(steps: &[LiftingStep], halves: &mut [f32], line: &mut [f32]) {
    lift_line(steps, halves);
    let (even, odd) = halves.split_at(line.len().div_ceil(2));
    let (pairs, last) = line.as_chunks_mut::<2>();
    last.copy_from_slice(&even[pairs.len()..]);
    for ((pair, &even), &odd) in pairs.iter_mut().zip(even).zip(odd) {
        *pair = [even, odd];
    }
}

#[inline(always)]
fn lift_line(steps: &[LiftingStep], halves: &mut [f32]) {
    if halves.len() > 1 {
        for step in steps {
            step.apply_to_line(halves);
        }
    }
}

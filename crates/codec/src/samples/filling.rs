//! What the transforms see in place of missing samples.

use crate::wavelet::round;

/// Replaces each run of NaN by whole numbers that fade from its neighbours towards zero.
pub(super) fn smooth_over(line: &mut [f32]) {
    const FADE: f32 = 0.97;
    let mut end = 0;
    while let Some(start) = line[end..].iter().position(|value| value.is_nan()).map(|at| end + at) {
        end = line[start..]
            .iter()
            .position(|value| !value.is_nan())
            .map_or(line.len(), |at| start + at);
        let (left, right) = (start.checked_sub(1).map(|at| line[at]), line.get(end).copied());
        let gap = &mut line[start..end];
        let length = gap.len() as f32 + 1.0;
        let weight = |distance: usize, other: Option<f32>| {
            other.map_or(1.0, |_| 1.0 - (distance + 1) as f32 / length)
        };
        let fade = |value: f32| if value.abs() < 0.1 { 0.0 } else { value * FADE };
        let mut fading = left.unwrap_or(0.0);
        for (distance, value) in gap.iter_mut().enumerate() {
            *value = fading * weight(distance, right);
            fading = fade(fading);
        }
        let mut fading = right.unwrap_or(0.0);
        for (distance, value) in gap.iter_mut().rev().enumerate() {
            *value = round(*value + fading * weight(distance, left));
            fading = fade(fading);
        }
    }
}

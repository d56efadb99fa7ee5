//! Samples to wavelet coefficients and back, nearly keeping squared error.

use cliffless_media::{Bands, Raster, Sample, Samples, each_type};

use super::geometry::{Depth, TreeGeometry};
use crate::wavelet;

/// An orthonormal colour transform: brightness, red against blue, and green against both.
const COLOURS: [[f32; 3]; 3] = [
    [0.577_350_26, 0.577_350_26, 0.577_350_26],
    [std::f32::consts::FRAC_1_SQRT_2, 0.0, -std::f32::consts::FRAC_1_SQRT_2],
    [0.408_248_3, -0.816_496_6, 0.408_248_3],
];

/// The coefficients, band after band, in units of the finest threshold.
pub(super) fn forward(raster: &Raster, geometry: &TreeGeometry) -> Vec<f32> {
    let (middle, scale) = (geometry.middle(), geometry.scale());
    let centre = |value: f64| (value as f32 - middle) * scale;
    let mut planes: Vec<f32> =
        each_type!(&raster.samples, values => values.iter().map(|v| centre(v.to_f64())).collect());
    mix_colours(&mut planes, geometry, |to, from| COLOURS[to][from]);
    for plane in planes.chunks_exact_mut(geometry.width * geometry.height) {
        wavelet::forward(plane, geometry.width, geometry.height, geometry.levels as usize);
    }
    planes
}

pub(super) fn inverse(mut planes: Vec<f32>, geometry: &TreeGeometry) -> Raster {
    for plane in planes.chunks_exact_mut(geometry.width * geometry.height) {
        wavelet::inverse(plane, geometry.width, geometry.height, geometry.levels as usize);
    }
    mix_colours(&mut planes, geometry, |to, from| COLOURS[from][to]);
    let (offset, unit) = (geometry.middle() + 0.5, 1.0 / geometry.scale());
    let values = planes.iter().map(|value| value * unit + offset);
    let (samples, max_value) = match geometry.depth {
        Depth::Byte => (Samples::U8(values.map(|value| value as u8).collect()), None),
        Depth::Unsigned { most, declared } => {
            let values = values.map(|value| (value as u16).min(most));
            let samples = match u8::try_from(most) {
                Ok(_) if declared => Samples::U8(values.map(|value| value as u8).collect()),
                _ => Samples::U16(values.collect()),
            };
            (samples, declared.then_some(most.into()))
        }
        Depth::Signed { .. } => (Samples::I16(values.map(|v| v.floor() as i16).collect()), None),
    };
    let bands = [Bands::Grey, Bands::GreyAlpha, Bands::Rgb, Bands::Rgba][geometry.bands - 1];
    Raster { max_value, ..Raster::new(geometry.width, geometry.height, bands, samples) }
}

fn mix_colours(planes: &mut [f32], geometry: &TreeGeometry, weight: impl Fn(usize, usize) -> f32) {
    let mut planes = planes.chunks_exact_mut(geometry.width * geometry.height);
    let (Some(a), Some(b), Some(c)) = (planes.next(), planes.next(), planes.next()) else { return };
    for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
        [*a, *b, *c] =
            [0, 1, 2].map(|to| weight(to, 0) * *a + weight(to, 1) * *b + weight(to, 2) * *c);
    }
}

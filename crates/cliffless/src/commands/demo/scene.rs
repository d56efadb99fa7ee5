//! The demo's own picture: balloons over a mountain lake, with detail at every scale.

use std::f32::consts::PI;

use cliffless_media::{Bands, Raster, Samples};

const WIDTH: usize = 768;
const HEIGHT: usize = 512;
const SHORE: f32 = 372.0;
const HAZE: Colour = [206.0, 214.0, 226.0];

type Colour = [f32; 3];

pub fn scene() -> Raster {
    let mut planes = vec![0; 3 * WIDTH * HEIGHT];
    for at in 0..WIDTH * HEIGHT {
        let (x, y) = ((at % WIDTH) as f32, (at / WIDTH) as f32);
        // Two samples a pixel soften the edges, as a lens would.
        let colour = mix(view(x + 0.25, y + 0.25), view(x + 0.75, y + 0.75), 0.5);
        for (band, value) in colour.into_iter().enumerate() {
            planes[band * WIDTH * HEIGHT + at] = value.round() as u8;
        }
    }
    Raster::new(WIDTH, HEIGHT, Bands::Rgb, Samples::U8(planes))
}

fn view(x: f32, y: f32) -> Colour {
    if y < SHORE {
        return above_water(x, y);
    }
    let depth = y - SHORE;
    let ripple = noise(x / (14.0 + depth / 4.0), depth.powf(0.8) * 1.3) - 0.5;
    let mirrored =
        above_water(x + ripple * (2.0 + depth / 9.0), SHORE - depth * 1.7 + ripple * 7.0);
    mix(mirrored, [18.0, 58.0, 78.0], 0.3 + depth / 400.0 + ripple * 0.15)
}

fn above_water(x: f32, y: f32) -> Colour {
    let near =
        [[235.0, 60.0, 40.0], [250.0, 205.0, 60.0], [245.0, 240.0, 230.0], [30.0, 90.0, 180.0]];
    let far =
        [[40.0, 150.0, 110.0], [245.0, 240.0, 230.0], [150.0, 50.0, 150.0], [250.0, 150.0, 40.0]];
    balloon((x - 530.0) / 92.0, (y - 128.0) / 92.0, near)
        .or_else(|| balloon((x - 190.0) / 34.0, (y - 92.0) / 34.0, far))
        .or_else(|| forest(x, y))
        .or_else(|| (0..3).find_map(|range| mountains(x, y, range as f32)))
        .unwrap_or_else(|| sky(x, y))
}

fn sky(x: f32, y: f32) -> Colour {
    let clear = mix([52.0, 112.0, 200.0], HAZE, y / 290.0);
    mix(clear, [252.0, 250.0, 246.0], (fractal(x / 170.0, y / 55.0 + 9.0) - 0.5) * 4.5)
}

/// `range` counts from the nearest.
fn mountains(x: f32, y: f32, range: f32) -> Option<Colour> {
    let crest = 385.0 - 38.0 * range - (130.0 + 50.0 * range) * fractal(x / 150.0, 7.3 * range);
    (y > crest).then(|| {
        let relief = |x: f32| fractal(x / 46.0 + 31.0 * range, y / 38.0);
        let light = 0.85 + 9.0 * (relief(x) - relief(x + 1.5));
        let rock = mix([62.0, 96.0, 52.0], [128.0, 116.0, 108.0], (345.0 - y) / 70.0);
        let ground = mix(rock, [250.0; 3], (205.0 + 70.0 * relief(x) - y) / 5.0);
        mix(shade(ground, light.clamp(0.45, 1.25)), HAZE, 0.05 + 0.17 * range)
    })
}

fn forest(x: f32, y: f32) -> Option<Colour> {
    (-2..=2).find_map(|step| {
        let tree = (x / 9.0).floor() + step as f32;
        let height = (14.0 + 34.0 * random(tree, 1.0)) * (0.5 + 1.3 * noise(tree / 9.0, 4.0));
        let (across, down) = (x - 9.0 * (tree + random(tree, 2.0)), y - (SHORE - height));
        let boughs = 0.2 + 0.07 * (down / 4.5).fract();
        let light = 0.55 + 0.5 * random(tree, 3.0) + 0.5 * noise(x / 1.6, y / 1.6) - across / 25.0;
        (across.abs() < down * boughs).then(|| shade([30.0, 68.0, 36.0], light))
    })
}

/// In radii from the envelope's centre.
fn balloon(x: f32, y: f32, gores: [Colour; 4]) -> Option<Colour> {
    let half_width = if y < 0.55 { (1.0 - y * y).sqrt() } else { 0.835 - 0.82 * (y - 0.55) };
    if y < 1.33 && x.abs() < half_width {
        let around = (x / half_width).asin() / PI * 14.0 + 7.0;
        let bulge = (around.fract() * PI).sin();
        let belt = (y * 3.2 + 4.0 + 0.5 * (around.fract() - 0.5).abs()) as usize;
        let light = (0.86 - 0.24 * x - 0.12 * y) * (0.78 + 0.22 * bulge.sqrt());
        return Some(shade(gores[(around as usize + belt) % 4], light));
    }
    let rope = (1.33..1.52).contains(&y) && (x.abs() - (0.19 - 0.45 * (y - 1.33))).abs() < 0.009;
    let basket = (1.52..1.69).contains(&y) && x.abs() < 0.115;
    let weave = 0.8 + 0.25 * (x * 130.0).sin() * (y * 130.0).sin();
    (rope || basket).then(|| shade([128.0, 84.0, 44.0], if rope { 0.3 } else { weave }))
}

fn shade(colour: Colour, light: f32) -> Colour {
    colour.map(|value| value * light)
}

fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|band| from[band] + (to[band] - from[band]) * share.clamp(0.0, 1.0))
}

/// From 0 to 1, for a point of the whole-numbered lattice.
fn random(x: f32, y: f32) -> f32 {
    let point =
        (x as i32 as u32).wrapping_mul(0x9e37_79b1) ^ (y as i32 as u32).wrapping_mul(0x85eb_ca77);
    let mixed = (point ^ point >> 15).wrapping_mul(0xc2b2_ae3d);
    (mixed >> 16) as f32 / 65_536.0
}

fn noise(x: f32, y: f32) -> f32 {
    let (left, top) = (x.floor(), y.floor());
    let between = |a: f32, b: f32, at: f32| a + (b - a) * at * at * (3.0 - 2.0 * at);
    let row = |row| between(random(left, row), random(left + 1.0, row), x - left);
    between(row(top), row(top + 1.0), y - top)
}

fn fractal(x: f32, y: f32) -> f32 {
    let octave = |scale: f32| noise(x * scale + scale, y * scale) / (2.0 * scale);
    [1.0, 2.0, 4.0, 8.0, 16.0, 32.0].into_iter().map(octave).sum()
}

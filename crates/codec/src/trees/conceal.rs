//! Guesses at lost trees, from their neighbours.
//!
//! First a lost root takes the mean of those around it. Then the picture is smoothed at a coarse
//! scale, along edges more than across them, and everything that did arrive is put back; repeating
//! that fills in the lost trees' coarse levels with the smoothest picture that fits.

use super::geometry::TreeGeometry;
use crate::wavelet;

/// The levels below the root that are guessed. Finer ones stay 0.
const LEVELS: u32 = 2;
const ROUNDS: usize = 12;
/// The share of each round's change that is repeated, to converge in few rounds.
const MOMENTUM: f32 = 0.8;
/// Smoothing steps in a round.
const STEPS: usize = 3;
/// The difference between coarse pixels, as a share of white, from which they count as an edge.
const EDGE: f32 = 0.04;

/// `lost` has a flag for each tree, whose coefficients must be 0.
pub(super) fn conceal(coefficients: &mut [f32], geometry: &TreeGeometry, lost: &[bool]) {
    if !lost.contains(&true) || !lost.contains(&false) {
        return;
    }
    let levels = LEVELS.min(geometry.levels);
    let (width, height) = geometry.size_at(geometry.levels - levels);
    let coarse = TreeGeometry { width, height, levels, ..*geometry };
    let mut unknown = Vec::new();
    for tree in (0..lost.len()).filter(|&tree| lost[tree]) {
        coarse.each_node(tree, |_, at| unknown.push(at));
    }
    let white = geometry.scale() * (1u32 << (geometry.bits() + geometry.levels - levels)) as f32;
    for plane in coefficients.chunks_exact_mut(geometry.width * geometry.height) {
        let rows = plane.chunks_exact(geometry.width).take(height);
        let mut known: Vec<f32> = rows.flat_map(|row| &row[..width]).copied().collect();
        fill_roots(&mut known, &coarse, lost);
        let (mut pixels, mut flow) = (known.clone(), known.clone());
        let mut last = known.clone();
        for _ in 0..ROUNDS {
            pixels.copy_from_slice(&known);
            wavelet::inverse(&mut pixels, width, height, levels as usize);
            (0..STEPS).for_each(|_| smooth(&mut pixels, &mut flow, width, EDGE * white));
            wavelet::forward(&mut pixels, width, height, levels as usize);
            for &at in &unknown {
                known[at] = pixels[at] + MOMENTUM * (pixels[at] - last[at]);
                last[at] = pixels[at];
            }
        }
        for (row, guessed) in plane.chunks_exact_mut(geometry.width).zip(last.chunks_exact(width)) {
            row[..width].copy_from_slice(guessed);
        }
    }
}

/// Works inwards from the edge of each hole, a ring at a time.
fn fill_roots(plane: &mut [f32], geometry: &TreeGeometry, lost: &[bool]) {
    let (across, down) = geometry.size_at(geometry.levels);
    let index = |tree: usize| tree / across * geometry.width + tree % across;
    let around = |tree: usize| {
        let (x, y) = (tree % across, tree / across);
        let rows = y.saturating_sub(1)..down.min(y + 2);
        let weighted =
            move |u: usize, v: usize| (v * across + u, if u == x || v == y { 4.0 } else { 1.0 });
        rows.flat_map(move |v| {
            (x.saturating_sub(1)..across.min(x + 2)).map(move |u| weighted(u, v))
        })
    };
    let mut ring: Vec<usize> = (0..lost.len()).filter(|&tree| !lost[tree]).collect();
    let mut unreached = lost.to_vec();
    let mut unfilled = lost.to_vec();
    while !ring.is_empty() {
        let touching = ring.iter().flat_map(|&tree| around(tree)).map(|(tree, _)| tree);
        ring = touching.filter(|&tree| std::mem::take(&mut unreached[tree])).collect();
        for &tree in &ring {
            let filled = around(tree).filter(|&(other, _)| !unfilled[other]);
            let (sum, weights) = filled.fold((0.0, 0.0), |(sum, weights), (other, weight)| {
                (sum + weight * plane[index(other)], weights + weight)
            });
            plane[index(tree)] = sum / weights;
        }
        ring.iter().for_each(|&tree| unfilled[tree] = false);
    }
}

/// One step of diffusion whose flow levels off across an edge.
fn smooth(pixels: &mut [f32], change: &mut [f32], width: usize, edge: f32) {
    let flow = |from: f32, to: f32| 0.2 * (from - to) / (1.0 + (from - to).abs() / edge);
    change.fill(0.0);
    for (row, change) in pixels.chunks_exact(width).zip(change.chunks_exact_mut(width)) {
        let mut inflow = 0.0;
        for (pair, change) in row.windows(2).zip(&mut *change) {
            let outflow = flow(pair[0], pair[1]);
            (*change, inflow) = (inflow - outflow, outflow);
        }
        change[width - 1] = inflow;
    }
    for at in width..pixels.len() {
        let down = flow(pixels[at - width], pixels[at]);
        change[at - width] -= down;
        change[at] += down;
    }
    pixels.iter_mut().zip(&*change).for_each(|(pixel, change)| *pixel += change);
}

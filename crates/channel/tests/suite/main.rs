//! Every channel against its theory, and its statistics against its own emulation.

mod bits;
mod fit;
mod notation;
mod packets;
mod statistics;

use cliffless_channel::{Channel, Emulator};

fn channel(text: &str) -> Channel {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn pattern(text: &str, seed: u64, packets: usize, bytes: usize) -> Vec<bool> {
    let mut link = Emulator::new(&[channel(text)], seed);
    (0..packets).map(|_| link.passes(bytes)).collect()
}

/// The share of `false`, and the mean length of its runs.
fn loss_and_burst(arrived: &[bool]) -> (f64, f64) {
    let lost = arrived.iter().filter(|&&arrived| !arrived).count() as f64;
    let bursts = arrived.chunk_by(|a, b| a == b).filter(|run| !run[0]).count() as f64;
    (lost / arrived.len() as f64, lost / bursts)
}

#[track_caller]
fn assert_near(what: &str, measured: f64, theory: f64, tolerance: f64) {
    let is_near = (measured - theory).abs() <= tolerance * theory.abs();
    assert!(is_near, "{what}: measured {measured}, but theory gives {theory}");
}

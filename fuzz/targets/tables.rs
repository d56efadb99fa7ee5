//! The tables that users bring: distortion curves, loss traces and histograms, and profiles.

#![no_main]

use std::sync::LazyLock;

use cliffless_channel::{Channel, Emulator};
use cliffless_plan::{Curve, Profile};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let path = FOLDER.path().join("table");
    std::fs::write(&path, input).unwrap();
    if let Ok(curve) = Curve::read(&path, 255.0) {
        assert!(curve.mse_at(curve.end() / 2) >= curve.mse_at(curve.end()));
    }
    if let Ok(profile) = Profile::read(&path) {
        let rows: usize = profile.plan(300, 20).levels.iter().map(|level| level.rows).sum();
        assert_eq!(rows, 300);
    }
    for model in ["trace", "histogram"] {
        if let Ok(channel) = format!("{model}:{}", path.display()).parse::<Channel>() {
            Emulator::new(std::slice::from_ref(&channel), 1).passes(8);
            let total: f64 = channel.arrivals(4, 2, 8).chances().iter().sum();
            assert!((total - 1.0).abs() < 1e-6, "{total}");
        }
    }
});

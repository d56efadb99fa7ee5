//! Files too large to hold in memory.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PIECE: usize = 1_000_000;

pub fn write_noise(path: impl AsRef<Path>, size: u64, seed: u64) -> io::Result<()> {
    let (mut file, mut rng) = (File::create(path)?, Xoshiro256PlusPlus::seed_from_u64(seed));
    for start in (0..size).step_by(PIECE) {
        let mut piece = vec![0; (size - start).min(PIECE as u64) as usize];
        rng.fill_bytes(&mut piece);
        file.write_all(&piece)?;
    }
    // Its writing is not to slow what is measured.
    file.sync_all()
}

pub fn is_same(one: impl AsRef<Path>, other: impl AsRef<Path>) -> bool {
    let (Ok(one), Ok(other)) = (File::open(one), File::open(other)) else { return false };
    let piece = |file: &File| {
        let mut bytes = Vec::with_capacity(PIECE);
        file.take(PIECE as u64).read_to_end(&mut bytes).unwrap();
        bytes
    };
    loop {
        match (piece(&one), piece(&other)) {
            (ours, theirs) if ours != theirs => return false,
            (ours, _) if ours.is_empty() => return true,
            _ => {}
        }
    }
}

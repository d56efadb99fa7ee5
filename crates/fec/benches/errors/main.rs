//! Decoding RS(255,223) for errors and erasures, beside libfec.

use std::fs;
use std::process::Command;

use cliffless_fec::errors::{Shard, Survey};
use cliffless_fec::rs::interpolate;
use cpu_time::ThreadTime;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const N: usize = 255;
const K: usize = 223;
/// Each column of a group of packets is one word.
const COLUMNS: usize = 1200;
const GROUPS: usize = 20;

fn main() {
    println!("RS({N},{K}), errors at new places in every word, MB/s of data");
    println!("  errors erasures   libfec     ours");
    let speed = |seconds: f64| (K * COLUMNS * GROUPS) as f64 / seconds / 1e6;
    for (errors, erasures) in [(0, 0), (1, 0), (8, 0), (16, 0), (8, 16)] {
        let ours = speed(ours(errors, erasures));
        match libfec(errors, erasures).map(speed) {
            Some(peer) => {
                println!(
                    "  {errors:>6} {erasures:>8} {peer:>8.1} {ours:>8.1} {:>7.1} x",
                    ours / peer
                );
            }
            None => println!("  {errors:>6} {erasures:>8}   absent {ours:>8.1}"),
        }
    }
}

fn ours(errors: usize, erasures: usize) -> f64 {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut seconds = 0.0;
    for _ in 0..GROUPS {
        let mut sent = vec![vec![0; COLUMNS]; N];
        sent.iter_mut().for_each(|row| rng.fill(&mut row[..]));
        let (data, parity) = sent.split_at_mut(K);
        fill(parity, K, data, 0);
        let mut heard = sent.clone();
        let (lost, rest) = heard.split_at_mut(erasures);
        lost.iter_mut().for_each(|row| row.fill(0));
        for column in 0..COLUMNS {
            let rows = sample(&mut rng, rest.len(), errors);
            rows.iter().for_each(|row| rest[row][column] ^= rng.random_range(1..=255));
        }

        let start = ThreadTime::now();
        let shards = rest.iter_mut().zip(erasures as u8..=255);
        let mut shards: Vec<_> =
            shards.map(|(bytes, index)| Shard { index, bytes, suspect: true }).collect();
        Survey::new(K, &mut shards).correct();
        fill(lost, 0, &rest[..K], erasures);
        seconds += start.elapsed().as_secs_f64();
        assert_eq!(heard, sent);
    }
    seconds
}

fn fill(wanted: &mut [Vec<u8>], first_wanted: usize, known: &[Vec<u8>], first_known: usize) {
    let known: Vec<_> = (first_known as u8..=255).zip(known.iter().map(Vec::as_slice)).collect();
    let wanted = (first_wanted as u8..=255).zip(wanted.iter_mut().map(Vec::as_mut_slice));
    interpolate(&known, &mut wanted.collect::<Vec<_>>());
}

/// None if libfec (Debian: libfec-dev) or a C compiler is missing.
fn libfec(errors: usize, erasures: usize) -> Option<f64> {
    let folder = tempfile::tempdir().ok()?;
    let [source, program] = ["libfec.c", "libfec"].map(|name| folder.path().join(name));
    fs::write(&source, include_str!("libfec.c")).ok()?;
    let mut compile = Command::new("cc");
    compile.args(["-O2", "-Wall", "-Wextra", "-Werror"]).arg(&source).arg("-o").arg(&program);
    compile.args(["-lfec", "-lm"]).output().ok()?.status.success().then_some(())?;
    let arguments = [COLUMNS * GROUPS, errors, erasures].map(|number| number.to_string());
    let done = Command::new(program).args(arguments).output().ok()?;
    assert!(done.status.success(), "libfec decoded wrongly");
    String::from_utf8(done.stdout).ok()?.parse().ok()
}

//! The erasure code beside ISA-L and `reed-solomon-erasure`, set-up included.

mod isa_l;
mod timing;

use std::ops::Range;

use cliffless_fec::rs::interpolate_with;
use cliffless_kernels::Isa;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use reed_solomon_erasure::galois_8::ReedSolomon;
use timing::fastest;

const K: usize = 100;
const N: usize = 128;
const SIZE: usize = 1200;
const LEVELS: usize = 16;

/// Some bytes of some shards to compute from others.
struct Job {
    known: Vec<u8>,
    wanted: Vec<u8>,
    bytes: Range<usize>,
}

impl Job {
    fn encode(k: usize, bytes: Range<usize>) -> Self {
        Self { known: (0..k as u8).collect(), wanted: (k as u8..N as u8).collect(), bytes }
    }

    fn decode(k: usize, bytes: Range<usize>) -> Self {
        let known = (0..N as u8).filter(|&shard| !is_lost(shard.into())).take(k).collect();
        let wanted = (0..k as u8).filter(|&shard| is_lost(shard.into())).collect();
        Self { known, wanted, bytes }
    }

    fn inputs<'a>(&self, shards: &'a [Vec<u8>]) -> Vec<(u8, &'a [u8])> {
        self.known.iter().map(|&at| (at, &shards[usize::from(at)][self.bytes.clone()])).collect()
    }

    fn run(&self, isa: Isa, shards: &[Vec<u8>], output: &mut [u8]) {
        let pieces = output.chunks_mut(self.bytes.len());
        let mut wanted: Vec<_> = self.wanted.iter().copied().zip(pieces).collect();
        interpolate_with(isa, &self.inputs(shards), &mut wanted);
    }
}

fn is_lost(shard: usize) -> bool {
    shard % 10 == 3
}

fn seconds(isa: Isa, shards: &[Vec<u8>], jobs: &[Job]) -> f64 {
    let mut output = vec![0; N * SIZE];
    let rounds = if isa == Isa::PORTABLE { 3 } else { 100 };
    fastest(rounds, 20, || (), |()| jobs.iter().for_each(|job| job.run(isa, shards, &mut output)))
}

fn row(name: &str, [encode, decode]: [f64; 2], ours: [f64; 2]) {
    let speed = |seconds: f64| (K * SIZE) as f64 / seconds / 1e6;
    print!("  {name:<36}{:>8.0}{:>8.0}", speed(encode), speed(decode));
    println!("{:>10.2}{:>8.2}", encode / ours[0], decode / ours[1]);
}

/// The codec is built beforehand, but its cache of inverted matrices starts empty.
fn reference_seconds(shards: &mut [Vec<u8>]) -> [f64; 2] {
    let codec = ReedSolomon::new(K, N - K).expect("a valid shape");
    let encode = fastest(10, 2, || (), |()| codec.encode(&mut *shards).expect("equal shards"));
    let heard = shards.iter().enumerate().map(|(at, shard)| (shard.clone(), !is_lost(at)));
    let prepare = || (codec.clone(), heard.clone().collect::<Vec<_>>());
    let decode = fastest(10, 1, prepare, |(codec, mut heard)| {
        codec.reconstruct_data(&mut heard).expect("enough shards");
    });
    [encode, decode]
}

fn main() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shards = vec![vec![0; SIZE]; N];
    shards.iter_mut().for_each(|shard| rng.fill(&mut shard[..]));
    let reference = reference_seconds(&mut shards);
    let jobs = [Job::encode, Job::decode].map(|job| [job(K, 0..SIZE)]);
    let time = |isa| jobs.each_ref().map(|jobs| seconds(isa, &shards, jobs));
    let ours = time(Isa::best());

    println!("Erasure code, {K} of {N} packets of {SIZE} bytes, 10% lost");
    println!("  {:<36}{:>16}{:>18}", "", "MB/s", "ours over this");
    println!("  {:<36}{:>8}{:>8}{:>10}{:>8}", "", "encode", "decode", "encode", "decode");
    for isa in Isa::all() {
        row(&format!("{isa:?}"), if isa == Isa::best() { ours } else { time(isa) }, ours);
    }
    let build = if cfg!(feature = "bench-simd-accel") { ", simd-accel" } else { "" };
    row(&format!("reed-solomon-erasure{build}"), reference, ours);
    let isa_l = jobs.each_ref().map(|[job]| {
        let (output, seconds) = isa_l::run(&job.inputs(&shards), &job.wanted)?;
        assert!(output.iter().eq(job.wanted.iter().flat_map(|&at| &shards[usize::from(at)])));
        Some(seconds)
    });
    match isa_l {
        [Some(encode), Some(decode)] => row("ISA-L, given the matrix", [encode, decode], ours),
        _ => println!("  ISA-L is absent (conda-forge: isa-l; set ISAL_PREFIX)"),
    }

    // The same source bytes, in levels whose k runs from 85 to 115.
    let width = SIZE / LEVELS;
    let levels = [Job::encode, Job::decode].map(|job| {
        let level = |n: usize| job(K + 1 - LEVELS + 2 * n, n * width..(n + 1) * width);
        seconds(Isa::best(), &shards, &(0..LEVELS).map(level).collect::<Vec<_>>())
    });
    row(&format!("ours, as a ULP group of {LEVELS} levels"), levels, ours);
    let [encode, decode] = [0, 1].map(|way| 100.0 * ours[way] / levels[way]);
    println!("  {LEVELS} levels keep {encode:.0}% and {decode:.0}% of one level's throughput");
}

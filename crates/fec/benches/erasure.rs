//! The erasure code beside ISA-L and `reed-solomon-erasure`, set-up included.

mod isa_l;
mod timing;

use std::ops::Range;

use cliffless_fec::rs::interpolate_with;
use cliffless_kernels::Isa;
use isa_l::IsaL;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use reed_solomon_erasure::galois_8::ReedSolomon;
use timing::{fastest, seconds};

const K: usize = 100;
const N: usize = 128;
const SIZE: usize = 1200;
const LEVELS: usize = 16;

/// Some bytes of some shards to compute from others.
struct Interpolation {
    known: Vec<u8>,
    wanted: Vec<u8>,
    bytes: Range<usize>,
}

impl Interpolation {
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

fn our_seconds(isa: Isa, shards: &[Vec<u8>], jobs: &[Interpolation]) -> f64 {
    let mut output = vec![0; N * SIZE];
    let repeats = if isa == Isa::PORTABLE { 1 } else { 20 };
    seconds(repeats, || jobs.iter().for_each(|job| job.run(isa, shards, &mut output)))
}

/// Encoding and decoding with a codec at hand, and then with building it included.
fn reference_seconds(shards: &mut [Vec<u8>]) -> [f64; 4] {
    let mut codec = None;
    let build = seconds(1, || codec = ReedSolomon::new(K, N - K).ok());
    let codec = codec.expect("a valid shape");
    let encode = seconds(2, || codec.encode(&mut *shards).expect("equal shards"));
    let heard = shards.iter().enumerate().map(|(at, shard)| (shard.clone(), !is_lost(at)));
    let mut heard: Vec<_> = heard.collect();
    let decode = seconds(1, || codec.reconstruct_data(&mut heard).expect("enough shards"));
    [encode, decode, build + encode, build + decode]
}

fn isa_l_seconds(isa_l: &IsaL, shards: &[Vec<u8>], job: &Interpolation) -> f64 {
    let (output, seconds) = isa_l.run(&job.inputs(shards), &job.wanted).expect("the driver runs");
    assert!(output.iter().eq(job.wanted.iter().flat_map(|&at| &shards[usize::from(at)])));
    seconds
}

fn main() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut shards = vec![vec![0; SIZE]; N];
    shards.iter_mut().for_each(|shard| rng.fill(&mut shard[..]));
    let whole = [Interpolation::encode, Interpolation::decode].map(|job| [job(K, 0..SIZE)]);
    // The same number of source bytes, in levels whose k runs from 85 to 115.
    let levels = [Interpolation::encode, Interpolation::decode].map(|job| {
        let width = SIZE / LEVELS;
        let level = |n: usize| job(K + 1 - LEVELS + 2 * n, n * width..(n + 1) * width);
        (0..LEVELS).map(level).collect::<Vec<_>>()
    });
    let isa_l = IsaL::find();

    let mut names: Vec<_> = Isa::all().iter().rev().map(|isa| format!("{isa:?}")).collect();
    names.push(format!("a ULP group of {LEVELS} levels"));
    let build = if cfg!(feature = "bench-simd-accel") { ", simd-accel" } else { "" };
    names.push(format!("reed-solomon-erasure{build}"));
    names.push("the same, with building its codec".to_owned());
    names.extend(isa_l.as_ref().map(|_| "ISA-L, given the matrix".to_owned()));
    let times = fastest(100, || {
        let mut times = Vec::new();
        for isa in Isa::all().into_iter().rev() {
            times.extend(whole.iter().map(|jobs| our_seconds(isa, &shards, jobs)));
        }
        times.extend(levels.iter().map(|jobs| our_seconds(Isa::best(), &shards, jobs)));
        times.extend(reference_seconds(&mut shards));
        if let Some(isa_l) = &isa_l {
            times.extend(whole.iter().map(|[job]| isa_l_seconds(isa_l, &shards, job)));
        }
        times
    });

    println!("Erasure code, {K} of {N} packets of {SIZE} bytes, 10% lost");
    println!("  {:<36}{:>16}{:>18}", "", "MB/s", "first row / this");
    println!("  {:<36}{:>8}{:>8}{:>10}{:>8}", "", "encode", "decode", "encode", "decode");
    let speed = |seconds: f64| (K * SIZE) as f64 / seconds / 1e6;
    for (name, &[encode, decode]) in names.iter().zip(times.as_chunks().0) {
        print!("  {name:<36}{:>8.0}{:>8.0}", speed(encode), speed(decode));
        println!("{:>10.2}{:>8.2}", encode / times[0], decode / times[1]);
    }
    if isa_l.is_none() {
        println!("  ISA-L is absent (conda-forge: isa-l; set ISAL_PREFIX)");
    }
}

//! The LT code beside `raptorq`: overhead, and speed with set-up included.

mod timing;

use cliffless_fec::lt::{Code, Decoder, Distribution, Encoder};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;
use raptorq::{ObjectTransmissionInformation, SourceBlockDecoder, SourceBlockEncoder};
use timing::{fastest, seconds};

const SIZE: usize = 1200;
const BLOCKS: [usize; 3] = [100, 1000, 10_000];
const LOSSES: [f64; 4] = [0.01, 0.1, 0.5, 1.0];

/// The indices that arrive. `loss` is that of the source symbols; half of the repair is lost.
fn heard(k: usize, loss: f64, seed: u64) -> impl Iterator<Item = u32> {
    let mut rng = Generator::seed_from_u64(seed);
    let repair = rng.random_range(k as u32..1 << 19);
    let indices = (0..k as u32).chain(repair..);
    indices.filter(move |&index| !rng.random_bool(if index < repair { loss } else { 0.5 }))
}

/// The mean number of symbols beyond k. It depends on the indices alone.
fn overhead(code: &Code, loss: f64, trials: u64) -> f64 {
    let extra = (0..trials).map(|seed| {
        let mut decoder = Decoder::new(code.clone(), 0);
        let last = heard(code.k(), loss, seed).position(|index| {
            decoder.add(index, &[]);
            decoder.is_complete()
        });
        last.expect("indices do not run out") + 1 - code.k()
    });
    extra.sum::<usize>() as f64 / trials as f64
}

fn peer_overhead(k: usize, loss: f64, trials: u64) -> f64 {
    let config = ObjectTransmissionInformation::new(0, 1, 0, 1, 1);
    let extra = (0..trials).map(|seed| {
        let mut decoder = SourceBlockDecoder::new(0, &config, k as u64);
        let packet = |id| raptorq::EncodingPacket::new(raptorq::PayloadId::new(0, id), vec![0]);
        let last = heard(k, loss, seed).position(|id| decoder.decode([packet(id)]).is_some());
        last.expect("indices do not run out") + 1 - k
    });
    extra.sum::<usize>() as f64 / trials as f64
}

/// Seconds to make the repair symbols among `indices`, ours and then the peer's, and the same to
/// decode from all of them. Both encoders keep their plan for a k from one block to the next.
fn race(source: &[u8], indices: &[u32]) -> Vec<f64> {
    let k = source.len() / SIZE;
    let repair = &indices[indices.partition_point(|&index| (index as usize) < k)..];
    let encode = |indices: &[u32]| {
        let encoder = Encoder::new(Code::new(k), SIZE, source.to_vec());
        let mut symbols = vec![0; indices.len() * SIZE];
        for (&index, symbol) in indices.iter().zip(symbols.chunks_mut(SIZE)) {
            encoder.symbol(index, symbol);
        }
        symbols
    };
    let symbols = encode(indices);
    let decode = || {
        let mut decoder = Decoder::new(Code::new(k), SIZE);
        for (&index, symbol) in indices.iter().zip(symbols.chunks(SIZE)) {
            decoder.add(index, symbol);
        }
        decoder.into_source()
    };

    let config = ObjectTransmissionInformation::new(0, SIZE as u16, 0, 1, 1);
    let peer_encoder = || SourceBlockEncoder::new(0, &config, source);
    let encoder = peer_encoder();
    let sources = encoder.source_packets();
    let packet = |&index: &u32| match index.checked_sub(k as u32) {
        Some(repair) => encoder.repair_packets(repair, 1).remove(0),
        None => sources[index as usize].clone(),
    };
    let packets: Vec<_> = indices.iter().map(packet).collect();
    let peer_decode =
        |heard| SourceBlockDecoder::new(0, &config, source.len() as u64).decode(heard);
    assert!(decode() == source && peer_decode(packets.clone()).as_deref() == Some(source));

    fastest(5 + 20_000 / k, || {
        let mut heard = packets.clone();
        vec![
            seconds(1, || encode(repair)),
            seconds(1, || peer_encoder().repair_packets(0, repair.len() as u32)),
            seconds(1, decode),
            seconds(1, || peer_decode(std::mem::take(&mut heard))),
        ]
    })
}

fn print_speeds() {
    println!("Fountain code, symbols of {SIZE} bytes, MB/s of source");
    println!("      k  loss   encode  raptorq  ratio   decode  raptorq  ratio");
    for k in BLOCKS {
        let mut source = vec![0; k * SIZE];
        Generator::seed_from_u64(1).fill(&mut source[..]);
        for loss in LOSSES {
            // With nothing lost there would be nothing to decode.
            let indices: Vec<_> = heard(k, loss, 1).skip(1).take(k + 2).collect();
            print!("{k:>7}{:>5.0}%", 100.0 * loss);
            for [ours, peer] in race(&source, &indices).as_chunks().0 {
                let megabytes = source.len() as f64 / 1e6;
                print!("{:>9.0}{:>9.0}{:>7.2}", megabytes / ours, megabytes / peer, peer / ours);
            }
            println!();
        }
    }
}

fn print_overheads() {
    println!("Fountain code, mean symbols needed beyond k");
    println!("      k  loss  trials  default  raptorq  | trials  robust soliton  Shokrollahi");
    for k in BLOCKS {
        for loss in LOSSES {
            let trials = 500_000 / k as u64;
            let (ours, peer) =
                (overhead(&Code::new(k), loss, trials), peer_overhead(k, loss, trials));
            print!("{k:>7}{:>5.0}%{trials:>8}{ours:>9.3}{peer:>9.3}", 100.0 * loss);
            let [soliton, shokrollahi] = [Distribution::ROBUST_SOLITON, Distribution::Shokrollahi]
                .map(|distribution| overhead(&Code::with(k, distribution), loss, trials / 10));
            println!("  |{:>7}{soliton:>16.1}{shokrollahi:>13.1}", trials / 10);
        }
    }
}

fn main() {
    print_speeds();
    if !std::env::args().any(|argument| argument == "speed") {
        print_overheads();
    }
}

//! The Viterbi decoder beside libfec's: K=7, rate 1/2, from soft symbols to message bytes.

mod libfec_viterbi;

use cliffless_fec::rcpc::{Block, Code, Decoder, Order};
use cliffless_kernels::Isa;
use cpu_time::ThreadTime;

const MESSAGE_BITS: usize = 4800;
const BLOCKS: usize = 1000;

fn main() {
    let code: Code = "1/2".parse().expect("a rate of the family");
    let block = Block::new(code, 2 * (MESSAGE_BITS + 6), Order::Natural).expect("room");
    let blocks = libfec_viterbi::noisy_blocks(&block, BLOCKS, 1.0);
    let megabits = (MESSAGE_BITS * BLOCKS) as f64 / 1e6;
    let speed = |isa, list, accept: bool| {
        let mut decoder = Decoder::with_isa(isa);
        let start = ThreadTime::now();
        for (_, symbols) in &blocks {
            let check = |message: &[u8]| !std::hint::black_box(message).is_empty() && accept;
            std::hint::black_box(decoder.decode(&block, symbols, list, check));
        }
        megabits / start.elapsed().as_secs_f64()
    };

    println!("Viterbi, K=7, rate 1/2, blocks of {MESSAGE_BITS} bits");
    let peer = libfec_viterbi::decode(&block, &blocks).map(|(_, seconds)| megabits / seconds);
    match peer {
        Some(peer) => println!("  {:<32}{peer:>7.1} Mbit/s", "libfec"),
        None => println!("  libfec is absent (Debian: libfec-dev)"),
    }
    let plain = Isa::all().into_iter().map(|isa| (format!("{isa:?}"), speed(isa, 1, true)));
    let exhausted =
        [10, 100].map(|list| (format!("a whole list of {list}"), speed(Isa::best(), list, false)));
    for (name, ours) in plain.chain(exhausted) {
        let ratio = peer.map_or(String::new(), |peer| format!("{:>7.1} x libfec", ours / peer));
        println!("  {name:<32}{ours:>7.1} Mbit/s{ratio}");
    }
}

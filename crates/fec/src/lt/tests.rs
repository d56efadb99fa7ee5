use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Generator;

use super::encoder::source_schedule;
use super::*;
use crate::crc::crc32c;

const BASELINES: [Distribution; 2] = [Distribution::ROBUST_SOLITON, Distribution::Shokrollahi];

/// Sends the source through `loss`, then scattered repair symbols. Returns the overhead.
fn transfer(
    code: &Code,
    mut decoder: Decoder,
    size: usize,
    loss: f64,
    rng: &mut Generator,
) -> usize {
    let k = code.k();
    let mut source = vec![0; k * size];
    rng.fill(&mut source[..]);
    let encoder = Encoder::new(code.clone(), size, source.clone());
    let mut heard: Vec<_> = (0..k as u32).filter(|_| !rng.random_bool(loss)).collect();
    let scattered = rand::seq::index::sample(rng, (1 << 20) - k, k - heard.len());
    heard.extend(scattered.iter().map(|offset| (k + offset) as u32));
    if rng.random() {
        heard.shuffle(rng);
    }
    let mut indices = heard.into_iter().chain(rng.random_range(1 << 20..1 << 31)..);
    let (mut symbol, mut count) = (vec![0; size], 0);
    while !decoder.is_complete() {
        let (index, needed) = (indices.next().unwrap(), decoder.needed());
        encoder.symbol(index, &mut symbol);
        decoder.add(index, &symbol);
        assert!(!decoder.add(index, &symbol), "a duplicate was kept");
        assert!(decoder.needed() + 1 >= needed, "the lower bound was too high");
        count += 1;
    }
    assert!(decoder.into_source() == source, "{code:?} at {loss} loss");
    count - k
}

fn overhead(code: &Code, size: usize, loss: f64, rng: &mut Generator) -> usize {
    transfer(code, Decoder::new(code.clone(), size), size, loss, rng)
}

/// One k for each padded size. Padding symbols have the equations of source symbols.
fn padded_sizes() -> impl Iterator<Item = usize> {
    (1..=MAX_SYMBOLS)
        .filter(|&k| Code::new(k).columns() != Code::new(k % MAX_SYMBOLS + 1).columns())
}

/// After a change to the code's shape, this names the new salt.
#[test]
fn the_salt_is_the_first_that_makes_every_size_systematic() {
    assert_eq!(padded_sizes().count(), 320);
    let suits = |salt, k| source_schedule(&Code::new(k).salted(salt)).needed() == 0;
    assert_eq!((0..4096).find(|&salt| padded_sizes().all(|k| suits(salt, k))), Some(code::SALT));
}

#[test]
fn small_blocks_need_hardly_any_extra_symbol() {
    let mut rng = Generator::seed_from_u64(1);
    for loss in [0.0, 0.05, 0.5, 1.0] {
        let trials = (1..=130).flat_map(|k| [k; 5]);
        let extra: Vec<_> =
            trials.map(|k| overhead(&Code::new(k), k % 70, loss, &mut rng)).collect();
        assert!(extra.iter().all(|&extra| extra <= 2), "{extra:?}");
        assert!(extra.iter().sum::<usize>() <= extra.len() / 30, "{extra:?}");
    }
}

#[test]
fn large_blocks_need_hardly_any_extra_symbol() {
    let mut rng = Generator::seed_from_u64(2);
    for (k, size) in [(777, 1181), (4097, 40), (8192, 3), (MAX_SYMBOLS, 8)] {
        for loss in [0.001, 0.02, 0.65, 1.0] {
            assert!(overhead(&Code::new(k), size, loss, &mut rng) <= 2, "{k} at {loss}");
        }
    }
}

#[test]
fn baselines_decode_and_elimination_beats_peeling_alone() {
    let mut rng = Generator::seed_from_u64(3);
    for distribution in BASELINES {
        let (mut eliminating, mut peeling) = (0, 0);
        for k in (1..40).chain([300, 1000]) {
            for loss in [0.1, 1.0] {
                let code = Code::with(k, distribution);
                eliminating += overhead(&code, 5, loss, &mut rng);
                peeling +=
                    transfer(&code, Decoder::peeling_only(code.clone(), 5), 5, loss, &mut rng);
            }
        }
        assert!(eliminating < peeling, "{distribution:?}: {eliminating} and {peeling}");
    }
}

#[test]
fn junk_is_survived_in_bounded_memory() {
    let mut rng = Generator::seed_from_u64(4);
    for _ in 0..300 {
        let (k, size) = (rng.random_range(1..300), rng.random_range(0..4));
        let mut decoder = Decoder::new(Code::new(k), size);
        for _ in 0..6 * k + 40 {
            let index = [rng.random(), u32::MAX, rng.random_range(0..k as u32)];
            let length = if rng.random_bool(0.1) { size + 1 } else { size };
            let kept = decoder.add(index[rng.random_range(0..3)], &vec![rng.random(); length]);
            assert!(!kept || length == size);
            assert!(decoder.symbols().count() <= 2 * k + 10);
        }
        assert_eq!(decoder.into_source().len(), k * size);
    }
}

#[test]
fn symbols_picked_to_defeat_peeling_are_dropped_and_the_block_still_decodes() {
    let code = Code::new(2000);
    let source: Vec<_> = (0..2000).map(|at| (at % 251) as u8).collect();
    let encoder = Encoder::new(code.clone(), 1, source.clone());
    let is_heavy = |&index: &u32| {
        let mut columns = Vec::new();
        code.symbol_columns(index, &mut columns);
        columns.len() > 30
    };
    let mut decoder = Decoder::new(code.clone(), 1);
    let send = |decoder: &mut Decoder, index| {
        let mut symbol = [0];
        encoder.symbol(index, &mut symbol);
        decoder.add(index, &symbol);
    };
    (0..10).chain((2000..).filter(is_heavy).take(1990)).for_each(|index| send(&mut decoder, index));
    assert_eq!(decoder.symbols().count(), 10);
    (5000..6992).for_each(|index| send(&mut decoder, index));
    assert_eq!(decoder.into_source(), source);
}

#[test]
fn the_manuals_example_holds() {
    let encoder = Encoder::new(Code::new(4), 4, b"any four symbols".to_vec());
    let symbols = [4, 5, 6, 1000].map(|index| {
        let mut symbol = [0; 4];
        encoder.symbol(index, &mut symbol);
        u32::from_be_bytes(symbol)
    });
    assert_eq!(symbols, [0x4fe0_86e4, 0xba83_3a96, 0x6d5d_6776, 0x43f9_99f3]);
}

#[test]
fn repair_symbols_are_wire_format() {
    let checksums = [1, 12, 100, 1001, 8192].map(|k| {
        let source = (0..4 * k).map(|at| (at * at % 251 + 1) as u8).collect();
        let encoder = Encoder::new(Code::new(k), 4, source);
        let mut symbols = [[0; 4]; 50];
        for (step, symbol) in (0..).zip(&mut symbols) {
            encoder.symbol(k as u32 + step * step * step, symbol);
        }
        crc32c(symbols.as_flattened())
    });
    assert_eq!(checksums, [3170510251, 693668025, 25759968, 2913702891, 4105265386]);
}

#[test]
fn ordinary_symbols_stay_far_from_the_limit_on_elimination() {
    let mut rng = Generator::seed_from_u64(5);
    for k in [10, 100, 300, 1000, 4000, MAX_SYMBOLS] {
        let code = Code::new(k);
        let inactive = (0..100_000 / k).map(|_| {
            let (mut graph, first) = (graph::Graph::new(&code), rng.random_range(0..1 << 20));
            (first..first + k as u32).for_each(|index| assert!(graph.add_symbol(&code, index, 0)));
            graph.finish(usize::MAX);
            graph.inactive.len()
        });
        let most = inactive.max().unwrap();
        assert!(2 * most < code.inactive_limit(), "{most} columns for k = {k}");
    }
}

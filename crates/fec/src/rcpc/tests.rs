use std::collections::HashSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

fn codes() -> impl Iterator<Item = Code> {
    Family::Memory6.codes().chain(Family::Memory4.codes())
}

fn bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (7 - index % 8) & 1 == 1
}

fn noise(seed: u32, count: usize) -> Vec<i8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(seed), next).skip(2).take(count).map(|n| (n >> 24) as i8).collect()
}

fn metric(block: &Block, message: &[u8], symbols: &[i8]) -> i32 {
    let coded = block.encode(message);
    (0..symbols.len()).filter(|&i| bit(&coded, i)).map(|i| i32::from(symbols[i])).sum()
}

fn listed(block: &Block, symbols: &[i8], list: usize) -> Vec<Vec<u8>> {
    let mut messages = Vec::new();
    Decoder::default().decode(block, symbols, list, |message| {
        messages.push(message.to_vec());
        false
    });
    messages
}

#[test]
fn the_list_is_the_likeliest_messages_in_order() {
    for (seed, code) in (0..).zip(codes()) {
        let fitted = |bits| Block::new(code, bits, Order::Interleaved);
        let block = (0..).filter_map(fitted).find(|block| block.message_bits() == 11).unwrap();
        let symbols = noise(seed, block.channel_bits());
        let score = |message: &[u8]| metric(&block, message, &symbols);
        let mut all: Vec<i32> = (0..1u16 << 11).map(|m| score(&(m << 5).to_be_bytes())).collect();
        all.sort_by(|a, b| b.cmp(a));
        for list in [1, 5, 100, 3000] {
            let messages = listed(&block, &symbols, list);
            let scores: Vec<i32> = messages.iter().map(|message| score(message)).collect();
            assert_eq!(scores, all[..list.min(all.len())], "{code}");
            assert_eq!(messages.iter().collect::<HashSet<_>>().len(), messages.len());
        }
    }
}

#[test]
fn a_long_blocks_list_is_distinct_ordered_and_the_start_of_a_longer_one() {
    for (seed, code) in (0..).zip(codes().step_by(5)) {
        let block = Block::new(code, 900, Order::Natural).unwrap();
        let symbols = noise(seed, 900);
        let scores = |list| -> Vec<i32> {
            let messages = listed(&block, &symbols, list);
            assert_eq!(messages.iter().collect::<HashSet<_>>().len(), list);
            messages.iter().map(|message| metric(&block, message, &symbols)).collect()
        };
        let (short, long) = (scores(100), scores(1000));
        assert!(long.is_sorted_by(|a, b| a >= b));
        assert_eq!(short, long[..100]);
    }
}

#[test]
fn each_rate_sends_all_that_the_weaker_one_does() {
    for family in [Family::Memory6, Family::Memory4] {
        let period = |code: Code| code.outputs().take_while(|&at| at < 32).collect::<HashSet<_>>();
        for (weaker, code) in family.codes().zip(family.codes().skip(1)) {
            assert!(period(weaker).is_subset(&period(code)));
            assert_eq!(period(code).len() as f64, (8.0 / code.rate()).round());
        }
    }
}

/// The second likeliest message, given the zero codeword, lies at the free distance.
#[test]
fn free_distances_are_as_documented() {
    let distance = |code| {
        let block = Block::new(code, 800, Order::Natural).unwrap();
        let nearest = &listed(&block, &[-1; 800], 2)[1];
        -metric(&block, nearest, &[-1; 800])
    };
    let six =
        [3, 4, 5, 6, 6, 7, 8, 10, 10, 10, 10, 11, 11, 12, 13, 14, 15, 16, 16, 17, 17, 18, 19, 20];
    assert_eq!(Family::Memory6.codes().map(distance).collect::<Vec<_>>(), six);
    let four = [2, 3, 3, 4, 5, 5, 6, 7, 7, 7, 8, 8, 9, 9, 10, 11];
    assert_eq!(Family::Memory4.codes().map(distance).collect::<Vec<_>>(), four);
}

#[test]
fn interleaving_lets_a_burst_be_corrected() {
    let message: Vec<u8> = noise(1, 60).into_iter().map(i8::cast_unsigned).collect();
    let survives = |order| {
        let block = Block::new("1/2".parse().unwrap(), 1000, order).unwrap();
        let coded = block.encode(&message);
        let heard = |i| if bit(&coded, i) != (300..350).contains(&i) { 1 } else { -1 };
        let symbols: Vec<i8> = (0..1000).map(heard).collect();
        listed(&block, &symbols, 1)[0][..60] == message
    };
    assert!(survives(Order::Interleaved) && !survives(Order::Natural));
}

/// The noise is strong enough for many wrong messages, on which the two must agree too. libfec
/// breaks ties its own way and cannot mark a punctured bit exactly, so a few blocks may differ, but
/// only by under half a symbol's worth, and never in its favour.
#[test]
#[ignore = "needs libfec and a C compiler"]
fn the_decoder_agrees_with_libfec() {
    for (code, snr_db) in [("8/16", -1.0), ("8/14", 0.0), ("8/12", 1.0), ("8/9", 3.5)] {
        let fitted = |bits| Block::new(code.parse().unwrap(), bits, Order::Natural);
        let block = (800..).filter_map(fitted).find(|block| block.message_bits() == 800).unwrap();
        let blocks = libfec::noisy_blocks(&block, 300, snr_db);
        let (theirs, _) = libfec::decode(&block, &blocks).expect("libfec-dev and cc");
        assert_eq!(theirs.len(), blocks.len());
        let (mut same, mut wrong_alike) = (0, 0);
        for ((sent, symbols), theirs) in blocks.iter().zip(&theirs) {
            let ours = &listed(&block, symbols, 1)[0];
            let lead = metric(&block, ours, symbols) - metric(&block, theirs, symbols);
            assert!((0..20).contains(&lead), "{code}: {lead}");
            same += usize::from(ours == theirs);
            wrong_alike += usize::from(ours == theirs && ours != sent);
        }
        println!("{code}: {same} of 300 alike, {wrong_alike} of them wrong");
        assert!(same >= 270 && wrong_alike >= 40, "{code}: {same} and {wrong_alike}");
    }
}

#[test]
fn rates_parse_and_print() {
    for code in codes() {
        assert_eq!(code.to_string().parse(), Ok(code));
    }
    assert_eq!("4/7:m4".parse().ok(), Code::new(Family::Memory4, 14));
    for wrong in ["", "8/8", "8/33", "8/25:m4", "0/0", "3/4", "8/14:m5"] {
        assert!(wrong.parse::<Code>().is_err(), "{wrong}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_block_returns_its_message(code in 0..40usize, bits in 0..700usize, seed: u32) {
        let code = codes().nth(code).unwrap();
        let Some(block) = Block::new(code, bits, Order::Interleaved) else { return Ok(()) };
        let message: Vec<u8> = noise(seed, 90).into_iter().map(i8::cast_unsigned).collect();
        let coded = block.encode(&message);
        let symbols: Vec<i8> = (0..bits).map(|i| if bit(&coded, i) { 127 } else { -128 }).collect();
        let decoded = &listed(&block, &symbols, 3)[0];
        prop_assert!((0..block.message_bits()).all(|i| bit(decoded, i) == bit(&message, i)));
    }

    #[test]
    fn junk_is_no_rate(text in "[0-9/:m ]{0,8}") {
        prop_assert!(text.parse::<Code>().is_err() || text.contains('/'));
    }
}

//! Simulated faults: senders and a receiver in virtual time, on storage in memory, with every kind of
//! object and a seeded mix of troubles. [`judge`] checks the promises after every step.
//! [`diode`] puts the accounts, bundles, the tunnel and encryption through the same troubles.
//!
//! ```sh
//! CLIFFLESS_SEEDS=17 cargo test -p cliffless-core --test faults promises     # repeats one seed
//! CLIFFLESS_SEEDS=0..100000 cargo test --release -p cliffless-core --test faults promises
//! ```

mod cargo;
mod diode;
mod disk;
mod folder;
mod ground;
mod jobs;
mod judge;
mod link;
mod modem;
mod scenario;
mod spacecraft;
mod stream;
mod troubles;
mod world;

use std::ops::Range;
use std::panic::catch_unwind;

use troubles::SABOTAGE;
use world::World;

type Random = rand_xoshiro::Xoshiro256PlusPlus;

const USUAL_SEEDS: Range<u64> = 0..400;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("CLIFFLESS_SEEDS") else { return USUAL_SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("CLIFFLESS_SEEDS is N or FIRST..END");
    match text.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&text)..number(&text) + 1,
    }
}

#[test]
fn the_promises_hold_through_every_trouble() {
    let (mut tally, mut failures) = (judge::Tally::default(), 0);
    for seed in seeds() {
        let cause = match catch_unwind(|| World::new(seed, &[]).run()) {
            Ok(Ok(counted)) => {
                tally.add(&counted);
                continue;
            }
            Ok(Err(breach)) => breach.to_string(),
            Err(_) => "a panic".into(),
        };
        println!("CLIFFLESS_SEEDS={seed}: {cause}\n{}", World::new(seed, &[]).describe());
        failures += 1;
    }
    println!("{tally:#?}");
    assert_eq!(failures, 0, "so many seeds break a promise");
    if seeds().end - seeds().start >= USUAL_SEEDS.end {
        assert!(tally.saw_everything(), "the scenarios no longer reach everything: {tally:?}");
    }
}

/// Few seeds reach what these do. A change to the order of the draws changes their scenarios.
#[test]
fn rare_meetings_of_troubles_break_no_promise() {
    for seed in [5564, 8840, 12_327, 16_729, 20_346, 23_743, 31_193, 60_350, 70_413, 70_921, 94_176]
    {
        if let Err(breach) = World::new(seed, &[]).run() {
            panic!("seed {seed}: {breach}");
        }
    }
}

#[test]
fn the_judge_notices_sabotage() {
    for (trouble, promise) in SABOTAGE {
        let mut breaches = USUAL_SEEDS.filter_map(|seed| World::new(seed, &[trouble]).run().err());
        assert!(breaches.any(|breach| breach.promise == promise), "{trouble:?}");
    }
}

#[test]
fn a_seed_repeats_exactly() {
    for seed in 0..20 {
        let [first, second] = [(); 2].map(|()| World::new(seed, &[]).run().ok());
        assert!(first.is_some() && first == second, "seed {seed}");
    }
}

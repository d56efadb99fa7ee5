//! Simulated faults: senders and a receiver in virtual time, on storage in memory, with every kind of
//! object and a seeded mix of troubles. [`judge`] checks the promises after every step.
//!
//! ```sh
//! CLIFFLESS_SEEDS=17 cargo test -p cliffless-core --test faults promises     # repeats one seed
//! CLIFFLESS_SEEDS=0..100000 CLIFFLESS_TROUBLES=all cargo test --release -p cliffless-core --test faults promises
//! ```

mod cargo;
mod disk;
mod folder;
mod ground;
mod jobs;
mod judge;
mod link;
mod scenario;
mod spacecraft;
mod stream;
mod troubles;
mod world;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use judge::Promise;
use troubles::{SWITCHED_OFF, Trouble, Troubles};
use world::World;

type Random = rand_xoshiro::Xoshiro256PlusPlus;

const USUAL_SEEDS: Range<u64> = 0..400;
/// A trouble that is switched off must break its promise within these.
const SEARCHED_SEEDS: Range<u64> = 0..2000;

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
    let names = std::env::var("CLIFFLESS_TROUBLES").unwrap_or_default();
    let allowed = Troubles::usual_and(&names);
    let mut tally = judge::Tally::default();
    for seed in seeds() {
        let run = || World::new(seed, &allowed).run();
        let cause = match catch_unwind(AssertUnwindSafe(run)) {
            Ok(Ok(counted)) => {
                tally.add(&counted);
                continue;
            }
            Ok(Err(breach)) => breach.to_string(),
            Err(_) => "a panic".into(),
        };
        let scenario = World::new(seed, &allowed).describe();
        panic!(
            "{cause}\n{scenario}\nrepeat it with CLIFFLESS_SEEDS={seed} CLIFFLESS_TROUBLES={names}"
        );
    }
    println!("{tally:#?}");
    if seeds().end - seeds().start >= USUAL_SEEDS.end {
        assert!(tally.saw_everything(), "the scenarios no longer reach everything: {tally:?}");
    }
}

/// This keeps the list true, and shows that the checks can fail. Once a fault is mended, its trouble
/// fails here, and is to be taken off the list.
#[test]
fn each_trouble_that_is_switched_off_breaks_its_promise() {
    for &(trouble, promise) in SWITCHED_OFF {
        let allowed = Troubles::usual_and(&format!("{trouble:?}"));
        let broken = |seed| -> Option<Promise> {
            let world = Some(World::new(seed, &allowed)).filter(|world| world.has(trouble))?;
            let breach = world.run().err()?;
            println!("{trouble:?}, seed {seed}: {breach}");
            Some(breach.promise)
        };
        assert!(SEARCHED_SEEDS.filter_map(broken).any(|broken| broken == promise), "{trouble:?}");
    }
}

/// Each of these has bit errors and a picture too large for the memory, which few seeds have.
#[test]
fn corrected_packets_keep_to_the_memory_limit() {
    for seed in [2667, 2846, 2948] {
        let world = World::new(seed, &Troubles::usual_and(""));
        assert!(world.has(Trouble::BitErrors) && world.has(Trouble::Eviction), "seed {seed}");
        if let Err(breach) = world.run() {
            panic!("seed {seed}: {breach}");
        }
    }
}

#[test]
fn a_seed_repeats_exactly() {
    let allowed = Troubles::usual_and("");
    for seed in 0..20 {
        let [first, second] = [(); 2].map(|()| World::new(seed, &allowed).run().ok());
        assert!(first.is_some() && first == second, "seed {seed}");
    }
}

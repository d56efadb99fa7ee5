use cliffless_channel::{Emulator, Fit, fit};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_near, channel};

fn fit_of(text: &str, stretches: u64, packets: usize) -> Fit {
    let stretch = |trial| {
        let mut link = Emulator::for_trial(&channel(text), 5, trial);
        (0..packets).map(|_| link.passes(64)).collect()
    };
    fit(&(0..stretches).map(stretch).collect::<Vec<_>>()).unwrap()
}

#[test]
fn bursts_are_recovered_from_one_long_stretch_or_many_short_ones() {
    // In stretches of 40, plain counting would give 7% in bursts of 6.
    for (stretches, packets) in [(1, 200_000), (2000, 96), (8000, 40)] {
        let found = fit_of("gilbert:loss=10%,burst=8", stretches, packets);
        assert!(found.channel.to_string().starts_with("gilbert:"), "{found:?}");
        assert_near("loss", found.loss, 0.1, 0.07);
        assert_near("burst", found.burst, 8.0, 0.07);
        assert_near("its notation", found.channel.mean_loss(1), found.loss, 0.006);
    }
}

#[test]
fn the_simplest_model_that_fits_is_chosen() {
    assert_eq!(fit_of("clean", 3, 500).channel.to_string(), "clean");
    let independent = fit_of("binomial:loss=20%", 100, 200).channel;
    assert!(independent.to_string().starts_with("binomial:"), "{independent}");
    assert_near("loss", independent.mean_loss(1), 0.2, 0.04);

    let text = "mix:70% binomial:loss=1% | 30% gilbert:loss=40%,burst=5";
    let changing = fit_of(text, 600, 200).channel;
    assert_eq!(changing.to_string().matches('|').count(), 1, "{changing}");
    let [found, truth] = [changing, channel(text)].map(|channel| channel.arrivals(96, 1, 1));
    assert!((0..=96).all(|n| (found.at_least(n) - truth.at_least(n)).abs() < 0.05));
}

#[test]
fn any_pattern_with_two_arrivals_has_a_fit() {
    assert!(fit(&[vec![], vec![false, true, false]]).is_none());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..200 {
        let (loss, stretches) = (rng.random::<f64>(), rng.random_range(1..5));
        let mut stretch = || {
            let between: Vec<_> =
                (0..rng.random_range(0..9)).map(|_| !rng.random_bool(loss)).collect();
            [&[true], &between[..], &[true]].concat()
        };
        let stretches: Vec<_> = (0..stretches).map(|_| stretch()).collect();
        assert!(fit(&stretches).is_some_and(|found| found.loss < 1.0), "{stretches:?}");
    }
}

use cliffless_channel::Arrivals;

use super::*;
use crate::Curve;

/// A picture that gains so many decibels each time that its bytes double.
fn curve(decibels: f64) -> Curve {
    let point = |step: i32| {
        let doublings = f64::from(step) / 8.0;
        (2_f64.powf(doublings) as usize - 1, 4000.0 / 10_f64.powf(doublings * decibels / 10.0))
    };
    Curve::new((0..160).map(point).collect(), 255.0)
}

fn fresh(curve: &Curve) -> Prospect<'_> {
    let most = usize::MAX;
    Prospect { curve, earlier: Vec::new(), next_byte: 0, rows: 200, least: 8, most, most_new: most }
}

fn reception() -> Reception {
    Reception::new(&Arrivals::independent(Reception::SAMPLE_PACKETS, 1, 0.1))
}

fn totals(prospects: &[Prospect<'_>], packets: usize) -> Vec<usize> {
    share(prospects, &reception(), packets).iter().map(Spending::packets).collect()
}

#[test]
fn shares_go_as_the_gain_of_a_doubling_and_fill_the_pass() {
    let (slow, quick) = (curve(1.0), curve(3.0));
    for packets in [400, 40_003] {
        let shares = totals(&[fresh(&slow), fresh(&quick)], packets);
        assert_eq!(shares.iter().sum::<usize>(), packets);
        assert!(packets > 400 || shares[0].abs_diff(100) < 10, "{shares:?}");
    }
}

#[test]
fn a_picture_keeps_within_its_least_and_its_most() {
    let (flat, steep) = (curve(0.001), curve(3.0));
    let capped = Prospect { most: 30, ..fresh(&steep) };
    assert_eq!(totals(&[fresh(&flat), capped.clone(), fresh(&steep)], 200), [8, 30, 162]);
    assert_eq!(totals(&[capped], 200), [30]);
}

#[test]
fn an_instalment_that_was_cut_short_gets_its_repair_before_new_bytes() {
    let curve = curve(2.0);
    let spend = |sent, added| {
        let earlier = vec![Instalment { start: 0, end: 12_000, needed: 70, sent, added }];
        let prospect = Prospect { earlier, next_byte: 12_000, least: 0, ..fresh(&curve) };
        share(&[prospect], &reception(), 80).remove(0)
    };
    assert_eq!(spend(0, 0).new, 0);
    assert!(spend(30, 0).repair[0] >= 50, "{:?}", spend(30, 0));
    assert!(spend(80, 0).repair[0] >= 8 && spend(80, 0).new >= 30, "{:?}", spend(80, 0));
    assert!(spend(400, 0).repair[0] > 0, "however long its pass was, it may have been missed");
    assert_eq!(spend(80, 120).new, 80);
}

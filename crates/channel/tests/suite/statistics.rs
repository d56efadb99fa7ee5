use cliffless_channel::{Arrivals, Channel, Emulator, bpsk_bit_error_rate};

use crate::{assert_near, channel};

const CHANNELS: [&str; 9] = [
    "binomial:loss=10%",
    "gilbert:loss=10%,burst=8",
    "netem:state 1 10 20 50 0.5",
    "exponential:mean=15%",
    "uniform:max=40%,run=16",
    "mix:70% clean | 30% gilbert:loss=30%,burst=3",
    "gilbert:loss=10%,burst=4 + binomial:loss=5%",
    "rayleigh:snr=15,doppler=5e-5",
    "zorzi:ber=0.02,doppler=1e-4",
];

/// For each trial, the count of the weakest group and the place of the first loss.
fn trials(text: &str, packets: usize, groups: usize, count: u64) -> Vec<(usize, usize)> {
    let channel = channel(text);
    let trial = |index| {
        let mut link = Emulator::for_trial(&channel, 11, index);
        let arrived: Vec<bool> = (0..packets * groups).map(|_| link.passes(64)).collect();
        let got = |group| arrived.iter().skip(group).step_by(groups).filter(|&&a| a).count();
        ((0..groups).map(got).min().unwrap(), arrived.iter().take_while(|&&a| a).count())
    };
    (0..count).map(trial).collect()
}

#[test]
fn arrivals_match_emulation() {
    for (text, (groups, tolerance)) in
        CHANNELS.iter().flat_map(|t| [(t, (1, 0.025)), (t, (6, 0.09))])
    {
        let arrivals = channel(text).arrivals(40, groups, 64);
        let seen = trials(text, 40, groups, 5000);
        assert_near(text, arrivals.chances().iter().sum(), 1.0, 1e-9);
        // A chain of two channels is planned for as if one group were the weakest on both.
        let is_cautious = text.contains('+') && groups > 1;
        for n in 0..=40 {
            let measured = seen.iter().filter(|trial| trial.0 >= n).count() as f64 / 5000.0;
            let error = arrivals.at_least(n) - measured;
            assert!(error < tolerance, "{text}, {groups} groups, {n} packets: {error}");
            assert!(-error < tolerance || is_cautious, "{text}, {groups} groups, {n}: {error}");
        }
    }
}

#[test]
fn the_first_loss_falls_where_emulation_puts_it() {
    for text in CHANNELS.iter().filter(|text| !text.contains('+')) {
        let arrivals = channel(text).arrivals(40, 1, 64);
        let mean_given = |n| (0..).zip(arrivals.first_loss(n)).map(|(j, p)| f64::from(j) * p).sum();
        let predicted = (0..=40).map(|n| -> f64 { mean_given(n) }).zip(arrivals.chances());
        let measured = trials(text, 40, 1, 8000).iter().map(|t| t.1 as f64 / 8000.0).sum();
        assert_near(text, measured, predicted.map(|(mean, chance)| mean * chance).sum(), 0.04);
    }
}

#[test]
fn binomial_arrivals_are_exact() {
    let arrivals = channel("binomial:loss=25%").arrivals(3, 1, 1);
    for (&chance, ways) in arrivals.chances().iter().zip([1.0, 9.0, 27.0, 27.0]) {
        assert_near("chance", chance, ways / 64.0, 1e-12);
    }
    assert_eq!([0.4, 0.5, 0.9, 0.99].map(|chance| arrivals.assured(chance)), [3, 2, 1, 0]);
    let weakest = Arrivals::independent(3, 2, 0.25);
    assert_near("both groups whole", weakest.at_least(3), (27.0f64 / 64.0).powi(2), 1e-12);
    assert_near("with doubt", arrivals.with_doubt(0.1).chances()[0], 0.9 / 64.0 + 0.1 / 4.0, 1e-12);
}

#[test]
fn packets_for_is_just_enough() {
    for text in ["binomial:loss=10%", "gilbert:loss=10%,burst=8", "uniform:max=40%"] {
        for needed in [10, 150, 1000] {
            let sent = channel(text).packets_for(needed, 64, 0.99).unwrap();
            let short = trials(text, sent, 1, 3000).iter().filter(|trial| trial.0 < needed).count();
            assert!((6..=55).contains(&short), "{text}: {short} of 3000 short of {needed}");
        }
    }
    // The mean, and 2.33 standard deviations.
    let sent = channel("binomial:loss=20%").packets_for(8_000_000, 1200, 0.99).unwrap();
    assert_near("margin", sent as f64 - 1e7, 2.326 * (1e7f64 * 0.16).sqrt() / 0.8, 0.01);
}

#[test]
fn an_inner_code_changes_what_a_fade_costs() {
    let uncoded = |snr_db: f64| -(-bpsk_bit_error_rate(snr_db)).ln_1p();
    let fading = channel("rayleigh:snr=15,doppler=1e-6");
    let stronger = channel("rayleigh:snr=20,doppler=1e-6").arrivals(24, 1, 323);
    let coded = fading.arrivals_under(24, 1, 323, &|snr_db| uncoded(snr_db + 5.0));
    assert_near("loss with 5 dB of coding gain", 24.0 - coded.mean(), 24.0 - stronger.mean(), 0.03);

    let bsc = channel("bsc:ber=1e-3");
    let as_awgn = bsc.arrivals_under(24, 1, 100, &uncoded);
    assert_near("bsc", as_awgn.mean(), bsc.arrivals(24, 1, 100).mean(), 1e-6);
}

#[test]
fn a_cutoff_ends_anywhere_in_a_transmission_and_otherwise_only_loses() {
    let cutoff = channel("cutoff:loss=10%");
    let (lasting, ending) = (cutoff.arrivals(40, 1, 64), cutoff.arrivals(40, 1, 64).with_end());
    assert_near("if it lasts", lasting.mean(), 36.0, 1e-9);
    assert_near("until it ends", ending.mean(), 0.9 * 20.5, 1e-9);
    let trial = |index| {
        let mut link = Emulator::for_transmission(&cutoff, 3, index, 40);
        (0..40).filter(|_| link.passes(64)).count()
    };
    let counts: Vec<usize> = (0..5000).map(trial).collect();
    for n in 0..=40 {
        let measured = counts.iter().filter(|&&count| count >= n).count() as f64 / 5000.0;
        assert!((ending.at_least(n) - measured).abs() < 0.025, "{n} packets");
    }
    let steady = channel("binomial:loss=10%");
    assert_eq!(cutoff.packets_for(100, 64, 0.99), steady.packets_for(100, 64, 0.99));
    assert!(channel("gilbert:loss=5%,burst=3 + cutoff").ends_early() && !steady.ends_early());
    let refusal = "mix:50% clean | 50% cutoff".parse::<Channel>().unwrap_err().to_string();
    assert!(refusal.contains("cannot hold a cutoff"), "{refusal}");
}

use cliffless_channel::{Emulator, Fate};

use crate::{assert_near, channel, loss_and_burst, pattern};

#[test]
fn loss_and_burst_length_match_theory() {
    // In netem's four-state example, a burst ends from state 3 at 30% and from state 4 at once.
    let four_state_burst = 0.105 / (0.1 * 0.3 + 0.005);
    let cases = [
        ("binomial:loss=10%", 0.1, 1.0 / 0.9),
        ("gilbert:loss=10%,burst=8", 0.1, 8.0),
        ("gilbert:loss=0.5,burst=1", 0.5, 1.0),
        ("netem:loss 5", 0.05, 1.0 / 0.95),
        ("netem:gemodel 5", 0.05, 1.0 / 0.95),
        ("netem:gemodel 1% 10%", 1.0 / 11.0, 10.0),
        ("netem:state 1 10 20 50 0.5", 0.105 / 1.145, four_state_burst),
        ("binomial:loss=10% + binomial:loss=20%", 0.28, 1.0 / 0.72),
        ("bsc:ber=1e-4", 1.0 - 0.9999f64.powi(552), 0.9999f64.powi(-552)),
    ];
    for (text, loss, burst) in cases {
        let measured = loss_and_burst(&pattern(text, 1, 600_000, 69));
        assert_near(text, measured.0, loss, 0.03);
        assert_near(text, measured.1, burst, 0.03);
        assert_near(text, channel(text).mean_loss(69), loss, 1e-9);
    }
}

#[test]
fn mean_loss_matches_theory() {
    let cases = [
        ("netem:gemodel 1 10 70 0.1", 0.071 / 1.1),
        ("uniform:max=40%", 0.2),
        ("uniform:min=10%,max=20%", 0.15),
        ("exponential:mean=15%", 0.15),
        ("exponential:mean=45%", 0.45),
        ("poisson:mean=10%", 0.1),
        ("zipf:mean=10%", 0.1),
        ("zipf:exponent=1,max=2%", (0.01 / 2.0 + 0.02 / 3.0) / (11.0 / 6.0)),
        ("histogram:0%=6,10%=3,50%=1", 0.08),
        ("mix:75% clean | 25% gilbert:loss=20%,burst=4", 0.05),
    ];
    for (text, loss) in cases {
        assert_near(text, channel(text).mean_loss(100), loss, 1e-3);
        assert_near(text, loss_and_burst(&pattern(text, 2, 1_500_000, 100)).0, loss, 0.06);
    }
}

#[test]
fn an_unknown_rate_lasts_for_its_run() {
    let runs = pattern("uniform:max=100%,run=1000", 3, 400_000, 1);
    let rates: Vec<f64> = runs.chunks(1000).map(|run| loss_and_burst(run).0).collect();
    let variance = rates.iter().map(|rate| (rate - 0.5).powi(2)).sum::<f64>() / 400.0;
    assert_near("variance of a uniform rate", variance, 1.0 / 12.0, 0.12);
}

#[test]
fn the_extremes_lose_nothing_or_everything() {
    let clean =
        ["clean", "gilbert:loss=0,burst=5", "exponential:mean=0", "zorzi:ber=0,doppler=0.1"];
    for text in
        clean.into_iter().chain(["bsc:ber=0", "rayleigh:snr=100,doppler=0", "poisson:mean=0"])
    {
        assert!(pattern(text, 1, 1000, 64).iter().all(|&arrived| arrived), "{text}");
        assert_near(text, channel(text).arrivals(20, 3, 64).chances()[20], 1.0, 1e-6);
        assert_eq!(channel(text).packets_for(20, 64, 0.99), Some(20), "{text}");
    }
    for text in ["binomial:loss=100%", "bsc:ber=1", "netem:gemodel 1 0", "awgn:snr=-20"] {
        assert!(pattern(text, 1, 1000, 64).iter().all(|&arrived| !arrived), "{text}");
        assert_near(text, channel(text).arrivals(20, 3, 64).chances()[0], 1.0, 1e-6);
        assert_eq!(channel(text).packets_for(20, 64, 0.99), None, "{text}");
    }
}

#[test]
fn the_seed_alone_decides() {
    for text in ["gilbert:loss=10%,burst=3", "zipf:mean=20%", "rayleigh:snr=15,doppler=1e-4"] {
        assert_eq!(pattern(text, 7, 2000, 64), pattern(text, 7, 2000, 64));
        assert_ne!(pattern(text, 7, 2000, 64), pattern(text, 8, 2000, 64));
    }
}

#[test]
fn a_packet_channel_loses_the_same_packets_in_every_mode() {
    let text = "gilbert:loss=30%,burst=3";
    let [mut hard, mut soft] = [0; 2].map(|_| Emulator::new(&[channel(text)], 5));
    for arrives in pattern(text, 5, 200, 1) {
        let fate = if arrives { Fate::Intact } else { Fate::Lost };
        let mut symbols = Vec::new();
        assert_eq!(hard.damage(&mut [0xc1]), fate);
        assert_eq!(soft.soften(&[0xc1], &mut symbols), fate);
        let sent = [1.0, 1.0, -1.0, -1.0, -1.0, -1.0, -1.0, 1.0];
        assert_eq!(symbols, sent[..if arrives { 8 } else { 0 }]);
    }
}

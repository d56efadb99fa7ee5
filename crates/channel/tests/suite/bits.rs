use std::f64::consts::{PI, TAU};

use cliffless_channel::{Emulator, Fading, Fate};

use crate::{assert_near, channel, loss_and_burst, pattern};

fn rayleigh_bit_error_rate(snr: f64) -> f64 {
    0.5 * (1.0 - (snr / (1.0 + snr)).sqrt())
}

#[test]
fn bit_error_rates_match_theory_hard_and_soft() {
    let cases = [
        ("bsc:ber=0.01", 0.01),
        ("bsc:ber=1", 1.0),
        ("awgn:snr=0", 0.07865),
        ("awgn:snr=4dB", 0.01250),
        ("rayleigh:snr=10,doppler=1e-3", rayleigh_bit_error_rate(10.0)),
        ("rayleigh:snr=20,doppler=0.02", rayleigh_bit_error_rate(100.0)),
        ("zorzi:ber=0.02,doppler=5e-3", 0.02),
    ];
    for (text, theory) in cases {
        let [mut hard, mut soft] = [1, 2].map(|seed| Emulator::new(&[channel(text)], seed));
        let (mut flipped, mut wrong_sign) = (0, 0);
        for _ in 0..1500 {
            let mut packet = [0x5a; 250];
            let mut symbols = Vec::new();
            if let Fate::Damaged { bits } = soft.soften(&packet, &mut symbols) {
                wrong_sign += bits;
            }
            let fate = hard.damage(&mut packet);
            let bits = packet.iter().map(|byte| (byte ^ 0x5a).count_ones() as usize).sum();
            assert_eq!(fate, if bits == 0 { Fate::Intact } else { Fate::Damaged { bits } });
            flipped += bits;
        }
        assert_near(text, flipped as f64 / 3e6, theory, 0.06);
        assert_near(text, wrong_sign as f64 / 3e6, theory, 0.06);
    }
}

#[test]
fn soft_symbols_have_the_stated_signal_to_noise_ratio() {
    let mut symbols = Vec::new();
    Emulator::new(&[channel("awgn:snr=10")], 1).soften(&[0xff; 20_000], &mut symbols);
    let noise = symbols.iter().map(|&s| f64::from(s - 1.0).powi(2)).sum::<f64>() / 160_000.0;
    assert_near("N0 / 2", noise, 0.05, 0.02);
}

fn field(doppler: f64, stride: usize, samples: usize) -> Vec<[f64; 2]> {
    let mut fading = Fading::new(doppler, 4);
    let sample = |_| {
        fading.skip(stride - 1);
        fading.next_gain()
    };
    (0..samples).map(sample).collect()
}

#[test]
fn fades_have_the_depth_rate_and_length_that_rice_gives() {
    // 500 samples to a Doppler cycle, and 4,000 cycles.
    let gains = field(1e-4, 20, 2_000_000);
    for level in [0.1, 0.3, 1.0, 1.5] {
        let above: Vec<bool> = gains.iter().map(|[a, b]| a * a + b * b > level * level).collect();
        let (share, samples) = loss_and_burst(&above);
        let below = 1.0 - f64::exp(-level * level);
        let crossings = TAU.sqrt() * level * f64::exp(-level * level);
        assert_near("time below the level", share, below, 0.06);
        assert_near("crossings in a cycle", share / samples * 500.0, crossings, 0.06);
        assert_near("cycles in a fade", samples / 500.0, below / crossings, 0.06);
    }
}

#[test]
fn the_autocorrelation_is_a_bessel_function() {
    let gains = field(1e-3, 50, 100_000);
    for lag in 0..60 {
        let products = gains.iter().zip(&gains[lag..]).map(|(a, b)| a[0] * b[0] + a[1] * b[1]);
        let measured = products.sum::<f64>() / (gains.len() - lag) as f64;
        let theory = libm::j0(TAU * 0.05 * lag as f64);
        assert!((measured - theory).abs() < 0.06, "lag {lag}: {measured} against {theory}");
    }
}

#[test]
fn slow_rayleigh_loses_packets_as_a_threshold_would() {
    // The threshold is the integral of a 512-bit packet's loss over Es/N0, against a mean of 100.
    let loss_at = |snr: f64| 1.0 - (1.0 - 0.5 * libm::erfc(snr.sqrt())).powi(512);
    let threshold = (0..2000).map(|i| 0.01 * loss_at(0.01 * f64::from(i))).sum::<f64>() / 100.0;
    let links = (0..10).flat_map(|seed| pattern("rayleigh:snr=20,doppler=1e-5", seed, 200_000, 64));
    let (loss, burst) = loss_and_burst(&links.collect::<Vec<_>>());
    assert_near("loss", loss, 1.0 - (-threshold).exp(), 0.05);
    assert_near("predicted", channel("rayleigh:snr=20,doppler=1e-5").mean_loss(64), loss, 0.04);
    // Noise at the edges of a fade splits some bursts, so they are shorter than fades.
    let fade = threshold.exp_m1() / ((TAU * threshold).sqrt() * 1e-5 * 512.0);
    assert!((0.3 * fade..fade).contains(&burst), "bursts of {burst} in fades of {fade}");

    // At a high Doppler and SNR, a packet is lost once for each fade that it meets.
    let links = (0..10).flat_map(|seed| pattern("rayleigh:snr=30,doppler=1e-3", seed, 4000, 250));
    let (loss, burst) = loss_and_burst(&links.collect::<Vec<_>>());
    assert_near("fast", channel("rayleigh:snr=30,doppler=1e-3").mean_loss(250), loss, 0.1);
    assert_near("fast bursts", burst, 1.0 / (1.0 - loss), 0.05);
}

#[test]
fn zorzi_bursts_last_as_long_as_rayleigh_fades() {
    let mut bits = vec![0; 2_000_000];
    Emulator::new(&[channel("zorzi:ber=0.005,doppler=2e-3")], 3).damage(&mut bits);
    let right: Vec<bool> = bits.iter().flat_map(|b| (0..8).map(move |i| b << i < 0x80u8)).collect();
    let threshold = -f64::ln(1.0 - 0.005);
    let fade = threshold.exp_m1() / ((2.0 * PI * threshold).sqrt() * 2e-3);
    let (ber, burst) = loss_and_burst(&right);
    assert_near("bit error rate", ber, 0.005, 0.06);
    assert_near("bits in a burst", burst, fade, 0.04);
}

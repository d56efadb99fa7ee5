//! Zhang et al. (2014), section 4.2: frame errors of a systematic LT code of 12 bits, with BPSK.

use cliffless_channel::{Channel, Emulator, bpsk_bit_error_rate, derive_seed};
use cliffless_fec::lt::{Code, Decoder, Distribution, Encoder};

use super::{Error, Experiment, Setup};
use crate::{Cell, Estimate, Plot, Report, Series, Table, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "zhang",
    summary: "Zhang et al. (2014), Figure 15: frame errors of a short LT code. Needs no data",
    run,
};

const K: usize = 12;
const STEP: usize = 6;
const LENGTHS: [usize; 2] = [18, 24];
const LONGEST: usize = 24;
const TRIALS: usize = 20_000;
const SNRS_DB: [f64; 9] = [-2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
const DECODERS: [&str; 3] = ["Hard decisions", "Errors erased", "Default code"];

const NOTES: [&str; 4] = [
    "Zhang et al. (2014), Figure 15: k = 12, decoded after 12 symbols and after each 6 more, up to n.",
    "The figure is missing. The text says that errors fall as Es/N0 rises, and that with hard \
     decisions n makes little difference.",
    "Hard decisions: the paper's peeling decoder. The first 12 bits always finish it, right or \
     wrong, so n makes no difference at all, and it follows the theory for 12 uncoded bits.",
    "Errors erased: the same decoder, but wrong symbols are dropped, as a packet's checksum does. \
     Default code: ours, on the same erasures.",
];

fn run(setup: &Setup) -> Result<Report, Error> {
    let trials = setup.trials.unwrap_or(TRIALS);
    let names = DECODERS.map(|name| LENGTHS.map(|n| format!("{name}, n={n}"))).concat();
    let mut columns = vec!["Es/N0 (dB)", "Theory"];
    columns.extend(names.iter().map(String::as_str));
    let title = format!("Frame error rate, over {trials} frames");
    let mut table = Table::new("zhang", &title, &columns);
    let mut plot = Plot::new("zhang", &title, "Es/N0 (dB)", "log10 of the frame error rate");
    plot.series = names.iter().map(|name| Series::new(name, [])).collect();

    for snr in SNRS_DB {
        let mut row = vec![Cell::Number(snr, 0), Cell::Number(uncoded_frame_errors(snr), 4)];
        for (failures, series) in failures(snr, trials, setup)?.into_iter().zip(&mut plot.series) {
            let Estimate { value, low, high } = Estimate::share(failures, trials);
            row.push(Cell::Number(value, 4));
            if failures > 0 {
                series.points.push((snr, value.log10()));
                series.intervals.push((low.log10(), high.log10()));
            }
        }
        table.push(row);
    }
    Ok(Report { notes: NOTES.map(String::from).into(), tables: vec![table], plots: vec![plot] })
}

fn uncoded_frame_errors(snr_db: f64) -> f64 {
    1.0 - (1.0 - bpsk_bit_error_rate(snr_db)).powi(K as i32)
}

/// The frames that fail, for each decoder and then each length.
fn failures(snr_db: f64, trials: usize, setup: &Setup) -> Result<Vec<usize>, Error> {
    let channel: Channel = format!("awgn:snr={snr_db}").parse()?;
    let used =
        in_parallel(trials, setup.threads, |trial| frame(&channel, setup.seed, trial as u64));
    let count = |decoder: usize, n| {
        used.iter().filter(|frame| frame[decoder].is_none_or(|symbols| symbols > n)).count()
    };
    Ok((0..DECODERS.len()).flat_map(|decoder| LENGTHS.map(|n| count(decoder, n))).collect())
}

/// How many symbols each decoder took to give the right frame, if it did.
fn frame(channel: &Channel, seed: u64, trial: u64) -> [Option<usize>; 3] {
    // The paper does not give its graph, so each frame draws other repair symbols.
    let random = derive_seed(!seed, trial);
    let source: Vec<u8> = (0..K).map(|bit| (random >> bit & 1) as u8).collect();
    let index = |at: usize| at as u32 + if at < K { 0 } else { (random >> 40) as u32 };

    // Hard decisions on BPSK flip a 0 as readily as a 1, so zeros show where the errors fall.
    let mut errors = [0; LONGEST / 8];
    Emulator::for_trial(channel, seed, trial).damage(&mut errors);
    let error = |at: usize| errors[at / 8] >> (at % 8) & 1;

    let decode = |distribution, erases: bool| {
        let code = Code::with(K, distribution);
        let encoder = Encoder::new(code.clone(), 1, source.clone());
        let mut decoder = Decoder::peeling_only(code, 1);
        let used = (1..=LONGEST).find(|&used| {
            let (at, mut symbol) = (used - 1, [0]);
            if !erases || error(at) == 0 {
                encoder.symbol(index(at), &mut symbol);
                decoder.add(index(at), &[symbol[0] ^ error(at)]);
            }
            used.is_multiple_of(STEP) && decoder.is_complete()
        })?;
        (decoder.into_source() == source).then_some(used)
    };
    let paper = Distribution::Shokrollahi;
    [decode(paper, false), decode(paper, true), decode(Distribution::default(), true)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_fall_with_the_noise_and_only_erasures_gain_from_more_symbols() {
        let setup = Setup { data: Vec::new(), trials: None, seed: 1, threads: 1 };
        let [noisy, quiet] = [-1.0, 3.0].map(|snr| {
            let counts = failures(snr, 2000, &setup).unwrap();
            let rate = counts[0] as f64 / 2000.0;
            assert!((rate - uncoded_frame_errors(snr)).abs() < 0.03, "{rate} at {snr} dB");
            assert_eq!(counts[0], counts[1]);
            counts
        });
        assert!(noisy[1..].is_sorted_by(|more, fewer| more > fewer), "{noisy:?}");
        assert!(noisy.iter().zip(&quiet).take(5).all(|(noisy, quiet)| noisy > quiet), "{quiet:?}");
    }
}

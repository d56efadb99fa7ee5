//! Our best settings on the channels of Sachs and of Stanković et al., with every byte counted.

use std::collections::BTreeMap;

use cliffless_codec::{Effort, Options, Stop};
use cliffless_core::source::Source;
use cliffless_protocol::inner::Choice;

use super::{Error, Experiment, Setup, sachs, stankovic};
use crate::radio::{self, Fade, Mean, Product};
use crate::{Cell, Report, Table, decoding, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "fading-best",
    summary: "Our best settings on the channels of those two papers. Needs lena",
    run,
};

/// The prefixes to decode for each figure: see [`decoding::errors`].
const DECODINGS: usize = 24;

struct Case {
    name: &'static str,
    channel_bits: usize,
    packets: usize,
    planned_for: Fade,
    doubt: f64,
    /// The channels that it meets, and the paper's PSNR on each.
    met_by: &'static [(Fade, f64)],
}

const CASES: [Case; 4] = [
    Case {
        name: "Sachs, 0.237 bpp",
        channel_bits: 62_160,
        packets: 35,
        planned_for: sachs::FADE,
        doubt: 0.0,
        met_by: &[(sachs::FADE, 28.38)],
    },
    Case {
        name: "Sachs, 1 bpp",
        channel_bits: 262_080,
        packets: 60,
        planned_for: sachs::FADE,
        doubt: 0.0,
        met_by: &[(sachs::FADE, 36.34)],
    },
    Case {
        name: "Stankovic, product code",
        channel_bits: 65_536,
        packets: 64,
        planned_for: stankovic::DESIGN,
        doubt: 0.0,
        met_by: &[(stankovic::DESIGN, 31.54)],
    },
    Case {
        name: "Stankovic, wrong channel",
        channel_bits: 65_536,
        packets: 64,
        planned_for: stankovic::DESIGN,
        doubt: 0.12,
        met_by: &[(stankovic::DESIGN, 28.48), (sachs::FADE, 27.08)],
    },
];

fn run(setup: &Setup) -> Result<Report, Error> {
    let trials = radio::trials(setup, 1000);
    let original = radio::classic(setup, "lena")?;
    // These are to be the packets of `send`, so they pay for its quality records too.
    let (effort, stop) = (Effort::Best, Stop::Bytes(24_000));
    let options = Options { effort, stop, quality_records: true, ..Options::default() };
    let lena = Source::picture("lena", &original, &options)?;
    let measure = |index: usize| -> Result<Vec<Vec<Cell>>, Error> {
        let Case { name, channel_bits, packets, planned_for, doubt, met_by } = CASES[index];
        let size = channel_bits / 8 / packets;
        let product = Product::sent(&lena, (packets, 8 * size), Choice::Auto, planned_for, doubt)?;
        let row = |&(fade, paper): &(Fade, f64)| {
            let patterns = product.frames.patterns(fade, trials, setup.seed);
            let lengths: Vec<usize> =
                patterns.iter().map(|pattern| product.prefix(pattern)).collect();
            let mut shares = BTreeMap::new();
            for (&length, pattern) in lengths.iter().zip(&patterns) {
                *shares.entry(length).or_default() += (pattern.weight * 1e6) as usize;
            }
            let decoded = decoding::errors(&lena, Some(&original), &shares, DECODINGS, 1);
            let errors: Vec<f64> = lengths.iter().map(|length| decoded[length]).collect();
            let foreseen = (fade == planned_for).then(|| Cell::decibels(product.forecast.psnr()));
            vec![
                Cell::text(name),
                Cell::text(format!("{packets} x {size}")),
                Cell::text(product.frames.code),
                Cell::Number(100.0 * doubt, 0),
                Cell::text(fade.channel()),
                Cell::decibels(paper),
                Cell::Estimate(Mean::of(&patterns, &errors).decibels(), 2),
                foreseen.unwrap_or(Cell::Empty),
            ]
        };
        Ok(met_by.iter().map(row).collect())
    };
    let columns = [
        "Case",
        "Packets x bytes",
        "Code",
        "Doubt (%)",
        "Met by",
        "Paper",
        "Ours",
        "Planner's forecast",
    ];
    let mut table = Table::new("fading_best", "Lena, PSNR in dB of the mean error", &columns);
    for rows in in_parallel(CASES.len(), setup.threads, measure) {
        rows?.into_iter().for_each(|row| table.push(row));
    }
    let notes = vec![
        "The packets of `send --effort best --header compact --inner auto`, in no more channel bits than the paper's.".into(),
        format!("Each figure decodes {trials} transmissions, with the worst fades sampled most densely."),
    ];
    Ok(Report { notes, tables: vec![table], plots: Vec::new() })
}

//! Sachs (2000), Tables 4.1 and 4.2: the product code under slow fading.

use cliffless_plan::{Forecast, psnr};
use cliffless_protocol::inner::Choice;

use super::{Error, Experiment, Setup};
use crate::radio::{self, Fade, Frames, Mean, Overhead, Product};
use crate::{Cell, Report, Table, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "sachs",
    summary: "Sachs (2000), Tables 4.1 and 4.2: the product code under slow fading. Needs lena and fingerprint",
    run,
};

pub(super) const FADE: Fade = Fade { snr_db: 10.0, doppler: 1e-5 };
const LIST: usize = 10;
/// The packets, their channel bits and their code.
const SYSTEMS: [(usize, usize, &str); 4] =
    [(140, 444, "1/2:m4"), (140, 444, "2/3:m4"), (24, 2590, "4/7:m4"), (96, 2730, "4/5:m4")];

/// A table's number and picture, and its expected, peak and 90% PSNR for UEP2 and then each system.
const TABLES: [(&str, &str, [[f64; 3]; 5]); 2] = [
    (
        "4.1",
        "lena",
        [
            [27.75, 28.26, 28.26],
            [27.90, 28.84, 28.22],
            [28.38, 29.73, 28.16],
            [28.35, 29.56, 29.44],
            [36.34, 36.80, 36.34],
        ],
    ),
    (
        "4.2",
        "fingerprint",
        [
            [26.21, 26.62, 26.62],
            [26.47, 26.91, 26.39],
            [26.89, 27.49, 25.44],
            [26.86, 27.35, 27.35],
            [32.94, 33.54, 32.65],
        ],
    ),
];

fn run(setup: &Setup) -> Result<Report, Error> {
    let trials = radio::trials(setup, 600);
    let mut sources = Vec::new();
    for (_, name, _) in TABLES {
        sources.push(radio::coded(name, &radio::classic(setup, name)?, 27_000)?);
    }
    // For each system and overhead, each picture's three figures.
    let measure = |job: usize| -> Result<Vec<[Cell; 3]>, Error> {
        let ((count, bits, code), overhead) = (SYSTEMS[job / 2], Overhead::BOTH[job % 2]);
        let frames = Frames { overhead, code: code.parse()?, list: LIST, count, bits };
        let patterns = frames.patterns(FADE, trials, setup.seed);
        let figures = |source| {
            let product = match overhead {
                Overhead::Paper => Product::on_paper(source, frames, FADE, trials, setup.seed)?,
                Overhead::Real => {
                    Product::sent(source, (count, bits), Choice::Fixed(frames.code), FADE, 0.0)?
                }
            };
            let errors = product.errors(source, &patterns);
            let weights = patterns.iter().map(|pattern| pattern.weight);
            let spread = Forecast::new(errors.iter().copied().zip(weights).collect(), 255.0);
            let peak = psnr(errors.iter().copied().fold(f64::MAX, f64::min), 255.0);
            let expected = Cell::Estimate(Mean::of(&patterns, &errors).decibels(), 2);
            Ok([expected, Cell::decibels(peak), Cell::decibels(spread.psnr_reached_by(0.9))])
        };
        sources.iter().map(figures).collect()
    };
    let results = in_parallel(2 * SYSTEMS.len(), setup.threads, measure);
    let results = results.into_iter().collect::<Result<Vec<_>, _>>()?;

    let mut tables = Vec::new();
    for (picture, (number, name, paper)) in TABLES.into_iter().enumerate() {
        let columns = ["System", "Figure", "Paper", "Paper's overhead", "Real headers"];
        let mut table = Table::new(
            &format!("sachs_{name}"),
            format!("Table {number}: {name}, PSNR in dB"),
            &columns,
        );
        for (figure, label) in ["expected", "peak", "90%"].into_iter().enumerate() {
            table.push([
                Cell::text("UEP2 (quoted)"),
                Cell::text(label),
                Cell::decibels(paper[0][figure]),
            ]);
            for (system, (count, bits, code)) in SYSTEMS.into_iter().enumerate() {
                let ours =
                    [0, 1].map(|overhead| results[2 * system + overhead][picture][figure].clone());
                let title = Cell::text(format!(
                    "{count} x {bits} bits, rate {}",
                    code.trim_end_matches(":m4")
                ));
                let quoted = Cell::decibels(paper[system + 1][figure]);
                table.push([title, Cell::text(label), quoted].into_iter().chain(ours));
            }
        }
        tables.push(table);
    }
    let notes = vec![
        format!(
            "{}, memory-4 code, soft decisions, a list of {LIST}, normal effort.",
            FADE.channel()
        ),
        format!(
            "Each figure decodes {trials} transmissions, with the worst fades sampled most densely."
        ),
        "The paper's overhead is a 16-bit CRC, the tail, a byte a packet and two a level.".into(),
        "Real headers are the packets of `send --header compact`, in whole bytes.".into(),
        "The paper's fingerprint is probably another picture than this one.".into(),
    ];
    Ok(Report { notes, tables, plots: Vec::new() })
}

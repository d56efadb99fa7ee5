//! Stanković, Hamzaoui and Xiong, Tables I to IV: independent packets under fading.

use std::collections::HashMap;

use cliffless_channel::Channel;
use cliffless_fec::rcpc::{Code, Family};
use cliffless_plan::psnr;
use cliffless_protocol::inner::{Choice, Decisions, Outlook};
use cliffless_spiht::Effort;
use cliffless_spiht::trees::Forest;

use super::{Error, Setup};
use crate::radio::{self, Fade, Frames, Independent, Mean, Overhead, Pattern, Product};
use crate::{Cell, Report, Source, Table, in_parallel};

/// The channel that both systems are planned for.
pub(super) const DESIGN: Fade = Fade { snr_db: 13.0, doppler: 1e-4 };
/// 0.25 bpp in packets of 48 bytes.
const PACKETS: usize = 170;
const BITS: usize = 384;
const LIST: usize = 100;
const PICTURES: [&str; 2] = ["lena", "peppers"];
const SNRS: [f64; 4] = [10.0, 12.0, 15.0, 20.0];
const DOPPLERS: [f64; 4] = [1e-5, 5e-5, 1e-4, 2e-4];

/// Table I's mean squared errors, by Doppler and SNR: Cosman et al.'s, and the paper's own.
const TABLE_1: [[[f64; 2]; 4]; 4] = [
    [[160.5, 127.4], [136.6, 100.4], [115.7, 78.8], [96.9, 64.3]],
    [[181.9, 122.8], [147.5, 98.9], [112.7, 78.6], [91.4, 64.4]],
    [[163.3, 124.8], [122.0, 100.9], [99.6, 80.0], [89.0, 65.4]],
    [[126.4, 129.9], [103.8, 105.3], [92.3, 83.6], [88.2, 67.1]],
];
const TABLE_2: [(&str, [f64; 2]); 4] = [
    ("binomial:loss=1%", [137.6, 108.05]),
    ("binomial:loss=10%", [206.9, 176.59]),
    ("gilbert:loss=1%,burst=10", [136.6, 108.22]),
    ("gilbert:loss=10%,burst=10", [200.5, 176.82]),
];
/// The PSNR of independent packets and of the product code: on the design channel, and then at
/// 10 dB with each Doppler.
const TABLE_3: [[f64; 2]; 5] =
    [[28.48, 31.54], [27.08, 21.45], [27.24, 24.04], [27.17, 26.99], [27.00, 28.44]];
/// By erasures and picture, then by SNR: the error and code of Algorithm 1, and those of simulation.
type Picks = [(f64, u8, f64, u8); 4];
const TABLE_4: [(&str, usize, Picks); 4] = [
    (
        "clean",
        0,
        [
            (118.78, 14, 118.78, 14),
            (99.71, 13, 99.71, 13),
            (79.11, 11, 79.11, 11),
            (56.69, 9, 56.69, 9),
        ],
    ),
    (
        "clean",
        1,
        [
            (141.32, 14, 141.32, 14),
            (116.19, 13, 116.19, 13),
            (91.39, 12, 91.39, 12),
            (66.03, 9, 66.03, 9),
        ],
    ),
    (
        "binomial:loss=10%",
        0,
        [
            (194.55, 14, 194.37, 15),
            (175.60, 13, 175.43, 14),
            (156.49, 11, 156.49, 11),
            (134.59, 9, 134.59, 9),
        ],
    ),
    (
        "binomial:loss=10%",
        1,
        [
            (243.04, 14, 243.04, 14),
            (217.91, 13, 217.91, 13),
            (193.52, 12, 193.52, 12),
            (168.58, 9, 168.31, 10),
        ],
    ),
];

/// One column of results, in the order of the tables' rows.
#[derive(Default)]
struct Column {
    design_codes: String,
    tables: [Vec<Vec<Cell>>; 4],
}

/// Runs one column, and keeps the patterns of loss that several figures share.
struct Bench<'a> {
    overhead: Overhead,
    pictures: &'a [Independent<'a>],
    trials: usize,
    seed: u64,
    patterns: HashMap<(Code, [u64; 2]), Vec<Pattern>>,
}

impl Bench<'_> {
    fn frames(&self, code: Code) -> Frames {
        Frames { overhead: self.overhead, code, list: LIST, count: PACKETS, bits: BITS }
    }

    fn patterns(&mut self, code: Code, fade: Fade) -> &[Pattern] {
        let (frames, key) = (self.frames(code), [fade.snr_db, fade.doppler].map(f64::to_bits));
        self.patterns
            .entry((code, key))
            .or_insert_with(|| frames.patterns(fade, self.trials, self.seed))
    }

    fn error(
        &mut self,
        picture: usize,
        code: Code,
        fade: Fade,
        erasures: &str,
    ) -> Result<Mean, Error> {
        let (picture, frames, seed) = (&self.pictures[picture], self.frames(code), self.seed);
        picture.error(frames, self.patterns(code, fade), &erasures.parse()?, seed)
    }

    fn select(&self, picture: usize, fade: Fade, erasures: &str) -> Result<Code, Error> {
        let channel = Channel::chain(&[fade.channel(), erasures.parse()?]);
        self.pictures[picture]
            .select(self.frames("8/9".parse()?), &mut Outlook::new(channel, Decisions::Soft))
    }

    /// The code that simulation finds best, walking downhill from `start`.
    fn simulate(
        &mut self,
        picture: usize,
        start: (Code, Mean),
        fade: Fade,
        erasures: &str,
    ) -> Result<(Code, Mean), Error> {
        let codes: Vec<Code> = Family::Memory6.codes().collect();
        let stronger: Vec<_> = codes.iter().filter(|code| code.rate() < start.0.rate()).collect();
        let weaker = codes.iter().rev().filter(|code| code.rate() > start.0.rate()).collect();
        let mut best = start;
        for direction in [stronger, weaker] {
            for &code in direction {
                let error = self.error(picture, code, fade, erasures)?;
                if error.value >= best.1.value {
                    break;
                }
                best = (code, error);
            }
        }
        Ok(best)
    }

    fn run(mut self, lena: &Source) -> Result<Column, Error> {
        let cell = |mean: Mean| Cell::Estimate(mean.decibels(), 2);
        let mut column = Column::default();
        let code = self.select(0, DESIGN, "clean")?;
        for fade in table_1_fades() {
            column.tables[0].push(vec![cell(self.error(0, code, fade, "clean")?)]);
        }
        for (erasures, _) in TABLE_2 {
            column.tables[1].push(vec![cell(self.error(
                0,
                code,
                Fade { snr_db: 12.0, ..DESIGN },
                erasures,
            )?)]);
        }

        let mut product = Product::sent(lena, (PACKETS, BITS), Choice::Auto, DESIGN, 0.0)?;
        if self.overhead == Overhead::Paper {
            product = Product::on_paper(lena, product.frames, DESIGN, self.trials, self.seed)?;
        }
        column.design_codes = format!(
            "{code} for independent packets and {} for the product code",
            product.frames.code
        );
        for fade in table_3_fades() {
            column.tables[2].push(vec![cell(self.error(0, code, fade, "clean")?)]);
            let patterns = self.patterns(product.frames.code, fade);
            column.tables[2].push(vec![cell(Mean::of(patterns, &product.errors(lena, patterns)))]);
        }

        for (erasures, picture, _) in TABLE_4 {
            for fade in SNRS.map(|snr_db| Fade { snr_db, ..DESIGN }) {
                let code = self.select(picture, fade, erasures)?;
                let selected = (code, self.error(picture, code, fade, erasures)?);
                for (code, error) in [selected, self.simulate(picture, selected, fade, erasures)?] {
                    column.tables[3].push(vec![cell(error), Cell::text(code)]);
                }
            }
        }
        Ok(column)
    }
}

fn table_1_fades() -> impl Iterator<Item = Fade> {
    DOPPLERS.into_iter().flat_map(|doppler| SNRS.map(|snr_db| Fade { snr_db, doppler }))
}

fn table_3_fades() -> impl Iterator<Item = Fade> {
    std::iter::once(DESIGN).chain(DOPPLERS.map(|doppler| Fade { snr_db: 10.0, doppler }))
}

/// The tables with the paper's side filled in.
fn quoted() -> [(Table, Vec<Vec<Cell>>); 4] {
    let decibels = |error: f64| Cell::decibels(psnr(error, 255.0));
    let place =
        |fade: Fade| vec![Cell::text(format!("{:e}", fade.doppler)), Cell::Number(fade.snr_db, 0)];
    let table = |number: &str, title: &str, columns: &[&str], ours: &[&str]| {
        let name = format!("stankovic_{}", number.to_lowercase());
        Table::new(&name, format!("Table {number}: {title}"), &[columns, ours].concat())
    };
    let ours = ["Paper's overhead", "Real headers"];
    let first = table_1_fades()
        .zip(TABLE_1.as_flattened())
        .map(|(fade, errors)| [place(fade), errors.map(decibels).into()].concat());
    let second = TABLE_2.map(|(erasures, [cosman, paper])| {
        vec![Cell::text(erasures), decibels(cosman), decibels(paper)]
    });
    let third = table_3_fades().zip(TABLE_3).flat_map(|(fade, paper)| {
        let systems = ["independent", "product code"].into_iter().zip(paper);
        systems.map(move |(system, paper)| {
            [place(fade), vec![Cell::text(system), Cell::decibels(paper)]].concat()
        })
    });
    let mut fourth = Vec::new();
    for (erasures, picture, picks) in TABLE_4 {
        for (snr_db, pick) in SNRS.into_iter().zip(picks) {
            for (method, error, sent) in
                [("Algorithm 1", pick.0, pick.1), ("simulation", pick.2, pick.3)]
            {
                let case =
                    [Cell::text(erasures), Cell::text(PICTURES[picture]), Cell::Number(snr_db, 0)];
                fourth.push(
                    [case, [Cell::text(method), decibels(error), Cell::text(format!("8/{sent}"))]]
                        .concat(),
                );
            }
        }
    }
    let coded = ["Paper's overhead", "Its code", "Real headers", "Their code"];
    [
        (
            table(
                "I",
                "Lena on other channels than planned for",
                &["Doppler", "SNR (dB)", "Cosman et al.", "Paper"],
                &ours,
            ),
            first.collect(),
        ),
        (
            table(
                "II",
                "Lena at 12 dB, with packets erased too",
                &["Erasures", "Cosman et al.", "Paper"],
                &ours,
            ),
            second.into(),
        ),
        (
            table(
                "III",
                "Lena in both systems",
                &["Doppler", "SNR (dB)", "System", "Paper"],
                &ours,
            ),
            third.collect(),
        ),
        (
            table(
                "IV",
                "the code for each channel",
                &["Erasures", "Picture", "SNR (dB)", "Method", "Paper", "Paper's code"],
                &coded,
            ),
            fourth,
        ),
    ]
}

pub(super) fn run(setup: &Setup) -> Result<Report, Error> {
    let (trials, seed) = (radio::trials(setup, 300), setup.seed);
    let rasters = [radio::classic(setup, PICTURES[0])?, radio::classic(setup, PICTURES[1])?];
    let room = BITS / 9;
    let forests = [
        Forest::new(&rasters[0], PACKETS, room, &[])?,
        Forest::new(&rasters[1], PACKETS, room, &[])?,
    ];
    let mut pictures = Vec::new();
    for (raster, forest) in rasters.iter().zip(&forests) {
        pictures.push(Independent { raster, forest, estimates: forest.estimates(raster, room)? });
    }
    let lena = radio::coded(setup, PICTURES[0], Effort::Normal, PACKETS * room)?;
    let bench =
        |overhead| Bench { overhead, pictures: &pictures, trials, seed, patterns: HashMap::new() };
    let columns = in_parallel(2, setup.threads, |index| bench(Overhead::BOTH[index]).run(&lena));
    let columns = columns.into_iter().collect::<Result<Vec<_>, _>>()?;

    let mut tables = Vec::new();
    for (number, (mut table, rows)) in quoted().into_iter().enumerate() {
        for (index, row) in rows.into_iter().enumerate() {
            table.push(
                row.into_iter()
                    .chain(columns.iter().flat_map(|column| column.tables[number][index].clone())),
            );
        }
        tables.push(table);
    }
    let notes = vec![
        format!("PSNR in dB of the mean error: {PACKETS} packets of 48 bytes, soft decisions, a list of {LIST}."),
        format!("Tables I to III are planned for {}.", DESIGN.channel()),
        format!("The paper's overhead is a 16-bit CRC and the tail, with {}.", columns[0].design_codes),
        format!("Real headers are those of `send --header compact`, with {}.", columns[1].design_codes),
        format!("Each figure decodes {trials} transmissions, with the worst fades sampled most densely."),
        "In Table IV, simulation takes the best of several noisy figures, which flatters it.".into(),
        "Cosman et al. are quoted from the paper, whose Peppers may be another picture than this one.".into(),
    ];
    Ok(Report { notes, tables, plots: Vec::new() })
}

//! Stanković, Hamzaoui and Xiong, Tables I to IV: independent packets under fading.

mod paper;

use std::collections::HashMap;

use cliffless_channel::Channel;
use cliffless_codec::trees::Forest;
use cliffless_core::source::Source;
use cliffless_fec::rcpc::{Code, Family};
use cliffless_plan::inner::{CodedChannel, Decisions};
use cliffless_protocol::inner::Choice;
use paper::{SNRS, TABLE_2, TABLE_4, quoted, table_1_fades, table_3_fades};

use super::{Error, Experiment, Setup};
use crate::radio::{self, Fade, Frames, Independent, Mean, Overhead, Pattern, Product};
use crate::{Cell, Report, in_parallel};

pub(super) const EXPERIMENT: Experiment = Experiment {
    name: "stankovic",
    summary: "Stankovic et al., Tables I to IV: independent packets under fading. Needs lena and peppers",
    run,
};

/// The channel that both systems are planned for.
pub(super) const DESIGN: Fade = Fade { snr_db: 13.0, doppler: 1e-4 };
/// 0.25 bpp in packets of 48 bytes.
const PACKETS: usize = 170;
const BITS: usize = 384;
const LIST: usize = 100;
const PICTURES: [&str; 2] = ["lena", "peppers"];

/// One column of results, in the order of the tables' rows.
#[derive(Default)]
struct Column {
    design_codes: String,
    tables: [Vec<Vec<Cell>>; 4],
}

/// Runs one column, and keeps the patterns of loss that several figures share.
struct Testbed<'a> {
    overhead: Overhead,
    pictures: &'a [Independent<'a>],
    trials: usize,
    seed: u64,
    patterns: HashMap<(Code, [u64; 2]), Vec<Pattern>>,
}

impl Testbed<'_> {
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
            .select(self.frames("8/9".parse()?), &mut CodedChannel::new(channel, Decisions::Soft))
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

fn run(setup: &Setup) -> Result<Report, Error> {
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
    let lena = radio::coded(PICTURES[0], &rasters[0], PACKETS * room)?;
    let bench = |overhead| Testbed {
        overhead,
        pictures: &pictures,
        trials,
        seed,
        patterns: HashMap::new(),
    };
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

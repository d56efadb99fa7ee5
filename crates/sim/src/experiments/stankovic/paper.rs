//! The figures that the paper prints, and the channels that they are for.

use cliffless_plan::psnr;

use super::{DESIGN, PICTURES};
use crate::radio::Fade;
use crate::{Cell, Table};

pub const SNRS: [f64; 4] = [10.0, 12.0, 15.0, 20.0];
const DOPPLERS: [f64; 4] = [1e-5, 5e-5, 1e-4, 2e-4];

/// Table I's mean squared errors, by Doppler and SNR: Cosman et al.'s, and the paper's own.
const TABLE_1: [[[f64; 2]; 4]; 4] = [
    [[160.5, 127.4], [136.6, 100.4], [115.7, 78.8], [96.9, 64.3]],
    [[181.9, 122.8], [147.5, 98.9], [112.7, 78.6], [91.4, 64.4]],
    [[163.3, 124.8], [122.0, 100.9], [99.6, 80.0], [89.0, 65.4]],
    [[126.4, 129.9], [103.8, 105.3], [92.3, 83.6], [88.2, 67.1]],
];
pub const TABLE_2: [(&str, [f64; 2]); 4] = [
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
pub const TABLE_4: [(&str, usize, Picks); 4] = [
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

pub fn table_1_fades() -> impl Iterator<Item = Fade> {
    DOPPLERS.into_iter().flat_map(|doppler| SNRS.map(|snr_db| Fade { snr_db, doppler }))
}

pub fn table_3_fades() -> impl Iterator<Item = Fade> {
    std::iter::once(DESIGN).chain(DOPPLERS.map(|doppler| Fade { snr_db: 10.0, doppler }))
}

/// The tables with the paper's side filled in.
pub fn quoted() -> [(Table, Vec<Vec<Cell>>); 4] {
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

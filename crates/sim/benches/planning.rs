//! The time to plan beside the time to code, and each optimiser beside the exact one.
//!
//! Give pictures as arguments, or let it draw one.

use std::path::Path;

use cliffless_channel::{Channel, derive_seed};
use cliffless_codec::{Effort, Options, encode};
use cliffless_core::source::{DEFAULT_DOUBT, Goal, Planner, Source};
use cliffless_media::{Bands, Raster, ReadOptions, Samples, read};
use cliffless_plan::{Budget, Method, Optimiser, Planned, Protection, psnr};
use cliffless_protocol::wire::Framing;
use cliffless_sim::{Cell, Table};
use cpu_time::ThreadTime;

const CHANNELS: [(&str, f64); 4] = [
    (Channel::DEFAULT, DEFAULT_DOUBT),
    ("binomial:loss=10%", 0.0),
    ("uniform:max=40%", 0.0),
    ("gilbert:loss=10%,burst=8", 0.0),
];

fn main() {
    let paths = std::env::args().skip(1).filter(|argument| !argument.starts_with("--"));
    let load = |path: String| read(Path::new(&path), &ReadOptions::default()).expect("a picture");
    let mut pictures: Vec<_> = paths.map(load).collect();
    if pictures.is_empty() {
        pictures.push(clouds(768, 512));
    }
    println!("{}\n{}", speed(&pictures[0]), optimisers(&pictures));
}

/// Noise at every scale, whose spectrum falls as a photograph's does.
fn clouds(width: usize, height: usize) -> Raster {
    let sample = |index: usize| {
        let (band, y, x) = (index / (width * height), index / width % height, index % width);
        let octave = |shift: usize| {
            let cell = (((y + 5 * shift) >> shift) * width + ((x + 3 * shift) >> shift)) as u64;
            let seed = (shift + if shift > 4 { 8 * band } else { 0 }) as u64;
            (derive_seed(seed, cell) % (8 + 16 * shift as u64)) as u32
        };
        ((0..8).map(octave).sum::<u32>() / 2) as u8
    };
    Raster::new(
        width,
        height,
        Bands::Rgb,
        Samples::U8((0..3 * width * height).map(sample).collect()),
    )
}

/// The least CPU time of a few runs, in milliseconds.
fn timed<T>(runs: usize, mut work: impl FnMut() -> T) -> (f64, T) {
    let run = |_| {
        let start = ThreadTime::now();
        let result = work();
        (1e3 * start.elapsed().as_secs_f64(), result)
    };
    (0..runs).map(run).min_by(|a, b| a.0.total_cmp(&b.0)).expect("a run")
}

fn options(protection: &Protection, packets: usize) -> Options {
    let stop = Goal::Packets(packets).stop(protection).expect("a budget");
    Options { effort: Effort::Normal, stop, threads: 1, ..Options::default() }
}

/// As the sender does it, the channel's statistics included.
fn plan(source: &Source, protection: &Protection, packets: usize, channel: &Channel) -> Planned {
    let mut planner = Planner::new(protection.clone(), channel, None);
    let (_, planned) = planner.plan(source, Budget::Packets(packets)).expect("a plan");
    planned
}

fn speed(picture: &Raster) -> Table {
    let columns = ["Packets", "Size", "Channel", "Planning (ms)", "Coding (ms)", "Ratio (%)"];
    let mut table =
        Table::new("speed", "Planning against coding alone, without its curve", &columns);
    for (packets, size) in [(96, 256), (255, 256), (64, 1200), (1000, 256)] {
        let plain = Protection::new(Framing::FULL, size);
        let options = options(&plain, packets);
        let source = Source::picture("photo", picture, &options).expect("a coding");
        let (coding, _) =
            timed(3, || encode(picture, &Options { curve: false, ..options.clone() }));
        for (text, doubt) in CHANNELS {
            let (protection, channel) =
                (Protection { doubt, ..plain.clone() }, text.parse().expect("a channel"));
            let (planning, _) = timed(5, || plan(&source, &protection, packets, &channel));
            let figures = [planning, coding, 100.0 * planning / coding].map(|x| Cell::Number(x, 2));
            table.push(
                [Cell::count(packets), Cell::count(size), Cell::text(text)]
                    .into_iter()
                    .chain(figures),
            );
        }
    }
    table
}

fn optimisers(pictures: &[Raster]) -> Table {
    let plain = Protection::new(Framing::FULL, 256);
    let mut gaps = Optimiser::ALL.map(|_| Vec::new());
    let mut times = Optimiser::ALL.map(|_| 0.0);
    for picture in pictures {
        let source = Source::picture("photo", picture, &options(&plain, 96)).expect("a coding");
        for (text, doubt) in CHANNELS {
            let channel = text.parse().expect("a channel");
            let values = Optimiser::ALL.map(|optimiser| {
                let protection =
                    Protection { doubt, method: Method::Optimise(optimiser), ..plain.clone() };
                let (time, planned) = timed(1, || plan(&source, &protection, 96, &channel));
                (time, objective(&planned, doubt))
            });
            for (index, (time, value)) in values.into_iter().enumerate() {
                gaps[index].push(values[0].1 - value);
                times[index] += time;
            }
        }
    }
    let title = format!(
        "Optimisers at 96 packets of 256 bytes, on {} pictures and 4 channels",
        pictures.len()
    );
    let mut table = Table::new(
        "optimisers",
        title,
        &["Optimiser", "Mean gap (dB)", "Worst gap (dB)", "Time (ms)"],
    );
    for ((optimiser, gaps), time) in Optimiser::ALL.iter().zip(gaps).zip(times) {
        let cases = gaps.len() as f64;
        let figures = [gaps.iter().sum::<f64>() / cases, gaps.iter().copied().fold(0.0, f64::max)];
        let figures = figures.map(|gap| Cell::Number(gap, 4));
        table.push(
            [Cell::text(optimiser)]
                .into_iter()
                .chain(figures)
                .chain([Cell::Number(time / cases, 2)]),
        );
    }
    table
}

/// What every optimiser works on: the expected error of the levels that are repaired, in dB.
fn objective(planned: &Planned, doubt: f64) -> f64 {
    let arrivals = planned.arrivals.with_doubt(doubt);
    let curve = &planned.curve;
    let error = |(n, chance): (usize, &f64)| chance * curve.mse_at(planned.plan.prefix_at(n, 1));
    psnr(arrivals.chances().iter().enumerate().map(error).sum(), curve.peak())
}

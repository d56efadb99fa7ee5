//! Time and memory on large made-up pictures and cubes. Each size runs in a process of its own.

use std::process::Command;
use std::time::Instant;

use cliffless_media::{Bands, Raster, Samples};
use cliffless_spiht::{Effort, Limits, Options, Stop, decode, encode};
use cpu_time::ProcessTime;

use crate::Outcome;

pub const CHILD: &str = "--one-size";

/// Tiles of random brightness and grain, mixed differently in each band. It is alike everywhere,
/// so that work grows with size alone.
fn scene(width: usize, height: usize, bands: usize) -> Raster {
    let noise = |seed: usize| {
        let mixed = (seed as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 56) as usize
    };
    let rows = (0..bands).flat_map(|band| (0..height).map(move |y| (band, y)));
    let values = rows.flat_map(|(band, y)| {
        (0..width).map(move |x| {
            let (tile, place) = (x / 37 + y / 29 * 4099, y * width + x);
            let grain = noise(place) * noise(tile + 1).pow(2) / 4096;
            let sensor = noise(place + (band + 1) * width * height) / 4;
            noise(tile) * (100 + band % 64) + noise(tile + 2) * (band * 29 % 61) + grain + sensor
        })
    });
    let count = width * height * bands;
    if bands > 3 {
        let mut samples = Vec::with_capacity(count);
        values.for_each(|value| samples.push(value as u16));
        return Raster::new(width, height, Bands::Spectral(bands), Samples::U16(samples));
    }
    let mut samples = Vec::with_capacity(count);
    values.for_each(|value| samples.push((value >> 8) as u8));
    Raster::new(
        width,
        height,
        if bands == 3 { Bands::Rgb } else { Bands::Grey },
        Samples::U8(samples),
    )
}

/// The most memory held since the last call, in MB, where Linux tells.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    // If this is refused, the next figure includes this one.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    peak.unwrap_or(f64::NAN) * 1024.0 / 1e6
}

pub fn sizes() -> Outcome {
    println!("| Size | Effort | Rate | Encode, ns a sample | MB | Decode, ns a sample | MB |");
    let greys = ["1000 1000 1", "4000 2500 1", "10000 10000 1"];
    let greys =
        greys.iter().flat_map(|size| ["fast", "normal"].map(|effort| format!("{size} {effort} 1")));
    let others = [
        "4000 3000 3 normal 1",
        "4000 3000 3 best 1",
        "614 512 224 normal 224",
        "614 512 224 normal lossless",
    ];
    for job in greys.chain(others.map(String::from)) {
        if !Command::new(std::env::current_exe()?)
            .arg(CHILD)
            .args(job.split(' '))
            .status()?
            .success()
        {
            return Err(format!("{job} failed").into());
        }
    }
    Ok(())
}

pub fn child(job: &[String]) -> Outcome {
    let [width, height, bands, effort, rate] = job else { return Err("not a job".into()) };
    let raster = scene(width.parse()?, height.parse()?, bands.parse()?);
    let (pixels, samples) = (raster.width * raster.height, raster.samples.len() as f64);
    let stop = rate.parse().map_or(Stop::Lossless, |bits: usize| Stop::Bytes(bits * pixels / 8));
    let cost = |start: ProcessTime| {
        format!("{:.0} | {:.0}", start.elapsed().as_secs_f64() * 1e9 / samples, peak_megabytes())
    };
    let start = ProcessTime::now();
    let stream = encode(
        &raster,
        &Options { effort: effort.parse()?, stop, curve: false, ..Options::default() },
    )?
    .bytes;
    drop(raster);
    let encoding = cost(start);
    let start = ProcessTime::now();
    decode(&stream, &Limits::default())?;
    let rate = if stop == Stop::Lossless { rate.clone() } else { format!("{rate} bpp") };
    println!("| {width} x {height} x {bands} | {effort} | {rate} | {encoding} | {} |", cost(start));
    Ok(())
}

/// This is wall time, so it needs two idle cores.
pub fn threads() -> Outcome {
    let raster = scene(4000, 3000, 3);
    println!("| Effort | Two threads' speed over one's: encode | Decode |");
    for effort in [Effort::Fast, Effort::Normal] {
        let mut least = [[f64::INFINITY; 2]; 2];
        for threads in [1, 2, 1, 2, 1, 2] {
            let options = Options {
                effort,
                stop: Stop::Bytes(1_500_000),
                threads,
                curve: false,
                ..Options::default()
            };
            let start = Instant::now();
            let stream = encode(&raster, &options)?.bytes;
            let middle = Instant::now();
            decode(&stream, &Limits { threads, ..Limits::default() })?;
            for (least, time) in least.iter_mut().zip([middle - start, middle.elapsed()]) {
                least[threads - 1] = time.as_secs_f64().min(least[threads - 1]);
            }
        }
        let [encoding, decoding] = least.map(|[one, two]| one / two);
        println!("| {effort} | {encoding:.2} | {decoding:.2} |");
    }
    Ok(())
}

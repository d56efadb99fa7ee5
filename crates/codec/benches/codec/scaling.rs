//! Time and memory on large made-up pictures and cubes. Each size runs in a process of its own.

use std::process::Command;
use std::time::{Duration, Instant};

use cliffless_codec::{Effort, Limits, Options, Stop, decode, encode};
use cliffless_media::{Bands, Raster, Samples};
use nix::sys::resource::UsageWho::RUSAGE_SELF;

use crate::{BenchResult, cpu_seconds};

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

pub fn sizes(efforts: &[Effort]) -> BenchResult {
    println!("| Size | Effort | Rate | Encode, ns a sample | MB | Decode, ns a sample | MB |");
    let greys = ["1000 1000 1", "4000 2500 1", "10000 10000 1"];
    let greys =
        greys.iter().flat_map(|size| ["fast", "normal"].map(|effort| format!("{size} {effort} 1")));
    let others = [
        "4000 3000 3 normal 1",
        "4000 3000 3 best 1",
        "4000 3000 3 max 1",
        "614 512 224 normal 224",
        "614 512 224 normal lossless",
    ];
    let is_wanted = |job: &String| efforts.iter().any(|effort| job.contains(effort.name()));
    for job in greys.chain(others.map(String::from)).filter(is_wanted) {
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

pub fn child(job: &[String]) -> BenchResult {
    let [width, height, bands, effort, rate] = job else { return Err("not a job".into()) };
    let raster = scene(width.parse()?, height.parse()?, bands.parse()?);
    let (pixels, samples) = (raster.width * raster.height, raster.samples.len() as f64);
    let stop = rate.parse().map_or(Stop::Lossless, |bits: usize| Stop::Bytes(bits * pixels / 8));
    let options = Options { effort: effort.parse()?, stop, curve: false, ..Options::default() };
    let (stream, encoding) = cost(samples, || Ok(encode(&raster, &options)?.bytes))?;
    drop(raster);
    peak_megabytes();
    let (_, decoding) = cost(samples, || Ok(decode(&stream, &Limits::default())?))?;
    let rate = if stop == Stop::Lossless { rate.clone() } else { format!("{rate} bpp") };
    println!("| {width} x {height} x {bands} | {effort} | {rate} | {encoding} | {decoding} |");
    Ok(())
}

/// Does some work for two CPU seconds or more. Gives its result, with the least time a sample and
/// the memory of the first run.
fn cost<T>(samples: f64, work: impl Fn() -> BenchResult<T>) -> BenchResult<(T, String)> {
    let (first, mut least, mut megabytes) = (cpu_seconds(RUSAGE_SELF)?, f64::INFINITY, None);
    loop {
        let start = cpu_seconds(RUSAGE_SELF)?;
        let (result, end) = (work()?, cpu_seconds(RUSAGE_SELF)?);
        least = least.min((end - start) * 1e9 / samples);
        let megabytes = megabytes.get_or_insert_with(peak_megabytes);
        if end - first >= 2.0 {
            return Ok((result, format!("{least:.1} | {megabytes:.0}")));
        }
    }
}

/// This is wall time, so it needs two idle cores.
pub fn threads(efforts: &[Effort]) -> BenchResult {
    const LEAST_TIME: Duration = Duration::from_secs(30);
    println!(
        "| Size | Effort | Encode on one thread, ms | Two threads' speed | Two jobs' | Decode | Two threads' speed | Two jobs' |"
    );
    for bands in [1, 3] {
        let raster = scene(4000, 3000, bands);
        for &effort in efforts {
            let (start, mut rounds) = (Instant::now(), Vec::new());
            while rounds.len() < 3 || start.elapsed() < LEAST_TIME {
                let [one, two] = [1, 2].map(|threads| wall_times(&raster, effort, threads));
                rounds.push([one?, two?, twin_times(&raster, effort)?]);
            }
            // Each ratio is within one round, as a shared host's speed drifts between them.
            let [encoding, decoding] = [0, 1].map(|way| {
                let time = median(rounds.iter().map(|[one, ..]| one[way].as_secs_f64()));
                let [two, twins] = [1, 2].map(|how| {
                    median(
                        rounds.iter().map(|times| times[0][way].div_duration_f64(times[how][way])),
                    )
                });
                format!("{:.0} | {two:.2} | {:.2}", time * 1e3, 2.0 * twins)
            });
            println!("| 4000 x 3000 x {bands} | {effort} | {encoding} | {decoding} |");
        }
    }
    Ok(())
}

fn wall_times(raster: &Raster, effort: Effort, threads: usize) -> BenchResult<[Duration; 2]> {
    let stop = Stop::Bytes(raster.width * raster.height / 8);
    let start = Instant::now();
    let options = Options { effort, stop, threads, curve: false, ..Options::default() };
    let stream = encode(raster, &options)?.bytes;
    let middle = Instant::now();
    decode(&stream, &Limits { threads, ..Limits::default() })?;
    Ok([middle - start, middle.elapsed()])
}

/// The mean times of two separate one-thread jobs at once, which show what the machine can give.
fn twin_times(raster: &Raster, effort: Effort) -> BenchResult<[Duration; 2]> {
    let job = || wall_times(raster, effort, 1).map_err(|error| error.to_string());
    let (first, second) = std::thread::scope(|scope| {
        let other = scope.spawn(job);
        (job(), other.join().expect("the codec does not panic"))
    });
    let (first, second) = (first?, second?);
    Ok([0, 1].map(|way| (first[way] + second[way]) / 2))
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

//! The codec beside OpenJPEG, OpenJPH and AVIF, and its time and memory on large pictures and cubes.
//!
//! Name `efforts`, `speed`, `scaling` or `threads` to run only those parts, and efforts to run only
//! those. The first two parts need the real pictures in `$CLIFFLESS_DATA`, and find the peers'
//! programs through `$PATH`. Whatever is missing is named and skipped.

mod efforts;
mod ms_ssim;
mod programs;
mod scaling;
mod speed;

use std::error::Error;
use std::path::Path;

use cliffless_codec::Effort;
use cliffless_media::{Raster, ReadOptions, read};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use programs::ComparedCodec;

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> BenchResult {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    match &arguments[..] {
        [first, job @ ..] if first == scaling::CHILD => return scaling::child(job),
        [first, job @ ..] if first == programs::CHILD => return programs::child(job),
        _ => {}
    }
    let (efforts, parts): (Vec<&str>, Vec<&str>) =
        arguments.iter().map(String::as_str).partition(|word| word.parse::<Effort>().is_ok());
    let wants = |names: &[&str], name: &str| names.is_empty() || names.contains(&name);
    let efforts: Vec<_> =
        Effort::WAVELET.into_iter().filter(|one| wants(&efforts, one.name())).collect();
    let is_wanted = |codec: &ComparedCodec| match codec {
        ComparedCodec::Ours(effort) => efforts.contains(effort),
        peer => peer.is_installed(),
    };
    let codecs: Vec<_> = ComparedCodec::ALL.into_iter().filter(is_wanted).collect();
    if wants(&parts, "efforts") {
        efforts::report(&codecs)?;
    }
    if wants(&parts, "speed") {
        speed::report(&codecs)?;
    }
    if wants(&parts, "scaling") {
        scaling::sizes(&efforts)?;
    }
    if wants(&parts, "threads") {
        scaling::threads(&efforts)?;
    }
    Ok(())
}

/// A real picture, or `None` after saying why not.
fn picture(name: &str) -> Option<Raster> {
    let Some(data) = std::env::var_os("CLIFFLESS_DATA") else {
        println!("Skipped {name}: CLIFFLESS_DATA is not set.");
        return None;
    };
    let options = ReadOptions { strip_metadata: true, ..ReadOptions::default() };
    let picture = read(Path::new(&data).join(name), &options);
    picture.inspect_err(|error| println!("Skipped {name}: {error}.")).ok()
}

fn cpu_seconds(who: UsageWho) -> BenchResult<f64> {
    let usage = getrusage(who)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

//! Round trips through our efforts and through the peers' programs, on one thread each.

use std::fs;
use std::path::Path;
use std::process::Command;

use cliffless_media::{Bands, Raster, ReadOptions};
use cliffless_spiht::{Effort, Limits, Options, Stop, clf, decode, encode};
use cpu_time::ProcessTime;

use crate::Outcome;

pub struct Trip {
    pub bytes: usize,
    pub copy: Raster,
    /// CPU seconds to encode, and to decode.
    pub seconds: [f64; 2],
}

pub fn ours(raster: &Raster, effort: Effort, bytes: usize) -> Outcome<Trip> {
    let stop = Stop::Bytes(bytes - clf::MAGIC.len());
    let start = ProcessTime::now();
    let stream =
        encode(raster, &Options { effort, stop, threads: 1, curve: false, ..Options::default() })?
            .bytes;
    let middle = ProcessTime::now();
    let copy = decode(&stream, &Limits { threads: 1, ..Limits::default() })?;
    let seconds = [middle.duration_since(start), middle.elapsed()].map(|time| time.as_secs_f64());
    Ok(Trip { bytes: clf::wrap(&stream).len(), copy, seconds })
}

pub fn openjpeg(raster: &Raster, bytes: usize) -> Outcome<Trip> {
    let kind = if raster.bands == Bands::Grey { "pgm" } else { "ppm" };
    let ratio = raster.samples.len() as f64 / bytes as f64;
    let encode = format!("opj_compress -i in.{kind} -o coded.j2k -I -n 6 -C x -r {ratio}");
    through(raster, [kind, "j2k"], [&encode, &format!("opj_decompress -i coded.j2k -o out.{kind}")])
}

/// AVIF has no rate control, so this takes a quantiser from 0 to 63.
pub fn avif(raster: &Raster, quantiser: u32) -> Outcome<Trip> {
    let chroma = if raster.bands == Bands::Grey { 400 } else { 444 };
    let encode = format!(
        "avifenc -j 1 -s 6 -y {chroma} -a tune=psnr --min {quantiser} --max {quantiser} in.png coded.avif"
    );
    through(raster, ["png", "avif"], [&encode, "avifdec -j 1 --png-compress 0 coded.avif out.png"])
}

fn through(
    raster: &Raster,
    [plain, coded]: [&str; 2],
    [encode, decode]: [&str; 2],
) -> Outcome<Trip> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    cliffless_media::write(raster, folder.join(format!("in.{plain}")))?;
    let seconds = [cpu_seconds(encode, folder)?, cpu_seconds(decode, folder)?];
    let mut copy =
        cliffless_media::read(folder.join(format!("out.{plain}")), &ReadOptions::default())?;
    // avifdec writes grey as three equal bands.
    cliffless_media::each_type!(&mut copy.samples, values => values.truncate(raster.samples.len()));
    copy.bands = raster.bands;
    Ok(Trip {
        bytes: fs::metadata(folder.join(format!("coded.{coded}")))?.len() as usize,
        copy,
        seconds,
    })
}

fn cpu_seconds(command: &str, folder: &Path) -> Outcome<f64> {
    let script = format!("TIMEFORMAT='%3U %3S'; time {command} >/dev/null 2>&1");
    let done = Command::new("bash")
        .args(["-c", &script])
        .env("LC_ALL", "C")
        .current_dir(folder)
        .output()?;
    if !done.status.success() {
        return Err(format!("absent, or it failed: {command}").into());
    }
    Ok(String::from_utf8(done.stderr)?
        .split_whitespace()
        .map(str::parse::<f64>)
        .sum::<Result<f64, _>>()?)
}

//! Each daemon's CPU time and peak memory at 10% loss, with large inputs or with ten times those.

use std::fs;
use std::io;
use std::process::Command;

use cliffless_media::{Bands, Raster, ReadOptions, Samples};

use crate::files::{is_same, write_noise};
use crate::process::Process;
use crate::{GIGABYTE, PROGRAM};

const LOSS: &str = "binomial:loss=10%";
/// Width, height and bands: a camera's photo, and a scene of the AVIRIS spectrometer.
const PHOTO: [usize; 3] = [4000, 3000, 3];
const CUBE: [usize; 3] = [614, 512, 224];
const SMALL_FILES: usize = 1000;

pub fn run(scale: usize) -> io::Result<()> {
    println!("CPU seconds and peak MB of the sender, the proxy with {LOSS}, and the receiver");
    Command::new(PROGRAM).args(["demo", "--scene", "scene.ppm"]).status()?;
    let tile = read("scene.ppm")?;
    for (name, [width, height, bands]) in [("photo.png", PHOTO), ("cube.hdr", CUBE)] {
        fs::create_dir("sent")?;
        let picture = tiled(&tile, [width, scale * height, bands]);
        cliffless_media::write(&picture, format!("sent/{name}")).map_err(io::Error::other)?;
        let costs = transfer(1, "--bpp 1 --rate 400Mbit")?;
        let psnr = cliffless_media::psnr(&picture, &read(&format!("arrived/{name}"))?);
        report(&format!("{width} x {} x {bands} at 1 bpp, {psnr:.1} dB", picture.height), &costs)?;
    }
    for (count, size) in [(1, scale as u64 * GIGABYTE), (scale * SMALL_FILES, 20_000)] {
        fs::create_dir("sent")?;
        (0..count).try_for_each(|n| write_noise(format!("sent/{n}"), size, n as u64))?;
        // A small file needs a larger share for the same chance, and the disk syncs each in turn.
        let (repair, rate) = if count == 1 { ("20%", "400Mbit") } else { ("100%", "100Mbit") };
        let costs = transfer(count, &format!("--repair {repair} --rate {rate}"))?;
        if !(0..count).all(|n| is_same(format!("sent/{n}"), format!("arrived/{n}"))) {
            return Err(io::Error::other("a file arrived wrong"));
        }
        report(&format!("{count} x {size} bytes, exact"), &costs)?;
    }
    Ok(())
}

fn report(what: &str, costs: &str) -> io::Result<()> {
    println!("  {what:<40}{costs}");
    ["sent", "arrived"].into_iter().try_for_each(fs::remove_dir_all)
}

fn read(path: &str) -> io::Result<Raster> {
    cliffless_media::read(path, &ReadOptions::default()).map_err(io::Error::other)
}

/// Repeats an RGB picture. A cube's bands are 12-bit blends of its colours, with some noise.
fn tiled(tile: &Raster, [width, height, bands]: [usize; 3]) -> Raster {
    let colour = |band: usize, at: usize| {
        let (y, x) = (at / width % height % tile.height, at % width % tile.width);
        tile.samples.get((band * tile.height + y) * tile.width + x)
    };
    let places = (0..bands * width * height).map(|at| (at / (width * height), at));
    if bands == 3 {
        let samples = places.map(|(band, at)| colour(band, at) as u8);
        return Raster::new(width, height, Bands::Rgb, Samples::U8(samples.collect()));
    }
    let blend = |(band, at): (usize, usize)| {
        let (low, share) = (2 * band / bands, (2 * band % bands) as f64 / bands as f64);
        let noise = cliffless_channel::derive_seed(1, at as u64) % 16;
        (15.0 * (colour(low, at) * (1.0 - share) + colour(low + 1, at) * share)) as u16
            + noise as u16
    };
    Raster::new(width, height, Bands::Spectral(bands), Samples::U16(places.map(blend).collect()))
}

/// The sender watches the folder, so that it is still there to be measured afterwards.
fn transfer(objects: usize, flags: &str) -> io::Result<String> {
    let start = |line: String| Process::start(PROGRAM, &format!("{line} --json"));
    let mut receiver = start("recv --from udp://127.0.0.1:0 --out arrived".into())?;
    let links = format!("--from udp://127.0.0.1:0 --to udp://{}", receiver.address()?);
    let mut proxy = start(format!("proxy {links} --channel {LOSS} --seed 1"))?;
    let link = format!("--to udp://{} --expect {LOSS}", proxy.address()?);
    let sender = Process::start(PROGRAM, &format!("send sent --watch {link} {flags}"))?;
    for _ in 0..objects {
        let event = receiver.wait_for(&["delivered", "incomplete", "error"])?;
        if event["event"] != "delivered" {
            return Err(io::Error::other(format!("it did not arrive: {event}")));
        }
    }
    let cost = |daemon: Process| {
        let megabytes = daemon.peak_memory()? / 1_000_000;
        Ok(format!("{:>9.1}{megabytes:>6}", daemon.stop()?.as_secs_f64()))
    };
    [sender, proxy, receiver].into_iter().map(cost).collect()
}

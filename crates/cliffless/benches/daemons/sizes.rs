//! Each daemon's peak memory with a large photo and a large file, at 10% loss.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use cliffless_media::{Bands, Raster, ReadOptions, Samples};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::process::Process;
use crate::{PIECE, PROGRAM, is_same};

const LOSS: &str = "binomial:loss=10%";
const PHOTO: (usize, usize) = (4000, 3000);
const FILE_PIECES: usize = 2000;

pub fn run() -> io::Result<()> {
    println!("Peak memory through a proxy with {LOSS}");
    fs::create_dir("photo")?;
    Command::new(PROGRAM).args(["demo", "--scene", "scene.ppm"]).status()?;
    let read =
        |path| cliffless_media::read(path, &ReadOptions::default()).map_err(io::Error::other);
    let photo = tiled(&read("scene.ppm")?);
    cliffless_media::write(&photo, "photo/photo.png").map_err(io::Error::other)?;
    let peaks = transfer("photo", "--bpp 1")?;
    let psnr = cliffless_media::psnr(&photo, &read("arrived/photo.png")?);
    println!("12 megapixels at 1 bpp ({psnr:.1} dB): {peaks}");

    fs::create_dir("large")?;
    let (mut file, mut rng) = (File::create("large/file")?, Xoshiro256PlusPlus::seed_from_u64(1));
    let mut piece = vec![0; PIECE];
    for _ in 0..FILE_PIECES {
        rng.fill_bytes(&mut piece);
        file.write_all(&piece)?;
    }
    // The sender waits for a file that is still open for writing.
    drop(file);
    let peaks = transfer("large", "--repair 20% --rate 400Mbit")?;
    let outcome =
        if is_same("large/file".as_ref(), Path::new("arrived/file")) { "exact" } else { "WRONG" };
    println!("A file of 2 GB ({outcome}): {peaks}");
    ["photo", "large", "arrived"].into_iter().try_for_each(fs::remove_dir_all)
}

fn tiled(tile: &Raster) -> Raster {
    let (width, height) = PHOTO;
    let sample = |at: usize| {
        let (band, y, x) = (at / (width * height), at / width % height, at % width);
        tile.samples.get((band * tile.height + y % tile.height) * tile.width + x % tile.width) as u8
    };
    Raster::new(
        width,
        height,
        Bands::Rgb,
        Samples::U8((0..3 * width * height).map(sample).collect()),
    )
}

/// The sender watches the folder, so that it is still there to be measured afterwards.
fn transfer(folder: &str, flags: &str) -> io::Result<String> {
    let mut receiver =
        Process::start(PROGRAM, "recv --from udp://127.0.0.1:0 --out arrived --json")?;
    let links = format!("--from udp://127.0.0.1:0 --to udp://{}", receiver.address()?);
    let mut proxy =
        Process::start(PROGRAM, &format!("proxy {links} --channel {LOSS} --seed 1 --json"))?;
    let line = format!("send {folder} --watch --to udp://{} {flags} --json", proxy.address()?);
    let mut sender = Process::start(PROGRAM, &line)?;
    sender.wait_for(&["sent"])?;
    if receiver.wait_for(&["delivered", "incomplete"])?["event"] != "delivered" {
        return Err(io::Error::other(format!("the {folder} transfer did not arrive")));
    }
    let [send, proxy, receive] = [sender, proxy, receiver].map(|daemon| daemon.peak_memory());
    let [send, proxy, receive] = [send?, proxy?, receive?].map(|bytes| bytes / 1_000_000);
    Ok(format!("sender {send} MB, proxy {proxy} MB, receiver {receive} MB"))
}

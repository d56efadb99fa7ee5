//! What `send` costs beyond coding a picture, and what `--state` costs beyond sending small files.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, io};

use crate::PROGRAM;
use crate::files::write_noise;
use crate::process::Process;

const PHOTO: &str = "photos/flower.png";
const FILES: u64 = 1000;
const FILE_SIZE: u64 = 1000;
const ROUNDS: u32 = 10;

pub fn run() -> io::Result<()> {
    match env::var_os("CLIFFLESS_DATA") {
        Some(data) => photo(&Path::new(&data).join(PHOTO))?,
        None => println!("Skipped {PHOTO}: CLIFFLESS_DATA is not set."),
    }
    small_files()
}

fn photo(path: &Path) -> io::Result<()> {
    // Reading a PNG would add as much to both sides as coding takes.
    let picture = cliffless_media::read(path, &Default::default()).map_err(io::Error::other)?;
    cliffless_media::write(&picture, "photo.ppm").map_err(io::Error::other)?;
    println!("{PHOTO} at 1 bpp, in CPU ms");
    for (effort, rounds) in [("fast", ROUNDS), ("normal", ROUNDS), ("best", 1)] {
        let (mut encoding, mut sending) = (Duration::ZERO, Duration::ZERO);
        let run =
            |line| Process::start(PROGRAM, &format!("{line} --bpp 1 --effort {effort}"))?.finish();
        for _ in 0..rounds {
            encoding += run("encode photo.ppm photo.clf")?;
            sending += run("send photo.ppm --to file:sent")?;
        }
        let [encode, send] = [encoding, sending].map(|time| (time / rounds).as_millis());
        let ratio = sending.div_duration_f64(encoding);
        println!("{effort:<7} encode {encode:>5}, send {send:>6}: {ratio:.2} times");
    }
    Ok(())
}

fn small_files() -> io::Result<()> {
    fs::create_dir("small")?;
    (0..FILES).try_for_each(|n| write_noise(format!("small/{n}"), FILE_SIZE, n))?;
    let time = |flags: &str| {
        let line = format!("send small --to file:sent --packet-size 1472 --repair 2 {flags}");
        let start = Instant::now();
        Process::start(PROGRAM, &line)?.finish().map(|_| start.elapsed())
    };
    let (mut plain, mut with_state) = (Duration::MAX, Duration::MAX);
    for round in 0..ROUNDS {
        plain = plain.min(time("")?);
        with_state = with_state.min(time(&format!("--state state{round}"))?);
    }
    let ratio = with_state.div_duration_f64(plain);
    println!(
        "{FILES} files of {FILE_SIZE} bytes: {plain:.0?}, or {with_state:.0?} with --state: {ratio:.2} times"
    );
    Ok(())
}

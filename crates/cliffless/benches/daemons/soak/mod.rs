//! Twenty minutes of pictures, files, a stream, junk, outages and restarts, with every output checked.
//!
//! The receiver is killed and restarted in the first quarter only, so that its growth can be seen.

use std::fs;
use std::io;
use std::net::UdpSocket;
use std::time::{Duration, Instant};

use cliffless_protocol::wire::{Framing, Id, Kind};
use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::PROGRAM;
use crate::process::Process;

const MINUTES: u64 = 20;
const TICK: Duration = Duration::from_millis(50);
const TICKS_A_MINUTE: u64 = 1200;
const SIDE: usize = 96;
const PGM: &str = "P5\n96 96\n255\n";
const CHANNEL: &str = "gilbert:loss=8%,burst=3";

#[derive(Debug, Default)]
struct Outputs {
    files: u64,
    pictures: u64,
    datagrams: u64,
    wrong: u64,
}

pub fn run() -> io::Result<()> {
    let [player, feed] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0"));
    let (player, feed) = (player?, feed?);
    player.set_nonblocking(true)?;
    let port = UdpSocket::bind("127.0.0.1:0")?.local_addr()?;
    let start = |line: String| Process::start(PROGRAM, &format!("{line} --json"));
    let outputs = format!("--out soaked --format pnm --stream-to udp://{}", player.local_addr()?);
    let receive = format!("recv --from udp://{port} {outputs} --spool spool --spool-size 20MB");
    let mut receiver = Process::start(PROGRAM, &receive)?;
    fs::write("schedule", "0s outage=off\n50s outage=on\n")?;
    let emulate =
        format!("--channel {CHANNEL} --jitter 3ms --delay 5ms --schedule schedule --repeat 57s");
    let mut proxy = start(format!("proxy --from udp://127.0.0.1:0 --to udp://{port} {emulate}"))?;
    let link = proxy.address()?;
    fs::create_dir("camera")?;
    let sender = start(format!(
        "send camera --watch --to udp://{link} --expect {CHANNEL} --packet-size 256"
    ))?;
    let mut streamer =
        start(format!("send --stream udp://127.0.0.1:0 --to udp://{link} --overhead 100%"))?;
    let camera = streamer.address()?;

    println!("minute   MB and open files of: sender, stream sender, proxy, receiver");
    let (mut rng, mut seen, began) =
        (Xoshiro256PlusPlus::seed_from_u64(1), Outputs::default(), Instant::now());
    let mut restarted = None;
    for tick in 0..=MINUTES * TICKS_A_MINUTE {
        std::thread::sleep((TICK * tick as u32).saturating_sub(began.elapsed()));
        feed.send_to(&content(tick)[..200], &camera)?;
        feed.send_to(&junk(&mut rng), &link)?;
        if tick % 10 == 0 {
            let (name, bytes) = source(tick);
            fs::write(format!("camera/{name}"), bytes)?;
            let _ = fs::remove_file(format!("camera/{}", source(tick.wrapping_sub(400)).0));
            check_files(&mut seen);
        }
        if tick % 200 == 0 {
            drop(restarted.take());
            fs::write(format!("{}.bin", tick + 1), content(tick + 1))?;
            let carousel =
                format!("send {}.bin --to udp://{link} --repair forever --rate 20kbit", tick + 1);
            restarted = Some(Process::start(PROGRAM, &carousel)?);
        }
        if tick % 700 == 350 && tick < MINUTES * TICKS_A_MINUTE / 4 {
            drop(receiver);
            receiver = Process::start(PROGRAM, &receive)?;
        }
        check_stream(&player, &mut seen);
        if tick > 0 && tick % (2 * TICKS_A_MINUTE) == 0 {
            let loads = [&sender, &streamer, &proxy, &receiver].map(Process::load);
            let loads = loads.into_iter().map(|load| {
                load.map(|(bytes, files)| format!("{:>8.1} {files:>3}", bytes as f64 / 1e6))
            });
            println!("{:>6} {}", tick / TICKS_A_MINUTE, loads.collect::<io::Result<String>>()?);
        }
    }
    println!("{seen:?}");
    if seen.wrong > 0 { Err(io::Error::other("an output was wrong")) } else { Ok(()) }
}

/// Bytes that begin with their own seed, so that a copy can be checked without a record.
fn content(seed: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut bytes = vec![0; rng.random_range(200..40_000)];
    rng.fill_bytes(&mut bytes);
    bytes[..8].copy_from_slice(&seed.to_be_bytes());
    bytes
}

fn original_of(copy: &[u8]) -> Vec<u8> {
    copy.first_chunk().map_or(vec![0], |&seed| content(u64::from_be_bytes(seed)))
}

fn ramp(at: usize) -> u8 {
    (at % SIDE + at / SIDE) as u8
}

fn source(tick: u64) -> (String, Vec<u8>) {
    if tick.is_multiple_of(20) {
        return (format!("{tick}.bin"), content(tick));
    }
    let samples = content(tick).into_iter().cycle().take(SIDE * SIDE).enumerate();
    (
        format!("{tick}.pgm"),
        PGM.bytes().chain(samples.map(|(at, noise)| ramp(at) + noise / 16)).collect(),
    )
}

/// Random bytes, or a well-sealed packet of an object that never finishes.
fn junk(rng: &mut impl Rng) -> Vec<u8> {
    let (mut bytes, mut packet) = (vec![0; rng.random_range(0..1200)], Vec::new());
    rng.fill_bytes(&mut bytes);
    if rng.random_bool(0.3) {
        return bytes;
    }
    Framing::FULL.seal(Kind::Group, Id(rng.random()), &[&[9, 200, 0], &bytes], &mut packet);
    packet
}

fn check_files(seen: &mut Outputs) {
    for entry in fs::read_dir("soaked").into_iter().flatten().flatten() {
        // Working folders, and files that a better version has just replaced.
        let Ok(copy) = fs::read(entry.path()) else { continue };
        let is_right = if let Some(samples) = copy.strip_prefix(PGM.as_bytes()) {
            seen.pictures += 1;
            let error = |(at, &value): (usize, &u8)| usize::from(value.abs_diff(ramp(at) + 8));
            samples.len() == SIDE * SIDE
                && samples.iter().enumerate().map(error).sum::<usize>() < 8 * SIDE * SIDE
        } else {
            seen.files += 1;
            copy == original_of(&copy)
        };
        seen.wrong += u64::from(!is_right);
        let _ = fs::remove_file(entry.path());
    }
}

fn check_stream(player: &UdpSocket, seen: &mut Outputs) {
    let mut datagram = [0; 2048];
    while let Ok(length) = player.recv(&mut datagram) {
        seen.datagrams += 1;
        seen.wrong += u64::from(datagram[..length] != original_of(&datagram)[..200]);
    }
}

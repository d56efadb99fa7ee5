//! The three daemons as real processes on loopback: idle, and carrying a large file at 1% loss
//! beside udpcast. Linux only.
//!
//! Neither sender hears back, so each tool's speed is that of the fastest `--rate` at which the
//! file still arrives whole. That is wall time: run this on a machine with nothing else to do.
//! Our time runs from the sender's start until the file is verified and synced to disk.
//! `CLIFFLESS_BENCH_BYTES` sets the file's size, and `TMPDIR` where it goes.
//! `CLIFFLESS_BENCH` picks one part: `speed`, `memory`, or `soak`, which runs only if asked for.

mod memory;
mod process;
mod soak;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use process::Process;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PROGRAM: &str = env!("CARGO_BIN_EXE_cliffless");
const ISOLATED: &str = "CLIFFLESS_BENCH_ISOLATED";
const LOSS: &str = "binomial:loss=1%";
/// What udpcast sends: 1456 bytes and its header.
const PACKET_SIZE: usize = 1472;
const MEGABITS: [u32; 11] = [5000, 4000, 3200, 2500, 2000, 1600, 1250, 1000, 800, 600, 400];
const PIECE: usize = 1_000_000;

/// A transfer that ended with the right file.
struct Transfer {
    time: Duration,
    /// Of the sender, the proxy and the receiver.
    cpu: [Duration; 3],
}

fn main() -> io::Result<()> {
    // udpcast uses fixed ports and multicast, so it gets a network of its own.
    let is_isolated = std::env::var_os(ISOLATED).is_some();
    let isolate = || {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--net", "sh", "-c", "ip link set lo up && exec \"$0\""]);
        command
    };
    if !is_isolated && isolate().arg("true").status().is_ok_and(|status| status.success()) {
        let status = isolate().arg(std::env::current_exe()?).env(ISOLATED, "1").status()?;
        std::process::exit(status.code().unwrap_or(1));
    }
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    match std::env::var("CLIFFLESS_BENCH").as_deref() {
        Ok("speed") => speed(is_isolated),
        Ok("memory") => idle().and_then(|()| memory::run()),
        Ok("soak") => soak::run(),
        Ok(other) => Err(io::Error::other(format!("there is no part called {other}"))),
        Err(_) => idle().and_then(|()| memory::run()).and_then(|()| speed(is_isolated)),
    }
}

fn speed(is_isolated: bool) -> io::Result<()> {
    let size = std::env::var("CLIFFLESS_BENCH_BYTES").map_or(1000 * PIECE, |n| n.parse().unwrap());
    let (mut file, mut rng) = (File::create("file")?, Xoshiro256PlusPlus::seed_from_u64(1));
    for start in (0..size).step_by(PIECE) {
        let mut piece = vec![0; PIECE.min(size - start)];
        rng.fill_bytes(&mut piece);
        file.write_all(&piece)?;
    }
    file.sync_all()?;
    println!("A file of {} MB through a proxy with {LOSS}", size / PIECE);
    let ours = fastest("Cliffless", size, cliffless)?;
    if !is_isolated || Command::new("udp-sender").arg("--license").output().is_err() {
        println!("udpcast is absent, or cannot be given a network namespace");
    } else if let (Some(ours), Some(peer)) = (ours, fastest("udpcast", size, udpcast)?) {
        let cpu = |transfer: &Transfer| transfer.cpu[0] + transfer.cpu[2];
        let (speed, cost) =
            (peer.time.div_duration_f64(ours.time), cpu(&ours).div_duration_f64(cpu(&peer)));
        println!("ratio: {speed:.2} times the speed, for {cost:.2} of the two ends' CPU");
    }
    Ok(())
}

fn idle() -> io::Result<()> {
    const TIME: Duration = Duration::from_secs(10);
    fs::create_dir("empty")?;
    let lines = [
        "send empty --watch --to udp://127.0.0.1:9",
        "proxy --from udp://127.0.0.1:0 --to udp://127.0.0.1:9",
        "recv --from udp://127.0.0.1:0 --out idle",
    ];
    println!("Idle for {} s, with --http", TIME.as_secs());
    let start = |line| Process::start(PROGRAM, &format!("{line} --http 0 --json"));
    let mut daemons = lines.map(start).into_iter().collect::<io::Result<Vec<_>>>()?;
    daemons.iter_mut().try_for_each(|daemon| daemon.wait_for(&["http"]).map(drop))?;
    std::thread::sleep(Duration::from_secs(1));
    let before: Vec<_> = daemons.iter().map(Process::threads_time).collect();
    std::thread::sleep(TIME);
    for ((daemon, before), line) in daemons.iter().zip(before).zip(lines) {
        let share = 100.0 * daemon.threads_time().saturating_sub(before).div_duration_f64(TIME);
        let megabytes = daemon.peak_memory()? as f64 / 1e6;
        println!("{:<5} {megabytes:>5.1} MB, {share:.4}% of a core", line[..5].trim());
    }
    Ok(())
}

fn fastest(
    name: &str,
    size: usize,
    transfer: fn(u32) -> io::Result<Option<Transfer>>,
) -> io::Result<Option<Transfer>> {
    for megabits in MEGABITS {
        fs::create_dir("out")?;
        let outcome = transfer(megabits)?.filter(|_| is_same("file".as_ref(), "out/file".as_ref()));
        fs::remove_dir_all("out")?;
        if let Some(transfer) = outcome {
            let [send, proxy, receive] = transfer.cpu.map(|time| time.as_secs_f64());
            println!(
                "{name:<9} {:.2} Gbit/s, sending at {megabits} Mbit/s; \
                 CPU s: sender {send:.2}, proxy {proxy:.2}, receiver {receive:.2}",
                size as f64 * 8e-9 / transfer.time.as_secs_f64()
            );
            return Ok(Some(transfer));
        }
    }
    println!("{name} did not deliver the file at any rate");
    Ok(None)
}

fn proxy(from: &str, to: &str) -> io::Result<(Process, String)> {
    let line =
        format!("proxy --from udp://{from} --to udp://{to} --channel {LOSS} --seed 1 --json");
    let mut proxy = Process::start(PROGRAM, &line)?;
    let address = proxy.address()?;
    Ok((proxy, address))
}

fn cliffless(megabits: u32) -> io::Result<Option<Transfer>> {
    let mut receiver = Process::start(PROGRAM, "recv --from udp://127.0.0.1:0 --out out --json")?;
    let (proxy, address) = proxy("127.0.0.1:0", &receiver.address()?)?;
    // The same 6.25% of repair that udpcast adds.
    let flags = format!(
        "--rate {megabits}Mbit --packet-size {PACKET_SIZE} --expect clean --doubt 0 --repair 6.25%"
    );
    let start = Instant::now();
    let sender = Process::start(PROGRAM, &format!("send file --to udp://{address} {flags}"))?;
    let is_delivered = receiver.wait_for(&["delivered", "incomplete"])?["event"] == "delivered";
    let time = start.elapsed();
    let cpu = [sender.finish()?, proxy.stop()?, receiver.stop()?];
    Ok(is_delivered.then_some(Transfer { time, cpu }))
}

fn udpcast(megabits: u32) -> io::Result<Option<Transfer>> {
    let common = "--interface lo --nokbd --no-progress --mcast-rdv-address 127.0.0.1";
    let flags = "--portbase 9002 --nosync --rcvbuf 32m";
    let receiver = Process::start("udp-receiver", &format!("{common} {flags} --file out/file"))?;
    // Its receiver only hears the port above its own.
    let (proxy, _) = proxy("127.0.0.1:9000", "127.0.0.1:9002?source=127.0.0.1:9003")?;
    std::thread::sleep(Duration::from_millis(300));
    let flags = "--async --autostart 1 --fec 8x8/128 --mcast-data-address 127.0.0.1 --file file";
    let sender =
        Process::start("udp-sender", &format!("{common} {flags} --max-bitrate {megabits}m"))?;
    // Only the time in which the file grows is counted, and not its waits before and after.
    let (size, mut length) = (fs::metadata("file")?.len(), 0);
    let (mut start, mut grew) = (Instant::now(), Instant::now());
    while length < size && grew.elapsed() < Duration::from_secs(3) {
        std::thread::sleep(Duration::from_millis(5));
        let now = fs::metadata("out/file").map_or(0, |file| file.len());
        if length == 0 {
            start = Instant::now();
        }
        if now > length {
            (length, grew) = (now, Instant::now());
        }
    }
    let time = start.elapsed();
    Ok(Some(Transfer { time, cpu: [sender.stop()?, proxy.stop()?, receiver.stop()?] }))
}

fn is_same(one: &Path, other: &Path) -> bool {
    let (Ok(one), Ok(other)) = (File::open(one), File::open(other)) else { return false };
    let piece = |file: &File| {
        let mut bytes = Vec::with_capacity(PIECE);
        file.take(PIECE as u64).read_to_end(&mut bytes).unwrap();
        bytes
    };
    loop {
        match (piece(&one), piece(&other)) {
            (ours, theirs) if ours != theirs => return false,
            (ours, _) if ours.is_empty() => return true,
            _ => {}
        }
    }
}

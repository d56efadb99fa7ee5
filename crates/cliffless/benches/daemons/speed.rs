//! A large file at 1% loss, beside udpcast.
//!
//! Neither sender hears back, so each tool's speed is that of the fastest `--rate` at which the
//! file still arrives whole. That is wall time: run this on a machine with nothing else to do.
//! Our time runs from the sender's start until the file is verified and synced to disk.

use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, io};

use crate::files::{is_same, write_noise};
use crate::process::Process;
use crate::{GIGABYTE, PROGRAM};

const LOSS: &str = "binomial:loss=1%";
/// What udpcast sends: 1456 bytes and its header.
const PACKET_SIZE: usize = 1472;
const MEGABITS: [u32; 15] =
    [5000, 4000, 3200, 2800, 2500, 2250, 2000, 1800, 1600, 1400, 1250, 1100, 1000, 800, 400];

/// A transfer that ended with the right file.
struct Transfer {
    time: Duration,
    /// Of the sender, the proxy and the receiver.
    cpu: [Duration; 3],
}

pub fn run(is_isolated: bool) -> io::Result<()> {
    write_noise("file", GIGABYTE, 1)?;
    println!("A file of 1 GB through a proxy with {LOSS}");
    let ours = fastest("Cliffless", cliffless)?;
    if !is_isolated || Command::new("udp-sender").arg("--license").output().is_err() {
        println!("udpcast is absent, or cannot be given a network namespace");
    } else if let (Some(ours), Some(peer)) = (ours, fastest("udpcast", udpcast)?) {
        let cpu = |transfer: &Transfer| transfer.cpu[0] + transfer.cpu[2];
        let (speed, cost) =
            (peer.time.div_duration_f64(ours.time), cpu(&ours).div_duration_f64(cpu(&peer)));
        println!("ratio: {speed:.2} times the speed, for {cost:.2} of the two ends' CPU");
    }
    fs::remove_file("file")
}

fn fastest(
    name: &str,
    transfer: fn(u32) -> io::Result<Option<Transfer>>,
) -> io::Result<Option<Transfer>> {
    for megabits in MEGABITS {
        fs::create_dir("out")?;
        let outcome = transfer(megabits)?.filter(|_| is_same("file", "out/file"));
        fs::remove_dir_all("out")?;
        if let Some(transfer) = outcome {
            let [send, proxy, receive] = transfer.cpu.map(|time| time.as_secs_f64());
            println!(
                "{name:<9} {:.2} Gbit/s, sending at {megabits} Mbit/s; \
                 CPU s: sender {send:.2}, proxy {proxy:.2}, receiver {receive:.2}",
                GIGABYTE as f64 * 8e-9 / transfer.time.as_secs_f64()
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

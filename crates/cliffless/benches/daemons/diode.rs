//! A data diode with bursts of loss: many small files beside one file of all their bytes, and one
//! connection through the tunnel. It measures wall time, so run it on an idle machine.

use std::fs::{self, File};
use std::io;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use crate::PROGRAM;
use crate::files::{is_same, write_noise};
use crate::process::Process;

const FILES: u64 = 10_000;
const FILE_SIZE: u64 = 20_000;
const BYTES: u64 = FILES * FILE_SIZE;
const PACKET_SIZE: u64 = 1472;
const LOSS: &str = "gilbert:loss=1%,burst=20";
const EXPECT: &str = "gilbert:loss=2%,burst=20";
const ENCRYPT: &str = "--key-file key --encrypt";

pub fn run() -> io::Result<()> {
    for folder in ["one", "many"] {
        fs::create_dir(folder)?;
    }
    write_noise("one/file", BYTES, 1)?;
    (0..FILES).try_for_each(|n| write_noise(format!("many/{n:05}"), FILE_SIZE, n))?;
    Process::start(PROGRAM, "keygen key")?.finish()?;

    println!("200 MB at 400 Mbit/s through {LOSS}, expecting {EXPECT}");
    let one = files("One file", "one", "", "")?;
    for (name, flags, both) in [
        ("10,000 files", "", ""),
        ("bundled", "--bundle", ""),
        ("and encrypted", "--bundle", ENCRYPT),
    ] {
        let time = files(name, "many", flags, both)?;
        println!("{:<14} {:.2} times the time of one file", "", time.div_duration_f64(one));
    }
    println!("The same bytes through the tunnel at 1 Gbit/s");
    tunnel("In the clear", "")?;
    tunnel("Encrypted", ENCRYPT)?;
    ["one", "many"].into_iter().try_for_each(fs::remove_dir_all)
}

/// A receiver, the proxy before it, and the flags with which a sender reaches them.
fn far_end(flags: &str) -> io::Result<(Process, Process, String)> {
    let mut receiver = Process::start(
        PROGRAM,
        &format!("recv --from udp://127.0.0.1:0 --out out --json {flags}"),
    )?;
    let to = receiver.address()?;
    let line =
        format!("proxy --from udp://127.0.0.1:0 --to udp://{to} --channel {LOSS} --seed 1 --json");
    let mut proxy = Process::start(PROGRAM, &line)?;
    let link =
        format!("--to udp://{} --packet-size {PACKET_SIZE} --expect {EXPECT}", proxy.address()?);
    Ok((receiver, proxy, link))
}

/// Gives the time from the sender's start until the last file that arrives is synced.
fn files(name: &str, folder: &str, flags: &str, both: &str) -> io::Result<Duration> {
    Command::new("sync").status()?;
    let (mut receiver, _proxy, link) = far_end(&format!("--spool spool {both}"))?;
    let (count, start) = (fs::read_dir(folder)?.count(), Instant::now());
    let line = format!("send {folder}/ {link} --rate 400Mbit --json {flags} {both}");
    let mut sender = Process::start(PROGRAM, &line)?;
    let summary = thread::spawn(move || sender.wait_for(&["summary"]));
    let (mut time, mut told, mut missing) = (Duration::ZERO, 0, 0);
    while told < count as u64 {
        let event = receiver.wait_for(&["delivered", "missing"])?;
        match event["count"].as_u64() {
            Some(count) => missing += count,
            None => time = start.elapsed(),
        }
        told += event["count"].as_u64().unwrap_or(1);
    }
    let packets = summary.join().expect("it only reads")?["packets"].as_u64().unwrap_or(0);
    let has_arrived =
        |file: &fs::DirEntry| is_same(file.path(), Path::new("out").join(file.file_name()));
    let arrived = fs::read_dir(folder)?.flatten().filter(has_arrived).count();
    println!(
        "{name:<14} {arrived} of {count} arrive and {missing} are reported, in {:.2} s; \
         {:.2} bytes sent for each; receiver {} MB, {:.2} CPU s",
        time.as_secs_f64(),
        (packets * PACKET_SIZE) as f64 / BYTES as f64,
        receiver.peak_memory()? / 1_000_000,
        receiver.stop()?.as_secs_f64(),
    );
    ["out", "spool"].into_iter().try_for_each(fs::remove_dir_all)?;
    Ok(time)
}

fn tunnel(name: &str, both: &str) -> io::Result<()> {
    let server = TcpListener::bind("127.0.0.1:0")?;
    let (receiver, _proxy, link) =
        far_end(&format!("--tunnel-to tcp://{} {both}", server.local_addr()?))?;
    let line = format!("send --tunnel tcp://127.0.0.1:0 {link} --rate 1Gbit --json {both}");
    let mut sender = Process::start(PROGRAM, &line)?;
    let (mut client, start) = (TcpStream::connect(sender.address()?)?, Instant::now());
    thread::spawn(move || io::copy(&mut File::open("one/file")?, &mut client));
    let copied = io::copy(&mut server.accept()?.0, &mut File::create("copy")?);
    let speed = BYTES as f64 * 8e-6 / start.elapsed().as_secs_f64();
    let [send, receive] = [sender.stop()?, receiver.stop()?].map(|time| time.as_secs_f64());
    if copied.is_ok() && is_same("one/file", "copy") {
        println!("{name:<14} {speed:.0} Mbit/s; CPU s: sender {send:.2}, receiver {receive:.2}");
    } else {
        println!("{name:<14} did not arrive whole");
    }
    fs::remove_file("copy").and_then(|()| fs::remove_dir_all("out"))
}

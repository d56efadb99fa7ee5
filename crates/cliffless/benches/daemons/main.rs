//! The three daemons as real processes on loopback. Linux only, and files go in `TMPDIR`.
//!
//! `CLIFFLESS_BENCH` picks one part: `idle`, `sending`, `sizes`, `speed` or `diode`, or else
//! `tenfold` or `soak`, which run only if asked for.

mod diode;
mod files;
mod idle;
mod process;
mod sending;
mod sizes;
mod soak;
mod speed;

use std::io;
use std::process::Command;

const PROGRAM: &str = env!("CARGO_BIN_EXE_cliffless");
const ISOLATED: &str = "CLIFFLESS_BENCH_ISOLATED";
const GIGABYTE: u64 = 1_000_000_000;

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
        Ok("idle") => idle::run(),
        Ok("sending") => sending::run(),
        Ok("sizes") => sizes::run(1),
        Ok("tenfold") => sizes::run(10),
        Ok("speed") => speed::run(is_isolated),
        Ok("diode") => diode::run(),
        Ok("soak") => soak::run(),
        Ok(other) => Err(io::Error::other(format!("there is no part called {other}"))),
        Err(_) => {
            idle::run()?;
            sending::run()?;
            speed::run(is_isolated)?;
            diode::run()?;
            sizes::run(1)
        }
    }
}

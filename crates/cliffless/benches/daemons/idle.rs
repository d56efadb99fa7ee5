//! What each daemon costs while nothing happens.

use std::time::Duration;
use std::{fs, io};

use crate::PROGRAM;
use crate::process::Process;

pub fn run() -> io::Result<()> {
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

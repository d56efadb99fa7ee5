//! Twenty minutes of all kinds of traffic, with junk, outages and restarts, and every output checked.
//!
//! Two links run side by side, one in the clear and one encrypted. Each has its own receiver, which
//! is killed and restarted in the first quarter only, so that its growth can be seen.

mod link;
mod outputs;

use std::io;
use std::time::{Duration, Instant};

use link::SoakedLink;

use crate::PROGRAM;
use crate::process::Process;

const MINUTES: u64 = 20;
const TICK: Duration = Duration::from_millis(50);
const TICKS_A_MINUTE: u64 = 1200;

pub fn run() -> io::Result<()> {
    Process::start(PROGRAM, "keygen key")?.finish()?;
    let mut links =
        [SoakedLink::start("clear", "")?, SoakedLink::start("secret", "--key-file key --encrypt")?];
    println!(
        "minute link    MB and open files of: watcher, passes, streams, tunnel, proxy, receiver"
    );
    let began = Instant::now();
    for tick in 0..=MINUTES * TICKS_A_MINUTE {
        std::thread::sleep((TICK * tick as u32).saturating_sub(began.elapsed()));
        for link in &mut links {
            link.feed(tick)?;
            link.check();
            if tick % 700 == 350 && tick < MINUTES * TICKS_A_MINUTE / 4 {
                link.restart_receiver()?;
            }
            if tick > 0 && tick % (2 * TICKS_A_MINUTE) == 0 {
                println!("{:>6} {:<6} {}", tick / TICKS_A_MINUTE, link.name, link.loads()?);
            }
        }
    }
    links.iter().for_each(|link| println!("{}: {:?}", link.name, link.seen));
    if links.iter().any(|link| link.seen.wrong > 0) {
        return Err(io::Error::other("an output was wrong"));
    }
    Ok(())
}

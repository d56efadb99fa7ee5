//! A live transport stream through the three real daemons on loopback: its delay on a clean link,
//! their CPU time at 100 Mbit/s, and the receiver's punctuality with three times more repair than its
//! CPU share.

use std::error::Error;
use std::io::{BufRead, BufReader, Lines};
use std::net::{SocketAddr, UdpSocket};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn Error>>;

const CELL: usize = 188;
const CELLS: usize = 7;
const SECONDS: f64 = 8.0;
const DEADLINE: Duration = Duration::from_millis(100);
const ANY_PORT: &str = "udp://127.0.0.1:0";

fn main() -> Outcome<()> {
    println!("2 Mbit/s, no loss: the median delay");
    for (sending, receiving) in [("--delay 100ms", ""), ("", ""), ("", "--prompt")] {
        let delay = play(2e6, sending, "clean", receiving)?.median_delay;
        println!("  send {sending:<14} recv {receiving:<9} {delay:.2?}");
    }

    println!("100 Mbit/s, 10% loss");
    for sending in ["--overhead 25%", "--overhead 25% --delay 100ms"] {
        let run = play(100e6, sending, "binomial:loss=10%", "")?;
        let [send, proxy, recv] = run.cores.map(|share| 100.0 * share);
        println!("  {sending}");
        println!("    share of a core: send {send:.1}%, proxy {proxy:.1}%, recv {recv:.1}%");
        println!("    {:.2}% of the stream came out", 100.0 * run.passed);
    }

    println!("20 Mbit/s, 2 bits in 10,000 wrong, 60% overhead, deadline {DEADLINE:?}");
    println!("  receiver                        repair CPU  passed on  on time  by its own count");
    let damaged = |flags: &str| -> Outcome<f64> {
        let run = play(20e6, "--overhead 60%", "bsc:ber=2e-4 --deliver damaged", flags)?;
        let count = |name: &str| run.summary[name].as_f64().unwrap_or_default();
        let stages = run.summary["stages"].as_object().into_iter().flatten();
        let repair =
            stages.filter_map(|(_, stage)| stage["cpu_seconds"].as_f64()).sum::<f64>() / SECONDS;
        let counted = count("on_time") / (count("on_time") + count("missed_deadlines"));
        let [cpu, passed, on_time, counted] =
            [repair, run.passed, run.on_time, counted].map(|x| 100.0 * x);
        let name = if flags.is_empty() { "no limit" } else { flags };
        println!("  {name:<32}{cpu:>9.2}% {passed:>9.1}% {on_time:>7.2}% {counted:>16.2}%");
        Ok(repair)
    };
    let share = format!("--cpu-share {:.2}%", 100.0 * damaged("")? / 3.0);
    damaged(&share)?;
    damaged(&format!("{share} --bypass off"))?;
    Ok(())
}

struct Run {
    /// Of the sender, the proxy and the receiver.
    cores: [f64; 3],
    /// The share of packets that came out, and of those the share within the deadline of going in.
    passed: f64,
    on_time: f64,
    median_delay: Duration,
    summary: Value,
}

fn play(rate: f64, sending: &str, channel: &str, flags: &str) -> Outcome<Run> {
    let (camera, player) = (UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?);
    socket2::SockRef::from(&player).set_recv_buffer_size(8 << 20)?;
    player.set_read_timeout(Some(Duration::from_secs(1)))?;
    let to = player.local_addr()?;
    let recv = Daemon::start(&format!("recv --from {ANY_PORT} --stream-to udp://{to} {flags}"))?;
    let proxy = Daemon::start(&format!(
        "proxy --from {ANY_PORT} --to udp://{} --channel {channel}",
        recv.address
    ))?;
    let send =
        Daemon::start(&format!("send --stream {ANY_PORT} --to udp://{} {sending}", proxy.address))?;

    let start = Instant::now();
    let watch = std::thread::spawn(move || {
        let (mut buffer, mut delays) = ([0; 2048], Vec::new());
        while let Ok(length) = player.recv(&mut buffer)
            && start.elapsed().as_secs_f64() < 2.0 * SECONDS
        {
            for cell in buffer[..length].as_chunks::<CELL>().0 {
                let sent =
                    Duration::from_nanos(cell.last_chunk().copied().map_or(0, u64::from_be_bytes));
                delays.push(start.elapsed().saturating_sub(sent));
            }
        }
        delays
    });
    let a_second = rate / (8 * CELL * CELLS) as f64;
    let datagrams = (SECONDS * a_second) as usize;
    for number in 0..datagrams {
        std::thread::sleep(
            Duration::from_secs_f64(number as f64 / a_second).saturating_sub(start.elapsed()),
        );
        let cells: [_; CELLS] = std::array::from_fn(|n| {
            cell(number * CELLS + n, a_second as usize * CELLS, start.elapsed())
        });
        camera.send_to(cells.as_flattened(), send.address)?;
    }
    let mut delays = watch.join().map_err(|_| "the player failed")?;
    delays.sort_unstable();
    let median_delay = *delays.get(delays.len() / 2).ok_or("nothing came out")?;
    let heard = delays.len() as f64;
    let on_time = delays.partition_point(|&delay| delay <= DEADLINE) as f64;
    let cores =
        [send.cpu_seconds()?, proxy.cpu_seconds()?, recv.cpu_seconds()?].map(|cpu| cpu / SECONDS);
    let passed = heard / (datagrams * CELLS) as f64;
    Ok(Run { cores, passed, on_time: on_time / heard, median_delay, summary: recv.stop()? })
}

/// One packet in 50 is audio, and each second begins with a key frame that takes a fifth of it.
fn cell(number: usize, a_second: usize, now: Duration) -> [u8; CELL] {
    let mut cell: [u8; CELL] = std::array::from_fn(|at| (number * 31 + at * 7) as u8);
    let header: &[u8] = match number % a_second {
        0 => &[0x47, 0x41, 0, 0x30, 1, 0x40, 0, 0, 1, 0xe0],
        place if place == a_second / 5 => &[0x47, 0x41, 0, 0x10, 0, 0, 1, 0xe0],
        place if place % 50 == 0 => &[0x47, 0x41, 1, 0x10, 0, 0, 1, 0xc0],
        _ => &[0x47, 0x01, 0, 0x10],
    };
    cell[..header.len()].copy_from_slice(header);
    cell[CELL - 8..].copy_from_slice(&(now.as_nanos() as u64).to_be_bytes());
    cell
}

/// Dropping it kills the process.
struct Daemon {
    process: Child,
    events: Lines<BufReader<ChildStdout>>,
    address: SocketAddr,
    _folder: tempfile::TempDir,
}

impl Daemon {
    fn start(line: &str) -> Outcome<Self> {
        let (mut command, folder) =
            (Command::new(env!("CARGO_BIN_EXE_cliffless")), tempfile::tempdir()?);
        command.args(line.split_whitespace()).arg("--json").current_dir(&folder);
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let events = BufReader::new(process.stdout.take().ok_or("no output")?).lines();
        let mut daemon = Self { process, events, address: ([0; 4], 0).into(), _folder: folder };
        daemon.address =
            daemon.wait_for("listening")?["address"].as_str().unwrap_or_default().parse()?;
        Ok(daemon)
    }

    fn wait_for(&mut self, kind: &str) -> Outcome<Value> {
        let mut events = self.events.by_ref().map_while(|line| line.ok()?.parse::<Value>().ok());
        Ok(events.find(|event| event["event"] == kind).ok_or(format!("no '{kind}' event"))?)
    }

    /// User and system time, which Linux gives in hundredths of a second.
    fn cpu_seconds(&self) -> Outcome<f64> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.process.id()))?;
        let ticks = stat.split(' ').skip(13).take(2).map(str::parse::<f64>);
        Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
    }

    fn stop(mut self) -> Outcome<Value> {
        Command::new("sh").args(["-c", &format!("kill -TERM {}", self.process.id())]).status()?;
        self.wait_for("summary")
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

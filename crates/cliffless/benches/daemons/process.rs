//! A program under measurement. Dropping it kills the process.

use std::fs;
use std::io::{self, BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

/// The unit of the times in `/proc/PID/stat`.
const TICK: Duration = Duration::from_millis(10);

pub struct Process {
    child: Child,
    lines: Option<Lines<BufReader<ChildStdout>>>,
}

impl Process {
    pub fn start(program: &str, line: &str) -> io::Result<Self> {
        let mut command = Command::new(program);
        command.args(line.split_whitespace()).stdin(Stdio::null()).stderr(Stdio::null());
        let mut child = command.stdout(Stdio::piped()).spawn()?;
        let lines = BufReader::new(child.stdout.take().expect("it is piped")).lines();
        Ok(Self { child, lines: Some(lines) })
    }

    /// The next event of one of these kinds.
    pub fn wait_for(&mut self, kinds: &[&str]) -> io::Result<Value> {
        for line in self.lines.iter_mut().flatten() {
            let event: Value = serde_json::from_str(&line?)?;
            if kinds.iter().any(|kind| event["event"] == *kind) {
                return Ok(event);
            }
        }
        Err(io::Error::other(format!("a daemon ended before any of {kinds:?}")))
    }

    /// Reads and forgets all its later events.
    pub fn ignore_events(&mut self) {
        let lines = self.lines.take();
        std::thread::spawn(move || lines.into_iter().flatten().map_while(Result::ok).count());
    }

    pub fn address(&mut self) -> io::Result<String> {
        Ok(self.wait_for(&["listening"])?["address"].as_str().unwrap_or_default().into())
    }

    /// The CPU time of the threads that are alive, to the nanosecond.
    pub fn threads_time(&self) -> Duration {
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).into_iter().flatten();
        let time = |thread: fs::DirEntry| {
            fs::read_to_string(thread.path().join("schedstat"))
                .ok()?
                .split(' ')
                .next()?
                .parse()
                .ok()
        };
        threads.flatten().filter_map(time).map(Duration::from_nanos).sum()
    }

    /// In bytes.
    pub fn peak_memory(&self) -> io::Result<u64> {
        self.memory("VmHWM:")
    }

    /// The bytes of memory, and the open files, that it has now.
    pub fn load(&self) -> io::Result<(u64, usize)> {
        Ok((self.memory("VmRSS:")?, fs::read_dir(format!("/proc/{}/fd", self.child.id()))?.count()))
    }

    fn memory(&self, field: &str) -> io::Result<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap_or_default();
        Ok(1024 * line.trim_end_matches("kB").trim().parse::<u64>().map_err(io::Error::other)?)
    }

    /// Waits for its end, and gives all the CPU time that it took.
    pub fn finish(mut self) -> io::Result<Duration> {
        let before = reaped_time()?;
        self.child.wait()?;
        Ok(reaped_time()? - before)
    }

    pub fn stop(mut self) -> io::Result<Duration> {
        self.child.kill()?;
        self.finish()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The user and system time of every child that has been waited for.
fn reaped_time() -> io::Result<Duration> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let fields = stat.rsplit(") ").next().unwrap_or_default().split(' ');
    Ok(TICK * fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<u32>().ok()).sum::<u32>())
}

//! A running daemon and its events. Dropping it kills the process.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use serde_json::Value;

use super::parse_event;

/// Only a hang should reach this, however busy the machine is.
/// Other processors are usually emulated, or small.
pub const PATIENCE: Duration =
    Duration::from_secs(if cfg!(target_arch = "x86_64") { 120 } else { 900 });

pub struct Daemon {
    process: Child,
    lines: Receiver<String>,
    events: Vec<Value>,
}

impl Daemon {
    pub fn start(mut command: Command) -> Self {
        // A test cannot send Ctrl-C to one program on Windows.
        if cfg!(windows) {
            command.arg("--stop-with-stdin").stdin(Stdio::piped());
        }
        let mut process = command.arg("--json").stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { process, lines, events: Vec::new() }
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// The next event of this kind.
    pub fn wait_for(&mut self, kind: &str) -> Value {
        loop {
            let line = self.lines.recv_timeout(PATIENCE);
            let line = line.unwrap_or_else(|_| panic!("no '{kind}' after {:?}", self.events));
            let event = parse_event(&line);
            self.events.push(event.clone());
            if event["event"] == kind {
                return event;
            }
        }
    }

    /// The address of the next link that starts listening.
    pub fn address(&mut self) -> SocketAddr {
        self.wait_for("listening")["address"].as_str().unwrap().parse().unwrap()
    }

    /// Sends SIGTERM, and gives every event once the daemon has stopped cleanly.
    pub fn stop(mut self) -> Vec<Value> {
        if cfg!(windows) {
            drop(self.process.stdin.take());
        } else {
            let script = format!("kill -TERM {}", self.id());
            assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        }
        self.wait()
    }

    /// Gives every event once the daemon has ended cleanly by itself.
    pub fn wait(mut self) -> Vec<Value> {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.events.push(parse_event(&line));
        }
        assert_eq!(self.process.wait().unwrap().code(), Some(0), "{:?}", self.events);
        std::mem::take(&mut self.events)
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

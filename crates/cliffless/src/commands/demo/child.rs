//! One of our own daemons as a real process, and the events that it prints.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Lines};
use std::process::{ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};

use cliffless_daemon::{Failure, ResultExt};
use serde_json::Value;

/// Killed when dropped.
pub struct Child {
    name: &'static str,
    process: std::process::Child,
    lines: Option<Lines<BufReader<ChildStdout>>>,
}

impl Child {
    /// Runs `cliffless NAME FLAGS WORDS`, where only `flags` is split at spaces. Only errors are shown.
    pub fn start(name: &'static str, flags: &str, words: &[OsString]) -> Result<Self, Failure> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args([name, "--json", "--log", "off", "--stop-with-stdin"])
            .args(flags.split_whitespace())
            .args(words);
        let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut process = started.with_context(|| format!("cannot start {name}"))?;
        let output = process.stdout.take().expect("standard output is piped");
        Ok(Self { name, process, lines: Some(BufReader::new(output).lines()) })
    }

    fn next_event(&mut self) -> Option<Value> {
        serde_json::from_str(&self.lines.as_mut()?.next()?.ok()?).ok()
    }

    /// The address in the next event of this kind.
    pub fn address(&mut self, kind: &str) -> Result<String, Failure> {
        let event = std::iter::from_fn(|| self.next_event()).find(|event| event["event"] == kind);
        let address = event.and_then(|event| Some(event["address"].as_str()?.to_owned()));
        address.ok_or_else(|| Failure::new(format!("{} did not start", self.name)))
    }

    /// The remaining events, as they come.
    pub fn follow(&mut self) -> Receiver<Value> {
        let (sender, events) = channel();
        let lines = self.lines.take().into_iter().flatten().map_while(Result::ok);
        std::thread::spawn(move || {
            lines
                .flat_map(|line| serde_json::from_str(&line))
                .try_for_each(|event| sender.send(event))
        });
        events
    }

    /// The remaining events, once it has ended by itself.
    pub fn wait(mut self) -> Result<Vec<Value>, Failure> {
        let events = std::iter::from_fn(|| self.next_event()).collect();
        match self.process.wait()? {
            status if status.success() => Ok(events),
            status => Err(Failure::new(format!("{} ended with {status}", self.name))),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

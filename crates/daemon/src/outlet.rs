//! A bounded queue in front of standard output or error, so that a stalled reader stalls nothing.

use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

/// Bytes that wait for the reader before further lines are dropped.
const BACKLOG: usize = 8 << 20;

#[derive(Default)]
struct PendingText {
    waiting: Vec<u8>,
    writing: bool,
    dropped: u64,
}

/// Takes lines for a thread that writes them. Clones share the queue.
#[derive(Clone, Default)]
pub(crate) struct Outlet {
    pending: Arc<Mutex<PendingText>>,
    changed: Arc<Condvar>,
}

impl Outlet {
    /// Starts the writing thread. `gap` makes the line that says how many lines were dropped.
    pub(crate) fn spawn(
        mut sink: impl Write + Send + 'static,
        gap: fn(u64) -> String,
    ) -> io::Result<Self> {
        let outlet = Self::default();
        let writer = outlet.clone();
        std::thread::Builder::new().name("outlet".into()).spawn(move || {
            loop {
                let (mut lines, dropped) = writer.take();
                if dropped > 0 {
                    lines.extend(gap(dropped).bytes());
                }
                // A reader that has gone away is no reason to stop the daemon's real work.
                let _ = sink.write_all(&lines).and_then(|()| sink.flush());
            }
        })?;
        Ok(outlet)
    }

    fn queue(&self) -> MutexGuard<'_, PendingText> {
        self.pending.lock().expect("the queue's users do not panic")
    }

    fn take(&self) -> (Vec<u8>, u64) {
        let mut queue = self.queue();
        queue.writing = false;
        self.changed.notify_all();
        let waited = self.changed.wait_while(queue, |queue| queue.waiting.is_empty());
        let mut queue = waited.expect("the queue's users do not panic");
        queue.writing = true;
        (std::mem::take(&mut queue.waiting), std::mem::take(&mut queue.dropped))
    }

    pub(crate) fn push(&self, line: &[u8]) {
        let mut queue = self.queue();
        if queue.waiting.len() < BACKLOG {
            queue.waiting.extend_from_slice(line);
        } else {
            queue.dropped += 1;
        }
        self.changed.notify_all();
    }

    /// Waits until everything is written, and says whether that happened in time.
    pub(crate) fn drain(&self, patience: Duration) -> bool {
        let busy = |queue: &mut PendingText| queue.writing || !queue.waiting.is_empty();
        self.changed
            .wait_timeout_while(self.queue(), patience, busy)
            .is_ok_and(|(_, t)| !t.timed_out())
    }
}

impl Write for Outlet {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.push(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::*;

    #[test]
    fn a_stalled_reader_costs_lines_and_is_told_how_many() {
        let (reader, writer) = io::pipe().unwrap();
        let outlet = Outlet::spawn(writer, |count| format!("-{count}\n")).unwrap();
        let line = format!("{:>1023}\n", 0);
        let total = 3 * BACKLOG / line.len();
        (0..total).for_each(|_| outlet.push(line.as_bytes()));
        assert!(!outlet.drain(Duration::ZERO));

        let (mut lines, mut kept, mut dropped) = (BufReader::new(reader).lines(), 0, 0);
        while kept + dropped < total {
            match lines.next().unwrap().unwrap().strip_prefix('-') {
                Some(count) => dropped += count.parse::<usize>().unwrap(),
                None => kept += 1,
            }
        }
        assert!(dropped > 0 && kept + dropped == total);
        assert!(outlet.drain(Duration::from_secs(60)));
    }
}

//! Sends each job's run of packets, and then takes the jobs in turn if repair goes on forever.

use std::collections::VecDeque;
use std::ops::Range;

use bytes::Bytes;
use cliffless_daemon::{Context, Counter, Failure, ResultExt};
use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::Args;
use crate::args::Repair;
use crate::feedback::Reports;
use crate::job::{Announcement, Job, Run};
use crate::outlet::{Closed, Outlet};
use crate::sources::Receipt;

/// The state is saved ahead by a second of packets, or this many. A crash skips them, and so
/// never repeats any.
const MOST_SAVED_AHEAD: f64 = 16_384.0;

pub(crate) type Prepared = Result<Job, Failure>;

#[derive(PartialEq)]
enum Ending {
    Sent,
    /// The receiver says that it has the object.
    Received,
    Stopped,
}

pub(crate) struct Transmitter {
    outlet: Outlet,
    reports: Reports,
    receipts: std::sync::mpsc::Sender<Receipt>,
    context: Context,
    runtime: Handle,
    forever: bool,
    endless: bool,
    packet_size: usize,
    objects: Counter,
    failures: Counter,
    carousel: VecDeque<Job>,
}

impl Transmitter {
    pub fn new(
        args: &Args,
        context: &Context,
        outlet: Outlet,
        reports: Reports,
        receipts: std::sync::mpsc::Sender<Receipt>,
    ) -> Self {
        Self {
            outlet,
            reports,
            receipts,
            context: context.clone(),
            runtime: Handle::current(),
            forever: args.protection.repair == Some(Repair::Forever),
            endless: args.is_endless(),
            packet_size: args.framing.packet_size,
            objects: context.metrics.counter("send_objects", "Objects begun"),
            failures: context.metrics.counter("send_failures", "Objects that could not be sent"),
            carousel: VecDeque::new(),
        }
    }

    /// One failure does not stop the other objects, but is the outcome unless it runs for ever.
    pub fn run(
        mut self,
        mut first: Option<Prepared>,
        mut queue: mpsc::Receiver<Prepared>,
    ) -> Result<(), Failure> {
        let mut first_failure = None;
        while let Some(next) = first.take().or_else(|| self.next(&mut queue)) {
            if let Err(failure) = next.and_then(|job| self.send(job)) {
                tracing::error!("{failure}");
                self.context
                    .events
                    .emit(&json!({"event": "error", "message": failure.to_string()}));
                self.failures.inc();
                first_failure.get_or_insert(failure);
            }
        }
        let (objects, failures) = (self.objects.get(), self.failures.get());
        self.context.events.emit(&json!({
            "event": "summary", "objects": objects, "packets": self.outlet.sent(), "failures": failures,
        }));
        match first_failure.filter(|_| !self.endless) {
            Some(failure) if failures > 1 => {
                Err(failure.context(format!("{failures} files failed; the first")))
            }
            failure => failure.map_or(Ok(()), Err),
        }
    }

    /// A new job if there is one, or else the carousel's next.
    fn next(&mut self, queue: &mut mpsc::Receiver<Prepared>) -> Option<Prepared> {
        if self.context.shutdown.is_cancelled() {
            return None;
        }
        queue.try_recv().ok().or_else(|| self.carousel.pop_front().map(Ok)).or_else(|| {
            self.runtime.block_on(self.context.shutdown.run_until_cancelled(queue.recv())).flatten()
        })
    }

    fn send(&mut self, mut job: Job) -> Result<(), Failure> {
        let is_new = job.announcement.is_some();
        if is_new && self.endless && job.is_done() && !self.forever {
            let _ = self.receipts.send(Receipt { path: job.item.path, entry: job.entry });
            return Ok(());
        }
        if job.is_done() {
            job.next_run();
        }
        if let Some(announcement) = job.announcement.take() {
            self.announce(&job, announcement);
        }
        let sent_before = self.outlet.sent();
        let mut ending = self.send_run(&mut job)?;
        if ending == Ending::Sent && !self.forever && job.top_up() {
            ending = self.send_run(&mut job)?;
        }
        if ending == Ending::Stopped {
            return Ok(());
        }
        let received = ending == Ending::Received;
        if is_new || received || !self.forever {
            let (id, packets) = (job.id.to_string(), self.outlet.sent() - sent_before);
            self.context.events.emit(
                &json!({"event": "sent", "id": id, "packets": packets, "confirmed": received}),
            );
        }
        if self.forever && !received {
            self.carousel.back_mut().into_iter().for_each(Job::rest);
            self.carousel.push_back(job);
        } else {
            let _ = self.receipts.send(Receipt { path: job.item.path, entry: job.entry });
        }
        Ok(())
    }

    /// Sends what is left of the present run, and saves how far it got.
    fn send_run(&self, job: &mut Job) -> Result<Ending, Failure> {
        let (step_before, sent_before) = (job.run.sent, self.outlet.sent());
        let ending = self.push_run(job);
        let flushed = self.outlet.flush();
        job.run.sent = step_before + self.outlet.sent() - sent_before;
        let ending = ending.map(|ending| flushed.map_or(Ending::Stopped, |()| ending));
        if let Ok(Ending::Received) = ending {
            job.run.sent = job.length();
        }
        job.entry.as_mut().map(|entry| entry.save(job.run.clone())).transpose()?;
        ending
    }

    fn announce(&self, job: &Job, announcement: Announcement) {
        let Announcement { resumed, expected_psnr, facts: mut event } = announcement;
        let packets = job.length() - job.run.sent;
        let inner = job.inner.as_ref().map(|layout| layout.code().to_string());
        let notes = [
            inner.as_ref().map(|code| format!(" at rate {code}")),
            expected_psnr.map(|psnr| format!(", {psnr:.1} dB expected")),
            resumed.then(|| ", resumed".into()),
        ];
        let notes: String = notes.into_iter().flatten().collect();
        let (id, path, size) = (job.id, &job.item.path, self.packet_size);
        tracing::info!("{path:?} as {id}: {packets} packets of {size} bytes{notes}");
        event["event"] = "sending".into();
        event["id"] = id.to_string().into();
        event["path"] = path.to_string_lossy().into();
        event["packets"] = packets.into();
        event["resumed"] = resumed.into();
        event["inner"] = inner.into();
        if let Some(psnr) = expected_psnr {
            event["expected_psnr"] = psnr.into();
        }
        self.objects.inc();
        self.context.events.emit(&event);
    }

    fn push_run(&self, job: &mut Job) -> Result<Ending, Failure> {
        let (mut step, length) = (job.run.sent, job.length());
        let mut saved = step;
        while step < length {
            if self.reports.has_finished(job.id) {
                return Ok(Ending::Received);
            }
            let end = length.min(step + self.outlet.batch());
            if let Some(entry) = job.entry.as_mut().filter(|_| end > saved) {
                saved =
                    length.min(end + self.outlet.packets_a_second().min(MOST_SAVED_AHEAD) as u64);
                entry.save(Run { sent: saved, ..job.run.clone() })?;
            }
            let packets = self.make(job, step..end).with_context(|| job.item.path.display())?;
            if let Err(Closed) = self.outlet.push(packets) {
                return Ok(Ending::Stopped);
            }
            step = end;
        }
        Ok(Ending::Sent)
    }

    fn make(&self, job: &mut Job, steps: Range<u64>) -> std::io::Result<Vec<Bytes>> {
        let count = (steps.end - steps.start) as usize;
        let mut joined = Vec::with_capacity(count * self.packet_size);
        for step in steps {
            job.write_packet(step, &mut joined)?;
        }
        let (size, joined) = (joined.len() / count, Bytes::from(joined));
        Ok((0..count).map(|at| joined.slice(at * size..(at + 1) * size)).collect())
    }
}

//! Reports loss and finished objects to the sender, where there is a way back.

use std::time::Duration;

use bytes::Bytes;
use cliffless_daemon::Failure;
use cliffless_link::{LinkWriteOptions, Writer};
use cliffless_protocol::feedback::{Feedback, MAX_FINISHED};
use cliffless_protocol::loss::Loss;
use cliffless_protocol::wire::{Framing, Header, Id};
use tokio::sync::mpsc;

use crate::Args;

pub(crate) struct Reporter {
    framing: Framing,
    interval: Duration,
    reports: mpsc::Sender<Bytes>,
    due: Duration,
    reported: Loss,
    finished: Vec<Id>,
}

impl Reporter {
    pub async fn open(args: &Args, framing: &Framing) -> Result<Option<Self>, Failure> {
        let Some(link) = &args.feedback_to else { return Ok(None) };
        if framing.header() == Header::Compact {
            return Err(Failure::usage("feedback needs the full header"));
        }
        if link.is_standard_stream() && args.common.json {
            return Err(Failure::usage("--feedback-to and --json cannot share standard output"));
        }
        let mut writer = Writer::open(link, &LinkWriteOptions::default()).await?;
        let (reports, mut queue) = mpsc::channel(16);
        tokio::spawn(async move {
            while let Some(report) = queue.recv().await {
                if let Err(error) = writer.send(&[report]).await {
                    tracing::warn!("cannot send feedback: {error}");
                }
            }
        });
        Ok(Some(Self {
            framing: framing.clone(),
            interval: args.feedback_interval,
            reports,
            due: Duration::ZERO,
            reported: Loss::default(),
            finished: Vec::new(),
        }))
    }

    /// Notes a whole object. Call it for each of its later packets too, as a report may be lost.
    pub fn finished(&mut self, id: Id, just_now: bool) {
        if !self.finished.contains(&id) && self.finished.len() < MAX_FINISHED {
            self.finished.push(id);
        }
        if just_now {
            self.due = Duration::ZERO;
        }
    }

    /// When the next report goes, if there is news.
    pub fn next_wake(&self, total: Loss) -> Option<Duration> {
        (total.received > self.reported.received || !self.finished.is_empty()).then_some(self.due)
    }

    pub fn poll(&mut self, now: Duration, total: Loss) {
        if self.next_wake(total).is_some_and(|due| due <= now) {
            let loss = total - std::mem::replace(&mut self.reported, total);
            let report = Feedback { loss, finished: std::mem::take(&mut self.finished) };
            // A stalled return path must not hold up reception.
            let _ = self.reports.try_send(report.seal(&self.framing).into());
            self.due = now.saturating_add(self.interval);
        }
    }
}

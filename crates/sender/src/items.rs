//! Drives the sender when it is given files: pictures, cubes, payloads and exact files.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use cliffless_core::send::{SendEvent, SendSettings, SendWarning, Sender};
use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Failure, WarningLog};
use serde_json::json;
use tokio::runtime::Handle;

use crate::args::Args;
use crate::feedback;
use crate::mailbox::{Mailbox, SendMessage};
use crate::outlet::PacketOutlet;
use crate::reporting::{SendReporter, failure_of};
use crate::settings::{settings, start_sender};
use crate::sources::Sources;
use crate::worker::Workers;

/// Only a stream needs the time.
const NOW: Duration = Duration::ZERO;
/// The most messages to handle between two batches.
const MOST_MESSAGES: usize = 128;
/// Files that a watcher finds within this time of the first share a pass.
const GATHERING_TIME: Duration = Duration::from_secs(1);

/// Sends until there is nothing left, or a signal comes.
pub(crate) async fn send(args: &Args, context: Context) -> Result<(), Failure> {
    let (mailbox, messages) = mpsc::channel();
    feedback::listen(args, &context, mailbox.clone()).await?;
    let settings = settings(args)?;
    let mut sender = start_sender(args, &settings)?;
    let worker = Workers::start(Sources::open(args, &mut sender)?, mailbox.clone())?;
    let (shutdown, signals) = (context.shutdown.clone(), mailbox.clone());
    tokio::spawn(async move {
        shutdown.cancelled().await;
        signals.send(SendMessage::Signal).is_ok()
    });
    let driver = ItemDriver {
        args: args.clone(),
        settings,
        context,
        runtime: Handle::current(),
        sender,
        worker,
        is_finding: false,
        gathered_at: None,
        mailbox,
        on_air: None,
        warnings: WarningLog::default(),
    };
    // It reads files, and writes the state.
    tokio::task::spawn_blocking(move || driver.run(&messages)).await?
}

struct ItemDriver {
    args: Args,
    settings: SendSettings,
    context: Context,
    runtime: Handle,
    sender: Sender,
    worker: Workers,
    /// Whether the worker has been asked for an item, and has not answered.
    is_finding: bool,
    /// When the files that a watcher has found may begin their pass.
    gathered_at: Option<Instant>,
    mailbox: Mailbox,
    on_air: Option<OnAir>,
    warnings: WarningLog<SendWarning>,
}

/// What there is once `--to` is open.
struct OnAir {
    outlet: PacketOutlet,
    reporter: SendReporter,
}

impl ItemDriver {
    /// One item's failure does not stop the others, but is the outcome unless more can always come.
    fn run(mut self, messages: &mpsc::Receiver<SendMessage>) -> Result<(), Failure> {
        if self.args.is_endless() {
            self.on_air()?;
        }
        loop {
            while let Some(event) = self.sender.poll_event() {
                self.handle_event(event)?;
            }
            if self.sender.is_done() {
                break;
            }
            if self.sender.wants_input() && !self.is_finding {
                self.is_finding = true;
                self.worker.find_next();
            }
            if !self.transmit() && self.sender.poll_timeout().is_none() {
                self.wait(messages)?;
            }
            if self.gathered_at.take_if(|at| *at <= Instant::now()).is_some() {
                self.sender.begin_pass();
            }
            for message in messages.try_iter().take(MOST_MESSAGES) {
                self.handle_message(message)?;
            }
        }
        let OnAir { outlet, reporter } = self.on_air.take().map_or_else(|| self.open(), Ok)?;
        let outcome = reporter.finish();
        self.runtime.block_on(outlet.finish())?;
        if self.args.is_endless() { Ok(()) } else { outcome }
    }

    /// Handles the next message, unless a pass is due before one comes.
    fn wait(&mut self, messages: &mpsc::Receiver<SendMessage>) -> Result<(), Failure> {
        let Some(due) = self.gathered_at else { return self.handle_message(messages.recv()?) };
        match messages.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Err(RecvTimeoutError::Timeout) => Ok(()),
            message => self.handle_message(message?),
        }
    }

    /// Passes a batch to the outlet, if there is one and room for it, and says whether it did.
    fn transmit(&mut self) -> bool {
        let Some(OnAir { outlet, .. }) = &mut self.on_air else { return false };
        if outlet.has_room()
            && let Some(batch) = self.sender.poll_transmit(NOW)
        {
            outlet.push(batch);
            return true;
        }
        false
    }

    fn handle_event(&mut self, event: SendEvent) -> Result<(), Failure> {
        match event {
            // The outlet's queue covers the time that a write takes.
            SendEvent::Work(job) if job.is_write() => self.sender.handle_result(job.run()),
            SendEvent::Work(job) => self.worker.run(job),
            SendEvent::Sending(sending) => self.on_air()?.reporter.sending(&sending),
            SendEvent::Sent(sent) => self.on_air()?.reporter.sent(&sent),
            SendEvent::Failed(failed) if self.is_lone_item_off_air() => {
                return Err(failure_of(failed));
            }
            SendEvent::Failed(failed) => self.on_air()?.reporter.failed(failure_of(failed)),
            SendEvent::Feedback { received, lost, .. } => {
                let event = json!({"event": "feedback", "received": received, "lost": lost});
                self.context.events.emit(&event);
            }
            SendEvent::Notice(notice) => tracing::info!("{notice}"),
            SendEvent::Warning(warning) => self.warnings.warn(&warning),
            other => tracing::debug!("{other:?}"),
        }
        Ok(())
    }

    fn handle_message(&mut self, message: SendMessage) -> Result<(), Failure> {
        match message {
            SendMessage::Found(found) => {
                self.is_finding = false;
                match found {
                    Some(Ok(item)) => {
                        self.sender.submit(item);
                        if self.args.watch && self.args.time.is_some() {
                            self.gathered_at.get_or_insert(Instant::now() + GATHERING_TIME);
                        }
                    }
                    Some(Err(failure)) if self.is_lone_item_off_air() => return Err(failure),
                    Some(Err(failure)) => self.on_air()?.reporter.failed(failure),
                    None => self.sender.finish(NOW),
                }
            }
            SendMessage::Finished(result) => self.sender.handle_result(result),
            SendMessage::WorkerLost => {
                return Err(Failure::new("the thread that codes has failed"));
            }
            SendMessage::Feedback { chunks, .. } => {
                for chunk in chunks {
                    self.sender.handle_feedback(&chunk.bytes, chunk.framed);
                }
            }
            SendMessage::Sent(packets) => {
                let OnAir { outlet, reporter } = self.on_air()?;
                outlet.handle_sent();
                reporter.count_packets(packets);
                self.sender.handle_sent(packets);
            }
            // An open outlet hears the signal too, and closes once it has said what has left.
            SendMessage::Signal if self.on_air.is_some() => {}
            SendMessage::Signal | SendMessage::OutletClosed => self.sender.stop(NOW),
        }
        Ok(())
    }

    /// Opening a capture empties it, so a lone item that cannot be sent must fail before.
    fn is_lone_item_off_air(&self) -> bool {
        self.on_air.is_none() && self.args.has_one_file()
    }

    /// The link, which is opened when it is first needed.
    fn on_air(&mut self) -> Result<&mut OnAir, Failure> {
        let on_air = self.on_air.take().map_or_else(|| self.open(), Ok)?;
        Ok(self.on_air.insert(on_air))
    }

    fn open(&self) -> Result<OnAir, Failure> {
        let opening =
            PacketOutlet::open(&self.args, &self.settings, &self.context, self.mailbox.clone());
        let outlet = self.runtime.block_on(opening)?;
        let reporter = SendReporter::new(&self.context, self.settings.packet_size);
        self.context.serve_http(Router::new());
        Ok(OnAir { outlet, reporter })
    }
}

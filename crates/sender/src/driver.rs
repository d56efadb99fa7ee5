//! Drives the sender with files, such as pictures and cubes, with a tunnel, and with streams under
//! `--delay`.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use cliffless_core::send::{Item, SendEvent, SendSettings, SendWarning, Sender};
use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Failure, WarningLog};
use serde_json::json;
use tokio::runtime::Handle;

use crate::args::Args;
use crate::feedback;
use crate::mailbox::{Mailbox, SendMessage};
use crate::outlet::{PacketOutlet, slices};
use crate::reporting::{SendReporter, failure_of};
use crate::settings::{USUAL_RATE, settings, start_sender};
use crate::sources::Sources;
use crate::stream::Flows;
use crate::tunnel::Tunnel;
use crate::worker::Workers;

/// Packets that the sender paces leave together for this long, which saves wake-ups at high rates.
const SHORTEST_WAIT: Duration = Duration::from_micros(500);
/// The most of such packets to gather before messages are looked at again.
const MOST_GATHERED: usize = 256;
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
    let flows = match settings.delay {
        Some(_) => Some(Flows::open(args, &context, &mailbox).await?),
        None => None,
    };
    let tunnel = match &args.diode.tunnel {
        Some(endpoint) => Some(Tunnel::open(endpoint, &context, &mailbox).await?),
        None => None,
    };
    if flows.is_some() && args.has_items() && args.to.is_live() && settings.rate.is_none() {
        tracing::warn!("without the link's --rate, files go at {USUAL_RATE} beside the streams");
    }
    let (shutdown, signals) = (context.shutdown.clone(), mailbox.clone());
    tokio::spawn(async move {
        shutdown.cancelled().await;
        signals.send(SendMessage::Signal).is_ok()
    });
    let driver = Driver {
        args: args.clone(),
        settings,
        context,
        runtime: Handle::current(),
        sender,
        worker,
        is_finding: false,
        has_found_all: false,
        flows,
        tunnel,
        start: Instant::now(),
        gathered_at: None,
        mailbox,
        on_air: None,
        warnings: WarningLog::default(),
    };
    // It reads files, and writes the state.
    tokio::task::spawn_blocking(move || driver.run(&messages)).await?
}

struct Driver {
    args: Args,
    settings: SendSettings,
    context: Context,
    runtime: Handle,
    sender: Sender,
    worker: Workers,
    /// Whether the worker has been asked for an item, and has not answered.
    is_finding: bool,
    has_found_all: bool,
    flows: Option<Flows>,
    tunnel: Option<Tunnel>,
    /// What the sender's times count from, unless streams keep the time.
    start: Instant,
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

impl Driver {
    /// One item's failure does not stop the others, but is the outcome unless more can always come.
    fn run(mut self, messages: &mpsc::Receiver<SendMessage>) -> Result<(), Failure> {
        if self.args.is_endless() || self.flows.is_some() {
            self.on_air()?;
        }
        loop {
            while let Some(event) = self.sender.poll_event() {
                self.handle_event(event)?;
            }
            if self.sender.is_done() {
                break;
            }
            if self.sender.wants_input() && !self.is_finding && !self.has_found_all {
                self.is_finding = true;
                self.worker.find_next();
            }
            if let Some(flows) = &mut self.flows {
                flows.poll(&self.sender);
            }
            if let Some(tunnel) = &mut self.tunnel {
                tunnel.poll(&mut self.sender);
            }
            if !self.transmit() {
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
        let outcome = reporter.finish(self.flows.map(|flows| flows.summary(&self.sender)));
        self.runtime.block_on(outlet.finish())?;
        if self.args.is_endless() { Ok(()) } else { outcome }
    }

    fn now(&self) -> Duration {
        self.flows.as_ref().map_or_else(|| self.start.elapsed(), Flows::now)
    }

    /// Handles the next message, unless a pass or a packet is due before one comes.
    fn wait(&mut self, messages: &mpsc::Receiver<SendMessage>) -> Result<(), Failure> {
        if let Some(event) = self.sender.poll_event() {
            return self.handle_event(event);
        }
        let has_room = self.on_air.as_ref().is_some_and(|on_air| on_air.outlet.has_room());
        let wait = match (&mut self.flows, self.sender.poll_timeout()) {
            (Some(flows), Some(timeout)) if has_room => flows.time_until(timeout),
            (None, Some(timeout)) if has_room => Some(timeout.saturating_sub(self.start.elapsed())),
            _ => self.gathered_at.map(|due| due.saturating_duration_since(Instant::now())),
        };
        match wait {
            None => self.handle_message(messages.recv()?),
            Some(Duration::ZERO) => Ok(()),
            Some(wait) => match messages.recv_timeout(wait.max(SHORTEST_WAIT)) {
                Err(RecvTimeoutError::Timeout) => Ok(()),
                message => self.handle_message(message?),
            },
        }
    }

    /// Passes a batch to the outlet, if there is one and room for it, and says whether it did.
    fn transmit(&mut self) -> bool {
        let now = self.now();
        let Some(OnAir { outlet, .. }) = &mut self.on_air else { return false };
        let mut packets = Vec::new();
        let enough = if self.flows.is_some() { MOST_GATHERED } else { 1 };
        while outlet.has_room()
            && packets.len() < enough
            && let Some(batch) = self.sender.poll_transmit(now)
        {
            packets.extend(slices(batch));
        }
        if packets.is_empty() {
            return false;
        }
        outlet.push(packets);
        true
    }

    /// Tells the sender that nothing more will come, if that is so.
    fn finish_if_exhausted(&mut self) {
        if self.has_found_all
            && self.tunnel.is_none()
            && self.flows.as_ref().is_none_or(Flows::have_ended)
        {
            self.sender.finish(self.now());
        }
    }

    fn handle_event(&mut self, event: SendEvent) -> Result<(), Failure> {
        match event {
            // The outlet's queue covers the time that a write takes, but a stream cannot wait.
            SendEvent::Work(job) if job.is_write() && self.flows.is_none() => {
                self.sender.handle_result(job.run());
            }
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
            SendEvent::BitRate { bits_per_second, .. } => {
                self.flows.iter().for_each(|flows| flows.handle_bit_rate(bits_per_second));
            }
            SendEvent::StreamEnded(outcome) => {
                self.flows.as_mut().map_or(Ok(()), |flows| flows.handle_end(outcome))?;
            }
            SendEvent::ConnectionSent(sent) => {
                self.tunnel.iter_mut().for_each(|tunnel| tunnel.handle_sent(sent));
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
                self.has_found_all = found.is_empty();
                found.into_iter().try_for_each(|found| self.handle_found(found))?;
                self.finish_if_exhausted();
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
            SendMessage::Stream(batch) => {
                if let Some(flows) = &mut self.flows
                    && let Err(failure) = flows.handle_batch(batch, &mut self.sender)
                {
                    self.on_air()?.reporter.failed(failure);
                }
                self.finish_if_exhausted();
            }
            SendMessage::Tunnel(message) => {
                if let Some(tunnel) = &mut self.tunnel {
                    tunnel.handle_message(message, &mut self.sender);
                }
            }
            SendMessage::Control(request) => request.answer(&mut self.sender, &mut self.settings),
            SendMessage::Sent(packets) => {
                let OnAir { outlet, reporter } = self.on_air()?;
                outlet.handle_sent();
                reporter.count_packets(packets);
                self.sender.handle_sent(packets);
            }
            // An open outlet hears the signal too, and closes once it has said what has left.
            SendMessage::Signal if self.on_air.is_some() => {}
            SendMessage::Signal | SendMessage::OutletClosed => self.sender.stop(self.now()),
        }
        Ok(())
    }

    fn handle_found(&mut self, found: Result<Item, Failure>) -> Result<(), Failure> {
        match found {
            Ok(item) => {
                self.sender.submit(item);
                if self.args.watch && self.args.time.is_some() {
                    self.gathered_at.get_or_insert(Instant::now() + GATHERING_TIME);
                }
            }
            Err(failure) if self.is_lone_item_off_air() => return Err(failure),
            Err(failure) => self.on_air()?.reporter.failed(failure),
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

    fn open(&mut self) -> Result<OnAir, Failure> {
        let opening =
            PacketOutlet::open(&self.args, &self.settings, &self.context, self.mailbox.clone());
        let outlet = self.runtime.block_on(opening)?;
        let reporter = SendReporter::new(&self.context, self.settings.packet_size);
        let start = |flows: &mut Flows| flows.start(&self.args, &self.mailbox);
        let routes = self.flows.as_mut().map_or_else(Router::new, start);
        self.tunnel.iter().for_each(Tunnel::announce);
        self.context.serve_http(routes);
        Ok(OnAir { outlet, reporter })
    }
}

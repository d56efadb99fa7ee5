//! Drives the receiver: gives it packets, the time and results, and acts on its events.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use cliffless_core::receive::{Origin, ReceiveError, ReceiveEvent, Receiver};
use cliffless_daemon::Failure;
use cliffless_view::Follower;

use crate::feedback::ReturnPath;
use crate::hook::DeliveryHook;
use crate::input::{Batch, ReceiveMessage};
use crate::jobs::JobThreads;
use crate::player::Player;
use crate::report::ReceiveReporter;
use crate::tunnel::TunnelOutlet;
use crate::view::View;

/// Messages that wait are taken together, up to this many, before anything is decoded.
const MESSAGES_AT_ONCE: usize = 16;
/// If we wake this late, packets may be waiting to be read, and get as long again to show up.
const STALL: Duration = Duration::from_millis(3);

pub(crate) struct Worker {
    pub receiver: Receiver,
    /// What the receiver's times count from.
    pub start: Instant,
    pub messages: mpsc::Receiver<ReceiveMessage>,
    pub jobs: JobThreads,
    /// One for each of the sender's streams.
    pub players: Vec<Player>,
    pub tunnel: Option<TunnelOutlet>,
    pub hook: Option<DeliveryHook>,
    pub return_path: Option<ReturnPath>,
    pub follower: Option<Follower>,
    pub view: View,
    pub reporter: ReceiveReporter,
}

impl Worker {
    /// Works until the input has ended. It fails if something received could not be written.
    pub fn run(mut self) -> Result<(), Failure> {
        let mut has_input = true;
        let saved = loop {
            if let Some(outcome) = self.take_events()? {
                break outcome;
            }
            self.reporter.publish(&self.receiver);
            if let Some(follower) = &mut self.follower
                && let Some(arrivals) = follower.poll(|| self.start.elapsed(), &self.receiver)
            {
                self.view.set_arrivals(arrivals);
            }
            if has_input && !self.receiver.is_backlogged() {
                has_input = self.take_messages();
            } else {
                self.receiver.handle_result(self.jobs.wait());
            }
            while let Some(result) = self.jobs.poll() {
                self.receiver.handle_result(result);
            }
        };
        let played: Vec<_> = self.players.into_iter().map(Player::finish).collect();
        self.tunnel.into_iter().for_each(TunnelOutlet::finish);
        self.hook.into_iter().for_each(DeliveryHook::finish);
        self.reporter.summarise(&self.receiver);
        saved.map_err(Failure::from).and(played.into_iter().collect())
    }

    /// Gives the receiver's outcome once it has finished.
    fn take_events(&mut self) -> Result<Option<Result<(), ReceiveError>>, Failure> {
        while let Some(event) = self.receiver.poll_event() {
            self.follower.iter_mut().for_each(|follower| follower.follow(&event));
            match event {
                ReceiveEvent::Work(job) => self.jobs.start(job)?,
                ReceiveEvent::Stream(output) => {
                    if let Some(Err(unplayed)) =
                        self.players.get(output.stream).map(|player| player.play(output))
                    {
                        self.receiver.handle_unplayed(&unplayed);
                    }
                }
                ReceiveEvent::Tunnel(event) => {
                    if let Some(Err(failed)) = self.tunnel.as_mut().map(|it| it.pass_on(event)) {
                        self.receiver.abandon_connection(failed);
                    }
                }
                ReceiveEvent::Delivered(delivered) => {
                    let path = delivered.path.clone();
                    self.reporter.report(ReceiveEvent::Delivered(delivered), &self.receiver);
                    self.hook.iter().zip(path).for_each(|(hook, path)| hook.run_for(path));
                }
                ReceiveEvent::Feedback(report) => {
                    if let Some(path) = &self.return_path {
                        path.send(report);
                    }
                }
                ReceiveEvent::Recovered(_) | ReceiveEvent::Merged { .. } => {}
                ReceiveEvent::Finished(outcome) => return Ok(Some(outcome)),
                news => self.reporter.report(news, &self.receiver),
            }
        }
        Ok(None)
    }

    /// Waits for messages or the next timeout, and says whether the input goes on.
    fn take_messages(&mut self) -> bool {
        let copy = self.follower.as_ref().and_then(Follower::poll_timeout);
        let wake = self.receiver.poll_timeout().into_iter().chain(copy).min();
        let wait = wake.map_or(Duration::MAX, |wake| wake.saturating_sub(self.start.elapsed()));
        let mut next = self.messages.recv_timeout(wait).ok();
        if next.is_none() && wake.is_some_and(|wake| wake + STALL < self.start.elapsed()) {
            next = self.messages.recv_timeout(STALL).ok();
        }
        if next.is_none() {
            self.receiver.handle_timeout(self.start.elapsed());
        }
        for taken in 1..=MESSAGES_AT_ONCE {
            // Time is that of the messages, so that a backlog is not mistaken for silence.
            match next.take() {
                Some(ReceiveMessage::Batch(batch)) => self.hear(&batch),
                Some(ReceiveMessage::JobDone(at)) => self.receiver.handle_timeout(at - self.start),
                Some(ReceiveMessage::End) => {
                    self.receiver.finish(self.start.elapsed());
                    return false;
                }
                None => break,
            }
            if taken < MESSAGES_AT_ONCE {
                next = self.messages.try_recv().ok();
            }
        }
        true
    }

    fn hear(&mut self, batch: &Batch) {
        let now = batch.heard_at - self.start;
        for chunk in &batch.chunks {
            let origin = Origin { station: batch.link, callsign: chunk.callsign };
            self.receiver.observe_input(now, origin, &chunk.bytes, chunk.framed, |sighted| {
                self.follower.iter_mut().for_each(|follower| follower.hear(now, sighted));
            });
        }
        self.reporter.note_socket_drops(batch.link, batch.socket_drops);
    }
}

//! `--tunnel-to`: passes each connection on to the server, and reports how it ended.
//!
//! A one-way link cannot slow the sender. So a server that is slow has a queue, and past that its
//! connection is reset.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{ResetCause, TunnelEvent};
use cliffless_daemon::{CancellationToken, Context, Counter, Events};
use cliffless_link::{Connection, Endpoint};
use cliffless_protocol::wire::Id;
use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout, timeout_at};

/// The most that waits for the server, of one connection and of all.
const QUEUE_BYTES: usize = 64 << 20;
const ALL_QUEUES_BYTES: usize = 256 << 20;
/// What a connection counts as until it has ended, which bounds their number.
const CONNECTION_COST: u32 = 64 << 10;
const PIECE_COST: usize = 128;
/// A server that is being restarted is waited for, as the bytes cannot be asked for again.
const CONNECT_TIME: Duration = Duration::from_secs(5);
const CONNECT_PAUSE: Duration = Duration::from_millis(100);
/// A server that reads nothing for this long has hung, and its queue is needed for others.
const STALL_TIME: Duration = Duration::from_secs(600);
/// A reset discards what the system has yet to send, so that gets a moment first.
const RESET_PAUSE: Duration = Duration::from_millis(100);
/// How long a server is given to close its own end, and at a signal to take what is queued.
const LAST_CALL: Duration = Duration::from_secs(2);

enum Piece {
    Bytes { bytes: Vec<u8>, _room: [OwnedSemaphorePermit; 2] },
    End(Option<ResetCause>),
}

/// The worker's end of one connection's task.
struct Passage {
    queue: mpsc::UnboundedSender<Piece>,
    room: Arc<Semaphore>,
    overflow: CancellationToken,
}

pub(crate) struct TunnelOutlet {
    server: Arc<Server>,
    runtime: Handle,
    /// Only a replay can wait for room.
    is_replay: bool,
    room: Arc<Semaphore>,
    passages: HashMap<Id, Passage>,
    tasks: JoinSet<()>,
    /// It is closed once the latest connection has been made, so that they are made in order.
    latest: Option<oneshot::Receiver<()>>,
}

/// What the tasks share.
struct Server {
    endpoint: Endpoint,
    events: Events,
    failures: Counter,
    shutdown: CancellationToken,
}

impl TunnelOutlet {
    pub fn new(endpoint: Endpoint, context: &Context, is_replay: bool) -> Self {
        let help = "Connections that could not be passed on to the server, or not all of them";
        let failures = context.metrics.counter("recv_tunnel_failures", help);
        let (events, shutdown) = (context.events.clone(), context.shutdown.clone());
        Self {
            server: Arc::new(Server { endpoint, events, failures, shutdown }),
            runtime: Handle::current(),
            is_replay,
            room: Arc::new(Semaphore::new(ALL_QUEUES_BYTES)),
            passages: HashMap::new(),
            tasks: JoinSet::new(),
            latest: None,
        }
    }

    /// It fails with the id of a connection that can take no more, which has been reported.
    pub fn pass_on(&mut self, event: TunnelEvent) -> Result<(), Id> {
        match event {
            TunnelEvent::Bytes { id, bytes, .. } => {
                if !self.passages.contains_key(&id) {
                    self.open(id).ok_or(id)?;
                }
                if self.queue(id, bytes).is_none() {
                    self.passages.remove(&id).inspect(|passage| passage.overflow.cancel());
                    return Err(id);
                }
            }
            TunnelEvent::Ended { id, reset, .. } => match self.passages.remove(&id) {
                // A task that has gone has said why.
                Some(passage) => _ = passage.queue.send(Piece::End(reset)),
                None => self.server.report(id, 0, reset.map(|cause| cause.to_string())),
            },
            TunnelEvent::Missed(count) => {
                tracing::warn!("{count} connections of the tunnel were lost from their start");
                self.server
                    .events
                    .emit(&json!({"event": "tunnel", "state": "missed", "count": count}));
            }
            other => tracing::debug!("{other:?}"),
        }
        Ok(())
    }

    /// Waits until every connection has been passed on or reset.
    pub fn finish(self) {
        drop(self.passages);
        self.runtime.block_on(self.tasks.join_all());
    }

    fn open(&mut self, id: Id) -> Option<()> {
        while self.tasks.try_join_next().is_some() {}
        let Some(cost) = self.take_room(&self.room, CONNECTION_COST) else {
            self.server.failures.inc();
            self.server.report(id, 0, Some("too much waits for the server already".into()));
            return None;
        };
        let ((queue, pieces), (made, next)) = (mpsc::unbounded_channel(), oneshot::channel());
        let overflow = CancellationToken::new();
        let task = ConnectionTask {
            id,
            server: self.server.clone(),
            pieces,
            earlier: self.latest.replace(next),
            made: Some(made),
            written: 0,
            _cost: cost,
        };
        self.tasks.spawn_on(task.run(overflow.clone()), &self.runtime);
        let room = Arc::new(Semaphore::new(QUEUE_BYTES));
        self.passages.insert(id, Passage { queue, room, overflow });
        Some(())
    }

    fn queue(&self, id: Id, mut bytes: Vec<u8>) -> Option<()> {
        bytes.shrink_to_fit();
        let (passage, cost) = (self.passages.get(&id)?, (bytes.capacity() + PIECE_COST) as u32);
        let room = [self.take_room(&passage.room, cost)?, self.take_room(&self.room, cost)?];
        passage.queue.send(Piece::Bytes { bytes, _room: room }).ok()
    }

    fn take_room(&self, room: &Arc<Semaphore>, cost: u32) -> Option<OwnedSemaphorePermit> {
        match room.clone().try_acquire_many_owned(cost) {
            Err(_) if self.is_replay => {
                self.runtime.block_on(room.clone().acquire_many_owned(cost)).ok()
            }
            taken => taken.ok(),
        }
    }
}

impl Server {
    /// Tells how a connection has ended: with all its bytes, unless there is a cause for a reset.
    fn report(&self, id: Id, bytes: u64, reset: Option<String>) {
        match &reset {
            None => tracing::info!("connection {id}: closed after {bytes} bytes"),
            Some(cause) => {
                tracing::warn!("connection {id} is reset after {bytes} bytes, as {cause}")
            }
        }
        let state = if reset.is_some() { "reset" } else { "closed" };
        self.events.emit(&json!({
            "event": "tunnel", "id": id.to_string(), "state": state, "bytes": bytes, "message": reset,
        }));
    }

    async fn connect(&self, give_up_at: Instant) -> io::Result<Connection> {
        loop {
            let attempt = timeout_at(give_up_at + CONNECT_PAUSE, self.endpoint.connect()).await?;
            if attempt.is_ok() || Instant::now() >= give_up_at {
                return attempt;
            }
            sleep(CONNECT_PAUSE).await;
        }
    }
}

struct ConnectionTask {
    id: Id,
    server: Arc<Server>,
    pieces: mpsc::UnboundedReceiver<Piece>,
    earlier: Option<oneshot::Receiver<()>>,
    /// It is dropped to let the next connection be made.
    made: Option<oneshot::Sender<()>>,
    written: u64,
    _cost: OwnedSemaphorePermit,
}

impl ConnectionTask {
    async fn run(mut self, overflow: CancellationToken) {
        let server = self.server.clone();
        let stopping = async {
            server.shutdown.cancelled().await;
            sleep(LAST_CALL).await;
        };
        let outcome = tokio::select! {
            biased;
            () = overflow.cancelled() => Err("the server is too slow".to_owned()),
            passed = self.pass_on() => passed.map_err(|error| format!("{} failed: {error}", server.endpoint)),
            () = stopping => Err("the receiver is stopping".to_owned()),
        };
        server.failures.inc_by(outcome.is_err().into());
        server.report(
            self.id,
            self.written,
            outcome.map_or_else(Some, |it| it.map(|it| it.to_string())),
        );
    }

    async fn pass_on(&mut self) -> io::Result<Option<ResetCause>> {
        let give_up_at = Instant::now() + CONNECT_TIME;
        if let Some(earlier) = self.earlier.take() {
            let _ = earlier.await;
        }
        let connection = self.server.connect(give_up_at).await?;
        self.made = None;
        self.server
            .events
            .emit(&json!({"event": "tunnel", "id": self.id.to_string(), "state": "opened"}));
        // A server's answers go nowhere, but it would stop if they were not read.
        let mut answers = std::pin::pin!(discard_answers(&connection));
        let mut writing = std::pin::pin!(self.write_all(&connection));
        let (reset, has_answered) = tokio::select! {
            reset = &mut writing => (reset?, false),
            answered = &mut answers => {
                answered?;
                (writing.await?, true)
            }
        };
        if reset.is_some() {
            sleep(RESET_PAUSE).await;
            return Ok(reset);
        }
        connection.close()?;
        if !has_answered && let Ok(answered) = timeout(LAST_CALL, answers).await {
            answered?;
        }
        Ok(None)
    }

    async fn write_all(&mut self, connection: &Connection) -> io::Result<Option<ResetCause>> {
        loop {
            let (bytes, _room) = match self.pieces.recv().await {
                Some(Piece::Bytes { bytes, _room: room }) => (bytes, room),
                Some(Piece::End(reset)) => return Ok(reset),
                None => return Ok(Some(ResetCause::End)),
            };
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                let written = timeout(STALL_TIME, connection.write(rest)).await??;
                self.written += written as u64;
                rest = &rest[written..];
            }
        }
    }
}

async fn discard_answers(connection: &Connection) -> io::Result<()> {
    let mut buffer = [0; 4096];
    while connection.read(&mut buffer).await? > 0 {}
    Ok(())
}

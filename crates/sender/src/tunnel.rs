//! `--tunnel`: takes clients, and reads each only as fast as the sender wants its bytes.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::send::{ConnectionEnd, Sender, SentConnection};
use cliffless_daemon::{Context, Counter, Events, Failure, Gauge, ResultExt};
use cliffless_link::{Connection, Endpoint, Listener};
use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use crate::allowance::{AllowedReads, ReadAllowance};
use crate::mailbox::{Mailbox, SendMessage};

const READ_BYTES: usize = 128 << 10;
/// The most reads of one client that may be done and not yet handled.
const MOST_UNHANDLED: usize = 2;
/// After a failure to accept, such as for want of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(crate) enum TunnelMessage {
    Accepted(Arc<Connection>),
    Bytes { handle: u64, bytes: Vec<u8> },
    Ended { handle: u64, end: ConnectionEnd },
}

struct Client {
    connection: Arc<Connection>,
    allowance: ReadAllowance,
}

/// The driver's end of the tunnel's tasks.
pub(crate) struct Tunnel {
    address: String,
    mailbox: Mailbox,
    runtime: Handle,
    /// The listener takes one for each client. Others wait in the system's queue meanwhile.
    accepts: Arc<Semaphore>,
    /// A client for which the sender has no room yet.
    next_client: Option<Arc<Connection>>,
    clients: HashMap<u64, Client>,
    events: Events,
    connections: Counter,
    bytes: Counter,
    open: Gauge,
}

impl Tunnel {
    pub async fn open(
        at: &Endpoint,
        context: &Context,
        mailbox: &Mailbox,
    ) -> Result<Self, Failure> {
        let listener = at.listen().await.with_context(|| format!("cannot listen on {at}"))?;
        let (address, accepts) = (listener.address()?, Arc::new(Semaphore::new(1)));
        let accepting = accept(listener, accepts.clone(), mailbox.clone());
        tokio::spawn(context.shutdown.clone().run_until_cancelled_owned(accepting));
        let metrics = &context.metrics;
        Ok(Self {
            address,
            mailbox: mailbox.clone(),
            runtime: Handle::current(),
            accepts,
            next_client: None,
            clients: HashMap::new(),
            events: context.events.clone(),
            connections: metrics.counter("send_tunnel_connections", "Clients of the tunnel"),
            bytes: metrics.counter("send_tunnel_bytes", "Bytes taken from them"),
            open: metrics.gauge("send_tunnel_open", "Those that are connected"),
        })
    }

    /// Says where it listens, now that `--to` is open.
    pub fn announce(&self) {
        self.events.listening(&self.address);
    }

    /// Takes on a client that waits, and lets those be read on for which the sender has room.
    pub fn poll(&mut self, sender: &mut Sender) {
        if self.next_client.is_some()
            && let Some(handle) = sender.open_connection()
            && let Some(connection) = self.next_client.take()
        {
            let (allowance, allowed) = ReadAllowance::new();
            self.runtime.spawn(read(handle, connection.clone(), allowed, self.mailbox.clone()));
            self.clients.insert(handle, Client { connection, allowance });
            self.connections.inc();
            self.open.set(self.clients.len() as f64);
            self.accepts.add_permits(1);
        }
        for (&handle, client) in &mut self.clients {
            if sender.wants_connection(handle) {
                client.allowance.top_up(MOST_UNHANDLED);
            }
        }
    }

    pub fn handle_message(&mut self, message: TunnelMessage, sender: &mut Sender) {
        match message {
            TunnelMessage::Accepted(connection) => {
                self.next_client = Some(connection);
                self.poll(sender);
                if self.next_client.is_some() {
                    let open = self.clients.len();
                    tracing::warn!("a client waits, as packets of this size carry {open} at most");
                }
            }
            TunnelMessage::Bytes { handle, bytes } => {
                self.clients.entry(handle).and_modify(|client| client.allowance.note_answer());
                self.bytes.inc_by(bytes.len() as u64);
                sender.handle_connection(handle, &bytes);
            }
            TunnelMessage::Ended { handle, end } => sender.end_connection(handle, end),
        }
    }

    /// Closes a client's connection, which tells it that its bytes are on their way.
    pub fn handle_sent(&mut self, SentConnection { handle, id, bytes, end, .. }: SentConnection) {
        if let Some(client) = self.clients.remove(&handle) {
            // It need not have waited for this.
            let _ = client.connection.close();
        }
        self.open.set(self.clients.len() as f64);
        let Some(id) = id else { return };
        let state = if end == ConnectionEnd::Closed { "closed" } else { "reset" };
        tracing::info!("connection {id}: {state} by its client after {bytes} bytes");
        self.events.emit(
            &json!({"event": "tunnel", "id": id.to_string(), "state": state, "bytes": bytes}),
        );
    }
}

async fn accept(listener: Listener, permits: Arc<Semaphore>, mailbox: Mailbox) {
    while let Ok(permit) = permits.acquire().await {
        match listener.accept().await {
            Ok(connection) => {
                permit.forget();
                let _ =
                    mailbox.send(SendMessage::Tunnel(TunnelMessage::Accepted(connection.into())));
            }
            Err(error) => {
                tracing::warn!("cannot accept a client of the tunnel: {error}");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

async fn read(handle: u64, connection: Arc<Connection>, allowed: AllowedReads, mailbox: Mailbox) {
    let mut buffer = vec![0; READ_BYTES];
    loop {
        allowed.next().await;
        let message = match connection.read(&mut buffer).await {
            Ok(0) => TunnelMessage::Ended { handle, end: ConnectionEnd::Closed },
            Ok(length) => TunnelMessage::Bytes { handle, bytes: buffer[..length].to_vec() },
            Err(_) => TunnelMessage::Ended { handle, end: ConnectionEnd::Reset },
        };
        let has_ended = matches!(message, TunnelMessage::Ended { .. });
        if mailbox.send(SendMessage::Tunnel(message)).is_err() || has_ended {
            return;
        }
    }
}

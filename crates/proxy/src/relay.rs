//! Carries one direction's packets from its reader, through the emulation, to its writer.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use cliffless_daemon::{CancellationToken, Events};
use cliffless_link::{Chunk, LinkError, Rate, Reader, Writer};
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::emulation::{Deliver, Direction, Network};

/// The speed at which a file's packets arrive in simulated time, when no rate is given.
const USUAL_RATE: Rate = Rate::from_bits_per_second(10e6);
/// Soft symbols can outgrow a datagram, and are then cut between two of them.
const LARGEST_SOFT_PACKET: usize = 65_504;

/// What the relays, the HTTP routes and the report have in common.
pub struct ProxyState {
    network: Mutex<Network>,
    /// When the proxy began, unless it runs from file to file and so need not wait for anything.
    began: Option<Instant>,
    /// Tells the report that there is news, so that an idle proxy needs no timer.
    pub activity: Notify,
    events: Events,
    announced_revision: AtomicU64,
}

impl ProxyState {
    pub fn new(network: Network, simulates_time: bool, events: Events) -> Self {
        let began = (!simulates_time).then(Instant::now);
        Self {
            network: Mutex::new(network),
            began,
            activity: Notify::new(),
            events,
            announced_revision: AtomicU64::new(0),
        }
    }

    /// Logs and emits the settings, if they have changed.
    pub fn announce(&self, network: &Network) {
        if self.announced_revision.load(Ordering::Relaxed) != network.revision() {
            self.announced_revision.store(network.revision(), Ordering::Relaxed);
            let mut settings = network.conditions().to_json();
            tracing::info!("the link is now {settings}");
            settings["event"] = "settings".into();
            self.events.emit(&settings);
        }
    }

    pub fn network(&self) -> MutexGuard<'_, Network> {
        self.network.lock().expect("the emulation does not panic")
    }
}

pub struct Relay {
    direction: Direction,
    reader: Reader,
    writer: Writer,
    shared: Arc<ProxyState>,
    packet_size: usize,
    /// Bytes of an unframed input that do not make a packet yet.
    remainder: BytesMut,
    waiting: VecDeque<Bytes>,
    has_ended: bool,
    now: Duration,
}

impl Relay {
    pub fn new(
        direction: Direction,
        reader: Reader,
        writer: Writer,
        packet_size: usize,
        shared: Arc<ProxyState>,
    ) -> Self {
        Self {
            direction,
            reader,
            writer,
            shared,
            packet_size,
            remainder: BytesMut::new(),
            waiting: VecDeque::new(),
            has_ended: false,
            now: Duration::ZERO,
        }
    }

    pub async fn run(mut self, shutdown: CancellationToken) -> Result<(), LinkError> {
        shutdown.run_until_cancelled(self.carry()).await.transpose()?;
        self.writer.finish().await
    }

    async fn carry(&mut self) -> Result<(), LinkError> {
        let mut out = Vec::new();
        loop {
            let (wake, in_flight) = self.step(&mut out);
            self.writer.send(&out).await?;
            out.clear();
            let reads = self.waiting.is_empty() && !self.has_ended;
            if !reads && self.waiting.is_empty() && !in_flight {
                return Ok(());
            }
            let alarm = self.shared.began.zip(wake).map(|(began, wake)| began + wake);
            tokio::select! {
                biased;
                batch = self.reader.read(), if reads => self.accept(batch?),
                () = async { tokio::time::sleep_until(alarm.unwrap_or_else(Instant::now)).await },
                    if alarm.is_some() => {}
                else => self.now = wake.unwrap_or(self.now).max(self.now),
            }
        }
    }

    /// Moves what can move now. Gives the time to come back, and whether packets are on their way.
    fn step(&mut self, out: &mut Vec<Bytes>) -> (Option<Duration>, bool) {
        let (direction, socket_drops) = (self.direction, self.reader.socket_drops());
        let can_wait = !self.reader.link().is_live();
        let mut network = self.shared.network();
        self.now = self.shared.began.map_or(self.now, |began| began.elapsed());
        loop {
            network.poll_packets(direction, self.now, out);
            self.shared.announce(&network);
            let has_room = !can_wait || network.link(direction).has_room();
            let Some(packet) = self.waiting.pop_front_if(|_| has_room) else { break };
            let size = packet.len();
            network.handle_packet(direction, self.now, packet);
            if self.shared.began.is_none() {
                let given = Some(network.conditions().rate).filter(|&rate| rate != Rate::UNLIMITED);
                self.now += Duration::from_secs_f64(given.unwrap_or(USUAL_RATE).seconds_for(size));
            }
        }
        if network.conditions().deliver == Deliver::Soft && self.writer.link().is_udp() {
            *out = out
                .iter()
                .flat_map(|p| p.chunks(LARGEST_SOFT_PACKET).map(|c| p.slice_ref(c)))
                .collect();
        }
        network.link(direction).counts.socket_drops = socket_drops;
        self.shared.activity.notify_one();
        (network.next_wake(direction), network.link(direction).counts.in_flight > 0)
    }

    fn accept(&mut self, batch: Option<Vec<Chunk>>) {
        self.has_ended = batch.is_none();
        for chunk in batch.into_iter().flatten() {
            if chunk.framed {
                self.waiting.push_back(chunk.bytes);
                continue;
            }
            self.remainder.extend_from_slice(&chunk.bytes);
            while self.remainder.len() >= self.packet_size {
                self.waiting.push_back(self.remainder.split_to(self.packet_size).freeze());
            }
        }
        if self.has_ended && !self.remainder.is_empty() {
            let (left, size) = (self.remainder.len(), self.packet_size);
            tracing::warn!(
                "the input ends with a packet of {left} bytes; is --packet-size {size} right?"
            );
            self.waiting.push_back(self.remainder.split().freeze());
        }
    }
}

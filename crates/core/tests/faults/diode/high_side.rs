//! A diode's sender, with its outbox and its clients. It is started again when it crashes.

use std::io::{self, Cursor};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use cliffless_core::send::{
    ConnectionEnd, ContentsKind, Item, ItemContents, SendEvent, SendJob, SendJobResult,
    SendSettings, SendWarning, Sender,
};
use cliffless_core::storage::ReadSeek;
use cliffless_protocol::wire::Id;
use rand::Rng;

use crate::Random;
use crate::cargo::random_bytes;
use crate::disk::Disk;
use crate::jobs::Workers;

/// Every file's name begins with this, and no encrypted packet may show it.
pub const SECRET: &str = "secret-";
/// The chances in each step.
const CLIENT_WRITES: f64 = 0.05;
const CLIENT_ENDS: f64 = 0.005;

#[derive(Clone)]
struct Contents {
    bytes: Vec<u8>,
    is_removed: Arc<AtomicBool>,
}

impl ItemContents for Contents {
    fn kind(&self) -> ContentsKind {
        ContentsKind::File
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        Ok(Box::new(Cursor::new(self.bytes.clone())))
    }

    fn version(&self) -> io::Result<String> {
        Ok("the only one".into())
    }

    fn remove(&self, _: &str, _: bool) -> io::Result<()> {
        self.is_removed.store(true, Relaxed);
        Ok(())
    }
}

pub struct OutboxFile {
    pub name: String,
    contents: Contents,
    /// Those under which senders have begun it.
    pub ids: Vec<Id>,
    /// Whether a sender has said that all its packets have left.
    pub is_sent: bool,
}

impl OutboxFile {
    pub fn bytes(&self) -> &[u8] {
        &self.contents.bytes
    }

    pub fn is_removed(&self) -> bool {
        self.contents.is_removed.load(Relaxed)
    }

    fn item(&self) -> Item {
        Item::from_contents(&self.name, self.contents.clone()).exact()
    }
}

#[derive(Default)]
pub struct Client {
    /// While it is connected.
    handle: Option<u64>,
    pub bytes: Vec<u8>,
    pub has_closed: bool,
}

pub struct HighSide {
    pub disk: Disk,
    pub files: Vec<OutboxFile>,
    pub clients: Vec<Client>,
    pub connections_sent: u64,
    pub restarts: usize,
    /// Whether it had an event in its last step.
    pub is_busy: bool,
    /// Whether it has warned that its state's catalogue is of no use.
    pub has_lost_history: bool,
    sender: Sender,
    settings: SendSettings,
    workers: Workers<SendJob, SendJobResult>,
    /// The file that each of this sender's items is.
    submitted: Vec<usize>,
}

impl HighSide {
    pub fn new(settings: SendSettings, has_late_jobs: bool, random: &mut Random) -> Self {
        let disk = Disk::new(true);
        Self {
            sender: Sender::new(settings.clone(), random.random(), Arc::new(disk.clone())).unwrap(),
            disk,
            files: Vec::new(),
            clients: Vec::new(),
            connections_sent: 0,
            restarts: 0,
            is_busy: false,
            has_lost_history: false,
            settings,
            workers: Workers::new(SendJob::run, has_late_jobs),
            submitted: Vec::new(),
        }
    }

    pub fn add_file(&mut self, length: usize, random: &mut Random) {
        let contents = Contents { bytes: random_bytes(length, random), is_removed: Arc::default() };
        let name = format!("{SECRET}{}", self.files.len());
        self.files.push(OutboxFile { name, contents, ids: Vec::new(), is_sent: false });
        self.submit(self.files.len() - 1);
    }

    pub fn add_client(&mut self) {
        if let handle @ Some(_) = self.sender.open_connection() {
            self.clients.push(Client { handle, ..Client::default() });
        }
    }

    /// Lets the clients write and end. If it `is_closing_time`, they all end.
    pub fn serve_clients(&mut self, is_closing_time: bool, random: &mut Random) {
        for client in &mut self.clients {
            let Some(handle) = client.handle else { continue };
            if is_closing_time || random.random_bool(CLIENT_ENDS) {
                client.handle = None;
                client.has_closed = random.random_bool(0.8);
                let end =
                    if client.has_closed { ConnectionEnd::Closed } else { ConnectionEnd::Reset };
                self.sender.end_connection(handle, end);
            } else if random.random_bool(CLIENT_WRITES) {
                let bytes = random_bytes(random.random_range(8..400), random);
                self.sender.handle_connection(handle, &bytes);
                client.bytes.extend(bytes);
            }
        }
    }

    /// The packets of one step, which count as having left.
    pub fn step(&mut self, now: Duration, random: &mut Random) -> Vec<Vec<u8>> {
        self.work(now, random);
        if self.disk.state().is_dead {
            self.restart(random);
            return Vec::new();
        }
        let Some(batch) = self.sender.poll_transmit(now) else { return Vec::new() };
        self.sender.handle_sent(batch.len());
        batch.packets().map(Vec::from).collect()
    }

    fn submit(&mut self, file: usize) {
        self.submitted.push(file);
        self.sender.submit(self.files[file].item());
    }

    fn work(&mut self, now: Duration, random: &mut Random) {
        self.is_busy = false;
        while !self.disk.state().is_dead {
            match self.sender.poll_event().inspect(|_| self.is_busy = true) {
                Some(SendEvent::Work(job)) => self.workers.start(now, job, random),
                Some(SendEvent::Sending(sending)) => {
                    self.files[self.submitted[sending.item.number as usize]].ids.push(sending.id);
                }
                Some(SendEvent::Sent(sent)) => {
                    self.files[self.submitted[sent.item.number as usize]].is_sent = true;
                }
                Some(SendEvent::ConnectionSent(sent)) => {
                    self.connections_sent += u64::from(sent.id.is_some());
                }
                Some(SendEvent::Warning(SendWarning::NoHistory(_))) => self.has_lost_history = true,
                Some(_) => {}
                None => match self.workers.poll(now, random) {
                    Some(result) => self.sender.handle_result(result),
                    None => break,
                },
            }
        }
    }

    fn restart(&mut self, random: &mut Random) {
        self.disk.reboot();
        self.restarts += 1;
        self.workers.clear();
        self.submitted.clear();
        self.clients.iter_mut().for_each(|client| client.handle = None);
        let storage = Arc::new(self.disk.clone());
        self.sender = Sender::new(self.settings.clone(), random.random(), storage).unwrap();
        for at in 0..self.files.len() {
            let file = &self.files[at];
            if !file.is_removed() && !self.sender.was_sent(&file.item()).unwrap() {
                self.submit(at);
            }
        }
    }
}

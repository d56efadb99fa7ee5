//! The sender in simulated time, with its jobs run in place unless a test holds them back.

mod first_release;
mod flows;
mod items;
mod passes;
mod plans;
mod requests;
mod resuming;
mod streams;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use cliffless_codec::Effort;
use cliffless_media::{Bands, Raster, Samples};
use cliffless_protocol::wire::{Framing, Id};

use super::*;
use crate::storage::{MemoryStorage, Storage};

const START: Duration = Duration::ZERO;

/// Small packets and quick coding, one packet to a batch.
fn settings() -> SendSettings {
    SendSettings {
        packet_size: 100,
        budget: Some(PictureBudget::Packets(20)),
        effort: Some(Effort::Fast),
        most_in_batch: Some(1),
        ..SendSettings::default()
    }
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    blake3::Hasher::new().finalize_xof().fill(&mut bytes);
    bytes
}

fn photo() -> Item {
    Item::picture("photo.v2", Raster::new(64, 64, Bands::Grey, Samples::U8(noise(64 * 64))))
}

fn notes() -> Item {
    Item::file("notes.txt", noise(2000))
}

fn id_of(packet: &[u8]) -> Id {
    Framing::FULL.open(packet).unwrap().id
}

fn are_distinct(packets: &[Vec<u8>]) -> bool {
    packets.iter().collect::<HashSet<_>>().len() == packets.len()
}

/// A sender, and all that it has given.
struct TestDriver {
    sender: Sender,
    packets: Vec<Vec<u8>>,
    events: Vec<SendEvent>,
}

impl TestDriver {
    fn new(settings: SendSettings) -> Self {
        Self::with_storage(settings, 1, &MemoryStorage::new())
    }

    fn with_storage(
        settings: SendSettings,
        seed: u64,
        storage: &(impl Storage + Clone + 'static),
    ) -> Self {
        let sender = Sender::new(settings, seed, Arc::new(storage.clone())).unwrap();
        Self { sender, packets: Vec::new(), events: Vec::new() }
    }

    /// Collects the events, and gives the jobs among them.
    fn take_jobs(&mut self) -> Vec<SendJob> {
        let mut jobs = Vec::new();
        while let Some(event) = self.sender.poll_event() {
            match event {
                SendEvent::Work(job) => jobs.push(job),
                other => self.events.push(other),
            }
        }
        jobs
    }

    /// Runs jobs until there are none.
    fn settle(&mut self) {
        while let jobs = self.take_jobs()
            && !jobs.is_empty()
        {
            jobs.into_iter().for_each(|job| self.sender.handle_result(job.run()));
        }
    }

    /// Sends so many batches, or as many as there are.
    fn send(&mut self, batches: usize) {
        for _ in 0..batches {
            self.settle();
            let Some(batch) = self.sender.poll_transmit(START) else { break };
            self.packets.extend(batch.packets().map(Vec::from));
            self.sender.handle_sent(batch.len());
        }
        self.settle();
    }

    /// Sends these items and no more, to the end.
    fn send_all(mut self, items: impl IntoIterator<Item = Item>) -> Self {
        for item in items {
            self.sender.submit(item);
        }
        self.sender.finish(START);
        self.send(usize::MAX);
        assert!(self.sender.is_done());
        self
    }

    fn picked<'a, T>(&'a self, pick: impl Fn(&'a SendEvent) -> Option<T>) -> Vec<T> {
        self.events.iter().filter_map(pick).collect()
    }

    fn sendings(&self) -> Vec<&Sending> {
        self.picked(|event| if let SendEvent::Sending(it) = event { Some(&**it) } else { None })
    }

    fn sents(&self) -> Vec<&Sent> {
        self.picked(|event| if let SendEvent::Sent(it) = event { Some(it) } else { None })
    }

    fn errors(&self) -> Vec<&ItemError> {
        self.picked(|event| if let SendEvent::Failed(it) = event { Some(&it.error) } else { None })
    }

    fn warnings(&self) -> Vec<&SendWarning> {
        self.picked(|event| if let SendEvent::Warning(it) = event { Some(it) } else { None })
    }
}

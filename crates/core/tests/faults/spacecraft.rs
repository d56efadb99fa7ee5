//! One sender, which is started again when it crashes.

use std::sync::Arc;
use std::time::Duration;

use cliffless_core::send::{Item, SendEvent, SendJob, SendJobResult, SendSettings, Sender};
use cliffless_protocol::wire::{Framing, Id};
use rand::Rng;

use crate::Random;
use crate::disk::Disk;
use crate::jobs::Workers;
use crate::judge::{Consignment, Judge, Verdict};
use crate::link::{Link, Source};
use crate::troubles::{Trouble, Troubles};

/// An item that the sender is given again after each crash, until it is known to be sent.
struct Order {
    item: Item,
    consignment: Consignment,
    is_sent: bool,
}

pub struct Spacecraft {
    pub disk: Disk,
    pub sender: Sender,
    source: Source,
    is_lied_to: bool,
    settings: SendSettings,
    workers: Workers<SendJob, SendJobResult>,
    orders: Vec<Order>,
    /// The order that each of this sender's items came from.
    submitted: Vec<usize>,
    /// The item last announced. Only a carousel sends any other, and it notes none as sent.
    on_air: Option<Id>,
}

impl Spacecraft {
    pub fn new(
        number: usize,
        settings: SendSettings,
        troubles: &Troubles,
        random: &mut Random,
    ) -> Self {
        let disk = Disk::new(true);
        Self {
            sender: Sender::new(settings.clone(), random.random(), Arc::new(disk.clone())).unwrap(),
            disk,
            source: Source { sender: number, restarts: 0 },
            is_lied_to: troubles.has(Trouble::LyingDriver),
            settings,
            workers: Workers::new(SendJob::run, troubles.has(Trouble::LateJobs)),
            orders: Vec::new(),
            submitted: Vec::new(),
            on_air: None,
        }
    }

    pub fn order(&mut self, item: Item, consignment: Consignment) {
        self.submitted.push(self.orders.len());
        self.sender.submit(item.clone());
        self.orders.push(Order { item, consignment, is_sent: false });
    }

    /// Sends one batch of packets at most.
    pub fn step(
        &mut self,
        now: Duration,
        link: &mut Link,
        judge: &mut Judge,
        random: &mut Random,
    ) -> Verdict {
        self.sender.begin_pass();
        self.sender.handle_timeout(now);
        self.work(now, judge, random)?;
        if self.disk.state().is_dead {
            self.restart(random);
        } else if let Some(batch) = self.sender.poll_transmit(now) {
            for packet in batch.packets().skip(self.is_lied_to.into()) {
                link.send(now, self.source, packet, random);
                self.object_of(packet).inspect(|&id| judge.saw_leave(id, packet));
            }
            self.sender.handle_sent(batch.len());
        }
        let was_written = std::mem::take(&mut self.disk.state().was_ledger_written);
        if !was_written {
            return Ok(());
        }
        for order in &mut self.orders {
            order.is_sent = self.sender.was_sent(&order.item).unwrap();
            if order.is_sent {
                judge.check_noted_as_sent(order.consignment.cargo)?;
            }
        }
        Ok(())
    }

    /// In a pass objects take turns, so only a packet itself says whose it is.
    fn object_of(&self, packet: &[u8]) -> Option<Id> {
        if self.settings.time.is_none() {
            return self.on_air;
        }
        Some(Framing::new(self.settings.header, None).unwrap().open(packet).unwrap().id)
    }

    fn work(&mut self, now: Duration, judge: &mut Judge, random: &mut Random) -> Verdict {
        while !self.disk.state().is_dead {
            match self.sender.poll_event() {
                Some(SendEvent::Work(job)) => self.workers.start(now, job, random),
                Some(SendEvent::Sending(sending)) => {
                    let order = &self.orders[self.submitted[sending.item.number as usize]];
                    let continues = match self.settings.time {
                        Some(_) => sending.details.from,
                        None => order.consignment.continues,
                    };
                    judge.saw_sending(Consignment { continues, ..order.consignment }, &sending);
                    self.on_air = Some(sending.id);
                }
                Some(SendEvent::Sent(sent)) => {
                    self.orders[self.submitted[sent.item.number as usize]].is_sent = true;
                    if sent.confirmed {
                        judge.check_confirmed(sent.id)?;
                    }
                }
                Some(_) => {}
                None => match self.workers.poll(now, random) {
                    Some(result) => self.sender.handle_result(result),
                    None => break,
                },
            }
        }
        Ok(())
    }

    fn restart(&mut self, random: &mut Random) {
        self.disk.reboot();
        self.source.restarts += 1;
        self.workers.clear();
        self.sender =
            Sender::new(self.settings.clone(), random.random(), Arc::new(self.disk.clone()))
                .unwrap();
        self.submitted =
            (0..self.orders.len()).filter(|&order| !self.orders[order].is_sent).collect();
        for &order in &self.submitted {
            self.sender.submit(self.orders[order].item.clone());
        }
    }
}

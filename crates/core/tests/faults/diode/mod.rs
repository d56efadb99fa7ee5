//! A data diode through the troubles: files come and clients write while they strike, and then
//! there is a calm, in which the heartbeat must bring the accounts up to date.

mod audit;
mod high_side;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use audit::Audit;
use cliffless_core::receive::holdings::{Lately, Survey};
use cliffless_core::receive::{Inbox, ReceiveEvent, ReceiveSettings, Receiver};
use cliffless_core::send::SendSettings;
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_protocol::wire::Id;
use high_side::{HighSide, OutboxFile};
use rand::{Rng, SeedableRng};

use crate::ground::Ground;
use crate::judge::{Breach, Promise, Verdict, require};
use crate::link::{Link, Source};
use crate::troubles::Trouble::{self, *};
use crate::troubles::Troubles;
use crate::{Random, USUAL_SEEDS, seeds};

const STEP: Duration = Duration::from_millis(5);
const HEARTBEAT: Duration = Duration::from_millis(100);
const PACKET_SIZE: usize = 200;
/// Files and clients come for so many steps, the troubles last for so many, and the calm for more.
const BUSY_STEPS: usize = 500;
const TROUBLED_STEPS: usize = 800;
const CALM_STEPS: usize = 1200;
/// The chances in each busy step.
const FILE_COMES: f64 = 0.04;
const CLIENT_COMES: f64 = 0.01;
/// A diode's scenario takes longer than the others, so only one seed in so many has one.
const SEEDS_A_SCENARIO: usize = 3;

struct Diode {
    troubles: Troubles,
    is_encrypted: bool,
    random: Random,
    now: Duration,
    high: HighSide,
    link: Link,
    ground: Ground,
    audit: Audit,
    /// It hears every packet that leaves, and so has each file that has been sent in full.
    witness: Receiver,
    witnessed: HashSet<String>,
    recording: Vec<Vec<u8>>,
}

impl Diode {
    fn new(seed: u64, extra: &[Trouble]) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let mut troubles = Troubles::draw(&mut random);
        troubles.add(extra);
        let mut sending = SendSettings::default();
        sending.packet_size = PACKET_SIZE;
        sending.rate = Some(8.0 * PACKET_SIZE as f64 * 1000.0);
        sending.expect = "binomial:loss=15%".parse().unwrap();
        sending.send_once = true;
        sending.heartbeat = Some(HEARTBEAT);
        sending.bundle = random.random_bool(0.6);
        sending.remove_sent = random.random_bool(0.5);
        sending.tunnel = random.random_bool(0.5);
        sending.encrypt = random.random_bool(0.5);
        sending.key = sending.encrypt.then(|| [7; 32].into());
        let mut receiving = ReceiveSettings::default();
        receiving.key = sending.key.clone();
        let (storage, inbox) = (Arc::new(MemoryStorage::new()), Arc::new(<Inbox>::new()));
        let witness = Receiver::new(receiving.clone(), 0, storage, inbox).unwrap();
        receiving.tunnel = true;
        receiving.quiet = Duration::from_millis(200);
        receiving.memory = if troubles.has(Eviction) { 20_000 } else { receiving.memory };
        let ground =
            Ground::new(receiving, random.random_bool(0.7), troubles.has(LateJobs), &mut random);
        ground.disk.state().spoils_output = troubles.has(WrongOutput);
        Self {
            is_encrypted: sending.encrypt,
            high: HighSide::new(sending, troubles.has(LateJobs), &mut random),
            link: Link::new(&troubles, &mut random),
            troubles,
            random,
            now: Duration::ZERO,
            ground,
            audit: Audit::default(),
            witness,
            witnessed: HashSet::new(),
            recording: Vec::new(),
        }
    }

    fn run(mut self) -> Result<Audit, Breach> {
        for step in 0..TROUBLED_STEPS {
            self.troubles.strike(&self.high.disk, SenderCrash, &mut self.random);
            self.troubles.strike(&self.ground.disk, ReceiverCrash, &mut self.random);
            if step < BUSY_STEPS {
                self.give_work();
            }
            self.high.serve_clients(step >= BUSY_STEPS, &mut self.random);
            self.send()?;
            self.receive()?;
        }
        self.link.heal();
        for disk in [&self.high.disk, &self.ground.disk] {
            disk.state().writes_until_crash = None;
            disk.state().is_full = false;
        }
        let mut calm_steps = 0;
        while calm_steps < CALM_STEPS {
            self.send()?;
            self.receive()?;
            // Late jobs may keep the sender busy for a while yet.
            calm_steps = if self.high.is_busy { 0 } else { calm_steps + 1 };
        }
        self.check_files()?;
        self.check_connections()?;
        self.check_silence()?;
        self.check_replay()?;
        Ok(self.audit)
    }

    fn give_work(&mut self) {
        if self.random.random_bool(FILE_COMES) {
            self.high.add_file(self.random.random_range(0..2000), &mut self.random);
        }
        if self.random.random_bool(CLIENT_COMES) {
            self.high.add_client();
        }
    }

    fn send(&mut self) -> Verdict {
        let packets = self.high.step(self.now, &mut self.random);
        let is_unsent =
            |file: &&OutboxFile| file.is_removed() && !self.witnessed.contains(&file.name);
        if let Some(file) = self.high.files.iter().find(is_unsent) {
            return require(false, Promise::NotedWasSent, || {
                format!("{} is removed unsent", file.name)
            });
        }
        let stride = if self.troubles.has(LyingDriver) { 3 } else { 1 };
        for packet in packets.into_iter().step_by(stride) {
            if self.is_encrypted {
                self.audit.check_encrypted(&packet)?;
            }
            let source = Source { sender: 0, restarts: self.high.restarts };
            self.link.send(self.now, source, &packet, &mut self.random);
            self.witness.handle_input(self.now, 0, &packet, true);
            self.recording.push(packet);
        }
        while let Some(event) = self.witness.poll_event() {
            match event {
                ReceiveEvent::Work(job) => self.witness.handle_result(job.run()),
                ReceiveEvent::Delivered(file) => self.witnessed.extend(file.name),
                _ => {}
            }
        }
        Ok(())
    }

    fn receive(&mut self) -> Verdict {
        while let Some(packet) = self.link.poll(self.now) {
            self.ground.receiver.handle_input(self.now, 0, &packet.bytes, true);
        }
        self.ground.receiver.handle_timeout(self.now);
        while let Some(event) = self.ground.poll(self.now, &mut self.random) {
            self.audit.check_event(event, &self.high, &self.ground.folder)?;
        }
        if self.ground.disk.state().is_dead {
            self.audit.open.clear();
            self.ground.restart(&mut self.random);
        }
        self.now += STEP;
        Ok(())
    }

    /// Whether the receiver may have forgotten something that it delivered.
    fn may_forget(&self) -> bool {
        self.troubles.has_any(&[ReceiverCrash, FullDisk, DamagedRecords])
    }

    fn check_files(&self) -> Verdict {
        let has_arrived =
            |file: &OutboxFile| file.ids.iter().any(|&id| self.ground.folder.has_file(id));
        let lost: Vec<_> =
            self.high.files.iter().filter(|it| it.is_sent && !has_arrived(it)).collect();
        let is_excused = self.high.has_lost_history && self.high.restarts > 0;
        let listed = self.listed_as_missing();
        for file in lost.iter().filter(|_| !is_excused) {
            let is_in = |ids: &HashSet<Id>| file.ids.iter().any(|id| ids.contains(id));
            // A crash may come between the saving of the accounts and their events.
            let is_told =
                is_in(&self.audit.reported) || listed.is_some() && self.troubles.has(ReceiverCrash);
            let evidence = || format!("{} is lost without a trace", file.name);
            require(
                is_told && listed.as_ref().is_none_or(is_in),
                Promise::AllAccountedFor,
                evidence,
            )?;
        }
        let missing = self.ground.receiver.counts().still_missing;
        let is_exact = missing == lost.len() as u64 || self.may_forget() || self.high.restarts > 0;
        require(is_exact, Promise::AllAccountedFor, || {
            format!("{missing} are called missing, of {}", lost.len())
        })
    }

    /// The ids that `status` shows as not delivered, if there is a spool.
    fn listed_as_missing(&self) -> Option<HashSet<Id>> {
        let mut survey = Survey::of_spool(Arc::new(self.ground.disk.clone()));
        let holdings = survey.look(&Lately::default(), u64::MAX, &mut Vec::new()).unwrap();
        let mut ids = HashSet::new();
        for held in holdings.objects.iter().filter(|held| !held.shows()) {
            ids.extend(
                (0..held.unnamed.unwrap_or(1) as u32).map(|it| Id(held.id.0.wrapping_add(it))),
            );
        }
        (self.ground.disk.is_durable() && !self.troubles.has(DamagedRecords)).then_some(ids)
    }

    fn check_connections(&self) -> Verdict {
        let Audit { closed, reset, missed, .. } = self.audit;
        let (told, sent) = (closed + reset + missed, self.high.connections_sent);
        let holds = told == sent || self.troubles.has_any(&[ReceiverCrash, SenderCrash]);
        require(holds, Promise::AllAccountedFor, || {
            format!("{told} of {sent} connections are told of")
        })
    }

    /// The sender stops here.
    fn check_silence(&mut self) -> Verdict {
        let before = self.audit.silences;
        let may_be_silent = self.troubles.has_any(&[Loss, Outages, BitErrors]);
        require(before == 0 || may_be_silent, Promise::TrueCounts, || {
            "a live link is silent".into()
        })?;
        while !self.link.is_empty() {
            self.receive()?;
        }
        self.now += 4 * HEARTBEAT;
        self.receive()?;
        require(self.audit.silences > before, Promise::TrueCounts, || {
            "a dead link is not silent".into()
        })
    }

    fn check_replay(&mut self) -> Verdict {
        // A resumed object may have had a session of which the receiver has heard nothing.
        let is_unheard = self.high.restarts > 0 && self.troubles.has(Outages);
        if !self.is_encrypted || !self.ground.disk.is_durable() || self.may_forget() || is_unheard {
            return Ok(());
        }
        self.ground.restart(&mut self.random);
        self.audit.open.clear();
        self.audit.is_replay = true;
        for packets in std::mem::take(&mut self.recording).chunks(5) {
            packets.iter().for_each(|it| self.ground.receiver.handle_input(self.now, 0, it, true));
            self.receive()?;
        }
        Ok(())
    }
}

#[test]
fn a_diode_keeps_its_promises_through_every_trouble() {
    let (mut audits, mut failures) = (Vec::new(), 0);
    for seed in seeds().step_by(SEEDS_A_SCENARIO) {
        match Diode::new(seed, &[]).run() {
            Ok(audit) => audits.push(audit),
            Err(breach) => {
                println!("CLIFFLESS_SEEDS={seed}: {breach}\n{:?}", Diode::new(seed, &[]).troubles);
                failures += 1;
            }
        }
    }
    assert_eq!(failures, 0, "so many seeds break a promise");
    let outcomes: [fn(&Audit) -> bool; 6] = [
        |it| !it.reported.is_empty(),
        |it| it.unnamed > 0,
        |it| it.closed > 0,
        |it| it.reset > 0,
        |it| it.missed > 0,
        |it| it.is_replay && !it.delivered.is_empty(),
    ];
    if seeds().end - seeds().start >= USUAL_SEEDS.end {
        let reached = outcomes.map(|outcome| audits.iter().any(outcome));
        assert_eq!(reached, [true; 6], "the scenarios no longer reach everything");
    }
}

#[test]
fn the_audit_notices_sabotage() {
    for (trouble, promise) in
        [(WrongOutput, Promise::WhatWasSent), (LyingDriver, Promise::NotedWasSent)]
    {
        let mut breaches = USUAL_SEEDS.filter_map(|seed| Diode::new(seed, &[trouble]).run().err());
        assert!(breaches.any(|breach| breach.promise == promise), "{trouble:?}");
    }
}

//! One scenario from start to end: the steps of virtual time, and when troubles strike.

use std::time::Duration;

use cliffless_core::receive::{Delivered, Origin, ReceiveEvent, Sighted};
use cliffless_core::send::{PictureBudget, StreamInput};
use cliffless_protocol::wire::{Header, Id};
use rand::{Rng, SeedableRng};

use crate::Random;
use crate::cargo::Cargo;
use crate::ground::Ground;
use crate::judge::{Breach, Consignment, Judge, Tally, Verdict};
use crate::link::Link;
use crate::modem::Modem;
use crate::scenario::Scenario;
use crate::spacecraft::Spacecraft;
use crate::stream::{Camera, StreamKind};
use crate::troubles::Trouble;

const STEP: Duration = Duration::from_millis(5);
/// The senders are on the air for this many steps, and at least so many more for each item.
const STEPS: usize = 150;
const STEPS_AN_ITEM: usize = 20;
/// The camera runs at the start, and gives a datagram in one step of so many.
const CAMERA_STEPS: usize = 120;
const CAMERA_INTERVAL: usize = 4;
/// A receiver that has not finished this many steps after the input ended never will.
const MOST_STEPS_TO_FINISH: usize = 100_000;
const MOST_REFINEMENTS: usize = 4;
/// One seed in so many sends in passes. It is not drawn, so that other seeds keep their scenarios.
const SEEDS_A_PASS: u64 = 8;
const SEED_OF_PASS: u64 = 3;
/// Likewise, one seed in so many sends its stream under a delay, where that is possible.
const SEEDS_A_DELAY: u64 = 3;
const SEED_OF_DELAY: u64 = 1;
const STREAM_DELAY: Duration = Duration::from_millis(100);

pub struct World {
    scenario: Scenario,
    random: Random,
    now: Duration,
    spacecraft: Vec<Spacecraft>,
    /// The stream has a sender of its own.
    streamer: Option<Spacecraft>,
    link: Link,
    modem: Modem,
    ground: Ground,
    judge: Judge,
    refinements: usize,
    is_finished: bool,
}

impl World {
    pub fn new(seed: u64, extra: &[Trouble]) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let mut scenario = Scenario::draw(extra, &mut random);
        if seed % SEEDS_A_PASS == SEED_OF_PASS {
            scenario = scenario.in_passes();
        }
        let troubles = &scenario.troubles;
        let senders = if troubles.has(Trouble::SecondSender) { 2 } else { 1 };
        let launch = |number| {
            let mut settings = scenario.send_settings();
            // Left to chance, rivals would seldom be at the same compact id at the same time.
            if troubles.has(Trouble::CompactRivals) && !troubles.has(Trouble::SenderCrash) {
                let compact_id = random.random_range(0..6);
                settings.first_id = Some(Id(random.random::<u32>() << 6 | compact_id));
            }
            Spacecraft::new(number, settings, troubles, &mut random)
        };
        let spacecraft = (0..senders).map(launch).collect();
        let streamer = scenario.stream.map(|kind| {
            let mut settings = scenario.send_settings();
            settings.stream = Some(StreamInput::Live);
            settings.scheme = Default::default();
            settings.budget = (kind == StreamKind::Video).then_some(PictureBudget::Packets(8));
            settings.repair = None;
            settings.time = None;
            settings.send_once = false;
            let can_slide = matches!(kind, StreamKind::Datagrams | StreamKind::Transport)
                && scenario.header == Header::Full;
            if can_slide && seed % SEEDS_A_DELAY == SEED_OF_DELAY {
                settings.delay = Some(STREAM_DELAY);
                settings.fill_link = scenario.has_feedback;
            }
            Spacecraft::new(senders, settings, troubles, &mut random)
        });
        let ground = Ground::new(
            scenario.receive_settings(),
            scenario.has_spool,
            troubles.has(Trouble::LateJobs),
            &mut random,
        );
        ground.disk.state().drops_packets = troubles.has(Trouble::ForgetfulSpool);
        ground.disk.state().spoils_output = troubles.has(Trouble::WrongOutput);
        Self {
            judge: Judge::new(&scenario, ground.folder.clone(), scenario.stream.map(Camera::new)),
            link: Link::new(&scenario.troubles, &mut random),
            modem: Modem::new(seed, scenario.has_inner_code),
            scenario,
            random,
            now: Duration::ZERO,
            spacecraft,
            streamer,
            ground,
            refinements: 0,
            is_finished: false,
        }
    }

    pub fn describe(&self) -> String {
        format!("{:?}", self.scenario)
    }

    pub fn run(mut self) -> Result<Tally, Breach> {
        for number in 0..self.scenario.items {
            let cargo = Cargo::draw(number, &self.scenario, &mut self.random);
            let sender = number % self.spacecraft.len();
            self.spacecraft[sender]
                .order(cargo.item.clone(), Consignment { cargo: number, continues: None });
            self.judge.cargo.push(cargo);
        }
        for step in 0..STEPS + STEPS_AN_ITEM * self.scenario.items.min(20) {
            self.strike();
            self.send(step)?;
            self.receive()?;
        }
        self.ground.disk.state().writes_until_crash = None;
        while !self.link.is_empty() {
            self.receive()?;
        }
        self.finish()?;
        self.judge.check_counts(&self.ground.receiver.counts(), &self.scenario)?;
        // A later run, on a disk with room, delivers what this one could not.
        self.ground.disk.state().is_full = false;
        self.ground.restart(&mut self.random);
        self.finish()?;
        self.judge.conclude(&self.scenario)
    }

    /// Lets the troubles of the disks begin and end.
    fn strike(&mut self) {
        let (troubles, random) = (&self.scenario.troubles, &mut self.random);
        for spacecraft in &self.spacecraft {
            troubles.strike(&spacecraft.disk, Trouble::SenderCrash, random);
        }
        if let Some(name) = troubles.strike(&self.ground.disk, Trouble::ReceiverCrash, random) {
            self.judge.saw_damage(&name);
        }
    }

    fn send(&mut self, step: usize) -> Verdict {
        if let (Some(streamer), Some(camera)) = (&mut self.streamer, &mut self.judge.camera)
            && step < CAMERA_STEPS
            && step.is_multiple_of(CAMERA_INTERVAL)
        {
            let is_datagram = self.scenario.stream != Some(StreamKind::Video);
            for datagram in camera.next(&mut self.random) {
                streamer.sender.handle_stream(self.now, &datagram, is_datagram);
            }
        }
        let mut senders = self.spacecraft.iter_mut().chain(&mut self.streamer);
        senders.try_for_each(|sender| {
            sender.step(self.now, &mut self.link, &mut self.judge, &mut self.random)
        })
    }

    /// One step of the receiver.
    fn receive(&mut self) -> Verdict {
        while let Some(packet) = self.link.poll(self.now) {
            let callsign = self.scenario.has_callsigns.then_some(packet.source.sender as u64);
            let origin = Origin { station: 0, callsign };
            for frame in self.modem.frames(&packet) {
                self.ground.receiver.observe_input(self.now, origin, &frame, true, |sighted| {
                    if let Sighted::Intact { packet: placed, .. } = sighted {
                        let source = self.modem.source_of(placed.body).unwrap_or(packet.source);
                        self.judge.twins.saw_placed(self.now, origin, source, placed.id);
                    }
                });
            }
            self.judge.check_memory(&self.ground.receiver.counts(), self.ground.repairs_out)?;
            if !packet.is_damaged {
                self.judge.saw_arrive_intact(packet.bytes);
            }
        }
        self.ground.receiver.handle_timeout(self.now);
        while let Some(event) = self.ground.poll(self.now, &mut self.random) {
            self.judge.check_event(&event)?;
            match event {
                ReceiveEvent::Delivered(delivered) => self.refine(&delivered),
                ReceiveEvent::Feedback(report) => {
                    self.spacecraft
                        .iter_mut()
                        .for_each(|craft| craft.sender.handle_feedback(&report, true));
                }
                ReceiveEvent::Finished(_) => self.is_finished = true,
                _ => {}
            }
        }
        self.judge.check_memory(&self.ground.receiver.counts(), self.ground.repairs_out)?;
        self.judge.check_spool(&self.ground.disk)?;
        if self.ground.disk.state().is_dead {
            self.judge.saw_crash();
            self.ground.restart(&mut self.random);
        }
        self.now += STEP;
        Ok(())
    }

    /// Asks for more of a picture or payload, as an operator would.
    fn refine(&mut self, delivered: &Delivered) {
        if self.scenario.refines
            && self.refinements < MOST_REFINEMENTS
            && let Some(bookmark) = delivered.bookmark
            && let Some(cargo) = self.judge.cargo_of(delivered.id)
            && self.random.random_bool(0.5)
        {
            self.refinements += 1;
            let item = self.judge.cargo[cargo].item.clone().continuing(bookmark);
            let consignment = Consignment { cargo, continues: Some(bookmark) };
            let sender = cargo % self.spacecraft.len();
            self.spacecraft[sender].order(item, consignment);
        }
    }

    fn finish(&mut self) -> Verdict {
        self.is_finished = false;
        self.ground.receiver.finish(self.now);
        for _ in 0..MOST_STEPS_TO_FINISH {
            self.receive()?;
            if self.is_finished {
                return Ok(());
            }
        }
        panic!("the receiver never finishes");
    }
}

//! What waits to be saved.

use cliffless_core::receive::{ReceiveEvent, ReceiveWarning};
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::wire::{Framing, Id};

use crate::support::{Ground, MS, equal_packets, file_packets, payload};

#[test]
fn a_driver_that_never_runs_jobs_is_told_to_wait_and_then_loses_packets_with_a_warning() {
    let mut ground = Ground::new();
    let (mut first_backlogged, mut jobs) = (None, Vec::new());
    let first_dropped = (0..100_000).find(|&id| {
        ground.receiver.handle_input(MS, 0, &file_packets(id, b"x", 100, 0.0)[0], true);
        while let Some(event) = ground.receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => jobs.push(job),
                ReceiveEvent::Warning(ReceiveWarning::Overloaded) => return true,
                ReceiveEvent::Warning(ReceiveWarning::ManyObjects) => assert_eq!(id, 65_536),
                event => panic!("{event:?}"),
            }
        }
        first_backlogged = first_backlogged.or(ground.receiver.is_backlogged().then_some(id));
        false
    });
    assert_eq!((jobs.len(), first_backlogged, first_dropped), (64, Some(1088), Some(65_601)));
    assert_eq!(ground.receiver.counts().unusable, 1);
}

#[test]
fn the_sender_hears_of_a_file_only_once_it_is_saved() {
    let mut ground = Ground::with(|settings| settings.feedback_interval = Some(MS));
    let packets = file_packets(9, b"x", 100, 1.0);
    let (mut jobs, mut finished) = (Vec::new(), Vec::new());
    let mut take_events = |ground: &mut Ground, jobs: &mut Vec<_>| {
        while let Some(event) = ground.receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => jobs.push(job),
                ReceiveEvent::Feedback(report) => {
                    finished.push(
                        Feedback::read(&Framing::FULL.open(&report).unwrap()).unwrap().finished,
                    );
                }
                _ => {}
            }
        }
    };
    for (turn, packet) in (1..).zip(&packets) {
        ground.receiver.handle_input(10 * turn * MS, 0, packet, true);
        take_events(&mut ground, &mut jobs);
    }
    ground.receiver.handle_result(jobs.remove(0).run());
    take_events(&mut ground, &mut jobs);
    assert_eq!(finished, [vec![], vec![], vec![Id(9)]]);
}

#[test]
fn input_after_the_end_is_refused_with_a_warning() {
    let mut ground = Ground::new();
    ground.receiver.finish(MS);
    assert!(matches!(ground.events()[..], [ReceiveEvent::Finished(Ok(()))]));
    let events = ground.feed(MS, &file_packets(1, b"x", 100, 0.0));
    assert!(matches!(events[..], [ReceiveEvent::Warning(ReceiveWarning::InputAfterFinish(100))]));
}

#[test]
fn the_sender_does_not_hear_of_an_object_that_an_eviction_has_only_completed() {
    let mut ground = Ground::with(|settings| {
        settings.feedback_interval = Some(MS);
        settings.memory = 1500;
    });
    let packets = |id| equal_packets(id, &payload(b"x"), Framing::FULL, 100, 1, 2);
    for packet in [&packets(1)[0], &packets(2)[0], &packets(1)[1]] {
        ground.receiver.handle_input(MS, 0, packet, true);
    }
    assert_eq!(ground.receiver.counts().redundant, 1);
    for event in std::iter::from_fn(|| ground.receiver.poll_event()) {
        if let ReceiveEvent::Feedback(report) = event {
            assert_eq!(Feedback::read(&Framing::FULL.open(&report).unwrap()).unwrap().finished, []);
        }
    }
}

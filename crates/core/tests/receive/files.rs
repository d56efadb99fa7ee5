//! Exact files, whose blocks are repaired in jobs.

use std::time::Duration;

use cliffless_core::receive::{Reason, ReceiveEvent, ReceiveJob, ReceiveJobKind, ReceiveWarning};
use rand::Rng;

use crate::support::{Ground, MS, file_packets, random_bytes, rng};

/// The file, or how many packets it lacks.
fn receive<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Result<Vec<u8>, u64> {
    let mut ground = Ground::new();
    let mut events = ground.feed(Duration::ZERO, packets);
    events.extend(ground.flush());
    match &events[..] {
        [ReceiveEvent::Delivered(file)] if file.name.as_deref() == Some("folder/data.bin") => {
            Ok(ground.take(1).unwrap())
        }
        [ReceiveEvent::Incomplete(file)] => Err(file.missing.unwrap()),
        _ => panic!("{events:?}"),
    }
}

#[test]
fn files_of_any_size_cross_a_lossy_link() {
    for (length, size, repair) in
        [(0, 28, 9.0), (1, 1200, 20.0), (5000, 64, 1.0), (400_000, 30, 0.5)]
    {
        let (content, mut rng) = (random_bytes(1, length), rng(2));
        let packets = file_packets(1, &content, size, repair);
        assert_eq!(receive(packets.iter().filter(|_| rng.random_bool(0.7))), Ok(content));
    }
}

#[test]
fn repair_alone_needs_hardly_more_than_the_file() {
    let content = random_bytes(1, 300_000);
    let packets = file_packets(1, &content, 36, 2.0);
    let late = &packets[packets.len() / 2..];
    assert_eq!(receive(&late[..18_754 + 9]), Ok(content));
    assert_eq!(receive(&late[..18_000]), Err(756));
}

#[test]
fn a_file_larger_than_memory_waits_in_the_storage() {
    let content = random_bytes(1, 300_000);
    let mut ground = Ground::with(|settings| settings.memory = 40_000);
    for packet in &file_packets(1, &content, 200, 0.0) {
        ground.feed(Duration::ZERO, [packet]);
        assert!(ground.receiver.counts().held_bytes <= 40_000);
    }
    assert_eq!(ground.take(1), Some(content));
}

/// Gives packets, and keeps the jobs. There must be no other event.
fn hold_jobs(ground: &mut Ground, packets: &[Vec<u8>]) -> Vec<ReceiveJob> {
    packets.iter().for_each(|packet| ground.receiver.handle_input(MS, 0, packet, true));
    let job = |event| match event {
        ReceiveEvent::Work(job) => job,
        event => panic!("{event:?}"),
    };
    std::iter::from_fn(|| ground.receiver.poll_event()).map(job).collect()
}

#[test]
fn the_end_waits_for_blocks_that_come_back_late_and_out_of_order() {
    let content = random_bytes(1, 200_000);
    let mut ground = Ground::new();
    let jobs = hold_jobs(&mut ground, &file_packets(1, &content, 30, 0.2)[100..]);
    assert_eq!(jobs.iter().map(ReceiveJob::kind).collect::<Vec<_>>(), [ReceiveJobKind::Repair; 3]);
    ground.receiver.finish(60_000 * MS);
    assert!(ground.events().is_empty());
    jobs.into_iter().rev().for_each(|job| ground.receiver.handle_result(job.run()));
    let events = ground.events();
    assert!(matches!(events[..], [ReceiveEvent::Delivered(_), ReceiveEvent::Finished(Ok(()))]));
    assert_eq!(ground.take(1), Some(content));
}

#[test]
fn a_file_that_lacks_a_block_is_reported_once_its_jobs_are_back() {
    let packets = file_packets(1, &random_bytes(1, 100_000), 30, 0.2);
    // The two blocks take turns.
    let first_block: Vec<_> = packets.into_iter().step_by(2).skip(50).collect();
    let mut ground = Ground::new();
    let job = hold_jobs(&mut ground, &first_block).pop().unwrap();
    ground.receiver.handle_timeout(60_000 * MS);
    assert!(ground.events().is_empty());
    ground.receiver.handle_result(job.run());
    let [ReceiveEvent::Incomplete(file)] = ground.events()[..] else { panic!("no report") };
    assert_eq!((file.reason, file.missing), (Reason::Quiet, Some(5003)));
}

#[test]
fn the_end_waits_for_the_hashing_of_an_unfinished_file() {
    // Four of its five blocks, which is enough to be worth hashing ahead.
    let mut packets = file_packets(1, &vec![7; 45_000_000], 60_000, 0.0);
    packets.pop();
    let mut ground = Ground::new();
    let job = hold_jobs(&mut ground, &packets).pop().unwrap();
    assert_eq!(job.kind(), ReceiveJobKind::Hash);
    ground.receiver.finish(MS);
    assert!(matches!(ground.events()[..], [ReceiveEvent::Incomplete(_)]));
    ground.receiver.handle_result(job.run());
    use ReceiveEvent::{Finished, Warning};
    let events = ground.events();
    assert!(matches!(events[..], [Warning(ReceiveWarning::UnfinishedFiles(1)), Finished(Ok(()))]));
}

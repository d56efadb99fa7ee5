//! What the spool is asked to do, and what damage in it costs.

use cliffless_core::receive::{ReceiveError, ReceiveEvent, ReceiveWarning};
use cliffless_core::storage::Storage;
use cliffless_protocol::wire::Framing;

use crate::disk::Disk;
use crate::support::{
    Ground, MS, deliveries, equal_packets, file_packets, payload, random_bytes, warnings,
};

/// Flips a bit in what is stored under the name with this ending.
fn damage(disk: &Disk, ending: &str, at: usize) {
    let name = disk.names().into_iter().find(|name| name.ends_with(ending)).unwrap();
    let byte = disk.read(&name).unwrap().unwrap()[at];
    disk.write_at(&name, at as u64, &[byte ^ 1]).unwrap();
}

/// A file's two blocks, each as its packets.
fn two_blocks(content: &[u8]) -> [Vec<Vec<u8>>; 2] {
    let packets = file_packets(1, content, 30, 0.0);
    [0, 1].map(|block| packets.iter().skip(block).step_by(2).cloned().collect())
}

#[test]
fn damage_costs_only_the_block_or_the_packet_that_has_it() {
    let content = random_bytes(1, 100_000);
    let [first, second] = two_blocks(&content);
    for ending in ["blocks", "checks", "1.packets"] {
        let disk = Disk::new(true);
        Ground::on(&disk, |_| {}).feed(MS, first.iter().chain(&second[..10]));
        damage(&disk, ending, 8);

        let mut ground = Ground::on(&disk, |_| {});
        let events = ground.feed(MS, &second[10..]);
        let is_told = |event: &ReceiveEvent| match event {
            ReceiveEvent::Failed { error, .. } => matches!(error, ReceiveError::DamagedBlocks(1)),
            ReceiveEvent::Warning(warning) => {
                matches!(warning, ReceiveWarning::DamagedSpool { .. })
            }
            _ => false,
        };
        assert!(events.iter().any(is_told) && deliveries(&events).is_empty(), "{ending}");
        ground.feed(MS, if ending == "1.packets" { &second[..1] } else { &first });
        assert_eq!(ground.take(1).as_ref(), Some(&content), "{ending}");
    }
}

#[test]
fn a_file_whose_name_is_damaged_goes_by_its_id() {
    let (content, disk) = (random_bytes(1, 100_000), Disk::new(true));
    let [first, second] = two_blocks(&content);
    let mut ground = Ground::on(&disk, |_| {});
    ground.feed(MS, &second);
    // The name comes just before the last 42 bytes, and a symbol has 10.
    damage(&disk, "blocks", 10 * (first.len() + second.len()) - 45);
    let events = ground.feed(MS, &first);
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::DamagedName(_)]));
    assert!(deliveries(&events)[0].name.is_none() && ground.take(1) == Some(content));
}

#[test]
fn a_carousel_of_more_files_than_fit_in_memory_needs_no_spool() {
    let files: Vec<_> = (0..200).map(|id| file_packets(id, &[7; 300], 100, 0.0)).collect();
    let mut ground = Ground::with(|settings| settings.memory = 20_000);
    let turns = (0..files[0].len()).flat_map(|turn| files.iter().map(move |file| &file[turn]));
    let events = ground.feed(MS, turns);
    assert_eq!((deliveries(&events).len(), warnings(&events).len()), (200, 0));
}

#[test]
fn small_unfinished_files_cost_no_writes_and_are_counted_at_the_end() {
    let disk = Disk::new(false);
    let mut ground = Ground::on(&disk, |_| {});
    for id in 0..5000 {
        ground.feed(id * MS, &file_packets(id, &[7; 300], 100, 0.0)[..2]);
    }
    let events = ground.finish();
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::UnfinishedFiles(5000)]));
    assert_eq!(disk.state().writes, 0);
}

#[test]
fn interleaved_objects_past_the_memory_are_seldom_read_back() {
    let sources: Vec<_> = (0..4).map(|seed| random_bytes(seed, 240_000)).collect();
    let send = |(id, source): (u32, &Vec<u8>)| {
        equal_packets(id, &payload(source), Framing::FULL, 1000, 250, 250)
    };
    let sent: Vec<_> = (0..).zip(&sources).map(send).collect();
    let disk = Disk::new(true);
    let mut ground = Ground::on(&disk, |settings| settings.memory = 400_000);
    // Each packet comes twice, and is stored once.
    let turns = (0..500).flat_map(|turn| sent.iter().map(move |packets| &packets[turn / 2]));
    ground.feed(MS, turns);
    ground.finish();
    assert!((0..).zip(sources).all(|(id, source)| ground.take(id) == Some(source)));
    let state = disk.state();
    assert_eq!(state.stored_packets.concat().len(), 1000 * 1000);
    assert!(state.reads < 40, "{} reads", state.reads);
}

//! Several listeners' logs of one flight, with the compact header's short ids.

use std::sync::Arc;

use cliffless_core::receive::Reason;
use cliffless_core::storage::MemoryStorage;
use cliffless_protocol::wire::Id;
use cliffless_protocol::wire::{Framing, Header};
use cliffless_protocol::{Geometry, Level, ObjectTransmitter, Plan};

use crate::named_folder::NamedFolder;
use crate::support::{Ground, MS, deliveries, equal_packets, payload, random_bytes};

const SIZE: usize = 64;

fn start() -> (Arc<NamedFolder>, Ground) {
    let folder = Arc::<NamedFolder>::default();
    let ground = folder.ground(&MemoryStorage::new(), |settings| {
        settings.header = Header::Compact;
        settings.packet_size = SIZE;
        settings.replay = true;
    });
    (folder, ground)
}

#[test]
fn logs_of_a_flight_that_went_round_the_ids_ten_times_merge_in_any_order() {
    let mut sources: Vec<_> = (0..640).map(|seed| random_bytes(seed, 350)).collect();
    let send = |(id, source): (u32, &Vec<u8>)| {
        equal_packets(id, &payload(source), Framing::COMPACT, SIZE, 7, 12)
    };
    let flight: Vec<_> = (0..).zip(&sources).map(send).collect();
    let log = |listener: usize| -> Vec<&Vec<u8>> {
        flight.iter().flat_map(|packets| packets.iter().skip(listener).step_by(3)).collect()
    };
    let reversed = |listener| log(listener).into_iter().rev().collect();
    sources.sort();
    for logs in [[log(0), log(1), log(2)], [log(2), reversed(0), log(1)]] {
        let (folder, mut ground) = start();
        for log in logs {
            ground.feed(MS, log);
            ground.flush();
        }
        let mut contents = folder.contents();
        contents.sort();
        assert!(contents == sources, "{} files", contents.len());
    }
}

#[test]
fn parts_that_prove_to_be_one_after_both_were_written_leave_one_file() {
    let source = random_bytes(1, 450);
    let geometry = Geometry::new(&Framing::COMPACT, SIZE, 12, false).unwrap();
    // The first level shows something, and is too short to prove anything.
    let plan = Plan::new([Level { k: 2, rows: 8 }, Level { k: 9, rows: 50 }], 1);
    let transmitter =
        ObjectTransmitter::new(Id(5), Framing::COMPACT, geometry, plan, &payload(&source));
    let packets = transmitter.unwrap().packets();
    let (folder, mut ground) = start();
    let mut hear = |station, packets: &[Vec<u8>]| {
        packets.iter().for_each(|packet| ground.receiver.handle_input(MS, station, packet, true));
        ground.flush()
    };
    hear(0, &packets[..4]);
    hear(1, &packets[4..8]);
    assert_eq!(folder.names().len(), 2);
    let events = hear(2, &packets[8..]);
    assert_eq!(deliveries(&events)[0].reason, Reason::Merged);
    assert_eq!(folder.names(), ["photo"]);
    assert_eq!(folder.contents(), [source]);
}

use super::{Geometry, Level, ObjectTransmitter, Plan};
use crate::testing::{graded_plan, object, packets_at, random_bytes, receive};
use crate::wire::{Framing, Id};

#[test]
fn an_unrepairable_level_gives_all_before_its_first_lost_piece() {
    let source = random_bytes(1, 1000);
    let geometry = Geometry::new(&Framing::FULL, 14 + 50, 8, false).unwrap();
    let plan = Plan { levels: vec![Level { k: 3, rows: 10 }, Level { k: 7, rows: 40 }] };
    let object = object(&source);
    let packets =
        ObjectTransmitter::new(Id(1), Framing::FULL, geometry, plan, &object).unwrap().packets();
    let got = receive([0, 1, 2, 3, 5, 7].map(|shard| &packets[shard]));
    assert_eq!(got, source[..3 * 10 - 2 + 4 * 40 - object.overhead()]);
}

#[test]
fn shards_or_lt_symbols_alone_give_all_that_was_sent() {
    for (packets, size) in [(20, 100), (600, 64)] {
        let source = random_bytes(1, packets * size);
        let geometry = Geometry::new(&Framing::FULL, size, packets, false).unwrap();
        let plan = graded_plan(geometry);
        let mut transmitter =
            ObjectTransmitter::new(Id(1), Framing::FULL, geometry, plan, &object(&source)).unwrap();
        let sent = &source[..transmitter.source_bytes()];
        assert_eq!(receive(&transmitter.packets()), sent);
        let late = 30_000..30_000 + packets as u64;
        assert_eq!(receive(&packets_at(&mut transmitter, late)), sent);
    }
}

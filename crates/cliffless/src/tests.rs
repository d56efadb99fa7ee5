use std::sync::Arc;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_plan::Budget::Packets;
use cliffless_plan::Protection;
use cliffless_protocol::wire::{Framing, Id};

use super::*;

fn ramp() -> Picture {
    let values: Vec<u16> = (0..64 * 48).map(|at| at * 7 % 4096).collect();
    Picture::new(64, 48, Bands::Grey, Samples::U16(&values)).unwrap().with_max_value(4095).unwrap()
}

#[test]
fn a_sender_and_its_transmissions_can_be_shared_by_threads() {
    let sender = Sender::new(100);
    let mut sent = sender.clone().encode(&ramp(), "", Budget::Packets(9)).unwrap();
    let (budget, id) = (sent.packets().collect::<Vec<_>>(), sent.id());
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(sent.id(), id));
        scope.spawn(|| assert!(sender.encode(&ramp(), "", Budget::Packets(9)).is_ok()));
    });
    let repair = sent.next_repair_packet();
    let again = std::thread::spawn(move || sent.packets().collect::<Vec<_>>()).join().unwrap();
    assert!(budget.len() == 9 && again == budget && !budget.contains(&repair));
}

#[test]
fn a_callers_mistakes_are_errors() {
    for (width, height) in [(3, 2), (0, 0), (usize::MAX, 2)] {
        assert!(Picture::new(width, height, Bands::Grey, Samples::U8(&[0; 4])).is_err());
    }
    let small = Picture::new(2, 2, Bands::Grey, Samples::U8(&[9; 4])).unwrap();
    assert!(ramp().psnr(&small).is_err() && small.with_max_value(7).is_err());
    assert!(Sender::new(64).with_channel("binomial").is_err());
    let budgets = [Budget::Packets(0), Budget::Packets(usize::MAX), Budget::Psnr(f64::NAN)];
    for budget in budgets {
        assert!(Sender::new(64).encode(&ramp(), "", budget).is_err(), "{budget:?}");
    }
    for size in [0, 5, usize::MAX] {
        for budget in [Budget::Packets(9), Budget::Lossless] {
            assert!(Sender::new(size).encode(&ramp(), "", budget).is_err(), "{size}");
        }
    }
}

#[test]
fn repair_alone_gives_a_lossless_picture_to_a_receiver_with_the_key() {
    let picture = ramp().with_metadata([("time".into(), "noon".into())]);
    let sender = Sender::new(200).with_key([7; 32]).with_effort(Effort::Fast);
    let mut sent = sender.encode(&picture, "ramp", Budget::Lossless).unwrap();
    let [mut ours, mut other] = [7, 8].map(|byte| Receiver::new().with_key([byte; 32]));
    let budget: Vec<_> = sent.packets().collect();
    for _ in &budget {
        let packet = sent.next_repair_packet();
        assert!(!budget.contains(&packet));
        ours.push(&packet);
        other.push(&packet);
    }
    let delivery = ours.poll().unwrap();
    assert_eq!((delivery.id(), delivery.name()), (sent.id(), Some("ramp")));
    assert_eq!(delivery.decode().unwrap(), picture);
    assert!(delivery.is_complete() && other.flush().is_empty());
}

#[test]
fn a_mosaic_arrives_as_the_mosaic() {
    assert!(ramp().with_bayer("RGB").is_err());
    let (mosaic, mut receiver) = (ramp().with_bayer("RGGB").unwrap(), Receiver::new());
    let mut sent = Sender::new(200).encode(&mosaic, "raw", Budget::Lossless).unwrap();
    sent.packets().for_each(|packet| receiver.push(&packet));
    assert_eq!(receiver.poll().unwrap().decode().unwrap(), mosaic);
}

#[test]
fn a_few_packets_cannot_claim_a_huge_picture() {
    let (width, height) = (6000, 3000);
    let flat = Picture::new(width, height, Bands::Grey, Samples::U8(&vec![0; width * height]));
    let options = cliffless_codec::Options {
        effort: cliffless_codec::Effort::Fast,
        stop: cliffless_codec::Stop::Bytes(60),
        curve: false,
        ..Default::default()
    };
    let source = cliffless_core::source::Source::picture("", &flat.unwrap().0, &options).unwrap();
    let protection = Protection::new(Framing::FULL, 100);
    let mut clean = |packets, groups| Channel::clean().arrivals(packets, groups, 100);
    let planned = protection.plan(&source.object(), &source.curve, Packets(1), &mut clean).unwrap();
    let sent = source.transmit(Id(1), &Framing::FULL, &planned);
    let mut receiver = Receiver::new();
    receiver.push(&sent.unwrap().packets()[0]);
    let refusal = receiver.flush()[0].decode().unwrap_err().to_string();
    assert!(refusal.contains("18000000 samples, past the limit"), "{refusal}");
}

#[test]
fn a_receiver_keeps_the_limit_that_it_is_given() {
    let mut sent = Sender::new(100).encode(&ramp(), "", Budget::Packets(9)).unwrap();
    for (limit, decodes) in [(64 * 48, true), (64 * 48 - 1, false)] {
        let mut receiver = Receiver::new().with_max_samples(limit);
        sent.packets().for_each(|packet| receiver.push(&packet));
        assert_eq!(receiver.flush()[0].decode().is_ok(), decodes);
    }
}

#[test]
fn every_type_can_be_used_from_other_threads() {
    fn is_shared<T: Send + Sync>() {}
    fn can_move<T: Send + 'static>() {}
    fn survives_a_panic<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_shared::<(Sender, Transmission, Receiver, Delivery, Picture, Error)>();
    survives_a_panic::<(Delivery, Picture)>();
    can_move::<(send::Sender, send::SendJob, send::SendJobResult, send::SendEvent)>();
    can_move::<(receive::Receiver, receive::ReceiveJobResult, receive::ReceiveEvent)>();
}

#[test]
fn the_short_way_passes_over_files_and_streams() {
    let mut settings = send::SendSettings::default();
    settings.stream = Some(send::StreamInput::Live);
    let mut sender =
        send::Sender::new(settings, 1, Arc::new(storage::MemoryStorage::new())).unwrap();
    sender.submit(send::Item::file("notes", "text"));
    sender.submit(send::Item::picture("ramp", ramp()));
    sender.handle_stream(Duration::ZERO, b"telemetry", true);
    sender.finish(Duration::ZERO);
    let mut receiver = Receiver::new();
    while !sender.is_done() {
        if let Some(batch) = sender.poll_transmit(Duration::ZERO) {
            batch.packets().for_each(|packet| receiver.push(packet));
            sender.handle_sent(batch.len());
        }
        if let Some(send::SendEvent::Work(job)) = sender.poll_event() {
            sender.handle_result(job.run());
        }
    }
    let deliveries = receiver.flush();
    assert_eq!(deliveries.iter().map(Delivery::name).collect::<Vec<_>>(), [Some("ramp")]);
}

#[test]
fn deliveries_that_are_never_taken_are_counted_as_dropped() {
    let mut sent = Sender::new(2000).encode(&ramp(), "", Budget::Packets(1)).unwrap();
    let (packet, mut receiver) = (sent.packets().next().unwrap(), Receiver::new());
    let packet = Framing::FULL.open(&packet).unwrap();
    for id in 0..4100 {
        let mut copy = Vec::new();
        Framing::FULL.seal(packet.kind, Id(id), &[packet.body], &mut copy);
        receiver.push(&copy);
    }
    assert_eq!((receiver.dropped(), receiver.flush().len()), (4, 4096));
}

//! Items that share a length of time, once or pass after pass.

use cliffless_protocol::wire::{Header, Kind};

use super::*;
use crate::receive::{Delivered, Inbox, ReceiveEvent, ReceiveSettings, Receiver, Status};

/// A pass of so many packets, one a second.
pub(super) fn pass_of(packets: u64) -> SendSettings {
    let time = Some(Duration::from_secs(packets));
    SendSettings { time, rate: Some(800.0), budget: None, ..settings() }
}

/// Pictures that differ, and of which each has more to send than a few passes hold.
pub(super) fn camera(count: usize) -> Vec<Item> {
    let picture = |number: usize| {
        let grain = noise((number + 1) * 128 * 128).into_iter().skip(number * 128 * 128);
        let sample =
            |(at, grain): (usize, u8)| (at % 128 + at / 128 * number % 90) as u8 + grain / 8;
        let samples = Samples::U8(grain.enumerate().map(sample).collect());
        Item::picture(format!("view{number}"), Raster::new(128, 128, Bands::Grey, samples))
    };
    (0..count).map(picture).collect()
}

/// The last delivery of each object, in the order of their names.
pub(super) fn hear<'a>(
    header: Header,
    packets: impl IntoIterator<Item = &'a Vec<u8>>,
) -> Vec<Delivered> {
    let settings = ReceiveSettings { header, packet_size: 100, ..ReceiveSettings::default() };
    let (storage, inbox) = (Arc::new(MemoryStorage::new()), Arc::new(<Inbox>::new()));
    let mut receiver = Receiver::new(settings, 0, storage, inbox).unwrap();
    packets.into_iter().for_each(|packet| receiver.handle_input(START, 0, packet, true));
    receiver.finish(START);
    let mut delivered: Vec<Delivered> = Vec::new();
    while let Some(event) = receiver.poll_event() {
        match event {
            ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
            ReceiveEvent::Delivered(latest) => {
                delivered.retain(|earlier| earlier.id != latest.id);
                delivered.push(latest);
            }
            _ => {}
        }
    }
    delivered.sort_by(|a, b| a.name.cmp(&b.name));
    delivered
}

fn total_bytes(delivered: &[Delivered]) -> u64 {
    delivered.iter().map(|picture| picture.bytes).sum()
}

/// The folder is what a release stored after a first pass, with that pass's packets. Never remake it.
#[test]
fn a_released_state_of_a_picture_and_a_small_file_goes_on() {
    let items = camera(1).into_iter().chain([notes()]);
    let storage = first_release::fixture("first_pass");
    let first = storage.read("sent.packets").unwrap().unwrap();
    let first: Vec<Vec<u8>> = first.chunks(100).map(Vec::from).collect();
    let second = TestDriver::with_storage(pass_of(200), 2, &storage).send_all(items);
    assert!(second.warnings().is_empty(), "{:?}", second.warnings());
    let before = hear(Header::Full, &first);
    let after = hear(Header::Full, first.iter().chain(&second.packets));
    let [file, picture] = &after[..] else { panic!("{after:?}") };
    assert!(file.status == Status::Exact && first.iter().any(|packet| id_of(packet) == file.id));
    assert!(picture.id == before[0].id && picture.bytes > before[0].bytes);
}

#[test]
fn any_quarter_of_a_pass_shows_every_picture_by_its_name() {
    for (header, count) in [(Header::Full, 5), (Header::Compact, 70)] {
        let settings = SendSettings { header, ..pass_of(40 * count as u64) };
        let sent = TestDriver::new(settings).send_all(camera(count)).packets;
        assert_eq!(sent.len(), 40 * count);
        assert!(sent.iter().all(|packet| packet.len() == 100));
        for quarter in sent.chunks(10 * count) {
            let names: HashSet<_> =
                hear(header, quarter).into_iter().flat_map(|it| it.name).collect();
            assert_eq!(names, (0..count).map(|number| format!("view{number}")).collect());
        }
    }
}

#[test]
fn the_time_counts_the_modem_the_callsign_and_the_duty_cycle() {
    let frame_time = Duration::from_millis(840);
    let settings = SendSettings { frame_time, link_overhead: 16, duty_cycle: 0.5, ..pass_of(400) };
    assert_eq!(TestDriver::new(settings).send_all(camera(2)).packets.len(), 100);
}

#[test]
fn a_budget_is_each_pictures_ceiling() {
    let settings = SendSettings { budget: Some(PictureBudget::Packets(20)), ..pass_of(500) };
    let driver = TestDriver::new(settings).send_all(camera(3));
    assert_eq!(driver.sents().iter().map(|sent| sent.packets).collect::<Vec<_>>(), [20; 3]);
    assert!((61..70).contains(&driver.packets.len()));
}

#[test]
fn a_pass_with_far_more_room_than_its_pictures_need_ends_early() {
    let settings = SendSettings { effort: None, rate: Some(1e9), ..pass_of(360_000) };
    let driver = TestDriver::new(settings).send_all(camera(2));
    assert!(driver.sendings().iter().all(|it| it.details.effort == Some("normal")));
    assert!(driver.packets.len() < 2000, "{}", driver.packets.len());
    let statuses: Vec<_> = hear(Header::Full, &driver.packets).iter().map(|it| it.status).collect();
    assert_eq!(statuses, [Status::Complete; 2]);
}

#[test]
fn files_go_whole_beside_the_pictures_or_wait_for_a_later_pass() {
    let items = || camera(2).into_iter().chain([notes(), Item::file("large", noise(9000))]);
    let lone = TestDriver::new(pass_of(200)).send_all(items());
    assert!(matches!(lone.errors()[..], [ItemError::NoRoomInPass]));
    let statuses: Vec<_> = hear(Header::Full, &lone.packets).iter().map(|it| it.status).collect();
    assert_eq!(statuses, [Status::Exact, Status::Complete, Status::Complete]);

    let storage = MemoryStorage::durable();
    let pass = |seed| TestDriver::with_storage(pass_of(200), seed, &storage).send_all(items());
    let passes = [1, 2, 3].map(pass);
    assert!(matches!(passes[0].warnings()[..], [SendWarning::LeftForLaterPass(1), ..]));
    let heard = hear(Header::Full, passes.iter().flat_map(|pass| &pass.packets));
    assert_eq!((heard[0].name.as_deref(), heard[0].status), (Some("large"), Status::Exact));
}

#[test]
fn pictures_that_a_pass_has_no_room_for_come_first_in_the_next() {
    let storage = MemoryStorage::durable();
    let pass = |seed| TestDriver::with_storage(pass_of(40), seed, &storage).send_all(camera(9));
    let passes = [1, 2].map(pass);
    assert!(matches!(passes[0].warnings()[..], [SendWarning::LeftForLaterPass(4), ..]));
    assert_eq!(hear(Header::Full, passes.iter().flat_map(|pass| &pass.packets)).len(), 9);
}

#[test]
fn with_no_uplink_every_pass_improves_the_pictures_whatever_became_of_the_first() {
    let storage = MemoryStorage::durable();
    let pass = |seed| TestDriver::with_storage(pass_of(120), seed, &storage).send_all(camera(3));
    let passes = [1, 2, 3].map(|seed| pass(seed).packets);
    let of_objects =
        |packet: &&Vec<u8>| Framing::FULL.open(packet).unwrap().kind != Kind::Catalogue;
    assert!(are_distinct(&passes.iter().flatten().filter(of_objects).cloned().collect::<Vec<_>>()));
    for first in [120, 48, 0] {
        let after = |later: usize| {
            let heard = hear(
                Header::Full,
                passes[0][..first].iter().chain(passes[1..=later].iter().flatten()),
            );
            assert_eq!(heard.len(), 3);
            total_bytes(&heard)
        };
        let before = total_bytes(&hear(Header::Full, &passes[0][..first]));
        assert!(before < after(1) && after(1) < after(2), "{before} {} {}", after(1), after(2));
        assert!(first < 120 || after(2) > 2 * before);
    }
}

#[test]
fn a_pass_that_is_stopped_is_taken_up_with_no_packet_twice() {
    let storage = MemoryStorage::durable();
    let mut first = TestDriver::with_storage(pass_of(120), 1, &storage);
    camera(3).into_iter().for_each(|item| _ = first.sender.submit(item));
    first.sender.finish(START);
    first.send(30);
    first.sender.stop(START);
    first.settle();
    assert!(first.sender.is_done() && first.sents().is_empty());
    let second = TestDriver::with_storage(pass_of(120), 2, &storage).send_all(camera(3));
    assert!(first.packets.iter().all(|packet| !second.packets.contains(packet)));
    let heard = hear(Header::Full, first.packets.iter().chain(&second.packets));
    assert!(heard.len() == 3 && heard.iter().all(|it| it.status == Status::Complete), "{heard:?}");
}

#[test]
fn a_watcher_keeps_a_picture_until_it_has_had_its_budget_and_then_forgets_it() {
    let storage = MemoryStorage::durable();
    let budget = Some(PictureBudget::Packets(50));
    let settings = SendSettings { budget, send_once: true, ..pass_of(40) };
    let driver = TestDriver::with_storage(settings, 1, &storage).send_all(camera(2));
    assert_eq!(driver.sents().iter().map(|sent| sent.packets).sum::<u64>(), 100);
    assert!(camera(2).iter().all(|item| driver.sender.was_sent(item).unwrap()));
    assert_eq!(storage.list("").unwrap().len(), 1, "only the ledger is left");
    assert_eq!(hear(Header::Full, &driver.packets).len(), 2);
}

#[test]
fn passes_make_a_lossless_picture_exact() {
    let storage = MemoryStorage::durable();
    let expect = "clean".parse().unwrap();
    let settings = SendSettings { budget: Some(PictureBudget::Lossless), expect, ..pass_of(40) };
    let pass =
        |seed| TestDriver::with_storage(settings.clone(), seed, &storage).send_all([photo()]);
    let passes: Vec<_> = (1..=4).map(|seed| pass(seed).packets).collect();
    assert_eq!(hear(Header::Full, &passes[0])[0].status, Status::Complete);
    assert_eq!(hear(Header::Full, passes.iter().flatten())[0].status, Status::Exact);
}

#[test]
fn settings_that_make_no_pass_are_refused() {
    let refusal = |settings| Sender::new(settings, 1, Arc::new(MemoryStorage::new())).unwrap_err();
    let repair = Some(Repair::Forever);
    assert!(matches!(refusal(pass_of(1)), SendSettingsError::PassTooShort(1)));
    assert!(matches!(
        refusal(SendSettings { rate: None, ..pass_of(9) }),
        SendSettingsError::PassWithoutRate
    ));
    assert!(matches!(
        refusal(SendSettings { repair, ..pass_of(9) }),
        SendSettingsError::NotForPass(_)
    ));
}

#[test]
fn a_slow_pass_is_shown_as_it_goes_without_a_decoding_for_every_packet() {
    let settings = SendSettings { expect: "uniform:max=90%".parse().unwrap(), ..pass_of(600) };
    let sent = TestDriver::new(settings).send_all(camera(6)).packets;
    let (storage, inbox) = (Arc::new(MemoryStorage::new()), Arc::new(<Inbox>::new()));
    let mut receiver = Receiver::new(ReceiveSettings::default(), 0, storage, inbox).unwrap();
    let mut deliveries = Vec::new();
    // Each picture's packets are further apart than the quiet second. The pass ends early.
    for step in 0..254 {
        let now = step as u32 * Duration::from_millis(400);
        receiver.handle_timeout(now);
        sent[..250].get(step).inspect(|packet| receiver.handle_input(now, 0, packet, true));
        while let Some(event) = receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
                ReceiveEvent::Delivered(picture) => deliveries.push(picture),
                _ => {}
            }
        }
    }
    assert!((24..90).contains(&deliveries.len()), "{}", deliveries.len());
    for best in hear(Header::Full, &sent[..250]) {
        assert!(deliveries.iter().any(|it| (it.id, it.bytes) == (best.id, best.bytes)));
    }
}

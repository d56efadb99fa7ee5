//! Items in turn, carousels, feedback, and jobs that come back late.

use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::loss::Loss;
use cliffless_protocol::refine::Bookmark;

use super::*;

fn report(received: u64, lost: u64, finished: &[Id]) -> Vec<u8> {
    let loss = Loss { received, lost, bursts: lost };
    Feedback { loss, finished: finished.into() }.seal(&Framing::FULL)
}

#[test]
fn a_sender_and_its_jobs_can_go_to_other_threads() {
    let mut bench = TestDriver::new(settings());
    bench.sender.submit(notes());
    let job = bench.take_jobs().remove(0);
    let result = std::thread::spawn(move || job.run()).join().unwrap();
    bench.sender.handle_result(result);
    assert_eq!(std::thread::spawn(move || bench.send_all([]).sents().len()).join().unwrap(), 1);
}

#[test]
fn items_go_in_order_and_one_failure_stops_no_other() {
    let payload = || Item::payload("own", noise(900), [(0, 1000.0), (900, 10.0)], 255.0);
    let bookmark = Bookmark::after(Id(7), &noise(300));
    let items =
        [photo(), notes().continuing(bookmark), notes(), payload(), payload().continuing(bookmark)];
    let bench = TestDriver::new(settings()).send_all(items);
    let kinds: Vec<_> = bench.sendings().iter().map(|it| (it.item.number, it.kind)).collect();
    use SendKind::*;
    assert_eq!(kinds, [(0, Picture), (2, File), (3, Payload), (4, Continuation)]);
    assert!(matches!(bench.errors()[..], [ItemError::FileWithBookmark]));
    let mut of_items = bench.events.iter().filter(|event| !matches!(event, SendEvent::Notice(_)));
    assert!(matches!(of_items.nth(2), Some(SendEvent::Failed(_))), "it keeps its place");

    let on_air = bench.packets.chunk_by(|a, b| id_of(a) == id_of(b));
    let on_air: Vec<_> = on_air.map(|run| (id_of(&run[0]), run.len() as u64)).collect();
    assert_eq!(on_air, bench.sendings().iter().map(|it| (it.id, it.packets)).collect::<Vec<_>>());
    assert_eq!(on_air, bench.sents().iter().map(|it| (it.id, it.packets)).collect::<Vec<_>>());
    assert!(bench.packets.iter().all(|packet| packet.len() == 100));
}

#[test]
fn the_seed_alone_decides_the_packets() {
    let packets = |seed, most_in_batch| {
        let settings = SendSettings { most_in_batch, ..settings() };
        let bench = TestDriver::with_storage(settings, seed, &MemoryStorage::new());
        bench.send_all([photo(), notes()]).packets
    };
    assert_eq!(packets(1, Some(1)), packets(1, None));
    assert_ne!(id_of(&packets(1, None)[0]), id_of(&packets(2, None)[0]));
}

#[test]
fn an_item_is_sent_only_when_its_packets_have_left_and_the_next_is_coded_meanwhile() {
    let mut bench = TestDriver::new(SendSettings { most_in_batch: None, ..settings() });
    for _ in 0..5 {
        bench.sender.submit(photo());
    }
    let mut jobs_run = 0;
    while let Some(job) = bench.take_jobs().pop() {
        bench.sender.handle_result(job.run());
        jobs_run += 1;
    }
    assert!(jobs_run == 3 && !bench.sender.wants_input());
    assert_eq!(bench.sender.poll_transmit(START).unwrap().len(), 20);
    bench.sender.handle_sent(19);
    bench.settle();
    assert!(bench.sents().is_empty() && bench.sender.poll_transmit(START).is_none());
    bench.sender.handle_sent(1000);
    bench.settle();
    assert_eq!((bench.sents()[0].packets, bench.sendings().len()), (20, 2));
}

#[test]
fn a_job_that_never_comes_back_does_not_hold_up_a_stop_or_confuse_another_sender() {
    let [mut first, mut second] = [(); 2].map(|()| TestDriver::new(settings()));
    first.sender.submit(photo());
    first.sender.finish(START);
    let job = first.take_jobs().remove(0);
    assert!(!first.sender.is_done() && first.sender.poll_timeout().is_none());
    first.sender.stop(START);
    assert!(first.sender.is_done());
    second.sender.handle_result(job.run());
    assert!(second.send_all([]).packets.is_empty());
}

#[test]
fn a_carousel_takes_turns_until_each_item_is_confirmed() {
    let mut bench = TestDriver::new(SendSettings { repair: Some(Repair::Forever), ..settings() });
    bench.sender.submit(photo());
    bench.sender.submit(notes());
    bench.sender.finish(START);
    bench.send(200);
    let [photo, notes] = [0, 1].map(|number| bench.sendings()[number].id);
    assert!(bench.packets.chunk_by(|a, b| id_of(a) == id_of(b)).count() > 6);
    assert!(are_distinct(&bench.packets) && bench.sents().len() == 2);

    bench.sender.handle_feedback(&report(200, 0, &[photo]), true);
    bench.send(100);
    assert!(bench.packets[200..].iter().all(|packet| id_of(packet) == notes));
    assert!(!bench.sender.is_done());
    bench.sender.handle_feedback(&report(100, 0, &[notes]), true);
    bench.send(1);
    assert!(bench.sender.is_done() && bench.packets.len() == 300);
    assert_eq!(bench.sents().iter().filter(|sent| sent.confirmed).count(), 2);
}

#[test]
fn reported_loss_decides_a_files_repair_and_an_unsigned_report_is_refused() {
    let packets_after = |lost, key| {
        let mut bench = TestDriver::new(SendSettings { key, ..settings() });
        bench.sender.handle_feedback(&report(1000 - lost, lost, &[]), true);
        let bench = bench.send_all([notes()]);
        (bench.packets.len(), bench.warnings().len())
    };
    assert!(packets_after(500, None).0 > 2 * packets_after(0, None).0);
    let key = || Some([7; 32].into());
    assert_eq!(packets_after(500, key()), (packets_after(0, key()).0, 1));
}

#[test]
fn impossible_settings_are_errors() {
    let error = |settings| Sender::new(settings, 1, Arc::new(MemoryStorage::new())).unwrap_err();
    let independent = SendSettings { scheme: Scheme::Independent, ..settings() };
    let auto = SendSettings { inner: Some("auto".parse().unwrap()), ..settings() };
    use SendSettingsError::*;
    assert!(matches!(error(SendSettings { packet_size: 1, ..settings() }), Packets(_)));
    assert!(matches!(error(SendSettings { doubt: f64::NAN, ..settings() }), OutOfRange("doubt")));
    assert!(matches!(error(auto.clone()), AutoInnerWithoutNoise));
    let stream = Some(StreamInput::Live);
    assert!(matches!(error(SendSettings { stream, ..auto }), AutoInnerForStream));
    assert!(matches!(error(SendSettings { stream, window: START, ..settings() }), Stream(_)));
    for packet_size in [0, 1 << 20] {
        let impossible = SendSettings { packet_size, ..independent.clone() };
        assert!(matches!(error(impossible), OutOfRange("packet_size")));
    }
    let lossless = SendSettings { budget: Some(PictureBudget::Lossless), ..independent };
    assert!(matches!(error(lossless), NotForIndependent("--lossless")));
}

#[test]
fn a_name_that_is_left_out_for_its_length_is_warned_of() {
    let item = Item::payload("a/".repeat(600), noise(900), [(0, 99.0), (900, 1.0)], 255.0);
    let bench = TestDriver::new(settings()).send_all([item]);
    assert!(matches!(bench.warnings()[..], [SendWarning::LongName(_)]) && bench.sents().len() == 1);
}

//! Datagrams and Y4M frames, and when their packets are due.

use super::*;

const HEADER: &[u8] = b"YUV4MPEG2 W32 H32 F10:1 Cmono\n";

fn streaming(input: StreamInput) -> TestDriver {
    let budget = Some(PictureBudget::Packets(4));
    TestDriver::new(SendSettings { stream: Some(input), budget, ..settings() })
}

fn video(frames: usize) -> Vec<u8> {
    [HEADER, &[b"FRAME\n", &noise(32 * 32)[..]].concat().repeat(frames)].concat()
}

fn outcome(bench: &TestDriver) -> &Result<StreamSummary, StreamInputError> {
    let ends =
        bench.picked(|event| if let SendEvent::StreamEnded(it) = event { Some(it) } else { None });
    assert_eq!(ends.len(), 1);
    ends[0]
}

#[test]
fn a_live_window_closes_on_time_and_the_last_one_at_a_stop() {
    let (mut bench, at) = (streaming(StreamInput::Live), Duration::from_millis);
    bench.sender.handle_stream(at(1000), b"first", true);
    assert!(bench.sender.poll_transmit(at(1000)).is_none());
    assert_eq!(bench.sender.poll_timeout(), Some(at(1040)));
    bench.sender.handle_timeout(at(1045));
    assert_eq!(bench.sender.poll_transmit(at(1045)).unwrap().due(), at(1040));
    assert_eq!(bench.sender.poll_timeout(), None);

    bench.sender.handle_stream(at(2000), b"second", true);
    bench.sender.stop(at(2001));
    bench.sender.handle_stream(at(2002), b"late", true);
    bench.settle();
    assert!(!bench.sender.is_done());
    assert_eq!(bench.sender.poll_transmit(at(2002)).unwrap().due(), at(2000));
    assert!(bench.sender.is_done());
    assert!(matches!(bench.warnings().last(), Some(SendWarning::NoStream(4))));
    assert_eq!(outcome(&bench).as_ref().unwrap().transport.as_ref().unwrap().datagrams, 2);
}

#[test]
fn no_more_input_is_wanted_while_packets_wait() {
    let at = Duration::from_millis;
    let mut datagrams = streaming(StreamInput::Live);
    datagrams.sender.handle_stream(at(0), b"first", true);
    datagrams.sender.handle_timeout(at(50));
    let mut frames = streaming(StreamInput::Recording);
    frames.sender.handle_stream(at(0), &video(1), false);
    frames.settle();
    for mut bench in [datagrams, frames] {
        assert!(!bench.sender.wants_input());
        assert!(bench.sender.poll_transmit(at(50)).is_some());
        assert!(bench.sender.wants_input());
    }
}

#[test]
fn a_recordings_frames_are_due_by_its_own_clock_however_it_is_cut() {
    let (mut bench, start) = (streaming(StreamInput::Recording), Duration::from_secs(5));
    for piece in [&video(3)[..], b"FRAME\nabc"].concat().chunks(7) {
        bench.sender.handle_stream(start, piece, false);
    }
    assert!(!bench.sender.wants_input());
    bench.sender.finish(start);
    bench.settle();
    for frame in 0..3 {
        let batch = bench.sender.poll_transmit(start).unwrap();
        assert_eq!((batch.len(), batch.due()), (4, start + Duration::from_millis(100 * frame)));
    }
    assert!(bench.sender.is_done());
    assert!(matches!(bench.warnings()[..], [SendWarning::UnfinishedFrame]));
    assert_eq!(outcome(&bench).as_ref().unwrap().frames, Some(3));
}

#[test]
fn a_frame_that_is_coded_after_a_stop_is_not_sent() {
    let mut bench = streaming(StreamInput::Pipe);
    bench.sender.handle_stream(START, &video(2), false);
    let job = bench.take_jobs().remove(0);
    bench.sender.stop(START);
    bench.sender.handle_result(job.run());
    bench.send(1);
    assert!(bench.sender.is_done() && bench.packets.is_empty());
    assert_eq!(outcome(&bench).as_ref().unwrap().frames, Some(0));
}

#[test]
fn a_file_of_another_format_is_an_error() {
    let mut bench = streaming(StreamInput::Recording);
    bench.sender.handle_stream(START, &[b'x'; 5000], false);
    let bench = bench.send_all([]);
    assert!(matches!(outcome(&bench), Err(StreamInputError::UnknownFormat)));
}

#[test]
fn every_byte_that_is_left_out_of_a_transport_stream_is_warned_of() {
    let cells = [&[0x47, 1, 0, 0x10][..], &[0; 184]].concat().repeat(20);
    let mut bench = streaming(StreamInput::Recording);
    for piece in [&cells[100..], &cells[..30], &cells[..], &cells[..50]] {
        bench.sender.handle_stream(START, piece, false);
    }
    let bench = bench.send_all([]);
    let dropped = bench.warnings().into_iter().filter_map(|warning| match warning {
        SendWarning::BrokenStream(bytes) => Some(*bytes),
        _ => None,
    });
    assert_eq!(dropped.collect::<Vec<_>>(), [88, 30, 50]);
    assert_eq!(outcome(&bench).as_ref().unwrap().transport.as_ref().unwrap().bytes, 39 * 188);
}

#[test]
fn only_the_first_datagram_of_rtp_waits_long_to_be_told_from_a_bare_stream() {
    let (mut bench, at) = (streaming(StreamInput::Live), Duration::from_millis);
    let rtp = [vec![0x80; 12], [&[0x47, 1, 0, 0x10][..], &[0; 184]].concat().repeat(7)].concat();
    bench.sender.handle_stream(at(0), &rtp, true);
    assert_eq!(bench.sender.poll_timeout(), Some(at(40)));
    bench.sender.handle_stream(at(10), &rtp, true);
    assert_eq!(bench.sender.poll_timeout(), Some(at(12)));
}

#[test]
fn a_streams_first_packets_leave_after_one_window_and_have_parity() {
    let at = Duration::from_millis;
    let cell = [&[0x47, 1, 0, 0x10][..], &[0; 184]].concat();
    // Too few packets to prove a transport stream, and then enough, but late in the window.
    for later in [None, Some(cell.repeat(7))] {
        let stream = Some(StreamInput::Live);
        let mut bench = TestDriver::new(SendSettings { stream, ..SendSettings::default() });
        bench.sender.handle_stream(at(0), &cell.repeat(3), true);
        later.inspect(|cells| bench.sender.handle_stream(at(30), cells, true));
        bench.sender.handle_timeout(at(40));
        assert_eq!(bench.sender.poll_transmit(at(40)).unwrap().due(), at(40));
        let bench = bench.send_all([]);
        let totals = outcome(&bench).as_ref().unwrap().transport.as_ref().unwrap();
        assert!(totals.parity_packets.iter().sum::<u64>() >= 2);
    }
}

/// Gives a pipe's frames at these milliseconds, to a link that they nearly fill. It returns how long
/// after its own time each frame that is sent begins on that link, and the frames left out.
fn lateness_of_frames(times: impl Iterator<Item = u64>) -> (Vec<Duration>, u64) {
    let rate = 80_000.0;
    let (stream, link_is_live) = (Some(StreamInput::Pipe), true);
    let video = SendSettings { stream, link_is_live, rate: Some(rate), budget: None, ..settings() };
    let mut bench = TestDriver::new(video);
    bench.sender.handle_stream(START, HEADER, false);
    let (mut free_at, mut lateness) = (START, Vec::new());
    for (number, now) in (0..).zip(times.map(Duration::from_millis)) {
        bench.sender.handle_stream(now, &self::video(1)[HEADER.len()..], false);
        bench.settle();
        let Some(batch) = bench.sender.poll_transmit(now) else { continue };
        free_at = free_at.max(batch.due());
        lateness.push(free_at.saturating_sub(number * Duration::from_millis(100)));
        let bytes: usize = batch.packets().map(<[u8]>::len).sum();
        free_at += Duration::from_secs_f64(8.0 * bytes as f64 / rate);
    }
    let skipped = bench.warnings().into_iter().map(|warning| match warning {
        SendWarning::FramesSkipped(frames) => *frames,
        other => panic!("{other}"),
    });
    (lateness, skipped.max().unwrap_or(0))
}

#[test]
fn the_delay_of_live_video_falls_at_once_after_a_stall() {
    let stalled = |frame: u64| if (10..30).contains(&frame) { 3000 } else { 100 * frame };
    let (lateness, skipped) = lateness_of_frames((0..60).map(stalled));
    assert_eq!(lateness.len() as u64 + skipped, 60);
    assert!((15..=21).contains(&skipped), "{skipped}");
    assert!(lateness[12..].iter().all(|late| late.as_millis() <= 200), "{lateness:?}");
}

#[test]
fn no_frame_is_left_out_after_a_pause_or_from_a_pipe_that_is_ahead() {
    let paused = |frame: u64| 100 * frame + if frame < 10 { 0 } else { 2000 };
    assert_eq!(lateness_of_frames((0..60).map(paused)).0.len(), 60);
    assert_eq!(lateness_of_frames((0..60).map(|_| 0)).0.len(), 60);
}

#[test]
fn a_streams_packets_go_first_and_do_not_count_as_an_items() {
    let mut bench = streaming(StreamInput::Live);
    bench.sender.submit(photo());
    bench.send(3);
    bench.sender.handle_stream(START, &video(1), false);
    bench.send(1);
    assert!(bench.packets.len() == 7 && bench.sents().is_empty());
    let bench = bench.send_all([]);
    assert_eq!((bench.sents()[0].packets, id_of(&bench.packets[7])), (4, bench.sents()[0].id));
    assert_ne!(id_of(&bench.packets[3]), bench.sents()[0].id);
}

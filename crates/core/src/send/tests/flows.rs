//! Streams under a delay: their inputs, the items beside them, and what changes their parity.

use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::loss::Loss;
use cliffless_protocol::wire::Kind;

use super::*;

const MS: Duration = Duration::from_millis(1);
const RATE: f64 = 2e6;

fn delayed() -> SendSettings {
    SendSettings {
        stream: Some(StreamInput::Live),
        delay: Some(100 * MS),
        ..SendSettings::default()
    }
}

/// A sender, and its time.
struct Timed {
    bench: TestDriver,
    now: Duration,
}

impl Timed {
    fn new(settings: SendSettings) -> Self {
        Self { bench: TestDriver::new(settings), now: START }
    }

    fn run_until(&mut self, end: Duration) {
        loop {
            self.bench.settle();
            if let Some(batch) = self.bench.sender.poll_transmit(self.now) {
                self.bench.packets.extend(batch.packets().map(Vec::from));
                self.bench.sender.handle_sent(batch.len());
                continue;
            }
            let Some(next) = self.bench.sender.poll_timeout().filter(|&next| next < end) else {
                break;
            };
            self.now = self.now.max(next);
        }
        self.now = end;
    }

    /// Gives it 1 Mbit/s for so many seconds, and returns the bits a second on the link.
    fn stream_for(&mut self, seconds: u32) -> f64 {
        self.bench.packets.clear();
        for _ in 0..25 * seconds {
            (0..5).for_each(|_| self.bench.sender.handle_stream(self.now, &[7; 1000], true));
            self.run_until(self.now + 40 * MS);
        }
        8.0 * self.bench.packets.iter().map(Vec::len).sum::<usize>() as f64 / f64::from(seconds)
    }

    fn report(&mut self, lost: u64) {
        let loss = Loss { received: 1000 - lost, lost, bursts: lost };
        let report = Feedback { loss, finished: Vec::new() }.seal(&Framing::FULL);
        self.bench.sender.handle_feedback(&report, true);
    }

    fn advised_rates(&self) -> Vec<f64> {
        self.bench.picked(|event| match event {
            SendEvent::BitRate { bits_per_second } => Some(*bits_per_second),
            _ => None,
        })
    }
}

fn is_near(value: f64, expected: f64) -> bool {
    (value / expected - 1.0).abs() < 0.03
}

#[test]
fn items_share_what_the_streams_leave_with_the_parity_that_fills_it() {
    let mut timed = Timed::new(SendSettings {
        rate: Some(RATE),
        fill_link: true,
        repair: Some(Repair::Share(0.2)),
        ..delayed()
    });
    timed.bench.sender.submit(Item::file("log", noise(60_000)));
    let mut item_rates = Vec::new();
    for _ in 0..6 {
        assert!(is_near(timed.stream_for(1), RATE));
        let is_of_item = |it: &&Vec<u8>| Framing::FULL.open(it).unwrap().kind != Kind::Sliding;
        item_rates
            .push(8 * timed.bench.packets.iter().filter(is_of_item).map(Vec::len).sum::<usize>());
    }
    assert!((150_000..250_000).contains(&item_rates[1]) && item_rates[5] == 0, "{item_rates:?}");
    assert_eq!(timed.bench.sents().len(), 1);
    assert_eq!(timed.bench.sender.stream_totals()[0].dropped_datagrams, 0);
}

#[test]
fn parity_follows_the_reports_until_they_cease() {
    let mut timed = Timed::new(delayed());
    assert!(is_near(timed.stream_for(1), 1.25e6));
    timed.report(0);
    let clean = timed.stream_for(1);
    timed.report(400);
    let lossy = timed.stream_for(1);
    assert!(clean < 1.3e6 && (2e6..2.7e6).contains(&lossy), "{clean} and {lossy}");
    timed.stream_for(5);
    assert!(is_near(timed.stream_for(1), 1.25e6));
}

#[test]
fn a_change_of_rate_or_overhead_holds_at_once_and_is_told_to_the_encoder() {
    let mut settings = SendSettings { rate: Some(RATE), ..delayed() };
    let mut timed = Timed::new(settings.clone());
    assert!(is_near(timed.stream_for(2), 1.25e6));
    settings.overhead = 0.6;
    timed.bench.sender.retune(&settings).unwrap();
    assert!(is_near(timed.stream_for(2), 1.6e6));
    assert!(timed.bench.warnings().is_empty());
    settings.rate = Some(0.5e6);
    timed.bench.sender.retune(&settings).unwrap();
    assert!(is_near(timed.stream_for(2), 0.5e6));
    assert!(matches!(timed.bench.warnings()[0], SendWarning::LinkTooSlow { stream: 0, .. }));
    let expected = [RATE / 1.25, RATE / 1.6, 0.5e6 / 1.6].map(|rate| 0.9 * rate);
    let advised = timed.advised_rates();
    assert!(advised.len() == 3 && (0..3).all(|n| is_near(advised[n], expected[n])), "{advised:?}");

    let wrong = SendSettings { overhead: 11.0, rate: Some(RATE), ..settings };
    assert!(timed.bench.sender.retune(&wrong).is_err());
    assert!(is_near(timed.stream_for(2), 0.5e6));
}

#[test]
fn a_file_or_pipe_keeps_its_own_pace_and_loses_nothing_on_a_link_that_is_fast_enough() {
    let cell = |number: u64| {
        let clock = ((number * 90) << 15).to_be_bytes();
        [&[0x47, 1, 0, 0x30, 7, 0x10], &clock[2..], &[0; 176]].concat()
    };
    let two_seconds: Vec<u8> = (0..2000).flat_map(cell).collect();
    for (input, lead) in [(StreamInput::Recording, 0), (StreamInput::Pipe, 500)] {
        let mut timed =
            Timed::new(SendSettings { stream: Some(input), rate: Some(4e6), ..delayed() });
        timed.bench.sender.handle_stream(START, &two_seconds, false);
        assert!(!timed.bench.sender.wants_stream(0));
        timed.bench.sender.finish(START);
        timed.run_until((1950 - lead) * MS);
        assert!(!timed.bench.sender.is_done());
        timed.run_until((2100 - lead) * MS);
        let totals = timed.bench.sender.stream_totals()[0];
        assert_eq!((totals.bytes, totals.dropped_datagrams), (2000 * 188, 0));
        assert!(timed.bench.sender.is_done());
    }
}

#[test]
fn an_overhead_that_pays_only_for_headers_is_warned_of() {
    let mut timed = Timed::new(delayed());
    for _ in 0..300 {
        timed.bench.sender.handle_stream(timed.now, b"alt=31000", true);
        timed.run_until(timed.now + 20 * MS);
    }
    assert!(matches!(timed.bench.warnings()[..], [SendWarning::NoRoomForParity { stream: 0 }]));
}

#[test]
fn a_key_frame_that_takes_most_of_the_delay_is_warned_of_once() {
    let rtp = |unit: u8| [&[0x80, 96][..], &[0; 10], &[unit], &[0x88; 987]].concat();
    let mut timed = Timed::new(SendSettings { rate: Some(RATE), ..delayed() });
    for (key_datagrams, warnings) in [(12, 0), (20, 1), (20, 1)] {
        for datagram in [vec![rtp(0x65); key_datagrams], vec![rtp(0x41)]].concat() {
            timed.bench.sender.handle_stream(timed.now, &datagram, true);
        }
        timed.run_until(timed.now + 1000 * MS);
        assert_eq!(timed.bench.warnings().len(), warnings);
    }
    assert!(timed.bench.warnings()[0].to_string().contains("takes 80 ms"));
}

#[test]
fn a_stream_goes_on_while_a_job_reads_a_file() {
    let mut bench = TestDriver::new(delayed());
    bench.sender.submit(notes());
    let preparing = bench.take_jobs().remove(0);
    bench.sender.handle_result(preparing.run());
    let reading = bench.take_jobs().remove(0);
    let next_kind = |sender: &mut Sender| {
        let batch = sender.poll_transmit(MS)?;
        batch.packets().next().map(|packet| Framing::FULL.open(packet).unwrap().kind)
    };
    assert_eq!(next_kind(&mut bench.sender), None);
    bench.sender.handle_stream(START, b"alt=31000", true);
    assert_eq!(next_kind(&mut bench.sender), Some(Kind::Sliding));
    bench.sender.handle_result(reading.run());
    assert_eq!(next_kind(&mut bench.sender), Some(Kind::File));
}

//! Every receiver of packets. Bodies are sealed for the fuzzer, which cannot guess a checksum.

#![no_main]

use std::iter::from_fn;
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::loss::Meter;
use cliffless_protocol::prsb::{Governor, Limits, Simulated};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Deframer, Framing, Id, Kind};
use cliffless_protocol::{Output, Receiver, Settings, file, stream, video};
use cliffless_spiht::trees;

const DEADLINE: Duration = Duration::from_millis(100);
const KINDS: [Kind; 9] = [
    Kind::Group,
    Kind::Independent,
    Kind::Stream,
    Kind::Groups,
    Kind::GroupRepair,
    Kind::GroupsRepair,
    Kind::File,
    Kind::Feedback,
    Kind::Frame,
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for framing in [Framing::FULL, Framing::COMPACT] {
        let mut deframer = Deframer::new(framing, Some(16));
        input.chunks(37).for_each(|piece| deframer.push(piece, piece[0] % 2 == 0, |_| {}));
    }

    let governor =
        Governor::new(Limits { cpu_share: None, bypass: true }, Arc::new(Simulated::new(1.0)));
    let mut streams = stream::Receiver::new(DEADLINE, governor.clone());
    let mut frames = video::Receiver::new(DEADLINE, governor);
    let mut objects = Receiver::new(Settings {
        locate: Some(|body| trees::describe(body).map(|share| (share.trees, share.of))),
        ..Settings::default()
    });
    let (mut rest, mut now, mut meter, mut outputs) =
        (input, Duration::ZERO, Meter::default(), Vec::new());
    while let Some(&[control, length]) = rest.split_off(..2)
        && let Some(body) = rest.split_off(..usize::from(length))
    {
        now += Duration::from_millis([0, 1, 60, 2000][usize::from(control >> 6)]);
        let (kind, id) =
            (KINDS[usize::from(control % 16) % KINDS.len()], Id(u32::from(control >> 4 & 1)));
        let mut bytes = Vec::new();
        Framing::FULL.seal(kind, id, &[body], &mut bytes);
        let packet = Framing::FULL.open(&bytes).expect("it was just sealed");
        meter.hear(&packet);
        Feedback::read(&packet);
        match (kind, control & 0x20 != 0) {
            (Kind::Stream, true) => drop(streams.handle_damaged(now, &packet)),
            (Kind::Stream, false) => streams.handle_packet(now, &packet),
            (Kind::Frame, _) => frames.handle_packet(now, &packet),
            (_, true) => objects.handle_damaged(now, &bytes),
            (_, false) => drop(objects.handle_packet(now, &packet)),
        }
        outputs.extend(from_fn(|| objects.poll(now)));
        from_fn(|| streams.poll_output(now)).for_each(drop);
        from_fn(|| frames.poll_frame(now, Duration::ZERO)).for_each(drop);
    }
    outputs.extend(objects.finish(now));
    for output in outputs {
        match output {
            Output::Delivery(delivery) => drop(Bookmark::split(&delivery.prefix.bytes)),
            Output::File { key, .. } => {
                drop(file::Trailer::verify(std::io::Cursor::new(objects.store().take_file(key))))
            }
            _ => {}
        }
    }
});

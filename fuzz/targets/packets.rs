//! Every receiver of packets. The input is a capture, whose checksums the fuzzer need not guess:
//! the last byte of each packet says instead when and how it arrives.

#![no_main]

use std::iter::from_fn;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::source::independent;
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::loss::Meter;
use cliffless_protocol::prsb::{CpuLimits, Governor, Simulated};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Deframer, Framing, Kind};
use cliffless_protocol::{Output, Receiver, Settings, file, stream, video};

const DEADLINE: Duration = Duration::from_millis(100);

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for framing in [Framing::FULL, Framing::COMPACT] {
        let mut deframer = Deframer::new(framing, Some(16));
        input.chunks(37).for_each(|piece| deframer.push(piece, piece[0] % 2 == 0, |_| {}));
    }

    let governor =
        Governor::new(CpuLimits { cpu_share: None, bypass: true }, Arc::new(Simulated::new(1.0)));
    let mut streams = stream::Receiver::new(DEADLINE, governor.clone());
    let mut frames = video::Receiver::new(DEADLINE, governor);
    let mut objects =
        Receiver::new(Settings { locate: Some(independent::locate), ..Settings::default() });
    let (mut rest, mut now, mut meter, mut outputs) =
        (input, Duration::ZERO, Meter::default(), Vec::new());
    while let Ok(claimed) = Framing::FULL.open_unchecked(rest) {
        let control = rest[claimed.size - 1];
        rest = &rest[claimed.size..];
        // Most values are a prompt and intact arrival, so that a real capture still decodes.
        now +=
            Duration::from_millis(*[2000, 60, 60, 1].get(usize::from(control % 32)).unwrap_or(&0));
        let mut bytes = Vec::new();
        Framing::FULL.seal(claimed.kind, claimed.id, &[claimed.body], &mut bytes);
        let packet = Framing::FULL.open(&bytes).expect("it was just sealed");
        meter.hear(&packet);
        Feedback::read(&packet);
        match (packet.kind, control >= 0xf0) {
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

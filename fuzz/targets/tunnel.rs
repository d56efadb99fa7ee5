//! A tunnel's receiving end alone, which runs far faster than the whole receiver. The input is the
//! bodies of packets, each after a byte for its length and one for its sender and its time.

#![no_main]

use std::time::Duration;

use cliffless_protocol::tunnel::{TunnelAssembler, TunnelEvent, TunnelNews};
use cliffless_protocol::wire::{Id, Kind, Packet};

/// One more than a receiver follows.
const SENDERS: u8 = 5;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut assembler, mut now, mut rest) = (TunnelAssembler::default(), Duration::ZERO, input);
    while let Some((&[length, control], after)) = rest.split_first_chunk()
        && let Some((body, after)) = after.split_at_checked(length.into())
    {
        rest = after;
        now += Duration::from_secs((control / SENDERS).into());
        let id = Id((control % SENDERS).into());
        assembler.push(now, &Packet { kind: Kind::Tunnel, id, body, size: body.len() }, None);
    }
    assembler.finish();
    let mut open = 0;
    while let Some(news) = assembler.poll(now) {
        match news {
            TunnelNews::Opened { .. } => open += 1,
            TunnelNews::Event(TunnelEvent::Ended { .. }) => open -= 1,
            TunnelNews::Event(_) => {}
        }
    }
    assert_eq!(open, 0, "every connection ends, and only once");
});

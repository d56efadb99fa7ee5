//! Captures from the first release, which every later one must still decode. Never remake them.
//!
//! Most lack some packets, so that decoding them needs the codes and not only the layout.

use crate::support::{Scratch, named};

/// What the captures of payloads and files carry.
fn content(length: usize) -> Vec<u8> {
    (0..length).map(|at| ((at * at / 7 + at) % 251) as u8).collect()
}

fn holding(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let path = format!("{}/../../tests/golden/{name}", env!("CARGO_MANIFEST_DIR"));
    scratch.write("heard", std::fs::read(path).unwrap());
    scratch
}

#[test]
fn payloads_and_files_of_every_packet_kind_decode() {
    for (capture, flags, name, length) in [
        ("group", "", "small.bin", 400),
        ("group-repair", "", "small.bin", 400),
        ("groups", "", "payload.bin", 4000),
        ("groups-repair", "", "payload.bin", 4000),
        ("file", "", "small.bin", 400),
        ("compact", "--header compact --packet-size 32", "small.bin", 400),
        ("keyed", "--key-file key", "small.bin", 400),
    ] {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.write("key", "ab".repeat(32));
        let events = scratch.events(&format!("recv --from file:heard --out out {flags}"));
        assert_eq!(named(&events, "delivered").last().unwrap()["status"], "exact", "{capture}");
        assert_eq!(scratch.read(&format!("out/{name}")), content(length), "{capture}");
    }
}

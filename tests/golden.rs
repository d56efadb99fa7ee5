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
        ("inner", "--inner 8/14 --packet-size 200", "small.bin", 400),
        ("continuation", "", "small.bin", 400),
    ] {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.write("key", "ab".repeat(32));
        let events = scratch.events(&format!("recv --from file:heard --out out {flags}"));
        assert_eq!(named(&events, "delivered").last().unwrap()["status"], "exact", "{capture}");
        assert_eq!(scratch.read(&format!("out/{name}")), content(length), "{capture}");
    }
}

/// How far the last 32 x 32 samples of a file are from those that were sent, summed.
fn error_in_ramp(file: &[u8]) -> usize {
    let sent = (0..1024).map(|at| (4 * (at % 32) + 3 * (at / 32) + at * at / 7 % 9) as u8);
    sent.zip(&file[file.len() - 1024..]).map(|(sent, &got)| usize::from(sent.abs_diff(got))).sum()
}

#[test]
fn pictures_and_frames_decode_to_the_same_samples() {
    for (capture, flags, name, error) in [
        ("picture", "--format pnm", "out/ramp.pnm", 0),
        ("independent", "--format pnm", "out/ramp.pnm", 413),
        ("frames", "--stream-to file:played", "played", 480),
    ] {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.run(&format!("recv --from file:heard --out out {flags}"));
        assert_eq!(error_in_ramp(&scratch.read(name)), error, "{capture}");
    }
}

#[test]
fn a_transport_stream_is_repaired() {
    let scratch = holding("stream.packets");
    scratch.run("recv --from file:heard --out out --stream-to file:played");
    let payloads = content(12 * 184);
    let packet = |(count, payload): (u8, &[u8])| [&[0x47, 1, 0, 0x10 + count], payload].concat();
    let sent: Vec<u8> = (0..).zip(payloads.chunks(184)).flat_map(packet).collect();
    assert_eq!(scratch.read("played"), sent);
}

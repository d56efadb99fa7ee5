//! Captures and spools from releases, which every later one must still decode. Never remake them.
//!
//! Most lack some packets, so that decoding them needs the codes and not only the layout.

use std::io::Read;
use std::net::TcpListener;
use std::time::{Duration, UNIX_EPOCH};

use cliffless_plan::{Level, Plan};
use cliffless_protocol::feedback::Feedback;
use cliffless_protocol::inner::Choice;
use cliffless_protocol::loss::Loss;
use cliffless_protocol::wire::{Framing, Id, Kind};
use cliffless_protocol::{Content, Geometry, Object, ObjectTransmitter};

use crate::support::{Scratch, named};

const WIRE_FORMAT: &str = include_str!("../docs/formats/wire-format.md");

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
        ("file-blocks", "", "payload.bin", 1950),
        ("compact", "--header compact --packet-size 32", "small.bin", 400),
        ("keyed", "--key-file key", "small.bin", 400),
        ("inner", "--inner 8/14 --packet-size 200", "small.bin", 400),
        ("inner-compact", "--inner 8/12:m4 --header compact --packet-size 80", "small.bin", 400),
        ("continuation", "", "small.bin", 400),
        ("stages", "", "small.bin", 400),
        ("encrypted", "--key-file key --encrypt", "small.bin", 400),
        ("bundle", "", "sub/other.bin", 90),
    ] {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.write("key", "ab".repeat(32));
        let events = scratch.events(&format!("recv --from file:heard --out out {flags}"));
        assert_eq!(named(&events, "delivered").last().unwrap()["status"], "exact", "{capture}");
        assert_eq!(scratch.read(&format!("out/{name}")), content(length), "{capture}");
    }
}

/// Two shards of the documented example, which end before its name, and then a page in three pieces.
#[test]
fn a_catalogue_in_the_long_compact_form_names_a_preview() {
    let scratch = holding("catalogue.packets");
    let flags = "--header compact --packet-size 17";
    let events = scratch.events(&format!("recv --from file:heard --out out {flags}"));
    assert_eq!(named(&events, "delivered").last().unwrap()["id"], "ff3a61c2");
    assert_eq!(scratch.read("out/hi"), b"He");
    let report = &scratch.events(&format!("inspect file:heard {flags}"))[0];
    assert_eq!(report["objects"][0]["name"], "hi");
    assert_eq!(report["objects"][1]["entries"][0]["packets"], 4);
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
        ("mosaic", "--format pnm", "out/ramp.pnm", 1834),
        ("frames", "--stream-to file:played", "played", 480),
    ] {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.run(&format!("recv --from file:heard --out out {flags}"));
        assert_eq!(error_in_ramp(&scratch.read(name)), error, "{capture}");
    }
}

#[test]
fn a_transport_stream_is_repaired() {
    let payloads = content(12 * 184);
    let packet = |(count, payload): (u8, &[u8])| [&[0x47, 1, 0, 0x10 + count], payload].concat();
    let sent: Vec<u8> = (0..).zip(payloads.chunks(184)).flat_map(packet).collect();
    for (capture, flags) in
        [("stream", ""), ("sliding", ""), ("stream-pieces", "--header compact --packet-size 120")]
    {
        let scratch = holding(&format!("{capture}.packets"));
        scratch.run(&format!("recv --from file:heard --out out --stream-to file:played {flags}"));
        assert_eq!(scratch.read("played"), sent, "{capture}");
    }
}

#[test]
fn a_picture_with_a_region_decodes_to_the_same_samples_and_states_its_quality() {
    let scratch = holding("region.packets");
    let events = scratch.events("recv --from file:heard --out out --format pnm");
    let (file, sent) = (scratch.read("out/noisy.pnm"), content(1024));
    let errors = sent.iter().zip(&file[file.len() - 1024..]).map(|(sent, &got)| sent.abs_diff(got));
    assert_eq!(errors.map(usize::from).sum::<usize>(), 2568);
    assert_eq!(named(&events, "delivered")[0]["psnr"].as_f64().map(f64::round), Some(37.0));
}

#[test]
fn a_bundle_keeps_its_files_times_and_a_catalogue_names_what_is_missing() {
    let scratch = holding("bundle.packets");
    scratch.run("recv --from file:heard --out out");
    let modified = scratch.path("out/small.bin").metadata().unwrap().modified().unwrap();
    assert_eq!(modified, UNIX_EPOCH + Duration::from_secs(1_000_000_000));
    assert_eq!(scratch.read("out/small.bin"), content(400));

    let events = holding("missing.packets").events("recv --from file:heard --out out");
    let missing: Vec<_> = named(&events, "missing").iter().map(|it| &it["name"]).collect();
    assert_eq!(missing, ["lost.bin"]);
}

#[test]
fn a_tunnels_connection_is_repaired() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    let recv = format!("recv --from file:heard --out out --tunnel-to tcp://{address}");
    let reader = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        server.accept().unwrap().0.read_to_end(&mut bytes).map(|_| bytes)
    });
    let events = holding("tunnel.packets").events(&recv);
    assert_eq!(named(&events, "summary")[0]["unusable"], 0);
    assert_eq!(reader.join().unwrap().unwrap(), content(400));
}

#[test]
fn feedback_is_read_and_written() {
    let capture = holding("feedback.packets").read("heard");
    let loss = Loss { received: 900, lost: 100, bursts: 20 };
    let report = Feedback { loss, finished: vec![Id(0x9f3a_61c2), Id(0x5e54_6f8f)] };
    assert_eq!(report.seal(&Framing::FULL), capture);
    assert_eq!(Feedback::read(&Framing::FULL.open(&capture).unwrap()), Some(report));
}

/// The packets of the worked example in the manual.
fn example() -> Vec<Vec<u8>> {
    let lines = WIRE_FORMAT.lines().filter(|line| line.starts_with("a0 00 16"));
    lines.map(|line| hex::decode(line.replace(' ', "")).unwrap()).collect()
}

#[test]
fn the_example_in_the_manual_is_what_is_sent_and_decodes_as_it_says() {
    let bytes = b"Hello, world!\n";
    let object = Object { content: Content::Payload, name: "hi", bytes, check: None };
    let geometry = Geometry::new(&Framing::FULL, 22, 4, false).unwrap();
    let plan = Plan { levels: vec![Level { k: 2, rows: 3 }, Level { k: 3, rows: 5 }] };
    let sent = ObjectTransmitter::new(Id(0x9f3a_61c2), Framing::FULL, geometry, plan, &object);
    assert_eq!(sent.unwrap().packets(), example());

    for (first, name, length) in [(1, "out/hi", 14), (2, "out/9f3a61c2", 2)] {
        let scratch = Scratch::new();
        scratch.write("heard", example()[first..].concat());
        scratch.run("recv --from file:heard --out out");
        assert_eq!(scratch.read(name), bytes[..length]);
    }
}

#[test]
fn the_inner_codes_are_those_in_the_manual() {
    for (memory, rates) in [(6, 9..=32), (4, 9..=24)] {
        let start = format!("| {memory} | ");
        let row = WIRE_FORMAT.lines().rfind(|line| line.starts_with(&start)).unwrap();
        let cell = |at, radix| {
            let numbers = row.split('|').nth(at).unwrap().split_whitespace();
            numbers.map(|number| u8::from_str_radix(number, radix).unwrap()).collect::<Vec<_>>()
        };
        for rate in rates {
            let Ok(Choice::Fixed(code)) = format!("8/{rate}:m{memory}").parse() else { panic!() };
            let mut listed = cell(3, 10)[..rate].to_vec();
            listed.sort_unstable();
            assert!(code.outputs().take(rate).eq(listed.into_iter().map(usize::from)), "{code}");
            assert_eq!(code.family().generators(), cell(2, 8));
        }
    }
}

#[test]
fn what_a_later_version_adds_is_skipped_or_kept_as_it_is() {
    // Kind 15, with its checksum.
    let mut heard = hex::decode("af0010000000016c6174657287985201").unwrap();
    let later_content = [&[0, 1, 7, 7 << 5, 3, 2][..], b"xnew", b"?"].concat();
    Framing::FULL.seal(Kind::Group, Id(1), &[&later_content], &mut heard);
    let scratch = Scratch::new();
    scratch.write("heard", heard);
    let events = scratch.events("recv --from file:heard --out out");
    let count = |name| named(&events, "summary")[0][name].as_u64().unwrap();
    assert_eq!(count("unusable"), 1);
    assert_eq!(count("packets"), count("used") + count("redundant") + 1);
    assert_eq!(scratch.read("out/x"), b"new");
}

/// Copies a folder of a release into the scratch folder.
fn copy_golden(scratch: &Scratch, from: &str, to: &str) {
    let path = format!("{}/../../tests/golden/{from}", env!("CARGO_MANIFEST_DIR"));
    let Ok(entries) = std::fs::read_dir(&path) else {
        return scratch.write(to, std::fs::read(path).unwrap());
    };
    for name in entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        copy_golden(scratch, &format!("{from}/{name}"), &format!("{to}/{name}"));
    }
}

#[test]
fn a_spool_of_the_first_release_is_taken_up() {
    // It has heard the first packets of each of these captures: a payload with a part of its
    // continuation, most of a file, and a picture that was delivered before its name came.
    let heard = [("continuation", 8 * 48), ("file-blocks", 100 * 36), ("picture", 8 * 64)];
    let rest = |(capture, skipped)| {
        holding(&format!("{capture}.packets")).read("heard").split_off(skipped)
    };
    let scratch = Scratch::new();
    scratch.write("heard", heard.map(rest).concat());
    copy_golden(&scratch, "first-pass/spool", "spool");
    copy_golden(&scratch, "first-pass/out", "out");
    let before = scratch.list("out");
    assert!(error_in_ramp(&scratch.read(&format!("out/{}", before[0]))) > 0);
    scratch.run("recv --from file:heard --out out --spool spool --format pnm");
    assert_eq!(scratch.list("out"), ["payload.bin", "ramp.pnm", "small.bin"]);
    assert_eq!(scratch.read("out/small.bin"), content(400));
    assert_eq!(scratch.read("out/payload.bin"), content(1950));
    assert_eq!(error_in_ramp(&scratch.read("out/ramp.pnm")), 0);
}

#[test]
fn a_spool_with_accounts_and_a_catalogue_takes_a_second_pass() {
    let scratch = holding("second-pass.packets");
    copy_golden(&scratch, "before-second-pass/spool", "spool");
    copy_golden(&scratch, "before-second-pass/out", "out");
    assert!(scratch.run("status spool").contains("small.bin"));
    let flags = "--spool spool --format pnm --header compact --packet-size 64";
    scratch.run(&format!("recv --from file:heard --out out {flags}"));
    assert_eq!(scratch.list("out"), ["ramp.pnm", "small.bin"]);
    assert_eq!(scratch.read("out/small.bin"), content(400));
    assert_eq!(error_in_ramp(&scratch.read("out/ramp.pnm")), 20);
}

#[test]
fn inspect_and_fit_read_frames_of_an_inner_code_and_streams() {
    let scratch = holding("inner.packets");
    let report = scratch.run("inspect heard --inner 8/14 --packet-size 200");
    assert!(report.contains("file \"small.bin\": exact"), "{report}");
    for (capture, flags) in
        [("inner", "--inner 8/14 --packet-size 200"), ("stream", ""), ("frames", "")]
    {
        let report = holding(&format!("{capture}.packets")).run(&format!("fit heard {flags}"));
        assert!(report.contains("For --expect"), "{capture}: {report}");
    }
}

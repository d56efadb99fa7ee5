//! What is said of each mistake, and that nothing is said without one.

use cliffless_capture::guess::compact_size;
use cliffless_link::{Chunk, read_all};
use cliffless_protocol::inner::SYNC;
use cliffless_protocol::wire::{Framing, Header, Id, Kind};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn random(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

fn sealed(framing: &Framing, body: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    framing.seal(Kind::Group, Id(7), &[body], &mut packet);
    packet
}

/// Twenty packets of 100 bytes.
fn packets(framing: &Framing) -> Vec<Vec<u8>> {
    (0..20).map(|seed| sealed(framing, &random(seed, 100 - framing.overhead()))).collect()
}

fn hex_lines(frames: &[Vec<u8>]) -> Vec<u8> {
    let digits =
        |frame: &Vec<u8>| frame.iter().map(|byte| format!("{byte:02X}")).collect::<String>();
    frames.iter().flat_map(|frame| format!("10:00|{}\n", digits(frame)).into_bytes()).collect()
}

/// What is found of a file that is read as `scheme`, with its path shown as `PATH`.
fn finding(scheme: &str, content: &[u8], header: Header) -> Finding {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let path = file.path().to_str().unwrap();
    let link: Link = format!("{scheme}:{path}").parse().unwrap();
    let mut settings = ReceiveSettings::default();
    settings.header = header;
    let diagnosis = Diagnosis::new(&link, &settings);
    let _ = read_all(&link, &diagnosis.read_options(), drop);
    match diagnosis.examiner.examine(&diagnosis.sampler.sample().unwrap()) {
        Finding::Mistake(advice) => Finding::Mistake(advice.replace(path, "PATH")),
        other => other,
    }
}

fn mistake(advice: &str) -> Finding {
    Finding::Mistake(advice.into())
}

#[test]
fn a_wrong_format_and_a_wrong_header_are_named_together() {
    let advice = "this looks like frames in hexadecimal; read it with hex:PATH and \
                  --header compact --packet-size 100, which finds 20 packets where this finds 0";
    let export = hex_lines(&packets(&Framing::COMPACT));
    for scheme in ["file", "kiss", "pcap", "agwpe"] {
        assert_eq!(finding(scheme, &export, Header::Full), mistake(advice));
    }
}

#[test]
fn raw_packets_that_look_like_kiss_by_chance_are_named_as_raw() {
    let marks = [0xC0, 0x00];
    let body = |seed| [&marks[..usize::from(seed % 4 == 0) * 2], &[seed; 80]].concat();
    let raw: Vec<u8> = (0..40).flat_map(|seed| sealed(&Framing::FULL, &body(seed))).collect();
    let Finding::Mistake(advice) = finding("hex", &raw, Header::Full) else { panic!() };
    assert!(advice.contains("file:PATH, which finds 40 packets"), "{advice}");
}

#[test]
fn a_header_is_found_in_frames_and_in_a_stream() {
    let advice = |flags| {
        mistake(&format!(
            "this looks like packets for {flags}, which finds 20 of them where this finds 0"
        ))
    };
    let (compact, flags) = (packets(&Framing::COMPACT), "--header compact --packet-size 100");
    let padded: Vec<_> = compact.iter().map(|packet| [&packet[..], &[0; 28]].concat()).collect();
    assert_eq!(finding("hex", &hex_lines(&padded), Header::Full), advice(flags));
    assert_eq!(finding("file", &compact.concat(), Header::Full), advice(flags));
    assert_eq!(finding("file", &compact.concat(), Header::Compact), advice(flags));
    let full = packets(&Framing::FULL).concat();
    assert_eq!(finding("file", &full, Header::Compact), advice("--header full"));
}

#[test]
fn a_size_is_found_behind_another_header_and_not_in_one_repeated_frame() {
    let framed = |bytes: Vec<u8>| Chunk { bytes: bytes.into(), framed: true, callsign: None };
    let compact = packets(&Framing::COMPACT);
    let behind = compact.iter().map(|packet| framed([b"CSP!", &packet[..], b"rssi"].concat()));
    assert_eq!(compact_size(&behind.collect::<Vec<_>>()), Some(100));
    assert_eq!(compact_size(&vec![framed(compact[0].clone()); 9]), None);
}

#[test]
fn soft_symbols_and_an_inner_code_are_named() {
    let as_floats = |bytes: &[u8]| -> Vec<u8> {
        let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
        bits.flat_map(|bit| (f32::from(bit) - 0.5).to_le_bytes()).collect()
    };
    let frame = |seed| [&SYNC.to_be_bytes()[..], &random(seed, 192)].concat();
    let coded: Vec<u8> = (0..5).flat_map(frame).collect();
    for (input, kind, flags) in [
        (as_floats(&packets(&Framing::FULL).concat()), "soft symbols", "--soft f32"),
        (as_floats(&coded), "soft symbols", "--soft f32 --inner auto --packet-size 200"),
        (coded, "frames of an inner code", "--inner auto --packet-size 200"),
    ] {
        let advice = format!("this looks like {kind}; read it with {flags}");
        assert_eq!(finding("file", &input, Header::Full), mistake(&advice));
    }
}

#[test]
fn files_that_hold_no_packets_are_named_by_their_looks() {
    let telemetry: Vec<_> = (0..9).map(|seed| random(seed, 60)).collect();
    let advice = "this looks like frames in hexadecimal; read it with hex:PATH";
    assert_eq!(finding("file", &hex_lines(&telemetry), Header::Full), mistake(advice));
    let Finding::Mistake(advice) = finding("file", b"OggS\0\x02", Header::Full) else { panic!() };
    assert!(advice.contains("audio"));
}

#[test]
fn junk_other_traffic_and_a_capture_in_transit_are_no_mistake() {
    let telemetry: Vec<_> = (100..400).map(|seed| random(seed, 200)).collect();
    assert_eq!(finding("file", &telemetry.concat(), Header::Full), Finding::Unclear);
    assert_eq!(finding("hex", &hex_lines(&telemetry), Header::Full), Finding::Unclear);
    let ours = [(); 4].map(|()| packets(&Framing::FULL)).concat();
    let shared = hex_lines(&[telemetry, ours.clone()].concat());
    assert_eq!(finding("hex", &shared, Header::Full), Finding::Working);

    let export = hex_lines(&ours);
    let carried = export.chunks(1000).map(|piece| [sealed(&Framing::FULL, piece), random(1, 200)]);
    let carried: Vec<_> = carried.flatten().collect();
    assert_eq!(finding("file", &carried.concat(), Header::Full), Finding::Unclear);
}

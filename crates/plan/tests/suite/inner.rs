//! The inner code over noisy channels, and what the planner foresees of it.

use cliffless_channel::{Channel, Emulator};
use cliffless_fec::rcpc::Decoder;
use cliffless_plan::inner::{CodedChannel, Decisions};
use cliffless_plan::{Budget, Protection};
use cliffless_protocol::inner::*;
use cliffless_protocol::wire::{Framing, Header, Id, Kind};

use crate::support::{curve, object, random_bytes};

fn inner_code(code: &str, header: Header, frame_size: usize) -> InnerCode {
    InnerCode::new(code.parse().unwrap(), header, frame_size).unwrap()
}

fn packets(inner_code: &InnerCode, count: u64) -> Vec<Vec<u8>> {
    let framing = if inner_code.sync_bits() > 0 { Framing::FULL } else { Framing::COMPACT };
    let seal = |seed| {
        let mut packet = Vec::new();
        let body = random_bytes(seed, inner_code.packet_size() - framing.overhead());
        framing.seal(Kind::Group, Id(7), &[&body], &mut packet);
        packet
    };
    (0..count).map(seal).collect()
}

/// The symbols that come out of a channel.
fn heard(inner_code: &InnerCode, packets: &[Vec<u8>], channel: &str) -> Vec<f32> {
    let mut link = Emulator::new(&[channel.parse().unwrap()], 1);
    let mut symbols = Vec::new();
    for frame in packets.iter().map(|packet| inner_code.wrap(packet)) {
        assert_eq!(frame.len(), inner_code.frame_size());
        link.soften(&frame, &mut symbols);
    }
    symbols
}

fn floats(symbols: &[f32]) -> Vec<u8> {
    symbols.iter().flat_map(|symbol| symbol.to_le_bytes()).collect()
}

fn settings(inner_code: &InnerCode) -> UnwrapperSettings {
    let header = if inner_code.sync_bits() > 0 { Header::Full } else { Header::Compact };
    let (choice, frame_size) = (Choice::Fixed(inner_code.code()), inner_code.frame_size());
    UnwrapperSettings { choice, header, frame_size, soft: Some(Soft::F32), list: DEFAULT_LIST }
}

fn drain(unwrapper: &mut Unwrapper, hurry: bool) -> Vec<Vec<u8>> {
    let packet = |unwrapped| match unwrapped {
        Unwrapped::Packet { bytes, .. } => Some(bytes),
        _ => None,
    };
    std::iter::from_fn(|| unwrapper.advance().then(|| unwrapper.attempt(hurry)))
        .filter_map(packet)
        .collect()
}

/// Feeds the input in pieces that respect neither frames nor floats.
fn unwrap_all(settings: UnwrapperSettings, input: &[u8], hurry: bool) -> Vec<Vec<u8>> {
    let mut unwrapper = Unwrapper::new(settings).unwrap();
    let feed = |piece| {
        unwrapper.push(piece, false);
        drain(&mut unwrapper, hurry)
    };
    input.chunks(1471).flat_map(feed).collect()
}

#[test]
fn every_form_of_input_gives_the_packets() {
    for header in [Header::Full, Header::Compact] {
        let inner_code = inner_code("8/16", header, 100);
        let sent = packets(&inner_code, 20);
        let symbols = heard(&inner_code, &sent, "awgn:snr=3");
        let scaled = |by: f32| floats(&symbols.iter().map(|s| s * by).collect::<Vec<_>>());
        let mut spiky = symbols.clone();
        (spiky[300], spiky[900], spiky[2000]) = (f32::NAN, f32::INFINITY, -3e38);
        let inputs = [
            (Some(Soft::F32), scaled(1e-9)),
            (Some(Soft::F32), scaled(1e12)),
            (Some(Soft::F32), floats(&spiky)),
            (Some(Soft::I8), symbols.iter().map(|s| (s * 40.0) as i8 as u8).collect()),
            (None, Slicer::new(Soft::F32).slice(&floats(&symbols))),
        ];
        for (soft, input) in inputs {
            assert_eq!(
                unwrap_all(UnwrapperSettings { soft, ..settings(&inner_code) }, &input, false),
                sent
            );
        }
    }
}

#[test]
fn the_sync_word_finds_frames_among_gaps_slips_and_inversions() {
    let inner_code = inner_code("8/14", Header::Full, 120);
    let sent = packets(&inner_code, 12);
    let mut stream: Vec<f32> = antipodal(&random_bytes(99, 5000)).skip(3).collect();
    for (index, frame) in heard(&inner_code, &sent, "awgn:snr=4").chunks(960).enumerate() {
        let sign = if (4..8).contains(&index) { -1.0 } else { 1.0 };
        let kept = if index % 5 == 1 { 953 } else { 960 };
        let faded =
            |(at, symbol): (usize, &f32)| if index == 9 && at < 64 { 0.0 } else { sign * symbol };
        stream.extend(frame[..kept].iter().enumerate().map(faded));
        stream.extend(antipodal(&random_bytes(index as u64, 200)).take(if index % 4 == 2 {
            1111
        } else {
            0
        }));
    }
    stream.extend([0.0; 7]);
    assert_eq!(unwrap_all(settings(&inner_code), &floats(&stream), false), sent);
}

#[test]
fn a_receiver_follows_changes_of_code() {
    let inner_codes = ["8/20", "8/9", "8/32"].map(|code| inner_code(code, Header::Compact, 80));
    let sent = inner_codes.each_ref().map(|inner_code| packets(inner_code, 3));
    let stream = inner_codes
        .iter()
        .zip(&sent)
        .flat_map(|(inner_code, sent)| heard(inner_code, sent, "awgn:snr=6"));
    let auto = UnwrapperSettings { choice: Choice::Auto, ..settings(&inner_codes[0]) };
    assert_eq!(unwrap_all(auto, &floats(&stream.collect::<Vec<_>>()), false), sent.concat());
}

#[test]
fn the_list_saves_frames_unless_in_a_hurry() {
    let inner_code = inner_code("8/16", Header::Compact, 48);
    let input = floats(&heard(&inner_code, &packets(&inner_code, 300), "awgn:snr=-1.5"));
    let lost = |hurry| 300 - unwrap_all(settings(&inner_code), &input, hurry).len();
    assert!(lost(true) > 60 && lost(false) < lost(true) / 3, "{} and {}", lost(true), lost(false));
}

#[test]
fn the_coded_channel_matches_the_decoder() {
    let cases = [
        ("8/16", 48, "awgn:snr=-2"),
        ("8/12", 100, "bsc:ber=0.035"),
        ("8/12", 48, "rayleigh:snr=8,doppler=2e-4"),
        ("8/14:m4", 300, "rayleigh:snr=5,doppler=3e-4"),
    ];
    for (code, frame_size, channel) in cases {
        let inner_code = inner_code(code, Header::Compact, frame_size);
        let count = 100_000 / frame_size;
        let input = floats(&heard(&inner_code, &packets(&inner_code, count as u64), channel));
        let lost =
            1.0 - unwrap_all(settings(&inner_code), &input, false).len() as f64 / count as f64;
        let mut coded_channel =
            CodedChannel::new(channel.parse::<Channel>().unwrap(), Decisions::Soft);
        let foreseen = 1.0 - coded_channel.arrivals(&inner_code, 50, 1).mean() / 50.0;
        println!("{channel}: {lost:.3} lost, {foreseen:.3} foreseen");
        assert!(
            lost > 0.05 && (0.7..1.4).contains(&(foreseen / lost)),
            "{channel}: {lost}, {foreseen}"
        );
    }
}

/// With a list this long, 16 bits of checksum alone would pass about one failed frame in seven.
#[test]
fn the_guard_keeps_wrong_packets_out() {
    let inner_code = inner_code("8/16", Header::Compact, 48);
    let sent = packets(&inner_code, 1);
    let (mut decoder, mut symbols) = (Decoder::default(), Vec::new());
    let (mut unguarded, mut guarded) = (0, 0);
    for frame in heard(&inner_code, &vec![sent[0].clone(); 100], "awgn:snr=-8").chunks(384) {
        condition(frame, &mut symbols);
        let check =
            |message: &[u8]| Framing::COMPACT.open(&message[..inner_code.packet_size()]).is_ok();
        unguarded +=
            usize::from(decoder.decode(inner_code.block(), &symbols, 10_000, check).is_some());
        guarded += usize::from(inner_code.decode(&mut decoder, &symbols, 10_000).is_some());
    }
    assert!(unguarded >= 5 && guarded == 0, "{unguarded} and {guarded}");
}

#[test]
fn a_noisier_channel_gets_a_stronger_code() {
    let (bytes, curve) = (random_bytes(1, 2000), curve(2000));
    let rate = |channel: &str| {
        let mut coded_channel = CodedChannel::new(channel.parse().unwrap(), Decisions::Soft);
        let protection = Protection::new(Framing::COMPACT, 64);
        let planned = protection.plan_product(
            &object(&bytes),
            &curve,
            Budget::Packets(30),
            Choice::Auto,
            &mut coded_channel,
        );
        planned.unwrap().0.code().rate()
    };
    assert_eq!(rate("binomial:loss=10%"), 8.0 / 9.0);
    assert!((0.45..0.62).contains(&rate("awgn:snr=-1")));
}

//! The flight crate's packets beside those of `send --effort tiny`, and in the real receiver.

use cliffless_flight::{
    Coded, Encoder, Error, Framing, Ids, Jpeg, Key, Level, Packets, Plan, Profile, Settings, Token,
    Workspace, profiles,
};

use crate::support::{Scratch, lose, named, picture, random_bytes};

const JPEG: &[u8] = include_bytes!("../crates/codec/tests/golden/jpeg-tiny.jpg");

fn joined(packets: &Packets<'_>, count: usize) -> Vec<u8> {
    let packet = |number| packets.write(number, &mut [0; 2000]).unwrap().to_vec();
    (0..count as u32).flat_map(packet).collect()
}

/// The first `count` packets that a microcontroller makes of the JPEG.
fn fly(settings: &Settings<'_>, seed: u64, token: Option<Token>, count: usize) -> Vec<u8> {
    let plan = Plan::new(settings).unwrap();
    let (mut workspace, mut buffer) = (Workspace::new(), vec![0; plan.capacity()]);
    let mut encoder =
        Encoder::continuing(Jpeg::new(JPEG).unwrap(), token, &mut workspace, &mut buffer);
    while !encoder.step().unwrap() {}
    let id = Ids::new(seed, None).take();
    joined(&plan.packets(id, "sky", encoder.coded().unwrap()).unwrap(), count)
}

fn rehearse(scratch: &Scratch, flags: &str) -> Vec<u8> {
    scratch.write("sky.jpg", JPEG);
    scratch.write("sent.bin", "");
    scratch.run(&format!("send sky.jpg --effort tiny --to file:sent.bin {flags}"));
    scratch.read("sent.bin")
}

#[test]
fn a_rehearsal_makes_the_same_packets() {
    let scratch = Scratch::new();
    scratch.write("key", "07".repeat(32));
    let cases = [
        (64, 20, 0, profiles::GENERAL, Framing::FULL, "--profile general"),
        (40, 9, 246, profiles::MILD, Framing::COMPACT, "--profile mild --header compact"),
        (
            1200,
            5,
            3,
            profiles::HARSH,
            Framing::keyed(Key::from([7; 32])),
            "--profile harsh --key-file key",
        ),
        (24, 300, 0, profiles::GENERAL, Framing::FULL, "--profile general"),
        (24, 400, 50, profiles::GENERAL, Framing::FULL, "--profile general"),
        // The length in the manifest takes one byte here, and would take two if more were coded.
        (30, 15, 0, profiles::GENERAL, Framing::FULL, "--profile general"),
    ];
    for (size, packets, repair, profile, framing, flags) in cases {
        let mut settings = Settings::new(size, packets);
        (settings.profile, settings.framing, settings.will_repair) = (profile, framing, repair > 0);
        let flags =
            format!("{flags} --packet-size {size} --packets {packets} --repair {repair} --seed 5");
        assert!(fly(&settings, 5, None, packets + repair) == rehearse(&scratch, &flags), "{flags}");
    }
}

#[test]
fn a_picture_arrives_through_loss_and_is_continued() {
    let (scratch, settings) = (Scratch::new(), Settings::new(48, 30));
    let receive = |packets: &[u8]| {
        scratch.write("heard.bin", lose(packets, 48, 0.3, 1));
        let events = scratch.events("recv --from file:heard.bin --out out --spool spool");
        let token =
            named(&events, "delivered").last().unwrap()["continue"].as_str().unwrap().to_owned();
        assert_eq!(scratch.list("out"), ["sky.png"]);
        token
    };
    let first = receive(&fly(&settings, 1, None, 30));
    let more = fly(&settings, 2, first.parse().ok(), 30);
    let flags =
        format!("--profile general --packet-size 48 --packets 30 --seed 2 --continue {first}");
    assert!(more == rehearse(&scratch, &flags));
    let [first, second] = [first, receive(&more)].map(|text| text.parse::<Token>().unwrap());
    assert_eq!(first.id, second.id);
    assert!(second.offset > first.offset + 200, "{first:?} {second:?}");
}

#[test]
fn a_payload_arrives_exactly() {
    let (scratch, bytes) = (Scratch::new(), random_bytes(1, 500));
    let plan = Plan::new(&Settings::new(100, 40)).unwrap();
    let packets =
        plan.packets(Ids::new(1, None).take(), "log.bin", Coded::payload(&bytes)).unwrap();
    scratch.write("heard.bin", lose(&joined(&packets, 40), 100, 0.3, 1));
    let events = scratch.events("recv --from file:heard.bin --out out");
    assert_eq!(named(&events, "delivered").last().unwrap()["status"], "exact");
    assert_eq!(scratch.read("out/log.bin"), bytes);
}

#[test]
fn a_trained_header_is_a_profile_for_the_desktop_too() {
    let scratch = Scratch::new();
    scratch.write("sample.ppm", picture(90, 70, 1));
    let shape = "--packets 20 --packet-size 64";
    for file in ["9-link.h", "9-link.h", "link.toml"] {
        scratch.run(&format!("train sample.ppm --effort tiny {shape} --save {file}"));
    }
    let header = String::from_utf8(scratch.read("9-link.h")).unwrap();
    assert!(
        header.contains("static const cliffless_profile trained_9_link_profile = {"),
        "{header}"
    );
    let with = |file: &str| rehearse(&scratch, &format!("{shape} --seed 1 --profile {file}"));
    assert!(with("9-link.h") == with("link.toml") && with("link.toml") != with("mild"));

    scratch.write("cliffless.h", "#pragma once");
    scratch.fail(&format!("train sample.ppm {shape} --save cliffless.h"), 1);
    let error = scratch.fail("send sky.jpg --to file:x --profile gentle", 1);
    assert!(error.contains("mild, general, harsh"), "{error}");
}

#[test]
fn no_settings_make_it_panic() {
    let thin: Vec<_> = (1..=200).map(|k| Level { k, rows: 1 }).collect();
    let falling = [Level { k: 9, rows: 1 }, Level { k: 8, rows: 1 }];
    let of = |packets, levels| Profile { packets, levels };
    let profiles = [profiles::HARSH, of(255, &thin), of(9, &falling), of(0, &thin), of(9, &[])];
    let (bytes, mut buffer, mut sent) = (random_bytes(1, 300), vec![0; 65_507], 0);
    for size in [0, 21, 22, 23, 300, 9000, 65_507, 65_508, usize::MAX] {
        for packets in [0, 1, 2, 255, 256, 70_000, usize::MAX] {
            for profile in profiles {
                let mut settings = Settings::new(size, packets);
                settings.profile = profile;
                let made = Plan::new(&settings).and_then(|plan| {
                    let id = Ids::new(1, None).take();
                    let packets = plan.packets(id, "name", Coded::payload(&bytes))?;
                    assert_eq!(packets.write(0, &mut [0; 21]), Err(Error::BufferTooSmall));
                    Ok(Framing::FULL.open(packets.write(u32::MAX, &mut buffer)?).unwrap().size)
                });
                assert!(made.is_err() || made == Ok(size), "{settings:?}");
                sent += usize::from(made.is_ok());
            }
        }
    }
    assert!(sent > 20, "{sent}");
}

#[test]
fn a_seed_fixes_no_nonce() {
    let scratch = Scratch::new();
    scratch.write("key", "07".repeat(32));
    let flags = "--packets 9 --seed 1 --key-file key --encrypt";
    assert!(rehearse(&scratch, flags) != rehearse(&scratch, flags));
}

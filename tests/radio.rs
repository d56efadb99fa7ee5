//! Modems, soft symbols, the inner code and independent packets, through the daemons and the planner.

use serde_json::Value;

use crate::support::{Scratch, data, lose, named, picture, random_bytes};

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("photo.ppm", picture(160, 128, 1));
    scratch
}

/// The status of each delivery.
fn statuses(events: &[Value]) -> Vec<&str> {
    named(events, "delivered").iter().map(|event| event["status"].as_str().unwrap()).collect()
}

#[test]
fn a_picture_and_a_file_cross_a_channel_that_damages_every_packet() {
    let scratch = scratch();
    scratch.write("notes.bin", random_bytes(1, 3000));
    let link = "--packet-size 200 --inner auto";
    let sent = scratch.events(&format!(
        "send photo.ppm notes.bin --to file:sent --packets 30 {link} --expect bsc:ber=0.03"
    ));
    assert!(named(&sent, "sending").iter().all(|event| event["inner"] != "8/9"));
    assert_eq!(scratch.read("sent").len() % 200, 0);
    scratch.run("proxy --from file:sent --to file:heard --packet-size 200 --channel bsc:ber=0.02 --deliver damaged");
    scratch.write("heard", [random_bytes(2, 77), scratch.read("heard")].concat());
    let events = scratch.events(&format!("recv --from file:heard --out out {link}"));
    let mut statuses = statuses(&events);
    statuses.sort_unstable();
    assert_eq!(statuses, ["complete", "exact"]);
    assert_eq!(scratch.read("out/notes.bin"), scratch.read("notes.bin"));
}

#[test]
fn soft_symbols_get_through_where_hard_bits_do_not() {
    let scratch = scratch();
    let link = "--packet-size 120 --header compact --inner 1/2";
    scratch.run(&format!("send photo.ppm --to file:sent --packets 40 {link} --scheme none"));
    let heard = |deliver: &str, soft: &str| {
        scratch.run(&format!(
            "proxy --from file:sent --to file:heard --packet-size 120 --channel awgn:snr=-0.5 --deliver {deliver} --seed 1"
        ));
        let events =
            scratch.events(&format!("recv --from file:heard --out {deliver} {link} {soft}"));
        named(&events, "summary")[0]["damaged"].as_u64().unwrap()
    };
    assert!(heard("soft", "--soft f32") <= 1 && heard("damaged", "") >= 5);
}

#[test]
fn soft_symbols_with_no_inner_code_may_start_anywhere_slip_and_be_inverted() {
    let scratch = scratch();
    for header in ["full", "compact"] {
        let link = format!("--packet-size 100 --header {header}");
        scratch.run(&format!("send photo.ppm --to file:sent --packets 20 {link} --scheme none"));
        let mut symbols: Vec<i8> = Vec::new();
        for (number, packet) in scratch.read("sent").chunks(100).enumerate() {
            let one = if number % 6 < 3 { -40 } else { 40 };
            symbols.extend(vec![5; 3 + number % 4]);
            let bits = packet.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
            symbols.extend(bits.map(|bit| if bit == 1 { one } else { -one }));
        }
        scratch.write("heard", symbols.iter().map(|&symbol| symbol as u8).collect::<Vec<_>>());
        let events =
            scratch.events(&format!("recv --from file:heard --out {header} {link} --soft i8"));
        assert_eq!(statuses(&events), ["complete"], "{header}");
    }
}

/// A KISS file of these frames.
fn kiss(frames: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let escape = |byte| match byte {
        0xc0 => vec![0xdb, 0xdc],
        0xdb => vec![0xdb, 0xdd],
        _ => vec![byte],
    };
    let wrap = |frame: Vec<u8>| [0xc0, 0].into_iter().chain(frame.into_iter().flat_map(escape));
    frames.flat_map(wrap).chain([0xc0]).collect()
}

#[test]
fn a_ground_stations_export_gives_its_pictures_and_no_loss() {
    let scratch = scratch();
    scratch.write("second.ppm", picture(160, 128, 2));
    for scheme in ["ulp", "none", "independent"] {
        let link = "--packet-size 100 --header compact";
        scratch.run(&format!(
            "send photo.ppm second.ppm --to file:sent --packets 20 {link} --scheme {scheme}"
        ));
        // Newest first and twice each, behind a CSP header and among telemetry.
        let sent = scratch.read("sent");
        let frames = sent.chunks(100).rev().flat_map(|packet| {
            let frame = [b"\x82\x92\x3e\0", packet, b"\x91"].concat();
            [frame.clone(), frame, vec![0xee; 105]]
        });
        scratch.write("heard.kiss", kiss(frames));
        let events =
            scratch.events(&format!("recv --from kiss+file:heard.kiss --out {scheme} {link}"));
        assert_eq!(statuses(&events), ["complete"; 2], "{scheme}");
        let summary = named(&events, "summary")[0];
        let counts = ["packets", "lost", "damaged", "foreign"].map(|name| &summary[name]);
        assert_eq!(counts, [80, 0, 0, 40], "{scheme}");
    }
}

#[test]
fn independent_packets_give_a_picture_from_any_of_them() {
    let scratch = scratch();
    let link = "--packet-size 48 --header compact";
    scratch
        .run(&format!("send photo.ppm --to file:sent --packets 300 {link} --scheme independent"));
    let sent = scratch.read("sent");
    assert_eq!(sent.len(), 300 * 48);
    let receive = |heard: &[u8], out: &str| {
        scratch.write("heard", heard);
        statuses(&scratch.events(&format!("recv --from file:heard --out {out} {link}"))).join(" ")
    };
    assert_eq!(receive(&sent, "all"), "complete");
    assert_eq!(scratch.list("all"), ["photo.png"]);
    assert_eq!(receive(&lose(&sent, 48, 0.5, 1), "half"), "partial");
    assert_eq!(receive(&sent[480..528], "one"), "partial");
}

#[test]
fn two_passes_of_independent_packets_add_up_in_the_spool() {
    let scratch = scratch();
    let send = "send photo.ppm --to file:sent --packets 20 --packet-size 100 --scheme independent \
        --inner auto --expect awgn:snr=1 --state state";
    let pass = |kept: std::ops::Range<usize>| {
        scratch.run(send);
        scratch.write("heard", &scratch.read("sent")[kept]);
        let receive =
            "recv --from file:heard --out out --spool spool --packet-size 100 --inner auto";
        statuses(&scratch.events(receive)).last().map(|status| status.to_string())
    };
    assert_eq!(pass(0..1200).unwrap(), "partial");
    assert_eq!(pass(1000..2000).unwrap(), "complete");
    assert_eq!(scratch.list("out"), ["photo.png"]);
}

#[test]
fn a_deadline_that_has_passed_skips_the_list() {
    let scratch = scratch();
    let link = "--packet-size 120 --inner 1/2";
    scratch.run(&format!("send photo.ppm --to file:sent --packets 60 {link}"));
    scratch.run("proxy --from file:sent --to file:heard --packet-size 120 --channel bsc:ber=0.05 --deliver damaged --seed 1");
    let counts = |flags: &str| {
        let events = scratch.events(&format!("recv --from file:heard --out out {link} {flags}"));
        let summary = named(&events, "summary")[0];
        [&summary["damaged"], &summary["stages"]["list"]["bypassed"]].map(|n| n.as_u64().unwrap())
    };
    let (patient, hurried) = (counts(""), counts("--deadline 1ns"));
    assert!(
        patient[1] == 0 && hurried[1] > 0 && hurried[0] > patient[0],
        "{patient:?}, {hurried:?}"
    );
}

#[test]
fn settings_that_cannot_work_are_explained() {
    let scratch = scratch();
    let cases = [
        ("--inner 3/4", "8/9 to 8/32"),
        ("--inner auto", "--expect"),
        ("--inner 8/32 --packet-size 40", "no room"),
        ("--scheme independent --psnr 30", "--psnr"),
    ];
    for (flags, cause) in cases {
        let message = scratch.fail(&format!("send photo.ppm --to file:sent {flags}"), 2);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_planner_and_the_simulator_know_both_systems() {
    let scratch = scratch();
    let study = "photo.ppm --packets 24 --packet-size 64 --header compact --channel rayleigh:snr=15,doppler=1e-3 --inner 8/14";
    let advice = scratch.run(&format!("plan {study} --doubt 0"));
    assert!(advice.contains("better system for this channel: product code"), "{advice}");
    let table = scratch.run(&format!("sim {study} --scheme ulp,independent --trials 20 --csv"));
    assert!(table.contains("ulp, 8/14") && table.contains("independent, 8/14"), "{table}");
}

#[test]
#[ignore = "needs Lena and the fingerprint"]
fn sachs_tables_are_reproduced() {
    let line = format!("reproduce sachs --trials 60 --data {} --json", data("classic").display());
    let report: Value = serde_json::from_str(&scratch().run(&line)).unwrap();
    let rows = report["sachs_lena"].as_array().unwrap();
    for row in &rows[1..4] {
        let figure = |name: &str| row[name].as_f64().unwrap();
        assert!(figure("paper_s_overhead_high") > figure("paper") - 0.3, "{row}");
    }
}

#[test]
fn one_packet_cannot_claim_millions_of_trees() {
    // It holds all 2^24 trees of a picture of 4096 by 4096 that has no wavelet levels.
    let (scratch, packet) =
        (Scratch::new(), "a1001f0000000137c1717ff8ba081d17bfcd509f800000555555555264ef46");
    scratch.write("heard", hex::decode(packet).unwrap());
    let events = scratch.events("recv --from file:heard --out out");
    let message = named(&events, "error")[0]["message"].as_str().unwrap();
    assert!(message.contains("20 bytes are too few for a picture that counts as"), "{message}");
}

#[test]
fn the_largest_compact_packets_pass_a_receiver_with_a_spool() {
    let (scratch, link) = (scratch(), "--header compact --packet-size 65507");
    scratch.run(&format!("send photo.ppm --to file:sent --packets 1 {link}"));
    let events = scratch.events(&format!("recv --from file:sent --out out --spool spool {link}"));
    assert_eq!(statuses(&events).len(), 1);
}

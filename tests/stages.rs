//! `--expect cutoff`: pictures in stages, for a link that may end at any time.

use serde_json::Value;

use crate::support::{Scratch, lose, named, picture, random_bytes};

const SIZE: usize = 64;
const LINK: &str = "--packet-size 64 --expect cutoff:loss=3%";

fn with_photo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("photo.ppm", picture(192, 128, 1));
    scratch
}

/// The last delivery that a capture gives.
fn deliver(scratch: &Scratch, capture: &[u8], flags: &str) -> Value {
    scratch.write("heard", capture);
    let events = scratch.events(&format!("recv --from file:heard --out out {flags}"));
    (*named(&events, "delivered").last().unwrap()).clone()
}

#[test]
fn a_part_of_the_packets_gives_nearly_that_part_of_the_bytes() {
    for (header, payload) in [("full", SIZE - 14), ("compact", SIZE - 9)] {
        let scratch = with_photo();
        scratch
            .run(&format!("send photo.ppm {LINK} --header {header} --packets 120 --to file:sent"));
        let sent = scratch.read("sent");
        for packets in [30, 120] {
            let flags = format!("--header {header} --packet-size {SIZE}");
            let delivered = deliver(&scratch, &sent[..packets * SIZE], &flags);
            let share = delivered["bytes"].as_f64().unwrap() / (packets * payload) as f64;
            assert!(share > 0.75, "{header}, {packets} packets: {share}");
        }
    }
}

#[test]
fn later_passes_make_a_lossless_picture_exact_from_the_spool() {
    let scratch = with_photo();
    let pass = |number: u64| {
        scratch.run(&format!("send photo.ppm {LINK} --lossless --state state --to file:{number}"));
        let heard = lose(&scratch.read(&number.to_string()), SIZE, 0.4, number);
        scratch.write("heard", heard);
        scratch.events("recv --from file:heard --out out --spool spool")
    };
    assert!(named(&pass(1), "delivered").iter().all(|event| event["status"] == "partial"));
    assert_eq!(named(&pass(2), "delivered").last().unwrap()["status"], "exact");
}

#[test]
fn a_continuation_goes_on_from_where_the_link_ended() {
    let scratch = with_photo();
    scratch.run(&format!("send photo.ppm {LINK} --packets 100 --to file:first"));
    let first = deliver(&scratch, &scratch.read("first")[..40 * SIZE], "--spool spool");
    let token = first["continue"].as_str().unwrap();
    scratch.run(&format!("send photo.ppm {LINK} --packets 40 --continue {token} --to file:more"));
    let second = deliver(&scratch, &scratch.read("more"), "--spool spool");
    assert_eq!(second["path"], first["path"]);
    assert!(second["bytes"].as_u64().unwrap() > first["bytes"].as_u64().unwrap() + 1400);
}

#[test]
fn inspect_counts_the_losses_and_names_those_that_hold_up_the_prefix() {
    let scratch = with_photo();
    scratch.run(
        "send photo.ppm --packet-size 64 --expect cutoff --doubt 0 --packets 50 --to file:sent",
    );
    let sent = scratch.read("sent");
    scratch.write("heard", [&sent[..20 * SIZE], &sent[23 * SIZE..30 * SIZE]].concat());
    let report = scratch.events("inspect heard").remove(0);
    assert_eq!(report["links"][0]["lost"], 3);
    assert_eq!(report["objects"][0]["source_packets_recovered"], 20);
    assert_eq!(report["objects"][0]["lost_source_packets"], serde_json::json!([20, 21, 22]));
}

#[test]
fn plan_predicts_what_sim_measures_at_each_moment() {
    let scratch = with_photo();
    let flags = format!("photo.ppm --packets 100 {LINK}");
    let planned = scratch.events(&format!("plan {flags}")).remove(0);
    let tried = scratch.events(&format!("sim {flags} --scheme ulp --trials 400")).remove(0);
    for moment in 0..4 {
        let predicted = planned["early"][moment]["mean_db"].as_f64().unwrap();
        let measured = tried["early"][moment]["measured_db"].as_f64().unwrap();
        assert!((predicted - measured).abs() < 0.3, "{predicted} dB against {measured}");
    }
}

#[test]
fn a_file_is_protected_for_the_loss_alone_and_the_proxy_refuses_the_end() {
    let scratch = Scratch::new();
    scratch.write("log.bin", random_bytes(1, 5000));
    let packets = |channel: &str| {
        let events = scratch.events(&format!("send log.bin --expect {channel} --to file:sent"));
        named(&events, "sending")[0]["packets"].clone()
    };
    assert_eq!(packets("cutoff:loss=20%"), packets("binomial:loss=20%"));
    let refusal = scratch.fail("proxy --from file:sent --to file:heard --channel cutoff", 2);
    assert!(refusal.contains("outage=on"), "{refusal}");
}

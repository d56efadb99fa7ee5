//! `cliffless status`: the list of a spool, and the request that it writes.

use std::path::Path;

use cliffless_core::request::Request;
use serde_json::Value;

use crate::support::{Scratch, named, picture};

const SIZE: usize = 200;

/// Two pictures, of which the first is cut short. It gives their `delivered` events.
fn receive_two(scratch: &Scratch) -> Vec<Value> {
    let mut heard = Vec::new();
    for (seed, name, packets) in [(1, "north", 25), (2, "south", 40)] {
        scratch.write(&format!("{name}.ppm"), picture(160, 120, seed));
        scratch.run(&format!(
            "send {name}.ppm --to file:{name} --packets 40 --packet-size {SIZE} --expect clean"
        ));
        heard.extend(&scratch.read(name)[..packets * SIZE]);
    }
    scratch.write("heard", heard);
    let events = scratch.events("recv --from file:heard --out out --spool spool");
    let mut delivered: Vec<_> = named(&events, "delivered").into_iter().cloned().collect();
    delivered.sort_by_key(|event| event["path"].to_string());
    delivered
}

fn objects(scratch: &Scratch) -> Vec<Value> {
    scratch.events("status spool")[0]["objects"].as_array().unwrap().clone()
}

#[test]
fn the_list_agrees_with_the_deliveries_while_a_receiver_has_the_spool() {
    let scratch = Scratch::new();
    let delivered = receive_two(&scratch);
    let mut running = scratch.start("recv --from udp://127.0.0.1:0 --out out --spool spool");
    running.address();
    let listed = objects(&scratch);
    assert_eq!(listed.iter().map(|held| &held["name"]).collect::<Vec<_>>(), ["north", "south"]);
    for (held, event) in listed.iter().zip(&delivered) {
        for field in ["id", "status", "bytes", "psnr", "continue"] {
            assert_eq!(held[field], event[field], "{field}");
        }
    }
    let table = scratch.run("status spool");
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[0].starts_with("1 complete, 1 partial") && lines.len() == 4, "{table}");
    let missing = listed[0]["bytes_sent"].as_u64().unwrap() - listed[0]["bytes"].as_u64().unwrap();
    assert!(lines[2].contains("north") && lines[2].contains(&format!(" {missing} of ")), "{table}");
}

#[test]
fn a_request_is_for_all_or_for_the_chosen_and_a_wrong_choice_writes_nothing() {
    let scratch = Scratch::new();
    let delivered = receive_two(&scratch);
    let ask = |flags: &str| -> Request {
        scratch.run(&format!("status spool --request - {flags}")).parse().unwrap()
    };
    let tokens: Vec<_> = ask("").wanted.iter().map(|it| Value::from(it.held.to_string())).collect();
    assert_eq!(tokens, [0, 1].map(|at| delivered[at]["continue"].clone()));

    let chosen = ask("--want south.ppm:region=0,0,8,8:psnr=58.5:region=100,100,60,20").wanted;
    assert_eq!((chosen.len(), chosen[0].psnr), (1, Some(58.5)));
    let regions: Vec<_> = chosen[0].regions.iter().map(ToString::to_string).collect();
    assert_eq!(regions, ["0,0,8,8", "100,100,60,20"]);

    for (want, cause) in [
        ("east", "nothing in the spool has the name"),
        ("south:region=100,100,61,20", "160 x 120"),
        ("south:region=1,2,3", "X,Y,W,H"),
        ("south:psnr=NaN", "a number of dB"),
    ] {
        let error = scratch.fail(&format!("status spool --request uplink --want {want}"), 2);
        assert!(error.contains(cause) && !scratch.path("uplink").exists(), "{error}");
    }
    let printed = scratch.events("status spool --request uplink");
    assert_eq!(printed[0]["request"].as_str().unwrap().as_bytes(), scratch.read("uplink"));
}

#[test]
fn a_damaged_record_gives_a_warning_and_is_asked_for_afresh() {
    let scratch = Scratch::new();
    let id = receive_two(&scratch)[0]["id"].as_str().unwrap().to_owned();
    scratch.write(&format!("spool/delivered/{id}"), "spoilt");
    let output = scratch.command("status spool --request -").output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(log.contains(&format!("warning: going on without what was kept of {id}")), "{log}");
    let request: Request = String::from_utf8(output.stdout).unwrap().parse().unwrap();
    let [north, south] = &request.wanted[..] else { panic!("{request:?}") };
    assert!(north.is_from_start() && north.may_be_named("north") && !south.is_from_start());
}

#[test]
fn a_spool_of_the_first_release_is_listed_and_left_as_it_is() {
    let spool = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/golden/first-pass/spool");
    let output = Scratch::new().command("status --json").arg(&spool).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
    let status = |id: &str| {
        let all = printed["objects"].as_array().unwrap();
        all.iter().find(|held| held["id"] == id).unwrap()["status"].clone()
    };
    assert_eq!(["953667dd", "51c07e3d"].map(status), ["partial", "incomplete"]);
    assert!(!spool.join("lock").exists());
}

#[test]
fn a_folder_that_is_no_spool_is_refused_and_an_empty_spool_is_not() {
    let scratch = Scratch::new();
    scratch.write("in.ppm", picture(32, 32, 1));
    scratch.write("silence", "");
    scratch.run("send in.ppm --to file:sent --packets 4 --state state");
    scratch.run("recv --from file:silence --out out --spool spool");
    for folder in ["state", "out"] {
        assert!(scratch.fail(&format!("status {folder}"), 1).contains("no spool"), "{folder}");
    }
    assert!(
        scratch.fail("status nowhere", 1).contains("nowhere") && !scratch.path("nowhere").exists()
    );
    assert_eq!(objects(&scratch), [] as [Value; 0]);
}

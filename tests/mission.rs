//! The operator's loop: passes, requests and tokens, and what `plan` and `sim` say of a pass.

use serde_json::Value;

use crate::support::{Scratch, lose, named, picture, random_bytes};

const PASS: &str = "--time 30s --rate 9600 --packet-size 200 --effort fast";
const RECV: &str = "recv --out out --spool spool --from";

fn with_camera() -> Scratch {
    let scratch = Scratch::new();
    for (seed, name) in (1..).zip(["coast", "desert", "ice"]) {
        scratch.write(&format!("camera/{name}.ppm"), picture(200, 160, seed));
    }
    scratch
}

/// What the ground has after a first pass through 30% loss.
fn first_pass(scratch: &Scratch, flags: &str) -> Vec<Value> {
    scratch.run(&format!("send camera/ {flags} --to file:first"));
    scratch.write("heard", lose(&scratch.read("first"), 200, 0.3, 1));
    scratch.run(&format!("{RECV} file:heard"));
    held(scratch)
}

fn held(scratch: &Scratch) -> Vec<Value> {
    let mut objects = scratch.events("status spool")[0]["objects"].as_array().unwrap().clone();
    objects.sort_by_key(|object| object["name"].to_string());
    objects
}

/// Which objects a later pass improves.
fn improved(scratch: &Scratch, before: &[Value], flags: &str) -> Vec<bool> {
    scratch.run(&format!("send {flags} --to file:later"));
    scratch.run(&format!("{RECV} file:later"));
    let after = held(scratch);
    assert_eq!(after.len(), before.len());
    after
        .iter()
        .zip(before)
        .map(|(now, then)| now["bytes"].as_u64() > then["bytes"].as_u64())
        .collect()
}

#[test]
fn a_request_brings_more_of_what_it_names_and_a_mistyped_one_nothing() {
    let scratch = with_camera();
    scratch.write("camera/log.bin", random_bytes(1, 2000));
    let before = first_pass(&scratch, &format!("{PASS} --state state"));
    scratch.run("status spool --request request.txt");

    let mut slip = scratch.read("request.txt");
    slip[5] = if slip[5] == b'7' { b'8' } else { b'7' };
    scratch.write("slip.txt", slip);
    let error = scratch.fail(&format!("send camera/ {PASS} --request slip.txt --to file:never"), 2);
    assert!(error.contains("mistyped") && !scratch.path("never").exists(), "{error}");

    let flags = format!("{PASS} --state state --request request.txt");
    assert_eq!(improved(&scratch, &before, &flags), [true, true, true, false]);
    assert_eq!(scratch.list("out"), ["coast.png", "desert.png", "ice.png", "log.bin"]);
}

#[test]
fn a_picture_that_is_gone_does_not_cost_the_others_their_pass() {
    let scratch = with_camera();
    first_pass(&scratch, PASS);
    scratch.run("status spool --request request.txt");
    std::fs::remove_file(scratch.path("camera/desert.ppm")).unwrap();
    let error =
        scratch.fail(&format!("send camera/ {PASS} --request request.txt --to file:later"), 1);
    assert!(error.contains("its picture is gone"), "{error}");
    assert_eq!(scratch.read("later").len(), 180 * 200);
}

#[test]
fn tokens_find_their_pictures_in_a_folder_or_the_state() {
    let budget = "--packets 20 --packet-size 200 --effort fast";
    for source in ["camera/", "--state state"] {
        let scratch = with_camera();
        let before = first_pass(&scratch, &format!("{budget} --state state"));
        let [coast, ice] = [0, 2].map(|at| before[at]["continue"].as_str().unwrap());
        let slip = format!(
            "{}0",
            coast.replacen(':', ":1", 1).rsplit_once(':').unwrap().0.to_owned() + ":"
        );
        let line =
            format!("send {source} {budget} --continue {ice} --continue {slip} --to file:never");
        assert!(scratch.fail(&line, 1).contains("mistyped") && !scratch.path("never").exists());
        let flags = format!("{source} {budget} --continue {ice} --continue {coast}");
        assert_eq!(improved(&scratch, &before, &flags), [true, false, true]);
    }
}

#[test]
fn a_watcher_sends_one_pass_after_another() {
    let scratch = with_camera();
    let mut watcher =
        scratch.start(&format!("send camera --watch {PASS} --packets 30 --to file:sent"));
    (0..3).for_each(|_| _ = watcher.wait_for("sent"));
    scratch.write("camera/storm.ppm", picture(200, 160, 4));
    watcher.wait_for("sent");
    watcher.stop();
    scratch.run(&format!("{RECV} file:sent"));
    assert_eq!(scratch.list("out"), ["coast.png", "desert.png", "ice.png", "storm.png"]);
}

#[test]
fn a_bounded_error_is_kept_and_a_lossless_preview_becomes_exact() {
    let scratch = with_camera();
    let send = "send camera/ice.ppm --effort fast --packet-size 200";
    scratch.run(&format!("{send} --max-error 3 --to file:bounded"));
    scratch.run("recv --from file:bounded --out bounded.d --format pnm");
    let (original, copy) = (scratch.read("camera/ice.ppm"), scratch.read("bounded.d/ice.pnm"));
    let samples = original.iter().rev().zip(copy.iter().rev()).take(200 * 160 * 3);
    assert!((1..=3).contains(&samples.map(|(a, b)| a.abs_diff(*b)).max().unwrap()));

    scratch.run(&format!("{send} --lossless --packets 12 --to file:preview"));
    assert_eq!(scratch.read("preview").len(), 12 * 200);
    let events = scratch.events(&format!("{RECV} file:preview"));
    let token = named(&events, "delivered")[0]["continue"].as_str().unwrap();
    scratch.run(&format!("{send} --lossless --continue {token} --to file:rest"));
    let events = scratch.events(&format!("{RECV} file:rest"));
    assert_eq!(named(&events, "delivered")[0]["status"], "exact");
}

#[test]
fn plan_and_sim_predict_a_pass_that_a_schedule_cuts_short() {
    let scratch = with_camera();
    scratch.write("cut.txt", "0s channel=clean\n12s outage=on\n");
    scratch.run(&format!("send camera/ {PASS} --to file:sent"));
    scratch.write("heard", &scratch.read("sent")[..72 * 200]);
    scratch.run(&format!("{RECV} file:heard"));
    let real = held(&scratch).iter().map(|it| it["psnr"].as_f64().unwrap()).sum::<f64>() / 3.0;
    for command in ["plan", "sim --scheme ulp --trials 3"] {
        let report = scratch.run(&format!("{command} camera/ {PASS} --schedule cut.txt --json"));
        let report: Value = serde_json::from_str(&report).unwrap();
        let row = &report["pass"][0];
        assert_eq!(row["loss_percent"], 60.0, "{report}");
        assert!((row["mean_db"].as_f64().unwrap() - real).abs() < 0.6, "{real} {report}");
    }
}

#[test]
fn the_ground_learns_of_a_picture_whose_whole_pass_it_missed() {
    let scratch = with_camera();
    let flags = format!("{PASS} --state state");
    first_pass(&scratch, &flags);
    scratch.write("camera/storm.ppm", picture(200, 160, 4));
    scratch.run(&format!("send camera/ {flags} --to file:unheard"));
    for has_arrived in [false, true] {
        scratch.run("status spool --request request.txt");
        scratch.run(&format!("send camera/ {flags} --request request.txt --to file:answer"));
        scratch.run(&format!("{RECV} file:answer"));
        let listed = held(&scratch);
        let storms: Vec<_> = listed.iter().filter(|it| it["name"] == "storm").collect();
        assert_eq!(storms.iter().filter(|it| it["status"] == "missing").count(), 1, "{listed:?}");
        assert_eq!(scratch.path("out/storm.png").exists(), has_arrived);
    }
}

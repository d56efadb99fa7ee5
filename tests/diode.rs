//! A data diode's accounts, bundles and housekeeping.

use std::fs::{self, File};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime};

use cliffless_protocol::wire::{Framing, Kind};
use serde_json::Value;

use crate::support::namespace::Namespace;
use crate::support::{Scratch, named, picture, random_bytes, wait_until};

const SIZE: usize = 1200;
const SEND: &str = "send outbox/ --expect binomial:loss=1% --to file:sent";

fn with_files(count: u64, size: usize) -> Scratch {
    let scratch = Scratch::new();
    (0..count).for_each(|n| scratch.write(&format!("outbox/{n:04}.log"), random_bytes(n, size)));
    scratch
}

/// Writes the packets of `sent` that are kept, by their place and kind, to `heard`.
fn hear(scratch: &Scratch, keep: impl Fn(usize, Kind) -> bool) {
    let sent = scratch.read("sent");
    let is_kept =
        |&(at, packet): &(usize, &[u8])| keep(at, Framing::FULL.open(packet).unwrap().kind);
    let kept = sent.chunks(SIZE).enumerate().filter(is_kept);
    scratch.write("heard", Vec::from_iter(kept.flat_map(|(_, packet)| packet).copied()));
}

fn missing_names(events: &[Value]) -> Vec<String> {
    let name = |event: &Value| event["name"].as_str().unwrap().to_owned();
    let mut names: Vec<_> = named(events, "missing").into_iter().map(name).collect();
    names.sort();
    names
}

fn assert_mirrored(scratch: &Scratch) {
    assert_eq!(scratch.list("in"), scratch.list("outbox"));
    for name in scratch.list("in") {
        assert!(scratch.read(&format!("in/{name}")) == scratch.read(&format!("outbox/{name}")));
    }
}

#[test]
fn what_an_outage_takes_is_named_requested_and_cleared() {
    for (flags, files) in [("", 30), ("--bundle --rate 100kbit", 60)] {
        let scratch = with_files(files, 20_000);
        scratch.run(&format!("{SEND} {flags}"));
        let packets = scratch.read("sent").len() / SIZE;
        hear(&scratch, |at, _| !(packets / 3..packets / 2).contains(&at));
        let events = scratch.events("recv --from file:heard --out in --spool spool");
        let mut lost = scratch.list("outbox");
        lost.retain(|name| !scratch.path(&format!("in/{name}")).exists());
        assert!(!lost.is_empty() && lost.len() < files as usize, "{flags}");
        assert_eq!(missing_names(&events), lost);
        assert_eq!(named(&events, "summary")[0]["missing"], lost.len());

        let listed = scratch.events("status spool --missing --request request");
        let listed = listed[0]["objects"].as_array().unwrap();
        assert!(listed.iter().map(|held| held["name"].as_str().unwrap()).eq(&lost));
        let sent = scratch.events(&format!("{SEND} {flags} --request request"));
        assert_eq!(named(&sent, "sent").len(), lost.len());
        let events = scratch.events("recv --from file:sent --out in --spool spool");
        assert_eq!(named(&events, "summary")[0]["still_missing"], 0);
        assert_eq!(scratch.run("status spool --missing"), "Nothing is missing.\n");
        assert_mirrored(&scratch);
    }
}

#[test]
fn files_whose_names_are_lost_too_are_counted_and_those_that_arrived_are_not() {
    // Five of these names fill a page.
    let scratch = Scratch::new();
    (0..20).for_each(|n| scratch.write(&format!("outbox/{n:02}{}", "x".repeat(200)), "a line"));
    scratch.run(&format!("{SEND} --repair 0"));
    let packets = scratch.read("sent").len() / SIZE;
    // The first page, 20 files of one packet each, and the closing pages.
    hear(&scratch, |at, _| at <= 4 || (8..=20).contains(&at) || at == packets - 1);
    let events = scratch.events("recv --from file:heard --out in --spool spool");
    let [gap] = named(&events, "missing")[..] else { panic!("{events:?}") };
    assert_eq!((&gap["name"], &gap["count"]), (&Value::Null, &3.into()));
    assert!(scratch.run("status spool").starts_with("17 exact, 3 missing"));

    hear(&scratch, |_, kind| kind == Kind::Catalogue);
    let events = scratch.events("recv --from file:heard --out in --spool spool");
    assert_eq!(missing_names(&events), scratch.list("outbox")[4..7]);
    assert_eq!(named(&events, "summary")[0]["missing"], 0, "they have been counted");
}

#[test]
fn a_later_sender_tells_of_a_run_that_was_not_heard_at_all() {
    let scratch = with_files(3, 100);
    let send = format!("{SEND} --bundle --remove-sent --state state");
    scratch.run(&send);
    assert!(scratch.list("outbox").is_empty());
    scratch.write("outbox/later", "x");
    scratch.run(&send);
    let events = scratch.events("recv --from file:sent --out in");
    assert_eq!(missing_names(&events), ["0000.log", "0001.log", "0002.log"]);
    assert_eq!(scratch.list("in"), ["later"]);
}

#[test]
fn the_token_is_neither_sent_nor_removed_and_a_hard_link_is_not_overwritten() {
    let scratch = with_files(1, 100);
    fs::hard_link(scratch.path("outbox/0000.log"), scratch.path("link")).unwrap();
    assert!(scratch.fail("send outbox/0000.log --to file:link", 2).contains("would overwrite"));
    scratch.write("outbox/token", "0123456789abcdef");
    scratch.run(&format!("{SEND} --remove-sent --http 0 --http-token-file outbox/token"));
    scratch.run("recv --from file:sent --out in");
    assert_eq!(scratch.list("in"), ["0000.log"]);
    assert_eq!(scratch.list("outbox"), ["token"]);
    let clash = "recv --from file:sent --out in --feedback-to file:sent";
    assert!(scratch.fail(clash, 2).contains("--feedback-to names a file"));
}

#[test]
fn a_bundle_costs_little_and_leaves_pictures_and_large_files_alone() {
    let scratch = with_files(1000, 1000);
    let sent = scratch.events(&format!("{SEND} --bundle"));
    assert!(scratch.read("sent").len() < 1_300_000);
    let shares: u64 = named(&sent, "sent").iter().map(|it| it["packets"].as_u64().unwrap()).sum();
    hear(&scratch, |_, kind| kind == Kind::File);
    assert_eq!(shares as usize, scratch.read("heard").len() / SIZE);
    hear(&scratch, |at, _| !(300..320).contains(&at));
    scratch.run("recv --from file:heard --out in");
    assert_mirrored(&scratch);

    let scratch = with_files(2, 10);
    scratch.write("outbox/0000.ppm", picture(64, 48, 1));
    scratch.write("outbox/0000.raw", random_bytes(1, 1_100_000));
    fs::create_dir(scratch.path("outbox/empty")).unwrap();
    let sent = scratch.events(&format!("{SEND} --bundle"));
    let bundled = named(&sent, "sending").into_iter().filter(|it| it["bundle"].is_string());
    assert!(bundled.map(|it| &it["path"]).eq([
        "outbox/0000.log",
        "outbox/0001.log",
        "outbox/empty"
    ]));
    let events = scratch.events("recv --from file:sent --out in");
    assert_eq!(scratch.list("in"), ["0000.log", "0000.png", "0000.raw", "0001.log", "empty"]);
    assert!(named(&events, "missing").is_empty());
}

#[test]
fn silence_follows_a_dead_sender_and_ends_with_a_new_one() {
    let scratch = with_files(1, 10);
    let mut receiver = scratch.start("recv --from udp://127.0.0.1:0 --out in --heartbeat 20ms");
    let send = format!("send outbox --watch --heartbeat 100ms --to udp://{}", receiver.address());
    receiver.wait_for("silent");
    let sender = scratch.start(&send);
    receiver.wait_for("alive");
    receiver.wait_for("delivered");
    drop(sender);
    receiver.wait_for("silent");
    assert!(named(&receiver.stop(), "summary")[0]["silences"].as_u64() >= Some(2));
}

#[test]
fn times_and_permissions_travel_and_setuid_does_not() {
    for flags in ["--preserve", "--preserve --bundle"] {
        let scratch = with_files(1, 5000);
        let time = SystemTime::UNIX_EPOCH + Duration::new(1_600_000_000, 250_000_000);
        let file = File::options().write(true).open(scratch.path("outbox/0000.log")).unwrap();
        file.set_modified(time).unwrap();
        #[cfg(unix)]
        file.set_permissions(PermissionsExt::from_mode(0o6550)).unwrap();
        scratch.run(&format!("{SEND} {flags}"));
        scratch.run("recv --from file:sent --out in");
        let facts = scratch.path("in/0000.log").metadata().unwrap();
        assert_eq!(facts.modified().unwrap(), time);
        #[cfg(unix)]
        assert_eq!(facts.permissions().mode() & 0o7777, 0o550);
        assert_mirrored(&scratch);
    }
}

#[test]
fn an_older_version_that_arrives_late_goes_beside_the_newer() {
    // The folders' files travel under one name, in this order.
    let scratch = Scratch::new();
    ["old", "new"].iter().for_each(|version| scratch.write(&format!("{version}/a.txt"), version));
    scratch.run("send old/ new/ --repair 0 --to file:sent");
    let receive = "recv --from file:heard --out in --overwrite --spool spool";
    hear(&scratch, |at, _| at != 1);
    scratch.run(receive);
    hear(&scratch, |at, _| at == 1);
    scratch.run(receive);
    assert_eq!(scratch.read("in/a.txt"), b"new");
    assert_eq!(scratch.read(&format!("in/{}", scratch.list("in")[0])), b"old");

    scratch.write("a.txt", "newest");
    scratch.run("send a.txt --to file:heard");
    scratch.run(receive);
    assert_eq!((scratch.read("in/a.txt"), scratch.list("in").len()), (b"newest".into(), 2));
}

#[cfg(unix)]
#[test]
fn overwriting_replaces_a_picture_and_follows_no_link() {
    let scratch = Scratch::new();
    scratch.write("precious", "mine");
    scratch.write("note", "theirs");
    fs::create_dir(scratch.path("in")).unwrap();
    std::os::unix::fs::symlink("../precious", scratch.path("in/note")).unwrap();
    let versions = [1, 2].map(|seed| {
        scratch.write("view.ppm", picture(64, 48, seed));
        scratch.run("send view.ppm note --to file:sent");
        scratch.run("recv --from file:sent --out in --overwrite");
        scratch.read("in/view.png")
    });
    assert!(versions[0] != versions[1]);
    assert_eq!(scratch.read("in/note"), b"mine");
    assert_eq!(scratch.list("in").iter().filter(|name| name.starts_with("view")).count(), 1);
}

#[test]
fn a_file_stays_if_its_sender_is_stopped_before_its_last_packet() {
    let scratch = with_files(1, 1_000_000);
    let mut receiver = scratch.start("recv --from udp://127.0.0.1:0 --out in");
    let to = receiver.address();
    let mut sender =
        scratch.start(&format!("send outbox/ --remove-sent --rate 50kbit --to udp://{to}"));
    sender.wait_for("sending");
    sender.stop();
    assert_eq!(scratch.list("outbox"), ["0000.log"]);
}

#[test]
#[ignore = "needs root"]
fn a_file_stays_while_the_senders_own_network_is_down() {
    let scratch = with_files(1, 100);
    let host = Namespace::new(&scratch);
    let mut sender = host.start("send outbox/ --remove-sent --to udp://10.0.0.1:7000");
    let mut receiver = host.start("recv --from udp://0.0.0.0:7000 --out in");
    sender.wait_for("sending");
    receiver.wait_for("listening");
    host.run("ip", "address add 10.0.0.1/24 dev lo");
    receiver.wait_for("delivered");
    sender.wait();
    assert!(scratch.list("outbox").is_empty());
}

#[test]
#[cfg_attr(windows, ignore = "needs a Unix shell")]
fn a_program_gets_each_path_as_it_is_and_a_slow_one_holds_up_nothing() {
    let scratch = Scratch::new();
    let script = "#!/bin/sh\ncase $1 in *slow) while [ ! -e done ]; do sleep 0.1; done;; \
                  *bad) exit 3;; *) printf %s \"$#$1\" > seen; mv seen done;; esac\n";
    // Another test's child could inherit a script that this process writes, and keep it busy.
    scratch.write("hook.txt", script);
    let mut install = std::process::Command::new("install");
    assert!(
        install.arg(scratch.path("hook.txt")).arg(scratch.path("hook")).status().unwrap().success()
    );
    let odd = "z $(touch pwned); -rf";
    ["a-slow", "bad", odd].iter().for_each(|name| scratch.write(&format!("outbox/{name}"), "x"));
    scratch.run(SEND);
    let events = scratch.events("recv --from file:sent --out in --on-delivery ./hook");
    wait_until("the program has run", || scratch.path("done").exists());
    let seen = String::from_utf8(scratch.read("done")).unwrap();
    assert!(seen.starts_with("1/") && seen.ends_with(&format!("/in/{odd}")), "{seen}");
    assert!(!scratch.path("pwned").exists());
    assert_eq!(named(&events, "hook_failed")[0]["message"], "exit status: 3");
    assert!(scratch.fail("recv --from file:sent --on-delivery ./absent", 2).contains("no program"));
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    let scratch = with_files(1, 10);
    for (flags, cause) in [
        ("--bundle --header compact", "--bundle needs --header full"),
        ("--bundle --repair forever", "--repair forever"),
        ("--heartbeat 1s --time 1min --rate 9600", "--heartbeat"),
        ("--heartbeat 1s --rate 9600", "at least 2.00 s"),
        ("--remove-sent --time 1min --rate 9600", "needs --watch"),
        ("--encrypt", "--key-file"),
        ("--tunnel udp://127.0.0.1:0", "tcp://HOST:PORT or unix:PATH"),
    ] {
        let error = scratch.fail(&format!("{SEND} {flags}"), 2);
        assert!(error.contains(cause), "{error}");
    }
}

//! Making keys, and sending with them.

#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

use crate::pictures::with_photo;
use crate::support::{Scratch, named};
use crate::video::{transport_stream, y4m};

#[test]
fn a_key_is_private_and_never_replaced() {
    let scratch = Scratch::new();
    scratch.run("keygen key");
    let key = scratch.read("key");
    assert_eq!(key.len(), 65);
    #[cfg(unix)]
    assert_eq!(scratch.path("key").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(scratch.fail("keygen key", 1).contains("exists"));
    assert_eq!(scratch.read("key"), key);
    assert_ne!(scratch.run("keygen").as_bytes(), key);
}

#[test]
fn a_wrong_key_is_reported_as_such() {
    let scratch = with_photo();
    scratch.run("keygen ours");
    scratch.run("keygen theirs");
    scratch.write("short", "abcd\n");
    scratch.run("send photo.ppm --packets 9 --key-file ours --to file:sent");
    assert_eq!(scratch.read("sent").len(), 9 * 1200);
    let summary = |flags: &str| {
        let events = scratch.events(&format!("recv --from file:sent {flags}"));
        let summary = named(&events, "summary")[0];
        [&summary["unauthenticated"], &summary["delivered"]].map(|count| count.as_u64().unwrap())
    };
    assert_eq!(summary("--key-file ours"), [0, 1]);
    assert_eq!(summary("--key-file theirs"), [9, 0]);
    let log = scratch.command("recv --from file:sent --key-file theirs").output().unwrap().stderr;
    assert!(String::from_utf8(log).unwrap().contains("signed with a different key"));
    assert!(scratch.fail("recv --from file:sent --key-file short", 1).contains("64 hex digits"));
}

#[test]
fn every_mode_can_be_encrypted() {
    let scratch = with_photo();
    scratch.run("keygen key");
    scratch.write("folder/minutes.txt", "confidential ".repeat(500));
    scratch.write("in.ts", transport_stream());
    scratch.write("in.y4m", y4m(5));
    for (sending, both) in [
        ("photo.ppm --packets 20 --repair 300", ""),
        ("photo.ppm --packets 20 --scheme independent --repair 20", ""),
        ("photo.ppm --packets 20 --expect cutoff:loss=3%", ""),
        ("photo.ppm folder --time 2s --rate 200kbit --effort fast", ""),
        ("photo.ppm folder --packets 9 --repair 5", "--inner 8/16 --packet-size 300"),
        ("folder --bundle --preserve", ""),
        ("--stream file:in.ts", ""),
        ("--stream file:in.ts --delay 100ms", ""),
        ("--stream file:in.y4m --packets 6", ""),
    ] {
        let send = format!("send {sending} {both} --key-file key --encrypt --to kiss+file:sent");
        scratch.run(&send);
        let sent = scratch.read("sent");
        for word in ["photo", "minutes", "confidential"] {
            assert!(!sent.windows(word.len()).any(|bytes| bytes == word.as_bytes()), "{sending}");
        }
        let receive = |flags: &str| {
            let line = format!("recv --from kiss+file:sent {both} --stream-to file:played {flags}");
            named(&scratch.events(&line), "summary")[0].clone()
        };
        let (with_key, without) = (receive("--key-file key --encrypt"), receive(""));
        assert_eq!(
            (&without["packets"], &without["unauthenticated"]),
            (&0.into(), &with_key["packets"])
        );
        let outputs =
            [&with_key["delivered"], &with_key["stream"]["units"], &with_key["stream"]["frames"]];
        assert!(outputs.iter().any(|count| *count != 0), "{sending}");
        assert_eq!(
            (&with_key["unusable"], &with_key["missing"]),
            (&0.into(), &0.into()),
            "{sending}"
        );
    }
}

#[test]
fn a_replay_is_refused_after_a_restart_and_a_new_transmission_is_not() {
    let scratch = with_photo();
    scratch.run("keygen key");
    scratch.write("note", "hello");
    let send = "send note photo.ppm --packets 9 --key-file key --to file:sent";
    let receive = || {
        let line = "recv --from file:sent --key-file key --encrypt --spool spool";
        let summary = named(&scratch.events(line), "summary")[0].clone();
        ["delivered", "replayed", "unauthenticated"].map(|count| summary[count] != 0)
    };
    for _ in 0..2 {
        scratch.run(&format!("{send} --encrypt"));
        assert_eq!(receive(), [true, false, false]);
        assert_eq!(receive(), [false, true, false]);
    }
    scratch.run(send);
    assert_eq!(receive(), [false, false, true]);
}

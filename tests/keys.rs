//! Making keys, and sending with them.

use std::os::unix::fs::PermissionsExt;

use crate::pictures::with_photo;
use crate::support::{Scratch, named};

#[test]
fn a_key_is_private_and_never_replaced() {
    let scratch = Scratch::new();
    scratch.run("keygen key");
    let key = scratch.read("key");
    assert_eq!(key.len(), 65);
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

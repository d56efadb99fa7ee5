//! Making keys, and sending with them.

use std::os::unix::fs::PermissionsExt;

use crate::support::Scratch;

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

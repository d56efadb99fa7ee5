//! Each profile in `configs/` loads as it is, and carries its payload through its own proxy.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Scratch, named, picture, random_bytes};

fn profiles() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../configs")
}

/// Runs the three daemons in turn, with files in place of the profile's links.
fn rehearse(scratch: &Scratch, profile: &str, send_flags: &str, recv_flags: &str) -> Vec<Value> {
    fs::copy(profiles().join(profile), scratch.path("profile.toml")).unwrap();
    let send = format!("send --config profile.toml --to kiss+file:sent {send_flags}");
    if send_flags.is_empty() {
        let mut watcher = scratch.start(&send);
        watcher.wait_for("sent");
        watcher.stop();
    } else {
        scratch.run(&send);
    }
    let proxy =
        "proxy --config profile.toml --from kiss+file:sent --to kiss+file:heard --seed 1 --http 0";
    assert_ne!(named(&scratch.events(proxy), "summary")[0]["dropped"], 0);
    scratch
        .events(&format!("recv --config profile.toml --from kiss+file:heard --http 0 {recv_flags}"))
}

fn delivers_a_picture(profile: &str, send_flags: &str) {
    let scratch = Scratch::new();
    scratch.write("camera/view.ppm", picture(480, 360, 1));
    let events = rehearse(&scratch, profile, send_flags, "");
    assert_eq!(named(&events, "delivered").last().unwrap()["path"], "received/view.png");
}

#[test]
fn every_profile_loads_with_its_own_links() {
    #[derive(clap::Parser)]
    enum Daemon {
        Send(Box<cliffless_sender::Args>),
        Proxy(Box<cliffless_proxy::Args>),
        Recv(Box<cliffless_receiver::Args>),
    }
    let paths: Vec<_> = profiles().read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert_eq!(paths.len(), 5, "each profile has a rehearsal below");
    for path in paths {
        for daemon in ["send", "proxy", "recv"] {
            let mut line = vec!["cliffless", daemon, "--config", path.to_str().unwrap()];
            line.extend((daemon == "send" && path.ends_with("localhost.toml")).then_some("a.png"));
            if let Err(failure) = cliffless_daemon::parse_from::<Daemon>(line) {
                panic!("{daemon}: {failure}");
            }
        }
    }
}

#[test]
fn localhost() {
    delivers_a_picture("localhost.toml", "camera/view.ppm");
}

#[test]
fn cubesat() {
    delivers_a_picture("cubesat.toml", "--effort fast");
}

#[test]
fn lora_balloon() {
    delivers_a_picture("lora-balloon.toml", "");
    delivers_a_picture("lora-balloon.toml", "--no-watch --effort fast");
}

#[test]
fn data_diode() {
    let (scratch, content) = (Scratch::new(), random_bytes(1, 10_000_000));
    scratch.write("outbox/logs/today.bin", &content);
    rehearse(&scratch, "data-diode.toml", "", "");
    assert!(scratch.read("inbox/logs/today.bin") == content);
}

#[test]
fn drone_video() {
    let (scratch, stream) = (Scratch::new(), crate::video::transport_stream());
    scratch.write("camera.ts", &stream);
    rehearse(&scratch, "drone-video.toml", "--stream file:camera.ts", "--stream-to file:played.ts");
    assert!(scratch.read("played.ts").len() >= stream.len() * 95 / 100);
}

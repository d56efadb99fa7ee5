//! What real links and their operators do to the daemons: identity, time, framing and load.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, UdpSocket};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::operations::{http_address, metric};
use crate::support::namespace::Tool;
use crate::support::sample::{Sample, last_deliveries};
use crate::support::{Daemon, Scratch, named, picture, random_bytes, wait_until};

const RECV: &str = "recv --from udp://127.0.0.1:0 --out out";

fn transmit(packets: &[Vec<u8>], to: SocketAddr) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    packets.iter().for_each(|packet| assert_eq!(socket.send_to(packet, to).unwrap(), packet.len()));
}

fn receive(scratch: &Scratch, heard: impl AsRef<[u8]>, flags: &str) -> Vec<Value> {
    scratch.write("heard", heard);
    scratch.events(&format!("recv --from file:heard --out out {flags}"))
}

fn signal(process: u32, name: &str) {
    let script = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

fn terminate(daemon: &mut Tool) {
    signal(daemon.0.id(), "TERM");
    wait_until("it exits", || daemon.0.try_wait().unwrap().is_some());
    assert!(daemon.0.wait().unwrap().success());
}

#[test]
fn senders_that_restart_or_share_a_name_are_kept_apart() {
    let scratch = Scratch::new();
    let (one, other) = (Sample::new(&scratch, 1, 32, 200), Sample::new(&scratch, 2, 32, 200));
    scratch.run(&format!("{} --to file:restarted", one.send));
    let restarted = scratch.read("restarted");
    let turns = one.packets.iter().zip(&other.packets).zip(restarted.chunks(200));
    let heard: Vec<_> = turns.map(|((a, b), c)| [a, b, c].concat()).collect();
    scratch.write("out/photo.png", "from yesterday");
    let events = receive(&scratch, heard.concat(), "");
    assert_eq!((one.copies(&scratch, &events), other.copies(&scratch, &events)), (2, 1));
    assert_eq!(scratch.read("out/photo.png"), b"from yesterday");
}

#[test]
fn thousands_of_objects_played_twice_give_one_file_each() {
    let scratch = Scratch::new();
    (0..2000).for_each(|n| scratch.write(&format!("logs/{n}.txt"), format!("entry {n}")));
    scratch.run("send logs --to file:sent --packet-size 100 --expect clean --doubt 0");
    let events = receive(&scratch, scratch.read("sent").repeat(2), "");
    let delivered = named(&events, "delivered");
    let contents: HashSet<_> =
        delivered.iter().map(|e| scratch.read(e["path"].as_str().unwrap())).collect();
    assert_eq!((delivered.len(), contents.len()), (2000, 2000));
}

#[test]
fn a_later_run_on_part_of_a_capture_spoils_nothing() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    let first = receive(&scratch, sample.packets.concat(), "");
    receive(&scratch, sample.packets[..20].concat(), "");
    assert_eq!(sample.copies(&scratch, &first), 1);
    assert_eq!(sample.copies(&scratch, &receive(&scratch, sample.packets.concat(), "")), 1);
}

#[test]
fn packets_far_apart_sharpen_one_file() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 16, 200);
    let mut receiver = scratch.start(&format!("{RECV} --quiet 5ms"));
    let address = receiver.address();
    for packet in sample.packets.chunks(1) {
        transmit(packet, address);
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
    assert_eq!(scratch.list("out"), ["photo.png"]);
}

#[test]
fn a_carousel_outlasts_an_outage_and_a_late_receiver() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    scratch.write("steps", "0s outage=on\n2s outage=off");
    let mut proxy = scratch
        .start(&format!("proxy --from udp://127.0.0.1:0 --to udp://{port} --schedule steps"));
    let to = format!("--to udp://{} --repair forever --rate 500kbit", proxy.address());
    let sender = scratch.start(&format!("{} {to}", sample.send));
    while proxy.wait_for("stats")["passed"] == 0 {}
    let mut receiver = scratch.start(&format!("recv --from udp://{port} --out out"));
    while receiver.wait_for("delivered")["status"] == "partial" {}
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
    sender.stop();
}

#[test]
#[cfg_attr(windows, ignore = "needs signals")]
fn either_signal_in_mid_picture_saves_what_there_is() {
    for name in ["INT", "TERM"] {
        let scratch = Scratch::new();
        let sample = Sample::new(&scratch, 1, 32, 200);
        let mut receiver = scratch.start(&format!("{RECV} --quiet 1h"));
        transmit(&sample.packets[..16], receiver.address());
        signal(receiver.id(), name);
        let events = receiver.wait();
        assert_eq!(last_deliveries(&events)[0]["status"], "partial");
        assert_eq!(scratch.list("out").len(), 1);
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn clocks_that_are_wrong_and_jump_change_nothing() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    let start = |line: &str| {
        let mut command = scratch.command(line);
        command.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1");
        command.env("FAKETIME_TIMESTAMP_FILE", scratch.path("clock"));
        command.envs([("FAKETIME_NO_CACHE", "1"), ("FAKETIME_DONT_FAKE_MONOTONIC", "1")]);
        Daemon::start(command)
    };
    scratch.write("clock", "@1980-01-01 00:00:00");
    let mut receiver = start(&format!("{RECV} --record heard.pcap --http 0"));
    let (link, address) = (receiver.address(), http_address(&mut receiver));
    let sender = start(&format!("{} --to udp://{link} --rate 30kbit", sample.send));
    for (packets, time) in [(8.0, "+20y"), (16.0, "-30y")] {
        wait_until("packets come", || metric(address, "recv_packets_total") >= packets);
        scratch.write("clock", time);
    }
    sender.wait();
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
    let first_time = u32::from_le_bytes(scratch.read("heard.pcap")[24..28].try_into().unwrap());
    assert_eq!(first_time / (365 * 86_400), 10, "the clock was not wrong");
}

#[test]
fn small_frames_are_found_behind_prefixes_and_among_other_traffic() {
    for size in [64, 255] {
        let scratch = Scratch::new();
        let sample = Sample::new(&scratch, 1, 24, size);
        let mut frames = Vec::new();
        for (n, packet) in sample.packets.iter().enumerate() {
            let mut damaged = packet.clone();
            damaged[n * 2] ^= 4;
            let wrapped = [&random_bytes(n as u64, n % 7), &packet[..], &vec![0; n % 5]].concat();
            frames.extend([
                damaged,
                random_bytes(n as u64, 5 * n),
                packet[..size / 2].into(),
                wrapped,
            ]);
        }
        assert_eq!(sample.copies(&scratch, &receive(&scratch, frames.concat(), "")), 1);
        let mut receiver = scratch.start(RECV);
        transmit(&frames, receiver.address());
        assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs signals")]
fn unread_events_and_logs_do_not_stop_files_or_the_exit() {
    let scratch = Scratch::new();
    (0..1000).for_each(|n| scratch.write(&format!("logs/{n:0100}"), n.to_string()));
    scratch.run("send logs --to file:sent --packet-size 300 --expect clean --doubt 0");
    let mut command = scratch.command("recv --from - --out out --json --http 0");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut receiver = Tool(command.spawn().unwrap());
    let mut first = String::new();
    BufReader::new(receiver.0.stdout.as_mut().unwrap()).read_line(&mut first).unwrap();
    let address =
        serde_json::from_str::<Value>(&first).unwrap()["address"].as_str().unwrap().parse();
    let (address, mut input) = (address.unwrap(), receiver.0.stdin.take().unwrap());
    input.write_all(&scratch.read("sent")).unwrap();
    wait_until("all are written", || metric(address, "recv_delivered_total") == 1000.0);
    terminate(&mut receiver);
}

#[test]
#[cfg_attr(windows, ignore = "needs signals")]
fn a_signal_stops_a_daemon_whose_pipe_is_full() {
    let scratch = Scratch::new();
    scratch.write("big", random_bytes(1, 2_000_000));
    for line in ["send big --to -", "proxy --from file:big --to -"] {
        let mut daemon = Tool(scratch.command(line).stdout(Stdio::piped()).spawn().unwrap());
        daemon.0.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        terminate(&mut daemon);
    }
}

#[test]
fn an_absent_feedback_modem_stops_neither_pictures_nor_the_exit() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    let absent = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut receiver = scratch.start(&format!("{RECV} --feedback-to kiss+tcp://{absent}"));
    transmit(&sample.packets, receiver.address());
    while receiver.wait_for("delivered")["status"] == "partial" {}
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn drops_in_our_own_socket_are_not_blamed_on_the_link() {
    let scratch = Scratch::new();
    scratch.write("big", random_bytes(1, 80_000_000));
    let mut receiver = scratch.start(RECV);
    let link = receiver.address();
    signal(receiver.id(), "STOP");
    let flags = "--packet-size 8000 --rate unlimited --expect clean --doubt 0";
    scratch.run(&format!("send big --to udp://{link}?batch=1 {flags}"));
    signal(receiver.id(), "CONT");
    receiver.wait_for("incomplete");
    let events = receiver.stop();
    let link = &named(&events, "summary")[0]["links"][0];
    assert_eq!(link["lost"], 0);
    let [heard, dropped] = ["packets", "socket_drops"].map(|name| link[name].as_u64().unwrap());
    assert!(dropped > 0 && heard + dropped > 10_000, "{link}");
}

#[test]
#[cfg_attr(windows, ignore = "needs the standard input that stops a daemon there")]
fn unfinished_objects_stay_within_the_memory_given() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 1200);
    (0..400).for_each(|n| scratch.write(&format!("files/{n}"), random_bytes(n, 20_000)));
    scratch.run("send files --to file:sent --expect clean --doubt 0");
    let mut command = scratch.command("recv --from - --out out --memory 1MB --http 0 --log error");
    let (output, mut input) = std::io::pipe().unwrap();
    command.stdin(output);
    let mut receiver = Daemon::start(command);
    let address = http_address(&mut receiver);
    let halves: Vec<_> = scratch.read("sent").chunks(1200).step_by(2).map(Vec::from).collect();
    input.write_all(&halves.concat()).unwrap();
    wait_until("all are heard", || metric(address, "recv_packets_total") == halves.len() as f64);
    assert!(metric(address, "recv_held_bytes") <= 1e6);
    input.write_all(&sample.packets.concat()).unwrap();
    drop(input);
    assert_eq!(sample.copies(&scratch, &receiver.wait()), 1);
}

#[test]
fn bad_packets_do_not_flood_the_log() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    scratch.run("keygen key");
    scratch.write("heard", [sample.packets.concat(), random_bytes(1, 999)].concat().repeat(200));
    let output =
        scratch.command("recv --from file:heard --out out --key-file key").output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(log.contains("key") && log.lines().count() < 20, "{log}");
}

#[test]
fn a_watched_file_is_sent_once_and_only_when_whole() {
    let scratch = Scratch::new();
    scratch.write("camera/first.txt", "already there");
    let mut receiver = scratch.start(RECV);
    let mut sender =
        scratch.start(&format!("send camera --watch --to udp://{}", receiver.address()));
    receiver.wait_for("delivered");
    let (photo, mut slow) =
        (picture(64, 64, 1), std::fs::File::create(scratch.path("camera/slow.bin")).unwrap());
    slow.write_all(&photo[..5000]).unwrap();
    scratch.write("camera/broken.png", "\u{89}PNG but no picture");
    scratch.write("camera/photo.ppm", &photo);
    while receiver.wait_for("delivered")["path"] != "out/photo.png" {}
    slow.write_all(&photo[5000..]).unwrap();
    drop(slow);
    while receiver.wait_for("delivered")["path"] != "out/slow.bin" {}
    assert_eq!(scratch.read("out/slow.bin"), photo);
    sender.wait_for("sent");
    sender.stop();
    let events = receiver.stop();
    let is_copy = |event: &&Value| !event["path"].as_str().unwrap().contains("broken");
    assert_eq!(last_deliveries(&events).into_iter().filter(is_copy).count(), 3);
}

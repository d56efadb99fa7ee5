//! `send --stream` and `recv --stream-to`: transport streams, other datagrams and Y4M video.

use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::time::Duration;

use cliffless_protocol::wire::{Framing, Packet};
use serde_json::Value;

use crate::support::{Daemon, Scratch, data, named, picture, random_bytes};

pub const ANY_PORT: &str = "udp://127.0.0.1:0";

/// Two seconds of one video PID, with a clock reference in every 40th packet.
pub fn transport_stream() -> Vec<u8> {
    let mut stream = random_bytes(1, 2000 * 188);
    for (number, packet) in (0_u64..).zip(stream.chunks_mut(188)) {
        packet[..4].copy_from_slice(&[0x47, 0x01, 0x00, 0x10 | (number % 16) as u8]);
        if number % 40 == 0 {
            packet[3..6].copy_from_slice(&[0x30, 7, 0x10]);
            packet[6..12].copy_from_slice(&((number * 90) << 15).to_be_bytes()[2..]);
        }
    }
    stream
}

/// Frames of 96 by 64 in 4:4:4, each plainly different.
pub fn y4m(frames: u64) -> Vec<u8> {
    let mut video = b"YUV4MPEG2 W96 H64 F25:1 Ip A1:1 C444\n".to_vec();
    for seed in 0..frames {
        let picture = picture(96, 64, seed);
        let samples = &picture[picture.len() - 3 * 96 * 64..];
        video.extend(b"FRAME\n");
        video.extend((0..3).flat_map(|plane| samples.iter().skip(plane).step_by(3)));
    }
    video
}

/// The PSNR of each of the frames, when both videos have the same header.
fn psnrs(original: &[u8], heard: &[u8], frames: usize) -> Vec<f64> {
    let header = original.iter().position(|&byte| byte == b'\n').unwrap() + 1;
    assert_eq!((heard.len(), &heard[..header]), (original.len(), &original[..header]));
    let size = (original.len() - header) / frames;
    let psnr = |(a, b): (&[u8], &[u8])| {
        let errors = a.iter().zip(b).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2));
        10.0 * (255.0 * 255.0 * size as f64 / errors.sum::<f64>()).log10()
    };
    original[header..].chunks(size).zip(heard[header..].chunks(size)).map(psnr).collect()
}

pub fn summary(events: &[Value]) -> Value {
    named(events, "summary")[0].clone()
}

/// What a receiver makes of `sent.kiss` after a channel, and its summary.
pub fn replay(scratch: &Scratch, channel: &str, flags: &str) -> (Vec<u8>, Value) {
    scratch.run(&format!(
        "proxy --from kiss+file:sent.kiss --to kiss+file:heard.kiss --seed 1 --channel {channel}"
    ));
    let events = scratch
        .events(&format!("recv --from kiss+file:heard.kiss --stream-to file:played {flags}"));
    (scratch.read("played"), summary(&events))
}

#[test]
fn a_recording_survives_loss_and_wrong_bytes_within_its_overhead() {
    let (scratch, stream) = (Scratch::new(), transport_stream());
    let with_parity: Vec<u8> =
        stream.chunks(188).flat_map(|packet| [packet, &[0; 16]].concat()).collect();
    scratch.write("204.ts", with_parity);
    let sent = summary(&scratch.events(
        "send --stream file:204.ts --to kiss+file:sent.kiss --overhead 80% --window 200ms",
    ));
    assert!(sent["bytes"].as_f64().unwrap() <= 1.8 * stream.len() as f64);
    assert_eq!(sent["stream"]["windows"], 10);

    let (played, heard) = replay(&scratch, "binomial:loss=10%", "");
    assert!(played == stream && heard["stream"]["rebuilt_units"].as_u64().unwrap() > 100);
    assert!((0.07..0.13).contains(&heard["links"][0]["loss"].as_f64().unwrap()));
    let (played, heard) = replay(&scratch, "bsc:ber=2e-4 --deliver damaged", "");
    assert!(played == stream && heard["stream"]["corrected_units"].as_u64().unwrap() > 500);
    let (played, heard) =
        replay(&scratch, "bsc:ber=2e-4 --deliver damaged", "--deadline 10s --cpu-share 0.00001%");
    assert!(played.len() < stream.len() * 2 / 3 && heard["bypasses"].as_u64().unwrap() > 5);
}

#[test]
fn with_a_key_damaged_packets_are_not_used() {
    let scratch = Scratch::new();
    scratch.write("in.ts", transport_stream());
    scratch.run("keygen key");
    scratch.run("send --stream file:in.ts --to kiss+file:sent.kiss --overhead 80% --key-file key");
    let (_, heard) = replay(&scratch, "bsc:ber=2e-4 --deliver damaged", "--key-file key");
    assert!(heard["damaged"].as_u64().unwrap() > 100);
    assert_eq!(heard["stream"]["damaged_packets"], 0);
}

#[test]
fn a_stream_crosses_a_byte_link_with_the_compact_header_or_an_inner_code() {
    let (scratch, stream) = (Scratch::new(), transport_stream());
    scratch.write("in.ts", &stream);
    for link in ["--header compact --packet-size 256", "--inner 8/16 --packet-size 900"] {
        scratch.run(&format!("send --stream file:in.ts --to file:sent {link}"));
        scratch.run(&format!("recv --from file:sent --stream-to file:played {link}"));
        assert!(scratch.read("played") == stream, "{link}");
    }
}

/// The receiver, the proxy and the sender, and the link to feed.
fn chain(scratch: &Scratch, to: &str, channel: &str, flags: &str) -> ([Daemon; 3], String) {
    let mut recv = scratch.start(&format!("recv --from {ANY_PORT} --stream-to {to} --deadline 2s"));
    let to = recv.address();
    let mut proxy = scratch
        .start(&format!("proxy --from {ANY_PORT} --to udp://{to} --seed 1 --channel {channel}"));
    let mut send =
        scratch.start(&format!("send --stream {ANY_PORT} --to udp://{} {flags}", proxy.address()));
    let input = send.address().to_string();
    ([send, proxy, recv], input)
}

#[test]
fn other_datagrams_keep_their_boundaries_and_leave_when_the_stream_goes_idle() {
    let (scratch, socket) = (Scratch::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let to = format!("udp://{}", socket.local_addr().unwrap());
    let (_daemons, input) = chain(&scratch, &to, "clean", "");
    let rtp = [&[0x80, 33, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0], &transport_stream()[..1316]].concat();
    let sent = [rtp, b"alt=31000".to_vec(), Vec::new(), random_bytes(2, 9000), b"G".to_vec()];
    sent.iter().for_each(|datagram| _ = socket.send_to(datagram, &input).unwrap());
    for datagram in sent {
        let mut buffer = [0; 10_000];
        let length = socket.recv(&mut buffer).unwrap();
        assert_eq!(buffer[..length], datagram);
    }
}

#[test]
fn loss_blurs_progressive_video_and_never_freezes_it() {
    let (scratch, video) = (Scratch::new(), y4m(20));
    scratch.write("in.y4m", &video);
    let sent =
        summary(&scratch.events("send --stream file:in.y4m --to kiss+file:sent.kiss --rate 800k"));
    assert!((75_000..=80_000).contains(&sent["bytes"].as_u64().unwrap()));
    let mut last = f64::INFINITY;
    for channel in ["clean", "binomial:loss=35%", "binomial:loss=55%"] {
        let (played, heard) = replay(&scratch, channel, "");
        let psnrs = psnrs(&video, &played, 20);
        let mean = psnrs.iter().sum::<f64>() / 20.0;
        assert!(mean < last && psnrs.iter().all(|&psnr| psnr > 18.0), "{channel}: {psnrs:?}");
        assert_eq!(heard["stream"]["repeated_frames"], 0);
        last = mean;
    }
}

#[test]
fn a_few_packets_cannot_ask_for_endless_repeats() {
    let scratch = Scratch::new();
    let header = b"YUV4MPEG2 W1024 H1024 F100:1 Ip A1:1 Cmono\nFRAME\n";
    scratch.write("in.y4m", [&header[..], &random_bytes(1, 1 << 20)].concat());
    scratch.run("send --stream file:in.y4m --to file:sent --packets 1 --packet-size 256");
    let (sent, mut heard) = (scratch.read("sent"), Vec::new());
    let Packet { kind, id, body, .. } = Framing::FULL.open(&sent).unwrap();
    for number in [0_u16, 100, 200] {
        Framing::FULL.seal(kind, id, &[&number.to_be_bytes(), &body[2..]], &mut heard);
    }
    scratch.write("heard", heard);
    let frames = |flags: &str| {
        // Wine refuses to truncate NUL.
        let nowhere = if cfg!(windows) { "played" } else { "/dev/null" };
        let line = format!("recv --from file:heard --stream-to file:{nowhere} {flags}");
        summary(&scratch.events(&line))["stream"]["frames"].clone()
    };
    // 2^24 samples are free, and each packet pays for almost one more frame.
    assert_eq!([frames(""), frames("--max-samples 2000000")], [18, 201]);
}

/// What a receiver plays of these packets, and what it logs.
fn play(scratch: &Scratch, heard: impl AsRef<[u8]>) -> (Vec<u8>, String) {
    scratch.write("heard", heard);
    let ended = scratch.command("recv --from file:heard --stream-to file:played").output().unwrap();
    assert!(ended.status.success());
    (scratch.read("played"), String::from_utf8(ended.stderr).unwrap())
}

#[test]
fn a_capture_with_restarts_replays_whole_and_a_rival_is_warned_of() {
    let (scratch, stream) = (Scratch::new(), transport_stream());
    scratch.write("in.ts", &stream);
    let runs = [(); 3].map(|()| {
        scratch.run("send --stream file:in.ts --to file:sent --window 5ms");
        scratch.read("sent")
    });
    let (played, log) = play(&scratch, runs.concat());
    assert!(played == stream.repeat(3) && !log.contains("WARN"), "{log}");

    let (start, end) = runs[0].split_at(runs[0].len() / 2);
    let (_, log) = play(&scratch, [start, &runs[1], end].concat());
    assert!(log.contains("packets of other streams"), "{log}");
}

#[test]
fn frames_that_are_not_filled_in_are_warned_of() {
    let scratch = Scratch::new();
    scratch.write("in.y4m", y4m(60));
    scratch.run("send --stream file:in.y4m --to file:sent --packets 1 --packet-size 256");
    let mut heard = scratch.read("sent");
    heard.drain(2 * 256..57 * 256);
    let (played, log) = play(&scratch, heard);
    assert_eq!(played.len(), y4m(5).len());
    assert!(log.contains("left out of the video (55)"), "{log}");
}

#[test]
fn a_picture_past_its_deadline_is_shown_coarse_and_then_whole() {
    let scratch = Scratch::new();
    scratch.write("photo.ppm", picture(400, 300, 1));
    scratch.run("send photo.ppm --to file:sent --bpp 4");
    let statuses = |flags: &str| {
        let events = scratch.events(&format!("recv --from file:sent --deadline 1us {flags}"));
        let deliveries = named(&events, "delivered");
        let ends =
            [deliveries[0], deliveries[deliveries.len() - 1]].map(|event| event["status"].clone());
        (ends, summary(&events)["bypasses"] != 0)
    };
    assert_eq!(statuses(""), (["partial".into(), "complete".into()], true));
    assert_eq!(
        statuses("--bypass off --out other"),
        (["complete".into(), "complete".into()], false)
    );
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    scratch.write("film.mp4", random_bytes(1, 50_000));
    scratch.write("bad.y4m", "YUV4MPEG2 W96 H64 F25:1 C444alpha\n");
    scratch.write("in.y4m", y4m(1));
    let cases = [
        ("send --stream file:film.mp4 --to file:sent", 1, "neither MPEG-TS nor Y4M"),
        ("send --stream file:bad.y4m --to file:sent", 1, "444alpha"),
        ("send --stream file:in.y4m --to file:sent --bpp 0.001", 1, "budget"),
        ("send --stream file:absent.ts --to file:sent", 1, "absent.ts"),
        ("send --stream file:in.y4m --to file:in.y4m", 2, "--to"),
        ("send --stream file:in.y4m --to file:sent --window 0ms", 2, "window"),
        ("send --stream file:in.y4m --to file:sent --packet-size 20", 2, "packets of"),
        ("send film.mp4 --stream - --to file:sent", 2, "--stream"),
        ("recv --from file:in.y4m --stream-to - --json", 2, "standard output"),
        ("recv --from file:in.y4m --stream-to file:in.y4m", 2, "--stream-to"),
        ("recv --from file:in.y4m --cpu-share 0%", 2, "--cpu-share"),
    ];
    for (line, status, cause) in cases {
        assert!(scratch.fail(line, status).contains(cause), "{line}");
    }
    assert_eq!(scratch.read("in.y4m"), y4m(1));
}

pub fn ffmpeg(scratch: &Scratch, line: &str) -> Command {
    let mut command = Command::new("ffmpeg");
    command
        .args(["-v", "error", "-nostdin", "-y"])
        .args(line.split(' '))
        .current_dir(scratch.path(""));
    command
}

pub fn succeed(mut command: Command) {
    assert!(command.status().unwrap().success(), "{command:?}");
}

#[test]
#[ignore = "needs ffmpeg and real video"]
fn ffmpeg_plays_what_ffmpeg_sent_through_the_three_daemons() {
    let scratch = Scratch::new();
    scratch.write("clip.ts", std::fs::read(data("video/bigbuckbunny.ts")).unwrap());
    succeed(ffmpeg(&scratch, "-i clip.ts -an -f framecrc sent.crc"));
    assert!(Command::new("mkfifo").arg(scratch.path("pipe")).status().unwrap().success());
    let mut player = ffmpeg(&scratch, "-i pipe -an -f framecrc played.crc").spawn().unwrap();

    let (daemons, input) =
        chain(&scratch, "file:pipe", "binomial:loss=5%", "--overhead 80% --window 200ms");
    succeed(ffmpeg(&scratch, &format!("-re -i clip.ts -c copy -f mpegts udp://{input}")));
    let [_, proxy, recv] = daemons.map(|daemon| summary(&daemon.stop()));
    assert!(player.wait().unwrap().success());
    assert!(recv["stream"]["rebuilt_units"].as_u64().unwrap() > 200, "{proxy} {recv}");
    let frames = String::from_utf8(scratch.read("played.crc")).unwrap();
    assert!(frames.lines().count() > 130 && frames.as_bytes() == scratch.read("sent.crc"));
}

#[test]
#[ignore = "needs ffmpeg and real video"]
fn the_key_frames_of_real_encoders_are_found() {
    let scratch = Scratch::new();
    scratch.write("clip.mp4", std::fs::read(data("video/carphone_pristine.mp4")).unwrap());
    for codec in ["libx264", "libx265 -x265-params log-level=none", "mpeg2video", "mpeg4"] {
        succeed(ffmpeg(&scratch, &format!("-i clip.mp4 -frames:v 30 -g 10 -c:v {codec} coded.ts")));
        let mut stream = scratch.read("coded.ts");
        // The multiplexer's flag is the answer, and is wiped so that the pictures must tell.
        let (mut is_key, mut expected) = (false, 0);
        for packet in stream.chunks_mut(188).filter(|packet| packet[1] & 0x1f == 1) {
            let flags = if packet[3] & 0x20 != 0 && packet[4] > 0 { packet[5] } else { 0 };
            if packet[1] & 0x40 != 0 {
                is_key = flags & 0x40 != 0;
                packet[5] ^= flags & 0x40;
            }
            expected += u64::from(is_key && flags & 0x10 == 0);
        }
        scratch.write("coded.ts", stream);
        let sent = summary(&scratch.events("send --stream file:coded.ts --to file:sent"));
        assert!(
            expected > 10 && sent["stream"]["transport_packets"][1] == expected,
            "{codec}: {sent}"
        );
    }
}

#[test]
#[ignore = "needs ffmpeg and real video"]
fn progressive_video_goes_from_ffmpeg_to_ffmpeg() {
    let scratch = Scratch::new();
    scratch.write("clip.mp4", std::fs::read(data("video/carphone_pristine.mp4")).unwrap());
    succeed(ffmpeg(&scratch, "-i clip.mp4 -frames:v 40 sent.y4m"));
    let camera = ffmpeg(&scratch, "-i sent.y4m -f yuv4mpegpipe -").stdout(Stdio::piped()).spawn();
    let mut camera = camera.unwrap();
    let mut send = scratch.command("send --stream - --to kiss+file:sent.kiss --rate 1Mbit");
    send.stdin(camera.stdout.take().unwrap());
    succeed(send);
    assert!(camera.wait().unwrap().success());
    replay(&scratch, "binomial:loss=20%", "");
    succeed(ffmpeg(&scratch, "-f yuv4mpegpipe -i played played.y4m"));
    let psnrs = psnrs(&scratch.read("sent.y4m"), &scratch.read("played.y4m"), 40);
    assert!(psnrs.iter().all(|&psnr| psnr > 25.0), "{psnrs:?}");
}

#[test]
#[ignore = "needs ffmpeg and real video"]
fn bypass_gains_ten_decibels_in_the_experiment_of_cho() {
    let scratch = Scratch::new();
    scratch.write("carphone.mp4", std::fs::read(data("video/carphone_pristine.mp4")).unwrap());
    let report: Value = scratch.run("reproduce cho --data carphone.mp4 --json").parse().unwrap();
    let [with, without] = [0, 1].map(|row| report["cho"][row]["ours_db"].as_f64().unwrap());
    assert!(with - without >= 10.0, "{report}");
}

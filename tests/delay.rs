//! `send --delay`: streams under the sliding-window code, and what shares their link.

use std::net::{SocketAddr, UdpSocket};
use std::process::Command;

use cliffless_daemon::http::request;
use serde_json::{Value, json};

use crate::support::{Daemon, PATIENCE, Scratch, data, named, random_bytes, wait_until};
use crate::video::{ANY_PORT, ffmpeg, replay, succeed, summary, transport_stream};

/// A socket that stands for a player, and its link.
fn player() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let link = format!("udp://{}", socket.local_addr().unwrap());
    (socket, link)
}

fn next_datagram(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = vec![0; 1 << 16];
    let length = socket.recv(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

#[test]
fn a_recording_survives_loss_within_its_overhead_and_under_a_key_or_an_inner_code() {
    let (scratch, stream) = (Scratch::new(), transport_stream());
    scratch.write("in.ts", &stream);
    scratch.run("keygen key");
    for flags in ["", "--key-file key", "--inner 8/10 --packet-size 900"] {
        let line = "send --stream file:in.ts --to kiss+file:sent.kiss --delay 300ms --overhead 60%";
        let sent = summary(&scratch.events(&format!("{line} {flags}")));
        assert_eq!(sent["streams"][0]["bytes"], stream.len());
        assert!(!flags.is_empty() || scratch.read("sent.kiss").len() < stream.len() * 17 / 10);
        let (played, heard) = replay(&scratch, "binomial:loss=10%", flags);
        assert!(played == stream, "{flags}: {heard}");
        assert!(heard["stream"]["rebuilt_units"].as_u64().unwrap() > 20);
        assert!((0.06..0.14).contains(&heard["links"][0]["loss"].as_f64().unwrap()));
    }
}

#[test]
fn each_stream_has_its_own_output_and_a_file_goes_beside_them() {
    let (scratch, file) = (Scratch::new(), random_bytes(1, 100_000));
    scratch.write("log.bin", &file);
    let [(first, first_link), (second, second_link)] = [player(), player()];
    let mut recv = scratch.start(&format!(
        "recv --from {ANY_PORT} --stream-to {first_link} --stream-to {second_link}"
    ));
    let mut send = scratch.start(&format!(
        "send log.bin --stream {ANY_PORT} --stream {ANY_PORT} --to udp://{} --delay 20s \
         --rate 10Mbit --overhead 50%",
        recv.address()
    ));
    let inputs = [send.address(), send.address()];
    let sent = [b"alt=31000".to_vec(), Vec::new(), random_bytes(2, 9000), b"G".to_vec()];
    for (datagram, (input, output)) in sent.iter().zip(inputs.iter().zip([&first, &second]).cycle())
    {
        first.send_to(datagram, input).unwrap();
        assert_eq!(next_datagram(output), *datagram);
    }
    assert_eq!(recv.wait_for("delivered")["status"], "exact");
    assert!(scratch.read("received/log.bin") == file);
    let sent = summary(&send.stop());
    assert_eq!((&sent["objects"], &sent["streams"][1]["datagrams"]), (&json!(1), &json!(2)));
}

#[test]
fn a_stream_without_an_output_and_a_second_sender_are_warned_of() {
    let (scratch, stream) = (Scratch::new(), transport_stream());
    scratch.write("a.ts", &stream);
    scratch.write("b.ts", &stream);
    let [ours, other] = [(); 2].map(|()| {
        scratch.run("send --stream file:a.ts --stream file:b.ts --to file:sent --delay 100ms");
        scratch.read("sent")
    });
    let (start, end) = ours.split_at(ours.len() / 2);
    scratch.write("heard", [start, &other[..50_000], end].concat());
    let ended = scratch.command("recv --from file:heard --stream-to file:played").output().unwrap();
    let log = String::from_utf8(ended.stderr).unwrap();
    assert!(log.contains("stream 2 has no --stream-to") && log.contains("other streams"), "{log}");
    assert!(scratch.read("played") == stream);
}

#[test]
fn the_rate_and_the_overhead_change_over_http_and_the_encoder_is_told() {
    let (scratch, (_socket, link)) = (Scratch::new(), player());
    let mut send = scratch.start(&format!(
        "send --stream {ANY_PORT} --to {link} --delay 100ms --rate 2Mbit --http 0"
    ));
    let http: SocketAddr = send.wait_for("http")["address"].as_str().unwrap().parse().unwrap();
    let ask = |method, body| {
        let reply = request(http, method, "/settings", body).unwrap();
        (reply.status, serde_json::from_slice::<Value>(&reply.body).unwrap())
    };
    assert_eq!(ask("GET", "").1["overhead"], "fill");
    let mut next_rate = || send.wait_for("bitrate")["bits_per_second"].as_u64().unwrap();
    assert!((1_000_000..1_800_000).contains(&next_rate()));

    let changed = ask("POST", r#"{"rate": "8Mbit", "overhead": "100%"}"#);
    assert_eq!((changed.0, &changed.1["overhead"]), (200, &json!("100%")));
    // It may have been refined once before the change.
    assert!(next_rate() == 3_600_000 || next_rate() == 3_600_000);
    for wrong in [r#"{"rate": 9600, "overhead": 20}"#, r#"{"rate": "fast"}"#, r#"{"delay": 1}"#] {
        assert_eq!(ask("POST", wrong).0, 400, "{wrong}");
    }
    assert_eq!(ask("GET", ""), changed);
}

#[test]
fn a_key_for_a_stream_gives_way_to_a_path_unless_there_is_a_delay() {
    let scratch = Scratch::new();
    scratch.write("in.ts", &transport_stream()[..188 * 50]);
    scratch.write("notes.txt", "Hello");
    scratch.write("link.toml", "stream = 'file:in.ts'\nto = 'file:sent'");
    let has_streams = |flags: &str| {
        let sent = summary(&scratch.events(&format!("send notes.txt --config link.toml {flags}")));
        assert_eq!(sent["objects"], 1);
        sent["streams"].is_array()
    };
    assert!(!has_streams("") && has_streams("--delay 1s"));
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    scratch.write("in.ts", transport_stream());
    scratch.write("film.mp4", random_bytes(1, 50_000));
    scratch.write("in.y4m", "YUV4MPEG2 W96 H64 F25:1 C444\n");
    for (flags, status, cause) in [
        ("--stream file:film.mp4", 2, "a second --stream needs --delay"),
        ("--feedback-from udp://127.0.0.1:0", 2, "--feedback-from needs --delay"),
        ("--delay 1ms", 2, "10 ms to 30 s"),
        ("--delay 1s --window 1s", 2, "--window"),
        ("--delay 1s --header compact", 2, "full header"),
        ("--delay 1s --packet-size 20", 2, "packets of"),
        ("--delay 1s --overhead 2000%", 2, "1000%"),
        ("--delay 1s --watch", 2, "PATH"),
        ("--delay 1s --stream file:in.ts", 2, "cannot share"),
        ("--delay 1s --stream file:in.y4m", 2, "Y4M video goes without --delay"),
        ("--delay 1s --stream file:film.mp4", 1, "film.mp4 is neither MPEG-TS"),
    ] {
        let error =
            scratch.fail(&format!("send --stream file:in.ts --to file:sent {flags}"), status);
        assert!(error.contains(cause), "{flags}: {error}");
    }
    assert!(scratch.fail("send in.ts --to file:sent --delay 1s", 2).contains("--stream"));
    let line = "recv --from file:sent --stream-to - --stream-to -";
    assert!(scratch.fail(line, 2).contains("cannot share"));
}

fn gstreamer(scratch: &Scratch, pipeline: &str) -> Command {
    let mut command = Command::new("gst-launch-1.0");
    command.arg("-q").args(pipeline.split_whitespace()).current_dir(scratch.path(""));
    command
}

/// The receiver, the proxy and the sender.
fn chain(scratch: &Scratch, channel: &str, flags: &str) -> [Daemon; 3] {
    let mut recv = scratch.start(&format!("recv --from {ANY_PORT} --stream-to kiss+file:played"));
    let to = recv.address();
    let mut proxy = scratch
        .start(&format!("proxy --from {ANY_PORT} --to udp://{to} --seed 1 --channel {channel}"));
    let to = proxy.address();
    [scratch.start(&format!("send --stream {ANY_PORT} --to udp://{to} {flags}")), proxy, recv]
}

#[test]
#[ignore = "needs GStreamer, ffmpeg and real video"]
fn gstreamers_rtp_crosses_the_three_daemons_in_h264_and_h265() {
    for (codec, encoder) in [("h264", "libx264"), ("h265", "libx265 -x265-params log-level=none")] {
        let scratch = Scratch::new();
        scratch.write("clip.mp4", std::fs::read(data("video/carphone_pristine.mp4")).unwrap());
        succeed(ffmpeg(&scratch, &format!("-i clip.mp4 -b:v 600k -c:v {encoder} coded.mkv")));
        let mut daemons = chain(&scratch, "binomial:loss=30%", "--delay 1s --overhead 150%");
        let port = daemons[0].address().port();
        succeed(gstreamer(
            &scratch,
            &format!(
                "filesrc location=coded.mkv ! matroskademux ! {codec}parse ! rtp{codec}pay ! tee name=both \
                 ! queue ! udpsink host=127.0.0.1 port={port} \
                 both. ! queue ! rtpstreampay ! filesink location=sent"
            ),
        ));
        let sent = scratch.read("sent");
        let played = || {
            let mut framed = Vec::new();
            let link = format!("kiss+file:{}", scratch.path("played").display()).parse().unwrap();
            cliffless_link::read_all(&link, &Default::default(), |chunk| {
                framed.extend((chunk.bytes.len() as u16).to_be_bytes());
                framed.extend(chunk.bytes);
            })
            .unwrap();
            framed
        };
        wait_until("all the datagrams have come out", || played() == sent);
        let [_, _, heard] = daemons.map(Daemon::stop);
        assert!(named(&heard, "summary")[0]["stream"]["rebuilt_units"].as_u64().unwrap() > 100);
    }
}

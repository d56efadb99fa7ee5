//! Frames as ground stations keep them, and what is said when they are read the wrong way.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, UdpSocket};
use std::process::Stdio;

use flate2::{Compression, write::GzEncoder};

use crate::support::namespace::Tool;
use crate::support::sample::Sample;
use crate::support::{Scratch, named};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The warnings of a command, whether or not it succeeds.
fn warnings(scratch: &Scratch, line: &str) -> Vec<String> {
    let log = String::from_utf8(scratch.command(line).output().unwrap().stderr).unwrap();
    let warning = |line: &str| {
        let (_, text) = line.split_once("WARN ").or(line.split_once("warning: "))?;
        Some(text.to_owned())
    };
    log.lines().filter_map(warning).collect()
}

#[test]
fn a_satnogs_export_gives_the_picture() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 128);
    scratch.run(&format!("{} --to hex:frames?callsign=N0CALL", sample.send));
    let frames = String::from_utf8(scratch.read("frames")).unwrap();
    let newest_first = frames.lines().rev().chain(frames.lines().take(9));
    let rows = newest_first.map(|frame| format!("2026-01-01 10:00:00|{frame}|EA4GPZ-IN80\r\n"));
    scratch.write("export.csv", format!("Pass 7\r\ntime|frame\r\n{}", rows.collect::<String>()));

    let command = "recv --from hex:export.csv?from=N0CALL --out out";
    let events = scratch.events(command);
    assert_eq!(sample.copies(&scratch, &events), 1);
    let summary = named(&events, "summary")[0];
    assert!(summary["packets"] == 41 && summary["junk_bytes"] == 0, "{summary}");
    let skipped = [
        "skipping lines that hold no frame in hexadecimal, such as line 1: \"Pass 7\"",
        "skipped 2 lines that hold no frame in hexadecimal",
    ];
    assert_eq!(warnings(&scratch, command), skipped);
    assert_eq!(warnings(&scratch, "inspect export.csv"), skipped);
}

#[test]
fn every_kind_of_file_may_be_gzipped_in_parts_or_cut_short() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 128);
    for (written, read) in [("pcap", "pcap"), ("kiss", "kiss"), ("hex", "hex"), ("file", "gzip")] {
        scratch.run(&format!("{} --to {written}:plain", sample.send));
        let plain = scratch.read("plain");
        let packed = [gzip(&plain[..999]), gzip(&plain[999..])].concat();
        scratch.write("packed", &packed);
        let command = format!("recv --from {read}:packed --out {read}");
        assert_eq!(sample.copies(&scratch, &scratch.events(&command)), 1, "{read}");
        assert_eq!(scratch.events("inspect packed")[0]["links"][0]["packets"], 32, "{read}");

        // All the packets are there, and only gzip's own checksum and length are missing.
        scratch.write("packed", &packed[..packed.len() - 8]);
        assert_eq!(named(&scratch.events(&command), "summary")[0]["packets"], 32, "{read}");
        assert!(warnings(&scratch, &command)[0].starts_with("the gzip data is cut short"));
    }
}

#[test]
fn a_file_that_is_read_the_wrong_way_is_named_once() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 128);
    for link in ["file:raw", "kiss:kiss?port=2&callsign=N0CALL", "hex:hex", "pcap:pcap?port=7300"] {
        scratch.run(&format!("{} --to {link}", sample.send));
    }
    scratch.run(&format!("{} --to kiss:compact --header compact", sample.send));
    scratch.write("pcap.gz", gzip(&scratch.read("pcap")));
    scratch.write("raw.gz", gzip(&scratch.read("raw")));
    for (link, advice) in [
        ("file:kiss", "looks like KISS frames; read it with kiss:kiss, which finds 32 packets"),
        ("file:hex", "read it with hex:hex, which finds 32 packets where this finds 0"),
        ("file:pcap.gz", "looks like a pcap capture, in gzip; read it with pcap:pcap.gz,"),
        ("file:raw.gz", "read it with gzip:raw.gz,"),
        ("pcap:kiss", "read it with kiss:kiss,"),
        ("hex:pcap.gz", "read it with pcap:pcap.gz,"),
        ("hex:raw", "looks like packets back to back; read it with file:raw,"),
        ("hex:raw.gz", "read it with gzip:raw.gz,"),
        ("pcap:pcap?port=7000", "32 frames that may be wanted; for those, read it with port=7300"),
        ("kiss:kiss?port=0", "read it with port=2"),
        ("kiss:kiss?from=N0CALL-1", "read it with from=N0CALL"),
        ("kiss:compact", "packets for --header compact --packet-size 128, which finds 32"),
    ] {
        for command in ["recv --out out --from", "inspect"] {
            let mut said = warnings(&scratch, &format!("{command} {link}"));
            said.retain(|warning| warning.starts_with(link));
            assert!(said.len() == 1 && said[0].contains(advice), "{command} {link}: {said:?}");
        }
    }
    for link in ["file:raw", "kiss:kiss", "hex:hex", "pcap:pcap.gz?port=7300", "file:pcap"] {
        assert_eq!(warnings(&scratch, &format!("recv --out out --from {link}")), [""; 0]);
    }
}

#[test]
fn a_live_link_that_is_read_the_wrong_way_is_named_while_it_runs() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 128);
    scratch.run(&format!("{} --to hex:frames", sample.send));
    scratch.run(&format!("{} --to file:compact --header compact", sample.send));
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let tcp = format!("tcp://{}", server.local_addr().unwrap());
    let mut command = scratch.command(&format!("recv --from kiss+{tcp} udp://127.0.0.1:0 --json"));
    let mut receiver = Tool(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let mut events = BufReader::new(receiver.0.stdout.take().unwrap()).lines();
    let mut log = BufReader::new(receiver.0.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut next_warning = || log.find(|line| line.contains("WARN")).unwrap();

    // Read as KISS, these lines never make a frame.
    let (mut connection, _) = server.accept().unwrap();
    connection.write_all(&scratch.read("frames")).unwrap();
    assert!(next_warning().contains(&format!("read it with hex+{tcp}")));

    let listening: serde_json::Value = events.next().unwrap().unwrap().parse().unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    connection.write_all(&scratch.read("frames")).unwrap();
    for packet in scratch.read("compact").chunks(128) {
        socket.send_to(packet, listening["address"].as_str().unwrap()).unwrap();
    }
    assert!(next_warning().contains("--header compact --packet-size 128"));
}

#[test]
fn packets_too_large_for_a_modem_get_one_warning() {
    let scratch = Scratch::new();
    let modem = TcpListener::bind("127.0.0.1:0").unwrap();
    let link = format!("kiss+tcp://{}?callsign=N0CALL", modem.local_addr().unwrap());
    std::thread::spawn(move || {
        modem
            .incoming()
            .try_for_each(|sender| std::io::copy(&mut sender?, &mut std::io::sink()).map(drop))
    });
    let sample = Sample::new(&scratch, 1, 4, 493);
    let advice = "a frame has 509 bytes, and an RNode drops any over 508; \
                  if that is the modem, use --packet-size 492 or less";
    let said = warnings(&scratch, &format!("{} --to {link} --rate 1Mbit", sample.send));
    assert_eq!(said, [format!("{link}: {advice}")]);
    assert_eq!(
        warnings(&scratch, &format!("{} --to kiss:file?callsign=N0CALL", sample.send)),
        [""; 0]
    );
}

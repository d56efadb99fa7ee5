//! Pictures over real links: pipes, serial ports, multicast and tcpdump.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::operations::{http_address, metric};
use crate::support::namespace::{Namespace, Tool};
use crate::support::sample::Sample;
use crate::support::{PROGRAM, Scratch, named, wait_until};

#[test]
#[cfg_attr(windows, ignore = "needs a Unix shell")]
fn a_pipeline_of_three_is_recorded_and_replayed() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 200);
    let script = format!(
        "\"$0\" {} --to - | \"$0\" proxy --from - --packet-size 200 --to kiss+file:- \
         | \"$0\" recv --from kiss+file:- --out out --record heard.pcapng",
        sample.send
    );
    let mut shell = Command::new("sh");
    assert!(
        shell
            .args(["-c", &script, PROGRAM])
            .current_dir(scratch.path(""))
            .status()
            .unwrap()
            .success()
    );
    let replayed = scratch.events("recv --from pcap:heard.pcapng --out again");
    assert_eq!(sample.copies(&scratch, &replayed), 1);
    assert_eq!(scratch.read("out/photo.png"), scratch.read("again/photo.png"));
}

/// A pseudo-terminal under a name, as udev gives a modem. Its far end is the tool's standard streams.
fn plug_in(scratch: &Scratch, name: &str) -> Tool {
    let _ = std::fs::remove_file(scratch.path(name));
    let mut socat = Command::new("socat");
    socat.args([&format!("pty,raw,echo=0,link={name}"), "-"]).current_dir(scratch.path(""));
    let modem = Tool(socat.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    wait_until("the device is there", || scratch.path(name).exists());
    modem
}

#[test]
#[ignore = "needs socat"]
fn a_picture_crosses_serial_ports_though_one_is_unplugged_half_way() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 32, 223);
    let mut transmitter = plug_in(&scratch, "tx");
    let link = "kiss+serial://./tx?baud=115200&callsign=N0CALL";
    scratch.run(&format!("{} --to {link} --rate 115200", sample.send));
    let air = BufReader::new(transmitter.0.stdout.take().unwrap()).split(0xC0).map(Result::unwrap);
    let frames = air.filter(|frame| !frame.is_empty()).take(32);
    let frames: Vec<_> = frames.map(|frame| [&[0xC0], &frame[..], &[0xC0]].concat()).collect();

    let mut modem = plug_in(&scratch, "rx");
    let mut receiver = scratch.start("recv --from kiss+serial://./rx --out out --http 0");
    let address = http_address(&mut receiver);
    for (half, heard) in frames.chunks(16).zip([16.0, 32.0]) {
        modem.0.stdin.as_mut().unwrap().write_all(&half.concat()).unwrap();
        wait_until("that half has come", || metric(address, "recv_packets_total") == heard);
        drop(modem);
        modem = plug_in(&scratch, "rx");
    }
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
}

#[test]
#[ignore = "needs root and iproute2"]
fn multicast_reaches_two_hosts_over_ipv4_and_ipv6() {
    let scratch = Scratch::new();
    // These packets are larger than the network's MTU.
    let sample = Sample::new(&scratch, 1, 16, 1600);
    let [sender, hosts @ ..] = Namespace::network::<3>(&scratch);
    for group in ["239.1.2.3", "[ff15::7]", "[ff02::7]"] {
        let link = format!("udp://{group}:7000?interface=eth0");
        let mut receivers =
            [0, 1].map(|n| hosts[n].start(&format!("recv --from {link} --out out{n}")));
        assert!(receivers.iter_mut().all(|receiver| receiver.address().port() == 7000));
        sender.run(PROGRAM, &format!("{} --to {link}&ttl=2 --rate unlimited", sample.send));
        for mut receiver in receivers {
            while receiver.wait_for("delivered")["status"] == "partial" {}
            assert_eq!(sample.copies(&scratch, &receiver.stop()), 1, "{group}");
        }
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn a_group_is_heard_only_from_the_source_and_on_the_interface_asked_for() {
    let scratch = Scratch::new();
    let [listener, first, second] = Namespace::network(&scratch);
    // The listener has a second interface, on which it sends to itself.
    for line in [
        "link add eth1 up type veth peer name far",
        "link set far up",
        "address add 10.0.1.1/24 dev eth1",
        "address add fd01::1/64 dev eth1 nodad",
    ] {
        listener.run("ip", line);
    }
    let send = |host: &Namespace, group: &str, parameters: &str, packets: usize| {
        let sample = Sample::new(&scratch, 1, packets, 200);
        host.run(PROGRAM, &format!("{} --to udp://{group}:7000?{parameters}", sample.send));
    };
    for (group, [own, of_first, of_second]) in [
        ("232.1.2.3", ["10.0.1.1", "10.0.0.2", "10.0.0.3"]),
        ("[ff35::8000:7]", ["fd01::1", "fd00::2", "fd00::3"]),
    ] {
        let receivers = [
            (format!("{group}:7000?interface=eth1"), 4),
            (format!("{group}:7000?interface=eth0"), 8 + 16),
            (format!("{group}:7000?interface=eth0&source={of_first}"), 8),
            (format!("{of_second}@{group}:7000?interface=eth0"), 16),
            (format!("{group}:7000?interface=eth0&source={own},{of_first},{of_second}"), 8 + 16),
        ];
        let receivers = receivers.into_iter().enumerate().map(|(n, (link, expected))| {
            let mut receiver = listener.start(&format!("recv --from udp://{link} --out out{n}"));
            receiver.address();
            (receiver, link, expected)
        });
        let receivers: Vec<_> = receivers.collect();
        send(&listener, group, &format!("interface=eth1&source={own}"), 4);
        send(&first, group, &format!("interface=eth0&source={of_first}"), 8);
        send(&second, group, &format!("interface=eth0&source={of_second}"), 16);
        for (receiver, link, expected) in receivers {
            assert_eq!(named(&receiver.stop(), "summary")[0]["packets"], expected, "{link}");
        }
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn a_name_is_followed_when_it_moves() {
    let scratch = Scratch::new();
    let sample = Sample::new(&scratch, 1, 8, 200);
    let [sender, first, second] = Namespace::network(&scratch);
    scratch.write("hosts", "10.0.0.2 ground\n");
    sender.run("mount", "--bind hosts /etc/hosts");
    let to = "--to udp://ground:7000 --repair forever --rate 100kbit";
    let mut receiver = first.start("recv --from udp://:7000 --out first");
    let _sending = sender.start(&format!("{} {to}", sample.send));
    receiver.wait_for("delivered");

    scratch.write("hosts", "fd00::3 ground\n");
    let mut receiver = second.start("recv --from udp://[::]:7000 --out second");
    while receiver.wait_for("delivered")["status"] == "partial" {}
    assert_eq!(sample.copies(&scratch, &receiver.stop()), 1);
}

#[test]
#[ignore = "needs root, iproute2 and tcpdump"]
fn captures_by_tcpdump_decode() {
    let scratch = Scratch::new();
    let [sender, listener] = Namespace::network(&scratch);
    for (interface, size, to) in [
        ("eth0", 200, "10.0.0.2:7000?ttl=9 --rate 1Mbit"),
        ("eth0", 200, "10.0.0.2:7000 --rate unlimited"),
        ("any", 1600, "10.0.0.2:7000"),
        ("any", 1600, "[fd00::2]:7000"),
    ] {
        let sample = Sample::new(&scratch, 1, 16, size);
        let mut command = listener.command("tcpdump", &format!("-i {interface} -U -w -"));
        command.stdout(File::create(scratch.path("taken")).unwrap()).stderr(Stdio::piped());
        let mut tcpdump = Tool(command.spawn().unwrap());
        let mut said = BufReader::new(tcpdump.0.stderr.take().unwrap()).lines();
        assert!(said.any(|line| line.unwrap().contains("listening on")));
        sender.run(PROGRAM, &format!("{} --to udp://{to}", sample.send));
        wait_until(&format!("the capture on {interface} for {to} decodes"), || {
            sample.copies(&scratch, &scratch.events("recv --from pcap:taken --out out")) == 1
        });
        if to.contains("ttl") {
            let shown = listener.command("tcpdump", "-nvr taken udp").output().unwrap().stdout;
            assert_eq!(String::from_utf8(shown).unwrap().matches("ttl 9,").count(), 16);
        }
    }
}

//! The proxy, with traffic that is not ours.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{IN_USE, Scratch, named, random_bytes};

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket
}

/// Sends 10,000 numbered packets of 4 bytes from file to file, and gives the survivors' numbers.
fn numbers_through(scratch: &Scratch, flags: &str) -> (Vec<u32>, Value) {
    scratch.write("in", (0..10_000u32).flat_map(u32::to_le_bytes).collect::<Vec<_>>());
    let events =
        scratch.events(&format!("proxy --from file:in --to file:out --packet-size 4 {flags}"));
    let numbers =
        scratch.read("out").as_chunks().0.iter().map(|&n| u32::from_le_bytes(n)).collect();
    (numbers, named(&events, "summary")[0].clone())
}

#[test]
fn channels_chain_and_the_seed_decides() {
    let scratch = Scratch::new();
    let chain =
        "--channel binomial:loss=50% --channel gilbert:loss=20%,burst=2 --jitter 1ms --seed";
    let (heard, summary) = numbers_through(&scratch, &format!("{chain} 1"));
    assert!((3800..4200).contains(&heard.len()) && !heard.is_sorted());
    assert_eq!(summary["passed"], heard.len());
    assert_eq!(summary["dropped"], 10_000 - heard.len());
    assert_eq!(numbers_through(&scratch, &format!("{chain} 1")).0, heard);
    assert_ne!(numbers_through(&scratch, &format!("{chain} 2")).0, heard);
}

#[test]
fn hours_of_a_schedule_pass_in_simulated_time() {
    let scratch = Scratch::new();
    scratch.write("pass", "\u{feff}0s outage=off\r\n10min outage=on # it sets\r\n");
    let (heard, _) =
        numbers_through(&scratch, "--rate 32 --delay 1h --schedule pass --repeat 90min");
    assert_eq!(heard, (0..600).chain(5400..6000).collect::<Vec<_>>());
}

#[test]
fn bit_errors_are_dropped_passed_on_or_left_soft() {
    let (scratch, sent) = (Scratch::new(), random_bytes(1, 20_000));
    scratch.write("in", &sent);
    let deliver = |how: &str| {
        let links = "--from file:in --to file:out --packet-size 100";
        scratch.run(&format!("proxy {links} --channel awgn:snr=4 --seed 1 --deliver {how}"));
        scratch.read("out")
    };
    let wrong_bits = |heard: &[u8]| sent.iter().zip(heard).map(|(a, b)| (a ^ b).count_ones()).sum();
    // BPSK at 4 dB gets 1.25% of 160,000 bits wrong.
    let expected = 1850..2150u32;
    assert!(deliver("intact").is_empty());
    assert!(expected.contains(&wrong_bits(&deliver("damaged"))));
    let bit = |byte: u8, symbol: &[u8; 4]| byte << 1 | u8::from(f32::from_le_bytes(*symbol) > 0.0);
    let soft = deliver("soft");
    let sliced: Vec<u8> =
        soft.as_chunks().0.chunks(8).map(|byte| byte.iter().fold(0, bit)).collect();
    assert!(sliced.len() == sent.len() && expected.contains(&wrong_bits(&sliced)));
}

#[test]
fn replies_come_back_over_the_return_path_with_the_same_delay() {
    let (scratch, client, server, mut buffer) = (Scratch::new(), socket(), socket(), [0; 9]);
    let links = format!("--from udp://127.0.0.1:0 --to udp://{}", server.local_addr().unwrap());
    let mut proxy = scratch.start(&format!("proxy {links} --delay 50ms --return-channel clean"));
    client.connect(proxy.address()).unwrap();
    let start = Instant::now();
    client.send(b"ping").unwrap();
    let (size, asker) = server.recv_from(&mut buffer).unwrap();
    assert_eq!(&buffer[..size], b"ping");
    server.send_to(b"pong", asker).unwrap();
    let size = client.recv(&mut buffer).unwrap();
    assert_eq!(&buffer[..size], b"pong");
    assert!(start.elapsed() >= Duration::from_millis(100));
    assert_eq!(named(&proxy.stop(), "summary")[0]["return"]["passed"], 1);
}

#[test]
fn mistakes_are_named_and_erase_nothing() {
    let (scratch, taken) = (Scratch::new(), socket());
    scratch.write("in", "precious");
    scratch.write("typo.toml", "chanel = 'clean'");
    let in_use = format!("--from udp://{} --to file:in", taken.local_addr().unwrap());
    for (flags, status, cause) in [
        ("--from file:in --to file:./in", 2, "would be erased"),
        (
            "--from file:missing --to file:in",
            1,
            if cfg!(windows) { "file:missing: " } else { "file:missing: No such file" },
        ),
        (&in_use, 1, IN_USE),
        ("--from pcap:in --to file:out", 1, "not a pcap"),
        ("--from file:in --to - --json", 2, "standard output"),
        ("--from file:in --to - --channel gilbert:loss=10", 2, "`loss` must be"),
        ("--from file:in --to - --config typo.toml", 2, "unknown key 'chanel'"),
    ] {
        let line = scratch.fail(&format!("proxy {flags}"), status);
        assert!(line.contains(cause), "{line}");
    }
    assert_eq!(scratch.read("in"), b"precious");
}

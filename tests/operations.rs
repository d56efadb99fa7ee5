//! Health, metrics, and changes over HTTP.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};

use cliffless_daemon::http::request;
use serde_json::Value;

use crate::support::namespace::Namespace;
use crate::support::{Daemon, IN_USE, Scratch, wait_until};

const PROXY: &str = "proxy --from udp://127.0.0.1:0 --to file:heard";

pub fn http_address(daemon: &mut Daemon) -> SocketAddr {
    daemon.wait_for("http")["address"].as_str().unwrap().parse().unwrap()
}

pub fn metric(address: SocketAddr, name: &str) -> f64 {
    let page = String::from_utf8(request(address, "GET", "/metrics", "").unwrap().body).unwrap();
    let value = page.lines().find_map(|line| line.strip_prefix(&format!("cliffless_{name} ")));
    value.unwrap_or_else(|| panic!("no {name} in {page}")).parse().unwrap()
}

fn post(address: SocketAddr, body: &str) -> (u16, Value) {
    let reply = request(address, "POST", "/settings", body).unwrap();
    (reply.status, serde_json::from_slice(&reply.body).unwrap())
}

#[test]
fn each_daemon_has_health_and_metrics_on_loopback() {
    let scratch = Scratch::new();
    scratch.write("folder/.keep", "");
    for (line, counter) in [
        (PROXY, "proxy_packets_received_total"),
        ("recv --from udp://127.0.0.1:0 --out out", "recv_packets_total"),
        ("send folder --watch --to file:sent", "send_packets_total"),
    ] {
        let mut daemon = scratch.start(&format!("{line} --http 0"));
        let address = http_address(&mut daemon);
        assert!(address.ip().is_loopback());
        assert_eq!(metric(address, counter), 0.0);
        scratch.run(&format!("health {}", address.port()));
        assert!(scratch.fail(&format!("{line} --http {address}"), 1).contains(IN_USE));
        daemon.stop();
        assert!(scratch.fail(&format!("health {address}"), 1).contains("no answer"));
    }
}

#[test]
fn a_change_takes_effect_and_keeps_the_other_settings() {
    let scratch = Scratch::new();
    let mut proxy = scratch.start(&format!("{PROXY} --channel bsc:ber=0 --delay 1ms --http 0"));
    let (link, address) = (proxy.address(), http_address(&mut proxy));
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();

    let (status, settings) = post(address, "loss=100%");
    assert_eq!((status, &settings["delay"]), (200, &"1ms".into()));
    assert_eq!(settings["channel"], "bsc:ber=0 + binomial:loss=100%");
    for mistake in [r#"{"delay": "1s", "loss": "200%"}"#, "channel=trace:heard", "{", "delay"] {
        assert_eq!(post(address, mistake).0, 400, "{mistake}");
    }
    assert_eq!(post(address, "{}").1, settings);
    assert_eq!(post(address, &settings.to_string()).1, settings);
    socket.send_to(b"lost", link).unwrap();
    wait_until("it is dropped", || metric(address, "proxy_packets_dropped_total") == 1.0);

    assert_eq!(post(address, r#"{"loss": 0}"#).0, 200);
    socket.send_to(b"kept", link).unwrap();
    wait_until("it arrives", || scratch.read("heard") == b"kept");
}

#[test]
fn clients_that_stall_are_closed_to_make_room() {
    let scratch = Scratch::new();
    let mut proxy = scratch.start(&format!("{PROXY} --http 0"));
    let address = http_address(&mut proxy);
    let mut stalled: Vec<_> = (0..130).map(|_| TcpStream::connect(address).unwrap()).collect();
    scratch.run(&format!("health {address}"));
    stalled[0].set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    assert_eq!(stalled[0].read(&mut [0]).unwrap(), 0);
}

#[test]
fn another_sites_page_changes_nothing() {
    let scratch = Scratch::new();
    let mut proxy = scratch.start(&format!("{PROXY} --http 0"));
    let address = http_address(&mut proxy);
    for host in [&address.to_string(), "site.example"] {
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        let headers = format!("Host: {host}\r\nOrigin: http://site.example\r\nContent-Length: 9");
        let text = format!("POST /settings HTTP/1.0\r\n{headers}\r\n\r\noutage=on");
        stream.write_all(text.as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.0 403"), "{reply}");
    }
    assert_eq!(post(address, "{}").1["outage"], false);
}

#[test]
#[ignore = "needs root, iproute2 and curl"]
fn another_host_needs_the_token_for_a_change() {
    let scratch = Scratch::new();
    scratch.write("token", "0123456789abcdef\r\n");
    let [here, afar] = Namespace::network(&scratch);
    let mut proxy = here.start(&format!("{PROXY} --http 0.0.0.0:80 --http-token-file token"));
    proxy.wait_for("http");
    let status = |flags: &str| {
        let line = format!("-s --noproxy * -o reply -w %{{http_code}} {flags} 10.0.0.1/settings");
        String::from_utf8(afar.command("curl", &line).output().unwrap().stdout).unwrap()
    };
    assert_eq!(status(""), "200");
    assert_eq!(status("-d loss=5%"), "401");
    assert_eq!(status("-d loss=5% --oauth2-bearer 0123456789abcdeX"), "401");
    assert_eq!(status("-d loss=7% --oauth2-bearer 0123456789abcdef"), "200");
    assert_eq!(proxy.wait_for("settings")["channel"], "binomial:loss=7%");
}

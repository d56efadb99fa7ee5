//! Links as users write them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn carrier_of(text: &str) -> String {
    match text.parse::<Link>().unwrap().kind {
        LinkKind::Stream(carrier, _) => format!("{carrier:?}"),
        LinkKind::Udp(_) => panic!("{text} is UDP"),
    }
}

#[test]
fn links_name_their_carriers() {
    assert_eq!(carrier_of("-"), "Standard");
    assert_eq!(carrier_of("pcap:-"), "Standard");
    assert_eq!(carrier_of("file:a?b=c"), r#"Path("a?b=c")"#);
    assert_eq!(carrier_of("kiss+file:///a?.kss"), r#"Path("/a?.kss")"#);
    let tcp = r#"Device(Tcp(Host { name: "::1", port: 8001 }))"#;
    assert_eq!(carrier_of("kiss+tcp://[::1]:8001?callsign=N0CALL-7"), tcp);
    assert_eq!(carrier_of("pcap+tcp://[::1]:8001?port=7000"), tcp);
    let devices: &[&str] =
        if cfg!(windows) { &["COM3"] } else { &["/dev/ttyS0", "dev/ttyS0", "ttyS0"] };
    let serial = format!("Device(Serial {{ path: {:?}, baud: 1200, rts_cts: false }})", devices[0]);
    for device in devices {
        assert_eq!(carrier_of(&format!("kiss+serial://{device}?baud=1200")), serial);
    }
}

#[test]
fn a_capture_is_known_by_its_extension() {
    for (path, is_framed) in [("a.kss", true), ("a.kiss", true), ("a.pcapng", true), ("a:b", false)]
    {
        let link = Link::or_capture(path).unwrap();
        assert_eq!((link.path(), link.is_framed()), (Some(Path::new(path)), is_framed));
    }
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("photo.bin", "a link is udp://"),
        ("udp://localhost", "port is missing"),
        ("udp://[::1]", "port is missing"),
        ("udp://::1:7000", "[::1]:7000"),
        ("udp://a:70000", "not '70000'"),
        ("udp://a:1?ttl=256", "ttl is a number from 0 to 255"),
        ("udp://a:1?ttl=1&ttl=2", "given twice"),
        ("udp://camera@232.1.1.1:1", "source is an IP address"),
        ("udp://10.0.0.1@232.1.1.1:1?source=10.0.0.2", "given twice"),
        ("udp://a:1?baud=1", "unknown parameter 'baud'"),
        ("kiss+tcp://a:1?callsign=TOOLONG1", "callsign"),
        ("kiss+udp://a:1", "a link is udp://"),
        ("slip+file:a", "a link is udp://"),
        ("file:", "path is missing"),
    ] {
        let error = text.parse::<Link>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn junk_is_refused_or_shown_as_written(
        text in "(udp|kiss\\+tcp|kiss\\+serial|pcap|\\PC{0,3}):[/\\[\\]:a1@é-]{0,12}\
                 (\\?((ttl|port|via|callsign|baud)=\\PC{0,9}&?){0,3})?"
    ) {
        if let Ok(link) = text.parse::<Link>() {
            prop_assert_eq!(link.to_string(), text);
        }
    }
}

//! The LINK notation of the command line.

use std::fmt::{self, Display};
use std::io::{self, Read};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::format::{Format, kiss, pcap};
use crate::parameters::Parameters;
use crate::stream::Carrier;
use crate::{Decoder, ParseError, udp};

const FORMS: &str = "a link is udp://HOST:PORT, file:PATH, -, pcap:PATH, kiss+tcp://HOST:PORT, \
    kiss+serial://DEVICE?baud=N, kiss+file:PATH, tcp://HOST:PORT or serial://DEVICE?baud=N";

/// Where packets come from or go to, such as `udp://239.1.2.3:7000?ttl=4` or `pcap:pass.pcap`.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    text: String,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Udp(udp::Address),
    Stream(Carrier, Format),
}

impl Link {
    /// A link, or else the path of a capture, whose format its first bytes or its extension tell.
    pub fn or_capture(text: &str) -> Result<Self, ParseError> {
        let is_link = |(scheme, _): (&str, _)| scheme.starts_with("kiss+") || Self::knows(scheme);
        if text == "-" || text.split_once(':').is_some_and(is_link) {
            return text.parse();
        }
        let (path, mut start) = (Path::new(text), [0; 4]);
        if path.is_file() {
            let _ = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
        }
        let format = match path.extension().and_then(|extension| extension.to_str()) {
            _ if pcap::recognise(start) => Format::Pcap(pcap::Options::for_path(text)),
            Some("pcap" | "pcapng") => Format::Pcap(pcap::Options::for_path(text)),
            Some("kiss" | "kss") => Format::Kiss(kiss::Options::default()),
            _ => Format::Raw,
        };
        Ok(Self { text: text.into(), kind: Kind::Stream(Carrier::Path(path.into()), format) })
    }

    fn knows(scheme: &str) -> bool {
        matches!(scheme, "udp" | "file" | "pcap" | "pcapng" | "tcp" | "serial")
    }

    /// Whether this is a network or a modem, which never ends, rather than a file or a pipe.
    pub fn is_live(&self) -> bool {
        !matches!(self.kind, Kind::Stream(Carrier::Path(_) | Carrier::Standard, _))
    }

    /// Whether this is UDP, which alone has replies and a largest packet.
    pub fn is_udp(&self) -> bool {
        matches!(self.kind, Kind::Udp(_))
    }

    /// Whether the link keeps packets apart, rather than running them together.
    pub fn is_framed(&self) -> bool {
        !matches!(self.kind, Kind::Stream(_, Format::Raw))
    }

    /// Whether this is standard input or output, which `--json` cannot share.
    pub fn is_standard_stream(&self) -> bool {
        matches!(self.kind, Kind::Stream(Carrier::Standard, _))
    }

    /// The file behind the link, if there is one.
    pub fn path(&self) -> Option<&Path> {
        match &self.kind {
            Kind::Stream(Carrier::Path(path), _) => Some(path),
            _ => None,
        }
    }

    /// What finds the packets in this link's bytes, unless it is UDP.
    pub fn decoder(&self) -> Option<Decoder> {
        match &self.kind {
            Kind::Udp(_) => None,
            Kind::Stream(_, format) => Some(Decoder::new(format)),
        }
    }
}

impl FromStr for Link {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let named = if text == "-" { "file:-" } else { text };
        let (scheme, rest) = named.split_once(':').ok_or_else(|| ParseError(FORMS.into()))?;
        let scheme = scheme.to_ascii_lowercase();
        if scheme == "file" {
            return Ok(Self { text: text.into(), kind: Kind::Stream(file(rest)?, Format::Raw) });
        }
        let (body, mut parameters) = Parameters::split(rest);
        let kind = match scheme.as_str() {
            "udp" => Kind::Udp(udp::Address::parse(body, &mut parameters)?),
            "pcap" | "pcapng" => {
                let options = pcap::Options::parse(&scheme, body, &mut parameters)?;
                Kind::Stream(file(body)?, Format::Pcap(options))
            }
            scheme => match scheme.strip_prefix("kiss+") {
                Some(scheme) => Kind::Stream(
                    carrier(scheme, body, &mut parameters)?,
                    Format::Kiss(kiss::Options::parse(&mut parameters)?),
                ),
                None => Kind::Stream(carrier(scheme, body, &mut parameters)?, Format::Raw),
            },
        };
        parameters.finish()?;
        Ok(Self { text: text.into(), kind })
    }
}

impl Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn carrier(scheme: &str, body: &str, parameters: &mut Parameters) -> Result<Carrier, ParseError> {
    match scheme {
        "file" => file(body),
        "tcp" => match Host::parse(body)? {
            host if host.name.is_empty() || host.port == 0 => {
                Err(ParseError("TCP is a client, and needs the server's host and port".into()))
            }
            host => Ok(Carrier::Tcp(host)),
        },
        "serial" => {
            let device = match body.strip_prefix("//").unwrap_or(body) {
                "" => return Err(ParseError("the serial device is missing".into())),
                path if path.starts_with(['/', '.']) => path.into(),
                name => format!("/dev/{}", name.trim_start_matches("dev/")),
            };
            let baud = parameters.number("baud", 50..=12_000_000)?.unwrap_or(9600);
            let rts_cts = match parameters.text("flow") {
                None | Some("none") => false,
                Some("rtscts") => true,
                Some(_) => return Err(ParseError("flow is none or rtscts".into())),
            };
            Ok(Carrier::Serial { device, baud, rts_cts })
        }
        _ => Err(ParseError(FORMS.into())),
    }
}

fn file(path: &str) -> Result<Carrier, ParseError> {
    match path.strip_prefix("//").unwrap_or(path) {
        "" => Err(ParseError("the path is missing".into())),
        "-" => Ok(Carrier::Standard),
        path => Ok(Carrier::Path(PathBuf::from(path))),
    }
}

/// A name or an IP address, and a port.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Host {
    pub(crate) name: String,
    pub(crate) port: u16,
}

impl Host {
    pub(crate) fn parse(text: &str) -> Result<Self, ParseError> {
        // Players write udp://@GROUP:PORT.
        let text = text.trim_start_matches("//").trim_start_matches('@').trim_end_matches('/');
        let split = text.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'));
        let (name, port) = split.ok_or_else(|| ParseError("the port is missing".into()))?;
        let name = match name.strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
            Some(name) => name,
            None if name.contains([':', '[', ']']) => {
                return Err(ParseError("an IPv6 address is written [::1]:7000".into()));
            }
            None => name,
        };
        let wrong = |_| ParseError(format!("a port is a number up to 65535, not '{port}'"));
        Ok(Self { name: name.into(), port: port.parse().map_err(wrong)? })
    }

    /// The host's addresses, IPv4 first so that both ends make the same of `localhost`.
    pub(crate) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let name = if self.name.is_empty() { "0.0.0.0" } else { &self.name };
        let mut found: Vec<_> = tokio::net::lookup_host((name, self.port)).await?.collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        if found.is_empty() { Err(io::Error::other("the name has no address")) } else { Ok(found) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn carrier_of(text: &str) -> Carrier {
        match text.parse::<Link>().unwrap().kind {
            Kind::Stream(carrier, _) => carrier,
            Kind::Udp(_) => panic!("{text} is UDP"),
        }
    }

    #[test]
    fn links_name_their_carriers() {
        assert_eq!(carrier_of("-"), Carrier::Standard);
        assert_eq!(carrier_of("pcap:-"), Carrier::Standard);
        assert_eq!(carrier_of("file:a?b=c"), Carrier::Path("a?b=c".into()));
        assert_eq!(carrier_of("kiss+file:///a?.kss"), Carrier::Path("/a?.kss".into()));
        let host = Host { name: "::1".into(), port: 8001 };
        assert_eq!(carrier_of("kiss+tcp://[::1]:8001?callsign=N0CALL-7"), Carrier::Tcp(host));
        let serial = Carrier::Serial { device: "/dev/ttyS0".into(), baud: 1200, rts_cts: false };
        for device in ["/dev/ttyS0", "dev/ttyS0", "ttyS0"] {
            assert_eq!(carrier_of(&format!("kiss+serial://{device}?baud=1200")), serial);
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
            ("udp://a:1?baud=1", "unknown parameter 'baud'"),
            ("kiss+tcp://a:1?callsign=TOOLONG1", "callsign"),
            ("file:", "path is missing"),
        ] {
            let error = text.parse::<Link>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::format::tests::seeded())]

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
}

//! The LINK notation of the command line.

mod host;

use std::fmt::{self, Display};
use std::io::Read;
use std::path::Path;
use std::str::FromStr;

pub(crate) use host::Host;

use crate::format::{self, FORMATS, SharedFormat};
use crate::parameters::LinkParameters;
use crate::stream::{CARRIERS, Carrier};
use crate::{FormatDecoder, ParseError, udp};

/// Where packets come from or go to, such as `udp://239.1.2.3:7000?ttl=4` or `pcap:pass.pcap`.
#[derive(Clone, Debug)]
pub struct Link {
    text: String,
    pub(crate) kind: LinkKind,
}

#[derive(Clone, Debug)]
pub(crate) enum LinkKind {
    Udp(udp::Address),
    Stream(Carrier, SharedFormat),
}

impl Link {
    /// A link, or else the path of a capture, whose format its first bytes or its extension tell.
    pub fn or_capture(text: &str) -> Result<Self, ParseError> {
        let is_link = |(scheme, _): (&str, _)| scheme.split('+').next().is_some_and(is_named);
        if text == "-" || text.split_once(':').is_some_and(is_link) {
            return text.parse();
        }
        let (path, mut start) = (Path::new(text), [0; 4]);
        if path.is_file() {
            let _ = std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start));
        }
        let kind = LinkKind::Stream(Carrier::Path(path.into()), format::of_capture(text, start)?);
        Ok(Self { text: text.into(), kind })
    }

    /// Whether this is a network or a modem, which never ends, rather than a file or a pipe.
    pub fn is_live(&self) -> bool {
        !matches!(self.kind, LinkKind::Stream(Carrier::Path(_) | Carrier::Standard, _))
    }

    /// Whether this is UDP, which alone has replies and a largest packet.
    pub fn is_udp(&self) -> bool {
        matches!(self.kind, LinkKind::Udp(_))
    }

    /// Whether the link keeps packets apart, rather than running them together.
    pub fn is_framed(&self) -> bool {
        !matches!(&self.kind, LinkKind::Stream(_, format) if !format.is_framed())
    }

    /// Whether this is standard input or output, which `--json` cannot share.
    pub fn is_standard_stream(&self) -> bool {
        matches!(self.kind, LinkKind::Stream(Carrier::Standard, _))
    }

    /// The file behind the link, if there is one.
    pub fn path(&self) -> Option<&Path> {
        match &self.kind {
            LinkKind::Stream(Carrier::Path(path), _) => Some(path),
            _ => None,
        }
    }

    /// What finds the packets in this link's bytes, unless it is UDP.
    pub fn decoder(&self) -> Option<FormatDecoder> {
        match &self.kind {
            LinkKind::Udp(_) => None,
            LinkKind::Stream(_, format) => Some(FormatDecoder::new(format)),
        }
    }
}

impl FromStr for Link {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let named = if text == "-" { "file:-" } else { text };
        let (scheme, rest) = named.split_once(':').ok_or_else(unknown)?;
        let scheme = scheme.to_ascii_lowercase();
        // A plain file has no parameters, so its name may hold anything.
        let (body, mut parameters) = if scheme == "file" {
            (rest, LinkParameters::default())
        } else {
            LinkParameters::split(rest)
        };
        let kind = match scheme.as_str() {
            "udp" => LinkKind::Udp(udp::Address::parse(body, &mut parameters)?),
            scheme => byte_stream(scheme, body, &mut parameters)?,
        };
        parameters.finish()?;
        Ok(Self { text: text.into(), kind })
    }
}

/// The scheme is `FORMAT+CARRIER`, a carrier alone for raw bytes, or a format alone for a file.
fn byte_stream(
    scheme: &str,
    body: &str,
    parameters: &mut LinkParameters,
) -> Result<LinkKind, ParseError> {
    let (format, carrier) = match scheme.split_once('+') {
        Some((format, carrier)) => (Some(format), carrier),
        None if FORMATS.iter().any(|listed| listed.names.contains(&scheme)) => {
            (Some(scheme), "file")
        }
        None => (None, scheme),
    };
    let carrier = CARRIERS.iter().find(|listed| listed.name == carrier).ok_or_else(unknown)?;
    let carrier = (carrier.parse)(body, parameters)?;
    let Some(name) = format else { return Ok(LinkKind::Stream(carrier, format::raw())) };
    let format = FORMATS.iter().find(|listed| listed.names.contains(&name)).ok_or_else(unknown)?;
    Ok(LinkKind::Stream(carrier, (format.parse)(name, body, parameters)?))
}

fn is_named(word: &str) -> bool {
    word == "udp"
        || CARRIERS.iter().any(|listed| listed.name == word)
        || FORMATS.iter().any(|listed| listed.names.contains(&word))
}

fn unknown() -> ParseError {
    let (carriers, formats) = (CARRIERS.iter(), FORMATS.iter());
    let forms = carriers.map(|listed| listed.forms).chain(formats.map(|listed| listed.forms));
    ParseError(format!("a link is udp://HOST:PORT, {}", forms.collect::<Vec<_>>().join(", ")))
}

/// Links are equal when they are written alike.
impl PartialEq for Link {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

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
        let serial = r#"Device(Serial { path: "/dev/ttyS0", baud: 1200, rts_cts: false })"#;
        for device in ["/dev/ttyS0", "dev/ttyS0", "ttyS0"] {
            assert_eq!(carrier_of(&format!("kiss+serial://{device}?baud=1200")), serial);
        }
    }

    #[test]
    fn a_capture_is_known_by_its_extension() {
        for (path, is_framed) in
            [("a.kss", true), ("a.kiss", true), ("a.pcapng", true), ("a:b", false)]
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

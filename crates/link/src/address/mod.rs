//! The LINK notation of the command line.

mod host;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::str::FromStr;

use cliffless_capture::{self as capture, FORMATS, LinkParameters, SharedFormat};
pub(crate) use host::Host;

use crate::stream::{CARRIERS, Carrier};
use crate::{FormatDecoder, ParseError, Reading, Sample, udp};

/// Where packets come from or go to, such as `udp://239.1.2.3:7000?ttl=4` or `pcap:pass.pcap`.
#[derive(Clone, Debug)]
pub struct Link {
    text: String,
    pub(crate) kind: LinkKind,
    /// The format's name, unless it is UDP or packets back to back.
    format_name: Option<&'static str>,
    /// How the link would be written without its format and that format's parameters.
    carrier_text: String,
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
        let (format_name, format) = capture::recognise(text, &start_of(text));
        let kind = LinkKind::Stream(Carrier::Path(text.into()), format);
        Ok(Self { text: text.into(), kind, format_name, carrier_text: format!("file:{text}") })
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

    /// Whether there is a file on a disk behind the link, and not a pipe or a device.
    pub fn is_regular_file(&self) -> bool {
        self.path().is_some_and(Path::is_file)
    }

    /// Whether both links lead to one file on a disk, so that writing one would erase the other.
    pub fn is_same_file(&self, other: &Self) -> bool {
        let paths = self.path().zip(other.path());
        self.is_regular_file() && paths.is_some_and(|(one, other)| crate::is_same_file(one, other))
    }

    /// The first of these that names the same file, pipe or standard stream as an earlier one.
    pub fn shared_file(links: &[Self]) -> Option<&Self> {
        let is_same = |a: &Self, b: &Self| {
            a.is_standard_stream() && b.is_standard_stream()
                || a.path().is_some() && a.path() == b.path()
        };
        let is_repeat =
            |&index: &usize| links[..index].iter().any(|earlier| is_same(earlier, &links[index]));
        (0..links.len()).find(is_repeat).map(|index| &links[index])
    }

    /// The bytes that go on the air with each packet, such as a callsign.
    pub fn overhead(&self) -> usize {
        match &self.kind {
            LinkKind::Udp(_) => 0,
            LinkKind::Stream(_, format) => format.overhead(),
        }
    }

    /// What finds the packets in this link's bytes, unless it is UDP.
    pub fn decoder(&self) -> Option<FormatDecoder> {
        match &self.kind {
            LinkKind::Udp(_) => None,
            LinkKind::Stream(_, format) => Some(FormatDecoder::new(format)),
        }
    }

    /// What a sample of this link would give in each other format, the likeliest first.
    pub fn other_readings(&self, sample: &Sample) -> Vec<Reading> {
        match &self.kind {
            LinkKind::Udp(_) => Vec::new(),
            LinkKind::Stream(..) => {
                let Sample { bytes, was_gzipped, .. } = sample;
                capture::readings(bytes, *was_gzipped, self.format_name, &self.carrier_text)
            }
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
        let link = match scheme.as_str() {
            "udp" => {
                let kind = LinkKind::Udp(udp::Address::parse(body, &mut parameters)?);
                Self { text: text.into(), kind, format_name: None, carrier_text: text.into() }
            }
            scheme => byte_stream(text, scheme, body, &mut parameters)?,
        };
        parameters.finish()?;
        Ok(link)
    }
}

/// The scheme is `FORMAT+CARRIER`, a carrier alone for raw bytes, or a format alone for a file.
fn byte_stream(
    text: &str,
    scheme: &str,
    body: &str,
    parameters: &mut LinkParameters,
) -> Result<Link, ParseError> {
    let (format, carrier) = match scheme.split_once('+') {
        Some((format, carrier)) => (Some(format), carrier),
        None if FORMATS.iter().any(|listed| listed.names.contains(&scheme)) => {
            (Some(scheme), "file")
        }
        None => (None, scheme),
    };
    let listed = CARRIERS.iter().find(|listed| listed.name == carrier).ok_or_else(unknown)?;
    let carrier = (listed.parse)(body, parameters)?;
    let carrier_text = format!("{}:{body}{}", listed.name, parameters.taken());
    let (format_name, format) = match format {
        Some(name) => {
            let listed = FORMATS.iter().find(|listed| listed.names.contains(&name));
            let listed = listed.ok_or_else(unknown)?;
            (Some(listed.names[0]), (listed.parse)(name, body, parameters)?)
        }
        None => (None, capture::raw()),
    };
    let kind = LinkKind::Stream(carrier, format);
    Ok(Link { text: text.into(), kind, format_name, carrier_text })
}

/// The first bytes of a file. If it cannot be read, opening the link says so.
fn start_of(path: &str) -> Vec<u8> {
    let mut start = Vec::new();
    // Reading a pipe would use its bytes up.
    if Path::new(path).is_file() {
        let most = capture::START as u64;
        let _ = File::open(path).and_then(|file| file.take(most).read_to_end(&mut start));
    }
    start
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

//! Bit rates as people write them.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::ParseError;

const PREFIXES: [(char, f64); 3] = [('G', 1e9), ('M', 1e6), ('k', 1e3)];

/// A bit rate, written `9600`, `1.2kbit`, `10Mbit/s`, `2MB/s` or `unlimited`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Rate(f64);

impl Rate {
    /// As fast as the link takes it.
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    /// A rate of at least 1 bit/s.
    pub const fn from_bits_per_second(bits: f64) -> Self {
        Self(bits.max(1.0))
    }

    /// Infinite if unlimited.
    pub fn bits_per_second(self) -> f64 {
        self.0
    }

    /// The seconds that so many bytes take.
    pub fn seconds_for(self, bytes: usize) -> f64 {
        bytes as f64 * 8.0 / self.0
    }
}

impl FromStr for Rate {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        if text == "unlimited" {
            return Ok(Self::UNLIMITED);
        }
        let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '/');
        let unit = &text[number.len()..];
        let prefixed = PREFIXES.iter().find_map(|(prefix, scale)| {
            Some((unit.strip_prefix(|c: char| c.eq_ignore_ascii_case(prefix))?, *scale))
        });
        let (unit, scale) = prefixed.unwrap_or((unit, 1.0));
        let bits = match unit.trim_end_matches("/s") {
            "" | "b" | "bit" | "bits" | "bps" => Some(scale),
            "B" | "Bps" => Some(8.0 * scale),
            _ => None,
        };
        match number.trim().parse::<f64>().ok().zip(bits).map(|(count, bits)| count * bits) {
            Some(bits) if bits.is_finite() && bits >= 1.0 => Ok(Self(bits)),
            _ => Err(ParseError(
                "expected at least 1 bit/s, written like 9600, 1.2kbit, 10Mbit or unlimited".into(),
            )),
        }
    }
}

impl Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match PREFIXES.iter().find(|(_, scale)| self.0 >= *scale) {
            _ if self.0.is_infinite() => f.write_str("unlimited"),
            Some((prefix, scale)) => write!(f, "{}{prefix}bit", self.0 / scale),
            None => write!(f, "{}bit", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_parse_and_print() {
        for (text, bits) in [
            ("300", 300.0),
            ("9.6 kbit/s", 9600.0),
            ("10mbit", 1e7),
            ("2MB/s", 16e6),
            ("1e9", 1e9),
            ("unlimited", f64::INFINITY),
        ] {
            assert_eq!(text.parse(), Ok(Rate(bits)), "{text}");
            assert_eq!(Rate(bits).to_string().parse(), Ok(Rate(bits)));
        }
        assert!(
            ["0", "-5k", "fast", "", "1Mbyte", "inf"].iter().all(|t| t.parse::<Rate>().is_err())
        );
    }
}

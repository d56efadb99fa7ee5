//! Numbers, shares and sizes as people write them.

use std::fmt::{self, Display};
use std::str::FromStr;

/// Parses a finite number above 0, for use as a clap `value_parser`.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
    value.ok_or("expected a number above 0")
}

/// A share, written `10%` or `0.1`. It is never negative, and may be above 100%.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Share(pub f64);

impl Share {
    /// Parses a share of at most 100%, for use as a clap `value_parser`.
    pub fn chance(text: &str) -> Result<Self, String> {
        let share: Self = text.parse()?;
        (share.0 <= 1.0).then_some(share).ok_or_else(|| "the most is 100%, or 1".into())
    }
}

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |n| (n, 100.0));
        match number.trim().parse::<f64>() {
            Ok(value) if value.is_finite() && value >= 0.0 => Ok(Self(value / whole)),
            _ => Err("expected a share such as 10% or 0.1".into()),
        }
    }
}

impl Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", (self.0 * 100.0) as f32)
    }
}

/// A number of bytes, written `4096`, `2GB` or `512MiB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl Size {
    /// The size, or the most that this machine can address.
    pub fn as_usize(self) -> usize {
        usize::try_from(self.0).unwrap_or(usize::MAX)
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let size = text.trim().parse::<bytesize::ByteSize>();
        size.map(|size| Self(size.0)).map_err(|_| "expected a size such as 2GB or 512MiB".into())
    }
}

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        bytesize::ByteSize(self.0).display().si().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_and_sizes_parse() {
        assert_eq!("10%".parse(), Ok(Share(0.1)));
        assert_eq!("0.1".parse(), Ok(Share(0.1)));
        assert_eq!(Share(0.07).to_string(), "7%");
        assert!(["-1", "NaN", "inf%", "", "%"].iter().all(|text| text.parse::<Share>().is_err()));
        assert!(Share::chance("101%").is_err());
        assert_eq!("2GB".parse(), Ok(Size(2_000_000_000)));
        assert_eq!("1 KiB".parse(), Ok(Size(1024)));
    }
}

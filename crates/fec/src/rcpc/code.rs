//! The families of codes, and their puncturing.

use std::fmt;
use std::str::FromStr;

/// Input bits in one period of puncturing.
const PERIOD: usize = 8;

/// A mother code, with the order in which falling rates add its outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Family {
    /// Stanković's: memory 6, rates 8/9 to 8/32.
    #[default]
    Memory6,
    /// Sachs's: memory 4, rates 8/9 to 8/24.
    Memory4,
}

impl Family {
    /// How many earlier input bits the encoder keeps: the constraint length less one.
    pub fn memory(self) -> usize {
        match self {
            Self::Memory6 => 6,
            Self::Memory4 => 4,
        }
    }

    /// The lowest bit taps the newest input. Rates down to 8/16 use the first two alone.
    pub fn generators(self) -> &'static [u8] {
        match self {
            Self::Memory6 => &[0o117, 0o155, 0o127, 0o171],
            Self::Memory4 => &[0o23, 0o35, 0o27],
        }
    }

    /// Rate 8/n sends the first n of these outputs, each `4 * phase + generator`.
    /// The example `puncturing` finds them.
    fn order(self) -> &'static [u8] {
        match self {
            Self::Memory6 => &[
                1, 5, 9, 12, 13, 17, 21, 25, 28, 29, 4, 20, 0, 16, 24, 8, 6, 23, 2, 26, 10, 30, 14,
                18, 22, 7, 15, 31, 27, 11, 19, 3,
            ],
            Self::Memory4 => &[
                1, 4, 8, 13, 16, 17, 20, 24, 28, 5, 25, 12, 0, 9, 29, 21, 14, 26, 2, 22, 10, 30,
                18, 6,
            ],
        }
    }

    /// Every code of the family, weakest first.
    pub fn codes(self) -> impl Iterator<Item = Code> {
        (PERIOD + 1..=self.order().len()).map(move |sent| Code { family: self, sent })
    }
}

/// One code of a family, written `8/14`, or `8/14:m4` for memory 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Code {
    family: Family,
    sent: usize,
}

impl Code {
    /// The code of rate 8/`sent`, if the family has it.
    pub fn new(family: Family, sent: usize) -> Option<Self> {
        family.codes().find(|code| code.sent == sent)
    }

    /// The family whose mother code this one punctures.
    pub fn family(self) -> Family {
        self.family
    }

    /// Input bits for each channel bit, not counting the tail.
    pub fn rate(self) -> f64 {
        PERIOD as f64 / self.sent as f64
    }

    /// The outputs that are sent, in order and without end, each as `4 * step + generator`.
    pub fn outputs(self) -> impl Iterator<Item = usize> {
        let pattern: u32 = self.family.order()[..self.sent].iter().map(|bit| 1 << bit).sum();
        (0..).filter(move |output| pattern >> (output % (4 * PERIOD)) & 1 == 1)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let suffix = if self.family == Family::Memory4 { ":m4" } else { "" };
        f.pad(&format!("{PERIOD}/{}{suffix}", self.sent))
    }
}

/// A text that names no code of either family.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a code rate: use 8/9 to 8/32, or 8/9:m4 to 8/24:m4 for the code of memory 4")]
pub struct ParseCodeError(String);

impl FromStr for Code {
    type Err = ParseCodeError;

    /// Also takes an equal fraction, such as `1/2` for `8/16`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (rate, family) = match text.trim().split_once(':') {
                None => (text, Family::Memory6),
                Some((rate, "m6")) => (rate, Family::Memory6),
                Some((rate, "m4")) => (rate, Family::Memory4),
                Some(_) => return None,
            };
            let (data, sent) = rate.split_once('/')?;
            let number = |text: &str| text.trim().parse::<u8>().ok().map(usize::from);
            let (data, sent) = (number(data).filter(|&data| data > 0)?, number(sent)?);
            family.codes().find(|code| code.sent * data == sent * PERIOD)
        };
        parse().ok_or_else(|| ParseCodeError(text.to_owned()))
    }
}

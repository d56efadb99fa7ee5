//! The header of an AX.25 UI frame (version 2.2, section 3), which any station's monitor can show.

use core::fmt::{self, Display, Write};
use core::str::FromStr;

use crate::InlineBytes;

/// The bytes of a callsign in a header.
pub const ADDRESS_SIZE: usize = 7;
/// How many stations a frame may be sent by way of.
pub const MOST_DIGIPEATERS: usize = 8;
/// The control field of a UI frame.
pub const UNNUMBERED_INFORMATION: u8 = 0x03;
/// The bit of an address's last byte that ends the addresses.
pub const LAST_ADDRESS: u8 = 0x01;
const NO_LAYER_3: u8 = 0xF0;
const RESERVED: u8 = 0x60;
const COMMAND: u8 = 0x80;
const MOST_HEADER_BYTES: usize = (2 + MOST_DIGIPEATERS) * ADDRESS_SIZE + 2;

/// What goes before each packet: 16 bytes, and 7 more for each digipeater.
pub type Ax25Header = InlineBytes<MOST_HEADER_BYTES>;

/// Up to six letters and digits, and a station number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callsign {
    letters: [u8; 6],
    ssid: u8,
}

/// The text is no [`Callsign`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("up to six letters and digits, then perhaps -0 to -15")]
pub struct ParseCallsignError;

impl Callsign {
    /// The destination that means anybody.
    pub const CQ: Self = Self { letters: *b"CQ    ", ssid: 0 };

    /// A number that no other callsign has.
    #[doc(hidden)]
    pub fn number(self) -> u64 {
        self.letters.iter().fold(u64::from(self.ssid), |n, &byte| n << 8 | u64::from(byte))
    }

    /// Reads an address of a header, unless it has other characters.
    #[doc(hidden)]
    pub fn from_address(address: &[u8]) -> Option<Self> {
        let (shifted, last) = address.split_first_chunk::<6>()?;
        let letters = shifted.map(|byte| byte.rotate_right(1));
        let readable =
            letters.iter().all(|&letter| letter.is_ascii_alphanumeric() || letter == b' ');
        readable.then_some(Self { letters, ssid: last.first()? >> 1 & 15 })
    }
}

impl FromStr for Callsign {
    type Err = ParseCallsignError;

    fn from_str(text: &str) -> Result<Self, ParseCallsignError> {
        let (name, ssid) = text.split_once('-').unwrap_or((text, "0"));
        let fits = (1..=6).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_alphanumeric());
        let ssid = ssid.parse().ok().filter(|&ssid| fits && ssid < 16).ok_or(ParseCallsignError)?;
        let mut letters = [b' '; 6];
        letters[..name.len()].copy_from_slice(name.as_bytes());
        letters.make_ascii_uppercase();
        Ok(Self { letters, ssid })
    }
}

impl Display for Callsign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.letters.trim_ascii_end().iter().try_for_each(|&letter| f.write_char(letter.into()))?;
        if self.ssid == 0 { Ok(()) } else { write!(f, "-{}", self.ssid) }
    }
}

/// The header of a station's frames, unless there are more than [`MOST_DIGIPEATERS`].
pub fn header(destination: Callsign, source: Callsign, via: &[Callsign]) -> Option<Ax25Header> {
    if via.len() > MOST_DIGIPEATERS {
        return None;
    }
    let mut header = InlineBytes::EMPTY;
    for (place, callsign) in [destination, source].iter().chain(via).enumerate() {
        let command = if place == 0 { COMMAND } else { 0 };
        let last = if place == 1 + via.len() { LAST_ADDRESS } else { 0 };
        header.push(&callsign.letters.map(|letter| letter << 1));
        header.push(&[command | RESERVED | callsign.ssid << 1 | last]);
    }
    header.push(&[UNNUMBERED_INFORMATION, NO_LAYER_3]);
    Some(header)
}

//! The short text in which the ground tells a sender what to go on with, and from where.
//!
//! ```text
//! request   entry...  CRC-16(2)                       in Crockford's base 32
//! entry     id(4) check(4) name hint(1) 2 x offset + has extras(varint) [extras]
//! extras    PSNR in hundredths of a dB, or 0(varint)  regions  count(varint) (from(varint) regions)...
//! regions   count(varint) (x y width height, each a varint)...
//! ```

use std::fmt;
use std::str::FromStr;

use cliffless_codec::{Focus, Region};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_wire::crc::{crc16, crc32c};
use cliffless_wire::varint;
use data_encoding::{Encoding, Specification};

/// No two of these look alike.
const SYMBOLS: &str = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const LINE_LENGTH: usize = 64;
const STEPS_A_DECIBEL: f64 = 100.0;
const UNKNOWN_NAME: u8 = 0;

/// What the ground wants more of. It is shown as the text for the uplink, and parsed from it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// One for each picture or file.
    #[doc(hidden)]
    pub wanted: Vec<Wanted>,
}

/// One picture or file of a [`Request`].
#[derive(Clone, Debug, PartialEq)]
pub struct Wanted {
    /// Where the ground's copy ends. If it has no bytes, the check is the CRC-32C of the name.
    pub held: Bookmark,
    /// A hash of the name, which spares the sender from coding other pictures to find this one.
    name_hint: u8,
    /// The quality in dB at which to stop.
    pub psnr: Option<f64>,
    /// The parts to favour from now on.
    pub regions: Vec<Region>,
    /// The changes of focus in the ground's copy, without which it cannot be coded again.
    pub earlier: Vec<Focus>,
}

impl Wanted {
    /// What follows the ground's copy of a picture or payload.
    pub fn after(held: Bookmark, name: Option<&str>) -> Self {
        let name_hint = name.map_or(UNKNOWN_NAME, hint_of);
        Self { held, name_hint, psnr: None, regions: Vec::new(), earlier: Vec::new() }
    }

    /// A picture or file of which the ground can show nothing yet.
    pub fn from_start(id: Id, name: Option<&str>) -> Self {
        let check = Some(crc32c(name.unwrap_or_default().as_bytes()));
        Self::after(Bookmark { id, offset: 0, check }, name)
    }

    /// Whether it is known by its name or id alone, as the ground has none of its bytes.
    pub fn is_from_start(&self) -> bool {
        self.held.offset == 0
    }

    /// Whether it could be the object that travels under this name.
    pub fn may_be_named(&self, name: &str) -> bool {
        if self.is_from_start() {
            return self.held.check == Some(crc32c(name.as_bytes()));
        }
        self.name_hint == UNKNOWN_NAME || self.name_hint == hint_of(name)
    }

    fn write(&self, out: &mut Vec<u8>) {
        let has_extras =
            self.psnr.is_some() || !self.regions.is_empty() || !self.earlier.is_empty();
        out.extend(self.held.id.0.to_be_bytes());
        out.extend(self.held.check.unwrap_or_default().to_be_bytes());
        out.push(self.name_hint);
        write_number(out, 2 * self.held.offset as u64 + u64::from(has_extras));
        if !has_extras {
            return;
        }
        write_number(out, self.psnr.map_or(0, |psnr| (psnr * STEPS_A_DECIBEL).round() as u64));
        write_regions(out, &self.regions);
        write_number(out, self.earlier.len() as u64);
        for focus in &self.earlier {
            write_number(out, focus.from as u64);
            write_regions(out, &focus.regions);
        }
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let id = Id(read_word(bytes)?);
        let check = Some(read_word(bytes)?);
        let name_hint = *bytes.split_off_first()?;
        let offset_and_flag = varint::take_usize(bytes)?;
        let held = Bookmark { id, offset: offset_and_flag / 2, check };
        let mut wanted = Self { name_hint, ..Self::after(held, None) };
        if offset_and_flag % 2 == 1 {
            let steps = varint::take(bytes)?;
            wanted.psnr = (steps > 0).then(|| steps as f64 / STEPS_A_DECIBEL);
            wanted.regions = read_regions(bytes)?;
            for _ in 0..varint::take(bytes)? {
                let from = varint::take_usize(bytes)?;
                wanted.earlier.push(Focus { from, regions: read_regions(bytes)? });
            }
        }
        Some(wanted)
    }
}

/// Why a text is no [`Request`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RequestError {
    /// It has a character that no request has.
    #[error("no request has the character {0:?}")]
    Character(char),
    /// It is not as it was written.
    #[error("the request's checksum is wrong, so it is mistyped or cut short")]
    Checksum,
    /// Its checksum holds, and its entries make no sense.
    #[error("the request is mistyped, or from a later version")]
    Entries,
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = Vec::new();
        self.wanted.iter().for_each(|wanted| wanted.write(&mut bytes));
        bytes.extend(crc16(&bytes).to_be_bytes());
        f.write_str(&base32().encode(&bytes))
    }
}

impl FromStr for Request {
    type Err = RequestError;

    /// Spaces, line breaks, hyphens and case do not matter.
    fn from_str(text: &str) -> Result<Self, RequestError> {
        let is_layout = |it: char| it.is_whitespace() || matches!(it, '-' | '\u{feff}');
        let symbols = text.replace(is_layout, "").to_ascii_uppercase();
        let symbols = symbols.replace('O', "0").replace(['I', 'L'], "1");
        if let Some(stranger) = symbols.chars().find(|&it| !SYMBOLS.contains(it)) {
            return Err(RequestError::Character(stranger));
        }
        let bytes = base32().decode(symbols.as_bytes()).map_err(|_| RequestError::Checksum)?;
        let (mut entries, check) = bytes.split_last_chunk().ok_or(RequestError::Checksum)?;
        if crc16(entries) != u16::from_be_bytes(*check) {
            return Err(RequestError::Checksum);
        }
        let mut wanted = Vec::new();
        while !entries.is_empty() {
            wanted.push(Wanted::read(&mut entries).ok_or(RequestError::Entries)?);
        }
        Ok(Self { wanted })
    }
}

fn base32() -> Encoding {
    let mut specification = Specification::new();
    specification.symbols = SYMBOLS.into();
    specification.wrap.width = LINE_LENGTH;
    specification.wrap.separator = "\n".into();
    specification.encoding().expect("32 distinct symbols, in lines of whole blocks")
}

/// From 1 to 255.
fn hint_of(name: &str) -> u8 {
    (crc32c(name.as_bytes()) % 255) as u8 + 1
}

fn write_number(out: &mut Vec<u8>, number: u64) {
    out.extend_from_slice(&varint::encode(number));
}

fn write_regions(out: &mut Vec<u8>, regions: &[Region]) {
    write_number(out, regions.len() as u64);
    for &Region { x, y, width, height } in regions {
        [x, y, width, height].into_iter().for_each(|number| write_number(out, number.into()));
    }
}

fn read_word(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?))
}

fn read_regions(bytes: &mut &[u8]) -> Option<Vec<Region>> {
    let mut regions = Vec::new();
    for _ in 0..varint::take(bytes)? {
        let mut number = || u32::try_from(varint::take(bytes)?).ok();
        regions.push(Region { x: number()?, y: number()?, width: number()?, height: number()? });
    }
    Some(regions)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(number: u32) -> Wanted {
        let held = Bookmark::after(Id(0x9f3a_61c2 + number), &[number as u8; 900_000]);
        Wanted::after(held, Some("camera/a long name costs nothing"))
    }

    fn varied() -> Request {
        let region = Region { x: 300, y: 0, width: 192, height: 128 };
        let earlier = vec![Focus { from: 880, regions: vec![region; 2] }];
        let special = Wanted { psnr: Some(36.5), regions: vec![region], earlier, ..plain(1) };
        Request { wanted: vec![plain(0), special, Wanted::from_start(Id(7), Some("log.txt"))] }
    }

    #[test]
    fn a_request_takes_at_most_24_bytes_a_picture() {
        for count in [1, 2, 20] {
            let request = Request { wanted: (0..count).map(plain).collect() };
            assert!(request.to_string().len() <= 24 * count as usize, "{request}");
        }
    }

    #[test]
    fn a_request_reads_back_however_it_is_laid_out() {
        for request in [varied(), Request::default()] {
            let text = request.to_string();
            let typed = text.to_lowercase().replace('0', "O ").replace('\n', "\r\n");
            assert_eq!(text.parse(), Ok(request.clone()));
            assert_eq!(format!("\u{feff}{typed}").parse(), Ok(request));
        }
    }

    #[test]
    fn any_slip_of_one_character_and_any_cut_is_refused() {
        let text = varied().to_string().replace('\n', "");
        for at in 0..text.len() {
            let (before, after) = (&text[..at], &text[at + 1..]);
            let slips = SYMBOLS.chars().map(|symbol| format!("{before}{symbol}{after}"));
            for slip in slips.chain([before.into(), format!("{before}{after}")]) {
                assert!(slip == text || slip.parse::<Request>().is_err(), "{slip}");
            }
        }
    }
}

//! A JPEG file's markers: where its picture ends, and what else the file holds.

use std::collections::BTreeMap;

const START_OF_SCAN: u8 = 0xda;
pub const END_OF_IMAGE: u8 = 0xd9;
const PROGRESSIVE_FRAMES: [u8; 2] = [0xc2, 0xca];
const ARITHMETIC_FRAMES: [u8; 2] = [0xc9, 0xca];
/// What application segments begin with if they hold only notes on the picture, or a thumbnail.
const USUAL_SEGMENTS: [&[u8]; 9] = [
    b"JFIF",
    b"JFXX",
    b"Exif",
    b"http://ns.adobe.com/xap/",
    b"ICC_PROFILE",
    b"MPF",
    b"Photoshop",
    b"Adobe",
    b"AVI1",
];

#[derive(Default)]
pub struct Outline {
    /// Where the end marker ends, if there is one.
    pub end: Option<usize>,
    pub is_arithmetic: bool,
    /// The bytes in application segments of a maker's own, such as a thermal camera's readings.
    pub private_bytes: usize,
    /// The name with which the first of those begins, if it has one.
    pub private_name: Option<String>,
    is_progressive: bool,
    /// For each component, a bit for each coefficient whose last bit no scan has had.
    awaited: BTreeMap<u8, u64>,
}

/// Whether these bytes only fill a buffer up.
pub fn is_padding(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, 0 | 0xff | b' ' | b'\r' | b'\n'))
}

impl Outline {
    pub fn of(file: &[u8]) -> Self {
        let mut outline = Self::default();
        let mut rest = file;
        // A zero after 0xff is part of a scan, and so is a restart marker. 0xd8 starts the file.
        let is_marker =
            |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 1 | 0xd0..=0xd8 | 0xff);
        while let Some(at) = rest.windows(2).position(is_marker) {
            let marker = rest[at + 1];
            rest = &rest[at + 2..];
            if marker == END_OF_IMAGE {
                outline.end = Some(file.len() - rest.len());
                break;
            }
            let length = rest.first_chunk().map(|&bytes| usize::from(u16::from_be_bytes(bytes)));
            let Some(segment) = length.and_then(|length| rest.split_off(..length)) else { break };
            outline.note(marker, segment.get(2..).unwrap_or_default());
        }
        outline
    }

    fn note(&mut self, marker: u8, segment: &[u8]) {
        match marker {
            0xc0..=0xc2 | 0xc9 | 0xca => {
                self.is_progressive = PROGRESSIVE_FRAMES.contains(&marker);
                self.is_arithmetic = ARITHMETIC_FRAMES.contains(&marker);
                // The depth, the size and a count come before three bytes for each component.
                let components = segment.iter().skip(6).step_by(3);
                self.awaited = components.map(|&id| (id, u64::MAX)).collect();
            }
            START_OF_SCAN => self.note_scan(segment),
            0xe0..=0xef
                if !is_padding(segment)
                    && !USUAL_SEGMENTS.iter().any(|name| segment.starts_with(name)) =>
            {
                self.private_bytes += segment.len();
                let name = segment.split(|&byte| byte == 0).next().unwrap_or_default();
                if (3..=40).contains(&name.len()) && name.iter().all(u8::is_ascii_graphic) {
                    self.private_name.get_or_insert_with(|| String::from_utf8_lossy(name).into());
                }
            }
            _ => {}
        }
    }

    fn note_scan(&mut self, segment: &[u8]) {
        let [_count, components @ .., first, last, bit_places] = segment else { return };
        let lowest_bit = bit_places & 0x0f;
        let finished = match self.is_progressive {
            false => u64::MAX,
            true if lowest_bit > 0 => 0,
            true => (*first..=*last.min(&63)).map(|coefficient| 1 << coefficient).sum(),
        };
        for id in components.iter().step_by(2) {
            self.awaited.entry(*id).and_modify(|awaited| *awaited &= !finished);
        }
    }

    /// Whether every scan that the picture needs has at least begun.
    pub fn has_every_scan(&self) -> bool {
        self.awaited.values().all(|&awaited| awaited == 0)
    }
}

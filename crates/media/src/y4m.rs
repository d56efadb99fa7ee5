//! YUV4MPEG2, the raw video that ffmpeg writes with `-f yuv4mpegpipe`.
//!
//! A frame becomes one grey picture, with the chroma planes below the luma. Every sample then has
//! the same weight in the codec, and subsampled planes are coded at their own size.

use std::time::Duration;

use crate::{Bands, Raster, Samples};

/// How every Y4M stream begins.
pub const MAGIC: &[u8] = b"YUV4MPEG2 ";
/// The most pixels in a frame: 8K video has half as many.
const MAX_PIXELS: usize = 1 << 26;
const MAX_LINE: usize = 1024;

/// Why a Y4M stream cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Y4mError {
    /// The width, height or frame rate is missing, malformed or zero.
    #[error("the Y4M header needs a width (W), a height (H) and a frame rate (F) above zero")]
    Incomplete,
    /// The width and height, of which one is above 65,535 or the product above 2^26.
    #[error("Y4M frames of {0} by {1} are past the limit of 65,535 a side and 67 megapixels")]
    TooLarge(u32, u32),
    /// The header's `C` field, which names no supported colour space.
    #[error("the Y4M colour space {0:?} is not supported; ask ffmpeg for -pix_fmt yuv420p")]
    ColourSpace(String),
    /// The word that should have begun the next line, and did not.
    #[error("the Y4M stream is out of step: a line should start with {0}")]
    OutOfStep(&'static str),
}

/// The name of each colour space, and the shifts from luma to chroma size if it has chroma.
const COLOUR_SPACES: [(&str, Option<(u8, u8)>); 7] = [
    ("420jpeg", Some((1, 1))),
    ("420mpeg2", Some((1, 1))),
    ("420paldv", Some((1, 1))),
    ("422", Some((1, 0))),
    ("444", Some((0, 0))),
    ("411", Some((2, 0))),
    ("mono", None),
];
const FIELD_ORDERS: [&str; 3] = ["Ip", "It", "Ib"];
const RANGES: [&str; 3] = ["", "XCOLORRANGE=LIMITED", "XCOLORRANGE=FULL"];

/// The frame rate, as a fraction: `frames` frames every `seconds` seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct FrameRate {
    frames: u32,
    seconds: u32,
}

/// The ratio of a pixel's width to its height, or 0:0 if it is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct PixelAspect {
    across: u16,
    down: u16,
}

/// What a stream's first line says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    width: u16,
    height: u16,
    rate: FrameRate,
    aspect: PixelAspect,
    colour_space: u8,
    depth: u8,
    field_order: u8,
    range: u8,
}

impl Header {
    /// The length of [`Self::pack`].
    pub const PACKED: usize = 18;

    fn parse(line: &str) -> Result<Self, Y4mError> {
        let field = |tag: char| line.split(' ').skip(1).find_map(|word| word.strip_prefix(tag));
        let side = |tag| field(tag).and_then(|text| text.parse().ok()).ok_or(Y4mError::Incomplete);
        let ratio = |tag| {
            let (above, below) = field(tag)?.split_once(':')?;
            above.parse::<u32>().ok().zip(below.parse::<u32>().ok())
        };
        let choice = |words: [&str; 3]| {
            let chosen = words.iter().position(|word| line.split(' ').any(|said| said == *word));
            chosen.unwrap_or(0) as u8
        };
        let (width, height): (u32, u32) = (side('W')?, side('H')?);
        let too_large = |_| Y4mError::TooLarge(width, height);
        let name = field('C').unwrap_or("420");
        let mut spellings =
            (0..COLOUR_SPACES.len() as u8).flat_map(|n| (8..=16).map(move |d| (n, d)));
        let spelt = if name == "420" { "420jpeg" } else { name };
        let colour = spellings.find(|&(space, depth)| colour_name(space, depth) == spelt);
        let (colour_space, depth) = colour.ok_or_else(|| Y4mError::ColourSpace(name.into()))?;
        let aspect = ratio('A').and_then(|(across, down)| {
            Some(PixelAspect { across: across.try_into().ok()?, down: down.try_into().ok()? })
        });
        let rate = ratio('F').map(|(frames, seconds)| FrameRate { frames, seconds });
        let header = Self {
            width: width.try_into().map_err(too_large)?,
            height: height.try_into().map_err(too_large)?,
            rate: rate.ok_or(Y4mError::Incomplete)?,
            aspect: aspect.unwrap_or_default(),
            colour_space,
            depth,
            field_order: choice(FIELD_ORDERS),
            range: choice(RANGES),
        };
        header.checked()
    }

    fn checked(self) -> Result<Self, Y4mError> {
        if self.width == 0 || self.height == 0 || self.rate.frames == 0 || self.rate.seconds == 0 {
            return Err(Y4mError::Incomplete);
        }
        if usize::from(self.width) * usize::from(self.height) > MAX_PIXELS {
            return Err(Y4mError::TooLarge(self.width.into(), self.height.into()));
        }
        Ok(self)
    }

    /// The header in few bytes, to travel with every frame.
    pub fn pack(&self) -> Vec<u8> {
        let sides =
            [self.width, self.height, self.aspect.across, self.aspect.down].map(u16::to_be_bytes);
        let rate = [self.rate.frames, self.rate.seconds].map(u32::to_be_bytes);
        let samples = self.colour_space << 4 | (self.depth - 8);
        let display = self.field_order << 4 | self.range;
        [sides.as_flattened(), rate.as_flattened(), &[samples, display]].concat()
    }

    /// Reads what [`Self::pack`] wrote. None if the bytes are no valid header.
    pub fn unpack(bytes: &[u8; Self::PACKED]) -> Option<Self> {
        let short = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        let long = |at: usize| u32::from(short(at)) << 16 | u32::from(short(at + 2));
        let nibble = |byte: u8, limit: usize| Some(byte & 15).filter(|&n| usize::from(n) < limit);
        let header = Self {
            width: short(0),
            height: short(2),
            aspect: PixelAspect { across: short(4), down: short(6) },
            rate: FrameRate { frames: long(8), seconds: long(12) },
            colour_space: nibble(bytes[16] >> 4, COLOUR_SPACES.len())?,
            depth: nibble(bytes[16], 9)? + 8,
            field_order: nibble(bytes[17] >> 4, FIELD_ORDERS.len())?,
            range: nibble(bytes[17], RANGES.len())?,
        };
        header.checked().ok()
    }

    /// The stream's first line.
    pub fn line(&self) -> String {
        let Self { width, height, .. } = self;
        let FrameRate { frames, seconds } = self.rate;
        let PixelAspect { across, down } = self.aspect;
        let order = FIELD_ORDERS[usize::from(self.field_order)];
        let colour = colour_name(self.colour_space, self.depth);
        let range = RANGES[usize::from(self.range)];
        let line = format!(
            "YUV4MPEG2 W{width} H{height} F{frames}:{seconds} {order} A{across}:{down} C{colour} {range}"
        );
        format!("{}\n", line.trim_end())
    }

    /// The time from one frame to the next.
    pub fn interval(&self) -> Duration {
        Duration::from_secs(self.rate.seconds.into()) / self.rate.frames
    }

    /// The luma samples in one frame.
    pub fn pixels(&self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }

    /// The left edge, top edge, width and height of each plane in the picture.
    fn planes(&self) -> Vec<[usize; 4]> {
        let (width, height) = (usize::from(self.width), usize::from(self.height));
        let luma = [0, 0, width, height];
        let (_, chroma_shifts) = COLOUR_SPACES[usize::from(self.colour_space)];
        let Some((across, down)) = chroma_shifts else {
            return vec![luma];
        };
        let (w, h) = (width.div_ceil(1 << across), height.div_ceil(1 << down));
        let second = if across > 0 { [w, height, w, h] } else { [0, height + h, w, h] };
        vec![luma, [0, height, w, h], second]
    }

    /// The width and height of a frame's picture.
    pub fn picture_size(&self) -> (usize, usize) {
        let reach = |(right, bottom): (usize, usize), [x, y, w, h]: [usize; 4]| {
            (right.max(x + w), bottom.max(y + h))
        };
        self.planes().into_iter().fold((0, 0), reach)
    }

    fn frame_bytes(&self) -> usize {
        let samples: usize = self.planes().iter().map(|[_, _, w, h]| w * h).sum();
        samples * usize::from(self.depth).div_ceil(8)
    }

    /// Where each of a frame's rows lies in the picture.
    fn rows(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let (stride, _) = self.picture_size();
        let rows = move |[x, y, w, h]: [usize; 4]| {
            (y..y + h).map(move |row| row * stride + x..row * stride + x + w)
        };
        self.planes().into_iter().flat_map(rows)
    }

    fn place<T: Copy>(&self, mut frame: &[T], grey: T) -> Vec<T> {
        let (width, height) = self.picture_size();
        let mut picture = vec![grey; width * height];
        for row in self.rows() {
            let (samples, rest) = frame.split_at(row.len());
            picture[row].copy_from_slice(samples);
            frame = rest;
        }
        picture
    }

    fn picture(&self, frame: &[u8]) -> Raster {
        let (width, height) = self.picture_size();
        if self.depth == 8 {
            return Raster::new(width, height, Bands::Grey, Samples::U8(self.place(frame, 128)));
        }
        let white = u16::MAX >> (16 - self.depth);
        let deep = frame.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair).min(white));
        let samples = Samples::U16(self.place(&deep.collect::<Vec<_>>(), white / 2 + 1));
        Raster { max_value: Some(white.into()), ..Raster::new(width, height, Bands::Grey, samples) }
    }

    /// A picture as a frame of the stream, unless its size or depth is another's.
    pub fn frame(&self, picture: &Raster) -> Option<Vec<u8>> {
        if (picture.width, picture.height) != self.picture_size() || picture.bands != Bands::Grey {
            return None;
        }
        let mut frame = b"FRAME\n".to_vec();
        frame.reserve(self.frame_bytes());
        for row in self.rows() {
            match (&picture.samples, self.depth) {
                (Samples::U8(samples), 8) => frame.extend_from_slice(&samples[row]),
                (Samples::U16(samples), 9..) => {
                    frame.extend(samples[row].iter().flat_map(|sample| sample.to_le_bytes()));
                }
                _ => return None,
            }
        }
        Some(frame)
    }
}

fn colour_name(colour_space: u8, depth: u8) -> String {
    let (name, _) = COLOUR_SPACES[usize::from(colour_space)];
    match (name, depth) {
        (_, 8) => name.into(),
        ("mono", _) => format!("mono{depth}"),
        _ => format!("{}p{depth}", &name[..3]),
    }
}

/// Takes a stream in pieces of any size, and gives its frames.
#[derive(Debug, Default)]
pub struct Parser {
    header: Option<Header>,
    buffer: Vec<u8>,
}

impl Parser {
    /// Appends the stream's next bytes.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// The bytes of a frame that has not ended.
    pub fn unfinished(&self) -> usize {
        self.buffer.len()
    }

    /// The next frame, if all of it has been pushed.
    pub fn frame(&mut self) -> Result<Option<(Header, Raster)>, Y4mError> {
        loop {
            let word = if self.header.is_some() { "FRAME" } else { "YUV4MPEG2" };
            let Some(end) = self.buffer.iter().take(MAX_LINE).position(|&byte| byte == b'\n')
            else {
                let may_end = self.buffer.len() < MAX_LINE;
                return if may_end { Ok(None) } else { Err(Y4mError::OutOfStep(word)) };
            };
            if self.buffer.starts_with(MAGIC) {
                self.header = Some(Header::parse(&String::from_utf8_lossy(&self.buffer[..end]))?);
                self.buffer.drain(..=end);
                continue;
            }
            let header = self.header.filter(|_| self.buffer.starts_with(b"FRAME"));
            let header = header.ok_or(Y4mError::OutOfStep(word))?;
            let length = header.frame_bytes();
            let Some(frame) = self.buffer[end + 1..].get(..length) else { return Ok(None) };
            let picture = header.picture(frame);
            self.buffer.drain(..=end + length);
            return Ok(Some((header, picture)));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn copy(stream: &[u8], piece: usize) -> Result<Vec<u8>, Y4mError> {
        let (mut parser, mut copy) = (Parser::default(), Vec::new());
        for piece in stream.chunks(piece) {
            parser.push(piece);
            while let Some((header, picture)) = parser.frame()? {
                let header = Header::unpack(&header.pack().try_into().unwrap()).unwrap();
                if copy.is_empty() {
                    copy.extend(header.line().bytes());
                }
                copy.extend(header.frame(&picture).unwrap());
            }
        }
        Ok(copy)
    }

    fn stream(colour: &str, frame_bytes: usize) -> Vec<u8> {
        let mut stream =
            format!("YUV4MPEG2 W5 H3 F30000:1001 It A128:117 C{colour}\n").into_bytes();
        for frame in 0..3 {
            stream.extend(b"FRAME\n");
            stream.extend((0..frame_bytes).map(|at| if at % 2 == 0 { at as u8 } else { frame }));
        }
        stream
    }

    #[test]
    fn every_colour_space_survives_odd_sizes_and_any_cut() {
        let cases = [
            ("420mpeg2 XCOLORRANGE=FULL", 27),
            ("422", 33),
            ("444", 45),
            ("411", 27),
            ("mono", 15),
            ("420p10", 54),
            ("mono16", 30),
        ];
        for (colour, frame_bytes) in cases {
            let stream = stream(colour, frame_bytes);
            for piece in [1, 7, 1000] {
                assert_eq!(copy(&stream, piece).as_ref(), Ok(&stream), "{colour}");
            }
        }
    }

    #[test]
    fn a_bad_stream_says_why() {
        let error = |text: &str| copy(text.as_bytes(), 99).unwrap_err();
        assert_eq!(error("YUV4MPEG2 W5 H3\n"), Y4mError::Incomplete);
        assert_eq!(error("YUV4MPEG2 W5 H3 F25:0\n"), Y4mError::Incomplete);
        assert_eq!(error("YUV4MPEG2 W60000 H60000 F1:1\n"), Y4mError::TooLarge(60_000, 60_000));
        let alpha = Y4mError::ColourSpace("444alpha".into());
        assert_eq!(error("YUV4MPEG2 W5 H3 F1:1 C444alpha\n"), alpha);
        assert_eq!(error("YUV4MPEG2 W5 H3 F1:1\nFRAMING\n"), Y4mError::OutOfStep("FRAME"));
    }

    #[test]
    fn junk_never_panics() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut refused = 0;
        for _ in 0..2000 {
            let mut stream = stream("420jpeg", 27);
            for _ in 0..rng.random_range(1..4) {
                stream[rng.random_range(0..70)] = b" \n:019CWp\xff"[rng.random_range(0..10)];
            }
            refused += usize::from(copy(&stream, 50).is_err());
            if let Some(header) = Header::unpack(&rng.random::<[u8; 18]>().map(|byte| byte & 0x17))
            {
                assert_eq!(Header::parse(header.line().trim_end()).unwrap().rate, header.rate);
            }
        }
        assert!(refused > 1000);
    }
}

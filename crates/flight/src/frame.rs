//! A frame buffer as a source, read a few pixels at a time.

use crate::tiny::{Coefficients, Header, SIDE, Sampling, StepTable, dct};
use crate::{Error, Source};

/// How many fraction bits a sample has on its way to the DCT.
const FRACTION_BITS: u32 = 4;
/// How many fraction bits [`COLOUR_WEIGHTS`] have.
const WEIGHT_BITS: u32 = 14;
/// What red, green and blue add to Y, Cb and Cr, as in JFIF.
const COLOUR_WEIGHTS: [[i32; 3]; 3] =
    [[4899, 9617, 1868], [-2765, -5427, 8192], [8192, -6860, -1332]];
const MID_GREY: i16 = 128;
/// The most bytes that a row of a block comes from: the Cb of 16 pixels of YUV.
const MOST_BYTES_A_ROW: usize = 4 * SIDE;

/// How a frame buffer holds its pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PixelFormat {
    /// One byte of brightness.
    Grey,
    /// Red, green and blue, a byte each.
    Rgb888,
    /// Five bits of red, six of green and five of blue, with the high byte first.
    Rgb565BigEndian,
    /// The same with the low byte first.
    Rgb565LittleEndian,
    /// Y, Cb, Y and Cr for each two pixels, with JFIF's full range.
    Yuyv,
    /// The same as Cb, Y, Cr and Y.
    Uyvy,
}

impl PixelFormat {
    /// The bytes that a row takes.
    fn row_bytes(self, width: u16) -> usize {
        let width = usize::from(width);
        match self {
            Self::Grey => width,
            Self::Rgb888 => 3 * width,
            Self::Rgb565BigEndian | Self::Rgb565LittleEndian => 2 * width,
            Self::Yuyv | Self::Uyvy => 2 * width.next_multiple_of(2),
        }
    }

    /// The bytes from one of a component's samples to the next.
    fn pitch(self, component: usize) -> usize {
        match self {
            Self::Yuyv | Self::Uyvy if component == 0 => 2,
            _ => self.row_bytes(1),
        }
    }

    /// A component's sample in `pitch` bytes, about zero and with `FRACTION_BITS`.
    #[inline(always)]
    fn sample(self, component: usize, bytes: &[u8]) -> i16 {
        let byte = |at: usize| (i16::from(bytes[at]) - MID_GREY) << FRACTION_BITS;
        let rgb = match self {
            Self::Grey => return byte(0),
            Self::Yuyv => return byte([0, 1, 3][component]),
            Self::Uyvy => return byte([1, 0, 2][component]),
            Self::Rgb888 => [bytes[0], bytes[1], bytes[2]],
            Self::Rgb565BigEndian => widen(u16::from_be_bytes([bytes[0], bytes[1]])),
            Self::Rgb565LittleEndian => widen(u16::from_le_bytes([bytes[0], bytes[1]])),
        };
        const SHIFT: u32 = WEIGHT_BITS - FRACTION_BITS;
        let mut sum = 1 << (SHIFT - 1);
        for (value, weight) in rgb.into_iter().zip(COLOUR_WEIGHTS[component]) {
            sum += i32::from(i16::from(value) - MID_GREY) * weight;
        }
        (sum >> SHIFT) as i16
    }
}

/// RGB565 as a byte a colour. Repeating the high bits keeps white at 255.
fn widen(pixel: u16) -> [u8; 3] {
    let (red, green, blue) = ((pixel >> 11) as u8, (pixel >> 5) as u8 & 63, pixel as u8 & 31);
    [red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2]
}

/// Where a frame's bytes are: in a slice, or behind a closure that reads external memory.
///
/// They must not change until the picture is coded.
pub trait FrameBuffer {
    /// Fills `out`, of at most 32 bytes, with the bytes from `offset` on. It says whether it could.
    fn read(&mut self, offset: usize, out: &mut [u8]) -> bool;
}

impl FrameBuffer for &[u8] {
    fn read(&mut self, offset: usize, out: &mut [u8]) -> bool {
        let bytes = self.get(offset..).and_then(|rest| rest.get(..out.len()));
        bytes.map(|bytes| out.copy_from_slice(bytes)).is_some()
    }
}

impl<F: FnMut(usize, &mut [u8]) -> bool> FrameBuffer for F {
    fn read(&mut self, offset: usize, out: &mut [u8]) -> bool {
        self(offset, out)
    }
}

/// A picture in a frame buffer.
pub struct Frame<B> {
    header: Header,
    format: PixelFormat,
    stride: usize,
    buffer: B,
    component: usize,
}

impl<B: FrameBuffer> Frame<B> {
    /// A frame whose rows follow one another with no gap.
    pub fn new(width: u16, height: u16, format: PixelFormat, buffer: B) -> Result<Self, Error> {
        let is_subsampled = matches!(format, PixelFormat::Yuyv | PixelFormat::Uyvy);
        let luma = Sampling { across: if is_subsampled { 2 } else { 1 }, down: 1 };
        let header = Header {
            width,
            height,
            is_colour: format != PixelFormat::Grey,
            sampling: [luma, Sampling::ONE, Sampling::ONE],
            orientation: 1,
            has_steps: false,
            shares_steps: false,
        };
        Self { header, format, stride: 0, buffer, component: 0 }
            .with_stride(format.row_bytes(width))
    }

    /// The same with this many bytes from the start of one row to the start of the next.
    pub fn with_stride(self, stride: usize) -> Result<Self, Error> {
        let Header { width, height, .. } = self.header;
        let holds_row = stride >= self.format.row_bytes(width);
        let is_addressable = stride.checked_mul(height.into()).is_some();
        if width == 0 || height == 0 || !holds_row || !is_addressable {
            return Err(Error::PictureSize);
        }
        Ok(Self { stride, ..self })
    }
}

impl<B: FrameBuffer> Source for Frame<B> {
    fn header(&self) -> Header {
        self.header
    }

    fn seek(&mut self, component: usize, _stripe: usize) -> Result<bool, Error> {
        self.component = component;
        Ok(true)
    }

    fn steps(&self) -> StepTable {
        StepTable::NONE
    }

    fn read(&mut self, column: usize, row: usize, block: &mut Coefficients) -> Result<(), Error> {
        let (width, height) = self.header.samples(self.component);
        let (left, top) = (column * SIDE, row * SIDE);
        let (count, pitch) = (SIDE.min(width - left), self.format.pitch(self.component));
        let mut bytes = [0; MOST_BYTES_A_ROW];
        let bytes = &mut bytes[..count * pitch];
        let mut samples = [[0; SIDE]; SIDE];
        // A block that passes the picture's edge repeats its last row, and its last column.
        for (y, line) in (top..).zip(&mut samples) {
            if y < height && !self.buffer.read(y * self.stride + left * pitch, bytes) {
                return Err(Error::Read);
            }
            for (sample, bytes) in line.iter_mut().zip(bytes.chunks_exact(pitch)) {
                *sample = self.format.sample(self.component, bytes);
            }
            let last = line[count - 1];
            line[count..].fill(last);
        }
        dct::forward(&samples, FRACTION_BITS, block);
        Ok(())
    }
}

//! A frame buffer as C has it, and the one type that stands for any picture.

use core::ffi::c_void;

use cliffless_flight::tiny::{Coefficients, Header, StepTable};
use cliffless_flight::{Error, Frame, FrameBuffer, Jpeg, PixelFormat, Source};

/// One byte of brightness.
pub const CLIFFLESS_GREY: u32 = 0;
/// Red, green and blue, a byte each.
pub const CLIFFLESS_RGB888: u32 = 1;
/// Five bits of red, six of green and five of blue, with the high byte first.
pub const CLIFFLESS_RGB565_BIG_ENDIAN: u32 = 2;
/// The same with the low byte first.
pub const CLIFFLESS_RGB565_LITTLE_ENDIAN: u32 = 3;
/// Y, Cb, Y and Cr for each two pixels, with JFIF's full range.
pub const CLIFFLESS_YUYV: u32 = 4;
/// The same as Cb, Y, Cr and Y.
pub const CLIFFLESS_UYVY: u32 = 5;

/// A picture in a frame buffer, which may be in external memory.
#[repr(C)]
pub struct CFrame {
    /// Pixels in a row.
    pub width: u16,
    /// The number of rows.
    pub height: u16,
    /// CLIFFLESS_GREY, or another of those formats.
    pub format: u32,
    /// The bytes from the start of one row to the start of the next, or 0 if there is no gap.
    pub stride: usize,
    /// Copies `count` bytes, at most 32, from `offset` in the frame buffer to `out`, and says
    /// whether it could. It must not call the sender.
    pub read: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            offset: usize,
            out: *mut u8,
            count: usize,
        ) -> bool,
    >,
    /// Given to `read` as it is.
    pub context: *mut c_void,
}

pub(crate) struct Callback {
    read: unsafe extern "C" fn(*mut c_void, usize, *mut u8, usize) -> bool,
    context: *mut c_void,
}

impl FrameBuffer for Callback {
    fn read(&mut self, offset: usize, out: &mut [u8]) -> bool {
        // SAFETY: whoever started the frame promised that the callback is as its comment says.
        unsafe { (self.read)(self.context, offset, out.as_mut_ptr(), out.len()) }
    }
}

impl CFrame {
    pub(crate) fn to_frame(&self) -> Result<Frame<Callback>, Error> {
        let format = match self.format {
            CLIFFLESS_GREY => PixelFormat::Grey,
            CLIFFLESS_RGB888 => PixelFormat::Rgb888,
            CLIFFLESS_RGB565_BIG_ENDIAN => PixelFormat::Rgb565BigEndian,
            CLIFFLESS_RGB565_LITTLE_ENDIAN => PixelFormat::Rgb565LittleEndian,
            CLIFFLESS_YUYV => PixelFormat::Yuyv,
            CLIFFLESS_UYVY => PixelFormat::Uyvy,
            _ => return Err(Error::Setting),
        };
        let callback = Callback { read: self.read.ok_or(Error::Setting)?, context: self.context };
        let frame = Frame::new(self.width, self.height, format, callback)?;
        if self.stride == 0 { Ok(frame) } else { frame.with_stride(self.stride) }
    }
}

/// Either source, so that flash holds one encoder and not two.
#[expect(clippy::large_enum_variant, reason = "there is no heap to put it on")]
pub(crate) enum Picture<'a> {
    Jpeg(Jpeg<'a>),
    Frame(Frame<Callback>),
}

impl Picture<'_> {
    fn source(&mut self) -> &mut dyn Source {
        match self {
            Self::Jpeg(jpeg) => jpeg,
            Self::Frame(frame) => frame,
        }
    }
}

impl Source for Picture<'_> {
    fn header(&self) -> Header {
        match self {
            Self::Jpeg(jpeg) => jpeg.header(),
            Self::Frame(frame) => frame.header(),
        }
    }

    fn seek(&mut self, component: usize, stripe: usize) -> Result<bool, Error> {
        self.source().seek(component, stripe)
    }

    fn steps(&self) -> StepTable {
        match self {
            Self::Jpeg(jpeg) => jpeg.steps(),
            Self::Frame(frame) => frame.steps(),
        }
    }

    fn read(&mut self, column: usize, row: usize, block: &mut Coefficients) -> Result<(), Error> {
        self.source().read(column, row, block)
    }
}

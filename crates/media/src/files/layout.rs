//! Raw samples in a file's order and byte order, read into a raster's planes.

use std::io::{self, Read};

use super::{Dimensions, ReadProblem, left_out};
use crate::{Raster, Sample, Samples};

/// What a file holds of one band before it turns to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interleave {
    Band,
    Line,
    Pixel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

/// How a file stores one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    /// Unsigned 64 bits less 2^63, as FITS stores them.
    ShiftedU64,
    F16,
    F32,
    F64,
}

impl Stored {
    pub fn bytes(self) -> u64 {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::ShiftedU64 | Self::F64 => 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleLayout {
    pub dimensions: Dimensions,
    pub stored: Stored,
    pub interleave: Interleave,
    pub order: ByteOrder,
}

impl SampleLayout {
    pub fn bytes(self) -> u64 {
        self.dimensions.samples() as u64 * self.stored.bytes()
    }

    /// Reads all samples from an input of at most `available` bytes.
    pub fn read(self, input: &mut dyn Read, available: u64) -> Result<Samples, ReadProblem> {
        if available < self.bytes() {
            return Err(ReadProblem::CutShort);
        }
        self.dimensions.afford(self.stored.bytes())?;
        Ok(match self.stored {
            Stored::U8 if self.dimensions.bands == 1 || self.interleave == Interleave::Band => {
                let mut values = vec![0; self.dimensions.samples()];
                input.read_exact(&mut values)?;
                Samples::U8(values)
            }
            Stored::U8 => Samples::U8(self.planes(input)?),
            Stored::I8 => Samples::I16(
                self.planes::<u8>(input)?.iter().map(|v| v.cast_signed().into()).collect(),
            ),
            Stored::U16 => Samples::U16(self.planes(input)?),
            Stored::I16 => Samples::I16(self.planes(input)?),
            Stored::U32 => Samples::U32(self.planes(input)?),
            Stored::I32 => Samples::I32(self.planes(input)?),
            Stored::F16 => {
                let widened = |bits| half::f16::from_bits(bits).to_f32();
                Samples::F32(self.planes::<u16>(input)?.into_iter().map(widened).collect())
            }
            Stored::F32 => Samples::F32(self.planes(input)?),
            Stored::F64 => Samples::F64(self.planes(input)?),
            Stored::U64 => narrowed::<u32>(self.planes(input)?, i128::from),
            Stored::I64 => narrowed::<i32>(self.planes(input)?, |bits| bits.cast_signed().into()),
            Stored::ShiftedU64 => {
                narrowed::<u32>(self.planes(input)?, |bits| (bits ^ (1 << 63)).into())
            }
        })
    }

    fn planes<T: Sample>(self, input: &mut dyn Read) -> io::Result<Vec<T>> {
        match self.order {
            ByteOrder::Little => self.planes_with(input, T::from_le),
            ByteOrder::Big => self.planes_with(input, T::from_be),
        }
    }

    fn planes_with<T: Sample>(
        self,
        input: &mut dyn Read,
        parse: impl Fn(&[u8]) -> T,
    ) -> io::Result<Vec<T>> {
        let Dimensions { width, height, bands } = self.dimensions;
        let mut planes = vec![T::default(); self.dimensions.samples()];
        let mut line = vec![0; width * bands * T::BYTES];
        for y in 0..height {
            input.read_exact(&mut line)?;
            for band in 0..bands {
                let row = if self.interleave == Interleave::Band {
                    y * bands + band
                } else {
                    band * height + y
                };
                let row = &mut planes[row * width..][..width];
                if self.interleave == Interleave::Pixel && bands > 1 {
                    for (value, pixel) in row.iter_mut().zip(line.chunks_exact(bands * T::BYTES)) {
                        *value = parse(&pixel[band * T::BYTES..][..T::BYTES]);
                    }
                } else {
                    for (value, bytes) in
                        row.iter_mut().zip(line[band * width * T::BYTES..].chunks_exact(T::BYTES))
                    {
                        *value = parse(bytes);
                    }
                }
            }
        }
        Ok(planes)
    }
}

/// 64-bit integers as the 32-bit type `T` if they all fit in it, and else as floats.
///
/// They come as the floats that have their bits, and `value` makes the integer of those.
fn narrowed<T: Sample + TryFrom<i128>>(mut words: Vec<f64>, value: fn(u64) -> i128) -> Samples {
    let narrow = words.iter().map(|word| T::try_from(value(word.to_bits())).ok());
    if let Some(values) = narrow.collect() {
        return T::wrap(values);
    }
    let mut rounded = 0_usize;
    for word in &mut words {
        let integer = value(word.to_bits());
        *word = integer as f64;
        rounded += usize::from(*word as i128 != integer);
    }
    if rounded > 0 {
        left_out(format_args!("the lowest bits of {rounded} samples that have more than 53"));
    }
    Samples::F64(words)
}

/// A picture from whole pixels in memory.
pub fn picture_from_pixels(
    pixels: Vec<u8>,
    dimensions: Dimensions,
    stored: Stored,
    order: ByteOrder,
) -> Result<Raster, ReadProblem> {
    if dimensions.bands == 1 && stored == Stored::U8 && pixels.len() == dimensions.area() {
        return Ok(dimensions.picture(Samples::U8(pixels)));
    }
    let layout = SampleLayout { dimensions, stored, interleave: Interleave::Pixel, order };
    Ok(dimensions.picture(layout.read(&mut pixels.as_slice(), pixels.len() as u64)?))
}

/// The values of `bits` bits each in a row of bytes, most significant bit first.
pub fn unpack(row: &[u8], bits: usize, count: usize) -> impl Iterator<Item = u32> {
    let (mut bytes, mut held, mut have) = (row.iter(), 0_u64, 0);
    (0..count).map(move |_| {
        while have < bits {
            held = held << 8 | u64::from(bytes.next().copied().unwrap_or(0));
            have += 8;
        }
        have -= bits;
        (held >> have & ((1 << bits) - 1)) as u32
    })
}

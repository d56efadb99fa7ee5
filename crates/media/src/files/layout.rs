//! Raw samples in a file's order and byte order, to and from a raster's planes.

use std::borrow::Cow;
use std::io::{self, Read, Write};

use super::{ReadOptions, ReadProblem};
use crate::{Bands, Raster, Sample, Samples, each_type};

/// A size that is within the limits, so that products of its parts cannot overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
}

impl Shape {
    pub fn checked(
        width: u64,
        height: u64,
        bands: u64,
        options: &ReadOptions,
    ) -> Result<Self, ReadProblem> {
        if width == 0 || height == 0 || bands == 0 {
            return Err(ReadProblem::damaged(format!(
                "it declares an empty size, {width} x {height} x {bands}"
            )));
        }
        let limit = options.max_samples.min(isize::MAX as u64 / 8);
        if width.saturating_mul(height).saturating_mul(bands) > limit {
            return Err(ReadProblem::TooLarge { width, height, bands, limit });
        }
        Ok(Self { width: width as usize, height: height as usize, bands: bands as usize })
    }

    pub fn area(self) -> usize {
        self.width * self.height
    }

    pub fn samples(self) -> usize {
        self.area() * self.bands
    }

    /// Grey or colour, with or without alpha, by the number of bands.
    pub fn picture(self, samples: Samples) -> Raster {
        let bands = match self.bands {
            1 => Bands::Grey,
            2 => Bands::GreyAlpha,
            3 => Bands::Rgb,
            4 => Bands::Rgba,
            more => Bands::Spectral(more),
        };
        Raster::new(self.width, self.height, bands, samples)
    }

    /// A cube, unless it has one band.
    pub fn cube(self, samples: Samples) -> Raster {
        let bands = if self.bands == 1 { Bands::Grey } else { Bands::Spectral(self.bands) };
        Raster::new(self.width, self.height, bands, samples)
    }
}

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

impl ByteOrder {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };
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
    F32,
    F64,
}

impl Stored {
    pub fn bytes(self) -> u64 {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub shape: Shape,
    pub stored: Stored,
    pub interleave: Interleave,
    pub order: ByteOrder,
}

impl Layout {
    pub fn bytes(self) -> u64 {
        self.shape.samples() as u64 * self.stored.bytes()
    }

    /// Reads all samples from an input of at most `available` bytes.
    pub fn read(self, input: &mut dyn Read, available: u64) -> Result<Samples, ReadProblem> {
        if available < self.bytes() {
            return Err(ReadProblem::CutShort);
        }
        let too_wide =
            || ReadProblem::unsupported("a 64-bit integer sample that does not fit in 32 bits");
        Ok(match self.stored {
            Stored::U8 if self.shape.bands == 1 || self.interleave == Interleave::Band => {
                let mut values = vec![0; self.shape.samples()];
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
            Stored::F32 => Samples::F32(self.planes(input)?),
            Stored::F64 => Samples::F64(self.planes(input)?),
            Stored::U64 => {
                let narrow =
                    self.planes::<f64>(input)?.into_iter().map(|v| v.to_bits().try_into().ok());
                Samples::U32(narrow.collect::<Option<_>>().ok_or_else(too_wide)?)
            }
            Stored::I64 => {
                let narrow = self
                    .planes::<f64>(input)?
                    .into_iter()
                    .map(|v| v.to_bits().cast_signed().try_into().ok());
                Samples::I32(narrow.collect::<Option<_>>().ok_or_else(too_wide)?)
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
        let Shape { width, height, bands } = self.shape;
        let mut planes = vec![T::default(); self.shape.samples()];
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

/// A picture from whole pixels in memory.
pub fn picture_from_pixels(
    pixels: Vec<u8>,
    shape: Shape,
    stored: Stored,
    order: ByteOrder,
) -> Result<Raster, ReadProblem> {
    if shape.bands == 1 && stored == Stored::U8 && pixels.len() == shape.area() {
        return Ok(shape.picture(Samples::U8(pixels)));
    }
    let layout = Layout { shape, stored, interleave: Interleave::Pixel, order };
    Ok(shape.picture(layout.read(&mut pixels.as_slice(), pixels.len() as u64)?))
}

/// Writes samples that are `bands` planes, pixel by pixel. With `bands` = 1, they go out in the order they have.
pub fn write_pixels(
    samples: &Samples,
    bands: usize,
    order: ByteOrder,
    out: &mut dyn Write,
) -> io::Result<()> {
    fn write<T: Sample>(
        planes: &[T],
        bands: usize,
        put: impl Fn(T, &mut [u8]),
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let area = planes.len() / bands;
        let run = (65_536 / bands).max(16);
        let mut buffer = vec![0; run.min(area) * bands * T::BYTES];
        for start in (0..area).step_by(run) {
            let bytes = &mut buffer[..run.min(area - start) * bands * T::BYTES];
            if bands == 1 {
                bytes
                    .chunks_exact_mut(T::BYTES)
                    .zip(&planes[start..])
                    .for_each(|(bytes, &value)| put(value, bytes));
            } else {
                for (band, plane) in planes.chunks_exact(area).enumerate() {
                    for (pixel, &value) in
                        bytes.chunks_exact_mut(bands * T::BYTES).zip(&plane[start..])
                    {
                        put(value, &mut pixel[band * T::BYTES..][..T::BYTES]);
                    }
                }
            }
            out.write_all(bytes)?;
        }
        Ok(())
    }
    match (samples, order) {
        (Samples::U8(values), _) if bands == 1 => out.write_all(values),
        (_, ByteOrder::Little) => {
            each_type!(samples, planes => write(planes, bands, Sample::put_le, out))
        }
        (_, ByteOrder::Big) => {
            each_type!(samples, planes => write(planes, bands, Sample::put_be, out))
        }
    }
}

/// What [`write_pixels`] writes, in memory.
pub fn pixels(samples: &Samples, bands: usize, order: ByteOrder) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(samples.len());
    write_pixels(samples, bands, order, &mut bytes).expect("writing to memory cannot fail");
    bytes
}

/// Integer samples that are known to lie within 16 bits, as `U8` or `U16`.
pub fn unsigned(samples: &Samples) -> Cow<'_, Samples> {
    match samples {
        Samples::U8(_) | Samples::U16(_) => Cow::Borrowed(samples),
        other => Cow::Owned(Samples::U16(
            each_type!(other, all => all.iter().map(|v| v.to_f64() as u16).collect()),
        )),
    }
}

/// The samples, with those of fewer than 8 bits scaled so that white is 255.
pub fn at_least_eight_bits(raster: &Raster) -> Cow<'_, Samples> {
    match (&raster.samples, raster.max_value) {
        (Samples::U8(values), Some(white @ 1..255)) => {
            let scale = |&value: &u8| ((u32::from(value) * 255 + white / 2) / white).min(255) as u8;
            Cow::Owned(Samples::U8(values.iter().map(scale).collect()))
        }
        _ => unsigned(&raster.samples),
    }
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

/// Rows of 1-, 2- or 4-bit values, each padded to whole bytes.
pub fn pack(values: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let largest = (1 << bits) - 1;
    let byte = |run: &[u8]| {
        run.iter()
            .zip(1..)
            .map(|(&value, place)| value.min(largest) << (8 - place * bits))
            .sum::<u8>()
    };
    values.chunks(width).flat_map(|row| row.chunks(8 / bits).map(byte)).collect()
}

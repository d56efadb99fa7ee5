//! The in-memory form of a picture or cube.

/// Sample values, band after band and row after row within a band.
#[derive(Clone, Debug, PartialEq)]
pub enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    I16(Vec<i16>),
    U32(Vec<u32>),
    I32(Vec<i32>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// What the bands mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bands {
    Grey,
    GreyAlpha,
    Rgb,
    Rgba,
    /// A cube with this many spectral bands.
    Spectral(usize),
}

impl Bands {
    pub fn count(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::GreyAlpha => 2,
            Self::Rgb => 3,
            Self::Rgba => 4,
            Self::Spectral(count) => count,
        }
    }
}

/// A picture or cube.
#[derive(Clone, Debug, PartialEq)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub bands: Bands,
    pub samples: Samples,
    /// The value of white, where the source declares one below its type's: 4095 for 12 bits.
    pub max_value: Option<u32>,
    /// The value that marks a sample as missing.
    pub no_data: Option<f64>,
    /// Named facts that travel with the samples, such as wavelengths or the capture time.
    pub metadata: Vec<(String, String)>,
}

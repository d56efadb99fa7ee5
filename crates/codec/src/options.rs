//! What a caller may ask of the encoder, and allow the decoder.

use std::fmt;
use std::str::FromStr;

use crate::{Focus, Progress};

/// How much processor time to spend for quality.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Fixed-order SPIHT, with no entropy coder.
    Fast,
    /// Arithmetic coding under counted contexts, likeliest coefficients first.
    #[default]
    Normal,
    /// Probabilities and reconstruction from small learned networks.
    Best,
    /// A microcontroller's coding: bit planes of an 8 x 8 DCT, or of a JPEG's own coefficients.
    Tiny,
    /// Larger networks, which see more of the picture.
    Max,
}

impl Effort {
    /// The efforts that code wavelets, fastest first. They take any raster and any options.
    pub const WAVELET: [Self; 4] = [Self::Fast, Self::Normal, Self::Best, Self::Max];
    /// Every effort, by the number of its coding.
    pub const ALL: [Self; 5] = [Self::Fast, Self::Normal, Self::Best, Self::Tiny, Self::Max];

    /// The end of all that it can code. That of `tiny` is near to its source, but not exact.
    pub fn whole(self) -> Stop {
        if self == Self::Tiny { Stop::Bytes(usize::MAX) } else { Stop::Lossless }
    }

    /// The name that it is shown as and parsed from: `fast`, `normal`, `best`, `max` or `tiny`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Normal => "normal",
            Self::Best => "best",
            Self::Tiny => "tiny",
            Self::Max => "max",
        }
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Effort {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Self::ALL.into_iter().find(|effort| effort.name() == text);
        named.ok_or_else(|| format!("unknown effort '{text}': use fast, normal, best, max or tiny"))
    }
}

/// Where the stream ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stop {
    /// At exactly this many bytes, or sooner if nothing is left to code.
    ///
    /// A smaller count gives a prefix of what a larger one gives.
    Bytes(usize),
    /// As soon as the decoded picture has this PSNR, in decibels.
    Psnr(f64),
    /// When every sample is exact, bit for bit.
    #[default]
    Lossless,
    /// When no sample is further than this from its source.
    MaxError(f64),
}

/// How the bands of a colour picture or cube are coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Spectral {
    /// Through a transform fitted to the picture: a KLT, or prediction if it must be reversible.
    #[default]
    Klt,
    /// Each band as it is, as Owen does. Any prefix still gives every band.
    BandByBand,
}

/// The encoder's settings.
#[derive(Clone, Debug)]
pub struct Options {
    /// Which coder to use.
    pub effort: Effort,
    /// The size or quality at which the stream ends.
    pub stop: Stop,
    /// Whether the bands are decorrelated before they are coded.
    pub spectral: Spectral,
    /// The most threads to use; 0 lets the codec choose. The bytes do not depend on it.
    pub threads: usize,
    /// Whether to measure the distortion curve, which takes several decodings.
    pub curve: bool,
    /// Whether the stream tells its receiver the PSNR of every prefix. That takes some decodings,
    /// and changes the bytes.
    pub quality_records: bool,
    /// Where the stream spends its bytes: each change, by rising `from`. A change after the first
    /// byte needs `quality_records`, unless there is one at 0 too.
    pub focus: Vec<Focus>,
    /// Hears how far the encoding has got.
    pub progress: Progress,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: Effort::default(),
            stop: Stop::default(),
            spectral: Spectral::default(),
            threads: 0,
            curve: true,
            quality_records: false,
            focus: Vec::new(),
            progress: Progress::default(),
        }
    }
}

/// What the decoder may spend.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The most samples (width x height x bands) to decode. Each takes 4 to 16 bytes of memory,
    /// or up to 40 at the `max` effort.
    pub max_samples: u64,
    /// The most threads to use; 0 lets the codec choose. The samples do not depend on it.
    pub threads: usize,
    /// Hears how far the decoding has got.
    pub progress: Progress,
}

impl Limits {
    /// The most samples that this processor codes.
    pub const MAX_SAMPLES: u64 = if usize::BITS > 32 { 1 << 31 } else { 1 << 27 };
    /// The longest side that a stream can hold.
    pub const MAX_SIDE: usize = 1 << 20;
    /// The most bands that a stream can hold.
    pub const MAX_BANDS: usize = 1 << 14;
    /// The most bytes of metadata that a stream can hold.
    pub const MAX_METADATA: usize = 1 << 22;
    /// The most changes of focus that a stream can hold.
    pub const MAX_FOCUS_CHANGES: usize = 16;
    /// The most regions of one change of focus.
    pub const MAX_REGIONS: usize = 16;
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_samples: Self::MAX_SAMPLES, threads: 0, progress: Progress::default() }
    }
}

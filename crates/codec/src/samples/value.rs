//! What the codec needs of each sample type.

use cliffless_media::{Sample, Samples};

/// The type of a raster's samples, in the order that headers number them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SampleType {
    U8,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
}

impl SampleType {
    pub const ALL: [Self; 7] =
        [Self::U8, Self::U16, Self::I16, Self::U32, Self::I32, Self::F32, Self::F64];

    pub fn of(samples: &Samples) -> Self {
        match samples {
            Samples::U8(_) => Self::U8,
            Samples::U16(_) => Self::U16,
            Samples::I16(_) => Self::I16,
            Samples::U32(_) => Self::U32,
            Samples::I32(_) => Self::I32,
            Samples::F32(_) => Self::F32,
            Samples::F64(_) => Self::F64,
        }
    }

    pub fn zeros(self, count: usize) -> Samples {
        match self {
            Self::U8 => Samples::U8(vec![0; count]),
            Self::U16 => Samples::U16(vec![0; count]),
            Self::I16 => Samples::I16(vec![0; count]),
            Self::U32 => Samples::U32(vec![0; count]),
            Self::I32 => Samples::I32(vec![0; count]),
            Self::F32 => Samples::F32(vec![0.0; count]),
            Self::F64 => Samples::F64(vec![0.0; count]),
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether the samples can be working values as they are, with no grid.
    pub fn is_small(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::I16)
    }
}

pub(crate) trait Value: Sample {
    const LEAST: f64;
    const MOST: f64;

    fn to_f32(self) -> f32;
    /// The nearest finite value.
    fn nearest(value: f64) -> Self;
    /// The nearest value, for a small type and a value in its range. This vectorises.
    fn from_small(value: f32) -> Self;
    /// A number for each bit pattern, in the order of their values.
    fn rank(self) -> i64;
    fn from_rank(rank: i64) -> Self;
}

macro_rules! integer_value {
    ($($type:ty),*) => {$(
        impl Value for $type {
            const LEAST: f64 = Self::MIN as f64;
            const MOST: f64 = Self::MAX as f64;

            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }
            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value.round_ties_even() as Self
            }
            #[inline(always)]
            fn from_small(value: f32) -> Self {
                // Adding 1.5 x 2^23 leaves the rounded value in the low bits.
                (value + 12_582_912.0).to_bits() as i16 as Self
            }
            fn rank(self) -> i64 {
                self.into()
            }
            fn from_rank(rank: i64) -> Self {
                rank as Self
            }
        }
    )*};
}

macro_rules! float_value {
    ($($type:ty, $signed:ty);*) => {$(
        impl Value for $type {
            const LEAST: f64 = Self::MIN as f64;
            const MOST: f64 = Self::MAX as f64;

            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }
            #[inline(always)]
            fn nearest(value: f64) -> Self {
                value.clamp(Self::LEAST, Self::MOST) as Self
            }
            #[inline(always)]
            fn from_small(value: f32) -> Self {
                value.into()
            }
            fn rank(self) -> i64 {
                let bits = self.to_bits() as $signed;
                (if bits < 0 { bits ^ <$signed>::MAX } else { bits }).into()
            }
            fn from_rank(rank: i64) -> Self {
                let rank = rank as $signed;
                Self::from_bits((if rank < 0 { rank ^ <$signed>::MAX } else { rank }) as _)
            }
        }
    )*};
}

integer_value!(u8, u16, i16, u32, i32);
float_value!(f32, i32; f64, i64);

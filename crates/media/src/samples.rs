//! Sample values of any type, and the means to treat all types alike.

/// Sample values, band after band and row after row within a band.
#[derive(Clone, Debug, PartialEq)]
pub enum Samples {
    /// Unsigned 8-bit integers.
    U8(Vec<u8>),
    /// Unsigned 16-bit integers.
    U16(Vec<u16>),
    /// Signed 16-bit integers.
    I16(Vec<i16>),
    /// Unsigned 32-bit integers.
    U32(Vec<u32>),
    /// Signed 32-bit integers.
    I32(Vec<i32>),
    /// Single-precision floats.
    F32(Vec<f32>),
    /// Double-precision floats.
    F64(Vec<f64>),
}

/// Evaluates an expression on the vector inside [`Samples`], whatever its type.
#[macro_export]
macro_rules! each_type {
    ($samples:expr, $values:pat => $body:expr) => {
        match $samples {
            $crate::Samples::U8($values) => $body,
            $crate::Samples::U16($values) => $body,
            $crate::Samples::I16($values) => $body,
            $crate::Samples::U32($values) => $body,
            $crate::Samples::I32($values) => $body,
            $crate::Samples::F32($values) => $body,
            $crate::Samples::F64($values) => $body,
        }
    };
}

impl Samples {
    /// The number of samples in all bands together.
    pub fn len(&self) -> usize {
        each_type!(self, values => values.len())
    }

    /// Whether there are no samples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One sample's value.
    ///
    /// # Panics
    /// If there is no such sample.
    pub fn get(&self, index: usize) -> f64 {
        each_type!(self, values => values[index].to_f64())
    }

    /// Whether they are unsigned, with none above `white`, and that is below their type's largest.
    pub fn allow_white(&self, white: u32) -> bool {
        let whites = match self {
            Self::U8(_) => 1..u8::MAX.into(),
            Self::U16(_) => 1..u16::MAX.into(),
            Self::U32(_) => 1..u32::MAX,
            _ => return false,
        };
        whites.contains(&white)
            && each_type!(self, values => values.iter().all(|v| v.to_f64() <= white.into()))
    }

    /// The type in words, such as "16-bit signed".
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::U8(_) => "8-bit",
            Self::U16(_) => "16-bit",
            Self::I16(_) => "16-bit signed",
            Self::U32(_) => "32-bit",
            Self::I32(_) => "32-bit signed",
            Self::F32(_) => "32-bit float",
            Self::F64(_) => "64-bit float",
        }
    }
}

/// A type that [`Samples`] can hold.
pub trait Sample: Copy + Default + PartialOrd + Send + Sync + 'static {
    /// The size of one sample in bytes.
    const BYTES: usize = size_of::<Self>();

    /// The same value, with no rounding or scaling.
    fn to_f64(self) -> f64;
    /// Reads exactly [`Self::BYTES`] little-endian bytes.
    fn from_le(bytes: &[u8]) -> Self;
    /// Reads exactly [`Self::BYTES`] big-endian bytes.
    fn from_be(bytes: &[u8]) -> Self;
    /// Fills exactly [`Self::BYTES`] bytes, in little-endian order.
    fn put_le(self, bytes: &mut [u8]);
    /// Fills exactly [`Self::BYTES`] bytes, in big-endian order.
    fn put_be(self, bytes: &mut [u8]);
    /// Puts values in the variant of [`Samples`] for this type.
    fn wrap(values: Vec<Self>) -> Samples;
}

macro_rules! impl_sample {
    ($($type:ty => $variant:ident),*) => {$(
        impl Sample for $type {
            #[inline]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline]
            fn from_le(bytes: &[u8]) -> Self {
                Self::from_le_bytes(bytes.try_into().expect("one sample's bytes"))
            }
            #[inline]
            fn from_be(bytes: &[u8]) -> Self {
                Self::from_be_bytes(bytes.try_into().expect("one sample's bytes"))
            }
            #[inline]
            fn put_le(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }
            #[inline]
            fn put_be(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_be_bytes());
            }
            fn wrap(values: Vec<Self>) -> Samples {
                Samples::$variant(values)
            }
        }
    )*};
}

impl_sample!(u8 => U8, u16 => U16, i16 => I16, u32 => U32, i32 => I32, f32 => F32, f64 => F64);

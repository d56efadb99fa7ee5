//! From a demodulator's output to the decoder's 8-bit symbols.

use std::fmt;
use std::str::FromStr;

/// The mean size of a conditioned symbol, which leaves room for peaks four times as large.
const TYPICAL: f32 = 32.0;
/// The symbols over which the signal's strength is taken as constant.
const STRETCH: usize = 32;
/// A symbol is clipped at this many times the geometric mean of its frame.
const CLIP: f32 = 8.0;

/// How a demodulator writes soft symbols: one for each channel bit, positive for 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Soft {
    /// Little-endian floats of any scale.
    F32,
    /// Signed bytes.
    I8,
}

impl Soft {
    /// How many bytes the symbols of one channel byte take.
    pub fn expansion(self) -> usize {
        match self {
            Self::I8 => 8,
            Self::F32 => 8 * size_of::<f32>(),
        }
    }
}

impl FromStr for Soft {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "f32" => Ok(Self::F32),
            "i8" => Ok(Self::I8),
            _ => Err("soft symbols are f32 or i8".into()),
        }
    }
}

impl fmt::Display for Soft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::F32 { "f32" } else { "i8" })
    }
}

/// Turns bytes, cut anywhere, into symbols.
#[derive(Clone, Debug)]
pub(super) struct SymbolParser {
    soft: Option<Soft>,
    /// The start of a float whose end has not arrived.
    partial: Vec<u8>,
}

impl SymbolParser {
    pub(super) fn new(soft: Option<Soft>) -> Self {
        Self { soft, partial: Vec::new() }
    }

    /// How many bytes the symbols of one channel byte take.
    pub(super) fn expansion(&self) -> usize {
        self.soft.map_or(1, Soft::expansion)
    }

    pub(super) fn realign(&mut self) {
        self.partial.clear();
    }

    pub(super) fn parse(&mut self, bytes: &[u8], symbols: &mut Vec<f32>) {
        match self.soft {
            None => symbols.extend(antipodal(bytes)),
            Some(Soft::I8) => symbols.extend(bytes.iter().map(|&byte| f32::from(byte as i8))),
            Some(Soft::F32) => {
                self.partial.extend_from_slice(bytes);
                let (floats, _) = self.partial.as_chunks();
                let values = floats.iter().map(|&float| f32::from_le_bytes(float));
                symbols.extend(values.map(|value| if value.is_finite() { value } else { 0.0 }));
                self.partial.drain(..4 * floats.len());
            }
        }
    }
}

/// The BPSK symbols of some bytes, most significant bit first.
pub fn antipodal(bytes: &[u8]) -> impl Iterator<Item = f32> + '_ {
    let symbols = |byte: u8| std::array::from_fn::<_, 8, _>(|i| f32::from(byte >> (7 - i) & 1));
    bytes.iter().flat_map(move |&byte| symbols(byte)).map(|bit| 2.0 * bit - 1.0)
}

/// Scales one frame's symbols for the decoder, whatever their own scale.
///
/// In a fade a symbol's worth is its value times the signal's strength. The demodulator does not
/// give that, so each symbol is weighted by the mean size of those around it.
pub fn condition(symbols: &[f32], out: &mut Vec<i8>) {
    // The geometric mean ignores an impulse, which is then clipped. The bits of a float are nearly
    // its logarithm, so their mean gives it.
    let (exponents, count) = symbols.iter().fold((0u64, 0u64), |(sum, count), symbol| {
        (sum + u64::from(symbol.abs().to_bits()), count + u64::from(*symbol != 0.0))
    });
    let unit = 1.0 / f32::from_bits((exponents / count.max(1)) as u32).max(f32::MIN_POSITIVE);
    let clipped = |symbol: &f32| (symbol * unit).clamp(-CLIP, CLIP);
    let mean_size =
        |part: &[f32]| part.iter().map(|s| clipped(s).abs()).sum::<f32>() / part.len() as f32;
    let sizes: Vec<f32> = symbols.chunks(STRETCH).map(mean_size).collect();
    let smoothed = |at: usize| {
        let near = &sizes[at.saturating_sub(1)..sizes.len().min(at + 2)];
        near.iter().sum::<f32>() / near.len() as f32
    };
    let weighted: f32 = sizes.iter().enumerate().map(|(at, size)| size * smoothed(at)).sum();
    let scale = TYPICAL * sizes.len() as f32 / weighted.max(f32::MIN_POSITIVE);
    out.clear();
    for (at, part) in symbols.chunks(STRETCH).enumerate() {
        let weight = scale * smoothed(at);
        out.extend(part.iter().map(|symbol| {
            let value = clipped(symbol) * weight;
            (value + 0.5f32.copysign(value)) as i8
        }));
    }
}

/// Hard decisions on soft symbols, for a link without an inner code.
#[derive(Clone, Debug)]
pub struct Slicer {
    parser: SymbolParser,
    symbols: Vec<f32>,
}

impl Slicer {
    /// A slicer for symbols in this form.
    pub fn new(soft: Soft) -> Self {
        Self { parser: SymbolParser::new(Some(soft)), symbols: Vec::new() }
    }

    /// The whole bytes that the input completes.
    pub fn slice(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.parser.parse(bytes, &mut self.symbols);
        let sliced: Vec<u8> = self.symbols.as_chunks().0.iter().map(pack).collect();
        self.symbols.drain(..8 * sliced.len());
        sliced
    }

    /// The bits since the last whole byte, at the top of a byte, and how many they are.
    pub(crate) fn unfinished_byte(&self) -> (u8, usize) {
        let padded = std::array::from_fn(|at| self.symbols.get(at).copied().unwrap_or(0.0));
        (pack(&padded), self.symbols.len())
    }
}

/// The hard decisions on eight symbols.
#[inline]
fn pack(symbols: &[f32; 8]) -> u8 {
    symbols.iter().fold(0, |byte, &symbol| byte << 1 | u8::from(symbol > 0.0))
}

//! The stream's header, packed to the bit: these are the bytes that a link protects most.

use cliffless_media::{Bands, Raster};

use crate::bits::{BitReader, BitWriter};
use crate::lane::{CodingOrder, MAX_PLANES};
use crate::layout::SubbandLayout;
use crate::samples::{SampleGrid, SampleType};
use crate::size::RasterSize;
use crate::spectral::{MAX_MIXED_BANDS, MAX_STAGES, SpectralStage};
use crate::{DecodeError, Effort, Limits};

/// With at most this many bands to mix, the spectral stages are in the header.
const MOST_BANDS_INLINE: usize = 4;
/// In place of a sample type, this says that the bands are a mosaic's planes. The type follows.
const MOSAIC_ESCAPE: u64 = 7;

/// What the four planes of a Bayer mosaic do not say of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mosaic {
    has_odd_width: bool,
    has_odd_height: bool,
    /// Whether its one band is a cube's, as in ENVI, and not grey.
    is_cube: bool,
}

impl Mosaic {
    pub fn of(raster: &Raster) -> Self {
        Self {
            has_odd_width: raster.width % 2 == 1,
            has_odd_height: raster.height % 2 == 1,
            is_cube: raster.is_cube(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CodestreamHeader {
    pub effort: Effort,
    pub reversible: bool,
    pub width: usize,
    pub height: usize,
    pub bands: Bands,
    /// If there is one, the size and the bands above are those of its planes.
    pub mosaic: Option<Mosaic>,
    pub sample_type: SampleType,
    pub max_value: Option<u32>,
    pub no_data: Option<f64>,
    pub grid: Option<SampleGrid>,
    /// If a residue follows the planes, the step that it corrects to; 0 for exactly.
    pub residue_step: Option<f64>,
    pub max_error: Option<f64>,
    pub has_missing: bool,
    pub has_metadata: bool,
    /// How many bit planes the largest coefficient has.
    pub planes: usize,
    /// Each band's mean, as a working value.
    pub means: Vec<i32>,
    pub stage_count: usize,
    /// If reversible, the weight of each stage's component, in half-octaves.
    pub weights: Vec<u8>,
    /// The spectral stages. Those of a cube come later in the stream.
    pub stages: Vec<SpectralStage>,
}

/// How many bands go through the spectral transform. Alpha does not.
pub(crate) fn mixed_bands(bands: Bands) -> usize {
    match bands {
        Bands::Rgb | Bands::Rgba => 3,
        Bands::Spectral(count @ 2..=MAX_MIXED_BANDS) => count,
        _ => 0,
    }
}

impl CodestreamHeader {
    pub fn layout(&self) -> SubbandLayout {
        SubbandLayout::new(self.width, self.height, self.bands.count())
    }

    pub fn size(&self) -> RasterSize {
        RasterSize { width: self.width, height: self.height, bands: self.bands.count() }
    }

    /// The width, the height and the bands of the picture that it decodes to.
    pub fn delivered_shape(&self) -> (usize, usize, Bands) {
        let Some(mosaic) = self.mosaic else { return (self.width, self.height, self.bands) };
        let width = 2 * self.width - usize::from(mosaic.has_odd_width);
        let height = 2 * self.height - usize::from(mosaic.has_odd_height);
        (width, height, if mosaic.is_cube { Bands::Spectral(1) } else { Bands::Grey })
    }

    pub fn samples(&self) -> u64 {
        self.size().samples()
    }

    /// Whether the whole stream gives every sample exactly.
    pub fn is_lossless(&self) -> bool {
        self.reversible && self.max_error.is_none()
    }

    /// The source's [peak](Raster::peak), unless that is the range of its samples.
    pub fn implied_peak(&self) -> Option<f64> {
        let of_type = match self.sample_type {
            SampleType::U8 => Some(u8::MAX.into()),
            SampleType::U16 | SampleType::I16 => Some(u16::MAX.into()),
            _ => None,
        };
        self.max_value.or(of_type).map(f64::from)
    }

    /// The threads to use. Left to choose, it takes one for a picture that is done in a moment,
    /// as more would cost more processor time than they save waiting.
    pub fn threads(&self, asked: usize) -> usize {
        let is_slow = matches!(self.effort, Effort::Best | Effort::Max);
        if asked == 0 && !is_slow && self.samples() < 1 << 22 { 1 } else { asked }
    }

    pub fn schedule(&self) -> CodingOrder {
        CodingOrder::new(self.effort, &self.layout(), self.planes)
    }

    pub fn stages_are_inline(&self) -> bool {
        mixed_bands(self.bands) <= MOST_BANDS_INLINE || self.stage_count == 0
    }

    /// Whether tagged chunks follow the header. If not, one lane's bytes do.
    pub fn is_chunked(&self) -> bool {
        let has_records = self.has_metadata || self.has_missing || self.residue_step.is_some();
        has_records || !self.stages_are_inline() || self.layout().lanes > 1
    }

    /// The fewest bytes that decode, for a header of `length`.
    pub fn shortest(&self, length: usize) -> usize {
        length.max(self.size().least_bytes())
    }

    /// Whether this is 8-bit grey or colour with nothing unusual, which has a short form.
    fn is_plain(&self) -> bool {
        self.sample_type == SampleType::U8
            && matches!(self.bands, Bands::Grey | Bands::Rgb)
            && (self.max_value, self.no_data, self.grid) == (None, None, None)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put(self.effort as u64, 3);
        bits.put_flag(self.reversible);
        bits.put_flag(self.has_metadata);
        bits.put_flag(self.is_plain());
        if self.is_plain() {
            bits.put_flag(self.bands == Bands::Rgb);
            self.means.iter().for_each(|&mean| bits.put(mean as u64, 8));
        } else {
            self.write_unusual(&mut bits);
        }
        bits.put_number(self.width as u64 - 1, 9);
        bits.put_number(self.height as u64 - 1, 9);
        bits.put(self.planes as u64, 5);
        if mixed_bands(self.bands) > 0 {
            bits.put_number(self.stage_count as u64, 2);
        }
        self.weights.iter().for_each(|&weight| bits.put_number(weight.into(), 1));
        if self.stages_are_inline() {
            self.stages.iter().for_each(|stage| stage.write(&mut bits));
        }
        bits.into_bytes()
    }

    fn write_unusual(&self, bits: &mut BitWriter) {
        let bands = match self.bands {
            Bands::Spectral(count) => 3 + count,
            picture => picture.count() - 1,
        };
        bits.put_number(bands as u64, 2);
        if let Some(Mosaic { has_odd_width, has_odd_height, is_cube }) = self.mosaic {
            bits.put(MOSAIC_ESCAPE, 3);
            [has_odd_width, has_odd_height, is_cube]
                .into_iter()
                .for_each(|flag| bits.put_flag(flag));
        }
        bits.put(self.sample_type as u64, 3);
        bits.put_flag(self.has_missing);
        bits.put_flag(self.max_value.is_some());
        self.max_value.inspect(|&white| bits.put_number(white.into(), 12));
        let (origin, step) = self.grid.map(|grid| (grid.origin, grid.step)).unzip();
        for number in [self.no_data, origin, step, self.residue_step, self.max_error] {
            bits.put_flag(number.is_some());
            number.inspect(|&number| bits.put_f64(number));
        }
        bits.put_list(&self.means);
    }

    /// Reads a header, and gives its length.
    pub fn parse(bytes: &[u8]) -> Result<(Self, usize), DecodeError> {
        let bits = &mut BitReader::new(bytes);
        let coding = need(bits.get(3))?;
        let effort = Effort::WAVELET.into_iter().find(|&effort| effort as u64 == coding);
        let effort = effort.ok_or(DecodeError::Unsupported)?;
        let mut header = Self::plain(effort);
        header.reversible = need(bits.get_flag())?;
        header.has_metadata = need(bits.get_flag())?;
        if need(bits.get_flag())? {
            header.bands = if need(bits.get_flag())? { Bands::Rgb } else { Bands::Grey };
            let means = (0..header.bands.count()).map(|_| bits.get(8).map(|mean| mean as i32));
            header.means = need(means.collect())?;
        } else {
            header.read_unusual(bits)?;
        }
        header.width = count(bits, 9)? + 1;
        header.height = count(bits, 9)? + 1;
        check(header.size().fits_a_stream(), "an impossible size")?;
        header.planes = need(bits.get(5))? as usize;
        check(header.planes <= MAX_PLANES, "too many bit planes")?;
        let mixed = mixed_bands(header.bands);
        if mixed > 0 {
            header.stage_count = count(bits, 2)?;
            check(header.stage_count <= MAX_STAGES.min(mixed - 1), "too many spectral stages")?;
        }
        for _ in (0..header.stage_count).filter(|_| header.reversible) {
            header.weights.push(count(bits, 1)?.min(15) as u8);
        }
        if header.stages_are_inline() {
            let stages = (0..header.stage_count)
                .map(|stage| SpectralStage::read(bits, mixed - stage, header.reversible));
            header.stages = need(stages.collect())?;
        }
        Ok((header, bits.byte_count()))
    }

    fn read_unusual(&mut self, bits: &mut BitReader) -> Result<(), DecodeError> {
        let bands = count(bits, 2)?;
        let pictures = [Bands::Grey, Bands::GreyAlpha, Bands::Rgb, Bands::Rgba];
        self.bands = pictures.get(bands).copied().unwrap_or_else(|| Bands::Spectral(bands - 3));
        check(self.bands.count() <= Limits::MAX_BANDS, "too many bands")?;
        let mut sample_type = need(bits.get(3))?;
        if sample_type == MOSAIC_ESCAPE {
            check(self.bands == Bands::Spectral(4), "a mosaic without four planes")?;
            self.mosaic = Some(Mosaic {
                has_odd_width: need(bits.get_flag())?,
                has_odd_height: need(bits.get_flag())?,
                is_cube: need(bits.get_flag())?,
            });
            sample_type = need(bits.get(3))?;
        }
        self.sample_type =
            *SampleType::ALL.get(sample_type as usize).ok_or(DecodeError::Unsupported)?;
        self.has_missing = need(bits.get_flag())?;
        if need(bits.get_flag())? {
            self.max_value = Some(need(bits.get_number(12))? as u32);
        }
        let mut optional = || need(bits.get_flag())?.then(|| need(bits.get_f64())).transpose();
        self.no_data = optional()?;
        self.grid = optional()?.zip(optional()?).map(|(origin, step)| SampleGrid { origin, step });
        (self.residue_step, self.max_error) = (optional()?, optional()?);
        let is_sound =
            |grid: SampleGrid| grid.origin.is_finite() && grid.step.is_finite() && grid.step > 0.0;
        check(self.grid.map_or(self.sample_type.is_small(), is_sound), "no sound grid")?;
        self.means = need(bits.get_list(self.bands.count()))?;
        Ok(())
    }

    /// The header of a black pixel.
    fn plain(effort: Effort) -> Self {
        Self {
            effort,
            reversible: false,
            width: 1,
            height: 1,
            bands: Bands::Grey,
            mosaic: None,
            sample_type: SampleType::U8,
            max_value: None,
            no_data: None,
            grid: None,
            residue_step: None,
            max_error: None,
            has_missing: false,
            has_metadata: false,
            planes: 0,
            means: vec![0],
            stage_count: 0,
            weights: Vec::new(),
            stages: Vec::new(),
        }
    }
}

fn need<T>(field: Option<T>) -> Result<T, DecodeError> {
    field.ok_or(DecodeError::TooShort)
}

/// Reads a number, holding a huge one to a size that is still refused but cannot overflow.
fn count(bits: &mut BitReader, order: u32) -> Result<usize, DecodeError> {
    Ok(need(bits.get_number(order))?.min(1 << 24) as usize)
}

fn check(holds: bool, fault: &'static str) -> Result<(), DecodeError> {
    if holds { Ok(()) } else { Err(DecodeError::Damaged(fault)) }
}

//! Uncompressed TIFF: pictures pixel by pixel, and cubes band by band.

use std::io::{self, Seek, Write};

use exif::experimental::Writer;
use exif::{Context, In, Tag, Value};

use super::{DESCRIPTION_MARK, gdal, geo};
use crate::files::capture::{self, field, text_field};
use crate::files::layout::ByteOrder;
use crate::files::{fields, pixels};
use crate::raster::GDAL_ITEM;
use crate::{Bands, Raster, Samples, each_type};

const EXTRA_SAMPLES: Tag = Tag(Context::Tiff, 338);
const SAMPLE_FORMAT: Tag = Tag(Context::Tiff, 339);
const GDAL_NO_DATA: Tag = Tag(Context::Tiff, 42113);
const STRIP_BYTES: usize = 1 << 18;
/// What 32-bit offsets reach, less room for the tags.
const MOST_BYTES: u64 = 4_000_000_000;

pub fn fits_in_tiff(raster: &Raster) -> bool {
    let bytes = each_type!(&raster.samples, values => size_of_val(values.as_slice()));
    (bytes as u64) < MOST_BYTES && raster.bands.count() <= u16::MAX.into()
}

pub fn write(raster: &Raster, out: &mut (impl Write + Seek)) -> io::Result<()> {
    let (bits, sample_format) = match raster.samples {
        Samples::U8(_) => (8, 1),
        Samples::U16(_) => (16, 1),
        Samples::U32(_) => (32, 1),
        Samples::I16(_) => (16, 2),
        Samples::I32(_) => (32, 2),
        Samples::F32(_) => (32, 3),
        Samples::F64(_) => (64, 3),
    };
    if !fits_in_tiff(raster) {
        return Err(io::Error::other("TIFF holds at most 4 GB and 65,535 bands; use .hdr"));
    }
    let bands = raster.bands.count() as u16;
    let (photometric, extra_samples, interleaved) = match raster.bands {
        Bands::Grey => (1, vec![], 1),
        Bands::GreyAlpha => (1, vec![2], 2),
        Bands::Rgb => (2, vec![], 3),
        Bands::Rgba => (2, vec![2], 4),
        Bands::Spectral(count) => (1, vec![0; count - 1], 1),
    };

    let (bytes, max_value, no_data) = match raster.samples {
        Samples::U8(_) if !raster.is_cube() => (
            pixels::to_bytes(&pixels::at_least_eight_bits(raster), interleaved, ByteOrder::Little),
            None,
            pixels::no_data_in_eight_bits(raster),
        ),
        _ => (
            pixels::to_bytes(&raster.samples, interleaved, ByteOrder::Little),
            raster.max_value,
            raster.no_data,
        ),
    };
    let row_bytes = raster.width * interleaved * usize::from(bits / 8);
    let strip_rows = (STRIP_BYTES / row_bytes).clamp(1, raster.height);
    let strips: Vec<&[u8]> = bytes
        .chunks(row_bytes * raster.height)
        .flat_map(|plane| plane.chunks(row_bytes * strip_rows))
        .collect();

    let mut tags = vec![
        field(Tag::ImageWidth, Value::Long(vec![raster.width as u32])),
        field(Tag::ImageLength, Value::Long(vec![raster.height as u32])),
        field(Tag::BitsPerSample, Value::Short(vec![bits; bands.into()])),
        field(Tag::Compression, Value::Short(vec![1])),
        field(Tag::PhotometricInterpretation, Value::Short(vec![photometric])),
        field(Tag::SamplesPerPixel, Value::Short(vec![bands])),
        field(Tag::RowsPerStrip, Value::Long(vec![strip_rows as u32])),
        field(
            Tag::PlanarConfiguration,
            Value::Short(vec![if interleaved == bands.into() { 1 } else { 2 }]),
        ),
        field(SAMPLE_FORMAT, Value::Short(vec![sample_format; bands.into()])),
    ];
    tags.extend(
        (!extra_samples.is_empty()).then(|| field(EXTRA_SAMPLES, Value::Short(extra_samples))),
    );
    let has_tag = |name: &str| name.starts_with(geo::ENTRY) || name == GDAL_ITEM;
    let untagged: Vec<_> =
        raster.metadata.iter().filter(|(name, _)| !has_tag(name)).cloned().collect();
    let description = fields::describe(max_value, None, &untagged);
    tags.extend(
        (!description.is_empty()).then(|| {
            text_field(Tag::ImageDescription, &format!("{DESCRIPTION_MARK}{description}"))
        }),
    );
    tags.extend(no_data.map(|missing| text_field(GDAL_NO_DATA, &fields::number(missing))));
    tags.extend(gdal::xml(raster).map(|xml| text_field(Tag(Context::Tiff, gdal::TAG), &xml)));
    tags.extend(geo::tags(raster));
    tags.extend(capture::fields(raster));

    let mut writer = Writer::new();
    tags.iter().for_each(|field| writer.push_field(field));
    writer.set_strips(&strips, In::PRIMARY);
    writer.write(out, true).map_err(io::Error::other)
}

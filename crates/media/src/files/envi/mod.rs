//! ENVI cubes: a text header, and raw samples in a file beside it.

mod esri;
mod header;
mod names;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom, Write};
use std::path::Path;

pub use header::is_header;
use header::{DataFile, HeaderText};
pub use names::{data_beside, header_beside, sidecars_of};

use super::fields::{FILE_TYPE, MetadataFields};
use super::layout::ByteOrder;
use super::{ReadOptions, ReadProblem, fields, left_out, pixels, replace_file, tiff};
use crate::{Bands, Raster, ReleasedMetadata, Samples};

const STANDARD_TYPE: &str = "ENVI Standard";

/// Why a header has no data file: it is damaged, or else none is there.
pub fn missing_data(header_path: &Path, options: &ReadOptions) -> ReadProblem {
    let no_file = DataFile { path: header_path, length: 0 };
    let text = HeaderText::read(header_path).map_err(ReadProblem::from);
    text.and_then(|text| text.parse(no_file, options)).err().unwrap_or_else(|| {
        let stem = header_path.file_stem().unwrap_or_default().display();
        ReadProblem::damaged(format!(
            "its data file is missing: there is no {stem}.raw, .img, .dat or the like beside it, \
             nor just one other of that name and the declared size"
        ))
    })
}

pub fn read(header_path: &Path, path: &Path, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let name = path.display();
    let mut data = File::open(path)
        .map_err(|error| io::Error::new(error.kind(), format!("{name}: {error}")))?;
    let length = data.metadata()?.len();
    let header = HeaderText::read(header_path)?.parse(DataFile { path, length }, options)?;
    let declared = header.declared_bytes();
    if length < declared {
        return Err(ReadProblem::damaged(format!(
            "{name} has {length} bytes, but the header describes {declared}"
        )));
    } else if length > declared {
        tracing::warn!(
            "{name} has {length} bytes, but the header describes only {declared}; check its sizes and data type"
        );
    }
    if let Some(doubt) = header.doubt {
        tracing::warn!("{doubt}");
    }
    data.seek(SeekFrom::Start(header.offset))?;
    let dimensions = header.layout.dimensions;
    let samples = header.layout.read(&mut BufReader::new(data), length)?;
    let mut raster = Raster::new(
        dimensions.width,
        dimensions.height,
        Bands::Spectral(dimensions.bands),
        samples,
    );
    fields::absorb(&mut raster, header.released_fields);
    raster.released_metadata = ReleasedMetadata(Some(std::mem::take(&mut raster.metadata)));
    fields::absorb(&mut raster, without_usual_type(header.fields));
    Ok(raster)
}

/// The file type is worth carrying only if it says more than how the samples are stored.
fn without_usual_type(mut fields: MetadataFields) -> MetadataFields {
    fields.retain(|(name, value)| name != FILE_TYPE || is_special_type(value));
    fields
}

/// Whether this is the `file type` of raw samples that mean something special, such as classes.
fn is_special_type(file_type: &str) -> bool {
    let is_plain = file_type.chars().all(|c| c.is_ascii_alphanumeric() || " -_".contains(c));
    let lower = file_type.to_ascii_lowercase();
    let lists_files = ["meta", "virtual"].iter().any(|word| lower.contains(word));
    let is_usual = ["", "envi", "envi standard"].contains(&lower.trim());
    is_plain && !is_usual && !lists_files && !names::is_tiff_type(file_type)
}

/// Adds what a header beside a picture file says, where the file itself says nothing.
pub fn add_sidecar(raster: &mut Raster, header_path: &Path) {
    let text = HeaderText::read(header_path).map_err(ReadProblem::from);
    let mut fields = match text.and_then(|text| text.envi_fields()) {
        Ok(fields) => without_usual_type(fields),
        Err(problem) => return left_out(format_args!("{} ({problem})", header_path.display())),
    };
    fields.retain(|(name, _)| match name.as_str() {
        fields::NO_DATA => raster.no_data.is_none(),
        name => raster.fact(name).is_none(),
    });
    raster.released_metadata.0.get_or_insert_with(|| raster.metadata.clone());
    fields::absorb(raster, fields);
}

/// Writes the data first, so that whoever waits for the header finds both.
pub fn write(raster: &Raster, header_path: &Path) -> io::Result<()> {
    let data_type = match raster.samples {
        Samples::U8(_) => 1,
        Samples::I16(_) => 2,
        Samples::I32(_) => 3,
        Samples::F32(_) => 4,
        Samples::F64(_) => 5,
        Samples::U16(_) => 12,
        Samples::U32(_) => 13,
    };
    let (width, height, bands) = (raster.width, raster.height, raster.bands.count());
    let file_type =
        raster.fact(FILE_TYPE).filter(|name| is_special_type(name)).unwrap_or(STANDARD_TYPE);
    let mut metadata = raster.metadata.clone();
    metadata.retain(|(name, _)| fields::canonical(name) != FILE_TYPE);
    if raster.fact("map info").is_none() {
        metadata.extend(tiff::to_map_info(raster).map(|grid| ("map info".to_owned(), grid)));
    }
    replace_file(header_path, |header| {
        writeln!(
            header,
            "ENVI\nsamples = {width}\nlines = {height}\nbands = {bands}\nheader offset = 0"
        )?;
        writeln!(
            header,
            "file type = {file_type}\ndata type = {data_type}\ninterleave = bsq\nbyte order = 0"
        )?;
        header
            .write_all(fields::describe(raster.max_value, raster.no_data, &metadata).as_bytes())?;
        header.flush()?;
        replace_file(&header_path.with_extension("raw"), |data| {
            pixels::write(&raster.samples, 1, ByteOrder::Little, data)
        })
    })
}

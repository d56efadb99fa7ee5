//! ENVI cubes: a text header, and raw samples in a file beside it.

mod header;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub use header::is_header;

use super::layout::ByteOrder;
use super::{ReadOptions, ReadProblem, fields, pixels, replace_file, tiff, whole};
use crate::{Bands, Raster, Samples};

/// What follows the header's stem in its data file's name, likeliest first.
const DATA_ENDINGS: [&str; 11] =
    [".raw", "", ".img", ".dat", ".bsq", ".bil", ".bip", ".bin", ".cube", ".hyspex", ".sli"];
const LONGEST_HEADER: u64 = 16 << 20;

fn first_file(stem: &Path, endings: &[&str]) -> Option<PathBuf> {
    let named = |ending: String| {
        let mut name = stem.as_os_str().to_owned();
        name.push(ending);
        PathBuf::from(name)
    };
    endings
        .iter()
        .flat_map(|ending| [ending.to_string(), ending.to_uppercase()])
        .map(named)
        .find(|path| path.is_file())
}

pub fn data_beside(header: &Path) -> Option<PathBuf> {
    first_file(&header.with_extension(""), &DATA_ENDINGS).filter(|data| data != header)
}

/// The header of a data file: `NAME.hdr` or `NAME.EXT.hdr`.
pub fn header_beside(data: &Path) -> Option<PathBuf> {
    let ending = data
        .extension()
        .map(|extension| format!(".{}", extension.to_string_lossy().to_lowercase()));
    let may_be_data = DATA_ENDINGS.contains(&ending.unwrap_or_default().as_str());
    first_file(data, &[".hdr"])
        .or_else(|| first_file(&data.with_extension(""), &[".hdr"]).filter(|_| may_be_data))
}

pub fn read(
    header_path: &Path,
    data_path: Option<&Path>,
    options: &ReadOptions,
) -> Result<Raster, ReadProblem> {
    let header = header::parse(&whole(File::open(header_path)?.take(LONGEST_HEADER))?, options)?;
    let data_path =
        data_path.map(Path::to_owned).or_else(|| data_beside(header_path)).ok_or_else(|| {
            let stem = header_path.file_stem().unwrap_or_default().display();
            ReadProblem::damaged(format!(
                "its data file is missing: there is no {stem}.raw, .img, .dat or the like beside it"
            ))
        })?;
    let name = data_path.display();
    let mut data = File::open(&data_path)
        .map_err(|error| io::Error::new(error.kind(), format!("{name}: {error}")))?;
    let (length, declared) =
        (data.metadata()?.len(), header.offset.saturating_add(header.layout.bytes()));
    if length < declared {
        return Err(ReadProblem::damaged(format!(
            "{name} has {length} bytes, but the header describes {declared}"
        )));
    } else if length > declared {
        tracing::warn!(
            "{name} has {length} bytes, but the header describes only {declared}; check its sizes and data type"
        );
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
    fields::absorb(&mut raster, header.fields);
    Ok(raster)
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
    let mut metadata = raster.metadata.clone();
    if raster.fact("map info").is_none() {
        metadata.extend(tiff::map_info(raster).map(|grid| ("map info".to_owned(), grid)));
    }
    replace_file(header_path, |header| {
        writeln!(
            header,
            "ENVI\nsamples = {width}\nlines = {height}\nbands = {bands}\nheader offset = 0"
        )?;
        writeln!(
            header,
            "file type = ENVI Standard\ndata type = {data_type}\ninterleave = bsq\nbyte order = 0"
        )?;
        header
            .write_all(fields::describe(raster.max_value, raster.no_data, &metadata).as_bytes())?;
        header.flush()?;
        replace_file(&header_path.with_extension("raw"), |data| {
            pixels::write(&raster.samples, 1, ByteOrder::Little, data)
        })
    })
}

//! Which data file belongs to which header.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::header::{DataFile, HeaderText, value};
use crate::files::fields::FILE_TYPE;
use crate::files::{Format, ReadOptions, recognise};

/// What follows the header's stem in its data file's name, likeliest first.
const DATA_ENDINGS: [&str; 14] = [
    ".raw", "", ".img", ".dat", ".bsq", ".bil", ".bip", ".bin", ".cube", ".hyspex", ".sli", ".flt",
    ".dem", ".envi",
];
const TIFF_ENDINGS: [&str; 3] = ["", ".tif", ".tiff"];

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
        .map(as_listed)
}

/// Windows and macOS find a file whatever its capitals, but a folder's list has its own.
fn as_listed(path: PathBuf) -> PathBuf {
    let real = path.canonicalize().ok().filter(|_| !path.is_symlink());
    real.and_then(|real| Some(path.with_file_name(real.file_name()?))).unwrap_or(path)
}

/// Whether this is a `file type` of TIFF, which ENVI gives a header beside such a file.
pub fn is_tiff_type(file_type: &str) -> bool {
    file_type.to_ascii_lowercase().contains("tiff")
}

/// The file that a header describes: one with a usual name, the one that it names, or else the only
/// one that shares its stem and has the size that it declares.
pub fn data_beside(header: &Path) -> Option<PathBuf> {
    let stem = header.with_extension("");
    let text = HeaderText::read(header).ok()?;
    let fields = text.envi_fields().unwrap_or_default();
    let field = |name| value(&fields, name).ok().flatten();
    let named = || {
        // It may be a path on another machine, and must not lead out of the folder.
        let name = field("data file")?.rsplit(['/', '\\']).next()?;
        Some(header.with_file_name(name)).filter(|path| path.is_file())
    };
    let found = if field(FILE_TYPE).is_some_and(is_tiff_type) {
        first_file(&stem, &TIFF_ENDINGS)
    } else {
        first_file(&stem, &DATA_ENDINGS)
            .or_else(named)
            .or_else(|| only_one_of_its_size(&stem, &text))
    };
    found.filter(|data| data != header)
}

fn only_one_of_its_size(stem: &Path, text: &HeaderText) -> Option<PathBuf> {
    let folder = stem.parent().filter(|folder| !folder.as_os_str().is_empty());
    let names = fs::read_dir(folder.unwrap_or(Path::new(".")))
        .ok()?
        .flatten()
        .map(|entry| entry.file_name());
    let shares_stem = |name: Option<&OsStr>| {
        name.zip(stem.file_name()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    let mut fitting = names
        .map(|name| stem.with_file_name(name))
        .filter(|path| shares_stem(path.file_stem()) && Format::from_path(path).is_none())
        .filter(|path| has_declared_size(path, text));
    fitting.next().filter(|_| fitting.next().is_none())
}

fn has_declared_size(path: &Path, text: &HeaderText) -> bool {
    let Some(facts) = path.metadata().ok().filter(fs::Metadata::is_file) else { return false };
    let any_size = ReadOptions { max_samples: u64::MAX, ..ReadOptions::default() };
    let header = text.parse(DataFile { path, length: facts.len() }, &any_size);
    header.is_ok_and(|header| header.declared_bytes() == facts.len())
}

/// The header of a file of raw samples: `NAME.EXT.hdr`, or `NAME.hdr` if the name or the size fits.
pub fn header_beside(data: &Path) -> Option<PathBuf> {
    let ending = data
        .extension()
        .map(|extension| format!(".{}", extension.to_string_lossy().to_lowercase()));
    let has_usual_name = DATA_ENDINGS.contains(&ending.unwrap_or_default().as_str());
    let fits = |header: &PathBuf| {
        has_usual_name || HeaderText::read(header).is_ok_and(|text| has_declared_size(data, &text))
    };
    first_file(data, &[".hdr"])
        .or_else(|| first_file(&data.with_extension(""), &[".hdr"]).filter(fits))
}

/// The headers that describe a picture file, such as a TIFF, and add its wavelengths.
pub fn sidecars_of(picture: &Path) -> Vec<PathBuf> {
    let headers = [picture, &picture.with_extension("")].map(|stem| first_file(stem, &[".hdr"]));
    let is_header = |header: &PathBuf| matches!(recognise(header), Ok(Some(Format::Envi)));
    let describes_it = |header: &PathBuf| data_beside(header).as_deref() == Some(picture);
    headers.into_iter().flatten().filter(is_header).filter(describes_it).collect()
}

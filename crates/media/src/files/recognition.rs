//! Which files are meant as pictures, and which files belong together.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::{Format, envi, whole};

/// The extensions of pictures and cubes in formats that are not read.
const UNREAD_EXTENSIONS: [&str; 34] = [
    "3fr", "arw", "avif", "cr2", "cr3", "crw", "dcm", "dng", "erf", "exr", "fz", "gif", "gpr",
    "heic", "heif", "hif", "iiq", "j2k", "jp2", "jxl", "mpo", "nef", "nrw", "ntf", "orf", "pef",
    "psd", "qoi", "raf", "rw2", "srw", "tga", "x3f", "xisf",
];

/// The format of a file that is meant as a picture or cube, judged from its name and first bytes.
///
/// A file with a foreign extension is not one, whatever it holds: camera raw files look like TIFF. A damaged picture
/// is one, so that [`read`](super::read) can say what is wrong with it.
pub fn recognise(path: impl AsRef<Path>) -> io::Result<Option<Format>> {
    recognise_named(path.as_ref(), File::open(&path)?)
}

/// The same for a file of this name that is not in the file system.
pub fn recognise_named(name: &Path, content: impl Read) -> io::Result<Option<Format>> {
    let by_content = Format::from_content(&whole(content.take(4096))?);
    Ok(match Format::from_path(name) {
        // Radiance pictures and Analyze volumes end in .hdr too.
        Some(Format::Envi) => by_content,
        Some(by_name) => by_content.or(Some(by_name)),
        None if name.extension().is_none() => by_content,
        None => None,
    })
}

/// Whether a user would take a file for a picture or cube, though [`recognise`] does not: by its
/// extension, or as the data file of a header.
pub fn is_unread_picture(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_packed_picture =
        extension == "gz" && Format::from_path(path.with_extension("")).is_some();
    UNREAD_EXTENSIONS.contains(&extension.as_str())
        || is_packed_picture
        || envi::header_beside(path).is_some_and(|header| is_cube_header(&header))
}

/// The other files that [`read`](super::read) takes in with this one: an ENVI header's data file.
pub fn companions(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    is_cube_header(path).then(|| envi::data_beside(path)).flatten().into_iter().collect()
}

/// Whether this is an ENVI header, by both its name and its content.
pub fn is_cube_header(path: &Path) -> bool {
    Format::from_path(path) == Some(Format::Envi)
        && matches!(recognise(path), Ok(Some(Format::Envi)))
}

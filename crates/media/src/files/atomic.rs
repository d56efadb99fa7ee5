//! Files that are never seen half written.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Fills a hidden file beside `path`, then renames it. On failure, what was at `path` stays.
///
/// A device or pipe, such as `/dev/stdout`, is written in place.
pub fn replace_file(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let complete = |file| {
        let mut out = BufWriter::new(file);
        fill(&mut out)?;
        out.flush()
    };
    if fs::metadata(path).is_ok_and(|facts| !facts.is_file()) {
        return complete(File::options().write(true).open(path)?);
    }
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let create = |draft: &Path| File::create_new(draft);
    let (file, mut draft) =
        tempfile::Builder::new().prefix(".").suffix(".part").make_in(folder, create)?.into_parts();
    complete(file)?;
    // On Windows this rename, unlike the draft's own, takes long paths and files that are being read.
    fs::rename(&draft, path)?;
    draft.disable_cleanup(true);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("picture");
        replace_file(&path, |out| out.write_all(b"old")).unwrap();
        let failure = replace_file(&path, |out| {
            out.write_all(&[0; 20_000]).and(Err(io::Error::other("disk full")))
        });
        assert_eq!(failure.unwrap_err().to_string(), "disk full");
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

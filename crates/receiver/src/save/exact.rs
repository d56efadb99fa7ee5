//! Checks a file whose blocks have all been decoded, and moves it into place.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use cliffless_daemon::Failure;
use cliffless_media::replace_file;
use cliffless_protocol::ObjectKey;
use cliffless_protocol::file::{Trailer, TrailerError};

use super::folder::{Draft, Folder};
use super::names::{Name, split_extension};
use super::{Saved, Setback, Status};
use crate::spool::Spool;

pub(super) fn save(key: ObjectKey, spool: &Spool, folder: &Folder) -> Result<Saved, Setback> {
    let saved = spool.blocks(key).map_err(TrailerError::from).and_then(|blocks| {
        let file = open_whole(&blocks)?;
        let trailer = Trailer::verify_after(spool.digest(key, &file), file)?;
        Ok((place(key, &blocks, &trailer, folder)?, trailer.size))
    });
    match saved {
        Ok((path, bytes)) => Ok(Saved {
            id: key.id,
            path,
            status: Status::Exact,
            is_picture: false,
            bytes,
            bookmark: None,
        }),
        Err(mismatch @ TrailerError::Mismatch) => Err(Setback::Undecodable(mismatch.into())),
        Err(TrailerError::Io(error)) => Err(Setback::Write(
            Failure::from(error).context(format!("cannot write to {}", folder.path().display())),
        )),
    }
}

/// Opens the blocks, with any end put back that an unfinished try had cut off.
fn open_whole(blocks: &Path) -> Result<File, TrailerError> {
    let file = File::options().read(true).write(true).open(blocks).map_err(|error| match error
        .kind()
    {
        io::ErrorKind::NotFound => TrailerError::Mismatch,
        _ => error.into(),
    })?;
    if let Ok(saved) = fs::read(blocks.with_file_name("end"))
        && let Some((&at, end)) = saved.split_first_chunk()
    {
        file.write_all_at(end, u64::from_be_bytes(at))?;
    }
    Ok(file)
}

fn place(key: ObjectKey, blocks: &Path, trailer: &Trailer, folder: &Folder) -> io::Result<PathBuf> {
    let name = Name::new(&trailer.name, key.id);
    let parent = folder.descend(&name.folders, key.id)?;
    let file_name = match name.file {
        Some(name) => name,
        None if trailer.size == 0 => return Ok(parent),
        None => key.id.to_string(),
    };
    let mut file = File::options().read(true).write(true).open(blocks)?;
    let scratch;
    let path = if file.metadata()?.dev() == parent.metadata()?.dev() && folder.can_take(blocks) {
        file.seek(SeekFrom::Start(trailer.size))?;
        replace_file(&blocks.with_file_name("end"), |out| {
            io::copy(&mut trailer.size.to_be_bytes().chain(&file), out).map(drop)
        })?;
        file.set_len(trailer.size)?;
        blocks.to_owned()
    } else {
        scratch = folder.scratch()?;
        let path = scratch.path().join("file");
        io::copy(&mut file.take(trailer.size), &mut File::create(&path)?)?;
        path
    };
    let (stem, extension) = split_extension(&file_name);
    let mut placed =
        folder.place(&parent, stem, key.id, &[Draft { path, extension, is_exact: true }], &[])?;
    Ok(placed.paths.swap_remove(0))
}

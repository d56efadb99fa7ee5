//! `decode`: a `.clf` file, or any prefix of one, to a picture or cube.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use cliffless_codec::{self as codec, Limits, clf};
use cliffless_daemon::{Failure, ResultExt, Size};
use cliffless_media::{Format, LOSS_ENTRY, Raster, ReadOptions, WriteError, WriteProblem};

use super::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// A coded file, whole or cut anywhere past its header
    #[arg(value_name = "IN.clf")]
    input: PathBuf,

    /// The file to write or replace; its extension picks the format: png, jpg, tif, pgm, ppm, webp,
    /// bmp, fits, hdr (ENVI, with a .raw beside it) or npy
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// Decode only this much of the file, such as 20000 or 20kB
    #[arg(long, value_name = "N")]
    bytes: Option<Size>,

    /// Refuse a file that declares more samples (width x height x bands)
    #[arg(long, value_name = "N", default_value_t = ReadOptions::DEFAULT_MAX_SAMPLES)]
    max_samples: u64,

    /// The most threads to use; the samples do not depend on it [default: one a core, or one for a small picture]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let unknown = || {
        Failure::usage(WriteError {
            path: args.output.clone(),
            problem: WriteProblem::UnknownFormat,
        })
    };
    let format = Format::from_path(&args.output).ok_or_else(unknown)?;
    terminal::show_warnings();
    let raster =
        decode(&args).with_context(|| format!("cannot decode {}", args.input.display()))?;
    cliffless_media::write(&raster, &args.output)?;
    // The mark of a lossy copy is ours, so the user loses nothing with it.
    let is_lost = |name: &str| name != LOSS_ENTRY && !format.keeps(name);
    if let Some((name, _)) = raster.metadata.iter().find(|(name, _)| is_lost(name)) {
        let instead = Format::default_for(&raster).extension();
        tracing::warn!("{format} has no place for metadata such as {name:?}; .{instead} keeps it");
    }
    Ok(())
}

fn decode(args: &Args) -> Result<Raster, Failure> {
    let file = File::open(&args.input)?;
    let wanted = args.bytes.map_or(u64::MAX, |size| size.0);
    let mut bytes = Vec::new();
    bytes.try_reserve(Size(file.metadata()?.len().min(wanted)).as_usize())?;
    file.take(wanted).read_to_end(&mut bytes)?;
    let stream = clf::unwrap(&bytes)?;
    let threads = args.threads.unwrap_or(0);
    let progress = || terminal::progress_bar("Decoding");
    let raster = codec::decode_marked(
        stream,
        &Limits { max_samples: args.max_samples, threads, progress: progress() },
    )?;
    let info = codec::describe(stream)?;
    if info.metadata_missing {
        tracing::warn!("the file ends before its metadata");
    } else if let Some(what) = info.lacks(false) {
        tracing::warn!("the file ends before {what}");
    }
    Ok(raster)
}

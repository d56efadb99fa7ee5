//! `encode`: a picture or cube to a `.clf` file.

use std::io::Write;
use std::path::{Path, PathBuf};

use cliffless_codec::{self as codec, Effort, Focus, Options, Region, Stop, TinyCaveat, clf};
use cliffless_daemon::{Failure, ResultExt, Size, positive};
use cliffless_media::{Format, Raster};
use cliffless_sender::flags::PictureArgs;

use super::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// A PNG, JPEG, TIFF, PNM, WebP, BMP, FITS, ENVI or .npy file
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// The file to write or replace
    #[arg(value_name = "OUT.clf")]
    output: PathBuf,

    #[command(flatten)]
    target: Target,

    /// Processor time against quality: fast, normal, best or max; or tiny, as on a microcontroller
    #[arg(long, default_value_t)]
    effort: Effort,

    /// Spend most of the bytes on this part, in pixels from the top left of the upright picture; may be repeated
    #[arg(long, value_name = "X,Y,W,H")]
    region: Vec<Region>,

    /// Let every prefix of the file tell its PSNR, as `send` does; it takes several decodings
    #[arg(long)]
    quality_records: bool,

    #[command(flatten)]
    picture: PictureArgs,

    /// The most threads to use; the file does not depend on it [default: one a core, or one for a small picture]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

#[derive(clap::Args)]
#[group(multiple = false)]
struct Target {
    /// The file's size in bits a pixel, or for a cube in bits a sample
    #[arg(long, value_name = "X", value_parser = positive)]
    bpp: Option<f64>,

    /// The file's size, such as 20000 or 20kB
    #[arg(long, value_name = "N")]
    bytes: Option<Size>,

    /// Stop at this peak signal-to-noise ratio
    #[arg(long, value_name = "DB", value_parser = positive)]
    psnr: Option<f64>,

    /// Stop when no sample is further than this from its source
    #[arg(long, value_name = "ERROR", value_parser = positive)]
    max_error: Option<f64>,

    /// Keep every sample exactly; the file is still progressive [default, but for --effort tiny]
    #[arg(long)]
    lossless: bool,
}

impl Target {
    fn stop(&self, raster: &Raster, effort: Effort) -> Stop {
        let by_rate = self.bpp.map(|bpp| raster.bytes_at(bpp));
        let size = self.bytes.map(Size::as_usize).or(by_rate);
        size.map(clf::stop_at)
            .or(self.psnr.map(Stop::Psnr))
            .or(self.max_error.map(Stop::MaxError))
            .unwrap_or(if self.lossless { Stop::Lossless } else { effort.whole() })
    }
}

/// Swapped or repeated arguments must not cost the user a picture.
fn check_output(input: &Path, output: &Path) -> Result<(), Failure> {
    let sources = cliffless_media::companions(input).into_iter().chain([input.to_owned()]);
    let replaced = output.canonicalize().ok();
    let cause = match Format::from_path(output) {
        Some(format) => format!("is named as a {format} file; end it in .clf"),
        None if sources.flat_map(|path| path.canonicalize()).any(|path| Some(path) == replaced) => {
            "is the input".to_owned()
        }
        None => return Ok(()),
    };
    Err(Failure::usage(format!("the output {} {cause}", output.display())))
}

pub fn run(args: Args) -> Result<(), Failure> {
    let Args { input, output, picture, .. } = args;
    check_output(&input, &output)?;
    terminal::show_warnings();
    let raster = picture.read(&input)?;
    let focus = (!args.region.is_empty()).then_some(Focus { from: 0, regions: args.region });
    let coded = codec::encode(
        &raster,
        &Options {
            threads: args.threads.unwrap_or(0),
            curve: false,
            quality_records: args.quality_records,
            focus: focus.into_iter().collect(),
            progress: terminal::progress_bar("Encoding"),
            ..picture.options(args.effort, args.target.stop(&raster, args.effort))
        },
    );
    let coded = coded
        .map_err(|error| Failure::new(clf::explain(&error)))
        .with_context(|| format!("cannot encode {}", input.display()))?;
    cliffless_media::replace_file(&output, |out| {
        out.write_all(&clf::MAGIC).and_then(|()| out.write_all(&coded.bytes))
    })
    .with_context(|| format!("cannot write {}", output.display()))?;

    let info = codec::describe(&coded.bytes)?;
    if let Some(what) = info.lacks(raster.has_secondary_metadata()) {
        tracing::warn!("this budget has no room for {what}");
    }
    if args.effort == Effort::Tiny {
        TinyCaveat::of(&raster).iter().for_each(|caveat| tracing::warn!("{caveat}"));
        if args.quality_records {
            tracing::warn!("--effort tiny has no quality records");
        }
    }
    let size = clf::MAGIC.len() + coded.bytes.len();
    let fidelity = match info.max_error {
        _ if coded.exact => ", exact".to_owned(),
        Some(error) => format!(", no sample off by more than {error}"),
        None => info.psnr.map(|psnr| format!(", about {psnr:.1} dB")).unwrap_or_default(),
    };
    let rate = size as f64 * 8.0 / raster.rate_units() as f64;
    let unit = if raster.is_cube() { "sample" } else { "pixel" };
    terminal::report(format_args!(
        "{}: {size} bytes, {rate:.3} bits a {unit}{fidelity}",
        output.display()
    ));
    Ok(())
}

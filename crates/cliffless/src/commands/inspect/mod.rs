//! `inspect`: what a capture or a `.clf` file holds, and what is missing.

mod capture;
mod catalogues;
mod text;

use std::io::{self, Read, Write};

use cliffless_codec::{DecodeError, Focus, Region, clf, describe};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_link::Link;
use serde_json::{Value, json};

use super::replay::ReplayArgs;

#[derive(clap::Args)]
pub struct Args {
    /// A .clf file, or captures: packets back to back, pcap, pcapng, KISS or hex, gzipped or not
    #[arg(value_name = "PATH", required = true, value_parser = Link::or_capture)]
    inputs: Vec<Link>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    replay: ReplayArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    if let Some(live) = args.inputs.iter().find(|link| link.is_live()) {
        return Err(Failure::usage(format!("{live} never ends; record it with recv --record")));
    }
    let (report, text) = match coded_file(&args.inputs)? {
        Some(report) => (report, text::coded_file as fn(&Value) -> String),
        None => (capture::survey(&args.inputs, &args.replay)?, text::capture as _),
    };
    let printed = if args.json { report.to_string() } else { text(&report) };
    Ok(writeln!(io::stdout(), "{printed}")?)
}

fn coded_file(inputs: &[Link]) -> Result<Option<Value>, Failure> {
    let Some(path) = inputs[0].path().filter(|path| inputs.len() == 1 && path.is_file()) else {
        return Ok(None);
    };
    let read = || -> Result<_, Failure> {
        let (mut file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
        (&mut file).take(clf::MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes != clf::MAGIC && path.extension().is_none_or(|extension| extension != "clf") {
            return Ok(None);
        }
        file.read_to_end(&mut bytes)?;
        Ok(Some(json!({"bytes": bytes.len(), "picture": picture(clf::unwrap(&bytes)?)?})))
    };
    read().with_context(|| path.display())
}

/// What a prefix of a coded picture says of itself.
fn picture(prefix: &[u8]) -> Result<Value, DecodeError> {
    let info = describe(prefix)?;
    let change = |Focus { from, regions }: &Focus| json!({"from": from, "regions": regions.iter().map(Region::to_string).collect::<Vec<_>>()});
    Ok(json!({
        "width": info.width, "height": info.height, "bands": info.bands.count(),
        "effort": info.effort.name(), "reversible": info.reversible, "max_error": info.max_error,
        "metadata_missing": info.metadata_missing, "psnr": info.psnr,
        "focus": info.focus.iter().map(change).collect::<Vec<_>>(),
        "bpp": prefix.len() as f64 * 8.0 / (info.width as f64 * info.height as f64),
    }))
}

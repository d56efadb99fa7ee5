//! `cliffless status`: what a spool holds, and the request for more.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cliffless_core::receive::holdings::{
    Choice, HeldStatus, Holding, Holdings, Lately, Survey, is_spool, parse_psnr,
};
use cliffless_core::request::Request;
use cliffless_daemon::{Failure, ResultExt};
use cliffless_disk::DiskStorage;
use cliffless_sim::{Cell, Table};
use serde_json::json;

use super::terminal;

#[derive(clap::Args)]
pub struct Args {
    /// The folder that a receiver has as --spool. It is only read, so the receiver may be running
    spool: PathBuf,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// List only what has not arrived, or too little of it to use
    #[arg(long)]
    missing: bool,
    /// Write the text for `send --request` to this file, or with - print it instead of the table
    #[arg(long, value_name = "FILE")]
    request: Option<PathBuf>,
    /// Ask only for this: NAME_OR_ID[:psnr=DB][:region=X,Y,W,H]. It may be repeated, and so may
    /// region [default: all that can be improved]
    #[arg(long, value_name = "OBJECT", requires = "request")]
    want: Vec<Choice>,
    /// Ask for no more than this quality, of each picture that --want gives no other
    #[arg(long, value_name = "DB", requires = "request", value_parser = parse_psnr)]
    psnr: Option<f64>,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut holdings =
        read(&args.spool).with_context(|| format!("spool {}", args.spool.display()))?;
    let request = args.request.as_ref().map(|_| holdings.request(&args.want, args.psnr));
    let request = request.transpose().map_err(Failure::usage)?;
    let file = args.request.as_deref().filter(|path| *path != Path::new("-"));
    if let Some((path, request)) = file.zip(request.as_ref()) {
        let written = std::fs::write(path, request.to_string());
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    if args.missing {
        holdings.objects.retain(|held| !held.shows() && held.sent_again_as.is_none());
    }
    let text = match &request {
        _ if args.json => {
            let objects: Vec<_> = holdings.objects.iter().map(|held| held.to_json()).collect();
            let request = request.as_ref().map(Request::to_string);
            format!("{}\n", json!({"objects": objects, "request": request}))
        }
        Some(request) if file.is_none() => request.to_string(),
        _ if args.missing && holdings.objects.is_empty() => "Nothing is missing.\n".to_owned(),
        _ => table(&holdings),
    };
    terminal::print(&text)?;
    request.iter().for_each(report);
    let unnamed: u64 = holdings.objects.iter().filter_map(|held| held.unnamed).sum();
    if request.is_some() && unnamed > 0 {
        terminal::report(format_args!(
            "warning: {unnamed} more cannot be asked for until the sender repeats their names"
        ));
    }
    Ok(())
}

fn read(spool: &Path) -> Result<Holdings, Failure> {
    let storage = DiskStorage::read_only(spool)?;
    if !is_spool(&storage)? {
        return Err(Failure::new("it is no spool; give the folder that `recv` has as --spool"));
    }
    let mut warnings = Vec::new();
    let mut survey = Survey::of_spool(Arc::new(storage));
    let holdings = survey.look(&Lately::default(), u64::MAX, &mut warnings)?;
    warnings.iter().for_each(|warning| terminal::report(format_args!("warning: {warning}")));
    Ok(holdings)
}

fn report(request: &Request) {
    let bytes = request.to_string().len();
    match request.wanted.len() {
        0 => terminal::report(format_args!("warning: there is nothing to ask for")),
        1 => terminal::report(format_args!("The request asks for 1 object, in {bytes} bytes.")),
        count => terminal::report(format_args!(
            "The request asks for {count} objects, in {bytes} bytes."
        )),
    }
}

fn table(holdings: &Holdings) -> String {
    if holdings.objects.is_empty() {
        return "The spool holds nothing yet.\n".to_owned();
    }
    let columns = ["Name", "Id", "Status", "PSNR (dB)", "Bytes", "Missing"];
    let mut table = Table::new("objects", summary(&holdings.objects), &columns);
    for held in &holdings.objects {
        table.push([
            Cell::text(held.name.as_deref().unwrap_or("-")),
            Cell::text(held.id),
            Cell::text(held.status.as_str()),
            held.psnr.map_or(Cell::Empty, |psnr| Cell::Number(psnr, 1)),
            Cell::Number(held.bytes as f64, 0),
            Cell::text(held.missing()),
        ]);
    }
    table.to_string()
}

/// Such as `12 partial, 1 missing; mean PSNR 27.4 dB`.
fn summary(objects: &[Arc<Holding>]) -> String {
    let mut counts = BTreeMap::<HeldStatus, u64>::new();
    objects
        .iter()
        .for_each(|held| *counts.entry(held.status).or_default() += held.unnamed.unwrap_or(1));
    let counts = counts.iter().rev().map(|(status, count)| format!("{count} {}", status.as_str()));
    let counts = counts.collect::<Vec<_>>().join(", ");
    let qualities: Vec<f64> = objects.iter().filter_map(|held| held.psnr).collect();
    if qualities.len() < 2 {
        return counts;
    }
    let mean = qualities.iter().sum::<f64>() / qualities.len() as f64;
    format!("{counts}; mean PSNR {mean:.1} dB")
}

//! `cliffless fit`: the channel that a capture went through.

use std::path::PathBuf;

use cliffless_channel::{Fit, fit};
use cliffless_core::receive::Sighted;
use cliffless_daemon::{Failure, ResultExt};
use cliffless_link::Link;
use cliffless_protocol::loss::LossSurvey;
use cliffless_sim::{Cell, Report, Table};

use super::replay::{Replay, ReplayArgs};
use super::reporting::ReportArgs;
use super::system::quoted;

/// With fewer bursts than this, the figures may well be a tenth off.
const ENOUGH_BURSTS: usize = 800;

#[derive(clap::Args)]
pub struct Args {
    /// Captures: from `recv --record` or tcpdump, or any link that ends
    #[arg(value_name = "CAPTURE", required = true, value_parser = Link::or_capture)]
    captures: Vec<Link>,
    /// Also write the losses themselves, to play again as trace:FILE
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    replay: ReplayArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    if args.captures.iter().any(Link::is_live) {
        return Err(Failure::usage("a live link never ends: record it with `recv --record` first"));
    }
    let (mut stretches, mut heard) = (Vec::new(), 0);
    for capture in &args.captures {
        let mut survey = LossSurvey::new(args.replay.header());
        let note = |sighted: Sighted<'_>| {
            if let Sighted::Intact { packet, .. } = sighted {
                heard += 1;
                survey.hear(&packet);
            }
        };
        Replay::without_files(&args.replay)?.read(0, capture, note, drop)?;
        stretches.extend(survey.stretches());
    }
    let Some(found) = fit(&stretches) else {
        return Err(Failure::new(match heard {
            0 => {
                "the capture holds no packets of ours; check --header, --packet-size, --key-file and --inner"
                    .into()
            }
            _ => format!(
                "of the {heard} packets in the capture, no two are of the same picture, file or stream; \
                 independent packets have no numbers that would show a loss"
            ),
        }));
    };
    if let Some(path) = &args.trace {
        let line = |stretch: &Vec<bool>| {
            stretch
                .iter()
                .map(|&arrived| if arrived { '0' } else { '1' })
                .chain(['\n'])
                .collect::<String>()
        };
        let text: String = stretches.iter().map(line).collect();
        let written = std::fs::write(path, format!("# 1 is a lost packet.\n{text}"));
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    args.report.publish(&report(&found))
}

fn report(found: &Fit) -> Report {
    let mut notes =
        vec![format!("For --expect, or the proxy's --channel: {}", quoted(&found.channel))];
    if found.lost == 0 {
        let most = f64::min(300.0 / found.packets as f64, 100.0);
        notes.push(format!(
            "Nothing was lost, but this many packets cannot rule out a loss of {most:.2}%."
        ));
    } else if found.bursts < ENOUGH_BURSTS {
        // Two standard errors, from both the number of bursts and their lengths.
        let error = 200.0 * (2.0 / found.bursts as f64).sqrt();
        notes.push(format!(
            "This rests on {} bursts, so the figures may be {error:.0}% off.",
            found.bursts
        ));
    }
    let columns = ["Channel", "Loss (%)", "Burst", "Packets", "Lost", "Bursts"];
    let mut table = Table::new("fit", "The likeliest channel, and what was counted", &columns);
    let figures = [
        Cell::text(&found.channel),
        Cell::Number(100.0 * found.loss, 2),
        Cell::Number(found.burst, 2),
    ];
    table.push(
        figures.into_iter().chain([found.packets, found.lost, found.bursts].map(Cell::count)),
    );
    Report { notes, tables: vec![table], plots: Vec::new() }
}

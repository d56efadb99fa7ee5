//! `cliffless plan`: what a transmission will give, and what a quality costs.

mod pass;
mod send_command;

use std::path::PathBuf;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_core::source::Goal;
use cliffless_daemon::Failure;
use cliffless_plan::{
    Budget, Method, Optimiser, Planned, Profile, estimate_bandwidth, least_packets,
};
use cliffless_protocol::Geometry;
use cliffless_protocol::group::BLOCK_SOURCES;
use cliffless_sender::flags::{RadioArgs, optimiser_help};
use cliffless_sim::{Advice, Cell, Table};
use send_command::send_command;

use super::pass::{PassArgs, PassStudy};
use super::reporting::ReportArgs;
use super::study::{StudyArgs, Subject};

#[derive(clap::Args)]
pub struct Args {
    /// A picture or cube, or with --curve any progressive payload; with --time, all that share a pass
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The channel to plan for
    #[arg(long, visible_alias = "channel", value_name = "CHANNEL", default_value = Channel::DEFAULT)]
    expect: Channel,
    #[arg(long, value_name = "NAME", default_value_t, help = optimiser_help())]
    optimiser: Optimiser,
    /// Use a profile from `cliffless train` instead of an optimiser
    #[arg(long, value_name = "FILE", conflicts_with_all = ["optimiser", "floor"])]
    profile: Option<PathBuf>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    radio: RadioArgs,
    #[command(flatten)]
    pass: PassArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let study = &args.study;
    let (scheme, method) = match (&args.profile, args.optimiser) {
        (Some(path), _) => ("static".into(), Method::Profile(Profile::read(path)?)),
        (None, Optimiser::Lagrangian) => ("ulp".into(), Method::Optimise(args.optimiser)),
        (None, other) => (other.to_string(), Method::Optimise(other)),
    };
    if let Some(pass) = PassStudy::of(&args.paths, study, &args.pass, &args.radio)? {
        return pass::run(&args, &pass, &method);
    }
    let protection = study.protection(method, Some(&args.expect))?;
    args.report.prepare()?;
    let subject = study.read(&args.paths[0], &protection)?;
    let (source, budget) = (&subject.source, subject.goal.budget());
    let advice = Advice {
        source,
        protection: &protection,
        channel: &args.expect,
        budget,
        inner: args.radio.options(),
    };
    let (air, planned) = advice.plan_on_air()?;
    let (packets, size) = (planned.geometry.packets(), protection.packet_size);

    // Searching again for every other size and budget would take many seconds.
    let settled = Advice { inner: air.inner(), ..advice };

    let mut report = advice.report(&scheme, &air, &planned);
    let forecast = planned.forecast();
    let time = study
        .seconds_for(packets, size)
        .map(|seconds| format!(", {} on the air", air_time(seconds)));
    report.notes = vec![
        format!(
            "{}: {packets} packets of {size} bytes{}, through {}, which loses {:.1}% on average{}.",
            source.name,
            time.unwrap_or_default(),
            args.expect,
            100.0 * advice.mean_loss(&air),
            if args.expect.ends_early() { " until it ends" } else { "" },
        ),
        format!(
            "Expect {:.2} dB. Half of all transmissions reach {:.2} dB, and 99% reach {:.2} dB.",
            forecast.psnr(),
            forecast.psnr_reached_by(0.5),
            forecast.psnr_reached_by(0.99),
        ),
    ];
    report.notes.extend(study.doubt_note());
    report.tables.insert(0, summary(study, &planned));
    if let Some(psnr) = study.budget.psnr {
        report.tables.insert(1, costs(&args, &subject, settled, psnr, packets)?);
    }
    let packets_of = |size| {
        let goal = study.goal(subject.original(), size, &protection);
        goal.ok().and_then(Goal::packets).unwrap_or(0)
    };
    if let Some((table, note)) =
        settled.packet_sizes(packets_of).filter(|_| budget != Budget::WholeSource)
    {
        report.tables.push(table);
        report.notes.push(note);
    }
    if let Some((table, note)) = subject.original().and_then(|raster| advice.systems(raster)) {
        report.tables.push(table);
        report.notes.push(note);
    }
    report.notes.push(format!("To send it: {}", send_command(&args, &air, subject.goal)));
    args.report.publish(&report)
}

fn air_time(seconds: f64) -> String {
    match Duration::try_from_secs_f64(seconds.round()) {
        Ok(time) if seconds >= 60.0 => humantime::format_duration(time).to_string(),
        _ => format!("{seconds:.2}s"),
    }
}

fn seconds(study: &StudyArgs, packets: usize) -> Cell {
    study
        .seconds_for(packets, study.framing.packet_size)
        .map_or(Cell::Empty, |s| Cell::Number(s, 1))
}

fn summary(study: &StudyArgs, planned: &Planned) -> Table {
    let [(whole, wholes), (part, parts)] = match &planned.stages {
        Some(stages) => {
            [("Blocks", stages.sources().div_ceil(BLOCK_SOURCES)), ("Stages", stages.0.len())]
        }
        None => [("Groups", planned.geometry.groups()), ("Levels", planned.plan.levels.len())],
    };
    let columns =
        ["Packets", whole, part, "Link bytes", "Source bytes", "Expected (dB)", "Seconds"];
    let shown = columns.len() - usize::from(seconds(study, 1) == Cell::Empty);
    let mut table = Table::new("plan", "Transmission", &columns[..shown]);
    let packets = planned.geometry.packets();
    let source_bytes = planned.prefix_at(usize::MAX).min(planned.curve.end());
    let link_bytes = packets.saturating_mul(study.framing.packet_size);
    let counts = [packets, wholes, parts, link_bytes, source_bytes];
    let rest = [Cell::decibels(planned.forecast().psnr()), seconds(study, packets)];
    table.push(counts.map(Cell::count).into_iter().chain(rest));
    table
}

/// The packets that a quality takes, under each reading of the question.
fn costs(
    args: &Args,
    subject: &Subject,
    advice: Advice,
    psnr: f64,
    sure: usize,
) -> Result<Table, Failure> {
    let (study, protection) = (&args.study, advice.protection);
    let clean = Channel::clean();
    let clean =
        Advice { channel: &clean, ..advice }.plan().ok().map(|planned| planned.geometry.packets());
    let rows = protection.geometry(sure)?.rows();
    let owen = estimate_bandwidth(&advice.source.curve, psnr).map(|bytes| bytes.div_ceil(rows));

    // On average a better picture may make up for a worse one, so this needs more of the curve.
    let most = sure.saturating_mul(2).min(Geometry::most_packets(&protection.framing));
    let longer = study.recode(&args.paths[0], subject, Goal::Packets(most), protection)?;
    let on_average = least_packets(sure, most, |packets| {
        let planned = Advice { source: &longer, budget: Budget::Packets(packets), ..advice }.plan();
        planned.is_ok_and(|planned| planned.forecast().psnr() >= psnr)
    });

    let columns = ["Goal", "Packets", "Bytes", "Seconds"];
    let shown = columns.len() - usize::from(seconds(study, 1) == Cell::Empty);
    let mut table = Table::new("cost", format!("What {psnr} dB costs"), &columns[..shown]);
    let goals = [
        ("99% of transmissions reach it (send --psnr)", Some(sure)),
        ("the expected PSNR reaches it (send --packets)", on_average),
        ("on a clean link", clean),
        ("Owen's estimate: the source and 27%", owen),
    ];
    for (goal, packets) in goals {
        let figures = packets.map(|packets| {
            let bytes = packets.saturating_mul(protection.packet_size);
            [Cell::count(packets), Cell::count(bytes), seconds(study, packets)]
        });
        table.push([Cell::text(goal)].into_iter().chain(figures.into_iter().flatten()));
    }
    Ok(table)
}

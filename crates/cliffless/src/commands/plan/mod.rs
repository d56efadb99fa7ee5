//! `cliffless plan`: what a transmission will give, and what a quality costs.

use std::path::PathBuf;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_daemon::Failure;
use cliffless_plan::{Optimiser, Profile, estimate_bandwidth, least_packets};
use cliffless_protocol::{Budget, Geometry, Method, Planned};
use cliffless_sim::{Advice, Air, Cell, Table};
use cliffless_spiht::Stop;

use super::radio::RadioArgs;
use super::reporting::ReportArgs;
use super::study::{DEFAULT_CHANNEL, Input, StudyArgs};

#[derive(clap::Args)]
pub struct Args {
    /// A picture or cube, or with --curve any progressive payload
    path: PathBuf,
    /// The channel to plan for
    #[arg(long, visible_alias = "channel", value_name = "CHANNEL", default_value = DEFAULT_CHANNEL)]
    expect: Channel,
    /// lagrangian, exact, mohr, linear, equal or none
    #[arg(long, value_name = "NAME", default_value_t)]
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
}

pub fn run(args: Args) -> Result<(), Failure> {
    let study = &args.study;
    let (scheme, method) = match (&args.profile, args.optimiser) {
        (Some(path), _) => ("static".into(), Method::Profile(Profile::read(path)?)),
        (None, Optimiser::Lagrangian) => ("ulp".into(), Method::Optimise(args.optimiser)),
        (None, other) => (other.to_string(), Method::Optimise(other)),
    };
    let protection = study.protection(method)?;
    args.report.prepare()?;
    let input = study.read(&args.path)?;
    let (source, budget) = study.source(&input, &protection)?;
    let advice = Advice {
        source: &source,
        protection: &protection,
        channel: &args.expect,
        budget,
        inner: args.radio.inner(),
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
            "{}: {packets} packets of {size} bytes{}, through {}, which loses {:.1}% on average.",
            source.name,
            time.unwrap_or_default(),
            args.expect,
            100.0 * advice.mean_loss(&air),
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
        report.tables.insert(1, costs(study, &input, settled, psnr, packets)?);
    }
    let packets_of = |size| study.packets_of(&input, size).unwrap_or(0);
    if let Some((table, note)) =
        settled.packet_sizes(packets_of).filter(|_| budget != Budget::WholeSource)
    {
        report.tables.push(table);
        report.notes.push(note);
    }
    if let Some((table, note)) = advice.systems() {
        report.tables.push(table);
        report.notes.push(note);
    }
    report.notes.push(format!("To send it: {}", send_command(&args, &air, packets)));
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
    let columns =
        ["Packets", "Groups", "Levels", "Link bytes", "Source bytes", "Expected (dB)", "Seconds"];
    let shown = columns.len() - usize::from(seconds(study, 1) == Cell::Empty);
    let mut table = Table::new("plan", "Transmission", &columns[..shown]);
    let (packets, groups) = (planned.geometry.packets(), planned.geometry.groups());
    let source_bytes = planned.prefix_at(usize::MAX).min(planned.curve.end());
    let link_bytes = packets.saturating_mul(study.framing.packet_size);
    let counts = [packets, groups, planned.plan.levels.len(), link_bytes, source_bytes];
    let rest = [Cell::decibels(planned.forecast().psnr()), seconds(study, packets)];
    table.push(counts.map(Cell::count).into_iter().chain(rest));
    table
}

/// The packets that a quality takes, under each reading of the question.
fn costs(
    study: &StudyArgs,
    input: &Input,
    advice: Advice,
    psnr: f64,
    sure: usize,
) -> Result<Table, Failure> {
    let protection = advice.protection;
    let clean = Channel::clean();
    let clean =
        Advice { channel: &clean, ..advice }.plan().ok().map(|planned| planned.geometry.packets());
    let rows = protection.geometry(sure)?.rows();
    let owen = estimate_bandwidth(&advice.source.curve, psnr).map(|bytes| bytes.div_ceil(rows));

    // On average a better picture may make up for a worse one, so this needs more of the curve.
    let most = sure.saturating_mul(2).min(Geometry::most_packets(&protection.framing));
    let longer = study.code(input, Stop::Bytes(protection.geometry(most)?.capacity()))?;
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

/// The call of `send` that makes this very plan.
fn send_command(args: &Args, air: &Air, packets: usize) -> String {
    let study = &args.study;
    let mut words = vec![quoted(args.path.display()), "--to LINK".into()];
    words.push(match study.budget.psnr {
        Some(psnr) => format!("--psnr {psnr}"),
        None if study.budget.lossless => "--lossless".into(),
        None => format!("--packets {packets}"),
    });
    let mut flag = |name: &str, value: Option<String>, usual: &str| {
        let value = value.filter(|value| value != usual);
        words.extend(value.map(|value| format!("--{name} {}", quoted(value))));
    };
    let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
    let is_baseline = matches!(args.optimiser, Optimiser::Equal | Optimiser::None);
    flag("packet-size", Some(study.framing.packet_size.to_string()), "1200");
    flag("header", Some(study.framing.header.to_string()), "full");
    flag("inner", air.layout().map(|layout| layout.code().to_string()), "");
    flag("decisions", args.radio.inner().map(|inner| inner.decisions.to_string()), "soft");
    flag("key-file", path(&study.framing.key_file), "");
    flag("expect", Some(args.expect.to_string()), DEFAULT_CHANNEL);
    flag("doubt", Some(study.doubt.0.to_string()), "0.01");
    flag(
        if is_baseline { "scheme" } else { "optimiser" },
        Some(args.optimiser.to_string()),
        "lagrangian",
    );
    flag("profile", path(&args.profile), "");
    flag("objective", Some(study.objective.to_string()), "mse");
    flag("floor", study.floor.map(|floor| format!("{}:{}", floor.share, floor.psnr)), "");
    flag("curve", path(&study.curve), "");
    flag("peak", Some(study.peak.to_string()), "255");
    // With a rate, `send` would choose the effort itself.
    flag("effort", study.pacing.rate.map(|_| study.effort.to_string()), "");
    flag("effort", study.pacing.rate.is_none().then(|| study.effort.to_string()), "normal");
    flag("rate", study.pacing.rate.map(|rate| rate.bits_per_second().to_string()), "inf");
    let frame_time =
        study.pacing.frame_time.map(|time| humantime::format_duration(time).to_string());
    flag("frame-time", frame_time, "");
    flag("duty-cycle", study.pacing.duty_cycle.map(|share| share.to_string()), "");
    let switches = [
        ("--band-by-band", study.band_by_band),
        ("--strip-metadata", study.strip_metadata),
        ("--bands-first", study.bands_first),
    ];
    words.extend(switches.into_iter().filter(|switch| switch.1).map(|switch| switch.0.into()));
    format!("cliffless send {}", words.join(" "))
}

/// As a shell would read it back.
pub fn quoted(word: impl ToString) -> String {
    let word = word.to_string();
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "%+,-./:=_".contains(c));
    if is_plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

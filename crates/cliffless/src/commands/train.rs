//! `cliffless train`: one profile for many pictures (Owen's static ULP).

use std::path::PathBuf;

use cliffless_channel::Channel;
use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::recognise;
use cliffless_plan::{Curve, Method, Optimiser, Planned, Problem, Profile, Protection};
use cliffless_sender::flags::optimiser_help;
use cliffless_sim::{Advice, Cell, Report, Table, layout};

use super::reporting::ReportArgs;
use super::study::StudyArgs;
use super::system::quoted;

#[derive(clap::Args)]
pub struct Args {
    /// Sample pictures or cubes, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The profile to write: a C header for a microcontroller if it ends in .h, or else TOML
    #[arg(long, value_name = "FILE")]
    save: PathBuf,
    /// The channel to plan for
    #[arg(long, visible_alias = "channel", value_name = "CHANNEL", default_value = Channel::DEFAULT)]
    expect: Channel,
    #[arg(long, value_name = "NAME", default_value_t, help = optimiser_help())]
    optimiser: Optimiser,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    study: StudyArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let study = &args.study;
    let protection =
        study.protection(Method::Optimise(Optimiser::default()), Some(&args.expect))?;
    let paths = samples(&args.paths)?;
    if args.save.exists() && args.save.extension().is_none_or(|extension| extension != "toml") {
        Profile::read(&args.save).context("--save replaces only a profile")?;
    }
    args.report.prepare()?;
    let mut sources = Vec::new();
    for path in &paths {
        let subject = study.read(path, &protection)?;
        let (source, budget) = (subject.source, subject.goal.budget());
        let advice = Advice {
            source: &source,
            protection: &protection,
            channel: &args.expect,
            budget,
            inner: None,
        };
        let planned = advice.plan().with_context(|| path.display())?;
        sources.push((source, budget, planned));
    }
    let trained = train(&args, sources.iter().map(|source| &source.2).collect())?;
    let profile = Profile::new(&trained.plan, trained.geometry.group_size());
    let origin = format!(
        "Static ULP for `cliffless send --profile`, for {} with a doubt of {}.\nSamples: {}.",
        args.expect,
        study.planning.doubt.0,
        paths.len()
    );
    let text = if args.save.extension().is_some_and(|extension| extension == "h") {
        profile.to_c_header(&args.save.file_stem().unwrap_or_default().to_string_lossy(), &origin)
    } else {
        profile.to_toml(&origin)
    };
    let saved = std::fs::write(&args.save, text);
    saved.with_context(|| format!("cannot write {}", args.save.display()))?;

    let protection = &Protection { method: Method::Profile(profile), ..protection };
    let columns = ["Sample", "Packets", "Own plan (dB)", "Packets with profile", "Profile (dB)"];
    let mut table = Table::new("samples", "Expected PSNR of each sample", &columns);
    for (source, budget, own) in &sources {
        let fixed =
            Advice { source, protection, channel: &args.expect, budget: *budget, inner: None }
                .plan()
                .ok();
        let figures =
            |p: &Planned| [Cell::count(p.geometry.packets()), Cell::decibels(p.forecast().psnr())];
        let figures = [own].into_iter().chain(&fixed).flat_map(figures);
        table.push([Cell::text(&source.name)].into_iter().chain(figures));
    }
    let note =
        format!("Saved. Use it with `cliffless send --profile {}`.", quoted(args.save.display()));
    let tables = vec![layout(&trained, usize::MAX), table];
    args.report.publish(&Report { notes: vec![note], tables, plots: Vec::new() })
}

/// The plan for the samples' mean curve, with each stretched to the budget of the median one.
fn train(args: &Args, mut samples: Vec<&Planned>) -> Result<Planned, Failure> {
    samples.sort_by_key(|planned| planned.geometry.capacity());
    let Planned { geometry, arrivals, .. } = samples[samples.len() / 2].clone();
    let stretch = |planned: &&Planned| {
        planned.curve.stretched(geometry.capacity() as f64 / planned.geometry.capacity() as f64)
    };
    let curve = Curve::mean(&samples.iter().map(stretch).collect::<Vec<_>>());
    let doubted = arrivals.with_doubt(args.study.planning.doubt.0).with_end();
    let plan = args.optimiser.plan(&Problem {
        objective: args.study.planning.objective,
        floor: args.study.planning.floor,
        ..Problem::new(&curve, &doubted, geometry.rows(), geometry.groups())
    })?;
    Ok(Planned { geometry, plan, stages: None, curve, arrivals })
}

/// The files that were named, and the pictures and cubes in the folders.
fn samples(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut samples = Vec::new();
    for path in paths {
        if !path.is_dir() {
            samples.push(path.clone());
            continue;
        }
        let entries = path.read_dir().with_context(|| format!("cannot read {}", path.display()))?;
        let mut found: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        found.retain(|path| path.is_file() && recognise(path).is_ok_and(|format| format.is_some()));
        if found.is_empty() {
            return Err(Failure::new(format!("{} holds no pictures or cubes", path.display())));
        }
        found.sort();
        samples.append(&mut found);
    }
    Ok(samples)
}

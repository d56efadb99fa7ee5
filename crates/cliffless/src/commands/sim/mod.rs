//! `cliffless sim`: seeded trials on real packets.

mod pass;

use std::path::{Path, PathBuf};

use cliffless_channel::Channel;
use cliffless_daemon::Failure;
use cliffless_media::{BandChoice, Format, Raster, preview, write};
use cliffless_plan::{Method, Optimiser, Profile};
use cliffless_sender::flags::RadioArgs;
use cliffless_sim::{Axis, Sweep, SweepOutcome, in_parallel, scheme_named, scheme_names};

use super::pass::{PassArgs, PassStudy};
use super::reporting::{ReportArgs, TrialArgs};
use super::study::StudyArgs;

const LONGEST_PREVIEW: usize = 2048;

#[derive(clap::Args)]
pub struct Args {
    /// A picture or cube, or with --curve any progressive payload; with --time, all that share a pass
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// A channel to try, or a range such as binomial:loss=0..50%. Give it again for more
    #[arg(long, value_name = "CHANNEL")]
    channel: Vec<String>,
    /// How many channels a range stands for
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = clap::value_parser!(u16).range(2..=1000))]
    steps: u16,
    /// The channel to plan for [default: each plan is for the channel that it meets]
    #[arg(long, value_name = "CHANNEL")]
    expect: Option<Channel>,
    #[arg(help = format!("What to compare: {}", scheme_names()))]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "ulp,equal,none", value_parser = scheme_named)]
    scheme: Vec<(String, Optimiser)>,
    /// Also try a profile from `cliffless train`
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Decode every distinct prefix, instead of some dozens and interpolating along the curve
    #[arg(long)]
    decode_all: bool,
    /// Print the table as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    trials: TrialArgs,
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
    let mut axis = Axis::new(&args.channel, args.steps.into())
        .map_err(|error| Failure::usage(format!("--channel: {error}")))?;
    if let Some(pass) = PassStudy::of(&args.paths, study, &args.pass, &args.radio)? {
        return pass::run(&args, &pass, axis.channels);
    }
    if axis.channels.is_empty() {
        axis.channels.push(args.expect.clone().unwrap_or_default());
    }
    let expect = args
        .expect
        .as_ref()
        .or(axis.channels.first().filter(|_| axis.channels.iter().all(Channel::ends_early)));
    let mut schemes = Vec::new();
    for (name, optimiser) in &args.scheme {
        schemes.push((name.clone(), study.protection(Method::Optimise(*optimiser), expect)?));
    }
    if let Some(path) = &args.profile {
        schemes.push((
            "static".into(),
            study.protection(Method::Profile(Profile::read(path)?), expect)?,
        ));
    }
    args.report.prepare()?;
    let subject = study.read(&args.paths[0], &schemes[0].1)?;
    let (source, original, budget) = (&subject.source, subject.original(), subject.goal.budget());

    let usual = Sweep::new(source, original, budget, schemes, args.radio.options(), axis);
    let mut sweep = Sweep {
        expect: args.expect.clone(),
        decodings: if args.decode_all { usize::MAX } else { usual.decodings },
        seed: args.trials.seed,
        threads: args.trials.threads(),
        ..usual
    };
    if let Some(trials) = args.trials.trials() {
        sweep.fix_trials(trials);
    }
    let outcomes = sweep.run().map_err(|error| Failure::new(error.to_string()))?;
    let mut report = sweep.report(&outcomes);
    report.notes.extend(study.doubt_note());
    if let Some(out) = args.report.out.as_ref().filter(|_| original.is_some()) {
        let save = |index| save_samples(&sweep, &outcomes[index], out);
        in_parallel(outcomes.len(), sweep.threads, save).into_iter().collect::<Result<(), _>>()?;
        let names =
            "CHANNEL-SCHEME-median and CHANNEL-SCHEME-95, with the channels numbered from 1";
        report.notes.push(format!(
            "The sample pictures are {names}. Where nothing arrived, there is none."
        ));
    }
    let text = args.csv.then(|| report.tables[0].to_csv());
    args.report.publish_as(&report, text)
}

/// The median trial's picture, and the one that 95% of trials reach.
fn save_samples(sweep: &Sweep, outcome: &SweepOutcome, out: &Path) -> Result<(), Failure> {
    let scheme = &sweep.schemes[outcome.scheme].0;
    for ((label, _), picture) in
        SweepOutcome::SAMPLED.into_iter().zip(sweep.sample_pictures(outcome))
    {
        save_sample(picture, &out.join(format!("{}-{scheme}-{label}", outcome.channel + 1)))?;
    }
    Ok(())
}

fn save_sample(picture: Option<Raster>, stem: &Path) -> Result<(), Failure> {
    let Some(mut raster) = picture else {
        // An earlier run's picture must not pass for this one's.
        _ = std::fs::remove_file(stem.with_extension("png"));
        return Ok(());
    };
    if raster.is_cube() || !Format::Png.holds(&raster) {
        raster = preview(&raster, BandChoice::Auto, LONGEST_PREVIEW);
    }
    Ok(write(&raster, stem.with_extension("png"))?)
}

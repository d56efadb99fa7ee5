//! `cliffless reproduce`: the papers' experiments.

use std::path::PathBuf;

use cliffless_daemon::Failure;
use cliffless_sim::experiments::{ALL, Setup};
use cliffless_sim::{Cell, Report, Table};

use super::reporting::{ReportArgs, TrialArgs};

#[derive(clap::Args)]
pub struct Args {
    /// The experiment to run. Leave it out to list them
    name: Option<String>,
    /// A folder or file with the test pictures or cubes
    #[arg(long, value_name = "PATH", default_value = ".")]
    data: Vec<PathBuf>,
    #[command(flatten)]
    trials: TrialArgs,
    #[command(flatten)]
    report: ReportArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let Some(name) = &args.name else {
        let mut table = Table::new("experiments", "Experiments", &["Name", "Summary"]);
        ALL.iter().for_each(|each| table.push([each.name, each.summary].map(Cell::text)));
        let notes = vec!["Run one with `cliffless reproduce NAME --data FOLDER`.".into()];
        return args.report.publish(&Report { notes, tables: vec![table], plots: Vec::new() });
    };
    let Some(experiment) = ALL.iter().find(|each| each.name.eq_ignore_ascii_case(name)) else {
        let names: Vec<_> = ALL.iter().map(|each| each.name).collect();
        let names = names.join(", ");
        return Err(Failure::usage(format!("unknown experiment `{name}`; there are {names}")));
    };
    if let Some(missing) = args.data.iter().find(|path| !path.exists()) {
        return Err(Failure::new(format!("--data {} does not exist", missing.display())));
    }
    args.report.prepare()?;
    let TrialArgs { seed, .. } = args.trials;
    let (trials, threads) = (args.trials.trials(), args.trials.threads());
    let report = (experiment.run)(&Setup { data: args.data, trials, seed, threads });
    args.report.publish(&report.map_err(|error| Failure::new(error.to_string()))?)
}

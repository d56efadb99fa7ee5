//! `cliffless sim` for a whole pass: each scheme through each channel, under any schedule.

use cliffless_channel::Channel;
use cliffless_daemon::Failure;
use cliffless_plan::{Method, Profile};
use cliffless_sim::{Cell, INDEPENDENT, PassTrials, Report, Table};

use super::Args;
use crate::commands::pass::PassStudy;

pub fn run(args: &Args, study: &PassStudy, mut channels: Vec<Channel>) -> Result<(), Failure> {
    let schedule = &args.pass.schedule;
    if channels.is_empty() {
        channels.push(args.expect.clone().unwrap_or_default());
    }
    let links = channels.iter().map(|channel| schedule.channels(channel, study.time));
    let links: Vec<_> = links.collect::<Result<_, _>>()?;
    // Under a schedule there is no one channel to plan for, so the plan is `send`'s own.
    let expect = args.expect.clone().or(schedule.is_given().then(Channel::default));
    let schemes = schemes(args)?;
    args.report.prepare()?;

    let columns = [&["Channel", "Scheme", "Trials"][..], &PassTrials::SUMMARY_COLUMNS].concat();
    let mut table = Table::new("pass", "The pass, with 95% intervals", &columns);
    let mut notes = Vec::new();
    for (scheme, method) in &schemes {
        let mut flight = None;
        for (channel, link) in channels.iter().zip(&links) {
            let planned = match flight.take().filter(|_| expect.is_some()) {
                Some(planned) => planned,
                None => study.flight(expect.as_ref().unwrap_or(channel), method)?,
            };
            let count = args.trials.trials().unwrap_or_else(|| study.usual_trials(&planned));
            let trials =
                PassTrials::run(&planned, link, count, args.trials.seed, args.trials.threads());
            let labels = [Cell::text(channel), Cell::text(scheme), Cell::count(count)];
            table.push(labels.into_iter().chain(trials.summary()));
            notes.extend(planned.warnings.iter().cloned());
            flight = Some(planned);
        }
    }
    notes.sort();
    notes.dedup();
    notes.extend(expect.map(|expect| format!("Every plan is for {expect}.")));
    notes.extend(args.study.doubt_note());
    let text = args.csv.then(|| table.to_csv());
    args.report.publish_as(&Report { notes, tables: vec![table], plots: Vec::new() }, text)
}

fn schemes(args: &Args) -> Result<Vec<(String, Method)>, Failure> {
    if args.scheme.iter().any(|(name, _)| name == INDEPENDENT) {
        return Err(Failure::usage("a pass does not go with --scheme independent"));
    }
    let optimised = args.scheme.iter().map(|(name, it)| (name.clone(), Method::Optimise(*it)));
    let profile = args.profile.as_deref().map(Profile::read).transpose()?;
    Ok(optimised.chain(profile.map(|it| ("static".into(), Method::Profile(it)))).collect())
}

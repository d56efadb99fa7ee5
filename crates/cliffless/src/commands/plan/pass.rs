//! `cliffless plan` for a whole pass: how its time is shared, and what each picture will be like.

use std::num::NonZeroUsize;

use cliffless_daemon::Failure;
use cliffless_plan::Method;
use cliffless_sim::{PassTrials, Report, Table};

use super::{Args, air_time};
use crate::commands::pass::PassStudy;

pub fn run(args: &Args, study: &PassStudy, method: &Method) -> Result<(), Failure> {
    let link = args.pass.schedule.channels(&args.expect, study.time)?;
    args.report.prepare()?;
    let flight = study.flight(&args.expect, method)?;
    let count = study.usual_trials(&flight);
    let threads = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let trials = PassTrials::run(&flight, &link, count, 0, threads);

    let through = if args.pass.schedule.is_given() { "the schedule" } else { "that channel" };
    let mut notes = vec![format!(
        "A pass of {} packets of {} bytes, {} on the air, planned for {}. The figures are of \
         {count} seeded trials through {through}.",
        flight.packets(),
        args.study.framing.packet_size,
        air_time(flight.seconds()),
        args.expect,
    )];
    notes.extend(flight.warnings.iter().cloned());
    let mut summary = Table::new("pass", "The pass", &PassTrials::SUMMARY_COLUMNS);
    summary.push(trials.summary());
    args.report.publish(&Report {
        notes,
        tables: vec![summary, trials.objects()],
        plots: Vec::new(),
    })
}

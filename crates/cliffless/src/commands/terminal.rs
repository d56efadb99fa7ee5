//! What a command that is not a daemon shows: its output, warnings, and a progress bar.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use cliffless_codec::Progress;
use cliffless_daemon::{Failure, ResultExt};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

const STEPS: u64 = 1000;
/// Work that ends sooner shows no bar.
const SHORT_WORK: Duration = Duration::from_millis(300);

/// Prints the libraries' warnings on standard error from now on.
pub fn show_warnings() {
    let logs = tracing_subscriber::fmt().with_max_level(Level::WARN).with_writer(io::stderr);
    let _ = tracing::subscriber::set_global_default(logs.event_format(Warning).finish());
}

struct Warning;

impl<S, N> FormatEvent<S, N> for Warning
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        write!(out, "warning: ")?;
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

/// A bar on standard error, if that is a terminal. It is wiped when the last clone is dropped.
pub fn progress_bar(activity: &'static str) -> Progress {
    if !io::stderr().is_terminal() {
        return Progress::default();
    }
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
    let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::stderr())
        .with_style(style.expect("the template is valid"))
        .with_message(activity)
        .with_finish(ProgressFinish::AndClear);
    Progress::new(move |share| {
        if bar.elapsed() > SHORT_WORK {
            bar.set_position((share * STEPS as f64) as u64);
        }
    })
}

/// Writes to standard output. A reader that has had enough, as `head` has, is no failure.
pub fn print(text: &str) -> Result<(), Failure> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// One line on standard error, which leaves standard output free to be the file.
pub fn report(line: fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

//! Every daemon and tool in one program.

mod commands;

use std::process::ExitCode;

fn main() -> ExitCode {
    cliffless_daemon::exit_code(cliffless_daemon::parse::<commands::Command>().run())
}

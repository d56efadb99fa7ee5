//! `--no-watch` and `--watch=false`, which turn off a switch that a config file turns on.
//!
//! They are taken out before the parser sees them, so every switch has them and the help lists none.

use std::ffi::{OsStr, OsString};

use clap::{ArgAction, Command};

/// The name of the switch that a word would set, and whether on, unless it has the plain form.
fn explicit_setting(word: &OsStr) -> Option<(&str, bool)> {
    let flag = word.to_str()?.strip_prefix("--")?;
    match flag.split_once('=') {
        Some((name, value)) => Some((name, value.parse().ok()?)),
        None => Some((flag.strip_prefix("no-")?, false)),
    }
}

/// Whether [`take_negations`] may have anything to do.
pub(crate) fn may_be_negated(arguments: &[OsString]) -> bool {
    arguments.iter().any(|word| explicit_setting(word).is_some())
}

/// Leaves only plain switches in `arguments`, and gives the names of those that are turned off. The
/// last word on a switch wins.
pub(crate) fn take_negations(program: &Command, arguments: &mut Vec<OsString>) -> Vec<String> {
    let mut command = program;
    for word in arguments.iter().skip(1) {
        let Some(inner) = command.find_subcommand(word) else { break };
        command = inner;
    }
    let is_switch = |name: &str| {
        let mut flags = command.get_arguments().filter(|arg| arg.get_long() == Some(name));
        flags.any(|arg| matches!(arg.get_action(), ArgAction::SetTrue))
    };
    let end_of_flags = arguments.iter().position(|word| word == "--").unwrap_or(arguments.len());
    let (mut kept, mut turned_off) = (Vec::<OsString>::new(), Vec::new());
    for word in &arguments[..end_of_flags] {
        let Some((name, is_on)) = explicit_setting(word).filter(|&(name, _)| is_switch(name))
        else {
            kept.push(word.clone());
            continue;
        };
        let plain = OsString::from(format!("--{name}"));
        kept.retain(|earlier| *earlier != plain);
        if is_on {
            kept.push(plain);
        } else {
            turned_off.push(name.to_owned());
        }
    }
    arguments.splice(..end_of_flags, kept);
    turned_off
}

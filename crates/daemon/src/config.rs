//! Merges `--config FILE.toml` under the command line.
//!
//! Keys become arguments, so every flag is a key and is checked by the same parser. One file can
//! serve several daemons: a `[send]`, `[proxy]` or `[recv]` table applies to that daemon alone.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command, Parser};
use toml::{Table, Value};

use crate::{Failure, ResultExt, switches, system};

const SECTIONS: [&str; 3] = ["send", "proxy", "recv"];
/// Its flags can be combined, but any on the command line replaces all of them in the file.
const BUDGET_GROUP: &str = "budget";
/// Its flags are an alternative to `--stream`, unless there is a `--delay`.
const ITEMS_GROUP: &str = "items";
const LARGEST_FILE: u64 = 1 << 20;

/// Parses the process's arguments and config file, or exits with one line that names the mistake.
pub fn parse<T: Parser>() -> T {
    parse_from(system::arguments())
        .unwrap_or_else(|failure| std::process::exit(crate::failure::report(&failure).into()))
}

/// As [`parse`], for given arguments. Only `--help` and `--version` exit.
pub fn parse_from<T: Parser>(
    arguments: impl IntoIterator<Item = impl Into<OsString>>,
) -> Result<T, Failure> {
    let mut arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    // Building every command takes a millisecond, which a quick `encode` would notice.
    let has_config = arguments.iter().any(|word| word.as_encoded_bytes().starts_with(b"--config"));
    if !has_config && !switches::may_be_negated(&arguments) {
        return T::try_parse_from(arguments).map_err(|error| one_line(&error));
    }
    let mut lenient = T::command().ignore_errors(true);
    lenient.build();
    let turned_off = switches::take_negations(&lenient, &mut arguments);
    let mut merged = None;
    if let Ok(matches) = lenient.clone().try_get_matches_from(&arguments) {
        let (command, given) = innermost(&lenient, &matches);
        if let Ok(Some(path)) = given.try_get_one::<PathBuf>("config") {
            let keys = merge(path, command, given, &turned_off, &mut arguments)
                .with_context(|| format!("config file {}", path.display()))?;
            merged = Some((path.clone(), keys));
        }
    }
    T::try_parse_from(arguments).map_err(|error| {
        let failure = one_line(&error);
        let culprit = error.get(ContextKind::InvalidArg).map(ToString::to_string);
        match merged {
            Some((path, keys)) if culprit.is_some_and(|culprit| keys.contains(&culprit)) => {
                failure.context(format!("config file {}", path.display()))
            }
            _ => failure,
        }
    })
}

fn innermost<'a>(command: &'a Command, matches: &'a ArgMatches) -> (&'a Command, &'a ArgMatches) {
    let inner = matches.subcommand();
    match inner.and_then(|(name, matches)| Some((command.find_subcommand(name)?, matches))) {
        Some((command, matches)) => innermost(command, matches),
        None => (command, matches),
    }
}

fn one_line(error: &clap::Error) -> Failure {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim);
    let cause =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<_> = cause.filter(|line| !line.is_empty()).collect();
    Failure::usage(words.join(" ").replace(" tip: ", "; "))
}

/// Adds the file's settings to `arguments`, and returns the flags it added, as clap names them.
fn merge(
    path: &Path,
    command: &Command,
    given: &ArgMatches,
    turned_off: &[String],
    arguments: &mut Vec<OsString>,
) -> Result<Vec<String>, Failure> {
    let on_command_line: Vec<&Arg> = command
        .get_arguments()
        .filter(|arg| given.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine))
        .collect();
    let mut keys = Vec::new();
    for (key, value) in settings(read(path)?, command.get_name())? {
        let arg = find(command, &key)?;
        if !turned_off.contains(&key)
            && !on_command_line.iter().any(|flag| excludes(command, flag, arg))
        {
            keys.push((arg, key, value));
        }
    }
    let mut all = on_command_line.iter().copied().chain(keys.iter().map(|&(arg, _, _)| arg));
    if !all.any(|arg| arg.get_id() == "delay") {
        keys.retain(|(arg, _, _)| {
            !on_command_line.iter().any(|flag| is_stream_and_item(command, flag, arg))
        });
    }

    let (mut flags, mut positional, mut added) = (Vec::new(), Vec::new(), Vec::new());
    for (arg, key, value) in keys {
        added.push(arg.to_string());
        let values = if let Value::Array(values) = value { values } else { vec![value] };
        for value in values {
            let words = if arg.is_positional() { &mut positional } else { &mut flags };
            words.extend(argument(arg, &key, value)?.map(OsString::from));
        }
    }
    if !arguments.iter().any(|word| word == "--") && !positional.is_empty() {
        arguments.push("--".into());
    }
    let end_of_flags = arguments.iter().position(|word| word == "--").unwrap_or(arguments.len());
    arguments.splice(end_of_flags..end_of_flags, flags);
    arguments.extend(positional);
    Ok(added)
}

fn read(path: &Path) -> Result<Table, Failure> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err(Failure::usage("over 1 MiB, so it is not a config file"));
    }
    let text = String::from_utf8(bytes).map_err(|_| Failure::usage("not UTF-8 text"))?;
    let text = text.trim_start_matches('\u{feff}');
    text.parse().map_err(|error: toml::de::Error| {
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or("");
        let number = before.matches('\n').count();
        let line = text.lines().nth(number).unwrap_or("").trim();
        Failure::usage(format!("line {} ({line:.60}): {}", number + 1, error.message()))
    })
}

/// The top-level keys, overridden by those of this daemon's table.
fn settings(file: Table, daemon: &str) -> Result<Table, Failure> {
    let (mut shared, mut own) = (Table::new(), Table::new());
    for (key, value) in file {
        match value {
            Value::Table(_) if !SECTIONS.contains(&key.as_str()) => {
                let problem = format!("unknown table [{key}]; use [send], [proxy] or [recv]");
                return Err(Failure::usage(problem));
            }
            Value::Table(table) if daemon.ends_with(&key) => own = table,
            Value::Table(_) => {}
            value => shared.extend([(key, value)]),
        }
    }
    Ok(shared.into_iter().chain(own).map(|(key, value)| (key.replace('_', "-"), value)).collect())
}

fn find<'a>(command: &'a Command, key: &str) -> Result<&'a Arg, Failure> {
    let named = |arg: &&Arg| match arg.get_long() {
        Some(long) => long == key && !matches!(long, "config" | "help" | "version"),
        None => arg.get_id().as_str().trim_end_matches('s') == key.trim_end_matches('s'),
    };
    command.get_arguments().find(named).ok_or_else(|| {
        let daemon = command.get_name();
        Failure::usage(format!(
            "unknown key '{key}': {daemon} has no such flag; another daemon's keys go in its own \
             table, [send], [proxy] or [recv]"
        ))
    })
}

/// Whether a flag on the command line overrides this key: it is the same, or an alternative to it.
fn excludes(command: &Command, flag: &Arg, key: &Arg) -> bool {
    let conflicts = |a, b| command.get_arg_conflicts_with(a).contains(&b);
    let alternatives = command.get_groups().any(|group| {
        let holds = |arg: &Arg| group.get_args().any(|id| id == arg.get_id());
        let is_one_setting = !group.clone().is_multiple() || group.get_id() == BUDGET_GROUP;
        is_one_setting && holds(flag) && holds(key)
    });
    flag == key || alternatives || conflicts(flag, key) || conflicts(key, flag)
}

/// Whether one of the two is `--stream`, and the other is for items.
fn is_stream_and_item(command: &Command, a: &Arg, b: &Arg) -> bool {
    let items = command.get_groups().filter(|group| group.get_id() == ITEMS_GROUP);
    items.flat_map(ArgGroup::get_args).any(|item| {
        let is_pair =
            |stream: &Arg, other: &Arg| stream.get_id() == "stream" && other.get_id() == item;
        is_pair(a, b) || is_pair(b, a)
    })
}

fn argument(arg: &Arg, key: &str, value: Value) -> Result<Option<String>, Failure> {
    let is_switch = matches!(arg.get_action(), ArgAction::SetTrue | ArgAction::SetFalse);
    let takes_on = arg.get_possible_values().iter().any(|value| value.get_name() == "on");
    let text = match value {
        Value::Boolean(on) if is_switch => return Ok(on.then(|| format!("--{key}"))),
        _ if is_switch => return Err(Failure::usage(format!("'{key}' must be true or false"))),
        Value::Boolean(on) if takes_on => if on { "on" } else { "off" }.to_owned(),
        Value::String(text) => text,
        Value::Boolean(_) | Value::Integer(_) | Value::Float(_) => value.to_string(),
        _ => return Err(Failure::usage(format!("'{key}' cannot be a {}", value.type_str()))),
    };
    Ok(Some(if arg.is_positional() { text } else { format!("--{key}={text}") }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CommonArgs;

    #[derive(Debug, Parser)]
    enum Cli {
        Send(Send),
    }

    #[derive(Debug, clap::Args)]
    struct Send {
        paths: Vec<PathBuf>,
        #[arg(long, required = true)]
        to: Vec<String>,
        #[arg(long, group = "budget")]
        packets: Option<u32>,
        #[arg(long, group = "budget")]
        bpp: Option<f64>,
        #[arg(long, default_value_t = 1200)]
        packet_size: u16,
        #[arg(long)]
        watch: bool,
        #[arg(long, conflicts_with = "watch")]
        every: Option<u32>,
        #[command(flatten)]
        common: CommonArgs,
    }

    fn send(config: &str, flags: &[&str]) -> Result<Send, Failure> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, config).unwrap();
        let start = ["cliffless", "send", "--config", file.path().to_str().unwrap()];
        parse_from(start.iter().chain(flags)).map(|Cli::Send(send)| send)
    }

    #[test]
    fn keys_stand_for_flags() {
        let text =
            "\u{feff}paths = ['-a.png']\r\nto = ['x', 'y']\r\npacket_size = 64\r\njson = true";
        let args = send(text, &[]).unwrap();
        assert_eq!(args.paths, [Path::new("-a.png")]);
        assert_eq!(args.to, ["x", "y"]);
        assert_eq!((args.packet_size, args.common.json), (64, true));
    }

    #[test]
    fn a_flag_wins_over_its_key_and_over_its_alternatives() {
        let args = send("to = ['x', 'y']\npackets = 9\npath = 'a'", &["--to=z", "--bpp=1", "b"]);
        let args = args.unwrap();
        assert_eq!((args.to, args.paths), (vec!["z".into()], vec!["b".into()]));
        assert_eq!((args.packets, args.bpp), (None, Some(1.0)));
    }

    #[test]
    fn the_last_word_on_a_switch_wins_over_its_key() {
        for (flags, is_on) in [
            (&[][..], true),
            (&["--no-watch"], false),
            (&["--watch=false"], false),
            (&["--watch", "--no-watch"], false),
            (&["--no-watch", "--watch"], true),
            (&["--no-watch", "--watch=true"], true),
            (&["--every=5"], false),
            (&["--no-json"], true),
        ] {
            assert_eq!(send("to = 'x'\nwatch = true", flags).unwrap().watch, is_on, "{flags:?}");
        }
        let args = parse_from(["cliffless", "send", "--no-watch", "--to=false"]);
        assert!(matches!(args, Ok(Cli::Send(send)) if !send.watch && send.to == ["false"]));
    }

    #[test]
    fn only_a_switch_can_be_negated_and_none_takes_the_next_word() {
        let args = send("to = 'x'", &["--watch", "false", "--", "--no-watch"]).unwrap();
        assert!(args.watch);
        assert_eq!(args.paths, [Path::new("false"), Path::new("--no-watch")]);
        for flag in ["--no-packets", "--no-such", "--watch=maybe"] {
            assert_eq!(send("to = 'x'", &[flag]).unwrap_err().status(), 2, "{flag}");
        }
    }

    #[test]
    fn only_the_daemons_own_table_applies() {
        let args =
            send("to = 'x'\npacket-size = 1\n[send]\npacket_size = 2\n[recv]\nout = 'o'", &[]);
        assert_eq!(args.unwrap().packet_size, 2);
    }

    #[test]
    fn mistakes_get_one_line_that_names_them() {
        for (config, cause) in [
            ("too = 'x'", "unknown key 'too'"),
            ("to = 'x'\n[sender]", "unknown table [sender]"),
            ("to = 'x'\npackets = 'many'", "invalid value 'many' for '--packets"),
            ("to = 'x'\njson = 'yes'", "'json' must be true or false"),
            ("\nto = udp://x", "line 2 (to = udp://x)"),
        ] {
            let failure = send(config, &[]).unwrap_err();
            let line = failure.to_string();
            assert!(line.starts_with("config file") && line.contains(cause), "{line}");
            assert_eq!(failure.status(), 2);
        }
        let line = send("to = 'x'", &["--packet"]).unwrap_err().to_string();
        assert!(
            line.starts_with("unexpected argument '--packet'") && !line.contains('\\'),
            "{line}"
        );
    }
}

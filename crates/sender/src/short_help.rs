//! What `send -h` shows: the flags of a first try, on one screen. `--help` has them all.

use clap::Arg;

pub(crate) const EXAMPLE: &str = "\
Example (--help has every flag, and more on these):
  cliffless send photo.jpg --to udp://127.0.0.1:7001 --packets 96 --rate 1Mbit";

/// Each one's id, and a help that fits 80 columns.
const FIRST_FLAGS: [(&str, &str); 10] = [
    ("paths", "Pictures, cubes, other files or folders"),
    ("to", "Where packets go, such as udp://HOST:PORT"),
    ("watch", "Keep running, and send each new file"),
    ("time", "Share one pass of this length, such as 7min"),
    ("packet_size", "The whole size of a packet"),
    ("rate", "The link's bit rate, such as 9600 or 10Mbit"),
    ("packets", "Packets for each picture, parity included"),
    ("expect", "The loss to plan for, such as binomial:loss=10%"),
    ("stream", "Send live video or datagrams that come from here"),
    ("config", "Read flags from a file, such as a shipped profile"),
];

/// Shortens the help of a first flag, and leaves any other to `--help`.
pub(crate) fn shorten(arg: Arg) -> Arg {
    let Some((id, short)) = FIRST_FLAGS.into_iter().find(|(id, _)| arg.get_id() == id) else {
        return arg.hide_short_help(true);
    };
    let mut long = arg.get_help().map(ToString::to_string).unwrap_or_default();
    // The default channel is too long for the short form.
    let hides_default = id == "expect";
    if hides_default {
        long += &format!(" [default: {}]", cliffless_channel::Channel::DEFAULT);
    }
    // The budgets stay together. Any other heading would take two lines for one flag.
    let arg = if id == "packets" { arg } else { arg.help_heading(None) };
    arg.hide_default_value(hides_default).help(short).long_help(long)
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command};

    use super::*;

    #[test]
    fn the_short_help_fits_one_screen_and_the_long_one_has_every_flag() {
        let mut command = crate::Args::augment_args(Command::new("send").version("1"));
        let (short, long) = (command.render_help().to_string(), command.render_long_help());
        assert!(short.lines().count() <= 24, "{short}");
        assert!(short.lines().all(|line| line.len() <= 80), "{short}");
        assert!(FIRST_FLAGS.iter().all(|(_, help)| short.contains(help)), "{short}");
        let flags = command.get_arguments().filter(|arg| !arg.is_hide_set());
        for flag in flags.filter_map(Arg::get_long) {
            assert!(long.to_string().contains(&format!("--{flag}")), "{flag}");
        }
    }
}

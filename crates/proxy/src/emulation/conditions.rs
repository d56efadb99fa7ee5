//! What the link is like at one moment, and changes to that.

use std::fmt::Display;
use std::str::FromStr;
use std::time::Duration;

use clap::ValueEnum;
use cliffless_channel::Channel;
use cliffless_daemon::Share;
use cliffless_link::Rate;
use serde::Serialize;
use serde_json::{Value, json};

use super::Change;

const NAMES: &str = "channel, deliver, outage, delay, jitter, reorder, duplicate, rate, queue, \
    return-channel, return-rate, and the present channel's parameters";
const LONGEST_TIME: Duration = Duration::from_secs(366 * 24 * 3600);

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Deliver {
    /// It is dropped
    #[default]
    Intact,
    /// It is passed on with its errors
    Damaged,
    /// Every packet is passed on as BPSK symbols, a little-endian f32 for each bit
    Soft,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Conditions {
    pub channel: Channel,
    pub deliver: Deliver,
    pub outage: bool,
    pub delay: Duration,
    pub jitter: Duration,
    pub reorder: Share,
    pub duplicate: Share,
    pub rate: Rate,
    pub queue: usize,
    pub return_channel: Channel,
    pub return_rate: Rate,
}

impl Conditions {
    /// A link that does nothing but what this channel does.
    pub fn of(channel: Channel) -> Self {
        Self {
            channel,
            deliver: Deliver::Intact,
            outage: false,
            delay: Duration::ZERO,
            jitter: Duration::ZERO,
            reorder: Share(0.0),
            duplicate: Share(0.0),
            rate: Rate::UNLIMITED,
            queue: 1,
            return_channel: Channel::clean(),
            return_rate: Rate::UNLIMITED,
        }
    }

    /// The return path has a channel and a rate of its own, and shares the rest.
    pub fn reversed(&self) -> Self {
        let (channel, rate) = (self.return_channel.clone(), self.return_rate);
        Self { channel, rate, deliver: Deliver::Intact, ..self.clone() }
    }

    /// These conditions with the named settings changed, and all others kept.
    pub fn with(&self, change: &Change) -> Result<Self, String> {
        let mut next = self.clone();
        let named = change.settings().filter(|&(name, _)| name == "channel").last();
        let mut channel = named.map_or_else(|| self.channel.to_string(), |(_, text)| text.into());
        for (name, value) in change.settings().filter(|&(name, _)| name != "channel") {
            if !next.set(name, value).map_err(|cause| format!("{name}={value}: {cause}"))? {
                channel = with_parameter(&channel, name, value)?;
            }
        }
        if channel != self.channel.to_string() {
            // `plan` and `sim` may begin a schedule from a cutoff, which a proxy never has.
            let read = if self.channel.ends_early() { parse } else { parse_channel };
            next.channel = read(&channel)?;
        }
        Ok(next)
    }

    /// Whether there is such a setting.
    fn set(&mut self, name: &str, value: &str) -> Result<bool, String> {
        match name {
            "deliver" => {
                let found = Deliver::from_str(value, true);
                self.deliver = found.map_err(|_| "expected intact, damaged or soft")?;
            }
            "outage" if matches!(value, "on" | "true") => self.outage = true,
            "outage" if matches!(value, "off" | "false") => self.outage = false,
            "outage" => return Err("expected on or off".into()),
            "delay" => self.delay = parse_time(value)?,
            "jitter" => self.jitter = parse_time(value)?,
            "reorder" => self.reorder = Share::chance(value)?,
            "duplicate" => self.duplicate = Share::chance(value)?,
            "rate" => self.rate = parse(value)?,
            "queue" => self.queue = parse_queue(value)?,
            "return-channel" if value == self.return_channel.to_string() => {}
            "return-channel" => self.return_channel = parse_channel(value)?,
            "return-rate" => self.return_rate = parse(value)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Every setting, as it would be written to change it.
    pub fn to_json(&self) -> Value {
        json!({
            "channel": self.channel.to_string(),
            "deliver": self.deliver,
            "outage": self.outage,
            "delay": humantime::format_duration(self.delay).to_string(),
            "jitter": humantime::format_duration(self.jitter).to_string(),
            "reorder": self.reorder.to_string(),
            "duplicate": self.duplicate.to_string(),
            "rate": self.rate.to_string(),
            "queue": self.queue,
            "return_channel": self.return_channel.to_string(),
            "return_rate": self.return_rate.to_string(),
        })
    }
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

pub fn parse_channel(text: &str) -> Result<Channel, String> {
    let channel: Channel = parse(text)?;
    if channel.ends_early() {
        return Err(
            "a proxy cannot know how long a transmission is, so it cannot draw the end of \
            a cutoff; give the loss as binomial:loss=3%, and the end as --at '40s outage=on'"
                .into(),
        );
    }
    Ok(channel)
}

pub fn parse_time(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).ok().filter(|time| *time <= LONGEST_TIME);
    time.ok_or_else(|| "expected a time with its unit, such as 250ms or 2min, up to a year".into())
}

pub fn parse_queue(text: &str) -> Result<usize, String> {
    let packets = text.parse().ok().filter(|packets| (1..=1_000_000).contains(packets));
    packets.ok_or_else(|| "expected 1 to 1000000 packets".into())
}

/// A channel's notation with one parameter replaced, in the first stage that has it.
fn with_parameter(channel: &str, name: &str, value: &str) -> Result<String, String> {
    if value.contains([',', ':', '|', '=']) {
        return Err(format!("{name}={value}: expected one number"));
    }
    let start = channel.match_indices('=').find_map(|(at, _)| {
        let word = channel[..at].trim_end().rsplit([':', ',', ' ']).next()?;
        word.eq_ignore_ascii_case(name).then_some(at + 1)
    });
    let Some(start) = start else {
        return match (name, channel) {
            ("loss", "clean") => Ok(format!("binomial:loss={value}")),
            ("loss", _) => Ok(format!("{channel} + binomial:loss={value}")),
            _ => Err(format!("unknown setting '{name}'; there are {NAMES} ({channel})")),
        };
    };
    let rest = channel[start..].trim_start();
    let ends = |&(at, c): &(usize, char)| {
        matches!(c, ',' | '|') || c == '+' && at > 0 && !rest[..at].ends_with(['e', 'E'])
    };
    let old = rest[..rest.char_indices().find(ends).map_or(rest.len(), |(at, _)| at)].trim_end();
    Ok(format!("{}{value}{}", &channel[..start], &rest[old.len()..]))
}

#[cfg(test)]
pub(super) mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    pub fn conditions(text: &str) -> Conditions {
        let plain = Conditions {
            channel: Channel::clean(),
            deliver: Deliver::Intact,
            outage: false,
            delay: Duration::ZERO,
            jitter: Duration::ZERO,
            reorder: Share(0.0),
            duplicate: Share(0.0),
            rate: Rate::UNLIMITED,
            queue: 1000,
            return_channel: Channel::clean(),
            return_rate: Rate::UNLIMITED,
        };
        plain.with(&text.parse().unwrap()).unwrap()
    }

    #[test]
    fn changing_one_setting_keeps_the_others() {
        let before =
            conditions("channel=bsc:ber=1e-9 + gilbert:loss=10%,burst=8 delay=1s rate=9600");
        let after = before.with(&"loss=30%".parse().unwrap()).unwrap();
        assert_eq!(after.channel.to_string(), "bsc:ber=1e-9 + gilbert:loss=30%,burst=8");
        assert_eq!(Conditions { channel: before.channel.clone(), ..after }, before);
        let after = before.with(&"ber=1e-3".parse().unwrap()).unwrap();
        assert_eq!(after.channel.to_string(), "bsc:ber=1e-3 + gilbert:loss=10%,burst=8");
    }

    #[test]
    fn loss_can_be_added_to_any_channel() {
        assert_eq!(conditions("loss=5%").channel.to_string(), "binomial:loss=5%");
        let chained = conditions("loss=5% channel=netem:gemodel 1% 10%").channel;
        assert_eq!(chained.to_string(), "netem:gemodel 1% 10% + binomial:loss=5%");
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, cause) in [("dely=1s", "'dely'"), ("delay=5", "unit"), ("loss=2", "`2`")] {
            let error = conditions("queue=1").with(&text.parse().unwrap()).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn junk_changes_nothing_but_what_it_names(
            text in "((loss|burst|delay|rate|\\PC{0,2})=([0-9e+%.,]{0,4}|\\PC{0,4}) ){0,3}"
        ) {
            let before = conditions("channel=gilbert:loss=10%,burst=8 jitter=3ms");
            if let Ok(after) = text.parse().and_then(|change| before.with(&change)) {
                prop_assert_eq!(after.jitter, before.jitter);
            }
        }
    }
}

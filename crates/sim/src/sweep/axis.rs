//! Channels in which one parameter runs over a range, such as `binomial:loss=0%..50%`.

use cliffless_channel::table::number;
use cliffless_channel::{Channel, ParseChannelError};

/// A range whose ends differ by this factor is stepped through geometrically.
const WIDE: f64 = 100.0;

/// The channels of a sweep.
#[derive(Clone, Debug)]
pub struct Axis {
    /// In the order of the table's rows.
    pub channels: Vec<Channel>,
    /// The name of the parameter that varies, and its value in each channel.
    pub scale: Option<(String, Vec<f64>)>,
}

impl Axis {
    /// Reads some channels. Each that has a range stands for `steps` channels.
    pub fn new(texts: &[String], steps: usize) -> Result<Self, ParseChannelError> {
        let axes = texts.iter().map(|text| Self::of(text, steps)).collect::<Result<Vec<_>, _>>()?;
        let scale = if let [only] = &axes[..] { only.scale.clone() } else { None };
        Ok(Self { channels: axes.into_iter().flat_map(|axis| axis.channels).collect(), scale })
    }

    fn of(text: &str, steps: usize) -> Result<Self, ParseChannelError> {
        let Some(range) = Range::find(text) else {
            return Ok(Self { channels: vec![text.parse()?], scale: None });
        };
        let is_wide = range.from > 0.0 && range.to >= WIDE * range.from;
        let (scale, unit) = if range.in_percent { (100.0, "%") } else { (1.0, "") };
        let value = |step: usize| {
            let part = step as f64 / (steps - 1).max(1) as f64;
            let (from, to) = (scale * range.from, scale * range.to);
            let value =
                if is_wide { from * (to / from).powf(part) } else { from + (to - from) * part };
            format!("{value:.3e}").parse().unwrap_or(value)
        };
        let values: Vec<f64> = (0..steps).map(value).collect();
        let channel = |value: &f64| format!("{}{value}{unit}{}", range.before, range.after).parse();
        let channels = values.iter().map(channel).collect::<Result<_, _>>()?;
        let name = range.before.trim_end_matches('=').rsplit([':', ',']).next().unwrap_or_default();
        let name = if range.in_percent { format!("{name} (%)") } else { name.into() };
        let scale = match is_wide {
            true => (format!("log10 of {name}"), values.into_iter().map(f64::log10).collect()),
            false => (name, values),
        };
        Ok(Self { channels, scale: Some(scale) })
    }
}

struct Range<'a> {
    before: &'a str,
    after: &'a str,
    from: f64,
    to: f64,
    in_percent: bool,
}

impl<'a> Range<'a> {
    fn find(text: &'a str) -> Option<Self> {
        text.match_indices("..").find_map(|(dots, _)| {
            let (before, from) = text[..dots].split_at(text[..dots].rfind('=')? + 1);
            let rest = &text[dots + 2..];
            let (to, after) = rest.split_at(rest.find([',', ' ', '+', '|']).unwrap_or(rest.len()));
            // In `5..50%` the sign is meant for both ends.
            let in_percent = to.ends_with('%');
            let whole = if in_percent && !from.ends_with('%') { 100.0 } else { 1.0 };
            Some(Self { before, after, from: number(from)? / whole, to: number(to)?, in_percent })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expanded(text: &str) -> Vec<String> {
        let axis = Axis::new(&[text.into()], 3).unwrap();
        axis.channels.iter().map(Channel::to_string).collect()
    }

    #[test]
    fn a_range_becomes_its_steps() {
        let gilbert = ["5", "12.5", "20"].map(|loss| format!("gilbert:loss={loss}%,burst=8"));
        assert_eq!(expanded("gilbert:loss=5..20%,burst=8"), gilbert);
        assert_eq!(expanded("bsc:ber=1e-5..1e-3")[1], "bsc:ber=0.0001");
        assert_eq!(expanded("awgn:snr=-2..2"), ["awgn:snr=-2", "awgn:snr=0", "awgn:snr=2"]);
        assert_eq!(expanded("clean"), ["clean"]);
        let error = Axis::new(&["trace:a=../é".into()], 3).unwrap_err().to_string();
        assert!(error.contains("cannot read a=../é"), "{error}");
    }
}

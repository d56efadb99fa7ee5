//! What the page asks, after the `?` of an address.

use cliffless_media::BandChoice;
use percent_encoding::percent_decode_str;

/// Why a question has no answer.
#[derive(Debug)]
pub struct Refusal {
    /// As HTTP has it.
    pub status: u16,
    /// What the page shows.
    pub cause: String,
}

impl Refusal {
    /// There is no such thing.
    pub fn missing(cause: impl ToString) -> Self {
        Self { status: 404, cause: cause.to_string() }
    }

    /// The question makes no sense.
    pub fn wrong(cause: impl ToString) -> Self {
        Self { status: 400, cause: cause.to_string() }
    }

    /// There will be an answer later.
    pub fn early(cause: impl ToString) -> Self {
        Self { status: 503, cause: cause.to_string() }
    }
}

/// Pairs of `name=value`, with `&` between them.
#[derive(Clone, Copy)]
pub struct Query<'a>(pub &'a str);

impl Query<'_> {
    pub(crate) fn all(self, name: &str) -> impl Iterator<Item = String> {
        let values =
            self.0.split('&').filter_map(move |pair| pair.strip_prefix(name)?.strip_prefix('='));
        values.map(|value| percent_decode_str(&value.replace('+', " ")).decode_utf8_lossy().into())
    }

    /// The first value under a name.
    pub fn text(self, name: &str) -> Option<String> {
        self.all(name).next()
    }

    /// The same as a number, or else 0.
    pub fn number(self, name: &str) -> usize {
        self.text(name).and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// The `bands` of a cube to show.
    pub fn bands(self) -> Result<BandChoice, Refusal> {
        let text = self.text("bands").unwrap_or_default();
        let bands: Result<Vec<usize>, _> = text.split_terminator(',').map(str::parse).collect();
        match bands.as_deref() {
            Ok([]) => Ok(BandChoice::Auto),
            Ok(&[band]) => Ok(BandChoice::One(band)),
            Ok(&[red, green, blue]) => Ok(BandChoice::Colour([red, green, blue])),
            _ => Err(Refusal::wrong("bands is one number, or three with commas")),
        }
    }
}

//! The cards that describe one unit of a FITS file.

use std::io::{self, Read};

use super::{BLOCK, CARD_BYTES};
use crate::files::ReadProblem;

/// Keywords and values, without comments. Text keeps its quotes.
pub struct FitsHeader(pub Vec<(String, String)>);

impl FitsHeader {
    /// The next header, or none at the end of the file.
    pub fn read(input: &mut impl Read) -> Result<Option<Self>, ReadProblem> {
        let mut cards = Vec::new();
        loop {
            let mut block = [0; BLOCK];
            match input.read_exact(&mut block) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && cards.is_empty() => {
                    return Ok(None);
                }
                outcome => outcome?,
            }
            for card in block.chunks(CARD_BYTES) {
                let card: String = card
                    .iter()
                    .map(|&byte| if byte.is_ascii_graphic() { byte.into() } else { ' ' })
                    .collect();
                match (card[..8].trim(), &card[8..9]) {
                    ("END", _) => return Ok(Some(Self(cards))),
                    (keyword, "=") => {
                        cards.push((keyword.to_owned(), card_value(card[9..].trim())))
                    }
                    _ => {}
                }
            }
        }
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == keyword).map(|(_, value)| value.trim_matches('\''))
    }

    pub fn number(&self, keyword: &str, default: f64) -> Result<f64, ReadProblem> {
        let Some(text) = self.text(keyword) else { return Ok(default) };
        text.replace('D', "E")
            .parse()
            .map_err(|_| ReadProblem::damaged(format!("its {keyword} is {text:?}, not a number")))
    }

    pub fn axes(&self) -> Result<Vec<u64>, ReadProblem> {
        let count = self.number("NAXIS", 0.0)?.min(999.0) as usize;
        (1..=count).map(|axis| Ok(self.number(&format!("NAXIS{axis}"), 0.0)? as u64)).collect()
    }

    pub fn data_bytes(&self) -> Result<u64, ReadProblem> {
        let values = self.axes()?.into_iter().reduce(u64::saturating_mul).unwrap_or(0);
        let sample_bytes = self.number("BITPIX", 8.0)?.abs() as u64 / 8;
        Ok(values.saturating_add(self.number("PCOUNT", 0.0)? as u64).saturating_mul(sample_bytes))
    }

    pub fn is_image(&self) -> Result<bool, ReadProblem> {
        Ok(matches!(self.text("XTENSION"), None | Some("IMAGE")) && self.data_bytes()? > 0)
    }
}

fn card_value(field: &str) -> String {
    let mut is_quoted = false;
    let comment = field.find(|c| {
        is_quoted ^= c == '\'';
        c == '/' && !is_quoted
    });
    let value = field[..comment.unwrap_or(field.len())].trim();
    value
        .strip_suffix('\'')
        .map_or_else(|| value.to_owned(), |text| format!("{}'", text.trim_end()))
}

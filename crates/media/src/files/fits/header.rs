//! The cards that describe one unit of a FITS file.

use std::io::{self, Read};

use super::{BLOCK, CARD_BYTES, COMMENTARY, HIERARCH};
use crate::files::ReadProblem;

pub struct Card {
    /// With its `HIERARCH`, if it has one.
    pub keyword: String,
    /// What follows the equals sign, up to the comment. Text keeps its quotes.
    pub value: Option<String>,
    /// The text on the `CONTINUE` cards that follow, each in its quotes.
    continuations: Vec<String>,
    /// What follows the value, or all the text of a commentary card.
    pub comment: String,
}

impl Card {
    fn parse(bytes: &[u8]) -> Self {
        let printable = |&byte: &u8| if byte.is_ascii_graphic() { byte.into() } else { ' ' };
        let card: String = bytes.iter().map(printable).collect();
        let (keyword, rest) = (card[..8].trim(), card[8..].trim_end());
        let (keyword, field) = match (keyword, rest.split_once('=')) {
            (_, Some(("", field))) => (keyword.to_owned(), Some(field)),
            ("HIERARCH", Some((name, field))) => {
                (format!("{HIERARCH}{}", name.trim()), Some(field))
            }
            ("CONTINUE", _) => (keyword.to_owned(), Some(rest)),
            _ => (keyword.to_owned(), None),
        };
        let (value, comment) = field.map(value_and_comment).unzip();
        let comment = comment.filter(|_| !COMMENTARY.contains(&keyword.as_str())).unwrap_or(rest);
        Self { keyword, value, continuations: Vec::new(), comment: comment.to_owned() }
    }

    pub fn is_commentary(&self) -> bool {
        self.value.is_none() || COMMENTARY.contains(&self.keyword.as_str())
    }

    /// Whether its text ends in the sign that more follows.
    fn awaits_more(&self) -> bool {
        let last = self.continuations.last().or(self.value.as_ref());
        !self.is_commentary() && last.is_some_and(|text| text.ends_with("&'"))
    }

    /// Its value, with all that continues it.
    pub fn whole_value(&self) -> String {
        let mut whole = self.value.clone().unwrap_or_default();
        for more in &self.continuations {
            whole.truncate(whole.len() - "&'".len());
            whole += &more[1..];
        }
        whole
    }
}

fn value_and_comment(field: &str) -> (String, &str) {
    let mut is_quoted = false;
    let ends_value = |c| {
        is_quoted ^= c == '\'';
        c == '/' && !is_quoted
    };
    let (value, comment) = field.split_once(ends_value).unwrap_or((field, ""));
    // Spaces at the end of a text are padding.
    let unpadded = value.trim().strip_suffix('\'').map(|text| format!("{}'", text.trim_end()));
    (unpadded.unwrap_or_else(|| value.trim().to_owned()), comment.trim())
}

pub struct FitsHeader {
    pub cards: Vec<Card>,
}

impl FitsHeader {
    /// The next header, or none at the end of the file.
    pub fn read(input: &mut impl Read) -> Result<Option<Self>, ReadProblem> {
        let mut header = Self { cards: Vec::new() };
        loop {
            let mut block = [0; BLOCK];
            match input.read_exact(&mut block) {
                Err(error)
                    if error.kind() == io::ErrorKind::UnexpectedEof && header.cards.is_empty() =>
                {
                    return Ok(None);
                }
                outcome => outcome?,
            }
            for card in block.chunks(CARD_BYTES).map(Card::parse) {
                if card.keyword == "END" {
                    return Ok(Some(header));
                }
                header.push(card);
            }
        }
    }

    fn push(&mut self, card: Card) {
        let is_text = |value: &String| value.len() > 1 && value.starts_with('\'');
        let continues = card.keyword == "CONTINUE" && card.value.as_ref().is_some_and(is_text);
        match self.cards.last_mut() {
            Some(last) if continues && last.awaits_more() => {
                last.continuations.extend(card.value);
                if !last.comment.is_empty() && !card.comment.is_empty() {
                    last.comment.push(' ');
                }
                last.comment += &card.comment;
            }
            // Blank cards only leave room for more.
            _ if card.keyword.is_empty() && card.comment.is_empty() => {}
            _ => self.cards.push(card),
        }
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        let named = self.cards.iter().filter(|card| card.keyword == keyword);
        named.filter_map(|card| card.value.as_deref()).next().map(|value| value.trim_matches('\''))
    }

    pub fn number(&self, keyword: &str, default: f64) -> Result<f64, ReadProblem> {
        let Some(text) = self.text(keyword) else { return Ok(default) };
        text.replace(['D', 'd'], "E")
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

    /// What to call an extension in a message.
    pub fn title(&self) -> &str {
        self.text("EXTNAME").or(self.text("XTENSION")).unwrap_or("unnamed")
    }
}

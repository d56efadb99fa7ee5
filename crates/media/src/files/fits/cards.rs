//! Cards as metadata entries, and back.
//!
//! A value is the entry `fits KEYWORD`, and its comment is the next one, `fits / KEYWORD`. A card of
//! plain text is `fits # KEYWORD`.

use super::header::Card;
use super::{AXES, CARD, CARD_BYTES, COMMENTARY, HIERARCH, is_structural};
use crate::LOSS_ENTRY;
use crate::files::fields::MetadataFields;
use crate::raster::{FITS_COMMENT, FITS_COMMENTARY, FITS_HIERARCH};

const TIME_KEYWORD: &str = "DATE-OBS";
const LOSS_KEYWORD: &str = "CLF_QUAL";
const KEYWORD_BYTES: usize = 8;
const CONTINUE: &str = "CONTINUE  ";

fn entry(keyword: &str, value: String) -> (String, String) {
    match keyword.strip_prefix(HIERARCH) {
        // Only these keywords may have small letters, so they keep their case.
        Some(name) => (format!("{FITS_HIERARCH}{name}"), value),
        None if keyword == TIME_KEYWORD => ("time".to_owned(), value.trim_matches('\'').to_owned()),
        None => (format!("{CARD}{}", keyword.to_lowercase()), value),
    }
}

/// The entries for all cards but those that say how the samples are stored.
pub fn to_entries(cards: &[Card]) -> MetadataFields {
    let mut entries = MetadataFields::new();
    for card in cards.iter().filter(|card| !is_structural(&card.keyword)) {
        let remark = |prefix: &str| {
            let name = format!("{prefix} {}", card.keyword.to_lowercase());
            (name.trim_end().to_owned(), card.comment.clone())
        };
        if card.is_commentary() {
            entries.push(remark(FITS_COMMENTARY));
        } else if card.keyword == LOSS_KEYWORD {
            entries.push((LOSS_ENTRY.to_owned(), card.whole_value().trim_matches('\'').to_owned()));
        } else {
            entries.push(entry(&card.keyword, card.whole_value()));
            entries.extend((!card.comment.is_empty()).then(|| remark(FITS_COMMENT)));
        }
    }
    entries
}

/// The entries that the first release made: only values, each as far as its own card has it.
pub fn to_released_entries(cards: &[Card]) -> MetadataFields {
    let was_read = |card: &&Card| {
        let keyword = card.keyword.as_str();
        !is_structural(keyword)
            && !keyword.starts_with(HIERARCH)
            && !["COMMENT", "HISTORY"].contains(&keyword)
    };
    let released = |card: &Card| {
        Some(entry(&card.keyword, card.value.clone().filter(|value| !value.is_empty())?))
    };
    cards.iter().filter(was_read).filter_map(released).collect()
}

/// The cards for a raster's entries, end to end.
///
/// Entries may have come from a link, so none gives a card that says how the samples are stored.
pub fn from_entries(entries: &[(String, String)]) -> String {
    let mut cards = String::new();
    let mut entries = entries.iter().peekable();
    while let Some((name, value)) = entries.next() {
        let comment = entries.next_if(|(name, _)| name.starts_with(FITS_COMMENT));
        let comment = printable(comment.map_or("", |(_, comment)| comment));
        let value = printable(value);
        let made = if name == "time" {
            valued(TIME_KEYWORD, &quoted(&value), &comment)
        } else if name == LOSS_ENTRY {
            valued(LOSS_KEYWORD, &quoted(&value), &comment)
        } else if let Some(keyword) = name.strip_prefix(FITS_COMMENTARY) {
            Some(commentary(&keyword.trim().to_ascii_uppercase(), &value))
        } else if name.starts_with(CARD) && name != AXES {
            let value = if is_well_formed(&value) { value } else { quoted(&value) };
            keyword_of(name).and_then(|keyword| valued(&keyword, &value, &comment))
        } else {
            continue;
        };
        match made {
            Some(made) => cards += &made,
            None => {
                tracing::warn!("the metadata entry {name:?} makes no FITS card, and is left out")
            }
        }
    }
    cards
}

fn printable(text: &str) -> String {
    text.replace(|c: char| !(' '..='~').contains(&c), " ")
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn unquoted(value: &str) -> Option<&str> {
    value.strip_prefix('\'')?.strip_suffix('\'')
}

fn is_well_formed(value: &str) -> bool {
    match unquoted(value) {
        Some(text) => !text.replace("''", "").contains('\''),
        None => value.chars().all(|c| c.is_ascii_alphanumeric() || "+-.(), ".contains(c)),
    }
}

fn is_short_keyword(keyword: &str) -> bool {
    (1..=KEYWORD_BYTES).contains(&keyword.len())
        && keyword.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
}

/// The keyword that an entry's name stands for, if that may have a value.
fn keyword_of(entry: &str) -> Option<String> {
    let name = entry.strip_prefix(CARD)?;
    let long = match entry.strip_prefix(FITS_HIERARCH) {
        Some(long) => long.trim().to_owned(),
        None if is_short_keyword(name) => {
            let keyword = name.to_ascii_uppercase();
            let may_have_value =
                !is_structural(&keyword) && !COMMENTARY.contains(&keyword.as_str());
            return may_have_value.then_some(keyword);
        }
        // Some programs put dots or spaces in short keywords, which only this form allows.
        None => name.trim().to_ascii_uppercase(),
    };
    let is_sound = !long.is_empty() && printable(&long) == long && !long.contains('=');
    (is_sound && !is_structural(&long)).then(|| format!("{HIERARCH}{long}"))
}

fn padded(card: &str) -> String {
    format!("{card:CARD_BYTES$}")
}

/// A card with a value and no comment, in the fixed format that the mandatory cards must have.
pub fn fixed(keyword: &str, value: impl ToString) -> String {
    padded(&format!("{keyword:KEYWORD_BYTES$}= {:>20}", value.to_string()))
}

/// The card for a value, laid out as usual if there is room, and else more tightly or on several.
fn valued(keyword: &str, value: &str, comment: &str) -> Option<String> {
    let is_long = keyword.starts_with(HIERARCH);
    let start =
        if is_long { format!("{keyword} = ") } else { format!("{keyword:KEYWORD_BYTES$}= ") };
    let tight_start = if is_long { format!("{keyword}=") } else { start.clone() };
    let aligned =
        if is_long || unquoted(value).is_some() { value.into() } else { format!("{value:>20}") };
    let after =
        |slash: &str| if comment.is_empty() { String::new() } else { format!("{slash}{comment}") };
    let layouts = [
        format!("{start}{aligned}{}", after(" / ")),
        format!("{start}{value}{}", after(" / ")),
        format!("{tight_start}{value}{}", after("/")),
    ];
    match (layouts.iter().find(|card| card.len() <= CARD_BYTES), unquoted(value)) {
        (Some(card), _) => Some(padded(card)),
        (None, Some(text)) => continued(&start, text, comment),
        (None, None) if !comment.is_empty() => {
            Some(valued(keyword, value, "")? + &commentary("COMMENT", comment))
        }
        (None, None) => None,
    }
}

/// A text and its comment on as many cards as they take. All but the last end their part in `&`.
fn continued(first_start: &str, mut text: &str, mut comment: &str) -> Option<String> {
    let mut cards = String::new();
    let mut start = first_start;
    while !text.is_empty() || !comment.is_empty() {
        let room = CARD_BYTES.checked_sub(start.len() + "'&'".len())?;
        let mut length = room.min(text.len());
        // A doubled quote stays on one card.
        length -= text[..length].matches('\'').count() % 2;
        let part;
        (part, text) = text.split_at(length);
        let words =
            match room.checked_sub(" / ".len()).filter(|_| part.is_empty() && text.is_empty()) {
                Some(room) => take_words(&mut comment, room),
                None => "",
            };
        let more = if text.is_empty() && comment.is_empty() { "" } else { "&" };
        let slash = if words.is_empty() { "" } else { " / " };
        cards += &padded(&format!("{start}'{part}{more}'{slash}{words}"));
        start = CONTINUE;
    }
    Some(cards)
}

/// Takes the first words that fit in `room`, or as much as fits of a longer one.
fn take_words<'a>(text: &mut &'a str, room: usize) -> &'a str {
    let end = match text.get(..=room) {
        Some(too_much) => too_much.rfind(' ').filter(|&space| space > 0).unwrap_or(room),
        None => text.len(),
    };
    let (words, rest) = text.split_at(end);
    *text = rest.trim_start();
    words
}

/// Cards of plain text. Under any other keyword a reader could take the text for a value.
fn commentary(keyword: &str, text: &str) -> String {
    let (keyword, text) = match keyword {
        _ if COMMENTARY.contains(&keyword) => (keyword, text.to_owned()),
        other => ("COMMENT", printable(&format!("{other} {text}"))),
    };
    let mut rest = text.as_str();
    let mut cards = String::new();
    loop {
        let line = take_words(&mut rest, CARD_BYTES - KEYWORD_BYTES);
        cards += &padded(&format!("{keyword:KEYWORD_BYTES$}{line}"));
        if rest.is_empty() {
            return cards;
        }
    }
}

//! Tables of numbers as people save them: any usual separator, line ending or encoding, with a
//! title, comments, empty rows, quotes or decimal commas.

use std::io::{self, Read};
use std::path::Path;

/// Finding a table's shape takes several passes, and many times its size in memory.
pub(crate) const MAX_TABLE_MIB: u64 = 16;

/// Rows that each hold two numbers or more, and the line of names above them.
#[derive(Clone, Debug, Default)]
pub struct CsvTable {
    /// In lower case. Empty if the table has no header.
    pub header: Vec<String>,
    /// The rows in the text's order, without comments, empty rows or repeats of the header.
    pub rows: Vec<Row>,
}

/// One line of a [`CsvTable`].
#[derive(Clone, Debug)]
pub struct Row {
    /// Its line number in the text, counted from 1.
    /// Counted from 1.
    pub line: usize,
    /// Its cells, without quotes or surrounding space.
    pub cells: Vec<String>,
}

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, and gives it with
/// `\n` for every line ending.
pub fn read_text(path: &Path) -> io::Result<String> {
    read_within(path, MAX_TABLE_MIB)
}

pub(crate) fn read_within(path: &Path, most_mib: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take((most_mib << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > most_mib << 20 {
        return Err(io::Error::other(format!("it is larger than {most_mib} MiB")));
    }
    let text = decode_text(&bytes);
    if text.contains('\0') { Err(io::Error::other("it is not a text file")) } else { Ok(text) }
}

fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}

impl CsvTable {
    /// Finds the table in a text. Every line with content from its first row on is a row, so
    /// that a damaged one is reported instead of skipped.
    pub fn parse(text: &str) -> Self {
        let text = decode_text(text.as_bytes());
        let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).collect();
        let is_row = |line: &str, separator| {
            let cells = split(line, separator);
            !is_comment(line) && cells.iter().filter(|cell| number(cell).is_some()).count() >= 2
        };
        let rows_with =
            |separator| lines.iter().filter(|(_, line)| is_row(line, separator)).count();
        // The last wins a tie: "1;2,5;3,5" also holds numbers between its commas.
        let separators = [',', ' ', '|', ';', '\t'];
        let separator = separators.into_iter().max_by_key(|&s| rows_with(s)).unwrap_or(',');
        let Some(first) = lines.iter().position(|(_, line)| is_row(line, separator)) else {
            return Self::default();
        };

        let (_, first_row) = lines[first];
        let width = split(first_row, separator).len();
        // A row with a damaged cell must not pass for a title.
        let has_number = |line: &str| {
            let cells = split(line, separator);
            let fits = if separator == ' ' { cells.len() == width } else { cells.len() >= 2 };
            fits && !is_comment(line) && cells.iter().any(|cell| number(cell).is_some())
        };
        let first =
            first - lines[..first].iter().rev().take_while(|(_, line)| has_number(line)).count();

        let mut above = lines[..first].iter().rev().map(|(_, line)| line.to_lowercase());
        let header = above.find_map(|line| {
            let names = split(line.trim_start_matches(['#', ' ']), separator);
            let named = names.iter().filter(|name| name.chars().any(char::is_alphabetic)).count();
            (named >= 2 && !is_comment(&line)).then_some(names)
        });
        let commented = || {
            let (_, line_above) = lines[first.checked_sub(1)?];
            let line = line_above.trim_start().strip_prefix('#')?;
            let names = split(&line.to_lowercase(), separator);
            (names.len() == width).then_some(names)
        };
        let header = header.or_else(commented).unwrap_or_default();
        let rows = (lines[first..].iter())
            .filter(|(_, text)| !is_comment(text))
            .map(|&(line, text)| Row { line, cells: split(text, separator) })
            .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
            .filter(|row| !row.cells.iter().map(|c| c.to_lowercase()).eq(header.iter().cloned()))
            .collect();
        Self { header, rows }
    }

    /// The first column whose name has one of these words in it.
    pub fn column(&self, words: &[&str]) -> Option<usize> {
        let has =
            |name: &String| name.split(|c: char| !c.is_alphabetic()).any(|w| words.contains(&w));
        self.header.iter().position(has)
    }
}

impl Row {
    /// The cell's text, which is empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// A spreadsheet's error cells begin as a comment does, and must not drop their row unnoticed.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 7] = ["DIV/0!", "N/A", "NAME?", "NULL!", "NUM!", "REF!", "VALUE!"];
    let rest = line.trim_start().strip_prefix('#');
    rest.is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

fn split(line: &str, separator: char) -> Vec<String> {
    let mut cells = vec![String::new()];
    let mut quoted = false;
    for character in line.chars() {
        match (character, cells.last_mut()) {
            ('"', _) => quoted = !quoted,
            _ if character == separator && !quoted => cells.push(String::new()),
            (_, cell) => cell.into_iter().for_each(|cell| cell.push(character)),
        }
    }
    let cells = cells.iter().map(|cell| cell.trim().to_owned());
    cells.filter(|cell| separator != ' ' || !cell.is_empty()).collect()
}

/// Reads a number with a decimal point or comma, perhaps with its thousands marked. `12%` is 0.12.
pub fn number(cell: &str) -> Option<f64> {
    if let Some(percent) = cell.strip_suffix('%').filter(|percent| !percent.ends_with('%')) {
        return Some(number(percent.trim_end())? / 100.0);
    }
    let is_mark = |c: char| c == '.' || c == ',';
    let value =
        cell.parse().ok().or_else(|| whole_in_thousands(cell).filter(|_| !cell.contains(is_mark)));
    let value = value.or_else(|| {
        let (whole, fraction) = cell.rsplit_once(is_mark)?;
        let mark = &cell[whole.len()..=whole.len()];
        if whole.contains(mark) {
            return whole_in_thousands(cell);
        }
        let whole = whole_in_thousands(whole).map_or(whole.to_owned(), |whole| whole.to_string());
        format!("{whole}.{fraction}").parse().ok()
    });
    value.filter(|value: &f64| !value.is_nan())
}

/// Reads a count, in which `1,200` and `1.200` can only mean 1200.
pub fn count(cell: &str) -> Option<usize> {
    let value = whole_in_thousands(cell).or_else(|| number(cell))?;
    (value >= 0.0 && value.fract() == 0.0 && value < usize::MAX as f64).then_some(value as usize)
}

fn whole_in_thousands(cell: &str) -> Option<f64> {
    let mark = cell.chars().find(|c| !c.is_ascii_digit())?;
    let groups: Vec<&str> = cell.split(mark).collect();
    let is_grouped = ",. '\u{a0}\u{202f}".contains(mark)
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|g| g.len() == 3 && g.bytes().all(|b| b.is_ascii_digit()));
    is_grouped.then(|| groups.concat().parse().ok()).flatten()
}

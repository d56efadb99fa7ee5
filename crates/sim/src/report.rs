//! Results as tables, for people and for programs.

use std::fmt::{self, Write};

use serde_json::{Map, Value, json};

use crate::{Estimate, Plot};

/// All that a command or an experiment has to say.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Sentences that come first: what was run, and how it differs from the paper.
    pub notes: Vec<String>,
    /// Its figures.
    pub tables: Vec<Table>,
    /// Its charts, which only files can show.
    pub plots: Vec<Plot>,
}

/// Figures in rows and columns.
#[derive(Clone, Debug)]
pub struct Table {
    /// A file name without extension, and the table's key in JSON.
    pub name: String,
    /// The line above it.
    pub title: String,
    /// Each column's heading.
    pub columns: Vec<String>,
    /// Each row has a cell for every column.
    pub rows: Vec<Vec<Cell>>,
}

/// One place in a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// There is no figure.
    Empty,
    /// Words.
    Text(String),
    /// A value, and the decimals to show.
    Number(f64, usize),
    /// A value with its interval, and the decimals to show.
    Estimate(Estimate, usize),
}

impl Table {
    /// A table with no rows yet.
    pub fn new(name: &str, title: impl Into<String>, columns: &[&str]) -> Self {
        let columns = columns.iter().map(|&column| column.into()).collect();
        Self { name: name.into(), title: title.into(), columns, rows: Vec::new() }
    }

    /// Adds a row. A short one ends in empty cells.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        let cells = row.into_iter().chain(std::iter::repeat(Cell::Empty));
        self.rows.push(cells.take(self.columns.len()).collect());
    }

    /// With names that suit a program, and each interval's ends in columns of their own.
    fn flattened(&self) -> (Vec<String>, Vec<Vec<Value>>) {
        let has_interval =
            |i: usize| self.rows.iter().any(|row| matches!(row[i], Cell::Estimate(..)));
        let widths: Vec<usize> =
            (0..self.columns.len()).map(|i| if has_interval(i) { 3 } else { 1 }).collect();
        let names = self.columns.iter().zip(&widths).flat_map(|(column, &width)| {
            ["", "_low", "_high"].map(|end| key(column) + end).into_iter().take(width)
        });
        let values = |row: &Vec<Cell>| {
            row.iter()
                .zip(&widths)
                .flat_map(|(cell, &n)| cell.values().into_iter().take(n))
                .collect()
        };
        (names.collect(), self.rows.iter().map(values).collect())
    }

    /// The text of a CSV file, with the headings first.
    pub fn to_csv(&self) -> String {
        let (names, rows) = self.flattened();
        let field = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => csv_text(text),
            number => number.to_string(),
        };
        let lines = rows.iter().map(|row| row.iter().map(field).collect::<Vec<_>>().join(","));
        std::iter::once(names.join(",")).chain(lines).map(|line| line + "\n").collect()
    }

    /// An array with an object for each row.
    pub fn to_json(&self) -> Value {
        let (names, rows) = self.flattened();
        rows.into_iter().map(|row| names.iter().cloned().zip(row).collect::<Map<_, _>>()).collect()
    }
}

/// `PSNR (dB)` becomes `psnr_db`, and `Loss (%)` becomes `loss_percent`.
fn key(column: &str) -> String {
    let column = column.to_lowercase().replace('%', " percent ");
    let words = column.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}

/// Quotes a text, and keeps a spreadsheet from taking it for a formula.
fn csv_text(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

impl Cell {
    /// A cell of words.
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    /// A whole number.
    pub fn count(count: usize) -> Self {
        Self::Number(count as f64, 0)
    }

    /// A figure in dB.
    pub fn decibels(value: f64) -> Self {
        Self::Number(value, 2)
    }

    fn values(&self) -> [Value; 3] {
        // Two decimals more than people see.
        let number = |value: f64, decimals: usize| match 10f64.powi(decimals as i32 + 2) {
            _ if decimals == 0 && value.fract() == 0.0 => json!(value as i64),
            scale => json!((value * scale).round() / scale),
        };
        match *self {
            Self::Empty => [Value::Null, Value::Null, Value::Null],
            Self::Text(ref text) => [json!(text), Value::Null, Value::Null],
            Self::Number(value, decimals) => [number(value, decimals), Value::Null, Value::Null],
            Self::Estimate(e, decimals) => [e.value, e.low, e.high].map(|v| number(v, decimals)),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Empty => Ok(()),
            Self::Text(ref text) => out.write_str(&printable(text)),
            Self::Number(value, decimals) => write!(out, "{value:.decimals$}"),
            Self::Estimate(Estimate { value, low, high }, decimals) => {
                write!(out, "{value:.decimals$} [{low:.decimals$}, {high:.decimals$}]")
            }
        }
    }
}

/// A name from a user must not drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let body = self.rows.iter().map(|row| row.iter().map(Cell::to_string).collect());
        let header = self.columns.iter().map(|column| printable(column)).collect();
        let lines: Vec<Vec<String>> = std::iter::once(header).chain(body).collect();
        let layout = |column: usize| {
            let width = lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
            (width, self.rows.iter().any(|row| matches!(row[column], Cell::Text(_))))
        };
        let layout: Vec<_> = (0..self.columns.len()).map(layout).collect();
        writeln!(out, "{}", printable(&self.title))?;
        for cells in &lines {
            let mut line = String::new();
            for (cell, &(width, is_text)) in cells.iter().zip(&layout) {
                if is_text {
                    write!(line, "  {cell:<width$}")
                } else {
                    write!(line, "  {cell:>width$}")
                }?;
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

impl Report {
    /// One object, with the notes and each table under its name.
    pub fn to_json(&self) -> Value {
        let tables = self.tables.iter().map(|table| (table.name.clone(), table.to_json()));
        tables.chain([("notes".into(), json!(self.notes))]).collect::<Map<_, _>>().into()
    }

    /// The name and content of a CSV file for each table, and an SVG file for each plot.
    pub fn files(&self) -> impl Iterator<Item = (String, String)> {
        let tables =
            self.tables.iter().map(|table| (format!("{}.csv", table.name), table.to_csv()));
        tables.chain(self.plots.iter().map(|plot| (format!("{}.svg", plot.name), plot.to_svg())))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.notes.iter().try_for_each(|note| writeln!(out, "{}", printable(note)))?;
        self.tables.iter().try_for_each(|table| write!(out, "\n{table}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_gives_the_same_figures_in_each_form_and_text_stays_text() {
        let mut table = Table::new("t", "Title", &["Channel", "PSNR (dB)", "Lost (%)"]);
        let psnr = Estimate { value: 30.123456, low: 30.0, high: 30.25 };
        table.push([Cell::text("=a,\"b\"\x1b"), Cell::Estimate(psnr, 2), Cell::count(7)]);
        table.push([Cell::text("clean")]);
        let csv = "channel,psnr_db,psnr_db_low,psnr_db_high,lost_percent\n\
                   \"'=a,\"\"b\"\"\x1b\",30.1235,30.0,30.25,7\nclean,,,,\n";
        assert_eq!(table.to_csv(), csv);
        assert_eq!(table.to_json()[0]["psnr_db_high"], 30.25);
        assert!(table.to_string().contains("=a,\"b\"\u{fffd}  30.12 [30.00, 30.25]         7\n"));
    }
}

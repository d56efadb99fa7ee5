//! An unknown link whose loss rates were measured: each rate, and how often it was seen.

use super::SharedModel;
use super::unknown::UnknownLoss;
use crate::notation::{Parsed, read_text, refuse, share};
use crate::table::{CsvTable, MAX_TABLE_MIB, count, number};

const MOST_RATES: usize = 10_000;

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let is_inline = text.split_once('=').is_some_and(|(first, _)| number(first.trim()).is_some());
    let rates =
        if is_inline { inline(text)? } else { from_table(&read_text(text, MAX_TABLE_MIB)?)? };
    if rates.len() > MOST_RATES {
        return refuse(format!("it has over {MOST_RATES} loss rates; gather them into bins"));
    }
    UnknownLoss::shared(rates, None)
}

fn inline(text: &str) -> Parsed<Vec<(f64, f64)>> {
    let bin = |pair: &str| {
        let (loss, count) = pair.split_once('=').unwrap_or((pair, ""));
        match weight(count.trim()) {
            Some(weight) => Ok((share("a loss rate", loss.trim())?, weight)),
            None => refuse(format!("`{pair}` is not of the form loss=weight")),
        }
    };
    text.split(',').map(bin).collect()
}

fn from_table(text: &str) -> Parsed<Vec<(f64, f64)>> {
    let table = CsvTable::parse(text);
    if table.rows.is_empty() {
        return refuse("the file has no rows of a loss rate and a weight");
    }
    let loss_column = table.column(&["loss", "plr", "rate"]).unwrap_or(0);
    let weight_column = table.column(&["weight", "count", "chance", "probability", "frequency"]);
    let weight_column = weight_column.unwrap_or(usize::from(loss_column == 0));
    let in_percent = |name: &String| name.contains('%') || name.contains("percent");
    let in_percent = table.header.get(loss_column).is_some_and(in_percent);

    // `1,300` means 1300 in a column of counts, and 1.3 in a column of fractions.
    let all_whole = table.rows.iter().all(|row| count(row.cell(weight_column)).is_some());
    let are_counts = table.column(&["count"]) == Some(weight_column);

    let mut rates = Vec::new();
    for row in &table.rows {
        let (line, loss, cell) = (row.line, row.cell(loss_column), row.cell(weight_column));
        let whole = if in_percent && !loss.ends_with('%') { 100.0 } else { 1.0 };
        let Some(loss) = number(loss).map(|n| n / whole).filter(|n| (0.0..=1.0).contains(n)) else {
            return refuse(format!("line {line}: `{loss}` is not a loss rate like 10% or 0.1"));
        };
        let Some(weight) = weight(cell) else {
            return refuse(format!("line {line}: `{cell}` is not a weight"));
        };
        let whole = count(cell).filter(|_| all_whole).map_or(weight, |count| count as f64);
        if whole != weight && !are_counts {
            let fix = "drop the mark, or name the column `count`";
            return refuse(format!("line {line}: `{cell}` may be {whole} or {weight}; {fix}"));
        }
        rates.push((loss.abs(), whole));
    }
    Ok(rates)
}

fn weight(text: &str) -> Option<f64> {
    number(text).filter(|weight| weight.is_finite() && *weight >= 0.0)
}

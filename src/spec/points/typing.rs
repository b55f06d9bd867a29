//! Decides whether a column holds numbers or text, and converts it without losing anything.

use std::collections::HashMap;

use super::layout::Layout;
use super::numbers::{Convention, MOST_DIGITS, significant_digits};
use super::sheet::Mark;
use super::{Column, Flaw, Notes, flaw};
use crate::spec::mentions::Mentions;
use crate::value::{Cell, TextPool, is_missing};

const DECIMAL_HELP: &str = "say which is the decimal mark under [points]: decimal = \".\" or decimal = \",\"";

pub fn columns(
    layout: &Layout,
    mut convention: Convention,
    mentions: &Mentions,
    notes: &Notes,
) -> Result<Vec<Column>, Flaw> {
    for row in layout.rows() {
        layout.columns.iter().for_each(|(_, position)| convention.observe(&row.readings(*position)));
    }
    let typing = Typing { layout, convention, mentions, notes };
    layout.columns.iter().map(|&(name, position)| typing.column(name, position)).collect()
}

struct Typing<'a> {
    layout: &'a Layout<'a>,
    convention: Convention,
    mentions: &'a Mentions,
    notes: &'a Notes,
}

impl Typing<'_> {
    fn column(&self, name: &str, position: usize) -> Result<Column, Flaw> {
        // NA may be a region, so it is a missing value only where the spec calculates with the column.
        let is_calculated = self.mentions.calculates_with(name);
        let is_empty = |text: &str| text.is_empty() || (is_calculated && is_missing(text));
        let mut filled = self.layout.rows().filter(|row| !is_empty(row.cell(position)));
        if let Some(row) = filled.find(|row| !row.readings(position).is_number()) {
            let (text, place) = (row.cell(position), self.notes.place(Some(row.line)));
            let cause = match text.as_bytes() {
                [b'=', ..] => "a formula without its value; open the file in a spreadsheet, and save it",
                [b'0'..=b'9', rest @ ..] if rest.contains(&b':') => {
                    "a time; a spec has no unit, so give a plain number"
                }
                _ => "not a finite number",
            };
            return Ok(self.texts(
                name,
                position,
                format!("{place}, has `{text}` in column `{name}`, which is {cause}"),
            ));
        }
        let number = |row: super::sheet::Row| match row.cell(position) {
            text if is_empty(text) => Ok(Cell::Empty),
            text => self.convention.choose(row.readings(position)).map_or_else(
                || {
                    let doubt = "is ambiguous: its mark may be decimal, or group thousands";
                    flaw(Some(row.line), format!("`{text}` in column `{name}` {doubt}"), DECIMAL_HELP)
                },
                Ok,
            ),
        };
        if !is_calculated && self.mentions.has(name) {
            return Ok(self.texts(name, position, format!("the spec compares column `{name}` with a text")));
        }
        let cells = self.layout.rows().map(number).collect::<Result<Vec<_>, _>>()?;
        Ok(match self.loss(position, &cells) {
            Some(loss) if !is_calculated => self.texts(name, position, loss),
            loss => Column { name: name.into(), cells, why_text: None, loss },
        })
    }

    fn texts(&self, name: &str, position: usize, why: String) -> Column {
        let mut pool = TextPool::default();
        let cells = self.layout.rows().map(|row| match row.cell(position) {
            "" => Cell::Empty,
            text => pool.cell(text),
        });
        Column { name: name.into(), cells: cells.collect(), why_text: Some(why), loss: None }
    }

    /// What a label would lose as a number.
    fn loss(&self, position: usize, cells: &[Cell]) -> Option<String> {
        let filled = || self.layout.rows().zip(cells).filter(|(_, cell)| **cell != Cell::Empty);
        let is_float = cells.iter().any(|cell| matches!(cell, Cell::Float(_)));
        let mut version_before = None;
        let mut spellings = HashMap::new();
        let (row, cell) = filled().find(|(row, cell)| {
            let (text, mark) = (row.cell(position), row.mark(position));
            let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
            let has_leading_zero = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]);
            let is_long = is_float && is_digits(text) && significant_digits(text) > MOST_DIGITS;
            // 1.10 after 1.9 is a version, and 10E8 a code.
            let version = text.split_once('.').and_then(|(major, minor)| Some((major, minor.parse::<u32>().ok()?)));
            let is_version = std::mem::replace(&mut version_before, version)
                .zip(version)
                .is_some_and(|((a, before), (b, now))| a == b && a != "0" && now == before + 1 && now % 10 == 0);
            let is_code = text.split_once(['e', 'E']).is_some_and(|(a, b)| a.len() > 1 && is_digits(a) && is_digits(b));
            let key = match cell {
                Cell::Integer(value) if !is_float => *value as u64,
                _ => cell.value().number().unwrap_or(0.0).to_bits(),
            };
            // 10 and 10.0 are one number to any reader.
            let spelling = text.strip_suffix(".0").unwrap_or(text);
            let is_merged = *spellings.entry(key).or_insert(spelling) != spelling;
            mark != Mark::Number
                && (mark == Mark::Text || has_leading_zero || is_long || is_version || is_code || is_merged)
        })?;
        Some(format!(
            "{}, has `{}`, which is read as {}",
            self.notes.place(Some(row.line)),
            row.cell(position),
            cell.value()
        ))
    }
}

//! Which rows of a sheet are designs, and which cell of each stands under which name.

use std::collections::HashSet;

use super::header::{HEAD_ROWS, Header};
use super::numbers::is_number;
use super::sheet::{Mark, Row, Sheet};
use super::{Flaw, Notes, flaw, totals};
use crate::spec::decode::UNREADABLE;
use crate::spec::mentions::Mentions;
use crate::spec::parameters::MAX_PARAMETERS;

const SHAPE_HELP: &str = "give every column a name, and every row a cell in it. Over row names, leave the header's first cell empty, as \"\". Decimal commas need semicolons between the cells";

pub struct Layout<'a> {
    sheet: &'a Sheet,
    pub header_line: u32,
    /// Each name, and the position of its cell in a row.
    pub columns: Vec<(&'a str, usize)>,
    /// The designs' places among the sheet's rows.
    places: Vec<u32>,
}

impl<'a> Layout<'a> {
    pub fn find(sheet: &'a Sheet, mentions: &Mentions, notes: &mut Notes) -> Result<Self, Flaw> {
        let Some(header) = Header::find(sheet, mentions) else {
            return flaw(None, "there is no header", "begin the table with a row of parameter names");
        };
        let top = sheet.row(header.place);
        let columns: Vec<_> = header.names.iter().copied().zip(0..).filter(|(name, _)| !name.is_empty()).collect();
        if columns.len() > MAX_PARAMETERS {
            let message = format!("there are more than the limit of {MAX_PARAMETERS} columns");
            return flaw(Some(top.line), message, "give each design a row, not a column");
        }
        check_readable(top)?;
        // Under a first column of numbers, a full row that starts with `# ` has been commented out.
        let below = sheet.rows_from(header.place + 1);
        let has_numbers_first = below.clone().take(HEAD_ROWS).any(|(_, row)| is_number(row.cell(0)));
        let full_width = (!has_numbers_first || columns.len() == 1).then_some(columns.len());
        let designs = below.filter(|(_, row)| !row.is_comment(full_width) && !row.filled().eq(top.filled()));
        let places = designs.map(|(place, _)| place as u32).collect();
        let mut layout = Self { sheet, header_line: top.line, columns, places };
        let has_row_names = layout.has_row_names(&header, mentions, notes)?;
        layout.columns.iter_mut().for_each(|(_, position)| *position += usize::from(has_row_names));
        layout.check_no_row_name_is_a_value(mentions)?;
        layout.leave_out_totals(notes);
        layout.rows().try_for_each(|row| layout.check_shape(row))?;
        Ok(layout)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'a>> + Clone {
        self.places.iter().map(|place| self.sheet.row(*place as usize))
    }

    /// R writes a header that is one cell short. So does a program that ends each row with a delimiter, and so does
    /// a person who forgot the last name.
    fn has_row_names(&self, header: &Header, mentions: &Mentions, notes: &mut Notes) -> Result<bool, Flaw> {
        let (count, mut seen) = (header.names.len(), HashSet::new());
        let may_have = self.sheet.delimiter.is_some()
            && self.columns.len() == count
            && self.rows().all(|row| row.len == count + 1 && !row.cell(0).is_empty() && seen.insert(row.cell(0)));
        let Some(first) = self.rows().next().filter(|_| may_have) else { return Ok(false) };
        let all = |holds: &dyn Fn(Row) -> bool| self.rows().all(holds);
        let counts_from = |start: u64| (start..).zip(self.rows()).all(|(n, row)| row.cell(0).parse() == Ok(n));
        let (is_counted, is_quoted) = (counts_from(0) || counts_from(1), all(&|row| row.mark(0) == Mark::Quoted));
        let is_first_used = mentions.has(header.names[0]);
        let has_names = if all(&|row| row.cell(count).is_empty()) {
            let has_bare_cells = all(&|row| row.filled().any(|(column, _)| row.mark(column) == Mark::Bare));
            let is_last_written = all(&|row| row.mark(count) == Mark::Quoted);
            let is_from_r = is_quoted && (is_last_written || (has_bare_cells && is_number(first.cell(0))));
            let is_alike = |(name, column): &(&str, usize)| {
                let (here, next) = (first.cell(*column), first.cell(column + 1));
                !mentions.has(name) || (!next.is_empty() && is_number(here) == is_number(next))
            };
            let is_rising = self
                .rows()
                .map(|row| row.cell(0).parse::<u64>().ok())
                .try_fold(None, |last, next| (next > last).then_some(next))
                .is_some();
            if !is_from_r && is_rising && self.columns.iter().all(is_alike) && !mentions.is_empty() {
                let message =
                    "each row has an empty cell more than the header has names, so its first may be a row name";
                if is_first_used {
                    let help = "end the header with a delimiter too; or, if those are row names, begin it with one";
                    return flaw(Some(first.line), message, help);
                }
                notes.warn(Some(first.line), format!("{message}; it is read as `{}`", header.names[0]));
            }
            is_from_r
        } else {
            // 1,5,2 may be 1.5 and 2, unless a decimal point shows that the commas are no decimal marks.
            let has_points = self.rows().any(|row| row.filled().any(|(_, text)| text.contains('.')));
            let is_whole = self.sheet.delimiter != Some(b',') || has_points;
            let is_named = is_first_used && all(&|row| !is_number(row.cell(0))) && is_number(first.cell(1));
            is_quoted || (is_counted && is_whole) || is_named
        };
        if has_names {
            notes.tell(Some(self.header_line), "the header is one cell short, so each row's first cell is its name");
        }
        Ok(has_names)
    }

    /// Between spaces a missing value leaves no cell, so a row with a name may have just as many cells as the header.
    fn check_no_row_name_is_a_value(&self, mentions: &Mentions) -> Result<(), Flaw> {
        let (name, position) = self.columns[0];
        let is_named = |row: &Row| {
            row.mark(0) == Mark::Quoted
                && is_number(row.cell(0))
                && row.filled().any(|(column, _)| row.mark(column) == Mark::Bare)
        };
        let is_at_risk = self.sheet.delimiter == Some(b' ') && position == 0 && mentions.calculates_with(name);
        match self.rows().find(|row| is_at_risk && is_named(row)) {
            Some(row) => {
                let message =
                    format!("`{}` in column `{name}` looks like a row name, so a cell is missing", row.cell(0));
                flaw(Some(row.line), message, "write NA for a missing value, or commas between the cells")
            }
            None => Ok(()),
        }
    }

    fn leave_out_totals(&mut self, notes: &mut Notes) {
        let row = |design: usize| self.sheet.row(self.places[design] as usize);
        let table = totals::Table {
            rows: self.places.len(),
            columns: self.columns[0].1..self.columns[self.columns.len() - 1].1 + 1,
            is_blank: &|design, column| row(design).cell(column).is_empty(),
            label: &|design| row(design).filled().map(|(_, text)| text).find(|text| !is_number(text)),
            number: &|design, column| row(design).readings(column).likely(self.sheet.delimiter),
            line: &|design| row(design).line,
        };
        let found = table.totals(notes);
        totals::remove(&mut self.places, &found);
    }

    fn check_shape(&self, row: Row) -> Result<(), Flaw> {
        check_readable(row)?;
        let is_row = |line: &str| line.contains(|c: char| c.is_ascii_digit()) && line.contains([',', ';', '\t']);
        let runs_on = row.filled().find(|(_, text)| text.contains('\n') && text.lines().skip(1).any(is_row));
        if let Some((column, _)) = runs_on.filter(|_| self.sheet.delimiter.is_some()) {
            let message = format!("the cell in column {} runs on over the rows below it", column + 1);
            return flaw(Some(row.line), message, "close the quote that opens here");
        }
        // Just before the first name there may be a row index.
        let (first, last) = (self.columns[0].1, self.columns[self.columns.len() - 1].1);
        let is_named = |column| column + 1 == first || self.columns.binary_search_by_key(&column, |it| it.1).is_ok();
        let cause = match row.filled().find(|(column, _)| !is_named(*column) && *column > 0) {
            Some((column, text)) => format!("`{text}` in column {} has no name", column + 1),
            None if row.len <= last && self.sheet.delimiter.is_some() => {
                let lacking = self.columns.iter().find(|(_, position)| *position >= row.len);
                format!("there is none in column `{}`", lacking.map_or("", |(name, _)| name))
            }
            None => return Ok(()),
        };
        let (cells, names) = (row.width(), self.columns.len());
        flaw(Some(row.line), format!("this row has {cells} cells for the header's {names} names: {cause}"), SHAPE_HELP)
    }
}

fn check_readable(row: Row) -> Result<(), Flaw> {
    match row.filled().find(|(_, text)| text.contains([UNREADABLE, '\0'])) {
        Some((column, text)) => flaw(
            Some(row.line),
            format!("`{text}` is not UTF-8, in column {}, and its encoding cannot be told", column + 1),
            "save the file as CSV UTF-8, or name its code page under [points]: encoding = \"windows-1252\"",
        ),
        None => Ok(()),
    }
}

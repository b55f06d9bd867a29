//! Which rows of a sheet are designs, and which cell of each stands under which name.

use super::header::{HEAD_ROWS, Header};
use super::numbers::is_number;
use super::row_names::RowNames;
use super::sheet::{Row, Sheet};
use super::{Flaw, Notes, flaw, totals};
use crate::spec::decode::UNREADABLE;
use crate::spec::mentions::Mentions;
use crate::spec::parameters::MAX_PARAMETERS;

const SHAPE_HELP: &str = "give every column a name, and every row a cell in it. Over row names, leave the header's first cell empty, as \"\". Decimal commas need semicolons between the cells";

pub struct Layout<'a> {
    pub sheet: &'a Sheet,
    pub header_line: u32,
    /// Each name, and the position of its cell in a row.
    pub columns: Vec<(&'a str, usize)>,
    /// The designs' places among the sheet's rows.
    places: Vec<u32>,
}

impl<'a> Layout<'a> {
    /// `is_copy` tells an output folder's copy, which was read once and must never be refused for a doubt.
    pub fn find(sheet: &'a Sheet, mentions: &Mentions, is_copy: bool, notes: &mut Notes) -> Result<Self, Flaw> {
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
        let has_row_names = RowNames { layout: &layout, header: &header, mentions, is_copy }.are_there(notes)?;
        layout.columns.iter_mut().for_each(|(_, position)| *position += usize::from(has_row_names));
        layout.leave_out_totals(notes);
        layout.rows().try_for_each(|row| layout.check_shape(row))?;
        Ok(layout)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'a>> + Clone {
        self.places.iter().map(|place| self.sheet.row(*place as usize))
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

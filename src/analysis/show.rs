//! Prints the rows that meet a condition.

use std::io::Write;
use std::ops::ControlFlow;

use super::printer::{Format, Printer};
use super::scope::Columns;
use crate::error::Result;
use crate::expr::Kind;
use crate::store::Table;

/// What a table shows beside the axes; a screen has no room for all.
const USUAL_COLUMNS: &[&str] =
    &["queue", "status", "saturation", "mean_jobs", "mean_wait", "jobs_p99", "sojourn_p99", "p_late", "error_estimate"];

#[derive(Default)]
pub struct Listing {
    pub condition: Option<String>,
    pub columns: Vec<String>,
    pub format: Format,
    pub limit: Option<u64>,
}

pub fn show(table: &Table, listing: &Listing, output: impl Write) -> Result<()> {
    let mut scope = Columns::of_rows(table)?;
    let condition =
        listing.condition.as_deref().map(|text| scope.compile("--where", text, Kind::Condition)).transpose()?;
    let mut shown: Vec<usize> = match listing.columns.as_slice() {
        [] if listing.format == Format::Table => [0]
            .into_iter()
            .chain(table.axis_columns())
            .chain(USUAL_COLUMNS.iter().filter_map(|name| table.position(name)))
            .chain(scope.used())
            .collect(),
        [] => (0..table.columns().len()).collect(),
        names => table.require_all(names.iter().map(|name| name.trim()).filter(|name| !name.is_empty()))?,
    };
    let mut seen = std::collections::HashSet::new();
    shown.retain(|column| seen.insert(*column));
    let mut printer =
        Printer::new(output, listing.format, shown.iter().map(|&column| table.columns()[column].clone()).collect())?;
    let mut rows_left = listing.limit.unwrap_or(u64::MAX);
    table.for_each_point(&[shown.as_slice(), &scope.used()].concat(), |rows| {
        let passes =
            |row: &usize| condition.as_ref().is_none_or(|condition| condition.eval(&scope.at(rows, *row)).is_true());
        for row in (0..rows.len()).filter(passes).take(rows_left.try_into().unwrap_or(usize::MAX)) {
            printer.row(shown.iter().map(|&column| rows.value(column, row)))?;
            rows_left -= 1;
        }
        Ok(if rows_left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(printer.finish()?)
}

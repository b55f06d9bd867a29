//! Prints rows in another order than the table's, in bounded memory.

use std::collections::HashMap;
use std::io::Write;
use std::ops::ControlFlow;

use super::printer::{Format, Printer};
use super::scope::{Columns, Term};
use crate::error::Result;
use crate::store::Table;
use crate::value::Cell;

/// The cells that are held while the rows are put in order.
const HELD_CELLS: usize = 8 << 20;

/// `rows` gives each one's point, and its place among the rows of that point.
pub fn print(
    table: &Table,
    scope: &Columns,
    terms: &[Term],
    rows: &[(i64, usize)],
    format: Format,
    output: impl Write,
) -> Result<()> {
    let mut printer =
        Printer::new(output, format, terms.iter().map(|term| (term.name.clone(), term.of_type)).collect())?;
    for some in rows.chunks((HELD_CELLS / (terms.len() + 4)).max(1)) {
        let mut ranks: HashMap<(i64, usize), usize> = some.iter().copied().zip(0..).collect();
        let mut held: Vec<Vec<Cell>> = vec![Vec::new(); some.len()];
        table.for_each_point(&scope.used(), |rows| {
            for row in 0..rows.len() {
                if let Some(rank) = ranks.remove(&(rows.point, row)) {
                    held[rank] = terms.iter().map(|term| term.expr.eval(&scope.at(rows, row)).into()).collect();
                }
            }
            Ok(if ranks.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        held.iter().try_for_each(|row| printer.row(row.iter().map(Cell::value)))?;
    }
    Ok(printer.finish()?)
}

//! The rows of results.parquet, in memory.

use super::rows::{Finished, result_columns};
use crate::solution::Solution;
use crate::sweep::{Point, Sweep};
use crate::value::Cell;

pub struct Records {
    pub names: Vec<String>,
    /// Row after row.
    pub cells: Vec<Cell>,
}

impl Records {
    pub fn new<'a>(sweep: &Sweep, points: impl Iterator<Item = (&'a Point<'a>, &'a Solution)>) -> Self {
        let finished: Vec<Finished> = points.map(|(point, solution)| Finished::new(sweep, point, solution)).collect();
        let (columns, mut cells) = (result_columns(&sweep.spec), Vec::new());
        for row in finished.iter().flat_map(Finished::result_rows) {
            cells.extend(columns.iter().map(|column| Cell::from(column.value(&row))));
        }
        Self { names: columns.iter().map(|column| column.name.into()).collect(), cells }
    }
}

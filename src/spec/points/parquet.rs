//! A points table in Parquet.

use super::{Column, Flaw, check_size, flaw};
use crate::columnar::ParquetFile;
use crate::value::Cell;

pub fn read(bytes: &[u8]) -> Result<Vec<Column>, Flaw> {
    let unreadable = |cause| Flaw {
        line: None,
        message: format!("cannot be read as Parquet: {cause}"),
        help: "write it again, with plain number and string columns",
    };
    let file = ParquetFile::from_bytes(bytes).map_err(unreadable)?;
    check_size(file.rows().saturating_mul(file.columns.len()))?;
    // pandas stores an unnamed index as a column.
    let wanted: Vec<usize> =
        (0..file.columns.len()).filter(|&column| !file.columns[column].0.starts_with("__index_level_")).collect();
    let mut cells = vec![Vec::new(); wanted.len()];
    for slice in file.slices() {
        file.read_into(slice, &wanted, &mut cells).map_err(unreadable)?;
    }
    let column = |(&column, cells): (&usize, Vec<Cell>)| {
        let name = file.columns[column].0.trim().to_owned();
        if let Some(row) = cells.iter().position(|cell| matches!(cell, Cell::Float(value) if !value.is_finite())) {
            let message = format!("column `{name}` is {} in row {}", cells[row].value(), row + 1);
            return flaw(None, message, "give a finite number, or a null where none is needed");
        }
        Ok(Column { name, cells, why_text: Some("the points table stores it as strings; cast it to a number".into()) })
    };
    wanted.iter().zip(cells).map(column).collect()
}

//! Reads a points table in Parquet, as pandas, polars, Arrow and DuckDB write it.

use super::numbers::{MOST_DIGITS, significant_digits};
use super::{Column, Flaw, Notes, check_size, flaw, totals};
use crate::columnar::{ForeignFile, Sort};
use crate::spec::mentions::Mentions;
use crate::value::{Cell, TextPool, Value};

const HELP: &str = "write it again, with plain number and string columns";

/// Also returns the number of each row that is kept.
pub fn read(bytes: &[u8], mentions: &Mentions, notes: &mut Notes) -> Result<(Vec<Column>, Vec<u32>), Flaw> {
    let file =
        ForeignFile::open(bytes).or_else(|cause| flaw(None, format!("cannot be read as Parquet: {cause}"), HELP))?;
    check_size(file.rows().saturating_mul(file.names().len()))?;
    let mut columns = Vec::new();
    for (position, name) in file.names().map(str::trim).enumerate() {
        match file.column(position) {
            Ok(Some((sort, cells))) => columns.push(column(name, sort, cells, mentions, notes)?),
            Err(cause) => return flaw(None, format!("column `{name}` cannot be read as Parquet: {cause}"), HELP),
            Ok(None) if mentions.has(name) => {
                let help = "cast it to a number or a string; for an INTERVAL in DuckDB, epoch() gives seconds";
                return flaw(None, format!("column `{name}` holds neither numbers nor text"), help);
            }
            Ok(None) => notes.warn(None, format!("column `{name}` holds neither numbers nor text, and is left out")),
        }
    }
    let table = totals::Table {
        rows: file.rows(),
        columns: 0..columns.len(),
        is_blank: &|row, column| columns[column].cells[row] == Cell::Empty,
        label: &|row| columns.iter().find_map(|column: &Column| column.cells[row].value().text()),
        number: &|row, column| columns[column].cells[row].value().number(),
        line: &|row| row as u32 + 1,
    };
    let (found, mut rows) = (table.totals(notes), (1..=file.rows() as u32).collect());
    // pandas stores an unnamed index as a column.
    columns.retain(|column| !column.name.starts_with("__index_level_"));
    columns.extend(
        range_index(&file)
            .filter(|index| !mentions.is_defined(&index.name) && !file.names().any(|name| name == index.name)),
    );
    columns.iter_mut().for_each(|column| totals::remove(&mut column.cells, &found));
    totals::remove(&mut rows, &found);
    Ok((columns, rows))
}

fn column(name: &str, sort: Sort, mut cells: Vec<Cell>, mentions: &Mentions, notes: &Notes) -> Result<Column, Flaw> {
    let is_calculated = mentions.calculates_with(name);
    // NumPy has no null but NaN.
    cells
        .iter_mut()
        .filter(|cell| matches!(cell, Cell::Float(value) if value.is_nan()))
        .for_each(|cell| *cell = Cell::Empty);
    if let Some(row) = cells.iter().position(|cell| matches!(cell, Cell::Float(value) if value.is_infinite())) {
        if is_calculated {
            let message = format!("column `{name}` is {}", cells[row].value());
            return flaw(Some(row as u32 + 1), message, "give a finite number, or a null where none is needed");
        }
        let mut pool = TextPool::default();
        cells
            .iter_mut()
            .filter(|cell| **cell != Cell::Empty)
            .for_each(|cell| *cell = pool.cell(&cell.value().to_string()));
    }
    let is_exact = |text: &str| {
        text.parse::<i64>().is_ok() || significant_digits(text.split('e').next().unwrap_or("")) <= MOST_DIGITS
    };
    if sort == Sort::Decimals && (is_calculated || cells.iter().filter_map(|cell| cell.value().text()).all(is_exact)) {
        for cell in &mut cells {
            if let Value::Text(text) = cell.value() {
                *cell =
                    text.parse().map(Cell::Integer).or_else(|_| text.parse().map(Cell::Float)).unwrap_or(Cell::Empty);
            }
        }
    }
    let kind = match sort {
        Sort::Durations => format!(
            "durations, and a spec has no unit; convert them to plain numbers, as with frame[\"{name}\"].dt.total_seconds() in pandas"
        ),
        Sort::Dates => "dates or times of day; give plain numbers".into(),
        Sort::Lists => "lists; give each number a row of its own".into(),
        _ => "strings; cast it to a number".into(),
    };
    let why_text = Some(format!("{} stores column `{name}` as {kind}", notes.place(None)));
    Ok(Column { name: name.into(), cells, why_text, loss: None })
}

/// pandas stores an index of evenly spaced integers only as a note.
fn range_index(file: &ForeignFile) -> Option<Column> {
    let note: serde_json::Value = serde_json::from_str(file.note("pandas")?).ok()?;
    let index = note["index_columns"].as_array()?.iter().find(|index| index["kind"] == "range")?;
    let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64().map(i128::from));
    let (start, stop, step) = (start?, stop?, step.filter(|step| *step != 0)?);
    // A tool that drops rows may keep the note, which then no longer says which are left.
    let is_whole = (stop - start + step - step.signum()) / step == file.rows() as i128;
    let name = index["name"].as_str().filter(|_| is_whole)?.trim().into();
    let cells = (0..file.rows() as i128).map(|row| Cell::Integer((start + row * step) as i64)).collect();
    Some(Column { name, cells, why_text: None, loss: None })
}

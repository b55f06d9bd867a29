//! The table of parameters that `[points]` names.

mod delimited;
mod numbers;
mod parquet;

use encoding_rs::Encoding;

use super::decode::{decode, read_limited};
use super::document::Item;
use super::source::{Checked, Span};
use super::{PointsAt, keys};
use crate::value::Cell;

const MAX_BYTES: u64 = 512 << 20;
const MAX_CELLS: usize = 100_000_000;

pub struct PointsTable {
    /// At least one, each with the same number of cells and at least one of them.
    pub columns: Vec<Column>,
    pub span: Span,
}

pub struct Column {
    pub name: String,
    pub cells: Vec<Cell>,
    /// The first cell that is no number, in a column of text.
    pub why_text: Option<String>,
}

/// What is wrong with the file, and what to do.
struct Flaw {
    line: Option<u64>,
    message: String,
    help: &'static str,
}

fn flaw<T>(line: Option<u64>, message: impl Into<String>, help: &'static str) -> Result<T, Flaw> {
    Err(Flaw { line, message: message.into(), help })
}

fn check_size(cells: usize) -> Result<(), Flaw> {
    if cells > MAX_CELLS {
        flaw(None, "the table has more than the limit of 100 million cells", "use [sweep] axes for regular grids")
    } else {
        Ok(())
    }
}

/// The table, and the bytes that it was read from.
pub fn read(item: &Item, at: PointsAt, spec_text: &str) -> Checked<(PointsTable, Vec<u8>)> {
    let table = item.table(keys::POINTS)?;
    let file = table.require("file", "\"designs.csv\"")?;
    let name = file.text()?;
    let path = match at {
        PointsAt::Folder(folder) if folder.join(name).exists() => folder.join(name),
        PointsAt::Folder(folder) => folder.join(name.replace('\\', "/")),
        PointsAt::Copy(copy) => copy.to_owned(),
    };
    let unreadable = |cause| {
        file.problem(format!("cannot read {}: {cause}", path.display()), "the path is relative to the spec's folder")
    };
    let bytes = read_limited(&path, MAX_BYTES).map_err(unreadable)?;
    let encoding = table.read("encoding", |label| {
        let unknown = || label.problem("unknown encoding", "write a name such as windows-1252, shift_jis or gbk");
        Encoding::for_label(label.text()?.as_bytes()).ok_or_else(unknown)
    })?;
    let decimal = table.read("decimal", |mark| mark.word(&[".", ","]))?.and_then(|mark| mark.chars().next());
    let columns = match bytes.as_slice() {
        [b'P', b'A', b'R', b'1', _, _, _, _, ..] if bytes.ends_with(b"PAR1") || name.ends_with(".parquet") => {
            parquet::read(&bytes)
        }
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            flaw(None, "this is a workbook or an archive", "save the sheet as CSV UTF-8")
        }
        [0x1F, 0x8B, ..] => flaw(None, "this file is compressed", "unpack it with gunzip"),
        _ => delimited::read(&decode(&bytes, encoding), name, decimal, spec_text),
    };
    let columns = columns.and_then(|columns| match columns.first() {
        Some(first) if !first.cells.is_empty() => Ok(columns),
        _ => flaw(None, "the table has no rows", "give a header of parameter names, and a row for each design"),
    });
    let columns = columns.map_err(|Flaw { line, message, help }| {
        file.problem(format!("{name}{}: {message}", line.map_or(String::new(), |line| format!(", line {line}"))), help)
    })?;
    Ok((PointsTable { columns, span: file.span.clone() }, bytes))
}

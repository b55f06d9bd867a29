//! The table of parameters that `[points]` names.
//!
//! A format is read into a [`Sheet`]; `header`, `layout`, `row_names` and `totals` find the designs in it; `typing` converts their
//! cells. Parquet has its layout and its types already.

mod delimited;
mod header;
mod layout;
mod numbers;
mod parquet;
mod results;
mod row_names;
mod sheet;
mod totals;
mod typing;
mod workbook;

use encoding_rs::Encoding;

use self::layout::Layout;
use self::numbers::Convention;
use self::sheet::Sheet;
use super::decode::{decode, read_limited};
use super::document::{Item, Table};
use super::mentions::Mentions;
use super::source::{Checked, Span};
use super::{PointsAt, keys};
use crate::value::Cell;

const MAX_BYTES: u64 = 512 << 20;
const MAX_CELLS: usize = 100_000_000;
const MOST_NOTES: usize = 20;

pub struct PointsTable {
    /// At least one, each with the same number of cells and at least one of them.
    pub columns: Vec<Column>,
    pub origin: Origin,
    pub span: Span,
}

pub struct Column {
    pub name: String,
    pub cells: Vec<Cell>,
    /// Why it holds text, if it does.
    pub why_text: Option<String>,
    /// What its cells lost as they became numbers.
    pub loss: Option<String>,
}

/// Where in its file each design stands.
pub struct Origin {
    pub notes: Notes,
    pub header_line: Option<u32>,
    pub lines: Vec<u32>,
}

/// What the user should know of how a file was read.
pub struct Notes {
    file: String,
    /// What its lines are called.
    unit: &'static str,
    pub lines: Vec<String>,
}

impl Notes {
    /// As in `designs.csv, line 3`.
    pub fn place(&self, line: Option<u32>) -> String {
        line.map_or_else(|| self.file.clone(), |line| format!("{}, {} {line}", self.file, self.unit))
    }

    fn warn(&mut self, line: Option<u32>, text: impl std::fmt::Display) {
        self.add(format!("warning: {}: {text}", self.place(line)));
    }

    fn tell(&mut self, line: Option<u32>, text: impl std::fmt::Display) {
        self.add(format!("note: {}: {text}", self.place(line)));
    }

    fn add(&mut self, line: String) {
        match self.lines.len() {
            ..MOST_NOTES => self.lines.push(line),
            MOST_NOTES => self.lines.push(format!("warning: {}: and more of the kind", self.file)),
            _ => {}
        }
    }
}

/// What is wrong with the file, and what to do.
struct Flaw {
    line: Option<u32>,
    message: String,
    help: String,
}

fn flaw<T>(line: Option<u32>, message: impl Into<String>, help: impl Into<String>) -> Result<T, Flaw> {
    Err(Flaw { line, message: message.into(), help: help.into() })
}

fn check_size(cells: usize) -> Result<(), Flaw> {
    if cells > MAX_CELLS {
        flaw(None, "the table has more than the limit of 100 million cells", "use [sweep] axes for regular grids")
    } else {
        Ok(())
    }
}

/// The keys of `[points]` that say how to read the file.
struct Settings<'a> {
    encoding: Option<&'static Encoding>,
    decimal: Option<char>,
    sheet: Option<&'a str>,
    is_copy: bool,
}

impl<'a> Settings<'a> {
    fn read(table: &Table<'a>, at: PointsAt) -> Checked<Self> {
        let encoding = table.read("encoding", |label| {
            let unknown = || label.problem("unknown encoding", "write a name such as windows-1252, shift_jis or gbk");
            Encoding::for_label(label.text()?.as_bytes()).ok_or_else(unknown)
        })?;
        let decimal = table.read("decimal", |mark| mark.word(&[".", ","]))?.and_then(|mark| mark.chars().next());
        Ok(Self {
            encoding,
            decimal,
            sheet: table.read("sheet", Item::text)?,
            is_copy: matches!(at, PointsAt::Copy(_)),
        })
    }
}

/// The table, and the bytes that it was read from.
pub fn read(item: &Item, at: PointsAt, mentions: &Mentions) -> Checked<(PointsTable, Vec<u8>)> {
    let table = item.table(keys::POINTS)?;
    let (file, settings) = (table.require("file", "\"designs.csv\"")?, Settings::read(&table, at)?);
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
    let notes = Notes { file: name.into(), unit: "row", lines: Vec::new() };
    let mut origin = Origin { notes, header_line: None, lines: Vec::new() };
    match designs(&bytes, &settings, mentions, &mut origin) {
        Ok(columns) => Ok((PointsTable { columns, origin, span: file.span.clone() }, bytes)),
        Err(Flaw { line, message, help }) => {
            Err(file.problem(format!("{}: {message}", origin.notes.place(line)), help))
        }
    }
}

fn designs(bytes: &[u8], settings: &Settings, mentions: &Mentions, origin: &mut Origin) -> Result<Vec<Column>, Flaw> {
    let is_parquet = bytes.ends_with(b"PAR1") || origin.notes.file.ends_with(".parquet");
    let mut columns = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            let (sheet, name) = workbook::read(bytes, settings.sheet, mentions)?;
            origin.notes.file += &format!(", sheet `{name}`");
            designs_in(&sheet, settings, mentions, origin)?
        }
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return flaw(None, "this workbook is an .xls file, or has a password", "save it as a plain .xlsx");
        }
        [0x1F, 0x8B, ..] => return flaw(None, "this file is compressed", "unpack it with gunzip"),
        _ if settings.sheet.is_some() => return flaw(None, "this is no workbook", "remove `sheet` from [points]"),
        [b'P', b'A', b'R', b'1', _, _, _, _, ..] if is_parquet => {
            let (columns, rows) = parquet::read(bytes, mentions, &mut origin.notes)?;
            origin.lines = rows;
            columns
        }
        _ => {
            origin.notes.unit = "line";
            designs_in(&delimited::read(&decode(bytes, settings.encoding), mentions)?, settings, mentions, origin)?
        }
    };
    results::leave_out(&mut columns, &mut origin.lines, mentions, &mut origin.notes);
    match (origin.lines.len(), columns.len()) {
        (0, _) => flaw(None, "the table has no rows", "give a header of parameter names, and a row for each design"),
        (_, 0) => flaw(None, "no column is a parameter", "add the columns that the designs differ in"),
        _ => Ok(columns),
    }
}

fn designs_in(
    sheet: &Sheet,
    settings: &Settings,
    mentions: &Mentions,
    origin: &mut Origin,
) -> Result<Vec<Column>, Flaw> {
    let layout = Layout::find(sheet, mentions, settings.is_copy, &mut origin.notes)?;
    (origin.header_line, origin.lines) = (Some(layout.header_line), layout.rows().map(|row| row.line).collect());
    let convention = Convention::new(settings.decimal, sheet.delimiter, layout.columns.len());
    typing::columns(&layout, convention, mentions, &origin.notes)
}

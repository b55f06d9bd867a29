//! Reads one worksheet of an .xlsx file.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::header::Header;
use super::sheet::{Mark, Sheet};
use super::{Flaw, MAX_BYTES, check_size, flaw};
use crate::hints::suggestion;
use crate::spec::mentions::Mentions;
use crate::{panics, units};

/// Excel's own limit.
const MOST_COLUMNS: u32 = 16_384;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Also returns the worksheet's name.
pub fn read(bytes: &[u8], wanted: Option<&str>, mentions: &Mentions) -> Result<(Sheet, String), Flaw> {
    check_unpacked_size(bytes)?;
    let read = || {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        let name = choose(&workbook, wanted)?;
        let (sheet, names) = (cells(&mut workbook, &name)?, workbook.sheet_names());
        let is_needed =
            || Header::find(&sheet, mentions).is_some_and(|header| header.names.iter().any(|it| mentions.has(it)));
        if wanted.is_none() && names.len() > 1 && !mentions.is_empty() && !is_needed() {
            let help =
                format!("name a sheet under [points], as in sheet = {:?}; there are {}", names[1], names.join(", "));
            return flaw(None, format!("its first sheet, `{name}`, has no column that the spec uses"), help);
        }
        Ok((sheet, name))
    };
    panics::catch(read).map_err(unreadable)?
}

fn unreadable(cause: impl std::fmt::Display) -> Flaw {
    let message = format!("cannot be read as an .xlsx workbook: {cause}");
    Flaw { line: None, message, help: "save the sheet as CSV UTF-8, or as .xlsx".into() }
}

fn too_large<T>() -> Result<T, Flaw> {
    let message = format!("unpacked, it is larger than the limit of {}", units::bytes(MAX_BYTES as f64));
    flaw(None, message, "save the sheet as CSV UTF-8")
}

/// By unpacking it, as the sizes that an archive declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Flaw> {
    let (mut archive, mut total) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?, 0);
    for member in 0..archive.len() {
        let mut member = archive.by_index(member).map_err(unreadable)?.take(MAX_BYTES + 1 - total);
        total += io::copy(&mut member, &mut io::sink()).map_err(unreadable)?;
        if total > MAX_BYTES {
            return too_large();
        }
    }
    Ok(())
}

fn choose(workbook: &Workbook, wanted: Option<&str>) -> Result<String, Flaw> {
    let sheets = || workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let found = sheets().find(|sheet| match wanted {
        Some(name) => sheet.name.trim().to_lowercase() == name.to_lowercase(),
        None => sheet.visible == SheetVisible::Visible,
    });
    let (wanted, names) = (wanted.unwrap_or_default(), sheets().map(|sheet| sheet.name.as_str()));
    found.map_or_else(
        || flaw(None, format!("there is no sheet `{wanted}`"), suggestion(wanted, names)),
        |it| Ok(it.name.clone()),
    )
}

fn cells(workbook: &mut Workbook, name: &str) -> Result<Sheet, Flaw> {
    // A cell that is merged down a column holds for each of those rows.
    let mut merged = workbook.merge_cells_by_sheet_name(name).map_err(unreadable)?;
    merged.retain(|region| region.start.1 == region.end.1);
    merged.sort_by_key(|region| std::cmp::Reverse(region.start));
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut sheet, mut row, mut line) = (Sheet::new(None), Vec::<(String, Mark)>::new(), 0);
    let mut carried: Vec<(u32, usize, (String, Mark))> = Vec::new();
    loop {
        let next = reader.next_cell_with_formula().map_err(unreadable)?;
        if next.as_ref().is_none_or(|cell| cell.pos.0 != line) {
            carried.retain(|(last, ..)| *last >= line);
            if !row.is_empty() {
                carried.iter().for_each(|(_, column, cell)| put(&mut row, *column, cell.clone()));
            }
            while let Some(region) = merged.pop_if(|region| region.start.0 <= line) {
                let column = region.start.1 as usize;
                carried.extend(
                    row.get(column).filter(|_| region.start.0 == line).map(|cell| (region.end.0, column, cell.clone())),
                );
            }
            sheet.push(line + 1, row.iter().map(|(text, mark)| (text.as_str(), *mark)));
            row.clear();
            check_size(sheet.cells())?;
            if sheet.bytes() as u64 > MAX_BYTES {
                return too_large();
            }
        }
        let Some(cell) = next else { return Ok(sheet) };
        line = cell.pos.0;
        let value = match (cell.value, cell.formula) {
            (DataRef::Empty, Some(formula)) => (format!("={formula}"), Mark::Text),
            (value, _) => written(value),
        };
        if !value.0.is_empty() {
            put(&mut row, cell.pos.1.min(MOST_COLUMNS) as usize, value);
        }
    }
}

fn put(row: &mut Vec<(String, Mark)>, column: usize, cell: (String, Mark)) {
    row.resize(row.len().max(column + 1), (String::new(), Mark::Bare));
    row[column] = cell;
}

fn written(value: DataRef) -> (String, Mark) {
    let text = match value {
        DataRef::Int(number) => return (number.to_string(), Mark::Number),
        DataRef::Float(number) => return (number.to_string(), Mark::Number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => text.into(),
        DataRef::Bool(holds) => if holds { "TRUE" } else { "FALSE" }.into(),
        // These are stored in days, which no user means.
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let seconds = (time.as_f64() * 86_400e3).round() / 1e3;
            format!("{}:{:02}:{:06.3}", (seconds / 3600.0).floor(), (seconds / 60.0).floor() % 60.0, seconds % 60.0)
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    (crate::spec::decode::without_invisibles(&text), Mark::Text)
}

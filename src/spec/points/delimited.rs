//! A points table in CSV, as people and spreadsheets save it.

use std::collections::HashSet;

use csv::{ReaderBuilder, StringRecord};

use super::numbers::{Convention, readings};
use super::{Column, Flaw, check_size, flaw};
use crate::expr::is_name_char;
use crate::spec::decode::UNREADABLE;
use crate::spec::parameters::{MAX_PARAMETERS, plain_spelling};
use crate::value::{Cell, TextPool};

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The rows in which the header and the delimiter are looked for.
const HEAD_ROWS: usize = 100;

/// A row that is not blank.
struct Row {
    line: u64,
    record: StringRecord,
}

impl Row {
    /// Without stray spaces, and without the marks that make a spreadsheet keep text.
    fn cell(&self, column: usize) -> &str {
        let text = self.record.get(column).unwrap_or_default().trim();
        let quoted = text.strip_prefix('=').unwrap_or(text).strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        let marked =
            text.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || "=+-@".contains(c)));
        quoted.or(marked).unwrap_or(text).trim()
    }

    fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.record.len()).map(|column| (column, self.cell(column))).filter(|(_, text)| !text.is_empty())
    }

    fn width(&self) -> usize {
        self.filled().last().map_or(0, |(column, _)| column + 1)
    }

    /// A row with `full_width` cells may be a design with a name like `# 1`, and `#N/A` alone is a
    /// spreadsheet's missing value, so those are no comments.
    fn is_comment(&self, full_width: Option<usize>) -> bool {
        let first = self.cell(0);
        let is_remark = first.starts_with("# ") || first == "#";
        match full_width {
            Some(1) => is_remark,
            _ => {
                (is_remark && Some(self.filled().count()) != full_width)
                    || (first.starts_with('#') && self.record.len() == 1)
            }
        }
    }

    fn has_number(&self) -> bool {
        // Under the wrong delimiter, a whole row of numbers is one cell.
        self.filled()
            .any(|(_, text)| text.split([',', ';', '\t']).all(|part| is_number(part.trim())) || is_number(text))
    }
}

fn is_number(text: &str) -> bool {
    let readings = readings(text);
    readings.point.is_some() || readings.comma.is_some()
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader =
        ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = move |record: StringRecord| {
        // The reader's position is that of any blank lines before the record.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte() as usize));
        let skipped =
            text.as_bytes()[byte..].iter().take_while(|b| b"\r\n".contains(b)).filter(|b| **b == b'\n').count();
        Row { line: line + skipped as u64, record }
    };
    reader.into_records().map_while(Result::ok).map(row).filter(|row| row.width() > 0)
}

/// How well a delimiter suits the file, and the number of rows above the header.
fn find_header(text: &str, delimiter: u8, spec_names: &HashSet<String>) -> Option<((bool, bool, usize), usize)> {
    let (places, head): (Vec<usize>, Vec<Row>) =
        rows(text, delimiter).enumerate().filter(|(_, row)| !row.is_comment(None)).take(HEAD_ROWS).unzip();
    let before_numbers = head.iter().position(Row::has_number).unwrap_or(head.len());
    let known = |row: &Row| row.filled().filter(|(_, text)| spec_names.contains(&plain_spelling(text))).count();
    let widest = head[..before_numbers].iter().map(|row| row.filled().count()).max()?;
    let full = || (0..before_numbers).filter(|&row| head[row].filled().count() == widest);
    // A title can be as wide as the header, and a row of text data too; the spec's own names tell them apart.
    let unnamed = if before_numbers < head.len() { full().next_back() } else { full().next() };
    let header = full().find(|&row| known(&head[row]) > 0).or(unnamed)?;
    let fits = head[header..].iter().all(|row| row.width() <= head[header].width());
    Some(((known(&head[header]) > 0 && widest > 1, fits, widest), places[header]))
}

/// The words within quotes in a spec, among which are the names that it uses.
fn names_in(spec_text: &str) -> HashSet<String> {
    let lines = spec_text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let quoted = lines.flat_map(|line| line.split(['"', '\'']).skip(1).step_by(2));
    quoted.flat_map(|text| text.split(|c| !is_name_char(c)).chain(text.split('`'))).map(plain_spelling).collect()
}

pub fn read(text: &str, file: &str, decimal: Option<char>, spec_text: &str) -> Result<Vec<Column>, Flaw> {
    let spec_names = names_in(spec_text);
    let declared =
        text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    let candidates = DELIMITERS.iter().copied().filter(|_| declared.is_none()).chain(declared);
    let best = candidates
        .rev()
        .filter_map(|delimiter| Some((find_header(text, delimiter, &spec_names)?, delimiter)))
        .max_by_key(|((fit, _), _)| *fit);
    let Some(((_, above), delimiter)) = best else {
        return flaw(None, "there is no header", "begin the table with a row of parameter names");
    };
    let Some(header) = rows(text, delimiter).nth(above) else { return Ok(Vec::new()) };
    let named: Vec<(usize, &str)> = header.filled().collect();
    if named.len() > MAX_PARAMETERS {
        return flaw(
            Some(header.line),
            format!("there are more than the limit of {MAX_PARAMETERS} columns"),
            "give each design a row, not a column",
        );
    }
    check_readable(&header)?;
    // Under a first column of numbers, a full row that starts with `# ` has been commented out.
    let has_numbers_first = rows(text, delimiter).skip(above + 1).take(HEAD_ROWS).any(|row| is_number(row.cell(0)));
    let full_width = (!has_numbers_first || named.len() == 1).then_some(named.len());
    let body = || {
        rows(text, delimiter)
            .skip(above + 1)
            .filter(|row| !row.is_comment(full_width) && !row.filled().eq(header.filled()))
    };

    let mut columns: Vec<Column> =
        named.iter().map(|(_, name)| Column { name: name.to_string(), cells: Vec::new(), why_text: None }).collect();
    let mut convention = Convention::new(decimal, delimiter, named.len());
    for (count, row) in body().enumerate() {
        check_size((count + 1) * named.len())?;
        check_shape(&row, &header)?;
        for (column, text) in columns
            .iter_mut()
            .zip(named.iter().map(|(position, _)| row.cell(*position)))
            .filter(|(_, text)| !text.is_empty())
        {
            let readings = readings(text);
            convention.observe(&readings);
            if readings.point.is_none() && readings.comma.is_none() && column.why_text.is_none() {
                column.why_text = Some(format!(
                    "{file}, line {}, has `{text}` in this column, which is not a finite number",
                    row.line
                ));
            }
        }
    }
    let mut pool = TextPool::default();
    for row in body() {
        for (column, (position, name)) in columns.iter_mut().zip(&named) {
            column.cells.push(match row.cell(*position) {
                "" => Cell::Empty,
                text if column.why_text.is_some() => pool.cell(text),
                text => convention.choose(readings(text)).map_or_else(
                    || {
                        flaw(
                            Some(row.line),
                            format!(
                                "`{text}` in column `{name}` is ambiguous: its mark may be decimal, or group thousands"
                            ),
                            DECIMAL_HELP,
                        )
                    },
                    Ok,
                )?,
            });
        }
    }
    Ok(columns)
}

const DECIMAL_HELP: &str = "say which is the decimal mark under [points]: decimal = \".\" or decimal = \",\"";

fn check_readable(row: &Row) -> Result<(), Flaw> {
    match row.filled().find(|(_, text)| text.contains([UNREADABLE, '\0'])) {
        Some((_, text)) => flaw(
            Some(row.line),
            format!("`{text}` is not UTF-8, and its encoding cannot be told"),
            "save the file as CSV UTF-8, or name its code page under [points]: encoding = \"windows-1252\"",
        ),
        None => Ok(()),
    }
}

fn check_shape(row: &Row, header: &Row) -> Result<(), Flaw> {
    check_readable(row)?;
    if row.filled().any(|(_, text)| {
        text.contains('\n')
            && text
                .lines()
                .skip(1)
                .any(|line| line.contains(|c: char| c.is_ascii_digit()) && line.contains([',', ';', '\t']))
    }) {
        return flaw(Some(row.line), "a cell runs on over the rows below it", "close the quote that opens here");
    }
    // A first column without a name is a row index.
    let unnamed = row.filled().any(|(column, _)| column > 0 && header.cell(column).is_empty());
    if unnamed || row.record.len() < header.width() {
        let message = format!(
            "this row has {} cells, which do not match the {} names in line {}",
            row.width(),
            header.filled().count(),
            header.line
        );
        return flaw(
            Some(row.line),
            message,
            "give every column a name and every row a cell in it; decimal commas need semicolons between the cells",
        );
    }
    Ok(())
}

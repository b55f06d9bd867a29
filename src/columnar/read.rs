//! Reads our own tables, some rows and columns at a time.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use polars::io::parquet::read::{FileMetadata, infer_schema};
use polars::prelude::{AnyValue, DataType, ParallelStrategy, ParquetReader, PolarsResult, SerReader, Series};

use super::notes::Notes;
use crate::panics;
use crate::value::{Cell, TextPool, Type};

/// The most rows that are decoded at once.
const SLICE_ROWS: usize = 1 << 17;

pub struct ParquetFile {
    /// Held open, so that a table that is replaced meanwhile is still read whole.
    file: File,
    metadata: Arc<FileMetadata>,
    notes: Notes,
    pub columns: Vec<(String, Type)>,
}

/// A damaged file can make polars panic as well as fail.
pub(super) fn guarded<T>(work: impl FnOnce() -> PolarsResult<T>) -> Result<T, String> {
    panics::catch(work)?.map_err(|error| error.to_string())
}

impl ParquetFile {
    pub fn from_file(file: File) -> Result<Self, String> {
        guarded(|| Self::new(file))
    }

    fn new(file: File) -> PolarsResult<Self> {
        let mut metadata = ParquetReader::new(file.try_clone()?).get_metadata()?.as_ref().clone();
        let notes = Notes::take_from(&mut metadata);
        let schema = infer_schema(&metadata)?;
        let columns = schema.iter_values().map(|field| {
            let of_type = match DataType::from_arrow_field(field) {
                DataType::String => Type::Text,
                other if other.is_integer() || other.is_bool() => Type::Integer,
                _ => Type::Float,
            };
            (field.name.to_string(), of_type)
        });
        Ok(Self { columns: columns.collect(), notes, metadata: metadata.into(), file })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    /// A value from the file's key-value metadata.
    pub fn note(&self, key: &str) -> Option<&str> {
        self.notes.get(key)
    }

    /// All the rows, in runs that lie within one row group.
    pub fn slices(&self) -> impl Iterator<Item = Range<usize>> {
        let groups = self.metadata.row_groups.iter().scan(0, |end, group| {
            *end += group.num_rows();
            Some(*end - group.num_rows()..*end)
        });
        groups.flat_map(|group| {
            group.clone().step_by(SLICE_ROWS).map(move |start| start..group.end.min(start + SLICE_ROWS))
        })
    }

    /// Appends `rows` of the columns at the positions `wanted` to `cells`.
    pub fn read_into(&self, rows: Range<usize>, wanted: &[usize], cells: &mut [Vec<Cell>]) -> Result<(), String> {
        let frame = guarded(|| {
            let mut reader = ParquetReader::new(self.file.try_clone()?).read_parallel(ParallelStrategy::None);
            reader.set_metadata(self.metadata.clone());
            reader.with_slice(Some((rows.start, rows.len()))).with_projection(Some(wanted.to_vec())).finish()
        })?;
        wanted.iter().zip(cells).try_for_each(|(&column, cells)| {
            let (name, before) = (&self.columns[column].0, cells.len());
            let series = frame.column(name).map_err(|error| error.to_string())?.as_materialized_series();
            append(series, cells).ok_or_else(|| {
                format!("column `{name}` has the type {}, which is no number or text", series.dtype())
            })?;
            if cells.len() == before + rows.len() { Ok(()) } else { Err(format!("column `{name}` is cut short")) }
        })
    }
}

fn append(series: &Series, cells: &mut Vec<Cell>) -> Option<()> {
    if let Ok(floats) = series.f64() {
        floats.downcast_iter().for_each(|chunk| {
            cells.extend(chunk.iter().map(|value| value.map_or(Cell::Empty, |value| Cell::Float(*value))))
        });
    } else if let Ok(integers) = series.i64() {
        integers.downcast_iter().for_each(|chunk| {
            cells.extend(chunk.iter().map(|value| value.map_or(Cell::Empty, |value| Cell::Integer(*value))))
        });
    } else if let Ok(texts) = series.str() {
        let mut pool = TextPool::default();
        texts
            .downcast_iter()
            .for_each(|chunk| cells.extend(chunk.iter().map(|text| text.map_or(Cell::Empty, |text| pool.cell(text)))));
    } else {
        for value in series.rechunk().iter() {
            cells.push(match value {
                AnyValue::Null => Cell::Empty,
                AnyValue::Boolean(flag) => Cell::Integer(flag.into()),
                // The 0.1 that was meant, not the nearest single-precision number.
                AnyValue::Float32(value) => Cell::Float(value.to_string().parse().ok()?),
                _ => Cell::Integer(value.extract().filter(|_| series.dtype().is_integer())?),
            });
        }
    }
    Some(())
}

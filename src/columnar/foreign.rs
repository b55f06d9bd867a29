//! Reads a Parquet file that any program wrote. polars' frames are built here without dates, decimals and small
//! integers, so this takes the arrays from the layer below them.

use std::io::Cursor;

use polars::prelude::PolarsResult;
use polars_arrow::array::{Array, BooleanArray, PrimitiveArray, Utf8ViewArray, get_display};
use polars_arrow::datatypes::{ArrowDataType as Arrow, Field, TimeUnit};
use polars_arrow::types::NativeType;
use polars_parquet::read::{
    BasicDecompressor, FileMetadata, PageReader, column_iter_to_arrays, infer_schema, read_metadata,
};

use super::notes::Notes;
use super::read::guarded;
use crate::value::{Cell, TextPool};

pub struct ForeignFile<'a> {
    bytes: &'a [u8],
    metadata: FileMetadata,
    notes: Notes,
    fields: Vec<Field>,
}

/// What a column's cells stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Numbers,
    Strings,
    /// Texts of the form `DIGITSe-SCALE` or `DIGITS`, which may be too long for a double.
    Decimals,
    /// These three are texts too.
    Durations,
    Dates,
    Lists,
}

impl<'a> ForeignFile<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, String> {
        guarded(|| {
            let mut metadata = read_metadata(&mut Cursor::new(bytes))?;
            // Only the Arrow schema in the notes tells a duration from an integer.
            let rich = infer_schema(&metadata)?;
            let notes = Notes::take_from(&mut metadata);
            let mut fields: Vec<Field> = infer_schema(&metadata)?.into_iter_values().collect();
            for field in fields.iter_mut().filter(|field| field.dtype == Arrow::Int64) {
                if let Some(Arrow::Duration(unit)) = rich.get(&field.name).map(Field::dtype) {
                    field.dtype = Arrow::Duration(*unit);
                }
            }
            Ok(Self { bytes, metadata, notes, fields })
        })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.fields.iter().map(|field| field.name.as_str())
    }

    pub fn note(&self, key: &str) -> Option<&str> {
        self.notes.get(key)
    }

    /// `None` for a type that is neither numbers nor text of any kind.
    pub fn column(&self, position: usize) -> Result<Option<(Sort, Vec<Cell>)>, String> {
        let field = &self.fields[position];
        let sort = match &field.dtype {
            Arrow::Utf8View => Sort::Strings,
            Arrow::Decimal(..) | Arrow::UInt64 => Sort::Decimals,
            Arrow::Duration(_) => Sort::Durations,
            Arrow::Timestamp(..) | Arrow::Date32 | Arrow::Date64 | Arrow::Time32(_) | Arrow::Time64(_) => Sort::Dates,
            Arrow::LargeList(item) if is_plain(&item.dtype) || item.dtype == Arrow::Utf8View => Sort::Lists,
            other if is_plain(other) => Sort::Numbers,
            _ => return Ok(None),
        };
        let (mut cells, mut pool) = (Vec::new(), TextPool::default());
        guarded(|| self.for_each_array(field, |array| append(array, sort, &mut cells, &mut pool)))?;
        if cells.len() == self.rows() { Ok(Some((sort, cells))) } else { Err("it is cut short".into()) }
    }

    fn for_each_array(&self, field: &Field, mut take: impl FnMut(&dyn Array)) -> PolarsResult<()> {
        for group in self.metadata.row_groups.iter().filter(|group| group.num_rows() > 0) {
            let chunks = group.columns_under_root_iter(&field.name).into_iter().flatten();
            let (pages, types) = chunks
                .map(|chunk| {
                    let range = chunk.byte_range();
                    let bytes = self.bytes[range.start as usize..range.end as usize].to_vec();
                    let pages = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
                    (BasicDecompressor::new(pages, Vec::new()), &chunk.descriptor().descriptor.primitive_type)
                })
                .unzip();
            column_iter_to_arrays(pages, types, field.clone(), None)?.0.iter().for_each(|array| take(array.as_ref()));
        }
        Ok(())
    }
}

fn is_plain(of_type: &Arrow) -> bool {
    use Arrow::*;
    matches!(
        of_type,
        Null | Boolean | Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | Float16 | Float32 | Float64
    )
}

fn append(array: &dyn Array, sort: Sort, cells: &mut Vec<Cell>, pool: &mut TextPool) {
    fn at<T: NativeType>(array: &dyn Array, row: usize) -> Option<T> {
        Some(array.as_any().downcast_ref::<PrimitiveArray<T>>()?.value(row))
    }
    let display = get_display::<String>(array, "");
    let shown = |row: usize| {
        let mut text = String::new();
        display(&mut text, row).ok().map(|()| text)
    };
    let mut cell = |row: usize| match array.dtype() {
        Arrow::Int64 => at(array, row).map(Cell::Integer),
        Arrow::Float64 => at(array, row).map(Cell::Float),
        Arrow::Boolean => Some(Cell::Integer(array.as_any().downcast_ref::<BooleanArray>()?.value(row).into())),
        Arrow::Utf8View => Some(pool.cell(array.as_any().downcast_ref::<Utf8ViewArray>()?.value(row))),
        Arrow::Decimal(_, 0) => Some(pool.cell(&at::<i128>(array, row)?.to_string())),
        Arrow::Decimal(_, scale) => Some(pool.cell(&format!("{}e-{scale}", at::<i128>(array, row)?))),
        Arrow::Duration(unit) => {
            let per_second = match unit {
                TimeUnit::Second => 1.0,
                TimeUnit::Millisecond => 1e3,
                TimeUnit::Microsecond => 1e6,
                TimeUnit::Nanosecond => 1e9,
            };
            Some(pool.cell(&format!("{} s", at::<i64>(array, row)? as f64 / per_second)))
        }
        // The 0.1 that was meant, not the nearest single-precision number.
        Arrow::Float16 | Arrow::Float32 => shown(row)?.parse().ok().map(Cell::Float),
        _ if sort == Sort::Numbers => shown(row)?.parse().ok().map(Cell::Integer),
        _ => Some(pool.cell(&shown(row)?)),
    };
    cells.extend((0..array.len()).map(|row| array.is_valid(row).then(|| cell(row)).flatten().unwrap_or(Cell::Empty)));
}

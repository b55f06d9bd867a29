use std::io::{self, Write};

use polars::io::parquet::write::{BatchedWriter, KeyValueMetadata};
use polars::prelude::{
    CompatLevel, DataFrame, DataType, Field, ParquetCompression, ParquetWriter, PolarsError, Schema, SchemaExt, Series,
    StatisticsOptions,
};
use polars_arrow::array::{Array, MutableArray, MutableBinaryViewArray, MutableListArray, MutablePrimitiveArray};

use crate::value::{Type, Value};

/// A row group holds about this many cells.
const GROUP_CELLS: usize = 1 << 21;

#[derive(Clone, Copy)]
pub enum ColumnType {
    Plain(Type),
    IntegerList,
}

enum Builder {
    Integer(MutablePrimitiveArray<i64>),
    Float(MutablePrimitiveArray<f64>),
    Text(MutableBinaryViewArray<str>),
    IntegerList(MutableListArray<i64, MutablePrimitiveArray<i64>>),
}

impl Builder {
    fn new(of_type: ColumnType) -> Self {
        match of_type {
            ColumnType::Plain(Type::Integer) => Self::Integer(MutablePrimitiveArray::new()),
            ColumnType::Plain(Type::Float) => Self::Float(MutablePrimitiveArray::new()),
            ColumnType::Plain(Type::Text) => Self::Text(MutableBinaryViewArray::new()),
            ColumnType::IntegerList => Self::IntegerList(MutableListArray::new()),
        }
    }

    fn finish(self) -> Box<dyn Array> {
        match self {
            Self::Integer(mut values) => values.as_box(),
            Self::Float(mut values) => values.as_box(),
            Self::Text(values) => Box::new(values.freeze()),
            Self::IntegerList(mut values) => values.as_box(),
        }
    }
}

/// Writes a table of a declared schema, cell by cell along each row.
pub struct ParquetSink<W: Write> {
    writer: BatchedWriter<W>,
    columns: Vec<(String, ColumnType)>,
    builders: Vec<Builder>,
    next_column: usize,
    rows: usize,
    list_cells: usize,
}

impl<W: Write> ParquetSink<W> {
    pub fn new(output: W, columns: Vec<(String, ColumnType)>, mut notes: Vec<(String, String)>) -> io::Result<Self> {
        let field = |(name, of_type): &(String, ColumnType)| {
            let of_type = match of_type {
                ColumnType::Plain(Type::Integer) => DataType::Int64,
                ColumnType::Plain(Type::Float) => DataType::Float64,
                ColumnType::Plain(Type::Text) => DataType::String,
                ColumnType::IntegerList => DataType::List(DataType::Int64.into()),
            };
            Field::new(name.into(), of_type)
        };
        let schema: Schema = columns.iter().map(field).collect();
        // polars would declare string views here, on which pyarrow cannot filter or sort.
        let plain_strings = polars_parquet::write::schema_to_metadata_key(&schema.to_arrow(CompatLevel::oldest()));
        notes.push((plain_strings.key, plain_strings.value.unwrap_or_default()));
        let writer = ParquetWriter::new(output)
            .with_compression(ParquetCompression::Snappy)
            .with_statistics(StatisticsOptions::empty())
            .with_key_value_metadata(Some(KeyValueMetadata::from_static(notes)))
            .set_parallel(false)
            .batched(&schema)
            .map_err(io_error)?;
        let builders = columns.iter().map(|(_, of_type)| Builder::new(*of_type)).collect();
        Ok(Self { writer, columns, builders, next_column: 0, rows: 0, list_cells: 0 })
    }

    /// NaN and infinity become null.
    pub fn push(&mut self, value: Value) {
        match (&mut self.builders[self.next_column], value) {
            (Builder::Integer(column), Value::Integer(exact)) => column.push(Some(exact)),
            (Builder::Integer(column), _) => column.push(value.number().map(|number| number as i64)),
            (Builder::Float(column), _) => column.push(value.number().filter(|number| number.is_finite())),
            (Builder::Text(column), _) => column.push(value.text()),
            (Builder::IntegerList(column), _) => column.push_null(),
        }
        self.next_column += 1;
    }

    pub fn push_list(&mut self, values: &[u32]) -> io::Result<()> {
        if let Builder::IntegerList(column) = &mut self.builders[self.next_column] {
            values.iter().for_each(|value| column.mut_values().push(Some((*value).into())));
            column.try_push_valid().map_err(io_error)?;
        }
        self.next_column += 1;
        self.list_cells += values.len();
        Ok(())
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        (self.next_column, self.rows) = (0, self.rows + 1);
        if self.rows * self.columns.len() + self.list_cells >= GROUP_CELLS { self.write_group() } else { Ok(()) }
    }

    fn write_group(&mut self) -> io::Result<()> {
        let column = |((name, of_type), builder): (&(String, ColumnType), &mut Builder)| {
            Series::from_arrow(name.into(), std::mem::replace(builder, Builder::new(*of_type)).finish()).map(Into::into)
        };
        let columns =
            self.columns.iter().zip(&mut self.builders).map(column).collect::<Result<_, _>>().map_err(io_error)?;
        let frame = DataFrame::new(self.rows, columns).map_err(io_error)?;
        (self.rows, self.list_cells) = (0, 0);
        self.writer.write_batch(&frame).map_err(io_error)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write_group()?;
        self.writer.finish().map(drop).map_err(io_error)
    }
}

fn io_error(error: PolarsError) -> io::Error {
    match error {
        PolarsError::IO { error, .. } => io::Error::new(error.kind(), error.to_string()),
        other => io::Error::other(other.to_string()),
    }
}

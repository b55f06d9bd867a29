//! Parquet through polars, a row group at a time, so that memory does not grow with a table.

mod read;
mod write;

pub use read::ParquetFile;
pub use write::{Cells, Column, ParquetSink};

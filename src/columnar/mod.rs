//! Parquet through polars, a row group at a time, so that memory does not grow with a table.

mod foreign;
mod notes;
mod read;
mod write;

pub use foreign::{ForeignFile, Sort};
pub use read::ParquetFile;
pub use write::{Cells, Column, ParquetSink};

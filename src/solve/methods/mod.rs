//! The methods, one folder each.

pub mod grid;
pub mod moments;

//! The generating function on a full grid.

mod fixed_point;
pub mod refine;

//! The moment equations of exhaustive and gated systems.

mod equations;
mod matrix;

pub use equations::{QueueMeans, bytes_needed, means};

//! What a sweep will take, from the models themselves and a few real solves.

mod census;
mod trials;

pub use census::Census;
pub use trials::Timing;

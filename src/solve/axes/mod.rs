//! How long each queue's axis must be: a first guess, and what a solve then shows.

pub mod guess;
pub mod inputs;
pub mod sizing;

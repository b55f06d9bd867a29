//! Counts a sweep's points by what will come of them, from as many as a few seconds allow.

use std::time::{Duration, Instant};

use crate::solution::Status;
use crate::sweep::{Key, Outlook, Point, Sweep, shuffle};

const COUNTING_TIME: Duration = Duration::from_millis(2500);
/// Expanding a point and writing one of its rows.
const SECONDS_PER_ROW: f64 = 2e-6;
const START_SECONDS: f64 = 0.01;
/// Measured: the program itself, the rows on their way to the table, and the index.
const PROGRAM_BYTES: f64 = 2e7;
const BYTES_PER_HELD_ROW: f64 = 2e3;
const HELD_ROWS: f64 = 7e4;
const BYTES_PER_MODEL: f64 = 40.0;

/// Counts are of points, but for `models`.
pub struct Census {
    /// The points looked at; fewer than all in a very large sweep, whose counts are scaled up.
    pub sampled: u64,
    pub models: u64,
    pub unstable: u64,
    pub invalid: u64,
    pub too_large: u64,
    pub unsupported: u64,
    pub first_valid: Option<u64>,
    pub first_invalid: Option<u64>,
    pub writing_seconds: f64,
    /// The memory outside the solves.
    pub other_bytes: f64,
    /// For the largest solve that fits, and for the largest of all.
    pub bytes: f64,
    pub bytes_for_all: f64,
    /// One point of each model that was seen.
    pub(super) distinct: Vec<Sighting>,
}

pub(super) struct Sighting {
    key: Key,
    pub point: u64,
    pub work: f64,
    bytes: f64,
    status: Status,
}

impl Census {
    /// `sweep` is all of the `points`, or a random part of them.
    pub fn take(sweep: &Sweep, points: u64, memory: u64) -> Self {
        let mut seen = look_around(sweep, memory);
        let (sampled, scale) = (seen.len() as u64, points as f64 / seen.len() as f64);
        let with = |status: Status| seen.iter().filter(move |point| point.status == status);
        let count = |status: Status| (with(status).count() as f64 * scale).round() as u64;
        let [unstable, invalid, too_large, unsupported] =
            [Status::Unstable, Status::Invalid, Status::TooLarge, Status::Unsupported].map(count);
        let first_invalid = with(Status::Invalid).map(|point| point.point).min();
        let bytes = with(Status::Ok).map(|point| point.bytes).fold(0.0, f64::max);
        seen.retain(|point| point.status != Status::Invalid);
        seen.sort_unstable_by_key(|point| (point.key, point.point));
        let singles = seen.chunk_by(|a, b| a.key == b.key).filter(|same| same.len() == 1).count() as f64;
        // The first-order jackknife for distinct values: those seen once tell how many were not seen.
        let growth = 1.0 / (1.0 - (1.0 - scale.recip()) * singles / seen.len().max(1) as f64);
        seen.dedup_by_key(|point| point.key);
        let (models, rows) = (seen.len() as f64 * growth, points as f64 * sweep.typical_queues() as f64);
        Self {
            sampled,
            models: models.round() as u64,
            unstable,
            invalid,
            too_large,
            unsupported,
            first_valid: seen.iter().map(|point| point.point).min(),
            first_invalid,
            writing_seconds: START_SECONDS + SECONDS_PER_ROW * rows,
            other_bytes: PROGRAM_BYTES + BYTES_PER_HELD_ROW * rows.min(HELD_ROWS) + BYTES_PER_MODEL * models,
            bytes,
            bytes_for_all: seen.iter().map(|point| point.bytes).fold(0.0, f64::max),
            distinct: seen,
        }
    }
}

/// Points in a random order, in rounds that double while the time lasts.
fn look_around(sweep: &Sweep, memory: u64) -> Vec<Sighting> {
    let (started, mut seen, mut round) = (Instant::now(), Vec::new(), 1);
    while round > 0 {
        let ranks = seen.len() as u64..sweep.len().min(seen.len() as u64 + round);
        seen.extend(sweep.map_chosen(ranks, |rank| shuffle(rank, sweep.len(), 0), |point| Some(sight(&point, memory))));
        let time_left = COUNTING_TIME.saturating_sub(started.elapsed()).div_duration_f64(started.elapsed());
        round = ((seen.len() as f64 * time_left.min(1.0)) as u64).min(sweep.len() - seen.len() as u64);
    }
    seen
}

fn sight(point: &Point, memory: u64) -> Sighting {
    let Ok(job) = &point.job else {
        return Sighting { key: Key([0; 2]), point: point.index, work: 0.0, bytes: 0.0, status: Status::Invalid };
    };
    let Outlook { status, bytes, work, .. } = job.outlook(memory);
    Sighting { key: job.first.key, point: point.index, work, bytes, status }
}

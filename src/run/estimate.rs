//! What a sweep will take, from the models themselves and a few real solves.

use std::time::{Duration, Instant};

use crate::solution::{Method, Status};
use crate::solve;
use crate::sweep::{Job, Key, Outlook, Point, Sweep, shuffle};

/// A larger sweep is counted from a random sample of this many queues.
const COUNTED_QUEUES: u64 = 4_000_000;
const MOST_TRIALS: u64 = 256;
const TRIAL_TIME: Duration = Duration::from_secs(3);
/// A trial that would take more work than this, about half a second, is made at a looser tolerance.
const TRIAL_WORK: f64 = 2e8;
/// For when no trial is affordable.
const SECONDS_PER_WORK: f64 = 4e-9;
/// Expanding a point and writing one of its rows.
const SECONDS_PER_ROW: f64 = 2e-6;
const START_SECONDS: f64 = 0.01;
/// Measured: the program itself, the rows on their way to the table, and the index.
const PROGRAM_BYTES: f64 = 2e7;
const BYTES_PER_HELD_ROW: f64 = 2e3;
const HELD_ROWS: f64 = 7e4;
const BYTES_PER_MODEL: f64 = 40.0;

/// Counts are of points, but for `models`.
#[derive(Default)]
pub struct Estimate {
    /// The points looked at; fewer than all in a very large sweep, whose counts are scaled up.
    pub sampled: u64,
    pub models: u64,
    pub unstable: u64,
    pub invalid: u64,
    pub too_large: u64,
    pub unsupported: u64,
    pub first_invalid: Option<u64>,
    pub trials: u64,
    pub solving_seconds: f64,
    pub writing_seconds: f64,
    /// The memory outside the solves.
    pub other_bytes: f64,
    /// For the largest solve that fits, and for the largest of all.
    pub bytes: f64,
    pub bytes_for_all: f64,
}

struct Sighting {
    key: Key,
    point: u64,
    work: f64,
    bytes: f64,
    status: Status,
}

impl Estimate {
    pub fn of(sweep: &Sweep, memory: u64) -> Self {
        let queues = sweep.typical_queues();
        let sampled = sweep.len().min(COUNTED_QUEUES / queues);
        let scale = sweep.len() as f64 / sampled as f64;
        let chosen = |rank| if sampled < sweep.len() { shuffle(rank, sweep.len(), 0) } else { rank };
        let mut seen = sweep.map_chosen(0..sampled, chosen, |point| Some(sight(&point, memory)));
        let count =
            |status: Status| (seen.iter().filter(|point| point.status == status).count() as f64 * scale).round() as u64;
        let largest = |fits: bool| {
            seen.iter().filter(|point| !fits || point.status == Status::Ok).map(|point| point.bytes).fold(0.0, f64::max)
        };
        let mut estimate = Self {
            sampled,
            unstable: count(Status::Unstable),
            invalid: count(Status::Invalid),
            too_large: count(Status::TooLarge),
            unsupported: count(Status::Unsupported),
            first_invalid: seen.iter().find(|point| point.status == Status::Invalid).map(|point| point.point),
            bytes: largest(true),
            bytes_for_all: largest(false),
            ..Self::default()
        };
        seen.retain(|point| point.status != Status::Invalid);
        seen.sort_unstable_by_key(|point| point.key);
        let singles = seen.chunk_by(|a, b| a.key == b.key).filter(|same| same.len() == 1).count() as f64;
        let valid = seen.len() as f64;
        seen.dedup_by_key(|point| point.key);
        // The first-order jackknife for distinct values: those seen once tell how many were not seen.
        let growth = 1.0 / (1.0 - (1.0 - scale.recip()) * singles / valid.max(1.0));
        estimate.models = (seen.len() as f64 * growth).round() as u64;
        seen.sort_unstable_by(|a, b| a.work.total_cmp(&b.work));
        let pace = estimate.run_trials(sweep, &seen, memory);
        estimate.solving_seconds = pace * growth * seen.iter().map(|model| model.work).sum::<f64>();
        let rows = (sweep.len() * queues) as f64;
        estimate.writing_seconds = START_SECONDS + SECONDS_PER_ROW * rows;
        estimate.other_bytes =
            PROGRAM_BYTES + BYTES_PER_HELD_ROW * rows.min(HELD_ROWS) + BYTES_PER_MODEL * estimate.models as f64;
        estimate
    }

    /// Seconds per unit of estimated work. Models are tried in proportion to their work, spread evenly over it.
    fn run_trials(&mut self, sweep: &Sweep, models: &[Sighting], memory: u64) -> f64 {
        let running = |total: &mut f64, model: &Sighting| {
            *total += model.work;
            Some(*total)
        };
        let totals: Vec<f64> = models.iter().scan(0.0, running).collect();
        let Some(total) = totals.last() else { return SECONDS_PER_WORK };
        let Ok(alone) = rayon::ThreadPoolBuilder::new().num_threads(1).build() else { return SECONDS_PER_WORK };
        let (started, mut known, mut paces) = (Instant::now(), std::collections::HashMap::new(), Vec::new());
        for trial in (1..=MOST_TRIALS).take_while(|_| started.elapsed() < TRIAL_TIME) {
            let share = trial.reverse_bits() as f64 / 2f64.powi(64);
            let model = &models[totals.partition_point(|so_far| *so_far < share * total)];
            let pace = known.entry(model.point).or_insert_with(|| {
                sweep.point(model.point).job.ok().and_then(|job| alone.install(|| pace(job, memory)))
            });
            paces.push(pace.unwrap_or(SECONDS_PER_WORK));
        }
        self.trials = known.values().flatten().count() as u64;
        paces.iter().sum::<f64>() / paces.len().max(1) as f64
    }
}

fn sight(point: &Point, memory: u64) -> Sighting {
    let Ok(job) = &point.job else {
        return Sighting { key: Key([0; 2]), point: point.index, work: 0.0, bytes: 0.0, status: Status::Invalid };
    };
    let Outlook { status, bytes, work, .. } = job.outlook(memory);
    Sighting { key: job.first.key, point: point.index, work, bytes, status }
}

/// Seconds per unit of estimated work, from one trial.
fn pace(mut job: Job, memory: u64) -> Option<f64> {
    let Outlook { mut work, stage, .. } = job.outlook(memory);
    let mut options = stage.within(memory);
    if options.method == Some(Method::Simulation) {
        // A simulation's time goes with the inverse square of its precision, up to its limit.
        const SHORTER: f64 = 0.02;
        options.effort *= SHORTER;
        let trial = solve::solve(&job.model, &options);
        let needed = trial.error_estimate.map_or(f64::INFINITY, |reached| (reached / options.precision).powi(2) * 1.4);
        return Some(
            trial.cost.seconds * if trial.status.is_settled() { 1.0 } else { needed.min(SHORTER.recip()) } / work,
        );
    }
    while work > TRIAL_WORK && options.tolerance < 1e-2 {
        options.tolerance *= 10.0;
        job.first.options.tolerance = options.tolerance;
        work = job.outlook(memory).work;
    }
    options.effort = options.effort.min(0.1);
    (work <= 2.0 * TRIAL_WORK).then(|| solve::solve(&job.model, &options).cost.seconds / work)
}

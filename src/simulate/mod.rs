//! From a model to figures with confidence intervals, by discrete-event simulation.
//! It shares no formula with the solver, so each checks the other.
//!
//! The run is cut into batches of time, and the first ninth is dropped as warm-up. The run doubles
//! until the batches look independent and the intervals are narrow enough.

mod engine;
mod histogram;
mod idling;
mod sampler;
mod statistics;
mod tally;
#[cfg(test)]
mod tests;

pub use statistics::{Estimate, student_quantile};

use self::engine::{Batch, Engine};
use self::histogram::{Bins, Histogram};
use self::tally::{BINS, Sum, Sums, Tally};
use crate::curve;
use crate::model::{Model, Queue};
use crate::solution::{PERCENTILES, QueueFigures};

const BATCHES: usize = 72;
const WARM_UP_SHARE: usize = 9;
/// The jobs in each of the first batches.
const FIRST_JOBS: f64 = 1000.0;
/// With fewer jobs from a queue, its batch means are far from normal.
const LEAST_JOBS: f64 = 1000.0;
/// A percentile's interval may be this many times as wide as a mean's, and those of `p_late` and `p_loss` this many.
pub const PERCENTILE_SLACK: f64 = 5.0;
pub const LATE_SLACK: f64 = 10.0;
/// A smaller `p_late` or `p_loss` is held to the interval of this one.
const RARELY_LATE: f64 = 1e-3;
/// Where the server rests, a job may never wait. A mean wait below this share of a service is then the clock's rounding.
const NO_WAIT: f64 = 1e-6;
/// The steps that a simulation may take at effort 1: some tens of seconds.
pub const STEPS: f64 = 1e9;
/// The most that a run holds: the waiting jobs and the tallies of a few long queues.
pub const BYTES: u64 = 200 << 20;

#[derive(Clone, Copy)]
pub struct Target {
    /// The relative half-width at 95% of the means.
    pub precision: f64,
    pub seed: u64,
    pub most_steps: f64,
    /// Whether to give the percentiles of the delays.
    pub delays: bool,
}

pub struct Simulation {
    /// For each queue, its batches after the warm-up. These are joined in pairs, to be safely independent.
    batches: Vec<Vec<Sums>>,
    /// The sojourns and the waits of the same batches.
    delays: Vec<Vec<[Histogram; 2]>>,
    bins: Option<Bins>,
    totals: Vec<Tally>,
    /// Whether there were enough batches, and long enough ones, for the intervals to hold.
    pub is_steady: bool,
    /// A queue that grew in step with time.
    pub growing: Option<usize>,
    pub jobs: u64,
}

pub fn simulate(model: &Model, target: Target) -> Simulation {
    let rate_of = |queue: &Queue| {
        if queue.is_backlogged {
            queue.service.mean().recip()
        } else {
            queue.external_rate().min(queue.buffer().map_or(f64::INFINITY, |_| queue.service.mean().recip()))
        }
    };
    let rate: f64 = model.queues.iter().map(rate_of).sum();
    let switching: f64 = model.queues.iter().map(|queue| queue.switchover.mean()).sum();
    let services = model.queues.iter().map(|queue| queue.service.mean());
    let shortest = services.chain(Some(switching).filter(|time| *time > 0.0)).fold(f64::INFINITY, f64::min);
    let mut length =
        (FIRST_JOBS * if rate > 0.0 { rate.recip() } else { switching.max(shortest) }).max(20.0 * switching);
    let mut batches: Vec<Batch> = Vec::new();
    let bins = target.delays.then(|| Bins::new(shortest, model.queues.len()));
    Engine::run(model, target.seed, bins, length, target.most_steps, |batch| {
        let is_last = batch.is_last;
        batches.push(batch);
        if batches.len() == BATCHES && !is_last {
            let so_far = Simulation::of(model, &batches, bins);
            if so_far.growing.is_some() || (so_far.is_steady && so_far.worst_precision(model) <= target.precision) {
                return None;
            }
            batches = batches.chunks_exact_mut(2).map(join).collect();
            length *= 2.0;
        }
        Some(length)
    });
    Simulation::of(model, &batches, bins)
}

fn join(pair: &mut [Batch]) -> Batch {
    let mut tallies = std::mem::take(&mut pair[0].tallies);
    tallies.iter_mut().zip(&pair[1].tallies).for_each(|(first, second)| first.absorb(second));
    Batch { tallies, ..pair[1] }
}

/// How each simulated figure follows from the sums.
type Formula = fn(&Sums) -> f64;

const FIGURES: &[(&str, Formula)] = &[
    ("queue_load", |sums| sums.ratio(Sum::Busy, Sum::Time)),
    ("throughput", |sums| sums.ratio(Sum::Served, Sum::Time)),
    ("mean_visit", |sums| sums.ratio(Sum::VisitTime, Sum::Visits)),
    ("mean_jobs", |sums| sums.ratio(Sum::Jobs, Sum::Time)),
    ("var_jobs", |sums| sums.ratio(Sum::JobsSquared, Sum::Time) - sums.ratio(Sum::Jobs, Sum::Time).powi(2)),
    ("p_empty", |sums| sums.ratio(Sum::Empty, Sum::Time)),
    ("mean_sojourn", |sums| sums.ratio(Sum::Sojourn, Sum::Served)),
    ("sd_sojourn", |sums| {
        (sums.ratio(Sum::SojournSquared, Sum::Served) - sums.ratio(Sum::Sojourn, Sum::Served).powi(2)).sqrt()
    }),
    ("mean_wait", |sums| (sums[Sum::Sojourn] - sums[Sum::Busy]) / sums[Sum::Served]),
    ("mean_jobs_visit_start", |sums| sums.ratio(Sum::JobsAtStart, Sum::Visits)),
    ("mean_jobs_visit_end", |sums| sums.ratio(Sum::JobsAtEnd, Sum::Visits)),
    (QueueFigures::LATE, |sums| sums.ratio(Sum::Late, Sum::Served)),
    (QueueFigures::LOSS, |sums| sums[Sum::Lost] / (sums[Sum::Lost] + sums[Sum::Served]).max(1.0)),
];

impl Simulation {
    fn of(model: &Model, all: &[Batch], bins: Option<Bins>) -> Self {
        let (kept, queues) = (&all[all.len() / WARM_UP_SHARE..], 0..all[0].tallies.len());
        let sums = |queue: usize| kept.iter().map(|batch| batch.tallies[queue].sums).collect::<Vec<_>>();
        let lengths =
            |queue: usize| sums(queue).iter().map(|sums| sums.ratio(Sum::Jobs, Sum::Time)).collect::<Vec<_>>();
        let paired = |queue: usize| {
            sums(queue).chunks(2).map(|pair| pair[1..].iter().fold(pair[0], |a, b| a.plus(1.0, b))).collect()
        };
        let delays = |queue: usize| {
            let joined = |pair: &[Batch]| {
                let mut both = <[Histogram; 2]>::default();
                pair.iter().for_each(|batch| {
                    both.iter_mut().zip(&batch.tallies[queue].delays).for_each(|(sum, own)| sum.absorb(own))
                });
                both
            };
            kept.chunks(2).filter(|_| bins.is_some()).map(joined).collect()
        };
        let total = |queue: usize| {
            let mut total = Tally::default();
            kept.iter().for_each(|batch| total.absorb(&batch.tallies[queue]));
            total
        };
        // Among many queues, chance alone gives one a higher correlation.
        let bound = (2.0 + (2.0 * (queues.len() as f64).ln()).sqrt()) / (kept.len() as f64).sqrt();
        let jobs = all.iter().flat_map(|batch| &batch.tallies).map(|tally| tally.sums[Sum::Served]).sum::<f64>();
        let backlog = all[all.len() - 1].backlog as f64;
        // A stable queue wanders by about the square root of the jobs that passed.
        let runaway = backlog > 30.0 * (jobs + backlog).sqrt();
        let last = |queue: &usize| all[all.len() - 1].tallies[*queue].sums[Sum::Jobs];
        let longest = queues
            .clone()
            .filter(|&queue| model.queues[queue].buffer().is_none())
            .max_by(|a, b| last(a).total_cmp(&last(b)));
        Self {
            batches: queues.clone().map(paired).collect(),
            delays: queues.clone().map(delays).collect(),
            bins,
            totals: queues.clone().map(total).collect(),
            is_steady: kept.len() >= BATCHES / 3
                && queues.clone().all(|queue| statistics::lag_correlation(&lengths(queue)) < bound),
            growing: longest.filter(|&queue| runaway && rises(&lengths(queue))),
            jobs: jobs as u64,
        }
    }

    /// The estimate of the result column `name`, if the simulation gives that.
    pub fn figure(&self, queue: usize, name: &str) -> Option<Estimate> {
        match FIGURES.iter().find(|(known, _)| *known == name) {
            Some((_, formula)) => statistics::estimate(&self.batches[queue], formula),
            None => self.percentile(queue, name),
        }
    }

    fn percentile(&self, queue: usize, name: &str) -> Option<Estimate> {
        let names = [QueueFigures::SOJOURN_PERCENTILES, QueueFigures::WAIT_PERCENTILES];
        let (place, bins) = (names.as_flattened().iter().position(|known| *known == name)?, self.bins?);
        let (level, batches) = (PERCENTILES[place % PERCENTILES.len()], self.delays[queue].iter());
        let batches = batches.map(|both| &both[place / PERCENTILES.len()]);
        let total = Histogram::sum(batches.clone());
        statistics::jackknife(
            total.percentile(bins, level),
            batches.map(|batch| total.without(batch).percentile(bins, level)),
        )
    }

    /// The tail of the queue's sojourns, as far as it was seen.
    pub fn curve(&self, queue: usize) -> Option<Vec<(f64, f64)>> {
        let total = Histogram::sum(self.delays[queue].iter().map(|[sojourns, _]| sojourns));
        Some(curve::trace(total.tail(self.bins?), self.figure(queue, "mean_sojourn")?.value))
    }

    /// As [`Self::precision`], with the delays too, each over the multiple that it is allowed.
    pub fn worst_precision(&self, model: &Model) -> f64 {
        let of_queue = |queue: usize| {
            let spread = |name: &str, floor: f64| {
                self.figure(queue, name).map_or(f64::INFINITY, |found| found.standard_error / found.value.max(floor))
            };
            let floor = self.figure(queue, "mean_wait").map_or(0.0, |wait| wait.value);
            let names = [QueueFigures::SOJOURN_PERCENTILES, QueueFigures::WAIT_PERCENTILES];
            let percentiles =
                names.into_iter().flatten().filter(|_| self.bins.is_some()).map(|name| spread(name, floor));
            let late = model.queues[queue].deadline.map(|_| spread(QueueFigures::LATE, RARELY_LATE) / LATE_SLACK);
            let lost = model.queues[queue].buffer().map(|_| spread(QueueFigures::LOSS, RARELY_LATE) / LATE_SLACK);
            percentiles.map(|spread| spread / PERCENTILE_SLACK).chain(late).chain(lost).fold(0.0, f64::max)
        };
        let used = model.used_queues().into_iter();
        (used.map(of_queue).fold(0.0, f64::max) * self.critical_value(0.05)).max(self.precision(model))
    }

    /// The probabilities of the queue's lengths at each epoch, without the last bin, which holds all longer ones.
    pub fn lengths(&self, queue: usize) -> [Vec<f64>; 3] {
        self.totals[queue].lengths.each_ref().map(|weights| {
            let total: f64 = weights.iter().sum();
            weights.iter().take(BINS - 1).map(|weight| weight / total).collect()
        })
    }

    pub fn mean_cycle(&self, model: &Model) -> f64 {
        self.totals[0].sums.ratio(Sum::Time, Sum::Visits) * model.visits_per_cycle(0) as f64
    }

    /// Whether the queue served enough jobs for its intervals to mean anything.
    pub fn has_seen_enough(&self, queue: usize) -> bool {
        self.has_seen_enough_of(queue, 1.0)
    }

    /// The same for the jobs of a kind that make up this share.
    pub fn has_seen_enough_of(&self, queue: usize, share: f64) -> bool {
        share * self.totals[queue].sums[Sum::Served] >= LEAST_JOBS
    }

    /// The standard errors that an estimate is off by with probability `risk`.
    pub fn critical_value(&self, risk: f64) -> f64 {
        student_quantile(risk, self.batches[0].len().max(2) - 1)
    }

    /// The largest relative half-width at 95% among the means.
    pub fn precision(&self, model: &Model) -> f64 {
        let of_queue = |queue: usize| {
            let jobs = self.figure(queue, "mean_jobs").map_or(0.0, |jobs| jobs.value);
            let floors = [
                ("mean_jobs", 0.0),
                ("mean_sojourn", 0.0),
                ("mean_wait", if model.rests() { NO_WAIT * model.queues[queue].service.mean() } else { 0.0 }),
                ("mean_jobs_visit_start", jobs),
                ("mean_jobs_visit_end", jobs),
            ];
            floors.map(|(name, floor)| {
                self.figure(queue, name).map_or(f64::NAN, |found| found.standard_error / found.value.max(floor))
            })
        };
        let of_flow = |queue: usize| {
            self.figure(queue, "throughput").map_or(f64::NAN, |found| found.standard_error / found.value)
        };
        let backlogged = (0..model.queues.len()).filter(|&queue| model.queues[queue].is_backlogged);
        let worst = (model.used_queues().into_iter())
            .flat_map(of_queue)
            .chain(backlogged.map(of_flow))
            .fold(0.0, |worst: f64, error| if error >= 0.0 { worst.max(error) } else { f64::INFINITY });
        worst * self.critical_value(0.05)
    }
}

/// Whether each eighth of the run lies above the one before.
fn rises(lengths: &[f64]) -> bool {
    let parts = lengths.chunks(lengths.len().div_ceil(8)).map(|part| part.iter().sum::<f64>() / part.len() as f64);
    parts.is_sorted()
}

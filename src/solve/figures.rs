//! From a method's raw output to the figures of a solution.

use super::marginals::{Marginal, Series};
use super::methods::moments::QueueMeans;
use super::options::Options;
use super::promise::{QueueError, Summary};
use super::system::Station;
use crate::solution::{Distribution, Epoch, QueueFigures};

pub fn set_means(figures: &mut QueueFigures, station: &Station, means: &QueueMeans) {
    let per_job = |jobs: f64| (!station.is_idle()).then(|| (jobs / station.throughput).max(0.0));
    figures.mean_jobs = Some(means.any_time.max(0.0));
    figures.mean_sojourn = per_job(means.any_time);
    figures.mean_wait = per_job(means.any_time - station.load());
    figures.mean_jobs_visit_start = Some(means.visit_start.max(0.0));
    figures.mean_jobs_visit_end = Some(means.visit_end.max(0.0));
}

pub fn set_from_grid(
    figures: &mut QueueFigures,
    station: &Station,
    marginal: &Marginal,
    error: QueueError,
    tolerance: f64,
) {
    let summary = Summary::new(station, marginal);
    let emptied = station.queue.discipline == crate::model::Discipline::Exhaustive;
    let visit_end = if emptied { 0.0 } else { summary.visit_end };
    set_means(figures, station, &QueueMeans { any_time: summary.mean, visit_start: summary.visit_start, visit_end });
    figures.var_jobs = Some(summary.variance.max(0.0));
    figures.p_empty = Some(summary.p_empty.clamp(0.0, 1.0));
    [figures.jobs_p95, figures.jobs_p99] = marginal.any_time.quantiles([0.95, 0.99]);
    let spread_known =
        station.has_simple_arrivals() && !station.is_idle() && error.sojourn <= tolerance.max(error.promised);
    figures.sd_sojourn = spread_known.then(|| summary.sojourn_variance.max(0.0).sqrt() / station.throughput);
}

pub fn distributions(
    station: &Station,
    marginal: &Marginal,
    error: QueueError,
    options: &Options,
) -> impl Iterator<Item = Distribution> {
    // The series of a failed solve may go on for ever.
    let most_work = if error.promised <= options.tolerance { usize::MAX } else { Series::QUICK };
    let table = move |(&epoch, series): (&Epoch, &Series)| Distribution {
        queue: station.index,
        epoch,
        probabilities: probabilities(series, options.min_probability, most_work),
    };
    Epoch::ALL.iter().zip(marginal.series()).map(table)
}

fn probabilities(series: &Series, threshold: f64, most_work: usize) -> Vec<f64> {
    let (mut kept, mut mass_left) = (Vec::new(), 1.0);
    for probability in series.probabilities().take(series.reach(most_work)) {
        kept.push(if probability >= threshold { probability.min(1.0) } else { 0.0 });
        mass_left -= probability;
        if mass_left < (0.5 * threshold).max(1e-15) {
            break;
        }
    }
    kept.truncate(kept.iter().rposition(|probability| *probability > 0.0).map_or(0, |last| last + 1));
    kept
}

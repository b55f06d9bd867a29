//! A simulation in the form of a solution.

use super::Simulation;
use super::tally::{BINS, Sum};
use crate::model::{Model, Traffic};
use crate::solution::{Distribution, Epoch, Method, QueueFigures, Solution, Status};

/// `threshold` is the least probability to keep in the distributions, if these are wanted.
pub fn as_solution(model: &Model, simulation: &Simulation, precision: f64, threshold: Option<f64>) -> Solution {
    let traffic = Traffic::of(model).ok();
    let mut solution = traffic.as_ref().map_or_else(
        || Solution::blank(Status::Ok, model.queues.len()),
        |traffic| Solution::from_traffic(model, traffic),
    );
    solution.method = Some(Method::Simulation);
    solution.cost.iterations = simulation.jobs;
    if let Some(queue) = simulation.growing.filter(|_| traffic.is_none()) {
        solution.mark(Status::Unstable, Some(queue), "it grew steadily throughout the simulation");
        return solution;
    }
    for (queue, figures) in solution.queues.iter_mut().enumerate() {
        // What the traffic gives exactly is not replaced by an estimate.
        let mut known = figures.values().into_iter().zip(QueueFigures::NAMES);
        let simulated = |name| simulation.figure(queue, name).map(|estimate| estimate.value);
        *figures =
            QueueFigures::from_values(|| known.next().and_then(|(exact, name)| exact.or_else(|| simulated(name))));
        let lengths = simulation.totals[queue].lengths.each_ref().map(|weights| normalised(weights));
        [figures.jobs_p95, figures.jobs_p99] =
            [0.95, 0.99].map(|level| quantile(&lengths[Epoch::AnyTime as usize], level));
        for (threshold, (&epoch, mut probabilities)) in
            threshold.into_iter().cycle().zip(Epoch::ALL.iter().zip(lengths))
        {
            probabilities.iter_mut().filter(|p| **p < threshold).for_each(|p| *p = 0.0);
            solution.distributions.push(Distribution { queue, epoch, probabilities });
        }
    }
    if traffic.is_none() {
        solution.system.total_load = solution.queues.iter().map(|figures| figures.queue_load).sum();
        solution.system.mean_cycle =
            Some(simulation.totals[0].sums.ratio(Sum::Time, Sum::Visits) * model.visits_per_cycle(0) as f64);
    }
    let reached = simulation.precision(model);
    solution.error_estimate = simulation.is_steady.then_some(reached);
    if !simulation.is_steady {
        solution.mark(
            Status::Inaccurate,
            None,
            "the simulation did not settle; a higher effort under [solver] may help",
        );
    } else if reached > precision {
        let text = format!(
            "the simulation reached a precision of {reached:.1e}, not {precision:e}; a higher effort under [solver] may help"
        );
        solution.mark(Status::Inaccurate, None, text);
    }
    solution
}

/// Without the last bin, which holds all longer queues.
fn normalised(weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().take(BINS - 1).map(|weight| weight / total).collect()
}

fn quantile(probabilities: &[f64], level: f64) -> Option<f64> {
    let mut total = 0.0;
    let reaches = |probability: &f64| {
        total += probability;
        total >= level
    };
    probabilities.iter().position(reaches).map(|jobs| jobs as f64)
}

//! From a model to its exact figures. No I/O happens here.

mod axes;
mod figures;
mod grid;
mod kernel;
mod marginals;
mod margins;
mod methods;
mod options;
mod promise;
mod solver;
mod system;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub(crate) use methods::grid::refine::Forecast;
pub use options::Options;
pub(crate) use options::{MethodChoice, Scheme};

use self::methods::grid::refine;
use self::methods::moments;
use self::system::System;
use crate::model::{Model, Traffic};
use crate::solution::{Solution, Status};

/// Up to this much work, some tens of milliseconds, the grid's further figures are worth having.
const CHEAP_WORK: f64 = 3e7;

/// Other solves hold the memory that this one needs now.
#[derive(Debug)]
pub(crate) struct Crowded(pub u64);

/// Asked before each large allocation, with the bytes that the solve will then hold in all.
pub(crate) type Reserve<'a> = &'a dyn Fn(u64) -> Result<(), Crowded>;

/// Solves one model. Whatever goes wrong shows in [`Solution::status`].
pub fn solve(model: &Model, options: &Options) -> Solution {
    solve_within(model, options, &|_| Ok(())).unwrap_or_else(|_| Solution::blank(Status::Failed, model.queues.len()))
}

pub(crate) fn solve_within(model: &Model, options: &Options, reserve: Reserve) -> Result<Solution, Crowded> {
    let started = Instant::now();
    let mut solution = match triage(model, options) {
        Err(refusal) => *refusal,
        Ok(traffic) => solver::solve_stable(model, &traffic, options, reserve)?,
    };
    solution.cost.seconds = started.elapsed().as_secs_f64();
    Ok(solution)
}

/// What solving a model will take, or the status that it gets without a solve.
pub(crate) fn forecast(model: &Model, options: &Options) -> Result<Forecast, Status> {
    let traffic = triage(model, options).map_err(|refusal| refusal.status)?;
    let mut total = Forecast { bytes: 0.0, least_bytes: 0.0, work: 0.0 };
    for system in systems(model, &traffic, options) {
        let part = if prefers_moments(&system, options) {
            let (bytes, queues) = (moments::bytes_needed(&system), system.stations.len() as f64);
            Forecast { bytes, least_bytes: bytes, work: 3.0 * queues.powi(3) + 1e3 * queues }
        } else {
            refine::forecast(&system, options)
        };
        total = Forecast {
            bytes: total.bytes.max(part.bytes),
            least_bytes: total.least_bytes.max(part.least_bytes),
            work: total.work + part.work,
        };
    }
    Ok(total)
}

/// The traffic of a model that is worth solving; otherwise the final answer.
fn triage(model: &Model, options: &Options) -> Result<Traffic, Box<Solution>> {
    let refuse = |mut solution: Solution, status, queue, text: &str| {
        solution.mark(status, queue, text);
        Err(Box::new(solution))
    };
    let blank = || Solution::blank(Status::Unsupported, model.queues.len());
    if !Options::TOLERANCES.contains(&options.tolerance) {
        return refuse(blank(), Status::Invalid, None, "the tolerance must be from 1e-12 to 0.1");
    }
    let traffic = match Traffic::of(model) {
        Ok(traffic) => traffic,
        Err(queue) => {
            let text = "with a service time that is not exponential, the exact methods need an exponential timer";
            return refuse(blank(), Status::Unsupported, Some(queue), text);
        }
    };
    let known = || Solution::from_traffic(model, &traffic);
    if !traffic.is_stable() {
        return Err(Box::new(known()));
    }
    let odd_timer = model
        .queues
        .iter()
        .position(|queue| queue.discipline.timer().is_some_and(|timer| timer.erlang_phases().is_none()));
    if odd_timer.is_some() {
        return refuse(
            known(),
            Status::Unsupported,
            odd_timer,
            "the exact methods need an exponential or Erlang timer",
        );
    }
    let limited =
        model.queues.iter().position(|queue| queue.discipline.timer().is_some() || queue.discipline.k().is_some());
    if options.method == MethodChoice::Moments && limited.is_some() {
        return refuse(
            known(),
            Status::Unsupported,
            limited,
            "the moments method takes only exhaustive and gated queues",
        );
    }
    Ok(traffic)
}

fn systems<'m>(model: &'m Model, traffic: &'m Traffic, options: &Options) -> Box<dyn Iterator<Item = System<'m>> + 'm> {
    if options.joint {
        Box::new(std::iter::once(System::whole(model, traffic)))
    } else {
        Box::new(System::split(model, traffic))
    }
}

fn prefers_moments(system: &System, options: &Options) -> bool {
    match options.method {
        MethodChoice::Grid => false,
        MethodChoice::Moments => true,
        MethodChoice::Auto if !system.is_branching() || options.wants_probabilities() => false,
        MethodChoice::Auto if system.stations.len() > 8 => true,
        MethodChoice::Auto => {
            options.scheme == Scheme::Accelerated && refine::forecast(system, options).work > CHEAP_WORK
        }
    }
}

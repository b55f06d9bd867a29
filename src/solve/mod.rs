//! From a model to its exact figures. No I/O happens here.

mod figures;
mod fixed_point;
mod grid;
mod kernel;
mod marginals;
mod matrix;
mod moments;
mod options;
mod refine;
mod system;
#[cfg(test)]
mod tests;

use std::time::Instant;

use pulp::{Arch, Simd};

pub use options::Options;
pub(crate) use options::{MethodChoice, Scheme};
pub(crate) use refine::Forecast;

use self::refine::{Outcome, Solved, worst};
use self::system::System;
use crate::model::{Model, Traffic};
use crate::solution::{Method, Solution, Status};
use crate::units;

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
        Ok(traffic) => {
            let mut solver = Solver { options, reserve, solution: Solution::from_traffic(model, &traffic) };
            solver.solve_all(model, &traffic)?;
            solver.solution
        }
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

struct Solver<'a> {
    options: &'a Options,
    reserve: Reserve<'a>,
    solution: Solution,
}

impl Solver<'_> {
    fn solve_all(&mut self, model: &Model, traffic: &Traffic) -> Result<(), Crowded> {
        for system in systems(model, traffic, self.options) {
            if prefers_moments(&system, self.options) {
                self.by_moments(&system)?;
            } else {
                self.on_grid(&system)?;
            }
            if self.solution.status == Status::TooLarge {
                // Half an answer would pass for a whole one in a sum over the queues.
                let Solution { status, remark, cost, wants_memory, .. } = self.solution.clone();
                self.solution =
                    Solution { status, remark, cost, wants_memory, ..Solution::from_traffic(model, traffic) };
                break;
            }
        }
        self.solution.distributions.sort_by_key(|table| table.queue);
        Ok(())
    }

    fn by_moments(&mut self, system: &System) -> Result<(), Crowded> {
        let bytes = moments::bytes_needed(system);
        if bytes > self.options.memory as f64 {
            self.too_large(None, bytes, "the moment equations need");
            return Ok(());
        }
        (self.reserve)(bytes as u64)?;
        let means = moments::means(system);
        self.solution.cost.iterations += means.doublings;
        self.solution.method.get_or_insert(Method::Moments);
        for (station, queue) in system.stations.iter().zip(&means.queues) {
            figures::set_means(&mut self.solution.queues[station.index], station, queue);
            // The wait is a difference, which loses digits where it is short.
            let cancellation = if station.is_idle() { 1.0 } else { queue.any_time / (queue.any_time - station.load()) };
            let error = worst([means.error * cancellation.abs()]);
            self.note_error(station.index, error, error, "rounding errors are too large");
        }
        Ok(())
    }

    fn on_grid(&mut self, system: &System) -> Result<(), Crowded> {
        let outcome = match Arch::new() {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => self.refine(simd, system),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => self.refine(simd, system),
            _ => self.refine(pulp::Scalar::new(), system),
        }?;
        let succeeded = matches!(outcome, Outcome::Solved(Solved { shortfall: None, .. }));
        if !succeeded
            && system.is_branching()
            && self.options.method == MethodChoice::Auto
            && self.solution.status == Status::Ok
        {
            self.by_moments(system)?;
            if self.solution.status == Status::Ok && self.options.wants_probabilities() {
                self.solution.mark(Status::Ok, None, "means only: the grid that distributions need is out of reach");
                self.solution.wants_memory = matches!(outcome, Outcome::TooLarge { .. });
            }
            return Ok(());
        }
        match outcome {
            Outcome::TooLarge { bytes, axis } => {
                let needs = format!(
                    "with this and {} on it, the grid needs",
                    units::counted(system.stations.len() as u64 - 1, "other queue")
                );
                self.too_large(Some(system.stations[axis].index), bytes, &needs);
            }
            Outcome::TooManyRows { wants_memory } => {
                self.solution.mark(
                    Status::TooLarge,
                    None,
                    "the joint table has too many rows; raise min_probability under [output]",
                );
                self.solution.wants_memory = wants_memory;
            }
            Outcome::Solved(Solved { marginals, errors, joint, shortfall }) => {
                self.solution.method = Some(Method::Grid);
                self.solution.joint = joint;
                for ((station, marginal), error) in
                    system.stations.iter().zip(&marginals).zip(errors).filter(|((s, _), _)| s.is_reported)
                {
                    figures::set_from_grid(
                        &mut self.solution.queues[station.index],
                        station,
                        marginal,
                        error,
                        self.options.tolerance,
                    );
                    self.note_error(station.index, error.means, error.promised, shortfall.unwrap_or_default());
                    if self.options.distributions {
                        self.solution.distributions.extend(figures::distributions(
                            station,
                            marginal,
                            error,
                            self.options,
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    fn refine<S: Simd>(&mut self, simd: S, system: &System) -> Result<Outcome, Crowded> {
        refine::refine(simd, system, self.options, self.reserve, &mut self.solution.cost)
    }

    /// Every figure passes here, so this is the one place that lets a point stay `ok`.
    fn note_error(&mut self, queue: usize, of_means: f64, promised: f64, cause: &str) {
        let (tolerance, so_far) = (self.options.tolerance, self.solution.error_estimate.unwrap_or(0.0));
        self.solution.error_estimate = Some(so_far.max(of_means));
        if promised > tolerance && (self.solution.status == Status::Ok || of_means > so_far) {
            let error = if promised < 1.0 { format!("about {promised:.0e}") } else { "unknown".into() };
            self.solution.mark(
                Status::Inaccurate,
                Some(queue),
                format!("the error is {error}, above the tolerance {tolerance:e}: {cause}"),
            );
        }
    }

    fn too_large(&mut self, queue: Option<usize>, bytes: f64, needs: &str) {
        let amount = if bytes < 1e21 { format!("about {}", units::bytes(bytes)) } else { "more than 1000 EiB".into() };
        let text = format!("{needs} {amount} of memory, and {} is allowed", units::bytes(self.options.memory as f64));
        self.solution.mark(Status::TooLarge, queue, text);
        self.solution.wants_memory = true;
    }
}

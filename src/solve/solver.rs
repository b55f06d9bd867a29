//! Takes each system of a stable model through its method, and gathers one solution.

use pulp::{Arch, Simd};

use super::methods::grid::refine::{self, Outcome, Solved};
use super::options::{MethodChoice, Options};
use super::promise::worst;
use super::system::System;
use super::{Crowded, Reserve, figures, moments, prefers_moments, systems};
use crate::model::{Model, Traffic};
use crate::solution::{Method, Solution, Status};
use crate::units;

pub fn solve_stable(
    model: &Model,
    traffic: &Traffic,
    options: &Options,
    reserve: Reserve,
) -> Result<Solution, Crowded> {
    let mut solver = Solver { options, reserve, solution: Solution::from_traffic(model, traffic) };
    solver.solve_all(model, traffic)?;
    Ok(solver.solution)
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

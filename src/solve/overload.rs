//! Which queues grow without bound, and the figures of the others.
//!
//! A queue that grows always has work. So all limited queues are first taken as backlogged. That makes the cycle
//! at least as long as it is, and a queue that then serves more than it gets is surely stable. Those are released,
//! until none is left to release.

use super::methods::Forecast;
use super::options::Options;
use super::{Crowded, Reserve, parts};
use crate::model::{Model, Traffic};
use crate::solution::{Method, Solution, Status};

/// Flows this close are equal on paper, and such a queue is not stable.
const SAME_FLOW: f64 = 1e-14;

/// The queues that may grow.
struct Suspects(Vec<usize>);

impl Suspects {
    fn all(model: &Model) -> Self {
        Self(model.used_queues().into_iter().filter(|&index| !model.queues[index].discipline.is_branching()).collect())
    }

    /// By the mean flows alone. `None` if no queue is stable, or these are not known.
    fn by_traffic(model: &Model) -> Option<Self> {
        let mut suspects = Self::all(model);
        loop {
            let backlogged = suspects.backlogged(model);
            let traffic = Traffic::of(&backlogged).ok().filter(Traffic::is_stable)?;
            if !suspects.release(model, &Solution::from_traffic(&backlogged, &traffic), SAME_FLOW) {
                return Some(suspects).filter(|suspects| suspects.spare_a_queue(model));
            }
        }
    }

    fn spare_a_queue(&self, model: &Model) -> bool {
        self.0.len() < model.used_queues().len()
    }

    fn backlogged(&self, model: &Model) -> Model {
        model.with_queues(|index, queue| if self.0.contains(&index) { queue.backlogged() } else { queue })
    }

    /// Of those that serve more than they get, by more than this share. Returns whether there were any.
    fn release(&mut self, model: &Model, backlogged: &Solution, margin: f64) -> bool {
        let before = self.0.len();
        self.0.retain(|&index| pressure(model, backlogged, index) >= 1.0 - margin);
        self.0.len() < before
    }
}

/// What a queue gets, over what it serves while it is backlogged.
fn pressure(model: &Model, backlogged: &Solution, index: usize) -> f64 {
    let served = |index: usize| backlogged.queues[index].throughput.unwrap_or(0.0);
    let routed: f64 = model.queues.iter().enumerate().map(|(from, queue)| queue.route_to(index) * served(from)).sum();
    (model.queues[index].external_rate() + routed) / served(index)
}

pub fn is_surely_stable(model: &Model) -> bool {
    Traffic::of(model).is_ok_and(|traffic| traffic.is_stable())
}

/// Whether an unstable model has a queue that is stable.
pub fn is_partly_stable(model: &Model) -> bool {
    Suspects::by_traffic(model).is_some()
}

pub fn forecast(model: &Model, options: &Options) -> Result<Forecast, Status> {
    let backlogged = options.overload.then(|| Suspects::by_traffic(model)).flatten().map(|all| all.backlogged(model));
    let model = backlogged.as_ref().unwrap_or(model);
    parts::forecast(model, &Traffic::of(model), options)
}

pub fn solve(model: &Model, options: &Options, reserve: Reserve) -> Result<Solution, Crowded> {
    let solve = |model: &Model| parts::solve(model, &Traffic::of(model), options, reserve);
    let whole = solve(model)?;
    if !options.overload || whole.status != Status::Unstable {
        return Ok(whole);
    }
    let is_known = Traffic::of(model).is_ok();
    let Some(mut suspects) = (if is_known { Suspects::by_traffic(model) } else { Some(Suspects::all(model)) }) else {
        return Ok(whole);
    };
    loop {
        let mut solution = solve(&suspects.backlogged(model))?;
        solution.system.saturation = whole.system.saturation;
        let error = solution.error_estimate.unwrap_or(f64::INFINITY);
        match solution.status {
            Status::Unstable => return Ok(whole),
            Status::Ok | Status::Inaccurate if !is_known => {}
            Status::Ok => return Ok(Solution { status: Status::Overloaded, ..solution }),
            _ => return Ok(solution),
        }
        if suspects.release(model, &solution, error) {
            continue;
        }
        if suspects.0.is_empty() || !suspects.spare_a_queue(model) {
            return Ok(whole);
        }
        let is_sure = |index: &usize| pressure(model, &solution, *index) > 1.0 + error;
        match suspects.0.iter().find(|index| !is_sure(index)).filter(|_| solution.method == Some(Method::Simulation)) {
            Some(&queue) => {
                solution.mark(Status::Inaccurate, Some(queue), "it is too near its limit to tell whether it is stable")
            }
            None if solution.status == Status::Ok => solution.status = Status::Overloaded,
            None => {}
        }
        return Ok(solution);
    }
}

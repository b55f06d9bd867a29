//! From a model to its figures. No I/O happens here.

mod axes;
mod delays;
mod figures;
mod grid;
mod kernel;
mod marginals;
mod margins;
mod methods;
mod options;
mod planner;
mod promise;
mod solver;
mod system;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Instant;

pub(crate) use delays::fill_in;
pub(crate) use methods::Forecast;
pub use options::Options;
pub(crate) use options::Scheme;

use self::methods::{Question, Refusal};
use self::system::System;
use crate::model::{Model, Traffic};
use crate::solution::{Method, Solution, Status, Wants};

/// Raise this in a release that solves what earlier ones could not. The points that those left
/// unfinished are then tried once more.
pub(crate) const GENERATION: u16 = 4;

/// More than any node holds.
pub(crate) const HOPELESS_BYTES: f64 = 1e13;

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
    let (started, traffic) = (Instant::now(), Traffic::of(model));
    let blank = |status| Solution::blank(status, model.queues.len());
    if !Options::TOLERANCES.contains(&options.tolerance) {
        let mut invalid = blank(Status::Invalid);
        invalid.mark(Status::Invalid, None, "the tolerance must be from 1e-12 to 0.1");
        return Ok(invalid);
    }
    let lacks_joint = options.joint && model.rests();
    let options = &Options { joint: options.joint && !lacks_joint, ..*options };
    let known =
        || traffic.as_ref().map_or_else(|_| blank(Status::Ok), |traffic| Solution::from_traffic(model, traffic));
    let mut solution = known();
    let ended = for_each_part(model, &traffic, options, |question| {
        let solved = match planner::plan(question) {
            Ok(steps) => solver::solve_part(question, &steps, reserve, &mut solution),
            Err(Refusal { status, remark }) => {
                (solution.status, solution.method, solution.remark) = (status, None, Some(remark));
                solution.wants = Wants { simulation: status == Status::Unsupported, ..Wants::default() };
                Ok(false)
            }
        };
        if let Ok(true) = solved { Continue(()) } else { Break(solved) }
    });
    if let Break(unsolved) = ended {
        unsolved?;
        // Half an answer would pass for a whole one in a sum over the queues.
        let Solution { status, method, remark, cost, wants, .. } = solution;
        solution = Solution { status, method, remark, cost, wants, ..known() };
    }
    if model.rests() {
        solution.forget_visits();
    }
    if lacks_joint && solution.remark.is_none() {
        solution.mark(Status::Ok, None, "no joint table: without switch-overs, visits cannot be counted");
    }
    solution.distributions.sort_by_key(|table| table.queue);
    solution.curves.sort_by_key(|curve| curve.queue);
    delays::note_missing(&mut solution, model, options);
    solution.cost.seconds = started.elapsed().as_secs_f64();
    Ok(solution)
}

/// What solving a model will take, or the status that it gets without a solve.
/// Its least bytes are above the options' memory if no method fits.
pub(crate) fn forecast(model: &Model, options: &Options) -> Result<Forecast, Status> {
    let mut total = Forecast::default();
    let ended = for_each_part(model, &Traffic::of(model), options, |question| {
        let steps = planner::plan(question).map_or_else(|refusal| Break(refusal.status), Continue)?;
        let forecasts = steps.iter().map(|step| step.candidate.forecast());
        // The first that fits, or else the one that comes nearest.
        let need = |forecast: &Forecast| forecast.least_bytes.max(options.memory as f64);
        let part = forecasts.min_by(|a, b| need(a).total_cmp(&need(b))).unwrap_or_default();
        total = Forecast {
            bytes: total.bytes.max(part.bytes),
            least_bytes: total.least_bytes.max(part.least_bytes),
            work: total.work + part.work,
        };
        Continue(())
    });
    ended.break_value().map_or(Ok(total), Err)
}

/// Asks about parts that between them hold every queue's figures once.
fn for_each_part<T>(
    model: &Model,
    traffic: &Result<Traffic, usize>,
    options: &Options,
    mut ask: impl FnMut(&Question) -> ControlFlow<T>,
) -> ControlFlow<T> {
    let mut ask_about = |system: System| ask(&Question { model, options, system: Ok(&system) });
    match traffic {
        Ok(traffic) if options.joint || options.method == Some(Method::Simulation) => {
            ask_about(System::whole(model, traffic))
        }
        Ok(traffic) => System::split(model, traffic).try_for_each(ask_about),
        Err(queue) => ask(&Question { model, options, system: Err(*queue) }),
    }
}

//! Finer and finer grids, until the error is known to be within the tolerance.
//!
//! A small pilot grid measures each queue's tail. The next grid comes near the tolerance. The one
//! after it, finer on every axis, gives the figures, and the two together give their error.

mod assess;
mod budget;
mod estimate;
mod level;
mod plan;
mod refiner;
mod stopping;
mod tuning;

use pulp::Simd;

use self::assess::assess;
use self::budget::Budget;
use self::level::{Level, Task};
use self::plan::GridPlan;
use self::refiner::Refiner;
use self::stopping::{Decision, History, Reason, decide};
use self::tuning::{
    ALL_GRIDS, HOPELESS_AXES, HOPELESS_FACTOR, JOINT_BYTES, MEMORY_ADVICE, SETUP_CYCLES, SETUP_PER_AXIS,
};
use super::fixed_point::Goal;
use crate::solution::{Cost, JointDistribution};
use crate::solve::marginals::Marginal;
use crate::solve::options::Options;
use crate::solve::promise::QueueError;
use crate::solve::system::System;
use crate::solve::{Crowded, Reserve};

pub enum Outcome {
    Solved(Solved),
    /// `axis` is the longest.
    TooLarge {
        bytes: f64,
        axis: usize,
    },
    /// The joint table does not fit.
    TooManyRows {
        wants_memory: bool,
    },
}

/// The finest grid's figures.
pub struct Solved {
    pub marginals: Vec<Marginal>,
    pub errors: Vec<QueueError>,
    pub joint: Vec<JointDistribution>,
    /// Why they miss the tolerance, if they do.
    pub shortfall: Option<&'static str>,
}

/// What a solve is expected to take.
pub struct Forecast {
    /// The memory that it will likely touch, and the least that it can do with.
    pub bytes: f64,
    pub least_bytes: f64,
    /// In passes over one block.
    pub work: f64,
}

pub fn forecast(system: &System, options: &Options) -> Forecast {
    let plan = Refiner::new(system, options).finest();
    let setup = SETUP_CYCLES * plan.cycle_work.min(plan.layout.blocks() * plan.axes.len() as f64);
    let work = ALL_GRIDS * (plan.work + setup) + SETUP_PER_AXIS * plan.axes.len() as f64;
    Forecast { bytes: plan.usual_bytes, least_bytes: plan.least_bytes, work }
}

pub fn refine<S: Simd>(
    simd: S,
    system: &System,
    options: &Options,
    reserve: Reserve,
    spent: &mut Cost,
) -> Result<Outcome, Crowded> {
    let (mut refiner, mut budget) = (Refiner::new(system, options), Budget::new(options.effort));
    let task = Task { system, options, light: refiner.axes.light.clone() };
    let (mut plan, mut coarser, mut history) = (refiner.pilot(), None, History::EMPTY);
    loop {
        // The first guess is too rough to refuse any but a hopeless grid.
        let hopeless = history.levels == 0
            && system.stations.len() > HOPELESS_AXES
            && refiner.finest().least_bytes > HOPELESS_FACTOR * options.memory as f64;
        if hopeless || plan.least_bytes > options.memory as f64 {
            return Ok(too_large(&plan, &refiner.finest()));
        }
        reserve(plan.bytes as u64)?;
        let goal = Goal { error: refiner.iteration_goal(&plan), work: budget.allowed_for(&plan) };
        let level = task.solve(simd, &plan, coarser.as_ref(), refiner.relaxation(&plan), goal);
        spent.iterations += level.cycles;
        spent.grid_points += level.grid.points() as u64;
        budget.charge(level.work);
        if let Some(without_lines) = refiner.second_attempt(&plan, goal.error, &level) {
            plan = without_lines;
            continue;
        }
        let assessment = assess(&task, &mut refiner.axes, &level, coarser.take().as_ref());
        refiner.learn(&plan, &level, &assessment);
        let standing = refiner.standing(&level, &assessment);
        history = history.with(&standing);
        let reason = match decide(&standing, &history) {
            Decision::Done => None,
            Decision::GiveUp(reason) => Some(reason),
            Decision::Refine => match refiner.after(&plan, &level, &budget) {
                Some(next) => {
                    (plan, coarser) = (next, Some(level));
                    continue;
                }
                None => Some(Reason::CostlyGrid),
            },
        };
        let shortfall = reason.filter(|_| standing.promised > options.tolerance).map(explain);
        return finish(simd, &task, &plan, level, assessment.errors, shortfall, reserve);
    }
}

fn explain(reason: Reason) -> &'static str {
    match reason {
        Reason::SlowIteration => "the iteration converges too slowly; a higher effort under [solver] may help",
        Reason::CostlyGrid => "a finer grid would take too long; a higher effort under [solver] may help",
        Reason::Rounding => "rounding errors are too large",
        Reason::Unsettled => "finer grids do not settle",
    }
}

fn too_large(next: &GridPlan, finest: &GridPlan) -> Outcome {
    let axis = (0..finest.axes.len()).rev().max_by_key(|&axis| finest.axes[axis].size).unwrap_or(0);
    Outcome::TooLarge { bytes: MEMORY_ADVICE * finest.least_bytes.max(next.least_bytes), axis }
}

fn finish<S: Simd>(
    simd: S,
    task: &Task,
    plan: &GridPlan,
    mut level: Level,
    errors: Vec<QueueError>,
    shortfall: Option<&'static str>,
    reserve: Reserve,
) -> Result<Outcome, Crowded> {
    let (options, mut joint) = (task.options, Vec::new());
    if options.joint {
        // A row is held three times over on its way to the disk.
        let row_bytes = 3.0 * (8 + 4 * plan.axes.len()) as f64;
        let room = (options.memory as f64 - plan.least_bytes).min(JOINT_BYTES);
        reserve((plan.least_bytes + room) as u64)?;
        match task.joint(simd, &mut level, (room / row_bytes) as usize) {
            Some(tables) => joint = tables,
            None => return Ok(Outcome::TooManyRows { wants_memory: room < JOINT_BYTES }),
        }
    }
    Ok(Outcome::Solved(Solved { marginals: level.marginals, errors, joint, shortfall }))
}

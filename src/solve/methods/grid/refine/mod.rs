//! Finer and finer grids, until the error is known to be within the tolerance.
//!
//! A small pilot grid measures each queue's tail. The next grid comes near the tolerance. The one
//! after it, finer on every axis, gives the figures, and the two together give their error.

mod level;
mod plan;
mod refiner;

use pulp::Simd;

use self::level::Level;
use self::plan::GridPlan;
use self::refiner::Refiner;
use crate::solution::{Cost, JointDistribution};
use crate::solve::marginals::Marginal;
use crate::solve::options::Options;
use crate::solve::promise::{QueueError, worst};
use crate::solve::system::System;
use crate::solve::{Crowded, Reserve};

const MOST_LEVELS: usize = 12;
/// The most memory for the rows of one model's joint table.
const JOINT_BYTES: f64 = 5e8;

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
    // Planning and reading the figures off cost as much as some passes, and something per axis.
    let work = 1.5 * (plan.work + 10.0 * plan.cycle_work.min(plan.layout.blocks() * plan.axes.len() as f64))
        + 1e4 * plan.axes.len() as f64;
    Forecast { bytes: plan.usual_bytes, least_bytes: plan.least_bytes, work }
}

pub fn refine<S: Simd>(
    simd: S,
    system: &System,
    options: &Options,
    reserve: Reserve,
    spent: &mut Cost,
) -> Result<Outcome, Crowded> {
    let mut refiner = Refiner::new(system, options);
    let (mut plan, mut coarser) = (refiner.pilot(), None);
    let (mut levels, mut futile_levels, mut best_error) = (0, 0, f64::INFINITY);
    loop {
        // The first guess is too rough to refuse any but a hopeless grid.
        let hopeless =
            levels == 0 && system.stations.len() > 4 && refiner.finest().least_bytes > 1e3 * options.memory as f64;
        if hopeless || plan.least_bytes > options.memory as f64 {
            return Ok(too_large(&plan, &refiner.finest()));
        }
        reserve(plan.bytes as u64)?;
        let goal = refiner.goal(&plan);
        let level = refiner.task.solve(simd, &plan, coarser.as_ref(), refiner.relaxation(&plan), goal);
        spent.iterations += level.cycles;
        spent.grid_points += level.grid.points() as u64;
        if let Some(without_lines) = refiner.second_attempt(&plan, goal, &level) {
            plan = without_lines;
            continue;
        }
        let errors = refiner.learn(&plan, &level, coarser.take().as_ref());
        levels += 1;

        let promised = worst(errors.iter().map(|error| error.promised));
        let error = promised.max(worst(errors.iter().map(|error| error.sojourn)));
        futile_levels = if refiner.is_resolved(&level) && error > 0.5 * best_error { futile_levels + 1 } else { 0 };
        best_error = best_error.min(error);
        let next = match () {
            () if error <= options.tolerance || (promised <= options.tolerance && refiner.is_resolved(&level)) => {
                Err("")
            }
            () if level.convergence.out_of_work => {
                Err("the iteration converges too slowly; a higher effort under [solver] may help")
            }
            () if futile_levels == 2 || refiner.is_at_floor(&level, error) || refiner.is_too_faint(promised) => {
                Err("rounding errors are too large")
            }
            () if levels == MOST_LEVELS => Err("finer grids do not settle"),
            () => refiner
                .after(&plan, &level)
                .ok_or("a finer grid would take too long; a higher effort under [solver] may help"),
        };
        match next {
            Ok(next) => (plan, coarser) = (next, Some(level)),
            Err(cause) => {
                return finish(
                    simd,
                    &refiner,
                    &plan,
                    level,
                    errors,
                    (promised > options.tolerance).then_some(cause),
                    reserve,
                );
            }
        }
    }
}

fn too_large(next: &GridPlan, finest: &GridPlan) -> Outcome {
    let axis = (0..finest.axes.len()).rev().max_by_key(|&axis| finest.axes[axis].size).unwrap_or(0);
    Outcome::TooLarge { bytes: 1.25 * finest.least_bytes.max(next.least_bytes), axis }
}

fn finish<S: Simd>(
    simd: S,
    refiner: &Refiner,
    plan: &GridPlan,
    mut level: Level,
    errors: Vec<QueueError>,
    shortfall: Option<&'static str>,
    reserve: Reserve,
) -> Result<Outcome, Crowded> {
    let (options, mut joint) = (refiner.task.options, Vec::new());
    if options.joint {
        // A row is held three times over on its way to the disk.
        let row_bytes = 3.0 * (8 + 4 * plan.axes.len()) as f64;
        let room = (options.memory as f64 - plan.least_bytes).min(JOINT_BYTES);
        reserve((plan.least_bytes + room) as u64)?;
        match refiner.task.joint(simd, &mut level, (room / row_bytes) as usize) {
            Some(tables) => joint = tables,
            None => return Ok(Outcome::TooManyRows { wants_memory: room < JOINT_BYTES }),
        }
    }
    Ok(Outcome::Solved(Solved { marginals: level.marginals, errors, joint, shortfall }))
}

//! The work that a solve may still take. Work stands in for a clock, so that results repeat.

use super::plan::GridPlan;
use super::tuning::{LEAST_CYCLES, WORK};

pub struct Budget {
    effort: f64,
    /// What the effort leaves, and what the planner does.
    left: f64,
    before_overrun: f64,
}

impl Budget {
    pub fn new(effort: f64, allowance: f64) -> Self {
        Self { effort, left: WORK * effort, before_overrun: allowance }
    }

    /// The effort is a limit on iterating, and the planner's allowance one on time.
    pub fn charge(&mut self, iteration: f64, overhead: f64) {
        self.left -= iteration;
        self.before_overrun -= iteration + overhead;
    }

    /// What the effort allows. Grids are chosen by this alone, so that the planner changes no figure.
    pub fn allowed_for(&self, plan: &GridPlan) -> f64 {
        self.left.max(LEAST_CYCLES * self.effort * plan.cycle_work)
    }

    /// The work at which the iteration on this grid stops.
    pub fn limit_for(&self, plan: &GridPlan) -> f64 {
        self.allowed_for(plan).min(self.before_overrun)
    }

    pub fn left(&self) -> f64 {
        self.left
    }

    pub fn would_overrun(&self, work: f64) -> bool {
        work > self.before_overrun
    }
}

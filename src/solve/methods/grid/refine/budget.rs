//! The work that a solve may still take. Work stands in for a clock, so that results repeat.

use super::plan::GridPlan;
use super::tuning::{LEAST_CYCLES, WORK};

pub struct Budget {
    effort: f64,
    left: f64,
}

impl Budget {
    pub fn new(effort: f64) -> Self {
        Self { effort, left: WORK * effort }
    }

    pub fn charge(&mut self, work: f64) {
        self.left -= work;
    }

    pub fn allowed_for(&self, plan: &GridPlan) -> f64 {
        self.left.max(LEAST_CYCLES * self.effort * plan.cycle_work)
    }
}

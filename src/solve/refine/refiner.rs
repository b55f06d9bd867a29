//! What the grids so far have shown, and which grid should come next.

use super::estimate::{QueueError, Summary, VARIANCE_SLACK, relative, worst};
use super::guess;
use super::inputs::Inputs;
use super::level::{Level, Task};
use super::plan::{GridPlan, Iteration};
use super::sizing::{self, Demand, Evidence};
use crate::solve::fixed_point::Goal;
use crate::solve::options::Options;
use crate::solve::system::System;
use crate::solve::tune;

/// The work that a solve may take at effort 1, in passes over one block: some tens of seconds.
const WORK: f64 = 1e10;
/// A large grid gets this many cycles even if they take more than that.
const LEAST_CYCLES: f64 = 400.0;
/// Below this tail length a queue counts as nearly always empty.
const LIGHT: f64 = 0.02;
/// Each grid is at least this much better, on every axis, than the one that it is compared with.
const LEAST_GAIN: f64 = 6.0;
/// The error of the finer grid is never put below this share of the difference between two.
const LEAST_SHARE: f64 = 0.03;
/// The margin on an error that is scaled down from that difference.
const SAFETY: f64 = 3.0;

pub struct Refiner<'a> {
    pub task: Task<'a>,
    inputs: Inputs<'a>,
    demands: Vec<Demand>,
    /// The slowest decay that an iteration has met, in cycles.
    seen_relaxation: f64,
    /// The same with the line solver, in its sweeps.
    line_relaxation: f64,
    /// The error in the figures, relative to the remainder of the series.
    calibration: f64,
    /// How much more an error in the function weighs in the figures than usual.
    sensitivity: f64,
    /// Cleared if the line solver fails on this system.
    use_lines: bool,
    work_left: f64,
}

impl<'a> Refiner<'a> {
    pub fn new(system: &'a System<'a>, options: &'a Options) -> Self {
        let inputs = Inputs::of(system);
        let tails: Vec<f64> = (0..system.stations.len()).map(|axis| guess::tail_length(system, axis)).collect();
        let demand = |(axis, tail): (usize, &f64)| Demand::guessed(tail.max(inputs.tail_length(system, axis)), options.scheme);
        Self {
            demands: tails.iter().enumerate().map(demand).collect(),
            task: Task { system, options, light: tails.iter().map(|tail| *tail < LIGHT).collect() },
            inputs,
            seen_relaxation: 0.0,
            line_relaxation: 0.0,
            calibration: usual_calibration(system),
            sensitivity: 1.0,
            use_lines: true,
            work_left: WORK * options.effort,
        }
    }

    /// The cycles in which the slowest queue drains a backlog as long as its tail.
    fn expected_relaxation(&self) -> f64 {
        let System { stations, traffic, .. } = self.task.system;
        let drain = |axis: usize| stations[axis].capacity * (1.0 - traffic.queues[stations[axis].index].saturation);
        let limited = self.demands.iter().enumerate().map(|(axis, demand)| demand.tail / drain(axis));
        limited.fold(0.5 / (1.0 - traffic.elastic_load), f64::max)
    }

    pub fn relaxation(&self, plan: &GridPlan) -> f64 {
        match plan.iteration {
            Iteration::Lines(_) => self.line_relaxation,
            _ => self.seen_relaxation.max(self.expected_relaxation()),
        }
    }

    fn remainder(&self) -> f64 {
        worst(self.demands.iter().map(|demand| demand.remainder))
    }

    /// Whether the series have fallen so far that a finer grid only adds rounding noise.
    pub fn is_resolved(&self) -> bool {
        self.remainder() * self.calibration < 1e-2 * self.task.options.tolerance || self.remainder() < 1e-13
    }

    fn plan(&self, remainder: impl Fn(&Demand) -> f64, sizes: impl Fn(usize) -> (usize, usize)) -> GridPlan {
        let axes = self.demands.iter().enumerate().map(|(axis, demand)| demand.plan(remainder(demand), sizes(axis)));
        GridPlan::new(self.task.system, axes.collect(), self.expected_relaxation(), self.use_lines, self.task.options)
    }

    /// The remainder that goes with an error of this many times the tolerance.
    fn aim(&self, tolerances: f64) -> f64 {
        tolerances * self.task.options.tolerance / self.calibration
    }

    pub fn pilot(&self) -> GridPlan {
        self.plan(|_| tune("PILOT", 0.01), |_| (0, usize::MAX))
    }

    /// The grid that is expected to give the figures.
    pub fn finest(&self) -> GridPlan {
        self.plan(|_| self.aim(tune("FINE", 0.1)), |_| (0, usize::MAX))
    }

    /// The grid after `last`, or `None` if none is affordable.
    pub fn after(&self, last: &GridPlan, level: &Level) -> Option<GridPlan> {
        let remainder = self.remainder();
        let mut aim = match remainder {
            3.0.. => 1e-2,
            _ if remainder > self.aim(0.7 / LEAST_SHARE) => self.aim(tune("COARSE", 5.0)),
            _ => self.aim(tune("FINE", 0.1)),
        };
        // Each axis grows, but not so far that the measurement it rests on means nothing.
        let sizes = |axis: usize| {
            let size = last.axes[axis].size;
            (size + 1 + size / 16, 5 * size)
        };
        loop {
            let next = self.plan(|demand| aim.min(demand.remainder / LEAST_GAIN).max(1e-15), sizes);
            let expected_work = level.work * next.work / last.work;
            if expected_work <= self.work_allowed(&next) && next.axes.iter().all(|axis| axis.size <= sizing::LARGEST) {
                return Some(next);
            }
            if aim > remainder {
                return None;
            }
            aim *= 10.0;
        }
    }

    fn work_allowed(&self, plan: &GridPlan) -> f64 {
        self.work_left.max(LEAST_CYCLES * self.task.options.effort * plan.cycle_work)
    }

    /// The iteration need only be well inside the error of the grid itself.
    pub fn goal(&self, plan: &GridPlan) -> Goal {
        let remainder = worst(self.demands.iter().zip(&plan.axes).map(|(demand, axis)| demand.remainder_on(*axis)));
        let error = (tune("PGOAL", 0.02) * remainder * self.calibration).clamp(tune("GOAL", 0.2) * self.task.options.tolerance, 0.01).min(0.1 * remainder.max(self.task.options.tolerance));
        Goal { error: error / self.sensitivity, work: self.work_allowed(plan) }
    }

    /// Updates what is known from a new level, and returns the errors of its figures.
    pub fn learn(&mut self, plan: &GridPlan, goal: Goal, level: &Level, coarser: Option<&Level>) -> Vec<QueueError> {
        let Task { system, options, .. } = self.task;
        self.work_left -= level.work;
        match plan.iteration {
            Iteration::Lines(_) => {
                self.use_lines = level.convergence.error <= goal.error.max(1e-13 * self.expected_relaxation() * (1.0 + level.convergence.relaxation)).max(1e-11);
                self.line_relaxation = level.convergence.relaxation;
            }
            _ => self.seen_relaxation = level.convergence.relaxation,
        }
        let (earlier, earlier_remainder) = (self.demands.clone(), self.remainder());
        let unseen = self.measure(plan, level);
        let difference = |axis: usize| match (&system.stations[axis], coarser) {
            (station, _) if station.is_idle() || !station.is_reported => None,
            (_, None) => Some(QueueError::UNKNOWN),
            (station, Some(coarser)) => {
                let whole = options.wants_probabilities();
                Some(QueueError::between(station, &coarser.marginals[axis], &level.marginals[axis], whole))
            }
        };
        let differences: Vec<Option<QueueError>> = (0..system.stations.len()).map(difference).collect();
        let largest = worst(differences.iter().flatten().map(|error| error.promised).chain([level.movement]));
        let usual = usual_calibration(system);
        if earlier_remainder < 1e-3 && largest.is_finite() {
            self.calibration = (largest / earlier_remainder).clamp(0.3 * usual, 300.0 * usual);
        }
        let share = coarser.map_or(1.0, |coarser| self.share_left(&earlier, coarser, level));
        // A difference can be small by chance, so scaling it down stops at what the series suggest.
        let share = share.max(self.remainder() * self.calibration / largest).min(1.0);
        let unseen = worst([unseen, share * level.movement, level.convergence.error * self.sensitivity]);
        let finish = |difference: Option<QueueError>| difference.map_or(QueueError::NONE, |error| error.times(share).at_least(unseen));
        differences.into_iter().map(finish).collect()
    }

    /// Reads each axis's tail and remainder off a level. Returns the error that is evident on that level alone.
    fn measure(&mut self, plan: &GridPlan, level: &Level) -> f64 {
        let system = self.task.system;
        let mut evident = 0.0;
        self.sensitivity = 1.0;
        for (axis, station) in system.stations.iter().enumerate().filter(|(_, station)| !station.is_idle()) {
            let (marginal, summary) = (&level.marginals[axis], Summary::new(station, &level.marginals[axis]));
            let [first, second] = self.inputs.missed_moments(system, axis, &level.grid.axes[axis]);
            let bursts = worst([relative(first, summary.waiting), relative(second, summary.variance) / VARIANCE_SLACK]);
            let evidence = Evidence { waiting: summary.waiting, burst_tail: self.inputs.tail_length(system, axis), burst_error: bursts.min(1.0) };
            self.demands[axis] = self.demands[axis].measured(plan.axes[axis], marginal, &evidence);
            if summary.waiting > 0.0 {
                self.sensitivity = self.sensitivity.max((plan.axes[axis].size as f64 * marginal.any_time.slope() * summary.mean.min(1.0) / summary.waiting).min(1e6));
            }
            // Jobs lost on the grid act like a change of load.
            evident = worst([evident, bursts, tune("IMB", 1.5) * marginal.imbalance.abs() / (1.0 - system.traffic.saturation())]);
        }
        evident
    }

    /// The share of the coarser level's error that is left, going by the remainders and the flow balance.
    fn share_left(&self, earlier: &[Demand], coarser: &Level, level: &Level) -> f64 {
        let ratio = |old: Vec<f64>, new: Vec<f64>| {
            let floor = 0.1 * worst(old.iter().copied());
            worst(old.iter().zip(new).map(|(old, new)| new / old.max(floor)))
        };
        let remainders = |demands: &[Demand]| demands.iter().map(|demand| demand.remainder).collect();
        let imbalances = |level: &Level| level.marginals.iter().map(|marginal| marginal.imbalance.abs().max(1e-14)).collect();
        let left = worst([ratio(remainders(earlier), remainders(&self.demands)), ratio(imbalances(coarser), imbalances(level))]);
        (SAFETY * left).max(LEAST_SHARE)
    }

    pub fn trace(&self) -> String {
        format!("rem {:?} tails {:?} cal {:.1} sens {:.1}", self.demands.iter().map(|d| format!("{:.1e}", d.remainder)).collect::<Vec<_>>(), self.demands.iter().map(|d| format!("{:.3}", d.tail)).collect::<Vec<_>>(), self.calibration, self.sensitivity)
    }
}

/// A measured fit: what a series leaves out is lost traffic, which counts for more near saturation.
fn usual_calibration(system: &System) -> f64 {
    tune("CAL", 2.5) / (1.0 - system.traffic.saturation())
}

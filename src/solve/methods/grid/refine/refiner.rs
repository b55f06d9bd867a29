//! What the grids so far have shown, and which grid should come next.

use super::level::{Level, Task};
use super::plan::{GridPlan, Iteration};
use crate::solve::axes::guess;
use crate::solve::axes::inputs::Inputs;
use crate::solve::axes::sizing::{self, Demand, Evidence};
use crate::solve::methods::grid::fixed_point::{Convergence, Goal};
use crate::solve::options::Options;
use crate::solve::promise::{QueueError, Summary, VARIANCE_SLACK, worst};
use crate::solve::system::{Station, System};

/// The work that a solve may take at effort 1, in passes over one block: some tens of seconds.
const WORK: f64 = 5e9;
/// A large grid gets this many cycles even if they take more than that.
const LEAST_CYCLES: f64 = 400.0;
/// Below this tail length a queue counts as nearly always empty.
const LIGHT: f64 = 0.02;
/// Rounding leaves several times this error, divided by the square of the distance to saturation.
const ROUNDING: f64 = 1e-14;
/// The rounding error in one value of the function, after a cycle.
const VALUE_NOISE: f64 = 4e-16;
/// The pilot need only show the tails.
const PILOT_REMAINDER: f64 = 0.01;
const DIRECT_BLOCKS: f64 = 48.0;
const PILOT_POINTS: f64 = 2e5;
/// The errors that the last two grids aim at, in tolerances.
const COARSE_AIM: f64 = 5.0;
const FINE_AIM: f64 = 0.1;
/// Each grid is at least this much better, on every axis, than the one that it is compared with.
const LEAST_GAIN: f64 = 6.0;
/// The error of the finer grid is never put below this share of the difference between two.
const LEAST_SHARE: f64 = 0.03;
/// Where the finer grid is hardly better, its error may be this many times their difference.
const MOST_SHARE: f64 = 8.0;
/// The margin on an error that is scaled down from that difference.
const SAFETY: f64 = 3.0;
/// The margin on the error that lost jobs cause. Where finer grids stall, it is the only sign of that error.
const BALANCE_SAFETY: f64 = 2.0;

pub struct Refiner<'a> {
    pub task: Task<'a>,
    /// The user's, unless rounding puts that far out of reach.
    tolerance: f64,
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
    spread_sensitivity: f64,
    /// The most that the remainder of a series can weigh in them.
    leverage: f64,
    /// What rounding alone does to the wait in a nearly unused queue.
    faintness: f64,
    /// Cleared if the line solver fails on this system.
    use_lines: bool,
    work_left: f64,
}

impl<'a> Refiner<'a> {
    pub fn new(system: &'a System<'a>, options: &'a Options) -> Self {
        let inputs = Inputs::of(system);
        let tails: Vec<f64> = (0..system.stations.len()).map(|axis| guess::tail_length(system, axis)).collect();
        let demand =
            |(axis, tail): (usize, &f64)| Demand::guessed(tail.max(inputs.tail_length(system, axis)), options.scheme);
        Self {
            demands: tails.iter().enumerate().map(demand).collect(),
            task: Task { system, options, light: tails.iter().map(|tail| *tail < LIGHT).collect() },
            tolerance: options.tolerance.max(ROUNDING / (1.0 - system.traffic.saturation()).powi(2)),
            inputs,
            seen_relaxation: 0.0,
            line_relaxation: 0.0,
            calibration: usual_calibration(system),
            sensitivity: 1.0,
            spread_sensitivity: 0.0,
            leverage: 1.0,
            faintness: 0.0,
            // Such a queue has no drift while all are busy, which is the state that the line solver assumes.
            use_lines: !(0..tails.len()).any(|axis| guess::is_throttled(system, axis)),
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

    /// Whether rounding leaves no hope of a better error than this.
    pub fn is_at_floor(&self, level: &Level, error: f64) -> bool {
        let noise = if level.convergence.at_rounding { level.convergence.error * self.sensitivity } else { 0.0 };
        self.tolerance > 0.1 || error <= self.tolerance || (noise > 5.0 * self.tolerance && error < 100.0 * noise)
    }

    /// Whether the `promised` error is mostly the noise in a nearly unused queue, which a finer grid only adds to.
    pub fn is_too_faint(&self, promised: f64) -> bool {
        if promised <= self.tolerance {
            // Going on for the spread of the sojourn time would put the promise at risk.
            self.faintness > 0.01 * self.tolerance
        } else {
            self.faintness > self.tolerance && (promised < 10.0 * self.faintness || self.faintness > 0.01)
        }
    }

    /// Whether the series have fallen so far that a finer grid only adds rounding noise.
    pub fn is_resolved(&self, level: &Level) -> bool {
        self.remainder() * self.calibration < 1e-2 * self.tolerance
            || self.remainder() < 1e-13
            || (level.convergence.at_rounding && self.remainder() < level.convergence.error.min(1e-9))
    }

    fn plan(&self, remainder: impl Fn(&Demand) -> f64, sizes: impl Fn(usize) -> (usize, usize)) -> GridPlan {
        let axes = self.demands.iter().enumerate().map(|(axis, demand)| demand.plan(remainder(demand), sizes(axis)));
        GridPlan::new(self.task.system, axes.collect(), self.expected_relaxation(), self.use_lines, self.task.options)
    }

    /// The remainder that goes with an error of this many times the tolerance.
    fn aim(&self, tolerances: f64) -> f64 {
        tolerances * self.tolerance / self.calibration.max(0.3 * self.leverage)
    }

    pub fn pilot(&self) -> GridPlan {
        // A tiny grid costs little more than a pilot, and often saves it.
        if self.demands.len() <= 2 {
            let direct = self.plan(|_| self.aim(COARSE_AIM), |_| (0, usize::MAX));
            if direct.layout.blocks() <= DIRECT_BLOCKS {
                return direct;
            }
        }
        // At the edge of stability even this grid is out of reach. A smaller one shows that soon.
        let longest = (PILOT_POINTS.powf(1.0 / self.demands.len() as f64) as usize).clamp(24, 1000);
        self.plan(|_| PILOT_REMAINDER, |_| (0, longest))
    }

    /// The grid that is expected to give the figures.
    pub fn finest(&self) -> GridPlan {
        self.plan(|_| self.aim(FINE_AIM), |_| (0, usize::MAX))
    }

    /// The grid after `last`, or `None` if none is affordable.
    pub fn after(&self, last: &GridPlan, level: &Level) -> Option<GridPlan> {
        let remainder = self.remainder();
        let mut aim = match remainder {
            3.0.. => PILOT_REMAINDER,
            _ if remainder > self.aim(0.7 / LEAST_SHARE) => self.aim(COARSE_AIM),
            _ => self.aim(FINE_AIM),
        };
        // Each axis grows, but not so far that the measurement it rests on means nothing.
        let sizes = |axis: usize| {
            let size = last.axes[axis].size;
            (size + 1 + size / 16, 5 * size)
        };
        // An axis that is already far better than it need be only gets its least growth.
        let target = |demand: &Demand, aim: f64| {
            if demand.remainder < 0.1 * aim { 1.0 } else { aim.min(demand.remainder / LEAST_GAIN).max(1e-15) }
        };
        // With many queues, a point too many per axis costs more than another pilot that avoids it.
        if last.axes.len() > 3
            && remainder > 1e3 * aim
            && self.plan(|demand| target(demand, aim), sizes).work > 30.0 * last.work
        {
            aim = (aim * remainder).sqrt();
        }
        loop {
            let next = self.plan(|demand| target(demand, aim), sizes);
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
        let error = (0.02 * self.calibration).min(0.1) * remainder;
        let error = error.max(0.1 * self.tolerance).min(0.01);
        Goal { error: error / self.sensitivity.max(self.spread_sensitivity), work: self.work_allowed(plan) }
    }

    /// Charges a level's work. If the line solver broke down on it, returns the same grid without that.
    pub fn second_attempt(&mut self, plan: &GridPlan, goal: Goal, level: &Level) -> Option<GridPlan> {
        self.work_left -= level.work;
        let Convergence { error, relaxation, out_of_work, at_rounding } = level.convergence;
        // Rounding is as bad without the line solver, unless that has become ill-conditioned itself.
        let is_sound = error <= goal.error || out_of_work || (at_rounding && relaxation < 1e5);
        (matches!(plan.iteration, Iteration::Lines(_)) && !is_sound).then(|| {
            self.use_lines = false;
            GridPlan::new(self.task.system, plan.axes.clone(), self.expected_relaxation(), false, self.task.options)
        })
    }

    /// Updates what is known from a new level, and returns the errors of its figures.
    pub fn learn(&mut self, plan: &GridPlan, level: &Level, coarser: Option<&Level>) -> Vec<QueueError> {
        let Task { system, options, .. } = self.task;
        match plan.iteration {
            Iteration::Lines(_) => self.line_relaxation = level.convergence.relaxation,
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
        // Two grids can agree by chance, or by being equally poor; `unseen` holds even then.
        let share = coarser.map_or(1.0, |coarser| self.share_left(&earlier, coarser, level));
        let unseen = worst([unseen, share * level.movement, level.convergence.error * self.sensitivity]);
        let spreads = spread_sensitivities(system, level);
        let finish = |(difference, spread): (Option<QueueError>, f64)| {
            let in_spread = level.convergence.error * spread;
            difference.map_or(QueueError::NONE, |error| error.times(share).at_least(unseen, in_spread))
        };
        self.spread_sensitivity = worst(spreads.iter().copied()).min(1e4);
        differences.into_iter().zip(spreads).map(finish).collect()
    }

    /// Reads each axis's tail and remainder off a level. Returns the error that is evident on that level alone.
    fn measure(&mut self, plan: &GridPlan, level: &Level) -> f64 {
        let system = self.task.system;
        let (mut evident, near_saturation) = (0.0, 2.0 / (1.0 - system.traffic.saturation()));
        (self.sensitivity, self.leverage, self.faintness) = (1.0, 1.0, 0.0);
        for (axis, station) in system.stations.iter().enumerate().filter(|(_, station)| !station.is_idle()) {
            let (marginal, summary) = (&level.marginals[axis], Summary::new(station, &level.marginals[axis]));
            let (bursts, [first, second]) = self.inputs.bursts(system, axis, &level.grid.axes[axis]);
            let burst_error =
                worst([first / summary.waiting.abs(), second / summary.variance.abs() / VARIANCE_SLACK]).min(1.0);
            let evidence = Evidence {
                waiting: summary.waiting,
                burst_tail: self.inputs.tail_length(system, axis),
                bursts,
                burst_error,
            };
            self.demands[axis] = self.demands[axis].measured(plan.axes[axis], marginal, &evidence);
            // A derivative magnifies an error in a polynomial by at most its degree.
            let magnification = plan.axes[axis].size as f64 * marginal.any_time.slope() / summary.mean.max(1.0);
            if summary.waiting > 0.0 {
                self.sensitivity = self.sensitivity.max((magnification * summary.mean / summary.waiting).min(1e6));
            }
            // Noise differs from grid to grid, so two grids can agree within it by chance.
            if self.task.light[axis] && station.is_reported {
                let noise = 0.5 * near_saturation * VALUE_NOISE * plan.axes[axis].size as f64;
                self.faintness = worst([self.faintness, noise * magnification / summary.waiting.abs()]);
            }
            // Jobs lost on the grid act like a change of load, and come from the far end of the tail.
            let leverage = near_saturation.max(0.75 * magnification);
            self.leverage = self.leverage.max(leverage);
            let lost = (BALANCE_SAFETY * near_saturation * marginal.imbalance.abs())
                .max(leverage * self.demands[axis].remainder);
            evident = worst([evident, 3.0 * burst_error, lost]);
        }
        evident.max(self.faintness)
    }

    /// The error that is left, relative to the difference from the coarser level, going by the remainders and the flow balance.
    fn share_left(&self, earlier: &[Demand], coarser: &Level, level: &Level) -> f64 {
        let ratio = |old: Vec<f64>, new: Vec<f64>| {
            let floor = 0.1 * worst(old.iter().copied());
            worst(old.iter().zip(new).map(|(old, new)| new / old.max(floor)))
        };
        let remainders = |demands: &[Demand]| demands.iter().map(|demand| demand.remainder).collect();
        let imbalances =
            |level: &Level| level.marginals.iter().map(|marginal| marginal.imbalance.abs().max(1e-14)).collect();
        let left = worst([
            ratio(remainders(earlier), remainders(&self.demands)),
            ratio(imbalances(coarser), imbalances(level)),
        ]);
        // The levels differ only by the error that went away. While that is most of it, the margin covers this.
        (SAFETY * left / (1.5 * (1.0 - left)).clamp(0.0, 1.0)).clamp(LEAST_SHARE, MOST_SHARE)
    }
}

/// The weight of an error in the function in the spread of each queue's sojourn time. That rests on
/// pairs of jobs, which are faint beside the other queues if this one is nearly always empty.
fn spread_sensitivities(system: &System, level: &Level) -> Vec<f64> {
    let scale = worst(level.marginals.iter().map(|marginal| marginal.visit_start.mean())).min(1.0);
    let of_queue = |(station, marginal): (&Station, _)| {
        if station.is_idle() || !station.is_reported || !station.has_simple_arrivals() {
            return 0.0;
        }
        scale / (VARIANCE_SLACK * Summary::new(station, marginal).sojourn_variance.abs())
    };
    system.stations.iter().zip(&level.marginals).map(of_queue).collect()
}

/// A measured fit: what a series leaves out is lost traffic, which counts for more near saturation.
fn usual_calibration(system: &System) -> f64 {
    2.5 / (1.0 - system.traffic.saturation())
}

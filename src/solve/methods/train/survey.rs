//! The train against other methods, on seeded random systems. `make survey` runs all of it, and the tests a small part.

use std::ops::Range;

use rayon::prelude::*;

use crate::model::{Discipline, Model, Queue};
use crate::solution::{Method, Solution, Status};
use crate::solve::{Options, solve};
use crate::testing::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    /// Three to five queues with every feature, against the grid.
    Mixed,
    /// Ten to forty exhaustive and gated queues, against the moment equations.
    Branching,
    /// Equal 1-limited queues, against the closed form.
    Equal,
}

impl Family {
    fn model(self, seed: u64) -> Model {
        let mut dice = Dice::new(seed);
        let count = match self {
            Self::Mixed => [3, 3, 3, 4, 4, 5][dice.below(6)],
            Self::Branching => dice.log_between(10.0, 41.0) as usize,
            Self::Equal => dice.log_between(4.0, 33.0) as usize,
        };
        // The grid must be able to give the answer.
        let saturation = dice.between(0.1, if self == Self::Mixed { [0.9, 0.8, 0.55][count - 3] } else { 0.9 });
        let spread = if count == 5 { 1.5 } else { [1.5, 3.0][dice.below(2)] };
        let mut queues: Vec<Queue> = match self {
            Self::Mixed => (0..count).map(|_| dice.any_queue(spread)).collect(),
            Self::Branching => {
                let gated_share = dice.below(5);
                let discipline = |dice: &mut Dice| {
                    if dice.below(4) < gated_share { Discipline::Gated } else { Discipline::Exhaustive }
                };
                (0..count)
                    .map(|_| {
                        let discipline = discipline(&mut dice);
                        dice.queue(discipline, spread)
                    })
                    .collect()
            }
            Self::Equal => vec![dice.queue(Discipline::KLimited(1), 5.0); count],
        };
        if dice.below(6) == 0 {
            let tiny = dice.log_between(1e-9, 1e-2);
            let [all, each] = [dice.duration(tiny, 2.0), dice.duration(tiny, 2.0)];
            queues.iter_mut().for_each(|queue| queue.switchover = all.clone());
            if self != Self::Equal {
                queues[0].switchover = each;
            }
        }
        let mut order: Vec<usize> = (0..count).collect();
        if self != Self::Equal {
            for queue in &mut queues {
                match dice.below(4 * count) {
                    0 | 1 => queue.batch = vec![0.5, 0.3, 0.2],
                    2 => queue.batch = vec![0.0, 1.0],
                    3 => queue.arrival_rate *= dice.log_between(1e-5, 1e-2),
                    _ => {}
                }
            }
            match dice.below(12) {
                0 => queues[1].arrival_rate = 0.0,
                1 => queues[1].routes = vec![(1, dice.between(0.1, 0.5))],
                2 => queues[1].switchover = crate::Duration::ZERO,
                _ => {}
            }
            for _ in 0..[0, 0, 0, 1, 2][dice.below(5)] {
                order.insert(dice.below(order.len()), dice.below(count));
            }
        }
        at_saturation(&Model::with_order(queues, order).unwrap(), saturation)
    }

    /// The figures, if they can be had to a twentieth of the least tolerance.
    fn expected(self, model: &Model) -> Option<Solution> {
        let by = |method, tolerance| Options {
            method: Some(method),
            tolerance,
            effort: 0.2,
            memory: 6 << 30,
            ..Options::default()
        };
        let solution = match self {
            Self::Mixed => solve(model, &by(Method::Grid, 5e-8)),
            Self::Branching => solve(model, &by(Method::Moments, 1e-8)),
            Self::Equal => equal_one_limited(model),
        };
        (solution.status == Status::Ok).then_some(solution)
    }
}

/// The closed form.
pub fn equal_one_limited(model: &Model) -> Solution {
    let (queue, count) = (&model.queues[0], model.queues.len() as f64);
    let (rate, switching, spread) =
        (queue.arrival_rate, count * queue.switchover.mean(), count * queue.switchover.variance());
    let load = rate * queue.service.mean();
    let wait = spread / (2.0 * switching)
        + (count * rate * queue.service.moment(2) + switching * (1.0 + load) + rate * spread)
            / (2.0 * (1.0 - count * load - rate * switching));
    let figures =
        crate::QueueFigures { mean_wait: Some(wait), mean_jobs: Some(rate * wait + load), ..Default::default() };
    Solution { queues: vec![figures; model.queues.len()], ..Solution::blank(Status::Ok, 0) }
}

const TOLERANCES: [f64; 3] = [1e-3, 1e-4, 1e-6];

/// One `ok` or not, with its true and its estimated error.
struct Trial {
    seed: u64,
    is_ok: bool,
    error: f64,
    estimate: f64,
}

/// Prints one table row per tolerance, and fails on an `ok` that is wrong, or on too few at 1e-4.
/// Returns the number of systems that could be compared.
fn survey(family: Family, seeds: Range<u64>, tolerances: &[f64]) -> usize {
    let trials_of = |seed: u64| {
        let model = family.model(seed);
        let expected = family.expected(&model)?;
        let trial = |&tolerance: &f64| {
            let found = solve(&model, &Options { method: Some(Method::Train), tolerance, ..Options::default() });
            let is_ok = found.status == Status::Ok;
            let error = if is_ok { promise_error(&found, &expected) } else { f64::NAN };
            Trial { seed, is_ok, error, estimate: found.error_estimate.unwrap_or(f64::NAN) }
        };
        Some(tolerances.iter().map(trial).collect::<Vec<_>>())
    };
    let systems: Vec<Vec<Trial>> =
        seeds.collect::<Vec<_>>().into_par_iter().with_max_len(1).filter_map(trials_of).collect();
    let mut faults = Vec::new();
    for (column, &tolerance) in tolerances.iter().enumerate() {
        let ok: Vec<&Trial> = systems.iter().map(|trials| &trials[column]).filter(|trial| trial.is_ok).collect();
        let worst = ok.iter().map(|trial| trial.error).fold(0.0, f64::max) / tolerance;
        let above_estimate = ok.iter().filter(|trial| trial.error > trial.estimate.max(0.1 * tolerance)).count();
        println!("| {family:?} | {tolerance:e} | {} | {} | {worst:.2} | {above_estimate} |", systems.len(), ok.len());
        let wrong = ok.iter().filter(|trial| trial.error > tolerance);
        faults.extend(wrong.map(|trial| format!("seed {} is off by {:e} at {tolerance:e}", trial.seed, trial.error)));
        faults.extend((tolerance == 1e-4 && 100 * ok.len() < 95 * systems.len()).then(|| "too few are ok".into()));
    }
    assert!(faults.is_empty(), "{family:?}: {faults:#?}");
    systems.len()
}

#[test]
fn small_systems_with_every_feature_agree_with_the_grid() {
    assert!(survey(Family::Mixed, 1000..1040, &TOLERANCES[..2]) + survey(Family::Mixed, 1040..1050, &TOLERANCES) >= 45);
}

#[test]
fn many_exhaustive_and_gated_queues_agree_with_the_moments() {
    assert_eq!(survey(Family::Branching, 1000..1008, &TOLERANCES[..2]), 8);
}

#[test]
fn many_equal_queues_agree_with_the_closed_form() {
    assert_eq!(survey(Family::Equal, 1000..1012, &TOLERANCES[..2]), 12);
}

#[test]
#[ignore = "it takes over an hour of one core"]
fn whole_survey() {
    let first = crate::testing::first_seed(100_000);
    println!("\n| systems | tolerance | compared | ok | worst error, in tolerances | above the estimate |");
    println!("| --- | --- | --- | --- | --- | --- |");
    let families = [(Family::Mixed, 1080, 1000), (Family::Branching, 200, 200), (Family::Equal, 200, 200)];
    // One family's fault does not hide the others' rows.
    let is_sound = families.map(|(family, seeds, least)| {
        std::panic::catch_unwind(|| survey(family, first..first + seeds, &TOLERANCES))
            .is_ok_and(|compared| compared >= least)
    });
    assert_eq!(is_sound, [true; 3]);
}

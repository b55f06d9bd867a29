//! An explicit Markov chain, as an oracle that shares no formula with the solver or the simulator.
//!
//! It takes any discipline, batches, routes and polling tables, where all durations are exponential.

use std::collections::HashMap;

use crate::model::{Discipline, Duration, Model};
use crate::solution::{QueueFigures, Solution, Status};

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    lengths: Vec<usize>,
    visit: usize,
    /// The jobs that this visit may still serve; `None` in the switch-over after it.
    quota: Option<usize>,
}

const NO_LIMIT: usize = usize::MAX;

/// A transition, which may start and end a visit.
struct Move {
    rate: f64,
    to: State,
    starts: bool,
    ends: bool,
}

fn rate_of(time: &Duration) -> f64 {
    assert!(time.is_exponential(), "the chain needs exponential durations");
    time.mean().recip()
}

/// Leaves the queue if the visit has nothing more to do.
fn carry_on(model: &Model, rate: f64, state: State, starts: bool) -> Move {
    let queue = model.order[state.visit];
    let ends = state.quota == Some(0) || (state.lengths[queue] == 0 && !model.queues[queue].discipline.is_autonomous());
    Move { rate, to: State { quota: state.quota.filter(|_| !ends), ..state }, starts, ends }
}

fn moves(model: &Model, state: &State, longest: usize) -> Vec<Move> {
    let joined = |state: &State, queue: usize, jobs: usize| {
        let mut next = state.clone();
        next.lengths[queue] = longest.min(next.lengths[queue] + jobs);
        next
    };
    let mut moves = Vec::new();
    for (index, queue) in model.queues.iter().enumerate() {
        for (chance, jobs) in queue.batch.iter().zip(1..) {
            let (rate, to) = (queue.arrival_rate * chance, joined(state, index, jobs));
            moves.push(Move { rate, to, starts: false, ends: false });
        }
    }
    let (index, queue) = (model.order[state.visit], &model.queues[model.order[state.visit]]);
    let Some(quota) = state.quota else {
        let visit = (state.visit + 1) % model.order.len();
        let waiting = state.lengths[model.order[visit]];
        let quota = match model.queues[model.order[visit]].discipline {
            Discipline::KLimited(k) => k as usize,
            Discipline::GatedLimited(k) => waiting.min(k as usize),
            Discipline::Gated => waiting,
            _ => NO_LIMIT,
        };
        let arrived = State { visit, quota: Some(quota), ..state.clone() };
        moves.push(carry_on(model, rate_of(&queue.switchover), arrived, true));
        return moves;
    };
    if let Some(timer) = queue.discipline.timer() {
        moves.push(carry_on(model, rate_of(timer), State { quota: Some(0), ..state.clone() }, false));
    }
    if state.lengths[index] > 0 {
        let mut served = State { quota: Some(quota - usize::from(quota != NO_LIMIT)), ..state.clone() };
        served.lengths[index] -= 1;
        let (rate, routed) = (rate_of(&queue.service), queue.routes.iter().map(|(_, chance)| chance).sum::<f64>());
        for &(to, chance) in &queue.routes {
            moves.push(carry_on(model, rate * chance, joined(&served, to, 1), false));
        }
        moves.push(carry_on(model, rate * (1.0 - routed), served, false));
    }
    moves
}

/// Every state that can be reached, with its probability.
fn stationary(model: &Model, longest: usize) -> Vec<(State, f64)> {
    let mut states = vec![State { lengths: vec![0; model.queues.len()], visit: 0, quota: None }];
    let mut numbers = HashMap::from([(states[0].clone(), 0)]);
    let (mut inflows, mut outflows) = (vec![Vec::new()], Vec::new());
    while let Some(state) = states.get(outflows.len()).cloned() {
        let (from, mut outflow) = (outflows.len(), 0.0);
        for Move { rate, to, .. } in moves(model, &state, longest) {
            if rate > 0.0 && to != state {
                let to = *numbers.entry(to.clone()).or_insert_with(|| {
                    states.push(to);
                    inflows.push(Vec::new());
                    states.len() - 1
                });
                inflows[to].push((from, rate));
                outflow += rate;
            }
        }
        outflows.push(outflow);
    }
    let mut chances = vec![0.0; states.len()];
    chances[0] = 1.0;
    // Gauss-Seidel on the balance equations, damped because the server's cycle is periodic.
    for _ in 0..100_000 {
        let mut change = 0.0;
        for state in 0..states.len() {
            let balanced =
                inflows[state].iter().map(|(from, rate)| chances[*from] * rate).sum::<f64>() / outflows[state];
            change += (balanced - chances[state]).abs();
            chances[state] += 0.9 * (balanced - chances[state]);
        }
        let total: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= total);
        if change < 1e-13 {
            return states.into_iter().zip(chances).collect();
        }
    }
    panic!("the chain does not settle");
}

/// The figures of the chain whose queues hold up to `longest` jobs. The error estimate is the chance of a full queue.
pub fn solve_chain(model: &Model, longest: usize) -> Solution {
    let states = stationary(model, longest);
    let mean = |of: &dyn Fn(&State) -> f64| states.iter().map(|(state, chance)| chance * of(state)).sum::<f64>();
    let figures = |queue: usize| {
        let jobs = |state: &State| state.lengths[queue] as f64;
        let at_visits = |counts: fn(&Move) -> bool| {
            let flow = |weight: &dyn Fn(&State) -> f64| {
                mean(&|state| {
                    let own =
                        moves(model, state, longest).into_iter().filter(|step| model.order[step.to.visit] == queue);
                    own.filter(counts).map(|step| step.rate * weight(&step.to)).sum()
                })
            };
            flow(&jobs) / flow(&|_| 1.0)
        };
        let is_served = |state: &State| model.order[state.visit] == queue && state.quota.is_some() && jobs(state) > 0.0;
        let (length, load) = (mean(&jobs), mean(&|state| f64::from(is_served(state))));
        let throughput = load * rate_of(&model.queues[queue].service);
        QueueFigures {
            mean_jobs: Some(length),
            var_jobs: Some(mean(&|state| jobs(state).powi(2)) - length * length),
            p_empty: Some(mean(&|state| f64::from(jobs(state) == 0.0))),
            mean_wait: (throughput > 0.0).then(|| (length - load) / throughput),
            mean_jobs_visit_start: Some(at_visits(|step| step.starts)),
            mean_jobs_visit_end: Some(at_visits(|step| step.ends)),
            ..QueueFigures::default()
        }
    };
    Solution {
        queues: (0..model.queues.len()).map(figures).collect(),
        error_estimate: Some(mean(&|state| f64::from(state.lengths.contains(&longest)))),
        ..Solution::blank(Status::Ok, 0)
    }
}

#[test]
fn the_chain_gives_the_vacation_models_wait() {
    use super::exponential;
    let queue =
        crate::model::Queue::new("q", 0.5, exponential(1.0), Discipline::Exhaustive).switchover(exponential(2.0));
    let wait = solve_chain(&Model::new(vec![queue]).unwrap(), 60).queues[0].mean_wait.unwrap();
    // The wait of M/M/1, and what is left of a vacation.
    assert!((wait - (1.0 + 2.0)).abs() < 1e-9, "{wait}");
}

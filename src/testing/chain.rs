//! An explicit Markov chain, as an oracle that shares no formula with the solver or the simulator.
//!
//! It takes any discipline, batches, routes and polling tables, where all durations are exponential or 0.

use std::collections::HashMap;

use crate::model::{Discipline, Duration, Model};
use crate::solution::{Epoch, QueueFigures, Solution, Status};

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    lengths: Vec<usize>,
    visit: usize,
    /// The jobs that this visit may still serve; `None` in the switch-over after it.
    quota: Option<usize>,
}

const NO_LIMIT: usize = usize::MAX;

/// A transition, which may start and end visits.
struct Move {
    rate: f64,
    to: State,
    /// For each, the queue and its length.
    epochs: Vec<(Epoch, usize, usize)>,
}

fn rate_of(time: &Duration) -> f64 {
    assert!(time.is_exponential(), "the chain needs exponential durations");
    time.mean().recip()
}

impl Move {
    fn new(rate: f64, to: State) -> Self {
        Self { rate, to, epochs: Vec::new() }
    }

    fn start_next_visit(mut self, model: &Model) -> Self {
        let visit = (self.to.visit + 1) % model.order.len();
        let (queue, waiting) = (model.order[visit], self.to.lengths[model.order[visit]]);
        let quota = match model.queues[queue].discipline {
            Discipline::KLimited(k) => k as usize,
            Discipline::GatedLimited(k) if model.queues[queue].is_backlogged => k as usize,
            Discipline::GatedLimited(k) => waiting.min(k as usize),
            Discipline::Gated => waiting,
            _ => NO_LIMIT,
        };
        (self.to.visit, self.to.quota) = (visit, Some(quota));
        self.epochs.push((Epoch::VisitStart, queue, waiting));
        self.carry_on(model)
    }

    /// Leaves the queue if the visit has nothing more to do, and passes a switch-over that takes no time.
    fn carry_on(mut self, model: &Model) -> Self {
        let index = model.order[self.to.visit];
        let (queue, left) = (&model.queues[index], self.to.lengths[index]);
        if self.to.quota != Some(0) && (left > 0 || queue.has_fixed_visits()) {
            return self;
        }
        self.to.quota = None;
        self.epochs.push((Epoch::VisitEnd, index, left));
        if queue.switchover.mean() > 0.0 || is_at_rest(model, &self.to) { self } else { self.start_next_visit(model) }
    }
}

fn is_at_rest(model: &Model, state: &State) -> bool {
    model.rests() && state.lengths.iter().all(|jobs| *jobs == 0)
}

fn moves(model: &Model, state: &State, longest: usize) -> Vec<Move> {
    let joined = |state: &State, queue: usize, jobs: usize| {
        let mut next = state.clone();
        let room = if model.queues[queue].is_backlogged { 0 } else { model.queues[queue].buffer().unwrap_or(longest) };
        next.lengths[queue] = room.min(next.lengths[queue] + jobs);
        next
    };
    let (mut moves, visits) = (Vec::new(), model.order.len());
    for (index, queue) in model.queues.iter().enumerate() {
        for (chance, jobs) in queue.batch.iter().zip(1..) {
            let (rate, to) = (queue.arrival_rate * chance, joined(state, index, jobs));
            let woken_at =
                |visit| Move::new(rate / visits as f64, State { visit, ..to.clone() }).start_next_visit(model);
            match is_at_rest(model, state) {
                true => moves.extend((0..visits).map(woken_at)),
                false => moves.push(Move::new(rate, to)),
            }
        }
    }
    let (index, queue) = (model.order[state.visit], &model.queues[model.order[state.visit]]);
    let Some(quota) = state.quota else {
        let arrived = || Move::new(rate_of(&queue.switchover), state.clone()).start_next_visit(model);
        moves.extend((!model.rests()).then(arrived));
        return moves;
    };
    if let Some(timer) = queue.discipline.timer() {
        moves.push(Move::new(rate_of(timer), State { quota: Some(0), ..state.clone() }).carry_on(model));
    }
    if state.lengths[index] > 0 || queue.is_backlogged {
        let mut served = State { quota: Some(quota - usize::from(quota != NO_LIMIT)), ..state.clone() };
        served.lengths[index] -= usize::from(!queue.is_backlogged);
        let (rate, routed) = (rate_of(&queue.service), queue.routes.iter().map(|(_, chance)| chance).sum::<f64>());
        for &(to, chance) in &queue.routes {
            moves.push(Move::new(rate * chance, joined(&served, to, 1)).carry_on(model));
        }
        moves.push(Move::new(rate * (1.0 - routed), served).carry_on(model));
    }
    moves
}

/// Every state that can be reached, with its probability.
fn stationary(model: &Model, longest: usize) -> Vec<(State, f64)> {
    let empty = State { lengths: vec![0; model.queues.len()], visit: 0, quota: None };
    let mut states = vec![Move::new(0.0, empty).start_next_visit(model).to];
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
    for _ in 0..1_000_000 {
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

/// The figures of the chain whose queues hold up to `longest` jobs. The error estimate is the chance of that length in a queue without a buffer.
pub fn solve_chain(model: &Model, longest: usize) -> Solution {
    let states = stationary(model, longest);
    let mean = |of: &dyn Fn(&State) -> f64| states.iter().map(|(state, chance)| chance * of(state)).sum::<f64>();
    let epochs = |(state, chance): &(State, f64)| {
        let of_move = |Move { rate, epochs, .. }| epochs.into_iter().map(move |epoch| (rate * chance, epoch));
        moves(model, state, longest).into_iter().flat_map(of_move).collect::<Vec<_>>()
    };
    let epochs: Vec<_> = states.iter().flat_map(epochs).collect();
    let figures = |queue: usize| {
        let jobs = |state: &State| state.lengths[queue] as f64;
        let at_visits = |epoch: Epoch| {
            let own = epochs.iter().filter(|(_, seen)| (seen.0, seen.1) == (epoch, queue));
            let (jobs, visits) =
                own.fold((0.0, 0.0), |sums, (flow, seen)| (sums.0 + flow * seen.2 as f64, sums.1 + flow));
            (!model.rests()).then_some(jobs / visits)
        };
        let is_backlogged = model.queues[queue].is_backlogged;
        let is_served = |state: &State| {
            model.order[state.visit] == queue && state.quota.is_some() && (jobs(state) > 0.0 || is_backlogged)
        };
        let (length, load) = (mean(&jobs), mean(&|state| f64::from(is_served(state))));
        let throughput = load * rate_of(&model.queues[queue].service);
        let flows = QueueFigures { throughput: Some(throughput), queue_load: Some(load), ..QueueFigures::default() };
        if is_backlogged {
            return flows;
        }
        QueueFigures {
            mean_jobs: Some(length),
            p_loss: Some(mean(&|state| f64::from(Some(state.lengths[queue]) == model.queues[queue].buffer()))).filter(
                |_| {
                    model.queues[queue].batch.len() == 1
                        && model.queues.iter().all(|other| other.route_to(queue) == 0.0)
                },
            ),
            var_jobs: Some(mean(&|state| jobs(state).powi(2)) - length * length),
            p_empty: Some(mean(&|state| f64::from(jobs(state) == 0.0))),
            mean_wait: (throughput > 0.0).then(|| (length - load) / throughput),
            mean_jobs_visit_start: at_visits(Epoch::VisitStart),
            mean_jobs_visit_end: at_visits(Epoch::VisitEnd),
            ..flows
        }
    };
    Solution {
        queues: (0..model.queues.len()).map(figures).collect(),
        error_estimate: Some(mean(&|state| {
            f64::from(
                state
                    .lengths
                    .iter()
                    .zip(&model.queues)
                    .any(|(jobs, queue)| *jobs == longest && queue.buffer().is_none()),
            )
        })),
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

//! Exact means for systems of only exhaustive and gated queues, without a grid.
//!
//! A visit replaces each job of its queue by independent offspring, so the first two factorial
//! moments of the queue lengths follow linear equations. Their series are summed by doubling; all
//! terms are positive, so nothing cancels. Cost: some tens of M × M matrix products.

use super::matrix::Matrix;
use crate::model::Discipline;
use crate::solve::figures::QueueMeans;
use crate::solve::system::{Station, System, Visit};

pub struct Means {
    pub queues: Vec<QueueMeans>,
    /// The mean lengths as a cycle starts.
    pub at_start: Vec<f64>,
    pub error: f64,
    pub doublings: u64,
}

/// E[N] and E[N Nᵀ] - diag(E[N]) for a vector of job counts.
#[derive(Clone)]
struct Moments {
    first: Vec<f64>,
    second: Matrix,
}

pub fn bytes_needed(system: &System) -> f64 {
    8.0 * 10.0 * (system.stations.len() as f64).powi(2)
}

/// The queues' mean lengths as a cycle starts.
pub fn means_at_start(system: &System) -> Vec<f64> {
    Branching::new(system).first_moments().0
}

pub fn means(system: &System) -> Means {
    let count = system.stations.len();
    let branching = Branching::new(system);
    let (first, mut powers) = branching.first_moments();
    let state = Moments { first: first.clone(), second: Matrix::zeros(count) };
    let second = powers.sum_matrix(branching.cycle(state, |_, _, _| {}).second);

    let (mut queues, mut visits) = (vec![QueueMeans::default(); count], vec![0.0; count]);
    let mut time = 0.0;
    let start = Moments { first, second };
    let end = branching.cycle(start.clone(), |visit, before, after| {
        time += branching.add_areas(visit, before, after, &mut queues);
        queues[visit.axis].visit_start += before.first[visit.axis];
        queues[visit.axis].visit_end += after[visit.axis];
        visits[visit.axis] += 1.0;
    });
    for (queue, visits) in queues.iter_mut().zip(visits) {
        (queue.visit_start, queue.visit_end) = (queue.visit_start / visits, queue.visit_end / visits);
        queue.any_time /= time;
    }
    let drift = (0..count).map(|i| (end.second[(i, i)] / start.second[(i, i)] - 1.0).abs()).fold(0.0, f64::max);
    let rounding = drift + f64::EPSILON * (4.0 + (system.visits.len() as f64).sqrt());
    let cycle_error = (time / system.traffic.mean_cycle() - 1.0).abs();
    let error = if time.is_finite() {
        2.0 * cycle_error + rounding / (1.0 - system.traffic.saturation())
    } else {
        f64::INFINITY
    };
    Means { queues, at_start: start.first, error, doublings: powers.doublings }
}

struct Branching<'a> {
    system: &'a System<'a>,
    /// Jobs per unit of time from outside.
    rates: Vec<f64>,
    /// λ E[X (X - 1)]: the pairs that arrive together.
    pair_rates: Vec<f64>,
}

impl<'a> Branching<'a> {
    fn new(system: &'a System<'a>) -> Self {
        let per_queue =
            |order| system.stations.iter().map(|s| s.queue.arrival_rate * s.queue.batch_moment(order)).collect();
        Self { system, rates: per_queue(1), pair_rates: per_queue(2) }
    }

    /// Also returns the cycle's matrix.
    fn first_moments(&self) -> (Vec<f64>, Doubling) {
        let count = self.rates.len();
        let mut cycle = Matrix::identity(count);
        for visit in &self.system.visits {
            cycle.replace_row(visit.axis, &self.offspring(visit.axis).first);
        }
        let mut powers = Doubling { cycle, doublings: 0 };
        let empty = Moments { first: vec![0.0; count], second: Matrix::zeros(count) };
        (powers.sum_vector(self.cycle(empty, |_, _, _| {}).first), powers)
    }

    /// The jobs that arrive in a time with these moments, and one that is routed by `routes`.
    fn arrivals(&self, mean: f64, square: f64, routes: &[f64]) -> Moments {
        let rates = &self.rates;
        let mut second = Matrix::from_fn(rates.len(), |j, k| {
            square * rates[j] * rates[k] + mean * (rates[j] * routes[k] + routes[j] * rates[k])
        });
        self.pair_rates.iter().enumerate().for_each(|(j, pairs)| second[(j, j)] += mean * pairs);
        Moments { first: rates.iter().zip(routes).map(|(rate, route)| rate * mean + route).collect(), second }
    }

    /// What one service leaves in place of its job.
    fn children(&self, station: &Station) -> Moments {
        self.arrivals(station.work, station.queue.service.moment(2), &station.routes)
    }

    /// What a visit leaves in place of one job that was there at its start.
    fn offspring(&self, axis: usize) -> Moments {
        let station = &self.system.stations[axis];
        let mut moments = self.children(station);
        if station.is_idle() {
            moments.first.fill(0.0);
        } else if station.queue.discipline == Discipline::Exhaustive {
            // Children in the same queue are served too, and leave such offspring themselves.
            let services = 1.0 / (1.0 - moments.first[axis]);
            moments.first[axis] = 0.0;
            moments.first.iter_mut().for_each(|mean| *mean *= services);
            moments.second.replace_both(axis, &moments.first);
            moments.second.scale(services);
        }
        moments
    }

    /// Takes `state` through one cycle. `observe` sees each visit's start, and the means at its end.
    fn cycle(&self, mut state: Moments, mut observe: impl FnMut(&Visit, &Moments, &[f64])) -> Moments {
        let no_routes = vec![0.0; self.rates.len()];
        for visit in &self.system.visits {
            let (offspring, jobs) = (self.offspring(visit.axis), state.first[visit.axis]);
            let mut after = state.first.clone();
            after[visit.axis] = 0.0;
            after.iter_mut().zip(&offspring.first).for_each(|(mean, each)| *mean += jobs * each);
            observe(visit, &state, &after);
            state.second.replace_both(visit.axis, &offspring.first);
            state.second.add_scaled(jobs, &offspring.second);

            let (mean, square) = visit.gap_moments();
            let gap = self.arrivals(mean, square, &no_routes);
            state.second.add_scaled(1.0, &gap.second);
            state.second.add_scaled(
                1.0,
                &Matrix::from_fn(after.len(), |j, k| after[j] * gap.first[k] + gap.first[j] * after[k]),
            );
            state.first = after.iter().zip(&gap.first).map(|(old, new)| old + new).collect();
        }
        state
    }

    /// Adds each queue's length, integrated over a visit and its gap. Returns the time that both take.
    fn add_areas(&self, visit: &Visit, before: &Moments, after: &[f64], queues: &mut [QueueMeans]) -> f64 {
        let (i, station) = (visit.axis, &self.system.stations[visit.axis]);
        let (jobs, pairs, children) = (before.first[i], before.second[(i, i)], self.children(station));
        let (born, staying) = (&children.first, 1.0 - children.first[i]);
        let exhaustive = station.queue.discipline == Discipline::Exhaustive && !station.is_idle();
        let services = if exhaustive { jobs / staying } else { jobs };
        // The lengths as each service starts, summed. For an exhaustive visit they follow from the
        // change in E[Nᵢ Nⱼ], which ends at 0.
        let behind = (pairs + services * children.second[(i, i)]) / (2.0 * staying);
        let at_starts = |j: usize| match (exhaustive, j == i) {
            (true, true) => behind + services,
            (true, false) => (before.second[(i, j)] + behind * born[j] + services * children.second[(i, j)]) / staying,
            (false, true) => jobs + 0.5 * pairs * (1.0 + born[i]),
            (false, false) => before.second[(i, j)] + 0.5 * pairs * born[j],
        };
        let (gap, gap_square) = visit.gap_moments();
        let squares = services * station.queue.service.moment(2) + gap_square;
        for (j, queue) in queues.iter_mut().enumerate() {
            queue.any_time += at_starts(j) * station.work + after[j] * gap + 0.5 * self.rates[j] * squares;
        }
        services * station.work + gap
    }
}

/// Sums Σ Φⁿ v and Σ Φⁿ Q Φⁿᵀ by squaring the cycle's matrix Φ until it vanishes.
struct Doubling {
    cycle: Matrix,
    doublings: u64,
}

impl Doubling {
    fn for_each_power(&mut self, negligible: f64, mut add: impl FnMut(&Matrix)) {
        let mut power = self.cycle.clone();
        for _ in 0..80 {
            add(&power);
            self.doublings += 1;
            power = power.times(&power);
            if power.largest() <= negligible {
                return;
            }
        }
    }

    fn sum_vector(&mut self, mut sum: Vec<f64>) -> Vec<f64> {
        self.for_each_power(1e-40, |power| {
            sum = power.times_vector(&sum).iter().zip(&sum).map(|(a, b)| a + b).collect()
        });
        sum
    }

    fn sum_matrix(&mut self, mut sum: Matrix) -> Matrix {
        self.for_each_power(1e-25, |power| sum.add_scaled(1.0, &power.times(&power.times(&sum).transposed())));
        sum
    }
}

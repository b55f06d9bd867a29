//! Loads, the mean cycle and stability: all that is known before any solve.

use super::{Discipline, Duration, Model, Queue};

/// A cycle of this share of the mean work left of a service changes no digit of a wait.
const VANISHING: f64 = 1e-18;

/// The first-order figures of a model.
#[derive(Clone, Debug)]
pub(crate) struct Traffic {
    pub queues: Vec<QueueTraffic>,
    /// The load of the queues that are not autonomous: the part of time that stretches the cycle.
    pub elastic_load: f64,
    /// The mean time per cycle in switch-overs and autonomous visits.
    pub fixed_time: f64,
    /// A server that rests is the limit of one with this switch-over after each visit. The methods hold β - 1,
    /// which keeps its digits in that limit, so they need no case of their own for it.
    pub rest: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct QueueTraffic {
    pub throughput: f64,
    /// Server time per job, interrupted attempts included.
    pub work: f64,
    /// Jobs served per cycle by a queue that never runs empty.
    pub capacity: f64,
    pub saturation: f64,
}

impl QueueTraffic {
    pub fn load(&self) -> f64 {
        if self.throughput == 0.0 { 0.0 } else { self.throughput * self.work }
    }
}

impl Traffic {
    /// Fails with a queue whose timer and service leave its work per job unknown.
    pub fn of(model: &Model) -> Result<Self, usize> {
        let rest = model.rests().then(|| vanishing_switchover(model));
        let fixed_time = rest.as_ref().map_or(0.0, |time| time.mean() * model.order.len() as f64);
        let mut traffic = Self { queues: Vec::with_capacity(model.queues.len()), elastic_load: 0.0, fixed_time, rest };
        for (index, (queue, &throughput)) in model.queues.iter().zip(&model.throughputs).enumerate() {
            let (work, per_visit) = work_and_capacity(queue).ok_or(index)?;
            let visits = model.visits_per_cycle(index) as f64;
            let figures = QueueTraffic { throughput, work, capacity: visits * per_visit, saturation: 0.0 };
            traffic.fixed_time += visits * queue.switchover.mean();
            match &queue.discipline {
                Discipline::Autonomous(timer) => traffic.fixed_time += visits * timer.mean(),
                _ => traffic.elastic_load += figures.load(),
            }
            traffic.queues.push(figures);
        }
        for queue in &mut traffic.queues {
            let own =
                if queue.throughput == 0.0 { 0.0 } else { queue.throughput * traffic.fixed_time / queue.capacity };
            queue.saturation = traffic.elastic_load + own;
        }
        Ok(traffic)
    }

    /// The most saturated queue; among equals, the most loaded.
    pub fn bottleneck(&self) -> usize {
        let pressure = |index: &usize| (self.queues[*index].saturation, self.queues[*index].load());
        let by_pressure = |a: &usize, b: &usize| {
            let (a, b) = (pressure(a), pressure(b));
            a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
        };
        (0..self.queues.len()).rev().max_by(by_pressure).unwrap_or(0)
    }

    pub fn saturation(&self) -> f64 {
        self.queues.iter().map(|queue| queue.saturation).fold(0.0, f64::max)
    }

    /// A saturation that is 1 on paper may come out a few last bits short of it.
    pub fn is_stable(&self) -> bool {
        self.saturation() < 1.0 - 1e-14
    }

    pub fn mean_cycle(&self) -> f64 {
        self.fixed_time / (1.0 - self.elastic_load)
    }
}

fn vanishing_switchover(model: &Model) -> Duration {
    let work_left = |(queue, rate): (&Queue, &f64)| rate * queue.service.mean().powi(2);
    let work_left: f64 = model.queues.iter().zip(&model.throughputs).map(work_left).sum();
    let shortest = model.queues.iter().map(|queue| queue.service.mean()).fold(f64::INFINITY, f64::min);
    let scale = if work_left > 0.0 { work_left.min(shortest) } else { shortest };
    Duration::Deterministic { mean: VANISHING * scale / model.order.len() as f64 }
}

/// Server time per job, and jobs per visit when the queue never runs empty.
fn work_and_capacity(queue: &Queue) -> Option<(f64, f64)> {
    let service = queue.service.mean();
    let Some(timer) = queue.discipline.timer() else {
        return Some((service, queue.discipline.k().map_or(f64::INFINITY, f64::from)));
    };
    let work = if queue.service.is_exponential() {
        service
    } else if timer.is_exponential() {
        let rate = timer.mean().recip().into();
        queue.service.survival(rate).re / queue.service.transform(rate).re
    } else {
        return None;
    };
    Some((work, timer.mean() / work))
}

/// Solves t = λ + Pᵀ t. The matrix is diagonally dominant by columns, so no pivoting is needed.
pub(super) fn throughputs(queues: &[Queue]) -> Vec<f64> {
    let count = queues.len();
    let mut rates: Vec<f64> = queues.iter().map(Queue::external_rate).collect();
    if queues.iter().all(|queue| queue.routes.is_empty()) {
        return rates;
    }
    let mut rows = vec![vec![0.0; count]; count];
    for (from, queue) in queues.iter().enumerate() {
        rows[from][from] += 1.0;
        queue.routes.iter().for_each(|&(to, p)| rows[to][from] -= p);
    }
    for pivot in 0..count {
        let (done, rest) = rows.split_at_mut(pivot + 1);
        for (below, row) in rest.iter_mut().enumerate().filter(|(_, row)| row[pivot] != 0.0) {
            let factor = row[pivot] / done[pivot][pivot];
            row.iter_mut().zip(&done[pivot]).skip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            rates[pivot + 1 + below] -= factor * rates[pivot];
        }
    }
    for row in (0..count).rev() {
        let known: f64 = (row + 1..count).map(|column| rows[row][column] * rates[column]).sum();
        rates[row] = ((rates[row] - known) / rows[row][row]).abs();
    }
    rates
}

//! The transform of a job's delay, from its queue's own line.
//!
//! With single Poisson arrivals and no routes in, the jobs that a departure leaves are the arrivals during its
//! sojourn. So the transform at s is the departures' generating function at z = 1 - s / λ.

use num_complex::Complex64 as Complex;

use super::tails::completed;
use crate::solve::grid::Axis;
use crate::solve::kernel::{Line, LineVisit, Others, Service};
use crate::solve::marginals::Series;
use crate::solve::system::System;

/// Outside the disc, a series is used only while its last term grows by less than this.
const MOST_GROWTH: f64 = 3.0;

/// The offsets z - 1 that belong to these s.
pub fn passengers(system: &System, axis: usize, points: &[Complex]) -> Vec<Complex> {
    points.iter().map(|s| -s / system.stations[axis].throughput).collect()
}

/// V's transform from the series of the queue's length, if s is near enough to 0 for that.
pub fn from_series(service: &Service, series: &Series, s: Complex) -> Option<Complex> {
    let z = 1.0 - s / service.queue.arrival_rate;
    let w = (z - series.map) / (1.0 - series.map * z);
    let is_near = w.norm().powi(series.coefficients.len() as i32) <= MOST_GROWTH && z.re > 0.0;
    is_near.then(|| {
        series.coefficients.iter().rev().fold(Complex::ZERO, |sum, term| sum * w + term) / completed(service, s)
    })
}

/// V's transform at the passengers of `own`, from β - 1 on it as each of the queue's visits starts.
pub fn from_lines(system: &System, axis: usize, own: &Axis, starts: Vec<Vec<Complex>>) -> Vec<Complex> {
    let line = Line { service: Service::new(system, axis), axis: own, others: Others::default() };
    let (visitor, attempts, rate) = (line.visitor(), line.attempts(), line.service.queue.arrival_rate);
    let (mut sums, mut services) = (vec![Complex::ZERO; own.passengers().len()], 0.0);
    for start in starts {
        let LineVisit { end, starts, idle } = visitor(start.clone());
        // Each service that starts moves the function by z - D, less what the timer takes.
        for (sum, n) in sums.iter_mut().zip(own.passengers()) {
            let moved = attempts[n].gap - line.service.alpha * attempts[n].time * own.z(n);
            *sum += (start[n] - end[n] + idle * rate * own.offsets[n]) / moved;
        }
        services += starts[0].re;
    }
    sums.into_iter().map(|sum| sum / services).collect()
}

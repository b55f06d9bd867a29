//! Each queue's own length distribution, from the fixed point on the grid.

mod joint;
mod series;

use num_complex::Complex64 as Complex;
use pulp::Simd;

pub use joint::joint_distributions;
pub use series::Series;

use super::grid::Block;
use super::kernel::{Cycle, Fields, Line, LineVisit, Service};
use crate::model::Duration;

pub struct Marginal {
    pub any_time: Series,
    pub visit_start: Series,
    pub visit_end: Series,
    /// Jobs served per cycle, relative to those that arrive, less 1.
    pub imbalance: f64,
    /// The same within the cycle that the grid itself gives: the part that is this axis's own fault.
    pub loss: f64,
}

impl Marginal {
    pub fn series(&self) -> [&Series; 3] {
        [&self.any_time, &self.visit_start, &self.visit_end]
    }
}

/// Sums over a cycle, on the line where every other coordinate is 1.
struct Sums {
    /// Whether the time average is taken from departures, which needs the queue's own visits only.
    by_departures: bool,
    any_time: Vec<Complex>,
    visit_start: Vec<Complex>,
    visit_end: Vec<Complex>,
    visits: f64,
    served: f64,
}

/// Runs one more cycle from the fixed point `x`, and reads the marginals off it.
///
/// With single Poisson arrivals, departures leave behind the time-average distribution. That route
/// loses digits in a queue that is nearly always empty, so `is_light` ones add up time like the rest.
pub fn marginals<S: Simd>(
    fields: &Fields,
    cycle: &Cycle<S>,
    x: &mut [Block],
    is_light: impl Fn(usize) -> bool,
) -> Vec<Marginal> {
    let Fields { system, grid, .. } = *fields;
    let empty_sums = |axis: usize| {
        let zeros = vec![Complex::ZERO; grid.axes[axis].size()];
        let by_departures = system.stations[axis].has_simple_arrivals() && !is_light(axis);
        Sums {
            by_departures,
            any_time: zeros.clone(),
            visit_start: zeros.clone(),
            visit_end: zeros,
            visits: 0.0,
            served: 0.0,
        }
    };
    let mut sums: Vec<Sums> = (0..grid.axes.len()).map(empty_sums).collect();
    cycle.advance(x, |visit, x| {
        let visited = system.visits[visit].axis;
        for (axis, sums) in sums.iter_mut().enumerate() {
            if axis == visited {
                add_own_visit(fields, visit, x, sums);
            } else if !sums.by_departures {
                add_other_visit(fields, visit, axis, x, sums);
            }
        }
    });
    let elastic = system
        .stations
        .iter()
        .zip(&sums)
        .filter(|(station, _)| !station.queue.discipline.is_autonomous() && !station.is_idle());
    let cycle_time = system.traffic.fixed_time + elastic.map(|(station, sums)| station.work * sums.served).sum::<f64>();
    let arrivals = |axis: usize| {
        let routed: f64 = system.stations.iter().zip(&sums).map(|(from, sums)| from.routes[axis] * sums.served).sum();
        routed + system.stations[axis].queue.external_rate() * cycle_time
    };
    let marginal = |(axis, sums): (usize, &Sums)| {
        let series = |values: &[Complex], total: f64, less: f64| {
            let offsets: Vec<Complex> = values.iter().map(|value| (value - less) / total).collect();
            Series::new(&grid.axes[axis], &offsets, 1.0)
        };
        let (station, time) = (&system.stations[axis], sums.any_time[0].re);
        let excess = |expected: f64| if station.is_idle() { 0.0 } else { sums.served / expected - 1.0 };
        Marginal {
            any_time: series(&sums.any_time, time, time),
            visit_start: series(&sums.visit_start, sums.visits, 0.0),
            visit_end: series(&sums.visit_end, sums.visits, 0.0),
            imbalance: excess(station.throughput * system.traffic.mean_cycle()),
            loss: excess(arrivals(axis)),
        }
    };
    sums.iter().enumerate().map(marginal).collect()
}

/// The line along the axis of `visit` through the point `index`.
fn line_through<'a>(fields: &Fields<'a>, visit: usize, index: &[usize]) -> Line<'a> {
    let axis = fields.system.visits[visit].axis;
    Line {
        service: Service::new(fields.system, axis),
        axis: &fields.grid.axes[axis],
        others: fields.others(axis, index),
    }
}

fn add_own_visit(fields: &Fields, visit: usize, x: &[Block], sums: &mut Sums) {
    let (axis, origin) = (fields.system.visits[visit].axis, vec![0; fields.grid.axes.len()]);
    let (line, start) = (line_through(fields, visit, &origin), fields.grid.line(x, axis, &origin));
    let LineVisit { end, starts, idle } = line.visit(start.clone());
    for (n, attempt) in line.attempts().iter().enumerate() {
        sums.visit_start[n] += start[n];
        sums.visit_end[n] += end[n];
        sums.any_time[n] += if sums.by_departures {
            starts[n] * attempt.done / line.axis.z(n)
        } else {
            let gap = gap_time(&fields.system.visits[visit].gap, fields.exponents[axis][n]);
            idle + starts[n] * attempt.time + (1.0 + end[n]) * gap
        };
    }
    sums.visits += 1.0;
    sums.served += starts[0].re * line.service.queue.service.transform(line.service.alpha.into()).re;
}

/// The time in a visit to another queue and in the gap after it, by the length of queue `axis`.
fn add_other_visit(fields: &Fields, visit: usize, axis: usize, x: &[Block], sums: &mut Sums) {
    let (own, mut index) = (&fields.grid.axes[axis], vec![0; fields.grid.axes.len()]);
    let visited = &fields.system.visits[visit];
    for n in 0..=own.size() / 2 {
        index[axis] = n;
        let line = line_through(fields, visit, &index);
        let LineVisit { end, starts, idle } = line.visit(fields.grid.line(x, visited.axis, &index));
        let serving = starts[0] * line.service.attempt(line.others, Complex::ZERO).time;
        let time = idle + serving + (1.0 + end[0]) * gap_time(&visited.gap, fields.exponents[axis][n]);
        sums.any_time[n] += time;
        if own.mirror(n) != n {
            sums.any_time[own.mirror(n)] += time.conj();
        }
    }
}

/// (1 - C(s)) / s for the sum of the times in `gap`.
fn gap_time(gap: &[&Duration], s: Complex) -> Complex {
    gap.iter().fold(Complex::ZERO, |time, duration| time + (1.0 - s * time) * duration.survival(s))
}

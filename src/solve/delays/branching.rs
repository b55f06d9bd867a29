//! The transform of a delay among exhaustive and gated queues, without a grid.
//!
//! Their generating function is a product. Going back through the cycle, each gap gives a factor C(Λ), and each
//! visit replaces its queue's z by the root (exhaustive) or by D (gated), until Λ has vanished.

use num_complex::Complex64 as Complex;

use super::{Carrier, Quality, Stop, Transforms};
use crate::model::Discipline;
use crate::solve::grid::for_chunks;
use crate::solve::kernel::{Others, Service, arrival_exponent, product_offset};
use crate::solve::options::Options;
use crate::solve::system::System;

/// The steps back that all delays of a model may take at effort 1: about a minute.
const STEPS: f64 = 5e8;
/// A walk ends when all that later cycles can add is below this share of what it has found.
const NEGLIGIBLE: f64 = 1e-10;
/// From this many steps per point, the points are shared among threads.
const PARALLEL_STEPS: f64 = 2000.0;
/// A walk takes about this many cycles, over 1 - load.
const USUAL_CYCLES: f64 = 15.0;

pub struct Branching<'a> {
    system: &'a System<'a>,
    services: Vec<Service<'a>>,
    steps_left: f64,
}

impl<'a> Branching<'a> {
    pub fn new(system: &'a System<'a>, options: &Options) -> Self {
        let services = (0..system.stations.len()).map(|axis| Service::new(system, axis)).collect();
        Self { system, services, steps_left: STEPS * options.effort }
    }

    /// β - 1 as `visit` starts, where its queue's z is 1 + `offset` and the others are 1. Adds to `steps`.
    fn start(&self, visit: usize, offset: Complex, steps: &mut f64) -> Complex {
        let System { stations, visits, traffic } = self.system;
        let (mut offsets, mut terms) = (vec![Complex::ZERO; stations.len()], vec![Complex::ZERO; stations.len()]);
        let own = visits[visit].axis;
        (offsets[own], terms[own]) = (offset, arrival_exponent(stations[own].queue, offset));
        let mut found = Complex::ZERO;
        loop {
            let mut exponent: Complex = terms.iter().sum();
            for earlier in visits[..visit].iter().rev().chain(visits[visit..].iter().rev()) {
                found = earlier
                    .gap
                    .iter()
                    .fold(found, |so_far, time| product_offset(so_far, -exponent * time.survival(exponent)));
                let (axis, station) = (earlier.axis, &stations[earlier.axis]);
                let routes = station.routes.iter().zip(&offsets).enumerate().filter(|(to, _)| *to != axis);
                let routed = if station.queue.routes.is_empty() {
                    Complex::ZERO
                } else {
                    routes.map(|(_, (share, to))| share * to).sum()
                };
                let others = Others { exponent: exponent - terms[axis], routed };
                offsets[axis] = match station.queue.discipline {
                    _ if station.is_idle() => Complex::ZERO,
                    Discipline::Gated => offsets[axis] - self.services[axis].attempt(others, offsets[axis]).gap,
                    _ => self.services[axis].root(others),
                };
                terms[axis] = arrival_exponent(station.queue, offsets[axis]);
                exponent = others.exponent + terms[axis];
            }
            *steps += visits.len() as f64;
            // No queue's mean length is above what reaches it in a cycle, unless jobs are routed round and round.
            let rate: f64 =
                stations.iter().zip(&offsets).map(|(station, offset)| station.throughput * offset.l1_norm()).sum();
            let rest = rate * traffic.mean_cycle();
            if rest <= NEGLIGIBLE * found.l1_norm().min(1.0) || rest.is_nan() || *steps > self.steps_left {
                return found;
            }
        }
    }

    fn transform(&self, axis: usize, s: Complex, steps: &mut f64) -> Complex {
        let System { stations, visits, traffic } = self.system;
        let offset = -s / stations[axis].throughput;
        let attempt = self.services[axis].attempt(Others::default(), offset);
        let mut change = Complex::ZERO;
        for visit in (0..visits.len()).filter(|visit| visits[*visit].axis == axis) {
            change += self.start(visit, offset, steps);
            if stations[axis].queue.discipline == Discipline::Gated {
                change -= self.start(visit, -s * attempt.time, steps);
            }
        }
        change / (attempt.gap * stations[axis].throughput * traffic.mean_cycle())
    }
}

impl Carrier for Branching<'_> {
    fn transforms(&mut self, axis: usize, points: &[Complex], _: Quality) -> Result<Transforms, Stop> {
        let usual_steps = USUAL_CYCLES * self.system.visits.len() as f64 / (1.0 - self.system.traffic.elastic_load);
        if usual_steps * points.len() as f64 > self.steps_left {
            return Err(Stop::OutOfWork);
        }
        let mut walks = vec![(Complex::ZERO, 0.0); points.len()];
        for_chunks(&mut walks, 1, usual_steps >= PARALLEL_STEPS, |n, walk| {
            walk[0].0 = self.transform(axis, points[n], &mut walk[0].1);
        });
        self.steps_left -= walks.iter().map(|(_, steps)| steps).sum::<f64>();
        if self.steps_left < 0.0 {
            Err(Stop::OutOfWork)
        } else {
            Ok(Transforms { values: walks.into_iter().map(|(value, _)| value).collect(), floor: NEGLIGIBLE })
        }
    }
}

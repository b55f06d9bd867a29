//! The transform of a delay among exhaustive and gated queues, without a grid.
//!
//! Their generating function is a product. Going back through the cycle, each gap gives a factor C(Λ), and each
//! visit replaces its queue's z by the root (exhaustive) or by D (gated), until Λ has vanished.

use std::array::from_fn;

use num_complex::Complex64 as Complex;

use super::{Carrier, Quality, Stop, Transforms};
use crate::model::{Discipline, exp_minus_one};
use crate::solve::grid::for_chunks;
use crate::solve::kernel::{Others, Service, arrival_exponent, product_offset};
use crate::solve::methods::means_at_start;
use crate::solve::options::Options;
use crate::solve::system::{System, Visit};

/// The steps back that all delays of a model may take at effort 1: about a minute.
const STEPS: f64 = 1.5e9;
/// A walk ends when all that later cycles can add is below this share of what it has found.
const NEGLIGIBLE: f64 = 1e-10;
/// It does not before every z is this near to 1, as until then two cycles may agree by chance.
const NEAR_ONE: f64 = 1e-2;
/// The points that walk side by side, as each step of one has to wait for the step before.
const ABREAST: usize = 4;
/// From this many steps per point, the points are shared among threads.
const PARALLEL_STEPS: f64 = 2000.0;
/// A walk takes about this many cycles, over 1 - load.
const USUAL_CYCLES: f64 = 7.0;

type Row = [Complex; ABREAST];

pub struct Branching<'a> {
    system: &'a System<'a>,
    services: Vec<Service<'a>>,
    /// The queues' mean lengths as a cycle starts.
    means: Vec<f64>,
    steps_left: f64,
}

/// Some points on their way back through the cycles.
struct Walk {
    /// For each queue, z - 1 and its term of Λ.
    offsets: Vec<Row>,
    terms: Vec<Row>,
    /// The product of the gaps' factors so far, less 1.
    found: Row,
}

impl<'a> Branching<'a> {
    pub fn new(system: &'a System<'a>, options: &Options) -> Self {
        let services = (0..system.stations.len()).map(|axis| Service::new(system, axis)).collect();
        Self { system, services, means: means_at_start(system), steps_left: STEPS * options.effort }
    }

    /// Takes a walk back through these visits and their gaps.
    fn step_back(&self, Walk { offsets, terms, found }: &mut Walk, visits: &[Visit]) {
        let mut exponents: Row = from_fn(|n| terms.iter().map(|term| term[n]).sum());
        for visit in visits.iter().rev() {
            for time in &visit.gap {
                *found = from_fn(|n| product_offset(found[n], -exponents[n] * time.survival(exponents[n])));
            }
            let (axis, station) = (visit.axis, &self.system.stations[visit.axis]);
            let routes = || station.routes.iter().enumerate().filter(|(to, _)| *to != axis);
            for n in 0..ABREAST {
                let routed = match station.queue.routes.is_empty() {
                    true => Complex::ZERO,
                    false => routes().map(|(to, share)| share * offsets[to][n]).sum(),
                };
                let (others, offset) = (Others { exponent: exponents[n] - terms[axis][n], routed }, offsets[axis][n]);
                offsets[axis][n] = match station.queue.discipline {
                    _ if station.is_idle() => Complex::ZERO,
                    Discipline::Gated => offset - self.services[axis].attempt(others, offset).gap,
                    _ => self.services[axis].root(others),
                };
                terms[axis][n] = arrival_exponent(station.queue, offsets[axis][n]);
                exponents[n] = others.exponent + terms[axis][n];
            }
        }
    }

    /// β - 1 as `visit` starts, where its queue's z is 1 + `own` and the others are 1. Adds to `steps`.
    fn start(&self, visit: usize, own: Row, steps: &mut f64) -> Row {
        let System { stations, visits, traffic } = self.system;
        let (zeros, axis) = (vec![[Complex::ZERO; ABREAST]; stations.len()], visits[visit].axis);
        let mut walk = Walk { offsets: zeros.clone(), terms: zeros, found: [Complex::ZERO; ABREAST] };
        (walk.offsets[axis], walk.terms[axis]) =
            (own, own.map(|offset| arrival_exponent(stations[axis].queue, offset)));
        self.step_back(&mut walk, &visits[..visit]);
        let mut earlier = [Complex::from(f64::INFINITY); ABREAST];
        loop {
            self.step_back(&mut walk, visits);
            *steps += (ABREAST * visits.len()) as f64;
            // To first order, the earlier cycles follow from the means. What that misses falls twice as fast.
            let rest = |n: usize| self.means.iter().zip(&walk.offsets).map(|(mean, offset)| mean * offset[n]).sum();
            let whole: Row = from_fn(|n| product_offset(walk.found[n], exp_minus_one(rest(n))));
            let is_settled = |n: usize| {
                let allowed = NEGLIGIBLE * (1.0 - traffic.elastic_load) * whole[n].l1_norm().min(1.0);
                let is_near = walk.offsets.iter().all(|offset| offset[n].l1_norm() < NEAR_ONE);
                (is_near && (whole[n] - earlier[n]).l1_norm() <= allowed) || whole[n].is_nan()
            };
            if (0..ABREAST).all(is_settled) || *steps > self.steps_left {
                return whole;
            }
            earlier = whole;
        }
    }

    fn transforms_at(&self, axis: usize, points: Row, steps: &mut f64) -> Row {
        let System { stations, visits, traffic } = self.system;
        let offsets = points.map(|s| -s / stations[axis].throughput);
        let attempts = offsets.map(|offset| self.services[axis].attempt(Others::default(), offset));
        let mut changes = [Complex::ZERO; ABREAST];
        for visit in (0..visits.len()).filter(|visit| visits[*visit].axis == axis) {
            let ends = match stations[axis].queue.discipline {
                Discipline::Gated => self.start(visit, from_fn(|n| -points[n] * attempts[n].time), steps),
                _ => [Complex::ZERO; ABREAST],
            };
            let starts = self.start(visit, offsets, steps);
            changes = from_fn(|n| changes[n] + starts[n] - ends[n]);
        }
        from_fn(|n| changes[n] / (attempts[n].gap * stations[axis].throughput * traffic.mean_cycle()))
    }
}

impl Carrier for Branching<'_> {
    fn transforms(&mut self, axis: usize, points: &[Complex], _: Quality) -> Result<Transforms, Stop> {
        let usual_steps = USUAL_CYCLES * self.system.visits.len() as f64 / (1.0 - self.system.traffic.elastic_load);
        if usual_steps * points.len() as f64 > self.steps_left {
            return Err(Stop::OutOfWork);
        }
        let mut walks = vec![([Complex::ZERO; ABREAST], 0.0); points.len().div_ceil(ABREAST)];
        for_chunks(&mut walks, 1, usual_steps >= PARALLEL_STEPS, |row, walk| {
            let row = from_fn(|n| points[(ABREAST * row + n).min(points.len() - 1)]);
            walk[0].0 = self.transforms_at(axis, row, &mut walk[0].1);
        });
        self.steps_left -= walks.iter().map(|(_, steps)| steps).sum::<f64>();
        if self.steps_left < 0.0 {
            Err(Stop::OutOfWork)
        } else {
            Ok(Transforms {
                values: walks.into_iter().flat_map(|(values, _)| values).take(points.len()).collect(),
                floor: 0.0,
                noise: NEGLIGIBLE,
            })
        }
    }
}

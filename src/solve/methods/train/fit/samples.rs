//! Where a visit is fitted, and how much an error there weighs in the mean waits.
//!
//! With a few other queues away from z = 1, s lies in a disc through 0 whose radius is the sum of their
//! arrival rates. An analytic error is largest on the rim, so the samples lie on such rims.

use std::f64::consts::PI;

use num_complex::Complex64 as Complex;

use crate::solve::axes::Demand;
use crate::solve::methods::train::frame::{Frame, fade};
use crate::solve::methods::train::margins::{
    INNER_SAMPLES, LEAST_FADE, LEAST_RADIUS, MOST_JOINT_QUEUES, NEAREST_SAMPLE, OUTER_ANGLE, OUTER_SAMPLES,
    PASSENGER_SHARE, PASSENGERS_PER_MOVE, RIM_GROWTH, RIM_SHARE, SAMPLE_DENSITY, TERM_NOISE, WIDEST_ANGLE,
};
use crate::solve::system::System;

pub struct Sample {
    pub s: Complex,
    pub weight: f64,
}

/// The times in which a system's queues fill and drain.
pub struct TimeScales {
    pub shortest: f64,
    pub longest: f64,
    /// A wrong second moment of a visit changes a mean wait by about its error over this.
    square: f64,
    /// The relative error in the means that rounding causes, per unit of a term's weight.
    pub noise: f64,
}

impl TimeScales {
    pub fn of(system: &System, demands: &[Demand]) -> Self {
        let used = system.stations.iter().zip(demands).filter(|(station, _)| !station.is_idle());
        let times = used.map(|(station, demand)| demand.tail / station.throughput);
        let (shortest, longest) = times.fold((f64::INFINITY, 0.0f64), |(low, high), t| (low.min(t), high.max(t)));
        let (slack, visit) =
            (1.0 - system.traffic.saturation(), system.traffic.mean_cycle() / system.visits.len() as f64);
        Self {
            shortest,
            longest,
            square: shortest.min(longest * slack) * visit,
            noise: TERM_NOISE * longest / (slack * visit),
        }
    }
}

/// None if no other queue has arrivals: s is then always 0.
pub fn samples(system: &System, axis: usize, frames: &[Frame], scales: &TimeScales) -> Vec<Sample> {
    let others = system.stations.iter().enumerate().filter(|(other, station)| *other != axis && !station.is_idle());
    let mut rates: Vec<f64> = others.map(|(_, station)| station.queue.arrival_rate).collect();
    rates.sort_by(|a, b| b.total_cmp(a));
    let (mut queues, mut share, mut samples) = (1, 1.0, Vec::new());
    while !rates.is_empty() {
        let radius = rates.iter().take(queues).sum::<f64>().max(LEAST_RADIUS * queues as f64 / scales.longest);
        // Only the smallest rim is followed all the way to 0, where the others touch it.
        let (least_angle, count) = if queues == 1 {
            let angle = NEAREST_SAMPLE / (scales.longest * radius);
            (angle, (SAMPLE_DENSITY * (PI / angle).ln()).ceil().max(INNER_SAMPLES.0).min(INNER_SAMPLES.1) as usize)
        } else {
            (OUTER_ANGLE, OUTER_SAMPLES)
        };
        samples.extend((0..count).map(|n| {
            let angle = least_angle * (WIDEST_ANGLE / least_angle).powf(n as f64 / (count - 1) as f64);
            let s = radius * (1.0 - Complex::cis(angle));
            Sample { s, weight: share / (scales.square * s.norm_sqr() * (count as f64).sqrt()) }
        }));
        if queues >= rates.len().min(MOST_JOINT_QUEUES) {
            break;
        }
        (queues, share) = (RIM_GROWTH * queues, RIM_SHARE * share);
    }
    samples.extend(at_passengers(system, axis, frames, scales));
    samples
}

/// At the s of the other axes' passengers. An error there counts in a delay's transform by its share of a visit's time.
fn at_passengers(system: &System, axis: usize, frames: &[Frame], scales: &TimeScales) -> Vec<Sample> {
    let (mut samples, visit) = (Vec::new(), system.traffic.mean_cycle() / system.visits.len() as f64);
    for (other, frame) in frames.iter().enumerate().filter(|(other, _)| *other != axis) {
        let count = frame.axis.passengers().len() as f64;
        for n in frame.axis.passengers() {
            let s = -system.stations[other].throughput * frame.axis.offsets[n];
            let moved = n.is_multiple_of(PASSENGERS_PER_MOVE).then(|| s + LEAST_RADIUS / scales.longest);
            let sample = |s: Complex| Sample {
                s,
                weight: PASSENGER_SHARE * fade(&frame.axis, n).max(LEAST_FADE) / (visit * s.norm() * count.sqrt()),
            };
            samples.extend([s].into_iter().chain(moved).map(sample));
        }
    }
    samples
}

/// How far out the other axes' passengers still count, or 0 without any.
pub fn frequency(system: &System, axis: usize, frames: &[Frame]) -> f64 {
    let of_axis = |other: usize| {
        let (own, rate) = (&frames[other].axis, system.stations[other].throughput);
        own.passengers().filter(move |n| fade(own, *n) > 0.5).map(move |n| rate * own.offsets[n].im.abs())
    };
    (0..frames.len()).filter(|other| *other != axis).flat_map(of_axis).fold(0.0, f64::max)
}

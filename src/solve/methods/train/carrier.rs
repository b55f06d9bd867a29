//! The transform of a delay on the train.
//!
//! Its points are passengers on the queue's axis, and join the samples of every other visit's fit. Far ones would
//! need many terms and a high rank. So β fades out to 0 towards them, which blurs only the finest detail of a delay.
//! Each quality carries points further out, so that the difference between two shows what this costs.

use std::f64::consts::LN_2;

use num_complex::Complex64 as Complex;

use super::frame::fading;
use super::level::{self, State};
use super::margins::{FIRST_QUALITY, INTERPOLATED_GROWTH, LEAST_CLEAR_CHANCE, TAIL_PER_FIT_MISS, UNSETTLED_DELAY};
use super::rungs::Rungs;
use super::tuning::{CARRIED_REACH, DELAY_EFFORT, DELAY_QUALITIES, FADING, LEAST_CYCLES, WORK};
use crate::solve::Reserve;
use crate::solve::delays::{self, Carrier, Stop, Transforms};
use crate::solve::grid::{Axis, AxisPlan};
use crate::solve::methods::Allowance;
use crate::solve::options::Options;
use crate::solve::system::System;

pub struct OnState<'a> {
    system: &'a System<'a>,
    options: &'a Options,
    reserve: Reserve<'a>,
    rungs: &'a Rungs<'a>,
    /// A solved level, which each quality starts from.
    state: &'a State,
    work_left: f64,
}

impl<'a> OnState<'a> {
    pub fn new(
        system: &'a System,
        options: &'a Options,
        allowance: Allowance<'a>,
        rungs: &'a Rungs,
        state: &'a State,
    ) -> Self {
        Self {
            system,
            options,
            reserve: allowance.reserve,
            rungs,
            state,
            work_left: DELAY_EFFORT * allowance.work.min(WORK * options.effort),
        }
    }
}

impl Carrier for OnState<'_> {
    fn transforms(&mut self, axis: usize, points: &[Complex], quality: usize) -> Result<Transforms, Stop> {
        let (system, &(rank, aim)) =
            (self.system, DELAY_QUALITIES.get(quality - FIRST_QUALITY).ok_or(Stop::Unsettled)?);
        let offsets = delays::passengers(system, axis, points);
        let carried = points.partition_point(|s| s.im <= CARRIED_REACH * points[points.len() / 2].im);
        let mut plan = self.rungs.at(rank, aim);
        let mut axes: Vec<Axis> = plan.axes.iter().copied().map(Axis::new).collect();
        let own = plan.axes[axis];
        // Passengers next to the circle hardly forget how they started, and the nodes give their values anyway.
        let nodes = axes[axis].clone();
        let near = offsets[..carried - 1].partition_point(|offset| nodes.growth_at(*offset) <= INTERPOLATED_GROWTH);
        axes[axis] = Axis::carrying(own, &offsets[near..carried]);
        plan.axes[axis] = AxisPlan { size: axes[axis].size(), ..own };
        let bytes = self.state.bytes() + plan.bytes(system);
        if bytes > self.options.memory as f64 {
            return Err(Stop::Memory(bytes));
        }
        // One hard queue must not leave the others without any figures.
        let allowed = if quality < FIRST_QUALITY + 2 { self.work_left } else { 0.5 * self.work_left };
        if plan.work(system, LEAST_CYCLES) > allowed {
            return Err(Stop::OutOfWork);
        }
        (self.reserve)(bytes as u64).map_err(Stop::Crowded)?;
        let solved = level::iterate(system, &self.rungs.axes, &plan, &axes, Some(self.state.clone()), allowed);
        self.work_left -= solved.work;
        if solved.settled.is_out_of_work {
            return Err(Stop::OutOfWork);
        }
        if solved.settled.error.is_nan() || solved.settled.error > UNSETTLED_DELAY {
            return Err(Stop::Unsettled);
        }
        let (passengers, reach) = (axes[axis].passengers(), offsets[carried - 1]);
        let at_all_points = |mut line: Vec<Complex>| {
            let both_halves = passengers.start..passengers.end + passengers.len();
            let ridden: Vec<Complex> = line.drain(both_halves).take(passengers.len()).collect();
            let interpolated = |offset: &Complex| nodes.weights_at(*offset).iter().zip(&line).map(|(a, b)| a * b).sum();
            let known = offsets[..near].iter().map(interpolated).chain(ridden);
            let mut upper: Vec<Complex> =
                known.zip(&offsets).map(|(value, offset)| (1.0 + value) * fading(offset.im / reach.im) - 1.0).collect();
            upper.resize(points.len(), -Complex::ONE);
            let lower = upper.iter().rev().map(Complex::conj);
            line.splice(passengers.start..passengers.start, upper.iter().copied().chain(lower));
            line
        };
        let starts = solved.state.own_lines(system, axis).map(at_all_points).collect();
        // Rank, axes and iteration improve with the quality, but the fit may stall.
        let floor = TAIL_PER_FIT_MISS * solved.state.fit_miss();
        Ok(Transforms { values: delays::from_lines(system, axis, &Axis::carrying(own, &offsets), starts), floor })
    }

    fn first_quality(&self) -> usize {
        FIRST_QUALITY
    }

    /// Where half has faded.
    fn reach(&self) -> f64 {
        CARRIED_REACH * (LN_2 / FADING.0).powf(f64::from(FADING.1).recip())
    }

    fn least_clear_chance(&self) -> f64 {
        LEAST_CLEAR_CHANCE
    }
}

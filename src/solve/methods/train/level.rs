//! The solve at one rank, on one set of axes and with one fit.

use std::cell::LazyCell;

use num_complex::Complex64 as Complex;
use rayon::prelude::*;

use super::cycle::Cycle;
use super::fit::{Fitter, Separated, TimeScales};
use super::frame::Frame;
use super::law;
use super::margins::{FIT_AHEAD, FIT_GAIN};
use super::plan::LevelPlan;
use super::progress::Goal;
use super::settle::{Settled, Settler};
use super::tensor::{Matrix, Train};
use super::tuning::{EMPHASIS, FITS_AT_ONCE, LIGHT_EMPHASIS};
use crate::solve::axes::{Axes, Demand};
use crate::solve::grid::Axis;
use crate::solve::marginals::{Marginal, Reader};
use crate::solve::promise::worst;
use crate::solve::system::System;

/// What the next level starts from.
#[derive(Clone)]
pub struct State {
    frames: Vec<Frame>,
    starts: Vec<Train>,
    /// Each visit's further times, and what they missed: all, before the first fit.
    fits: Vec<(Vec<f64>, f64)>,
}

pub struct Level {
    pub axes: Vec<Axis>,
    pub marginals: Vec<Marginal>,
    pub settled: Settled,
    /// The relative errors that the fit and the decomposition of work show.
    pub fit_miss: f64,
    pub law_miss: f64,
    /// The mean number of terms in a visit.
    pub terms: f64,
    pub cycles: u64,
    pub work: f64,
}

/// A fixed point, before its figures are read.
pub struct Solved {
    pub state: State,
    pub settled: Settled,
    terms: f64,
    cycles: u64,
    pub work: f64,
}

pub fn solve(
    system: &System,
    known: &Axes,
    plan: &LevelPlan,
    earlier: Option<State>,
    most_work: f64,
) -> (Level, State) {
    let axes: Vec<Axis> = plan.axes.iter().copied().map(Axis::new).collect();
    let Solved { state, settled, terms, cycles, work } =
        iterate(system, &known.demands, plan, &axes, earlier, most_work);
    let mut marginals = read(system, &axes, &state.frames, &state.starts, &known.light);
    // What a queue still gains from cycle to cycle is no fault of its axis.
    marginals.iter_mut().zip(&settled.gains).for_each(|(marginal, gain)| marginal.loss += gain);
    let fit_miss = state.fit_miss();
    let law_miss = law::miss(system, &state.frames, &state.starts, &marginals);
    (Level { axes, marginals, settled, fit_miss, law_miss, terms, cycles, work }, state)
}

pub fn iterate(
    system: &System,
    demands: &[Demand],
    plan: &LevelPlan,
    axes: &[Axis],
    earlier: Option<State>,
    most_work: f64,
) -> Solved {
    let frames = frames(system, demands, axes);
    let State { starts, fits, .. } =
        earlier.map_or_else(|| State::empty(system, &frames), |state| state.carried_to(&frames));
    let scales = TimeScales::of(system, demands);
    let separate = |number: usize| {
        let (visit, (times, miss)) = (&system.visits[number], &fits[number]);
        let frame = &frames[visit.axis];
        let usual = match miss.is_finite() {
            true => starts[number].marginal(visit.axis).collect(),
            false => frame.geometric((system.stations[visit.axis].throughput * system.traffic.mean_cycle()).min(1.0)),
        };
        let goal = (FIT_GAIN * miss).max(FIT_AHEAD * plan.aim).min(plan.aim);
        Fitter { system, visit, frames: &frames, scales: &scales }.separate(&usual, times.clone(), goal)
    };
    let numbers = (0..fits.len()).into_par_iter().with_min_len(fits.len().div_ceil(FITS_AT_ONCE));
    let visits: Vec<Separated> = numbers.map(separate).collect();
    let terms = visits.iter().map(|visit| visit.actions.len() as f64).sum::<f64>() / visits.len() as f64;

    let mut cycle = Cycle::new(system, &frames, &visits, plan.rank, starts);
    let plan = LevelPlan { terms, ..plan.clone() };
    let most_cycles = ((most_work - plan.setup_work(system)) / plan.cycle_work(system)) as u64;
    let goal =
        Goal { error: plan.iteration_goal, most_cycles, stride: plan.stride(system), relaxation: plan.relaxation };
    let settled = Settler { system, frames: &frames }.settle(&mut cycle, goal);
    let Cycle { starts, count: cycles, .. } = cycle;
    let fits = visits.into_iter().map(|visit| (visit.further_times, visit.miss)).collect();
    Solved { state: State { frames, starts, fits }, settled, terms, cycles, work: plan.work(system, cycles as f64) }
}

fn frames(system: &System, demands: &[Demand], axes: &[Axis]) -> Vec<Frame> {
    let used = system.stations.iter().filter(|station| !station.is_idle()).count().max(1) as f64;
    let frame = |axis: usize| {
        let tail = demands[axis].tail;
        let emphasis = EMPHASIS / used * tail.max(LIGHT_EMPHASIS / used).min(1.0);
        Frame::new(axes[axis].clone(), system.stations[axis].queue, tail, emphasis)
    };
    (0..axes.len()).map(frame).collect()
}

impl State {
    fn empty(system: &System, frames: &[Frame]) -> Self {
        let (one, visits) = (Train::one(frames.iter().map(Frame::size)), system.visits.len());
        Self { frames: Vec::new(), starts: vec![one; visits], fits: vec![(Vec::new(), f64::INFINITY); visits] }
    }

    pub fn fit_miss(&self) -> f64 {
        worst(self.fits.iter().map(|(_, miss)| *miss))
    }

    /// Lets the next fits start from the times that `other` has found.
    pub fn learn_times(&mut self, other: &Self) {
        self.fits.iter_mut().zip(&other.fits).for_each(|((times, _), (found, _))| times.clone_from(found));
    }

    pub fn bytes(&self) -> f64 {
        self.starts.iter().flat_map(|train| &train.cores).map(|core| size_of_val(core.lanes()) as f64).sum()
    }

    /// Each visit to the first axis, with β - 1 along that as it starts.
    pub fn first_lines(&self, system: &System) -> impl Iterator<Item = (usize, Vec<Complex>)> {
        let own = (0..self.starts.len()).filter(|visit| system.visits[*visit].axis == 0);
        own.map(|visit| (visit, self.frames[0].values(|n| self.starts[visit].cores[0][(n, 0)])))
    }

    fn carried_to(mut self, frames: &[Frame]) -> Self {
        let matrices: Vec<Matrix> = self.frames.iter().zip(frames).map(|(old, new)| old.carry_to(new)).collect();
        self.starts.iter_mut().for_each(|train| train.transform(&matrices));
        self
    }
}

fn read(system: &System, axes: &[Axis], frames: &[Frame], starts: &[Train], light: &[bool]) -> Vec<Marginal> {
    let mut reader = Reader::new(system, axes, light);
    for (number, (visit, train)) in system.visits.iter().zip(starts).enumerate() {
        let (frame, pairs) = (&frames[visit.axis], LazyCell::new(|| train.pairs(visit.axis)));
        let marginal: Vec<f64> = train.marginal(visit.axis).collect();
        let own = frame.values(|n| marginal[n]);
        reader.add_visit(number, |other| {
            let Some((other, point)) = other.filter(|(_, point)| *point > 0) else { return own.clone() };
            let [re, im] = [2 * point - 1, 2 * point].map(|row| pairs[other].row(row));
            let [re_line, im_line] = [re, im].map(|part| frame.values(|n| part[n]));
            let moved = |n: usize| Complex::new(re[0], im[0]) + re_line[n] + Complex::I * im_line[n];
            (0..own.len()).map(|n| own[n] + moved(n) / frames[other].scales[point]).collect()
        });
    }
    reader.marginals()
}

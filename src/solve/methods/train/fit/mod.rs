//! A visit and its gap as a short sum of products.
//!
//! They act on each line of the visited axis as a matrix T(s), where s is the other queues' share of Λ.
//! In T(s) ≈ Σ Tₘ exp(-tₘ s), each exponential is a product over the other axes. The sum is exact at
//! s = 0, and every discipline enters through its scalar kernel alone.

mod line;
mod samples;
mod times;

use num_complex::Complex64 as Complex;

pub use samples::TimeScales;

use self::samples::{Sample, frequency, samples};
use self::times::{Fit, Problem};
use super::frame::Frame;
use super::tensor::Matrix;
use super::tuning::{DAMPING_POWER, LEAST_POWER_SHARE, TIMES};
use crate::solve::kernel::Service;
use crate::solve::system::{System, Visit};

pub struct Separated {
    /// The least time that the gap takes. It is the time of the first term.
    pub least_time: f64,
    /// What the other terms take on top of that.
    pub further_times: Vec<f64>,
    /// Tₘ, in the coordinates of the visited axis.
    pub matrices: Vec<Matrix>,
    /// About the relative error that the fit causes in the mean waits.
    pub miss: f64,
}

pub struct Fitter<'a> {
    pub system: &'a System<'a>,
    pub visit: &'a Visit<'a>,
    pub frames: &'a [Frame],
    pub scales: &'a TimeScales,
}

impl Fitter<'_> {
    /// `usual` is the queue's distribution as its visits start, and `times` are the further times of an earlier fit.
    pub fn separate(&self, usual: &[f64], times: Vec<f64>, goal: f64) -> Separated {
        let (size, samples) = (self.frame().size(), samples(self.system, self.visit.axis, self.frames, self.scales));
        let (at_zero, to_series) = (self.images(Complex::ZERO), self.frame().to_series());
        let nodes = self.frame().axis.nodes;
        let changes = self.changes(&samples, &at_zero);
        let usual = to_series.times(&Matrix::from_fn(size, 1, |n, _| usual[n]));
        let lines = likely_lines(&(0..size).map(|power| usual[(power, 0)]).collect::<Vec<_>>(), nodes);

        // The times are chosen for the lines that occur. The matrices then serve all lines.
        let image = |line: &[f64], n: usize| {
            let at_sample = |row: usize| (0..size).map(|power| changes[(row, power * size + n)] * line[power]).sum();
            (0..changes.rows()).map(at_sample).collect()
        };
        let targets = lines.iter().flat_map(|line| (0..size).map(|n| image(line, n))).collect();
        let farthest = samples.iter().map(|sample| sample.s.norm()).fold(0.0, f64::max);
        let range = (TIMES.0 * farthest.recip().min(self.scales.shortest), TIMES.1 * self.scales.longest);
        let (noise, frequency) = (self.scales.noise, frequency(self.system, self.visit.axis, self.frames));
        let fit = Problem { samples: &samples, targets, range, noise, frequency }.solve(times, goal);

        let mut matrices = further_matrices(&fit, &changes, &lines[1][..nodes], noise);
        let first = |n: usize, power: usize| {
            at_zero[power * size + n].re - matrices.iter().map(|term| term[(n, power)]).sum::<f64>()
        };
        matrices.insert(0, Matrix::from_fn(size, size, first));
        matrices[0][(0, 0)] += 1.0;
        Separated {
            least_time: self.visit.gap.iter().map(|time| time.least()).sum(),
            further_times: fit.times,
            matrices: matrices.iter().map(|matrix| matrix.times(&to_series)).collect(),
            miss: fit.miss,
        }
    }

    fn frame(&self) -> &Frame {
        &self.frames[self.visit.axis]
    }

    fn images(&self, s: Complex) -> Vec<Complex> {
        line::images(Service::new(self.system, self.visit.axis), &self.visit.gap, self.frame(), s)
    }

    /// The weighted change from s = 0, with a row for the real and for the imaginary part at each sample.
    fn changes(&self, samples: &[Sample], at_zero: &[Complex]) -> Matrix {
        let mut changes = Matrix::zeros(2 * samples.len(), at_zero.len());
        for (row, sample) in samples.iter().enumerate() {
            for (entry, (value, start)) in self.images(sample.s).iter().zip(at_zero).enumerate() {
                let change = sample.weight * (value - start.re);
                (changes[(2 * row, entry)], changes[(2 * row + 1, entry)]) = (change.re, change.im);
            }
        }
        changes
    }
}

/// The series of the usual line, and of how it changes when the system is fuller: each power then counts by its degree.
fn likely_lines(usual: &[f64], nodes: usize) -> [Vec<f64>; 2] {
    let weighted = || usual[..nodes].iter().enumerate().map(|(power, term)| power as f64 * term);
    let mean = weighted().sum::<f64>().max(1.0);
    [usual.to_vec(), weighted().map(|term| term / mean).chain(usual[nodes..].iter().copied()).collect()]
}

/// The matrices of the fit's times, from powers of w to coordinates.
///
/// The times do not suit the high powers, whose long visits are rare. Fitted closely, those would get huge
/// weights, and their rounding errors would spoil the common powers. So the rarer a power is in `line`, the
/// more its weights are held down.
fn further_matrices(fit: &Fit, changes: &Matrix, line: &[f64], noise: f64) -> Vec<Matrix> {
    let (size, units) = (changes.columns().isqrt(), &fit.span.units);
    let mut matrices = vec![Matrix::zeros(size, size); units.len()];
    if units.is_empty() {
        return matrices;
    }
    let coordinates = Matrix::from_fn(units.len(), changes.rows(), |unit, row| units[unit][row]).times(changes);
    let largest_from = |power: usize| line[power..].iter().fold(0.0, |largest: f64, term| largest.max(term.abs()));
    for power in 0..size {
        let is_passenger = power >= line.len();
        let share =
            if is_passenger { 1.0 } else { (largest_from(power) / largest_from(0)).clamp(LEAST_POWER_SHARE, 1.0) };
        let span = fit.span.damped(noise / if share.is_nan() { 1.0 } else { share.powf(DAMPING_POWER) });
        for n in 0..size {
            let mut target = vec![0.0; 2 * units.len()];
            (0..units.len()).for_each(|unit| target[unit] = coordinates[(unit, power * size + n)]);
            matrices.iter_mut().zip(span.fit(&mut target)).for_each(|(matrix, weight)| matrix[(n, power)] = weight);
        }
    }
    matrices
}

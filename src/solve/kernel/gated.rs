//! Gated service: γ is β with z replaced by D(z).
//!
//! Each line's polynomial is evaluated at N scattered points. Cost: N passes on an axis of N points,
//! but the second half of them stays in registers.

use num_complex::Complex64 as Complex;
use pulp::Simd;

use super::{Fields, Leave, Line, LineVisit, Visitor};
use crate::solve::grid::{Block, Buffer, Tile, Weights};

pub struct Planned {
    /// For each coefficient, the weights that give it.
    analysis: Vec<Vec<Block>>,
    /// The w that belongs to D(z).
    image: Buffer,
}

impl Planned {
    pub fn new(fields: &Fields, axis: usize) -> Self {
        let (grid, completion) = (fields.grid, fields.completion(axis));
        let (own, size) = (&grid.axes[axis], grid.axes[axis].nodes);
        let weights =
            |power: usize| grid.along(axis, |n| own.power(n, power).conj() * grid.share(axis, n) / size as f64);
        let image = grid.tabulate(|row| {
            let done = completion.row(row);
            move |n| own.to_w(done(n).1)
        });
        Self { analysis: (0..size).map(weights).collect(), image }
    }

    pub fn visit<S: Simd>(&self, mut tile: Tile<S>, edges: &mut Vec<Block>, leave: Leave) -> usize {
        let (simd, image, width, size) = (tile.simd, &*self.image, tile.edge_len(), self.analysis.len());
        let groups = size.div_ceil(4);
        let series = tile.edges(edges, 4 * groups);
        for (weights, coefficient) in self.analysis.iter().zip(series.chunks_exact_mut(width)) {
            tile.project(Weights::Shared(weights), coefficient);
        }
        series[size * width..].fill(Block::ZERO);
        let series = &*series;
        tile.update(
            #[inline(always)]
            move |at, _| {
                // Four Horner chains in u⁴ keep the multipliers busy where one would wait for itself.
                let u = image[at.point];
                let square = u.times(simd, u);
                let (fourth, mut chains) = (square.times(simd, square), [Block::ZERO; 4]);
                for group in (0..groups).rev() {
                    for (power, chain) in chains.iter_mut().enumerate() {
                        *chain = chain.times_plus(simd, fourth, series[(4 * group + power) * width + at.edge]);
                    }
                }
                let (low, high) = (chains[1].times_plus(simd, u, chains[0]), chains[3].times_plus(simd, u, chains[2]));
                leave.apply(simd, at, high.times_plus(simd, square, low))
            },
        );
        size
    }
}

/// S = z (β - γ) / (z - D) is a divided difference, which needs no division.
pub fn on_line<'a>(line: &'a Line) -> Visitor<'a> {
    let (axis, attempts) = (line.axis, line.attempts());
    Box::new(move |start| {
        let series = axis.coefficients(&start);
        let at_point = |n: usize| {
            let (z, done) = (axis.z(n), attempts[n].done);
            let (end, slope) = value_and_slope(Complex::ZERO, &series, axis.to_w(done - 1.0), axis.w[n]);
            (end, z * slope * axis.w_slope(z, done))
        };
        let (end, starts) = (0..axis.size()).map(at_point).unzip();
        LineVisit { end, starts, idle: Complex::ZERO }
    })
}

/// A polynomial's value at `point`, and its divided difference between there and `other`.
/// Its coefficients are `lower`, from the constant up, and then `leading`.
pub fn value_and_slope(leading: Complex, lower: &[Complex], point: Complex, other: Complex) -> (Complex, Complex) {
    let horner = |(value, slope): (Complex, Complex), coefficient| (value * point + coefficient, slope * other + value);
    lower.iter().rev().fold((leading, Complex::ZERO), horner)
}

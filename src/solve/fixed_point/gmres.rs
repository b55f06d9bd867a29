//! GMRES on I - Tᵐ, where T is one cycle.
//!
//! A cycle costs about as much as orthogonalising against a handful of vectors. Taking m cycles
//! per step keeps the basis short, and so the time in the kernels.

use pulp::Simd;

use super::hessenberg::Hessenberg;
use super::line_solver::LineSolver;
use super::vectors::Vectors;
use super::{Convergence, Goal, scale};
use crate::solve::grid::Block;
use crate::solve::kernel::Cycle;

#[derive(Clone, Copy, Debug)]
pub struct Krylov {
    /// The most vectors in the basis before a restart.
    pub length: usize,
    /// m, the cycles per step.
    pub stride: usize,
    /// A lower bound on the relaxation time, from coarser grids.
    pub relaxation: f64,
}

/// Residuals this small, relative to the solution, are rounding.
const ROUNDING: f64 = 4e-16;
const MOST_STRIDE: usize = 1024;

/// Improves `x` = β - 1 in place.
pub fn gmres<S: Simd>(cycle: &Cycle<S>, x: &mut [Block], lines: Option<&LineSolver<S>>, krylov: Krylov, goal: Goal) -> Convergence {
    let mut arnoldi = Arnoldi::new(cycle, lines, krylov);
    let (mut previous, mut restarted) = (f64::INFINITY, true);
    loop {
        let (residual, norm, scale) = arnoldi.restart(x);
        let error = if residual == 0.0 { 0.0 } else { arnoldi.amplification() * residual / scale };
        let out_of_work = cycle.work() > goal.work;
        let at_rounding = residual <= ROUNDING * norm || (!restarted && residual > 0.5 * previous);
        // A first pass is always made: only the basis tells how far a small residual can be trusted.
        let converged = error <= goal.error && previous.is_finite();
        let at_rounding = at_rounding || (lines.is_some() && residual > 0.5 * previous);
        if converged || at_rounding || out_of_work || !residual.is_finite() {
            return Convergence { error, relaxation: arnoldi.krylov.relaxation, out_of_work: out_of_work && !converged };
        }
        let enough = |amplification: f64| (0.7 * goal.error * scale / amplification).min(0.03 * residual).max(ROUNDING * norm);
        restarted = !arnoldi.extend(enough, goal.work);
        arnoldi.correct(x);
        previous = residual;
        if restarted && lines.is_none() {
            // A full basis was too short; longer strides let the next one reach further.
            arnoldi.krylov.stride = MOST_STRIDE.min(2 * arnoldi.krylov.stride);
        }
    }
}

struct Arnoldi<'a, S> {
    cycle: &'a Cycle<'a, S>,
    lines: Option<&'a LineSolver<'a, S>>,
    vectors: Vectors<S>,
    krylov: Krylov,
    /// The basis vectors end to end. Room is reserved once, and touched only as it is used.
    basis: Vec<Block>,
    /// The products of each basis vector with the earlier ones, row after row.
    overlaps: Vec<f64>,
    hessenberg: Hessenberg,
    spare: Vec<Block>,
    sums: Vec<[f64; 2]>,
    column: Vec<f64>,
}

impl<'a, S: Simd> Arnoldi<'a, S> {
    fn new(cycle: &'a Cycle<'a, S>, lines: Option<&'a LineSolver<'a, S>>, krylov: Krylov) -> Self {
        let length = krylov.length;
        Self {
            cycle,
            lines,
            spare: if lines.is_some() { cycle.grid.zeros() } else { Vec::new() },
            vectors: Vectors(cycle.simd),
            krylov,
            basis: Vec::with_capacity((length + 1) * cycle.grid.blocks),
            overlaps: Vec::with_capacity(length * length / 2),
            hessenberg: Hessenberg::with_capacity(length),
            sums: Vec::with_capacity(length),
            column: Vec::with_capacity(length),
        }
    }

    fn amplification(&self) -> f64 {
        1.0 + self.krylov.relaxation / self.krylov.stride as f64
    }

    /// Starts a basis from the residual of `x`. Returns its norm, and the norm and scale of the solution.
    fn restart(&mut self, x: &[Block]) -> (f64, f64, f64) {
        self.basis.clear();
        self.overlaps.clear();
        self.basis.extend_from_slice(x);
        (0..self.krylov.stride).for_each(|_| self.cycle.advance(&mut self.basis, |_, _| {}));
        let norm = self.vectors.norm(&self.basis, &mut self.sums);
        let scale = scale(self.cycle.grid, &self.basis, norm);
        self.vectors.combine(&mut self.basis, 1.0, x, &[-1.0]);
        self.lines.inspect(|lines| lines.solve(&mut self.basis, &mut self.spare));
        let residual = self.vectors.norm(&self.basis, &mut self.sums);
        self.vectors.combine(&mut self.basis, residual.recip(), &[], &[]);
        self.hessenberg.restart(residual);
        (residual, norm, scale)
    }

    /// Takes steps until the residual is below `enough` of the amplification. False if it never got there.
    fn extend(&mut self, enough: impl Fn(f64) -> f64, most_work: f64) -> bool {
        loop {
            let residual = self.step();
            let spent = self.hessenberg.columns() == self.krylov.length || self.cycle.work() > most_work;
            if spent || residual <= enough(self.amplification()) || residual.is_nan() {
                let seen = (self.hessenberg.amplification(&mut self.column) - 1.0) * self.krylov.stride as f64;
                self.krylov.relaxation = self.krylov.relaxation.max(seen);
                let reached = residual <= enough(self.amplification());
                if reached || spent || residual.is_nan() {
                    return reached;
                }
            }
        }
    }

    /// Modified Gram-Schmidt in two passes over the basis: the overlaps stand in for the
    /// subtractions that the classical form leaves out.
    fn step(&mut self) -> f64 {
        let (blocks, last) = (self.cycle.grid.blocks, self.hessenberg.columns());
        self.basis.extend_from_within(last * blocks..);
        let (basis, next) = self.basis.split_at_mut((last + 1) * blocks);
        (0..self.krylov.stride).for_each(|_| self.cycle.propagate(next));
        let newest = &basis[last * blocks..];
        self.vectors.combine(next, -1.0, newest, &[1.0]);
        self.lines.inspect(|lines| lines.solve(next, &mut self.spare));
        let products = self.vectors.products([next, newest], basis, &mut self.sums);
        self.overlaps.extend(products[..last].iter().map(|[_, overlap]| overlap));
        self.column.clear();
        for (row, [product, _]) in products.iter().enumerate() {
            let overlaps = &self.overlaps[row * row.saturating_sub(1) / 2..][..row];
            self.column.push(product - overlaps.iter().zip(&self.column).map(|(a, b)| a * b).sum::<f64>());
        }
        self.vectors.combine(next, -1.0, basis, &self.column);
        let norm = self.vectors.norm(next, &mut self.sums);
        self.vectors.combine(next, -norm.recip(), &[], &[]);
        self.cycle.charge(blocks * (last + 6));
        self.hessenberg.push(&mut self.column, norm)
    }

    fn correct(&mut self, x: &mut [Block]) {
        self.hessenberg.solution(&mut self.column);
        self.vectors.combine(x, 1.0, &self.basis, &self.column);
    }
}

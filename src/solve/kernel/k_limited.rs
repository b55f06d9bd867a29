//! k-limited service: k times, set aside the empty queue and serve one job from the rest.
//!
//! x₀ = β, eⱼ = xⱼ(0), xⱼ₊₁ = (xⱼ - eⱼ) D / z, γ = xₖ + Σ eⱼ. Cost: k passes.

use num_complex::Complex64 as Complex;
use pulp::Simd;

use super::{DRAIN_CHECK, DRAINED, Fields, Leave, Line, LineVisit, squared_norm, weighted_sum};
use crate::solve::grid::{Block, Tile, Weights};

/// A coarse grid may never drain. Stopping anyway gives a wrong answer that finer grids expose.
const MOST_STEPS: u32 = 1 << 16;

pub struct Planned {
    k: u32,
    at_zero: Vec<Block>,
    /// D / z.
    serve: Vec<Block>,
}

impl Planned {
    pub fn new(fields: &Fields, axis: usize, k: u32) -> Self {
        let (grid, completion) = (fields.grid, fields.completion(axis));
        let serve = grid.tabulate(|row| {
            let (done, own) = (completion.row(row), grid.indices_on(axis, row));
            move |n| (1.0 + done(n).1) * grid.axes[axis].z(own(n)).conj()
        });
        Self { k: k.min(MOST_STEPS), at_zero: grid.weights_at_zero(axis), serve }
    }

    pub fn visit<S: Simd>(&self, mut tile: Tile<S>, edges: &mut Vec<Block>, leave: Leave) -> usize {
        let (simd, serve) = (tile.simd, self.serve.as_slice());
        let (empty, emptied) = tile.edges(edges, 2).split_at_mut(tile.edge_len());
        let negligible = if self.k > DRAIN_CHECK { DRAINED * tile.squared_norm() } else { 0.0 };
        let mut step = 1;
        loop {
            tile.project(Weights::Shared(&self.at_zero), empty);
            match step {
                1 if self.k == 1 => {}
                1 => emptied.copy_from_slice(empty),
                _ => tile.add_edges(emptied, empty),
            }
            if step == self.k || (step % DRAIN_CHECK == 0 && tile.squared_norm() <= negligible) {
                break;
            }
            let empty = &*empty;
            tile.update(#[inline(always)] move |at, x| x.minus(simd, empty[at.edge]).times(simd, serve[at.point]));
            step += 1;
        }
        let (empty, emptied) = (&*empty, if self.k == 1 { &*empty } else { &*emptied });
        tile.update(#[inline(always)] move |at, x| {
            leave.apply(simd, at, x.minus(simd, empty[at.edge]).times_plus(simd, serve[at.point], emptied[at.edge]))
        });
        step as usize
    }
}

pub fn on_line(line: &Line, mut x: Vec<Complex>, k: u32) -> LineVisit {
    let at_zero = line.axis.weights_at(-Complex::ONE);
    let serve: Vec<Complex> = line.attempts().iter().enumerate().map(|(n, a)| a.done / line.axis.z(n)).collect();
    let (mut starts, mut emptied) = (vec![Complex::ZERO; x.len()], Complex::ZERO);
    let negligible = DRAINED * squared_norm(&x);
    for step in 1..=k.min(MOST_STEPS) {
        let empty = weighted_sum(&at_zero, &x);
        emptied += empty;
        for ((x, starts), serve) in x.iter_mut().zip(&mut starts).zip(&serve) {
            *starts += *x - empty;
            *x = (*x - empty) * serve;
        }
        if step % DRAIN_CHECK == 0 && squared_norm(&x) <= negligible {
            break;
        }
    }
    LineVisit { end: x.iter().map(|x| x + emptied).collect(), starts, idle: Complex::ZERO }
}

//! The preconditioner: a cycle in which each visit solves its own queue's lines exactly.
//!
//! A visit and its gap give A β + U V β, where V takes a few edge values from each grid line. If all
//! other queues were never empty, the whole cycle would be K β + Q U V β, with K the product of all
//! the A and Q that of the others. That system falls apart into lines, each a diagonal matrix plus
//! one of low rank, which Woodbury's identity solves through M = I - V Q U / (1 - K).
//!
//! Taking the visits in turn is block Gauss-Seidel on the edge values. With two queues GMRES then
//! needs under ten steps at any load. Cost for rank r: r² passes to build, 2r to apply.

use std::sync::OnceLock;

use num_complex::Complex64 as Complex;
use pulp::Simd;

use crate::solve::grid::{
    Block, Buffer, LANES, Lanes, ProductSum, SHARE_BLOCKS, Scratch, Tap, Tile, for_chunks, get, pin_origin, set,
    vectorized,
};
use crate::solve::kernel::{Cycle, PlannedVisit};

/// Keeps 1 / (1 - K) finite where routes or batches make K equal to 1 away from z = 1.
const DAMPING: f64 = 1e-9;

pub struct LineSolver<'a, S> {
    cycle: &'a Cycle<'a, S>,
    /// 1 / (1 - K).
    gain: Buffer,
    stages: Vec<Stage<'a>>,
}

struct Stage<'a> {
    visit: PlannedVisit<'a>,
    rank: usize,
    /// A.
    diagonal: Buffer,
    /// For each tile, M⁻¹ as `[row][column][edge]`.
    inverses: Vec<OnceLock<Vec<Block>>>,
}

impl<'a, S: Simd> LineSolver<'a, S> {
    /// `ranks` holds each axis's edge values per line.
    pub fn new(cycle: &'a Cycle<'a, S>, ranks: &[usize]) -> Self {
        let (simd, grid) = (cycle.simd, cycle.grid);
        let stage = |visit: PlannedVisit<'a>| {
            let mut diagonal = grid.zeros();
            diagonal.fill(Block::splat(Complex::ONE));
            let no_edges = |tile: Tile<S>, scratch: &mut Scratch| {
                visit.propagate(tile.tapped(Tap::Replay([].chunks_exact(1))), &mut scratch.edges)
            };
            cycle.charge(visit.lines.for_tiles(simd, &mut diagonal, no_edges));
            let inverses = (0..visit.lines.tiles_before(grid.blocks)).map(|_| OnceLock::new()).collect();
            Stage { rank: ranks[visit.axis], visit, diagonal, inverses }
        };
        let mut solver = Self { cycle, gain: Buffer::EMPTY, stages: cycle.visits().map(stage).collect() };
        let mut table = grid.zeros();
        solver.rewrite(
            &mut table,
            #[inline(always)]
            |point, _| {
                let product = solver.product(point, None);
                let (re, im) = (Lanes::splat(1.0 + DAMPING).minus(simd, product.re), product.im);
                let inverse_norm = Lanes::splat(1.0).over(simd, re.times_plus(simd, re, im.times(simd, im)));
                Block { re: re.times(simd, inverse_norm), im: im.times(simd, inverse_norm) }
            },
        );
        pin_origin(&mut table);
        solver.gain = std::mem::replace(&mut table, grid.zeros());
        for (number, stage) in solver.stages.iter().enumerate() {
            solver.rewrite(
                &mut table,
                #[inline(always)]
                |point, _| solver.product(point, Some(number)).times(simd, solver.gain[point]),
            );
            cycle.charge(stage.visit.lines.for_tiles(simd, &mut table, |tile, scratch| stage.invert(&tile, scratch)));
        }
        solver
    }

    /// The product of the visits' diagonals, but for one.
    #[inline(always)]
    fn product(&self, point: usize, except: Option<usize>) -> Block {
        let mut product = Block::splat(Complex::ONE);
        for (number, stage) in self.stages.iter().enumerate() {
            if Some(number) != except {
                product = product.times(self.cycle.simd, stage.diagonal[point]);
            }
        }
        product
    }

    fn rewrite(&self, values: &mut [Block], rule: impl Fn(usize, Block) -> Block + Sync) {
        for_chunks(values, SHARE_BLOCKS, self.cycle.grid.is_large(), |first, values| {
            vectorized(
                self.cycle.simd,
                #[inline(always)]
                || {
                    for (offset, value) in values.iter_mut().enumerate() {
                        *value = rule(first + offset, *value);
                    }
                },
            );
        });
    }

    /// Replaces `residual` by an estimate of the error that causes it.
    pub fn solve(&self, residual: &mut [Block], state: &mut [Block]) {
        let (simd, gain, source) = (self.cycle.simd, &*self.gain, &*residual);
        self.rewrite(
            state,
            #[inline(always)]
            |point, _| source[point].times(simd, gain[point]),
        );
        for stage in &self.stages {
            self.cycle
                .charge(stage.visit.lines.for_tiles(simd, state, |tile, scratch| stage.apply(tile, gain, scratch)));
        }
        let state = &*state;
        self.rewrite(
            residual,
            #[inline(always)]
            |point, value| value.plus(simd, state[point]),
        );
        self.cycle.count_cycle();
    }
}

impl Stage<'_> {
    /// A copy of the tile's size, and two sets of `rank` edge values.
    fn buffers<'b, S: Simd>(&self, tile: &Tile<S>, buffer: &'b mut Vec<Block>) -> [&'b mut [Block]; 3] {
        let edges = self.rank * tile.edge_len();
        buffer.resize(buffer.len().max(tile.blocks() + 2 * edges), Block::ZERO);
        let (values, rest) = buffer.split_at_mut(tile.blocks());
        let (first, rest) = rest.split_at_mut(edges);
        [values, first, &mut rest[..edges]]
    }

    /// Finds M⁻¹ for the lines of a tile that holds Q / (1 - K).
    fn invert<S: Simd>(&self, tile: &Tile<S>, scratch: &mut Scratch) -> usize {
        let (simd, rank, width, through, start) = (tile.simd, self.rank, tile.edge_len(), tile.values(), tile.start());
        let [values, unit, response] = self.buffers(tile, &mut scratch.driver);
        let (mut matrices, mut work) = (vec![Block::ZERO; rank * rank * width], 0);
        for column in 0..rank {
            values.fill(Block::ZERO);
            unit.fill(Block::ZERO);
            unit[column * width..][..width].fill(Block::splat(Complex::ONE));
            work += self.visit.propagate(tile.over(values, Tap::Replay(unit.chunks_exact(width))), &mut scratch.edges);
            tile.over(values, Tap::Off).update(
                #[inline(always)]
                move |at, value| value.times(simd, through[at.point - start]),
            );
            work += self
                .visit
                .propagate(tile.over(values, Tap::Record(response.chunks_exact_mut(width))), &mut scratch.edges);
            for (row, edges) in response.chunks_exact(width).enumerate() {
                matrices[(row * rank + column) * width..][..width].copy_from_slice(edges);
            }
        }
        let (lanes, mut matrix) =
            (if tile.runs_along_lanes() { 1 } else { LANES }, vec![Complex::ZERO; 2 * rank * rank]);
        for (edge, lane) in (0..width).flat_map(|edge| (0..lanes).map(move |lane| (edge, lane))) {
            for (row, entries) in matrix.chunks_exact_mut(2 * rank).enumerate() {
                for column in 0..rank {
                    entries[rank + column] = f64::from(row == column).into();
                    entries[column] =
                        entries[rank + column] - get(&matrices[(row * rank + column) * width + edge..], lane);
                }
            }
            eliminate(&mut matrix, rank);
            for (entry, inverse) in matrix.chunks_exact(2 * rank).flat_map(|row| &row[rank..]).enumerate() {
                let target = &mut matrices[entry * width + edge..];
                if lanes == 1 { target[0] = Block::splat(*inverse) } else { set(target, lane, *inverse) }
            }
        }
        self.inverses[self.visit.lines.tiles_before(start)].get_or_init(|| matrices);
        work + width * lanes * rank.pow(3)
    }

    /// β ← A β + U M⁻¹ V β / (1 - K).
    fn apply<S: Simd>(&self, mut tile: Tile<S>, gain: &[Block], scratch: &mut Scratch) -> usize {
        let (simd, rank, width, start, diagonal) =
            (tile.simd, self.rank, tile.edge_len(), tile.start(), &*self.diagonal);
        let Some(inverse) = self.inverses[self.visit.lines.tiles_before(start)].get() else { return 0 };
        let [values, edges, solved] = self.buffers(&tile, &mut scratch.driver);
        values.copy_from_slice(tile.values());
        let work =
            self.visit.propagate(tile.over(values, Tap::Record(edges.chunks_exact_mut(width))), &mut scratch.edges);
        vectorized(
            simd,
            #[inline(always)]
            || {
                for (solved, inverse) in solved.chunks_exact_mut(width).zip(inverse.chunks_exact(rank * width)) {
                    for (edge, solved) in solved.iter_mut().enumerate() {
                        let mut sum = ProductSum::ZERO;
                        for column in 0..rank {
                            sum.add(simd, inverse[column * width + edge], edges[column * width + edge]);
                        }
                        *solved = sum.value(simd);
                    }
                }
            },
        );
        values.fill(Block::ZERO);
        self.visit.propagate(tile.over(values, Tap::Replay(solved.chunks_exact(width))), &mut scratch.edges);
        let values = &*values;
        tile.update(
            #[inline(always)]
            move |at, x| values[at.point - start].times_plus(simd, gain[at.point], x.times(simd, diagonal[at.point])),
        );
        2 * work + tile.blocks()
    }
}

/// Gauss-Jordan elimination of the left half of a `size` × 2 `size` matrix, with row pivoting.
fn eliminate(matrix: &mut [Complex], size: usize) {
    let width = 2 * size;
    for pivot in 0..size {
        let weight = |row: &usize| matrix[row * width + pivot].norm_sqr();
        let best = (pivot..size).max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(pivot);
        (pivot..width).for_each(|column| matrix.swap(pivot * width + column, best * width + column));
        let (above, rest) = matrix.split_at_mut(pivot * width);
        let (own, below) = rest.split_at_mut(width);
        let scale = own[pivot].inv();
        own[pivot..].iter_mut().for_each(|entry| *entry *= scale);
        for row in above.chunks_exact_mut(width).chain(below.chunks_exact_mut(width)) {
            let factor = row[pivot];
            row[pivot..].iter_mut().zip(&own[pivot..]).for_each(|(entry, term)| *entry -= factor * term);
        }
    }
}

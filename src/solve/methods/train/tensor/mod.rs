//! A function of many coordinates as a train of cores, and how a sum of trains is rounded to one.

mod basis;
mod matrix;
mod orthonormal;
#[cfg(test)]
mod roofline;
mod round;

pub use matrix::Matrix;
pub use round::{Guide, Rounder, Terms};

/// One core per axis. A core's rows are its left bond and, fastest, the axis's coordinates; its
/// columns are its right bond.
///
/// Coordinate 0 is the value at z = 1. On every bond, index 0 is the function with the other side at
/// z = 1, and the functions of all further indices vanish there. So an axis's own marginal is the first
/// column of its core's first slab.
#[derive(Clone)]
pub struct Train {
    pub cores: Vec<Matrix>,
}

impl Train {
    /// The function 1: all queues are empty.
    pub fn one(sizes: impl Iterator<Item = usize>) -> Self {
        Self { cores: sizes.map(|size| Matrix::from_fn(size, 1, |n, _| f64::from(n == 0))).collect() }
    }

    /// The number of coordinates on an axis.
    pub fn size(&self, axis: usize) -> usize {
        self.cores[axis].rows() / self.left_rank(axis)
    }

    pub fn left_rank(&self, axis: usize) -> usize {
        axis.checked_sub(1).map_or(1, |before| self.cores[before].columns())
    }

    pub fn marginal(&self, axis: usize) -> impl Iterator<Item = f64> {
        (0..self.size(axis)).map(move |n| self.cores[axis][(n, 0)])
    }

    /// For each axis, its joint marginal with `axis`, whose coordinates are the columns. That of `axis` itself is empty.
    pub fn pairs(&self, axis: usize) -> Vec<Matrix> {
        let (core, size) = (&self.cores[axis], self.size(axis));
        let mut pairs = vec![Matrix::default(); self.cores.len()];
        let slice = |other: usize, rows, row: &dyn Fn(usize) -> usize| {
            Matrix::from_fn(rows, self.cores[other].columns(), |n, bond| self.cores[other][(row(n), bond)])
        };
        let at_one = |other: usize| slice(other, self.left_rank(other), &|bond| bond * self.size(other));
        let mut carried = Matrix::from_fn(self.left_rank(axis), size, |bond, n| core[(bond * size + n, 0)]);
        for other in (0..axis).rev() {
            pairs[other] = slice(other, self.size(other), &|n| n).times(&carried);
            carried = at_one(other).times(&carried);
        }
        carried = Matrix::from_fn(core.columns(), size, |bond, n| core[(n, bond)]);
        for (other, pair) in pairs.iter_mut().enumerate().skip(axis + 1) {
            let (core, size) = (&self.cores[other], self.size(other));
            let ends = Matrix::from_fn(size, self.left_rank(other), |n, bond| core[(bond * size + n, 0)]);
            *pair = ends.times(&carried);
            carried = at_one(other).transposed_times(&carried);
        }
        pairs
    }

    /// Applies a matrix to each axis. Each must leave coordinate 0 as it is.
    pub fn transform(&mut self, matrices: &[Matrix]) {
        for (core, matrix) in self.cores.iter_mut().zip(matrices) {
            let old = std::mem::take(core);
            core.set_each_slab(matrix, &old);
        }
    }
}

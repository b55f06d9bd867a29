//! What is counted at one queue during one batch of time.

use std::ops::{Index, IndexMut};

use super::histogram::Histogram;

#[derive(Clone, Copy)]
pub enum Sum {
    Time,
    /// The integrals of the length, its square, and of being empty.
    Jobs,
    JobsSquared,
    Empty,
    Served,
    Sojourn,
    SojournSquared,
    /// The served jobs whose sojourn exceeded the deadline.
    Late,
    Lost,
    Busy,
    Visits,
    VisitTime,
    JobsAtStart,
    JobsAtEnd,
}

#[derive(Clone, Copy, Default)]
pub struct Sums([f64; Sum::JobsAtEnd as usize + 1]);

impl Sums {
    pub fn plus(self, factor: f64, other: &Self) -> Self {
        Self(std::array::from_fn(|sum| self.0[sum] + factor * other.0[sum]))
    }

    pub fn ratio(&self, top: Sum, bottom: Sum) -> f64 {
        self[top] / self[bottom]
    }
}

impl Index<Sum> for Sums {
    type Output = f64;

    fn index(&self, sum: Sum) -> &f64 {
        &self.0[sum as usize]
    }
}

impl IndexMut<Sum> for Sums {
    fn index_mut(&mut self, sum: Sum) -> &mut f64 {
        &mut self.0[sum as usize]
    }
}

/// Longer queues share the last bin, which keeps a growing one from filling the memory.
pub const BINS: usize = 1 << 16;

#[derive(Clone, Default)]
pub struct Tally {
    pub sums: Sums,
    /// For each epoch, the time or the visits at each length.
    pub lengths: [Vec<f64>; 3],
    /// The sojourns and the waits, if their percentiles are asked for.
    pub delays: [Histogram; 2],
}

impl Tally {
    #[inline]
    pub fn note_length(&mut self, epoch: crate::solution::Epoch, length: usize, weight: f64) {
        let (bins, bin) = (&mut self.lengths[epoch as usize], length.min(BINS - 1));
        if bin >= bins.len() {
            bins.resize(bin + 1, 0.0);
        }
        bins[bin] += weight;
    }

    pub fn absorb(&mut self, other: &Self) {
        self.sums = self.sums.plus(1.0, &other.sums);
        self.delays.iter_mut().zip(&other.delays).for_each(|(own, more)| own.absorb(more));
        for (bins, more) in self.lengths.iter_mut().zip(&other.lengths) {
            bins.resize(bins.len().max(more.len()), 0.0);
            bins.iter_mut().zip(more).for_each(|(bin, weight)| *bin += weight);
        }
    }
}

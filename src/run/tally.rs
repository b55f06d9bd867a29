//! Points by status.

use crate::solution::Status;
use crate::units::nonzero_counts;

#[derive(Clone, Default)]
pub struct Tally {
    counts: [u64; Status::ALL.len()],
    /// Points without a result.
    pub left: u64,
}

impl Tally {
    pub fn add(&mut self, status: Status, points: u64) {
        self.counts[status as usize] += points;
    }

    pub fn absorb(&mut self, other: &Self) {
        other.by_status().for_each(|(status, points)| self.add(status, points));
        self.left += other.left;
    }

    /// The statuses that occur.
    pub fn by_status(&self) -> impl Iterator<Item = (Status, u64)> {
        Status::ALL.iter().copied().zip(self.counts).filter(|(_, points)| *points > 0)
    }

    pub fn count(&self, status: Status) -> u64 {
        self.counts[status as usize]
    }

    pub fn done(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub fn total(&self) -> u64 {
        self.done() + self.left
    }

    /// The points that are done, but not `ok`, `overloaded` or `unstable`.
    pub fn troubled(&self) -> u64 {
        self.by_status().filter(|(status, _)| !status.is_settled()).map(|(_, points)| points).sum()
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let parts = nonzero_counts(self.by_status().map(|(status, points)| (points, status.name())));
        f.write_str(&if parts.is_empty() { "none yet".into() } else { parts.join(", ") })
    }
}

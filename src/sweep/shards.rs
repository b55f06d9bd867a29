//! How a sweep is divided among shards.
//!
//! A shard owns a range of keys. Keys are hashes, so no axis lines up with a shard, equal models
//! meet in one shard, and a shard need only read the checkpoints that overlap its range.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::Sweep;

pub const MAX_SHARDS: u32 = 100_000;
/// Up to this many points, the ranges are cut by estimated cost; beyond, chance evens it out.
const WEIGHED_POINTS: u64 = 200_000;
const WINDOW_QUEUES: u64 = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        match numbers {
            Some((index, count)) if index < count && count <= MAX_SHARDS => Ok(Self { index, count }),
            _ => Err(format!("expected I/N with I from 0 to N - 1 and N at most {MAX_SHARDS}, as in 0/8")),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// The first place of each shard.
pub struct Partition(Vec<u64>);

impl Partition {
    pub fn new(sweep: &Sweep, count: u32) -> Self {
        let count = u128::from(count);
        if count == 1 || sweep.len() > WEIGHED_POINTS {
            return Self((0..count).map(|index| ((index << 64) / count) as u64).collect());
        }
        let weigh = |window| sweep.map(window, |point| point.job.ok().map(|job| (job.first.key.place(), job.weight())));
        let mut models: Vec<(u64, u64)> = sweep.windows("dividing the work", WINDOW_QUEUES).flat_map(weigh).collect();
        models.sort_unstable();
        models.dedup();
        let total: u128 = models.iter().map(|(_, weight)| u128::from(*weight)).sum();
        let (mut starts, mut before) = (vec![0], 0);
        for (place, weight) in models {
            // A model goes to the shard in which its middle falls.
            let shard = (2 * before + u128::from(weight)) * count / (2 * total);
            starts.resize(starts.len().max(shard as usize + 1), place);
            before += u128::from(weight);
        }
        starts.resize(count as usize, u64::MAX);
        Self(starts)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn shard_of(&self, place: u64) -> usize {
        self.0.partition_point(|start| *start <= place) - 1
    }

    pub fn places(&self, shard: u32) -> RangeInclusive<u64> {
        self.0[shard as usize]..=self.0.get(shard as usize + 1).map_or(u64::MAX, |next| next.saturating_sub(1))
    }
}

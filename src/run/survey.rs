//! What is done and what is left of a sweep, by shard.

use std::collections::HashSet;

use super::tally::Tally;
use crate::solution::Status;
use crate::store::{Entry, Index};
use crate::sweep::{Job, Key, Partition, Point, Stage, Sweep};

/// Which stored results count as not done.
#[derive(Clone, Copy, Default)]
pub struct Retry<'a> {
    /// All that are not `ok`, `overloaded` or `unstable`.
    pub failed: bool,
    /// But for these, which have had their second try.
    pub retried: Option<&'a HashSet<Key>>,
    /// Those that lacked memory, if this is more than they had.
    pub memory: Option<u64>,
}

/// One model to solve.
#[derive(Clone, Copy)]
pub struct Task {
    key: Key,
    pub point: u32,
    /// The points that share the model.
    pub points: u32,
    pub work: f32,
    /// False if only the fallback is missing.
    pub needs_solver: bool,
    /// The status of a stored fallback that need not be repeated.
    pub simulated: Option<Status>,
}

pub struct Survey {
    pub shards: Vec<Tally>,
    /// The first few points that are left.
    pub first_left: Vec<u64>,
    /// What is left of the one shard that was asked about.
    pub tasks: Vec<Task>,
}

enum State {
    Done(Status),
    Left(Task),
}

const WINDOW_QUEUES: u64 = 1 << 17;

impl Survey {
    /// With `only`, other shards are passed over and that one's tasks are listed.
    pub fn take(sweep: &Sweep, index: &Index, partition: &Partition, only: Option<u32>, retry: Retry) -> Self {
        let mut survey =
            Self { shards: vec![Tally::default(); partition.len()], first_left: Vec::new(), tasks: Vec::new() };
        let look = |point: Point| {
            let shard = point
                .job
                .as_ref()
                .map_or(point.index as usize % partition.len(), |job| partition.shard_of(job.first.key.place()));
            let state = || {
                point
                    .job
                    .as_ref()
                    .map_or(State::Done(Status::Invalid), |job| state(point.index, job, index, retry, only.is_some()))
            };
            only.is_none_or(|only| only as usize == shard).then(|| (shard, state()))
        };
        for (shard, state) in
            sweep.windows("looking for what is left", WINDOW_QUEUES).flat_map(|window| sweep.map(window, look))
        {
            match state {
                State::Done(status) => survey.shards[shard].add(status, 1),
                State::Left(task) => {
                    survey.shards[shard].left += 1;
                    survey.first_left.extend((survey.first_left.len() < 3).then_some(u64::from(task.point)));
                    survey.tasks.extend(only.map(|_| task));
                }
            }
        }
        survey.tasks.sort_unstable_by_key(|task| (task.key, task.point));
        survey.tasks.dedup_by(|twin, kept| {
            kept.points += u32::from(twin.key == kept.key);
            twin.key == kept.key
        });
        survey
    }

    pub fn whole(&self) -> Tally {
        let mut whole = Tally::default();
        self.shards.iter().for_each(|shard| whole.absorb(shard));
        whole
    }

    pub fn unfinished_shards(&self) -> Vec<u32> {
        (0..).zip(&self.shards).filter(|(_, tally)| tally.left > 0).map(|(shard, _)| shard).collect()
    }
}

fn state(point: u64, job: &Job, index: &Index, retry: Retry, weigh: bool) -> State {
    let options = job.first.within(retry.memory.unwrap_or(0));
    let stored = index.stored(job);
    // A point that its fallback has settled is finished, though the exact attempt behind it failed.
    let is_simulated = stored.is_some_and(|stored| stored.failed.is_some() && stored.shown.verdict.status.is_settled());
    let stands = |key: Key, entry: &Entry| {
        let is_retried = retry.failed && retry.retried.is_none_or(|done| !done.contains(&key));
        let is_due = entry.verdict.is_outdated() || (is_retried && !entry.verdict.status.is_settled());
        !entry.verdict.is_outdone_by(&options) && (is_simulated || !is_due)
    };
    let is_done = |stage: &Stage| index.attempts(stage.key).iter().any(|entry| stands(stage.key, entry));
    let needs_solver = !is_done(&job.first);
    let simulated = || Some(index.best(&job.fallback().filter(is_done)?)?.verdict.status);
    match stored.filter(|stored| !needs_solver && (stored.failed.is_none() || simulated().is_some())) {
        Some(stored) => State::Done(stored.shown.verdict.status),
        None => State::Left(Task {
            key: job.first.key,
            point: point as u32,
            points: 1,
            work: if weigh { job.work() as f32 } else { 0.0 },
            needs_solver,
            simulated: simulated(),
        }),
    }
}

//! Which models have results, and where: 32 bytes for each.

use std::ops::RangeInclusive;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rayon::prelude::*;

use super::part::{self, Contents, Part};
use super::record::{self, Verdict};
use crate::error::{Error, Result, say};
use crate::solution::{Solution, Status};
use crate::sweep::{Job, Key};

/// Records that lie this close are fetched in one read, of at most the second size.
const NEAR_BYTES: u32 = 16 << 10;
const READ_BYTES: u32 = 4 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    key: Key,
    part: u32,
    offset: u32,
    pub length: u32,
    pub verdict: Verdict,
}

pub struct Index {
    entries: Vec<Entry>,
    /// Where each range of keys starts among the entries. It saves most of a search's cache misses.
    buckets: Vec<usize>,
    pub parts: Vec<(Part, Contents)>,
}

/// What is stored for a job.
#[derive(Clone, Copy)]
pub struct Stored {
    pub exact: Option<Entry>,
    /// The entry that the tables show: the exact one, or the simulation that stands in for it.
    pub shown: Option<Entry>,
}

impl Index {
    /// Reads the parts in `folder` that overlap `places`, and warns of damaged ones.
    pub(super) fn load(folder: &Path, places: &RangeInclusive<u64>) -> Result<Self> {
        let (mut entries, mut parts) = (Vec::new(), Vec::new());
        let listed = Part::list(folder)?;
        for part in
            listed.into_iter().filter(|part| part.places.start() <= places.end() && places.start() <= part.places.end())
        {
            let contents = part.scan(|offset, key, payload, record| {
                if let Some((verdict, offset)) =
                    Verdict::read(payload).zip(offset.try_into().ok()).filter(|_| places.contains(&key.place()))
                {
                    entries.push(Entry { key, part: parts.len() as u32, offset, length: record.len() as u32, verdict });
                }
            })?;
            if contents.is_damaged {
                say!(
                    "warning: the checkpoint {} is damaged; {} results in it are whole, and `run` recomputes the rest",
                    part.path.display(),
                    contents.records
                );
            }
            parts.push((part, contents));
        }
        entries.par_sort_unstable_by(|a, b| {
            a.key.cmp(&b.key).then_with(|| (a.verdict.rank(), a.part).cmp(&(b.verdict.rank(), b.part)))
        });
        entries.dedup_by_key(|entry| entry.key);
        let mut index = Self { buckets: vec![0; entries.len() / 8 + 2], entries, parts };
        for position in 0..index.entries.len() {
            let bucket = index.bucket_of(index.entries[position].key);
            index.buckets[bucket + 1] += 1;
        }
        (1..index.buckets.len()).for_each(|bucket| index.buckets[bucket] += index.buckets[bucket - 1]);
        Ok(index)
    }

    fn bucket_of(&self, key: Key) -> usize {
        ((u128::from(key.place()) * (self.buckets.len() as u128 - 1)) >> 64) as usize
    }

    fn find(&self, key: Key) -> Option<Entry> {
        let bucket = self.bucket_of(key);
        let entries = &self.entries[self.buckets[bucket]..self.buckets[bucket + 1]];
        entries.binary_search_by_key(&key, |entry| entry.key).ok().map(|position| entries[position])
    }

    pub fn stored(&self, job: &Job) -> Stored {
        let exact = self.find(job.first.key);
        let fallback = job.fallback().filter(|_| exact.is_some_and(|entry| entry.verdict.wants().simulation));
        Stored { exact, shown: fallback.map_or(exact, |fallback| self.find(fallback.key)) }
    }

    /// The solutions of `entries`, in their order. Each part is opened once and read forwards.
    pub fn fetch(&self, entries: &[Entry]) -> Result<Vec<Solution>> {
        let mut order: Vec<usize> = (0..entries.len()).collect();
        order.sort_unstable_by_key(|&n| (entries[n].part, entries[n].offset));
        let (mut solutions, mut bytes) = (vec![Solution::blank(Status::Failed, 0); entries.len()], Vec::new());
        for in_part in order.chunk_by(|&a, &b| entries[a].part == entries[b].part) {
            let part = &self.parts[entries[in_part[0]].part as usize].0;
            let file = part.open()?;
            let together = |&a: &usize, &b: &usize| {
                let (a, b) = (entries[a].offset, entries[b].offset);
                b - a < NEAR_BYTES && a / READ_BYTES == b / READ_BYTES
            };
            for run in in_part.chunk_by(together) {
                let (first, last) = (entries[run[0]], entries[run[run.len() - 1]]);
                bytes.resize((last.offset - first.offset) as usize + last.length as usize, 0);
                file.read_exact_at(&mut bytes, first.offset.into()).map_err(|error| part.read_error(error))?;
                for &n in run {
                    let record = part::unframe(&bytes[(entries[n].offset - first.offset) as usize..])
                        .filter(|(key, _)| *key == entries[n].key);
                    solutions[n] = record
                        .and_then(|(_, payload)| record::decode(payload))
                        .ok_or_else(|| Error::Vanished(part.path.clone()))?;
                }
            }
        }
        Ok(solutions)
    }
}

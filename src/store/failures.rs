//! Which failures a submission is to retry: those from before it, however often its shards start again.
//!
//! Records carry no time, and the nodes' clocks may differ. So a submission lists the failed records by their
//! checksums, which cover the time that each took and so tell two attempts apart.

use std::collections::HashSet;
use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::part::Part;
use super::verdict::Verdict;
use super::{Folder, despite_folds, ensure_contents};
use crate::error::{FileContext, Result};
use crate::sweep::Key;

impl Folder {
    /// The key and checksum of each.
    fn failures(&self, places: &RangeInclusive<u64>) -> Result<Vec<(Key, u64)>> {
        despite_folds(|| {
            let mut failures = Vec::new();
            for part in Part::overlapping(&self.parts(), places)? {
                part.scan(|_, record| {
                    let verdict = Verdict::read(record.format, record.payload);
                    if verdict.is_some_and(|(verdict, _)| !verdict.status.is_settled()) {
                        failures.push((record.key, record.checksum));
                    }
                })?;
            }
            Ok(failures)
        })
    }

    pub fn list_failures(&self, list: PathBuf) -> Result<()> {
        let failures = self.failures(&(0..=u64::MAX))?;
        ensure_contents(list, &failures.iter().flat_map(|(_, checksum)| checksum.to_le_bytes()).collect::<Vec<_>>())
    }

    /// The models in `places` that have failed since `list` was made.
    pub fn failed_since(&self, list: &Path, places: &RangeInclusive<u64>) -> Result<HashSet<Key>> {
        let bytes = fs::read(list).doing("read", list)?;
        let earlier: HashSet<u64> = bytes.as_chunks().0.iter().map(|checksum| u64::from_le_bytes(*checksum)).collect();
        Ok(self.failures(places)?.into_iter().filter(|(_, sum)| !earlier.contains(sum)).map(|(key, _)| key).collect())
    }
}

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::Exit;
use crate::analysis::{self, Listing};
use crate::cluster::shell_word;
use crate::error::{Result, say};
use crate::run::{self, Ending, Stop, Stopped, Survey, Tally};
use crate::store::{Folder, TableKind};
use crate::sweep::Sweep;
use crate::units::{counted, grouped, ranges, seconds};

/// A sweep of up to this many rows prints its figures.
const FEW_ROWS: u64 = 40;
/// A solve that a stop cuts off is named from this length, as it may be why a job never ends.
const LONG_SOLVE: Duration = Duration::from_millis(500);

/// Write the final tables from the shards' checkpoints
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  pollsweep merge output/study\nIf points are missing, it names them, writes nothing and exits with 75."
)]
pub struct Arguments {
    /// The output folder that the shards shared, or that their folders were copied into
    dir: PathBuf,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Exit> {
        let (stop, folder) = (Stop::listen(None)?, Folder::new(self.dir));
        let merged = folder.clone();
        let ending = run::supervise(&folder, &stop, move |_| {
            let (started, (sweep, shards)) = (Instant::now(), merged.current_sweep()?);
            merged.check_ownership(&sweep)?;
            conclude(&sweep, &merged, shards, started)
        })?;
        Ok(match ending {
            Ending::Finished(exit) => exit,
            Ending::Stopped(how) => stopped(how),
        })
    }
}

impl Exit {
    pub(super) fn after(tally: &Tally) -> Self {
        if tally.troubled() > 0 { Self::Troubled } else { Self::Success }
    }
}

pub(super) fn stopped(Stopped { cause, tally, slowest }: Stopped) -> Exit {
    let saved = tally.map_or(String::new(), |tally| {
        format!(" with {} of {} saved", grouped(tally.done()), counted(tally.total(), "point"))
    });
    say!("stopped by {cause}{saved}; the same command continues");
    if let Some((point, time)) = slowest.filter(|(_, time)| *time >= LONG_SOLVE) {
        say!("  point {point} had run for {}, and will start anew", seconds(time.as_secs_f64()));
    }
    Exit::RunAgain
}

/// Writes the tables and the closing summary, or says what is missing.
pub(super) fn conclude(sweep: &Sweep, folder: &Folder, shards: u32, started: Instant) -> Result<Exit> {
    let merged = match run::merge(sweep, folder, shards)? {
        Ok(merged) => merged,
        Err(survey) => return Ok(incomplete(sweep, folder, &survey)),
    };
    if sweep.len() <= FEW_ROWS && sweep.len() * sweep.typical_queues() <= FEW_ROWS {
        // The tables are safe, so a closed pipe or a full log changes nothing.
        let _ = folder.results().and_then(|table| analysis::show(&table, &Listing::default(), std::io::stdout()));
    }
    say!(
        "{} in {}: {}",
        counted(merged.tally.total(), "point"),
        seconds(started.elapsed().as_secs_f64()),
        merged.tally
    );
    for (status, point, message) in &merged.examples {
        say!("  {} at point {point}: {message}", status.name());
    }
    if let Some(point) = merged.partly_stable {
        say!(
            "  some queues are stable at unstable point {point}; overload = \"solve\" under [solver] gives their figures"
        );
    }
    TableKind::ALL
        .into_iter()
        .filter(|kind| kind.is_wanted(sweep))
        .for_each(|kind| say!("wrote {}", folder.table(kind).display()));
    say!("next: pollsweep show|best|report {}", shell_word(&folder.root));
    Ok(Exit::after(&merged.tally))
}

fn incomplete(sweep: &Sweep, folder: &Folder, survey: &Survey) -> Exit {
    let whole = survey.whole();
    say!(
        "incomplete: {} of {} are missing, so no table was written",
        grouped(whole.left),
        counted(whole.total(), "point")
    );
    if survey.shards.len() > 1 {
        say!("  unfinished shards, of {}: {}", survey.shards.len(), ranges(&survey.unfinished_shards()));
    }
    for &point in &survey.first_left {
        say!("  missing: point {point} {}", sweep.describe(&sweep.point(point).values));
    }
    if folder.table(TableKind::Results).exists() {
        say!("  {} is from an earlier run", folder.table(TableKind::Results).display());
    }
    say!("run or submit the sweep again; only the missing points will be solved");
    Exit::RunAgain
}

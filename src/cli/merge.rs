use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::Exit;
use crate::analysis::{self, Listing};
use crate::cluster::shell_word;
use crate::error::{Result, say};
use crate::run::{self, Ending, Retry, Shared, Stop, Stopped, Survey, Tally};
use crate::store::{Extent, Folder, TableKind, View};
use crate::sweep::Sweep;
use crate::units::{counted, grouped, ranges, seconds};

/// A sweep of up to this many rows prints its figures.
const FEW_ROWS: u64 = 40;
/// A solve that a stop cuts off is named from this length, as it may be why a job never ends.
const LONG_SOLVE: Duration = Duration::from_millis(500);

/// Write the final tables from the shards' checkpoints
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  pollsweep merge output/study\n  pollsweep merge output/study --partial\nIf points are missing, it names them and exits with 75. Only --partial then writes tables."
)]
pub struct Arguments {
    /// The output folder that the shards shared, or that their folders were copied into
    dir: PathBuf,
    /// Write the points that are done even if some are missing, and mark the tables as partial
    #[arg(long)]
    partial: bool,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Exit> {
        let (stop, folder) = (Stop::listen(None)?, Folder::new(self.dir));
        supervised(&folder.clone(), &stop, move |_| {
            let (started, (sweep, shards)) = (Instant::now(), folder.current_sweep()?);
            folder.check_ownership(&sweep)?;
            let is_partial = self.partial && !has_fuller_results(&sweep, &folder)?;
            conclude(&sweep, &folder, shards, if is_partial { Extent::Partial } else { Extent::Whole }, started)
        })
    }
}

/// Where checkpoints were lost, the table may be the only copy of some results.
fn has_fuller_results(sweep: &Sweep, folder: &Folder) -> Result<bool> {
    let stored = folder.open_table(TableKind::Results).ok().flatten();
    let Some(stored) = stored.filter(|table| table.fingerprint() == Some(&sweep.fingerprint())) else {
        return Ok(false);
    };
    let is_fuller = stored.missing_points() < run::survey(sweep, folder, 1, Retry::default())?.whole().left;
    if is_fuller {
        say!("{} holds more points than the checkpoints, and is kept", stored.path.display());
    }
    Ok(is_fuller)
}

/// Runs `work` until it ends or `stop` asks. The process must then end.
pub(super) fn supervised(
    folder: &Folder,
    stop: &Stop,
    work: impl FnOnce(&Shared) -> Result<Exit> + Send + 'static,
) -> Result<Exit> {
    let ending = run::supervise(|| stop.cause(), work);
    folder.remove_drafts(true);
    Ok(match ending? {
        Ending::Finished(exit) => exit,
        Ending::Stopped(how) => stopped(how),
    })
}

impl Exit {
    pub(super) fn after(tally: &Tally) -> Self {
        if tally.troubled() > 0 { Self::Troubled } else { Self::Success }
    }
}

fn stopped(Stopped { cause, tally, slowest }: Stopped) -> Exit {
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
pub(super) fn conclude(sweep: &Sweep, folder: &Folder, shards: u32, extent: Extent, started: Instant) -> Result<Exit> {
    let merged = match run::merge(sweep, folder, shards, extent)? {
        Ok(merged) => merged,
        Err(survey) => return Ok(incomplete(sweep, folder, &survey, extent)),
    };
    if sweep.len() <= FEW_ROWS && sweep.len() * sweep.typical_queues() <= FEW_ROWS {
        // The tables are safe, so a closed pipe or a full log changes nothing.
        let _ = View::of_results(folder.root.clone())
            .and_then(|view| analysis::show(&view.results, &Listing::default(), std::io::stdout()));
    }
    say!(
        "{} in {}: {}",
        counted(merged.tally.total(), "point"),
        seconds(started.elapsed().as_secs_f64()),
        merged.tally
    );
    for (status, point, message) in &merged.examples {
        let message = sweep.problem_at(*point).map_or_else(|| message.clone(), |problem| problem.message);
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

fn incomplete(sweep: &Sweep, folder: &Folder, survey: &Survey, extent: Extent) -> Exit {
    let whole = survey.whole();
    say!(
        "incomplete: {} of {} are missing, so {}",
        grouped(whole.left),
        counted(whole.total(), "point"),
        if extent == Extent::Whole { "no table was written" } else { "the tables are marked as partial" }
    );
    if survey.shards.len() > 1 {
        say!("  unfinished shards, of {}: {}", survey.shards.len(), ranges(&survey.unfinished_shards()));
    }
    for &point in &survey.first_left {
        say!("  missing: point {point} {}", sweep.describe(&sweep.point(point).values));
    }
    let results = folder.table(TableKind::Results);
    match extent {
        Extent::Whole if results.exists() => say!("  {} is from an earlier run", results.display()),
        Extent::Whole => {}
        _ => say!("wrote {}, with {}", results.display(), counted(whole.done(), "point")),
    }
    if extent == Extent::Whole && !folder.has_tables_of(sweep) {
        say!("to write what is done: pollsweep merge --partial {}", shell_word(&folder.root));
    }
    say!("run or submit the sweep again; only the missing points will be solved");
    Exit::RunAgain
}

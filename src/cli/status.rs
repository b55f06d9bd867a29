use std::path::PathBuf;

use crate::analysis::{Format, Printer};
use crate::error::{Result, say};
use crate::run::{self, Retry, Tally};
use crate::solution::Status;
use crate::store::{Folder, TableKind};
use crate::units::{counted, grouped};
use crate::value::{Type, Value};

/// Show what is done and what is left, by status and by shard; works during a run
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  pollsweep status output/study\n  watch -n 60 pollsweep status output/study")]
pub struct Arguments {
    /// The sweep's output folder
    dir: PathBuf,
    /// How to print it
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<()> {
        let folder = Folder::new(self.dir);
        let (sweep, shards) = folder.current_sweep()?;
        let survey = run::survey(&sweep, &folder, shards, Retry::default())?;
        let whole = survey.whole();
        let statuses: Vec<Status> = Status::ALL
            .iter()
            .copied()
            .filter(|status| self.format != Format::Table || whole.count(*status) > 0)
            .collect();
        let counts = ["points", "done", "left"].into_iter().chain(statuses.iter().map(|status| status.name()));
        let columns = [("shard".into(), Type::Text)].into_iter().chain(counts.map(|name| (name.into(), Type::Integer)));
        let mut printer = Printer::new(std::io::stdout(), self.format, columns.collect())?;
        let mut row = |name: &str, tally: &Tally| {
            let counts = [tally.total(), tally.done(), tally.left]
                .into_iter()
                .chain(statuses.iter().map(|status| tally.count(*status)));
            printer.row([Value::Text(name)].into_iter().chain(counts.map(|count| Value::Integer(count as i64))))
        };
        for (index, tally) in survey.shards.iter().enumerate().filter(|_| shards > 1) {
            row(&format!("{index}/{shards}"), tally)?;
        }
        row("all", &whole)?;
        printer.finish()?;
        let next = match whole.left {
            0 if folder.has_tables_of(&sweep) => {
                format!("; the results are in {}", folder.table(TableKind::Results).display())
            }
            0 => "; `pollsweep merge` writes the tables".into(),
            _ => String::new(),
        };
        say!("{} of {} done{next}", grouped(whole.done()), counted(whole.total(), "point"));
        Ok(())
    }
}

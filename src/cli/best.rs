use std::path::PathBuf;

use crate::analysis::{self, Format, Ranking};
use crate::error::Result;
use crate::store::View;

const EXAMPLES: &str = "\
Expressions see the parameters, the system's columns, QUEUE.column, and sum(column), max(column)
and min(column) over the queues. Only ok and overloaded points are ranked.

Examples:
  pollsweep best output/study --minimize data.mean_wait --where 'voice.jobs_p99 <= 5'
  pollsweep best output/study --minimize voice.mean_wait data.mean_wait --where 'load == 0.7'
  pollsweep best output/study --minimize 'max(mean_wait)' --by load --columns load,k,mean_wait
  pollsweep best output/study --maximize load --where 'max(mean_wait) < 4'";

/// Find the best designs; with several objectives, the Pareto front
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "pollsweep best <DIR> --minimize <EXPR>... [OPTIONS]")]
pub struct Arguments {
    /// A sweep's output folder, or its results.parquet
    dir: PathBuf,
    /// Objectives to keep low
    #[arg(long, value_name = "EXPR", num_args = 1.., required_unless_present = "maximize")]
    minimize: Vec<String>,
    /// Objectives to keep high
    #[arg(long, value_name = "EXPR", num_args = 1..)]
    maximize: Vec<String>,
    /// Rank only the points that meet this condition
    #[arg(long = "where", value_name = "EXPR")]
    condition: Option<String>,
    /// Rank the points apart for each value of these parameters
    #[arg(long, value_name = "A,B")]
    by: Vec<String>,
    /// The columns or expressions to print [default: the parameters, the objectives, and what --where names]
    #[arg(long, value_name = "A,B")]
    columns: Vec<String>,
    /// Print at most this many points, for each value with --by [default: 10, 1 with --by, or the whole front]
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<()> {
        let Self { dir, minimize, maximize, condition, by, columns, top, format } = self;
        analysis::best(
            &View::of_results(dir)?.results,
            &Ranking { minimize, maximize, condition, by, columns, top, format },
            std::io::stdout().lock(),
        )
    }
}

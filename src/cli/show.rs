use std::path::PathBuf;

use crate::analysis::{self, Format, Listing};
use crate::error::Result;
use crate::store::View;

const EXAMPLES: &str = "\
Examples:
  pollsweep show output/study --where \"queue == 'voice' and load >= 0.5\"
  pollsweep show output/study --where \"status != 'ok'\" --columns point,status,message
  pollsweep show output/study --where \"k in [1, 2]\" --sort -mean_wait --limit 5
  pollsweep show output/study --format csv > study.csv";

/// Print results, one row per point and queue
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A sweep's output folder, or its results.parquet
    dir: PathBuf,
    /// Keep the rows that meet this condition; it sees every column
    #[arg(long = "where", value_name = "EXPR")]
    condition: Option<String>,
    /// The columns to print [default: the main ones in a table, all in CSV and JSON]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// Sort by these columns or expressions; a minus before one puts its largest first
    #[arg(long, value_name = "A,-B")]
    sort: Vec<String>,
    /// Print at most this many rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// How to print them
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<()> {
        let Self { dir, condition, columns, sort, limit, format } = self;
        analysis::show(
            &View::of_results(dir)?.results,
            &Listing { condition, columns, sort, format, limit },
            std::io::stdout().lock(),
        )
    }
}

//! The command line: a file per command, and the exit status.

mod arguments;
mod best;
mod init;
mod merge;
mod plan;
mod run;
mod show;
mod status;
mod submit;
mod verify;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::arguments::{Limits, Resources, Study, Target, warn};
use crate::error::{Error, FileContext, Result, say};
use crate::run::resources;
use crate::store::View;

const EXAMPLES: &str = "\
Examples:
  pollsweep init > study.toml               start from a commented spec
  pollsweep plan study.toml                 see what it will cost
  pollsweep run study.toml                  solve it into output/study; the same command resumes
  pollsweep best output/study --minimize data.mean_wait --where 'voice.jobs_p99 <= 5'
  pollsweep report output/study             plots in one HTML file

Exit status:
  0   every point is ok or unstable
  1   a failure, such as a full disk or a failed verify
  2   a bad spec or bad arguments
  3   finished, but some points have another status
  75  stopped early or incomplete: run it again";

/// The plotly crate brings MathJax along, though no report uses it.
const LICENCES: &str = concat!(
    "pollsweep\n\n",
    include_str!("../../LICENSE"),
    "\nplotly.js\n\n",
    include_str!("../../licenses/plotly.js.txt"),
    "\nMathJax\n",
    include_str!("../../licenses/mathjax.txt")
);

/// Exact design-space sweeps of polling systems: a TOML spec in, Parquet tables out
#[derive(Parser)]
#[command(name = "pollsweep", version, after_help = EXAMPLES, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Arguments),
    Plan(plan::Arguments),
    Run(run::Arguments),
    Submit(submit::Arguments),
    Status(status::Arguments),
    Merge(merge::Arguments),
    Show(show::Arguments),
    Best(best::Arguments),
    /// Write DIR/report.html, a page of plots that works offline
    #[command(after_help = "Example:\n  pollsweep report output/study")]
    Report {
        /// A sweep's output folder, or its results.parquet
        dir: PathBuf,
    },
    Verify(verify::Arguments),
    /// Print the JSON Schema of a spec, for editors
    #[command(
        after_help = "Example:\n  pollsweep schema > pollsweep.schema.json\nThen begin a spec with the line\n  #:schema ./pollsweep.schema.json"
    )]
    Schema,
    /// Print the licences of pollsweep and of the scripts that it embeds
    #[command(after_help = "Example:\n  pollsweep licenses | less")]
    Licenses,
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(pollsweep completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy)]
enum Exit {
    Success = 0,
    Failure = 1,
    BadInput = 2,
    Troubled = 3,
    RunAgain = 75,
}

/// The `pollsweep` program.
pub fn main() -> ExitCode {
    ExitCode::from(execute(std::env::args_os(), None))
}

/// Returns the exit status. `program` is what starts pollsweep, if that is not this process's own file.
pub fn execute(arguments: impl Iterator<Item = OsString>, program: Option<PathBuf>) -> u8 {
    let command = Cli::parse_from(shield_negations(arguments)).command;
    let done =
        resources::start_global_threads(command.threads().map(usize::from)).and_then(|()| command.execute(program));
    let exit = done.unwrap_or_else(|error| match error {
        Error::Output(error) if error.kind() == ErrorKind::BrokenPipe => Exit::Success,
        error => {
            say!("error: {error}");
            if matches!(error, Error::Input(_)) { Exit::BadInput } else { Exit::Failure }
        }
    });
    _ = std::io::stdout().flush();
    exit as u8
}

impl Command {
    fn threads(&self) -> Option<u16> {
        match self {
            Self::Run(arguments) => arguments.resources.threads,
            Self::Plan(arguments) => arguments.resources.threads,
            Self::Verify(arguments) => arguments.threads,
            _ => None,
        }
    }

    fn execute(self, program: Option<PathBuf>) -> Result<Exit> {
        match self {
            Self::Run(arguments) => return arguments.execute(),
            Self::Merge(arguments) => return arguments.execute(),
            Self::Init(arguments) => arguments.execute(),
            Self::Plan(arguments) => arguments.execute(),
            Self::Submit(arguments) => {
                arguments.execute(program.map_or_else(std::env::current_exe, Ok).doing("find", Path::new("pollsweep"))?)
            }
            Self::Status(arguments) => arguments.execute(),
            Self::Show(arguments) => arguments.execute(),
            Self::Best(arguments) => arguments.execute(),
            Self::Verify(arguments) => arguments.execute(),
            Self::Report { dir } => {
                crate::analysis::report(&View::of_all(dir)?).map(|path| say!("wrote {}", path.display()))
            }
            Self::Licenses => print(LICENCES),
            Self::Schema => print(format!("{:#}\n", crate::spec::json_schema())),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "pollsweep", &mut script);
                print(script)
            }
        }
        .map(|()| Exit::Success)
    }
}

/// Lets `--minimize -load` be an expression, which the parser would take for flags.
fn shield_negations(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut in_expressions = false;
    let shield = |argument: OsString| match argument.to_str() {
        Some(flag) if flag.starts_with("--") => {
            in_expressions = matches!(flag, "--minimize" | "--maximize" | "--where" | "--sort");
            argument
        }
        Some(negation) if in_expressions && negation.starts_with('-') && negation != "-h" => {
            format!(" {negation}").into()
        }
        _ => argument,
    };
    arguments.map(shield).collect()
}

fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Ok(std::io::stdout().write_all(text.as_ref())?)
}

//! Why a command could not do its job.

use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A bad spec or argument.
    #[error("{0}")]
    Input(String),
    #[error("cannot {action} {}: {source}", path.display())]
    File { action: &'static str, path: PathBuf, source: io::Error },
    /// A checkpoint was folded into a larger one while it was being read; reading again will find it.
    #[error("{} keeps changing while it is read; try again", .0.display())]
    Vanished(PathBuf),
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
    #[error("{0}")]
    Failure(String),
}

/// Names the file and the action in an I/O error.
pub trait FileContext<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> FileContext<T> for io::Result<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::File { action, path: path.to_owned(), source })
    }
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic when a terminal has gone or a log is full.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write as _;
        let line = format!("{}\n", format_args!($($argument)*));
        // The test runner captures only what the standard macros print.
        if cfg!(test) { eprint!("{line}") } else { _ = std::io::stderr().write_all(line.as_bytes()) }
    }};
}
pub(crate) use say;

//! The arguments that several commands share.

use std::path::{Path, PathBuf};

use crate::error::{Result, say};
use crate::spec::{Override, Spec};
use crate::store::Folder;
use crate::sweep::Sweep;

pub fn warn(sweep: &Sweep) {
    sweep.warnings().iter().for_each(|line| say!("{line}"));
}

#[derive(clap::Args)]
pub struct Study {
    /// The sweep's TOML file
    pub spec: PathBuf,
    /// Replace a constant or an axis, as in load=0.5, k=1,2,4 or 'k={from=1,to=8}'; may be repeated
    #[arg(long = "set", value_name = "NAME=VALUE")]
    pub overrides: Vec<Override>,
}

impl Study {
    pub fn read(&self) -> Result<Spec> {
        Spec::load(&self.spec, &self.overrides)
    }

    /// Prints its warnings.
    pub fn load(&self) -> Result<Sweep> {
        Sweep::new(self.read()?).inspect(warn)
    }
}

/// A spec, and where its results go.
#[derive(clap::Args)]
pub struct Target {
    #[command(flatten)]
    pub study: Study,
    /// The output folder [default: output/<the spec's stem>]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
}

impl Target {
    pub fn folder(&self) -> Folder {
        Folder::new(
            self.output
                .clone()
                .unwrap_or_else(|| Path::new("output").join(self.study.spec.file_stem().unwrap_or_default())),
        )
    }
}

#[derive(clap::Args)]
pub struct Resources {
    /// Threads to solve on [default: those that the job was given]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Memory that the solves share, as in 8G [default: most of what the job was given]
    #[arg(long, value_name = "SIZE", value_parser = crate::units::parse_bytes)]
    pub memory: Option<u64>,
}

/// When a run gives up, and what it tries again.
#[derive(clap::Args)]
pub struct Limits {
    /// Save and exit with 75 after this long, as in 8h
    #[arg(long, value_name = "TIME", value_parser = crate::units::parse_time)]
    pub max_time: Option<std::time::Duration>,
    /// Stop with 1 once more than N points are not ok, overloaded or unstable
    #[arg(long, value_name = "N")]
    pub max_failures: Option<u64>,
    /// Solve again the points that are not ok, overloaded or unstable
    #[arg(long)]
    pub retry_failed: bool,
}

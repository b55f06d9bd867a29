use std::ffi::OsString;

use super::{Limits, Resources, Target, print};
use crate::cluster::{Request, Submission, option_value, sbatch, shell_word};
use crate::error::{Error, FileContext, Result, say};
use crate::run::{self, Retry};
use crate::store::{Folder, TableKind};
use crate::sweep::MAX_SHARDS;
use crate::units::counted;

const EXAMPLES: &str = "\
Examples:
  pollsweep submit study.toml --shards 100 -- --time=4:00:00 --cpus-per-task=8 --mem=16G
  pollsweep submit study.toml --shards 100 --dry-run
Submitting again runs only what is missing.";

/// Run a sweep as a Slurm array job, and merge it afterwards
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// The number of jobs to divide the sweep among; `plan` suggests one
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    shards: u32,
    /// Write and print the scripts and the sbatch commands, but submit nothing
    #[arg(long)]
    dry_run: bool,
    /// How often a shard may requeue itself when its time runs out
    #[arg(long, value_name = "N", default_value_t = 20)]
    max_requeues: u32,
    #[command(flatten, next_help_heading = "For each shard")]
    resources: Resources,
    #[command(flatten)]
    limits: Limits,
    /// Passed to sbatch, for the array and for the merge
    #[arg(last = true, value_name = "SBATCH_ARGS", help_heading = "Arguments")]
    sbatch_arguments: Vec<OsString>,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<()> {
        if option_value(&self.sbatch_arguments, "--array", Some("-a")).is_some() {
            return Err(Error::Input("leave --array out of the sbatch arguments: it follows from --shards".into()));
        }
        let (sweep, root) = (super::load(&self.target.spec)?, self.target.folder().root);
        let folder = Folder::new(std::path::absolute(&root).doing("find", &root)?);
        folder.check_ownership(&sweep)?;
        // Only a job knows its memory, so points that lacked some get a job whenever memory is asked for.
        let asks_memory = ["--mem", "--mem-per-cpu"]
            .iter()
            .any(|option| option_value(&self.sbatch_arguments, option, None).is_some());
        let retry = Retry {
            failed: self.limits.retry_failed,
            memory: self.resources.memory.or(asks_memory.then_some(u64::MAX)),
        };
        let survey = run::survey(&sweep, &folder, self.shards, retry)?;
        let spec_copy = folder.keep_spec(&sweep)?;
        if !self.dry_run || folder.manifest()?.is_none() {
            folder.make_current(&sweep, self.shards)?;
        }
        let shards = survey.unfinished_shards();
        if shards.is_empty() && folder.has_tables_of(&sweep) {
            say!(
                "nothing to submit: all points are done, and the results are in {}",
                folder.table(TableKind::Results).display()
            );
            return Ok(());
        }
        let submission = Submission::write(Request {
            output: &folder,
            spec_copy: &spec_copy,
            name: &self.target.spec.file_stem().unwrap_or_default().to_string_lossy(),
            shards: self.shards,
            max_requeues: self.max_requeues,
            run_options: self.run_options(),
            sbatch_arguments: self.sbatch_arguments.clone(),
        })?;
        say!(
            "{} left, in {} of {}",
            counted(survey.whole().left, "point"),
            shards.len(),
            counted(self.shards.into(), "shard")
        );
        if self.dry_run { rehearse(&submission, &shards) } else { submit(&submission, &shards, &folder) }
    }

    fn run_options(&self) -> Vec<String> {
        let options = [
            self.resources.threads.map(|threads| format!("--threads={threads}")),
            self.resources.memory.map(|bytes| format!("--memory={bytes}")),
            self.limits.max_time.map(|time| format!("--max-time={}", time.as_secs_f64())),
            self.limits.max_failures.map(|most| format!("--max-failures={most}")),
            self.limits.retry_failed.then(|| "--retry-failed".into()),
        ];
        options.into_iter().flatten().collect()
    }
}

fn rehearse(submission: &Submission, shards: &[u32]) -> Result<()> {
    let (mut calls, mut script) = (submission.array_calls(shards), submission.shard_script.clone());
    calls.push(submission.merge_call(&vec!["ARRAY_JOB_ID".into(); calls.len()]));
    script.extend(b"\n# Without --dry-run, these commands submit the script above and the merge:\n");
    for call in calls {
        let command = call.iter().map(shell_word).collect::<Vec<_>>().join(" ");
        script.extend(format!("#   sbatch {}\n", command.replace('\n', "\n# ")).bytes());
    }
    print(script)?;
    say!("nothing was submitted; the scripts are in {}", submission.folder.display());
    Ok(())
}

fn submit(submission: &Submission, shards: &[u32], folder: &Folder) -> Result<()> {
    let mut jobs = Vec::new();
    for call in submission.array_calls(shards) {
        jobs.push(sbatch(&call).inspect(|id| say!("submitted the array {id}"))?);
    }
    let root = shell_word(&folder.root);
    jobs.push(
        sbatch(&submission.merge_call(&jobs))
            .inspect_err(|_| say!("the merge was not submitted; once the shards end, run: pollsweep merge {root}"))?,
    );
    say!("submitted the merge {}\n", jobs[jobs.len() - 1]);
    say!("jobs:      squeue --jobs={}", jobs.join(","));
    say!("progress:  pollsweep status {root}");
    say!("logs:      {}", submission.folder.display());
    say!("cancel:    scancel {}", jobs.join(" "));
    print(format!("{}\n", jobs.join("\n")))
}

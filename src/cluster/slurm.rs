//! Slurm's commands, as the submitting side calls them.

use std::ffi::OsString;
use std::process::{Command, Stdio};

use super::options::SbatchOptions;
use super::shell_word;
use crate::error::{Error, Result};
use crate::run::resources::CPU_VARIABLES;

/// For when Slurm does not say. Its default is one more.
const USUAL_ARRAY_LENGTH: u32 = 1000;
/// These say how to reach Slurm. Its other variables describe the job that we may be running in.
const KEPT_VARIABLES: &[&str] =
    &["SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_SACK_SOCKET"];
/// These would narrow what a query or a cancellation applies to.
const FILTER_PREFIXES: &[&str] = &["SQUEUE_", "SCANCEL_", "SCONTROL_"];

/// The jobs of one submission, which are all on one cluster.
#[derive(Default, serde::Deserialize, serde::Serialize)]
pub struct Jobs {
    pub ids: Vec<String>,
    pub cluster: Option<String>,
}

fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    let is_inherited = |name: &str| {
        (name.starts_with("SLURM_") && !KEPT_VARIABLES.contains(&name))
            || CPU_VARIABLES.contains(&name)
            || FILTER_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
    };
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_inherited)) {
        command.env_remove(name);
    }
    command.stdin(Stdio::null());
    command
}

/// What a command printed, or why it failed.
fn answer(words: &[String]) -> std::result::Result<String, String> {
    let output =
        command(&words[0]).args(&words[1..]).output().map_err(|error| format!("cannot run {}: {error}", words[0]))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

fn on_cluster(cluster: Option<&str>) -> impl Iterator<Item = String> {
    cluster.into_iter().flat_map(|name| ["-M".into(), name.into()])
}

/// The most tasks in one array, whose indices then start at 0.
pub fn array_length(options: &SbatchOptions) -> Result<u32> {
    let of_cluster = |cluster: Option<&str>| {
        let words = ["scontrol".into()].into_iter().chain(on_cluster(cluster)).chain(["show".into(), "config".into()]);
        array_limit(&answer(&words.collect::<Vec<_>>()).ok()?)
    };
    let least = match options.clusters() {
        Some(names) => names.split(',').filter_map(|name| of_cluster(Some(name))).min(),
        None => of_cluster(None),
    };
    match least.unwrap_or(USUAL_ARRAY_LENGTH) {
        0 => Err(Error::Failure(format!("this cluster has no job arrays, as its MaxArraySize is 0; {BY_HAND}"))),
        length => Ok(length),
    }
}

fn array_limit(config: &str) -> Option<u32> {
    let number_after = |key: &str| {
        let rest = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(number_after).min()
}

const BY_HAND: &str = "start `pollsweep run --shard I/N` for each shard, and then `pollsweep merge`";

impl Jobs {
    /// Submits one more job, and returns its id. `what` names it.
    pub fn submit(&mut self, what: &str, arguments: &[OsString], options: &SbatchOptions) -> Result<String> {
        let output = command("sbatch").args(arguments).stderr(Stdio::inherit()).output();
        let output =
            output.map_err(|error| Error::Failure(format!("cannot run sbatch: {error}; without Slurm, {BY_HAND}")))?;
        let answer = String::from_utf8_lossy(&output.stdout);
        let job = answer.lines().rev().find_map(|line| {
            let (job, cluster) = line.split_once(';').unzip();
            let id = job.unwrap_or(line).split_whitespace().last()?;
            id.bytes().all(|byte| byte.is_ascii_digit()).then_some((id, cluster.map(str::trim)))
        });
        let Some((id, cluster)) = job.filter(|_| output.status.success()) else {
            let cause = if output.status.success() { "gave no job id for" } else { "refused" };
            return Err(Error::Failure(format!("sbatch {cause} {what} ({})", output.status)));
        };
        self.cluster = cluster.map(String::from).or(options.clusters().filter(|names| !names.contains(',')));
        self.ids.push(id.into());
        Ok(id.into())
    }

    fn squeue(&self) -> Vec<String> {
        let words = ["squeue".into(), format!("--jobs={}", self.ids.join(","))];
        words.into_iter().chain(on_cluster(self.cluster.as_deref())).collect()
    }

    fn scancel(&self) -> Vec<String> {
        ["scancel".into()].into_iter().chain(on_cluster(self.cluster.as_deref())).chain(self.ids.clone()).collect()
    }

    /// The commands that list and cancel them, for a shell.
    pub fn commands(&self) -> [String; 2] {
        // shlex would quote the `=`, which no shell needs.
        let word = |word: &String| if word.starts_with("--jobs=") { word.clone() } else { shell_word(word) };
        [self.squeue(), self.scancel()].map(|words| words.iter().map(word).collect::<Vec<_>>().join(" "))
    }

    pub fn cancel(&self) -> std::result::Result<(), String> {
        answer(&self.scancel()).map(drop)
    }

    /// Whether any of them waits or runs.
    pub fn are_live(&self) -> std::result::Result<bool, String> {
        let narrow = ["--noheader", "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED", "--format=%i"].map(String::from);
        match answer(&[self.squeue(), narrow.into()].concat()) {
            // Slurm forgets a job some minutes after its end.
            Err(cause) if cause.contains("Invalid job id") => Ok(false),
            listed => Ok(listed?.lines().any(|line| !line.trim().is_empty() && !line.starts_with("CLUSTER"))),
        }
    }
}

#[test]
fn the_array_limit_is_the_lesser_of_two_settings() {
    let config = "MaxArraySize            = 1001\nSchedulerParameters     = bf_continue,max_array_tasks=50,x=1\n";
    assert_eq!([config, &config[..31], ""].map(array_limit), [Some(50), Some(1001), None]);
}

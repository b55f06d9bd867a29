//! Slurm: the batch scripts of a sweep, and the arguments that submit them.

mod options;
mod slurm;

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub use options::SbatchOptions;
pub use slurm::{Jobs, array_length};

use crate::error::Result;
use crate::store::{Folder, ensure_contents};
use crate::units::ranges;

const JOBS_FILE: &str = "jobs.json";

pub struct Submission<'a> {
    /// Holds the scripts and the logs.
    pub folder: PathBuf,
    pub shard_script: Vec<u8>,
    pub request: Request<'a>,
}

pub struct Request<'a> {
    pub program: PathBuf,
    /// With an absolute path.
    pub output: &'a Folder,
    pub spec_copy: &'a Path,
    pub name: &'a str,
    pub shards: u32,
    pub array_length: u32,
    pub max_running: Option<u32>,
    pub max_requeues: u32,
    pub retry_failed: bool,
    /// For each shard's `pollsweep run`.
    pub run_options: Vec<String>,
    pub sbatch: &'a SbatchOptions,
}

/// One word for a shell.
pub fn quoted(word: impl AsRef<std::ffi::OsStr>) -> Vec<u8> {
    shlex::bytes::Quoter::new().allow_nul(true).quote(word.as_ref().as_bytes()).unwrap_or_default().into_owned()
}

pub fn shell_word(word: impl AsRef<std::ffi::OsStr>) -> String {
    String::from_utf8_lossy(&quoted(word)).into_owned()
}

fn script(template: &str, settings: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let (head, tail) = template.split_once("@SETTINGS@\n").unwrap_or((template, ""));
    let lines = settings.iter().flat_map(|(name, value)| [name.as_bytes(), b"=", value, b"\n"].concat());
    head.bytes().chain(lines).chain(tail.bytes()).collect()
}

impl<'a> Submission<'a> {
    /// Writes the scripts into a new folder.
    pub fn write(request: Request<'a>) -> Result<Self> {
        let folder = request.output.new_submission()?;
        let common = [("pollsweep", quoted(&request.program)), ("output", quoted(&request.output.root))];
        let mut options: Vec<Vec<u8>> = request.run_options.iter().map(quoted).collect();
        if request.retry_failed {
            let list = folder.join("failures");
            request.output.list_failures(list.clone())?;
            options.extend(["--retry-failed".into(), "--failures".into(), quoted(list)]);
        }
        let own = [
            ("spec", quoted(request.spec_copy)),
            ("parts", quoted(request.output.parts())),
            ("shards", request.shards.to_string().into()),
            ("max_requeues", request.max_requeues.to_string().into()),
            ("options", [b"(", &*options.join(&b' '), b")"].concat()),
        ];
        let warning = format!("#SBATCH --requeue\n#SBATCH --signal=B:USR1@{}\n", request.sbatch.warning_seconds());
        let template = include_str!("shard.sh").replace("#SBATCH --requeue\n", &warning);
        let shard_script = script(&template, &[&common[..], &own].concat());
        let merge_script = script(include_str!("merge.sh"), &[&common[..], &[("logs", quoted(&folder))]].concat());
        ensure_contents(folder.join("shard.sh"), &shard_script)?;
        ensure_contents(folder.join("merge.sh"), &merge_script)?;
        Ok(Self { folder, shard_script, request })
    }

    /// The shards of each array that they need.
    pub fn arrays<'s>(&self, shards: &'s [u32]) -> impl Iterator<Item = &'s [u32]> + use<'s> {
        let length = self.request.array_length;
        shards.chunk_by(move |a, b| a / length == b / length)
    }

    /// The arguments of `sbatch` for one array, after the `earlier` ones.
    pub fn array_call(&self, shards: &[u32], earlier: &Jobs) -> Vec<OsString> {
        let Request { array_length, max_running, .. } = self.request;
        let offset = shards[0] / array_length * array_length;
        let indices: Vec<u32> = shards.iter().map(|shard| shard - offset).collect();
        let throttle = max_running.map_or(String::new(), |most| format!("%{most}"));
        // A throttle holds for one array, so several take turns.
        let turn = max_running.and(earlier.ids.last()).map(|id| format!("--dependency=afterany:{id}"));
        let mut call =
            self.call("shard", [format!("--array={}{throttle}", ranges(&indices))].into_iter().chain(turn), earlier);
        call.extend((offset > 0).then(|| offset.to_string().into()));
        call
    }

    /// After the arrays end in any way, as a merge that runs is what reports a shard that failed.
    pub fn merge_call(&self, arrays: &Jobs) -> Vec<OsString> {
        let dependency = (!arrays.ids.is_empty()).then(|| format!("--dependency=afterany:{}", arrays.ids.join(":")));
        self.call("merge", dependency.into_iter(), arrays)
    }

    fn call(&self, kind: &str, own: impl Iterator<Item = String>, earlier: &Jobs) -> Vec<OsString> {
        let (suffix, numbers) = if kind == "merge" { ("-merge", "%j") } else { ("", "%A_%a") };
        let name: String =
            self.request.name.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' }).collect();
        let log = log_option(&self.folder, kind, numbers);
        let mut call: Vec<OsString> = vec!["--parsable".into(), format!("--job-name={name}{suffix}").into(), log];
        // A job's limits on memory would otherwise pass to the jobs that it submits.
        call.extend(std::env::var_os("SLURM_JOB_ID").map(|_| "--propagate=NONE".into()));
        call.extend(self.request.sbatch.0.iter().cloned());
        // Of several clusters, the first job has chosen one, and a dependency holds only there.
        let cluster =
            self.request.sbatch.clusters().and(earlier.cluster.as_ref()).map(|name| format!("--clusters={name}"));
        call.extend(own.chain(cluster).map(OsString::from).chain([self.folder.join(format!("{kind}.sh")).into()]));
        call
    }

    pub fn record(&self, jobs: &Jobs) -> Result<()> {
        ensure_contents(self.folder.join(JOBS_FILE), format!("{}\n", serde_json::json!(jobs)).as_bytes())
    }
}

/// The jobs of the folder's submissions, the newest first.
pub fn recorded_jobs(output: &Folder) -> impl Iterator<Item = Jobs> {
    let read = |folder: PathBuf| serde_json::from_slice::<Jobs>(&std::fs::read(folder.join(JOBS_FILE)).ok()?).ok();
    let is_sound = |jobs: &Jobs| !jobs.ids.is_empty() && jobs.ids.iter().all(|id| id.parse::<u64>().is_ok());
    output.submissions().into_iter().filter_map(read).filter(is_sound)
}

/// Slurm reads the whole path of a log as a pattern, in which `%` is special unless a backslash turns all that off.
fn log_option(folder: &Path, kind: &str, numbers: &str) -> OsString {
    let folder = folder.as_os_str().as_bytes();
    let (special, name) = if folder.contains(&b'\\') {
        (b'\\', format!("/{kind}.log"))
    } else {
        (b'%', format!("/{kind}-{numbers}.log"))
    };
    let escaped = folder.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == special)));
    OsString::from_vec("--output=".bytes().chain(escaped).chain(name.bytes()).collect())
}

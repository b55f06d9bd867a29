//! Slurm: the batch scripts of a sweep, and the `sbatch` calls that submit them.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::{Error, FileContext, Result};
use crate::store::{Folder, ensure_contents};
use crate::units::ranges;

/// Slurm's arrays end at index 1000 unless a site allows more, so more shards take several arrays.
const ARRAY_LENGTH: u32 = 1000;
/// How long before the time limit a shard is told to save and requeue. Slurm may be up to 30 s earlier.
const WARNING_SECONDS: u32 = 60;

pub struct Submission {
    /// Holds the scripts and the logs.
    pub folder: PathBuf,
    pub shard_script: Vec<u8>,
    pub merge_script: Vec<u8>,
    name: String,
    sbatch_arguments: Vec<OsString>,
}

pub struct Request<'a> {
    /// With an absolute path.
    pub output: &'a Folder,
    pub spec_copy: &'a Path,
    pub name: &'a str,
    pub shards: u32,
    pub max_requeues: u32,
    /// For each shard's `pollsweep run`.
    pub run_options: Vec<String>,
    pub sbatch_arguments: Vec<OsString>,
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

/// The value of a long or short `sbatch` option among `arguments`; the last one counts.
pub fn option_value<'a>(arguments: &'a [OsString], long: &str, short: Option<&str>) -> Option<&'a str> {
    let words: Vec<&str> = arguments.iter().filter_map(|argument| argument.to_str()).collect();
    let value = |position: usize| match words[position] {
        word if word == long || Some(word) == short => Some(words.get(position + 1).copied().unwrap_or_default()),
        word => word.strip_prefix(long).and_then(|rest| rest.strip_prefix('=')).or_else(|| word.strip_prefix(short?)),
    };
    (0..words.len()).rev().find_map(value)
}

/// A minute's warning would end a one-minute job as it starts.
fn warning_seconds(sbatch_arguments: &[OsString]) -> u32 {
    let fields: Option<Vec<u32>> = option_value(sbatch_arguments, "--time", Some("-t"))
        .and_then(|time| time.split(':').map(|field| field.parse().ok()).collect());
    match fields.as_deref() {
        Some(&[minutes @ 1..=3] | &[minutes @ 0..=3, _] | &[0, minutes @ 0..=3, _]) => 15 * minutes.max(1),
        _ => WARNING_SECONDS,
    }
}

impl Submission {
    /// Writes the scripts into a new folder.
    pub fn write(request: Request) -> Result<Self> {
        let program = std::env::current_exe().doing("find", Path::new("the pollsweep program"))?;
        let common = [("pollsweep", quoted(program)), ("output", quoted(&request.output.root))];
        let options: Vec<String> = request.run_options.iter().map(shell_word).collect();
        let own = [
            ("spec", quoted(request.spec_copy)),
            ("parts", quoted(request.output.parts())),
            ("shards", request.shards.to_string().into()),
            ("max_requeues", request.max_requeues.to_string().into()),
            ("options", format!("({})", options.join(" ")).into()),
        ];
        let warning =
            format!("#SBATCH --requeue\n#SBATCH --signal=B:USR1@{}\n", warning_seconds(&request.sbatch_arguments));
        let submission = Self {
            folder: request.output.new_submission()?,
            shard_script: script(
                &include_str!("shard.sh").replace("#SBATCH --requeue\n", &warning),
                &[&common[..], &own].concat(),
            ),
            merge_script: script(include_str!("merge.sh"), &common),
            name: request.name.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' }).collect(),
            sbatch_arguments: request.sbatch_arguments,
        };
        ensure_contents(submission.folder.join("shard.sh"), &submission.shard_script)?;
        ensure_contents(submission.folder.join("merge.sh"), &submission.merge_script)?;
        Ok(submission)
    }

    /// The arguments of `sbatch` for each array that `shards` need.
    pub fn array_calls(&self, shards: &[u32]) -> Vec<Vec<OsString>> {
        let call = |array: &[u32]| {
            let offset = array[0] / ARRAY_LENGTH * ARRAY_LENGTH;
            let indices: Vec<u32> = array.iter().map(|shard| shard - offset).collect();
            let mut call = self.call("shard", Some(format!("--array={}", ranges(&indices))));
            call.extend((offset > 0).then(|| offset.to_string().into()));
            call
        };
        shards.chunk_by(|a, b| a / ARRAY_LENGTH == b / ARRAY_LENGTH).map(call).collect()
    }

    /// After the arrays end in any way, as a merge that runs is what reports a shard that failed.
    pub fn merge_call(&self, arrays: &[String]) -> Vec<OsString> {
        self.call("merge", (!arrays.is_empty()).then(|| format!("--dependency=afterany:{}", arrays.join(":"))))
    }

    fn call(&self, kind: &str, own: Option<String>) -> Vec<OsString> {
        let (suffix, numbers) = if kind == "merge" { ("-merge", "%j") } else { ("", "%A_%a") };
        let log = log_option(&self.folder, kind, numbers);
        let defaults = ["--parsable".into(), format!("--job-name={}{suffix}", self.name).into(), log];
        let last = own.map(OsString::from).into_iter().chain([self.folder.join(format!("{kind}.sh")).into()]);
        defaults.into_iter().chain(self.sbatch_arguments.iter().cloned()).chain(last).collect()
    }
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

/// Submits one job and returns its id.
pub fn sbatch(arguments: &[OsString]) -> Result<String> {
    let output = Command::new("sbatch").args(arguments).stderr(Stdio::inherit()).output().map_err(|error| {
        Error::Failure(format!("cannot run sbatch: {error}; without Slurm, start `pollsweep run --shard I/N` for each shard and then `pollsweep merge`"))
    })?;
    let answer = String::from_utf8_lossy(&output.stdout);
    let id = answer.lines().rev().find_map(|line| {
        line.split(';').next()?.split_whitespace().last().filter(|id| id.bytes().all(|byte| byte.is_ascii_digit()))
    });
    match id {
        Some(id) if output.status.success() => Ok(id.into()),
        _ => Err(Error::Failure(format!("sbatch submitted no job ({})", output.status))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_time_limits_get_a_shorter_warning() {
        for (arguments, expected) in [
            ("", 60),
            ("--time=8:00:00", 60),
            ("-t 1", 15),
            ("--time 2:30", 30),
            ("-t00:01:00", 15),
            ("--time-min=1", 60),
            ("-t 1-0", 60),
        ] {
            let arguments: Vec<OsString> = arguments.split_whitespace().map(OsString::from).collect();
            assert_eq!(warning_seconds(&arguments), expected, "{arguments:?}");
        }
    }
}

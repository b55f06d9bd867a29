//! What the user passes on to `sbatch`.

use std::ffi::OsString;

use crate::error::{Error, Result};

/// How long before the time limit a shard is told to save and requeue. Slurm may be up to 30 s earlier.
const WARNING_SECONDS: u32 = 60;

pub struct SbatchOptions(pub Vec<OsString>);

impl SbatchOptions {
    pub fn new(mut arguments: Vec<OsString>) -> Result<Self> {
        // With these, sbatch would not print the job's id. It takes any unique start of a long option.
        let is_quiet = |word: &str| word == "-Q" || (word.len() > 3 && "--quiet".starts_with(word));
        arguments.retain(|argument| !argument.to_str().is_some_and(is_quiet));
        let options = Self(arguments);
        for (long, short, reason) in [
            ("--array", Some("-a"), "it follows from --shards and --max-running"),
            ("--wrap", None, "pollsweep writes the script"),
            ("--test-only", None, "--dry-run shows what would be submitted"),
        ] {
            if options.value(long, short).is_some() {
                return Err(Error::Input(format!("leave {long} out of the sbatch arguments: {reason}")));
            }
        }
        Ok(options)
    }

    /// The value of a long or short option; the last one counts.
    fn value(&self, long: &str, short: Option<&str>) -> Option<&str> {
        let words: Vec<&str> = self.0.iter().filter_map(|argument| argument.to_str()).collect();
        let value = |position: usize| match words[position] {
            word if word == long || Some(word) == short => Some(words.get(position + 1).copied().unwrap_or_default()),
            word => {
                word.strip_prefix(long).and_then(|rest| rest.strip_prefix('=')).or_else(|| word.strip_prefix(short?))
            }
        };
        (0..words.len()).rev().find_map(value)
    }

    /// One name, or several with commas.
    pub fn clusters(&self) -> Option<String> {
        let given = self.value("--clusters", Some("-M")).or(self.value("--cluster", None)).map(String::from);
        given.or_else(|| ["SBATCH_CLUSTERS", "SLURM_CLUSTERS"].iter().find_map(|name| std::env::var(name).ok()))
    }

    pub fn ask_for_memory(&self) -> bool {
        let variables = ["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU", "SBATCH_EXCLUSIVE"];
        ["--mem", "--mem-per-cpu", "--mem-per-gpu", "--exclusive"].iter().any(|long| self.value(long, None).is_some())
            || variables.iter().any(|name| std::env::var_os(name).is_some())
    }

    /// A minute's warning would end a one-minute job as it starts.
    pub fn warning_seconds(&self) -> u32 {
        let time = self.value("--time", Some("-t")).map(String::from).or(std::env::var("SBATCH_TIMELIMIT").ok());
        let fields: Option<Vec<u32>> = time.and_then(|time| time.split(':').map(|field| field.parse().ok()).collect());
        match fields.as_deref() {
            Some(&[minutes @ 1..=3] | &[minutes @ 0..=3, _] | &[0, minutes @ 0..=3, _]) => 15 * minutes.max(1),
            _ => WARNING_SECONDS,
        }
    }
}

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
        let options = SbatchOptions(arguments.split_whitespace().map(OsString::from).collect());
        assert_eq!(options.warning_seconds(), expected, "{arguments}");
    }
}

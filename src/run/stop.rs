//! The signals and the clock that end a run early.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};

use crate::error::{Error, Result};

pub struct Stop {
    signal: Arc<AtomicUsize>,
    deadline: Option<Instant>,
}

impl Stop {
    /// Schedulers differ in what they send, so all of their signals count.
    pub fn listen(max_time: Option<Duration>) -> Result<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        let failed = |error| Error::Failure(format!("cannot listen for signals: {error}"));
        // Grid Engine sends USR1 before a mere suspension, and USR2 before the end.
        let in_grid_engine = ["SGE_TASK_ID", "SGE_JOB_SPOOL_DIR"].iter().any(|name| std::env::var_os(name).is_some());
        for number in [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGHUP, SIGXFSZ] {
            // With any handler, a limit on file size fails the write and does not kill the process.
            let is_harmless =
                number == SIGXFSZ || (number == SIGUSR1 && in_grid_engine) || (number == SIGHUP && is_ignored(SIGHUP));
            let flag = if is_harmless { Arc::default() } else { signal.clone() };
            signal_hook::flag::register_usize(number, flag, number as usize).map_err(failed)?;
        }
        Ok(Self { signal, deadline: max_time.and_then(|time| Instant::now().checked_add(time)) })
    }

    /// What asks for a stop, if anything does.
    pub fn cause(&self) -> Option<&'static str> {
        match self.signal.load(Ordering::Relaxed) {
            0 => self.deadline.filter(|deadline| Instant::now() >= *deadline).map(|_| "--max-time"),
            number => signal_hook::low_level::signal_name(number as i32).or(Some("a signal")),
        }
    }
}

/// As under nohup.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

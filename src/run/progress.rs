//! A bar on a terminal, and plain lines in a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::survey::Task;
use super::tally::Tally;
use crate::error::say;
use crate::solution::Status;
use crate::units::{grouped, seconds, significant};

/// A log gets its first line soon, and later ones ever more rarely.
const FIRST_LINE: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Progress {
    state: Mutex<State>,
    bar: Option<ProgressBar>,
    started: Instant,
    done_before: u64,
    all_work: f64,
}

struct State {
    tally: Tally,
    work_done: f64,
    next_line: Duration,
}

impl Progress {
    pub fn new(tally: Tally, tasks: &[Task]) -> Self {
        let bar = (std::io::stderr().is_terminal() && !tasks.is_empty())
            .then(|| ProgressBar::new(1000))
            .filter(|bar| !bar.is_hidden());
        let style = ProgressStyle::with_template("{bar:20.cyan/blue} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: bar.map(|bar| bar.with_style(style)),
            started: Instant::now(),
            done_before: tally.done(),
            all_work: tasks.iter().map(|task| f64::from(task.work)).sum(),
            state: Mutex::new(State { tally, work_done: 0.0, next_line: FIRST_LINE }),
        }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn finished(&self, task: &Task, status: Status) {
        let mut state = self.state();
        state.tally.add(status, task.points.into());
        state.tally.left -= u64::from(task.points);
        state.work_done += f64::from(task.work);
    }

    pub fn tally(&self) -> Tally {
        self.state().tally.clone()
    }

    pub fn show(&self) {
        let (elapsed, mut state) = (self.started.elapsed(), self.state());
        if state.tally.left == 0 || (self.bar.is_none() && elapsed < state.next_line) {
            return;
        }
        state.next_line = elapsed + elapsed.min(LONGEST_SILENCE);
        // Points differ a millionfold in cost, so the time left goes by their estimated work.
        let (tally, share) = (state.tally.clone(), state.work_done / self.all_work);
        drop(state);
        let rate = significant((tally.done() - self.done_before) as f64 / elapsed.as_secs_f64(), 3);
        let left = if share > 0.0 {
            seconds((elapsed.as_secs_f64() * (1.0 - share) / share).max(1.0).round())
        } else {
            "unknown time".into()
        };
        let line =
            format!("{}/{} points, {rate}/s, {left} left: {tally}", grouped(tally.done()), grouped(tally.total()));
        match &self.bar {
            Some(bar) => {
                bar.set_position(1000 * tally.done() / tally.total());
                bar.set_message(line);
            }
            None => say!("{line}"),
        }
    }

    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

//! How far the solves have come.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::survey::Task;
use super::tally::Tally;
use crate::meter::Meter;
use crate::solution::Status;
use crate::units::{grouped, seconds, significant};

pub struct Progress {
    state: Mutex<State>,
    meter: Meter,
    done_before: u64,
    all_work: f64,
}

struct State {
    tally: Tally,
    work_done: f64,
    /// The points that are being solved, the oldest first.
    under_way: Vec<(u32, Instant)>,
}

impl Progress {
    pub fn new(tally: Tally, tasks: &[Task]) -> Self {
        Self {
            meter: Meter::new(),
            done_before: tally.done(),
            all_work: tasks.iter().map(|task| f64::from(task.work)).sum(),
            state: Mutex::new(State { tally, work_done: 0.0, under_way: Vec::new() }),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn started(&self, task: &Task) {
        self.state().under_way.push((task.point, Instant::now()));
    }

    pub fn finished(&self, task: &Task, status: Status) {
        let mut state = self.state();
        state.under_way.retain(|(point, _)| *point != task.point);
        state.tally.add(status, task.points.into());
        state.tally.left -= u64::from(task.points);
        state.work_done += f64::from(task.work);
    }

    pub fn tally(&self) -> Tally {
        self.state().tally.clone()
    }

    /// The point that has been under way the longest, and for how long.
    pub fn slowest(&self) -> Option<(u32, Duration)> {
        self.state().under_way.first().map(|(point, since)| (*point, since.elapsed()))
    }

    pub fn show(&self) {
        // Points differ a millionfold in cost, so the time left goes by their estimated work.
        let (tally, elapsed) = (self.tally(), self.meter.started.elapsed().as_secs_f64());
        let share = self.state().work_done / self.all_work;
        if tally.left == 0 {
            return;
        }
        self.meter.show(tally.done() as f64 / tally.total() as f64, || {
            let rate = significant((tally.done() - self.done_before) as f64 / elapsed, 3);
            let left = match share > 0.0 {
                true => seconds((elapsed * (1.0 - share) / share).max(1.0).round()),
                false => "unknown time".into(),
            };
            format!("{}/{} points, {rate}/s, {left} left: {tally}", grouped(tally.done()), grouped(tally.total()))
        });
    }

    pub fn clear(&self) {
        self.meter.clear();
    }
}

//! What the server does while the system is empty. With short switch-overs, nearly all steps would go to that.

use crate::model::Model;

/// Before an arrival, random cycles are walked for so many cycles and so many times the longest tail of a
/// switch-over. By then the server's place no longer depends on how the others were skipped.
const RUN_UP: (f64, f64) = (3.0, 12.0);
/// A cycle shorter than this share of the time would not move the clock.
const CLOCK_STEP: f64 = 256.0 * f64::EPSILON;

pub enum Skip {
    Nothing,
    /// So many cycles, which take this time.
    Cycles(f64, f64),
    /// All the time up to the next event, and this many cycles.
    All(f64),
}

pub struct Idling {
    /// The mean length of a cycle that finds no work.
    cycle: f64,
    /// The cycles before an event that are not skipped.
    run_up: f64,
}

impl Idling {
    /// `None` if such cycles are not made of switch-overs alone.
    pub fn of(model: &Model) -> Option<Self> {
        let times = || model.order.iter().map(|&queue| &model.queues[queue].switchover);
        let cycle: f64 = times().map(|time| time.mean()).sum();
        let random = times().filter(|time| time.least() < time.mean());
        let tail = random.map(|time| time.moment(3) / (3.0 * time.moment(2))).reduce(f64::max);
        let run_up = tail.map_or(0.0, |tail| (RUN_UP.0 + RUN_UP.1 * tail / cycle).ceil());
        model.queues.iter().all(|queue| !queue.has_fixed_visits()).then_some(Self { cycle, run_up })
    }

    /// For an empty system at the end of a cycle.
    pub fn skip(&self, now: f64, next_event: f64) -> Skip {
        let cycles = if self.cycle > 0.0 { ((next_event - now) / self.cycle).floor() } else { 0.0 };
        match cycles - self.run_up {
            _ if self.cycle <= CLOCK_STEP * next_event => Skip::All(cycles.max(0.0)),
            cycles @ 1.0.. => Skip::Cycles(cycles, cycles * self.cycle),
            _ => Skip::Nothing,
        }
    }
}

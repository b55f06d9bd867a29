//! A validated polling system: queues, durations, disciplines, traffic and stability.

mod duration;
mod error;
mod flows;
mod lossy;
mod queue;
mod traffic;
mod transform;
mod validate;

pub use duration::Duration;
pub(crate) use error::Field;
pub use error::ModelError;
pub(crate) use queue::Room;
pub use queue::{Discipline, Queue};
pub(crate) use traffic::{Obstacle, Traffic};
pub(crate) use transform::exp_minus_one;
pub(crate) use validate::{MAX_BUFFER, MAX_K, MAX_LIST, MAX_PHASES, MAX_QUEUES, MAX_VISITS, check_magnitude};

/// One server and the queues that it visits in a fixed cycle.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) queues: Vec<Queue>,
    /// The queue of each visit in a cycle.
    pub(crate) order: Vec<usize>,
    /// Jobs per unit of time through each queue, routed ones included, but for those that a backlog sends.
    pub(crate) throughputs: Vec<f64>,
}

impl Model {
    /// A system whose server visits each queue once per cycle, in the order given.
    pub fn new(queues: Vec<Queue>) -> Result<Self, ModelError> {
        let order = (0..queues.len()).collect();
        Self::with_order(queues, order)
    }

    /// A system whose cycle is a polling table: `order` holds the index of each visit's queue.
    pub fn with_order(mut queues: Vec<Queue>, order: Vec<usize>) -> Result<Self, ModelError> {
        validate::check(&queues, &order)?;
        queues.iter_mut().for_each(Queue::simplify);
        validate::check_exits(&queues)?;
        Ok(Self::of_valid(queues, order))
    }

    fn of_valid(queues: Vec<Queue>, order: Vec<usize>) -> Self {
        let throughputs = flows::passing(&queues, queues.iter().map(Queue::external_rate).collect());
        Self { queues, order, throughputs }
    }

    /// The same cycle, with each queue changed in a way that keeps it valid.
    pub(crate) fn with_queues(&self, change: impl Fn(usize, Queue) -> Queue) -> Self {
        Self::of_valid(
            self.queues.iter().cloned().enumerate().map(|(index, queue)| change(index, queue)).collect(),
            self.order.clone(),
        )
    }

    /// The queues that jobs reach, and that are not backlogged.
    pub(crate) fn used_queues(&self) -> Vec<usize> {
        let from_backlogs = flows::from_backlogs(&self.queues, |_| 1.0);
        let is_used = |index: &usize| self.throughputs[*index] + from_backlogs[*index] > 0.0;
        (0..self.queues.len()).filter(|index| !self.queues[*index].is_backlogged).filter(is_used).collect()
    }

    /// Whether a cycle that finds no work takes no time. The server then rests until the next arrival.
    pub(crate) fn rests(&self) -> bool {
        self.queues.iter().all(|queue| queue.switchover.mean() == 0.0 && !queue.has_fixed_visits())
    }

    /// Whether a buffer may fill.
    pub(crate) fn is_lossy(&self) -> bool {
        self.queues.iter().any(|queue| queue.buffer().is_some())
    }

    pub(crate) fn without_buffers(&self) -> Self {
        self.with_queues(|_, queue| Queue { room: Room::Endless, ..queue })
    }

    pub(crate) fn visits_per_cycle(&self, queue: usize) -> usize {
        self.order.iter().filter(|&&visited| visited == queue).count()
    }
}

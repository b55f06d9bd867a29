//! A validated polling system: queues, durations, disciplines, traffic and stability.

mod duration;
mod error;
mod queue;
mod traffic;
mod transform;
mod validate;

pub use duration::Duration;
pub(crate) use error::Field;
pub use error::ModelError;
pub use queue::{Discipline, Queue};
pub(crate) use traffic::Traffic;
pub(crate) use transform::exp_minus_one;
pub(crate) use validate::{MAX_K, MAX_LIST, MAX_PHASES, MAX_QUEUES, MAX_VISITS, check_magnitude};

/// One server and the queues that it visits in a fixed cycle.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) queues: Vec<Queue>,
    /// The queue of each visit in a cycle.
    pub(crate) order: Vec<usize>,
    /// Jobs per unit of time through each queue, routed ones included.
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
        let throughputs = traffic::throughputs(&queues);
        Ok(Self { queues, order, throughputs })
    }

    /// Whether a cycle that finds no work takes no time. The server then rests until the next arrival.
    pub(crate) fn rests(&self) -> bool {
        self.queues.iter().all(|queue| queue.switchover.mean() == 0.0 && !queue.discipline.is_autonomous())
    }

    pub(crate) fn visits_per_cycle(&self, queue: usize) -> usize {
        self.order.iter().filter(|&&visited| visited == queue).count()
    }
}

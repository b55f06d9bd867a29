//! Exact means for any number of exhaustive and gated queues, from their moment equations.

mod equations;
mod matrix;

pub use equations::means_at_start;

use super::{Allowance, Answer, Candidate, Cause, Coverage, Forecast, Outcome, Question, Refusal, Shortfall};
use crate::solution::{Cost, Method, QueueFigures};
use crate::solve::axes::Axes;
use crate::solve::figures::{self, QueueMeans};
use crate::solve::options::Options;
use crate::solve::promise::{QueueError, worst};
use crate::solve::system::{Station, System};
use crate::solve::{Crowded, delays, spare};

/// Measured: the work per cube of the number of queues, and per queue.
const WORK: (f64, f64) = (3.0, 1e3);

struct Moments<'a> {
    system: &'a System<'a>,
    options: &'a Options,
}

pub fn gives_means(system: &System) -> bool {
    system.is_branching() && !system.is_lossy() && spare::are_far_out(system)
}

pub fn offer<'a>(question: &Question<'a>) -> Result<Box<dyn Candidate + 'a>, Refusal> {
    let (system, text) = (question.stable_system()?, "the moments method takes only exhaustive and gated queues");
    // Autonomous queues that this part leaves out are left to another method, if there is one.
    if !system.is_branching() || question.options.method == Some(Method::Moments) {
        question.require(|queue| queue.discipline.is_branching(), text)?;
    }
    if !gives_means(system) {
        return Err(Refusal::unsupported(None, "the moments method takes no buffer that may fill"));
    }
    Ok(Box::new(Moments { system, options: question.options }))
}

impl Candidate for Moments<'_> {
    fn coverage(&self) -> Coverage {
        Coverage::Means
    }

    fn forecast(&self) -> Forecast {
        let (bytes, queues) = (equations::bytes_needed(self.system), self.system.stations.len() as f64);
        Forecast { bytes, least_bytes: bytes, work: WORK.0 * queues.powi(3) + WORK.1 * queues }
    }

    fn attempt(&self, allowance: Allowance, spent: &mut Cost) -> Result<Outcome, Crowded> {
        let bytes = equations::bytes_needed(self.system);
        if bytes > self.options.memory as f64 {
            return Ok(Err(Shortfall::memory(None, "the moment equations need", bytes, self.options)));
        }
        (allowance.reserve)(bytes as u64)?;
        let means = equations::means(self.system);
        spent.iterations += means.doublings;
        let of_queue = |(station, queue): (&Station, &QueueMeans)| {
            // The wait is a difference, which loses digits where it is short.
            let cancellation = if station.is_idle() { 1.0 } else { queue.any_time / (queue.any_time - station.load()) };
            let error = QueueError::in_means(worst([means.error * cancellation.abs()]));
            (station.index, QueueFigures { p_loss: Some(0.0), ..figures::from_means(station, queue) }, error)
        };
        let queues = self.system.stations.iter().zip(&means.queues).map(of_queue).collect();
        let Self { system, options } = *self;
        let mut answer = Answer::exact(queues, options.tolerance, (Cause::Rounding, "rounding errors are too large"));
        if answer.miss.is_none() && delays::are_wanted(system, options) {
            let demands = Axes::guessed(system, options.scheme).demands;
            delays::complete(&mut answer, system, options, &demands, None)?;
        }
        Ok(Ok(answer))
    }
}

use std::fmt::Write;
use std::path::PathBuf;

use super::Resources;
use crate::error::Result;
use crate::model::{Discipline, Model, Queue, Traffic};
use crate::run::{Estimate, resources};
use crate::sweep::Sweep;
use crate::units::{bytes, counted, grouped, seconds, significant};

/// A shard should be worth scheduling, and short enough to fit in the gaps of a cluster.
const SECONDS_PER_SHARD: f64 = 1800.0;
const DESCRIBED_QUEUES: usize = 12;

/// Check a spec and estimate its cost, without solving it all
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  pollsweep plan study.toml\n  pollsweep plan study.toml --threads 16 --memory 64G     for another machine's size"
)]
pub struct Arguments {
    /// The sweep's TOML file
    spec: PathBuf,
    #[command(flatten)]
    pub(super) resources: Resources,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<()> {
        let sweep = super::load(&self.spec)?;
        let memory = self.resources.memory.unwrap_or_else(|| resources::memory_for_solves(sweep.len()));
        let estimate = Estimate::of(&sweep, memory);
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = write_counts(&mut text, &sweep, &estimate, memory).and_then(|()| write_first_model(&mut text, &sweep));
        super::print(text)
    }
}

fn write_counts(text: &mut String, sweep: &Sweep, estimate: &Estimate, memory: u64) -> std::fmt::Result {
    let mut line = |label: &str, value: String, remark: String| {
        writeln!(text, "{label:<17}{value}{}{remark}", if remark.is_empty() { "" } else { "  " })
    };
    let remark = |holds: bool, remark: String| if holds { format!("({remark})") } else { String::new() };
    let beyond = if sweep.spec.settings.fallback {
        "they will be simulated"
    } else {
        "fallback = \"simulate\" under [solver] would simulate them"
    };
    line(
        "points",
        grouped(sweep.len()),
        remark(
            estimate.sampled < sweep.len(),
            format!("the counts below are estimated from {}", grouped(estimate.sampled)),
        ),
    )?;
    line("distinct models", grouped(estimate.models), String::new())?;
    line("unstable", grouped(estimate.unstable), String::new())?;
    let invalid = estimate.first_invalid.and_then(|index| Some((index, sweep.point(index).job.err()?)));
    line(
        "invalid",
        grouped(estimate.invalid),
        invalid.map_or(String::new(), |(index, problem)| format!("(point {index}: {})", problem.message)),
    )?;
    let lack =
        format!("for {}; the largest needs about {}; {beyond}", bytes(memory as f64), bytes(estimate.bytes_for_all));
    line("too large", grouped(estimate.too_large), remark(estimate.too_large > 0, lack))?;
    line("unsupported", grouped(estimate.unsupported), remark(estimate.unsupported > 0, beyond.into()))?;
    let threads = rayon::current_num_threads() as u64;
    let elapsed = estimate.writing_seconds + estimate.solving_seconds / threads as f64;
    let basis = format!(
        "(on {}; {} of CPU, from {})",
        counted(threads, "thread"),
        seconds(estimate.solving_seconds),
        counted(estimate.trials, "trial solve")
    );
    line("time", format!("about {}", seconds(elapsed)), basis)?;
    let total = (estimate.bytes * threads.min(estimate.models) as f64).min(memory as f64) + estimate.other_bytes;
    line("memory", format!("about {}", bytes(total)), format!("({} for the largest solve)", bytes(estimate.bytes)))?;
    let shards = ((estimate.solving_seconds / SECONDS_PER_SHARD).ceil() as u64).min(estimate.models).clamp(1, 1000);
    let each = if shards == 1 {
        "one machine is enough".into()
    } else {
        format!("about {} of CPU each", seconds(estimate.solving_seconds / shards as f64))
    };
    line("suggested shards", grouped(shards), format!("({each})"))
}

fn write_first_model(text: &mut String, sweep: &Sweep) -> std::fmt::Result {
    let valid = (0..sweep.len().min(100_000))
        .map(|index| sweep.point(index))
        .find_map(|point| Some((point.index, point.values, point.job.ok()?)));
    let Some((index, values, job)) = valid else { return Ok(()) };
    let (model, axes) = (&job.model, sweep.describe(&values));
    writeln!(text, "\npoint {index}{}{axes}", if axes.is_empty() { "" } else { ": " })?;
    model.queues.iter().take(DESCRIBED_QUEUES).try_for_each(|queue| write_queue(text, model, queue))?;
    if model.queues.len() > DESCRIBED_QUEUES {
        writeln!(text, "  and {} more", counted((model.queues.len() - DESCRIBED_QUEUES) as u64, "queue"))?;
    }
    let order: Vec<&str> =
        model.order.iter().take(4 * DESCRIBED_QUEUES).map(|&queue| model.queues[queue].name.as_str()).collect();
    writeln!(
        text,
        "  the server visits {}{}, and starts again",
        order.join(", "),
        if order.len() < model.order.len() { ", ..." } else { "" }
    )?;
    match Traffic::of(model) {
        Ok(traffic) => writeln!(
            text,
            "  saturation {}: {}",
            significant(traffic.saturation(), 4),
            if traffic.is_stable() { "stable" } else { "unstable" }
        ),
        Err(_) if crate::solve::is_surely_stable(model) => {
            writeln!(text, "  stable; jobs that find a buffer full are lost")
        }
        Err(_) if model.is_lossy() => writeln!(text, "  a queue without a buffer may be unstable"),
        Err(_) => writeln!(text, "  only a simulation can tell whether it is stable"),
    }
}

fn write_queue(text: &mut String, model: &Model, queue: &Queue) -> std::fmt::Result {
    let number = |value: f64| significant(value, 6);
    let leaves = match &queue.discipline {
        Discipline::Autonomous(_) => "when the timer ends, busy or not".into(),
        Discipline::TimeLimited(_) => "when the timer ends or the queue is empty".into(),
        Discipline::KLimited(k) => format!("after {}, or when the queue is empty", counted((*k).into(), "job")),
        Discipline::GatedLimited(k) => format!("after the jobs that it found, but at most {k}"),
        Discipline::Exhaustive => "when the queue is empty".into(),
        Discipline::Gated => "after the jobs that it found".into(),
    };
    writeln!(text, "  queue {} is {}: the server leaves {leaves}", queue.name, queue.discipline.name())?;
    let batches = if queue.batch.len() > 1 {
        format!(", in batches of {} jobs on average", number(queue.batch_moment(1)))
    } else {
        String::new()
    };
    match queue.is_backlogged {
        true => writeln!(text, "    arrivals    backlogged: it always has work")?,
        false => writeln!(text, "    arrivals    Poisson at rate {}{batches}", number(queue.arrival_rate))?,
    }
    queue.buffer().map_or(Ok(()), |jobs| writeln!(text, "    buffer      {}", counted(jobs as u64, "job")))?;
    writeln!(text, "    service     {}", queue.service)?;
    queue.discipline.timer().map_or(Ok(()), |timer| writeln!(text, "    timer       {timer}"))?;
    writeln!(
        text,
        "    switchover  {}",
        if queue.switchover.mean() > 0.0 { queue.switchover.to_string() } else { "none".into() }
    )?;
    queue.deadline.map_or(Ok(()), |time| writeln!(text, "    deadline    {}", number(time)))?;
    let routes: Vec<String> = queue
        .routes
        .iter()
        .map(|(to, share)| format!("{}% go to {}", number(100.0 * share), model.queues[*to].name))
        .collect();
    if routes.is_empty() { Ok(()) } else { writeln!(text, "    served jobs {}", routes.join(", ")) }
}

//! A model in words.

use std::fmt::Write;

use crate::model::{Discipline, Model, Queue, Traffic};
use crate::units::{counted, significant};

const DESCRIBED_QUEUES: usize = 12;

/// `axes` gives the values of the point that is called `name`.
pub fn write_model(text: &mut String, name: &str, axes: &str, model: &Model) -> std::fmt::Result {
    writeln!(text, "\n{name}{}{axes}", if axes.is_empty() { "" } else { ": " })?;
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

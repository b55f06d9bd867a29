//! The columns of `results.parquet`, and where each gets its value.

use crate::solution::{Method, QueueFigures, Solution, SystemFigures};
use crate::spec::Parameters;
use crate::value::{Type, Value};

/// One queue at one point.
pub struct Row<'a> {
    pub point: u64,
    pub parameters: &'a [Value<'a>],
    pub queue: &'a str,
    pub discipline: Option<&'a str>,
    pub message: Option<&'a str>,
    pub solution: &'a Solution,
    pub figures: [Option<f64>; QueueFigures::NAMES.len()],
}

enum Source {
    Parameter(usize),
    System(usize),
    Queue(usize),
    Other(for<'a> fn(&Row<'a>) -> Value<'a>),
}

pub struct Column {
    pub name: String,
    pub of_type: Type,
    source: Source,
}

impl Column {
    #[inline]
    pub fn value<'a>(&self, row: &Row<'a>) -> Value<'a> {
        match self.source {
            Source::Parameter(slot) => row.parameters[slot],
            Source::System(figure) => row.solution.system.values()[figure].into(),
            Source::Queue(figure) => row.figures[figure].into(),
            Source::Other(value) => value(row),
        }
    }
}

/// A figure that is added to the solution becomes a column here by itself.
pub fn result_columns(parameters: &Parameters) -> Vec<Column> {
    let column = |name: &str, of_type, source| Column { name: name.into(), of_type, source };
    let other = |name, of_type, value| column(name, of_type, Source::Other(value));
    let queue_figure = |(figure, name): (usize, &&str)| {
        column(name, if name.starts_with("jobs_p") { Type::Integer } else { Type::Float }, Source::Queue(figure))
    };
    let mut queue_figures = QueueFigures::NAMES.iter().enumerate().map(queue_figure);
    let mut results = vec![
        other("queue", Type::Text, |row| Value::Text(row.queue)),
        other("queue_discipline", Type::Text, |row| row.discipline.into()),
    ];
    results.extend(queue_figures.next());
    results.extend([
        other("status", Type::Text, |row| Value::Text(row.solution.status.name())),
        other("message", Type::Text, |row| row.message.into()),
        other("method", Type::Text, |row| row.solution.method.map(Method::name).into()),
    ]);
    results.extend(
        SystemFigures::NAMES.iter().enumerate().map(|(figure, name)| column(name, Type::Float, Source::System(figure))),
    );
    results.extend(queue_figures);
    results.extend([
        other("error_estimate", Type::Float, |row| row.solution.error_estimate.into()),
        other("iterations", Type::Integer, |row| Value::Integer(row.solution.cost.iterations as i64)),
        other("grid_points", Type::Integer, |row| Value::Integer(row.solution.cost.grid_points as i64)),
        other("solve_seconds", Type::Float, |row| Value::Float(row.solution.cost.seconds)),
    ]);
    let mut columns = vec![other("point", Type::Integer, |row| Value::Integer(row.point as i64))];
    columns.extend(
        parameters
            .all
            .iter()
            .enumerate()
            .map(|(slot, parameter)| column(&parameter.name, parameter.of_type, Source::Parameter(slot))),
    );
    // A column that is newer than a spec gives way to its parameter.
    columns.extend(results.into_iter().filter(|result| !parameters.contains(&result.name)));
    columns
}

/// Whether a result column differs between the queues of one point.
pub fn is_per_queue(name: &str) -> bool {
    matches!(name, "queue" | "queue_discipline") || QueueFigures::NAMES.contains(&name)
}

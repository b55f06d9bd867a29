//! Writes the final tables from the checkpoints.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read};

use super::atomic::Draft;
use super::columns::{Column, Row, result_columns};
use super::{Entry, FORMAT, Folder, Index, check_format, falls_back};
use crate::columnar::{ColumnType, ParquetFile, ParquetSink};
use crate::error::{Error, FileContext, Result};
use crate::solution::{QueueFigures, Solution, Status};
use crate::sweep::{Point, Sweep};
use crate::value::{Type, Value};

/// The keys of a table's metadata.
pub const FORMAT_NOTE: &str = "pollsweep.format";
pub const SPEC_NOTE: &str = "pollsweep.spec";
pub const FINGERPRINT_NOTE: &str = "pollsweep.fingerprint";
pub const AXES_NOTE: &str = "pollsweep.axes";
const VERSION_NOTE: &str = "pollsweep.version";

/// The rows, and the bytes of checkpoints, that are in memory at once.
const WINDOW_ROWS: u64 = 1 << 16;
const WINDOW_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum TableKind {
    Results,
    Distributions,
    Joint,
}

impl TableKind {
    pub const ALL: [Self; 3] = [Self::Results, Self::Distributions, Self::Joint];

    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Results => "results.parquet",
            Self::Distributions => "distributions.parquet",
            Self::Joint => "joint.parquet",
        }
    }

    pub fn is_wanted(self, sweep: &Sweep) -> bool {
        let options = &sweep.spec.settings.options;
        self == Self::Results || if self == Self::Joint { options.joint } else { options.distributions }
    }

    fn columns(self, results: &[Column]) -> Vec<(String, ColumnType)> {
        let [integer, float, text] = [Type::Integer, Type::Float, Type::Text].map(ColumnType::Plain);
        let columns = match self {
            Self::Results => {
                results.iter().map(|column| (column.name.as_str(), ColumnType::Plain(column.of_type))).collect()
            }
            Self::Distributions => {
                vec![("point", integer), ("queue", text), ("epoch", text), ("jobs", integer), ("probability", float)]
            }
            Self::Joint => {
                vec![
                    ("point", integer),
                    ("visit", integer),
                    ("queue", text),
                    ("epoch", text),
                    ("jobs", ColumnType::IntegerList),
                    ("probability", float),
                ]
            }
        };
        columns.into_iter().map(|(name, of_type)| (name.into(), of_type)).collect()
    }
}

#[derive(PartialEq)]
enum Owner {
    Nobody,
    Us,
    Other,
}

impl Folder {
    fn owner(&self, kind: TableKind) -> Result<Owner> {
        let path = self.table(kind);
        let mut file = match File::open(&path) {
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
                return Ok(Owner::Nobody);
            }
            opened => opened.doing("read", &path)?,
        };
        let mut start = Vec::new();
        let begins_as_parquet =
            (&mut file).take(4).read_to_end(&mut start).is_ok() && (b"PAR1".starts_with(&start) || start == [0; 4]);
        Ok(match ParquetFile::from_file(file) {
            Ok(table) => match table.note(FORMAT_NOTE).and_then(|format| format.parse().ok()) {
                Some(format) => check_format(format, &path).map(|()| Owner::Us)?,
                None => Owner::Other,
            },
            // A broken table beside our checkpoints is ours, and they can rebuild it.
            Err(_) if begins_as_parquet && self.parts().exists() => Owner::Us,
            Err(_) => Owner::Other,
        })
    }

    /// Refuses, before any work, to overwrite what another program or a newer release wrote.
    pub fn check_ownership(&self, sweep: &Sweep) -> Result<()> {
        self.manifest()?;
        for kind in TableKind::ALL.into_iter().filter(|kind| kind.is_wanted(sweep)) {
            if self.owner(kind)? == Owner::Other {
                return Err(not_ours(&self.table(kind)));
            }
        }
        Ok(())
    }
}

pub fn not_ours(path: &std::path::Path) -> Error {
    Error::Input(format!(
        "{} was not written by pollsweep, and is left alone; move it, or choose another output folder",
        path.display()
    ))
}

struct Output {
    kind: TableKind,
    draft: Draft,
    sink: ParquetSink<BufWriter<File>>,
}

/// Replaces the tables, showing each point's status and message to `seen`.
/// If a point has no result yet, it writes nothing and returns false.
pub fn write_tables(
    folder: &Folder,
    sweep: &Sweep,
    index: &Index,
    mut seen: impl FnMut(u64, Status, Option<&str>),
) -> Result<bool> {
    let columns = result_columns(&sweep.spec.parameters);
    let open = |kind: TableKind| {
        let draft = Draft::new(folder.table(kind))?;
        let sink = draft.file().try_clone().and_then(|file| {
            ParquetSink::new(BufWriter::with_capacity(1 << 20, file), kind.columns(&columns), notes(sweep))
        });
        Ok(Output { kind, sink: sink.doing("write", &draft.path)?, draft })
    };
    let (wanted, unwanted): (Vec<_>, Vec<_>) = TableKind::ALL.into_iter().partition(|kind| kind.is_wanted(sweep));
    let mut outputs = wanted.into_iter().map(open).collect::<Result<Vec<_>>>()?;
    for window in sweep.windows((WINDOW_ROWS / sweep.typical_queues()).max(1)) {
        let points =
            sweep.map(window, |point| Some((point.job.as_ref().ok().map(|job| index.stored(job).shown), point)));
        if points.iter().any(|(entry, _)| matches!(entry, Some(None))) {
            return Ok(false);
        }
        let mut rest = points.as_slice();
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |(entry, _): &&(Option<Option<Entry>>, Point)| {
                let before = bytes;
                bytes += entry.flatten().map_or(0, |entry| u64::from(entry.length));
                before < WINDOW_BYTES
            };
            let (some, later) = rest.split_at(rest.iter().take_while(fits).count());
            let mut solutions =
                index.fetch(&some.iter().filter_map(|(entry, _)| entry.flatten()).collect::<Vec<_>>())?.into_iter();
            for (entry, point) in some {
                let solution =
                    entry.and_then(|_| solutions.next()).unwrap_or_else(|| Solution::blank(Status::Invalid, 0));
                let finished = Finished::new(sweep, point, &solution);
                seen(point.index, solution.status, finished.message.as_deref());
                outputs
                    .iter_mut()
                    .try_for_each(|output| finished.write(output, &columns).doing("write", &output.draft.path))?;
            }
            rest = later;
        }
    }
    let finish = |Output { draft, sink, .. }| sink.finish().doing("write", &draft.path).map(|()| draft);
    let drafts = outputs.into_iter().map(finish).collect::<Result<Vec<_>>>()?;
    // results.parquet goes last: whoever sees the new one finds the others new as well.
    for kind in unwanted {
        if folder.owner(kind).is_ok_and(|owner| owner == Owner::Us) {
            let _ = fs::remove_file(folder.table(kind));
        }
    }
    drafts.into_iter().rev().try_for_each(Draft::commit)?;
    Ok(true)
}

fn notes(sweep: &Sweep) -> Vec<(String, String)> {
    let parameters = &sweep.spec.parameters;
    let axes = parameters.dimensions.iter().map(|dimension| {
        let names: Vec<&str> = dimension.axes.iter().map(|(slot, _)| parameters.all[*slot].name.as_str()).collect();
        serde_json::json!({ "parameters": names, "length": dimension.len })
    });
    let notes = [
        (FORMAT_NOTE, FORMAT.to_string()),
        (VERSION_NOTE, env!("CARGO_PKG_VERSION").into()),
        (SPEC_NOTE, sweep.spec.source.text.clone()),
        (FINGERPRINT_NOTE, sweep.fingerprint()),
        (AXES_NOTE, serde_json::Value::from_iter(axes).to_string()),
    ];
    notes.map(|(key, value)| (key.into(), value)).into()
}

/// A point with its solution, ready to become rows.
struct Finished<'a> {
    point: &'a Point<'a>,
    solution: &'a Solution,
    /// The names and disciplines of a point that has no model.
    labels: Vec<(String, Option<&'static str>)>,
    message: Option<String>,
}

impl<'a> Finished<'a> {
    fn new(sweep: &Sweep, point: &'a Point<'a>, solution: &'a Solution) -> Self {
        let advice =
            if falls_back(solution.status) { "; fallback = \"simulate\" under [solver] would simulate it" } else { "" };
        let (labels, message) = match &point.job {
            Ok(job) => (Vec::new(), solution.message(&job.model).map(|message| message + advice)),
            Err(problem) => (sweep.spec.template.labels(&mut point.values.clone()), Some(problem.message.clone())),
        };
        Self { point, solution, labels, message }
    }

    fn label(&self, queue: usize) -> Option<(&str, Option<&'static str>)> {
        match &self.point.job {
            Ok(job) => job.model.queues.get(queue).map(|queue| (queue.name.as_str(), Some(queue.discipline.name()))),
            Err(_) => self.labels.get(queue).map(|(name, discipline)| (name.as_str(), *discipline)),
        }
    }

    fn write(&self, output: &mut Output, columns: &[Column]) -> io::Result<()> {
        let (sink, solution, point) = (&mut output.sink, self.solution, Value::Integer(self.point.index as i64));
        let name = |queue: usize| Value::from(self.label(queue).map(|(name, _)| name));
        match output.kind {
            TableKind::Results => {
                (0..).map_while(|n| self.label(n)).enumerate().try_for_each(|(n, (queue, discipline))| {
                    let figures = solution.queues.get(n).map_or([None; _], QueueFigures::values);
                    let row = Row {
                        point: self.point.index,
                        parameters: &self.point.values,
                        queue,
                        discipline,
                        message: self.message.as_deref(),
                        solution,
                        figures,
                    };
                    columns.iter().for_each(|column| sink.push(column.value(&row)));
                    sink.end_row()
                })
            }
            TableKind::Distributions => solution.distributions.iter().try_for_each(|table| {
                table.probabilities.iter().enumerate().filter(|(_, probability)| **probability > 0.0).try_for_each(
                    |(jobs, probability)| {
                        let row = [
                            point,
                            name(table.queue),
                            Value::Text(table.epoch.name()),
                            Value::Integer(jobs as i64),
                            Value::Float(*probability),
                        ];
                        row.into_iter().for_each(|value| sink.push(value));
                        sink.end_row()
                    },
                )
            }),
            TableKind::Joint => solution.joint.iter().try_for_each(|table| {
                table.jobs.chunks(solution.queues.len()).zip(&table.probabilities).try_for_each(
                    |(jobs, probability)| {
                        [point, Value::Integer(table.visit as i64), name(table.queue), Value::Text(table.epoch.name())]
                            .into_iter()
                            .for_each(|value| sink.push(value));
                        sink.push_list(jobs)?;
                        sink.push(Value::Float(*probability));
                        sink.end_row()
                    },
                )
            }),
        }
    }
}

//! The queues and the cycle of a spec, and the model that they give at one point.

use std::ops::Range;

use super::document::{Item, SWEEP_HELP, Table};
use super::field::{Condition, DurationField, List, Number, Numbers, Reader, Word, needed};
use super::parameters::Parameters;
use super::source::{Checked, Problem, Span};
use super::{keys, lists};
use crate::hints::suggestion;
use crate::model::{Discipline, Field, MAX_BUFFER, MAX_K, MAX_QUEUES, MAX_VISITS, Model, ModelError, Queue, Room};
use crate::value::Value;

pub struct Template {
    blocks: Vec<QueueBlock>,
    order: Option<(Order, Span)>,
}

enum Order {
    Written(Vec<Reference>),
    Swept(List),
}

/// A queue's name where the spec mentions it.
struct Reference {
    name: String,
    span: Span,
}

/// One `[[queue]]`.
struct QueueBlock {
    name: Option<String>,
    count: Option<Number>,
    arrival_rate: Option<Number>,
    batch: Option<Numbers>,
    service: DurationField,
    switchover: Option<DurationField>,
    discipline: Word,
    k: Option<Number>,
    timer: Option<DurationField>,
    routes: Vec<(Reference, Number)>,
    deadline: Option<Number>,
    buffer: Option<Number>,
    backlogged: Option<Condition>,
    span: Span,
    key_spans: Vec<(String, Span)>,
}

/// The queues' names at one point, and which of them each block made.
struct Roster {
    names: Vec<String>,
    blocks: Vec<Range<usize>>,
}

impl Template {
    pub fn read(spec: &Table, parameters: &mut Parameters) -> Checked<Self> {
        let items = spec.get("queue").map(Item::one_or_more).unwrap_or_default();
        if items.is_empty() {
            return Err(spec.owner.problem(
                "the spec has no queue",
                "add a [[queue]] table; `pollsweep init` writes a spec to start from",
            ));
        }
        if let Some(extra) = items.get(MAX_QUEUES) {
            return Err(too_many_queues(&extra.span));
        }
        let blocks =
            items.iter().map(|item| QueueBlock::read(&item.table(keys::QUEUE)?, parameters)).collect::<Checked<_>>()?;
        let order = spec.section("server", keys::SERVER)?.read("order", |order| {
            let reference = |visit: &Item| match visit.value.is_array() {
                true => visit.mismatch("one list of names", SWEEP_HELP),
                false => Ok(Reference { name: visit.text()?.into(), span: visit.span.clone() }),
            };
            let visits = match order.value.is_str() {
                true => Order::Swept(Reader { parameters, sees_copy: false }.list(order)?),
                false => Order::Written(order.list()?.iter().map(reference).collect::<Checked<_>>()?),
            };
            Ok((visits, order.span.clone()))
        })?;
        Ok(Self { blocks, order })
    }

    pub fn has_deadlines(&self) -> bool {
        self.blocks.iter().any(|block| block.deadline.is_some())
    }

    /// `values` has a last slot for `i`.
    pub fn model(&self, values: &mut [Value]) -> Checked<Model> {
        let roster = self.roster(values)?;
        self.check_names(&roster)?;
        let mut queues = Vec::with_capacity(roster.names.len());
        for (block, copies) in self.blocks.iter().zip(&roster.blocks) {
            for (copy, name) in roster.names[copies.clone()].iter().enumerate() {
                values[values.len() - 1] = Value::Integer(copy as i64 + 1);
                let named =
                    |problem: Problem| Problem { message: format!("queue {name}: {}", problem.message), ..problem };
                queues.push(block.queue(name, values, &roster).map_err(named)?);
            }
        }
        let model = match &self.order {
            Some((Order::Written(visits), _)) => Model::with_order(queues, self.visits(visits, &roster)?),
            Some((Order::Swept(list), span)) => {
                let names = lists::elements(list.at(values)?).into_iter();
                let visits: Vec<Reference> = names.map(|name| Reference { name, span: span.clone() }).collect();
                Model::with_order(queues, self.visits(&visits, &roster)?)
            }
            None => Model::new(queues),
        };
        model.map_err(|error| self.locate(error, &roster))
    }

    /// Where the queue at this position of a point's model is written.
    pub fn span_of_queue(&self, values: &[Value], queue: usize) -> Option<&Span> {
        let block = self.roster(values).ok()?.blocks.iter().position(|copies| copies.contains(&queue))?;
        Some(&self.blocks[block].span)
    }

    /// Each queue's name and discipline, as far as a point without a model has them.
    pub fn labels(&self, values: &mut [Value]) -> Vec<(String, Option<&'static str>)> {
        let roster = self.roster(values).unwrap_or_else(|_| Roster {
            names: self
                .blocks
                .iter()
                .enumerate()
                .map(|(n, block)| block.name.clone().unwrap_or(format!("q{}", n + 1)))
                .collect(),
            blocks: (0..self.blocks.len()).map(|n| n..n + 1).collect(),
        });
        let mut labels = Vec::new();
        for (block, copies) in self.blocks.iter().zip(roster.blocks) {
            for (copy, name) in roster.names[copies].iter().enumerate() {
                values[values.len() - 1] = Value::Integer(copy as i64 + 1);
                labels.push((name.clone(), block.discipline.at(values).ok()));
            }
        }
        labels
    }

    fn roster(&self, values: &[Value]) -> Checked<Roster> {
        let mut roster =
            Roster { names: Vec::with_capacity(self.blocks.len()), blocks: Vec::with_capacity(self.blocks.len()) };
        for block in &self.blocks {
            let first = roster.names.len();
            let count = block.count.as_ref().map(|count| count.whole_at(values, MAX_QUEUES as u32)).transpose()?;
            let copies = first..first + count.unwrap_or(1) as usize;
            if copies.end > MAX_QUEUES {
                return Err(too_many_queues(block.span_of("count")));
            }
            roster.names.extend(copies.clone().map(|position| match (&block.name, count) {
                (Some(name), None) => name.clone(),
                (Some(name), Some(_)) => format!("{name}{}", position - first + 1),
                (None, _) => format!("q{}", position + 1),
            }));
            roster.blocks.push(copies);
        }
        Ok(roster)
    }

    fn check_names(&self, roster: &Roster) -> Checked<()> {
        for (block, copies) in self.blocks.iter().zip(&roster.blocks) {
            if let Some(name) =
                roster.names[copies.clone()].iter().find(|name| roster.names[..copies.start].contains(name))
            {
                let message = format!("duplicate name: two queues are named `{name}`");
                return Err(Problem::new(block.span_of("name"), message, "give each queue a name of its own"));
            }
        }
        Ok(())
    }

    /// The name of a block with `count` stands for all its copies in turn.
    fn visits(&self, references: &[Reference], roster: &Roster) -> Checked<Vec<usize>> {
        let mut order = Vec::new();
        for reference in references {
            let family = self.blocks.iter().position(|block| block.name.as_ref() == Some(&reference.name));
            match (roster.find(reference), family) {
                (Err(_), Some(block)) => order.extend(roster.blocks[block].clone()),
                (found, _) => order.push(found?),
            }
            if order.len() > MAX_VISITS {
                return Err(Problem::new(
                    &reference.span,
                    format!("the order has more than the limit of {MAX_VISITS} visits"),
                    "shorten the cycle",
                ));
            }
        }
        Ok(order)
    }

    fn locate(&self, error: ModelError, roster: &Roster) -> Problem {
        let block = error.queue.and_then(|queue| roster.blocks.iter().position(|copies| copies.contains(&queue)));
        let span = match (block, &self.order) {
            (Some(block), _) => self.blocks[block].span_of(error.field.key()),
            (None, Some((_, span))) => span,
            (None, None) => &self.blocks[0].span,
        };
        let help = match error.field {
            Field::Order => "list every queue at least once",
            Field::Routes => "routes give the share of served jobs for each queue; the rest leave, and some must",
            Field::Backlogged => "give it a discipline with a limit `k` or a `timer`",
            Field::Batch => "list the probabilities of 1, 2, 3, ... jobs per arrival",
            _ => "change this value, or the parameters that it uses",
        };
        Problem::new(span, error.message, help)
    }
}

fn too_many_queues(span: &Span) -> Problem {
    Problem::new(span, format!("there are more than the limit of {MAX_QUEUES} queues"), "merge queues that are alike")
}

impl Roster {
    fn find(&self, reference: &Reference) -> Checked<usize> {
        self.names.iter().position(|name| *name == reference.name).ok_or_else(|| {
            let help = suggestion(&reference.name, self.names.iter().map(String::as_str));
            Problem::new(&reference.span, format!("unknown queue `{}`", reference.name), help)
        })
    }
}

impl QueueBlock {
    fn read(table: &Table, parameters: &mut Parameters) -> Checked<Self> {
        let mut reader = Reader { parameters, sees_copy: false };
        let count = table.read("count", |count| reader.number(count))?;
        if let Some(count) = count.as_ref().filter(|_| reader.parameters.contains("i")) {
            return Err(Problem::new(
                &count.span,
                "`i` is both a parameter and the number of a copy",
                "rename the parameter",
            ));
        }
        reader.sees_copy = count.is_some();
        let name = table.read("name", |name| match name.text()? {
            text if text.is_empty() || text.len() > 1000 => {
                Err(name.problem("a queue's name has 1 to 1000 bytes", "change the name, or leave the key out"))
            }
            text => Ok(text.to_owned()),
        })?;
        let discipline =
            reader.word(table.require("discipline", "\"exhaustive\", or another discipline")?, keys::DISCIPLINES)?;
        let k = needed(table, "k", &discipline, |word| matches!(word, "k-limited" | "gated-limited"))?;
        let timer = needed(table, "timer", &discipline, |word| matches!(word, "autonomous" | "time-limited"))?;
        let k = k.map(|k| reader.count(k, MAX_K)).transpose()?;
        let routes = table.read("routes", Item::entries)?.unwrap_or_default();
        let route = |route: &Item| {
            Ok((Reference { name: route.key.trim().into(), span: route.key_span.clone() }, reader.number(route)?))
        };
        let is_always_backlogged = table.get("backlogged").is_some_and(|item| item.flag().is_ok_and(|flag| flag));
        if let Some(unused) = ["arrival_rate", "batch", "deadline", "buffer"]
            .iter()
            .find_map(|key| table.get(key))
            .filter(|_| is_always_backlogged)
        {
            let message = format!("a backlogged queue always has work, and takes no `{}`", unused.key);
            return Err(Problem::new(&unused.key_span, message, "remove this key, or `backlogged`"));
        }
        Ok(Self {
            routes: routes.iter().map(route).collect::<Checked<_>>()?,
            arrival_rate: table.read("arrival_rate", |rate| reader.number(rate))?,
            deadline: table.read("deadline", |time| reader.number(time))?,
            backlogged: table.read("backlogged", |item| reader.condition(item))?,
            buffer: table.read("buffer", |jobs| reader.count(jobs, MAX_BUFFER))?,
            batch: table.read("batch", |batch| reader.numbers(batch))?,
            service: reader.duration(table.require("service", "1.0, the mean service time")?)?,
            switchover: table.read("switchover", |time| reader.duration(time))?,
            timer: timer.map(|timer| reader.duration(timer)).transpose()?,
            span: table.owner.span.clone(),
            key_spans: table.entries.iter().map(|entry| (entry.key.into(), entry.span.clone())).collect(),
            name,
            count,
            discipline,
            k,
        })
    }

    fn span_of(&self, key: &str) -> &Span {
        self.key_spans.iter().find(|(name, _)| name == key).map_or(&self.span, |(_, span)| span)
    }

    fn queue(&self, name: &str, values: &[Value], roster: &Roster) -> Checked<Queue> {
        let discipline = match (self.discipline.at(values)?, &self.k, &self.timer) {
            ("autonomous", _, Some(timer)) => Discipline::Autonomous(timer.at(values)?),
            ("time-limited", _, Some(timer)) => Discipline::TimeLimited(timer.at(values)?),
            ("k-limited", Some(k), _) => Discipline::KLimited(k.whole_at(values, MAX_K)?),
            ("gated-limited", Some(k), _) => Discipline::GatedLimited(k.whole_at(values, MAX_K)?),
            ("exhaustive", ..) => Discipline::Exhaustive,
            ("gated", ..) => Discipline::Gated,
            (other, ..) => {
                return Err(Problem::new(&self.discipline.span, format!("{other} lacks its limit"), "add k or timer"));
            }
        };
        let is_backlogged = self.backlogged.as_ref().map_or(Ok(false), |condition| condition.at(values))?;
        let rate = self.arrival_rate.as_ref().filter(|_| !is_backlogged).map_or(Ok(0.0), |rate| rate.at(values))?;
        let mut queue = Queue::new(name, rate, self.service.at(values)?, discipline);
        if let Some(switchover) = &self.switchover {
            queue = queue.switchover(switchover.at(values)?);
        }
        if let Some(batch) = &self.batch {
            queue = queue.batch(batch.at(values)?);
        }
        queue.deadline = self.deadline.as_ref().map(|time| time.at(values)).transpose()?;
        if is_backlogged {
            queue = queue.backlogged();
        } else if let Some(jobs) = &self.buffer {
            queue.room = Room::Buffer(jobs.whole_at(values, MAX_BUFFER)?);
        }
        self.routes.iter().try_fold(queue, |queue, (to, share)| Ok(queue.route(roster.find(to)?, share.at(values)?)))
    }
}

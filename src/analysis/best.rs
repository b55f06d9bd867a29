//! Ranks the `ok` and `overloaded` points by one objective, or finds the Pareto front of several.

use std::collections::HashMap;
use std::io::Write;
use std::ops::ControlFlow;

use super::front::Front;
use super::printer::{Format, Printer};
use super::scope::Columns;
use crate::error::{Result, say};
use crate::expr::{Bindings, Expr, Kind};
use crate::solution::Status;
use crate::store::Table;
use crate::units::{counted, grouped, nonzero_counts};
use crate::value::{Cell, Type, Value};

const USUAL_TOP: usize = 10;
/// The cells that are held while the chosen points are put in order.
const HELD_CELLS: usize = 8 << 20;

pub struct Ranking {
    pub minimize: Vec<String>,
    pub maximize: Vec<String>,
    pub condition: Option<String>,
    pub top: Option<usize>,
    pub format: Format,
}

struct Objective<'a> {
    text: &'a str,
    expr: Expr,
    /// 1 to minimise, -1 to maximise.
    sign: f64,
}

pub fn best(table: &Table, ranking: &Ranking, output: impl Write) -> Result<()> {
    let mut scope = Columns::of_points(table)?;
    let mut objectives = Vec::new();
    for (option, texts, sign) in [("--minimize", &ranking.minimize, 1.0), ("--maximize", &ranking.maximize, -1.0)] {
        for text in texts.iter().map(|text| text.trim()) {
            objectives.push(Objective { text, expr: scope.compile(option, text, Kind::Number)?, sign });
        }
    }
    let first_constrained = scope.slots.len();
    let condition =
        ranking.condition.as_deref().map(|text| scope.compile("--where", text, Kind::Condition)).transpose()?;
    let top = ranking.top.unwrap_or(if objectives.len() == 1 { USUAL_TOP } else { usize::MAX });
    let chosen = choose(table, &scope, &objectives, condition.as_ref(), top)?;

    // Each point shows its parameters, its objectives, and the figures that the condition is about.
    let mut shown: Vec<(String, Type, Source)> = Vec::new();
    let plain = [0]
        .into_iter()
        .chain(table.parameters())
        .map(|column| (table.columns()[column].0.clone(), table.columns()[column].1, Source::Column(column)));
    let scored =
        objectives.iter().map(|objective| (objective.text.to_owned(), Type::Float, Source::Objective(&objective.expr)));
    let constrained = scope.slots.iter().enumerate().skip(first_constrained).filter(|(_, slot)| !slot.is_in_sum);
    for column in plain
        .chain(scored)
        .chain(constrained.map(|(n, slot)| (slot.name.clone(), table.columns()[slot.column].1, Source::Slot(n))))
    {
        if shown.iter().all(|(name, _, _)| *name != column.0) {
            shown.push(column);
        }
    }
    let mut printer = Printer::new(
        output,
        ranking.format,
        shown.iter().map(|(name, of_type, _)| (name.clone(), *of_type)).collect(),
    )?;
    let wanted: Vec<usize> = scope.used().into_iter().chain(table.parameters()).collect();
    for points in chosen.chunks((HELD_CELLS / (shown.len() + 4)).max(1)) {
        let (mut ranks, mut held) =
            (points.iter().copied().zip(0..).collect::<HashMap<i64, usize>>(), vec![Vec::new(); points.len()]);
        table.for_each_point(&wanted, |rows| {
            if let Some(rank) = ranks.remove(&rows.point) {
                let at = scope.at(rows, 0);
                let cell = |(_, _, source): &(_, _, Source)| match source {
                    Source::Column(column) => rows.cell(*column, 0).clone(),
                    Source::Objective(expr) => Cell::from(expr.eval(&at)),
                    Source::Slot(slot) => Cell::from(at.value(*slot, 0)),
                };
                held[rank] = shown.iter().map(cell).collect();
            }
            Ok(if ranks.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        held.iter().try_for_each(|row: &Vec<Cell>| printer.row(row.iter().map(Cell::value)))?;
    }
    Ok(printer.finish()?)
}

enum Source<'a> {
    Column(usize),
    Objective(&'a Expr),
    Slot(usize),
}

/// The best points in order. Says how many were in the running, and why others were not.
fn choose(
    table: &Table,
    scope: &Columns,
    objectives: &[Objective],
    condition: Option<&Expr>,
    top: usize,
) -> Result<Vec<i64>> {
    let (status, mut front, mut scores) = (table.require("status")?, Front::new(objectives.len(), top), Vec::new());
    let (mut not_ok, mut excluded, mut unknown, mut ranked) = (0, 0, 0, 0);
    table.for_each_point(&[scope.used(), vec![status]].concat(), |rows| {
        let at = scope.at(rows, 0);
        let meets = condition.map_or(Value::Integer(1), |condition| condition.eval(&at));
        scores.clear();
        scores.extend(objectives.iter().filter_map(|objective| {
            Some(objective.sign * objective.expr.eval(&at).number().filter(|score| score.is_finite())?)
        }));
        *match () {
            () if !Status::name_keeps_the_promise(rows.value(status, 0).text()) => &mut not_ok,
            () if meets != Value::Null && !meets.is_true() => &mut excluded,
            () if meets == Value::Null || scores.len() < objectives.len() => &mut unknown,
            () => {
                front.offer(rows.point, &scores);
                &mut ranked
            }
        } += 1;
        Ok(ControlFlow::Continue(()))
    })?;
    let chosen = front.finish();
    let left_out = [(not_ok, "not ok"), (excluded, "outside --where"), (unknown, "with a figure that is not known")];
    let left_out = nonzero_counts(left_out);
    let found = match objectives.len() {
        _ if ranked == 0 => "no point qualifies".into(),
        1 => format!("the best {} of {}", grouped(chosen.len() as u64), counted(ranked, "point")),
        _ => format!("the Pareto front: {} of {}", grouped(chosen.len() as u64), counted(ranked, "point")),
    };
    say!("{found}{}{}", if left_out.is_empty() { "" } else { "; left out: " }, left_out.join(", "));
    Ok(chosen)
}

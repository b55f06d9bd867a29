//! Says why no point meets a condition: which clause fails, and how near the points come.

use std::ops::ControlFlow;

use super::scope::Columns;
use crate::error::{Result, say};
use crate::expr::{Expr, Kind, Syntax};
use crate::hints::suggestion;
use crate::solution::Status;
use crate::store::Table;
use crate::units::{counted, significant, visible};
use crate::value::Value;

/// Of a text that never matches, this many of the values are kept to suggest one.
const KEPT_TEXTS: usize = 100;

struct Clause<'a> {
    text: &'a str,
    test: Expr,
    /// What it compares, and with what.
    sides: Option<(&'a str, [Expr; 2])>,
    /// The points of any status that meet it.
    met: u64,
    /// Among all points, and among the `ok` ones that meet the other clauses.
    nearest: [Option<Miss>; 2],
    is_last_obstacle: bool,
    texts: Vec<String>,
    wanted_text: Option<String>,
}

#[derive(Clone, Copy)]
struct Miss {
    distance: f64,
    value: f64,
    point: i64,
}

/// `condition` has been compiled in `scope` before, and so is sound.
pub fn explain(table: &Table, scope: &mut Columns, condition: &str) -> Result<()> {
    let Ok(syntax) = Syntax::parse(condition) else { return Ok(()) };
    let mut clauses: Vec<Clause> = syntax.clauses().iter().filter_map(|it| Clause::new(it, condition, scope)).collect();
    let (status, mut untrusted, mut meeting) = (table.require("status")?, 0, 0);
    table.for_each_point(&[scope.used(), vec![status]].concat(), |rows| {
        let (at, is_trusted) = (scope.at(rows, 0), Status::name_keeps_the_promise(rows.value(status, 0).text()));
        let truths: Vec<Option<bool>> = clauses.iter().map(|clause| clause.test.eval(&at).truth()).collect();
        let failures = truths.iter().filter(|truth| **truth != Some(true)).count();
        untrusted += u64::from(!is_trusted && !truths.contains(&Some(false)));
        meeting += u64::from(is_trusted && failures == 0);
        for (clause, truth) in clauses.iter_mut().zip(truths) {
            clause.met += u64::from(truth == Some(true));
            let sides = clause.sides.as_ref().map(|(_, sides)| sides.each_ref().map(|side| side.eval(&at)));
            if let Some([Value::Text(text), Value::Text(wanted)]) = sides
                && clause.texts.len() < KEPT_TEXTS
                && !clause.texts.iter().any(|known| known == text)
            {
                clause.texts.push(text.into());
                clause.wanted_text = Some(wanted.into());
            }
            let numbers = sides.and_then(|[value, limit]| value.number().zip(limit.number()));
            let miss = numbers.map(|(value, limit)| Miss { distance: (value - limit).abs(), value, point: rows.point });
            let is_alone = is_trusted && failures == 1 && truth != Some(true);
            clause.is_last_obstacle |= is_alone;
            for nearest in &mut clause.nearest[..1 + usize::from(is_alone)] {
                *nearest = miss.filter(|miss| nearest.is_none_or(|known| miss.distance < known.distance)).or(*nearest);
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    // Then it was an objective that no point has, and the summary has said so.
    if meeting > 0 {
        return Ok(());
    }
    let is_any_unmet = clauses.iter().any(|clause| clause.met == 0);
    let failed = clauses.iter().filter(|clause| if is_any_unmet { clause.met == 0 } else { clause.is_last_obstacle });
    let lines: Vec<String> = failed.map(Clause::verdict).collect();
    if untrusted > 0 && !is_any_unmet {
        say!(
            "  none of the {} that might meet the condition is ok; `show` gives the reasons",
            counted(untrusted, "point")
        );
    } else if lines.is_empty() {
        say!("  each clause holds somewhere, but every ok point fails two or more of them");
    }
    lines.iter().for_each(|line| say!("  {}", visible(line)));
    Ok(())
}

impl<'a> Clause<'a> {
    fn new(syntax: &Syntax, whole: &'a str, scope: &mut Columns) -> Option<Self> {
        // The place of `not x` or `-x` is that of x.
        let text_of = |part: &Syntax| {
            let before = whole[..part.span.start].trim_end();
            let sign = ["not", "NOT", "!", "-"].into_iter().find_map(|sign| before.strip_suffix(sign));
            &whole[sign.map_or(part.span.start, str::len)..part.span.end]
        };
        let mut compiled = |[value, limit]: [&Syntax; 2]| {
            Some((text_of(value), [value.compile(scope, None).ok()?, limit.compile(scope, None).ok()?]))
        };
        Some(Self {
            text: text_of(syntax),
            sides: syntax.sides().and_then(&mut compiled),
            test: syntax.compile(scope, Some(Kind::Condition)).ok()?,
            met: 0,
            nearest: [None; 2],
            is_last_obstacle: false,
            texts: Vec::new(),
            wanted_text: None,
        })
    }

    fn verdict(&self) -> String {
        let whom = if self.met == 0 { "no point" } else { "no ok point that meets the rest" };
        // A value off the grid is nearest to the same one everywhere; a target is best judged where the rest holds.
        let [anywhere, with_rest] = self.nearest;
        let nearest = if self.met == 0 && self.text.contains("==") { anywhere } else { with_rest.or(anywhere) };
        let detail = match (nearest.zip(self.sides.as_ref()), &self.wanted_text) {
            (Some((Miss { value, point, .. }, (name, _))), _) => {
                format!("; the nearest is {name} = {}, at point {point}", significant(value, 6))
            }
            (_, Some(wanted)) if self.met == 0 => {
                format!("; {}", suggestion(wanted, self.texts.iter().map(String::as_str)))
            }
            _ => String::new(),
        };
        format!("{whom} meets `{}`{detail}", self.text)
    }
}

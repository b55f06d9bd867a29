//! Finds the rows that sum up the others. A word alone is no proof, as a design may be called Average.

use std::ops::Range;

use super::Notes;

const SUMS: &[&str] = &[
    "total",
    "totals",
    "subtotal",
    "sum",
    "all",
    "overall",
    "σ",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "ergebnis",
    "somme",
    "suma",
    "soma",
    "totale",
    "totaal",
    "totalt",
    "summa",
    "razem",
    "toplam",
    "итого",
    "всего",
    "合計",
    "合计",
    "总计",
    "総計",
    "小計",
    "集計",
    "합계",
];
const MEANS: &[&str] = &["mean", "average", "avg", "mittelwert", "moyenne", "promedio", "media", "среднее", "平均"];
/// These count only at the end of a table, beside a total or a mean.
const OTHER_STATISTICS: &[&str] = &["min", "max", "minimum", "maximum", "median", "count", "std", "sd", "stdev"];
/// Totals are often rounded, or were taken before their terms were.
const ROUNDING: f64 = 0.02;

pub struct Table<'t, 'a> {
    pub rows: usize,
    pub columns: Range<usize>,
    pub is_blank: &'t dyn Fn(usize, usize) -> bool,
    /// A row's first cell that is text.
    pub label: &'t dyn Fn(usize) -> Option<&'a str>,
    pub number: &'t dyn Fn(usize, usize) -> Option<f64>,
    pub line: &'t dyn Fn(usize) -> u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Sum,
    Mean,
    Other,
    /// The only row without a name in the first column, as from SQL's ROLLUP.
    Nameless,
}

/// Each column's sum and count.
#[derive(Clone)]
struct Sums(Vec<(f64, f64)>);

impl Table<'_, '_> {
    /// In order. Warns of each, and of a row that only seems to be one.
    pub fn totals(&self, notes: &mut Notes) -> Vec<usize> {
        self.warn_of_nameless_subtotals(notes);
        let claims = self.claims();
        if claims.is_empty() {
            return Vec::new();
        }
        let footer = self.rows - claims.iter().rev().zip(1..).take_while(|((row, _), n)| row + n == self.rows).count();
        let blank = Sums(vec![(0.0, 0.0); self.columns.end]);
        let (mut whole, mut section, mut sections) = (blank.clone(), blank.clone(), Vec::new());
        for row in 0..self.rows {
            if claims.get(sections.len()).is_some_and(|(claimed, _)| *claimed == row) {
                sections.push(std::mem::replace(&mut section, blank.clone()));
            } else {
                self.numbers(row).for_each(|(column, value)| {
                    [&mut whole, &mut section].into_iter().for_each(|sums| sums.add(column, value))
                });
            }
        }
        let is_borne_out = |&(row, claim): &(usize, Claim), section: &Sums| {
            let all = |holds: &dyn Fn(usize, f64) -> bool| {
                self.numbers(row).next().is_some() && self.numbers(row).all(|(column, value)| holds(column, value))
            };
            // One term proves nothing by itself: any column that is the same throughout would do.
            let adds_up = |sums: &Sums| {
                self.numbers(row)
                    .any(|(column, value)| sums.0[column].1 > 1.0 && value != 0.0 && sums.is_sum(column, value))
                    || all(&|column, value| sums.is_sum(column, value))
            };
            match claim {
                Claim::Sum => adds_up(&whole) || adds_up(section),
                Claim::Mean => row >= footer && all(&|column, value| whole.is_mean(column, value)),
                Claim::Nameless => {
                    adds_up(&whole) && all(&|column, value| whole.is_sum(column, value) || whole.is_mean(column, value))
                }
                Claim::Other => false,
            }
        };
        let proven: Vec<bool> = claims.iter().zip(&sections).map(|(claim, sums)| is_borne_out(claim, sums)).collect();
        let has_footer = claims.iter().zip(&proven).any(|((row, _), is_proven)| *row >= footer && *is_proven);
        let mut totals = Vec::new();
        for (&(row, claim), is_proven) in claims.iter().zip(proven) {
            let name = (self.label)(row).map_or("the row without a name".into(), |label| format!("the row `{label}`"));
            if is_proven || (has_footer && row >= footer) {
                notes.warn(
                    Some((self.line)(row)),
                    format!("{name} sums up the others, and is left out; if it is a design, give it another name"),
                );
                totals.push(row);
            } else if claim == Claim::Nameless || (claim == Claim::Sum && row >= footer) {
                let doubt = "is not the sum of the others, so it is solved as a design; remove it if it is a total";
                notes.warn(Some((self.line)(row)), format!("{name} {doubt}"));
            }
        }
        totals
    }

    fn claims(&self) -> Vec<(usize, Claim)> {
        let is_named = |row: usize| (self.label)(row).is_some() && (self.number)(row, self.columns.start).is_none();
        let is_nameless = |row: usize| {
            (self.is_blank)(row, self.columns.start)
                && (0..self.rows)
                    .all(|other| other == row || (is_named(other) && !(self.is_blank)(other, self.columns.start)))
        };
        let claim = |row: usize| match (self.label)(row) {
            Some(label) => claim_of(label),
            None => (self.rows > 2 && !self.columns.is_empty() && is_nameless(row)).then_some(Claim::Nameless),
        };
        (0..self.rows).filter_map(|row| Some((row, claim(row)?))).collect()
    }

    /// ROLLUP leaves a key blank in the row that sums up a group. A design may have blank cells too, so the row stays.
    fn warn_of_nameless_subtotals(&self, notes: &mut Notes) {
        let mut first = 0;
        for row in 1..self.rows {
            first = if (self.label)(row).is_some_and(|label| Some(label) == (self.label)(first)) { first } else { row };
            let ends_group = || row + 1 == self.rows || (self.label)(row + 1) != (self.label)(row);
            let is_key = |column: &usize| (self.is_blank)(row, *column) && !(self.is_blank)(row - 1, *column);
            if let Some(key) = self.columns.clone().find(is_key).filter(|_| row > first + 1 && ends_group()) {
                let mut sums = Sums(vec![(0.0, 0.0); self.columns.end]);
                (first..row).flat_map(|other| self.numbers(other)).for_each(|(column, value)| sums.add(column, value));
                if self.numbers(row).any(|(column, value)| column > key && value != 0.0 && sums.is_sum(column, value)) {
                    notes
                        .warn(Some((self.line)(row)), "this row may sum up those above it; remove it if it is a total");
                }
            }
        }
    }

    fn numbers(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns.clone().filter_map(move |column| Some((column, (self.number)(row, column)?)))
    }
}

/// As in `Total:`, `Grand total` or `North Total`.
fn claim_of(label: &str) -> Option<Claim> {
    let label = label.to_lowercase();
    let words: Vec<&str> = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let has = |list: &[&str]| words.first().into_iter().chain(words.last()).any(|word| list.contains(word));
    let kinds = [(SUMS, Claim::Sum), (MEANS, Claim::Mean), (OTHER_STATISTICS, Claim::Other)];
    kinds.into_iter().find(|(list, _)| has(list)).map(|(_, claim)| claim)
}

impl Sums {
    fn add(&mut self, column: usize, value: f64) {
        self.0[column] = (self.0[column].0 + value, self.0[column].1 + 1.0);
    }

    fn is_sum(&self, column: usize, value: f64) -> bool {
        let (sum, count) = self.0[column];
        count > 0.0 && (value - sum).abs() <= ROUNDING * sum.abs()
    }

    fn is_mean(&self, column: usize, value: f64) -> bool {
        self.0[column].1 > 1.0 && self.is_sum(column, value * self.0[column].1)
    }
}

/// Removes the items at `places`, which are in order.
pub fn remove<T>(items: &mut Vec<T>, places: &[usize]) {
    let mut place = 0..;
    items.retain(|_| place.next().is_some_and(|place| places.binary_search(&place).is_err()));
}

//! Which points of a large sweep go into the page.

use crate::store::Table;
use crate::sweep::shuffle;
use crate::units::grouped;

pub enum Thinning {
    None,
    /// For each axis, its length and how many evenly spaced values are kept. Curves and maps stay whole.
    Axes(Vec<(u64, u64)>),
    /// A random subset, where the points are no full grid.
    Random {
        kept: u64,
        points: u64,
    },
}

impl Thinning {
    /// The thinning to at most `most` of the table's `points`, and a sentence that says so.
    pub fn choose(table: &Table, points: u64, most: u64) -> (Self, Option<String>) {
        if points <= most {
            return (Self::None, None);
        }
        let axes = table.axes();
        let product = |counts: &mut dyn Iterator<Item = u64>| counts.fold(1u64, u64::saturating_mul);
        let kept_at = |cap: u64| product(&mut axes.iter().map(|axis| axis.length.min(cap)));
        let is_grid = kept_at(u64::MAX) == points && kept_at(2) <= most;
        if !is_grid {
            let note = format!(
                "The plots are thinned: they show {} of the {} points, chosen at random.",
                grouped(most),
                grouped(points)
            );
            return (Self::Random { kept: most, points }, Some(note));
        }
        let cap = (2..=most).take_while(|cap| kept_at(*cap) <= most).last().unwrap_or(2);
        let cut = axes.iter().filter(|axis| axis.length > cap).map(|axis| {
            format!("{} of the {} values of {}", grouped(cap), grouped(axis.length), axis.parameters.join(" and "))
        });
        let note = format!(
            "The plots are thinned: they show {} of the {} points, keeping {}, evenly spaced.",
            grouped(kept_at(cap)),
            grouped(points),
            cut.collect::<Vec<_>>().join(", ")
        );
        (Self::Axes(axes.iter().map(|axis| (axis.length, axis.length.min(cap))).collect()), Some(note))
    }

    /// `position` counts the table's points from 0.
    pub fn keeps(&self, mut position: u64) -> bool {
        match self {
            Self::None => true,
            Self::Random { kept, points } => shuffle(position, *points, 0) < *kept,
            Self::Axes(axes) => axes.iter().rev().all(|&(length, kept)| {
                let (index, last, steps) = (position % length, (length - 1).max(1), (kept - 1).max(1));
                position /= length;
                let nearest_step = (index * steps + last / 2) / last;
                (nearest_step * last + steps / 2) / steps == index
            }),
        }
    }
}

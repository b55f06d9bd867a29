//! A whole cycle of the server on trains.

use super::fit::{Action, Separated};
use super::frame::{Factor, Frame};
use super::tensor::{Guide, Matrix, Rounder, Terms, Train};
use crate::solve::system::{System, Visit};

/// A visit and its gap.
struct Operator<'a> {
    axis: usize,
    actions: &'a [Action],
    /// For each term and axis, the arrivals during the term's time.
    arrivals: Vec<Vec<Factor>>,
}

struct Applied<'a>(&'a Operator<'a>, &'a Train);

impl Terms for Applied<'_> {
    fn count(&self) -> usize {
        self.0.actions.len()
    }

    fn core<'a>(&'a self, term: usize, axis: usize, room: &'a mut Matrix) -> &'a Matrix {
        let (Self(operator, _), core) = (self, &self.1.cores[axis]);
        if axis == operator.axis {
            operator.actions[term].apply(core, room);
        } else {
            operator.arrivals[term][axis].apply(core, room);
        }
        room
    }
}

/// A weighted sum of trains.
struct Mix<'a>(&'a [(f64, &'a Train)]);

impl Terms for Mix<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn core<'a>(&'a self, term: usize, axis: usize, room: &'a mut Matrix) -> &'a Matrix {
        let (weight, core) = (self.0[term].0, &self.0[term].1.cores[axis]);
        if axis > 0 {
            return core;
        }
        *room = Matrix::from_fn(core.rows(), core.columns(), |row, column| weight * core[(row, column)]);
        room
    }
}

/// The rank to the left of each axis: `rank`, or the number of functions on the shorter side.
pub fn bond_ranks(sizes: &[usize], rank: usize) -> Vec<usize> {
    let functions = |sizes: &[usize]| sizes.iter().fold(1, |product, size| rank.min(product * size));
    (0..sizes.len()).map(|axis| functions(&sizes[..axis]).min(functions(&sizes[axis..]))).collect()
}

pub struct Cycle<'a> {
    operators: Vec<Operator<'a>>,
    sizes: Vec<usize>,
    ranks: Vec<usize>,
    rounder: Rounder,
    parallel: bool,
    /// β as each visit starts. Each is also the guide for its next version, until the guides are frozen.
    pub starts: Vec<Train>,
    frozen: Option<Vec<Guide>>,
    pub count: u64,
}

impl<'a> Cycle<'a> {
    pub fn new(system: &System, frames: &[Frame], visits: &'a [Separated], rank: usize, starts: Vec<Train>) -> Self {
        let operator = |(separated, visit): (&'a Separated, &Visit)| {
            let arrivals = |further: &f64| {
                let axes = frames.iter().zip(&system.stations);
                axes.map(|(frame, station)| frame.arrivals(station.queue, separated.least_time + further)).collect()
            };
            let arrivals = [0.0].iter().chain(&separated.further_times).map(arrivals).collect();
            Operator { axis: visit.axis, actions: &separated.actions, arrivals }
        };
        let sizes: Vec<usize> = frames.iter().map(Frame::size).collect();
        let ranks = bond_ranks(&sizes, rank);
        let terms = visits.iter().map(|visit| visit.actions.len()).sum::<usize>() / visits.len();
        let [size, rank] = [&sizes, &ranks].map(|all| all.iter().sum::<usize>() / all.len());
        Self {
            operators: visits.iter().zip(&system.visits).map(operator).collect(),
            parallel: Rounder::is_worth_sharing(terms, size, rank),
            sizes,
            ranks,
            rounder: Rounder::default(),
            starts,
            frozen: None,
            count: 0,
        }
    }

    /// Takes the first of the starts through one cycle.
    pub fn advance(&mut self) {
        let Self { operators, sizes, ranks, rounder, parallel, starts, frozen, count } = self;
        let mut ready = None;
        for (visit, operator) in operators.iter().enumerate() {
            let next = (visit + 1) % starts.len();
            let fresh = ready.take();
            let guide = match &*frozen {
                Some(guides) => &guides[next],
                None => &fresh.unwrap_or_else(|| Guide::of(&starts[next], ranks)),
            };
            let mut round = || rounder.round(&Applied(operator, &starts[visit]), guide, sizes, *parallel);
            // Another thread can prepare the next visit's guide meanwhile.
            let rounded;
            (rounded, ready) = match *parallel && frozen.is_none() && next > 0 {
                true => rayon::join(round, || Some(Guide::of(&starts[(next + 1) % starts.len()], ranks))),
                false => (round(), None),
            };
            starts[next] = rounded;
        }
        *count += 1;
    }

    /// Keeps the guides as they are now. They would go on drifting, by about the error of the rank, and the
    /// iteration could not get below that.
    pub fn freeze(&mut self) {
        self.frozen = Some(self.starts.iter().map(|train| Guide::of(train, &self.ranks)).collect());
    }

    /// Replaces the first of the starts by a mix of trains that lie near it.
    pub fn jump_to(&mut self, mix: &[(f64, &Train)]) {
        let guide = Guide::of(&self.starts[0], &self.ranks);
        self.starts[0] = self.rounder.round(&Mix(mix), &guide, &self.sizes, self.parallel);
    }
}

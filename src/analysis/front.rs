//! The best of a stream of scored points. Memory follows those that are kept, not those seen.

pub struct Front {
    objectives: usize,
    /// With one objective, how many to keep. With more, all that no other beats in every way are kept.
    top: usize,
    /// The scores of each point in turn; lower is better.
    scores: Vec<f64>,
    points: Vec<i64>,
    prune_at: usize,
}

const LEAST_BATCH: usize = 4096;

impl Front {
    pub fn new(objectives: usize, top: usize) -> Self {
        Self { objectives, top, scores: Vec::new(), points: Vec::new(), prune_at: LEAST_BATCH }
    }

    pub fn offer(&mut self, point: i64, scores: &[f64]) {
        // Adding 0 makes -0 sort as 0.
        self.scores.extend(scores.iter().map(|score| score + 0.0));
        self.points.push(point);
        if self.points.len() >= self.prune_at {
            self.prune();
            self.prune_at = LEAST_BATCH + 2 * self.points.len();
        }
    }

    /// The points, by their first score, then their second, and so on.
    pub fn finish(mut self) -> Vec<i64> {
        self.prune();
        self.points.truncate(self.top);
        self.points
    }

    fn prune(&mut self) {
        let of = |n: u32| &self.scores[n as usize * self.objectives..][..self.objectives];
        let mut order: Vec<u32> = (0..self.points.len() as u32).collect();
        order.sort_by(|&a, &b| of(a).partial_cmp(of(b)).unwrap_or(std::cmp::Ordering::Equal));
        let mut kept: Vec<u32> = Vec::new();
        for n in order {
            let beats = |other: &u32| of(*other).iter().zip(of(n)).all(|(other, own)| other <= own);
            // In this order only earlier points can beat this one; with two objectives, the last one kept does if any does.
            let stays = match (self.objectives, kept.last()) {
                (1, _) => kept.len() < self.top,
                (_, Some(&last)) if of(last) == of(n) => true,
                (2, last) => !last.is_some_and(beats),
                _ => !kept.iter().rev().any(beats),
            };
            kept.extend(stays.then_some(n));
        }
        (self.scores, self.points) = (
            kept.iter().flat_map(|&n| of(n)).copied().collect(),
            kept.iter().map(|&n| self.points[n as usize]).collect(),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Dice;

    #[test]
    fn the_front_is_what_comparing_all_pairs_gives() {
        for objectives in 2..=3 {
            let mut dice = Dice::new(objectives as u64);
            let mut scores = |_| {
                let mut scores: Vec<f64> = (1..objectives).map(|_| dice.below(30) as f64).collect();
                scores.push(dice.below(5) as f64 - scores.iter().sum::<f64>());
                scores
            };
            let all: Vec<Vec<f64>> = (0..6000).map(&mut scores).collect();
            let mut front = Front::new(objectives, usize::MAX);
            all.iter().zip(0..).for_each(|(scores, point)| front.offer(point, scores));
            let mut found = front.finish();
            found.sort_unstable();
            let is_beaten =
                |own: &Vec<f64>| all.iter().any(|other| other != own && other.iter().zip(own).all(|(a, b)| a <= b));
            assert_eq!(found, (0..6000).filter(|&point| !is_beaten(&all[point as usize])).collect::<Vec<_>>());
        }
    }
}

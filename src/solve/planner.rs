//! Which methods to try on a question, and in which order. `solve` and `plan` both go by this.

use super::methods::{Candidate, Coverage, METHODS, Question, Refusal};
use super::options::Scheme;
use crate::solution::Method;

/// Up to this much work, some tens of milliseconds, the figures beyond the means are worth having unasked.
const CHEAP_WORK: f64 = 3e7;
/// With more queues than this, they are never that cheap.
const CHEAP_QUEUES: usize = 8;
/// A method yields once it has taken this many times what the next would. Forecasts are good to a
/// factor of two or three.
const OVERRUN: f64 = 5.0;

pub struct Step<'a> {
    pub method: Method,
    pub candidate: Box<dyn Candidate + 'a>,
    /// The work after which it yields to the next step.
    pub allowed_work: f64,
}

/// At least one step, or else why no method takes the question.
pub fn plan<'a>(question: &Question<'a>) -> Result<Vec<Step<'a>>, Refusal> {
    let is_wanted = |method| question.options.method.map_or(method != Method::Simulation, |forced| forced == method);
    let (mut takers, mut refusal) = (Vec::new(), None);
    for (method, offer) in METHODS.iter().filter(|(method, _)| is_wanted(*method)) {
        match offer(question) {
            Ok(candidate) => takers.push(Some((*method, candidate))),
            Err(reason) => _ = refusal.get_or_insert(reason),
        }
    }
    if let Some(refusal) = refusal.filter(|_| takers.is_empty()) {
        return Err(refusal);
    }
    let worth = worth_of_all_figures(question);
    let gives_means = takers.iter().flatten().any(|(_, candidate)| candidate.coverage() == Coverage::Means);
    // A forecast takes about as long as the quickest solves, so none is made where it cannot matter.
    let is_open = takers.len() > 1 && !(gives_means && worth == 0.0);
    let bid = |(_, candidate): &(Method, Box<dyn Candidate>)| match candidate.coverage() {
        Coverage::All => Bid::All { work: if is_open { candidate.forecast().work } else { f64::INFINITY } },
        Coverage::Means => Bid::Means,
    };
    let bids: Vec<Bid> = takers.iter().flatten().map(bid).collect();
    let step = |(taker, allowed_work): (usize, f64)| {
        takers[taker].take().map(|(method, candidate)| Step { method, candidate, allowed_work })
    };
    Ok(order(&bids, worth).into_iter().filter_map(step).collect())
}

/// The most work to spend on the figures beyond the means, where the means alone cost next to nothing.
fn worth_of_all_figures(&Question { options, system, .. }: &Question) -> f64 {
    if options.wants_probabilities() {
        f64::INFINITY
    } else if system.is_ok_and(|system| system.stations.len() > CHEAP_QUEUES) {
        0.0
    } else if options.scheme == Scheme::Plain {
        // The user wants to see that iteration at work.
        f64::INFINITY
    } else {
        CHEAP_WORK
    }
}

#[derive(Clone, Copy, Debug)]
enum Bid {
    All { work: f64 },
    Means,
}

/// The bids to try, each with the work after which it yields to the next.
///
/// The cheapest comes first. A bid for the means alone counts as costing `worth`, and ends the list:
/// whatever comes after it is not worth its cost.
fn order(bids: &[Bid], worth: f64) -> Vec<(usize, f64)> {
    let cost = |bid: usize| match bids[bid] {
        Bid::All { work } => work.min(f64::MAX),
        Bid::Means => worth,
    };
    let mut order: Vec<usize> = (0..bids.len()).collect();
    order.sort_by(|a, b| cost(*a).total_cmp(&cost(*b)));
    if let Some(means) = order.iter().position(|bid| matches!(bids[*bid], Bid::Means)) {
        order.truncate(means + 1);
    }
    let allowed_work = |place: usize| order.get(place + 1).map_or(f64::INFINITY, |next| OVERRUN * cost(*next));
    (0..order.len()).map(|place| (order[place], allowed_work(place))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bids_are_ordered_by_cost_and_the_means_by_what_the_rest_is_worth() {
        const ENDLESS: f64 = f64::INFINITY;
        let all = |work| Bid::All { work };
        for (bids, worth, expected) in [
            (&[all(1e20)][..], 10.0, &[(0, ENDLESS)][..]),
            (&[all(8.0), all(2.0)], 10.0, &[(1, 40.0), (0, ENDLESS)]),
            (&[all(2.0), all(2.0)], 10.0, &[(0, 10.0), (1, ENDLESS)]),
            (&[all(8.0), Bid::Means], 10.0, &[(0, 50.0), (1, ENDLESS)]),
            (&[all(11.0), Bid::Means], 10.0, &[(1, ENDLESS)]),
            (&[all(11.0), Bid::Means, all(3.0)], 10.0, &[(2, 50.0), (1, ENDLESS)]),
            (&[Bid::Means, all(ENDLESS)], ENDLESS, &[(1, ENDLESS), (0, ENDLESS)]),
            (&[all(f64::NAN), all(2.0)], 10.0, &[(1, ENDLESS), (0, ENDLESS)]),
        ] {
            assert_eq!(order(bids, worth), expected, "{bids:?} where all figures are worth {worth}");
        }
    }
}

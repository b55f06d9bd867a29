//! The traffic equations. What a backlogged queue sends on does not depend on what reaches it.

use super::Queue;

/// The jobs that reach each queue if each backlogged one serves so many.
pub(super) fn from_backlogs(queues: &[Queue], served: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut sent = vec![0.0; queues.len()];
    for (from, queue) in queues.iter().enumerate().filter(|(_, queue)| queue.is_backlogged) {
        queue.routes.iter().for_each(|&(to, share)| sent[to] += share * served(from));
    }
    if sent.iter().all(|jobs| *jobs == 0.0) { sent } else { passing(queues, sent) }
}

/// Solves t = `rates` + Pᵀ t. The matrix is diagonally dominant by columns, so no pivoting is needed.
pub(super) fn passing(queues: &[Queue], mut rates: Vec<f64>) -> Vec<f64> {
    let count = queues.len();
    if queues.iter().all(|queue| queue.routes.is_empty()) {
        return rates;
    }
    let mut rows = vec![vec![0.0; count]; count];
    for (from, queue) in queues.iter().enumerate() {
        rows[from][from] += 1.0;
        queue.routes.iter().filter(|_| !queue.is_backlogged).for_each(|&(to, p)| rows[to][from] -= p);
    }
    for pivot in 0..count {
        let (done, rest) = rows.split_at_mut(pivot + 1);
        for (below, row) in rest.iter_mut().enumerate().filter(|(_, row)| row[pivot] != 0.0) {
            let factor = row[pivot] / done[pivot][pivot];
            row.iter_mut().zip(&done[pivot]).skip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            rates[pivot + 1 + below] -= factor * rates[pivot];
        }
    }
    for row in (0..count).rev() {
        let known: f64 = (row + 1..count).map(|column| rows[row][column] * rates[column]).sum();
        rates[row] = ((rates[row] - known) / rows[row][row]).abs();
    }
    rates
}

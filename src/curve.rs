//! Where a falling tail crosses a level, and the points that draw it.

/// A drawn tail ends at this chance.
const LEAST_CHANCE: f64 = 1e-6;
/// A search goes out to 2 to this power of the scale, and takes at most so many steps back in.
const MOST_DOUBLINGS: usize = 40;
const MOST_STEPS: usize = 200;
/// The relative width at which it ends.
const CLOSE: f64 = 1e-8;
/// A drawing starts from so many even steps. One is halved while that changes the area by more than the share
/// of the mean, or while the tail falls by more than the factor on it.
const FIRST_STEPS: usize = 32;
const AREA_SHARE: f64 = 2e-6;
const MOST_FALL: f64 = 1.5;
const MOST_HALVINGS: u32 = 16;

/// The time at which `tail` falls to `chance`. `scale` is a guess of it.
pub fn crossing(tail: impl Fn(f64) -> f64, chance: f64, scale: f64) -> f64 {
    // A tail is nearly straight on a log scale.
    let excess = |time: f64| (tail(time).max(0.01 * chance) / chance).ln();
    let (mut early, mut late) = ((0.0, excess(0.0)), (scale, excess(scale)));
    if early.1 <= 0.0 {
        return 0.0;
    }
    for _ in 0..MOST_DOUBLINGS {
        if late.1 <= 0.0 {
            break;
        }
        (early, late) = (late, (2.0 * late.0, excess(2.0 * late.0)));
    }
    // False position, in which an end that stays counts half (the Illinois rule).
    let mut was_early = None;
    for _ in 0..MOST_STEPS {
        if late.0 - early.0 <= CLOSE * late.0 || late.1 >= 0.0 {
            break;
        }
        let time = early.0 + (late.0 - early.0) * (early.1 / (early.1 - late.1)).clamp(1e-3, 1.0 - 1e-3);
        let found = (time, excess(time));
        let is_early = found.1 > 0.0;
        let (moved, kept) = if is_early { (&mut early, &mut late) } else { (&mut late, &mut early) };
        *moved = found;
        kept.1 *= if was_early.replace(is_early) == Some(is_early) { 0.5 } else { 1.0 };
    }
    late.0
}

/// `tail` down to `chance`, and from there on the exponential that it follows over the decade above.
pub fn straight_below(tail: impl Fn(f64) -> f64, chance: f64, scale: f64) -> impl Fn(f64) -> f64 {
    let decade = (chance > 0.0).then(|| [10.0 * chance, chance].map(|chance| crossing(&tail, chance, scale)));
    move |time| match decade {
        Some([start, end]) if time > end => chance * 0.1f64.powf((time - end) / (end - start)),
        _ => tail(time),
    }
}

/// Times and chances from 0 on, close enough for straight lines on a linear or a log scale.
pub fn trace(tail: impl Fn(f64) -> f64, mean: f64) -> Vec<(f64, f64)> {
    let (end, point) = (crossing(&tail, LEAST_CHANCE, mean), |time: f64| (time, tail(time).clamp(0.0, 1.0)));
    let mut ahead: Vec<_> =
        (1..=FIRST_STEPS).rev().map(|step| (point(end * step as f64 / FIRST_STEPS as f64), 0)).collect();
    let (mut last, mut points) = (point(0.0), vec![point(0.0)]);
    while let Some((next, halvings)) = ahead.pop() {
        let middle = point(0.5 * (last.0 + next.0));
        let bend = (middle.1 - 0.5 * (last.1 + next.1)).abs() * (next.0 - last.0);
        if halvings < MOST_HALVINGS && (bend > AREA_SHARE * mean || last.1 > MOST_FALL * next.1.max(LEAST_CHANCE)) {
            ahead.extend([(next, halvings + 1), (middle, halvings + 1)]);
        } else {
            // Noise must not make a tail rise.
            last = (next.0, next.1.min(last.1));
            points.extend(Some(last).filter(|(time, chance)| *time > 0.0 && *chance > 0.0));
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crossings_are_found_at_any_scale_and_at_a_jump() {
        for scale in [1e-6, 1.0, 1e6] {
            assert!((crossing(|time| (-time).exp(), 0.01, scale) / 100f64.ln() - 1.0).abs() < 1e-7);
            assert!((crossing(|time| if time < 3.0 { 0.9 } else { 0.1 }, 0.5, scale) - 3.0).abs() < 1e-6);
        }
        assert_eq!(crossing(|time| 0.3 * (-time).exp(), 0.5, 1.0), 0.0);
    }

    #[test]
    fn a_straight_end_leaves_the_noise_out() {
        let tail = straight_below(|time| (-time).exp() + 1e-6 * time.cos(), 1e-4, 1.0);
        assert!([5.0, 12.0, 14.0].into_iter().all(|time: f64| (tail(time) * time.exp() - 1.0).abs() < 0.05));
    }

    #[test]
    fn a_trace_has_the_area_of_its_tail_and_ends_at_a_millionth() {
        let points = trace(|time| if time < 1.0 { 1.0 } else { 0.5 * (1.0 - time).exp() }, 1.5);
        let area: f64 = points.windows(2).map(|pair| 0.5 * (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1)).sum();
        assert!((area / 1.5 - 1.0).abs() < 2e-4 && points.len() < 250, "{area} from {} points", points.len());
        assert!((0.99e-6..=1e-6).contains(&points[points.len() - 1].1));
    }
}

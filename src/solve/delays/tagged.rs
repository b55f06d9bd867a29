//! One queue's delays at rising qualities, until two in a row agree. The constants are empirical, and affect
//! only how soon that is: `judge` decides whether the figures keep the promise.

use super::judge::{Evidence, Judged, Reading, Wanted};
use super::laguerre::Sampling;
use super::ripple::Ripple;
use super::tails::{Delay, Tails};
use super::{Carrier, Quality, Stop};
use crate::solve::kernel::Service;
use crate::solve::system::System;

/// The points of the first quality, and the number of qualities.
const FIRST_POINTS: usize = 32;
const QUALITIES: usize = 9;
/// Once a point has missed the promise, its other queues get only so many.
const ROUGH_QUALITIES: usize = 3;
/// Short times get a series of their own if half of all jobs wait less than this share of the time scale, as
/// with tiny switch-overs, or if a figure in doubt lies below the second share.
const SHORT_SHARE: f64 = 0.02;
const EARLY_SHARE: f64 = 0.1;
/// That series is of the tail times an exponential that falls in so many of its own time scales, and serves up
/// to the second number of them.
const SHORT_FALL: f64 = 2.5;
const SHORT_REACH: f64 = 12.0;
/// The time scale doubles if a figure in doubt lies beyond so many of it, near the end of the series' reach.
const LATE_SCALES: f64 = 9.0;
/// It also does if a tail that is drawn is above this chance after so many.
const DRAWN: (f64, f64) = (1e-5, 18.0);
/// A figure in doubt that leaves less room than this asks for more depth. Otherwise the last two depths take turns,
/// so that the difference between two qualities still shows what depth is missing.
const NARROW_ROOM: f64 = 1e-4;

pub struct Tagged<'a> {
    pub system: &'a System<'a>,
    pub axis: usize,
    /// The time in which the tail of its delay falls.
    pub scale: f64,
    /// That of a further series for short times.
    pub short_scale: Option<f64>,
    /// Whether the whole tail is asked for.
    pub draws: bool,
}

pub struct Climb {
    /// The figures for each wish. There are none before the second quality.
    pub judged: Vec<Judged>,
    pub finest: Option<Tails>,
    /// Why it ended, if doubts are left.
    pub stop: Stop,
}

impl Tagged<'_> {
    /// `wishes` are those of this queue and its equals.
    pub fn climb(mut self, carrier: &mut dyn Carrier, wishes: &[Wanted], is_worth_refining: bool) -> Climb {
        let judged = wishes.iter().copied().map(Judged::new).collect();
        let mut climb = Climb { judged, finest: None, stop: Stop::Unsettled };
        let (mut first, mut depth, mut deepest) = (None::<Tails>, 0, 0);
        let ripple = Ripple::new(self.system, self.axis);
        let qualities = if is_worth_refining { QUALITIES } else { ROUGH_QUALITIES };
        for number in carrier.first_quality()..qualities {
            let fine = match self.tails(carrier, Quality { number, depth }) {
                Ok(fine) => fine,
                Err(stop) => return Climb { stop, ..climb },
            };
            let left = fine.at(Delay::Sojourn, DRAWN.1 * self.scale);
            let is_cut_short = self.draws && left > DRAWN.0.max(carrier.least_clear_chance());
            let mut doubts = Vec::new();
            if let Some(coarse) = climb.finest.take().or(first.take()) {
                let evidence = Evidence { coarse: &coarse, fine: &fine, ripple: &ripple, reach: carrier.reach() };
                for (place, wish) in wishes.iter().enumerate() {
                    match wishes[..place].iter().position(|earlier| earlier == wish) {
                        Some(earlier) => climb.judged[place] = climb.judged[earlier].clone(),
                        None => climb.judged[place].update(&evidence, self.scale),
                    }
                }
                doubts.extend(climb.judged.iter().flat_map(Judged::doubts));
                climb.finest = Some(fine);
                if doubts.is_empty() && !is_cut_short {
                    break;
                }
            } else {
                first = Some(fine);
            }
            deepest += usize::from(deepest == 0 || doubts.iter().any(|doubt| doubt.room < NARROW_ROOM));
            depth = deepest - usize::from(depth == deepest);
            self.aim_at(&doubts, is_cut_short);
        }
        climb
    }

    /// Moves the time scales to where the doubts are.
    fn aim_at(&mut self, doubts: &[Reading], is_cut_short: bool) {
        let earliest = doubts.iter().map(|doubt| doubt.time).filter(|time| *time > 0.0).fold(f64::INFINITY, f64::min);
        if earliest < EARLY_SHARE * self.scale {
            self.short_scale.get_or_insert(earliest / SHORT_FALL);
        }
        if is_cut_short || doubts.iter().any(|doubt| doubt.time > LATE_SCALES * self.scale) {
            self.scale *= 2.0;
        }
    }

    pub fn tails(&mut self, carrier: &mut dyn Carrier, quality: Quality) -> Result<Tails, Stop> {
        let (service, is_first) = (Service::new(self.system, self.axis), quality.number == carrier.first_quality());
        let mut tails = Tails::new(&service);
        let mut add = |tails: &mut Tails, time: f64, shift: f64, until: f64| {
            let sampling = Sampling::new(FIRST_POINTS << quality.number, time, shift);
            let transforms = carrier.transforms(self.axis, &sampling.points(), quality)?;
            tails.add(&service, sampling, transforms, until);
            Ok(())
        };
        add(&mut tails, self.scale, 0.0, f64::INFINITY)?;
        let short = SHORT_SHARE * self.scale;
        if is_first && tails.at(Delay::Wait, short) < 0.5 {
            self.short_scale = Some(short.min(self.system.traffic.fixed_time));
        }
        if let Some(time) = self.short_scale {
            add(&mut tails, SHORT_FALL * time, (SHORT_FALL * time).recip(), SHORT_REACH * time)?;
        }
        Ok(tails)
    }
}

//! What a visit and its gap do to one line, from the scalar kernels.

use num_complex::Complex64 as Complex;

use crate::model::{Duration, exp_minus_one};
use crate::solve::kernel::{Arrivals, Buffered, Line, Others, Service, arrival_exponent, product_offset};
use crate::solve::methods::train::frame::{Circle, Frame, Slots};

/// T(s) exp(t₀ s) with t₀ the gap's least time, column after column.
///
/// Column 0 holds the coordinates of the image of 1, less 1: with tiny switch-overs, that difference is all
/// that counts. The others hold those of the images of the frame's basis functions.
pub fn images(service: Service, gap: &[&Duration], frame: &Frame, s: Complex) -> Vec<Complex> {
    match frame {
        Frame::Circle(circle) => on_circle(service, gap, circle, s),
        Frame::Slots(slots) => on_slots(service, gap, slots, s),
    }
}

/// The basis functions are each length from 1 on, less the length 0.
fn on_slots(service: Service, gap: &[&Duration], slots: &Slots, s: Complex) -> Vec<Complex> {
    let (buffer, (offset, _)) = (slots.buffer, gap_factor(gap, s, Complex::ZERO));
    let kernel = Buffered::new(service, buffer, s);
    let arrivals = Arrivals::new(service.queue.arrival_rate, buffer, 1.0 + offset, |own| gap_factor(gap, s, own).1);
    let from = |jobs: usize| kernel.visit((0..=buffer).map(|n| f64::from(n == jobs).into()).collect()).end;
    let image = |end: &[Complex], less: f64| {
        let (mut after, total) = (vec![Complex::ZERO; buffer + 1], end.iter().sum::<Complex>());
        arrivals.add(end, &mut after);
        slots.coordinates(total - less + total * offset, &after)
    };
    let from_empty = from(0);
    let beyond_empty =
        |jobs: usize| from(jobs).iter().zip(&from_empty).map(|(end, empty)| end - empty).collect::<Vec<_>>();
    image(&from_empty, 1.0).into_iter().chain((1..=buffer).flat_map(|jobs| image(&beyond_empty(jobs), 0.0))).collect()
}

fn on_circle(service: Service, gap: &[&Duration], frame: &Circle, s: Complex) -> Vec<Complex> {
    let (axis, size) = (&frame.axis, frame.size());
    let factors: Vec<_> =
        axis.offsets.iter().map(|offset| gap_factor(gap, s, arrival_exponent(service.queue, *offset))).collect();
    let line = Line { service, axis, others: Others { exponent: s, routed: Complex::ZERO } };
    let visitor = line.visitor();
    let from_empty = visitor(vec![Complex::ZERO; size]).end;
    let rises = from_empty.iter().zip(&factors).map(|(end, (offset, rise))| rise + end * (1.0 + offset + rise));
    let mut images = frame.coordinates(&rises.collect::<Vec<_>>());
    images[0] += factors[0].0;
    for number in 1..frame.basis_functions() {
        let mut ends = visitor(frame.basis_function(number)).end;
        for ((end, empty), (offset, rise)) in ends.iter_mut().zip(&from_empty).zip(&factors) {
            *end = (*end - empty) * (1.0 + offset + rise);
        }
        images.extend(frame.coordinates(&ends));
    }
    images
}

/// C(s) - 1 and C(s + own) - C(s), for the sum of the times in `gap`, without the factor exp(-t₀ s).
fn gap_factor(gap: &[&Duration], s: Complex, own: Complex) -> (Complex, Complex) {
    gap.iter().fold((Complex::ZERO, Complex::ZERO), |(offset, rise), time| {
        let rest = time.beyond_least();
        let (at_s, rest_rise) = (-s * rest.survival(s), rest.transform_rise(s, own));
        let its_rise = rest_rise + (1.0 + at_s + rest_rise) * exp_minus_one(-time.least() * own);
        (product_offset(offset, at_s), rise * (1.0 + at_s + its_rise) + (1.0 + offset) * its_rise)
    })
}

//! What a visit and its gap do to one line, from the scalar kernels.

use num_complex::Complex64 as Complex;

use crate::model::{Duration, exp_minus_one};
use crate::solve::kernel::{Line, Others, Service, arrival_exponent, product_offset};
use crate::solve::methods::train::frame::Frame;

/// T(s) exp(t₀ s) with t₀ the gap's least time, column after column.
///
/// Column 0 holds the coordinates of the image of 1, less 1: with tiny switch-overs, that difference is all
/// that counts. The others hold those of the images of the frame's basis functions.
pub fn images(service: Service, gap: &[&Duration], frame: &Frame, s: Complex) -> Vec<Complex> {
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

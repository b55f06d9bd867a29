//! The transform of a delay among exhaustive and gated queues, which their product gives without a grid.

use num_complex::Complex64 as Complex;

use super::{Carrier, Quality, Stop, Transforms};
use crate::solve::product::{OutOfWork, Product};

impl Carrier for Product<'_> {
    fn transforms(&mut self, axis: usize, points: &[Complex], _: Quality) -> Result<Transforms, Stop> {
        let values = self.wait_transforms(axis, points).map_err(|OutOfWork| Stop::OutOfWork)?;
        Ok(Transforms { values, floor: 0.0, noise: self.error })
    }
}

//! One axis of the grid: N points z = (w + a) / (1 + a w), with w the N-th roots of unity.
//!
//! A map a > 0 crowds the points around z = 1, where a loaded queue's generating function changes
//! fastest. Values at the points stand for the polynomial in w that passes through them.

use std::cell::RefCell;
use std::f64::consts::TAU;

use num_complex::Complex64 as Complex;
use rustfft::FftPlannerScalar;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisPlan {
    pub size: usize,
    pub map: f64,
}

impl AxisPlan {
    /// A queue length beyond which no polynomial on such an axis has any mass, in double precision.
    pub fn reach(self) -> usize {
        let size = self.size as f64;
        ((size + 10.0 * size.sqrt() + 20.0) * (1.0 + self.map) / (1.0 - self.map)) as usize
    }
}

#[derive(Clone)]
pub struct Axis {
    pub map: f64,
    pub w: Vec<Complex>,
    /// z - 1, which keeps the digits that z loses near 1.
    pub offsets: Vec<Complex>,
}

impl Axis {
    pub fn new(AxisPlan { size, map }: AxisPlan) -> Self {
        let (mut w, mut offsets) = (vec![Complex::ONE; size], vec![Complex::ZERO; size]);
        for n in 1..=size / 2 {
            let (sin, cos) = if 2 * n == size { (1.0, 0.0) } else { (0.5 * TAU * n as f64 / size as f64).sin_cos() };
            let step = Complex::new(-2.0 * sin * sin, 2.0 * sin * cos);
            (w[n], offsets[n]) = (1.0 + step, (1.0 - map) * step / (1.0 + map + map * step));
            (w[size - n], offsets[size - n]) = (w[n].conj(), offsets[n].conj());
        }
        Self { map, w, offsets }
    }

    pub fn size(&self) -> usize {
        self.w.len()
    }

    pub fn plan(&self) -> AxisPlan {
        AxisPlan { size: self.size(), map: self.map }
    }

    pub fn reach(&self) -> usize {
        self.plan().reach()
    }

    pub fn z(&self, n: usize) -> Complex {
        1.0 + self.offsets[n]
    }

    /// The point whose z is the conjugate of the `n`-th.
    pub fn mirror(&self, n: usize) -> usize {
        if n == 0 { 0 } else { self.size() - n }
    }

    /// The w that belongs to z = 1 + `offset`.
    #[inline]
    pub fn to_w(&self, offset: Complex) -> Complex {
        1.0 + (1.0 + self.map) * offset / (1.0 - self.map - self.map * offset)
    }

    /// The divided difference of w between two values of z.
    pub fn w_slope(&self, z: Complex, other: Complex) -> Complex {
        (1.0 - self.map * self.map) / ((1.0 - self.map * z) * (1.0 - self.map * other))
    }

    /// Prepares to evaluate polynomials at z = 1 + `offset`, in the closed unit disc.
    pub fn probe(&self, offset: Complex) -> Probe {
        let mut probe = Probe { u: self.to_w(offset), scale: Complex::ONE };
        let power = probe.u.powu(self.size() as u32);
        // Near a node the closed form cancels, but the weights always add up to 1.
        probe.scale = if power.norm_sqr() < 0.01 {
            (1.0 - power) / self.size() as f64
        } else {
            self.w.iter().map(|w| probe.weight(*w)).sum::<Complex>().inv()
        };
        probe
    }

    /// The weights that give a polynomial's value at z = 1 + `offset` from its values at the points.
    pub fn weights_at(&self, offset: Complex) -> Vec<Complex> {
        let probe = self.probe(offset);
        self.w.iter().map(|w| probe.weight(*w)).collect()
    }

    /// The coefficients of the polynomial through `values`.
    pub fn coefficients(&self, values: &[Complex]) -> Vec<Complex> {
        thread_local!(static PLANNER: RefCell<FftPlannerScalar<f64>> = RefCell::new(FftPlannerScalar::new()));
        let mut series: Vec<Complex> = values.iter().map(|value| value / self.size() as f64).collect();
        PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(self.size())).process(&mut series);
        series
    }
}

/// Barycentric evaluation at w = u.
#[derive(Clone, Copy)]
pub struct Probe {
    pub u: Complex,
    scale: Complex,
}

impl Probe {
    #[inline]
    pub fn weight(&self, node: Complex) -> Complex {
        let distance = node - self.u;
        if distance.norm_sqr() < 1e-200 { self.scale * 1e100 } else { self.scale * node / distance }
    }
}

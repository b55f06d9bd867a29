//! The small least-squares problem of GMRES, kept triangular by Givens rotations.

pub struct Hessenberg {
    /// The triangular factor R, column after column.
    packed: Vec<f64>,
    /// Cosine and sine of each rotation.
    rotations: Vec<(f64, f64)>,
    right_side: Vec<f64>,
}

impl Hessenberg {
    pub fn with_capacity(columns: usize) -> Self {
        Self {
            packed: Vec::with_capacity(columns * (columns + 1) / 2),
            rotations: Vec::with_capacity(columns),
            right_side: Vec::with_capacity(columns + 1),
        }
    }

    pub fn restart(&mut self, residual: f64) {
        self.packed.clear();
        self.rotations.clear();
        self.right_side.clear();
        self.right_side.push(residual);
    }

    pub fn columns(&self) -> usize {
        self.rotations.len()
    }

    /// Adds a column with the entry `below` its diagonal, and returns the residual that is left.
    pub fn push(&mut self, column: &mut [f64], below: f64) -> f64 {
        let last = self.columns();
        for (row, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[row], column[row + 1]) =
                (cos * column[row] + sin * column[row + 1], cos * column[row + 1] - sin * column[row]);
        }
        let length = (column[last] * column[last] + below * below).sqrt();
        let (cos, sin) = (column[last] / length, below / length);
        column[last] = length;
        self.packed.extend_from_slice(column);
        self.rotations.push((cos, sin));
        self.right_side.push(-sin * self.right_side[last]);
        self.right_side[last] *= cos;
        self.right_side[last + 1].abs()
    }

    /// The weights of the basis vectors in the best correction.
    pub fn solution(&self, weights: &mut Vec<f64>) {
        weights.clear();
        weights.extend_from_slice(&self.right_side[..self.columns()]);
        self.back_substitute(weights);
    }

    /// The norm of R⁻¹: how much larger than its residual an error can be, in the directions seen so far.
    pub fn amplification(&self, probe: &mut Vec<f64>) -> f64 {
        let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
        self.solution(probe);
        let mut amplification = 1.0;
        for _ in 0..2 {
            let before = norm(probe);
            for last in 0..probe.len() {
                let column = self.column(last);
                probe[last] =
                    (probe[last] - column[..last].iter().zip(&*probe).map(|(r, x)| r * x).sum::<f64>()) / column[last];
            }
            self.back_substitute(probe);
            amplification = (norm(probe) / before).sqrt();
        }
        amplification
    }

    fn column(&self, index: usize) -> &[f64] {
        &self.packed[index * (index + 1) / 2..][..=index]
    }

    fn back_substitute(&self, vector: &mut [f64]) {
        for last in (0..vector.len()).rev() {
            let column = self.column(last);
            let value = vector[last] / column[last];
            vector[last] = value;
            vector[..last].iter_mut().zip(column).for_each(|(x, r)| *x -= r * value);
        }
    }
}

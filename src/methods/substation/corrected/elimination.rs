//! Solves a small system whose matrix is symmetric and positive definite, for several right-hand sides at once.
//!
//! Whole rows of a fixed width make it several times as fast as a general Cholesky factorisation.

use fearless_simd::{Level, dispatch};

/// A system after Gaussian elimination. Each of its `N` rows has `N` columns of the matrix A, and then right-hand sides
/// up to `WIDTH`.
pub struct EliminatedSystem<const N: usize, const WIDTH: usize> {
    rows: [[f64; WIDTH]; N],
    inverse_pivots: [f64; N],
}

impl<const N: usize, const WIDTH: usize> EliminatedSystem<N, WIDTH> {
    /// `None` unless A is positive definite.
    #[inline]
    pub fn new(rows: [[f64; WIDTH]; N]) -> Option<Self> {
        let mut system = Self { rows, inverse_pivots: [0.0; N] };
        dispatch!(Level::new(), _ => system.eliminate());
        system.inverse_pivots.iter().all(|inverse| *inverse > 0.0 && inverse.is_finite()).then_some(system)
    }

    #[inline(always)]
    fn eliminate(&mut self) {
        for index in 0..N {
            let (pivot_row, inverse) = (self.rows[index], self.rows[index][index].recip());
            self.inverse_pivots[index] = inverse;
            for (row, above) in self.rows.iter_mut().zip(&pivot_row).skip(index + 1) {
                let factor = above * inverse;
                for (entry, above) in row.iter_mut().zip(&pivot_row) {
                    *entry -= factor * above;
                }
            }
        }
    }

    /// A⁻¹b, where b is the right-hand side with the index `side`.
    pub fn solve(&self, side: usize) -> [f64; N] {
        let mut solution = self.rows.each_ref().map(|row| row[N + side]);
        for index in (0..N).rev() {
            solution[index] *= self.inverse_pivots[index];
            for earlier in 0..index {
                solution[earlier] -= self.rows[earlier][index] * solution[index];
            }
        }
        solution
    }

    /// bᵀA⁻¹b, where b is the right-hand side with the index `side`.
    pub fn inverse_quadratic_form(&self, side: usize) -> f64 {
        self.rows.iter().zip(self.inverse_pivots).map(|(row, inverse)| row[N + side] * row[N + side] * inverse).sum()
    }

    /// ln det A. The pivots must lie from 1 to 1e30, so that the product of nine stays in range.
    pub fn ln_determinant(&self) -> f64 {
        -self.inverse_pivots.chunks(9).map(|pivots| pivots.iter().product::<f64>().ln()).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{SMatrix, SVector};

    use super::*;

    #[test]
    fn elimination_agrees_with_nalgebras_cholesky() {
        let root = SMatrix::<f64, 11, 11>::from_fn(|row, column| ((3 * row + column * column * row) % 7) as f64 - 2.5);
        let (matrix, side) =
            (root.transpose() * root + SMatrix::identity(), SVector::<f64, 11>::from_fn(|row, _| row as f64 - 3.0));
        let rows = |sign: f64| {
            std::array::from_fn(|i| std::array::from_fn(|j| if j < 11 { sign * matrix[(i, j)] } else { side[i] }))
        };
        let (ours, theirs) = (EliminatedSystem::<11, 12>::new(rows(1.0)).unwrap(), matrix.cholesky().unwrap());
        assert!((SVector::from(ours.solve(0)) - theirs.solve(&side)).amax() < 1e-11);
        assert!((ours.inverse_quadratic_form(0) - side.dot(&theirs.solve(&side))).abs() < 1e-10);
        assert!((ours.ln_determinant() - theirs.ln_determinant()).abs() < 1e-11);
        assert!([-1.0, f64::NAN].into_iter().all(|sign| EliminatedSystem::<11, 12>::new(rows(sign)).is_none()));
    }
}

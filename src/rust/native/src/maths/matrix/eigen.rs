//! Eigenvalues and eigenvectors of a symmetric matrix, from its lower triangle, largest first.

use nalgebra::DMatrix;

/// Each eigenvalue is off by rounding in the largest. So a matrix is left to R if one is nearer to
/// zero than this share of its scale, or, for its vectors, nearer to another.
const LEAST_SHARE: f64 = 1e-5;

/// The matrix and its scale.
fn moderate(a: &[f64], n: usize) -> Option<(DMatrix<f64>, f64)> {
    a.iter().all(|value| value.is_finite()).then_some(())?;
    let matrix = DMatrix::from_column_slice(n, n, a);
    let scale = matrix.amax();
    (1e-100..1e100).contains(&scale).then_some((matrix, scale))
}

fn decompose(matrix: DMatrix<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let eigen = matrix.symmetric_eigen();
    let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    (
        order.iter().map(|&k| eigen.eigenvalues[k]).collect(),
        eigen.eigenvectors.select_columns(&order),
    )
}

pub fn symmetric_eigenvalues(a: &[f64], n: usize, out: &mut [f64]) -> Option<()> {
    let (matrix, scale) = moderate(a, n)?;
    out.copy_from_slice(matrix.symmetric_eigenvalues().as_slice());
    out.sort_unstable_by(|a, b| b.total_cmp(a));
    out.iter().all(|value| value.abs() > LEAST_SHARE * scale).then_some(())
}

pub fn symmetric_eigenvectors(a: &[f64], n: usize, out: &mut [f64]) -> Option<()> {
    let (matrix, scale) = moderate(a, n)?;
    let (values, vectors) = decompose(matrix);
    out.copy_from_slice(vectors.as_slice());
    values.windows(2).all(|pair| pair[0] - pair[1] > LEAST_SHARE * scale).then_some(())
}

/// The adjoint of the lower triangle of `a`, from that of its eigenvalues or of their vectors.
pub fn eigen_adjoint(a: &[f64], adjoint: &[f64], of_vectors: bool, n: usize, out: &mut [f64]) {
    let (values, vectors) = decompose(DMatrix::from_column_slice(n, n, a));
    let inner = DMatrix::from_fn(n, n, |i, j| match (of_vectors, i == j) {
        (false, true) => adjoint[i],
        (true, false) => {
            let along: f64 =
                vectors.column(i).iter().zip(&adjoint[j * n..]).map(|(v, g)| v * g).sum();
            along / (values[j] - values[i])
        }
        _ => 0.0,
    });
    let full = &vectors * inner * vectors.transpose();
    for (place, element) in out.iter_mut().enumerate() {
        let (i, j) = (place % n, place / n);
        *element = if i < j { 0.0 } else { full[(i, j)] } + if i > j { full[(j, i)] } else { 0.0 };
    }
}

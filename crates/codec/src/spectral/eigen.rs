//! Eigenvectors of a symmetric matrix: reduction to tridiagonal form, then shifted QR steps.

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn add_scaled(sums: &mut [f64], vector: &[f64], weight: f64) {
    sums.iter_mut().zip(vector).for_each(|(sum, value)| *sum += value * weight);
}

/// Each eigenvalue with its unit vector, largest first.
pub(super) fn eigenpairs(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let unit = |row: usize| (0..size).map(|column| f64::from(u8::from(row == column))).collect();
    let mut vectors: Vec<Vec<f64>> = (0..size).map(unit).collect();
    for column in 0..size.saturating_sub(2) {
        clear_column(&mut matrix, &mut vectors, column);
    }
    let mut diagonal: Vec<f64> = (0..size).map(|i| matrix[i][i]).collect();
    let mut beside: Vec<f64> = (1..size).map(|i| matrix[i - 1][i]).collect();
    let negligible = f64::EPSILON * diagonal.iter().map(|value| value.abs()).sum::<f64>();
    // Two or three steps settle an eigenvalue; the bound is for safety alone.
    for _ in 0..30 * size {
        let Some(last) = beside.iter().rposition(|value| value.abs() > negligible) else { break };
        let first =
            beside[..last].iter().rposition(|value| value.abs() <= negligible).map_or(0, |i| i + 1);
        let block = first..=last + 1;
        qr_step(&mut diagonal[block.clone()], &mut beside[first..=last], &mut vectors[block]);
    }
    let mut pairs: Vec<_> = diagonal.into_iter().zip(vectors).collect();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
}

/// Reflects the matrix on both sides so that row `index` ends just after the diagonal.
fn clear_column(matrix: &mut [Vec<f64>], vectors: &mut [Vec<f64>], index: usize) {
    let rest = index + 1;
    let mut mirror = matrix[index][rest..].to_vec();
    let length = dot(&mirror, &mirror).sqrt().copysign(mirror[0]);
    if length.abs() < 1e-100 {
        return;
    }
    matrix[index][rest] = -length;
    mirror[0] += length;
    let scale = (2.0 / dot(&mirror, &mirror)).sqrt();
    mirror.iter_mut().for_each(|value| *value *= scale);
    let mut image: Vec<f64> = matrix[rest..].iter().map(|row| dot(&row[rest..], &mirror)).collect();
    let overlap = dot(&image, &mirror);
    add_scaled(&mut image, &mirror, -overlap / 2.0);
    let mut along = vec![0.0; vectors.len()];
    for (i, row) in matrix[rest..].iter_mut().enumerate() {
        add_scaled(&mut row[rest..], &image, -mirror[i]);
        add_scaled(&mut row[rest..], &mirror, -image[i]);
        add_scaled(&mut along, &vectors[rest + i], mirror[i]);
    }
    vectors[rest..]
        .iter_mut()
        .zip(mirror)
        .for_each(|(row, weight)| add_scaled(row, &along, -weight));
}

/// One implicit QR step with Wilkinson's shift, on an unreduced tridiagonal block.
fn qr_step(diagonal: &mut [f64], beside: &mut [f64], vectors: &mut [Vec<f64>]) {
    let last = beside.len() - 1;
    let (half_gap, square) =
        ((diagonal[last] - diagonal[last + 1]) / 2.0, beside[last] * beside[last]);
    let shift = diagonal[last + 1]
        - square / (half_gap + (half_gap * half_gap + square).sqrt().copysign(half_gap));
    let (mut kept, mut bulge) = (diagonal[0] - shift, beside[0]);
    for i in 0..=last {
        let length = (kept * kept + bulge * bulge).sqrt();
        let (cos, sin) = if length > 0.0 { (kept / length, bulge / length) } else { (1.0, 0.0) };
        if i > 0 {
            beside[i - 1] = length;
        }
        let (a, b, between) = (diagonal[i], diagonal[i + 1], beside[i]);
        diagonal[i] = cos * cos * a + 2.0 * cos * sin * between + sin * sin * b;
        diagonal[i + 1] = a + b - diagonal[i];
        beside[i] = cos * sin * (b - a) + (cos * cos - sin * sin) * between;
        if i < last {
            (kept, bulge) = (beside[i], sin * beside[i + 1]);
            beside[i + 1] *= cos;
        }
        let (upper, lower) = vectors.split_at_mut(i + 1);
        for (a, b) in upper[i].iter_mut().zip(&mut lower[0]) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pair_satisfies_the_definition() {
        for size in [1, 2, 3, 30] {
            let entry = |i: usize, j: usize| ((i * j * 7 + i + j) % 11) as f64;
            let matrix: Vec<Vec<f64>> =
                (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect();
            let pairs = eigenpairs(matrix.clone());
            assert!(pairs.is_sorted_by(|a, b| a.0 >= b.0));
            for (value, vector) in pairs {
                assert!((dot(&vector, &vector) - 1.0).abs() < 1e-9);
                assert!(
                    matrix
                        .iter()
                        .zip(&vector)
                        .all(|(row, x)| (dot(row, &vector) - value * x).abs() < 1e-9)
                );
            }
        }
    }
}

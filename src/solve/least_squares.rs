//! Least squares with a few unknowns, from the normal equations.

/// A column that is this close to the span of those before it adds noise, not information.
const DEPENDENT: f64 = 1e-11;

/// The `x` that minimizes `‖b − A·x‖₂`, given `AᵀA` and `Aᵀb`. A column that depends on earlier ones
/// gets 0.
pub fn solve(mut gram: Vec<Vec<f64>>, mut right: Vec<f64>) -> Vec<f64> {
    let n = right.len();
    let squared_lengths: Vec<f64> = (0..n).map(|i| gram[i][i]).collect();
    let mut kept = Vec::new();
    for pivot in 0..n {
        if gram[pivot][pivot] > DEPENDENT * squared_lengths[pivot] {
            kept.push(pivot);
            let pivot_row = gram[pivot].clone();
            for row in pivot + 1..n {
                let factor = gram[row][pivot] / pivot_row[pivot];
                gram[row]
                    .iter_mut()
                    .zip(&pivot_row)
                    .for_each(|(entry, above)| *entry -= factor * above);
                right[row] -= factor * right[pivot];
            }
        }
    }
    let mut x = vec![0.0; n];
    for &row in kept.iter().rev() {
        x[row] = (right[row]
            - (row + 1..n).map(|column| gram[row][column] * x[column]).sum::<f64>())
            / gram[row][row];
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_fit_is_found_and_a_repeated_column_is_left_out() {
        // The columns are (1, 0), (1, 0) and (1, 1), and b is (5, 3).
        let gram = vec![vec![1.0, 1.0, 1.0], vec![1.0, 1.0, 1.0], vec![1.0, 1.0, 2.0]];
        assert_eq!(solve(gram, vec![5.0, 5.0, 8.0]), [2.0, 0.0, 3.0]);
    }
}

//! The limit of a loop's iterates, where they obey a linear recurrence.
//!
//! The difference of two successive iterates is a fixed linear operator applied to the difference before it. So if
//! `a[0] * d[0] + … + a[n] * d[n]` is 0 for the first differences `d`, the same holds from every later one on. Then
//! `a[0] * v[k] + … + a[n] * v[k + n]` is the same for all `k`. If the differences die out, the iterates `v` have a
//! limit, and that constant is the limit times the sum of the `a`.

use crate::derivation::simplify::Polynomial;
use crate::number::Rational;

pub fn limit(iterates: &[Polynomial]) -> Option<Polynomial> {
    let weights = dependence(iterates.windows(2).map(|pair| pair[1].minus(&pair[0]))).filter(|law| dies_out(law))?;
    let total: Rational = weights.iter().cloned().sum();
    let terms = weights.iter().zip(iterates).map(|(weight, iterate)| iterate.scaled(&(weight / &total)));
    terms.reduce(|sum, term| sum.plus(&term))
}

/// The weights, of which the last is 1, with which the fewest first vectors add up to 0.
fn dependence(vectors: impl Iterator<Item = Polynomial>) -> Option<Vec<Rational>> {
    let mut basis: Vec<(Polynomial, Vec<Rational>)> = Vec::new();
    for mut vector in vectors {
        let mut weights = vec![Rational::ZERO; basis.len()];
        weights.push(Rational::ONE);
        for (row, row_weights) in &basis {
            let (pivot, size) = row.terms().next()?;
            let factor = &vector.terms().find(|term| term.0 == pivot).map(|term| term.1).unwrap_or_default() / &size;
            vector = vector.minus(&row.scaled(&factor));
            weights.iter_mut().zip(row_weights).for_each(|(weight, other)| *weight += &-&(&factor * other));
        }
        if vector.is_zero() {
            return Some(weights);
        }
        basis.push((vector, weights));
    }
    None
}

/// Whether all the roots of a polynomial lie inside the unit circle, by the test of Schur and Cohn.
fn dies_out(coefficients: &[Rational]) -> bool {
    let [first, .., last] = coefficients else { return true };
    let pairs = coefficients.iter().zip(coefficients.iter().rev()).skip(1);
    let reduced: Vec<Rational> = pairs.map(|(own, mirrored)| &(last * own) - &(first * mirrored)).collect();
    first * first < last * last && dies_out(&reduced)
}

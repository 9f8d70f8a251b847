//! The value of every unknown of `x = b + A·x`.
//!
//! Each strongly connected component is solved once those that it depends on are, so that they are part of its constants.
//! Its unknowns are eliminated, and their values come out in the opposite order.

use super::components;
use super::elimination::{Row, Target, Weight, eliminate, sum_geometric_series};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::number::Rational;

/// Where a row has its constant.
pub const CONSTANT: Target = Target::Sink(0);

/// An unknown is the constant plus these multiples of unknowns.
#[derive(Clone, Default)]
pub struct Equation {
    pub constant: Rational,
    pub terms: Vec<(usize, Rational)>,
}

/// No entry of `A` may be negative, and its powers must tend to 0. Then no pivot is zero.
pub fn solve(equations: &[Equation], watch: &Watch) -> Result<Vec<Rational>, Diagnostic> {
    let mut values = vec![Rational::ZERO; equations.len()];
    let unknowns = |at: usize| equations[at].terms.iter().map(|(unknown, _)| *unknown);
    for component in components(equations.len(), unknowns) {
        // Most unknowns are on no cycle, and need no rows.
        if let [at] = component[..]
            && unknowns(at).all(|unknown| unknown != at)
        {
            let mut value = equations[at].constant.clone();
            for (unknown, factor) in &equations[at].terms {
                value.add_product(factor, &values[*unknown], watch)?;
            }
            values[at] = value;
            continue;
        }
        let positions: HashMap<usize, usize> = component.iter().copied().zip(0..).collect();
        let mut rows = Vec::with_capacity(component.len());
        for &at in &component {
            let mut row = Row::from_iter([(CONSTANT, equations[at].constant.clone())]);
            for (unknown, factor) in &equations[at].terms {
                match positions.get(unknown) {
                    Some(position) => *row.entry(Target::State(*position)).or_default() += factor,
                    None => row[&CONSTANT] += &(factor * &values[*unknown]),
                }
            }
            rows.push(row);
        }
        let solution = solve_component::<_, Diagnostic>(rows, watch, |staying, row| {
            sum_geometric_series(&staying, row);
            Ok(())
        })?;
        for (at, value) in component.into_iter().zip(solution) {
            values[at] = value;
        }
    }
    Ok(values)
}

/// The values of rows that lead only to each other and to [`CONSTANT`]. `sum_returns` is as for [`eliminate`].
pub fn solve_component<W: Weight, E: From<Diagnostic>>(
    mut rows: Vec<Row<W>>,
    watch: &Watch,
    sum_returns: impl FnMut(W, &mut Row<W>) -> Result<(), E>,
) -> Result<Vec<W>, E> {
    let unknowns: Vec<usize> = (0..rows.len()).collect();
    let mut triangle = Vec::with_capacity(rows.len());
    eliminate(&mut rows, &unknowns, watch, sum_returns, |unknown, row| {
        triangle.push((unknown, row));
        Ok(())
    })?;
    let mut values: Vec<W> = unknowns.iter().map(|_| W::default()).collect();
    for (unknown, mut row) in triangle.into_iter().rev() {
        let mut value = row.swap_remove(&CONSTANT).unwrap_or_default();
        for (target, factor) in &row {
            let Target::State(later) = target else { unreachable!("the constant is the only sink") };
            value.add_product(factor, &values[*later], watch)?;
        }
        values[unknown] = value;
    }
    Ok(values)
}

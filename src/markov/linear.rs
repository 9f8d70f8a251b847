//! The least solution of x = b + A·x, which is the sum of b, A·b, A²·b, …, where that converges absolutely.
//!
//! The strongly connected components are solved one after another, each by Gaussian elimination. A component converges
//! absolutely just when the spectral radius of |A| on it is below 1, and that is so just when elimination on I − |A|
//! meets only positive pivots. A pivot that is a formula becomes a [`Condition`] on its parameters.

use super::formula::{Formula, Formulas, Work};
use crate::base::collections::{HashMap, IndexSet};
use crate::base::diagnostic::Diagnostic;
use crate::base::watch::Watch;
use crate::linear::{CONSTANT, Row, Target, Weight, components, solve_component};
use crate::number::Rational;

/// The summand `weight · factor · x[source]`. The weight is a probability, and the factor may have either sign.
#[derive(Clone)]
pub struct Edge {
    pub source: usize,
    pub weight: Formula,
    pub factor: Formula,
    /// The edges of one equation with the same number come from one move of the chain.
    pub passage: usize,
}

#[derive(Clone, Default)]
pub struct Equation {
    pub constant: Formula,
    pub edges: Vec<Edge>,
}

/// What a solution takes for granted about its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// The chance of leaving a cycle for good is not 0. Where it is, runs are trapped, and collect nothing at the end.
    Leaves(Formula),
    /// This is positive. Where it is not, the counters may grow too fast for a sum.
    Converges(Formula),
    /// This factor is not negative, and so is its own absolute value.
    Unsigned(Formula),
}

#[derive(Clone, Debug)]
pub enum Sum {
    Finite(Formula),
    /// No term is negative, and they add up to infinity.
    Infinite,
    /// Absolute convergence could not be shown.
    Doubtful,
}

impl Weight for Formula {
    /// All count the same. So the order of elimination depends on the edges alone, and a system that is solved again with
    /// some pivots taken as 0 meets the same pivots.
    fn words(&self) -> u64 {
        1
    }

    fn add_product(&mut self, left: &Self, right: &Self, watch: &Watch) -> Work<()> {
        Formulas { watch }.add_product(self, left, right)
    }
}

/// Why an elimination has ended early.
enum Failure {
    PivotNotPositive,
    Error(Diagnostic),
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

pub struct Solver<'a> {
    pub formulas: Formulas<'a>,
    /// The chances of leaving that are to be taken as 0.
    pub trapped: &'a [Formula],
    pub conditions: IndexSet<Condition>,
}

impl Solver<'_> {
    pub fn solve(&mut self, equations: &[Equation]) -> Work<Vec<Sum>> {
        let mut sums = vec![Sum::Finite(Formula::ZERO); equations.len()];
        // Whether any term at all goes into an unknown, and whether one may be negative.
        let (mut is_fed, mut is_signed) = (vec![false; equations.len()], vec![false; equations.len()]);
        for component in components(equations.len(), |at| equations[at].edges.iter().map(|edge| edge.source)) {
            let members = IndexSet::from_iter(component);
            let constants = || members.iter().map(|member| &equations[*member].constant);
            let edges = || members.iter().flat_map(|member| &equations[*member].edges);
            if constants().all(Formula::is_zero) && !edges().any(|edge| is_fed[edge.source]) {
                continue;
            }
            let signed = constants().any(may_be_negative)
                || edges().any(|edge| is_signed[edge.source] || may_be_negative(&edge.factor));
            let is_bounded = edges().all(|edge| matches!(sums[edge.source], Sum::Finite(_)));
            let values = if is_bounded { self.component(equations, &members, &sums)? } else { None };
            for (position, &member) in members.iter().enumerate() {
                (is_fed[member], is_signed[member]) = (true, signed);
                sums[member] = match &values {
                    Some(values) => Sum::Finite(values[position].clone()),
                    None if signed => Sum::Doubtful,
                    None => Sum::Infinite,
                };
            }
        }
        Ok(sums)
    }

    /// The values of one component, given those that it depends on, unless it diverges.
    fn component(
        &mut self,
        equations: &[Equation],
        members: &IndexSet<usize>,
        sums: &[Sum],
    ) -> Work<Option<Vec<Formula>>> {
        let formulas = self.formulas;
        let (mut rows, mut magnitudes) = (Vec::new(), Vec::new());
        let (mut has_signs, mut may_grow) = (false, false);
        for equation in members.iter().map(|member| &equations[*member]) {
            let mut row = Row::from_iter([(CONSTANT, equation.constant.clone())]);
            let mut magnitude = Row::from_iter([(CONSTANT, Formula::ZERO)]);
            let mut stretch = HashMap::<usize, Rational>::default();
            for Edge { source, weight, factor, passage } in &equation.edges {
                let coefficient = formulas.multiply(weight, factor)?;
                let Some(column) = members.get_index_of(source).map(Target::State) else {
                    let Sum::Finite(value) = &sums[*source] else { return Ok(None) };
                    formulas.add_product(&mut row[&CONSTANT], &coefficient, value)?;
                    continue;
                };
                let size = match factor.number() {
                    Some(number) if number.is_negative() => (-number).into(),
                    Some(_) => factor.clone(),
                    None => {
                        self.conditions.insert(Condition::Unsigned(factor.clone()));
                        factor.clone()
                    }
                };
                let stretch = stretch.entry(*passage).or_default();
                *stretch += size.number().unwrap_or(&Rational::integer(2));
                has_signs |= size != *factor;
                may_grow |= *stretch > Rational::ONE;
                formulas.add_product(row.entry(column).or_default(), &coefficient, &Formula::ONE)?;
                formulas.add_product(magnitude.entry(column).or_default(), weight, &size)?;
            }
            rows.push(row);
            magnitudes.push(magnitude);
        }
        if has_signs && self.eliminate(magnitudes, may_grow)?.is_none() {
            return Ok(None);
        }
        // The pivots of a matrix are positive wherever those of its absolute value are.
        self.eliminate(rows, may_grow)
    }

    /// Gives `None` at a pivot that is not positive.
    fn eliminate(&mut self, rows: Vec<Row<Formula>>, may_grow: bool) -> Work<Option<Vec<Formula>>> {
        let formulas = self.formulas;
        let solution = solve_component(rows, formulas.watch, |staying, row| {
            let pivot = formulas.subtract(&Formula::ONE, &staying)?;
            let visits = self.invert(pivot, may_grow)?.ok_or(Failure::PivotNotPositive)?;
            for entry in row.values_mut() {
                *entry = formulas.multiply(entry, &visits)?;
            }
            Ok(())
        });
        match solution {
            Ok(values) => Ok(Some(values)),
            Err(Failure::PivotNotPositive) => Ok(None),
            Err(Failure::Error(error)) => Err(error),
        }
    }

    fn invert(&mut self, pivot: Formula, may_grow: bool) -> Work<Option<Formula>> {
        match pivot.number() {
            Some(number) if *number <= Rational::ZERO => return Ok(None),
            Some(_) => {}
            None if may_grow => _ = self.conditions.insert(Condition::Converges(pivot.clone())),
            None if self.trapped.contains(&pivot) => return Ok(Some(Formula::ZERO)),
            None => _ = self.conditions.insert(Condition::Leaves(pivot.clone())),
        }
        self.formulas.divide(&Formula::ONE, &pivot).map(Some)
    }
}

fn may_be_negative(formula: &Formula) -> bool {
    formula.number().is_none_or(Rational::is_negative)
}

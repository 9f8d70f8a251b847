//! Finds the unknown coefficients of templates.

use std::collections::BTreeMap;

use super::Search;
use crate::base::collections::{IndexMap, IndexSet};
use crate::markov::{Formula, Polynomial, Work};
use crate::number::{Monomial, Symbol};
use crate::proof::check::Functions;
use crate::proof::logic::simplex::{self, Row};
use crate::proof::logic::{Case, Kind, Node, Substitution, Tree, farkas};

/// That one tree is at most another, or equal to it, in some cases.
pub struct Obligation<'a> {
    pub cases: Vec<Case<'a>>,
    pub low: Tree,
    pub high: Tree,
}

/// The factor of each unknown, in a sum that is 0.
type Equation = BTreeMap<Symbol, Formula>;
/// The constant of an equation stands after all its unknowns.
const CONSTANT: Symbol = Symbol::MAX;

impl<'a> Search<'a> {
    fn is_unknown(&self, symbol: Symbol) -> bool {
        self.symbols.kind(symbol) == Kind::Unknown
    }

    /// In each part of a case, a polynomial with the sign of `high - low`. `None` if no coefficients can help.
    fn differences(&self, obligation: &Obligation, case: &Case<'a>) -> Work<Option<Vec<(Case<'a>, Polynomial)>>> {
        let parts = case.split(|case| {
            let Some(high) = obligation.high.value(case)? else { return Ok(Some(Polynomial::ZERO)) };
            let Some(low) = obligation.low.value(case)? else { return Ok(None) };
            case.signed_numerator(&self.symbols.formulas.subtract(&high, &low)?).map(Some)
        })?;
        Ok(parts.into_iter().map(|(case, difference)| Some((case, difference.ok()??))).collect())
    }

    /// The templates with these coefficients, and 0 for all others.
    fn filled(&self, templates: &[Tree], mut values: Substitution) -> Work<Functions> {
        let symbols =
            templates.iter().flat_map(Tree::nodes).flat_map(Node::formulas).flat_map(|formula| formula.symbols());
        for unknown in symbols.filter(|symbol| self.is_unknown(*symbol)) {
            values.entry(unknown).or_default();
        }
        templates.iter().map(|template| template.substitute(self.symbols, &values)).collect()
    }

    /// Each difference has to be a sum of multiples of the facts of its case, and of their products. That is a linear
    /// equation for each monomial, in the coefficients and in multipliers that must not be negative.
    pub(super) fn solve_inequalities(
        &self,
        obligations: &[Obligation<'a>],
        templates: &[Tree],
    ) -> Work<Option<Functions>> {
        let mut differences = Vec::new();
        for obligation in obligations {
            for case in &obligation.cases {
                let Some(found) = self.differences(obligation, case)? else { return Ok(None) };
                differences.extend(found.into_iter().filter(|(_, difference)| !difference.is_zero()));
            }
        }
        let all = differences.iter().flat_map(|(_, difference)| difference.symbols());
        let mut unknowns: IndexSet<Symbol> = all.filter(|symbol| self.is_unknown(*symbol)).collect();
        unknowns.sort_unstable();

        let (mut rows, mut columns) = (Vec::new(), unknowns.len());
        for (case, difference) in &differences {
            let mut own = IndexMap::<Monomial, Row>::default();
            for (monomial, coefficient) in difference.terms() {
                match monomial.powers().iter().find_map(|(symbol, _)| unknowns.get_full(symbol)) {
                    Some((column, unknown)) => {
                        own.entry(monomial.without(*unknown)).or_default().entries.push((column, coefficient.clone()))
                    }
                    None => own.entry(monomial.clone()).or_default().total = -coefficient,
                }
            }
            let variables: Vec<Symbol> =
                difference.symbols().into_iter().filter(|symbol| !unknowns.contains(symbol)).collect();
            let degree = own.keys().map(Monomial::degree).max().unwrap_or(0);
            let products =
                farkas::products(self.symbols, &farkas::related(&case.facts, variables.clone()), &variables, degree)?;
            for polynomial in
                products.into_iter().map(|fact| fact.polynomial).chain([self.symbols.formulas.algebra().one()])
            {
                for (monomial, coefficient) in polynomial.terms() {
                    own.entry(monomial.clone()).or_default().entries.push((columns, -coefficient));
                }
                columns += 1;
            }
            for mut row in own.into_values() {
                row.entries.sort_by_key(|(column, _)| *column);
                rows.push(row);
            }
        }
        let Some(values) = simplex::solve(self.symbols.formulas.watch, rows, unknowns.len(), columns)? else {
            return Ok(None);
        };
        self.filled(templates, unknowns.into_iter().zip(values.into_iter().map(Formula::from)).collect()).map(Some)
    }

    /// Each difference has to vanish identically in the variables. The coefficients may be any rational functions of the
    /// start. Where there is a choice, the later ones are 0.
    pub(super) fn solve_equations(
        &self,
        obligations: &[Obligation<'a>],
        templates: &[Tree],
    ) -> Work<Option<Functions>> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        // Each equation is filed under its first unknown, which has the factor 1 and is left out of it.
        let mut echelon = BTreeMap::<Symbol, Equation>::new();
        for obligation in obligations {
            for whole in &obligation.cases {
                let Some(differences) = self.differences(obligation, whole)? else { return Ok(None) };
                for (case, difference) in differences {
                    // What holds for one value of a parameter says nothing about a function of it.
                    if case.solved.keys().any(|symbol| !symbols.varies(*symbol) && !whole.solved.contains_key(symbol)) {
                        continue;
                    }
                    for (_, coefficient) in
                        formulas.expand(&formulas.polynomial(difference), |symbol| symbols.varies(symbol))?
                    {
                        let terms = formulas.expand(&coefficient, |symbol| self.is_unknown(symbol))?.into_iter();
                        let unknown =
                            |monomial: Monomial| monomial.powers().first().map_or(CONSTANT, |(unknown, _)| *unknown);
                        if !self
                            .file(&mut echelon, terms.map(|(monomial, factor)| (unknown(monomial), factor)).collect())?
                        {
                            return Ok(None);
                        }
                    }
                }
            }
        }
        let mut values = Substitution::from([(CONSTANT, Formula::ONE)]);
        for (unknown, equation) in echelon.into_iter().rev() {
            let mut others = Formula::ZERO;
            for (other, factor) in equation {
                formulas.add_product(&mut others, &factor, values.get(&other).unwrap_or(&Formula::ZERO))?;
            }
            values.insert(unknown, formulas.negate(&others)?);
        }
        self.filled(templates, values).map(Some)
    }

    /// Adds an equation to those in echelon form. Says whether they still have a solution.
    fn file(&self, echelon: &mut BTreeMap<Symbol, Equation>, mut equation: Equation) -> Work<bool> {
        let formulas = self.symbols.formulas;
        while let Some((first, factor)) = equation.pop_first() {
            match echelon.get(&first) {
                _ if factor.is_zero() => {}
                _ if first == CONSTANT => return Ok(false),
                Some(known) => {
                    let factor = formulas.negate(&factor)?;
                    for (other, entry) in known {
                        formulas.add_product(equation.entry(*other).or_default(), &factor, entry)?;
                    }
                }
                None => {
                    let scaled = equation.iter().map(|(other, entry)| Ok((*other, formulas.divide(entry, &factor)?)));
                    echelon.insert(first, scaled.collect::<Work<_>>()?);
                    break;
                }
            }
        }
        Ok(true)
    }
}

//! Piecewise polynomials with unknown coefficients.

use super::{Growth, Search};
use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};
use crate::proof::check::Functions;
use crate::proof::logic::{Case, Kind, Node, Step, Tree, farkas};

/// A variable that is set to constants gets a region for each of its first so many values.
const MOST_VALUES: i64 = 11;
const MOST_REGIONS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub degree: u64,
    pub regions: Regions,
}

/// Ways to cut up a loop's states. The last two refine all the first three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Regions {
    Whole,
    /// By the guard, and by the tests that the body starts with.
    Tests,
    /// By the small values of the variables that the body sets to constants.
    Values,
    /// By the values next to each end of a long range.
    Ends,
    /// By so many equal parts of each long range.
    Intervals(i64),
}

impl<'a> Search<'a> {
    /// The functions that are given, templates for the others of `loops`, and 0 for the rest.
    pub(super) fn templates(
        &self,
        loops: &[usize],
        given: &[Option<Tree>],
        shape: Shape,
        growth: Growth,
    ) -> Work<Functions> {
        let factors = if growth == Growth::Finite { vec![Formula::ONE] } else { vec![Formula::ONE, self.scale()] };
        let template = |index: usize| match &given[index] {
            Some(function) => Ok(function.clone()),
            None if loops.contains(&index) => self.template(index, shape, true, &factors),
            None => Ok(Tree::zero()),
        };
        (0..given.len()).map(template).collect()
    }

    /// On each region, a sum of unknown multiples of each factor times each monomial.
    pub(super) fn template(
        &self,
        index: usize,
        shape: Shape,
        with_parameters: bool,
        factors: &[Formula],
    ) -> Work<Tree> {
        let (symbols, formulas, system) = (self.symbols, self.symbols.formulas, &self.setting.system);
        let own = system.loops[index].variables.iter().copied();
        let mut variables = IndexSet::from_iter(own.filter(|variable| self.live.contains(variable)));
        if with_parameters && shape.degree > 0 {
            let nodes = system.loops.iter().flat_map(|each| [&each.guard, &each.pass]).flat_map(Tree::nodes);
            let read = nodes.flat_map(Node::formulas).flat_map(|formula| symbols.support(&formula));
            variables.extend(read.filter(|symbol| symbols.kind(*symbol) == Kind::Start && self.live.contains(symbol)));
        }
        let piece = |cases: &[Case]| -> Work<Tree> {
            let is_free = |variable: &Symbol| cases.iter().any(|case| !case.solved.contains_key(variable));
            let free: Vec<Symbol> = variables.iter().copied().filter(is_free).collect();
            let mut sum = Formula::ZERO;
            for factor in factors {
                for monomial in self.monomials(&free, shape.degree)? {
                    formulas.add_product(&mut sum, &symbols.unknown(), &formulas.multiply(factor, &monomial)?)?;
                }
            }
            Ok(sum.into())
        };
        if shape.regions == Regions::Whole {
            return piece(self.setting.states(index));
        }
        let (cuts, mut count) = (self.cuts(index, shape.regions)?, 0);
        self.setting.tabulate(index, |case| {
            self.find_region(index, case, &cuts)?;
            count += 1;
            if count > MOST_REGIONS {
                return Err(Diagnostic::limit("a template has too many regions").into());
            }
            Ok(piece(std::slice::from_ref(case))?)
        })
    }

    /// From the lowest degree up.
    fn monomials(&self, variables: &[Symbol], degree: u64) -> Work<IndexSet<Formula>> {
        let (formulas, mut all) = (self.symbols.formulas, IndexSet::from_iter([Formula::ONE]));
        for _ in 0..degree {
            for lower in all.clone() {
                for variable in variables {
                    all.insert(formulas.multiply(&lower, &formulas.symbol(*variable))?);
                }
            }
        }
        Ok(all)
    }

    /// For each variable, the values at which a new region starts.
    fn cuts(&self, index: usize, regions: Regions) -> Work<Vec<(Symbol, Vec<Rational>)>> {
        let (own, mut all) = (&self.setting.system.loops[index], Vec::new());
        for (position, variable) in
            own.variables.iter().enumerate().filter(|(_, variable)| self.live.contains(*variable))
        {
            let is_set = |node: &&Node| matches!(node, Node::Jump(target, values) if *target == index && values[position].number().is_some());
            if let Regions::Intervals(parts) = regions
                && let Some((low, high)) = self.range(index, *variable)?
                && &high - &low > Rational::integer(2 * parts)
            {
                let width = &(&high - &low) / &Rational::integer(parts);
                all.push((
                    *variable,
                    (1..parts).map(|part| (&low + &(&width * &Rational::integer(part))).floor()).collect(),
                ));
            } else if regions == Regions::Ends
                && let Some((low, high)) = self.range(index, *variable)?
                && &high - &low > Rational::integer(2 * MOST_VALUES)
            {
                let near = |end: &Rational, offsets: std::ops::RangeInclusive<i64>| {
                    Vec::from_iter(offsets.map(|offset| end + &Rational::integer(offset)))
                };
                all.push((*variable, [near(&low, 1..=MOST_VALUES / 2), near(&high, -MOST_VALUES..=0)].concat()));
            } else if regions >= Regions::Values && own.pass.nodes().iter().any(is_set) {
                all.push((*variable, (1..=MOST_VALUES).map(Rational::integer).collect()));
            }
        }
        Ok(all)
    }

    /// Makes the tests that tell the regions apart.
    fn find_region(&self, index: usize, case: &mut Case, cuts: &[(Symbol, Vec<Rational>)]) -> Step<()> {
        let (formulas, mut rest) = (self.symbols.formulas, &self.setting.system.loops[index].pass);
        loop {
            rest = match rest.node() {
                Node::If(test, then, otherwise) => {
                    if case.holds(test)? {
                        then
                    } else {
                        otherwise
                    }
                }
                Node::Tick(_, rest) => rest,
                _ => break,
            };
        }
        for (variable, cuts) in cuts {
            let mut open = &cuts[..];
            while !open.is_empty() {
                let (below, above) = open.split_at(open.len() / 2);
                let excess = formulas.subtract(&formulas.symbol(*variable), &above[0].clone().into())?;
                open = if case.holds(&excess)? { &above[1..] } else { below };
            }
        }
        Ok(())
    }

    /// Constants between which a variable stays.
    fn range(&self, index: usize, variable: Symbol) -> Work<Option<(Rational, Rational)>> {
        let (formulas, Some(state)) = (self.symbols.formulas, self.setting.states(index).first()) else {
            return Ok(None);
        };
        let constants =
            farkas::related(&state.facts, [variable]).into_iter().map(|fact| farkas::constant_term(&fact.polynomial));
        let (mut low, mut high) = (None::<Rational>, None::<Rational>);
        for constant in constants.flat_map(|constant| [-&constant, constant]) {
            let excess = formulas.subtract(&formulas.symbol(variable), &constant.clone().into())?;
            if low.as_ref().is_none_or(|low| constant > *low) && state.entails(&[(excess.clone(), true)])? {
                low = Some(constant);
            } else if high.as_ref().is_none_or(|high| constant < *high)
                && state.entails(&[(formulas.negate(&excess)?, true)])?
            {
                high = Some(constant);
            }
        }
        Ok(low.zip(high))
    }
}

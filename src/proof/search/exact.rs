//! Looks for the value of each loop as a formula, from the last loop to the first.
//!
//! A fixed point of Φ is only a candidate, since it need not be the least. It is the value if the checker accepts it both
//! as an upper and as a lower bound.

use std::rc::Rc;

use super::solve::Obligation;
use super::{Growth, Regions, Search, Shape, accepted, attempt};
use crate::base::collections::IndexSet;
use crate::markov::{Formula, Work};
use crate::number::Rational;
use crate::proof::check::{Bound, Functions, Side};
use crate::proof::logic::{Kind, Node, Range, Tree};
use crate::proof::system::{components, jumps};

const SHAPES: [(u64, Regions); 7] = [
    (0, Regions::Whole),
    (1, Regions::Whole),
    (2, Regions::Whole),
    (0, Regions::Tests),
    (1, Regions::Tests),
    (2, Regions::Tests),
    (3, Regions::Whole),
];
const STEPS_FOR_A_SHAPE: u64 = 3_000_000;
/// The longest step that a power of a variable is tried for.
const LONGEST_STEP: i64 = 8;

/// For each loop, as far as it is known: its value, and the same with the scale in place of ∞.
pub struct Values {
    pub upper: Vec<Option<Tree>>,
    pub lower: Vec<Option<Tree>>,
}

impl<'a> Search<'a> {
    /// The values of the loops that have a formula, and reach only others that do.
    pub fn values(&self) -> Work<Values> {
        let loops = &self.setting.system.loops;
        let mut values = Values { upper: vec![None; loops.len()], lower: vec![None; loops.len()] };
        for component in components(loops.iter().map(|each| &each.pass).enumerate()) {
            let mut targets = component.iter().flat_map(|index| jumps(&loops[*index].pass));
            if targets.any(|target| values.upper[target].is_none() && !component.contains(&target)) {
                continue;
            }
            if let Some(finite) = self.finite_value(&component, &values)? {
                for index in component {
                    (values.upper[index], values.lower[index]) =
                        (Some(finite[index].clone()), Some(finite[index].clone()));
                }
            } else if let Some(scaled) =
                attempt(self.symbols, STEPS_FOR_A_SHAPE, || self.infinite_value(&component, &values))?
            {
                for index in component {
                    (values.upper[index], values.lower[index]) =
                        (Some(Node::Infinite.into()), Some(scaled[index].clone()));
                }
            }
        }
        Ok(values)
    }

    /// An upper and a lower bound that agree, if every loop has a value.
    pub fn exact(&self) -> Work<Option<[Rc<Bound<'a>>; 2]>> {
        let Values { upper, lower } = self.values()?;
        let all = |values: Vec<Option<Tree>>| values.into_iter().collect::<Option<Functions>>();
        let Some((upper, lower)) = all(upper).zip(all(lower)) else { return Ok(None) };
        let bounds = accepted(self.certify(Side::Upper, upper, 1))?.zip(accepted(self.certify(Side::Lower, lower, 1))?);
        let Some((upper, lower)) = bounds else { return Ok(None) };
        Ok(accepted(lower.implies(upper.at_start()))?.map(|()| [upper, lower]))
    }

    fn finite_value(&self, loops: &[usize], known: &Values) -> Work<Option<Functions>> {
        let has_variables = loops.iter().any(|index| !self.setting.system.loops[*index].variables.is_empty());
        let mut tried = Vec::new();
        for (degree, regions) in SHAPES.into_iter().take(if has_variables { SHAPES.len() } else { 1 }) {
            let shape = Shape { degree, regions };
            let found = attempt(self.symbols, STEPS_FOR_A_SHAPE, || {
                self.fixed_point(loops, known, shape, &[Formula::ONE], &mut tried)
            })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        attempt(self.symbols, 3 * STEPS_FOR_A_SHAPE, || {
            let factors = [self.powers(loops)?, vec![Formula::ONE]].concat();
            for degree in (0..2).filter(|_| factors.len() > 1) {
                if let Some(found) =
                    self.fixed_point(loops, known, Shape { degree, regions: Regions::Whole }, &factors, &mut tried)?
                {
                    return Ok(Some(found));
                }
            }
            Ok(None)
        })
    }

    fn fixed_point(
        &self,
        loops: &[usize],
        known: &Values,
        shape: Shape,
        factors: &[Formula],
        tried: &mut Vec<Functions>,
    ) -> Work<Option<Functions>> {
        let setting = &self.setting;
        let with = |others: &[Option<Tree>], own: &[Tree]| -> Functions {
            others.iter().zip(own).map(|(other, own)| other.as_ref().unwrap_or(own).clone()).collect()
        };
        let mut templates = vec![Tree::zero(); known.upper.len()];
        for &index in loops {
            templates[index] = self.template(index, shape, false, factors)?;
        }
        for policy in 0..self.policies(Side::Upper).max(self.policies(Side::Lower)) {
            let (mut equations, all) = (Vec::new(), with(&known.upper, &templates));
            for &index in loops {
                let after = setting.apply(&self.directed(&setting.system.loops[index].pass, None, policy)?, &all)?;
                equations.push(Obligation {
                    cases: setting.states(index).to_vec(),
                    low: after,
                    high: templates[index].clone(),
                });
            }
            let Some(found) = self.solve_equations(&equations, &templates)?.filter(|found| !tried.contains(found))
            else {
                continue;
            };
            tried.push(found.clone());
            let lower = with(&known.lower, &found);
            if accepted(setting.superinvariant(loops, &with(&known.upper, &found), 1))?.is_some()
                && accepted(setting.subinvariant(loops, &lower))?.is_some()
                && self.reasons(loops, &lower)?.is_some()
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// The powers r^x of a variable that a pass leaves the same on average, as it does 2^-x in a walk that drifts upwards.
    fn powers(&self, loops: &[usize]) -> Work<Vec<Formula>> {
        let (symbols, formulas, &[index]) = (self.symbols, self.symbols.formulas, loops) else { return Ok(Vec::new()) };
        let (own, mut powers) = (&self.setting.system.loops[index], IndexSet::default());
        let root = symbols.fresh(Kind::Start, Range::Real, "");
        for (position, variable) in
            own.variables.iter().enumerate().filter(|(_, variable)| symbols.is_whole(**variable))
        {
            let variable = formulas.symbol(*variable);
            let growth = self.directed(&own.pass, None, 0)?.map(|node| match node {
                Node::Jump(target, values) if target == index => {
                    // The factor r^LONGEST_STEP keeps it a polynomial.
                    let step = formulas.subtract(&values[position], &variable)?.number().and_then(Rational::to_i64);
                    let Some(step) = step.filter(|step| step.abs() <= LONGEST_STEP) else { return Ok(Tree::zero()) };
                    Ok(formulas.power(&formulas.symbol(root), (LONGEST_STEP + step) as u32)?.into())
                }
                Node::Jump(..) | Node::Value(_) | Node::Infinite => Ok(Tree::zero()),
                Node::Tick(_, rest) => Ok(rest),
                node => Ok(node.into()),
            })?;
            let same = formulas.power(&formulas.symbol(root), LONGEST_STEP as u32)?;
            for state in self.setting.states(index) {
                for (case, mean) in state.split(|case| growth.value(case))? {
                    let Some(mean) = mean.ok().flatten().filter(|_| case.solved.len() == state.solved.len()) else {
                        continue;
                    };
                    for (factor, _) in
                        formulas.factor(&formulas.parts(&formulas.subtract(&mean, &same)?).0, &[])?.factors
                    {
                        let coefficients = factor.coefficients(root);
                        let (1, Some(constant)) = (factor.degree_in(root), coefficients.get(&0)) else { continue };
                        let base = formulas.negate(&formulas.ratio(constant, &coefficients[&1])?)?;
                        if !base.is_one()
                            && symbols.is_fixed(&base)
                            && state.entails(&[(formulas.negate(&base)?, false)])?
                        {
                            powers.extend(symbols.power(&base, &variable)?);
                        }
                    }
                }
            }
        }
        Ok(powers.into_iter().collect())
    }

    /// A lower bound that grows with the scale in every state.
    fn infinite_value(&self, loops: &[usize], known: &Values) -> Work<Option<Functions>> {
        for (degree, growth) in [(0, Growth::Iterated), (0, Growth::Scaled), (1, Growth::Iterated), (1, Growth::Scaled)]
        {
            for policy in 0..self.policies(Side::Lower) {
                let templates =
                    self.templates(loops, &known.lower, Shape { degree, regions: Regions::Whole }, growth)?;
                for shrink in [1, 2, 1 << 30] {
                    let mut obligations = self.premises(Side::Lower, loops, &templates, growth, policy)?;
                    let far = Tree::from(
                        self.symbols.formulas.scale(&self.scale(), &Rational::integer(shrink).reciprocal())?,
                    );
                    for &index in loops {
                        let cases = self.setting.states(index).to_vec();
                        obligations.push(Obligation { cases, low: far.clone(), high: templates[index].clone() });
                    }
                    if let Some(found) = self.solve_inequalities(&obligations, &templates)?
                        && self.reasons(loops, &found)?.is_some()
                    {
                        return Ok(Some(found));
                    }
                }
            }
        }
        Ok(None)
    }
}

//! Looks for the side conditions of lower bounds, and for proofs of termination.

use super::solve::Obligation;
use super::{Regions, Search, Shape, accepted, domain};
use crate::base::collections::IndexSet;
use crate::base::stack::deep;
use crate::ir::Aim;
use crate::markov::{Formula, Work};
use crate::number::Rational;
use crate::proof::check::{Cycle, Functions, Member, Reason, Side, Termination};
use crate::proof::logic::{Node, Tree};

const SHAPES: [(u64, Regions); 4] =
    [(0, Regions::Whole), (1, Regions::Whole), (1, Regions::Tests), (2, Regions::Whole)];

impl<'a> Search<'a> {
    /// A reason for each cycle among these loops.
    pub(super) fn reasons(&self, loops: &[usize], invariants: &[Tree]) -> Work<Option<Vec<Reason>>> {
        let mut reasons = Vec::new();
        for cycle in self.setting.cycles(loops, invariants)? {
            let Some(reason) = self.reason(&cycle, invariants)? else { return Ok(None) };
            reasons.push(reason);
        }
        Ok(Some(reasons))
    }

    fn reason(&self, cycle: &Cycle<'a>, invariants: &[Tree]) -> Work<Option<Reason>> {
        let (setting, symbols) = (&self.setting, self.symbols);
        let holds = |reason: &Reason| Ok(accepted(setting.vanishes(cycle, invariants, reason))?.is_some());
        let zeros = vec![Tree::zero(); invariants.len()];
        for reason in [Reason::Iterates, Reason::SmallSteps { rank: zeros, per_tick: Rational::ONE }] {
            if holds(&reason)? {
                return Ok(Some(reason));
            }
        }
        if accepted(setting.is_bounded(cycle, invariants))?.is_some()
            && let Some(termination) = self.termination(cycle)?
        {
            return Ok(Some(Reason::Bounded(termination)));
        }

        if accepted(setting.has_small_steps(cycle, invariants))?.is_some() {
            let has_ticks =
                cycle.members.iter().flat_map(|member| member.pass.nodes()).any(|node| matches!(node, Node::Tick(..)));
            for per_tick in [0, 1, 1 << 20].map(Rational::integer).into_iter().take(if has_ticks { 3 } else { 1 }) {
                let pass = |member: &Member| member.pass_for(symbols, Aim::Max, &(-&per_tick).into());
                let reason = |rank: &Functions| Reason::SmallSteps { rank: rank.clone(), per_tick: per_tick.clone() };
                if let Some(rank) = self.rank(cycle, pass, |_| Tree::one(), |rank| holds(&reason(rank)))? {
                    return Ok(Some(reason(&rank)));
                }
            }
        }
        let pass = |member: &Member| member.worst_pass(symbols);
        if let Some(rank) = self.rank(cycle, pass, |_| Tree::one(), |rank| holds(&Reason::FewPasses(rank.clone())))? {
            return Ok(Some(Reason::FewPasses(rank)));
        }
        let pass = |member: &Member| member.pass_for(symbols, Aim::Max, &Formula::ZERO);
        let drop = |index: usize| invariants[index].clone();
        Ok(self.rank(cycle, pass, drop, |total| holds(&Reason::Summable(total.clone())))?.map(Reason::Summable))
    }

    /// A function that is not negative, and that a pass lowers by at least `drop` on average.
    fn rank(
        &self,
        cycle: &Cycle<'a>,
        pass: impl Fn(&Member) -> Work<Tree>,
        drop: impl Fn(usize) -> Tree,
        holds: impl Fn(&Functions) -> Work<bool>,
    ) -> Work<Option<Functions>> {
        let loops = &self.setting.system.loops;
        let has_variables = cycle.members.iter().any(|member| !loops[member.index].variables.is_empty());
        // Inequalities find no coefficient such as 1/p, which equations do.
        let has_parameters =
            cycle.members.iter().flat_map(|member| member.pass.weights()).any(|weight| weight.number().is_none());
        for (degree, regions) in SHAPES.into_iter().take(if has_variables { SHAPES.len() } else { 1 }) {
            let mut templates = vec![Tree::zero(); loops.len()];
            for &Member { index, .. } in &cycle.members {
                let factors = match drop(index).node() {
                    Node::Value(drop) if drop.number().is_none() => vec![drop.clone(), Formula::ONE],
                    _ => vec![Formula::ONE],
                };
                templates[index] = self.template(index, Shape { degree, regions }, !has_parameters, &factors)?;
            }
            let (mut decreases, mut signs) = (Vec::new(), Vec::new());
            for member in &cycle.members {
                let after = self.setting.apply(&self.directed(&pass(member)?, Some(Side::Upper), 0)?, &templates)?;
                let low = drop(member.index).map_values(|drop| Ok(Node::Tick(drop, after.clone()).into()))?;
                decreases.push(Obligation { cases: member.states.clone(), low, high: templates[member.index].clone() });
                signs.push(Obligation {
                    cases: member.states.clone(),
                    low: Tree::zero(),
                    high: templates[member.index].clone(),
                });
            }
            if let Some(rank) = self.solve_equations(&decreases, &templates)?
                && holds(&rank)?
            {
                return Ok(Some(rank));
            }
            decreases.extend(signs);
            if let Some(rank) = self.solve_inequalities(&decreases, &templates)?
                && holds(&rank)?
            {
                return Ok(Some(rank));
            }
        }
        Ok(None)
    }

    fn termination(&self, cycle: &Cycle<'a>) -> Work<Option<Termination>> {
        let (setting, symbols, formulas) = (&self.setting, self.symbols, self.symbols.formulas);
        let zeros = vec![Tree::zero(); setting.system.loops.len()];
        if let Some(termination) = self.progress(cycle, zeros.clone())? {
            return Ok(Some(termination));
        }
        let pass = |member: &Member| member.pass_for(symbols, Aim::Max, &Formula::ZERO);
        let is_rank = |rank: &Functions| Ok(accepted(setting.is_supermartingale(cycle, rank, &Tree::one()))?.is_some());
        if let Some(rank) = self.rank(cycle, pass, |_| Tree::one(), is_rank)? {
            return Ok(Some(Termination::Rank(rank)));
        }

        // The distance from where a test changes its outcome, counted in whole steps or in small ones.
        let tests = |member: &Member| [setting.system.loops[member.index].guard.tests(), member.pass.tests()].concat();
        for test in cycle.members.iter().flat_map(tests).collect::<IndexSet<_>>() {
            for (unit, margin) in [(1, 0), (1, 1), (1 << 10, 1 << 13)] {
                let (mut variant, margin) = (zeros.clone(), Formula::from(Rational::integer(margin)));
                for &Member { index, .. } in &cycle.members {
                    let renamed = symbols.substitute(&test, &domain::renaming(symbols, &setting.system, index))?;
                    let own = formulas.scale(&renamed.unwrap_or_default(), &Rational::integer(unit))?;
                    variant[index] = Tree::branch(
                        own.clone(),
                        formulas.add(&margin, &own)?.into(),
                        formulas.subtract(&margin, &own)?.into(),
                    );
                }
                if let Some(termination) = self.progress(cycle, variant)? {
                    return Ok(Some(termination));
                }
            }
        }
        // A rank for the passes of one loop, which the others do not raise.
        for member in cycle.members.iter().filter(|_| cycle.members.len() > 1) {
            let drop = |index: usize| Tree::from(Formula::from(index == member.index));
            if let Some(variant) = self.rank(cycle, pass, drop, |variant| {
                Ok(accepted(setting.is_supermartingale(cycle, variant, &Tree::zero()))?.is_some())
            })? && let Some(termination) = self.progress(cycle, variant)?
            {
                return Ok(Some(termination));
            }
        }
        Ok(None)
    }

    fn progress(&self, cycle: &Cycle<'a>, variant: Functions) -> Work<Option<Termination>> {
        let (mut loops, mut rest) = (Vec::new(), Vec::new());
        if accepted(self.setting.is_supermartingale(cycle, &variant, &Tree::zero()))?.is_none() {
            return Ok(None);
        }
        for member in &cycle.members {
            loops.extend(accepted(self.setting.makes_progress(member, &variant))?.map(|()| member.index));
        }
        if loops.is_empty() {
            return Ok(None);
        }
        for inner in cycle.without(&loops)? {
            let Some(termination) = deep(|| self.termination(&inner))? else { return Ok(None) };
            rest.push(termination);
        }
        Ok(Some(Termination::Progress { variant, loops, rest }))
    }
}

//! The second premise of a lower bound: that the runs which go on for long carry no weight in the end.

use super::{Checked, Functions, Premise, Setting, require};
use crate::base::stack::deep;
use crate::ir::Aim;
use crate::markov::{Formula, Work};
use crate::number::Rational;
use crate::proof::logic::{Case, Node, Substitution, Symbols, Tree};
use crate::proof::system::{components, jumps};

/// Why the runs that go on in a cycle carry no weight in the end.
#[derive(Clone)]
pub enum Reason {
    /// I is bounded, and the cycle is left with probability 1.
    Bounded(Termination),
    /// A pass raises I by a bounded amount, and the expected number of passes is finite. The latter holds if each pass
    /// lowers `rank` by 1 on average, less `per_tick` times its cost: where the cost is infinite, any lower bound is true.
    SmallSteps { rank: Functions, per_tick: Rational },
    /// Every pass lowers this rank by at least 1.
    FewPasses(Functions),
    /// I ≥ 0, and a pass lowers this function by I on average. So the sum of I over all passes is finite.
    Summable(Functions),
    /// I starts from 0 and one pass raises the scale by 1, so that I is below the iterates of Φ.
    Iterates,
}

/// Why a cycle is left with probability 1, whatever a chooser does.
#[derive(Clone)]
pub enum Termination {
    /// A ranking supermartingale: a pass lowers it by 1 on average.
    Rank(Functions),
    /// A pass does not raise `variant` on average, so that it converges. Yet a pass through one of `loops` has a fixed
    /// chance to leave or to lower it by 1, so there are only finitely many of those (McIver et al., *A New Proof Rule for
    /// Almost-Sure Termination*, POPL 2018). `rest` is for the cycles that remain without them.
    Progress { variant: Functions, loops: Vec<usize>, rest: Vec<Termination> },
}

/// Loops that can reach each other. Their passes are cut off, with worth 0, where a run leaves them.
#[derive(Clone)]
pub struct Cycle<'a> {
    pub members: Vec<Member<'a>>,
}

#[derive(Clone)]
pub struct Member<'a> {
    pub index: usize,
    pub states: Vec<Case<'a>>,
    pub pass: Tree,
}

impl<'a> Cycle<'a> {
    /// The cycles among some loops, each after those that it can reach.
    fn among(members: &[Member<'a>]) -> Work<Vec<Self>> {
        let mut cycles = Vec::new();
        for component in components(members.iter().map(|member| (member.index, &member.pass))) {
            let mut inside = Vec::new();
            for member in members.iter().filter(|member| component.contains(&member.index)) {
                let pass = member.pass.map(|node| match node {
                    Node::Jump(target, _) if !component.contains(&target) => Ok(Tree::zero()),
                    node => Ok(node.into()),
                })?;
                inside.push(Member { pass, ..member.clone() });
            }
            if jumps(&inside[0].pass).next().is_some() {
                cycles.push(Self { members: inside });
            }
        }
        Ok(cycles)
    }

    pub fn without(&self, loops: &[usize]) -> Work<Vec<Self>> {
        Self::among(&Vec::from_iter(self.members.iter().filter(|member| !loops.contains(&member.index)).cloned()))
    }
}

impl Member<'_> {
    /// Its pass, for a chooser with this aim, and with each tick times `per_tick`.
    pub fn pass_for(&self, symbols: &Symbols, aim: Aim, per_tick: &Formula) -> Work<Tree> {
        self.pass.map(|node| match node {
            Node::Best(_, options) => Ok(Node::Best(aim, options).into()),
            Node::Tick(cost, rest) => Ok(Node::Tick(symbols.formulas.multiply(&cost, per_tick)?, rest).into()),
            node => Ok(node.into()),
        })
    }

    /// Its pass, with every draw made by a chooser who wants the most.
    pub fn worst_pass(&self, symbols: &Symbols) -> Work<Tree> {
        self.pass_for(symbols, Aim::Max, &Formula::ZERO)?.map(|node| match node {
            Node::Mean(outcomes) => {
                Ok(Node::Best(Aim::Max, outcomes.into_iter().map(|(_, outcome)| outcome).collect()).into())
            }
            node => Ok(node.into()),
        })
    }
}

impl<'a> Setting<'a> {
    /// The cycles among some loops, through the states where the invariant is not plainly 0.
    pub fn cycles(&self, loops: &[usize], invariants: &[Tree]) -> Work<Vec<Cycle<'a>>> {
        let mut members = Vec::new();
        for &index in loops {
            let pass = self.system.loops[index].pass.map(|node| match node {
                Node::Jump(target, arguments) => {
                    let jump = Tree::from(Node::Jump(target, arguments.clone()));
                    let there = support(&invariants[target])?
                        .substitute(self.symbols, &self.system.loops[target].at(&arguments))?;
                    there.map_values(|is_kept| Ok(if is_kept.is_zero() { Tree::zero() } else { jump.clone() }))
                }
                Node::Value(_) | Node::Infinite => Ok(Tree::zero()),
                node => Ok(node.into()),
            })?;
            let (is_kept, mut states) = (support(&invariants[index])?, Vec::new());
            for case in self.states(index) {
                states.extend(case.filter(|case| is_kept.is_true(case))?);
            }
            members.extend((!states.is_empty()).then_some(Member { index, states, pass }));
        }
        Cycle::among(&members)
    }

    /// That `rank` is finite and not negative, and that `pass` lowers it by `drop` on average.
    fn lowers(&self, member: &Member<'a>, pass: &Tree, rank: &[Tree], drop: &Tree) -> Checked<'a, ()> {
        let (before, after) = (&rank[member.index], self.apply(pass, rank)?);
        let after_and_drop = drop.map_values(|drop| Ok(Node::Tick(drop, after.clone()).into()))?;
        require(Premise::Vanishes, Some(member.index), &member.states, |case| {
            let Some(value) = before.value(case)? else { return Ok(false) };
            Ok(case.holds(&value)?
                && Tree::zero().is_at_most(drop, case)?
                && after_and_drop.is_at_most(before, case)?)
        })
    }

    pub fn is_bounded(&self, cycle: &Cycle<'a>, invariants: &[Tree]) -> Checked<'a, ()> {
        for Member { index, states, .. } in &cycle.members {
            require(Premise::Vanishes, Some(*index), states, |case| match invariants[*index].value(case)? {
                Some(value) => case.bounds(&value),
                None => Ok(false),
            })?;
        }
        Ok(())
    }

    pub fn has_small_steps(&self, cycle: &Cycle<'a>, invariants: &[Tree]) -> Checked<'a, ()> {
        for Member { index, states, pass } in &cycle.members {
            for state in states {
                for (case, leaf) in pass.outcomes(state)?.into_iter().filter(|(_, leaf)| jumps(leaf).next().is_some()) {
                    let next = self.apply(&leaf, invariants)?;
                    require(Premise::Vanishes, Some(*index), &[case], |case| {
                        let Some((after, before)) = next.value(case)?.zip(invariants[*index].value(case)?) else {
                            return Ok(false);
                        };
                        case.bounds(&self.symbols.formulas.subtract(&after, &before)?)
                    })?;
                }
            }
        }
        Ok(())
    }

    pub fn vanishes(&self, cycle: &Cycle<'a>, invariants: &[Tree], reason: &Reason) -> Checked<'a, ()> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        match reason {
            Reason::Bounded(termination) => {
                return self.is_bounded(cycle, invariants).and_then(|()| self.ends(cycle, termination));
            }
            Reason::SmallSteps { .. } => self.has_small_steps(cycle, invariants)?,
            _ => {}
        }
        for member in &cycle.members {
            let invariant = &invariants[member.index];
            match reason {
                Reason::Bounded(_) => {}
                Reason::SmallSteps { rank, per_tick } => {
                    self.lowers(member, &member.pass_for(symbols, Aim::Max, &(-per_tick).into())?, rank, &Tree::one())?
                }
                Reason::FewPasses(rank) => self.lowers(member, &member.worst_pass(symbols)?, rank, &Tree::one())?,
                Reason::Summable(total) => {
                    self.lowers(member, &member.pass_for(symbols, Aim::Max, &Formula::ZERO)?, total, invariant)?
                }
                Reason::Iterates => {
                    let at_scale =
                        |scale: Formula| invariant.substitute(symbols, &Substitution::from([(self.scale, scale)]));
                    let (first, next) = (
                        at_scale(Formula::ZERO)?,
                        at_scale(formulas.add(&formulas.symbol(self.scale), &Formula::ONE)?)?,
                    );
                    let after = self.apply(&self.system.loops[member.index].pass, invariants)?;
                    require(Premise::Vanishes, Some(member.index), self.states(member.index), |case| {
                        Ok(first.is_at_most(&Tree::zero(), case)? && next.is_at_most(&after, case)?)
                    })?
                }
            }
        }
        Ok(())
    }

    pub fn is_supermartingale(&self, cycle: &Cycle<'a>, variant: &[Tree], drop: &Tree) -> Checked<'a, ()> {
        for member in &cycle.members {
            self.lowers(member, &member.pass_for(self.symbols, Aim::Max, &Formula::ZERO)?, variant, drop)?;
        }
        Ok(())
    }

    /// That a pass has a fixed chance to leave the cycle, or to lower the variant by 1.
    pub fn makes_progress(&self, member: &Member<'a>, variant: &[Tree]) -> Checked<'a, ()> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        let chance = member.pass_for(symbols, Aim::Min, &Formula::ZERO)?.map(|node| match node {
            Node::Value(_) => Ok(Tree::one()),
            Node::Jump(..) => self.apply(&node.into(), variant)?.map_values(|after| {
                let least = formulas.add(&after, &Formula::ONE)?;
                variant[member.index].map_values(|before| Ok(Tree::all(&[(formulas.subtract(&before, &least)?, true)])))
            }),
            node => Ok(node.into()),
        })?;
        // With weights that stay the same, the chance has finitely many values, so it is enough that each is positive.
        let is_fixed = member.pass.weights().iter().all(|weight| symbols.is_fixed(weight));
        let margin = if is_fixed { Rational::ZERO } else { Rational::integer(1 << 20).reciprocal() };
        let margin = Tree::from(Formula::from(margin));
        require(Premise::Vanishes, Some(member.index), &member.states, |case| Ok(!chance.is_at_most(&margin, case)?))
    }

    fn ends(&self, cycle: &Cycle<'a>, termination: &Termination) -> Checked<'a, ()> {
        let (variant, loops, rest) = match termination {
            Termination::Rank(rank) => return self.is_supermartingale(cycle, rank, &Tree::one()),
            Termination::Progress { variant, loops, rest } => (variant, loops, rest),
        };
        self.is_supermartingale(cycle, variant, &Tree::zero())?;
        for member in cycle.members.iter().filter(|member| loops.contains(&member.index)) {
            self.makes_progress(member, variant)?;
        }
        for (position, inner) in cycle.without(loops)?.iter().enumerate() {
            deep(|| self.ends(inner, self.needed(rest.get(position))?))?;
        }
        Ok(())
    }
}

/// 0 where a piecewise formula is written as 0, and else 1.
fn support(function: &Tree) -> Work<Tree> {
    function.map(|node| match node {
        Node::Value(value) if value.is_zero() => Ok(Tree::zero()),
        Node::If(test, then, otherwise) => Ok(Tree::branch(test, then, otherwise)),
        _ => Ok(Tree::one()),
    })
}

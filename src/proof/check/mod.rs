//! The checker. Only this module can make a [`Bound`], and only a bound that it has made can prove a claim.
//!
//! Write W for the least solution of a [`System`], and Φ for one pass. A [`Setting`] is a set of starts with a set of
//! states for each loop that no run leaves, in which no run makes a mistake or ends with a negative worth. In it:
//!
//! - **W ≤ I** if I ≥ 0 and Φ(I) ≤ I (Park). It is enough that Φ(Ψᵏ⁻¹(I)) ≤ I, where Ψ(f) is min(Φ(f), I): Batz et al.,
//!   *Latticed k-Induction*, CAV 2021.
//! - **W ≥ I** if I ≤ Φ(I), and the runs that are still going after n passes carry less and less of I as n grows.
//!   Without the second premise, x would be a lower bound on the last value of a fair walk from x, which is 0. Each
//!   [`Reason`] ensures it. The first three are from Hark et al., *Aiming Low Is Harder*, POPL 2020.
//!
//! The second premise is needed for each [`Cycle`] by itself, since a bound that is proved for the later ones can serve as
//! its post-expectation. A run that reaches a state where I is 0 can be forgotten too, because W ≥ 0.
//!
//! A lower bound may mention the symbol [`Setting::scale`], and then holds for all its natural values. That is how an
//! infinite value is proved.

mod vanishing;

use std::rc::Rc;

pub use vanishing::{Cycle, Member, Reason, Termination};

use super::logic::{Case, Condition, Kind, Node, Range, Step, Substitution, Symbols, Tree};
use super::system::System;
use crate::base::diagnostic::Diagnostic;
use crate::ir::Aim;
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};

/// A function of the variables of each loop.
pub type Functions = Vec<Tree>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Upper,
    Lower,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Premise {
    /// No run reaches this.
    Defined(Rc<str>),
    StaysInside,
    PostNotNegative,
    NotNegative,
    Superinvariant,
    Subinvariant,
    /// One of the premises of a [`Reason`].
    Vanishes,
    /// The bound at the start implies the claim.
    Claim,
}

/// A premise that could not be shown, and where.
#[derive(Clone)]
pub struct Open<'a> {
    pub premise: Premise,
    /// The loop, or `None` for the start.
    pub place: Option<usize>,
    pub case: Case<'a>,
}

pub enum Failure<'a> {
    Open(Box<Open<'a>>),
    Error(Diagnostic),
}

impl From<Diagnostic> for Failure<'_> {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

pub type Checked<'a, T> = Result<T, Failure<'a>>;

fn require<'a>(
    premise: Premise,
    place: Option<usize>,
    cases: &[Case<'a>],
    mut holds: impl FnMut(&mut Case<'a>) -> Step<bool>,
) -> Checked<'a, ()> {
    for case in cases {
        if let Some(case) = case.find(|case| Ok(!holds(case)?))? {
            return Err(Failure::Open(Box::new(Open { premise, place, case })));
        }
    }
    Ok(())
}

#[derive(Clone)]
pub struct Setting<'a> {
    pub symbols: &'a Symbols<'a>,
    pub system: System,
    /// The starts that it is about.
    pub start: Case<'a>,
    /// What holds whenever the body of each loop is entered, beside its guard.
    pub domains: Vec<Vec<Condition>>,
    /// A natural number that no run reads.
    pub scale: Symbol,
    states: Vec<Vec<Case<'a>>>,
    /// The option that a chooser who wants the most is held to. That can only lower W, so it is for lower bounds alone.
    policy: Option<usize>,
}

/// A proved bound on the query, at the starts of its setting.
pub struct Bound<'a> {
    setting: Rc<Setting<'a>>,
    invariants: Functions,
    rule: Rule,
    at_start: Tree,
}

pub enum Rule {
    /// k-induction with this k.
    Induction(usize),
    /// A reason for each of the [`Setting::cycles`].
    Subinvariant(Vec<Reason>),
}

/// The states of a loop that satisfy its guard and some conditions.
pub fn states_within<'a>(start: &Case<'a>, guard: &Tree, domain: &[Condition]) -> Work<Vec<Case<'a>>> {
    start.filter(|case| Ok(case.satisfies(domain)? && guard.is_true(case)?))
}

impl<'a> Setting<'a> {
    pub fn new(system: System, start: Case<'a>, domains: Vec<Vec<Condition>>) -> Checked<'a, Rc<Self>> {
        let symbols = start.symbols;
        let scale = symbols.fresh(Kind::Start, Range::Whole, "");
        let (mut states, mut inside) = (Vec::new(), Vec::new());
        for (each, domain) in system.loops.iter().zip(&domains) {
            states.push(states_within(
                &start,
                &each.guard,
                &[&domain[..], &[(symbols.formulas.symbol(scale), true)]].concat(),
            )?);
            inside.push(
                Tree::all(domain)
                    .map_values(|truth| Ok(if truth.is_zero() { Tree::zero() } else { each.guard.clone() }))?,
            );
        }

        let passes = system
            .loops
            .iter()
            .zip(&states)
            .enumerate()
            .map(|(index, (each, own))| (Some(index), &each.pass, &own[..]));
        for (place, piece, cases) in passes.chain([(None, &system.entry, std::slice::from_ref(&start))]) {
            for case in cases {
                for (case, leaf) in piece.outcomes(case)? {
                    match leaf.node() {
                        Node::Undefined(reason) => {
                            require(Premise::Defined(reason.clone()), place, &[case], |_| Ok(false))?
                        }
                        Node::Jump(..) => {
                            let arrives = system.apply(symbols, &leaf, &inside)?;
                            require(Premise::StaysInside, place, &[case], |case| arrives.is_true(case))?
                        }
                        _ if place.is_none() => {}
                        _ => require(Premise::PostNotNegative, place, &[case], |case| {
                            Tree::zero().is_at_most(&leaf, case)
                        })?,
                    }
                }
            }
        }
        Ok(Rc::new(Self { symbols, system, start, domains, scale, states, policy: None }))
    }

    /// The same setting, in which a chooser who wants the most always takes this option, or else the last.
    pub fn directed(&self, policy: usize) -> Work<Rc<Self>> {
        let mut system = self.system.clone();
        for each in &mut system.loops {
            each.pass = each.pass.map(|node| match node {
                Node::Best(Aim::Max, mut options) => Ok(options.swap_remove(policy.min(options.len() - 1))),
                node => Ok(node.into()),
            })?;
        }
        Ok(Rc::new(Self { system, policy: Some(policy), ..self.clone() }))
    }

    pub fn policy(&self) -> Option<usize> {
        self.policy
    }

    pub fn states(&self, index: usize) -> &[Case<'a>] {
        &self.states[index]
    }

    pub fn apply(&self, piece: &Tree, functions: &[Tree]) -> Work<Tree> {
        self.system.apply(self.symbols, piece, functions)
    }

    /// The tree of what `work` gives on the states of a loop.
    pub fn tabulate(&self, index: usize, work: impl FnMut(&mut Case<'a>) -> Step<Tree>) -> Work<Tree> {
        let (guard, domain) = (&self.system.loops[index].guard, &self.domains[index]);
        Tree::tabulate_within(&self.start, |case| Ok(case.satisfies(domain)? && guard.is_true(case)?), work)
    }

    pub fn all_loops(&self) -> Vec<usize> {
        (0..self.system.loops.len()).collect()
    }

    /// The premises of k-induction, for some of the loops.
    pub fn superinvariant(&self, loops: &[usize], invariants: &[Tree], depth: usize) -> Checked<'a, ()> {
        let mut unrolled = invariants.to_vec();
        for _ in 1..depth {
            let mut next = Vec::new();
            for (each, invariant) in self.system.loops.iter().zip(invariants) {
                next.push(Node::Best(Aim::Min, vec![invariant.clone(), self.apply(&each.pass, &unrolled)?]).into());
            }
            unrolled = next;
        }
        for &index in loops {
            let (invariant, states, pass) = (&invariants[index], self.states(index), &self.system.loops[index].pass);
            require(Premise::NotNegative, Some(index), states, |case| Tree::zero().is_at_most(invariant, case))?;
            let (once, repeatedly) = (self.apply(pass, invariants)?, self.apply(pass, &unrolled)?);
            // The first comparison implies the second, and is cheaper.
            require(Premise::Superinvariant, Some(index), states, |case| {
                Ok(once.is_at_most(invariant, case)? || (depth > 1 && repeatedly.is_at_most(invariant, case)?))
            })?;
        }
        Ok(())
    }

    /// That I is finite and at most Φ(I), for some of the loops.
    pub fn subinvariant(&self, loops: &[usize], invariants: &[Tree]) -> Checked<'a, ()> {
        for &index in loops {
            let (invariant, after) = (&invariants[index], self.apply(&self.system.loops[index].pass, invariants)?);
            require(Premise::Subinvariant, Some(index), self.states(index), |case| {
                Ok(invariant.value(case)?.is_some() && invariant.is_at_most(&after, case)?)
            })?;
        }
        Ok(())
    }

    fn needed<T>(&self, part: Option<T>) -> Checked<'a, T> {
        part.ok_or_else(|| {
            Failure::Open(Box::new(Open { premise: Premise::Vanishes, place: None, case: self.start.clone() }))
        })
    }

    /// The least upper bound over all scales, where the tree is linear in the scale. Elsewhere the scale is taken as 0.
    fn limit(&self, scaled: &Tree) -> Work<Tree> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        let at_zero = scaled.substitute(symbols, &Substitution::from([(self.scale, Formula::ZERO)]))?;
        let mentions_scale =
            |node: &Node| node.formulas().iter().any(|formula| symbols.support(formula).contains(&self.scale));
        if !scaled.nodes().into_iter().any(mentions_scale) {
            return Ok(at_zero);
        }
        // A case that the scale can leave says nothing about large scales.
        let mut is_linear = true;
        let limit = Tree::tabulate(&self.start, &mut |case| {
            let Some(value) = scaled.value(case)? else { return Ok(Node::Infinite.into()) };
            let at = |scale: i64| {
                symbols.substitute(&value, &Substitution::from([(self.scale, Rational::integer(scale).into())]))
            };
            let (Some(base), Some(next)) = (at(0)?, at(1)?) else { return Ok(at_zero.clone()) };
            let slope = formulas.subtract(&next, &base)?;
            is_linear &= value == formulas.add(&base, &formulas.multiply(&slope, &formulas.symbol(self.scale))?)?;
            Ok(if case.is_positive(&slope)? { Node::Infinite.into() } else { base.into() })
        })?;
        Ok(if is_linear && !limit.nodes().into_iter().any(mentions_scale) { limit } else { at_zero })
    }
}

impl<'a> Bound<'a> {
    pub fn new(setting: &Rc<Setting<'a>>, invariants: Functions, rule: Rule) -> Checked<'a, Rc<Self>> {
        let (loops, mut at_start) = (setting.all_loops(), setting.apply(&setting.system.entry, &invariants)?);
        match &rule {
            Rule::Induction(depth) => {
                setting.needed(setting.policy.is_none().then_some(()))?;
                setting.superinvariant(&loops, &invariants, *depth)?
            }
            Rule::Subinvariant(reasons) => {
                setting.subinvariant(&loops, &invariants)?;
                for (position, cycle) in setting.cycles(&loops, &invariants)?.iter().enumerate() {
                    setting.vanishes(cycle, &invariants, setting.needed(reasons.get(position))?)?;
                }
                at_start = setting.limit(&at_start)?;
            }
        }
        Ok(Rc::new(Self { setting: setting.clone(), invariants, rule, at_start }))
    }

    pub fn setting(&self) -> &Rc<Setting<'a>> {
        &self.setting
    }

    pub fn invariants(&self) -> &[Tree] {
        &self.invariants
    }

    pub fn rule(&self) -> &Rule {
        &self.rule
    }

    pub fn side(&self) -> Side {
        if matches!(self.rule, Rule::Induction(_)) { Side::Upper } else { Side::Lower }
    }

    /// The bound itself, as a function of the start.
    pub fn at_start(&self) -> &Tree {
        &self.at_start
    }

    /// That it is at least as tight as a claimed bound on the same side.
    pub fn implies(&self, claimed: &Tree) -> Checked<'a, ()> {
        let (low, high) =
            if self.side() == Side::Upper { (&self.at_start, claimed) } else { (claimed, &self.at_start) };
        let starts = std::slice::from_ref(&self.setting.start);
        require(Premise::Claim, None, starts, |case| claimed.value(case).and_then(|_| low.is_at_most(high, case)))
    }
}

/// The last word: whether these bounds prove the claimed one on this side, at all the starts of a case.
pub fn proves<'a>(bounds: &[Rc<Bound<'a>>], side: Side, claimed: &Tree, starts: &Case<'a>) -> Checked<'a, ()> {
    let bounds: Vec<_> = bounds.iter().filter(|bound| bound.side() == side).collect();
    for bound in &bounds {
        bound.implies(claimed)?;
    }
    require(Premise::Claim, None, std::slice::from_ref(starts), |case| {
        for bound in &bounds {
            if case.satisfies(&bound.setting.start.conditions)? {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

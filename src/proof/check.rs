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

use std::rc::Rc;

use super::logic::{Case, Condition, Kind, Node, Range, Step, Substitution, Symbols, Tree};
use super::system::{System, components, jumps};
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
            crate::base::stack::deep(|| self.ends(inner, self.needed(rest.get(position))?))?;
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

/// 0 where a piecewise formula is written as 0, and else 1.
fn support(function: &Tree) -> Work<Tree> {
    function.map(|node| match node {
        Node::Value(value) if value.is_zero() => Ok(Tree::zero()),
        Node::If(test, then, otherwise) => Ok(Tree::branch(test, then, otherwise)),
        _ => Ok(Tree::one()),
    })
}

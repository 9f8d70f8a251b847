//! Looks for what the [checker](super::check) needs: sets of states, invariants, ranks and variants. It may guess
//! freely, since a wrong guess can only fail.
//!
//! Most guesses come from a *template*: a polynomial with unknown coefficients, on each region of a loop's states. The
//! premises are linear in those. Equations give an [`exact`] value, and inequalities give a bound by linear programming
//! (after Batz et al., *Inductive Synthesis of Inductive Invariants*, TACAS 2023, but with Farkas's lemma in place of
//! counterexamples).

mod domain;
mod exact;
mod reason;
mod solve;
mod template;

use std::rc::Rc;

pub use domain::setting;
use solve::Obligation;
pub use template::{Regions, Shape};

use super::check::{Bound, Checked, Failure, Functions, Rule, Setting, Side};
use super::logic::{Kind, Node, Range, Symbols, Tree};
use crate::base::collections::HashSet;
use crate::ir::Aim;
use crate::markov::{Formula, Work};
use crate::number::{Rational, Symbol};

/// A chooser whom the proof may direct takes the same option throughout: the first, the second or the third.
const POLICIES: usize = 3;

/// What the checker has accepted, if anything.
pub fn accepted<T>(checked: Checked<T>) -> Work<Option<T>> {
    match checked {
        Ok(result) => Ok(Some(result)),
        Err(Failure::Open(_)) => Ok(None),
        Err(Failure::Error(error)) => Err(error),
    }
}

/// What `work` finds within so many steps. It is an error only if all work has to end.
pub fn attempt<T>(symbols: &Symbols, steps: u64, work: impl FnOnce() -> Work<Option<T>>) -> Work<Option<T>> {
    let watch = symbols.formulas.watch;
    match watch.within(steps, work) {
        Some(Ok(found)) => Ok(found),
        _ => watch.check().map(|()| None),
    }
}

/// How a lower bound depends on the scale M, which is how it can be infinite.
#[derive(Clone, Copy, PartialEq)]
enum Growth {
    Finite,
    /// It is A + M·J.
    Scaled,
    /// The same, and each pass raises M by 1.
    Iterated,
}

pub struct Search<'a> {
    pub setting: Rc<Setting<'a>>,
    symbols: &'a Symbols<'a>,
    live: HashSet<Symbol>,
}

impl<'a> Search<'a> {
    pub fn new(setting: Rc<Setting<'a>>) -> Self {
        Self { symbols: setting.symbols, live: setting.system.live(setting.symbols), setting }
    }

    /// Has the checker try these invariants. For a lower bound, it first looks for the reasons.
    pub fn certify(&self, side: Side, invariants: Functions, depth: usize) -> Checked<'a, Rc<Bound<'a>>> {
        if side == Side::Upper {
            return Bound::new(&self.setting, invariants, Rule::Induction(depth));
        }
        let loops = self.setting.all_loops();
        self.setting.subinvariant(&loops, &invariants)?;
        let reasons = self.reasons(&loops, &invariants)?;
        // A chooser who could stall for ever need not.
        let policies = self.policies(side);
        for policy in (0..policies).filter(|_| reasons.is_none() && policies > 1 && self.setting.policy().is_none()) {
            let directed = Self::new(self.setting.directed(policy)?);
            if let Some(bound) = accepted(directed.certify(side, invariants.clone(), depth))? {
                return Ok(bound);
            }
        }
        Bound::new(&self.setting, invariants, Rule::Subinvariant(reasons.unwrap_or_default()))
    }

    /// The claimed bound itself, read as a function of each loop's variables.
    pub fn claim_as_invariant(&self, claimed: &Tree) -> Work<Functions> {
        let (symbols, system) = (self.symbols, &self.setting.system);
        let read = |index| claimed.substitute(symbols, &domain::renaming(symbols, system, index));
        self.setting.all_loops().into_iter().map(read).collect()
    }

    /// Invariants of this shape that imply the claim, for the loops that are not `given` one.
    pub fn synthesise(
        &self,
        side: Side,
        claimed: &Tree,
        given: &[Option<Tree>],
        shape: Shape,
    ) -> Work<Option<Rc<Bound<'a>>>> {
        let (setting, loops) = (&self.setting, self.setting.all_loops());
        let diverges = side == Side::Lower && claimed.nodes().iter().any(|node| matches!(node, Node::Infinite));
        let growths = if diverges { &[Growth::Iterated, Growth::Scaled][..] } else { &[Growth::Finite] };
        // Any positive multiple of the scale can stand for ∞.
        let far = Tree::from(self.symbols.formulas.scale(&self.scale(), &Rational::integer(2).reciprocal())?);
        let finite = claimed.map(|node| Ok(if matches!(node, Node::Infinite) { far.clone() } else { node.into() }))?;
        let cases = setting.start.filter(|case| case.holds(&self.scale()))?;
        for &growth in growths {
            for policy in 0..self.policies(side) {
                let templates = self.templates(&loops, given, shape, growth)?;
                let open: Vec<usize> = loops
                    .iter()
                    .copied()
                    .filter(|index| growth != Growth::Iterated || given[*index].is_none())
                    .collect();
                let mut obligations = self.premises(side, &open, &templates, growth, policy)?;
                let at_start = setting.apply(&self.directed(&setting.system.entry, Some(side), policy)?, &templates)?;
                obligations.push(match side {
                    Side::Upper => Obligation { cases: cases.clone(), low: at_start, high: claimed.clone() },
                    Side::Lower => Obligation { cases: cases.clone(), low: finite.clone(), high: at_start },
                });
                if let Some(invariants) = self.solve_inequalities(&obligations, &templates)?
                    && let Some(bound) = accepted(self.certify(side, invariants, 1))?
                {
                    return Ok(Some(bound));
                }
            }
        }
        Ok(None)
    }

    fn scale(&self) -> Formula {
        self.symbols.formulas.symbol(self.setting.scale)
    }

    /// The premises for a bound, but for the reasons of a lower one.
    fn premises(
        &self,
        side: Side,
        loops: &[usize],
        templates: &[Tree],
        growth: Growth,
        policy: usize,
    ) -> Work<Vec<Obligation<'a>>> {
        let mut obligations = Vec::new();
        for &index in loops {
            let (own, cases) = (&templates[index], self.setting.states(index));
            let pass = self.directed(&self.setting.system.loops[index].pass, Some(side), policy)?;
            let after = self.setting.apply(&pass, templates)?;
            let mut require = |low: &Tree, high: &Tree| {
                obligations.push(Obligation { cases: cases.to_vec(), low: low.clone(), high: high.clone() })
            };
            let at_scale = |scale: Formula| own.substitute(self.symbols, &[(self.setting.scale, scale)].into());
            match (side, growth) {
                (Side::Upper, _) => {
                    require(&Tree::zero(), own);
                    require(&after, own);
                }
                (Side::Lower, Growth::Iterated) => {
                    require(&at_scale(Formula::ZERO)?, &Tree::zero());
                    require(&at_scale(self.symbols.formulas.add(&self.scale(), &Formula::ONE)?)?, &after);
                }
                (Side::Lower, _) => require(own, &after),
            }
        }
        Ok(obligations)
    }

    /// How many policies are worth trying.
    fn policies(&self, side: Side) -> usize {
        let options = self.setting.system.nodes().filter_map(|node| match node {
            Node::Best(aim, options) if is_ally(*aim, side) => Some(options.len().min(POLICIES)),
            _ => None,
        });
        options.max().unwrap_or(1)
    }

    /// A piece without choices, in which unknown coefficients could not be compared. A chooser who helps the bound
    /// follows the policy. For one who does not, a test on a new symbol makes each option a case of its own.
    fn directed(&self, piece: &Tree, side: Option<Side>, policy: usize) -> Work<Tree> {
        piece.map(|node| {
            let Node::Best(aim, mut options) = node else { return Ok(node.into()) };
            if side.is_none_or(|side| is_ally(aim, side)) {
                return Ok(options.swap_remove(policy.min(options.len() - 1)));
            }
            let whim = || self.symbols.formulas.symbol(self.symbols.fresh(Kind::Start, Range::Real, ""));
            Ok(options.into_iter().reduce(|first, other| Tree::branch(whim(), first, other)).unwrap_or_else(Tree::zero))
        })
    }
}

fn is_ally(aim: Aim, side: Side) -> bool {
    (aim == Aim::Min) == (side == Side::Upper)
}

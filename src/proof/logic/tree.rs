//! Piecewise formulas, and the loop-free pieces of a program. One type serves for both, because the wp of such a piece
//! is the piece itself with a formula in place of each jump.

use std::rc::Rc;

use super::case::{Case, Condition, Halt, Step};
use super::symbols::{Substitution, Symbols};
use crate::base::collections::{HashMap, HashSet};
use crate::base::stack::deep;
use crate::ir::Aim;
use crate::markov::{Formula, Work};

/// Subtrees are shared, and every walk visits a shared one once.
#[derive(Clone, Debug)]
pub struct Tree(Rc<Node>);

#[derive(Clone, Debug)]
pub enum Node {
    Value(Formula),
    Infinite,
    /// A mistake of the program, or something that has no rule here.
    Undefined(Rc<str>),
    /// A jump to a loop, with the values of its variables.
    Jump(usize, Vec<Formula>),
    /// The first where the formula is at least 0, and else the second.
    If(Formula, Tree, Tree),
    /// Outcomes with their probabilities.
    Mean(Vec<(Formula, Tree)>),
    Tick(Formula, Tree),
    Best(Aim, Vec<Tree>),
}

impl Drop for Tree {
    fn drop(&mut self) {
        if let Some(node) = Rc::get_mut(&mut self.0) {
            deep(|| *node = Node::Infinite);
        }
    }
}

impl From<Node> for Tree {
    fn from(node: Node) -> Self {
        Self(Rc::new(node))
    }
}

impl From<Formula> for Tree {
    fn from(value: Formula) -> Self {
        Node::Value(value).into()
    }
}

impl PartialEq for Tree {
    /// It may miss that two trees are equal.
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
            || match (self.node(), other.node()) {
                (Node::Value(left), Node::Value(right)) => left == right,
                (Node::Infinite, Node::Infinite) => true,
                (Node::Jump(left, own), Node::Jump(right, others)) => left == right && own == others,
                _ => false,
            }
    }
}

impl Node {
    fn children(&self) -> Vec<&Tree> {
        match self {
            Self::Value(_) | Self::Infinite | Self::Undefined(_) | Self::Jump(..) => Vec::new(),
            Self::If(_, then, otherwise) => vec![then, otherwise],
            Self::Mean(outcomes) => outcomes.iter().map(|(_, outcome)| outcome).collect(),
            Self::Tick(_, rest) => vec![rest],
            Self::Best(_, options) => options.iter().collect(),
        }
    }

    fn parts(&mut self) -> (Vec<&mut Formula>, Vec<&mut Tree>) {
        match self {
            Self::Infinite | Self::Undefined(_) => (Vec::new(), Vec::new()),
            Self::Value(value) => (vec![value], Vec::new()),
            Self::Jump(_, arguments) => (arguments.iter_mut().collect(), Vec::new()),
            Self::If(test, then, otherwise) => (vec![test], vec![then, otherwise]),
            Self::Mean(outcomes) => outcomes.iter_mut().map(|(weight, outcome)| (weight, outcome)).unzip(),
            Self::Tick(cost, rest) => (vec![cost], vec![rest]),
            Self::Best(_, options) => (Vec::new(), options.iter_mut().collect()),
        }
    }

    /// The formulas in this node itself.
    pub fn formulas(&self) -> Vec<Formula> {
        self.clone().parts().0.into_iter().map(|formula| formula.clone()).collect()
    }
}

impl Tree {
    pub fn zero() -> Self {
        Formula::ZERO.into()
    }

    pub fn one() -> Self {
        Formula::ONE.into()
    }

    pub fn branch(test: Formula, then: Self, otherwise: Self) -> Self {
        match test.number() {
            Some(number) if number.is_negative() => otherwise,
            None if then != otherwise => Node::If(test, then, otherwise).into(),
            _ => then,
        }
    }

    /// The tree of what `work` gives in each part of a case.
    pub fn tabulate<'a>(case: &Case<'a>, work: &mut impl FnMut(&mut Case<'a>) -> Step<Self>) -> Work<Self> {
        let mut case = case.clone();
        match work(&mut case) {
            Ok(tree) => Ok(tree),
            Err(Halt::Undefined(reason)) => Ok(Node::Undefined(reason).into()),
            Err(Halt::Error(error)) => Err(error),
            Err(Halt::Split(polynomial)) => deep(|| match case.halves(&polynomial)? {
                [Some(then), Some(otherwise)] => {
                    let test = case.symbols.formulas.polynomial(polynomial);
                    Ok(Self::branch(test, Self::tabulate(&then, work)?, Self::tabulate(&otherwise, work)?))
                }
                [Some(only), None] | [None, Some(only)] => Self::tabulate(&only, work),
                [None, None] => Ok(Self::zero()),
            }),
        }
    }

    /// The same where only the states `inside` matter, and so without the tests that only tell those from others.
    pub fn tabulate_within<'a>(
        case: &Case<'a>,
        mut inside: impl FnMut(&mut Case<'a>) -> Step<bool>,
        mut work: impl FnMut(&mut Case<'a>) -> Step<Self>,
    ) -> Work<Self> {
        let elsewhere = Self::from(Node::Jump(usize::MAX, Vec::new()));
        let whole = Self::tabulate(case, &mut |case| if inside(case)? { work(case) } else { Ok(elsewhere.clone()) })?;
        let pruned = whole.map(|node| match node {
            Node::If(_, then, otherwise) if then == elsewhere => Ok(otherwise),
            Node::If(_, then, otherwise) if otherwise == elsewhere => Ok(then),
            Node::If(test, then, otherwise) => Ok(Self::branch(test, then, otherwise)),
            node => Ok(node.into()),
        })?;
        Ok(if pruned == elsewhere { Self::zero() } else { pruned })
    }

    pub fn node(&self) -> &Node {
        &self.0
    }

    fn address(&self) -> *const Node {
        Rc::as_ptr(&self.0)
    }

    /// Each of its nodes, once.
    pub fn nodes(&self) -> Vec<&Node> {
        let (mut nodes, mut seen, mut pending) = (Vec::new(), HashSet::default(), vec![self]);
        while let Some(tree) = pending.pop() {
            if seen.insert(tree.address()) {
                nodes.push(tree.node());
                pending.extend(tree.node().children().into_iter().rev());
            }
        }
        nodes
    }

    pub fn tests(&self) -> Vec<Formula> {
        self.nodes().into_iter().filter(|node| matches!(node, Node::If(..))).flat_map(Node::formulas).collect()
    }

    pub fn weights(&self) -> Vec<Formula> {
        self.nodes().into_iter().filter(|node| matches!(node, Node::Mean(..))).flat_map(Node::formulas).collect()
    }

    /// Rebuilds it from the leaves up. `change` gets each node with its children already changed.
    pub fn map(&self, mut change: impl FnMut(Node) -> Work<Self>) -> Work<Self> {
        self.map_shared(&mut change, &mut HashMap::default())
    }

    fn map_shared(
        &self,
        change: &mut dyn FnMut(Node) -> Work<Self>,
        done: &mut HashMap<*const Node, Self>,
    ) -> Work<Self> {
        if let Some(changed) = done.get(&self.address()) {
            return Ok(changed.clone());
        }
        let mut node = self.node().clone();
        for child in node.parts().1 {
            *child = deep(|| child.map_shared(change, done))?;
        }
        let changed = change(node)?;
        done.insert(self.address(), changed.clone());
        Ok(changed)
    }

    /// Replaces each finite value.
    pub fn map_values(&self, mut change: impl FnMut(Formula) -> Work<Self>) -> Work<Self> {
        self.map(|node| if let Node::Value(value) = node { change(value) } else { Ok(node.into()) })
    }

    pub fn substitute(&self, symbols: &Symbols, values: &Substitution) -> Work<Self> {
        if values.is_empty() {
            return Ok(self.clone());
        }
        self.map(|mut node| {
            symbols.formulas.watch.spend(10)?;
            for formula in node.parts().0 {
                match symbols.substitute(formula, values)? {
                    Some(changed) => *formula = changed,
                    None => return Ok(Node::Undefined("a division by 0".into()).into()),
                }
            }
            Ok(if let Node::If(test, then, otherwise) = node {
                Self::branch(test, then, otherwise)
            } else {
                node.into()
            })
        })
    }

    /// Its value throughout a case, where `None` is ∞. It must have no jumps.
    pub fn value(&self, case: &mut Case) -> Step<Option<Formula>> {
        self.value_shared(case, &mut HashMap::default())
    }

    /// Whether a tree of zeros and ones is 1.
    pub fn is_true(&self, case: &mut Case) -> Step<bool> {
        match self.value(case)? {
            Some(truth) => case.is_positive(&truth),
            None => Ok(true),
        }
    }

    fn value_shared(&self, case: &mut Case, done: &mut HashMap<*const Node, Option<Formula>>) -> Step<Option<Formula>> {
        if let Some(value) = done.get(&self.address()) {
            return Ok(value.clone());
        }
        let value = deep(|| self.node_value(case, done))?;
        done.insert(self.address(), value.clone());
        Ok(value)
    }

    fn node_value(&self, case: &mut Case, done: &mut HashMap<*const Node, Option<Formula>>) -> Step<Option<Formula>> {
        let formulas = case.symbols.formulas;
        formulas.watch.spend(10)?;
        Ok(match self.node() {
            Node::Value(value) => Some(defined(case, value)?),
            Node::Infinite => None,
            Node::Undefined(reason) => return Err(Halt::Undefined(reason.clone())),
            Node::Jump(..) => return Err(Halt::Undefined("a loop".into())),
            Node::If(test, then, otherwise) => {
                if case.holds(test)? { then } else { otherwise }.value_shared(case, done)?
            }
            Node::Tick(cost, rest) => match rest.value_shared(case, done)? {
                Some(rest) => Some(formulas.add(&defined(case, cost)?, &rest)?),
                None => None,
            },
            Node::Mean(outcomes) => {
                let mut sum = Formula::ZERO;
                for (weight, outcome) in outcomes {
                    match outcome.value_shared(case, done) {
                        Ok(Some(value)) => formulas.add_product(&mut sum, &defined(case, weight)?, &value)?,
                        // 0 · ∞ is 0, and a mistake counts only if a run can reach it.
                        Ok(None) | Err(Halt::Undefined(_)) if !case.is_positive(weight)? => {}
                        other => return other,
                    }
                }
                Some(sum)
            }
            Node::Best(aim, options) => {
                let mut best = options[0].value_shared(case, done)?;
                for option in &options[1..] {
                    let other = option.value_shared(case, done)?;
                    let (low, high) = if *aim == Aim::Max { (&other, &best) } else { (&best, &other) };
                    if !is_at_most(case, low, high)? {
                        best = other;
                    }
                }
                best
            }
        })
    }

    /// Whether it is at most another, throughout a case.
    pub fn is_at_most(&self, other: &Self, case: &mut Case) -> Step<bool> {
        let Some(high) = other.value(case)? else { return Ok(true) };
        let low = self.value(case)?;
        is_at_most(case, &low, &Some(high))
    }

    /// Each leaf that a run from this case can reach, with the part of the case from which it can.
    pub fn outcomes<'a>(&self, case: &Case<'a>) -> Work<Vec<(Case<'a>, Self)>> {
        let (mut found, mut pending) = (Vec::new(), vec![(case.clone(), self.clone())]);
        while let Some((mut case, root)) = pending.pop() {
            let (mut seen, mut trees) = (HashSet::default(), vec![&root]);
            while let Some(tree) = trees.pop() {
                case.symbols.formulas.watch.spend(10)?;
                if !seen.insert(tree.address()) {
                    continue;
                }
                match tree.successors(&mut case) {
                    Ok(next) if next.is_empty() && tree.node().children().is_empty() => {
                        found.push((case.clone(), tree.clone()))
                    }
                    Ok(next) => trees.extend(next.into_iter().rev()),
                    Err(Halt::Split(polynomial)) => {
                        pending.extend(case.halves(&polynomial)?.into_iter().flatten().map(|half| (half, tree.clone())))
                    }
                    Err(Halt::Undefined(reason)) => found.push((case.clone(), Node::Undefined(reason).into())),
                    Err(Halt::Error(error)) => return Err(error),
                }
            }
        }
        Ok(found)
    }

    fn successors(&self, case: &mut Case) -> Step<Vec<&Self>> {
        match self.node() {
            Node::If(test, then, otherwise) => Ok(vec![if case.holds(test)? { then } else { otherwise }]),
            Node::Mean(outcomes) => {
                let mut possible = Vec::new();
                for (weight, outcome) in outcomes {
                    possible.extend(case.is_positive(weight)?.then_some(outcome));
                }
                Ok(possible)
            }
            node => Ok(node.children()),
        }
    }

    /// The first of the pieces whose conditions hold.
    pub fn by_cases(pieces: &[(&[Condition], Self)]) -> Work<Self> {
        let mut rest = Self::from(Node::Undefined("a start that the assumptions exclude".into()));
        for (conditions, piece) in pieces.iter().rev() {
            rest = Self::all(conditions).map_values(|holds| Ok(if holds.is_zero() { &rest } else { piece }.clone()))?;
        }
        Ok(rest)
    }

    /// 1 where the conditions hold, and else 0.
    pub fn all(conditions: &[Condition]) -> Self {
        conditions.iter().rfold(Self::one(), |rest, (test, truth)| match truth {
            true => Self::branch(test.clone(), rest, Self::zero()),
            false => Self::branch(test.clone(), Self::zero(), rest),
        })
    }
}

/// The formula, once it is sure to have a value in the case.
fn defined(case: &mut Case, formula: &Formula) -> Step<Formula> {
    let is_power = |symbol| matches!(case.symbols.kind(symbol), super::Kind::Power(Formula::Ratio(_), _));
    if !formula.is_polynomial() || formula.symbols().into_iter().any(is_power) {
        case.signed_numerator(formula)?;
    }
    case.reduce(formula)
}

fn is_at_most(case: &mut Case, low: &Option<Formula>, high: &Option<Formula>) -> Step<bool> {
    match (low, high) {
        (Some(low), Some(high)) => case.holds(&case.symbols.formulas.subtract(high, low)?),
        _ => Ok(high.is_none()),
    }
}

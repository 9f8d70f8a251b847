//! The terms that the calculator rewrites: Prex expressions with their names resolved, and `wp` as a form of its own.
//!
//! Every node is a head and a list of parts, and a part may bind variables. So free variables, size, order and
//! substitution are each written once, whatever the form.

mod builtin;
mod logic;
mod pattern;

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::rc::Rc;

pub use builtin::Builtin;
pub use pattern::{Fit, Pattern, Shape};

use crate::base::stack::deep;
pub use crate::front::syntax::ast::{BinaryOperator as Operator, Name};
use crate::ir::Aim;
use crate::number::Rational;

pub type Names = BTreeSet<Name>;

/// Something that a file declares. The prelude's public names stand apart, since the rules build on them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symbol {
    Prelude(Name),
    Item(usize),
    Constructor(usize),
}

impl Symbol {
    pub fn builtin(&self) -> Option<Builtin> {
        if let Self::Prelude(name) = self { Builtin::named(name) } else { None }
    }

    pub fn is_constructor(&self) -> bool {
        match self {
            Self::Prelude(name) => matches!(&**name, "Some" | "None"),
            Self::Item(_) => false,
            Self::Constructor(_) => true,
        }
    }
}

/// The type of an operator's operands, as far as arithmetic cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Num,
    Field,
    Other,
}

/// What a run is worth beyond its post-expectation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Nothing: `wp`.
    Strict,
    /// 1 if it never ends: `wlp`.
    Liberal,
    /// Its ticks: `expected_cost`.
    Cost,
}

/// Who resolves each `choose` in a `wp`. It sees all that happens, so that it can pick at each state by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Chooser {
    pub aim: Aim,
    /// Whether the query's program can reach an `observe`, which `expect_max` and `expect_min` refuse.
    pub may_observe: bool,
}

/// The form of a node. The comments list its parts, with `(p)` before one that binds `p`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Head {
    Bool(bool),
    Num(Rational),
    /// A number that the source writes with a point.
    Decimal(Rational),
    Field(Rational),
    Str(String),
    Local(Name),
    Global(Symbol),
    Tuple,
    List,
    /// The members' values, then the base if there is one.
    Struct(Symbol, Vec<Name>),
    /// Of a struct, or of a tuple if the name is a number.
    Member(Name),
    Index,
    /// callee, arguments
    Call,
    /// (parameters) body
    Lambda,
    Not,
    Negate(Sort),
    Binary(Operator, Sort),
    If,
    /// subject, (pattern) arm, …
    Match,
    /// value, (pattern) rest
    Let,
    /// list, (pattern) list: the inner lists joined. With `If` and `List` inside, it is a comprehension.
    Each,
    Return,
    /// program, (pattern) rest
    Bind,
    Sample,
    Choose,
    /// condition, and the label if there is one
    Assert,
    Fail,
    Observe,
    /// list, (item) body
    For,
    /// initial, list, (accumulator, item) body
    Fold,
    /// initial, (accumulator) condition, (accumulator) body
    Loop,
    /// program, state, (value, state) worth of success, worth of failure
    Wp(Mode, Option<Chooser>),
    /// The arguments of a function that the derivation itself has named.
    Defined(usize),
}

impl Head {
    pub fn is_iteration(&self) -> bool {
        matches!(self, Self::For | Self::Fold | Self::Loop)
    }

    pub fn is_program(&self) -> bool {
        use Head::*;
        matches!(self, Return | Bind | Sample | Choose | Assert | Fail | Observe | For | Fold | Loop)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Part {
    pub binds: Vec<Pattern>,
    pub term: Term,
}

impl From<Term> for Part {
    fn from(term: Term) -> Self {
        Self { binds: Vec::new(), term }
    }
}

impl Part {
    pub fn new(binds: impl Into<Vec<Pattern>>, term: Term) -> Self {
        Self { binds: binds.into(), term }
    }

    pub fn with(&self, term: Term) -> Self {
        Self { binds: self.binds.clone(), term }
    }

    pub fn bound(&self) -> Vec<Name> {
        self.binds.iter().flat_map(Pattern::names).collect()
    }

    pub fn free(&self) -> Names {
        let bound = self.bound();
        self.term.free().iter().filter(|name| !bound.contains(name)).cloned().collect()
    }

    /// Whether the term uses a variable of the pattern at `position`.
    pub fn uses(&self, position: usize) -> bool {
        self.binds[position].names().iter().any(|name| self.term.mentions(name))
    }
}

#[derive(Debug)]
struct Node {
    head: Head,
    parts: Vec<Part>,
    free: Vec<Name>,
    size: usize,
    has_infinity: bool,
    /// Set by the simplifier on its results, so that it need not look at them twice.
    simplified: Cell<bool>,
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.size > 64 {
            deep(|| self.parts.clear());
        }
    }
}

#[derive(Clone, Debug)]
pub struct Term(Rc<Node>);

impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if Rc::ptr_eq(&self.0, &other.0) {
            return Ordering::Equal;
        }
        self.head().cmp(other.head()).then_with(|| deep(|| self.parts().cmp(other.parts())))
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.size() == other.size() && self.cmp(other).is_eq()
    }
}

impl Eq for Term {}

impl From<Head> for Term {
    fn from(head: Head) -> Self {
        Self::binding(head, [])
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Self {
        Head::Bool(truth).into()
    }
}

impl From<Rational> for Term {
    fn from(number: Rational) -> Self {
        Head::Num(number).into()
    }
}

impl Term {
    pub fn binding(head: Head, parts: impl IntoIterator<Item = Part>) -> Self {
        let parts: Vec<Part> = parts.into_iter().collect();
        let mut free = if let Head::Local(name) = &head { vec![name.clone()] } else { Vec::new() };
        for part in &parts {
            let bound = part.bound();
            free.extend(part.term.free().iter().filter(|name| !bound.contains(name)).cloned());
        }
        free.sort();
        free.dedup();
        let size = parts.iter().fold(1usize, |size, part| size.saturating_add(part.term.size()));
        let has_infinity = matches!(&head, Head::Global(symbol) if symbol.builtin() == Some(Builtin::Infinity))
            || parts.iter().any(|part| part.term.has_infinity());
        Self(Rc::new(Node { head, parts, free, size, has_infinity, simplified: Cell::new(false) }))
    }

    pub fn new(head: Head, terms: impl IntoIterator<Item = Term>) -> Self {
        Self::binding(head, terms.into_iter().map(Part::from))
    }

    pub fn whole(number: i64) -> Self {
        Rational::integer(number).into()
    }

    pub fn unit() -> Self {
        Head::Tuple.into()
    }

    pub fn local(name: &Name) -> Self {
        Head::Local(name.clone()).into()
    }

    pub fn prelude(name: &str) -> Self {
        Head::Global(Symbol::Prelude(name.into())).into()
    }

    pub fn call(&self, arguments: impl IntoIterator<Item = Term>) -> Self {
        Self::new(Head::Call, std::iter::once(self.clone()).chain(arguments))
    }

    pub fn binary(operator: Operator, sort: Sort, left: Term, right: Term) -> Self {
        Self::new(Head::Binary(operator, sort), [left, right])
    }

    /// An operator on `Num`s.
    pub fn join(&self, operator: Operator, right: Term) -> Self {
        Self::binary(operator, Sort::Num, self.clone(), right)
    }

    pub fn branch(condition: Term, then: Term, otherwise: Term) -> Self {
        Self::new(Head::If, [condition, then, otherwise])
    }

    /// The conjunction.
    pub fn all(conditions: impl IntoIterator<Item = Term>) -> Self {
        let both = |left, right| Self::binary(Operator::And, Sort::Other, left, right);
        conditions.into_iter().reduce(both).unwrap_or_else(|| true.into())
    }

    pub fn conjuncts(&self) -> Vec<Term> {
        match self.head() {
            Head::Binary(Operator::And, _) => deep(|| self.terms().flat_map(Self::conjuncts).collect()),
            _ => vec![self.clone()],
        }
    }

    pub fn indicator(condition: Term) -> Self {
        Builtin::Indicator.call([condition])
    }

    pub fn infinity() -> Self {
        Builtin::Infinity.call([])
    }

    /// Whether `infinity()` is written anywhere in it.
    pub fn has_infinity(&self) -> bool {
        self.0.has_infinity
    }

    pub fn head(&self) -> &Head {
        &self.0.head
    }

    pub fn parts(&self) -> &[Part] {
        &self.0.parts
    }

    pub fn at(&self, position: usize) -> &Term {
        &self.0.parts[position].term
    }

    pub fn terms(&self) -> impl DoubleEndedIterator<Item = &Term> + ExactSizeIterator {
        self.parts().iter().map(|part| &part.term)
    }

    /// The number of nodes, with a shared one counted each time that it would be printed.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn free(&self) -> &[Name] {
        &self.0.free
    }

    pub fn mentions(&self, name: &Name) -> bool {
        self.free().contains(name)
    }

    pub fn is_simplified(&self) -> bool {
        self.0.simplified.get()
    }

    pub fn mark_simplified(self) -> Self {
        self.0.simplified.set(true);
        self
    }

    pub fn map(&self, mut change: impl FnMut(&Part) -> Part) -> Self {
        if self.parts().is_empty() {
            return self.clone();
        }
        deep(|| Self::binding(self.head().clone(), self.parts().iter().map(&mut change)))
    }

    pub fn replace(&self, position: usize, term: Term) -> Self {
        let mut parts = self.parts().to_vec();
        parts[position].term = term;
        Self::binding(self.head().clone(), parts)
    }

    pub fn contains(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(self) || deep(|| self.terms().any(|term| term.contains(test)))
    }

    pub fn visit(&self, look: &mut impl FnMut(&Term)) {
        look(self);
        deep(|| self.terms().for_each(|term| term.visit(look)));
    }

    /// Whether some of it is still a `wp`.
    pub fn is_unfinished(&self) -> bool {
        self.contains(&|term| matches!(term.head(), Head::Wp(..) | Head::Defined(_)))
    }

    pub fn number(&self) -> Option<&Rational> {
        if let Head::Num(number) = self.head() { Some(number) } else { None }
    }

    pub fn is_whole(&self, number: i64) -> bool {
        self.number() == Some(&Rational::integer(number))
    }

    pub fn is_unit(&self) -> bool {
        *self.head() == Head::Tuple && self.parts().is_empty()
    }

    pub fn truth(&self) -> Option<bool> {
        if let Head::Bool(truth) = self.head() { Some(*truth) } else { None }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.head(), Head::Bool(_) | Head::Num(_) | Head::Field(_) | Head::Str(_))
    }

    /// The global that this is or calls, with the arguments.
    pub fn applied(&self) -> Option<(&Symbol, &[Part])> {
        match (self.head(), self.parts().first().map(|part| part.term.head())) {
            (Head::Global(symbol), _) => Some((symbol, &[])),
            (Head::Call, Some(Head::Global(symbol))) => Some((symbol, &self.parts()[1..])),
            _ => None,
        }
    }

    /// The prelude's function that this calls, if the calculator has rules for it.
    pub fn builtin(&self) -> Option<Builtin> {
        self.applied().filter(|_| *self.head() == Head::Call)?.0.builtin()
    }

    pub fn variant(&self) -> Option<(&Symbol, &[Part])> {
        self.applied().filter(|(symbol, _)| symbol.is_constructor())
    }

    /// Whether it is data with nothing left to evaluate.
    pub fn is_value(&self) -> bool {
        !self.contains(&|term| match term.head() {
            Head::Tuple | Head::List => false,
            Head::Struct(_, members) => members.len() != term.parts().len(),
            Head::Binary(operator, _) => !operator.is_range(),
            _ => !term.is_literal() && term.variant().is_none(),
        })
    }

    /// The kind of number that it is, where its form tells.
    pub fn sort(&self) -> Sort {
        match self.head() {
            Head::Num(_) | Head::Decimal(_) | Head::Wp(..) | Head::Defined(_) => Sort::Num,
            Head::Field(_) => Sort::Field,
            Head::Negate(sort) => *sort,
            Head::Binary(operator, sort) if is_arithmetic(*operator) => *sort,
            Head::If | Head::Match => deep(|| self.terms().skip(1).map(Term::sort).min().unwrap_or(Sort::Other)),
            _ if self.builtin() == Some(Builtin::Infinity) => Sort::Num,
            _ if self.builtin().is_some_and(|name| name == Builtin::Indicator || name.is_piecewise()) => Sort::Num,
            _ => Sort::Other,
        }
    }
}

pub fn is_arithmetic(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, Add | Subtract | Multiply | Divide | Remainder | Power)
}

/// `base`, with a number at its end if it is taken.
pub fn fresh(base: &str, taken: impl Fn(&Name) -> bool) -> Name {
    let stem = base.trim_end_matches(|character: char| character.is_ascii_digit());
    let numbered = (1..).map(|number| Name::from(format!("{stem}{number}")));
    std::iter::once(Name::from(base)).chain(numbered).find(|name| !taken(name)).expect("the numbers don't end")
}

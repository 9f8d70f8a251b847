//! Makes a term tidy.
//!
//! The one promise: wherever a term has a value, its simplification has the same one. So a part may be dropped, but
//! one that could be a mistake is never moved out of the `if` that guards it. The simplifier reports no mistakes: it
//! leaves `1 / 0` as it is. To it ∞ is a value: see [`infinity`].
//!
//! When its fuel is spent, it leaves everything as it is.
#![allow(clippy::mutable_key_type, reason = "a term's one cell has no part in its order")]

mod arithmetic;
mod calls;
mod conditions;
mod infinity;
mod polynomial;
mod present;

use std::collections::BTreeMap;

pub use conditions::{Facts, is_negative, negate};
pub use infinity::Extended;
pub use polynomial::{Monomial, Polynomial, condition};
pub use present::{negative_of, total};

use super::library::Library;
use super::term::{Builtin, Fit, Head, Mode, Name, Operator, Part, Sort, Symbol, Term, is_arithmetic};
use crate::base::stack::deep;

/// How many nodes one derivation may look at, which takes a fraction of a second.
const FUEL: usize = 400_000;
/// A substitution that would give more nodes than this is not made.
pub const LARGEST_TERM: usize = 5_000;
/// The normal form of any formula may have this many nodes.
const LARGEST_GROWTH: usize = 300;

pub struct Simplifier<'a> {
    pub library: &'a Library<'a>,
    /// The variables in the order in which they came up, which is how formulas list them.
    variables: Vec<Name>,
    /// Takes the derivation's own functions to be defined everywhere, as a formula that is only read may.
    pub lenient: bool,
    fuel: usize,
    /// The functions whose bodies are being simplified.
    inlining: Vec<Symbol>,
    constants: BTreeMap<Symbol, Option<Term>>,
}

impl<'a> Simplifier<'a> {
    pub fn new(library: &'a Library<'a>, variables: Vec<Name>) -> Self {
        Self { library, variables, lenient: false, fuel: FUEL, inlining: Vec::new(), constants: BTreeMap::new() }
    }

    /// A simplifier like this one, with fuel of its own.
    pub fn refuelled(&self) -> Self {
        Self {
            constants: self.constants.clone(),
            lenient: self.lenient,
            ..Self::new(self.library, self.variables.clone())
        }
    }

    pub fn is_spent(&self) -> bool {
        self.fuel == 0
    }

    /// The textbook's `[¬b]·otherwise + [b]·then`, with each side simplified on its own. Where one of them could be a
    /// mistake, it is an `if`.
    pub fn guarded_by(&mut self, condition: &Term, then: &Term, otherwise: &Term) -> Term {
        let condition = self.simplify(condition);
        if let Some(truth) = condition.truth() {
            return self.expectation(if truth { then } else { otherwise });
        }
        let sides = [(negate(&condition), otherwise), (condition.clone(), then)];
        let sides = sides.map(|(test, side)| (self.number(side, Sort::Num, &Facts::default().and(&test)), test));
        if !sides.iter().all(|(side, _)| self.is_total(side)) {
            return Term::branch(condition, sides[1].0.clone(), sides[0].0.clone());
        }
        let cases =
            sides.into_iter().filter(|(side, _)| !side.is_whole(0)).map(|(side, test)| match side.is_whole(1) {
                true => Term::indicator(test),
                false => in_front(Term::indicator(test), &side),
            });
        cases.reduce(|sum, case| sum.join(Operator::Add, case)).unwrap_or(Term::whole(0))
    }

    pub fn introduce(&mut self, names: impl IntoIterator<Item = Name>) {
        self.variables.extend(names);
    }

    /// For the variables of a loop, which read best before the constants of its formulas.
    pub fn introduce_first(&mut self, names: &[Name]) {
        self.variables.splice(..0, names.iter().cloned());
    }

    pub fn simplify(&mut self, term: &Term) -> Term {
        self.under(term, &Facts::default())
    }

    /// Simplifies a `Num`, with indicators in place of conditions wherever that is safe.
    pub fn expectation(&mut self, term: &Term) -> Term {
        self.number(term, Sort::Num, &Facts::default()).mark_simplified()
    }

    /// Gives `work` at most `fuel`, and drops its result if it uses all of that.
    fn attempt<T>(&mut self, fuel: usize, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let saved = self.reserve(fuel);
        let result = work(self).filter(|_| self.fuel > 0);
        self.release(saved);
        result
    }

    /// Puts aside all the fuel but `most`, and returns how much that is.
    pub fn reserve(&mut self, most: usize) -> usize {
        let saved = self.fuel.saturating_sub(most);
        self.fuel -= saved;
        saved
    }

    pub fn release(&mut self, saved: usize) {
        self.fuel += saved;
    }

    fn spend(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0
    }

    fn under(&mut self, term: &Term, facts: &Facts) -> Term {
        if (term.is_simplified() && !facts.concern(term)) || !self.spend() {
            return term.clone();
        }
        let result = deep(|| self.rewrite(term, facts));
        let result = facts.decide(&result).map_or(result, Term::from);
        if self.fuel > 0 { result.mark_simplified() } else { result }
    }

    fn rewrite(&mut self, term: &Term, facts: &Facts) -> Term {
        match term.head() {
            Head::Decimal(number) => return number.clone().into(),
            Head::Field(number) => return self.element(number),
            Head::Global(symbol) => return self.constant(symbol).unwrap_or_else(|| term.clone()),
            Head::If => return self.branch(term, facts),
            Head::Match => return self.select(term, facts),
            Head::Binary(operator @ (Operator::And | Operator::Or), _) => return self.connect(*operator, term, facts),
            Head::Negate(_) | Head::Binary(..) if self.knows(term.sort()) => {
                return self.number(term, term.sort(), facts);
            }
            Head::Let => {
                let value = self.under(term.at(0), facts);
                if let Some(result) = self.apply(&term.parts()[1], &[value], facts) {
                    return result;
                }
            }
            _ => {}
        }
        let term = term.map(|part| self.part(part, facts));
        let term = self.reduce(&term, facts).unwrap_or(term);
        use Builtin::*;
        match term.builtin() {
            Some(Min | Max | Sum | Minimum | Maximum) => self.with_infinity_first(&term, facts).unwrap_or(term),
            _ => term,
        }
    }

    fn knows(&self, sort: Sort) -> bool {
        sort == Sort::Num || (sort == Sort::Field && self.library.prime().is_some())
    }

    fn number(&mut self, term: &Term, sort: Sort, facts: &Facts) -> Term {
        let polynomial = self.polynomial(term, sort, facts);
        // Multiplying out can make a formula far longer, and then it is no simpler.
        let longest = (3 * term.size()).max(LARGEST_GROWTH);
        let normal = (polynomial.len() <= longest).then(|| self.present(&polynomial, sort));
        normal.filter(|normal| normal.size() <= longest).unwrap_or_else(|| term.clone())
    }

    fn part(&mut self, part: &Part, facts: &Facts) -> Part {
        if part.binds.is_empty() {
            return self.under(&part.term, facts).into();
        }
        part.with(self.under(&part.term, &facts.without(&part.bound())))
    }

    fn apply(&mut self, function: &Part, values: &[Term], facts: &Facts) -> Option<Term> {
        let applied = function.apply(values);
        (applied.size() <= LARGEST_TERM).then(|| self.under(&applied, facts))
    }

    /// Takes one step at the head of a term whose parts are simplified.
    fn reduce(&mut self, term: &Term, facts: &Facts) -> Option<Term> {
        let tests = matches!(term.head(), Head::Binary(operator, _) if operator.is_comparison());
        if (tests || matches!(term.head(), Head::Member(_) | Head::Not))
            && let Some(lifted) = lift_branch(term, term.parts().len())
        {
            return Some(self.under(&lifted, facts));
        }
        let operands = || term.terms().map(Term::sort).min().unwrap_or(Sort::Other);
        match term.head() {
            Head::Not => Some(negate(term.at(0))),
            Head::Member(name) => Some(term.at(0).member(name)),
            Head::Struct(..) => merge_base(term),
            Head::Wp(Mode::Strict, _) => term.terms().skip(2).all(|worth| worth.is_whole(0)).then(|| Term::whole(0)),
            // The code was generic, and now its operands tell what it works on.
            Head::Negate(_) if self.knows(operands()) => Some(self.number(term, operands(), facts)),
            &Head::Binary(operator, _) if is_arithmetic(operator) => {
                let sort = if operator == Operator::Power { term.at(0).sort() } else { operands() };
                self.knows(sort).then(|| self.number(term, sort, facts))
            }
            &Head::Binary(operator, sort) if tests => self.compare(operator, sort.min(operands()), term, facts),
            _ => self.evaluate(term, facts),
        }
    }

    fn compare(&mut self, operator: Operator, sort: Sort, term: &Term, facts: &Facts) -> Option<Term> {
        let (left, right) = (term.at(0), term.at(1));
        if sort == Sort::Num && term.has_infinity() {
            return self.compare_extended(operator, term, facts);
        }
        if self.knows(sort) {
            return Some(self.compare_numbers(operator, sort, left, right));
        }
        let pairwise = |left: &[Part], right: &[Part]| {
            let equal = |(left, right): (&Part, &Part)| {
                Term::binary(Operator::Equal, Sort::Other, left.term.clone(), right.term.clone())
            };
            if left.len() == right.len() { Term::all(left.iter().zip(right).map(equal)) } else { false.into() }
        };
        let equal = match (left.head(), right.head()) {
            _ if !matches!(operator, Operator::Equal | Operator::NotEqual) => return None,
            _ if left == right => true.into(),
            (Head::Local(_), Head::Local(_)) if self.rank(right) < self.rank(left) => {
                Term::binary(Operator::Equal, sort, right.clone(), left.clone())
            }
            (Head::Str(_), Head::Str(_)) => false.into(),
            (Head::Bool(truth), _) => {
                if *truth {
                    right.clone()
                } else {
                    negate(right)
                }
            }
            (_, Head::Bool(truth)) => {
                if *truth {
                    left.clone()
                } else {
                    negate(left)
                }
            }
            (Head::Tuple, Head::Tuple) | (Head::List, Head::List) => pairwise(left.parts(), right.parts()),
            (Head::Struct(symbol, _), Head::Struct(..)) if is_complete(left) && is_complete(right) => {
                let members = self.library.members(symbol);
                let values = |side: &Term| members.iter().map(|name| side.member(name).into()).collect::<Vec<Part>>();
                pairwise(&values(left), &values(right))
            }
            _ => match (left.variant()?, right.variant()?) {
                ((one, left), (other, right)) if one == other => pairwise(left, right),
                _ => false.into(),
            },
        };
        let equal = self.under(&equal, facts);
        Some(if operator == Operator::Equal { equal } else { negate(&equal) })
    }

    fn connect(&mut self, operator: Operator, term: &Term, facts: &Facts) -> Term {
        let decisive = operator == Operator::Or;
        let goes_on = |side: &Term| if decisive { negate(side) } else { side.clone() };
        let left = self.under(term.at(0), facts);
        if let Some(truth) = left.truth() {
            return if truth == decisive { left } else { self.under(term.at(1), facts) };
        }
        let right = self.under(term.at(1), &facts.and(&goes_on(&left)));
        match right.truth() {
            Some(truth) => {
                if truth == decisive {
                    right
                } else {
                    left
                }
            }
            None if self.is_total(&right) && facts.and(&goes_on(&right)).decide(&left) == Some(!decisive) => right,
            None => Term::binary(operator, Sort::Other, left, right),
        }
    }

    fn branch(&mut self, term: &Term, facts: &Facts) -> Term {
        let condition = self.under(term.at(0), facts);
        if let Some(truth) = condition.truth() {
            return self.under(term.at(if truth { 1 } else { 2 }), facts);
        }
        let then = self.under(term.at(1), &facts.and(&condition));
        let otherwise = self.under(term.at(2), &facts.and(&negate(&condition)));
        let either = |operator, left, right| Term::binary(operator, Sort::Other, left, right);
        let connected = match (then.truth(), otherwise.truth()) {
            _ if then == otherwise => return then,
            (Some(true), _) => either(Operator::Or, condition, otherwise),
            (Some(false), _) => either(Operator::And, negate(&condition), otherwise),
            (_, Some(true)) => either(Operator::Or, negate(&condition), then),
            (_, Some(false)) => either(Operator::And, condition, then),
            _ => return Term::branch(condition, then, otherwise),
        };
        self.under(&connected, facts)
    }

    fn select(&mut self, term: &Term, facts: &Facts) -> Term {
        let term = term.replace(0, self.under(term.at(0), facts));
        if let Some(chosen) = lift_branch(&term, 1).or_else(|| choose_arm(&term))
            && chosen.size() <= LARGEST_TERM
        {
            return self.under(&chosen, facts);
        }
        let term = term.map(|part| self.part(part, facts));
        let same = term.parts()[1..].iter().all(|arm| !arm.uses(0) && arm.term == *term.at(1));
        if same { term.at(1).clone() } else { term }
    }

    /// Whether the term has a value whatever its variables are, so that it may be evaluated where it was not before.
    pub fn is_total(&self, term: &Term) -> bool {
        !term.contains(&|term| match term.head() {
            Head::Binary(Operator::Divide | Operator::Remainder, _) => !is_nonzero(term.at(1)),
            Head::Binary(Operator::Power, _) => term.at(1).number().and_then(|power| power.to_usize()).is_none(),
            Head::Binary(operator, _) if operator.is_range() => {
                !term.terms().all(|end| end.number().is_some_and(|end| end.is_integer()))
            }
            Head::Call if term.builtin() == Some(Builtin::Div) => !is_nonzero(term.at(2)),
            Head::Call => term.variant().is_none() && !term.builtin().is_some_and(Builtin::is_total),
            Head::Global(symbol) => matches!(symbol, Symbol::Item(_)),
            Head::Defined(_) => !self.lenient,
            Head::Index | Head::Wp(..) => true,
            head => head.is_program(),
        })
    }
}

/// `factor * product`, without brackets around the product.
fn in_front(factor: Term, product: &Term) -> Term {
    match product.head() {
        Head::Binary(Operator::Multiply, _)
            if product.at(0).number().is_none_or(|number| number.is_integer() && !number.is_negative()) =>
        {
            product.replace(0, deep(|| in_front(factor, product.at(0))))
        }
        _ => factor.join(Operator::Multiply, product.clone()),
    }
}

/// Whether a struct is written with no base.
fn is_complete(term: &Term) -> bool {
    matches!(term.head(), Head::Struct(_, members) if members.len() == term.parts().len())
}

fn is_nonzero(term: &Term) -> bool {
    term.number().is_some_and(|number| !number.is_zero())
}

/// Moves an `if` out of one of the first `parts` of a small term.
fn lift_branch(term: &Term, parts: usize) -> Option<Term> {
    let position = term.terms().take(parts).position(|part| *part.head() == Head::If).filter(|_| term.size() <= 100)?;
    let branch = term.at(position);
    let with = |side: usize| term.replace(position, branch.at(side).clone());
    Some(Term::branch(branch.at(0).clone(), with(1), with(2)))
}

/// A `match` as a chain of `if`s, if the form of its subject tells enough.
pub fn choose_arm(term: &Term) -> Option<Term> {
    let mut cases = Vec::new();
    for arm in &term.parts()[1..] {
        match arm.binds[0].fit(term.at(0)) {
            Fit::Never => {}
            Fit::Unknown => return None,
            Fit::When(conditions, bindings) => {
                let certain = conditions.is_empty();
                cases.push((Term::all(conditions), arm.term.substitute(&bindings)));
                if certain {
                    break;
                }
            }
        }
    }
    // The arms cover every case, so the last needs no test.
    let (_, last) = cases.pop()?;
    Some(cases.into_iter().rfold(last, |otherwise, (condition, then)| Term::branch(condition, then, otherwise)))
}

/// `S { a: 1, ..S { a: 0, b: 2 } }` is `S { a: 1, b: 2 }`.
fn merge_base(term: &Term) -> Option<Term> {
    let Head::Struct(symbol, members) = term.head() else { return None };
    let base = term.terms().nth(members.len())?;
    let Head::Struct(_, inherited) = base.head() else { return None };
    let added = members.iter().filter(|member| !inherited.contains(member));
    let names: Vec<Name> = inherited.iter().chain(added).cloned().collect();
    let values: Vec<Term> = names.iter().map(|name| term.member(name)).collect();
    let rest = base.terms().nth(inherited.len()).cloned();
    Some(Term::new(Head::Struct(symbol.clone(), names), values.into_iter().chain(rest)))
}

//! Lists, builtins and calls of pure functions, evaluated as far as their arguments are known.

use super::{Facts, LARGEST_TERM, Simplifier};
use crate::derivation::term::{Builtin, Head, Operator, Part, Sort, Symbol, Term};
use crate::number::Rational;

/// The longest list that is gone through.
const LONGEST_LIST: usize = 400;
/// A call, a sum or a comprehension stays as it is if what it stands for has more nodes than this.
const LARGEST_EXPANSION: usize = 120;
/// The fuel for one try at that.
const TRIAL: usize = 25_000;
/// The least or greatest of more formulas than this stays a call on a list.
const MOST_RIVALS: usize = 8;
const DEEPEST_CALL: usize = 100;

impl Term {
    /// The length of a range, if that is not empty.
    pub fn span(&self) -> Option<Term> {
        let Head::Binary(operator @ (Operator::Range | Operator::RangeInclusive), _) = self.head() else { return None };
        let closing = Term::whole((*operator == Operator::RangeInclusive).into());
        Some(self.at(1).join(Operator::Subtract, self.at(0).clone()).join(Operator::Add, closing))
    }

    /// The first entry and the length of a range with known ends.
    fn extent(&self) -> Option<(Rational, Rational)> {
        let Head::Binary(operator @ (Operator::Range | Operator::RangeInclusive), _) = self.head() else { return None };
        let end = |side: usize| self.at(side).number().filter(|end| end.is_integer());
        let closing = Rational::integer((*operator == Operator::RangeInclusive).into());
        Some((end(0)?.clone(), (&(end(1)? - end(0)?) + &closing).max(Rational::ZERO)))
    }

    /// The entries of a list that is written out or is a range, if there are at most `most`.
    pub fn entries(&self, most: usize) -> Option<Vec<Term>> {
        if *self.head() == Head::List {
            return (self.parts().len() <= most).then(|| self.terms().cloned().collect());
        }
        let (first, length) = self.extent()?;
        let length = length.to_usize().filter(|length| *length <= most)?;
        Some((0..length).map(|offset| (&first + &offset.into()).into()).collect())
    }
}

impl Simplifier<'_> {
    pub(super) fn evaluate(&mut self, term: &Term, facts: &Facts) -> Option<Term> {
        match term.head() {
            Head::Index => term.at(0).entries(LONGEST_LIST)?.get(term.at(1).number()?.to_usize()?).cloned(),
            Head::Binary(Operator::Concatenate, _) => concatenate(term.at(0), term.at(1)),
            Head::Each => self.attempt(TRIAL, |this| {
                let list = Term::new(Head::List, this.expand(term, facts)?);
                // A sum may still go through a list that is too long to be written out.
                (list.size() <= term.size().max(16)).then_some(list)
            }),
            Head::Call => {
                let arguments: Vec<Term> = term.terms().skip(1).cloned().collect();
                match term.at(0).head() {
                    Head::Lambda => self.apply(&term.at(0).parts()[0], &arguments, facts),
                    Head::Global(symbol) => match term.builtin() {
                        Some(Builtin::Indicator) => Some(self.number(term, Sort::Num, facts)),
                        Some(Builtin::Infinity) => None,
                        Some(Builtin::Sum) => self.attempt(TRIAL, |this| this.sum(&arguments[0], facts)),
                        Some(name @ (Builtin::Minimum | Builtin::Maximum)) => {
                            self.attempt(TRIAL, |this| this.extremum(name, &arguments[0], facts))
                        }
                        name => name
                            .and_then(|name| self.builtin(name, &arguments, facts))
                            .or_else(|| self.inline(symbol, term, &arguments, facts)),
                    },
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// The simplified entries of a list, which may be a comprehension.
    pub fn expand(&mut self, list: &Term, facts: &Facts) -> Option<Vec<Term>> {
        if *list.head() != Head::Each {
            return list.entries(LONGEST_LIST);
        }
        let mut entries = Vec::new();
        for item in self.expand(list.at(0), facts)? {
            self.fuel = self.fuel.saturating_sub(list.at(1).size());
            let inner = self.apply(&list.parts()[1], &[item], facts).filter(|_| self.fuel > 0)?;
            entries.extend(self.expand(&inner, facts)?);
        }
        (entries.len() <= LONGEST_LIST).then_some(entries)
    }

    fn sum(&mut self, list: &Term, facts: &Facts) -> Option<Term> {
        if *list.head() == Head::Each
            && let (Head::List, [entry]) = (list.at(1).head(), list.at(1).parts())
            && entry.term.number().is_some()
        {
            let length = Builtin::Len.call([list.at(0).clone()]);
            return Some(self.under(&entry.term.join(Operator::Multiply, length), facts));
        }
        let entries = self.expand(list, facts)?;
        let sort = entries.iter().map(Term::sort).min().filter(|sort| self.knows(*sort))?;
        let sum = self.add_up(entries.iter(), sort, facts);
        let sum = self.gather_equations(&sum);
        let largest = list.size().max(LARGEST_EXPANSION);
        (sum.len() <= largest / 2).then(|| self.present(&sum, sort)).filter(|sum| sum.size() <= largest)
    }

    /// `minimum` or `maximum` of a list, as `min` or `max` of the entries that no other one surely beats.
    fn extremum(&mut self, name: Builtin, list: &Term, facts: &Facts) -> Option<Term> {
        let of_two = if name == Builtin::Minimum { Builtin::Min } else { Builtin::Max };
        let mut rivals: Vec<Term> = Vec::new();
        for entry in self.expand(list, facts)? {
            let mut contests = rivals.iter().enumerate();
            match contests.find_map(|(at, rival)| Some((at, self.winner(of_two, rival, &entry, facts)?))) {
                Some((at, winner)) => rivals[at] = winner,
                None if rivals.len() == MOST_RIVALS => return None,
                None => rivals.push(entry),
            }
        }
        let best = rivals.into_iter().reduce(|best, rival| of_two.call([best, rival]))?;
        (best.size() <= list.size().max(LARGEST_EXPANSION)).then_some(best)
    }

    /// `min` or `max` of two numbers whose difference is a constant.
    fn winner(&mut self, name: Builtin, first: &Term, second: &Term, facts: &Facts) -> Option<Term> {
        let lead = self.polynomial(&first.join(Operator::Subtract, second.clone()), Sort::Num, facts).constant()?;
        Some(if lead.is_negative() == (name == Builtin::Min) { first } else { second }.clone())
    }

    fn builtin(&mut self, name: Builtin, arguments: &[Term], facts: &Facts) -> Option<Term> {
        let number = |position: usize| arguments[position].number();
        Some(match (name, arguments) {
            (Builtin::FieldSize, _) => self.library.order()?.clone().into(),
            (Builtin::Characteristic, _) => self.library.prime()?.clone().into(),
            (Builtin::FieldElement, _) => {
                let is_constant = |index: &&Rational| !index.is_negative() && Some(*index) < self.library.prime();
                self.element(number(0).filter(|index| index.is_integer()).filter(is_constant)?)
            }
            (Builtin::OfNat, _) => self.element(number(0).filter(|number| number.is_integer())?),
            (Builtin::ToNat, [element]) => match element.head() {
                Head::Field(residue) => residue.remainder(self.library.prime()?).into(),
                _ => return None,
            },
            (Builtin::Div, _) => number(0)?.quotient(number(1).filter(|divisor| !divisor.is_zero())?).into(),
            (Builtin::Numerator, _) => Rational::from(number(0)?.numerator()).into(),
            (Builtin::Denominator, _) => Rational::from(number(0)?.denominator()).into(),
            (Builtin::Min | Builtin::Max, [first, second]) => self.winner(name, first, second, facts)?,
            (Builtin::Len, [list]) => self.length(list, facts)?,
            (Builtin::Contains, [list, entry]) => {
                let entries = list.entries(if list.is_value() && entry.is_value() { LONGEST_LIST } else { 4 })?;
                let equal = |other: Term| Term::binary(Operator::Equal, Sort::Other, entry.clone(), other);
                let either = |left, right| Term::binary(Operator::Or, Sort::Other, left, right);
                let test = self.under(&entries.into_iter().map(equal).fold(false.into(), either), facts);
                (test.size() <= 7).then_some(test)?
            }
            (Builtin::Product, [list]) => self.attempt(TRIAL, |this| {
                let multiply = |left, right| Term::binary(Operator::Multiply, Sort::Other, left, right);
                let product = this.expand(list, facts)?.into_iter().reduce(multiply)?;
                Some(this.under(&product, facts))
            })?,
            (Builtin::Slice, [list, _, _]) => {
                let range = number(1)?.to_usize()?..number(2)?.to_usize()?;
                Term::new(Head::List, list.entries(LONGEST_LIST)?.get(range)?.to_vec())
            }
            (Builtin::Sort, [list]) => {
                let mut entries = list.entries(LONGEST_LIST)?;
                entries.sort();
                entries.iter().all(|entry| entry.number().is_some()).then(|| Term::new(Head::List, entries))?
            }
            (Builtin::ReduceWhile, [list, initial, go_on, next]) => self.attempt(TRIAL, |this| {
                let mut accumulator = initial.clone();
                for entry in this.expand(list, facts)? {
                    if !this.under(&go_on.call([accumulator.clone()]), facts).truth()? {
                        break;
                    }
                    accumulator = Some(this.under(&next.call([accumulator, entry]), facts))
                        .filter(|accumulator| accumulator.size() <= LARGEST_TERM)?;
                }
                Some(accumulator)
            })?,
            _ => return None,
        })
    }

    fn length(&mut self, list: &Term, facts: &Facts) -> Option<Term> {
        let length = |list: &Term| Builtin::Len.call([list.clone()]);
        let formula = match list.head() {
            Head::List => Rational::from(list.parts().len()).into(),
            Head::Binary(Operator::Concatenate, _) => length(list.at(0)).join(Operator::Add, length(list.at(1))),
            Head::Binary(..) => Builtin::Max.call([list.span()?, Term::whole(0)]),
            _ => Rational::from(self.attempt(TRIAL, |this| this.expand(list, facts))?.len()).into(),
        };
        Some(self.under(&formula, facts))
    }

    /// The value of a call, or a formula for it if that is plain arithmetic. Programs and queries are left to the rules.
    fn inline(&mut self, symbol: &Symbol, call: &Term, arguments: &[Term], facts: &Facts) -> Option<Term> {
        let known = arguments.iter().all(|argument| argument.free().is_empty());
        let kept = call.builtin().is_some_and(Builtin::is_piecewise);
        if (!known && (kept || self.inlining.contains(symbol))) || self.inlining.len() > DEEPEST_CALL {
            return None;
        }
        let definition = self.library.pure_definition(symbol)?;
        let Head::Lambda = definition.head() else { return None };
        let result = self.enter(symbol, |this| this.apply(&definition.parts()[0], arguments, facts))?;
        let binders = |term: &Term| {
            let mut count = 0;
            term.visit(&mut |term| count += usize::from(matches!(term.head(), Head::Lambda | Head::Each)));
            count
        };
        let plain = result.is_value()
            || (result.size() <= call.size().max(LARGEST_EXPANSION / 2)
                && binders(&result) == 0
                && !(kept && *result.head() == Head::If)
                && !result.contains(&|term| term.applied().is_some_and(|(called, _)| called == symbol)));
        (plain && self.library.is_visible(&result)).then_some(result)
    }

    /// The value of a `let` or `param`, if it is short.
    pub(super) fn constant(&mut self, symbol: &Symbol) -> Option<Term> {
        if let Some(known) = self.constants.get(symbol) {
            return known.clone();
        }
        self.constants.insert(symbol.clone(), None);
        let definition = self.library.pure_definition(symbol).filter(|term| *term.head() != Head::Lambda)?;
        let value = self.enter(symbol, |this| Some(this.simplify(&definition)))?;
        let value =
            Some(value).filter(|value| value.is_value() && value.size() <= 40 && self.library.is_visible(value));
        self.constants.insert(symbol.clone(), value.clone());
        value
    }

    fn enter(&mut self, symbol: &Symbol, work: impl FnOnce(&mut Self) -> Option<Term>) -> Option<Term> {
        self.inlining.push(symbol.clone());
        let result = self.attempt(TRIAL / 4, work);
        self.inlining.pop();
        result
    }
}

fn concatenate(left: &Term, right: &Term) -> Option<Term> {
    let empty = |list: &Term| *list.head() == Head::List && list.parts().is_empty();
    let joined = |left: &Term| Term::binding(Head::List, left.parts().iter().chain(right.parts()).map(Part::clone));
    match (left.head(), right.head()) {
        (Head::Str(left), Head::Str(right)) if left.len() < 1000 => Some(Head::Str(format!("{left}{right}")).into()),
        _ if empty(left) => Some(right.clone()),
        _ if empty(right) => Some(left.clone()),
        (Head::List, Head::List) => Some(joined(left)),
        (Head::Binary(Operator::Concatenate, _), Head::List) if *left.at(1).head() == Head::List => {
            Some(left.replace(1, joined(left.at(1))))
        }
        _ => None,
    }
}

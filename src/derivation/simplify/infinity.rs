//! Arithmetic with ∞, which is written `infinity()`.
//!
//! The laws of polynomials fail for it: `a - a` need not be 0, nor `ind(c) * a + ind(!c) * a` a sum of two numbers. So ∞
//! is never an atom beside others. A number that may be infinite is taken apart into an [`Extended`]: where its positive
//! part is infinite, where its negative part is, and its value elsewhere. Each operation acts on those three, with
//! 0 · ∞ = 0, and the result is put together with its infinite cases first:
//!
//! ```text
//! min(if x > 0 { infinity() } else { 0 }, 5)    is    5 * ind(x > 0)
//! 1 + ind(x == 3) * infinity()                  is    if x == 3 { infinity() } else { 1 }
//! ```
//!
//! Where both parts are infinite there is no value, which is written `infinity() - infinity()`. In any other place, such as
//! the post-expectation of a `wp`, `infinity()` stays where it is.

use super::{Facts, Polynomial, Simplifier, negate};
use crate::base::stack::deep;
use crate::derivation::term::{Builtin, Head, Operator, Sort, Term};

/// A number that may be infinite.
#[derive(Clone)]
pub struct Extended {
    /// The condition under which its positive part is infinite.
    pub above: Term,
    /// The same for its negative part.
    pub below: Term,
    /// Its value where neither is. It can be evaluated elsewhere too, and means nothing there.
    pub finite: Term,
}

impl Extended {
    pub fn infinite(above: bool, below: bool) -> Self {
        Self { above: above.into(), below: below.into(), finite: Term::whole(0) }
    }

    fn plain(term: &Term) -> Self {
        Self { finite: term.clone(), ..Self::infinite(false, false) }
    }

    pub fn of(term: &Term) -> Self {
        if !term.has_infinity() {
            return Self::plain(term);
        }
        let part = |position: usize| deep(|| Self::of(term.at(position)));
        match (term.head(), term.builtin()) {
            (_, Some(Builtin::Infinity)) => Self::infinite(true, false),
            (Head::If, _) => {
                let (test, then, otherwise) = (term.at(0), part(1), part(2));
                Self {
                    above: test.selects(&then.above, &otherwise.above),
                    below: test.selects(&then.below, &otherwise.below),
                    finite: test.selects(&then.finite, &otherwise.finite),
                }
            }
            (Head::Match | Head::Let, _) if !term.at(0).has_infinity() => {
                let arms: Vec<Self> = (1..term.parts().len()).map(part).collect();
                let each = |pick: fn(&Self) -> &Term| match arms.iter().all(|arm| pick(arm).truth() == Some(false)) {
                    true => false.into(),
                    false => {
                        arms.iter().zip(1..).fold(term.clone(), |whole, (arm, at)| whole.replace(at, pick(arm).clone()))
                    }
                };
                Self { above: each(|arm| &arm.above), below: each(|arm| &arm.below), finite: each(|arm| &arm.finite) }
            }
            (Head::Negate(_), _) => {
                let operand = part(0);
                Self { above: operand.below, below: operand.above, finite: term.replace(0, operand.finite) }
            }
            (&Head::Binary(operator, _), _) => Self::combined(operator, term, part(0), part(1)),
            (_, Some(name @ (Builtin::Min | Builtin::Max))) => Self::extremum(name, part(1), part(2)),
            (_, Some(name @ (Builtin::Sum | Builtin::Minimum | Builtin::Maximum))) => {
                Self::over_list(name, term.at(1)).unwrap_or_else(|| Self::plain(term))
            }
            _ => Self::plain(term),
        }
    }

    pub fn term(&self) -> Term {
        let infinity = Term::infinity();
        let undefined = infinity.join(Operator::Subtract, infinity.clone());
        let negative = Term::new(Head::Negate(Sort::Num), [infinity.clone()]);
        self.above.selects(&self.below.selects(&undefined, &infinity), &self.below.selects(&negative, &self.finite))
    }

    /// The number times a weight that is known to be positive.
    pub fn weighted(&self, weight: &Term) -> Self {
        Self { finite: weight.join(Operator::Multiply, self.finite.clone()), ..self.clone() }
    }

    /// The condition that this is the greater number. It mostly holds where one of them has no value.
    pub fn exceeds(&self, other: &Self) -> Term {
        let by_infinity = self.above.and(&other.above.not()).or(&other.below.and(&self.below.not()));
        let are_finite = self.is_infinite().or(&other.is_infinite()).not();
        by_infinity.or(&are_finite.and(&self.finite.join(Operator::Greater, other.finite.clone())))
    }

    pub fn is_infinite(&self) -> Term {
        self.above.or(&self.below)
    }

    pub fn is_undefined(&self) -> Term {
        self.above.and(&self.below)
    }

    /// The conditions that it is positive, and that it is negative.
    fn signs(&self) -> (Term, Term) {
        let compared = |operator| self.finite.join(operator, Term::whole(0));
        let positive = self.above.or(&self.below.not().and(&compared(Operator::Greater)));
        (positive, self.below.or(&self.above.not().and(&compared(Operator::Less))))
    }

    fn combined(operator: Operator, term: &Term, left: Self, right: Self) -> Self {
        let mut finite = term.replace(0, left.finite.clone()).replace(1, right.finite.clone());
        let (above, below) = match operator {
            Operator::Add => (left.above.or(&right.above), left.below.or(&right.below)),
            Operator::Subtract => (left.above.or(&right.below), left.below.or(&right.above)),
            Operator::Multiply | Operator::Divide => {
                let times = |factor: &Self, (positive, negative): (Term, Term)| {
                    let above = factor.above.and(&positive).or(&factor.below.and(&negative));
                    (above, factor.above.and(&negative).or(&factor.below.and(&positive)))
                };
                let (by_left, mut by_right) = (times(&left, right.signs()), times(&right, left.signs()));
                if operator == Operator::Divide {
                    // Nothing is divided by ∞, and ∞ is not divided by 0.
                    let is_zero = right.finite.join(Operator::Equal, Term::whole(0));
                    let undefined = right.is_infinite().or(&left.is_infinite().and(&is_zero));
                    finite = right.is_infinite().selects(&Term::whole(0), &finite);
                    by_right = (undefined.clone(), undefined);
                }
                (by_left.0.or(&by_right.0), by_left.1.or(&by_right.1))
            }
            _ => return Self::plain(term),
        };
        Self { above, below, finite }
    }

    /// The conditions under which it loses a `min` or a `max` to any number, and wins it against any.
    fn loses_and_wins(&self, is_least: bool) -> (Term, Term) {
        if is_least { (self.above.clone(), self.below.clone()) } else { (self.below.clone(), self.above.clone()) }
    }

    fn from_contest(is_least: bool, loses: Term, wins: Term, finite: Term) -> Self {
        if is_least { Self { above: loses, below: wins, finite } } else { Self { above: wins, below: loses, finite } }
    }

    fn extremum(name: Builtin, first: Self, second: Self) -> Self {
        let is_least = name == Builtin::Min;
        let ((first_loses, first_wins), (second_loses, second_wins)) =
            (first.loses_and_wins(is_least), second.loses_and_wins(is_least));
        let best = name.call([first.finite.clone(), second.finite.clone()]);
        let finite = first_loses.selects(&second.finite, &second_loses.selects(&first.finite, &best));
        let loses = first_loses.and(&second_loses).or(&first.is_undefined()).or(&second.is_undefined());
        Self::from_contest(is_least, loses, first_wins.or(&second_wins), finite)
    }

    /// `sum`, `minimum` or `maximum` of a list whose entries can be seen.
    fn over_list(name: Builtin, list: &Term) -> Option<Self> {
        let any = |test: &dyn Fn(&Self) -> Term| {
            let passing = filtered(list, test)?;
            let is_some = Builtin::Len.call([passing.clone()]).join(Operator::Greater, Term::whole(0));
            Some(if *passing.head() == Head::List { (!passing.parts().is_empty()).into() } else { is_some })
        };
        if any(&Self::is_infinite)?.truth() == Some(false) {
            return None;
        }
        if name == Builtin::Sum {
            let finite = name.call([filtered(list, &|_| true.into())?]);
            return Some(Self {
                above: any(&|entry| entry.above.clone())?,
                below: any(&|entry| entry.below.clone())?,
                finite,
            });
        }
        let is_least = name == Builtin::Minimum;
        let competes = |entry: &Self| entry.loses_and_wins(is_least).0.not();
        let has_rival = any(&competes)?;
        let finite = has_rival.selects(&name.call([filtered(list, &competes)?]), &Term::whole(0));
        let loses = has_rival.not().or(&any(&Self::is_undefined)?);
        Some(Self::from_contest(is_least, loses, any(&|entry| entry.loses_and_wins(is_least).1)?, finite))
    }
}

/// The list of the finite parts of the entries that pass a test.
fn filtered(list: &Term, test: &dyn Fn(&Extended) -> Term) -> Option<Term> {
    let empty = Term::from(Head::List);
    let inner = |position: usize| deep(|| filtered(list.at(position), test));
    Some(match list.head() {
        Head::If => list.at(0).selects(&inner(1)?, &inner(2)?),
        Head::Each => {
            Some(inner(1)?).filter(|entries| *entries != empty).map_or(empty, |entries| list.replace(1, entries))
        }
        Head::List => {
            let entries = list.terms().map(Extended::of);
            let kept = entries.map(|entry| test(&entry).selects(&Term::new(Head::List, [entry.finite]), &empty));
            let joined = |left, right| Term::binary(Operator::Concatenate, Sort::Other, left, right);
            kept.filter(|entries| *entries != empty).reduce(joined).unwrap_or(empty.clone())
        }
        _ => return None,
    })
}

impl Simplifier<'_> {
    /// The number with its infinite cases first, unless arithmetic leads to no `infinity()` in it.
    pub(super) fn with_infinity_first(&mut self, term: &Term, facts: &Facts) -> Option<Term> {
        let number = Some(term).filter(|term| term.has_infinity()).map(Extended::of)?;
        if number.finite == *term {
            return None;
        }
        let (above, below) = (self.under(&number.above, facts), self.under(&number.below, facts));
        let finite = match above.or(&below).truth() {
            Some(true) => Term::whole(0),
            _ => self.number(&number.finite, Sort::Num, &facts.and(&negate(&above)).and(&negate(&below))),
        };
        Some(Extended { above, below, finite }.term())
    }

    /// The same as a polynomial, in which a number that may be infinite is the only atom.
    pub(super) fn extended_polynomial(&mut self, term: &Term, facts: &Facts) -> Option<Polynomial> {
        let normal = self.with_infinity_first(term, facts)?;
        Some(if normal.has_infinity() { Polynomial::atom(normal) } else { self.polynomial(&normal, Sort::Num, facts) })
    }

    /// A comparison of numbers that may be infinite, as one of finite numbers.
    pub(super) fn compare_extended(&mut self, operator: Operator, term: &Term, facts: &Facts) -> Option<Term> {
        let (left, right) = (Extended::of(term.at(0)), Extended::of(term.at(1)));
        let is_undefined = self.under(&left.is_undefined().or(&right.is_undefined()), facts);
        if is_undefined.truth() != Some(false) || left.finite.has_infinity() || right.finite.has_infinity() {
            return None;
        }
        let (greater, less) = (left.exceeds(&right), right.exceeds(&left));
        let condition = match operator {
            Operator::Greater => greater,
            Operator::Less => less,
            Operator::LessOrEqual => greater.not(),
            Operator::GreaterOrEqual => less.not(),
            Operator::NotEqual => greater.or(&less),
            _ => greater.or(&less).not(),
        };
        Some(self.under(&condition, facts))
    }
}

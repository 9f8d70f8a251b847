//! What follows from the conditions under which a term stands.

use std::cmp::Ordering;

use crate::base::stack::deep;
use crate::derivation::term::{Head, Name, Operator, Sort, Term};
use crate::number::Rational;

/// Simplified conditions that are known to hold.
#[derive(Clone, Default)]
pub struct Facts(Vec<Term>);

impl Facts {
    pub fn and(&self, condition: &Term) -> Self {
        let mut facts = self.clone();
        let mut pending = vec![condition.clone()];
        while let Some(condition) = pending.pop() {
            match (condition.head(), condition.terms().next().map(Term::head)) {
                (Head::Binary(Operator::And, _), _) => pending.extend(condition.terms().cloned()),
                (Head::Not, Some(Head::Binary(Operator::Or, _))) => pending.extend(condition.at(0).terms().map(negate)),
                _ => {}
            }
            facts.0.push(condition);
        }
        // Of two conditions that do not both hold, one may now be known to.
        let is_denial =
            |fact: &&Term| *fact.head() == Head::Not && matches!(fact.at(0).head(), Head::Binary(Operator::And, _));
        for both in self.0.iter().filter(is_denial).map(|fact| fact.at(0)) {
            if let Some(known) = (0..2).find(|side| facts.decide(both.at(*side)) == Some(true)) {
                facts.0.push(negate(both.at(1 - known)));
            }
        }
        facts
    }

    /// What still holds once `names` mean something else.
    pub fn without(&self, names: &[Name]) -> Self {
        Self(self.0.iter().filter(|fact| !names.iter().any(|name| fact.mentions(name))).cloned().collect())
    }

    pub fn concern(&self, term: &Term) -> bool {
        self.0.iter().any(|fact| fact.free().iter().any(|name| term.mentions(name)))
    }

    pub fn decide(&self, condition: &Term) -> Option<bool> {
        if self.0.is_empty() {
            return None;
        }
        let opposite = negate(condition);
        if let Some(fact) = self.0.iter().find(|fact| *fact == condition || **fact == opposite) {
            return Some(fact == condition);
        }
        deep(|| match condition.head() {
            Head::Not => self.decide(condition.at(0)).map(|truth| !truth),
            Head::Binary(operator @ (Operator::And | Operator::Or), _) => {
                let decisive = *operator == Operator::Or;
                let sides = [self.decide(condition.at(0)), self.decide(condition.at(1))];
                if sides.contains(&Some(decisive)) { Some(decisive) } else { sides[0].and(sides[1]) }
            }
            _ => self.decide_bound(&Bound::of(condition)?),
        })
    }

    /// Bounds on one quantity cut the line into pieces, and one point of each piece speaks for all of it.
    fn decide_bound(&self, asked: &Bound) -> Option<bool> {
        let known: Vec<Bound> =
            self.0.iter().filter_map(Bound::of).filter(|bound| bound.sides == asked.sides).collect();
        let mut cuts: Vec<Rational> = known.iter().chain([asked]).map(|bound| bound.offset.clone()).collect();
        cuts.sort();
        let middles = cuts.windows(2).map(|pair| &(&pair[0] + &pair[1]) / &Rational::integer(2));
        let ends = [&cuts[0] - &Rational::ONE, &cuts[cuts.len() - 1] + &Rational::ONE];
        let points = middles.chain(ends).chain(cuts.iter().cloned());
        let mut answers = points.filter(|at| known.iter().all(|bound| bound.holds(at))).map(|at| asked.holds(&at));
        let first = answers.next()?;
        answers.all(|answer| answer == first).then_some(first)
    }
}

/// The comparison `left ⋈ right + offset`, where `right` may be missing.
struct Bound {
    sides: (Term, Option<Term>),
    operator: Operator,
    offset: Rational,
}

impl Bound {
    fn of(condition: &Term) -> Option<Self> {
        let &Head::Binary(operator, sort @ (Sort::Num | Sort::Field)) = condition.head() else { return None };
        let right = condition.at(1);
        let (rest, offset) = match (right.head(), right.terms().nth(1).and_then(Term::number)) {
            (Head::Num(number) | Head::Field(number), _) => (None, number.clone()),
            (Head::Binary(Operator::Add, _), Some(number)) if sort == Sort::Num => (Some(right.at(0)), number.clone()),
            (Head::Binary(Operator::Subtract, _), Some(number)) if sort == Sort::Num => (Some(right.at(0)), -number),
            _ => (Some(right), Rational::ZERO),
        };
        operator.is_comparison().then(|| Self { sides: (condition.at(0).clone(), rest.cloned()), operator, offset })
    }

    fn holds(&self, difference: &Rational) -> bool {
        holds(self.operator, difference.cmp(&self.offset))
    }
}

/// Whether a comparison is true of two things in this order.
pub fn holds(comparison: Operator, order: Ordering) -> bool {
    match comparison {
        Operator::Equal => order.is_eq(),
        Operator::NotEqual => order.is_ne(),
        Operator::Less => order.is_lt(),
        Operator::LessOrEqual => order.is_le(),
        Operator::Greater => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// The comparison with its sides swapped.
pub fn mirror(comparison: Operator) -> Operator {
    use Operator::*;
    swap(comparison, [(Less, Greater), (LessOrEqual, GreaterOrEqual)])
}

pub fn negate(condition: &Term) -> Term {
    use Operator::*;
    match condition.head() {
        Head::Bool(truth) => (!truth).into(),
        Head::Not => condition.at(0).clone(),
        &Head::Binary(operator, sort) if operator.is_comparison() => {
            let opposite = swap(operator, [(Equal, NotEqual), (Less, GreaterOrEqual), (LessOrEqual, Greater)]);
            Term::new(Head::Binary(opposite, sort), condition.terms().cloned())
        }
        _ => Term::new(Head::Not, [condition.clone()]),
    }
}

/// Of a condition and its negation, exactly one is negative.
pub fn is_negative(condition: &Term) -> bool {
    use Operator::*;
    matches!(condition.head(), Head::Not | Head::Binary(NotEqual | Less | LessOrEqual, _))
}

fn swap<const N: usize>(operator: Operator, pairs: [(Operator, Operator); N]) -> Operator {
    let mut both_ways = pairs.into_iter().flat_map(|(one, other)| [(one, other), (other, one)]);
    both_ways.find(|(from, _)| *from == operator).map_or(operator, |(_, to)| to)
}

//! `wp_sample`: the average of the post-expectation over a distribution.

use super::rules::{LARGEST_COPY, bind};
use super::{Annotated, Calculator, Post, Reason, Rule};
use crate::derivation::simplify::{Extended, Facts, Monomial, Polynomial, condition};
use crate::derivation::term::{Builtin, Head, Name, Names, Operator, Part, Pattern, Shape, Sort, Symbol, Term, fresh};
use crate::number::Rational;

/// A uniform choice among more values than this is written with `sum`, and likewise a categorical one.
const MOST_EQUAL_CASES: usize = 3;
const MOST_WEIGHTED_CASES: usize = 12;
/// A sum over a larger field would be a line that nobody can evaluate.
const LARGEST_FIELD: usize = 400;
const MOST_ORACLE_CALLS: usize = 6;

/// Whether sampling from it surely yields a value.
pub fn is_proper(distribution: &Term) -> bool {
    distribution.builtin().is_some_and(Builtin::is_proper_distribution)
}

fn sample(distribution: &Term) -> Term {
    Term::new(Head::Sample, [distribution.clone()])
}

/// `[entry for pattern in list]`
pub fn each(list: Term, entry: &Part) -> Term {
    Term::binding(Head::Each, [list.into(), entry.with(Term::new(Head::List, [entry.term.clone()]))])
}

impl Calculator<'_> {
    pub(super) fn sample(&mut self, program: &Term, post: &Post, state: &Term) -> Annotated {
        let distribution = self.distribution(program.at(0));
        if *distribution.head() == Head::If {
            let split =
                Term::branch(distribution.at(0).clone(), sample(distribution.at(1)), sample(distribution.at(2)));
            return self.rewrite(Rule::Simplify, &split, post, state);
        }
        if !is_proper(&distribution) {
            return self.keep(program, post, state, Reason::NoRule);
        }
        let post = self.abbreviate(program, post, state, LARGEST_COPY);
        let worth = post.in_state(state);
        let raw = match distribution.builtin() {
            _ if !worth.uses(0) => Some(worth.term),
            Some(Builtin::Bernoulli) => {
                let chance = distribution.at(1);
                let other = self.simplifier.expectation(&Term::whole(1).join(Operator::Subtract, chance.clone()));
                Some(self.weighted(vec![(true.into(), chance.clone()), (false.into(), other)], &worth))
            }
            Some(Builtin::Categorical) => Some(self.categorical(distribution.at(1), &worth)),
            Some(Builtin::Uniform) => Some(self.uniform(distribution.at(1), &worth)),
            Some(Builtin::UniformField) => self.uniform_field(&worth),
            _ => match self.oracle(distribution.at(1), &worth) {
                Some((draws, success)) => {
                    return self.expand(Rule::Wp("wp_oracle"), program, &draws, &post.with(success), state);
                }
                None => None,
            },
        };
        match raw {
            Some(raw) => Annotated::simple(self.conclude(Rule::Wp("wp_sample"), &raw), program),
            None => self.keep(program, &post, state, Reason::NoRule),
        }
    }

    /// Looks through the name of a distribution, and through `hidden`: a query with a chooser never gets here with one.
    fn distribution(&mut self, term: &Term) -> Term {
        let mut term = self.named_distribution(term);
        while term.builtin() == Some(Builtin::Hidden) {
            term = term.at(1).clone();
        }
        term
    }

    fn named_distribution(&mut self, term: &Term) -> Term {
        let term = self.simplifier.simplify(term);
        let Head::Global(symbol @ Symbol::Item(_)) = term.head() else { return term };
        let definition = self.library.pure_definition(symbol).filter(|body| self.library.is_visible(body));
        definition.map_or(term, |definition| self.simplifier.simplify(&definition))
    }

    fn weighted(&mut self, cases: Vec<(Term, Term)>, worth: &Part) -> Term {
        let summands = cases.into_iter().filter(|(_, weight)| !weight.is_whole(0)).map(|(value, weight)| {
            let worth = self.simplifier.expectation(&worth.apply(&[value]));
            // No run reaches a case of probability 0, so that a mistake there must not count.
            let safe = weight.number().is_some() || self.simplifier.is_total(&worth);
            let summand = Extended::of(&worth).weighted(&weight).term();
            if safe {
                summand
            } else {
                Term::branch(weight.join(Operator::Equal, Term::whole(0)), Term::whole(0), summand)
            }
        });
        summands.reduce(|sum, summand| sum.join(Operator::Add, summand)).unwrap_or(Term::whole(0))
    }

    fn categorical(&mut self, list: &Term, worth: &Part) -> Term {
        if let Some(entries) = list.entries(MOST_WEIGHTED_CASES) {
            let cases = entries.iter().map(|pair| (pair.member(&"0".into()), pair.member(&"1".into())));
            return self.weighted(cases.collect(), worth);
        }
        let name = fresh("weight", |name| worth.term.mentions(name) || worth.bound().contains(name));
        let weight = Term::local(&name);
        let entry = Term::new(Head::List, [Extended::of(&worth.term).weighted(&weight).term()]);
        let reached = Term::branch(weight.join(Operator::Greater, Term::whole(0)), entry, Head::List.into());
        let pair = Pattern::Of(Shape::Tuple, vec![worth.binds[0].clone(), Pattern::Name(name)]);
        Builtin::Sum.call([Term::binding(Head::Each, [list.clone().into(), Part::new([pair], reached)])])
    }

    fn uniform(&mut self, list: &Term, worth: &Part) -> Term {
        if let Some(entries) = list.entries(MOST_EQUAL_CASES).filter(|entries| !entries.is_empty()) {
            let weight = Term::from(Rational::from(entries.len()).reciprocal());
            return self.weighted(entries.into_iter().map(|entry| (entry, weight.clone())).collect(), worth);
        }
        // The list is not empty, or the draw would be a mistake.
        let length = self.simplifier.simplify(&list.span().unwrap_or(Builtin::Len.call([list.clone()])));
        let sum = Extended::of(&Builtin::Sum.call([each(list.clone(), worth)]));
        let raw = Extended { finite: sum.finite.join(Operator::Divide, length.clone()), ..sum }.term();
        if list.span().is_some()
            && list.entries(20).is_none()
            && let Some(mean) = self.mean_over_range(list.at(0), &length, worth)
        {
            return mean;
        }
        raw
    }

    /// The mean of a polynomial of low degree, from the means of `j`, `j^2` and `j^3` for `j` in `0..length`.
    fn mean_over_range(&mut self, first: &Term, length: &Term, worth: &Part) -> Option<Term> {
        let name = fresh("j", |name| [first, length, &worth.term].iter().any(|term| term.mentions(name)));
        let shifted = worth.apply(&[first.join(Operator::Add, Term::local(&name))]);
        let count = self.simplifier.polynomial(length, Sort::Num, &Facts::default());
        let linear = count.minus(&Polynomial::whole(1)).scaled(&Rational::integer(2).reciprocal());
        let odd = count.plus(&count).minus(&Polynomial::whole(1)).scaled(&Rational::integer(3).reciprocal());
        let moments = [linear.clone(), linear.times(&odd), linear.times(&linear).times(&count)];
        self.average(&shifted, &name, |_, atom, exponent| {
            moments.get(exponent as usize - 1).filter(|_| *atom == Term::local(&name)).cloned()
        })
    }

    /// Averages a formula term by term, where each has at most one factor that depends on `name`.
    fn average(
        &mut self,
        formula: &Term,
        name: &Name,
        mean: impl Fn(&mut Self, &Term, u32) -> Option<Polynomial>,
    ) -> Option<Term> {
        let mut total = Polynomial::default();
        for (monomial, coefficient) in self.simplifier.polynomial(formula, Sort::Num, &Facts::default()).terms() {
            let (varying, fixed): (Monomial, Monomial) =
                monomial.into_iter().partition(|(atom, _)| atom.mentions(name));
            let factor = match varying.first_key_value() {
                None => Polynomial::whole(1),
                Some((atom, exponent)) if varying.len() == 1 => mean(self, atom, *exponent)?,
                Some(_) => return None,
            };
            total = total.plus(&factor.times(&Polynomial::from_iter([(fixed, coefficient)])));
        }
        Some(self.simplifier.present(&total, Sort::Num))
    }

    fn uniform_field(&mut self, worth: &Part) -> Option<Term> {
        let order = self.library.order()?.clone();
        let Pattern::Name(name) = &worth.binds[0] else { return None };
        // A linear equation has one solution, unless its slope is 0.
        let linear = self.average(&worth.term, name, |this, atom, _| {
            let test = condition(atom)
                .filter(|test| matches!(test.head(), Head::Binary(Operator::Equal, Sort::Field | Sort::Other)))?;
            let difference = Term::new(Head::Binary(Operator::Subtract, Sort::Field), test.terms().cloned());
            let difference = this.simplifier.polynomial(&difference, Sort::Field, &Facts::default());
            let (slope, rest) = difference.linear_in(&Term::local(name))?;
            if slope.atoms().into_iter().chain(rest.atoms()).any(|atom| atom.mentions(name)) {
                return None;
            }
            let is_zero = |side: &Polynomial| {
                let side = this.simplifier.present(side, Sort::Field);
                Term::binary(Operator::Equal, Sort::Field, side, Head::Field(Rational::ZERO).into())
            };
            let chance = Term::branch(is_zero(&slope), Term::indicator(is_zero(&rest)), order.reciprocal().into());
            Some(this.simplifier.polynomial(&chance, Sort::Num, &Facts::default()))
        });
        linear.or_else(|| {
            order.to_usize().filter(|size| *size <= LARGEST_FIELD)?;
            let index: Name = "i".into();
            let numbering = if self.library.prime() == Some(&order) { Builtin::OfNat } else { Builtin::FieldElement };
            let element = Part::new([Pattern::Name(index.clone())], numbering.call([Term::local(&index)]));
            let elements = each(Term::whole(0).join(Operator::Range, order.clone().into()), &element);
            Some(Builtin::Sum.call([each(elements, worth)]).join(Operator::Divide, order.into()))
        })
    }

    /// Replaces a random function by one draw for each call. A call whose key equals an earlier one takes that one's
    /// draw. Returns the program that makes the draws, and what they are worth.
    fn oracle(&mut self, distribution: &Term, worth: &Part) -> Option<(Term, Part)> {
        let Pattern::Name(oracle) = &worth.binds[0] else { return None };
        let mut taken: Names = distribution.free().iter().chain(worth.term.free()).cloned().collect();
        let mut formula = worth.term.clone();
        let mut asked: Vec<(Term, Name)> = Vec::new();
        while let Some(call) = innermost_call(&formula, oracle) {
            let key = Some(call.at(1).clone()).filter(|key| self.simplifier.is_total(key) && key.size() <= 60)?;
            let name = fresh("v1", |name| taken.contains(name));
            taken.insert(name.clone());
            let answer = asked.iter().rfold(Term::local(&name), |otherwise, (earlier, answer)| {
                let same = Term::binary(Operator::Equal, Sort::Other, key.clone(), earlier.clone());
                Term::branch(same, Term::local(answer), otherwise)
            });
            formula = replace_call(&formula, &call, &self.simplifier.simplify(&answer));
            asked.push((key, name));
            if asked.len() > MOST_ORACLE_CALLS || formula.size() > 2 * LARGEST_COPY {
                return None;
            }
        }
        if formula.mentions(oracle) || !is_proper(distribution) {
            return None;
        }
        let names: Vec<Name> = asked.into_iter().map(|(_, name)| name).collect();
        let patterns: Vec<Pattern> = names.iter().cloned().map(Pattern::Name).collect();
        if let [only] = &patterns[..] {
            return Some((sample(distribution), Part::new([only.clone(), Pattern::Ignore], formula)));
        }
        let last = Term::new(Head::Return, [Term::new(Head::Tuple, names.iter().map(Term::local))]);
        let draws = patterns.iter().rfold(last, |rest, name| bind(sample(distribution), name.clone(), rest));
        Some((draws, Part::new([Pattern::Of(Shape::Tuple, patterns), Pattern::Ignore], formula)))
    }
}

/// The first call of `oracle` whose key has no other in it, and that stands under no binder.
fn innermost_call(term: &Term, oracle: &Name) -> Option<Term> {
    if *term.head() == Head::Call && *term.at(0) == Term::local(oracle) && !term.at(1).mentions(oracle) {
        return Some(term.clone());
    }
    let open = term.parts().iter().filter(|part| part.binds.is_empty() && part.term.mentions(oracle));
    crate::base::stack::deep(|| open.into_iter().find_map(|part| innermost_call(&part.term, oracle)))
}

fn replace_call(term: &Term, call: &Term, answer: &Term) -> Term {
    if term == call {
        return answer.clone();
    }
    term.map(|part| if part.binds.is_empty() { replace_call(&part.term, call, answer).into() } else { part.clone() })
}

//! The probability of some facts, given the values of the public symbols.
//!
//! The result is a sum of terms, each a number that counts where some facts about public symbols hold. With `c` public and
//! `x` hidden, `c·x == 1` has the probability `1/p·[c ≠ 0]`.
//!
//! First each hidden answer of a random function is told apart by cases: its key is that of an earlier or a public answer,
//! or it is a draw of its own. Then the hidden draws are summed out, in groups that share none. A group with no public
//! symbol goes to the counter. For the others there are a few rules, in [`Conditioner::mixed`].

use std::collections::BTreeSet;

use super::player::{Public, symbols_of};
use crate::base::collections::IndexMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::count::{Counter, Definition, Fact, Normal, Origin, Pair, Test, conjunction};
use crate::number::{Polynomial, Rational, Symbol};

/// Each term is a conjunction in normal form, with its number. That may be negative.
pub type Terms = Vec<(Vec<Fact>, Rational)>;
type Outcome = Result<Terms, Diagnostic>;

pub struct Conditioner<'a> {
    pub counter: &'a mut Counter,
    pub watch: &'a Watch,
    pub public: &'a Public,
}

/// A hidden answer, with the public and the earlier answers whose keys may be its own.
struct Answer {
    symbol: Symbol,
    partners: Vec<Symbol>,
    /// What it is if it is none of them.
    draw: Polynomial,
}

fn too_large() -> Diagnostic {
    Diagnostic::limit("a test that mixes what the chooser sees with what it does not see is too large")
}

fn scaled(mut terms: Terms, factor: &Rational) -> Terms {
    terms.iter_mut().for_each(|(_, number)| *number = &*number * factor);
    terms
}

fn with(facts: &[Fact], more: impl IntoIterator<Item = Fact>) -> Vec<Fact> {
    facts.iter().cloned().chain(more).collect()
}

impl Conditioner<'_> {
    pub fn chance(&mut self, facts: Vec<Fact>) -> Outcome {
        if self.public.is_empty() {
            return Ok(vec![(Vec::new(), self.counter.probability(facts)?)]);
        }
        let Some(facts) = conjunction(&self.counter.ring, facts) else { return Ok(Terms::new()) };
        let answers = self.hidden_answers(&facts);
        let mut sum = IndexMap::<Vec<Fact>, Rational>::default();
        for (facts, number) in self.by_keys(facts, &answers, &mut Vec::new())? {
            *sum.entry(facts).or_default() += &number;
        }
        Ok(sum.into_iter().filter(|(_, number)| !number.is_zero()).collect())
    }

    fn hidden_in(&self, fact: &Fact) -> Vec<Symbol> {
        symbols_of(fact, self.counter).into_iter().filter(|symbol| !self.public.contains(*symbol)).collect()
    }

    fn has_public(&self, fact: &Fact) -> bool {
        symbols_of(fact, self.counter).into_iter().any(|symbol| self.public.contains(symbol))
    }

    /// What has to be 0 for two answers to be one, unless they cannot be.
    fn gaps(&self, one: Symbol, other: Symbol) -> Option<Vec<Polynomial>> {
        let ((group, key), (other_group, other_key)) =
            self.counter.symbols.answer(one).zip(self.counter.symbols.answer(other))?;
        let gaps = key.iter().zip(other_key).map(|(part, other_part)| self.counter.ring.subtract(part, other_part));
        let gaps: Vec<_> = (group == other_group && one != other).then(|| gaps.collect())?;
        gaps.iter().all(|gap| gap.as_constant().is_none_or(|constant| constant.is_zero())).then_some(gaps)
    }

    fn is_hidden_answer(&self, symbol: Symbol) -> bool {
        !self.public.contains(symbol) && self.counter.symbols.answer(symbol).is_some()
    }

    /// The hidden answers in the keys of these symbols, at any depth.
    fn inner_answers(&self, symbols: &[Symbol]) -> BTreeSet<Symbol> {
        let (mut inner, mut waiting) = (BTreeSet::new(), symbols.to_vec());
        while let Some(symbol) = waiting.pop() {
            let key = self.counter.symbols.answer(symbol).into_iter().flat_map(|(_, key)| key);
            let in_key = key.flat_map(|part| self.counter.ring.symbols(part)).copied();
            waiting.extend(in_key.filter(|own| self.is_hidden_answer(*own) && inner.insert(*own)));
        }
        inner
    }

    /// The hidden answers that decide whether the facts hold, oldest first. A key holds only older symbols.
    ///
    /// An answer that is only inside a key counts too, if it may share its own key with one that counts. So `h(h(c))` is
    /// no fresh draw: where `h(c)` is `c`, it is `c` too.
    fn hidden_answers(&mut self, facts: &[Fact]) -> Vec<Answer> {
        let in_facts: Vec<_> = facts.iter().flat_map(|fact| symbols_of(fact, self.counter)).collect();
        let inner = self.inner_answers(&in_facts);
        let (mut relevant, mut waiting) = (BTreeSet::new(), in_facts.clone());
        while let Some(symbol) = waiting.pop() {
            if self.is_hidden_answer(symbol) && relevant.insert(symbol) {
                let others = relevant.iter().copied().chain(self.public.iter());
                for gap in others.filter_map(|other| self.gaps(symbol, other)).flatten() {
                    waiting.extend(self.counter.ring.symbols(&gap));
                }
                waiting.extend(inner.difference(&relevant).filter(|other| self.gaps(symbol, **other).is_some()));
            }
        }
        let taken = in_facts.into_iter().chain(self.public.iter()).chain(relevant.iter().copied());
        let last_index = taken.flat_map(|symbol| self.counter.symbols.origins(symbol)).max().unwrap_or(0);
        let answer = |(&symbol, index): (&Symbol, u32)| {
            let others = self.public.iter().chain(relevant.range(..symbol).copied());
            let partners = others.filter(|other| self.gaps(symbol, *other).is_some()).collect();
            let draw = self.counter.symbol(Origin { index, ..self.counter.symbols.origin(symbol) }, Definition::Draw);
            Answer { symbol, partners, draw: self.counter.ring.variable(draw) }
        };
        relevant.iter().zip(last_index + 1..).map(answer).collect()
    }

    /// Sums over what each answer is. `chosen` has that for the earlier ones.
    fn by_keys(&mut self, mut facts: Vec<Fact>, answers: &[Answer], chosen: &mut Vec<(Symbol, Polynomial)>) -> Outcome {
        self.watch.spend(64 * facts.len())?;
        let Some((answer, later)) = answers.split_first() else {
            let plain = chosen.iter().try_fold(facts, |facts, (symbol, value)| self.substitute(&facts, *symbol, value));
            return self.sum_out(plain?);
        };
        let (mut terms, mut cases) = (Terms::new(), Vec::new());
        for partner in &answer.partners {
            let equations = self.gaps(answer.symbol, *partner).into_iter().flatten().map(Fact::zero);
            let same_key = Test::All(equations.collect()).holding(true);
            let earlier = chosen.iter().find(|(symbol, _)| symbol == partner);
            let value = earlier.map_or_else(|| self.counter.ring.variable(*partner), |(_, value)| value.clone());
            cases.push((with(&facts, [same_key.clone()]), value));
            facts.push(same_key.negated());
        }
        for (facts, value) in cases.into_iter().chain([(facts, answer.draw.clone())]) {
            let Some(facts) = conjunction(&self.counter.ring, facts) else { continue };
            chosen.push((answer.symbol, value));
            terms.extend(deep(|| self.by_keys(facts, later, chosen))?);
            chosen.pop();
            self.watch.allow_states(terms.len())?;
        }
        Ok(terms)
    }

    fn substitute(&self, facts: &[Fact], symbol: Symbol, value: &Polynomial) -> Result<Vec<Fact>, Diagnostic> {
        let change = |polynomial: &Polynomial| self.counter.ring.substitute(polynomial, symbol, value);
        facts.iter().map(|fact| fact.map_polynomials(&change).ok_or_else(too_large)).collect()
    }

    /// The probability of facts whose hidden symbols are all independent draws.
    fn sum_out(&mut self, facts: Vec<Fact>) -> Outcome {
        self.watch.spend(64 * (1 + facts.len()))?;
        let Some(facts) = conjunction(&self.counter.ring, facts) else { return Ok(Terms::new()) };
        let (known, mut left): (Vec<_>, Vec<_>) =
            facts.into_iter().partition(|fact| self.public.decides(fact, self.counter));
        let mut product = vec![(known, Rational::ONE)];
        while let Some(first) = left.pop().filter(|_| !product.is_empty()) {
            let (mut hidden, mut group) = (self.hidden_in(&first), vec![first]);
            while let Some(at) =
                left.iter().position(|fact| self.hidden_in(fact).iter().any(|symbol| hidden.contains(symbol)))
            {
                hidden.extend(self.hidden_in(&left[at]));
                group.push(left.remove(at));
            }
            let factor = match group.iter().any(|fact| self.has_public(fact)) {
                true => deep(|| self.mixed(&group))?,
                false => vec![(Vec::new(), self.counter.probability(group)?)],
            };
            self.watch.allow_states(product.len() * factor.len())?;
            let times = |(facts, number): &(Vec<Fact>, Rational), (more, other): &(Vec<Fact>, Rational)| {
                Some((conjunction(&self.counter.ring, with(facts, more.clone()))?, number * other))
                    .filter(|_| !other.is_zero())
            };
            product = product.iter().flat_map(|term| factor.iter().filter_map(|other| times(term, other))).collect();
        }
        Ok(product)
    }

    /// The rules for a group of facts that hang together by hidden symbols, and have public ones too.
    fn mixed(&mut self, facts: &[Fact]) -> Outcome {
        type Rule<'a> = fn(&mut Conditioner<'a>, &Fact, &[Fact]) -> Option<Outcome>;
        let rules: [Rule; 5] = [Self::solved, Self::shifted, Self::factored, Self::linear, Self::denied];
        for rule in rules {
            for (at, fact) in facts.iter().enumerate() {
                if let Some(outcome) = rule(self, fact, &with(&facts[..at], facts[at + 1..].iter().cloned())) {
                    return outcome;
                }
            }
        }
        self.enumerated(facts)
    }

    /// A hidden symbol whose value is determined by the fact's polynomial.
    fn shift_in(&self, fact: &Fact) -> Option<(Symbol, Polynomial)> {
        let polynomial = fact.polynomial()?;
        self.hidden_in(fact).into_iter().find_map(|symbol| Some((symbol, self.counter.ring.solve(polynomial, symbol)?)))
    }

    /// An equation gives one hidden symbol its value.
    fn solved(&mut self, fact: &Fact, others: &[Fact]) -> Option<Outcome> {
        let (symbol, others) = match &fact.test {
            Test::Zero(_) if fact.holds => {
                let (symbol, value) = self.shift_in(fact)?;
                (symbol, self.substitute(others, symbol, &value))
            }
            Test::Same(Pair { left, right, offset }) if fact.holds && offset.is_zero() => {
                let (symbol, twin) = if self.public.contains(*left) { (*right, *left) } else { (*left, *right) };
                if self.counter.size_of(symbol) != self.counter.size_of(twin) {
                    return None;
                }
                (symbol, Ok(others.iter().map(|other| other.replace_range(symbol, Some(twin), offset)).collect()))
            }
            _ => return None,
        };
        let share = self.counter.size_of(symbol).reciprocal();
        Some(others.and_then(|others| Ok(scaled(self.sum_out(others)?, &share))))
    }

    /// A hidden symbol that is shifted alike wherever it occurs is as good as one that is not shifted.
    fn shifted(&mut self, fact: &Fact, others: &[Fact]) -> Option<Outcome> {
        let (symbol, root) = self.shift_in(fact)?;
        let moved = self.counter.ring.add(&self.counter.ring.variable(symbol), &root);
        let facts = self.substitute(&with(others, [fact.clone()]), symbol, &moved).ok()?;
        let mixed = |facts: &[Fact]| facts.iter().filter(|fact| self.has_public(fact)).count();
        (mixed(&facts) < mixed(others) + usize::from(self.has_public(fact))).then(|| self.sum_out(facts))
    }

    /// A public factor times a hidden one is 0 if either is.
    fn factored(&mut self, fact: &Fact, others: &[Fact]) -> Option<Outcome> {
        let (Test::Zero(polynomial), ring) = (&fact.test, &self.counter.ring) else { return None };
        let leading = |is_public: bool| {
            let mut symbols =
                ring.symbols(polynomial).iter().filter(|symbol| self.public.contains(**symbol) != is_public);
            symbols.try_fold(polynomial.clone(), |part, symbol| Some(ring.coefficients(&part, *symbol).pop_last()?.1))
        };
        let (public, hidden) = (leading(true)?, leading(false)?);
        if public.as_constant().is_some() || ring.monic(&ring.multiply(&public, &hidden)?) != ring.monic(polynomial) {
            return None;
        }
        let otherwise = with(others, [Fact::nonzero(public.clone()), Test::Zero(hidden).holding(fact.holds)]);
        let vanishing = fact.holds.then(|| with(others, [Fact::zero(public)]));
        Some(self.sum_of([otherwise].into_iter().chain(vanishing).map(|facts| (facts, Rational::ONE))))
    }

    /// `a·x + b == 0` gives the hidden `x` its value if `a` is not 0, and otherwise says that `b` is 0 too.
    fn linear(&mut self, fact: &Fact, others: &[Fact]) -> Option<Outcome> {
        let (Test::Zero(polynomial), true, ring) = (&fact.test, fact.holds, &self.counter.ring) else { return None };
        let cases = self.hidden_in(fact).into_iter().find_map(|symbol| {
            let (slope, rest) = ring.linear_parts(polynomial, symbol)?;
            let top = ring.negate(&rest);
            let at_root = |other: &Fact| match is_algebraic(other) {
                true => other.map_polynomials(&|own| ring.substitute_fraction(own, symbol, &top, &slope)),
                false => (!self.hidden_in(other).contains(&symbol)).then(|| other.clone()),
            };
            let solved: Vec<_> = others.iter().map(at_root).collect::<Option<_>>()?;
            Some([
                (with(&solved, [Fact::nonzero(slope.clone())]), ring.field.size().reciprocal()),
                (with(others, [Fact::zero(slope), Fact::zero(rest)]), Rational::ONE),
            ])
        })?;
        Some(self.sum_of(cases))
    }

    /// P(others and a denial) = P(others) − P(others and what is denied).
    fn denied(&mut self, fact: &Fact, others: &[Fact]) -> Option<Outcome> {
        let is_denial = !fact.holds && matches!(fact.test, Test::Zero(_) | Test::Same(_) | Test::All(_));
        let cases = [(others.to_vec(), Rational::ONE), (with(others, [fact.clone().negated()]), -&Rational::ONE)];
        (is_denial && self.has_public(fact)).then(|| self.sum_of(cases))
    }

    /// The last resort: tries each value of a hidden symbol.
    fn enumerated(&mut self, facts: &[Fact]) -> Outcome {
        let hidden = facts.iter().filter(|fact| self.has_public(fact)).flat_map(|fact| self.hidden_in(fact));
        let symbol = hidden.min_by_key(|symbol| self.counter.size_of(*symbol)).expect("the facts are mixed");
        let share = self.counter.size_of(symbol).reciprocal();
        let count = self.watch.allow_values(self.counter.size_of(symbol)).map_err(|refusal| {
            refusal
                .note("the chance of a test depends on a draw that the chooser has seen, and no rule says how")
                .hint("use a smaller field or range, or a test that is linear in a draw that comes after the choice")
        })?;
        let cases: Vec<_> =
            (0..count).map(|value| (self.counter.assign(facts, symbol, &value.into()), share.clone())).collect();
        self.sum_of(cases)
    }

    fn sum_of(&mut self, cases: impl IntoIterator<Item = (Vec<Fact>, Rational)>) -> Outcome {
        let mut terms = Terms::new();
        for (facts, factor) in cases {
            terms.extend(scaled(self.sum_out(facts)?, &factor));
            self.watch.allow_states(terms.len())?;
        }
        Ok(terms)
    }
}

/// Whether the fact says only which polynomials are 0, so that they may be scaled.
fn is_algebraic(fact: &Fact) -> bool {
    match &fact.test {
        Test::All(parts) => parts.iter().all(is_algebraic),
        test => matches!(test, Test::Zero(_)),
    }
}

/// The fact in normal form, or its truth.
pub fn normal(fact: Fact, counter: &Counter) -> Result<bool, Fact> {
    match fact.normalize(&counter.ring) {
        Normal::Known(truth) => Ok(truth),
        Normal::Open(fact) => Err(fact),
    }
}

//! Splits a path where evaluation needs to know more. A branch of probability 0 is never taken.

use super::clique::Clique;
use super::{Path, Solver, Stop};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::too_many_values;
use crate::count::{Definition, Fact, Normal, Subject};
use crate::engine::symbolic::Quantity;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{HALVING_VALUES, SAMPLE_OF_VALUES};
use crate::engine::value::Value;
use crate::number::{Element, Interval, Polynomial, Rational};

/// What an evaluation has to know before it can go on.
#[derive(Debug)]
pub enum Need {
    /// Whether a fact in normal form holds.
    Truth(Fact),
    Value(Quantity),
    /// A symbol for the inverse of something known not to be zero.
    Inverse(Polynomial),
    /// A symbol for a polynomial whose power is too long to expand.
    Name(Polynomial),
    /// A symbol for the field element whose `to_nat` is this.
    Element(Quantity),
    /// What a clique of the path, or a new one, turns into, each with its probability.
    Clique {
        position: Option<usize>,
        outcomes: [(Clique, Rational); 2],
    },
    /// An entry in the table of a random function. This takes a draw, which is for the engine to make.
    Answer {
        oracle: u32,
        distribution: Value,
        key: Value,
    },
}

/// Longer paths, each with its probability given the shorter one.
pub type Split = Vec<(Path, Rational)>;

impl Solver {
    pub fn split(&mut self, path: Path, need: &Need) -> Result<Split, Stop> {
        let before = self.context.watch.steps.get();
        let split = self.split_on(path, need);
        self.counting_work += self.context.watch.steps.get() - before;
        split
    }

    fn split_on(&mut self, path: Path, need: &Need) -> Result<Split, Stop> {
        self.context.watch.spend(64 + 8 * path.facts().len())?;
        let split: Split = match need {
            Need::Truth(fact) => self.split_on_test(path, fact)?,
            Need::Value(quantity) => self.split_on_value(path, quantity.clone())?,
            Need::Inverse(divisor) => vec![(self.with_inverse(path, divisor)?, Rational::ONE)],
            Need::Name(polynomial) => vec![(self.with_name(path, polynomial)?, Rational::ONE)],
            Need::Element(index) => vec![(self.with_element(path, index)?, Rational::ONE)],
            Need::Clique { position, outcomes } => {
                let branch = |(clique, share): &(Clique, Rational)| {
                    let mut path = path.clone();
                    let cliques = &mut path.knowledge_mut().cliques;
                    position.iter().for_each(|position| _ = cliques.remove(*position));
                    cliques.insert(cliques.partition_point(|other| other < clique), clique.clone());
                    (path, share.clone())
                };
                outcomes.iter().filter(|(_, share)| !share.is_zero()).map(branch).collect()
            }
            Need::Answer { .. } => unreachable!("the engine draws answers"),
        };
        if let Need::Value(Quantity { subject: Subject::Range(symbol), .. }) = need
            && *self.counter.size_of(*symbol) == split.len().into()
        {
            self.census.note_enumerated(*symbol);
        }
        let is_whole = |split: &Split| split.iter().map(|(_, share)| share.clone()).sum::<Rational>().is_one();
        debug_assert!(split.len() > 64 || self.cuts().is_some() || is_whole(&split));
        Ok(split)
    }

    /// Conditioning a new draw on being the inverse leaves the other symbols as they are.
    fn with_inverse(&mut self, mut path: Path, divisor: &Polynomial) -> Result<Path, Stop> {
        // The new fact ties the divisor's symbols to the inverse, so they must be fit for the counter.
        self.related(&mut path, &Fact::zero(divisor.clone()))?;
        let symbol = self.private_symbol(&mut path, Definition::Draw);
        let ring = &self.counter.ring;
        let too_large = || Diagnostic::limit("this divisor is too large");
        let product = ring.multiply(&ring.variable(symbol), divisor).ok_or_else(too_large)?;
        let equation = ring.subtract(&product, &Polynomial::constant(Element::ONE));
        path.assume(Fact::zero(ring.monic(&equation)), &self.counter);
        path.knowledge_mut().inverses.push((divisor.clone(), symbol));
        Ok(path)
    }

    /// Just one value of a new draw equals the polynomial, so that this too leaves the other symbols as they are.
    fn with_name(&mut self, mut path: Path, polynomial: &Polynomial) -> Result<Path, Stop> {
        self.related(&mut path, &Fact::zero(polynomial.clone()))?;
        let symbol = self.private_symbol(&mut path, Definition::Draw);
        let ring = &self.counter.ring;
        path.assume(Fact::zero(ring.monic(&ring.subtract(&ring.variable(symbol), polynomial))), &self.counter);
        Ok(path)
    }

    /// The facts of the path that bear on `about`. Cliques in the way are dissolved, and a forgotten answer in the way
    /// is a reason to restart.
    pub(super) fn related(&self, path: &mut Path, about: &Fact) -> Result<Vec<Fact>, Stop> {
        loop {
            let related = self.counter.related(path.facts(), about);
            if path.cliques().is_empty() && path.forgotten.is_empty() {
                return Ok(related);
            }
            let mut related = self.counter.closely_related(related, about)?;
            related.push(about.clone());
            let relevant = self.counter.relevant_symbols(&related)?;
            related.pop();
            relevant.iter().try_for_each(|symbol| self.insist_on(path, *symbol))?;
            let is_met = |clique: &Clique| {
                relevant.iter().any(|symbol| self.namesake(*symbol, |other| clique.has(other)).is_some())
            };
            match path.cliques().iter().position(is_met) {
                Some(position) => self.dissolve(path, position)?,
                None => return Ok(related),
            }
        }
    }

    fn split_on_test(&mut self, mut path: Path, fact: &Fact) -> Result<Split, Stop> {
        let (share, reduced) = match self.share_in_clique(&path, fact) {
            Some(share) => (Interval::point(share), fact.clone()),
            None => match self.reduce(&path, fact) {
                Normal::Known(truth) => (Interval::point(Rational::integer(truth.into())), fact.clone()),
                Normal::Open(reduced) => {
                    let given = self.given(&mut path, &reduced)?;
                    (self.share(&given, reduced.clone())?, reduced)
                }
            },
        };
        let branch = |truth: bool, share: Rational| {
            let with_truth = |own: &Fact| if truth { own.clone() } else { own.clone().negated() };
            let (mut path, share) = self.branch(&path, with_truth(&reduced), share)?;
            if !share.is_one() && with_truth(&reduced).holds {
                self.restore_echelon_form(&mut path);
            }
            // The test is tried again as it was written.
            if reduced != *fact {
                path.imply(with_truth(fact), &self.counter);
            }
            Some((path, share))
        };
        Ok(branch(true, share.low).into_iter().chain(branch(false, &Rational::ONE - &share.high)).collect())
    }

    fn branch(&self, path: &Path, fact: Fact, share: Rational) -> Option<(Path, Rational)> {
        let mut path = (!share.is_zero()).then(|| path.clone())?;
        match fact.normalize(&self.counter.ring) {
            Normal::Open(fact) if share.is_one() => path.imply(fact, &self.counter),
            Normal::Open(fact) => path.assume(fact, &self.counter),
            Normal::Known(_) => {}
        }
        Some((path, share))
    }

    fn split_on_value(&mut self, mut path: Path, mut quantity: Quantity) -> Result<Split, Stop> {
        quantity.offset = Rational::ZERO;
        let count = self.size_of(&quantity);
        let within = |low: &Rational, high: &Rational| quantity.within(low, high);
        let given = self.given(&mut path, &within(&Rational::ZERO, &count))?;
        let is_bare_range = matches!((&quantity.subject, &quantity.modulus), (Subject::Range(_), None));
        let is_uniform = is_bare_range && given.facts.is_empty();
        let halves = !is_uniform && self.context.tuning.takes(Shortcut::Halving, count >= HALVING_VALUES.into());

        let (mut split, mut found) = (Split::new(), Rational::ZERO);
        let mut pending = vec![(Rational::ZERO, &count - &Rational::ONE)];
        while let Some((low, high)) = pending.pop().filter(|_| !found.is_one()) {
            if low < high {
                if halves && self.share(&given, within(&low, &high))?.high.is_zero() {
                    continue;
                }
                let middle = if halves { (&low + &high).quotient(&Rational::integer(2)) } else { low.clone() };
                pending.extend([(&middle + &Rational::ONE, high), (low, middle)]);
                continue;
            }
            let fact = match quantity.modulus {
                Some(_) => within(&low, &low),
                None => self.counter.equality(&quantity.subject, &low),
            };
            let share = if is_uniform { count.reciprocal() } else { self.share(&given, fact.clone())?.low };
            found += &share;
            if let Some((mut path, share)) = self.branch(&path, fact, share) {
                if !is_bare_range {
                    path.knowledge_mut().quantities.push((quantity.clone(), low));
                }
                split.push((path, share));
                self.allow_more_values(split.len(), &found, &count)?;
            }
        }
        Ok(split)
    }

    /// Asks before going on from `values` values of `count`, whose probabilities add up to `found`.
    fn allow_more_values(&self, values: usize, found: &Rational, count: &Rational) -> Result<(), Diagnostic> {
        let watch = &self.context.watch;
        watch.spend(64)?;
        if values != SAMPLE_OF_VALUES && values <= watch.limits.states {
            return Ok(());
        }
        let expected = (&Rational::from(values) / found).floor().min(count.clone());
        if expected <= watch.limits.states.into() {
            return Ok(());
        }
        let refusal = too_many_values(&expected, watch.limits.states);
        Err(refusal.note("a symbolic value has to become a number here").hint(
            "draws stay symbolic while they are only compared; for a field, also in `+ - * /`; for a number, in `%`, `div` and `of_nat`",
        ))
    }
}

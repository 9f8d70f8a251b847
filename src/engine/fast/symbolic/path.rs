//! The path condition: what one run knows about its symbolic draws.
//!
//! A world's weight is the whole probability of its path, and the symbols are distributed as given the path's facts.
//! So facts that are independent of everything still in use can be dropped without changing any weight.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::clique::Clique;
use super::forgetting::Forgotten;
use crate::base::collections::hash_of;
use crate::count::{Counter, Fact, Subject, Test, conjunction};
use crate::engine::fast::trace::Trace;
use crate::engine::symbolic::Quantity;
use crate::engine::value::Value;
use crate::number::{Polynomial, Rational, Symbol};

/// The indices of the draws in use. The least free one is taken next, so that the states of a loop can repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Origins {
    first: u64,
    /// Beyond the first 64, how many there are. Those are freed from the top only.
    further: u32,
}

impl Origins {
    pub fn allocate(&mut self) -> u32 {
        let index = self.first.trailing_ones() + if self.first == u64::MAX { self.further } else { 0 };
        self.insert(index);
        index
    }

    pub fn insert(&mut self, index: u32) {
        match index.checked_sub(64) {
            None => self.first |= 1 << index,
            Some(beyond) => self.further = self.further.max(beyond + 1),
        }
    }

    pub fn extend(&mut self, other: Self) {
        *self = Self { first: self.first | other.first, further: self.further.max(other.further) };
    }

    pub fn contains(&self, index: u32) -> bool {
        index.checked_sub(64).map_or_else(|| self.first >> index & 1 == 1, |beyond| beyond < self.further)
    }

    /// How many of these are not among the others.
    pub fn beyond(&self, others: Self) -> usize {
        ((self.first & !others.first).count_ones() + self.further.saturating_sub(others.further)) as usize
    }

    pub fn count(&self) -> usize {
        (self.first.count_ones() + self.further) as usize
    }
}

/// One answer of a random function whose values are not uniform field elements.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub oracle: u32,
    pub key: Value,
    pub answer: Value,
}

impl Entry {
    pub fn parts(&self) -> [&Value; 2] {
        [&self.key, &self.answer]
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.oracle.cmp(&other.oracle).then_with(|| self.key.compare(&other.key))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Knowledge {
    /// Sorted, in normal form.
    pub facts: Vec<Fact>,
    pub entries: Vec<Entry>,
    /// Sorted.
    pub cliques: Vec<Clique>,
    // The rest follows from the facts, and is kept so that it need not be worked out again.
    pub implied: Vec<Fact>,
    /// Sorted.
    pub values: Vec<(Symbol, Rational)>,
    pub quantities: Vec<(Quantity, Rational)>,
    pub inverses: Vec<(Polynomial, Symbol)>,
    hash: OnceCell<u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Path {
    knowledge: Option<Rc<Knowledge>>,
    pub origins: Origins,
    pub forgotten: Forgotten,
    pub trace: Trace,
}

impl Path {
    #[inline]
    pub fn knowledge(&self) -> Option<&Knowledge> {
        self.knowledge.as_deref()
    }

    pub fn knowledge_mut(&mut self) -> &mut Knowledge {
        let knowledge = Rc::make_mut(self.knowledge.get_or_insert_default());
        knowledge.hash.take();
        knowledge
    }

    pub fn clear(&mut self) {
        self.knowledge = None;
    }

    pub fn facts(&self) -> &[Fact] {
        self.knowledge().map_or(&[], |knowledge| &knowledge.facts)
    }

    pub fn entries(&self) -> &[Entry] {
        self.knowledge().map_or(&[], |knowledge| &knowledge.entries)
    }

    pub fn cliques(&self) -> &[Clique] {
        self.knowledge().map_or(&[], |knowledge| &knowledge.cliques)
    }

    /// How many things the path knows.
    pub fn len(&self) -> usize {
        self.knowledge().map_or(0, |known| known.facts.len() + known.entries.len() + known.cliques.len())
    }

    /// Whether the paths are equal but for what they have forgotten, so that one can [stand for both](Self::join).
    pub fn knows_the_same(&self, other: &Self) -> bool {
        self.facts() == other.facts() && self.entries() == other.entries() && self.cliques() == other.cliques()
    }

    /// Makes this path stand for one that knows the same, too.
    #[inline]
    pub fn join(&mut self, other: &Self) {
        self.origins.extend(other.origins);
        self.forgotten.extend(&other.forgotten);
    }

    pub fn value(&self, symbol: Symbol) -> Option<&Rational> {
        let values = &self.knowledge()?.values;
        values.binary_search_by_key(&symbol, |known| known.0).ok().map(|position| &values[position].1)
    }

    /// The value of a quantity, if the path has forked on it, give or take an offset.
    pub fn quantity(&self, quantity: &Quantity) -> Option<Rational> {
        let is_same = |known: &Quantity| {
            (&known.subject, &known.shift, &known.modulus, &known.divisor)
                == (&quantity.subject, &quantity.shift, &quantity.modulus, &quantity.divisor)
        };
        let (known, value) = self.knowledge()?.quantities.iter().rev().find(|(known, _)| is_same(known))?;
        Some(&(value - &known.offset) + &quantity.offset)
    }

    /// Whether a fact in normal form is known to be true or false.
    pub fn truth(&self, fact: &Fact) -> Option<bool> {
        let knowledge = self.knowledge()?;
        let find =
            |facts: &[Fact]| facts.binary_search_by(|known| known.test.cmp(&fact.test)).ok().map(|at| facts[at].holds);
        find(&knowledge.facts).or_else(|| find(&knowledge.implied)).map(|holds| holds == fact.holds)
    }

    /// Adds a fact in normal form, which must be possible.
    pub fn assume(&mut self, fact: Fact, counter: &Counter) {
        if let (Test::All(parts), true) = (&fact.test, fact.holds) {
            return parts.iter().for_each(|part| self.assume(part.clone(), counter));
        }
        let knowledge = self.knowledge_mut();
        let Some((symbol, value)) = fixed_symbol(&fact, counter) else { return insert(&mut knowledge.facts, fact) };
        // With the value put in, the other facts no longer hang together through this symbol.
        let facts = counter.assign(&knowledge.facts, symbol, &value).into_iter().chain([fact]);
        knowledge.facts = conjunction(&counter.ring, facts).expect("the facts of a path can hold");
        knowledge.learn(symbol, value);
    }

    /// Notes a fact that follows from the others.
    pub fn imply(&mut self, fact: Fact, counter: &Counter) {
        let knowledge = self.knowledge_mut();
        if let Some((symbol, value)) = fixed_symbol(&fact, counter) {
            knowledge.learn(symbol, value);
        }
        insert(&mut knowledge.implied, fact);
    }

    /// Gives the symbols of the facts and cliques other names. Those in the tables of random functions must keep theirs.
    pub fn rename(&mut self, counter: &Counter, new_name: &impl Fn(Symbol) -> Symbol) {
        if self.knowledge.is_none() {
            return;
        }
        let knowledge = self.knowledge_mut();
        let facts = knowledge.facts.iter().map(|fact| fact.renamed(&counter.ring, new_name));
        knowledge.facts = conjunction(&counter.ring, facts).expect("the facts of a path can hold");
        knowledge.cliques.iter_mut().for_each(|clique| clique.rename(new_name));
        knowledge.cliques.sort();
        let mut values = std::mem::take(&mut knowledge.values);
        knowledge.retain_derived(counter, |symbol| new_name(symbol) == symbol);
        values.iter_mut().for_each(|(symbol, _)| *symbol = new_name(*symbol));
        values.sort();
        knowledge.values = values;
    }

    /// A hash of what the path knows, which is 0 if that is nothing.
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        match self.knowledge() {
            Some(known) if self.len() > 0 => {
                *known.hash.get_or_init(|| hash_of(&(&known.facts, &known.entries, &known.cliques)))
            }
            _ => 0,
        }
    }
}

impl Knowledge {
    /// Drops what was worked out about symbols other than those to `keep`.
    pub fn retain_derived(&mut self, counter: &Counter, keep: impl Fn(Symbol) -> bool) {
        let keeps_all = |polynomial: &Polynomial| counter.ring.symbols(polynomial).iter().all(|symbol| keep(*symbol));
        self.values.retain(|(symbol, _)| keep(*symbol));
        self.inverses.retain(|(divisor, symbol)| keeps_all(divisor) && keep(*symbol));
        self.quantities.retain(|(quantity, _)| match &quantity.subject {
            Subject::Field(polynomial) => keeps_all(polynomial),
            Subject::Range(symbol) => keep(*symbol),
        });
        self.implied.retain(|fact| fact.symbols(&counter.ring).into_iter().all(&keep));
    }

    fn learn(&mut self, symbol: Symbol, value: Rational) {
        if let Err(position) = self.values.binary_search_by_key(&symbol, |known| known.0) {
            self.values.insert(position, (symbol, value));
        }
    }
}

fn insert(facts: &mut Vec<Fact>, fact: Fact) {
    if let Err(position) = facts.binary_search(&fact) {
        facts.insert(position, fact);
    }
}

/// The symbol and its value, if the fact says just that.
fn fixed_symbol(fact: &Fact, counter: &Counter) -> Option<(Symbol, Rational)> {
    match &fact.test {
        _ if !fact.holds => None,
        Test::Zero(polynomial) => {
            let &[symbol] = counter.ring.symbols(polynomial) else { return None };
            Some((symbol, counter.ring.solve(polynomial, symbol)?.as_constant()?.to_rational()))
        }
        Test::Within(Subject::Range(symbol), window) => Some((*symbol, window.only_member()?)),
        _ => None,
    }
}

// Which indices are taken is left out: either path's will do for the values that both have.
impl PartialEq for Path {
    fn eq(&self, other: &Self) -> bool {
        self.knows_the_same(other) && self.forgotten == other.forgotten
    }
}

impl Eq for Path {}

impl Hash for Path {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.fingerprint());
    }
}

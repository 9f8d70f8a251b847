//! Which answers of random functions may turn out to be one and the same: they are *namesakes*.
//!
//! To see that quickly, the answers of one random function are sorted into *families*, whose keys differ only by constants:
//! `h(seed + 1)` and `h(seed + 2)` are never one answer, so that only other families need a look.
//!
//! Answers of different functions can depend on each other too, if each function feeds the other's keys, as in
//! `g(h(0))` and `h(g(1))`. Any such circle has an answer whose key depends on a group of keys that is younger than its
//! own. So only *stratified* answers, which depend on older groups alone, are ever set aside, and an answer that depends
//! on a younger group counts as a namesake of them all.

use std::cmp::Ordering;

use super::Solver;
use crate::base::collections::{HashMap, IndexMap};
use crate::count::{Group, Key};
use crate::number::{Element, Polynomial, Symbol};

/// The answers that have been in some set which tests are checked against.
#[derive(Default)]
pub struct Families {
    /// Each family under its key without the constant terms.
    members: HashMap<Group, IndexMap<Key, Vec<Symbol>>>,
    /// The position of each answer's family within its group.
    family_of: HashMap<Symbol, usize>,
}

impl Solver {
    /// The youngest group that an answer's key depends on, against the answer's own.
    fn feeding_order(&self, symbol: Symbol) -> Ordering {
        let symbols = &self.counter.symbols;
        let Some((group, _)) = symbols.answer(symbol) else { return Ordering::Less };
        symbols.ancestry(symbol).groups.maximum().cmp(&Some(group as usize))
    }

    pub fn is_stratified(&self, symbol: Symbol) -> bool {
        self.feeding_order(symbol).is_lt()
    }

    pub(super) fn feeds_on_younger(&self, symbol: Symbol) -> bool {
        self.feeding_order(symbol).is_gt()
    }

    /// A member of a set that is the symbol, or may turn out to be the same answer. The members must be enrolled.
    pub(super) fn namesake(&self, symbol: Symbol, is_member: impl Fn(Symbol) -> bool) -> Option<Symbol> {
        if is_member(symbol) {
            return Some(symbol);
        }
        let (symbols, ring) = (&self.counter.symbols, &self.counter.ring);
        let (group, key) = symbols.answer(symbol)?;
        self.enrol(symbol);
        let may_coincide = |other: Symbol| {
            let their_key = symbols.answer(other).into_iter().flat_map(|(_, key)| key);
            let mut gaps = their_key.zip(key).map(|(theirs, own)| ring.subtract(own, theirs));
            gaps.all(|gap| gap.as_constant().is_none_or(|constant| constant.is_zero()))
        };
        let families = self.families.borrow();
        if self.feeds_on_younger(symbol) {
            return families.family_of.keys().copied().filter(|other| is_member(*other)).min();
        }
        let own_family = families.family_of[&symbol];
        let others = families.members[&group].values().enumerate().filter(|(family, _)| *family != own_family);
        others.flat_map(|(_, members)| members).copied().find(|other| is_member(*other) && may_coincide(*other))
    }

    /// Makes an answer known to [`Self::namesake`].
    pub(super) fn enrol(&self, symbol: Symbol) {
        let Some((group, key)) = self.counter.symbols.answer(symbol) else { return };
        let (mut families, ring) = (self.families.borrow_mut(), &self.counter.ring);
        if families.family_of.contains_key(&symbol) {
            return;
        }
        let without_constant = |part: &Polynomial| ring.subtract(part, &ring.evaluate(part, |_| Some(Element::ZERO)));
        let family = families.members.entry(group).or_default().entry(key.iter().map(without_constant).collect());
        let position = family.index();
        family.or_default().push(symbol);
        families.family_of.insert(symbol, position);
    }
}

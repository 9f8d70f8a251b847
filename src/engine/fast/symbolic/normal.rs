//! The normal form of a world, in which those with the same future are equal. It loses nothing.
//!
//! 1. **Known values** are put in for their symbols.
//! 2. **Dead facts** go. A draw is *live* if the value or the state depends on it, or if it is *pinned*: older than the
//!    scope, and perhaps held by the code around. A world's weight already has the probability of its facts, so those that
//!    are independent of all live draws say nothing more. That holds for a fact which no chain of facts ties to a live
//!    draw. It also holds for one that a dead draw *masks*: `x + r == 0` has chance 1/p whatever `x` is, if `r` occurs
//!    nowhere else.
//! 3. The scope's own draws are **renamed** in order of appearance. Nothing outside can tell.
//!
//! After `x <- sample uniform_field(); y <- sample uniform_field(); assert x != 0; return y`, only `y` is live. The fact
//! about `x` goes, and `y` takes the first free name.

use std::ops::ControlFlow;

use crate::base::collections::{HashMap, HashSet, IndexSet, hash_of};
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::count::{Fact, Origin, Pair, Subject, Test};
use crate::engine::fast::symbolic::{Origins, Solver, field_value, quantity_value, renamed, try_rewrite};
use crate::engine::fast::trace::Event;
use crate::engine::fast::{Path, World};
use crate::engine::symbolic::{Symbolic, View};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{FEW_LEAVES, NOTED_LIST, SHARED_LIST, SHARED_LIST_SEARCH};
use crate::engine::value::{KeyedDraws, Kind, Value};
use crate::number::Symbol;

/// What a merge has to leave alone.
#[derive(Default)]
pub struct Bounds {
    pub pinned: Origins,
    /// Open lists that all the worlds have. They count as held from outside, and are not looked into.
    shared: Vec<Value>,
}

impl Bounds {
    pub fn new(pinned: Origins) -> Self {
        Self { pinned, shared: Vec::new() }
    }

    pub fn is_shared(&self, value: &Value) -> bool {
        self.shared.iter().any(|list| list.is_same_node(value))
    }

    /// Visits the symbolic values and random functions outside the shared lists, until `visit` says to stop.
    pub fn any_open(&self, value: &Value, visit: &mut impl FnMut(&Value) -> bool) -> bool {
        match value.kind() {
            _ if self.shared.is_empty() || !value.is_open() => value.any_open(visit),
            None | Some(Kind::Oracle(_)) => value.any_open(visit),
            Some(_) => !self.is_shared(value) && deep(|| value.items().iter().any(|item| self.any_open(item, visit))),
        }
    }

    /// Replaces symbolic values outside the shared lists.
    pub fn rewrite(&self, world: &mut World, change: &mut impl FnMut(&Symbolic) -> Option<Value>) {
        self.rewrite_except(world, |_| false, change);
    }

    /// The same, and outside the nodes to skip.
    fn rewrite_except(
        &self,
        world: &mut World,
        skips: impl Fn(&Value) -> bool,
        change: &mut impl FnMut(&Symbolic) -> Option<Value>,
    ) {
        for value in [&mut world.value, &mut world.state] {
            let Ok(new) = try_rewrite::<std::convert::Infallible>(value, &mut |part| match part {
                Value::Symbolic(leaf) => Ok(change(leaf)),
                _ => Ok((skips(part) || self.is_shared(part)).then(|| part.clone())),
            });
            new.into_iter().for_each(|new| *value = new);
        }
    }
}

/// The open lists near the top of a world that are worth skipping.
fn long_open_lists(world: &World) -> Vec<&Value> {
    let (mut lists, mut pending) = (Vec::new(), vec![&world.value, &world.state]);
    for _ in 0..SHARED_LIST_SEARCH {
        let Some(value) = pending.pop() else { break };
        match value.kind() {
            Some(Kind::List) if value.is_open() && value.items().len() >= SHARED_LIST => lists.push(value),
            _ if value.items().len() > SHARED_LIST_SEARCH => {}
            _ => pending.extend(value.items().iter().filter(|item| item.is_open() && item.kind().is_some())),
        }
    }
    lists
}

/// The draws that are still in use.
pub struct Live {
    pinned: Origins,
    /// By index.
    others: HashSet<u32>,
    /// Those of them that no key mentions, in order of appearance.
    plain: IndexSet<Symbol>,
    pub work: usize,
}

impl Live {
    fn new(pinned: Origins) -> Self {
        Self { pinned, others: HashSet::default(), plain: IndexSet::default(), work: 1 }
    }

    fn contains(&self, index: u32) -> bool {
        self.pinned.contains(index) || self.others.contains(&index)
    }

    fn origins(&self) -> Origins {
        let mut origins = self.pinned;
        self.others.iter().for_each(|index| origins.insert(*index));
        origins
    }

    fn insert(&mut self, index: u32) -> bool {
        !self.pinned.contains(index) && self.others.insert(index)
    }
}

impl Solver {
    /// Puts a world in normal form, and gives the work that it took. Its draws are renamed only if it `is_compared`.
    #[inline]
    pub fn normalise(&mut self, world: &mut World, bounds: &Bounds, is_compared: bool) -> Result<usize, Diagnostic> {
        self.put_in_known(world, bounds);
        if world.path.origins == bounds.pinned {
            return Ok(0);
        }
        let is_traced = self.is_traced();
        let mut live = self.eliminate_dead(world, bounds, is_traced);
        // Indices are not reused in a trace, so that the facts on it keep their meaning.
        if is_compared && !is_traced {
            self.rename_in_order(world, bounds, &mut live);
        }
        debug_assert!(world.path.facts().is_sorted() && world.path.cliques().is_sorted());
        self.context.watch.spend(live.work)?;
        Ok(live.work)
    }

    /// The bounds for merging these worlds.
    pub fn bounds<'a>(&self, pinned: Origins, mut worlds: impl ExactSizeIterator<Item = &'a World>) -> Bounds {
        let are_several = worlds.len() > 1;
        let Some(first) = worlds.next().filter(|first| are_several && (first.value.is_open() || first.state.is_open()))
        else {
            return Bounds::new(pinned);
        };
        let mut shared = long_open_lists(first);
        while let Some(world) = worlds.next().filter(|_| !shared.is_empty()) {
            let own = long_open_lists(world);
            shared.retain(|list| own.iter().any(|other| other.is_same_node(list)));
        }
        let (mut live, born) = (Live::new(pinned), first.path.origins.beyond(pinned));
        _ = born == 0 || shared.iter().any(|list| self.mark(list, &Bounds::default(), &mut live, born));
        Bounds { pinned: live.origins(), shared: shared.into_iter().cloned().collect() }
    }

    /// The pinned draws, and those that `held` depends on. Where that is long to find out, all the path's draws.
    #[inline]
    pub fn pinning<'a>(&self, pinned: Origins, held: impl IntoIterator<Item = &'a Value>, path: &Path) -> Origins {
        if path.origins == pinned {
            return pinned;
        }
        let (mut live, born) = (Live::new(pinned), path.origins.beyond(pinned));
        if born > FEW_LEAVES || held.into_iter().any(|value| self.mark(value, &Bounds::default(), &mut live, born)) {
            live.pinned.extend(path.origins);
        }
        live.origins()
    }

    /// Symbols that occur in keys are left alone: an answer is recognised by how its key is written.
    #[inline]
    pub fn put_in_known(&self, world: &mut World, bounds: &Bounds) {
        let Some(knowledge) = world.path.knowledge().filter(|_| world.value.is_open() || world.state.is_open()) else {
            return;
        };
        let (ring, symbols) = (&self.counter.ring, &self.counter.symbols);
        let is_plain = |subject: &Subject| match subject {
            Subject::Field(polynomial) => ring.symbols(polynomial).iter().all(|symbol| symbols.is_plain(*symbol)),
            Subject::Range(_) => true,
        };
        let has_plain = knowledge.values.iter().any(|(symbol, _)| symbols.is_plain(*symbol));
        if !has_plain && !knowledge.quantities.iter().any(|(quantity, _)| is_plain(&quantity.subject)) {
            return;
        }
        let path = world.path.clone();
        let known = |symbol: Symbol| path.value(symbol).filter(|_| symbols.is_plain(symbol));
        let with_known = |leaf: &Symbolic| {
            let mut quantity = leaf.quantity();
            let fixed = match &mut quantity.subject {
                Subject::Range(symbol) => known(*symbol).cloned(),
                Subject::Field(polynomial) => {
                    *polynomial =
                        ring.evaluate(polynomial, |symbol| known(symbol).map(|value| ring.field.element_at(value)));
                    polynomial.as_constant().map(|constant| constant.to_rational())
                }
            };
            let number = fixed
                .map(|fixed| quantity.at(&fixed))
                .or_else(|| path.quantity(&quantity).filter(|_| is_plain(&quantity.subject)));
            Some(match (leaf.view(), number, quantity.subject.clone()) {
                (View::Num(_), Some(number), _) => number.into(),
                (View::Field(_), Some(number), _) => Value::Field(ring.field.element_at(&number)),
                (View::Field(old), None, Subject::Field(new)) => field_value((*old != new).then_some(new)?),
                (view, ..) => (view != View::Num(&quantity)).then(|| quantity_value(quantity))?,
            })
        };
        let has_no_plain = |part: &Value| self.is_noted_as_keyed(part);
        bounds.rewrite_except(world, has_no_plain, &mut |leaf| with_known(leaf).inspect(|_| self.look()));
    }

    /// Whether the node has a note of its [`KeyedDraws`]. A long list that ends in an answer is worth trying for one.
    fn is_noted_as_keyed(&self, node: &Value) -> bool {
        if node.keyed_draws().is_none()
            && node.items().len() >= NOTED_LIST
            && let Some(Value::Symbolic(last)) = node.items().last()
            && !last.any_symbol(&self.counter.ring, &mut |symbol| self.counter.symbols.is_plain(symbol))
        {
            self.mark(node, &Bounds::default(), &mut Live::new(Origins::default()), usize::MAX);
        }
        node.keyed_draws().is_some()
    }

    /// Marks the draws of this query that a value depends on, and stops early once there are `all` of them.
    fn mark(&self, value: &Value, bounds: &Bounds, live: &mut Live, all: usize) -> bool {
        self.mark_part(value, bounds, live, all).is_break()
    }

    /// Unless it stops early, gives the indices for the part's [`KeyedDraws`], if it can have such a note.
    fn mark_part(&self, part: &Value, bounds: &Bounds, live: &mut Live, all: usize) -> ControlFlow<(), Option<u16>> {
        let (level, symbols) = (self.context.level.get(), &self.counter.symbols);
        let mut keyed = Some(0u16);
        let mut meet = |live: &mut Live, index: u32| {
            live.insert(index);
            keyed = keyed.zip(1u16.checked_shl(index)).map(|(indices, own)| indices | own);
        };
        let (noted, mut has_plain) = (part.keyed_draws().filter(|noted| u32::from(noted.level) == level), false);
        match (part, noted) {
            _ if !part.is_open() => return ControlFlow::Continue(Some(0)),
            _ if bounds.is_shared(part) => return ControlFlow::Continue(noted.map(|noted| noted.indices)),
            (_, Some(KeyedDraws { indices, .. })) => {
                (0..u16::BITS).filter(|index| indices >> index & 1 == 1).for_each(|index| meet(live, index));
            }
            (Value::Symbolic(leaf), _) => {
                leaf.any_symbol(&self.counter.ring, &mut |symbol| {
                    let is_plain = symbols.is_plain(symbol);
                    live.work += 1;
                    has_plain |= is_plain;
                    if self.level_of(symbol) == level {
                        if is_plain && live.insert(self.index_of(symbol)) {
                            live.plain.insert(symbol);
                        }
                        symbols.origins(symbol).for_each(|index| meet(live, index));
                    }
                    live.others.len() == all
                });
            }
            _ => {
                if let Some(Kind::Oracle(origin)) = part.kind()
                    && origin.level == level
                {
                    meet(live, origin.index);
                }
                for item in part.items().iter().filter(|item| item.is_open()) {
                    let inner = deep(|| self.mark_part(item, bounds, live, all))?;
                    keyed = keyed.zip(inner).map(|(indices, inner)| indices | inner);
                }
                if let (Some(indices), Ok(level)) = (keyed, level.try_into()) {
                    part.note_keyed_draws(KeyedDraws { level, indices });
                }
            }
        }
        match live.others.len() == all {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(keyed.filter(|_| !has_plain)),
        }
    }

    fn origins_of(&self, fact: &Fact) -> Vec<u32> {
        let mut origins = Vec::new();
        fact.for_each_symbol(&self.counter.ring, &mut |symbol| origins.extend(self.counter.symbols.origins(symbol)));
        origins
    }

    /// Drops the dead facts, and tells which draws are left.
    pub fn eliminate_dead(&self, world: &mut World, bounds: &Bounds, is_traced: bool) -> Live {
        let mut live = Live::new(bounds.pinned);
        if !self.context.tuning.allows(Shortcut::DeadFacts) {
            return live;
        }
        world.path.origins.extend(bounds.pinned);
        let born = world.path.origins.beyond(bounds.pinned);
        if born > 0 && ![&world.value, &world.state].iter().any(|own| self.mark(own, bounds, &mut live, born)) {
            self.drop_dead(&mut world.path, &mut live, is_traced);
        }
        live
    }

    fn drop_dead(&self, path: &mut Path, live: &mut Live, is_traced: bool) {
        loop {
            let before = live.others.len();
            for entry in path.entries().iter().filter(|entry| live.contains(entry.oracle)).collect::<Vec<_>>() {
                entry.parts().into_iter().for_each(|part| _ = self.mark(part, &Bounds::default(), live, usize::MAX));
            }
            if live.others.len() == before {
                break;
            }
        }
        let (live_entries, known): (Vec<bool>, _) =
            (path.entries().iter().map(|entry| live.contains(entry.oracle)).collect(), path.len());
        if !path.cliques().is_empty() {
            self.keep_live_cliques(path, live);
        }
        let is_barren = live.pinned.count() + live.others.len() == 0;
        let kept = if is_barren { vec![false; path.facts().len()] } else { self.informative(path, live) };
        live.work += 4 * kept.len();

        if is_traced {
            let dead = path.facts().iter().zip(&kept).filter(|(_, is_kept)| !**is_kept);
            let event = Event::Dropped(dead.map(|(fact, _)| fact.clone()).collect());
            path.trace.push(event);
        } else {
            path.origins = live.origins();
            path.forgotten.retain(&mut path.origins);
        }
        if is_barren {
            path.clear();
        } else if path.knowledge().is_some() {
            let (knowledge, mut kept, mut live_entries) = (path.knowledge_mut(), kept.iter(), live_entries.iter());
            knowledge.facts.retain(|_| kept.next() == Some(&true));
            knowledge.entries.retain(|_| live_entries.next() == Some(&true));
            let is_live = |symbol: Symbol| self.counter.symbols.origins(symbol).all(|index| live.contains(index));
            knowledge.retain_derived(&self.counter, is_live);
        }
        self.context.tuning.count(Shortcut::DeadFacts, (known - path.len()) as u64);
    }

    /// Prunes the cliques. What stays in them is live from then on.
    fn keep_live_cliques(&self, path: &mut Path, live: &mut Live) {
        let symbols = &self.counter.symbols;
        let in_cliques = |path: &Path| -> Vec<Symbol> { path.cliques().iter().flat_map(|own| own.symbols()).collect() };
        // A draw in a key decides which answers coincide, for as long as anything is known of such an answer.
        let tested = path.facts().iter().flat_map(|fact| fact.symbols(&self.counter.ring)).chain(in_cliques(path));
        let in_keys: HashSet<usize> = tested.flat_map(|symbol| symbols.ancestry(symbol).origins.ones()).collect();
        let is_dead =
            |symbol| !live.contains(self.index_of(symbol)) && !in_keys.contains(&(self.index_of(symbol) as usize));
        self.prune_cliques(path.knowledge_mut(), is_dead);
        for symbol in in_cliques(path) {
            live.work += 1;
            symbols.origins(symbol).for_each(|index| _ = live.insert(index));
        }
    }

    /// Which facts say something about live draws. The other draws in those become live too.
    fn informative(&self, path: &Path, live: &mut Live) -> Vec<bool> {
        let facts = path.facts();
        let origins: Vec<_> = facts.iter().map(|fact| self.origins_of(fact)).collect();
        let mut uses = HashMap::<u32, Vec<usize>>::default();
        for (position, own) in origins.iter().enumerate() {
            own.iter().for_each(|index| uses.entry(*index).or_default().push(position));
        }
        let masked = self.masked(path, &origins, &uses, live);
        let mut kept = vec![false; facts.len()];
        let mut pending: Vec<u32> = uses.keys().copied().filter(|index| live.contains(*index)).collect();
        while let Some(index) = pending.pop() {
            for &position in uses[&index].iter().filter(|position| !masked[**position]) {
                if !std::mem::replace(&mut kept[position], true) {
                    pending.extend(origins[position].iter().filter(|index| live.insert(**index)));
                }
            }
        }
        kept
    }

    /// Which facts a dead draw masks. Once one is gone, another of its draws may mask the next.
    fn masked(&self, path: &Path, origins: &[Vec<u32>], uses: &HashMap<u32, Vec<usize>>, live: &Live) -> Vec<bool> {
        let (ring, facts) = (&self.counter.ring, path.facts());
        let mut masked = vec![false; facts.len()];
        let mut pending: Vec<usize> = (0..facts.len()).collect();
        while let Some(position) = pending.pop() {
            let is_private = |symbol: Symbol| {
                let index = self.index_of(symbol);
                let is_dead_draw = self.counter.symbols.answer(symbol).is_none() && !live.contains(index);
                is_dead_draw && uses[&index].iter().filter(|other| !masked[**other]).nth(1).is_none()
            };
            let is_masked = match (&facts[position].test, facts[position].polynomial()) {
                _ if masked[position] => continue,
                (_, Some(polynomial)) => {
                    ring.symbols(polynomial).iter().any(|own| is_private(*own) && ring.is_shift_of(polynomial, *own))
                }
                (Test::Same(Pair { left, right, offset }), _) => {
                    offset.is_zero()
                        && self.counter.size_of(*left) == self.counter.size_of(*right)
                        && (is_private(*left) || is_private(*right))
                }
                _ => false,
            };
            if is_masked {
                masked[position] = true;
                let shared = origins[position].iter().map(|index| &uses[index]).filter(|others| others.len() == 2);
                pending.extend(shared.flatten());
            }
        }
        masked
    }

    /// For each symbol that has facts, a hash of what they say that does not depend on any name.
    fn signatures(&self, path: &Path) -> HashMap<Symbol, u64> {
        let mut signatures = HashMap::<Symbol, u64>::default();
        for fact in path.facts() {
            let window = if let Test::Within(_, window) = &fact.test { Some(window) } else { None };
            let shape = hash_of(&(std::mem::discriminant(&fact.test), window, fact.holds));
            fact.for_each_symbol(&self.counter.ring, &mut |symbol| {
                let signature = signatures.entry(symbol).or_default();
                *signature = signature.wrapping_add(shape);
            });
        }
        signatures
    }

    /// Gives the least free names to the draws in the values, and then to those that only the path has.
    fn rename_in_order(&mut self, world: &mut World, bounds: &Bounds, live: &mut Live) {
        let (path, mut order) = (&world.path, std::mem::take(&mut live.plain));
        if order.len() < live.others.len() && path.len() > 0 {
            let signatures = self.signatures(path);
            let in_cliques = path.cliques().iter().flat_map(|clique| clique.symbols());
            let is_hidden = |symbol: &Symbol| {
                self.counter.symbols.is_plain(*symbol)
                    && !bounds.pinned.contains(self.index_of(*symbol))
                    && !order.contains(symbol)
            };
            let mut hidden: Vec<_> = signatures.keys().copied().chain(in_cliques).filter(is_hidden).collect();
            hidden.sort_by_key(|symbol| (signatures.get(symbol), self.index_of(*symbol)));
            order.extend(hidden);
        }
        let mut in_tables = HashSet::default();
        for part in path.entries().iter().flat_map(|entry| entry.parts()) {
            self.for_each_symbol(part, &mut |symbol| _ = in_tables.insert(symbol));
        }
        order.retain(|symbol| !in_tables.contains(symbol));
        if order.is_empty() {
            return;
        }
        order.iter().for_each(|symbol| _ = live.others.remove(&self.index_of(*symbol)));
        let mut origins = live.origins();
        world.path.forgotten.retain(&mut origins);

        let (level, mut names) = (self.context.level.get(), HashMap::default());
        for symbol in order {
            let index = origins.allocate();
            if index != self.index_of(symbol) {
                let definition = self.plain_definition(symbol);
                names.insert(symbol, self.counter.symbol(Origin { level, index }, definition));
            }
        }
        if !names.is_empty() {
            live.work += 4 * (names.len() + world.path.len());
            self.rename(world, bounds, &names);
        }
        world.path.origins = origins;
    }

    fn rename(&self, world: &mut World, bounds: &Bounds, names: &HashMap<Symbol, Symbol>) {
        let new_name = |symbol: Symbol| names.get(&symbol).copied().unwrap_or(symbol);
        bounds.rewrite(world, &mut |leaf| renamed(leaf, &self.counter.ring, &new_name));
        world.path.rename(&self.counter, &new_name);
    }
}

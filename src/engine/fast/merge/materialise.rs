//! Keeps the symbolic states of a repetition few and short.
//!
//! **Masking.** `s + x`, where the draw `x` occurs nowhere else, is uniform whatever `s` is. So it is as good as `x`, and
//! a running sum never grows.
//!
//! **Materialising.** The greatest of k dice is one symbol, but it drags along the facts that tie it to the k − 1 others,
//! and no two orders of them merge. If the live symbols have few values, the world is split on those values, after which
//! all the facts are dead. Splitting is always sound.

use super::Bounds;
use crate::base::collections::{HashMap, IndexSet};
use crate::count::Subject;
use crate::engine::fast::symbolic::{Solver, field_value};
use crate::engine::fast::{Fast, Stop, World};
use crate::engine::symbolic::{Quantity, Symbolic, View};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::{FEW_LEAVES, MANY_WORLDS, MATERIALISED_CASES};
use crate::engine::value::{Kind, Value};
use crate::number::{Rational, Symbol};

impl Fast {
    /// Hands `receive` the normal forms of a world that has come out of a step, as one of `width`. Gives the work that
    /// the normal form took.
    #[inline]
    pub(in crate::engine::fast) fn settle(
        &mut self,
        (mut world, weight): (World, Rational),
        bounds: &Bounds,
        width: usize,
        receive: &mut impl FnMut(World, Rational),
    ) -> Result<usize, Stop> {
        let work = self.solver.normalise(&mut world, bounds, width > 1)?;
        let is_idle = world.path.origins.count() == 0 || world.path.origins == bounds.pinned && width < MANY_WORLDS;
        let leaves = (!is_idle && !self.is_traced()).then(|| self.solver.few_leaves(&world)).flatten();
        let Some(mut leaves) = leaves else {
            receive(world, weight);
            return Ok(work);
        };
        self.exert(16 + 4 * work as u64)?;
        if self.solver.mask(&mut world, bounds, &leaves) {
            self.solver.normalise(&mut world, bounds, width > 1)?;
            leaves = self.solver.few_leaves(&world).unwrap_or(leaves);
        }
        let Some(older) = self.solver.worth_materialising(&world, bounds, &leaves, width) else {
            receive(world, weight);
            return Ok(work);
        };
        let both = Value::pair(world.value, world.state);
        let branches = self.explore(world.path, |engine| {
            older.iter().try_for_each(|quantity| engine.solver.measure(quantity).map(drop))?;
            engine.solver.ground(&both)
        });
        for (both, path, share) in branches? {
            let [value, state] = both.into_parts();
            let mut world = World { value, state, path };
            self.solver.normalise(&mut world, bounds, true)?;
            receive(world, &weight * &share);
        }
        Ok(work)
    }

    /// The normal form and masking, which leave one world one.
    pub(in crate::engine::fast) fn settle_in_place(&mut self, world: &mut World, bounds: &Bounds) -> Result<(), Stop> {
        self.solver.normalise(world, bounds, true)?;
        let leaves = (world.path.origins != bounds.pinned && !self.is_traced()).then(|| self.solver.few_leaves(world));
        if leaves.flatten().is_some_and(|leaves| self.solver.mask(world, bounds, &leaves)) {
            self.solver.normalise(world, bounds, true)?;
        }
        Ok(())
    }
}

impl Solver {
    /// The different symbolic values of a world, if they are few and all made of this query's plain draws.
    fn few_leaves(&self, world: &World) -> Option<IndexSet<Symbolic>> {
        let (mut leaves, level) = (IndexSet::default(), self.context.level.get());
        let is_foreign = |symbol| self.level_of(symbol) != level || self.counter.symbols.answer(symbol).is_some();
        let gives_up = &mut |part: &Value| match part {
            Value::Symbolic(leaf) => {
                leaf.any_symbol(&self.counter.ring, &mut &is_foreign)
                    || leaves.insert(leaf.clone()) && leaves.len() > FEW_LEAVES
            }
            _ => part.kind().is_some_and(Kind::is_stand_in),
        };
        let has_few = world.path.cliques().is_empty()
            && !world.value.any_open_part(gives_up)
            && !world.state.any_open_part(gives_up);
        has_few.then_some(leaves)
    }

    /// Tells whether it has replaced anything.
    fn mask(&self, world: &mut World, bounds: &Bounds, leaves: &IndexSet<Symbolic>) -> bool {
        if !world.path.entries().is_empty() || !self.context.tuning.allows(Shortcut::Masking) {
            return false;
        }
        let (ring, mut uses) = (&self.counter.ring, HashMap::<Symbol, usize>::default());
        for leaf in leaves {
            if let Subject::Field(polynomial) = leaf.quantity().subject {
                ring.symbols(&polynomial).iter().for_each(|symbol| *uses.entry(*symbol).or_default() += 1);
            }
        }
        if uses.is_empty() {
            return false;
        }
        for fact in world.path.facts() {
            fact.for_each_symbol(ring, &mut |symbol| *uses.entry(symbol).or_default() += 2);
        }
        let is_own = |symbol: Symbol| {
            uses[&symbol] == 1
                && self.counter.symbols.is_plain(symbol)
                && !bounds.pinned.contains(self.index_of(symbol))
        };
        let mut has_changed = false;
        Bounds::default().rewrite(world, &mut |leaf| {
            let View::Field(polynomial) = leaf.view() else { return None };
            let draw =
                ring.symbols(polynomial).iter().find(|own| is_own(**own) && ring.is_shift_of(polynomial, **own))?;
            let draw = Some(ring.variable(*draw)).filter(|draw| draw != polynomial)?;
            has_changed = true;
            Some(field_value(draw))
        });
        self.context.tuning.count(Shortcut::Masking, has_changed.into());
        has_changed
    }

    /// If the world drags dead draws along, or is one of more than the concrete worlds could be: the older draws that have
    /// to be made concrete with it.
    fn worth_materialising(
        &self,
        world: &World,
        bounds: &Bounds,
        leaves: &IndexSet<Symbolic>,
        width: usize,
    ) -> Option<Vec<Quantity>> {
        let (born, tuning) = (world.path.origins.beyond(bounds.pinned), &self.context.tuning);
        if !tuning.advises(Shortcut::Materialising, born > 1 || width >= MANY_WORLDS) {
            return None;
        }
        let (ring, mut older) = (&self.counter.ring, IndexSet::default());
        let is_older = |symbol: &Symbol| bounds.pinned.contains(self.index_of(*symbol));
        for symbols in world.path.facts().iter().map(|fact| fact.symbols(ring)).filter(|own| !own.iter().all(is_older))
        {
            older.extend(symbols.into_iter().filter(is_older));
        }
        for leaf in leaves {
            leaf.any_symbol(ring, &mut |symbol| {
                older.extend(Some(symbol).filter(is_older));
                false
            });
        }
        older.retain(|symbol| world.path.value(*symbol).is_none());
        let whole = |symbol| Quantity::new(self.counter.subject(symbol), Rational::ZERO);
        let older: Vec<_> = older.into_iter().map(whole).collect();
        let all: IndexSet<_> = older.iter().cloned().chain(leaves.iter().map(Symbolic::quantity)).collect();
        let cases = all.iter().fold(Rational::ONE, |product, quantity| &product * &self.size_of(quantity));
        let drags = born > leaves.len() + 1 || tuning.forces(Shortcut::Materialising);
        let affordable = if drags { MATERIALISED_CASES.max(width) } else { width / 4 };
        let is_worth_it = !all.is_empty() && cases <= affordable.into();
        tuning.count(Shortcut::Materialising, is_worth_it.into());
        is_worth_it.then_some(older)
    }
}

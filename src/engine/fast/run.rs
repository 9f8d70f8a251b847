//! Runs programs on sets of worlds, merging the equal ones.
//!
//! A world on its way through a chain of binds holds the rest of its program as its value. That rest captures only the
//! variables that it uses, so that worlds which differ in dead variables alone are equal.

use hashbrown::HashTable;

use super::decide::{field_value, quantity_value};
use super::path::{Origins, Path};
use super::trail::Step;
use super::{Endings, Fast, Stop, World};
use crate::collections::{HashMap, hash_of};
use crate::count::{Definition, Subject};
use crate::engine::ending::Exit;
use crate::engine::query::{Semantics, Wanted};
use crate::engine::symbolic::Quantity;
use crate::engine::value::{Kind, Value};
use crate::limits::exceeded;
use crate::number::Rational;
use crate::source::Span;
use crate::watch::ENDLESS_RECURSION;

/// A range with at most so many values is drawn at once, like a die.
const NARROW_RANGE: usize = 6;
/// The widest draw that a loop tries concretely.
const WIDEST_ENUMERATED: usize = 4096;
/// After so many binds in a row the weights start again from 1, so that endless recursion meets its limit quickly.
const ROUNDS: usize = 64;

pub type Worlds = Vec<(World, Rational)>;

/// Keeps one of each set of equal worlds, and tells `place` the new position of each world in turn.
pub fn merge_by<T>(
    worlds: Vec<(World, T)>,
    mut join: impl FnMut(&mut T, T),
    mut place: impl FnMut(usize),
) -> Vec<(World, T)> {
    // Values can be large, so they are hashed only where the paths are the same.
    let mut sharing = HashMap::<u64, usize>::default();
    for fingerprint in worlds.iter().map(|(world, _)| world.path.fingerprint()).filter(|fingerprint| *fingerprint != 0)
    {
        *sharing.entry(fingerprint).or_default() += 1;
    }
    let (mut merged, mut index) =
        (Vec::<(World, T)>::with_capacity(worlds.len()), HashTable::with_capacity(worlds.len()));
    for (world, load) in worlds {
        if sharing.get(&world.path.fingerprint()) != Some(&1) {
            let hash = hash_of(&world);
            if let Some(&(_, position)) =
                index.find(hash, |&(own, position): &(u64, usize)| own == hash && merged[position].0 == world)
            {
                join(&mut merged[position].1, load);
                place(position);
                continue;
            }
            index.insert_unique(hash, (hash, merged.len()), |entry| entry.0);
        }
        place(merged.len());
        merged.push((world, load));
    }
    merged
}

impl Fast {
    /// Runs the program that is the world's value.
    pub(super) fn run(&mut self, world: World, wanted: Wanted) -> Result<Endings, Stop> {
        self.context.watch.spend(4)?;
        let World { value: program, state, mut path } = world;
        let Some(kind) = program.kind() else { unreachable!("{program:?} is not a program") };
        let certain = |value, state, path| Endings::certain(World { value, state, path });
        let mut endings = match kind {
            Kind::Return => certain(program.into_parts::<1>()[0].take(), state, path),
            Kind::Get => certain(state.clone(), state, path),
            Kind::Put => certain(Value::Unit, program.into_parts::<1>()[0].take(), path),
            Kind::Tick => {
                let mut endings = certain(Value::Unit, state, path);
                endings.exits.add(Exit::Cost, program.items()[0].number());
                endings
            }
            Kind::Modify => {
                let changed = self.call(program.into_parts::<1>()[0].take(), [state], path)?.into_iter();
                let worlds = changed.map(|(state, path, weight)| (World { value: Value::Unit, state, path }, weight));
                Endings { worlds: worlds.collect(), ..Default::default() }
            }
            Kind::Sample(span) => {
                let [value] = program.into_parts();
                self.sample(World { value, state, path }, Some(span)).map_err(|stop| stop.within(span))?
            }
            Kind::Bind(_) => {
                let pinned = path.origins;
                let start = vec![(World { value: program, state, path }, Rational::ONE)];
                return self.deeper(1, |this| this.run_binds(start, pinned, wanted, 0));
            }
            Kind::WithState | Kind::Survivors { .. } => {
                let [own_state, value] = program.into_parts();
                let failures = (kind != Kind::WithState).then(|| self.findings.failures.clone());
                let inner_wanted = Wanted { value: wanted.value, state: wanted.value };
                let endings = self.deeper(1, |this| this.run(World { value, state: own_state, path }, inner_wanted))?;
                failures.into_iter().for_each(|failures| self.findings.failures = failures);
                endings.leave(kind, &state)
            }
            Kind::For(span) | Kind::Fold(span) => {
                self.deeper(1, |this| this.run_fold(program, state, path, wanted)).map_err(|stop| stop.within(span))?
            }
            Kind::Loop(span) => {
                let [value, condition, body] = program.into_parts();
                self.deeper(1, |this| this.run_loop(World { value, state, path }, &condition, &body, span))?
            }
            _ => {
                let Some(exit) = Exit::of(&program) else { unreachable!("{program:?} is not a program") };
                if self.is_following() {
                    self.findings.failures.entry(exit.clone()).or_insert(std::mem::take(&mut path));
                }
                Endings::exit(exit)
            }
        };
        if wanted != Wanted::ALL {
            for (world, _) in &mut endings.worlds {
                world.value = if wanted.value { world.value.take() } else { Value::Unit };
                world.state = if wanted.state { world.state.take() } else { Value::Unit };
            }
        }
        Ok(endings)
    }

    /// Takes all the worlds through one bind at a time. `work` counts the worlds that have gone through earlier rounds.
    fn run_binds(
        &mut self,
        mut frontier: Worlds,
        pinned: Origins,
        wanted: Wanted,
        mut work: usize,
    ) -> Result<Endings, Stop> {
        let (mut endings, mut site) = (Endings::default(), Span::default());
        for _ in 0..ROUNDS {
            let mut next = Worlds::new();
            for (World { value: program, state, path }, weight) in frontier {
                let Some(Kind::Bind(span)) = program.kind() else {
                    endings.add_scaled(self.run(World { value: program, state, path }, wanted)?, &weight);
                    self.keep_small(&mut endings.worlds, pinned).map_err(|stop| stop.within(site))?;
                    continue;
                };
                site = span;
                let [value, rest] = program.into_parts();
                let needed = Wanted { value: self.uses_parameter(&rest, 0), state: true };
                let first = self
                    .run_remembering(World { value, state, path }, needed, span)
                    .map_err(|stop| stop.within(span))?;
                endings.exits.add_scaled(&first.exits, &weight);
                let count = first.worlds.len();
                for ((World { value, state, path }, share), rest) in
                    first.worlds.into_iter().zip(std::iter::repeat_n(rest, count))
                {
                    self.call_into(rest, [value], state, path, &(&weight * &share), &mut next)?;
                }
                self.keep_small(&mut next, pinned).map_err(|stop| stop.within(span))?;
            }
            frontier = self.merge(next, pinned).map_err(|stop| stop.within(site))?;
            if frontier.is_empty() {
                endings.worlds = self.merge(endings.worlds, pinned)?;
                return Ok(endings);
            }
            work += frontier.len();
        }
        let (scale, limit) = (frontier[0].1.clone(), self.context.watch.limits.states);
        if work > limit {
            return Err(exceeded("this recursion goes through too many states", "states", limit)
                .hint(ENDLESS_RECURSION)
                .at(site)
                .into());
        }
        frontier.iter_mut().for_each(|(_, weight)| *weight = &*weight / &scale);
        let later = self
            .deeper(ROUNDS, |this| this.run_binds(frontier, pinned, wanted, work))
            .map_err(|stop| stop.within(site))?;
        endings.add_scaled(later, &scale);
        endings.worlds = self.merge(endings.worlds, pinned)?;
        Ok(endings)
    }

    /// Calls a function, and adds a world with each of its values.
    #[inline]
    pub(super) fn call_into<const N: usize>(
        &mut self,
        function: Value,
        arguments: [Value; N],
        state: Value,
        path: Path,
        weight: &Rational,
        worlds: &mut Worlds,
    ) -> Result<(), Stop> {
        self.context.watch.allow_bits(weight.bits())?;
        let branches = self.call(function, arguments, path)?;
        let states = std::iter::repeat_n(state, branches.len());
        worlds.extend(
            branches
                .into_iter()
                .zip(states)
                .map(|((value, path, share), state)| (World { value, state, path }, weight * &share)),
        );
        Ok(())
    }

    /// Calls a function, and runs the programs that it gives. The worlds are not merged.
    pub(super) fn call_and_run<const N: usize>(
        &mut self,
        function: &Value,
        arguments: [Value; N],
        (state, path): (Value, Path),
        wanted: Wanted,
    ) -> Result<Endings, Stop> {
        let (branches, mut endings) = (self.call(function.clone(), arguments, path)?, Endings::default());
        let states = std::iter::repeat_n(state, branches.len());
        for ((value, path, weight), state) in branches.into_iter().zip(states) {
            endings.add_scaled(self.run(World { value, state, path }, wanted)?, &weight);
        }
        Ok(endings)
    }

    /// Merges a list that is about to grow past its room, so that many arrivals at few states take little memory.
    #[inline]
    fn keep_small(&mut self, worlds: &mut Worlds, pinned: Origins) -> Result<(), Stop> {
        if worlds.len() > 1 << 16 && worlds.len() * 8 > worlds.capacity() * 7 {
            *worlds = self.merge(std::mem::take(worlds), pinned)?;
            worlds.reserve(worlds.len());
        }
        Ok(())
    }

    /// `pinned` has the draws that were made before the program started, and that its caller may still use.
    #[inline]
    pub(super) fn merge(&mut self, mut worlds: Worlds, pinned: Origins) -> Result<Worlds, Stop> {
        if worlds.len() < 2 {
            return Ok(worlds);
        }
        self.context.watch.spend(8 * worlds.len())?;
        worlds.iter_mut().for_each(|(world, _)| _ = self.tidy(world, pinned));
        let merged = merge_by(worlds, |total, weight| *total += &weight, |_| {});
        self.context.watch.allow_states(merged.len())?;
        Ok(merged)
    }

    /// Draws from the distribution that is the world's value.
    pub(super) fn sample(&mut self, mut world: World, span: Option<Span>) -> Result<Endings, Stop> {
        let distribution = world.value.take();
        let (kind, items) = (distribution.kind(), distribution.items());
        let count = match kind {
            Some(Kind::RandomFunction) => {
                let origin = self.new_origin(&mut world.path);
                self.note(&mut world.path, || Step::Oracle(origin.index));
                return Ok(Endings::certain(World { value: Value::oracle(origin, items[0].clone()), ..world }));
            }
            Some(Kind::UniformField) => self.field.size().clone(),
            Some(Kind::Uniform) => items[0].length(),
            _ => (items.len() / 2).into(),
        };
        let is_range = kind == Some(Kind::Uniform) && items[0].kind() == Some(Kind::Range);
        if kind == Some(Kind::UniformField) || (is_range && count > NARROW_RANGE.into()) {
            if !self.is_enumerating() {
                return Ok(Endings::certain(self.draw_symbol(world, items.first(), count)));
            }
            if count > WIDEST_ENUMERATED.into() {
                return Err(crate::diagnostic::Diagnostic::limit("this draw is too wide to enumerate").into());
            }
        }
        let (share, count) = (count.reciprocal(), self.context.watch.allow_values(&count)?);
        self.context.watch.spend(4 * count)?;
        self.count_fork(span.into_iter(), count);
        let mut endings = Endings { worlds: Vec::with_capacity(count), ..Default::default() };
        for (position, mut world) in std::iter::repeat_n(world, count).enumerate() {
            let (choice, weight) =
                (Rational::from(position), items.get(2 * position + 1).map_or(&share, Value::number));
            world.value = match kind {
                Some(Kind::UniformField) => Value::Field(self.field.element(&choice)),
                Some(Kind::Uniform) => items[0].entry(&choice).unwrap_or_default(),
                _ => items[2 * position].clone(),
            };
            self.note(&mut world.path, || Step::Choice(choice.into()));
            match kind {
                Some(Kind::Mixture) => endings.add_scaled(self.run(world, Wanted::ALL)?, weight),
                _ => endings.worlds.push((world, weight.clone())),
            }
        }
        Ok(endings)
    }

    /// Draws from the field, or from a range.
    fn draw_symbol(&mut self, mut world: World, range: Option<&Value>, size: Rational) -> World {
        let origin = self.new_origin(&mut world.path);
        let symbol =
            self.counter.symbol(origin, if range.is_some() { Definition::Range(size) } else { Definition::Draw });
        let from = |start: Rational| quantity_value(Quantity::new(Subject::Range(symbol), start));
        world.value = match range {
            Some(range) => from(range.items()[0].number().clone()),
            None => field_value(self.counter.ring.variable(symbol)),
        };
        self.note(&mut world.path, || {
            Step::Choice(if range.is_some() { from(Rational::ZERO) } else { world.value.clone() })
        });
        world
    }
}

//! The step cache: where a few kinds of step repeat, what each does from each state is worked out once.
//!
//! Two entries are of one kind if they are equal, or if the body [sees](crate::engine::code::View) the same in both.
//! After that a step is only arithmetic on weights. Where the body hands its entry to a function that it has captured, what
//! it sees is found by [watching](crate::engine::fast::symbolic) the entry.

use std::rc::Rc;

use num_traits::Zero;

use super::mass::Row;
use super::{Progress, Repetition, Step};
use crate::base::collections::{HashMap, HashSet, IndexSet};
use crate::engine::code::{Demand, View};
use crate::engine::fast::merge::{Bounds, Merged};
use crate::engine::fast::{Endings, Fast, Stop, World};
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::*;
use crate::engine::value::{self, Value};

/// How the kind of a step follows from its entry.
enum Kinds {
    /// The body does not read it.
    One,
    Equal,
    Views(Value, Rc<[View]>),
    /// It is watched, under this name.
    Watched(u32),
}

type Kind = Result<Vec<Value>, Value>;

/// The states that have been met, and the rows that are known.
#[derive(Default)]
struct Cache {
    states: IndexSet<World>,
    rows: HashMap<Kind, Vec<Option<Rc<Row>>>>,
}

impl Fast {
    /// Takes the remaining steps with a cache, if now is the time to start. Tells whether it was, and clears `may_cache`
    /// once it is plain that the time will not come.
    pub(super) fn run_cached(
        &mut self,
        repetition: &Repetition,
        progress: &mut Progress,
        may_cache: &mut bool,
    ) -> Result<bool, Stop> {
        let Some(kinds) = self.kinds_of_steps(repetition, progress, may_cache)? else { return Ok(false) };
        self.run_kinds(repetition, progress, &kinds)?;
        Ok(true)
    }

    /// Whether the steps from this position on may repeat in a way that only watching their entries shows.
    pub(super) fn is_watchable(&self, repetition: &Repetition, position: usize) -> bool {
        let (body, list, tuning) = match &repetition.step {
            Step::Fold(body) => (body, &repetition.list, &self.context.tuning),
            Step::For(body) if repetition.caller.demand == Demand::NOTHING => {
                (body, &repetition.list, &self.context.tuning)
            }
            _ => return false,
        };
        let Some(value::Kind::Closure(function)) = body.kind() else { return false };
        let is_function = |own: &Value| matches!(own.kind(), Some(value::Kind::Closure(_)));
        let has_function = |own: &Value| {
            is_function(own) || matches!(own.kind(), Some(value::Kind::Data(_))) && own.items().iter().any(is_function)
        };
        let is_promising = body.items().iter().any(has_function)
            && list.length() >= (position + CACHED_STEPS).into()
            && self.vain_watches.get(&function).is_none_or(|times| *times < VAIN_WATCHES);
        tuning.advises(Shortcut::WatchedEntries, is_promising)
            && tuning.allows(Shortcut::StepCache)
            && !self.is_traced()
            && !list.is_open()
            && matches!(list.entry(&position.into()), Some(Value::Num(_)))
    }

    /// Takes steps with their entries watched, for as long as that pays.
    pub(super) fn run_watched(&mut self, repetition: &Repetition, progress: &mut Progress) -> Result<(), Stop> {
        let Some(watch) = self.solver.start_watch() else { return Ok(()) };
        let is_finished = self.run_kinds(repetition, progress, &Kinds::Watched(watch));
        self.solver.end_watch(watch);
        if let (false, Step::Fold(body) | Step::For(body)) = (is_finished?, &repetition.step)
            && let Some(value::Kind::Closure(function)) = body.kind()
        {
            *self.vain_watches.entry(function).or_default() += 1;
        }
        Ok(())
    }

    /// Tells whether it has taken all the remaining steps, which only a watch can keep it from.
    fn run_kinds(&mut self, repetition: &Repetition, progress: &mut Progress, kinds: &Kinds) -> Result<bool, Stop> {
        let (mut cache, mut is_worthwhile) = (Cache::default(), true);
        let (first_position, started) = (progress.position, self.context.watch.steps.get());
        cache.reset(std::mem::take(&mut progress.worlds), progress);
        while is_worthwhile {
            let mut weighted = cache.states.iter().zip(&progress.mass.weights).filter(|(_, weight)| !weight.is_zero());
            let Some((world, _)) = weighted.next() else { break };
            let width = 1 + weighted.count();
            let Some(entry) = self.entry(repetition, world, progress.position)? else { break };
            self.keep_cache_small(repetition, progress, &mut cache, width)?;
            let kind = self.kind_of_step(kinds, &entry)?;
            let rows = cache.rows.entry(kind.clone()).or_default();
            rows.resize(cache.states.len(), None);
            let weighted = (0..rows.len()).filter(|state| !progress.mass.weights[*state].is_zero());
            let missing: Vec<_> = weighted.filter(|state| rows[*state].is_none()).collect();
            let shortcut = if let Kinds::Watched(_) = kinds { Shortcut::WatchedEntries } else { Shortcut::StepCache };
            let weighted_states = progress.mass.weights.iter().filter(|weight| !weight.is_zero()).count();
            self.context.tuning.count(shortcut, (weighted_states - missing.len()) as u64);
            self.note_width(missing.len())?;
            for state in self.tallied(missing) {
                let endings = self.step_of_kind(repetition, kinds, cache.states[state].clone(), entry.clone())?;
                rows[state] = Some(self.row_of(repetition, kinds, endings, &mut cache.states, width)?);
            }
            self.move_mass(&mut progress.mass, rows, cache.states.len())?;
            self.cut_light_states(&mut progress.mass, width);
            if let Kinds::Watched(_) = kinds {
                // A new reading tells apart entries that were of one kind. This step's rows hold for its own entry.
                let finer = self.kind_of_step(kinds, &entry)?;
                let is_costly = self.context.watch.steps.get() - started >= WATCHED_STEP_WORK;
                let is_forced = self.context.tuning.forces(Shortcut::WatchedEntries);
                is_worthwhile = finer.is_ok() && (is_costly || is_forced || progress.position > first_position);
                if finer != kind {
                    cache.rows = HashMap::from_iter([(finer, std::mem::take(rows))]);
                }
            }
            progress.position += 1;
            if !matches!(repetition.step, Step::Fold(_) | Step::For(_)) {
                let retired =
                    progress.mass.retire_in_place(cache.states.iter().map(|world| repetition.is_finished(world)));
                progress.finished.extend(retired.into_iter().map(|state| cache.states[state].clone()));
                self.merge_finished(repetition, progress)?;
            }
        }
        progress.worlds = cache.into_weighted(progress);
        Ok(is_worthwhile)
    }

    fn keep_cache_small(
        &mut self,
        repetition: &Repetition,
        progress: &mut Progress,
        cache: &mut Cache,
        width: usize,
    ) -> Result<(), Stop> {
        let weighted = || cache.states.iter().zip(&progress.mass.weights).filter(|(_, weight)| !weight.is_zero());
        if self.is_time_to_forget(&repetition.scope, weighted().map(|(world, _)| &world.path)) {
            let mut smaller = Merged::new(weighted().map(|(world, _)| world.clone()).collect());
            let bounds = self.solver.bounds(repetition.scope.pinned, smaller.worlds.iter());
            if self.forget_answers(&mut smaller, &repetition.scope, &bounds)? {
                progress.mass.weights.retain(|weight| !weight.is_zero());
                progress.mass.regroup(&smaller.places, smaller.worlds.len());
                cache.reset(smaller.worlds, progress);
            }
        }
        if cache.states.len() > (4 * width + 256).min(self.context.watch.limits.states / 2).max(width) {
            // Most of the states are left behind, and perhaps for good.
            let worlds = std::mem::take(cache).into_weighted(progress);
            cache.reset(worlds, progress);
        } else if cache.rows.len() > 1 && cache.rows.len() * cache.states.len() > CACHE_ROOM {
            cache.rows.clear();
        }
        Ok(())
    }

    /// One step from one world, on what stands for all entries of its kind.
    fn step_of_kind(
        &mut self,
        repetition: &Repetition,
        kinds: &Kinds,
        world: World,
        mut entry: Value,
    ) -> Result<Endings, Stop> {
        if let Kinds::Watched(watch) = kinds {
            entry = Value::node(value::Kind::Watched(*watch), [entry]);
        }
        self.step(repetition, world, entry)
    }

    fn row_of(
        &mut self,
        repetition: &Repetition,
        kinds: &Kinds,
        endings: Endings,
        states: &mut IndexSet<World>,
        width: usize,
    ) -> Result<Rc<Row>, Stop> {
        let (bounds, mut targets) = (Bounds::new(repetition.scope.pinned), Vec::new());
        for mut arrival in endings.worlds {
            if let Kinds::Watched(watch) = kinds {
                let World { value, state, path } = &mut arrival.0;
                (*value, *state) =
                    (self.solver.unwatched(*watch, value.take()), self.solver.unwatched(*watch, state.take()));
                if path.entries().iter().any(|own| own.answer.holds_watched()) {
                    self.solver.end_watch(*watch);
                }
            }
            self.settle(arrival, &bounds, width.max(2), &mut |world, weight| {
                targets.push((states.insert_full(world).0, weight))
            })?;
        }
        self.context.watch.allow_states(states.len())?;
        Ok(Rc::new(Row::new(targets, endings.exits)))
    }

    fn kinds_of_steps(
        &mut self,
        repetition: &Repetition,
        progress: &mut Progress,
        may_cache: &mut bool,
    ) -> Result<Option<Kinds>, Stop> {
        let (tuning, list, width) = (&self.context.tuning, &repetition.list, progress.worlds.len());
        let is_forced = tuning.forces(Shortcut::StepCache);
        let is_long =
            !matches!(repetition.step, Step::TailCall(_)) && list.length() >= (progress.position + CACHED_STEPS).into();
        *may_cache = tuning.advises(Shortcut::StepCache, is_long)
            && !matches!(repetition.step, Step::TailCall(_))
            && !list.is_open();
        // Plain lists of results never come again.
        let gathers = matches!(repetition.step, Step::For(_)) && repetition.caller.demand != Demand::NOTHING;
        if !*may_cache || (width < 2 || gathers) && !is_forced {
            return Ok(None);
        }
        *may_cache = false;
        let kinds = match &repetition.step {
            Step::Fold(body) | Step::For(body) => {
                let (parameter, result) =
                    (u32::from(matches!(repetition.step, Step::Fold(_))), repetition.caller.demand);
                let result = self.codes.demands.yielding(result);
                match self.codes.read_by(body, result)[parameter as usize] {
                    Demand::NOTHING => return Ok(Some(Kinds::One)),
                    _ => self
                        .codes
                        .views(body, parameter, result)
                        .map_or(Kinds::Equal, |views| Kinds::Views(body.clone(), views)),
                }
            }
            _ => Kinds::Equal,
        };
        let upcoming =
            (progress.position..progress.position + FORESIGHT).map_while(|position| list.entry(&position.into()));
        let foreseen = upcoming.map(|entry| self.kind_of_step(&kinds, &entry)).collect::<Result<Vec<_>, _>>()?;
        Ok((is_forced || 3 * HashSet::from_iter(&foreseen).len() <= foreseen.len()).then_some(kinds))
    }

    fn kind_of_step(&mut self, kinds: &Kinds, entry: &Value) -> Result<Kind, Stop> {
        Ok(match kinds {
            Kinds::One => Ok(Vec::new()),
            Kinds::Equal => Err(entry.clone()),
            Kinds::Views(body, views) => self.look(views, body, entry)?.ok_or_else(|| entry.clone()),
            Kinds::Watched(watch) => self.solver.readings_of(*watch, entry)?.ok_or_else(|| entry.clone()),
        })
    }

    /// What the body sees of an entry. No run may ever evaluate a view, so an error or long work only gives `None`.
    fn look(&mut self, views: &[View], body: &Value, entry: &Value) -> Result<Option<Vec<Value>>, Stop> {
        let (fuel, mut seen) = (READING_WORK * (1 + entry.items().len() as u64), Vec::new());
        for view in views {
            match view.slots(body, entry).and_then(|slots| self.try_code(&view.code, slots, fuel)) {
                Some(Ok(value)) => seen.push(value),
                Some(Err(restart @ Stop::Restart(_))) => return Err(restart),
                _ => return Ok(None),
            }
        }
        Ok(Some(seen))
    }
}

impl Cache {
    /// Starts afresh from worlds whose weights the mass has, in this order.
    fn reset(&mut self, worlds: Vec<World>, progress: &mut Progress) {
        *self = Self::default();
        let places: Vec<usize> = worlds.into_iter().map(|world| self.states.insert_full(world).0).collect();
        progress.mass.regroup(&places, self.states.len());
    }

    /// The states that have weight. The mass keeps just theirs.
    fn into_weighted(self, progress: &mut Progress) -> Vec<World> {
        let weighted = self.states.into_iter().zip(&progress.mass.weights).filter(|(_, weight)| !weight.is_zero());
        let worlds = weighted.map(|(world, _)| world).collect();
        progress.mass.weights.retain(|weight| !weight.is_zero());
        worlds
    }
}

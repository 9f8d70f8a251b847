//! Takes a distribution over worlds through a list, one step at a time, and merges after each.
//!
//! This one driver runs `fold` and `for`, the loops of pure code once they have forked, tail recursion, and `sort` on
//! draws. So `any(0..n, test)` costs what the `fold` does that one would write for it. Each step is a matrix
//! from the worlds before to the worlds after, which [`mass`] applies to their weights. Where steps repeat, their rows are
//! [cached](cache).

mod cache;
mod mass;

use std::rc::Rc;

use mass::{Mass, Row};
use num_traits::Zero;

use super::merge::{Bounds, Merged, Scope};
use super::run::Caller;
use super::{Endings, Fast, Stop, World};
use crate::base::progress::{ProgressUnit, Tally};
use crate::engine::code::{Code, Codes, Demand};
use crate::engine::value::Value;
use crate::number::Rational;

/// What is done with a world and an entry. In the steps of pure code, a world's state tells whether it has finished.
pub enum Step {
    /// The body of a `fold`.
    Fold(Value),
    /// The body of a `for`, whose results are gathered in the world's value if they are wanted.
    For(Value),
    /// A pass of a loop of pure code.
    Reduce { code: Rc<Code>, inputs: Vec<Value> },
    /// A call, whose callee and arguments are the world's value. There is no list, and no end but the limit on depth.
    TailCall(Demand),
    /// Puts the entry into a sorted list.
    Insert,
}

struct Repetition {
    step: Step,
    list: Value,
    /// What the steps of a program are told.
    caller: Caller,
    scope: Scope,
    tally: Option<Tally>,
}

impl Repetition {
    fn is_finished(&self, world: &World) -> bool {
        !matches!(self.step, Step::Fold(_) | Step::For(_)) && world.state.is_true()
    }
}

/// The distribution after some steps.
struct Progress {
    mass: Mass,
    worlds: Vec<World>,
    /// Those that take no further step.
    finished: Vec<World>,
    /// How many of those there were after they were last merged.
    finished_before: usize,
    position: usize,
    /// For how many more steps a lone world is left as it is, which keeps the cost of normal forms in proportion.
    respite: usize,
}

impl Fast {
    /// Takes the worlds through the entries of the list from this position on.
    pub(super) fn run_steps(
        &mut self,
        step: Step,
        mut first: Endings,
        (list, mut position): (Value, usize),
        caller: Caller,
        scope: Scope,
    ) -> Result<Endings, Stop> {
        let passes = matches!(step, Step::Fold(_) | Step::For(_)).then(|| list.length().to_usize()).flatten();
        let tally = passes.map(|passes| self.context.watch.tally(ProgressUnit::Pass, passes));
        let repetition = Repetition { caller: self.caller_of_steps(&step, caller), step, list, scope, tally };
        // Most folds never branch, and then need no weights.
        let (bounds, mut respite) = (Bounds::new(repetition.scope.pinned), 0);
        let is_watchable = self.is_watchable(&repetition, position);
        while !is_watchable
            && matches!(first.worlds.as_slice(), [(_, weight)] if weight.is_one())
            && first.exits.0.is_empty()
        {
            let Some(entry) = self.entry(&repetition, &first.worlds[0].0, position)? else { return Ok(first) };
            (first, position) = (self.step(&repetition, first.worlds.remove(0).0, entry)?, position + 1);
            if first.worlds.len() == 1 {
                first = self.settle_alone(first, &bounds, &mut respite)?;
            }
        }
        self.run_branched(&repetition, first, position)
    }

    fn caller_of_steps(&mut self, step: &Step, caller: Caller) -> Caller {
        let demand = match step {
            Step::Fold(body) => self.codes.carried_by(body, caller.demand),
            Step::For(_) => Codes::gathered(caller.demand),
            _ => return caller,
        };
        Caller { demand, wants_state: true, ..caller }
    }

    /// The entry for the world's next step, unless it has no more.
    #[inline]
    fn entry(&self, repetition: &Repetition, world: &World, position: usize) -> Result<Option<Value>, Stop> {
        let (watch, index) = (&self.context.watch, Rational::from(position));
        if repetition.is_finished(world) {
            return Ok(None);
        }
        if let Step::TailCall(_) = repetition.step {
            watch.allow_depth(self.depth + position)?;
            return Ok(Some(Value::Unit));
        }
        repetition.tally.iter().for_each(|tally| tally.reach(position));
        let entry = repetition.list.entry(&index);
        if entry.is_some() {
            watch.allow_position(&index, || repetition.list.length())?;
        }
        Ok(entry)
    }

    fn run_branched(&mut self, repetition: &Repetition, first: Endings, position: usize) -> Result<Endings, Stop> {
        let (worlds, finished) = (Vec::new(), Vec::new());
        let mut progress = Progress { mass: Mass::whole(), worlds, finished, finished_before: 0, position, respite: 0 };
        self.arrive(repetition, &mut progress, vec![first])?;
        if self.is_watchable(repetition, position) {
            self.run_watched(repetition, &mut progress)?;
        }
        let mut may_cache = !self.is_traced();
        while let Some(world) = progress.worlds.first()
            && let Some(entry) = self.entry(repetition, world, progress.position)?
        {
            if matches!(repetition.step, Step::TailCall(_)) && self.is_too_deep(progress.position) {
                progress.worlds.clear();
                progress.mass.weights.clear();
                break;
            }
            if let Step::TailCall(_) = repetition.step {
                self.note_search_size(progress.position)?;
            }
            if may_cache && self.run_cached(repetition, &mut progress, &mut may_cache)? {
                continue;
            }
            let mut steps = Vec::with_capacity(progress.worlds.len());
            for world in self.tallied(std::mem::take(&mut progress.worlds)) {
                steps.push(self.step(repetition, world, entry.clone())?);
            }
            progress.position += 1;
            self.arrive(repetition, &mut progress, steps)?;
        }
        if progress.finished.is_empty() {
            return Ok(progress.mass.into_endings(progress.worlds));
        }
        progress.worlds.iter_mut().for_each(|world| world.state = Value::Bool(true));
        self.retire(repetition, &mut progress)?;
        progress.finished_before = 0;
        self.merge_finished(repetition, &mut progress)?;
        Ok(progress.mass.into_endings(progress.finished))
    }

    /// One step from one world. The worlds that it gives are not merged.
    fn step(&mut self, repetition: &Repetition, world: World, entry: Value) -> Result<Endings, Stop> {
        let (caller, scope) = (repetition.caller, &repetition.scope);
        let worlds = match &repetition.step {
            Step::Fold(body) => {
                return self.call_and_run(body, [world.value, entry], (world.state, world.path), caller);
            }
            Step::For(body) => return self.for_step(body, world, entry, caller),
            Step::Reduce { code, inputs } => self.reduce_step(code, inputs, world, entry, scope)?,
            Step::TailCall(demand) => self.tail_call_step(*demand, world, scope)?,
            Step::Insert => {
                let length = repetition.list.items().len();
                let lists = self.explore(world.path, |engine| engine.solver.inserted(&world.value, &entry, length))?;
                let unfinished = |(value, path, weight)| (World { value, state: Value::Bool(false), path }, weight);
                lists.into_iter().map(unfinished).collect()
            }
        };
        Ok(Endings { worlds, ..Default::default() })
    }

    /// The world's value is the results so far, if they are wanted.
    fn for_step(&mut self, body: &Value, world: World, entry: Value, caller: Caller) -> Result<Endings, Stop> {
        let (so_far, mut endings) = (world.value, self.call_and_run(body, [entry], (world.state, world.path), caller)?);
        if caller.demand == Demand::NOTHING {
            return Ok(endings);
        }
        let lists = std::iter::repeat_n(so_far, endings.worlds.len());
        for ((world, _), mut list) in endings.worlds.iter_mut().zip(lists) {
            self.context.watch.spend(list.cost_to_change())?;
            list.append(&[world.value.take()]);
            world.value = list;
        }
        Ok(endings)
    }

    fn settle_alone(&mut self, mut endings: Endings, bounds: &Bounds, respite: &mut usize) -> Result<Endings, Stop> {
        if *respite > 0 {
            *respite -= 1;
        } else if endings.worlds[0].0.path.origins.count() > 0 {
            let lone = endings.worlds.remove(0);
            *respite = self.settle(lone, bounds, 1, &mut |world, weight| endings.worlds.push((world, weight)))? / 16;
        }
        Ok(endings)
    }

    /// Merges what the step of each world has given, and moves the mass there.
    fn arrive(
        &mut self,
        repetition: &Repetition,
        progress: &mut Progress,
        mut steps: Vec<Endings>,
    ) -> Result<(), Stop> {
        let (scope, count) = (&repetition.scope, steps.iter().map(|step| step.worlds.len()).sum::<usize>());
        let all: Vec<&World> = steps.iter().flat_map(|step| &step.worlds).map(|(world, _)| world).collect();
        let bounds = self.solver.bounds(scope.pinned, all.into_iter());
        let is_alone = count == 1 && steps.len() == 1;
        if is_alone {
            let settled = self.settle_alone(steps.remove(0), &bounds, &mut progress.respite)?;
            steps.push(settled);
        }
        let (mut arrivals, mut rows, width) =
            (Vec::with_capacity(count), Vec::with_capacity(steps.len()), steps.len().max(2));
        for Endings { worlds, exits } in steps {
            let mut targets = Vec::with_capacity(worlds.len());
            let receive = &mut |world, weight| {
                targets.push((arrivals.len(), weight));
                arrivals.push(world);
            };
            for (world, weight) in worlds {
                if is_alone {
                    receive(world, weight)
                } else {
                    _ = self.settle((world, weight), &bounds, width, receive)?
                }
            }
            rows.push((targets, exits));
        }
        let Merged { worlds, places } = self.condense(arrivals, scope, &bounds)?;
        let row = |(mut targets, exits): (Vec<(usize, Rational)>, _)| {
            targets.iter_mut().for_each(|(target, _)| *target = places[*target]);
            Some(Rc::new(Row::new(targets, exits)))
        };
        self.move_mass(&mut progress.mass, &rows.into_iter().map(row).collect::<Vec<_>>(), worlds.len())?;
        progress.worlds = worlds;
        if self.cut_light_states(&mut progress.mass, progress.worlds.len()) {
            let mut weights = progress.mass.weights.iter();
            progress.worlds.retain(|_| weights.next().is_some_and(|weight| !weight.is_zero()));
            progress.mass.weights.retain(|weight| !weight.is_zero());
        }
        self.retire(repetition, progress)
    }

    /// Sets aside the worlds that have finished, and merges them whenever their number has doubled.
    fn retire(&mut self, repetition: &Repetition, progress: &mut Progress) -> Result<(), Stop> {
        if progress.worlds.iter().any(|world| repetition.is_finished(world)) {
            progress.mass.retire(progress.worlds.iter().map(|world| repetition.is_finished(world)));
            progress.finished.extend(progress.worlds.extract_if(.., |world| repetition.is_finished(world)));
            self.merge_finished(repetition, progress)?;
        }
        Ok(())
    }

    fn merge_finished(&mut self, repetition: &Repetition, progress: &mut Progress) -> Result<(), Stop> {
        if progress.finished.len() < 2 * progress.finished_before.max(1) {
            return Ok(());
        }
        let bounds = self.solver.bounds(repetition.scope.pinned, progress.finished.iter());
        let merged = self.condense(std::mem::take(&mut progress.finished), &repetition.scope, &bounds)?;
        progress.mass.regroup_finished(&merged.places, merged.worlds.len());
        (progress.finished_before, progress.finished) = (merged.worlds.len(), merged.worlds);
        Ok(())
    }

    /// Tells whether any state has lost its weight to an enclosure.
    fn cut_light_states(&mut self, mass: &mut Mass, width: usize) -> bool {
        let dropped = self.light_weight(width).map_or(0, |light| mass.drop_light(&light));
        self.note_light_worlds(dropped);
        dropped > 0
    }

    fn move_mass(&self, mass: &mut Mass, rows: &[Option<Rc<Row>>], count: usize) -> Result<(), Stop> {
        let watch = &self.context.watch;
        mass.advance(rows, count);
        watch.spend((count + mass.finished_count()) * (8 + mass.denominator.bits() as usize / 64))?;
        if watch.allow_bits(mass.denominator.bits()).is_err() {
            mass.reduce();
            watch.allow_bits(mass.denominator.bits())?;
        }
        Ok(())
    }
}

//! What a game needs of the fast engine. It drives programs by itself, and asks only for single calls and draws.

use super::merge::Bounds;
use super::run::Caller;
use super::{Branches, Endings, Fast, Origins, Path, Stop, World};
use crate::count::{Counter, Definition, Fact};
use crate::engine::code::Demand;
use crate::engine::enclosure::undecided;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::CUT_LOOP_STATES;
use crate::engine::value::{Kind, Value};
use crate::ir::Slot;
use crate::number::Symbol;

impl Fast {
    /// What the solver of games keeps from one game to the next. It lives here since it holds this engine's symbols.
    pub fn game_cache<Cache: Default + 'static>(&mut self) -> &mut Cache {
        let cache = self.game_cache.get_or_insert_with(|| Box::new(Cache::default()));
        cache.downcast_mut().expect("an engine has one solver of games")
    }

    pub fn counter(&self) -> &Counter {
        &self.solver.counter
    }

    pub fn counter_mut(&mut self) -> &mut Counter {
        &mut self.solver.counter
    }

    /// Does the work of a query whose paths keep all that they learn, as plain facts.
    pub fn with_plain_paths<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.solver.plain_levels.push(self.context.level.get());
        let result = work(self);
        self.solver.plain_levels.pop();
        result
    }

    /// Does work in which each draw and each answer with at most so many values is made at once.
    pub fn with_listed_draws<T>(&mut self, widest: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.solver.concrete_up_to.clone();
        self.solver.concrete_up_to = outer.clone().max(widest.into());
        let result = work(self);
        self.solver.concrete_up_to = outer;
        result
    }

    /// Whether to explore no more of a game than so many beliefs, or of a hidden loop than so many states.
    pub fn has_explored_enough_of_game(&self, states: usize) -> bool {
        self.context.enclosing.note_chance_to_cut(states > CUT_LOOP_STATES);
        let is_enough = self.context.enclosing.cuts().is_some_and(|cuts| states >= cuts.loop_states);
        self.context.tuning.count(Shortcut::CutLoops, is_enough.into());
        is_enough
    }

    /// Whether the function may look at this argument.
    pub fn uses_parameter(&self, function: &Value, position: usize) -> bool {
        let Some(Kind::Closure(function)) = function.kind() else { return true };
        self.codes.mentions(function, position as Slot)
    }

    /// The values of a call, with all that each path has learnt.
    pub fn call_whole(
        &mut self,
        function: &Value,
        arguments: impl IntoIterator<Item = Value>,
        path: Path,
    ) -> Result<Branches, Stop> {
        self.call(function.clone(), arguments, path, Demand::ALL)
    }

    /// Runs one `Sample`.
    pub fn draw_whole(&mut self, sample: &Value, path: Path) -> Result<Endings, Stop> {
        let caller = Caller::whole(&path);
        let endings = self.run(World { value: sample.clone(), state: Value::Unit, path }, caller)?;
        match self.context.enclosing.lost(|| endings.total()).is_zero() {
            true => Ok(endings),
            false => Err(undecided(&self.context, "a game cannot draw from a distribution with runs cut off").into()),
        }
    }

    /// Whether the fact holds, on each path that knows.
    pub fn truths(&mut self, fact: &Fact, path: Path) -> Result<Branches, Stop> {
        self.explore(path, |engine| engine.solver.decide(fact.clone()).map(Value::Bool))
    }

    /// Whether two values are equal, on each path that knows.
    pub fn equalities(&mut self, left: &Value, right: &Value, path: Path) -> Result<Branches, Stop> {
        self.explore(path, |engine| engine.solver.equal(left, right).map(Value::Bool))
    }

    /// A uniform element of the field that the path knows nothing about.
    pub fn fresh_symbol(&mut self, path: &mut Path) -> Symbol {
        self.solver.private_symbol(path, Definition::Draw)
    }

    /// Drops the facts that bear neither on the world nor on the pinned draws.
    pub fn drop_dead_facts(&self, world: &mut World, pinned: Origins) {
        let bounds = Bounds::new(pinned);
        self.solver.put_in_known(world, &bounds);
        if world.path.origins != pinned {
            self.solver.eliminate_dead(world, &bounds, self.is_traced());
        }
    }
}

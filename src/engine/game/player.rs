//! The fast engine as a runner of games: it keeps what is known of the public symbols, and lists the narrow draws.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::style::{Style, Symbols};
use super::{Games, Stop};
use crate::count::{Counter, Fact};
use crate::engine::choice::run::{Branches, Run, Runner};
use crate::engine::context::Context;
use crate::engine::ending::{Endings, World};
use crate::engine::fast::{Fast, Need, Origins, Path};
use crate::engine::query::Semantics;
use crate::engine::tuning::Shortcut;
use crate::engine::tuning::threshold::NARROW_IN_GAMES;
use crate::engine::value::{Kind, Value};
use crate::number::{Rational, Symbol};

/// The symbols whose values the chooser knows. An answer of a random function is one only if all of its key is.
#[derive(Clone, Default)]
pub struct Public {
    symbols: Option<Rc<BTreeSet<Symbol>>>,
    /// The draws behind them, which no run of the view may use again or forget.
    pub origins: Origins,
}

impl Public {
    pub fn is_empty(&self) -> bool {
        self.symbols.is_none()
    }

    pub fn contains(&self, symbol: Symbol) -> bool {
        self.symbols.as_ref().is_some_and(|symbols| symbols.contains(&symbol))
    }

    pub fn iter(&self) -> impl Iterator<Item = Symbol> + '_ {
        self.symbols.iter().flat_map(|symbols| symbols.iter().copied())
    }

    pub fn insert(&mut self, symbol: Symbol, counter: &Counter) {
        Rc::make_mut(self.symbols.get_or_insert_default()).insert(symbol);
        counter.symbols.origins(symbol).for_each(|index| self.origins.insert(index));
    }

    /// Whether the chooser can tell if the fact holds.
    pub fn decides(&self, fact: &Fact, counter: &Counter) -> bool {
        symbols_of(fact, counter).into_iter().all(|symbol| self.contains(symbol))
    }
}

impl PartialEq for Public {
    fn eq(&self, other: &Self) -> bool {
        self.symbols == other.symbols
    }
}

impl Eq for Public {}

impl Hash for Public {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.symbols.hash(state);
    }
}

pub fn symbols_of(fact: &Fact, counter: &Counter) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    fact.for_each_symbol(&counter.ring, &mut |symbol| symbols.push(symbol));
    symbols
}

pub struct Player<'a> {
    pub engine: &'a mut Fast,
    pub style: &'a mut Style,
    /// The draws whose facts must be kept.
    pub pinned: Origins,
}

impl Player<'_> {
    /// The facts of a path that bear on the pinned draws.
    pub fn public_facts(&self, path: &Path) -> Vec<Fact> {
        if path.facts().is_empty() || self.pinned.count() == 0 {
            return Vec::new();
        }
        let mut world = World { value: Value::Unit, state: Value::Unit, path: path.clone() };
        self.engine.drop_dead_facts(&mut world, self.pinned);
        world.path.facts().to_vec()
    }

    /// The values of a uniform distribution that the engine would keep symbolic, if they are to be listed.
    fn listing(&mut self, distribution: &Value) -> Result<Option<Vec<Value>>, Stop> {
        let context = self.engine.context();
        match (distribution.kind(), distribution.items()) {
            (Some(Kind::Uniform), [list]) if list.kind() == Some(Kind::Range) => {
                let is_listed =
                    list.length() <= NARROW_IN_GAMES.into() || self.style.lists(&list.length(), Symbols::Kept);
                Ok(is_listed.then(|| list.entries().collect()))
            }
            (Some(Kind::UniformField), _) => {
                let field = context.field()?;
                let advice = if *field.size() <= NARROW_IN_GAMES.into() { Symbols::Listed } else { Symbols::Kept };
                let count = field.size().to_usize().filter(|_| self.style.lists(field.size(), advice));
                Ok(count.map(|count| (0..count).map(|index| Value::Field(field.element_at(&index.into()))).collect()))
            }
            (Some(Kind::RandomFunction), [answers]) if answers.kind() == Some(Kind::UniformField) => {
                self.style.note_oracle(context.field()?.size());
                Ok(None)
            }
            _ => Ok(None),
        }
    }
}

impl Runner for Player<'_> {
    type Path = Path;
    type Need = Need;

    fn context(&self) -> &Rc<Context> {
        self.engine.context()
    }

    #[inline]
    fn apply(
        &mut self,
        function: &Value,
        arguments: impl IntoIterator<Item = Value>,
        path: Path,
    ) -> Result<Branches<Path>, Stop> {
        self.engine.call_whole(function, arguments, path)
    }

    fn draw(&mut self, sample: &Value, path: Path) -> Result<Endings<Path>, Stop> {
        let (Some(kind), Some(values)) = (sample.kind(), self.listing(&sample.items()[0])?) else {
            return self.engine.draw_whole(sample, path);
        };
        let distribution = Value::node(Kind::Uniform, [Value::node(Kind::List, values)]);
        self.engine.draw_whole(&Value::node(kind, [distribution]), path)
    }

    fn concrete(&mut self, value: Value, path: Path) -> Result<Branches<Path>, Stop> {
        if !value.is_open() {
            return Ok(smallvec::smallvec![(value, path, Rational::ONE)]);
        }
        self.engine.concrete_branches(None, vec![value], path)
    }

    fn reads(&self, function: &Value, position: usize) -> bool {
        self.engine.uses_parameter(function, position)
    }

    fn has_explored_enough(&self, states: usize) -> bool {
        self.engine.has_explored_enough_of_game(states)
    }

    fn prune(&mut self, run: &mut Run<Path>) {
        let context = self.engine.context().clone();
        if context.tuning.allows(Shortcut::UnorderedLists)
            && let Some(sorted) = self.engine.game_cache::<Games>().orders.sorted(&context.program, &run.frames)
        {
            context.tuning.count(Shortcut::UnorderedLists, 1);
            run.frames = sorted;
        }
        if run.path.origins == self.pinned && run.path.facts().is_empty() {
            return;
        }
        let value = Value::pair(run.program.take(), run.frames.take());
        let mut world = World { value, state: run.state.take(), path: std::mem::take(&mut run.path) };
        self.engine.drop_dead_facts(&mut world, self.pinned);
        [run.program, run.frames] = world.value.into_parts();
        (run.state, run.path) = (world.state, world.path);
    }
}

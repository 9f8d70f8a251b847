//! The reference engine: the semantics written down, by plain enumeration.
//!
//! This file runs programs, [`evaluate`] gives expressions their values, and [`fixed_point`] solves loops.

mod choice;
mod evaluate;
mod fixed_point;
mod query_call;
mod replay;

use std::rc::Rc;

pub use query_call::QueryCall;
pub use replay::{Draw, Guide, Replay};

use super::context::Context;
use super::ending::{self, Exit, Exits};
use super::primitives::find_key;
use super::query::{Objective, Reader, Semantics, Weighted, no_chooser};
use super::value::{Kind, Value};
use crate::base::collections::IndexMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::stack::deep;
use crate::count::Origin;
use crate::ir::{GlobalId, Query};
use crate::number::{Interval, Rational};

/// For each random function that a run has drawn, the map of the answers that it has given.
type Tables = Vec<Value>;
type World = ending::World<Tables>;
type Endings = ending::Endings<Tables>;
type Stop = ending::Stop<Unasked>;

/// A random function was called at a key that is not in its table yet.
pub struct Unasked {
    oracle: Value,
    key: Value,
    span: crate::base::source::Span,
}

pub struct Reference {
    context: Rc<Context>,
    /// The tables of the evaluations under way, one for each enclosing query.
    tables: Vec<Tables>,
    depth: usize,
    comparisons: replay::Comparisons,
    assistant: Option<Box<Assistant>>,
    /// In a simulation, what makes the draws of the outermost query.
    random: Option<fastrand::Rng>,
}

/// Answers the queries that a replay meets on its way, which may be far too large to enumerate.
type Assistant = dyn FnMut(Query, &[Value]) -> Result<(Value, Exits), Diagnostic>;

impl Reference {
    pub fn new(context: Rc<Context>) -> Self {
        let (tables, comparisons) = (vec![Tables::new()], Default::default());
        Self { context, tables, depth: 0, comparisons, assistant: None, random: None }
    }

    pub fn assisted(
        context: Rc<Context>,
        assistant: impl FnMut(Query, &[Value]) -> Result<(Value, Exits), Diagnostic> + 'static,
    ) -> Self {
        Self { assistant: Some(Box::new(assistant)), ..Self::new(context) }
    }

    /// One call or one program inside another.
    fn descend<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        self.context.watch.allow_depth(self.depth)?;
        self.context.watch.spend(16)?;
        self.depth += 1;
        let result = deep(|| work(self));
        self.depth -= 1;
        result
    }

    /// Runs the program that is the world's value.
    fn run(&mut self, world: World) -> Result<Endings, Stop> {
        let World { value: program, state, path } = world;
        let with =
            |value: &Value, state: &Value| World { value: value.clone(), state: state.clone(), path: path.clone() };
        let certain = |value: &Value, state: &Value| Endings::certain(with(value, state));
        if let Some(exit) = Exit::of(&program) {
            return Ok(Endings::exit(exit));
        }
        self.descend(|this| match (program.kind(), program.items()) {
            (Some(Kind::Return), [value]) => Ok(certain(value, &state)),
            (Some(Kind::Get), []) => Ok(certain(&state, &state)),
            (Some(Kind::Put), [new]) => Ok(certain(&Value::Unit, new)),
            (Some(Kind::Modify), [function]) => {
                let changed = this.call(function, vec![state.clone()], with(&Value::Unit, &state))?;
                this.bind(changed, |_, world| {
                    Ok(Endings::certain(World { value: Value::Unit, state: world.value, ..world }))
                })
            }
            (Some(Kind::Tick), [amount]) => {
                let mut endings = certain(&Value::Unit, &state);
                endings.exits.add(Exit::Cost, amount.number());
                Ok(endings)
            }
            (Some(Kind::Sample(span)), [distribution]) => {
                this.sample(with(distribution, &state)).map_err(|stop| stop.within(span))
            }
            (Some(Kind::Unseen), [draw]) => this.run(with(draw, &state)),
            (Some(Kind::Reveal(_)), _) => Ok(certain(&Value::Unit, &state)),
            (Some(Kind::Choose(span)), _) => Err(no_chooser(span).into()),
            (Some(Kind::Bind(span)), [first, rest]) => {
                let first = this.run(with(first, &state)).map_err(|stop| stop.within(span))?;
                this.bind(first, |this, world| this.call_and_run(rest, vec![world.value.clone()], world))
            }
            (Some(form @ (Kind::WithState | Kind::Survivors { .. })), [own_state, inner]) => {
                Ok(this.run(with(inner, own_state))?.leave(form, &state))
            }
            (Some(Kind::Fold(_)), [initial, list, body]) => {
                list.entries().try_fold(certain(initial, &state), |so_far, entry| {
                    this.bind(so_far, |this, world| {
                        this.call_and_run(body, vec![world.value.clone(), entry.clone()], world)
                    })
                })
            }
            (Some(Kind::For(_)), [none, list, body]) => {
                list.entries().try_fold(certain(none, &state), |so_far, entry| {
                    this.bind(so_far, |this, world| {
                        let earlier = world.value.clone();
                        let mut step = this.call_and_run(body, vec![entry.clone()], world)?;
                        for (world, _) in &mut step.worlds {
                            world.value = Value::node(Kind::List, earlier.entries().chain([world.value.take()]));
                        }
                        Ok(step)
                    })
                })
            }
            (Some(Kind::Loop(span)), [initial, condition, body]) => {
                this.run_loop(with(initial, &state), condition, body, span)
            }
            _ => unreachable!("{program:?} is not a program"),
        })
    }

    /// The bind of the monad: goes on from each world, and adds up the probabilities of equal ones.
    fn bind(
        &mut self,
        first: Endings,
        mut next: impl FnMut(&mut Self, World) -> Result<Endings, Stop>,
    ) -> Result<Endings, Stop> {
        let (mut worlds, mut exits) = (IndexMap::<World, Rational>::default(), first.exits);
        self.context.watch.spend(16)?;
        for (world, weight) in first.worlds {
            let endings = next(self, world)?;
            exits.add_scaled(&endings.exits, &weight);
            for (world, share) in endings.worlds {
                self.context.watch.allow_bits(weight.bits())?;
                *worlds.entry(world).or_default() += &(&weight * &share);
            }
            self.context.watch.allow_states(worlds.len())?;
        }
        Ok(Endings { worlds: worlds.into_iter().collect(), exits })
    }

    /// Draws from the distribution that is the world's value.
    fn sample(&mut self, mut world: World) -> Result<Endings, Stop> {
        let distribution = world.value.take();
        if distribution.kind() == Some(Kind::RandomFunction) {
            world.value = self.new_oracle(&distribution, &mut world.path);
            return Ok(Endings::certain(world));
        }
        let count = self.context.watch.allow_values(&self.choice_count(&distribution)?)?;
        self.context.watch.paths.update(|paths| paths + count as u64);
        let choices =
            (0..count).map(|choice| self.choice(&distribution, &choice.into())).collect::<Result<Vec<_>, _>>()?;
        let worlds = choices.into_iter().map(|(value, weight)| (World { value, ..world.clone() }, weight)).collect();
        self.bind(Endings { worlds, ..Default::default() }, Self::run)
    }

    fn new_oracle(&self, distribution: &Value, tables: &mut Tables) -> Value {
        let origin = Origin { level: self.context.level.get(), index: tables.len() as u32 };
        tables.push(Value::node(Kind::Map, []));
        Value::oracle(origin, distribution.items()[0].clone())
    }

    fn choice_count(&self, distribution: &Value) -> Result<Rational, Stop> {
        Ok(match distribution.kind() {
            Some(Kind::Uniform) => distribution.items()[0].length(),
            Some(Kind::UniformField) => self.context.field()?.size().clone(),
            _ => (distribution.items().len() / 2).into(),
        })
    }

    /// One of the ways to sample: a program, and its probability.
    fn choice(&self, distribution: &Value, choice: &Rational) -> Result<(Value, Rational), Stop> {
        let uniform = self.choice_count(distribution)?.reciprocal();
        let (value, weight) = match (distribution.kind(), distribution.items()) {
            (Some(Kind::Uniform), [list]) => (list.entry(choice).unwrap_or_default(), uniform),
            (Some(Kind::UniformField), _) => (Value::Field(self.context.field()?.element_at(choice)), uniform),
            (_, items) => {
                let at = 2 * choice.to_usize().unwrap_or(0);
                (items[at].clone(), items[at + 1].number().clone())
            }
        };
        let is_program = distribution.kind() == Some(Kind::Mixture);
        Ok((if is_program { value } else { Value::returning(value) }, weight))
    }

    fn call_and_run(&mut self, function: &Value, arguments: Vec<Value>, world: World) -> Result<Endings, Stop> {
        let programs = self.call(function, arguments, world)?;
        self.bind(programs, Self::run)
    }

    /// Calls a function, and yields its value. Where it asks a random function for something new, that is drawn, and
    /// the call starts again with each longer table.
    fn call(&mut self, function: &Value, arguments: Vec<Value>, mut world: World) -> Result<Endings, Stop> {
        match self.apply_with(function, arguments.clone(), &mut world.path) {
            Err(Stop::Fork { level, need }) if level == self.context.level.get() => self.descend(|this| {
                let answers = this.sample(World { value: need.oracle.items()[0].clone(), ..world })?;
                this.bind(answers, |this, mut world| {
                    need.enter(world.value.take(), &mut world.path);
                    this.call(function, arguments.clone(), world)
                })
            }),
            result => Ok(Endings::certain(World { value: result?, ..world })),
        }
    }

    fn apply_with(&mut self, function: &Value, arguments: Vec<Value>, tables: &mut Tables) -> Result<Value, Stop> {
        self.tables.push(std::mem::take(tables));
        let result = self.apply(function, arguments, None);
        *tables = self.tables.pop().unwrap_or_default();
        result
    }
}

impl Unasked {
    fn table(&self) -> usize {
        match self.oracle.kind() {
            Some(Kind::Oracle(origin)) => origin.index as usize,
            _ => unreachable!("only a random function has a table"),
        }
    }

    fn enter(&self, answer: Value, tables: &mut Tables) {
        let table = &mut tables[self.table()];
        let (Ok(at) | Err(at)) = find_key(table, &self.key);
        table.splice(at..at, &[self.key.clone(), answer]);
    }
}

impl Semantics for Reference {
    type Path = Tables;
    type Need = Unasked;

    fn context(&self) -> &Rc<Context> {
        &self.context
    }

    fn global(&mut self, id: GlobalId) -> Result<Value, Stop> {
        self.context.clone().global(id, |function| {
            let outer = (std::mem::take(&mut self.tables), self.random.take());
            let result = self.apply_with(&Value::node(Kind::Closure(function), []), Vec::new(), &mut Tables::new());
            (self.tables, self.random) = outer;
            result
        })
    }

    fn evaluate_query(&mut self, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Stop> {
        match &mut self.assistant {
            Some(assistant) if !arguments.iter().any(Value::is_open) => Ok(assistant(query, arguments)?),
            _ => super::query::evaluate(self, query, arguments),
        }
    }

    fn execute(&mut self, program: &Value, state: &Value, _: Reader) -> Result<Endings, Stop> {
        self.run(World { value: program.clone(), state: state.clone(), path: Tables::new() })
    }

    fn optimum(&mut self, objective: &Objective) -> Result<Interval, Stop> {
        choice::optimum(self, objective).map(Interval::point)
    }

    fn spread(&mut self, function: Option<&Value>, mut arguments: Vec<Value>, path: Tables) -> Result<Weighted, Stop> {
        let Some(function) = function else { return Ok(vec![(arguments.remove(0), Rational::ONE)]) };
        let endings = self.call(function, arguments, World { value: Value::Unit, state: Value::Unit, path })?;
        Ok(endings.worlds.into_iter().map(|(world, weight)| (world.value, weight)).collect())
    }
}

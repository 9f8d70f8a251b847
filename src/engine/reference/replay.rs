//! Follows one run on the reference semantics.
//!
//! For a witness the draws are given in advance, and each is noted. In a simulation they are made at random, each entry
//! with its own probability.

use std::collections::VecDeque;

use num_bigint::BigInt;

use super::{Reference, Stop, Unasked, World};
use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::engine::ending::Exit;
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive;
use crate::number::Rational;

pub enum Draw {
    /// Which entry of its distribution a `sample` takes.
    Choice(Rational),
    /// What the guide calls the random function that is drawn.
    Oracle(u32),
}

/// The draws of one run. It only picks among the entries of each distribution, so that whatever it says, the run is one
/// that can happen. Where it leaves a draw open, all entries are equally likely, however rare they are in truth.
#[derive(Default)]
pub struct Guide {
    pub draws: VecDeque<Draw>,
    /// The answers that matter: the random function, the key, and the draws that give the value.
    pub answers: Vec<(u32, Value, VecDeque<Draw>)>,
    /// The position of the entry that each `choose` takes, if the query has a chooser.
    pub picks: Option<VecDeque<usize>>,
    seed: u64,
}

impl Guide {
    pub fn random(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }
}

/// Notes, during a replay, what each assertion compared last.
#[derive(Default)]
pub struct Comparisons {
    active: bool,
    latest: Option<(Value, Value)>,
    by_assertion: HashMap<Span, Option<(Value, Value)>>,
}

impl Comparisons {
    pub fn before(&mut self, primitive: Primitive) {
        if self.active && primitive == Primitive::Assert {
            self.latest = None;
        }
    }

    pub fn after(&mut self, primitive: Primitive, arguments: &[Value], span: Span) {
        use Primitive::*;
        match (primitive, arguments) {
            _ if !self.active => {}
            (Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | Contains, [left, right]) => {
                self.latest = Some((left.clone(), right.clone()));
            }
            (Assert, [Value::Bool(false), _]) => _ = self.by_assertion.insert(span, self.latest.take()),
            _ => {}
        }
    }
}

pub struct Replay {
    engine: Reference,
    guide: Guide,
    world: World,
    /// Each draw, with its key if it is an answer of a random function.
    pub steps: Vec<(Span, Option<Value>, Value)>,
    /// Which of the steps are entries that the chooser took.
    pub chosen: Vec<usize>,
    /// What the guide calls each random function that has been drawn.
    names: Vec<Option<u32>>,
    random: fastrand::Rng,
    /// The sum of the ticks so far.
    pub cost: Rational,
    passes: u64,
    depth: u64,
    /// The run is cut off once its passes or its depth exceed this.
    cut_off: u64,
}

/// A run yields a value, or takes an exit.
type Ending = Result<Result<Value, Exit>, Stop>;

/// The value of a run that yields one; any other ending is passed on.
macro_rules! yielded {
    ($ending:expr) => {
        match $ending? {
            Ok(value) => value,
            exit => return Ok(exit),
        }
    };
}

impl Replay {
    pub fn new(mut engine: Reference, guide: Guide, state: Value) -> Self {
        engine.comparisons.active = true;
        let world = World { value: Value::Unit, state, path: Vec::new() };
        let random = fastrand::Rng::with_seed(guide.seed);
        let (steps, chosen, names, cost) = Default::default();
        Self { engine, guide, world, steps, chosen, names, random, cost, passes: 0, depth: 0, cut_off: u64::MAX }
    }

    /// For a simulation, each of whose runs begins with [`Self::restart`].
    pub fn at_random(engine: Reference, seed: u64, cut_off: u64) -> Self {
        let mut replay = Self { cut_off, ..Self::new(engine, Guide::default(), Value::Unit) };
        replay.engine.comparisons.active = false;
        replay.engine.random = Some(fastrand::Rng::with_seed(seed));
        replay
    }

    pub fn restart(&mut self, state: Value) {
        self.world = World { value: Value::Unit, state, path: Vec::new() };
        self.names.clear();
        self.steps.clear();
        (self.cost, self.passes) = (Rational::ZERO, 0);
    }

    pub fn state(&self) -> &Value {
        &self.world.state
    }

    pub fn compared(&self, assertion: Span) -> Option<&(Value, Value)> {
        self.engine.comparisons.by_assertion.get(&assertion)?.as_ref()
    }

    pub fn run(&mut self, program: &Value) -> Ending {
        self.engine.context.watch.spend(16)?;
        if self.depth > self.cut_off {
            return Ok(Err(Exit::CutOff));
        }
        if self.is_simulation() {
            self.engine.context.watch.allow_depth(self.depth as usize)?;
        }
        self.depth += 1;
        let ending = crate::base::stack::deep(|| self.step(program));
        self.depth -= 1;
        ending
    }

    fn is_simulation(&self) -> bool {
        self.engine.random.is_some()
    }

    fn step(&mut self, program: &Value) -> Ending {
        match (program.kind(), program.items()) {
            (Some(Kind::Return), [value]) => Ok(Ok(value.clone())),
            (Some(Kind::Tick), [amount]) => {
                self.cost += amount.number();
                Ok(Ok(Value::Unit))
            }
            (Some(Kind::Sample(span)), [distribution]) => {
                let value = yielded!(self.sample(distribution));
                if !self.is_simulation() {
                    self.steps.push((span, None, value.clone()));
                }
                Ok(Ok(value))
            }
            (Some(Kind::Choose(span)), [list]) if self.guide.picks.is_some() => {
                let pick = self.guide.picks.as_mut().and_then(VecDeque::pop_front);
                let pick = pick.map_or_else(|| Rational::integer(self.random.i64(0..)), Rational::from);
                let entry = list.entry(&pick.remainder(&list.length())).unwrap_or_default();
                self.chosen.push(self.steps.len());
                self.steps.push((span, None, entry.clone()));
                Ok(Ok(entry))
            }
            (Some(Kind::Unseen), [draw]) => self.run(draw),
            (Some(Kind::Bind(_)), [first, rest]) => {
                let value = yielded!(self.run(first));
                self.call_and_run(rest, vec![value])
            }
            (Some(Kind::Modify), [function]) => {
                self.world.state = self.call(function, vec![self.world.state.clone()])?;
                Ok(Ok(Value::Unit))
            }
            (Some(form @ (Kind::WithState | Kind::Survivors { .. })), [own_state, inner]) => {
                let outer_state = std::mem::replace(&mut self.world.state, own_state.clone());
                self.world.value = yielded!(self.run(inner));
                self.world.leave(form, outer_state);
                Ok(Ok(self.world.value.take()))
            }
            (Some(Kind::Fold(_)), [initial, list, body]) => {
                let mut accumulator = initial.clone();
                for entry in list.entries() {
                    accumulator = yielded!(self.call_and_run(body, vec![accumulator, entry]));
                }
                Ok(Ok(accumulator))
            }
            (Some(Kind::For(_)), [_, list, body]) => {
                let mut results = Vec::new();
                for entry in list.entries() {
                    results.push(yielded!(self.call_and_run(body, vec![entry])));
                }
                Ok(Ok(Value::node(Kind::List, results)))
            }
            (Some(Kind::Loop(_)), [initial, condition, body]) => self.run_loop(initial.clone(), condition, body),
            // What is left draws nothing, and has one ending.
            _ => {
                let state = self.world.state.clone();
                let mut endings = self.engine.run(World { value: program.clone(), state, path: Vec::new() })?;
                let Some((world, _)) = endings.worlds.pop() else {
                    return Ok(Err(Exit::of(program).unwrap_or(Exit::Endless)));
                };
                self.world.state = world.state;
                Ok(Ok(world.value))
            }
        }
    }

    fn run_loop(&mut self, mut accumulator: Value, condition: &Value, body: &Value) -> Ending {
        loop {
            let before = self.position(&accumulator);
            if !self.call(condition, vec![accumulator.clone()])?.is_true() {
                return Ok(Ok(accumulator));
            }
            self.passes += 1;
            if self.passes > self.cut_off {
                return Ok(Err(Exit::CutOff));
            }
            accumulator = yielded!(self.call_and_run(body, vec![accumulator]));
            if before.is_some() && before == self.position(&accumulator) {
                return Ok(Err(Exit::Endless));
            }
        }
    }

    /// All that a pass of a simulated loop can change. One that draws nothing and changes nothing repeats for ever.
    fn position(&self, accumulator: &Value) -> Option<(u64, Rational, Value, Value)> {
        let generator = self.engine.random.as_ref()?.get_seed();
        Some((generator, self.cost.clone(), accumulator.clone(), self.world.state.clone()))
    }

    /// Runs the program of a [`Kind::Survivors`] until it yields, since its other endings are entries of their own.
    fn run_until_it_yields(&mut self, survivors: &Value) -> Ending {
        let (state, cost) = (self.world.state.clone(), self.cost.clone());
        loop {
            let ending = self.run(survivors)?;
            (self.world.state, self.cost) = (state.clone(), cost.clone());
            if matches!(ending, Ok(_) | Err(Exit::CutOff)) {
                return Ok(ending);
            }
            self.passes += 1;
            if self.passes > self.cut_off {
                return Ok(Err(Exit::CutOff));
            }
        }
    }

    fn sample(&mut self, distribution: &Value) -> Ending {
        let draw = self.guide.draws.pop_front();
        if distribution.kind() == Some(Kind::RandomFunction) {
            self.names.push(if let Some(Draw::Oracle(name)) = draw { Some(name) } else { None });
            return Ok(Ok(self.engine.new_oracle(distribution, &mut self.world.path)));
        }
        if let Some(program) = self.engine.entry_at_random(distribution)? {
            let is_survivors = matches!(program.kind(), Some(Kind::Survivors { .. }));
            return if is_survivors { self.run_until_it_yields(&program) } else { self.run(&program) };
        }
        let count = self.engine.choice_count(distribution)?;
        let choice = match draw {
            Some(Draw::Choice(choice)) if !choice.is_negative() && choice < count => choice,
            Some(_) => return Err(strayed().into()),
            None => Rational::integer(self.random.i64(0..)).remainder(&count),
        };
        let program = self.engine.choice(distribution, &choice)?.0;
        self.run(&program)
    }

    fn call_and_run(&mut self, function: &Value, arguments: Vec<Value>) -> Ending {
        let program = self.call(function, arguments)?;
        self.run(&program)
    }

    pub fn call(&mut self, function: &Value, arguments: Vec<Value>) -> Result<Value, Stop> {
        loop {
            match self.engine.apply_with(function, arguments.clone(), &mut self.world.path) {
                Err(Stop::Fork { need, .. }) => {
                    let answer = self.answer(&need)?;
                    self.steps.push((need.span, Some(need.key.clone()), answer.clone()));
                    need.enter(answer, &mut self.world.path);
                }
                result => return result,
            }
        }
    }

    fn answer(&mut self, need: &Unasked) -> Result<Value, Stop> {
        let is_it = |(name, key, _): &&mut (u32, Value, _)| {
            Some(*name) == self.names[need.table()] && key.compare(&need.key).is_eq()
        };
        let own = self.guide.answers.iter_mut().find(is_it).map(|(.., draws)| std::mem::take(draws));
        let (outer, shown) = (std::mem::replace(&mut self.guide.draws, own.unwrap_or_default()), self.steps.len());
        let answer = self.sample(&need.oracle.items()[0]);
        self.guide.draws = outer;
        self.steps.truncate(shown);
        Ok(answer?.map_err(|exit| match exit {
            Exit::CutOff => Diagnostic::limit("the draw of a random function's answer was cut off").at(need.span),
            _ => strayed(),
        })?)
    }
}

impl Reference {
    /// In a simulation, the program for one entry of the distribution.
    fn entry_at_random(&mut self, distribution: &Value) -> Result<Option<Value>, Stop> {
        let count = self.choice_count(distribution)?;
        let Some(random) = &mut self.random else { return Ok(None) };
        let choice = match distribution.kind() {
            Some(Kind::Table | Kind::Mixture) => weighted_choice(distribution.items(), random).into(),
            _ => count.random_below(random),
        };
        Ok(Some(self.choice(distribution, &choice)?.0))
    }

    /// In a simulation, answers a random function of the outermost query on the spot, if that runs no program. A fork
    /// would start the whole call again for each new key.
    pub(super) fn answer_at_random(&mut self, need: &Unasked, level: u32) -> Result<Option<Value>, Stop> {
        let distribution = &need.oracle.items()[0];
        if level != 1 || !matches!(distribution.kind(), Some(Kind::Uniform | Kind::UniformField | Kind::Table)) {
            return Ok(None);
        }
        let Some(returning) = self.entry_at_random(distribution)? else { return Ok(None) };
        let [answer] = returning.into_parts();
        need.enter(answer.clone(), &mut self.tables[1]);
        Ok(Some(answer))
    }
}

/// The position of a random one of `[entry, weight, …]`, with the weights taken to 64 bits. The last has what is left.
fn weighted_choice(items: &[Value], random: &mut fastrand::Rng) -> usize {
    let (mut point, last) = (BigInt::from(random.u64(..)), items.len() / 2 - 1);
    for position in 0..last {
        let weight = items[2 * position + 1].number();
        let share = (weight.numerator() << 64) / weight.denominator();
        if point < share {
            return position;
        }
        point -= share;
    }
    last
}

fn strayed() -> Diagnostic {
    Diagnostic::limit("the replay left the run that it was to follow")
}

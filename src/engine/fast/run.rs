//! Runs programs on sets of worlds, one bind at a time, and merges after each.
//!
//! A world on its way through a chain of binds holds the rest of its program as its value. That rest captures only the
//! variables that it reads, so that worlds which differ in dead variables alone are equal. A recursion in last place is
//! such a chain too. If it comes back to a world that it has been in, it is solved as a [loop](super::loops).

use super::merge::Scope;
use super::steps::Step;
use super::symbolic::Origins;
use super::tabling::Task;
use super::{Endings, Fast, Path, Stop, World, Worlds, loops};
use crate::base::limits::exceeded;
use crate::base::source::Span;
use crate::base::watch::ENDLESS_RECURSION;
use crate::engine::code::Demand;
use crate::engine::ending::Exit;
use crate::engine::tuning::threshold::*;
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// What the code around a program will still look at once the program has run.
#[derive(Clone, Copy)]
pub struct Caller {
    /// What it reads of the value.
    pub demand: Demand,
    pub wants_state: bool,
    /// The earlier draws that it holds on to.
    pub pinned: Origins,
}

impl Caller {
    /// One that may look at everything.
    pub fn whole(path: &Path) -> Self {
        Self { demand: Demand::ALL, wants_state: true, pinned: path.origins }
    }
}

/// What one round of binds gives.
#[derive(Default)]
pub struct Round {
    pub endings: Endings,
    /// The worlds that go on, each with its program as its value.
    pub next: Worlds,
}

/// How a chain of binds has gone so far.
#[derive(Default)]
struct History {
    rounds: usize,
    /// The worlds that have gone through them, those with long weights as several.
    work: usize,
    landmarks: loops::Landmarks,
}

fn is_compound(program: &Value) -> bool {
    matches!(program.kind(), Some(Kind::Bind(_) | Kind::Fold(_) | Kind::For(_) | Kind::Loop(_) | Kind::WithState))
}

impl Fast {
    /// Runs the program that is the world's value.
    pub(super) fn run(&mut self, world: World, caller: Caller) -> Result<Endings, Stop> {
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
                let changed = self.call(program.into_parts::<1>()[0].take(), [state], path, Demand::ALL)?.into_iter();
                let worlds = changed.map(|(state, path, weight)| (World { value: Value::Unit, state, path }, weight));
                Endings { worlds: worlds.collect(), ..Default::default() }
            }
            Kind::Sample(span) => {
                let [value] = program.into_parts();
                self.sample(World { value, state, path }, caller, Some(span)).map_err(|stop| stop.within(span))?
            }
            Kind::Unseen => return self.run(World { value: program.items()[0].clone(), state, path }, caller),
            Kind::Deferred => return self.run_deferred(World { value: program, state, path }, caller),
            Kind::Reveal(_) => certain(Value::Unit, state, path),
            Kind::Choose(span) => return Err(crate::engine::query::no_chooser(span).into()),
            Kind::Bind(span) => {
                let mut endings =
                    self.run_or_plan((World { value: program, state, path }, caller, span), |engine, world| {
                        let (scope, start) = (engine.scope(caller.pinned, &world.path), vec![(world, Rational::ONE)]);
                        engine.deeper(1, |engine| engine.run_binds(start, caller, &scope, &mut History::default()))
                    })?;
                self.shorten_weights(&mut endings);
                return Ok(endings);
            }
            Kind::WithState | Kind::Survivors { .. } => {
                let [own_state, value] = program.into_parts();
                let failures = (kind != Kind::WithState).then(|| self.tracer.failures.clone());
                let (demand, state_demand) = match kind {
                    Kind::WithState => [0, 1].map(|position| self.codes.demands.member(caller.demand, position)).into(),
                    Kind::Survivors { executed: false } => (caller.demand, Demand::NOTHING),
                    _ => (Demand::ALL, Demand::ALL),
                };
                let pinned = self.solver.pinning(caller.pinned, [&state], &path);
                let inner = Caller { demand, wants_state: state_demand != Demand::NOTHING, pinned };
                let endings = self.deeper(1, |engine| engine.run(World { value, state: own_state, path }, inner))?;
                failures.into_iter().for_each(|failures| self.tracer.failures = failures);
                endings.leave(kind, &state)
            }
            Kind::For(_) | Kind::Fold(_) | Kind::Loop(_) => {
                let pinned = self.solver.pinning(caller.pinned, &program.items()[1..], &path);
                self.repeat(World { value: program, state, path }, Caller { pinned, ..caller })?
            }
            _ => {
                let Some(exit) = Exit::of(&program) else { unreachable!("{program:?} is not a program") };
                if self.is_traced() {
                    self.tracer.note_failure(&exit, std::mem::take(&mut path));
                }
                Endings::exit(exit)
            }
        };
        // Most of a large state is seldom read, and a copy without that part would cost more than it merges.
        if kind != Kind::Get || caller.demand == Demand::NOTHING {
            endings.worlds.iter_mut().for_each(|(world, _)| self.keep_wanted(world, caller));
        }
        Ok(endings)
    }

    /// Drops the parts that nothing will look at.
    #[inline]
    pub(super) fn keep_wanted(&self, world: &mut World, caller: Caller) {
        self.codes.demands.project(&mut world.value, caller.demand);
        if !caller.wants_state {
            world.state = Value::Unit;
        }
    }

    /// Calls a function, and runs the programs that it gives. The worlds are not merged.
    pub(super) fn call_and_run<const N: usize>(
        &mut self,
        function: &Value,
        arguments: [Value; N],
        (state, path): (Value, Path),
        caller: Caller,
    ) -> Result<Endings, Stop> {
        let demand = self.codes.demands.yielding(caller.demand);
        let (branches, mut endings) = (self.call(function.clone(), arguments, path, demand)?, Endings::default());
        let states = std::iter::repeat_n(state, branches.len());
        for ((value, path, weight), state) in branches.into_iter().zip(states) {
            let caller = Caller { pinned: path.origins, ..caller };
            endings.add_scaled(self.run(World { value, state, path }, caller)?, &weight);
        }
        Ok(endings)
    }

    /// Runs the fold or the loop that is the world's value.
    fn repeat(&mut self, world: World, caller: Caller) -> Result<Endings, Stop> {
        let (kind, [value, head, body]) = (world.value.kind(), world.value.into_parts());
        let start = World { value, ..world };
        self.deeper(1, |engine| match kind {
            Some(Kind::Loop(span)) => engine.run_loop(start, [head, body], span, caller),
            Some(kind @ (Kind::For(span) | Kind::Fold(span))) => {
                let scope = engine.scope(caller.pinned, &start.path);
                let step = if matches!(kind, Kind::For(_)) { Step::For(body) } else { Step::Fold(body) };
                let first = Endings::certain(start);
                engine.run_steps(step, first, (head, 0), caller, scope).map_err(|stop| stop.within(span))
            }
            _ => unreachable!("{kind:?} does not repeat"),
        })
    }

    /// Takes all the worlds through one bind at a time.
    fn run_binds(
        &mut self,
        mut frontier: Worlds,
        caller: Caller,
        scope: &Scope,
        history: &mut History,
    ) -> Result<Endings, Stop> {
        let (mut endings, mut place) = (Endings::default(), Span::default());
        let bind =
            |(world, _): &(World, _)| if let Some(Kind::Bind(span)) = world.value.kind() { Some(span) } else { None };
        for _ in 0..RECURSION_ROUNDS {
            place = frontier.iter().find_map(bind).unwrap_or(place);
            if self.comes_back(&mut frontier, place, caller, (history.rounds, &mut history.landmarks))? {
                let rest = self.run_recursion(std::mem::take(&mut frontier), place, caller)?;
                endings.add_scaled(rest, &Rational::ONE);
            }
            frontier = self.round(frontier, caller, scope, &mut endings).map_err(|stop| stop.at(place))?;
            if frontier.is_empty() {
                endings.worlds = self.merge(endings.worlds, scope).map_err(|stop| stop.at(place))?;
                return Ok(endings);
            }
            history.rounds += 1;
            history.work += frontier.len() * (1 + frontier[0].1.bits() as usize / 256);
        }
        let limit = self.context.watch.limits.states;
        if history.work > limit {
            let refusal = exceeded("this recursion goes through too many states", "states", limit);
            return Err(refusal.hint(ENDLESS_RECURSION).at(place).into());
        }
        // The weights start again from 1, so that an endless recursion meets its limit quickly.
        let scale = frontier[0].1.clone();
        frontier.iter_mut().for_each(|(_, weight)| *weight = &*weight / &scale);
        let later = self.deeper(RECURSION_ROUNDS, |engine| engine.run_binds(frontier, caller, scope, history));
        endings.add_scaled(later.map_err(|stop| stop.within(place))?, &scale);
        endings.worlds = self.merge(endings.worlds, scope)?;
        Ok(endings)
    }

    /// Runs the first part of each world's program, as far as its next bind. Gives the worlds that go on.
    fn round(
        &mut self,
        frontier: Worlds,
        caller: Caller,
        scope: &Scope,
        endings: &mut Endings,
    ) -> Result<Worlds, Stop> {
        let mut round = Round { endings: std::mem::take(endings), next: Worlds::with_capacity(2 * frontier.len()) };
        for start in self.tallied(frontier) {
            self.advance_world(start, caller, &mut round)?;
            self.keep_small(&mut round.endings.worlds, scope)?;
            self.keep_small(&mut round.next, scope)?;
        }
        *endings = round.endings;
        // Worlds that are about to end are merged once they have.
        let is_ending = |(world, _): &(World, Rational)| {
            !is_compound(&world.value) && !matches!(world.value.kind(), Some(Kind::Sample(_)))
        };
        if round.next.iter().all(is_ending) {
            return Ok(round.next);
        }
        self.merge(round.next, scope)
    }

    /// What the first part of a bind is told, and what is wanted of the rest's result.
    #[inline]
    fn before_rest(&mut self, rest: &Value, caller: Caller) -> (Caller, Demand) {
        let result = self.codes.demands.yielding(caller.demand);
        let [demand, _] = self.codes.read_by(rest, result);
        (Caller { demand, wants_state: true, ..caller }, result)
    }

    /// Runs the first part of the world's program, as far as its next bind.
    #[inline]
    pub(super) fn advance_world(
        &mut self,
        (mut world, weight): (World, Rational),
        caller: Caller,
        round: &mut Round,
    ) -> Result<(), Stop> {
        let Some(Kind::Bind(span)) = world.value.kind() else {
            match (world.value.kind(), Exit::of(&world.value)) {
                (Some(Kind::Return), _) => {
                    world.value = world.value.take().into_parts::<1>()[0].take();
                    self.keep_wanted(&mut world, caller);
                    round.endings.worlds.push((world, weight));
                }
                (_, Some(exit)) if !self.is_traced() => round.endings.exits.add(exit, &weight),
                _ => round.endings.add_scaled(self.run(world, caller)?, &weight),
            }
            return Ok(());
        };
        let rest;
        [world.value, rest] = world.value.take().into_parts();
        let (mut inner, result) = self.before_rest(&rest, caller);
        let first = if is_compound(&world.value) {
            inner.pinned = self.solver.pinning(caller.pinned, [&rest], &world.path);
            self.run_tabled(world, inner, span)
        } else {
            let pinned = world.path.origins;
            self.run(world, Caller { pinned, ..inner })
        };
        self.go_on(first.map_err(|stop| stop.within(span))?, (rest, result), &weight, round)
    }

    fn run_tabled(&mut self, World { value, state, path }: World, caller: Caller, bind: Span) -> Result<Endings, Stop> {
        let (account, started) = (self.tables.account(bind), self.context.watch.steps.get());
        if !account.is_worth_tabling() {
            let endings = self.run(World { value, state, path }, caller);
            account.note_cost(self.context.watch.steps.get() - started, self.tables.costly);
            return endings;
        }
        let task = Task::Run { demand: caller.demand, wants_state: caller.wants_state };
        self.with_table(&account, task, Value::pair(value, state), path, |engine, operands, path, pins_all| {
            let ([value, state], pinned) = (operands.into_parts(), if pins_all { path.origins } else { caller.pinned });
            engine.run(World { value, state, path }, Caller { pinned, ..caller })
        })
    }

    /// Hands the results of the first part of a bind to the rest.
    #[inline]
    fn go_on(
        &mut self,
        first: Endings,
        (rest, result): (Value, Demand),
        weight: &Rational,
        round: &mut Round,
    ) -> Result<(), Stop> {
        round.endings.exits.add_scaled(&first.exits, weight);
        let rests = std::iter::repeat_n(rest, first.worlds.len());
        for ((world, share), rest) in self.tallied(first.worlds).zip(rests) {
            self.stride(world, (rest, result), weight * &share, &mut round.next)?;
        }
        Ok(())
    }

    /// Calls the rest of a bind, and goes straight on through binds that cannot branch, since nothing merges there.
    #[inline]
    fn stride(
        &mut self,
        world: World,
        (mut rest, result): (Value, Demand),
        weight: Rational,
        next: &mut Worlds,
    ) -> Result<(), Stop> {
        self.context.watch.allow_bits(weight.bits())?;
        let World { mut value, mut state, mut path } = world;
        for taken in 1.. {
            let mut branches = self.call(rest, [value], path, result)?;
            let first = match branches.as_slice() {
                [(program, _, share)]
                    if taken < STRIDE && share.is_one() && matches!(program.kind(), Some(Kind::Bind(_))) =>
                {
                    program.items()[0].kind()
                }
                _ => None,
            };
            let Some((program, own_path, _)) =
                matches!(first, Some(Kind::Return | Kind::Get | Kind::Put)).then(|| branches.pop()).flatten()
            else {
                let states = std::iter::repeat_n(state, branches.len());
                for ((value, path, share), state) in branches.into_iter().zip(states) {
                    // The rest of a bind does not matter after an exit.
                    let is_exit = matches!(value.kind(), Some(Kind::Bind(_)))
                        && matches!(value.items()[0].kind(), Some(Kind::Fail(_) | Kind::Discard(_)));
                    let value = if is_exit { value.items()[0].clone() } else { value };
                    next.push((World { value, state, path }, &weight * &share));
                }
                break;
            };
            let [mut step, following] = program.into_parts();
            (rest, path) = (following, own_path);
            value = if first == Some(Kind::Get) { state.clone() } else { step.take().into_parts::<1>()[0].take() };
            if first == Some(Kind::Put) {
                state = value.take();
            }
        }
        Ok(())
    }

    /// Merges a list that is about to grow past its room, so that many arrivals at few states take little memory.
    #[inline]
    fn keep_small(&mut self, worlds: &mut Worlds, scope: &Scope) -> Result<(), Stop> {
        self.note_width(worlds.len())?;
        if worlds.len() > WAITING_WORLDS && worlds.len() * 8 > worlds.capacity() * 7 {
            *worlds = self.merge(std::mem::take(worlds), scope)?;
            worlds.reserve(worlds.len());
        }
        Ok(())
    }
}

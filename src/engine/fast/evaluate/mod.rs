//! Evaluates pure code, which may fork on draws, and merges the forks wherever control meets again.
//!
//! The [machine] runs on one path until an instruction forks. Then the innermost frame is taken off and *finished* on all
//! branches, and only what is left after merging its results goes back to the frame below. Within a frame, the branch
//! that is furthest behind goes first, so that those which reach one instruction wait for each other there. A frame that
//! is about to go round again, as a loop or by a tail call, is handed to the [driver of steps](super::steps).
//!
//! In `count(0..100, |i| h(i) == 0)` the first test forks inside the lambda. Its two results go to the loop of `count`,
//! which finishes its pass with 0 and with 1. The driver takes these two through the other 99 entries, like a `fold`.
//!
//! This is sound because pure code has no effects: what a frame returns depends only on its slots and on the path.

mod machine;
mod primitive;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use machine::Machine;
use machine::Pause;
use smallvec::{SmallVec, smallvec};

use super::merge::Scope;
use super::run::Caller;
use super::steps::Step;
use super::symbolic::{Need, Split};
use super::tabling::Task;
use super::{Endings, Fast, Path, Stop, World, Worlds};
use crate::base::source::Span;
use crate::engine::code::{Code, Demand, Form, Instruction, loop_slot};
use crate::engine::value::{Kind, Value};
use crate::number::Rational;

/// Values, each with its path and its probability.
pub type Branches = SmallVec<[(Value, Path, Rational); 1]>;

/// The ways on from an instruction: each with its result, or with `None` to try it again.
type Ways = Vec<(Option<Value>, Path, Rational)>;

/// How far the lowest frame of a machine has come.
enum Halt {
    /// A value, and whether it is the result rather than the start of another pass.
    Ended(Value, bool),
    /// An instruction is about to fork, and waits for the branches that are behind.
    Waiting,
    Branched(Ways),
}

/// A machine of one frame, on its way.
struct Lane {
    machine: Machine,
    path: Path,
    weight: Rational,
}

pub fn into_branches(worlds: Worlds) -> Branches {
    worlds.into_iter().map(|(world, weight)| (world.value, world.path, weight)).collect()
}

pub fn into_endings(branches: Branches) -> Endings {
    let world = |(value, path, weight)| (World { value, state: Value::Unit, path }, weight);
    Endings { worlds: branches.into_iter().map(world).collect(), ..Default::default() }
}

fn into_ways(branches: Branches) -> Ways {
    branches.into_iter().map(|(value, path, weight)| (Some(value), path, weight)).collect()
}

impl Fast {
    /// The values of a call, of which so much is wanted, each on its own path.
    pub fn call(
        &mut self,
        function: Value,
        arguments: impl IntoIterator<Item = Value>,
        mut path: Path,
        demand: Demand,
    ) -> Result<Branches, Stop> {
        let Some(Kind::Closure(id)) = function.kind() else {
            let key = arguments.into_iter().next().unwrap_or_default();
            return self.explore(path, |engine| engine.solver.ask(&function, &key));
        };
        let code = self.codes.get(id, demand);
        let mut machine = self.machine_for(code, function, arguments)?;
        let branches = match self.advance(&mut machine, &mut path, None)? {
            Halt::Ended(value, _) => smallvec![(value, path, Rational::ONE)],
            Halt::Branched(ways) => return self.finish(machine, ways, &path),
            Halt::Waiting => unreachable!("a machine that is alone does not wait"),
        };
        self.spare_machines.push(machine);
        Ok(branches)
    }

    /// Runs code that no run may ever reach, on slots without draws. `None` if that takes more than so many steps.
    pub(super) fn try_code(&mut self, code: &Rc<Code>, slots: Vec<Value>, steps: u64) -> Option<Result<Value, Stop>> {
        let context = self.context.clone();
        let (faulty, mistake) = (context.faulty.take(), self.tracer.mistake.take());
        let result = context.watch.within(steps, || {
            let mut machine = self.machine_for(code.clone(), Value::Unit, slots)?;
            let Halt::Ended(value, _) = self.advance(&mut machine, &mut Path::default(), None)? else {
                unreachable!("code without draws does not fork")
            };
            self.spare_machines.push(machine);
            Ok(value)
        });
        context.faulty.replace(faulty);
        self.tracer.mistake = mistake;
        result
    }

    #[inline]
    fn machine_for(
        &mut self,
        code: Rc<Code>,
        callee: Value,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<Machine, Stop> {
        self.context.watch.allow_depth(self.depth)?;
        let mut machine = self.spare_machines.pop().unwrap_or_default();
        machine.stack.push(callee);
        machine.stack.extend(arguments);
        machine.enter(code, machine.stack.len() - 1, self.context.watch.steps.get());
        Ok(machine)
    }

    /// Does `work` with this as the path of the present query.
    #[inline]
    fn on_path<T>(&mut self, path: &mut Path, work: impl FnOnce(&mut Self) -> Result<T, Stop>) -> Result<T, Stop> {
        let level = self.context.level.get() as usize;
        debug_assert!(self.solver.paths.len() == level || path.origins.count() == 0, "each query has one path");
        self.solver.paths.push(std::mem::take(path));
        let result = work(self);
        *path = self.solver.paths.pop().unwrap_or_default();
        if matches!(result, Err(Stop::Error(_))) && self.is_traced() {
            self.tracer.mistake.get_or_insert_with(|| path.clone());
        }
        result
    }

    /// The results of `work`, which is done again from its start on each branch of a fork.
    pub fn explore(&mut self, path: Path, work: impl Fn(&mut Self) -> Result<Value, Stop>) -> Result<Branches, Stop> {
        let (mut finished, mut waiting) = (Branches::new(), vec![(path, Rational::ONE)]);
        while let Some((mut path, weight)) = waiting.pop() {
            match self.on_path(&mut path, &work) {
                Ok(value) => finished.push((value, path, weight)),
                Err(Stop::Fork { level, need }) if level == self.context.level.get() => {
                    let split = self.split(&path, &need, None, 0)?;
                    waiting.extend(split.into_iter().rev().map(|(path, share)| (path, &share * &weight)));
                }
                Err(stop) => return Err(stop),
            }
            self.context.watch.allow_states(finished.len())?;
        }
        Ok(finished)
    }

    fn split(&mut self, path: &Path, need: &Need, place: Option<Span>, calls: usize) -> Result<Split, Stop> {
        if self.is_too_deep(calls) {
            return Ok(Split::new());
        }
        let mut split = match need {
            Need::Answer { .. } => self.draw_answer(path.clone(), need)?,
            _ => self.metered(|solver| solver.split(path.clone(), need))?,
        };
        self.cut_light_branch(need, &mut split);
        self.count_fork(place, split.len());
        Ok(split)
    }

    /// Runs a machine until its lowest frame ends or branches. With `turn`, the frame is one of several in lockstep,
    /// whose turn it is at that address. After a branching, `path` is the one from before it.
    #[inline]
    fn advance(&mut self, machine: &mut Machine, path: &mut Path, turn: Option<usize>) -> Result<Halt, Stop> {
        loop {
            let ways = match self.on_path(path, |engine| machine.resume(engine, turn.is_some())) {
                Ok(Pause::Returned(value)) => return Ok(Halt::Ended(value, true)),
                Ok(Pause::Edge(value)) => return Ok(Halt::Ended(value, false)),
                Ok(Pause::Delegated) => self.deeper(machine.depth(), |engine| engine.delegate(machine, path.clone())),
                Err(Stop::Fork { level, need }) if level == self.context.level.get() => {
                    if machine.depth() == 1 && turn.is_some_and(|turn| machine.top().address > turn) {
                        return Ok(Halt::Waiting);
                    }
                    let split = self.split(path, &need, machine.places().next(), machine.depth());
                    split.map(|split| split.into_iter().map(|(path, share)| (None, path, share)).collect())
                }
                Err(stop) => Err(stop),
            };
            let ways = ways.and_then(|ways| self.finish_upper_frames(machine, ways, path));
            let mut ways = ways.map_err(|stop| machine.places().fold(stop, Stop::within))?;
            let Some((result, longer, _)) = is_certain(&ways).then(|| ways.remove(0)) else {
                return Ok(Halt::Branched(ways));
            };
            *path = longer;
            result.into_iter().for_each(|result| machine.receive(result));
        }
    }

    /// Finishes frames from the top, until the branches have merged into one or only the lowest frame is left.
    fn finish_upper_frames(&mut self, machine: &mut Machine, mut ways: Ways, entry: &Path) -> Result<Ways, Stop> {
        while !is_certain(&ways) && machine.depth() > 1 {
            let top = machine.split_top();
            ways = into_ways(self.deeper(machine.depth(), |engine| engine.finish(top, ways, entry))?);
        }
        Ok(ways)
    }

    /// Carries out a call that may be in the table, or a sort of symbolic values.
    fn delegate(&mut self, machine: &mut Machine, path: Path) -> Result<Ways, Stop> {
        let (code, address) = (machine.top().code.clone(), machine.top().address);
        let mut operands = |count: u32| {
            let first = machine.stack.len() - count as usize;
            Value::node(Kind::Tuple, machine.stack.drain(first..))
        };
        let span = code.spans[address];
        let endings = match code.instructions[address] {
            Instruction::Call { count, demand, .. } => {
                let operands = operands(count + 1);
                let Some(Kind::Closure(function)) = operands.items()[0].kind() else { unreachable!("it has code") };
                let callee = self.codes.get(function, demand);
                let call = |engine: &mut Self, operands: Value, path, _| {
                    let mut arguments = Vec::new();
                    operands.give_items(&mut arguments);
                    Ok(into_endings(engine.call(arguments.remove(0), arguments, path, demand)?))
                };
                self.with_table(&callee.account, Task::Call(demand), operands, path, call)
            }
            Instruction::Primitive(_, count) => self.sort_in_steps(operands(count).items()[0].clone(), span, path),
            _ => unreachable!("nothing else is delegated"),
        };
        Ok(into_ways(into_branches(endings?.worlds)))
    }

    /// The results of a machine of one frame, which has branched in these ways on the path `entry`.
    fn finish(&mut self, machine: Machine, ways: Ways, entry: &Path) -> Result<Branches, Stop> {
        let (code, started, place) = (machine.top().code.clone(), machine.top().started, machine.places().next());
        let mut scope = self.scope(entry.origins, entry);
        let rest_of_loop = match code.form {
            Form::Function => None,
            Form::Loop { inputs } => {
                let slots = machine.slots();
                let position = slots[loop_slot::POSITION].number().to_usize().unwrap_or(usize::MAX);
                scope.held = slots[loop_slot::INPUTS..][..inputs].to_vec();
                let step = Step::Reduce { code: code.clone(), inputs: scope.held.clone() };
                Some((step, slots[loop_slot::LIST].clone(), position))
            }
        };
        let results = self.run_lanes(machine, ways, &scope).and_then(|worlds| {
            let goes_on = worlds.iter().any(|(world, _)| !world.state.is_true());
            let (step, list, position) = match rest_of_loop {
                Some(rest) => rest,
                None if goes_on && self.defers_calls(code.demand) => return Ok(super::counters::deferred(worlds)),
                None if goes_on => (Step::TailCall(code.demand), Value::Unit, 0),
                None => return self.merge_if_promising(worlds, &scope),
            };
            let first = Endings { worlds, ..Default::default() };
            Ok(self.run_steps(step, first, (list, position), Caller::whole(entry), scope)?.worlds)
        });
        code.account.note_cost(self.context.watch.steps.get() - started, self.tables.costly);
        results.map(into_branches).map_err(|stop| place.into_iter().fold(stop, Stop::at))
    }

    /// One pass of a loop, from a world whose value is the accumulator.
    pub(super) fn reduce_step(
        &mut self,
        code: &Rc<Code>,
        inputs: &[Value],
        world: World,
        entry: Value,
        scope: &Scope,
    ) -> Result<Worlds, Stop> {
        let own = [Value::Unit, world.value, Value::Unit];
        let mut machine = self.machine_for(code.clone(), Value::Unit, own.into_iter().chain(inputs.iter().cloned()))?;
        machine.receive(entry);
        self.run_lanes(machine, vec![(None, world.path, Rational::ONE)], scope)
    }

    /// One call of a recursion, from a world whose value is the callee and its arguments.
    pub(super) fn tail_call_step(&mut self, demand: Demand, world: World, scope: &Scope) -> Result<Worlds, Stop> {
        let mut operands = Vec::new();
        world.value.give_items(&mut operands);
        let Some(Kind::Closure(function)) = operands[0].kind() else { unreachable!("a recursive function has code") };
        let code = self.codes.get(function, demand);
        let machine = self.machine_for(code, operands.remove(0), operands)?;
        self.run_lanes(machine, vec![(None, world.path, Rational::ONE)], scope)
    }

    /// Runs one frame on all its branches, up to its return or its next pass. The state of each world that this gives
    /// tells whether it has returned.
    fn run_lanes(&mut self, machine: Machine, ways: Ways, scope: &Scope) -> Result<Worlds, Stop> {
        let (mut ended, mut waiting) = (Worlds::new(), BTreeMap::<usize, Vec<Lane>>::new());
        let (mut running, mut count) = (Vec::new(), ways.len());
        branch(machine, ways, &Rational::ONE, &mut running, &mut waiting);
        loop {
            while let Some(Lane { mut machine, mut path, weight }) = running.pop() {
                let turn = machine.top().address;
                match self.advance(&mut machine, &mut path, Some(turn))? {
                    Halt::Ended(value, is_done) => {
                        ended.push((World { value, state: Value::Bool(is_done), path }, weight));
                        self.keep_spare(machine);
                    }
                    Halt::Waiting => {
                        waiting.entry(machine.top().address).or_default().push(Lane { machine, path, weight })
                    }
                    Halt::Branched(ways) => {
                        count += ways.len().saturating_sub(1);
                        self.context.watch.allow_states(count)?;
                        self.note_width(count)?;
                        self.context.watch.spend(ways.len() * (8 + machine.stack.len()))?;
                        branch(machine, ways, &weight, &mut running, &mut waiting);
                    }
                }
            }
            let Some((_, lanes)) = waiting.pop_first() else { return Ok(ended) };
            count -= lanes.len();
            running = self.merge_lanes(lanes, scope)?;
            count += running.len();
            running.reverse();
        }
    }

    fn keep_spare(&mut self, mut machine: Machine) {
        if self.spare_machines.len() < SPARE_MACHINES {
            machine.clear();
            self.spare_machines.push(machine);
        }
    }

    fn merge_lanes(&mut self, lanes: Vec<Lane>, scope: &Scope) -> Result<Vec<Lane>, Stop> {
        if lanes.len() < 2 {
            return Ok(lanes);
        }
        let frame = lanes[0].machine.top().clone();
        if !self.is_promising(scope, lanes.iter().map(|lane| &lane.path)) {
            return Ok(lanes);
        }
        let as_world =
            |Lane { machine, path, weight }| (World { value: machine.into_value(), state: Value::Unit, path }, weight);
        let worlds = self.merge(lanes.into_iter().map(as_world).collect(), scope)?;
        let as_lane = |(World { value, path, .. }, weight)| Lane {
            machine: Machine::from_value(value, frame.clone()),
            path,
            weight,
        };
        Ok(worlds.into_iter().map(as_lane).collect())
    }
}

/// So many machines are kept for their stacks' memory.
const SPARE_MACHINES: usize = 64;

fn is_certain(ways: &Ways) -> bool {
    matches!(ways.as_slice(), [(_, _, weight)] if weight.is_one())
}

/// Copies the machine for each way. Those that have a result wait with it, since others may come to the same.
fn branch(
    machine: Machine,
    ways: Ways,
    weight: &Rational,
    running: &mut Vec<Lane>,
    waiting: &mut BTreeMap<usize, Vec<Lane>>,
) {
    let first_new = running.len();
    for (mut machine, (result, path, share)) in std::iter::repeat_n(machine, ways.len()).zip(ways) {
        let queue = match result {
            Some(result) => {
                machine.receive(result);
                waiting.entry(machine.top().address).or_default()
            }
            None => &mut *running,
        };
        queue.push(Lane { machine, path, weight: &share * weight });
    }
    running[first_new..].reverse();
}

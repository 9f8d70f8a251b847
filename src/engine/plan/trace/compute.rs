//! Makes the node for one operation on traced values: with a table if its inputs have few values, and else opaque.

use std::rc::Rc;

use super::graph::{Cut, leaves, traced};
use super::{Halt, Traced, Tracer, list_of};
use crate::base::collections::IndexSet;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Span;
use crate::engine::code::{Demand, cannot_fail};
use crate::engine::ending::{Endings, Exit, Stop, World};
use crate::engine::plan::network::{Action, CONTINUE, Code, Distributions, Node, NodeId, Rule};
use crate::engine::plan::{Executor, Task};
use crate::engine::primitives;
use crate::engine::tuning::threshold::{LARGE_TABLE, SMALL_TABLE};
use crate::engine::value::{Kind, Value};
use crate::ir::Primitive::{self, *};
use crate::number::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// That of a program gives the pair of its value and its state.
    Task(Task),
    /// Runs a program that has no use for the state.
    Draw(Demand),
    /// Its argument, as one node.
    Identity,
    /// The same for a `Bool`, which then has codes.
    Truth,
    Is(Kind),
    /// An item of a node of this kind, or of any. It is absent if there is none.
    Member(Option<Kind>, usize),
    /// An entry of a list, or absent.
    Entry(usize),
}

impl Operation {
    pub fn perform<E: Executor>(
        self,
        engine: &mut E,
        arguments: &[Value],
        path: E::Path,
    ) -> Result<Endings<E::Path>, Diagnostic> {
        let mut endings = match self {
            Self::Task(task) => engine.perform(task, arguments, path)?,
            Self::Draw(demand) => engine.perform(Task::Run(demand), &[arguments[0].clone(), Value::Unit], path)?,
            _ => Endings::certain(World { value: self.look_at(&arguments[0]), state: Value::Unit, path }),
        };
        if let Self::Task(Task::Run(_)) = self {
            endings.worlds.iter_mut().for_each(|(world, _)| world.leave(Kind::WithState, Value::Unit));
        }
        Ok(endings)
    }

    fn look_at(self, value: &Value) -> Value {
        let part = match self {
            Self::Is(kind) => Some(Value::Bool(value.kind() == Some(kind))),
            Self::Member(kind, position) => {
                value.items().get(position).filter(|_| kind.is_none() || kind == value.kind()).cloned()
            }
            Self::Entry(position) => value.entry(&position.into()),
            _ => Some(value.clone()),
        };
        part.unwrap_or_else(|| Value::node(Kind::Absent, []))
    }

    /// Whether each row of its table takes the whole engine.
    fn is_heavy(self) -> bool {
        matches!(
            self,
            Self::Draw(_) | Self::Task(Task::Call(_) | Task::Run(_) | Task::Primitive(Query(_) | Outcomes, _))
        )
    }

    fn gives_truth(self) -> bool {
        let Self::Task(Task::Primitive(primitive, _)) = self else { return matches!(self, Self::Truth | Self::Is(_)) };
        matches!(primitive, Not | Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | Contains)
    }

    fn is_total(self, arguments: &[Value]) -> bool {
        match self {
            Self::Task(Task::Primitive(primitive, _)) => cannot_fail(primitive, || arguments.get(1).cloned()),
            _ => !self.is_heavy(),
        }
    }
}

/// How an operation on certain arguments is traced, each time that it comes.
#[derive(Clone)]
pub enum Recipe {
    /// It has no effect, and no chance is in it.
    Value(Value),
    /// This node's code tells how it ends. If the node is a draw, each use takes a copy.
    Table { node: NodeId, endings: Rc<[Ending]>, cost: Value },
    /// Each use takes a copy of this opaque node.
    SymbolicDraw(NodeId),
    /// Each use makes an opaque node that is an effect.
    Guarded,
}

/// A value, or the action that ends the run. An absent value is the action that does nothing.
type Ending = Result<Value, Code>;

/// A table that is being filled in.
#[derive(Default)]
struct Rows {
    endings: IndexSet<Ending>,
    /// The actions that the table has added.
    actions: Vec<Code>,
}

impl<E: Executor> Tracer<'_, E> {
    pub(super) fn apply(&mut self, primitive: Primitive, arguments: &[Value], place: Span) -> Traced {
        self.compute(Operation::Task(Task::Primitive(primitive, place)), arguments, place)
    }

    /// Applies a primitive that does not look at the traced parts of its arguments.
    pub(super) fn apply_as_is(&mut self, primitive: Primitive, arguments: &mut [Value], place: Span) -> Traced {
        primitives::apply(&self.context, primitive, arguments, place).map_err(|error| self.raise(error, place))
    }

    /// Notes that each run which gets here meets this error.
    pub(super) fn raise(&mut self, error: Diagnostic, place: Span) -> Halt {
        self.mistake(error, place).map_or_else(|halt| halt, |action| self.end(action, place))
    }

    /// Notes that the action ends each run which gets here.
    pub(super) fn end(&mut self, action: Action, place: Span) -> Halt {
        let action = self.graph.network.add_action(action);
        self.effect(None, &[action], place).err().unwrap_or(Halt::Ended)
    }

    fn mistake(&self, error: Diagnostic, place: Span) -> Traced<Action> {
        if error.kind != ErrorKind::Mistake {
            return Err(Halt::Limit(error));
        }
        let places = [&place].into_iter().chain(self.callers.iter().rev()).filter(|place| **place != Span::default());
        Ok(Action::Mistake(places.fold(Stop::<()>::Error(error), |stop, place| stop.within(*place)).into_error()))
    }

    /// Adds an effect under the present guards, with an action for each code of the node, or with one action.
    fn effect(&mut self, node: Option<NodeId>, actions: &[Code], place: Span) -> Traced<()> {
        let guard = self.guard()?;
        let cut = self.graph.cut(&leaves(&list_of(node.map(traced).into_iter().chain([guard.clone()])))?, false);
        self.context.watch.spend(16 + 2 * cut.rows)?;
        let mut table = Vec::with_capacity(cut.rows);
        for row in 0..cut.rows {
            self.graph.select_row(&cut, row);
            let action = actions[node.map_or(0, |node| self.graph.code(node))];
            table.push(if self.graph.in_row(&guard).is_true() { action } else { CONTINUE });
        }
        if table.iter().any(|action| *action != CONTINUE) {
            let effect =
                self.graph.add(Node { rule: Rule::Effect, inputs: cut.inputs, table, size: 1, place }, Rc::new([]))?;
            self.graph.network.effects.push(effect);
        }
        Ok(())
    }

    /// The inputs of the operation's table, if it is to have one.
    pub(super) fn table_for(&self, operation: Operation, arguments: &Value) -> Option<Cut> {
        let leaves = leaves(arguments).ok().filter(|_| self.graph.is_finite(arguments))?;
        let cut = self.graph.cut(&leaves, matches!(operation, Operation::Draw(_)));
        (cut.rows <= if operation.is_heavy() { SMALL_TABLE } else { LARGE_TABLE }).then_some(cut)
    }

    pub(super) fn has_table(&self, operation: Operation, arguments: &Value) -> bool {
        self.table_for(operation, arguments).is_some()
    }

    pub(super) fn compute(&mut self, operation: Operation, arguments: &[Value], place: Span) -> Traced {
        self.context.watch.spend(16)?;
        if let Operation::Task(Task::Primitive(primitive, _)) = operation
            && !operation.is_heavy()
            && !arguments.iter().any(Value::is_open)
        {
            return self.apply_as_is(primitive, &mut arguments.to_vec(), place);
        }
        let key = (operation, list_of(arguments.iter().cloned()));
        let known = self.recipes.get(&key).cloned();
        let is_new = known.is_none();
        let recipe = known.map_or_else(|| self.recipe(operation, &key.1, place), Ok)?;
        if is_new {
            self.recipes.insert(key.clone(), recipe.clone());
        }
        match recipe {
            Recipe::Value(value) => Ok(value),
            Recipe::Table { node, endings, cost } => {
                self.tick(&cost, place)?;
                let is_used = !is_new && matches!(self.graph.network.nodes[node].rule, Rule::Draw(_));
                let node = if is_used { self.copy(node)? } else { node };
                self.value_or_effect(node, &endings, place)
            }
            Recipe::SymbolicDraw(node) => Ok(traced(if is_new { node } else { self.copy(node)? })),
            Recipe::Guarded => {
                let guarded = Value::node(Kind::Either, [self.guard()?, key.1, Value::node(Kind::Absent, [])]);
                let node = self.opaque(operation, guarded, place)?;
                self.graph.network.effects.push(node);
                Ok(traced(node))
            }
        }
    }

    fn copy(&mut self, node: NodeId) -> Traced<NodeId> {
        self.context.watch.spend(4 * self.graph.network.nodes[node].size)?;
        let copy = self.graph.add(self.graph.network.nodes[node].clone(), self.graph.domains[node].clone())?;
        if let Some(work) = self.graph.opaque.get(&node).cloned() {
            self.graph.opaque.insert(copy, work);
        }
        Ok(copy)
    }

    fn opaque(&mut self, operation: Operation, arguments: Value, place: Span) -> Traced<NodeId> {
        if !self.allows_opaque {
            return Err(Halt::Unfit);
        }
        let domain: Rc<[Value]> =
            if operation.gives_truth() { [false, true].map(Value::Bool).into() } else { Rc::new([]) };
        let node = Node {
            rule: Rule::Opaque,
            inputs: leaves(&arguments)?,
            table: Vec::new(),
            size: domain.len().max(1),
            place,
        };
        self.context.watch.spend(16 + 4 * node.inputs.len())?;
        let node = self.graph.add(node, domain)?;
        self.graph.opaque.insert(node, (operation, arguments));
        Ok(node)
    }

    fn tick(&mut self, cost: &Value, place: Span) -> Traced<()> {
        let node = leaves(cost)?.first().copied();
        let costs = self.graph.domain(cost).unwrap_or_else(|| Rc::new([cost.clone()]));
        if !self.wants_cost || node.is_none() && cost.number().is_zero() {
            return Ok(());
        }
        let network = &mut self.graph.network;
        let actions: Vec<Code> =
            costs.iter().map(|cost| network.add_action(Action::Tick(cost.number().clone()))).collect();
        self.effect(node, &actions, place)
    }

    /// The value of a node whose code tells how an operation ends, after the effect of those endings that are no value.
    fn value_or_effect(&mut self, node: NodeId, endings: &[Ending], place: Span) -> Traced {
        let actions: Vec<Code> = endings.iter().map(|ending| *ending.as_ref().err().unwrap_or(&CONTINUE)).collect();
        if actions.iter().any(|action| *action != CONTINUE) {
            self.effect(Some(node), &actions, place)?;
        }
        let any_value = endings.iter().flatten().next().ok_or(Halt::Ended)?;
        match endings {
            [_, _, ..] if endings.iter().all(Result::is_ok) => Ok(traced(node)),
            _ => {
                self.graph.view(node, endings.iter().map(|ending| ending.as_ref().unwrap_or(any_value).clone()), place)
            }
        }
    }

    fn recipe(&mut self, operation: Operation, arguments: &Value, place: Span) -> Traced<Recipe> {
        match self.table_for(operation, arguments) {
            Some(cut) if operation.is_heavy() => self.tabulate_runs(operation, arguments, cut, place),
            Some(cut) => self.shared_table(operation, arguments, cut, place),
            None if operation.is_total(arguments.items()) => {
                Ok(Recipe::Value(traced(self.opaque(operation, arguments.clone(), place)?)))
            }
            None => Ok(Recipe::Guarded),
        }
    }

    /// The recipe of an operation that takes no engine, with the table of an earlier node of its shape if there is one.
    fn shared_table(&mut self, operation: Operation, arguments: &Value, cut: Cut, place: Span) -> Traced<Recipe> {
        let tables = &mut self.tables;
        let shape = self.graph.shape(operation, arguments, &cut, tables);
        if let Some((number, table, domain)) = shape.as_ref().and_then(|shape| tables.get(shape)) {
            self.context.watch.spend(table.len() / 8)?;
            let values = tables.domain(domain);
            let node =
                Node { rule: Rule::Function, inputs: cut.inputs, table: table.to_vec(), size: values.len(), place };
            let node = self.graph.add(node, values)?;
            self.graph.numbers[node] = (Some(domain), Some(number));
            return Ok(Recipe::Value(traced(node)));
        }
        let node = self.graph.domains.len();
        let recipe = self.tabulate_values(operation, arguments, cut, place)?;
        if let Some(shape) = shape.filter(|_| matches!(&recipe, Recipe::Value(value) if *value == traced(node))) {
            let tables = &mut self.tables;
            let domain = tables.number_of(self.graph.domains[node].clone());
            self.graph.numbers[node] =
                (Some(domain), tables.insert(shape, &self.graph.network.nodes[node].table, domain));
        }
        Ok(recipe)
    }

    fn code_of(&mut self, rows: &mut Rows, ending: Result<Value, Action>) -> Code {
        let network = &mut self.graph.network;
        let ending = match ending {
            Ok(value) if value.kind() == Some(Kind::Absent) => Err(CONTINUE),
            Ok(value) => Ok(value),
            Err(action) => Err(match rows.actions.iter().rfind(|known| network.actions[**known as usize] == action) {
                Some(known) => *known,
                None => *rows.actions.push_mut(network.add_action(action)),
            }),
        };
        rows.endings.insert_full(ending).0 as Code
    }

    fn tabulate_values(&mut self, operation: Operation, arguments: &Value, cut: Cut, place: Span) -> Traced<Recipe> {
        self.context.watch.spend(6 * cut.rows)?;
        let (mut rows, mut table, mut concrete) = (Rows::default(), Vec::with_capacity(cut.rows), Vec::new());
        for row in 0..cut.rows {
            self.graph.select_row(&cut, row);
            concrete.clear();
            concrete.extend(arguments.items().iter().map(|argument| self.graph.in_row(argument)));
            self.context.watch.spend(concrete[0].items().len() / 4)?;
            let ending = match operation {
                Operation::Task(Task::Primitive(primitive, _)) => {
                    primitives::apply(&self.context, primitive, &mut concrete, place)
                }
                _ => Ok(operation.look_at(&concrete[0])),
            };
            let ending = match ending {
                Ok(value) => Ok(value),
                Err(error) => {
                    self.context.watch.spend(64 + rows.actions.len())?;
                    Err(self.mistake(error, place)?)
                }
            };
            table.push(self.code_of(&mut rows, ending));
        }
        self.tabulated(
            Node { rule: Rule::Function, inputs: cut.inputs, table, size: 0, place },
            rows,
            Rational::ZERO.into(),
        )
    }

    fn tabulate_runs(&mut self, operation: Operation, arguments: &Value, cut: Cut, place: Span) -> Traced<Recipe> {
        let (mut rows, mut distributions, mut costs) = (Rows::default(), Vec::new(), Vec::new());
        for row in 0..cut.rows {
            self.graph.select_row(&cut, row);
            let performed = operation.perform(self.engine, self.graph.in_row(arguments).items(), E::Path::default());
            let (mut outcomes, mut cost) = (Vec::new(), Rational::ZERO);
            match performed {
                Ok(Endings { worlds, exits }) if worlds.iter().any(|(world, _)| world.value.is_open()) => {
                    let is_plain_draw = cut.rows == 1 && exits.0.is_empty() && matches!(operation, Operation::Draw(_));
                    return match operation {
                        _ if is_plain_draw => {
                            Ok(Recipe::SymbolicDraw(self.opaque(operation, arguments.clone(), place)?))
                        }
                        Operation::Draw(_) | Operation::Task(Task::Run(_)) => Ok(Recipe::Guarded),
                        // Pure code without draws has got it from an enclosure.
                        _ => Err(Halt::Unfit),
                    };
                }
                Ok(Endings { worlds, exits }) => {
                    outcomes.extend(worlds.into_iter().map(|(world, chance)| (Ok(world.value), chance)));
                    for (exit, amount) in exits.0 {
                        match exit {
                            Exit::Cost => cost = amount,
                            Exit::EndlessCost(_) | Exit::CutOff => return Err(Halt::Unfit),
                            exit => outcomes.push((Err(Action::Exit(exit)), amount)),
                        }
                    }
                }
                Err(error) => outcomes.push((Err(self.mistake(error, place)?), Rational::ONE)),
            }
            self.context.watch.spend(16 * outcomes.len())?;
            costs.push(cost);
            let coded = outcomes.into_iter().map(|(ending, chance)| (self.code_of(&mut rows, ending), chance));
            distributions.push(coded.collect::<Vec<_>>());
        }
        let function = |table| Node { rule: Rule::Function, inputs: cut.inputs.clone(), table, size: 0, place };
        let mut amounts = Rows::default();
        let table = costs.into_iter().map(|cost| self.code_of(&mut amounts, Ok(cost.into()))).collect();
        let Recipe::Value(cost) = self.tabulated(function(table), amounts, Rational::ZERO.into())? else {
            unreachable!("each row has a cost")
        };
        let node = match distributions.iter().all(|row| row.len() == 1) {
            true => function(distributions.iter().map(|row| row[0].0).collect()),
            false => Node {
                rule: Rule::Draw(Distributions::new(&distributions)),
                ..function((0..cut.rows as Code).collect())
            },
        };
        self.tabulated(node, rows, cost)
    }

    fn tabulated(&mut self, node: Node, rows: Rows, cost: Value) -> Traced<Recipe> {
        let endings: Rc<[Ending]> = rows.endings.into_iter().collect();
        let is_quiet = rows.actions.is_empty() && cost == Rational::ZERO.into();
        if let ([Ok(value)], true) = (&*endings, is_quiet) {
            return Ok(Recipe::Value(value.clone()));
        }
        let (is_function, place) = (matches!(node.rule, Rule::Function), node.place);
        let domain = endings.iter().map(|ending| ending.clone().unwrap_or_default()).collect();
        let node = self.graph.add(Node { size: endings.len(), ..node }, domain)?;
        Ok(match is_quiet && is_function {
            true => Recipe::Value(self.value_or_effect(node, &endings, place)?),
            false => Recipe::Table { node, endings, cost },
        })
    }
}

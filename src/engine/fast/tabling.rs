//! Tabling: a costly call, program or query that comes again is answered from a table.
//!
//! That makes a recursion polynomial which meets the same call in many ways, as a speaker and a listener do who reason
//! about each other. A task is only stored when it comes the second time, so that those which never repeat cost a hash
//! and no memory. Each place has an [`Account`], and one that keeps missing is only tried now and then.
//!
//! A task without draws in it does the same on every path, so its endings can be put on any. So does one that only moves its
//! draws about and computes with them, and never looks at what the path knows.

use std::rc::Rc;

use super::symbolic::rewritten;
use super::{Endings, Fast, Path, Stop, World};
use crate::base::collections::{HashMap, HashSet, IndexMap, hash_of};
use crate::base::source::Span;
use crate::engine::code::{Account, Demand};
use crate::engine::ending::Exits;
use crate::engine::query;
use crate::engine::symbolic::Symbolic;
use crate::engine::tuning::threshold::*;
use crate::engine::tuning::{Shortcut, Tuning};
use crate::engine::value::{Kind, Value};
use crate::ir::{Primitive, Query};
use crate::number::Rational;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Task {
    /// Of a callee and its arguments.
    Call(Demand),
    Primitive(Primitive),
    /// Of a program and a state.
    Run {
        demand: Demand,
        wants_state: bool,
    },
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    task: Task,
    operands: Value,
    /// Outside all queries, each query is recorded for its breakdown.
    is_outermost: bool,
    /// A traced distribution has another form.
    is_tracing: bool,
    /// Where runs are cut at some depth, the calls under way. Deep down a task loses more than higher up.
    depth: Option<usize>,
}

struct Row {
    /// Each value and state, with its probability.
    results: IndexMap<(Value, Value), Rational>,
    exits: Exits,
}

impl Row {
    /// What to store of a task, if it holds on other paths too. The results may have the draws of the path `given`.
    fn of(endings: &Endings, given: Option<&Path>) -> Option<Self> {
        let mut results = IndexMap::<_, Rational>::default();
        for (World { value, state, path }, weight) in &endings.worlds {
            let has_only_given_draws = given.is_some_and(|given| given.origins == path.origins);
            let is_fit = |own: &Value| if has_only_given_draws { open_size(own).is_some() } else { !own.is_open() };
            if !is_fit(value) || !is_fit(state) {
                return None;
            }
            *results.entry((value.clone(), state.clone())).or_default() += weight;
        }
        Some(Self { results, exits: endings.exits.clone() })
    }
}

pub struct Tables {
    /// The steps from which a task is costly.
    pub costly: u64,
    seen: HashSet<u64>,
    rows: HashMap<Key, Row>,
    load: usize,
    accounts: HashMap<Span, Rc<Account>>,
}

impl Tables {
    pub fn new(tuning: &Tuning) -> Self {
        let costly = match tuning.allows(Shortcut::Tabling) {
            false => u64::MAX,
            true if tuning.forces(Shortcut::Tabling) => 0,
            true => COSTLY_CALL,
        };
        Self { costly, seen: HashSet::default(), rows: HashMap::default(), load: 0, accounts: HashMap::default() }
    }

    /// The account of a place that has no code of its own.
    pub fn account(&mut self, place: Span) -> Rc<Account> {
        self.accounts.entry(place).or_default().clone()
    }

    fn has_seen(&mut self, key: &Key) -> bool {
        if self.seen.len() > CACHE_ROOM {
            self.seen.clear();
        }
        !self.seen.insert(hash_of(key))
    }

    fn store(&mut self, key: Key, row: Row) {
        let sizes = row.results.keys().map(|(value, _)| 1 + value.items().len() / 8);
        self.load += 1 + sizes.sum::<usize>();
        if self.load > CACHE_ROOM {
            (self.rows, self.load) = Default::default();
        }
        self.rows.insert(key, row);
    }
}

/// How many open parts the operands have, unless they are too many to hash. A pending sum would have to be worked out.
fn open_size(operands: &Value) -> Option<usize> {
    let mut size = 0;
    let is_too_large = operands.any_open_part(&mut |part| {
        size += 1;
        size > LARGE_WORLD || matches!(part, Value::Symbolic(Symbolic::Sum(_)))
    });
    (!is_too_large).then_some(size)
}

impl Fast {
    /// The endings of a task, from the table or from `work`. That is told if it must leave all earlier draws alone.
    pub(super) fn with_table(
        &mut self,
        account: &Account,
        task: Task,
        operands: Value,
        path: Path,
        work: impl FnOnce(&mut Self, Value, Path, bool) -> Result<Endings, Stop>,
    ) -> Result<Endings, Stop> {
        let (context, costly) = (self.context.clone(), self.tables.costly);
        let (started, recorded) = (context.watch.steps.get(), context.recorded.get());
        let key = Key {
            task,
            operands,
            is_outermost: context.level.get() == 0,
            is_tracing: context.is_tracing.get(),
            depth: self.solver.cuts().map(|_| self.depth),
        };
        if !self.comes_again(account, &key) {
            let endings = work(self, key.operands, path, false);
            account.note_cost(context.watch.steps.get() - started, costly);
            return endings;
        }
        if let Some(row) = self.tables.rows.get(&key) {
            account.charge(-CREDIT_PER_HIT);
            context.watch.spend(4 * row.results.len())?;
            context.tuning.count(Shortcut::Tabling, 1);
            let worlds = row.results.iter().map(|((value, state), weight)| {
                (World { value: value.clone(), state: state.clone(), path: path.clone() }, weight.clone())
            });
            return Ok(Endings { worlds: worlds.collect(), exits: row.exits.clone() });
        }

        let (holds_draws, looks) = (key.operands.holds_draws(), self.solver.looks.get());
        let endings = work(self, key.operands.clone(), path.clone(), holds_draws)?;
        let is_unrecorded = context.level.get() > 0 || context.recorded.get() == recorded;
        let is_independent = !holds_draws || self.solver.looks.get() == looks;
        if is_unrecorded
            && is_independent
            && context.watch.steps.get() - started >= costly
            && let Some(row) = Row::of(&endings, holds_draws.then_some(&path))
        {
            self.tables.store(key, row);
        }
        Ok(endings)
    }

    fn comes_again(&mut self, account: &Account, key: &Key) -> bool {
        if !account.is_worth_tabling() || self.is_traced() {
            return false;
        }
        // A large operand is hashed once, and costs nothing after that. A pending sum would have to be worked out.
        let mut size = 0;
        let has_sum = key.operands.any_unhashed_part(&mut |part| {
            size += 1;
            matches!(part, Value::Symbolic(Symbolic::Sum(_)))
        });
        account.charge(TABLE_MISS + 2 * size);
        !has_sum && self.tables.has_seen(key)
    }

    /// A query is tabled on what the runs around it know of its arguments.
    pub(super) fn tabled_query(&mut self, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Stop> {
        if self.context.is_tracing.get() {
            return query::evaluate(self, query, arguments);
        }
        let place = match arguments[0].kind() {
            Some(
                Kind::Bind(place) | Kind::Fold(place) | Kind::For(place) | Kind::Loop(place) | Kind::Sample(place),
            ) => place,
            _ => Span::default(),
        };
        // The bind at this place has an account of its own.
        let account = self.tables.account(Span { end: place.start, ..place });
        let mut operands = Value::node(Kind::Tuple, arguments.iter().cloned());
        if open_size(&operands).is_some_and(|size| size > 0) {
            operands = rewritten(&operands, &mut |leaf| self.solver.ground_leaf(leaf).ok());
        }
        if operands.is_open() {
            return query::evaluate(self, query, arguments);
        }
        let (task, path) = (Task::Primitive(Primitive::Query(query)), Path::default());
        let mut endings = self.with_table(&account, task, operands, path, |engine, operands, path, _| {
            let (value, exits) = engine.evaluate_or_plan(query, operands.items(), place)?;
            Ok(Endings { exits, ..Endings::certain(World { value, state: Value::Unit, path }) })
        })?;
        Ok((endings.worlds.remove(0).0.value, endings.exits))
    }
}

//! The ways in which evaluation and runs end.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::value::{Kind, Value};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Span;
use crate::number::{Rational, Symbol};

/// Of a very deep stack of calls, only the innermost are reported.
const MOST_CALLS: usize = 1000;

/// Why an evaluation did not give a value.
#[derive(Debug)]
pub enum Stop<Need> {
    Error(Diagnostic),
    /// It depends on a draw of the query at `level`, which has to fork and try again.
    Fork {
        level: u32,
        need: Box<Need>,
    },
    Restart(Restart),
}

/// Why the fast engine takes back some of its work. None of these gets past the outermost query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restart {
    /// A test depends on this answer of a random function, which was forgotten.
    Forgotten(Symbol),
    /// A test needs as plain facts that some remainders differ, which no fact can say.
    RemainderClique,
    /// A plan, the solver for counters or another member of the portfolio has the answer.
    Overtaken,
}

impl<Need> From<Restart> for Stop<Need> {
    fn from(restart: Restart) -> Self {
        Self::Restart(restart)
    }
}

impl<Need> From<Diagnostic> for Stop<Need> {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl<Need> Stop<Need> {
    /// For use outside all queries, where there is no draw to fork on.
    pub fn into_error(self) -> Diagnostic {
        match self {
            Self::Error(error) => error,
            Self::Fork { .. } => unreachable!("a draw outlived its query"),
            Self::Restart(restart) => unreachable!("{restart:?} outlived its query"),
        }
    }

    pub fn is_limit(&self) -> bool {
        matches!(self, Self::Error(error) if error.kind == ErrorKind::Limit)
    }

    /// Gives an error a place, unless it has one.
    pub fn at(self, span: Span) -> Self {
        if let Self::Error(error) = self { Self::Error(error.at(span)) } else { self }
    }

    /// Notes that this arose within `span`: as the place of an error that has none, and else as a call on the way.
    pub fn within(self, span: Span) -> Self {
        let Self::Error(error) = self else { return self };
        let mut error = error.at(span);
        let latest = error.calls.last().unwrap_or(&error.labels[0]).span;
        if !span.contains(latest) && error.calls.len() < MOST_CALLS {
            error.calls.push(crate::base::diagnostic::TraceLine { span, text: String::new() });
        }
        Self::Error(error)
    }
}

/// What a run can add to, other than a result. All of it is linear, so that it is carried along like probability.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Exit {
    Failed(Span, Rc<String>),
    Discarded(Span),
    Endless,
    /// What an enclosure has lost. Only a query's own exits have it.
    CutOff,
    /// The expected sum of the ticks.
    Cost,
    /// Positive if runs can tick for ever in this loop.
    EndlessCost(Span),
}

impl Exit {
    /// The exit of a program that does nothing else.
    pub fn of(program: &Value) -> Option<Self> {
        match program.kind()? {
            Kind::Fail(span) => Some(Self::Failed(span, program.items()[0].text().clone())),
            Kind::Discard(span) => Some(Self::Discarded(span)),
            Kind::Endless => Some(Self::Endless),
            _ => None,
        }
    }

    /// The program that ends in this way.
    pub fn program(&self) -> Option<Value> {
        match self {
            Self::Failed(span, label) => Some(Value::node(Kind::Fail(*span), [Value::Str(label.clone())])),
            Self::Discarded(span) => Some(Value::node(Kind::Discard(*span), [])),
            Self::Endless => Some(Value::node(Kind::Endless, [])),
            Self::CutOff | Self::Cost | Self::EndlessCost(_) => None,
        }
    }
}

/// Only positive amounts are listed.
#[derive(Clone, Debug, Default)]
pub struct Exits(pub BTreeMap<Exit, Rational>);

impl Exits {
    pub fn add(&mut self, exit: Exit, amount: &Rational) {
        if !amount.is_zero() {
            *self.0.entry(exit).or_default() += amount;
        }
    }

    #[inline]
    pub fn add_scaled(&mut self, other: &Self, factor: &Rational) {
        for (exit, amount) in &other.0 {
            self.add(exit.clone(), &(amount * factor));
        }
    }

    pub fn total(&self, counts: impl Fn(&Exit) -> bool) -> Rational {
        self.0.iter().filter(|(exit, _)| counts(exit)).map(|(_, amount)| amount.clone()).sum()
    }

    pub fn failed(&self) -> Rational {
        self.total(|exit| matches!(exit, Exit::Failed(..)))
    }

    pub fn discarded(&self) -> Rational {
        self.total(|exit| matches!(exit, Exit::Discarded(_)))
    }

    pub fn cut_off(&self) -> Rational {
        self.total(|exit| *exit == Exit::CutOff)
    }

    /// The probability of the runs that are known to yield nothing.
    pub fn ended(&self) -> Rational {
        self.total(|exit| matches!(exit, Exit::Failed(..) | Exit::Discarded(_) | Exit::Endless))
    }

    pub fn endless(&self) -> Rational {
        self.total(|exit| *exit == Exit::Endless)
    }
}

/// A value and a state, with what the run has learnt of its draws on the way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct World<Path> {
    pub value: Value,
    pub state: Value,
    pub path: Path,
}

/// Everything that a program does from one start.
#[derive(Clone, Debug)]
pub struct Endings<Path> {
    /// Each with a positive probability.
    pub worlds: Vec<(World<Path>, Rational)>,
    pub exits: Exits,
}

impl<Path> Default for Endings<Path> {
    fn default() -> Self {
        Self { worlds: Vec::new(), exits: Exits::default() }
    }
}

impl<Path> Endings<Path> {
    pub fn certain(world: World<Path>) -> Self {
        Self { worlds: vec![(world, Rational::ONE)], exits: Exits::default() }
    }

    pub fn exit(exit: Exit) -> Self {
        Self { worlds: Vec::new(), exits: Exits([(exit, Rational::ONE)].into()) }
    }

    /// The probability of all the runs that are accounted for. It is below 1 only where some have been cut off.
    pub fn total(&self) -> Rational {
        self.worlds.iter().map(|(_, weight)| weight.clone()).chain([self.exits.ended()]).sum()
    }

    /// Adds what happens after a branch of this probability.
    #[inline]
    pub fn add_scaled(&mut self, other: Self, factor: &Rational) {
        self.exits.add_scaled(&other.exits, factor);
        if self.worlds.is_empty() && factor.is_one() {
            self.worlds = other.worlds;
        } else {
            self.worlds.extend(other.worlds.into_iter().map(|(world, weight)| (world, &weight * factor)));
        }
    }

    /// Turns the endings of the program inside a `WithState` or `Survivors` into that form's own.
    pub fn leave(mut self, form: Kind, outer_state: &Value) -> Self {
        if form != Kind::WithState {
            self.exits = Exits::default();
        }
        self.worlds.iter_mut().for_each(|(world, _)| world.leave(form, outer_state.clone()));
        self
    }
}

impl<Path> World<Path> {
    pub fn leave(&mut self, form: Kind, outer_state: Value) {
        let (value, state) = (self.value.take(), std::mem::replace(&mut self.state, outer_state));
        self.value = match form {
            Kind::Survivors { executed: true } => Value::option(Some(Value::pair(value, state))),
            Kind::Survivors { executed: false } => value,
            _ => Value::pair(value, state),
        };
    }
}

//! Runs a core program, on either of two engines.
//!
//! They share the values, the primitives on concrete values and the definitions of the queries. How programs run, and
//! every shortcut, is each engine's own.

mod advice;
mod answer;
mod choice;
mod code;
mod context;
mod cuts;
mod datum;
mod enclosure;
mod ending;
mod fast;
mod field;
mod game;
mod growth;
mod plan;
mod primitives;
mod query;
mod reference;
mod simulation;
mod symbolic;
mod tuning;
mod value;
mod witness;

use std::rc::Rc;
use std::sync::Arc;

pub use answer::*;
use context::{Context, Record};
use ending::{Exit, Stop};
use fast::Fast;
pub use game::{Decision, Sight, Strategy};
use num_bigint::BigUint;
use query::{Objective, Semantics};
use reference::Reference;
pub use simulation::{Sample, SimulateOptions};
pub use tuning::{Shortcut, Switch};

use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::host::SharedHost;
use crate::base::limits::Limits;
use crate::base::source::Span;
pub use crate::base::watch::Monitor;
use crate::ir::{GlobalId, Program};

/// Which engine computes the answers. Both give the same ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Merges equal states, and keeps field draws and oracle answers symbolic.
    #[default]
    Fast,
    /// Plain enumeration: the semantics written down.
    Reference,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Engine,
    /// Overrides the order of the program's own field.
    pub field: Option<BigUint>,
    /// The widest enclosure that may stand for a number. Without it every number is exact.
    pub within: Option<num_rational::BigRational>,
    pub shortcuts: Vec<(Shortcut, Switch)>,
    pub limits: Limits,
    pub monitor: Arc<Monitor>,
    pub host: SharedHost,
}

/// Evaluates the globals of one program, each at most once. It can go on after an error.
pub struct Evaluator {
    context: Rc<Context>,
    engine: Engine,
    fast: Fast,
}

impl Evaluator {
    /// Fails if the field's size is no power of a prime. The time limit runs from here.
    pub fn new(program: Arc<Program>, settings: Settings) -> Result<Self, Diagnostic> {
        let engine = settings.engine;
        let context = Rc::new(Context::new(program, settings)?);
        Ok(Self { fast: Fast::new(context.clone(), game::optimum), context, engine })
    }

    pub fn evaluate(&mut self, global: GlobalId) -> Result<Evaluation, Diagnostic> {
        let (value, records) = self.evaluate_recording(global)?;
        Ok(Evaluation { value, breakdowns: records.iter().map(|record| breakdown(record)).collect() })
    }

    /// For each query behind `global`: a run for each assertion that can fail, and one for its event if that can hold.
    pub fn witnesses(&mut self, global: GlobalId) -> Result<Vec<Witness>, Diagnostic> {
        self.context.forget_enclosures();
        let (mut witnesses, records) = (Vec::new(), self.evaluate_recording(global)?.1);
        if records.is_empty() {
            return Err(Diagnostic::mistake("this evaluates no query, so that no program is run")
                .hint("ask about a program `m`, as in `wp_error(m)` or `prob(m, |x| x == 1)`"));
        }
        for record in records {
            witnesses
                .extend(witness::find(&self.context, &record).map_err(|error| self.name_calls(error.at(record.span)))?);
        }
        Ok(witnesses)
    }

    /// For each query behind `global` that asks for an optimum: its call, and a strategy that attains it.
    pub fn strategies(&mut self, global: GlobalId) -> Result<Vec<(Span, Strategy)>, Diagnostic> {
        let mut strategies = Vec::new();
        // A game is solved with the cuts that gave its value, and those are found again.
        self.context.forget_enclosures();
        for record in self.evaluate_recording(global)?.1 {
            if let Some(objective) = Objective::of(record.query, &record.arguments) {
                let strategy = query::nested(&mut self.fast, |engine| game::strategy(engine, &objective));
                strategies
                    .push((record.span, strategy.map_err(|stop| self.name_calls(stop.into_error().at(record.span)))?));
            }
        }
        Ok(strategies)
    }

    /// Whether the user or the clock has ended the work.
    pub fn is_stopped(&self) -> bool {
        self.context.watch.is_stopped()
    }

    pub fn statistics(&self) -> Statistics {
        let watch = &self.context.watch;
        let (steps, paths, states) = (watch.steps.get(), watch.paths.get(), watch.most_states.get());
        let (shortcuts, restarts) = (self.context.tuning.hits(), self.context.tuning.restarts());
        let plan = self.fast.planning.widest.map(|width| (width.place, width.states as u64));
        Statistics {
            steps,
            paths,
            states,
            memory: watch.memory.most(),
            forks: self.fast.forks(),
            shortcuts,
            restarts,
            plan,
        }
    }

    fn evaluate_recording(&mut self, global: GlobalId) -> Result<(Datum, Vec<Rc<Record>>), Diagnostic> {
        self.evaluate_within_width(global).map_err(|error| {
            let effort =
                advice::Effort { busiest: self.fast.forks().first().copied(), plan: self.fast.planning.unfinished };
            advice::explain_limit(&self.context, error, self.context.faulty.take().as_ref(), effort)
        })
    }

    fn evaluate_within_width(&mut self, global: GlobalId) -> Result<(Datum, Vec<Rc<Record>>), Diagnostic> {
        let context = self.context.clone();
        let Some(width) = context.enclosing.width.as_ref().filter(|_| self.engine == Engine::Fast) else {
            return self.evaluate_once(global);
        };
        enclosure::refine::within(&context, width, || {
            // The engine's tables hold what earlier cuts have left.
            self.fast = Fast::new(context.clone(), game::optimum);
            self.evaluate_once(global)
        })
    }

    fn evaluate_once(&mut self, global: GlobalId) -> Result<(Datum, Vec<Rc<Record>>), Diagnostic> {
        self.context.enclosing.start_afresh();
        self.context.records.take();
        self.context.faulty.take();
        let result = match self.engine {
            Engine::Fast => datum_of(&mut self.fast, global),
            Engine::Reference => datum_of(&mut Reference::new(self.context.clone()), global),
        };
        let (records, faulty) = (self.context.records.take(), self.context.faulty.borrow().clone());
        result.map(|value| (value, records)).map_err(|mut error| {
            if let (ErrorKind::Mistake, Some(record)) = (error.kind, &faulty) {
                witness::add_draws(&self.context, record, &mut error);
            }
            self.name_calls(enclosure::with_advice(&self.context, error, faulty.as_ref()))
        })
    }

    /// Says in which item each call stands.
    fn name_calls(&self, mut error: Diagnostic) -> Diagnostic {
        let program = &self.context.program;
        let name_at = |span: Span| {
            let functions =
                program.functions.iter().filter_map(|function| Some((function.span, function.name.as_ref()?)));
            let items = functions.chain(program.globals.iter().map(|global| (global.span, &global.name)));
            let is_word = |name: &str| name.chars().next().is_some_and(|first| first.is_alphabetic() || first == '_');
            items
                .filter(|(item, name)| item.contains(span) && is_word(name))
                .min_by_key(|(item, _)| item.end - item.start)
        };
        for call in &mut error.calls {
            call.text = name_at(call.span).map_or_else(|| "called here".into(), |(_, name)| format!("in `{name}`"));
        }
        error
    }
}

fn datum_of(engine: &mut impl Semantics, global: GlobalId) -> Result<Datum, Diagnostic> {
    let context = engine.context().clone();
    let span = context.program.globals[global as usize].span;
    let value = engine.global(global).map_err(Stop::into_error);
    let mut tabulate =
        |distribution: &_| query::outcomes(engine, distribution, span).map(Some).map_err(Stop::into_error);
    value.and_then(|value| datum::to_datum(&context, &value, &mut tabulate)).map_err(|error| error.at(span))
}

fn breakdown(record: &Record) -> Breakdown {
    let failures = record.exits.0.iter().filter_map(|(exit, probability)| match exit {
        Exit::Failed(span, label) => {
            Some(Failure { span: *span, label: label.to_string(), probability: probability.to_big() })
        }
        _ => None,
    });
    let (discarded, endless) = (record.exits.discarded().to_big(), record.exits.endless().to_big());
    Breakdown {
        span: record.span,
        failures: failures.collect(),
        discarded,
        endless,
        cut_off: record.exits.cut_off().to_big(),
        has_chooser: matches!(record.query, crate::ir::Query::Optimum(..)),
    }
}

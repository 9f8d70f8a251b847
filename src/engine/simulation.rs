//! Estimates a query from random runs on the reference semantics. Nothing else in Prex estimates.

use std::collections::BTreeMap;

use super::Evaluator;
use super::ending::{Exit, Stop};
use super::fast::Fast;
use super::query::{initial_state, post_arguments, worth};
use super::reference::{QueryCall, Reference, Replay};
use super::value::{Kind, Value};
use crate::base::diagnostic::Diagnostic;
use crate::base::progress::ProgressUnit;
use crate::base::source::Span;
use crate::ir::{Expression, ExpressionKind, GlobalId, Program, Query};
use crate::number::Rational;

/// A post-expectation is searched so deep for a value other than 0 and 1.
const INDICATOR_DEPTH: usize = 8;

/// How many runs [`Model::simulate`](crate::Model::simulate) makes, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// How many runs to make.
    pub runs: u64,
    /// The same seed gives the same runs.
    pub seed: u64,
    /// A run is cut off after so many passes of its loops, or so many binds deep in a recursion.
    pub cut_off: u64,
}

impl Default for SimulateOptions {
    fn default() -> Self {
        Self { runs: 10_000, seed: 0, cut_off: 10_000 }
    }
}

/// What the runs of a simulation came to.
#[derive(Default)]
pub struct Sample {
    /// Whether each run is worth 0 or 1. Then the sums leave out the runs that were cut off, and else take them as endless.
    pub is_probability: bool,
    pub runs: u64,
    /// The runs that the query averages over: all, or those that are not discarded.
    pub counted: u64,
    pub sum: Rational,
    pub sum_of_squares: Rational,
    pub failures: BTreeMap<(Span, String), u64>,
    pub discarded: u64,
    pub endless: u64,
    pub cut_off: u64,
    /// Why there are fewer runs than were asked for.
    pub stopped: Option<Diagnostic>,
}

impl Evaluator {
    /// Runs the program of the query that `global` comes down to. Any other query on the way is evaluated exactly.
    pub fn simulate(&mut self, global: GlobalId, how: &SimulateOptions) -> Result<Sample, Diagnostic> {
        let context = self.context.clone();
        let mut engine = Reference::new(context.clone());
        if self.engine == super::Engine::Fast {
            let mut assistant = Fast::new(context.clone(), super::game::optimum);
            engine = Reference::assisted(context.clone(), move |query, given| assistant.answer_apart(query, given));
        }
        let call = engine.query_behind(global).map_err(|stop| self.name_calls(stop.into_error()))?;
        refuse_unless_mean(&call)?;
        context.level.set(1);
        let sample = self.take_sample(Replay::at_random(engine, how.seed, how.cut_off), &call, how.runs);
        context.level.set(0);
        sample.map_err(|error| self.name_calls(error.at(call.span)))
    }

    fn take_sample(&self, mut replay: Replay, call: &QueryCall, runs: u64) -> Result<Sample, Diagnostic> {
        let watch = &self.context.watch;
        let mut sample = Sample { is_probability: is_probability(&self.context.program, call), ..Sample::default() };
        let progress = watch.tally(ProgressUnit::Run, usize::try_from(runs).unwrap_or(usize::MAX));
        while sample.runs < runs && sample.stopped.is_none() {
            progress.reach(sample.runs as usize);
            replay.restart(initial_state(call.query, &call.arguments));
            let allowed = watch.allow_bits(sample.sum_of_squares.bits());
            let (exit, worth) = match allowed.and_then(|()| one_run(&mut replay, call)) {
                Ok(ending) => ending,
                Err(error) if watch.is_stopped() && sample.runs == 0 => return Err(error),
                // To leave this run out would favour the short ones.
                Err(error) if watch.is_stopped() => {
                    sample.stopped = Some(error);
                    (Some(Exit::CutOff), worth_without_post(&replay, call.query, Some(&Exit::CutOff)))
                }
                Err(error) => return Err(error.note(format!("this happened in run {}", sample.runs + 1))),
            };
            sample.add(call, exit, worth);
        }
        if sample.counted == 0 {
            return Err(Diagnostic::limit(format!("all {} runs were discarded, so there is no estimate", sample.runs))
                .hint("what is observed may be rare: raise `--runs`, or ask `prex eval` for the exact value"));
        }
        Ok(sample)
    }
}

impl Sample {
    fn add(&mut self, call: &QueryCall, exit: Option<Exit>, worth: Rational) {
        self.runs += 1;
        match &exit {
            Some(Exit::Failed(span, label)) => *self.failures.entry((*span, label.to_string())).or_default() += 1,
            Some(Exit::Discarded(_)) => self.discarded += 1,
            Some(Exit::CutOff) => self.cut_off += 1,
            Some(_) => self.endless += 1,
            None => {}
        }
        if call.query.is_conditioned() && matches!(exit, Some(Exit::Discarded(_))) {
            return;
        }
        self.counted += 1;
        if self.is_probability && exit == Some(Exit::CutOff) {
            return;
        }
        let worth = if call.is_complement { &Rational::ONE - &worth } else { worth };
        self.sum += &worth;
        self.sum_of_squares += &worth.pow(2);
    }
}

/// Whether each run is worth 0 or 1. The text has to show it, since the runs that were seen prove nothing of the others.
fn is_probability(program: &Program, call: &QueryCall) -> bool {
    match (call.query, call.arguments.get(1).and_then(Value::kind)) {
        (Query::Prob | Query::WpEvent | Query::WpError, _) => true,
        (Query::Wp | Query::Wlp | Query::WpSuccess | Query::Expect, Some(Kind::Closure(post))) => {
            is_indicator(program, &program.functions[post as usize].body, INDICATOR_DEPTH)
        }
        _ => false,
    }
}

fn is_indicator(program: &Program, expression: &Expression, depth: usize) -> bool {
    let inner = |part: &Expression| depth > 0 && is_indicator(program, part, depth - 1);
    match &expression.kind {
        ExpressionKind::Num(number) => number.is_zero() || number.is_one(),
        ExpressionKind::Let { body, .. } => inner(body),
        ExpressionKind::If { then, otherwise, .. } => inner(then) && inner(otherwise),
        ExpressionKind::Match { arms, .. } => arms.iter().all(|(_, body)| inner(body)),
        ExpressionKind::Call { callee, .. } => {
            callee.named_function().is_some_and(|function| inner(&program.functions[function as usize].body))
        }
        _ => false,
    }
}

fn refuse_unless_mean(call: &QueryCall) -> Result<(), Diagnostic> {
    let refusal = match call.query {
        Query::Optimum(..) => Diagnostic::mistake("the best strategy of a chooser cannot be simulated")
            .hint("write one strategy in place of each `choose`, and ask `prob` or `expect` about that"),
        Query::Dist | Query::Execute | Query::Distance => {
            Diagnostic::mistake("only a probability or an expectation can be simulated")
                .hint("ask for the chance of one event, as in `prob(m, |x| x == 1)`")
        }
        _ => return Ok(()),
    };
    Err(refusal.at(call.span))
}

/// How a run ends, unless it yields a value, and what it is worth to the query.
fn one_run(replay: &mut Replay, call: &QueryCall) -> Result<(Option<Exit>, Rational), Diagnostic> {
    let QueryCall { query, arguments, .. } = call;
    let (exit, outcome) = match replay.run(&arguments[0]).map_err(Stop::into_error)? {
        Ok(value) => (None, post_arguments(*query, value, replay.state().clone())),
        Err(exit @ Exit::Failed(..)) if matches!(query, Query::Wp | Query::WpEvent | Query::Wlp) => {
            (Some(exit), Some(vec![Value::option(None)]))
        }
        Err(exit) => (Some(exit), None),
    };
    let worth = match (outcome, &exit) {
        (Some(outcome), _) => worth(&replay.call(&arguments[1], outcome).map_err(Stop::into_error)?),
        (None, exit) => worth_without_post(replay, *query, exit.as_ref()),
    };
    Ok((exit, worth))
}

/// The worth of a run to which no post-expectation is applied.
fn worth_without_post(replay: &Replay, query: Query, exit: Option<&Exit>) -> Rational {
    match (query, exit) {
        (Query::ExpectedCost, _) => replay.cost.clone(),
        (Query::WpError, Some(Exit::Failed(..))) | (Query::Wlp, Some(Exit::Endless | Exit::CutOff)) => Rational::ONE,
        _ => Rational::ZERO,
    }
}

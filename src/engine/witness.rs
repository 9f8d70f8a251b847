//! Concrete runs: the fast engine finds a path, the counter finds draws along it, and the reference semantics replays them.
//!
//! Only the replay is believed, so that the search is free to be incomplete. Tracing gives up most ways of merging, and so
//! may be far slower than the query was. Several searches therefore take turns, each for the goals that are left.

use std::rc::Rc;

use super::answer::{Datum, Witness, WitnessEnding, WitnessStep};
use super::context::{Context, Record};
use super::datum::{brief, to_datum};
use super::ending::{Exit, Stop, World};
use super::fast::{Fast, Path};
use super::game::{self, Script};
use super::query::{Objective, Semantics, initial_state, nested, post_arguments, reader_of, worth};
use super::reference::{Guide, Reference, Replay};
use super::tuning::Shortcut;
use super::tuning::threshold::{
    BEAM, FUEL_PER_TRACED_STATE, RANDOM_RUNS, WIDEST_CONCRETE, WITNESS_FUEL, WITNESS_PATHS,
};
use super::value::{Kind, Value};
use crate::base::diagnostic::{Diagnostic, ErrorKind, TraceLine};
use crate::base::source::Span;
use crate::ir::Query;

#[derive(Clone, PartialEq)]
enum Goal {
    Failure(Exit),
    /// A value that the query counts.
    Event,
    /// A mistake at this place.
    Mistake(Option<Span>),
}

/// A run that has met a goal.
struct Found {
    replay: Replay,
    ending: Result<Value, Diagnostic>,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// Every path, with symbols.
    Symbolic,
    Random,
    /// Some of the paths.
    Beam,
    /// Every path, with the small draws made at once.
    Concrete,
}

struct Search<'a> {
    context: &'a Rc<Context>,
    record: &'a Record,
    program: &'a Value,
    goals: Vec<(Goal, Option<Found>)>,
}

impl<'a> Search<'a> {
    fn new(
        context: &'a Rc<Context>,
        record: &'a Record,
        program: &'a Value,
        goals: impl Iterator<Item = Goal>,
    ) -> Self {
        Self { context, record, program, goals: goals.map(|goal| (goal, None)).collect() }
    }

    fn is_open(&self, goal: &Goal) -> bool {
        self.goals.iter().any(|(own, found)| own == goal && found.is_none())
    }

    fn is_done(&self) -> bool {
        self.goals.iter().all(|(_, found)| found.is_some())
    }

    /// Gives one method a turn, as if inside the recorded query.
    fn attempt(&mut self, method: Method, fuel: u64) -> Result<(), Diagnostic> {
        if self.is_done() {
            return Ok(());
        }
        self.tracing(
            |search| if method == Method::Random { search.run_at_random(fuel) } else { search.trace(method, fuel) },
        )
    }

    fn tracing(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        self.context.is_tracing.set(true);
        self.context.level.set(1);
        let result = work(self);
        self.context.is_tracing.set(false);
        self.context.level.set(0);
        result
    }

    /// Looks for the run that keeps to a script of the best strategy.
    fn perform(&mut self, script: &Script, objective: &Objective) -> Result<(), Diagnostic> {
        let mut engine = Fast::new(self.context.clone(), game::optimum);
        let Some(path) = script.perform(&mut engine, objective).map_err(Stop::into_error)? else { return Ok(()) };
        let Some(mut guide) = engine.guide(&path)? else { return Ok(()) };
        guide.picks = Some(script.picks().collect());
        self.replay(guide, u64::MAX)
    }

    fn run_at_random(&mut self, fuel: u64) -> Result<(), Diagnostic> {
        let watch = &self.context.watch;
        let end = watch.steps.get().saturating_add(fuel);
        for seed in 0..RANDOM_RUNS {
            if watch.steps.get() < end && !self.is_done() {
                self.replay(Guide::random(seed), fuel / 4)?;
            }
        }
        Ok(())
    }

    fn trace(&mut self, method: Method, fuel: u64) -> Result<(), Diagnostic> {
        let mut engine = match method {
            Method::Concrete => Fast::with_concrete_draws(self.context.clone(), game::optimum, WIDEST_CONCRETE),
            _ => Fast::new(self.context.clone(), game::optimum),
        };
        engine.tracer.beam = (method == Method::Beam).then_some(BEAM);
        let has_counted = self.context.tuning.hits().iter().any(|(shortcut, _)| *shortcut == Shortcut::Counters);
        engine.tracer.horizon = has_counted.then_some((fuel / FUEL_PER_TRACED_STATE) as usize);
        let (watch, mut paths) = (&self.context.watch, Vec::new());
        let traced = watch.within(fuel, || self.paths_to_event(&mut engine, &mut paths));
        match &traced {
            Some(Ok(())) if paths.is_empty() && engine.tracer.is_complete() => {
                self.goals.retain(|(goal, found)| *goal != Goal::Event || found.is_some());
            }
            Some(Err(error)) if error.kind == ErrorKind::Mistake => {
                let goal = Goal::Mistake(error.labels.first().map(|label| label.span));
                paths.extend(engine.tracer.mistake.take().map(|path| (goal, path)));
            }
            _ => {}
        }
        for (exit, own) in std::mem::take(&mut engine.tracer.failures) {
            paths.extend(own.into_iter().map(|path| (Goal::Failure(exit.clone()), path)));
        }
        for (goal, path) in paths {
            if let Some(Ok(Some(guide))) =
                self.is_open(&goal).then(|| watch.within(fuel, || engine.guide(&path))).flatten()
            {
                self.replay(guide, fuel.saturating_mul(16))?;
            }
        }
        match traced {
            Some(Err(error)) if watch.is_stopped() => Err(error),
            _ => Ok(()),
        }
    }

    /// Runs the query's program, and gathers a few paths on which it yields a value that the query counts.
    fn paths_to_event(&self, engine: &mut Fast, paths: &mut Vec<(Goal, Path)>) -> Result<(), Diagnostic> {
        let Record { query, arguments, .. } = self.record;
        let (state, reader) = (initial_state(*query, arguments), reader_of(*query, arguments));
        for (World { value, state, path }, _) in
            engine.execute(self.program, &state, reader).map_err(Stop::into_error)?.worlds
        {
            let Some(given) = post_arguments(*query, value, state) else { break };
            let branches = engine.concrete_branches(Some(&arguments[1]), given, path).map_err(Stop::into_error)?;
            let counted = branches.into_iter().filter(|(value, ..)| !worth(value).is_zero());
            paths.extend(counted.map(|(_, path, _)| (Goal::Event, path)).take(WITNESS_PATHS - paths.len()));
        }
        Ok(())
    }

    /// Replays the program and the query's post-expectation, and keeps the run if it meets a goal that is open.
    fn replay(&mut self, mut guide: Guide, fuel: u64) -> Result<(), Diagnostic> {
        let Record { query, arguments, .. } = self.record;
        let query = &match query {
            Query::Optimum(_, measure) => {
                guide.picks.get_or_insert_default();
                measure.query()
            }
            _ => *query,
        };
        let mut assistant = Fast::new(self.context.clone(), game::optimum);
        let engine =
            Reference::assisted(self.context.clone(), move |query, arguments| assistant.answer_apart(query, arguments));
        let mut replay = Replay::new(engine, guide, initial_state(*query, arguments));
        let finish = || {
            let value = match replay.run(self.program)? {
                Ok(value) => value,
                Err(exit) => return Ok(Some((Goal::Failure(exit), Value::Unit))),
            };
            let Some(given) = post_arguments(*query, value.clone(), replay.state().clone()) else {
                return Ok(Some((Goal::Event, value)));
            };
            Ok((!worth(&replay.call(&arguments[1], given)?).is_zero()).then_some((Goal::Event, value)))
        };
        let (goal, ending) = match self.context.watch.within(fuel, finish).map(|own| own.map_err(Stop::into_error)) {
            Some(Ok(Some((goal, value)))) => (goal, Ok(value)),
            Some(Err(error)) if error.kind == ErrorKind::Mistake => {
                (Goal::Mistake(error.labels.first().map(|label| label.span)), Err(error))
            }
            Some(Err(error)) if self.context.watch.is_stopped() => return Err(error),
            _ => return Ok(()),
        };
        if let Some((_, found)) = self.goals.iter_mut().find(|(own, _)| *own == goal) {
            found.get_or_insert(Found { replay, ending });
        }
        Ok(())
    }

    fn attempt_all(&mut self, fuel: u64) -> Result<(), Diagnostic> {
        [Method::Symbolic, Method::Random, Method::Beam, Method::Concrete]
            .into_iter()
            .try_for_each(|method| self.attempt(method, fuel))
    }
}

/// Whether some run yields a value that the query counts.
fn has_event(context: &Rc<Context>, record: &Record) -> Result<bool, Diagnostic> {
    let Record { query, arguments, .. } = record.clone();
    let work = move |engine: &mut Fast| {
        let (endings, summed) = engine.execute_for(query, &arguments)?;
        // Gains and losses may have cancelled in a sum, unless they are those of an event.
        let is_event = matches!(query, Query::Prob | Query::WpEvent);
        if !summed.worth.is_zero() || !is_event && !summed.mass.is_zero() {
            return Ok(true);
        }
        for (World { value, state, path }, _) in endings.worlds {
            let Some(given) = post_arguments(query, value, state) else { break };
            if engine.spread(Some(&arguments[1]), given, path)?.iter().any(|(value, _)| !worth(value).is_zero()) {
                return Ok(true);
            }
        }
        Ok(false)
    };
    nested(&mut Fast::new(context.clone(), game::optimum), |engine| engine.attempt(work)).map_err(Stop::into_error)
}

/// Runs under a strategy that attains the optimum.
fn search_game<'a>(
    context: &'a Rc<Context>,
    record: &'a Record,
    objective: &Objective,
) -> Result<Search<'a>, Diagnostic> {
    let scripts = nested(&mut Fast::new(context.clone(), game::optimum), |engine| game::scripts(engine, objective));
    let scripts = scripts.map_err(Stop::into_error)?;
    let goal_of = |exit: &Option<Exit>| exit.clone().map_or(Goal::Event, Goal::Failure);
    let mut search = Search::new(context, record, &record.arguments[0], scripts.iter().map(|(exit, _)| goal_of(exit)));
    for (exit, own) in &scripts {
        for script in own {
            if search.is_open(&goal_of(exit)) {
                search.tracing(|search| search.perform(script, objective))?;
            }
        }
    }
    Ok(search)
}

fn search_runs<'a>(context: &'a Rc<Context>, record: &'a Record) -> Result<Search<'a>, Diagnostic> {
    let failures = record.exits.0.keys().filter(|exit| matches!(exit, Exit::Failed(..))).cloned().map(Goal::Failure);
    let event = post_arguments(record.query, Value::Unit, Value::Unit).map(|_| Goal::Event);
    let mut search = Search::new(context, record, &record.arguments[0], failures.chain(event));
    // Each search may take several times what the query took.
    let fuel = WITNESS_FUEL.max(context.watch.steps.get().saturating_mul(4));
    search.attempt(Method::Symbolic, fuel)?;
    if search.is_open(&Goal::Event) && !has_event(context, record)? {
        search.goals.pop();
    }
    [Method::Random, Method::Beam, Method::Concrete].into_iter().try_for_each(|method| search.attempt(method, fuel))?;
    // What the first turns have missed is rare, and lies among very many paths.
    search.attempt(Method::Beam, fuel.saturating_mul(16))?;
    [Method::Symbolic, Method::Concrete]
        .into_iter()
        .try_for_each(|method| search.attempt(method, fuel.saturating_mul(16)))?;
    Ok(search)
}

pub fn find(context: &Rc<Context>, record: &Record) -> Result<Vec<Witness>, Diagnostic> {
    let search = match Objective::of(record.query, &record.arguments) {
        Some(objective) => search_game(context, record, &objective)?,
        None => search_runs(context, record)?,
    };
    let datum = |value: &Value| to_datum(context, value, &mut |_| Ok(None));
    let mut witnesses = Vec::new();
    for (goal, found) in search.goals {
        let gave_up = || Diagnostic::limit("such a run exists, but the search for its draws gave up");
        let Found { replay, ending } = found.ok_or_else(gave_up)?;
        let ending = match goal {
            Goal::Failure(Exit::Failed(span, label)) => {
                let both =
                    |(left, right): &(Value, Value)| Ok::<(Datum, Datum), Diagnostic>((datum(left)?, datum(right)?));
                WitnessEnding::Failed {
                    span,
                    label: label.to_string(),
                    compared: replay.compared(span).map(both).transpose()?,
                }
            }
            _ => WitnessEnding::Yielded(datum(&ending?)?),
        };
        let steps = replay.steps.iter().enumerate().map(|(position, (span, key, value))| {
            Ok(match key {
                Some(key) => WitnessStep::Answer { span: *span, key: datum(key)?, value: datum(value)? },
                None if replay.chosen.contains(&position) => WitnessStep::Choice { span: *span, value: datum(value)? },
                None => WitnessStep::Draw { span: *span, value: datum(value)? },
            })
        });
        let steps = steps.collect::<Result<_, Diagnostic>>()?;
        witnesses.push(Witness { query: record.span, steps, state: datum(replay.state())?, ending });
    }
    Ok(witnesses)
}

/// Adds the draws of one run that makes a mistake. If no such run is found, the error is as useful as before.
pub fn add_draws(context: &Rc<Context>, record: &Record, error: &mut Diagnostic) {
    if error.is_about_infinity() {
        return;
    }
    let programs = &record.arguments[..if record.query == Query::Distance { 2 } else { 1 }];
    let (place, fuel) =
        (error.labels.first().map(|label| label.span), WITNESS_FUEL.max(context.watch.steps.get().saturating_mul(2)));
    let found = programs.iter().find_map(|program| {
        let mut search = Search::new(context, record, program, [Goal::Mistake(place)].into_iter());
        search.attempt_all(fuel).ok()?;
        search.goals.pop()?.1
    });
    let Some(Found { replay, ending: Err(again) }) = found else { return };
    // The message may name a value, which has to be that of the run shown.
    error.message.clone_from(&again.message);
    let lines = replay.steps.iter().enumerate().map(|(position, (span, key, value))| {
        let text = match (key, value.kind()) {
            (Some(key), _) => format!("at {} the random function gave {}", brief(context, key), brief(context, value)),
            _ if replay.chosen.contains(&position) => format!("took {}", brief(context, value)),
            (None, Some(Kind::Oracle(_))) => "drew a random function".into(),
            (None, _) => format!("drew {}", brief(context, value)),
        };
        TraceLine { span: *span, text }
    });
    error.draws = lines.collect();
}

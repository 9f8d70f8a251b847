//! The queries, in terms of what either engine can do: run a program, and apply a function to how it ended.

use std::rc::Rc;

use super::context::{Context, Record};
use super::enclosure::{self, arithmetic::value_within};
use super::ending::{Endings, Exit, Exits, Stop, World};
pub use super::value::Weighted;
use super::value::{Kind, Value, interval_of};
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::ir::{Aim, GlobalId, Measure, Query};
use crate::number::{Interval, Rational};

/// The arguments of a post-expectation at the end of a run, with the run's path and probability.
pub type Case<Path> = (Vec<Value>, Path, Rational);
type Worlds<Path> = Vec<(World<Path>, Rational)>;

/// What will look at the value and the state that a run ends with. An engine may leave out what that does not read.
#[derive(Clone, Copy)]
pub enum Reader<'a> {
    Nothing,
    Anything,
    /// A function of the value, and perhaps of the state as its second argument.
    Function(&'a Value),
    /// A function of `Some((value, state))`.
    Post(&'a Value),
}

/// A query that asks for an optimum.
pub struct Objective<'a> {
    pub aim: Aim,
    pub measure: Measure,
    pub arguments: &'a [Value],
}

impl<'a> Objective<'a> {
    pub fn of(query: Query, arguments: &'a [Value]) -> Option<Self> {
        let Query::Optimum(aim, measure) = query else { return None };
        Some(Self { aim, measure, arguments })
    }
}

/// The mistake of a query that has no chooser, and has reached a `choose`.
pub fn no_chooser(span: Span) -> Diagnostic {
    Diagnostic::mistake("a run reaches `choose`, and this query does not say what the chooser wants")
        .label(span, "there is a choice here")
        .hint(
            "ask for `prob_max`, `prob_min`, `expect_max`, `expect_min`, `wp_max`, `wp_min`, `cost_max` or `cost_min`",
        )
}

/// Runs that yield a value and are not listed, since the post-expectation has been applied to them.
#[derive(Default)]
pub struct Summed {
    pub mass: Rational,
    /// What they add to the query's value.
    pub worth: Rational,
}

/// The endings of a query's program that are listed, and the rest.
type Execution<Path> = (Endings<Path>, Summed);

pub trait Semantics {
    type Path: Default;
    type Need;

    fn context(&self) -> &Rc<Context>;

    fn global(&mut self, id: GlobalId) -> Result<Value, Stop<Self::Need>>;

    /// The value and the exits of a query, which an engine may remember from an earlier call.
    fn evaluate_query(&mut self, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Stop<Self::Need>>
    where
        Self: Sized,
    {
        evaluate(self, query, arguments)
    }

    /// Does the work of one query, which an engine may start again.
    fn attempt<T: 'static>(
        &mut self,
        work: impl Fn(&mut Self) -> Result<T, Stop<Self::Need>> + 'static,
    ) -> Result<T, Stop<Self::Need>> {
        work(self)
    }

    /// Runs a program that has drawn nothing yet.
    fn execute(
        &mut self,
        program: &Value,
        state: &Value,
        reader: Reader,
    ) -> Result<Endings<Self::Path>, Stop<Self::Need>>;

    /// Runs the program of a query. Where that has a post-expectation, an engine may apply it to some of the runs.
    fn execute_for(&mut self, query: Query, arguments: &[Value]) -> Result<Execution<Self::Path>, Stop<Self::Need>> {
        let endings = self.execute(&arguments[0], &initial_state(query, arguments), reader_of(query, arguments))?;
        Ok((endings, Summed::default()))
    }

    /// The best that the chooser can do. It is one number unless runs were cut off.
    fn optimum(&mut self, objective: &Objective) -> Result<Interval, Stop<Self::Need>>;

    /// The sum of the positive total weights of the values, if that can be had without listing them.
    fn excess(&mut self, _worlds: &Worlds<Self::Path>) -> Option<Rational> {
        None
    }

    /// Shows `take` the values of a post-expectation at the end of each run, with that run's probability. They are
    /// concrete, or enclosures.
    fn spread_worths(
        &mut self,
        post: &Value,
        cases: Vec<Case<Self::Path>>,
        mut take: impl FnMut(Weighted, Rational) -> Result<(), Diagnostic>,
    ) -> Result<(), Stop<Self::Need>> {
        for (arguments, path, weight) in cases {
            take(self.spread(Some(post), arguments, path)?, weight)?;
        }
        Ok(())
    }

    /// The concrete values of `function(arguments)`, or of the one argument, at the end of a run.
    fn spread(
        &mut self,
        function: Option<&Value>,
        arguments: Vec<Value>,
        path: Self::Path,
    ) -> Result<Weighted, Stop<Self::Need>>;
}

/// Runs `work` as a query inside the present one.
pub fn nested<S: Semantics, T>(engine: &mut S, work: impl FnOnce(&mut S) -> T) -> T {
    let level = engine.context().level.get();
    engine.context().level.set(level + 1);
    let result = deep(|| work(engine));
    engine.context().level.set(level);
    result
}

pub fn answer<S: Semantics>(
    engine: &mut S,
    query: Query,
    arguments: &[Value],
    span: Span,
) -> Result<Value, Stop<S::Need>> {
    let (result, exits) = match engine.evaluate_query(query, arguments) {
        Ok((value, exits)) => (Ok(value), exits),
        Err(stop) => (Err(stop), Exits::default()),
    };
    let context = engine.context();
    if context.level.get() == 0 {
        let record = Record { query, span, arguments: arguments.to_vec(), exits };
        match result {
            Ok(_) => context.record(Rc::new(record)),
            Err(_) => _ = context.faulty.borrow_mut().get_or_insert(record),
        }
    }
    result
}

/// The query's value, and how its runs end other than with a value.
pub fn evaluate<S: Semantics>(
    engine: &mut S,
    query: Query,
    arguments: &[Value],
) -> Result<(Value, Exits), Stop<S::Need>> {
    let given = arguments.to_vec();
    nested(engine, |engine| match Objective::of(query, arguments) {
        Some(objective) => Ok((value_within(engine.optimum(&objective)?), Exits::default())),
        None => engine.attempt(move |engine| compute(engine, query, &given)),
    })
}

/// The state that a query's program starts from.
pub fn initial_state(query: Query, arguments: &[Value]) -> Value {
    arguments.last().filter(|_| !query.is_conditioned()).cloned().unwrap_or_default()
}

/// What a query's post-expectation or event is given when a run yields `value` in `state`, if it has one.
pub fn post_arguments(query: Query, value: Value, state: Value) -> Option<Vec<Value>> {
    match query {
        Query::Wp | Query::WpEvent | Query::Wlp => Some(vec![Value::option(Some(Value::pair(value, state)))]),
        Query::WpSuccess => Some(vec![value, state]),
        Query::Prob | Query::Expect => Some(vec![value]),
        _ => None,
    }
}

/// The worth of a value of a post-expectation or an event.
pub fn worth(value: &Value) -> Rational {
    match value {
        Value::Bool(truth) => Rational::integer((*truth).into()),
        _ => value.number().clone(),
    }
}

pub fn reader_of(query: Query, arguments: &[Value]) -> Reader<'_> {
    match query {
        Query::WpError | Query::ExpectedCost => Reader::Nothing,
        Query::WpSuccess | Query::Prob | Query::Expect => Reader::Function(&arguments[1]),
        Query::Wp | Query::WpEvent | Query::Wlp => Reader::Post(&arguments[1]),
        _ => Reader::Anything,
    }
}

fn compute<S: Semantics>(engine: &mut S, query: Query, arguments: &[Value]) -> Result<(Value, Exits), Stop<S::Need>> {
    if query == Query::Distance {
        return Ok((value_within(distance(engine, [&arguments[0], &arguments[1]])?), Exits::default()));
    }
    let execution = engine.execute_for(query, arguments)?;
    conclude(engine, query, arguments, execution)
}

/// The value and the exits of a query whose one program has been run.
pub fn conclude<S: Semantics>(
    engine: &mut S,
    query: Query,
    arguments: &[Value],
    (Endings { worlds, mut exits }, summed): Execution<S::Path>,
) -> Result<(Value, Exits), Stop<S::Need>> {
    let (program, state) = (&arguments[0], initial_state(query, arguments));
    let context = engine.context().clone();
    exits.add(Exit::CutOff, &context.enclosing.lost(|| &(&total_weight(&worlds) + &summed.mass) + &exits.ended()));
    let worth_of_lost = |exits: &Exits| enclosure::worth_of_lost(&context, query, arguments, &exits.cut_off());
    let scale = if query.is_conditioned() { conditioning_factor(&exits)? } else { Rational::ONE };
    match query {
        Query::WpError | Query::ExpectedCost => {
            let seen = if query == Query::WpError { exits.failed() } else { expected_cost(&exits)? };
            return Ok((value_within(&Interval::point(seen) + &worth_of_lost(&exits)?), exits));
        }
        Query::Execute | Query::Dist => {
            let executed = query == Query::Execute;
            let survivors = Value::node(Kind::Survivors { executed }, [state, program.clone()]);
            return Ok((mixture(engine.context(), survivors, Endings { worlds, exits: exits.clone() }, &scale), exits));
        }
        _ => {}
    }
    let mut cases: Vec<_> = (worlds.into_iter())
        .filter_map(|(World { value, state, path }, weight)| Some((post_arguments(query, value, state)?, path, weight)))
        .collect();
    if matches!(query, Query::Wp | Query::WpEvent | Query::Wlp) && !exits.failed().is_zero() {
        cases.push((vec![Value::option(None)], S::Path::default(), exits.failed()));
    }
    let mut total = if query == Query::Wlp { &summed.worth + &exits.endless() } else { summed.worth };
    let mut enclosed = Interval::point(Rational::ZERO);
    engine.spread_worths(&arguments[1], cases, |mut values, weight| {
        exits.add(Exit::CutOff, &(&weight * &context.enclosing.lost(|| total_weight(&values))));
        for (value, share) in values.extract_if(.., |(value, _)| value.is_open()) {
            let bounds = interval_of(&value).expect("a worth that is not plain is an enclosure");
            enclosed = &enclosed + &bounds.scaled(&(&weight * &share));
        }
        total += &(&weight * &values.iter().map(|(value, share)| &worth(value) * share).sum());
        context.watch.allow_bits(total.bits())
    })?;
    // Lost runs that are discarded in truth would leave an average of the others, which lies between these ends too.
    let bounds = &(&Interval::point(total) + &enclosed) + &worth_of_lost(&exits)?;
    Ok((value_within(bounds.scaled(&scale)), exits))
}

fn total_weight<T>(weighted: &[(T, Rational)]) -> Rational {
    weighted.iter().map(|(_, weight)| weight.clone()).sum()
}

/// One over the probability that a run is not discarded.
fn conditioning_factor(exits: &Exits) -> Result<Rational, Diagnostic> {
    let kept = &Rational::ONE - &exits.discarded();
    if !kept.is_zero() {
        return Ok(kept.reciprocal());
    }
    let error = Diagnostic::mistake("every run is discarded, so that there is nothing to condition on");
    Err(exits.0.iter().fold(error, |error, (exit, share)| match exit {
        Exit::Discarded(span) if share.is_one() => error.label(*span, "this `observe` discards them all"),
        Exit::Discarded(span) => error.label(*span, format!("this `observe` discards {share} of them")),
        _ => error,
    }))
}

fn expected_cost(exits: &Exits) -> Result<Rational, Diagnostic> {
    match exits.0.keys().next_back() {
        Some(Exit::EndlessCost(span)) => Err(Diagnostic::mistake("the expected cost is infinite")
            .label(*span, "with positive probability this loop never ends, and keeps ticking")),
        _ => Ok(exits.total(|exit| *exit == Exit::Cost)),
    }
}

/// The distribution that `dist` or `execute` gives.
fn mixture<Path>(context: &Context, survivors: Value, endings: Endings<Path>, scale: &Rational) -> Value {
    let form = survivors.kind().unwrap_or(Kind::Endless);
    let executed = form == Kind::Survivors { executed: true };
    let mut parts = Weighted::new();
    for (exit, weight) in &endings.exits.0 {
        let program = match exit {
            Exit::Failed(..) if executed => Some(Value::returning(Value::option(None))),
            Exit::Discarded(_) if !executed => None,
            _ => exit.program(),
        };
        parts.extend(program.map(|program| (program, weight.clone())));
    }
    let worlds = endings.leave(form, &Value::Unit).worlds;
    if context.is_tracing.get() || worlds.iter().any(|(world, _)| world.value.is_open()) {
        parts.push((survivors, Rational::ONE));
    } else {
        parts.extend(worlds.into_iter().map(|(world, weight)| (Value::returning(world.value), weight)));
    }
    Value::node(Kind::Mixture, parts.into_iter().flat_map(|(program, weight)| [program, (&weight * scale).into()]))
}

/// The concrete values of the worlds, sorted.
fn tabulate<S: Semantics>(engine: &mut S, worlds: Worlds<S::Path>) -> Result<Weighted, Stop<S::Need>> {
    let mut values = Weighted::new();
    for (world, weight) in worlds {
        let spread = engine.spread(None, vec![world.value], world.path)?;
        values.extend(spread.into_iter().map(|(value, share)| (value, &share * &weight)));
        engine.context().watch.allow_states(values.len())?;
    }
    Ok(combined(values))
}

/// Sorts the values, and adds up the weights of equal ones.
fn combined(mut values: Weighted) -> Weighted {
    values.sort_by(|left, right| left.0.compare(&right.0));
    values.dedup_by(|later, earlier| {
        let same = later.0.compare(&earlier.0).is_eq();
        if same {
            earlier.1 += &later.1;
        }
        same
    });
    values
}

/// The values of a distribution, sorted, and its other endings.
pub fn outcomes<S: Semantics>(
    engine: &mut S,
    distribution: &Value,
    span: Span,
) -> Result<(Weighted, Exits), Stop<S::Need>> {
    let program = Value::node(Kind::Sample(span), [distribution.unhidden().clone()]);
    nested(engine, |engine| {
        engine.attempt(move |engine| {
            let Endings { worlds, exits } = engine.execute(&program, &Value::Unit, Reader::Anything)?;
            let (values, context) = (tabulate(engine, worlds)?, engine.context());
            if !context.enclosing.lost(|| &total_weight(&values) + &exits.ended()).is_zero() {
                let refusal = enclosure::undecided(context, "a distribution cannot be listed with some runs cut off");
                return Err(refusal.hint("ask for the chance of one event at a time, with `prob`").into());
            }
            Ok((values, exits))
        })
    })
}

/// The value of the primitive `outcomes`.
pub fn outcome_list<S: Semantics>(engine: &mut S, distribution: &Value, span: Span) -> Result<Value, Stop<S::Need>> {
    let values = outcomes(engine, distribution, span)?.0;
    if values.iter().any(|(value, _)| value.is_open()) {
        return Err(Diagnostic::mistake("random functions cannot be listed").into());
    }
    Ok(Value::node(Kind::List, values.into_iter().map(|(value, weight)| Value::pair(value, weight.into()))))
}

/// The differences between the two programs' probabilities add up to 0, so that the positive ones are half of all. What
/// the first has lost can only add to those, and what the second has lost can only take away.
fn distance<S: Semantics>(engine: &mut S, programs: [&Value; 2]) -> Result<Interval, Stop<S::Need>> {
    let (mut signed, mut failed, mut endless) = (Worlds::new(), Rational::ZERO, Rational::ZERO);
    let mut without_value = Vec::new();
    for (program, sign) in programs.into_iter().zip([1, -1]) {
        let (Endings { worlds, exits }, _) = engine.execute_for(Query::Dist, std::slice::from_ref(program))?;
        let factor = conditioning_factor(&exits)?;
        let scale = &factor * &Rational::integer(sign);
        signed.extend(worlds.into_iter().map(|(world, weight)| (world, &weight * &scale)));
        failed += &(&exits.failed() * &scale);
        endless += &(&exits.endless() * &scale);
        without_value.push(&(&exits.failed() + &exits.endless()) * &factor);
    }
    let context = engine.context().clone();
    let lost = |side: usize, weights: &mut dyn Iterator<Item = &Rational>| {
        let own = weights.filter(|weight| weight.is_negative() == (side == 1));
        context.enclosing.lost(|| {
            own.map(|weight| if side == 1 { -weight } else { weight.clone() })
                .chain([without_value[side].clone()])
                .sum()
        })
    };
    let (gaps, [first_lost, second_lost]) = match engine.excess(&signed) {
        Some(excess) => (vec![excess], [0, 1].map(|side| lost(side, &mut signed.iter().map(|(_, weight)| weight)))),
        None => {
            // Each side has the whole limit on states.
            let (right, left) = signed.into_iter().partition(|(_, weight)| weight.is_negative());
            let mut values = tabulate(engine, left).map_err(with_reason_for_listing)?;
            values.extend(tabulate(engine, right).map_err(with_reason_for_listing)?);
            let losses = [0, 1].map(|side| lost(side, &mut values.iter().map(|(_, weight)| weight)));
            (combined(values).into_iter().map(|(_, gap)| gap).collect(), losses)
        }
    };
    let seen: Rational = gaps.into_iter().chain([failed, endless]).filter(|gap| !gap.is_negative()).sum();
    Ok(Interval { low: &seen - &second_lost, high: &seen + &first_lost }.clamped_to_unit())
}

fn with_reason_for_listing<Need>(stop: Stop<Need>) -> Stop<Need> {
    match stop {
        Stop::Error(refusal) if refusal.kind == ErrorKind::Limit => Stop::Error(refusal.note(
            "`distance` had to list the values. The fast engine does without that where each view is linear in the \
             draws that it does not show, and the points at which those drop out can be counted",
        )),
        other => other,
    }
}

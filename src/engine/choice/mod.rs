//! `choose`: the best that a chooser can do who sees only part of a run.
//!
//! A strategy maps *views* to entries, and a view only ever grows. So the views form a tree, and the best strategy is
//! found from the leaves up: where the chooser sees something the values add up, and where it picks, the best counts.
//! That needs no more of a view than the runs that lead to it, with their probabilities: the chooser's *belief*.
//!
//! | part | its job |
//! |---|---|
//! | [`run`] | runs a program one step at a time, so that it can pause where the chooser sees or picks something |
//! | [`silent`] | takes a set of runs to their next pauses, through hidden draws and hidden loops |
//! | [`process`] | solves the Markov decision process that the views turn into |
//!
//! Both engines stand on these. The fast engine's tree of views is [`game`](super::game).

pub mod process;
pub mod run;
pub mod silent;

use run::{Run, Runner};
use silent::Halt;

use super::context::Context;
use super::enclosure::worth_of_lost;
use super::ending::{Exit, Stop, World};
use super::query::{Objective, initial_state, post_arguments, worth};
use super::value::{Kind, Value};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack::deep;
use crate::base::watch::Watch;
use crate::ir::{Aim, Measure};
use crate::number::{Interval, Rational};

/// What a run adds to the objective, other than by going on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Gain {
    /// It ends and is worth this much. Without an exit it has yielded a value.
    End(Option<Exit>, Rational),
    /// It pays for a tick. The weight that goes with this is a cost, and not a probability.
    Cost,
    /// It goes on ticking for ever.
    EndlessCost,
    /// It does one of those two, and costs are not asked for.
    Nothing,
    /// It was cut off, and is taken to be worth this much. `None` is an infinite cost.
    CutOff(Option<Rational>),
}

type Gains<Path> = smallvec::SmallVec<[(Gain, Path, Rational); 1]>;

impl Objective<'_> {
    /// The run that has done nothing yet.
    pub fn start<Path: Clone + Default>(&self, reads: impl Fn(&Value) -> bool) -> Run<Path> {
        let reads_result = self.measure != Measure::Cost && reads(&self.arguments[1]);
        Run::new(self.arguments[0].clone(), initial_state(self.measure.query(), self.arguments), reads_result)
    }

    /// What a run gains that is not paused, each with its path and its share.
    pub fn gains<R: Runner>(&self, runner: &mut R, halt: Halt<R::Path>) -> Result<Gains<R::Path>, Stop<R::Need>> {
        let query = self.measure.query();
        let certain = |gain, path| Ok(smallvec::smallvec![(gain, path, Rational::ONE)]);
        let (given, exit, path) = match halt {
            Halt::Paused(_) => unreachable!("a paused run goes on"),
            Halt::CutOff(path) => return certain(Gain::CutOff(Some(Rational::ZERO)), path),
            Halt::Yielded(World { value, state, path }) => (post_arguments(query, value, state), None, path),
            Halt::Exit(Exit::Cost | Exit::EndlessCost(_), path) if self.measure != Measure::Cost => {
                return certain(Gain::Nothing, path);
            }
            Halt::Exit(Exit::Cost, path) => return certain(Gain::Cost, path),
            Halt::Exit(Exit::EndlessCost(_), path) => return certain(Gain::EndlessCost, path),
            Halt::Exit(Exit::Discarded(span), _) if query.is_conditioned() => return Err(discarded(span).into()),
            Halt::Exit(exit, path) => {
                let is_counted = self.measure == Measure::Wp && matches!(exit, Exit::Failed(..));
                (is_counted.then(|| vec![Value::option(None)]), Some(exit), path)
            }
        };
        let Some(given) = given else { return certain(Gain::End(exit, Rational::ZERO), path) };
        let mut gains = Gains::new();
        for (value, path, weight) in runner.apply(&self.arguments[1], given, path)? {
            for (value, path, share) in runner.concrete(value, path)? {
                gains.push((Gain::End(exit.clone(), worth(&value)), path, &weight * &share));
            }
        }
        Ok(gains)
    }

    /// The least and the most that a run can be worth that was cut off. Its cost has no bound.
    pub fn worth_of_any_run(&self, context: &Context) -> Result<[Option<Rational>; 2], Diagnostic> {
        if self.measure == Measure::Cost {
            return Ok([Some(Rational::ZERO), None]);
        }
        let Interval { low, high } = worth_of_lost(context, self.measure.query(), self.arguments, &Rational::ONE)?;
        Ok([Some(low), Some(high)])
    }

    /// The value of the query, from that of its process.
    pub fn finite(&self, value: Option<Rational>) -> Result<Rational, Diagnostic> {
        value.ok_or_else(|| {
            Diagnostic::mistake("the expected cost is infinite").note(match self.aim {
                Aim::Max => "the chooser can keep a run ticking for ever, with positive probability",
                Aim::Min => "whatever the chooser does, a run keeps ticking for ever with positive probability",
            })
        })
    }
}

/// Holds the beliefs of one game to the limit on states.
#[derive(Default)]
pub struct Room {
    beliefs: usize,
    states: usize,
}

impl Room {
    /// So many runs of a belief take the room of one more state.
    const RUNS_PER_STATE: usize = 16;
    /// So do so many bits of a weight. Evidence that piles up for ever meets the limit soon in this way.
    const BITS_PER_STATE: u64 = 24;

    /// Asks before holding one more belief, with these weights.
    pub fn take<'a>(
        &mut self,
        weights: impl ExactSizeIterator<Item = &'a Rational>,
        watch: &Watch,
    ) -> Result<(), Diagnostic> {
        let (runs, bits) = (weights.len(), weights.map(Rational::bits).max().unwrap_or(0));
        self.beliefs += 1;
        self.states += 1 + runs / Self::RUNS_PER_STATE + (bits.saturating_sub(128) / Self::BITS_PER_STATE) as usize;
        watch.allow_bits(bits)?;
        watch.allow_states(self.states).map_err(|mut error| {
            error.message =
                format!("the chooser can be in {} different situations, and there may be no end of them", self.beliefs);
            error.note(
                "a situation is all that the rest of the program reads, and how likely the chooser holds each secret",
            )
        })
    }
}

/// A concrete value as the chooser sees it: values look alike just when their appearances are equal. It sees a function
/// or a program as its text with all that this has captured, but cannot tell one random function from another.
pub fn appearance(value: &Value, watch: &Watch) -> Result<Value, Diagnostic> {
    let kind = match value.kind() {
        None => return Ok(value.clone()),
        Some(Kind::Oracle(_)) => return Ok(Value::node(Kind::RandomFunction, [])),
        Some(Kind::Range) => Kind::List,
        Some(kind) => kind,
    };
    let items = value.built(watch)?;
    watch.spend(items.len())?;
    let items = items.iter().map(|item| deep(|| appearance(item, watch)));
    Ok(Value::node(kind, items.collect::<Result<Vec<_>, _>>()?))
}

fn discarded(span: Span) -> Diagnostic {
    Diagnostic::mistake("a run can be discarded, and the best or worst of a conditioned query is not offered")
        .label(span, "this `observe` can be false")
        .hint("`wp_max` and `wp_min` count a discarded run as 0, and renormalise nothing")
}

//! Estimates from random runs.

use num_rational::BigRational;

use super::{Error, Location, Places};
use crate::engine::{Sample, SimulateOptions};
use crate::number::{Rational, clopper_pearson, standard_error};

/// What [`Model::simulate`](crate::Model::simulate) saw. Unlike an [`Answer`](crate::Answer), it is not exact.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The text of what was estimated.
    pub expression: String,
    /// How many runs were made.
    pub runs: u64,
    /// The same seed gives the same runs.
    pub seed: u64,
    /// How many runs the estimate rests on. `prob` and `expect` leave out those that are discarded.
    pub counted: u64,
    /// The estimate itself.
    pub value: Estimated,
    /// The assertions at which runs failed, in the order of the source.
    pub failures: Vec<FailureCount>,
    /// How many runs an `observe` discarded.
    pub discarded: u64,
    /// How many runs came to a point from which they certainly never end.
    pub endless: u64,
    /// How many runs were given up unfinished.
    pub cut_off: u64,
    /// The time limit or the interruption, if that ended the runs early.
    pub stopped: Option<Error>,
}

/// The number in an [`Estimate`], with its uncertainty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Estimated {
    /// Of `prob`, `wp_event`, `wp_error`, or a post-expectation that is plainly 0 or 1, as `ind(b)` is. The runs that were
    /// cut off count against both ends of the interval.
    #[non_exhaustive]
    Probability {
        /// In how many runs the event held.
        hits: u64,
        /// The lower end of the 99% Clopper–Pearson interval, rounded down.
        low: BigRational,
        /// Its upper end, rounded up.
        high: BigRational,
    },
    /// Of any other query. A run that was cut off counts as if it never ended, with the ticks that it had reached.
    #[non_exhaustive]
    Expectation {
        /// The mean worth of the runs.
        mean: BigRational,
        /// Its standard error, rounded up. One run has none.
        standard_error: Option<BigRational>,
    },
}

/// An `assert` or `fail` at which some runs of an [`Estimate`] ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailureCount {
    /// Where it stands.
    pub location: Location,
    /// Empty for an assertion that has none.
    pub label: String,
    /// How many runs ended there.
    pub runs: u64,
}

impl Estimate {
    pub(super) fn of(sample: Sample, expression: &str, how: &SimulateOptions, places: &std::sync::Arc<Places>) -> Self {
        let Sample { runs, counted, discarded, endless, cut_off, .. } = sample;
        let value = if sample.is_probability {
            let hits = sample.sum.to_i64().expect("the hits are no more than the runs") as u64;
            let interval = clopper_pearson(hits, cut_off, counted);
            Estimated::Probability { hits, low: interval.low.to_big(), high: interval.high.to_big() }
        } else {
            let mean = &sample.sum / &Rational::from(num_bigint::BigInt::from(counted));
            let error = standard_error(counted, &sample.sum, &sample.sum_of_squares);
            Estimated::Expectation { mean: mean.to_big(), standard_error: error.map(|error| error.to_big()) }
        };
        let failures = sample.failures.into_iter();
        let failures =
            failures.map(|((span, label), runs)| FailureCount { location: places.locate(span), label, runs });
        let progress = format!("{runs} of the {} runs were made", how.runs);
        Self {
            expression: expression.to_owned(),
            runs,
            seed: how.seed,
            counted,
            value,
            failures: failures.collect(),
            discarded,
            endless,
            cut_off,
            stopped: sample.stopped.map(|problem| Error::new(vec![problem.note(progress)], places)),
        }
    }
}

//! Says where the work has gone when it has been stopped or has met a limit, and what to try.

use super::context::{Context, Record};
use super::plan::Width;
use crate::base::diagnostic::{Diagnostic, ErrorKind};
use crate::base::source::Span;
use crate::ir::Query;

/// What the engine has seen of the work that did not finish.
pub struct Effort {
    /// The place that has forked most, with its number of branches.
    pub busiest: Option<(Span, u64)>,
    /// The estimate for the best plan.
    pub plan: Option<Width>,
}

pub fn explain_limit(context: &Context, mut error: Diagnostic, faulty: Option<&Record>, effort: Effort) -> Diagnostic {
    if error.kind != ErrorKind::Limit {
        return error;
    }
    let stop = context.watch.heed_stop().err();
    if let Some(stop) = stop.clone().filter(|stop| stop.message != error.message) {
        // Whatever was under way has taken the stop for a failure of its own, and has given a reason that is not true.
        error = error.labels.first().into_iter().fold(stop, |stop, label| stop.at(label.span));
    }
    let is_too_large = stop.is_some() || matches!(error.flag, Some("states" | "memory"));
    if let Some(Width { states, place }) = effort.plan.filter(|plan| is_too_large && plan.place != Span::default()) {
        let states = if states >> 32 == 0 { states.to_string() } else { format!("about 2^{}", states.ilog2()) };
        error =
            error.at(place).label(place, format!("the best plan that was found may need {states} states after this"));
    }
    if stop.is_none() {
        return error;
    }
    error = match effort.busiest {
        Some((place, branches)) => {
            error.at(place).label(place, format!("most branches were taken here: {branches} so far"))
        }
        None => error.note("the work was stopped at the place shown"),
    };
    let can_be_simulated = faulty.is_some_and(|record| {
        !matches!(record.query, Query::Optimum(..) | Query::Distance | Query::Dist | Query::Execute)
    });
    error.hint(match can_be_simulated {
        true => {
            "try smaller parameters with `--stats`, which shows how the work grows, or `prex simulate` for an estimate"
        }
        false => "try smaller parameters with `--stats`, which shows how the work grows",
    })
}

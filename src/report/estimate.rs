//! Estimates from random runs, which always say that they are estimates.

use num_rational::BigRational;
use serde_json::{Value, json};

use super::json::location;
use super::layout::Part;
use super::number::decimal;
use super::style::{BAD, FAINT, STRONG, Styled, paint};
use super::table::{Cell, Table};
use super::text::block;
use crate::api::{Estimate, Estimated};
use crate::base::printable::printable;

/// An estimate, its uncertainty, and the counts behind it.
pub fn text(estimate: &Estimate) -> Styled {
    let Estimate { runs, seed, counted, cut_off, .. } = *estimate;
    let kept = if counted < runs { " that were kept" } else { "" };
    let (value, uncertainty, meaning_of_cuts) = match &estimate.value {
        Estimated::Probability { hits, low, high } => {
            let interval = format!("99% confidence interval {} to {}", decimal(low).text, decimal(high).text);
            let share = BigRational::new((*hits).into(), counted.into());
            (share, format!("{hits} of {counted} runs{kept}; {interval}"), "count against both ends of the interval")
        }
        Estimated::Expectation { mean, standard_error } => {
            let error = standard_error.as_ref().map_or_else(|| "unknown".to_owned(), |error| decimal(error).text);
            let meaning = "count as if they never ended, so the mean may be off by any amount";
            (mean.clone(), format!("the mean of {counted} runs{kept}; standard error {error}"), meaning)
        }
    };
    let mut parts = vec![Part::Text(uncertainty), Part::Table(endings(estimate))];
    if cut_off > 0 {
        parts.push(Part::Text(format!("the runs that were cut off {meaning_of_cuts}")));
        if estimate.stopped.is_none() {
            parts.push(Part::Remark("`--cut-off` lets them go further".to_owned()));
        }
    }
    let (name, value) = (paint(STRONG, &printable(&estimate.expression)), decimal(&value).text);
    Styled(block(&format!("{name} ≈ {value}, an estimate from {runs} random runs with seed {seed}"), &parts))
}

/// How many runs ended in each way, other than with a value.
fn endings(estimate: &Estimate) -> Table {
    let row = |way: &str, label: &str, place: &str, runs: u64| {
        let (label, place) = (Cell::text(printable(label)), Cell::text(printable(place)).styled(FAINT));
        vec![Cell::text(way).styled(BAD), label, place, Cell::number(runs.to_string())]
    };
    let failures = estimate.failures.iter();
    let failures = failures.map(|failure| row("failed", &failure.label, &failure.location.to_string(), failure.runs));
    let others = [("discarded", estimate.discarded), ("endless", estimate.endless), ("cut off", estimate.cut_off)];
    let others = others.into_iter().filter(|(_, runs)| *runs > 0).map(|(way, runs)| row(way, "", "", runs));
    Table::new(Vec::new(), failures.chain(others))
}

/// An estimate, with its counts as numbers and its fractions as strings.
pub fn json(estimate: &Estimate) -> Value {
    let mut object = json!({ "runs": estimate.runs, "counted": estimate.counted });
    match &estimate.value {
        Estimated::Probability { hits, low, high } => {
            object["hits"] = json!(hits);
            object["low"] = json!(low.to_string());
            object["high"] = json!(high.to_string());
        }
        Estimated::Expectation { mean, standard_error } => {
            object["mean"] = json!(mean.to_string());
            object["standard_error"] = json!(standard_error.as_ref().map(BigRational::to_string));
        }
    }
    object["seed"] = json!(estimate.seed);
    object["failures"] = (estimate.failures.iter())
        .map(|failure| json!({ "label": failure.label, "location": location(&failure.location), "runs": failure.runs }))
        .collect();
    object["discarded"] = json!(estimate.discarded);
    object["endless"] = json!(estimate.endless);
    object["cut_off"] = json!(estimate.cut_off);
    object
}

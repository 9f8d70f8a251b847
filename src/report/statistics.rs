//! How much work an evaluation took, and which lines caused it.

use std::time::Duration;

use serde_json::{Value, json};

use super::layout::Part;
use super::style::{FAINT, STRONG, Styled, paint};
use super::table::{Cell, Table};
use super::{json, text};
use crate::api::{Fork, PlanWidth, Statistics};
use crate::base::printable::{printable, shorten};

const MOST_LINES: usize = 8;

/// The totals of some work that took so much `time`, and the lines that fork most.
pub fn text(statistics: &Statistics, time: Duration) -> Styled {
    let totals = [
        ("time", format!("{}.{:03} s", time.as_secs(), time.subsec_millis())),
        ("memory", format!("{} MiB", statistics.memory.div_ceil(1 << 20))),
        ("steps", statistics.steps.to_string()),
        ("paths", statistics.paths.to_string()),
        ("states", statistics.states.to_string()),
    ];
    let totals = totals.map(|(name, amount)| vec![Cell::text(name), Cell::text(amount)]);
    let mut parts = vec![Part::Table(Table::new(Vec::new(), totals))];
    if !statistics.shortcuts.is_empty() {
        let restarts = (statistics.restarts > 0).then_some(("restarts after a wrong guess", statistics.restarts));
        let counts = statistics.shortcuts.iter().map(|(shortcut, hits)| (shortcut.name(), *hits)).chain(restarts);
        let rows = counts.map(|(name, hits)| vec![Cell::number(hits.to_string()), Cell::text(name)]);
        parts.push(Part::Table(Table::new(
            vec!["times".to_owned(), "the mechanisms that did the work".to_owned()],
            rows,
        )));
    }
    if let Some(PlanWidth { states, location, text }) = &statistics.plan {
        let place = Cell::text(printable(&location.to_string())).styled(FAINT);
        let row = vec![Cell::number(states.to_string()), place, Cell::text(printable(&shorten(text, 70)))];
        parts.push(Part::Table(Table::new(vec!["states".to_owned(), "where the plan was widest".to_owned()], [row])));
    }
    if !statistics.forks.is_empty() {
        let rows = statistics.forks.iter().take(MOST_LINES).map(|Fork { location, text, branches }| {
            let place = Cell::text(printable(&location.to_string())).styled(FAINT);
            vec![Cell::number(branches.to_string()), place, Cell::text(printable(&shorten(text, 70)))]
        });
        let header = vec!["branches".to_owned(), "the lines that fork most".to_owned()];
        parts.push(Part::Table(Table::new(header, rows)));
    }
    Styled(text::block(&paint(STRONG, "statistics"), &parts))
}

/// The totals of some work that took so much `time`, and the lines that fork most.
pub fn json(statistics: &Statistics, time: Duration) -> Value {
    let forks = statistics.forks.iter().take(MOST_LINES);
    let forks = forks.map(|fork| json!({ "location": json::location(&fork.location), "branches": fork.branches }));
    let shortcuts = statistics.shortcuts.iter().map(|(shortcut, hits)| (shortcut.name(), *hits));
    json!({
        "milliseconds": time.as_millis() as u64,
        "memory": statistics.memory,
        "steps": statistics.steps,
        "paths": statistics.paths,
        "states": statistics.states,
        "forks": forks.collect::<Value>(),
        "shortcuts": shortcuts.collect::<Value>(),
        "restarts": statistics.restarts,
        "plan": statistics.plan.as_ref().map(|plan| json!({ "states": plan.states, "location": json::location(&plan.location) })),
    })
}

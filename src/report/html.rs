//! Results as pieces of HTML, for a notebook or a page of one's own. They need no script, and users' text is escaped.

use maud::{Markup, PreEscaped, html};

use super::layout::{Detail, Layout, Part};
use super::plot;
use super::style::{BAD, FAINT};
use super::table::{Cell, Table};
use crate::api::Derivation;
use crate::api::{Answer, Error, Item, ItemKind};
use crate::base::printable::{counted, printable, printable_lines};
use crate::derivation::{Format, View};
use crate::engine::Datum;

/// The style sheet for these pieces. It reaches only what lies in an element of the class `prex`.
pub const STYLE: &str = include_str!("html.css");

/// A longer table starts folded.
const MOST_ROWS: usize = 30;
const WIDEST_UNBROKEN_CELL: usize = 30;
/// For fewer outcomes, the bars of the table are chart enough.
const FEWEST_COLUMNS: usize = 6;

/// An item with its value and tables, or with its error.
pub fn answer(item: &Item, answer: &Result<Answer, Error>) -> String {
    let is_bad = answer.as_ref().map_or(true, |answer| item.is_false(answer));
    html! { section.bad[is_bad] { (result(item, answer)) } }.into_string()
}

/// A value with no name, such as a distribution with its chart.
pub fn value(value: &Datum) -> String {
    let layout = Detail::default().value("", value, 0);
    let headline = layout.headline.trim_start_matches('=').trim_start();
    html! { @if !headline.is_empty() { h3.value { (headline) } } (details(value, &layout)) }.into_string()
}

/// Only the tables of an answer's [strategies](crate::Options::strategies).
pub fn strategies(item: &Item, answer: &Answer) -> String {
    let tables = answer.strategies.iter().flat_map(|strategy| super::strategy::parts(strategy, &item.places, false));
    parts(&tables.collect::<Vec<_>>()).into_string()
}

/// The program with its pre-expectations and the chain of equalities.
pub fn derivation(derivation: &Derivation) -> String {
    derivation.render(Format::Html, View::Both)
}

pub(super) fn result(item: &Item, answer: &Result<Answer, Error>) -> Markup {
    html! {
        @if !item.doc.is_empty() { p.doc { (printable_lines(&item.doc)) } }
        @match answer {
            Err(error) => {
                h3 { (printable(&item.name)) " " span.bad { "has no answer" } }
                pre { (error) }
            }
            Ok(answer) => {
                @let (layout, is_false) = (Detail::default().answer(item, answer), item.is_false(answer));
                h3 {
                    @if is_false { span.bad { "✗ check " } } @else if item.kind == ItemKind::Check { span.good { "✓ check " } }
                    (layout.name) " " span.value { (layout.headline) }
                }
                @if is_false { p.bad { "is false" } }
                (details(&answer.value, &layout))
            }
        }
    }
}

/// All that stands under the headline.
fn details(value: &Datum, layout: &Layout) -> Markup {
    html! {
        @if let Datum::Distribution(distribution) = value && distribution.outcomes.len() >= FEWEST_COLUMNS {
            // The chart's own writer escapes its text.
            @if let Some(chart) = plot::columns(distribution) { (PreEscaped(chart)) }
        }
        (parts(&layout.parts))
        @if is_abridged(layout) { (folded("Every digit", &printable(&value.to_string()), "digits")) }
    }
}

fn folded(title: &str, text: &str, class: &str) -> Markup {
    html! { details { summary { (title) } pre class=(class) { (text) } } }
}

/// Whether some number lost digits to fit.
fn is_abridged(layout: &Layout) -> bool {
    let is_cut = |text: &str| text.contains(" digits)…");
    layout.parts.iter().any(|part| match part {
        Part::Text(text) => is_cut(text),
        Part::Table(table) => table.rows.iter().flat_map(|row| &row.cells).any(|cell| is_cut(&cell.text)),
        Part::Members(members) => members.iter().any(is_abridged),
        Part::Remark(_) => false,
    })
}

fn parts(all: &[Part]) -> Markup {
    html! {
        @for part in all {
            @match part {
                Part::Text(text) => pre.digits { (text) },
                Part::Remark(text) => p.faint { (text) },
                Part::Table(rows) if rows.rows.len() > MOST_ROWS => details { summary { (counted(rows.rows.len(), "row")) } (table(rows)) },
                Part::Table(rows) => (table(rows)),
                Part::Members(members) => dl {
                    @for member in members { dt { (member.name) } dd { (member.headline) (parts(&member.parts)) } }
                },
            }
        }
    }
}

fn table(table: &Table) -> Markup {
    // A long label wraps, or it would push its number out of sight.
    let wraps = |cell: &Cell| !cell.is_number && cell.text.chars().count() > WIDEST_UNBROKEN_CELL;
    let cell = |cell: &Cell| html! { td.right[cell.is_number].wraps[wraps(cell)].bad[cell.style == BAD].faint[cell.style == FAINT] { (cell.text) } };
    html! {
        div.scroll { table {
            @if !table.header.is_empty() {
                tr { @for heading in table.header_cells() { th.right[heading.is_number] { (heading.text) } } }
            }
            @for row in &table.rows {
                tr {
                    @for each in &row.cells { (cell(each)) }
                    @if let Some(length) = row.bar { td.bar { div style={ "--mass: " (length) } {} } }
                }
            }
        } }
    }
}

//! Results as people read them.

use unicode_width::UnicodeWidthStr;

pub use super::estimate::text as estimate;
use super::layout::{Detail, Layout, Part};
pub use super::statistics::text as statistics;
use super::style::{BAD, FAINT, GOOD, STRONG, Styled, paint};
pub use super::sweep::text as sweep;
use super::table::{Cell, Table};
pub use super::witness::text as witnesses;
use crate::api::{Answer, Item, ItemKind};
use crate::base::printable::printable;
use crate::engine::Datum;

/// An item's name and value, or a check's verdict, with the tables under it. `full` leaves nothing out.
pub fn answer(item: &Item, answer: &Answer, full: bool) -> Styled {
    let mut layout = Detail { full }.answer(item, answer);
    if item.kind != ItemKind::Check {
        return query(&layout);
    }
    let mut verdict = paint(GOOD, "✓ check");
    if item.is_false(answer) {
        verdict = paint(BAD.bold(), "✗ check");
        layout.parts.insert(0, Part::Text(paint(BAD, &printable(&format!("is false, at {}", item.location)))));
    }
    Styled(block(&format!("{verdict} {}", layout.name), &layout.parts))
}

/// An answer as a prompt shows it: with no name, and with its type if it has no text.
pub fn reply(item: &Item, answer: &Answer) -> Styled {
    let mut layout = Layout { name: String::new(), ..Detail::default().answer(item, answer) };
    if let Datum::Opaque(what) = answer.value {
        let advice = if what == "program" { "; a query such as `dist(…)` or `wp_error(…)` runs it" } else { "" };
        layout.parts.push(Part::Remark(format!("of type {}{advice}", item.type_name)));
    }
    query(&layout)
}

/// Rows of words in aligned columns, indented like the tables under an answer.
pub fn columns(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows = rows.into_iter().map(|row| row.iter().map(|text| Cell::text(printable(text))).collect::<Vec<_>>());
    let lines = lines(&[Part::Table(Table::new(Vec::new(), rows))]);
    Styled(lines.into_iter().map(|line| line + "\n").collect()).to_string()
}

fn query(layout: &Layout) -> Styled {
    Styled(block(format!("{} {}", paint(STRONG, &layout.name), layout.headline).trim(), &layout.parts))
}

/// A first line, and parts indented under it. Every line is ended.
pub(super) fn block(first: &str, parts: &[Part]) -> String {
    std::iter::once(first.to_owned()).chain(lines(parts)).map(|line| line + "\n").collect()
}

fn lines(parts: &[Part]) -> Vec<String> {
    let lines = parts.iter().flat_map(|part| match part {
        Part::Text(text) => text.lines().map(str::to_owned).collect(),
        Part::Remark(text) => vec![paint(FAINT, text)],
        Part::Table(table) => table.lines(),
        Part::Members(members) => {
            let widest = members.iter().map(|member| member.name.width()).max().unwrap_or(0);
            let member_lines = |member: &Layout| {
                let padding = " ".repeat(widest - member.name.width());
                std::iter::once(format!("{}{padding} {}", member.name, member.headline)).chain(lines(&member.parts))
            };
            members.iter().flat_map(member_lines).collect()
        }
    });
    lines.map(|line| if line.is_empty() { line } else { format!("  {line}") }).collect()
}

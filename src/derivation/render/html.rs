//! A page as a fragment of HTML, with a style sheet of its own and no script.

use maud::{Markup, PreEscaped, html};

use super::formats::{Block, Equation};
use super::listing::{Listing, Row};
use super::page::{Formula, Page};
use crate::base::printable::{counted, printable};

pub const STYLE_SHEET: &str = include_str!("derivation.css");
/// A longer chain starts folded.
const MOST_OPEN_STEPS: usize = 24;

pub fn fragment(page: &Page, blocks: &[Block]) -> String {
    let markup = html! {
        div.prex-derivation {
            style { (PreEscaped(STYLE_SHEET)) }
            @for section in blocks.chunk_by(|_, next| !matches!(next, Block::Heading(_))) {
                @if let [Block::Heading(title), body @ ..] = section {
                    @let is_long = body.iter().any(|block| matches!(block, Block::Chain)) && page.chain.len() > MOST_OPEN_STEPS;
                    details open[!is_long] {
                        summary { (title) @if is_long { " (" (counted(page.chain.len() - 1, "step")) ")" } }
                        @for each in body { (block(page, each)) }
                    }
                }
            }
        }
    };
    markup.into_string() + "\n"
}

fn set(formula: &Formula) -> PreEscaped<&str> {
    PreEscaped(&formula.mathml)
}

fn block(page: &Page, block: &Block) -> Markup {
    html! {
        @match block {
            Block::Heading(_) => {},
            Block::Words(words) => p {
                @for (position, piece) in words.split('`').enumerate() {
                    @if position % 2 == 0 { (printable(piece)) } @else { code { (printable(piece)) } }
                }
            },
            Block::Listing(program) => (listing(program)),
            Block::Formula(formula) => div.result { (set(formula)) },
            Block::Equations(rows) => div.equations { @for row in rows { (equation(row)) } },
            Block::Checklist(items) => ul { @for (verdict, words) in *items { li { b class=(verdict.word()) { (verdict.word()) } " " (words) } } },
            Block::Chain => div.chain {
                @for (position, link) in page.chain.iter().enumerate() {
                    span.sign { @if position > 0 { "=" } }
                    div.formula { (set(&link.formula)) @if let Some(value) = &link.value { span.aside { "here " (printable(value)) } } }
                    span.rule { @if position > 0 { (printable(&link.rule)) } }
                }
            },
        }
    }
}

fn equation((left, right, condition): &Equation) -> Markup {
    html! {
        div.left { (set(left)) }
        span.sign { "=" }
        div.formula { (set(right)) @if let Some(condition) = condition { span.aside { "if " (set(condition)) } } }
    }
}

fn listing(listing: &Listing) -> Markup {
    html! {
        div.listing {
            @for (depth, row) in &listing.rows {
                div style={ "margin-left: " (2 * depth) "ch" } {
                    @match row {
                        Row::Code(line) => code.comment[line.starts_with("//")] { (printable(line)) },
                        Row::Expectation(formula) => div.annotation { (set(formula)) },
                    }
                }
            }
        }
    }
}

//! Turns results into text, JSON, CSV, SVG and HTML, just as the command line shows them.
//!
//! | What | For people | For scripts |
//! |---|---|---|
//! | an answer | [`text::answer`], or [`Listing`] for several | [`json::result`] |
//! | the same in a notebook or an editor | [`html::answer`], [`margin()`] | |
//! | an error | its `Display` | [`json::errors`] |
//! | witnesses | [`text::witnesses`] | [`json::witness`] |
//! | an estimate | [`text::estimate`] | [`json::estimate`] |
//! | statistics | [`text::statistics`] | [`json::statistics`] |
//! | a sweep | [`text::sweep`], [`plot`] | [`json::sweep`], [`csv()`] |
//! | a whole model | [`Report`] | |
//!
//! A [`Derivation`](crate::Derivation) renders itself. Nothing here reads or writes a file or a terminal.

mod enclosure;
mod estimate;
pub mod html;
pub mod json;
mod layout;
mod listing;
mod margin;
mod number;
mod page;
mod plot;
mod scale;
mod statistics;
mod strategy;
mod style;
mod sweep;
mod table;
pub mod text;
mod witness;

pub use listing::Listing;
pub use margin::{Note, margin};
pub use page::Report;
pub use plot::{Scale, plot};
pub use style::Styled;
pub use sweep::csv;

pub use crate::base::printable::{printable, printable_lines, shorten};

//! From the record of a calculation to a page, and from a page to each format.

mod formats;
mod html;
mod induction;
mod listing;
mod loops;
mod math;
mod mathml;
mod naming;
mod page;
mod query;
mod source;

pub use formats::latex_document;
pub use html::STYLE_SHEET;
pub use induction::{Conclusion, Counterexample, Fault, Finding, Judgement, Premise, Verdict};
pub use math::escape as latex_text;
pub use naming::Naming;
pub use page::{Line, Page};

/// The columns that a formula may take in plain text.
const WIDTH: usize = 96;

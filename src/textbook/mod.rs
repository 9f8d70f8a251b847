//! Pages in the notation of the textbooks, fit for a slide: proofs, and calculations for pGCL.
//!
//! A formula on a page is an expression of pGCL. [`notation`] writes one as text, LaTeX or MathML, and [`page`] puts
//! them together with words.

mod listing;
mod notation;
mod page;

pub use listing::{Row, listing};
pub use notation::{Dialect, binary, call, name, number, text, typeset};
pub use page::{Block, Line, Page, Words};

//! The arithmetic that proofs rest on: formulas in [`Symbols`], [`Case`]s of their signs, and piecewise [`Tree`]s.
//!
//! A statement about all states is decided by evaluating it in one case at a time. Where a test is still open, the case
//! is split in two and each half is evaluated afresh. A half is dropped only if [`farkas`] has multipliers that show it
//! to be empty, and has checked them, so nothing depends on the [`simplex`] method being right.

mod case;
pub mod farkas;
mod lemmas;
pub mod simplex;
mod symbols;
mod tree;

pub use case::{Case, Condition, Halt, Step};
pub use symbols::{Kind, Range, Substitution, Symbols};
pub use tree::{Node, Tree};

//! An exact interpreter for probabilistic programs, with a weakest-precondition calculator.
//!
//! Load a [`Model`] from a path or from text, with [`Options`]. Then evaluate an expression with [`Model::eval`], or
//! its queries and checks with [`Model::run`]. Every answer is exact, or else there is an [`Error`].
//!
//! ```
//! use prex::{BigRational, Datum, ErrorKind, Model, Options};
//!
//! let text = r#"
//!     param sides = 6
//!
//!     fn roll() {
//!       a <- sample uniform(1..=sides);
//!       b <- sample uniform(1..=sides);
//!       assert a != b, "doubles";
//!       return a + b
//!     }
//!
//!     query doubles = wp_error(roll())
//! "#;
//! let mut model = Model::from_text(text, &Options::default().set("sides", "8"))?;
//!
//! let seven = model.eval("prob(roll(), |total| total == 7)")?;
//! assert_eq!(seven.value, Datum::Num(BigRational::new(3.into(), 32.into())));
//!
//! for (item, answer) in model.run() {
//!     let answer = answer?;
//!     assert_eq!(format!("{} = {}", item.name, answer.value), "doubles = 1/8");
//!     assert_eq!(answer.endings[0].failures[0].location.line, 7);
//! }
//!
//! assert_eq!(model.eval("1 / (sides - 8)").unwrap_err().kind(), ErrorKind::Mistake);
//! # Ok::<(), prex::Error>(())
//! ```
//!
//! | To do what this does | Use |
//! |---|---|
//! | `prex run` | [`Model::run`], or [`Model::answer`] for one item |
//! | `prex eval` | [`Model::eval`], or [`Model::question`] for its type and statistics too |
//! | `prex explain` | [`Model::explain`] |
//! | `prex prove` | [`Model::prove`] |
//! | `prex translate` | [`Model::translation`] |
//! | `prex witness` | [`Question::witnesses`] |
//! | `prex simulate` | [`Model::simulate`], which alone estimates |
//! | `--strategy` | [`Options::strategies`] |
//! | `prex sweep` | [`Sweep`] |
//! | `prex report` | [`report::Report`] |
//! | `prex examples` | [`Example`] |
//! | `prex repl` | [`syntax`] and [`Model::bindings`] |
//! | `prex lsp` | [`Analysis`] and [`report::margin()`] |
//! | text, JSON, CSV and SVG | [`report`] |
//! | Ctrl-C and `--timeout` | [`Monitor`], [`Limits`] and [`Budget`] |
//!
//! The default feature `cli` is the command line. Without it, `system` still gives the library the disk, the clock and
//! the measure of memory. With neither, it has only what a [`Host`] gives it.
#![warn(missing_docs)]

#[cfg(feature = "embedded-cli")]
extern crate self as prex;

mod api;
mod base;
#[cfg(feature = "embedded-cli")]
#[allow(clippy::field_reassign_with_default, reason = "in the binary it has only the public interface")]
mod cli;
mod count;
mod derivation;
mod engine;
mod front;
mod ir;
mod linear;
mod markov;
mod number;
mod proof;
pub mod report;
mod textbook;

pub use api::*;
pub use base::host::Host;
pub use base::limits::Limits;
pub use base::progress::{Progress, ProgressUnit};
#[cfg(feature = "system")]
pub use base::system::System;
#[cfg(feature = "embedded-cli")]
pub use cli::command_line;
pub use derivation::{ExplainOptions, Format, Verdict, View};
pub use engine::{Datum, Distribution, Enclosure, Engine, Monitor, Shortcut, Sight, SimulateOptions, Switch};
#[doc(no_inline)]
pub use num_bigint::{BigInt, BigUint};
#[doc(no_inline)]
pub use num_rational::BigRational;

//! The library's public face: load a model, ask it questions, and get plain data or an error back.

mod analysis;
mod answer;
mod budget;
mod error;
mod estimate;
mod example;
mod explain;
mod field;
mod grid;
mod model;
mod options;
mod places;
mod prove;
mod session;
mod source;
mod statistics;
mod strategy;
mod sweep;
pub mod syntax;
mod width;
mod witness;

pub use analysis::{Analysis, Symbol, SymbolKind};
pub use answer::{Answer, Endings, Failure, Item, ItemKind};
pub use budget::Budget;
pub use error::{Error, Problem, Remark};
pub use estimate::{Estimate, Estimated, FailureCount};
pub use example::Example;
pub use explain::Derivation;
pub use grid::{Axis, Coordinate};
pub use model::{Binding, Model, Question};
pub use options::Options;
pub use places::Location;
pub(crate) use places::Places;
pub use prove::{Proof, ProveOptions};
pub use source::Source;
pub use statistics::{Fork, PlanWidth, Statistics};
pub use strategy::{Decision, Strategy};
pub use sweep::{Point, Sweep, SweepOptions, SweepResults};
pub use witness::{Ending, Step, Witness};

pub use crate::base::diagnostic::ErrorKind;

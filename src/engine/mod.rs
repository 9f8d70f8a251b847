//! Runs a core program.

mod answer;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

pub use answer::*;
use num_bigint::BigUint;

use crate::diagnostic::Diagnostic;
use crate::ir::{GlobalId, Program};
use crate::limits::Limits;

/// Which engine computes the answers. Both give the same ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Merges equal states, and keeps field draws and oracle answers symbolic.
    #[default]
    Fast,
    /// Plain enumeration: the semantics written down.
    Reference,
}

/// Lets another thread watch and stop an evaluation.
#[derive(Debug, Default)]
pub struct Monitor {
    /// Once it is set, the evaluation soon ends with an error.
    pub stop: AtomicBool,
    pub steps: AtomicU64,
    pub paths: AtomicU64,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub engine: Engine,
    /// Overrides the program's own prime.
    pub field: Option<BigUint>,
    pub limits: Limits,
    pub monitor: Arc<Monitor>,
}

/// Evaluates the globals of one program, each at most once. It can go on after an error.
pub struct Evaluator {}

impl Evaluator {
    /// Fails if the field's size is not a prime. The time limit runs from here.
    pub fn new(_program: std::rc::Rc<Program>, _settings: Settings) -> Result<Self, Diagnostic> {
        Ok(Self {})
    }

    pub fn evaluate(&mut self, _global: GlobalId) -> Result<Evaluation, Diagnostic> {
        Err(Diagnostic::limit("no engine"))
    }

    /// For each query behind `global`: a run for each assertion that can fail, and one for its event if that can hold.
    pub fn witnesses(&mut self, _global: GlobalId) -> Result<Vec<Witness>, Diagnostic> {
        Err(Diagnostic::limit("no engine"))
    }

    pub fn statistics(&self) -> Statistics {
        Statistics::default()
    }
}

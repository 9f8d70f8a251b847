//! An exact interpreter for probabilistic programs, with a weakest-precondition calculator.
#![allow(dead_code)]

mod collections;
mod count;
mod derivation;
mod diagnostic;
mod engine;
mod ir;
mod limits;
mod number;
mod source;
mod stack;
mod syntax;
mod watch;

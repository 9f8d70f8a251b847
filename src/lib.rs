//! An exact interpreter for probabilistic programs, with a weakest-precondition calculator.
#![allow(dead_code)]

mod collections;
mod compile;
mod count;
mod derivation;
mod diagnostic;
mod engine;
mod ir;
mod limits;
mod load;
mod lower;
mod names;
mod number;
mod source;
mod spelling;
mod stack;
mod syntax;
mod types;
mod watch;

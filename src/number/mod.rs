//! Exact arithmetic. Nothing here knows the language.

mod rational;

pub use rational::Rational;

//! pGCL, the language of the textbooks and of kipro2, cegispro2 and Prodigy.
//!
//! It has no semantics of its own here. [`parse`] reads and checks a text, and [`translate`] writes the same program in
//! Prex, which is both what `prex translate` prints and what runs. Each piece of the translation remembers the piece of
//! pGCL that it stands for, so that a message points at what the user wrote.

pub mod ast;
mod expression;
mod mistake;
mod parse;
pub mod suffix;
pub mod translate;
mod writer;

pub use mistake::{not_a_condition, not_a_number, words};
pub use parse::{parse_expression, parse_program};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "../grammar/pgcl.pest"]
    pub struct Grammar;
}

pub const DECLARING_WORDS: [&str; 7] = ["nat", "int", "real", "bool", "const", "rparam", "nparam"];
/// What an editor offers, beside the names that a file declares.
pub const WORDS: [&str; 23] = [
    "nat",
    "int",
    "real",
    "bool",
    "const",
    "rparam",
    "nparam",
    "skip",
    "abort",
    "diverge",
    "if",
    "else",
    "while",
    "loop",
    "tick",
    "observe",
    "not",
    "true",
    "false",
    "unif",
    "bernoulli",
    "binomial",
    "geometric",
];

/// Whether a file of this name holds pGCL.
pub fn is_pgcl(name: &str) -> bool {
    std::path::Path::new(name).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pgcl"))
}

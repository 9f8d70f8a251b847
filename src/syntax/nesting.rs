//! Measures how deep the grammar will recurse, in one pass that does not recurse itself.

use super::token::tokens;
use crate::diagnostic::Diagnostic;
use crate::limits::exceeded;
use crate::source::{FileId, Span};

/// What is open within one pair of brackets.
#[derive(Default)]
struct Level {
    /// Forms such as `if` whose block has not begun, and the clauses of a comprehension.
    heads: usize,
    /// Folds whose `for` is yet to come.
    folds: usize,
    /// Lists of type arguments, and results of function types.
    types: usize,
    /// Whether a function type is among those, which the next comma ends.
    after_arrow: bool,
}

pub fn too_deep(span: Span, limit: usize) -> Diagnostic {
    exceeded("the source is nested too deeply", "nesting", limit)
        .label(span, "this is one level too many")
        .hint("give some of the inner parts names, with `let` or `fn`")
}

/// The deepest nesting in `text`, if that is within the limit.
pub fn measure(file: FileId, text: &str, limit: usize) -> Result<usize, Diagnostic> {
    let (mut outer, mut level) = (Vec::new(), Level::default());
    let (mut depth, mut deepest) = (0, 0);
    let mut previous = "";
    for token in tokens(text, 0) {
        depth -= level.heads + level.types;
        match token.text {
            "for" if level.folds > 0 => level.folds -= 1,
            "fold" => (level.heads, level.folds) = (level.heads + 1, level.folds + 1),
            "if" | "match" | "for" | "loop" => level.heads += 1,
            "{" => (level.heads, level.types) = (level.heads.saturating_sub(1), 0),
            "<" if previous.starts_with(char::is_uppercase) => level.types += 1,
            "->" | "→" => (level.types, level.after_arrow) = (level.types + 1, true),
            ">" => level.types = level.types.saturating_sub(1),
            "," if level.types > 0 && level.after_arrow => (level.types, level.after_arrow) = (level.types - 1, false),
            "," | "(" | ")" | "::" => {}
            "let" | "type" | "builtin" => level.types = 0,
            _ if token.is_word() => {}
            _ => level.types = 0,
        }
        depth += level.heads + level.types;
        if token.opens() {
            outer.push(std::mem::take(&mut level));
            depth += 1;
        } else if token.closes()
            && let Some(enclosing) = outer.pop()
        {
            depth -= level.heads + level.types + 1;
            level = enclosing;
        }
        if depth > limit {
            return Err(too_deep(file.span(token.start, token.end()), limit));
        }
        deepest = deepest.max(depth);
        previous = token.text;
    }
    Ok(deepest)
}

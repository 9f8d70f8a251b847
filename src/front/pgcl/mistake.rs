//! The messages for pGCL that cannot be read.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::Rule;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::exceeded;
use crate::base::source::{FileId, Span};
use crate::front::syntax::token::{Token, tokens};

/// Prex's rough tokens serve here too, once the comments that start with `#` are cut off.
pub fn words(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut next_line = 0;
    text.split_inclusive('\n').flat_map(move |line| {
        let start = next_line;
        next_line += line.len();
        tokens(&text[..start + line.find('#').unwrap_or(line.len())], start)
    })
}

pub fn too_deep(span: Span, limit: usize) -> Diagnostic {
    exceeded("the source is nested too deeply", "nesting", limit).label(span, "this is one level too many")
}

/// The deepest nesting of brackets, if that is within the limit. The parser recurses on nothing else.
pub fn nesting(file: FileId, text: &str, limit: usize) -> Result<usize, Diagnostic> {
    let (mut depth, mut deepest) = (0usize, 0);
    for word in words(text) {
        depth = (depth + usize::from(word.opens())).saturating_sub(usize::from(word.closes()));
        if depth > limit {
            return Err(too_deep(file.span(word.start, word.end()), limit));
        }
        deepest = deepest.max(depth);
    }
    Ok(deepest)
}

pub fn not_a_number(span: Span) -> Diagnostic {
    Diagnostic::mistake("expected a number, found a condition")
        .label(span, "")
        .hint("`[b]` is 1 where `b` holds, and else 0")
}

pub fn not_a_condition(span: Span) -> Diagnostic {
    Diagnostic::mistake("expected a condition, found a number")
        .label(span, "")
        .hint("compare it, as in `x = 1` or `0 < x`")
}

pub fn conditioned_demon(span: Span) -> Diagnostic {
    Diagnostic::mistake("a conditional value is not defined for a program with `[]`")
        .label(span, "")
        .hint("`wp(f)`, `wlp(f)` and `ert(f)` resolve the choice demonically")
}

pub fn describe(file: FileId, text: &str, error: &Error<Rule>, nesting_limit: usize) -> Diagnostic {
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return too_deep(file.span(position, position), nesting_limit);
    };
    let before: Vec<Token> = words(text).take_while(|word| word.start < position).collect();
    let found = words(text).find(|word| word.start >= position);
    let previous = before.last().map_or("", |word| word.text);
    let end = before.last().map_or(0, |word| word.end());

    let expected = expectation(positives);
    let mut problem = match found {
        Some(word) => Diagnostic::mistake(format!("expected {expected}, found `{}`", word.text))
            .label(file.span(word.start, word.end()), ""),
        None => Diagnostic::mistake(format!("expected {expected}, but the text ends")).label(file.span(end, end), ""),
    };
    let mut open = Vec::new();
    for word in &before {
        if word.opens() {
            open.push(word);
        } else if word.closes() {
            open.pop();
        }
    }
    if let Some(bracket) = open.last().filter(|_| found.is_none_or(|word| word.closes() || word.text == "{")) {
        problem = problem.label(file.span(bracket.start, bracket.end()), "this is still open");
    }
    problem.hints.extend(habit(previous, found.map_or("", |word| word.text), positives).map(String::from));
    problem
}

fn expectation(rules: &[Rule]) -> &'static str {
    let phrases = [
        (Rule::becomes, "`:=`"),
        (Rule::close_paren, "an operator or `)`"),
        (Rule::close_brace, "a statement or `}`"),
        (Rule::statement, "a statement"),
        (Rule::number, "an expression"),
        (Rule::expression, "an expression"),
        (Rule::weight, "a probability"),
        (Rule::close_bracket, "an operator or `]`"),
        (Rule::colon, "`:` and a probability"),
        (Rule::open_brace, "`{`"),
        (Rule::block, "`{`"),
        (Rule::comma, "`,`"),
        (Rule::name, "a name"),
        (Rule::infix, "an operator"),
        (Rule::lone_expression, "an expression"),
    ];
    phrases.iter().find(|(rule, _)| rules.contains(rule)).map_or("a declaration or a statement", |(_, phrase)| phrase)
}

/// Advice for what other languages would have accepted.
fn habit(previous: &str, found: &str, expected: &[Rule]) -> Option<&'static str> {
    let either = |words: &[&str]| words.contains(&previous) || words.contains(&found);
    Some(match found {
        _ if either(&["and", "or"]) => "conditions are joined by `&` and `||`",
        _ if either(&["then", "do", "fi", "od"]) => {
            "blocks stand in braces: `if (b) { … } else { … }` and `while (b) { … }`"
        }
        _ if matches!(previous, "fun" | "query") => {
            "Prex reads neither the functions nor the `query` blocks of Prodigy"
        }
        _ if matches!(previous, "fn" | "let" | "param") => "this looks like Prex, which belongs in a `.prex` file",
        _ if previous == "/" && found == "*" || found == "/*" => {
            "a comment starts with `#` or `//`, and ends with its line"
        }
        _ if previous == "*" && found == "*" => "a power is written `x ^ 2`",
        "=" | ":=" if expected.contains(&Rule::statement) => {
            "declare a variable first, and give it a value in a statement of its own"
        }
        _ if expected.contains(&Rule::becomes) => "an assignment is written `x := x + 1`, and a draw `x := unif(1, 6)`",
        _ if super::DECLARING_WORDS.contains(&found) => "declarations stand outside all blocks",
        "|" => "a query is `wp(f)`, `wlp(f)`, `cwp(f)` or `ert(f)`, with no lambda, and \"or\" is `||`",
        _ if found.starts_with(|first: char| first.is_ascii_digit()) && found.parse::<u128>().is_err() => {
            "a product needs its `*`, as in `3 * x`, and a number is written out in digits"
        }
        _ => return None,
    })
}

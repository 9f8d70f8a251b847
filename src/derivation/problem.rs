//! From the user's texts to the problem that the calculator is set.

use super::ExplainOptions;
use super::calculate::{Candidate, Problem, Record};
use super::library::{Library, translate};
use super::render::Naming;
use super::simplify::{LARGEST_TERM, Simplifier};
use super::term::{Head, Part, Pattern, Term};
use crate::base::diagnostic::Diagnostic;
use crate::front::names::Body;
use crate::front::syntax::ast::{Expression, ExpressionKind};
use crate::front::types;

/// The last expressions that were compiled.
pub fn sources<'a>(library: &Library<'a>, count: usize) -> Vec<&'a Expression> {
    let definitions = library.checked.names.definitions.iter();
    let all: Vec<_> = definitions
        .filter_map(|each| if let Body::Expression(source) = &each.body { Some(source) } else { None })
        .collect();
    all[all.len() - count..].to_vec()
}

/// The expression with its parameters, of which it has none unless it is a lambda.
pub fn function(library: &Library, text: &str, source: &Expression) -> Result<Part, Diagnostic> {
    let lambda = translate::lambda(library, source);
    let is_lambda = lambda.is_some();
    let function = lambda.unwrap_or_else(|| translate::expression(library, source).into());
    let kind = library.checked.head_of(source.span);
    let problem = if function.term.size() > LARGEST_TERM {
        Diagnostic::limit("this expression is too long to explain")
            .note(format!("the limit is {LARGEST_TERM} names, numbers and operators"))
    } else if kind == Some(types::Head::Prog) {
        Diagnostic::mistake("this is a program, and `explain` calculates a query about one")
            .hint(format!("try `wp_error({text})` or `wp_success({text}, |x, _| x)`"))
    } else if kind == Some(types::Head::Function) && !is_lambda {
        Diagnostic::mistake("this is a function, and `explain` calculates a call of one")
            .hint(format!("give it arguments, or keep them symbolic with a lambda such as `|x| {text}(x)`"))
    } else if !library.reaches_query(&function.term) {
        Diagnostic::mistake("there is no wp to calculate in this expression")
            .note("`explain` has rules for `wp`, `wp_event`, `wp_error`, `wp_success`, `wlp`, `prob`, `expect`, `expected_cost`, and those that end in `_max` or `_min`")
    } else {
        return Ok(function);
    };
    Err(problem.at(source.span))
}

/// A problem whose calculation finds the loop that an invariant would be for.
pub fn with_any_invariant(function: Part) -> Problem {
    let invariant = Term::binding(Head::Lambda, [Part::new([Pattern::Ignore], Term::whole(0))]);
    Problem { function, assumptions: Vec::new(), candidate: Some(Candidate { invariant, states: None }) }
}

/// The options as expressions that have the lambda's parameters in scope: the assumptions, the invariant and the states.
/// A function is mapped over the loop's start, which makes the checker hold it to the type of the loop's variable.
pub fn option_texts(
    library: &Library,
    function: &Part,
    options: &ExplainOptions,
    trial: Option<&Record>,
) -> Result<Vec<String>, Diagnostic> {
    if function.binds.is_empty() && !options.assume.is_empty() {
        return Err(Diagnostic::mistake(
            "`--assume` is a condition on the parameters of a lambda, and the expression has none",
        )
        .hint("write it as `|p| …`, or change a `param` with `--set`"));
    }
    if options.states.is_some() && options.invariant.is_none() {
        return Err(Diagnostic::mistake(
            "`--states` says where an invariant is meant to hold, and there is no `--invariant`",
        ));
    }
    let naming = Naming::new(library, &[], &[], std::iter::empty());
    let parameters: Vec<String> = function.binds.iter().map(|pattern| naming.binder(pattern)).collect();
    let prefix = if parameters.is_empty() { String::new() } else { format!("|{}| ", parameters.join(", ")) };
    let mut texts: Vec<String> = options.assume.iter().map(|condition| format!("{prefix}{condition}")).collect();
    let Some(record) = trial else { return Ok(texts) };
    let Some(induction) = &record.induction else {
        return Err(Diagnostic::mistake("`--invariant` needs a `loop`, and the calculation meets none").note(
            "a function will do too, if it calls itself only as its last step. Park induction bounds a least fixed point, so a `fold`, a loop inside one, and `wlp` are not for it",
        ));
    };
    let mut start = None;
    induction.start.visit(&mut |term| {
        if *term.head() == Head::Defined(induction.function) {
            start = Some(record.definitions[induction.function].at(&induction.accumulator, term));
        }
    });
    let is_writable = |start: &Term| {
        library.is_visible(start)
            && !start.is_unfinished()
            && start.free().iter().all(|name| function.bound().contains(name))
    };
    let start = start.filter(is_writable).map_or(String::new(), |start| naming.line(&start));
    for text in options.invariant.iter().chain(&options.states) {
        // The line break ends a comment that the user's text may end in.
        let end = if text.contains("//") { "\n" } else { "" };
        texts.push(format!("{prefix}{}([{start}], {text}{end})", naming.prelude("map")));
    }
    Ok(texts)
}

/// The whole problem, from the compiled [`option_texts`].
pub fn with_options(
    library: &Library,
    function: Part,
    options: &ExplainOptions,
    sources: &[&Expression],
) -> Result<Problem, Diagnostic> {
    let mut bodies = sources.iter().map(|source| match source.kind() {
        ExpressionKind::Lambda { body, .. } if !function.binds.is_empty() => body,
        _ => *source,
    });
    let mut simplifier = Simplifier::new(library, function.bound());
    let mut assumptions = Vec::new();
    for body in bodies.by_ref().take(options.assume.len()) {
        if library.checked.head_of(body.span) != Some(types::Head::Bool) {
            return Err(
                Diagnostic::mistake("an assumption must be a condition, such as `0 < p && p < 1`").at(body.span)
            );
        }
        assumptions.extend(
            translate::expression(library, body).conjuncts().iter().map(|condition| simplifier.simplify(condition)),
        );
    }
    let kinds = [
        (types::Head::Num, "an invariant must give a `Num`, as `|x| 2 * x` does"),
        (types::Head::Bool, "`--states` must give a `Bool`, as `|x| x >= 0` does"),
    ];
    let mut functions = Vec::new();
    for (body, (kind, message)) in bodies.zip(kinds) {
        let entry = library
            .checked
            .type_of(body.span)
            .and_then(|list| library.checked.shape(*library.checked.shape(list)?.1.first()?));
        let mapped = translate::expression(library, body);
        if entry.is_some_and(|(head, _)| head != kind) || *mapped.head() != Head::Call || mapped.parts().len() != 3 {
            return Err(Diagnostic::mistake(message).at(body.span));
        }
        functions.push(mapped.at(2).clone());
    }
    let mut functions = functions.into_iter();
    let candidate = functions.next().map(|invariant| Candidate { invariant, states: functions.next() });
    Ok(Problem { function, assumptions, candidate })
}

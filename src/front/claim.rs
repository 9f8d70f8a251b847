//! Reads a claim, in pGCL or in Prex. Its sides, assumptions and invariants all become lambdas of the same parameters.

use super::compile::{Compiled, Loaded, add_text};
use super::names::Body;
use super::pgcl::ast::{Expression, ExpressionKind, Name, Operator, Program, Sort, Statement};
use super::pgcl::{self, translate};
use super::syntax::token::{Token, tokens};
use super::syntax::{self, ast};
use super::types::{Checked, Head, TypeId};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Sources, Span};
use crate::ir::{self, GlobalId};

type Read<T> = Result<T, Vec<Diagnostic>>;

/// What all the lambdas share.
pub struct Lambdas {
    pub program: ir::Program,
    pub parameters: Vec<(String, Sort)>,
    /// Whether they take ∞ as one more, last argument.
    pub take_infinity: bool,
    pub assumptions: Vec<GlobalId>,
    /// The same for a page, without what the declarations say.
    pub shown_assumptions: Vec<Expression>,
}

pub struct Side {
    pub lambda: GlobalId,
    pub shown: Expression,
    /// A lambda in Prex that does not take ∞.
    pub for_engine: String,
}

pub struct Written {
    pub lambdas: Lambdas,
    pub sides: [Side; 2],
    pub relation: Operator,
    pub invariants: Vec<GlobalId>,
}

pub fn read(
    sources: &mut Sources,
    loaded: &Loaded,
    claim: &str,
    assumptions: &[String],
    invariants: &[String],
) -> Read<Written> {
    match &loaded.pgcl {
        Some(program) => Reader { sources, loaded, program }.claim(claim, assumptions, invariants),
        None => read_prex(sources, loaded, claim, assumptions, invariants),
    }
}

fn no_claim(span: Span, example: &str) -> Vec<Diagnostic> {
    let problem = Diagnostic::mistake("a claim compares a query with a formula, by `<=`, `>=` or `=`");
    vec![problem.label(span, "").hint(format!("an example is `{example}`"))]
}

fn globals(compiled: &Compiled) -> Vec<GlobalId> {
    compiled.expressions.iter().map(|entry| entry.global).collect()
}

/// Reads what is asked of a pGCL file.
pub struct Reader<'a> {
    pub sources: &'a mut Sources,
    pub loaded: &'a Loaded,
    pub program: &'a Program,
}

impl Reader<'_> {
    pub fn parse(&mut self, name: &str, text: &str, is_condition: bool) -> Read<Expression> {
        let file = add_text(self.sources, name, text);
        let (parsed, sort) =
            pgcl::parse_expression(self.program, file, text, &self.loaded.limits).map_err(|problem| vec![problem])?;
        match (is_condition, sort == Sort::Bool) {
            (true, false) if name == "<claim>" => Err(no_claim(parsed.span, "ert(0) <= 3 * x")),
            (true, false) => Err(vec![pgcl::not_a_condition(parsed.span)]),
            (false, true) => Err(vec![pgcl::not_a_number(parsed.span)]),
            _ if name.starts_with("<--") && parsed.has_query() => {
                Err(vec![Diagnostic::mistake("a query cannot stand here").at(parsed.span)])
            }
            _ => Ok(parsed),
        }
    }

    /// The variables that `--set` has not fixed.
    pub fn unknowns(&self) -> Vec<Name> {
        self.program
            .variables
            .keys()
            .filter(|name| !self.loaded.settings.contains(&translate::prex_name(name)))
            .cloned()
            .collect()
    }

    pub fn assumptions(&mut self, texts: &[String]) -> Read<Vec<Expression>> {
        texts.iter().map(|text| self.parse("<--assume>", text, true)).collect()
    }

    /// Compiles some expressions, whose globals it gives, and the assumptions. With `statements`, the queries are about
    /// those, which may be reached with any values of the variables that the program changes.
    pub fn lambdas(
        &mut self,
        expressions: &[&Expression],
        assumptions: &[Expression],
        statements: Option<&[Statement]>,
    ) -> Read<(Lambdas, Vec<GlobalId>)> {
        let (program, mut unknowns, mut conditions) = (self.program, self.unknowns(), Vec::new());
        let changed = if statements.is_some() { program.changes(&program.body) } else { Vec::new() };
        unknowns = program
            .variables
            .keys()
            .filter(|name| unknowns.contains(name) || changed.contains(name))
            .cloned()
            .collect();
        for name in &unknowns {
            let variable = &program.variables[name];
            let at = |kind| Expression::new(kind, variable.span);
            let at_most = |low: &Expression, high: &Expression| {
                at(ExpressionKind::Binary(Operator::LessOrEqual, low.clone(), high.clone()))
            };
            let own = at(ExpressionKind::Name(name.clone()));
            conditions
                .extend((variable.sort == Sort::Nat).then(|| at_most(&at(ExpressionKind::Number("0".into())), &own)));
            if let Some((low, high)) = variable.range.as_ref().filter(|_| !changed.contains(name)) {
                conditions.extend([at_most(low, &own), at_most(&own, high)]);
            }
        }
        conditions.extend_from_slice(assumptions);
        let shown = assumptions.to_vec();

        let mut files = Vec::new();
        for expression in expressions.iter().copied().chain(&conditions) {
            files.push(self.sources.add_translation(
                expression.span.file,
                translate::function(program, &unknowns, true, expression, statements),
            ));
        }
        let compiled = self.loaded.compile_files(self.sources, &files)?;
        let mut own = globals(&compiled);
        let assumptions = own.split_off(expressions.len());
        let parameters =
            unknowns.iter().map(|name| (translate::prex_name(name), program.variables[name].sort)).collect();
        Ok((
            Lambdas {
                program: compiled.program,
                parameters,
                take_infinity: true,
                assumptions,
                shown_assumptions: shown,
            },
            own,
        ))
    }

    fn claim(&mut self, claim: &str, assumptions: &[String], invariants: &[String]) -> Read<Written> {
        let claim = self.parse("<claim>", claim, true)?;
        let (relation, left, right) = match claim.kind() {
            ExpressionKind::Binary(
                relation @ (Operator::LessOrEqual | Operator::GreaterOrEqual | Operator::Equal),
                left,
                right,
            ) if claim.has_query() && ![left, right].iter().any(|side| is_condition(side)) => (*relation, left, right),
            _ => return Err(no_claim(claim.span, "ert(0) <= 3 * x")),
        };
        let invariants =
            invariants.iter().map(|text| self.parse("<--invariant>", text, false)).collect::<Read<Vec<_>>>()?;
        if let Some(surplus) = invariants.get(self.program.loops.len()) {
            return Err(vec![
                Diagnostic::mistake("there are more invariants than the program has `while` loops").at(surplus.span),
            ]);
        }
        let assumptions = self.assumptions(assumptions)?;
        let (lambdas, mut own) =
            self.lambdas(&Vec::from_iter([left, right].into_iter().chain(&invariants)), &assumptions, None)?;
        let side = |shown: &Expression, lambda| {
            let for_engine = translate::function(self.program, &self.unknowns(), false, shown, None).text;
            Side { lambda, shown: shown.clone(), for_engine }
        };
        Ok(Written {
            lambdas,
            sides: [side(left, own[0]), side(right, own[1])],
            relation,
            invariants: own.split_off(2),
        })
    }
}

fn is_condition(expression: &Expression) -> bool {
    match expression.kind() {
        ExpressionKind::Binary(operator, ..) => {
            operator.is_comparison() || matches!(operator, Operator::And | Operator::Or)
        }
        kind => matches!(kind, ExpressionKind::Not(_)),
    }
}

/// A piece of Prex, as a page shows it.
fn code(text: &str) -> Expression {
    ExpressionKind::Name(text.split_whitespace().collect::<Vec<_>>().join(" ").into()).into()
}

/// The text between the bars of a lambda, and its body. Any other expression has no parameters.
pub fn split_lambda(text: &str) -> (&str, &str) {
    let mut bars = tokens(text, 0).filter(|token| token.text.starts_with('|'));
    match (tokens(text, 0).next().map(|first| first.text), bars.next(), bars.next()) {
        (Some("|"), Some(open), Some(close)) => (&text[open.end()..close.start], &text[close.start + 1..]),
        (Some("||"), Some(both), _) => ("", &text[both.end()..]),
        _ => ("", text),
    }
}

/// Compiles Prex expressions and assumptions in the scope of some parameters. The first `numbers` have to be numbers.
pub fn prex_lambdas(
    sources: &mut Sources,
    loaded: &Loaded,
    binders: &str,
    (expressions, numbers): (&[&str], usize),
    assumptions: &[String],
) -> Read<(Lambdas, Vec<GlobalId>)> {
    let texts: Vec<&str> = expressions.iter().copied().chain(assumptions.iter().map(String::as_str)).collect();
    let take_infinity = texts.iter().any(|text| text.contains('∞') || text.contains("\\infty"));
    let binders = binders.trim().trim_end_matches(',');
    let infinity = if !take_infinity {
        ""
    } else if binders.is_empty() {
        "infinity: Num"
    } else {
        ", infinity: Num"
    };
    let lambda = |text: &str| {
        format!("|{binders}{infinity}| {}", text.trim().replace("\\infty", "infinity").replace('∞', "infinity"))
    };
    let files: Vec<FileId> = texts.iter().map(|text| add_text(sources, "<expression>", &lambda(text))).collect();
    let compiled = loaded.compile_files(sources, &files)?;

    let checked = &compiled.checked;
    let definitions = &checked.names.definitions[checked.names.definitions.len() - texts.len()..];
    let mut parameters: Vec<(String, Sort)> = Vec::new();
    for (position, definition) in definitions.iter().enumerate() {
        let Body::Expression(source) = &definition.body else { continue };
        let ast::ExpressionKind::Lambda { parameters: binders, body } = source.kind() else { continue };
        let types =
            checked.type_of(source.span).and_then(|whole| checked.shape(whole)).map_or(&[][..], |(_, parts)| parts);
        for (index, (binder, own)) in
            binders.iter().zip(types).take(binders.len() - usize::from(take_infinity)).enumerate()
        {
            let sort = parameter_sort(checked, binder, *own)?;
            if index == parameters.len() {
                parameters.push((sources.text(binder.pattern.span).to_owned(), sort));
            }
            parameters[index].1 = parameters[index].1.min(sort);
        }
        let wanted = match (position < numbers, position >= expressions.len(), checked.head_of(body.span)) {
            (true, _, Some(Head::Num) | None)
            | (_, true, Some(Head::Bool) | None)
            | (false, false, Some(Head::Num | Head::Function)) => continue,
            (true, ..) => "each side of a claim must be a `Num`",
            (_, true, _) => "an assumption must be a condition, such as `0 < p && p < 1`",
            _ => "an invariant must be a function of the loop's variable, such as `|x| 3 * x`",
        };
        return Err(vec![Diagnostic::mistake(wanted).at(body.span)]);
    }
    let mut own = globals(&compiled);
    let (shown_assumptions, assumptions) =
        (assumptions.iter().map(|text| code(text)).collect(), own.split_off(expressions.len()));
    Ok((Lambdas { program: compiled.program, parameters, take_infinity, assumptions, shown_assumptions }, own))
}

fn parameter_sort(checked: &Checked, binder: &ast::Binder, own: TypeId) -> Read<Sort> {
    match (binder.pattern.kind(), checked.shape(own).map(|(head, _)| head)) {
        (ast::PatternKind::Name(_), Some(Head::Bool)) => Ok(Sort::Bool),
        (ast::PatternKind::Name(_), Some(Head::Num) | None) => Ok(Sort::Real),
        _ => Err(vec![
            Diagnostic::mistake("a parameter of a claim must be the name of a `Num` or a `Bool`")
                .at(binder.pattern.span),
        ]),
    }
}

fn read_prex(
    sources: &mut Sources,
    loaded: &Loaded,
    claim: &str,
    assumptions: &[String],
    invariants: &[String],
) -> Read<Written> {
    let (binders, body) = split_lambda(claim);
    let (mut depth, mut relations) = (0, Vec::<(Token, Option<Operator>)>::new());
    for token in tokens(body, 0) {
        depth += i32::from(token.opens()) - i32::from(token.closes());
        let relation = match token.text {
            _ if depth > 0 => continue,
            "<=" | "≤" => Some(Operator::LessOrEqual),
            ">=" | "≥" => Some(Operator::GreaterOrEqual),
            "==" | "=" => Some(Operator::Equal),
            "&&" | "||" => None,
            _ => continue,
        };
        relations.push((token, relation));
    }
    let [(token, Some(relation))] = relations[..] else {
        let file = add_text(sources, "<claim>", claim);
        let example = "|n| expected_cost(walk(n)) <= 3 * n";
        return Err(syntax::parse_expression(file, claim, &loaded.limits)
            .err()
            .filter(|_| relations.is_empty())
            .unwrap_or_else(|| no_claim(file.span(0, claim.len()), example)));
    };
    let texts = [&body[..token.start], &body[token.end()..]];
    let expressions: Vec<&str> = texts.into_iter().chain(invariants.iter().map(String::as_str)).collect();
    let (lambdas, mut own) = prex_lambdas(sources, loaded, binders, (&expressions, 2), assumptions)?;
    let side = |position: usize| Side {
        lambda: own[position],
        shown: code(texts[position]),
        for_engine: format!("|{binders}| {}", texts[position]),
    };
    Ok(Written { lambdas, sides: [side(0), side(1)], relation, invariants: own.split_off(2) })
}

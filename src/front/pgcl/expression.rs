//! Builds the expressions and draws of pGCL, each with its sort.

use std::iter::Peekable;

use super::ast::*;
use super::grammar::Rule;
use super::mistake;
use super::parse::{Built, Pair, Scope, parts, place};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::spelling::closest;
use crate::base::stack::deep;
use crate::front::syntax::normalise_name;

type Sorted = (Expression, Sort);
type Pairs<'a> = Peekable<std::vec::IntoIter<Pair<'a>>>;

/// Each function and draw, with the number of its arguments.
const FUNCTIONS: [(&str, usize); 5] = [("min", 2), ("max", 2), ("abs", 1), ("floor", 1), ("ceil", 1)];
const DRAWS: [(&str, usize); 6] =
    [("unif", 2), ("unif_d", 2), ("bernoulli", 1), ("binomial", 2), ("geometric", 1), ("iid", 2)];
const INEXACT_DRAWS: [&str; 5] = ["poisson", "logdist", "unif_c", "normal", "exponential"];

fn operator(text: &str) -> Operator {
    match text {
        "||" | "∨" => Operator::Or,
        "&&" | "&" | "∧" => Operator::And,
        "==" | "=" => Operator::Equal,
        "!=" | "≠" => Operator::NotEqual,
        "<=" | "≤" => Operator::LessOrEqual,
        ">=" | "≥" => Operator::GreaterOrEqual,
        "<" => Operator::Less,
        ">" => Operator::Greater,
        "+" => Operator::Add,
        "-" | "−" => Operator::Subtract,
        "/" | "÷" => Operator::Divide,
        "%" => Operator::Remainder,
        "^" => Operator::Power,
        _ => Operator::Multiply,
    }
}

fn as_number((expression, sort): Sorted) -> Built<Sorted> {
    if sort == Sort::Bool { Err(mistake::not_a_number(expression.span)) } else { Ok((expression, sort)) }
}

fn as_condition((expression, sort): Sorted) -> Built<Expression> {
    if sort == Sort::Bool { Ok(expression) } else { Err(mistake::not_a_condition(expression.span)) }
}

fn join(operator: Operator, left: Sorted, right: Sorted) -> Built<Sorted> {
    let span = left.0.span.to(right.0.span);
    let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
    if matches!(operator, Operator::And | Operator::Or) || (is_equality && left.1 == Sort::Bool) {
        let kind = ExpressionKind::Binary(operator, as_condition(left)?, as_condition(right)?);
        return Ok((Expression::new(kind, span), Sort::Bool));
    }
    let ((left, left_sort), (right, right_sort)) = (as_number(left)?, as_number(right)?);
    let sort = match operator {
        _ if operator.is_comparison() => Sort::Bool,
        Operator::Divide => Sort::Real,
        Operator::Power if right_sort != Sort::Nat => Sort::Real,
        _ => left_sort.max(right_sort),
    };
    let kind = match (operator, sort) {
        (Operator::Subtract, Sort::Nat) => ExpressionKind::Monus(left, right),
        _ => ExpressionKind::Binary(operator, left, right),
    };
    Ok((Expression::new(kind, span), sort))
}

/// The name and the arguments, if an expression is one call and nothing more.
fn as_call<'a>(expression: &Pair<'a>) -> Option<(&'a str, Vec<Pair<'a>>)> {
    let [call] = &parts(expression.clone())[..] else { return None };
    match &parts(call.clone())[..] {
        [name, arguments] if call.as_rule() == Rule::call => Some((name.as_str(), parts(arguments.clone()))),
        _ => None,
    }
}

fn require_arguments(name: &str, wanted: usize, given: usize, span: Span) -> Built<()> {
    if wanted == given {
        return Ok(());
    }
    let wanted = if wanted == 1 { "one argument" } else { "two arguments" };
    Err(Diagnostic::mistake(format!("`{name}` takes {wanted}, and here it has {given}")).label(span, ""))
}

impl Scope<'_> {
    pub fn expression(self, pair: Pair) -> Built<Sorted> {
        self.climb(&mut parts(pair).into_iter().peekable(), Precedence::Or)
    }

    pub fn number(self, pair: Pair) -> Built<Sorted> {
        as_number(self.expression(pair)?)
    }

    pub fn condition(self, pair: Pair) -> Built<Expression> {
        as_condition(self.expression(pair)?)
    }

    /// Takes an operand, and then the operators that hold at least as tightly as `least`.
    fn climb(self, pairs: &mut Pairs, least: Precedence) -> Built<Sorted> {
        let mut left = deep(|| self.operand(pairs))?;
        let mut has_compared = false;
        while let Some(infix) = pairs.next_if(|infix| Precedence::of(operator(infix.as_str())).0 >= least) {
            let operator = operator(infix.as_str());
            if operator.is_comparison() && has_compared {
                return Err(Diagnostic::mistake("comparisons do not chain")
                    .label(place(self.file, &infix), "")
                    .hint("join two of them with `&`, as in `0 < x & x < n`"));
            }
            has_compared = operator.is_comparison();
            left = join(operator, left, deep(|| self.climb(pairs, Precedence::of(operator).2))?)?;
        }
        Ok(left)
    }

    fn operand(self, pairs: &mut Pairs) -> Built<Sorted> {
        let pair = pairs.next().expect("the grammar puts an operand after each operator");
        let mut span = place(self.file, &pair);
        let text = pair.as_str();
        let (kind, sort) = match pair.as_rule() {
            Rule::not => {
                let inner = as_condition(self.climb(pairs, Precedence::Not)?)?;
                span = span.to(inner.span);
                (ExpressionKind::Not(inner), Sort::Bool)
            }
            Rule::negate => {
                let (inner, sort) = as_number(self.climb(pairs, Precedence::Prefix)?)?;
                span = span.to(inner.span);
                (ExpressionKind::Negate(inner), sort.max(Sort::Int))
            }
            Rule::number => {
                (ExpressionKind::Number(text.into()), if text.contains('.') { Sort::Real } else { Sort::Nat })
            }
            Rule::truth => (ExpressionKind::Truth(text == "true"), Sort::Bool),
            Rule::infinity if self.allows_queries => (ExpressionKind::Infinity, Sort::Real),
            Rule::infinity => return Err(Diagnostic::mistake("a program cannot compute with ∞").label(span, "")),
            Rule::bracket => (ExpressionKind::Bracket(self.condition(parts(pair).remove(0))?), Sort::Nat),
            Rule::group => {
                let (inner, sort) = self.expression(parts(pair).remove(0))?;
                (inner.kind().clone(), sort)
            }
            _ => match &parts(pair)[..] {
                [name, arguments] => self.call(name.as_str(), parts(arguments.clone()), span)?,
                name => self.name(normalise_name(name[0].as_str()), span)?,
            },
        };
        Ok((Expression::new(kind, span), sort))
    }

    fn name(self, name: Name, span: Span) -> Built<(ExpressionKind, Sort)> {
        let variable = self.program.variables.get(&name).map(|variable| variable.sort);
        match variable.or(self.program.constants.get(&name).map(|constant| constant.sort)) {
            Some(sort) => Ok((ExpressionKind::Name(name), sort)),
            None => Err(self.undeclared(&name, span)),
        }
    }

    pub fn undeclared(self, name: &str, span: Span) -> Diagnostic {
        let problem = Diagnostic::mistake(format!("`{name}` is not declared")).label(span, "");
        let known = self.program.variables.keys().chain(self.program.constants.keys());
        match closest(name, known.map(|known| &**known)) {
            Some(similar) => problem.hint(format!("did you mean `{similar}`?")),
            None if matches!(name, "inf" | "infty" | "infinity") => problem.hint("infinity is `\\infty` or `∞`"),
            None => problem.hint(format!("declare it at the top of the file, as `nat {name}` or `rparam {name}`")),
        }
    }

    fn call(self, name: &str, mut arguments: Vec<Pair>, span: Span) -> Built<(ExpressionKind, Sort)> {
        let mistake = |message: String| Diagnostic::mistake(message).label(span, "");
        if let Some(transformer) = Transformer::ALL.into_iter().find(|transformer| transformer.name() == name) {
            require_arguments(name, 1, arguments.len(), span)?;
            if !self.allows_queries {
                return Err(mistake(format!("`{name}` cannot stand in a program")));
            }
            if transformer == Transformer::Cwp && self.program.is_demonic {
                return Err(mistake::conditioned_demon(span));
            }
            let post = self.number(arguments.remove(0))?.0;
            if post.has_query() {
                return Err(mistake("a query cannot stand inside another".into()));
            }
            return Ok((ExpressionKind::Query(transformer, post), Sort::Real));
        }
        if INEXACT_DRAWS.contains(&name) {
            return Err(mistake(format!("`{name}` has no exact finite meaning"))
                .note("Prex computes with fractions, and this distribution is continuous or has irrational probabilities")
                .hint("the draws are `unif`, `bernoulli`, `binomial`, `geometric`, `iid`, and lists such as `0 : 1/3 + 1 : 2/3`"));
        }
        if DRAWS.iter().any(|(draw, _)| *draw == name) {
            return Err(mistake(format!("the draw `{name}` must stand alone after `:=`"))
                .hint("draw into a variable first, and then compute with that"));
        }
        let Some((_, wanted)) = FUNCTIONS.iter().find(|(function, _)| *function == name) else {
            let problem = mistake(format!("there is no function `{name}`"));
            let known = FUNCTIONS.iter().chain(&DRAWS).map(|(known, _)| *known);
            return Err(match closest(name, known.chain(Transformer::ALL.map(Transformer::name))) {
                Some(similar) => problem.hint(format!("did you mean `{similar}`?")),
                None if name == "uniform" => problem.hint("did you mean `unif`?"),
                None if self.allows_queries => problem.hint("the queries are `wp(f)`, `wlp(f)`, `cwp(f)` and `ert(f)`"),
                None => problem,
            });
        };
        require_arguments(name, *wanted, arguments.len(), span)?;
        let sorted: Vec<Sorted> = arguments.into_iter().map(|argument| self.number(argument)).collect::<Built<_>>()?;
        let widest = sorted.iter().fold(Sort::Nat, |widest, (_, sort)| widest.max(*sort));
        let sort = if matches!(name, "floor" | "ceil") { widest.min(Sort::Int) } else { widest };
        Ok((ExpressionKind::Call(name.into(), sorted.into_iter().map(|(argument, _)| argument).collect()), sort))
    }

    /// What stands after `:=`, unless that is a list of values.
    pub fn value(self, pair: Pair) -> Built<(Value, Sort)> {
        let call = as_call(&pair);
        let draw = call.as_ref().and_then(|(name, _)| DRAWS.iter().find(|(draw, _)| draw == name));
        let (Some((name, wanted)), Some((_, arguments))) = (draw, call) else {
            return self.expression(pair).map(|(value, sort)| (Value::Plain(value), sort));
        };
        require_arguments(name, *wanted, arguments.len(), place(self.file, &pair))?;
        let argument = |position: usize| self.number(arguments[position].clone());
        Ok(match *name {
            "bernoulli" => (Value::Bernoulli(argument(0)?.0), Sort::Nat),
            "geometric" => (Value::Geometric(argument(0)?.0), Sort::Nat),
            "binomial" => (Value::Sum(Value::Bernoulli(argument(1)?.0).into(), argument(0)?.0), Sort::Nat),
            "iid" => match deep(|| self.value(arguments[0].clone()))? {
                (_, Sort::Bool) => return Err(mistake::not_a_number(place(self.file, &arguments[0]))),
                (each, sort) => (Value::Sum(each.into(), argument(1)?.0), sort),
            },
            _ => {
                let (low, sort) = argument(0)?;
                (Value::Uniform(low, argument(1)?.0), sort.min(Sort::Int))
            }
        })
    }

    /// Values and their probabilities, in turn.
    pub fn categorical(self, pairs: &[Pair]) -> Built<(Value, Sort)> {
        let (mut outcomes, mut widest) = (Vec::new(), None);
        for outcome in pairs.chunks(2) {
            let (value, sort) = self.expression(outcome[0].clone())?;
            let value = match widest {
                None => value,
                Some(Sort::Bool) => as_condition((value, sort))?,
                Some(_) => as_number((value, sort))?.0,
            };
            widest = widest.max(Some(sort));
            outcomes.push((value, self.number(outcome[1].clone())?.0));
        }
        Ok((Value::Categorical(outcomes), widest.unwrap_or(Sort::Nat)))
    }
}

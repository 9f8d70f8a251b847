//! Writes trees and formulas as a person would.

use crate::base::stack::deep;
use crate::front::pgcl::ast::{Expression, ExpressionKind, Operator};
use crate::markov::{Formula, Polynomial, Work};
use crate::number::{Monomial, Rational, Symbol};
use crate::proof::logic::{Case, Condition, Kind, Node, Range, Symbols, Tree, farkas::Fact};
use crate::textbook::{self, Dialect, binary, call, name, number};

#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub symbols: &'a Symbols<'a>,
    pub dialect: Dialect,
    /// The variables in scope. A starting value with the name of one gets the index 0.
    pub variables: &'a [Symbol],
}

pub fn fraction(value: &Rational) -> Expression {
    if value.is_negative() {
        return ExpressionKind::Negate(fraction(&-value)).into();
    }
    if value.is_integer() {
        number(value)
    } else {
        binary(number(value.numerator()), Operator::Divide, number(value.denominator()))
    }
}

fn joined(operator: Operator, parts: impl IntoIterator<Item = Expression>) -> Option<Expression> {
    parts.into_iter().reduce(|left, right| binary(left, operator, right))
}

/// The positive terms come first, so that the sum means the same where a difference stops at 0.
fn sum(mut terms: Vec<(bool, Expression)>) -> Expression {
    terms.sort_by_key(|(is_negative, _)| *is_negative);
    let mut terms = terms.into_iter();
    let first = match terms.next() {
        Some((true, first)) => ExpressionKind::Negate(first).into(),
        Some((false, first)) => first,
        None => number(0),
    };
    terms.fold(first, |sum, (is_negative, term)| {
        binary(sum, if is_negative { Operator::Subtract } else { Operator::Add }, term)
    })
}

/// Whether it is negative, and its size.
fn quotient(factor: &Rational, above: Vec<Expression>, below: Vec<Expression>) -> (bool, Expression) {
    let size = if factor.is_negative() { -factor } else { factor.clone() };
    let with = |whole: Rational, others: Vec<Expression>| {
        joined(Operator::Multiply, (!whole.is_one()).then(|| number(whole)).into_iter().chain(others))
    };
    let top = with(size.numerator().into(), above).unwrap_or_else(|| number(1));
    (
        factor.is_negative(),
        with(size.denominator().into(), below).map_or(top.clone(), |bottom| binary(top, Operator::Divide, bottom)),
    )
}

/// The highest degree comes first, and then the variable that was declared first.
fn in_order<T>(mut terms: Vec<(Monomial, T)>) -> Vec<(Monomial, T)> {
    terms.sort_by_key(|(monomial, _)| (std::cmp::Reverse(monomial.degree()), monomial.powers().to_vec()));
    terms
}

fn raised(base: Expression, exponent: u32) -> Expression {
    if exponent == 1 { base } else { binary(base, Operator::Power, number(exponent)) }
}

impl Writer<'_> {
    pub fn symbol(self, symbol: Symbol) -> Work<Expression> {
        let own = self.symbols.name(symbol);
        let spelt = if self.dialect == Dialect::Pgcl { crate::front::pgcl::translate::pgcl_name(&own) } else { &own };
        Ok(match self.symbols.kind(symbol) {
            Kind::Floor(inner) => call("floor", [self.formula(&inner)?]),
            Kind::Power(base, exponent) => binary(self.formula(&base)?, Operator::Power, self.formula(&exponent)?),
            // Only the scale has no name.
            _ if own.is_empty() => name("M"),
            Kind::Start if self.variables.iter().any(|variable| self.symbols.name(*variable) == own) => {
                name(&format!("{spelt}₀"))
            }
            _ => name(spelt),
        })
    }

    fn factors(self, monomial: &Monomial) -> Work<Vec<Expression>> {
        let factor = |&(symbol, exponent): &(Symbol, u32)| {
            let own = self.symbol(symbol)?;
            Ok(raised(
                if self.symbols.range(symbol) == Range::Truth { ExpressionKind::Bracket(own).into() } else { own },
                exponent,
            ))
        };
        monomial.powers().iter().map(factor).collect()
    }

    fn terms(self, polynomial: &Polynomial) -> Work<Vec<(bool, Expression)>> {
        in_order(polynomial.terms().to_vec())
            .iter()
            .map(|(monomial, factor)| Ok(quotient(factor, self.factors(monomial)?, Vec::new())))
            .collect()
    }

    /// A formula as one quotient of products, times further factors.
    fn factored(self, formula: &Formula, further: Vec<Expression>) -> Work<(bool, Expression)> {
        let (formulas, parts) = (self.symbols.formulas, self.symbols.formulas.parts(formula));
        let (mut unit, mut all) = (Rational::ONE, Vec::new());
        for (polynomial, is_above) in [(&parts.0, true), (&parts.1, false)] {
            let factored = formulas.factor(polynomial, &[])?;
            unit = if is_above { &unit * &factored.unit } else { &unit / &factored.unit };
            for (factor, exponent) in factored.factors {
                let denominators = factor.terms().iter().map(|(_, coefficient)| coefficient.denominator());
                let mut scale = Rational::from(denominators.fold(1.into(), num_integer::lcm));
                if 2 * factor.terms().iter().filter(|(_, coefficient)| coefficient.is_negative()).count()
                    > factor.terms().len()
                {
                    scale = -&scale;
                }
                unit = if is_above { &unit / &scale.pow(exponent) } else { &unit * &scale.pow(exponent) };
                all.push((formulas.algebra().scale(&factor, &scale)?, exponent, is_above));
            }
        }
        let can_turn = |(factor, exponent, _): &&mut (Polynomial, u32, bool)| {
            exponent % 2 == 1 && factor.terms().iter().any(|(_, own)| own.is_negative())
        };
        if let Some((factor, ..)) = all.iter_mut().find(can_turn).filter(|_| unit.is_negative()) {
            (*factor, unit) = (formulas.algebra().scale(factor, &Rational::integer(-1))?, -&unit);
        }
        all.sort_by_key(|(factor, ..)| factor.terms().len());
        let (mut above, mut below) = (further, Vec::new());
        for (factor, exponent, is_above) in all {
            if is_above { &mut above } else { &mut below }.push(raised(sum(self.terms(&factor)?), exponent));
        }
        Ok(quotient(&unit, above, below))
    }

    /// The shorter of a product and a sum.
    pub fn formula(self, formula: &Formula) -> Work<Expression> {
        let formulas = self.symbols.formulas;
        if let Formula::Number(value) = formula {
            return Ok(fraction(value));
        }
        let below = formulas.parts(formula).1.symbols();
        let expanded = in_order(formulas.expand(formula, |symbol| !below.contains(&symbol))?);
        let terms = expanded
            .iter()
            .map(|(monomial, factor)| self.factored(factor, self.factors(monomial)?))
            .collect::<Work<_>>()?;
        let (as_sum, as_product) = (sum(terms), sum(vec![self.factored(formula, Vec::new())?]));
        let length = |formula: &Expression| textbook::text(formula, self.dialect).len();
        Ok(if length(&as_product) + 2 <= length(&as_sum) { as_product } else { as_sum })
    }

    fn comparison(self, test: &Formula, operator: Operator) -> Work<Expression> {
        if !test.is_polynomial() {
            return Ok(binary(self.formula(test)?, operator, number(0)));
        }
        let (negative, positive): (Vec<_>, Vec<_>) =
            self.terms(&self.symbols.formulas.parts(test).0)?.into_iter().partition(|(is_negative, _)| *is_negative);
        let [left, right] =
            [positive, negative].map(|terms| sum(terms.into_iter().map(|(_, term)| (false, term)).collect()));
        let has_name = |side: &Expression| side.contains(&|kind| matches!(kind, ExpressionKind::Name(_)));
        Ok(match operator {
            Operator::GreaterOrEqual if !has_name(&left) => binary(right, Operator::LessOrEqual, left),
            Operator::Less if !has_name(&left) => binary(right, Operator::Greater, left),
            _ if !has_name(&left) => binary(right, operator, left),
            _ => binary(left, operator, right),
        })
    }

    /// Their conjunction, if there are any.
    pub fn conditions(self, conditions: &[Condition]) -> Work<Option<Expression>> {
        let (symbols, formulas) = (self.symbols, self.symbols.formulas);
        let fact = |(test, truth): &Condition| {
            let fact = Fact::new(symbols, &formulas.parts(test).0, false)?;
            if *truth { Ok(fact) } else { fact.negated(symbols) }
        };
        let (mut rest, mut parts) = (
            conditions.iter().map(|condition| Ok((fact(condition)?, condition))).collect::<Work<Vec<_>>>()?,
            Vec::new(),
        );
        while !rest.is_empty() {
            let (fact, (test, truth)) = rest.remove(0);
            let reversed = Fact {
                polynomial: formulas.algebra().scale(&fact.polynomial, &Rational::integer(-1))?,
                is_strict: false,
            };
            if let [symbol] = test.symbols()[..]
                && symbols.range(symbol) == Range::Truth
            {
                let holds_at = |value: bool| {
                    Work::Ok(
                        symbols
                            .substitute(test, &[(symbol, value.into())].into())?
                            .and_then(|own| own.number().map(Rational::is_negative))
                            != Some(*truth),
                    )
                };
                match (holds_at(true)?, holds_at(false)?) {
                    (true, false) => parts.push(self.symbol(symbol)?),
                    (false, true) => parts.push(ExpressionKind::Not(self.symbol(symbol)?).into()),
                    _ => {}
                }
            } else if let Some(other) =
                rest.iter().position(|(other, _)| *other == reversed && !fact.is_strict && test.is_polynomial())
            {
                rest.remove(other);
                parts.push(self.comparison(&formulas.polynomial(fact.polynomial), Operator::Equal)?);
            } else {
                parts.push(self.comparison(test, if *truth { Operator::GreaterOrEqual } else { Operator::Less })?);
            }
        }
        Ok(joined(Operator::And, parts))
    }

    /// A tree of tests and values as a sum of brackets, each times a value. It need be right only in these cases.
    pub fn piecewise(self, tree: &Tree, cases: &[Case]) -> Work<Expression> {
        let mut pieces: Vec<(Tree, Vec<Option<Expression>>)> = Vec::new();
        let mut pending = vec![(tidy(tree, cases)?, Vec::new())];
        while let Some((tree, path)) = pending.pop() {
            if let Node::If(test, then, otherwise) = tree.node() {
                for (branch, truth) in [(otherwise, false), (then, true)] {
                    pending.push((branch.clone(), [&path[..], &[(test.clone(), truth)]].concat()));
                }
            } else {
                let condition = self.conditions(&needed(path, cases)?)?;
                match pieces.iter_mut().find(|(value, _)| *value == tree) {
                    Some((_, conditions)) => conditions.push(condition),
                    None => pieces.push((tree, vec![condition])),
                }
            }
        }
        let mut brackets: Vec<_> =
            pieces.iter().map(|(_, conditions)| conditions.iter().cloned().collect::<Option<Vec<_>>>()).collect();
        // Of two pieces, one may be just where the other is not.
        if let [Some(first), Some(second)] = &mut brackets[..] {
            let (short, long) = if first.len() < second.len() { (first, second) } else { (second, first) };
            if let ([only], [_, _, ..]) = (&short[..], &long[..]) {
                *long = vec![match only.kind() {
                    ExpressionKind::Binary(Operator::Equal, left, right) => {
                        binary(left.clone(), Operator::NotEqual, right.clone())
                    }
                    _ => ExpressionKind::Not(only.clone()).into(),
                }];
            }
        }
        let mut terms = Vec::new();
        for ((value, _), conditions) in
            pieces.into_iter().zip(brackets).filter(|((value, _), _)| *value != Tree::zero())
        {
            let written = match value.node() {
                Node::Value(value) => self.formula(value)?,
                Node::Infinite => ExpressionKind::Infinity.into(),
                _ => name("undefined"),
            };
            let condition = conditions.and_then(|conditions| joined(Operator::Or, conditions));
            terms.push(match condition.map(|condition| Expression::from(ExpressionKind::Bracket(condition))) {
                Some(bracket) if value == Tree::one() => (false, bracket),
                Some(bracket) => (false, prefixed(bracket, &written)),
                None => (false, written),
            });
        }
        Ok(sum(terms))
    }
}

/// A product that starts with this factor, without needless parentheses.
fn prefixed(factor: Expression, rest: &Expression) -> Expression {
    match rest.kind() {
        ExpressionKind::Binary(Operator::Multiply, left, right) => {
            binary(deep(|| prefixed(factor, left)), Operator::Multiply, right.clone())
        }
        _ => binary(factor, Operator::Multiply, rest.clone()),
    }
}

/// The conditions that do not follow from the others in these cases.
pub fn needed(mut conditions: Vec<Condition>, cases: &[Case]) -> Work<Vec<Condition>> {
    for position in (0..conditions.len()).rev() {
        let condition = [conditions.remove(position)];
        for case in cases {
            if case.find(|case| Ok(case.satisfies(&conditions)? && !case.satisfies(&condition)?))?.is_some() {
                conditions.splice(position..position, condition);
                break;
            }
        }
    }
    Ok(conditions)
}

/// An equal tree in these cases, with only tests and values, and without the tests that make no difference.
fn tidy(tree: &Tree, cases: &[Case]) -> Work<Tree> {
    let (test, branches) = match tree.node() {
        Node::If(test, then, otherwise) => (test, [then, otherwise]),
        Node::Mean(_) | Node::Tick(..) | Node::Best(..) if !cases.is_empty() => {
            let mut pieces = Vec::new();
            for case in cases {
                let value = &mut |case: &mut Case| Ok(tree.value(case)?.map_or(Node::Infinite.into(), Tree::from));
                pieces.push((&case.conditions[..], Tree::tabulate(case, value)?));
            }
            return if let [(_, only)] = &pieces[..] {
                tidy(only, cases)
            } else {
                tidy(&Tree::by_cases(&pieces)?, cases)
            };
        }
        Node::Value(value) if let [only] = cases => {
            // What the case has pinned to a number is put in. Other equations would only swap one name for another.
            let numbers = only
                .solved
                .iter()
                .filter(|(_, value)| value.number().is_some())
                .map(|(symbol, value)| (*symbol, value.clone()));
            return Ok(only.symbols.substitute(value, &numbers.collect())?.map_or_else(|| tree.clone(), Tree::from));
        }
        _ => return Ok(tree.clone()),
    };
    let mut halves = Vec::new();
    for (branch, truth) in branches.into_iter().zip([true, false]) {
        let mut half = Vec::new();
        for case in cases {
            half.extend(case.filter(|case| Ok(case.holds(test)? == truth))?);
        }
        halves.push((if half.is_empty() { branch.clone() } else { deep(|| tidy(branch, &half))? }, half));
    }
    halves.sort_by_key(|(_, half)| half.is_empty());
    for (own, other) in [(0, 1), (1, 0)] {
        let ((own, _), (other, elsewhere)) = (&halves[own], &halves[other]);
        let differs = |case: &mut Case| Ok(!(own.is_at_most(other, case)? && other.is_at_most(own, case)?));
        if elsewhere.iter().try_fold(true, |agrees, case| Work::Ok(agrees && case.find(differs)?.is_none()))? {
            return Ok(own.clone());
        }
    }
    Ok(Tree::branch(test.clone(), halves[0].0.clone(), halves[1].0.clone()))
}

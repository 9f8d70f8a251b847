//! Writes a formula as text, LaTeX or MathML, with the same parentheses in all three.

use maud::html;

use crate::base::printable::printable;
use crate::base::stack::deep;
use crate::derivation::latex_text;
use crate::front::pgcl::ast::{Expression, ExpressionKind, Operator, Precedence};

/// The language in which plain text is written, so that it can be pasted into a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Pgcl,
    Prex,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Text(Dialect),
    Latex,
    MathMl,
}

/// A name. Anything that is not a word is set as code.
pub fn name(text: &str) -> Expression {
    ExpressionKind::Name(text.into()).into()
}

pub fn number(digits: impl ToString) -> Expression {
    ExpressionKind::Number(digits.to_string().into()).into()
}

pub fn binary(left: Expression, operator: Operator, right: Expression) -> Expression {
    ExpressionKind::Binary(operator, left, right).into()
}

pub fn call(function: &str, arguments: impl IntoIterator<Item = Expression>) -> Expression {
    ExpressionKind::Call(function.into(), arguments.into_iter().collect()).into()
}

pub fn text(formula: &Expression, dialect: Dialect) -> String {
    Style::Text(dialect).write(formula)
}

/// A formula in LaTeX, and in MathML.
pub fn typeset(formula: &Expression) -> (String, String) {
    (Style::Latex.write(formula), format!("<math displaystyle=\"true\">{}</math>", Style::MathMl.write(formula)))
}

/// The terms of a sum, each but the first with its sign in front. A line may end between them.
pub(super) fn terms(formula: &Expression, style: Style) -> Vec<String> {
    let (mut rest, mut terms) = (formula, Vec::new());
    while let ExpressionKind::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) = rest.kind() {
        terms.push(style.operator(*operator) + &style.operand(right, Precedence::Product));
        rest = left;
    }
    terms.push(if terms.is_empty() { style.write(rest) } else { style.operand(rest, Precedence::Sum) });
    terms.reverse();
    terms
}

pub(super) fn markup(text: &str) -> String {
    html! { (printable(text)) }.into_string()
}

impl Style {
    /// One of a symbol's spellings: in text, in LaTeX and in Unicode.
    fn symbol(self, [text, latex, unicode]: [&str; 3]) -> String {
        match self {
            Self::Text(_) => text.into(),
            Self::Latex => format!("{latex} "),
            Self::MathMl if "()[]⌊⌋,".contains(unicode) => format!("<mo stretchy=\"false\">{unicode}</mo>"),
            Self::MathMl => format!("<mo>{}</mo>", markup(unicode)),
        }
    }

    fn around(self, open: [&str; 3], inside: &str, close: [&str; 3]) -> String {
        match self {
            Self::Latex if inside.contains("\\frac") => format!("\\left{} {inside}\\right{} ", open[1], close[1]),
            Self::MathMl => format!("<mrow>{}{inside}{}</mrow>", self.symbol(open), self.symbol(close)),
            _ => format!("{}{inside}{}", self.symbol(open), self.symbol(close)),
        }
    }

    fn parentheses(self, inside: &str) -> String {
        self.around(["("; 3], inside, [")"; 3])
    }

    pub fn operator(self, operator: Operator) -> String {
        let is_prex = self == Self::Text(Dialect::Prex);
        let [text, latex, unicode] = match operator {
            Operator::Or => ["||", "\\lor", "∨"],
            Operator::And => [if is_prex { "&&" } else { "&" }, "\\land", "∧"],
            Operator::Equal => [if is_prex { "==" } else { "=" }, "=", "="],
            Operator::NotEqual => ["!=", "\\neq", "≠"],
            Operator::LessOrEqual => ["<=", "\\le", "≤"],
            Operator::GreaterOrEqual => [">=", "\\ge", "≥"],
            Operator::Subtract => ["-", "-", "−"],
            Operator::Multiply => ["*", "\\cdot", "⋅"],
            Operator::Remainder => ["%", "\\bmod", "mod"],
            other => [other.symbol(); 3],
        };
        self.symbol([&format!(" {text} "), latex, unicode])
    }

    fn name(self, name: &str) -> String {
        let is_word = name.chars().all(|letter| letter.is_alphanumeric() || "_'.".contains(letter));
        let stem = name.trim_end_matches(|letter| ('₀'..='₉').contains(&letter));
        let index: String =
            name[stem.len()..].chars().filter_map(|digit| char::from_digit(digit as u32 - '₀' as u32, 10)).collect();
        match self {
            Self::Text(_) => name.into(),
            _ if name == "?" => self.symbol(["?"; 3]),
            _ if let Some(transformer) = name.strip_suffix("[body]") => {
                self.word(transformer) + &self.around(["["; 3], &self.name("body"), ["]"; 3])
            }
            Self::Latex if !is_word => format!("\\texttt{{{}}}", latex_text(name)),
            Self::Latex if !index.is_empty() => format!("{}_{{{index}}} ", self.name(stem).trim_end()),
            Self::Latex if name.len() == 1 && name != "_" => format!("{name} "),
            Self::Latex if name.chars().count() == 1 && name > "Α" => format!("{} ", latex_text(name)),
            Self::Latex => format!("\\textit{{{}}} ", latex_text(name)),
            Self::MathMl if !is_word => format!("<mtext class=\"code\">{}</mtext>", markup(name)),
            Self::MathMl if !index.is_empty() => format!("<msub>{}<mn>{index}</mn></msub>", self.name(stem)),
            // A browser slants a single letter by itself.
            Self::MathMl if name.chars().count() == 1 => format!("<mi>{}</mi>", markup(name)),
            Self::MathMl => format!("<mi class=\"name\">{}</mi>", markup(name)),
        }
    }

    fn word(self, word: &str) -> String {
        match self {
            Self::Text(_) => word.into(),
            Self::Latex => format!("\\mathsf{{{word}}}"),
            Self::MathMl => format!("<mi>{word}</mi>"),
        }
    }

    fn operand(self, formula: &Expression, least: Precedence) -> String {
        let own = match formula.kind() {
            ExpressionKind::Binary(Operator::Divide, ..) if !matches!(self, Self::Text(_)) => Precedence::Power,
            ExpressionKind::Binary(operator, ..) => Precedence::of(*operator).0,
            ExpressionKind::Monus(..) => Precedence::Sum,
            ExpressionKind::Not(_) | ExpressionKind::Negate(_) => Precedence::Prefix,
            _ => Precedence::Atom,
        };
        let written = deep(|| self.write(formula));
        if own < least { self.parentheses(&written) } else { written }
    }

    pub fn write(self, formula: &Expression) -> String {
        use ExpressionKind::*;
        match (formula.kind(), self) {
            (Number(digits), Self::MathMl) => format!("<mn>{digits}</mn>"),
            (Number(digits), _) => digits.to_string(),
            (Truth(truth), _) => self.word(&truth.to_string()),
            (Infinity, Self::MathMl) => "<mi>∞</mi>".into(),
            (Infinity, _) => self.symbol(["∞", "\\infty", ""]),
            (Name(name), _) => self.name(name),
            (Not(inner), Self::Text(Dialect::Prex)) => format!("!{}", self.operand(inner, Precedence::Prefix)),
            (Not(inner), _) => self.symbol(["not ", "\\lnot", "¬"]) + &self.operand(inner, Precedence::Prefix),
            (Negate(inner), _) => self.symbol(["-", "-", "−"]) + &self.operand(inner, Precedence::Power),
            (Bracket(inner), Self::Text(Dialect::Prex)) => format!("ind({})", self.write(inner)),
            (Bracket(inner), _) => self.around(["["; 3], &self.operand(inner, Precedence::Or), ["]"; 3]),
            (Monus(left, right), _) => {
                let sign = self.symbol([" - ", "\\mathbin{\\dot{-}}", "∸"]);
                self.operand(left, Precedence::Sum) + &sign + &self.operand(right, Precedence::Product)
            }
            (Binary(Operator::Divide, top, bottom), Self::Latex | Self::MathMl) => {
                let (top, bottom) = (self.operand(top, Precedence::Or), self.operand(bottom, Precedence::Or));
                if self == Self::Latex {
                    format!("\\frac{{{top}}}{{{bottom}}}")
                } else {
                    format!("<mfrac><mrow>{top}</mrow><mrow>{bottom}</mrow></mfrac>")
                }
            }
            (Binary(Operator::Divide, top, bottom), _)
                if matches!((top.kind(), bottom.kind()), (Number(_), Number(_))) =>
            {
                format!("{}/{}", self.write(top), self.write(bottom))
            }
            (Binary(Operator::Power, base, exponent), _) => {
                let base = self.operand(base, Precedence::Atom);
                match self {
                    Self::Text(_) => format!("{base}^{}", self.operand(exponent, Precedence::Atom)),
                    Self::Latex => format!("{{{base}}}^{{{}}}", self.operand(exponent, Precedence::Or)),
                    Self::MathMl => format!(
                        "<msup><mrow>{base}</mrow><mrow>{}</mrow></msup>",
                        self.operand(exponent, Precedence::Or)
                    ),
                }
            }
            (Binary(operator, left, right), _) => {
                let (_, left_least, right_least) = Precedence::of(*operator);
                self.operand(left, left_least) + &self.operator(*operator) + &self.operand(right, right_least)
            }
            (Call(function, arguments), Self::Latex | Self::MathMl) if &**function == "floor" => {
                self.around(["", "\\lfloor", "⌊"], &self.operand(&arguments[0], Precedence::Or), ["", "\\rfloor", "⌋"])
            }
            (Call(function, arguments), _) => {
                let arguments: Vec<String> =
                    arguments.iter().map(|argument| self.operand(argument, Precedence::Or)).collect();
                let is_word = function.len() > 1 && function.chars().all(|letter| letter.is_ascii_lowercase());
                let function = if is_word { self.word(function) } else { self.name(function) };
                function + &self.parentheses(&arguments.join(&self.symbol([", ", ",", ","])))
            }
            (Query(transformer, post), _) => {
                let program = self.around(["["; 3], &self.name("C"), ["]"; 3]);
                self.word(transformer.name()) + &program + &self.parentheses(&self.operand(post, Precedence::Or))
            }
        }
    }
}

//! Writes terms as MathML, which browsers and notebooks set with no script. What has no notation is set as Prex source.
//!
//! A browser never breaks a line inside one `<math>`. So a formula is a row of them, cut wherever a line may end.

use maud::html;

use super::math::summation;
use super::naming::Naming;
use super::query::as_query;
use super::source::{Level, decimal, level, levels};
use crate::base::printable::printable_lines;
use crate::base::stack::deep;
use crate::derivation::term::{Builtin, Head, Operator, Term};

const CODE_WIDTH: usize = 72;
/// Fractions are set as large in a line of text as on a line of their own.
const OPEN: &str = "<math displaystyle=\"true\">";
const CLOSE: &str = "</math>";

fn escape(text: &str) -> String {
    html! { (printable_lines(text)) }.into_string()
}

/// Elements as a formula of their own.
pub fn formula(elements: &str) -> String {
    format!("{OPEN}{elements}{CLOSE}")
}

pub fn code(source: &str) -> String {
    format!("<code>{}</code>", escape(source))
}

pub fn mathml(naming: &Naming, term: &Term) -> String {
    formula(&Writer { naming, flat: false }.operand(term, Level::Open)).replace(&formula(""), "")
}

pub fn identifier(name: &str) -> String {
    format!("<mi>{}</mi>", escape(name))
}

fn operator(symbol: &str) -> String {
    format!("<mo form=\"infix\">{}</mo>", escape(symbol))
}

/// A bracket or a sign, with no space around it.
pub fn mark(symbol: &str) -> String {
    format!("<mo stretchy=\"false\" lspace=\"0\" rspace=\"0\">{symbol}</mo>")
}

fn word(text: &str) -> String {
    // A plain space at either end would be dropped.
    format!("<mtext class=\"word\">{}</mtext>", escape(text).replace(' ', "\u{a0}"))
}

#[derive(Clone, Copy)]
struct Writer<'a> {
    naming: &'a Naming<'a>,
    /// Inside a fraction or an index, where a line cannot end.
    flat: bool,
}

impl Writer<'_> {
    fn gap(self) -> String {
        if self.flat { String::new() } else { format!("{CLOSE}<wbr>{OPEN}") }
    }

    fn row(self, term: &Term) -> String {
        format!("<mrow>{}</mrow>", Self { flat: true, ..self }.operand(term, Level::Open))
    }

    fn variable(self, name: &str) -> String {
        let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
        match &name[stem.len()..] {
            digits if !digits.is_empty() && stem.len() == 1 && stem != "_" && !self.naming.has_subscripted(name) => {
                format!("<msub>{}<mn>{digits}</mn></msub>", identifier(stem))
            }
            _ if name.chars().count() == 1 => identifier(name),
            _ => format!("<mi class=\"name\">{}</mi>", escape(name)),
        }
    }

    fn operand(self, term: &Term, least: Level) -> String {
        if let Head::Wp(mode, chooser) = term.head() {
            return self.operand(&as_query(term, *mode, *chooser, &self.naming.outcome), least);
        }
        let own = match term.head() {
            _ if term.builtin() == Some(Builtin::Contains) => Level::Comparison,
            _ if summation(term).is_some() => Level::Sum,
            // A fraction bar groups as well as brackets do, except under an exponent.
            Head::Binary(Operator::Divide, _) if is_stacked(term) => Level::Power,
            Head::Num(number) if !number.is_integer() && !number.is_negative() => Level::Power,
            _ => level(term),
        };
        let elements = deep(|| self.form(term));
        if own < least { mark("(") + &elements + &mark(")") } else { elements }
    }

    fn arguments<'t>(self, terms: impl Iterator<Item = &'t Term>) -> String {
        let each: Vec<String> = terms.map(|term| self.operand(term, Level::Open)).collect();
        mark("(") + &each.join(&("<mo lspace=\"0\" rspace=\"0.25em\">,</mo>".to_owned() + &self.gap())) + &mark(")")
    }

    fn form(self, term: &Term) -> String {
        let open = |position: usize| self.operand(term.at(position), Level::Open);
        let between = |left: &str, right: &str| mark(left) + &open(1) + &mark(right);
        if let Some((pattern, list, entry)) = summation(term) {
            let index = self.variable(&self.naming.pattern(pattern));
            let sign = match term.builtin() {
                Some(Builtin::Minimum) => "min",
                Some(Builtin::Maximum) => "max",
                _ => "∑",
            };
            let sum =
                format!("<munder><mo>{sign}</mo><mrow>{index}{}{}</mrow></munder>", operator("∈"), self.row(list));
            return sum + &self.operand(entry, Level::Product);
        }
        match (term.head(), term.builtin()) {
            (Head::Num(number) | Head::Field(number), _) => {
                let sign = if number.is_negative() { mark("−") } else { String::new() };
                let top = format!("<mn>{}</mn>", number.numerator().magnitude());
                let small = || format!("<mfrac displaystyle=\"false\">{top}<mn>{}</mn></mfrac>", number.denominator());
                sign + &if number.is_integer() { top.clone() } else { small() }
            }
            (Head::Decimal(number), _) => format!("<mn>{}</mn>", decimal(number)),
            (Head::Bool(truth), _) => format!("<mi>{truth}</mi>"),
            (Head::Local(name), _) => self.variable(&self.naming.local(name)),
            (Head::Defined(index), _) => match self.naming.arguments(*index, term) {
                arguments if arguments.is_empty() => self.variable(self.naming.definition(*index)),
                arguments => {
                    self.variable(self.naming.definition(*index))
                        + &Self { flat: true, ..self }.arguments(arguments.iter())
                }
            },
            (_, Some(Builtin::Infinity)) => identifier("∞"),
            (Head::Tuple, _) => self.arguments(term.terms()),
            (Head::Not, _) => mark("¬") + &self.operand(term.at(0), Level::Power),
            (Head::Negate(_), _) => mark("−") + &self.operand(term.at(0), Level::Power),
            (Head::Binary(symbol, _), _) => self.binary(term, *symbol),
            (Head::If, _) if !term.contains(&|term| term.head().is_program()) => self.cases(term),
            (Head::If, _) if term.is_unfinished() => {
                [word("if "), open(0), self.gap(), word(" then "), open(1), self.gap(), word(" else "), open(2)]
                    .concat()
            }
            (Head::Lambda, _) => {
                let names: Vec<String> =
                    term.parts()[0].binds.iter().map(|pattern| self.variable(&self.naming.pattern(pattern))).collect();
                identifier("λ")
                    + &names.join(&mark(", "))
                    + "<mo lspace=\"0\" rspace=\"0.3em\">.</mo>"
                    + &self.gap()
                    + &open(0)
            }
            (Head::Match, _) if *term.at(0) == Term::local(&self.naming.outcome) => {
                let arm = |at: usize| {
                    self.source(&self.naming.pattern(&term.parts()[at].binds[0])) + &operator("↦") + &open(at)
                };
                mark("{") + &arm(1) + &mark("; ") + &self.gap() + &arm(2) + &mark("}")
            }
            (_, Some(Builtin::Indicator)) => mark("[") + &self.row(term.at(1)) + &mark("]"),
            (_, Some(Builtin::Floor)) => between("⌊", "⌋"),
            (_, Some(Builtin::Ceil)) => between("⌈", "⌉"),
            (_, Some(Builtin::Abs)) => between("|", "|"),
            (_, Some(Builtin::Contains)) => open(2) + &operator("∈") + &open(1),
            (_, Some(name)) if name.is_query() || name.is_piecewise() => {
                identifier(name.name()) + &self.arguments(term.terms().skip(1))
            }
            (Head::Call, _) if matches!(term.at(0).head(), Head::Local(_)) => {
                open(0) + &Self { flat: true, ..self }.arguments(term.terms().skip(1))
            }
            _ if self.flat => self.source(&self.naming.line(term)),
            _ => self.source(&self.naming.source(term, CODE_WIDTH)),
        }
    }

    fn source(self, text: &str) -> String {
        match self.flat {
            true => format!("<mtext class=\"code\">{}</mtext>", escape(text)),
            false if text.contains('\n') => format!("{CLOSE}<code class=\"block\">{}</code>{OPEN}", escape(text)),
            false => format!("{CLOSE}{}{OPEN}", code(text)),
        }
    }

    /// A chain of `if`s behind a brace.
    fn cases(self, mut term: &Term) -> String {
        let mut rows = String::new();
        while *term.head() == Head::If {
            rows += &format!(
                "<mtr><mtd>{}</mtd><mtd>{}{}</mtd></mtr>",
                self.row(term.at(1)),
                word("if "),
                self.row(term.at(0))
            );
            term = term.at(2);
        }
        rows += &format!("<mtr><mtd>{}</mtd><mtd>{}</mtd></mtr>", self.row(term), word("otherwise"));
        format!("<mtable class=\"cases\">{rows}</mtable>")
    }

    fn binary(self, term: &Term, symbol: Operator) -> String {
        use Operator::*;
        let ([_, left_level, right_level], left, right) = (levels(symbol), term.at(0), term.at(1));
        let is_letter = |term: &Term| matches!(term.head(), Head::Local(name) if name.chars().count() == 1);
        let sign = match symbol {
            Power => {
                return format!(
                    "<msup><mrow>{}</mrow>{}</msup>",
                    Self { flat: true, ..self }.operand(left, left_level),
                    self.row(right)
                );
            }
            Divide if is_stacked(term) => return format!("<mfrac>{}{}</mfrac>", self.row(left), self.row(right)),
            RangeInclusive => return [mark("{"), self.row(left), mark(", …, "), self.row(right), mark("}")].concat(),
            Multiply if left.number().is_some() && is_letter(right) => "\u{2062}",
            Multiply => "⋅",
            Subtract => "−",
            Remainder => "mod",
            Equal => "=",
            NotEqual => "≠",
            LessOrEqual => "≤",
            GreaterOrEqual => "≥",
            And => "∧",
            Or => "∨",
            other => other.symbol(),
        };
        let left_level = if summation(left).is_some() { Level::Product } else { left_level };
        let gap = if matches!(symbol, Add | Subtract | And | Or) { self.gap() } else { String::new() };
        self.operand(left, left_level) + &gap + &operator(sign) + &self.operand(right, right_level)
    }
}

/// Whether a quotient is short enough to stand over a bar.
fn is_stacked(quotient: &Term) -> bool {
    quotient.terms().all(|side| side.size() <= 48 && !side.contains(&|term| matches!(term.head(), Head::Wp(..))))
}

//! Writes terms as LaTeX mathematics. What has no notation of its own is set as Prex source.

use pretty::{Arena, DocAllocator};

use super::naming::Naming;
use super::query::as_query;
use super::source::{Doc, Level, decimal, level, levels};
use crate::base::stack::deep;
use crate::derivation::term::{Builtin, Head, Operator, Pattern, Term};

/// Characters of LaTeX, and of source, that fill about one line of a page.
const WIDTH: usize = 150;
const CODE_WIDTH: usize = 56;

const GREEK: [&str; 25] = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "varepsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "mathord o",
    "pi",
    "rho",
    "varsigma",
    "sigma",
    "tau",
    "upsilon",
    "varphi",
    "chi",
    "psi",
    "omega",
];

/// Text that LaTeX sets as it is, and takes no command from.
pub fn escape(text: &str) -> String {
    let escape = |character: char| match character {
        '{' | '}' | '$' | '&' | '#' | '_' | '%' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '`' => "\\textasciigrave{}".into(),
        // Braces keep these from joining into ligatures, or from being read as an optional argument.
        '-' | '<' | '>' | '[' | ']' => format!("{{{character}}}"),
        ' '..='~' | 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='ÿ' => character.into(),
        'α'..='ω' => format!("\\ensuremath{{\\{}}}", GREEK[character as usize - 'α' as usize]),
        'Γ' | 'Δ' | 'Θ' | 'Λ' | 'Ξ' | 'Π' | 'Σ' | 'Υ' | 'Φ' | 'Ψ' | 'Ω' => {
            let name = GREEK[character as usize - 'Α' as usize].trim_start_matches("var");
            format!("\\ensuremath{{\\{}{}}}", name[..1].to_uppercase(), &name[1..])
        }
        '₀'..='₉' => format!("\\textsubscript{{{}}}", character as u32 - '₀' as u32),
        '∞' => "\\ensuremath{\\infty}".into(),
        '≤' => "\\ensuremath{\\le}".into(),
        '≥' => "\\ensuremath{\\ge}".into(),
        '−' => "\\ensuremath{-}".into(),
        '…' => "\\dots{}".into(),
        _ => format!("(U+{:04X})", u32::from(character)),
    };
    text.chars().map(escape).collect()
}

/// One line of source, with its spaces kept.
pub fn code(line: &str) -> String {
    format!("\\texttt{{{}}}", escape(line).replace(' ', "~"))
}

/// A letter followed by digits gets them as its index, unless another name on the page would then look the same.
fn variable(naming: &Naming, name: &str) -> String {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    let is_letter = stem.len() == 1 && stem != "_";
    match &name[stem.len()..] {
        _ if name == "_" => "\\_".into(),
        "" if is_letter => stem.into(),
        digits if is_letter && !naming.has_subscripted(name) => format!("{{{stem}_{{{digits}}}}}"),
        _ => format!("\\textit{{{}}}", escape(name)),
    }
}

/// The formula, broken into lines that are each balanced, with spaces for their indentation.
pub fn math(naming: &Naming, term: &Term) -> String {
    let arena = Arena::new();
    Math { arena: &arena, naming, flat: false }.operand(term, Level::Open).group().pretty(WIDTH).to_string()
}

#[derive(Clone, Copy)]
struct Math<'a> {
    arena: &'a Arena<'a>,
    naming: &'a Naming<'a>,
    /// Set between braces, where a line cannot end.
    flat: bool,
}

impl<'a> Math<'a> {
    fn text(self, text: impl Into<String>) -> Doc<'a> {
        self.arena.text(text.into())
    }

    fn gap(self) -> Doc<'a> {
        if self.flat { self.arena.space() } else { self.arena.softline() }
    }

    fn braced(self, term: &Term) -> Doc<'a> {
        Self { flat: true, ..self }.operand(term, Level::Open).braces()
    }

    fn operand(self, term: &Term, least: Level) -> Doc<'a> {
        if let Head::Wp(mode, chooser) = term.head() {
            return self.operand(&as_query(term, *mode, *chooser, &self.naming.outcome), least);
        }
        let doc = deep(|| self.form(term));
        let own = match term.builtin() {
            Some(Builtin::Contains) => Level::Comparison,
            _ if summation(term).is_some() => Level::Sum,
            _ => level(term),
        };
        if own < least { doc.nest(1).parens() } else { doc }
    }

    fn arguments<'t>(self, terms: impl Iterator<Item = &'t Term>) -> Doc<'a> {
        let terms = terms.map(|term| self.operand(term, Level::Open));
        self.arena.intersperse(terms, self.text(",\\,") + self.gap()).nest(1).parens()
    }

    fn form(self, term: &Term) -> Doc<'a> {
        let open = |position: usize| self.operand(term.at(position), Level::Open);
        if let Some((pattern, list, entry)) = summation(term) {
            let index = self.text(variable(self.naming, &self.naming.pattern(pattern)));
            let range = match list.head() {
                Head::Binary(Operator::RangeInclusive, _) => {
                    (index + "=" + self.braced(list.at(0))).braces() + "^" + self.braced(list.at(1))
                }
                _ => (index + " \\in " + self.braced(list)).braces(),
            };
            let sign = match term.builtin() {
                Some(Builtin::Minimum) => "\\min_",
                Some(Builtin::Maximum) => "\\max_",
                _ => "\\sum_",
            };
            return self.text(sign) + range + " " + self.operand(entry, Level::Product);
        }
        match term.head() {
            Head::Num(number) if !number.is_integer() => {
                let sign = if number.is_negative() { "-" } else { "" };
                self.text(format!("{sign}\\tfrac{{{}}}{{{}}}", number.numerator().magnitude(), number.denominator()))
            }
            Head::Num(number) | Head::Field(number) => self.text(number.to_string()),
            Head::Decimal(number) => self.text(decimal(number)),
            Head::Local(name) if &**name == "…" => self.text("\\cdots"),
            Head::Local(name) => self.text(variable(self.naming, &self.naming.local(name))),
            Head::Defined(index) => match self.naming.arguments(*index, term) {
                arguments if arguments.is_empty() => self.text(variable(self.naming, self.naming.definition(*index))),
                arguments => {
                    self.text(variable(self.naming, self.naming.definition(*index))) + self.arguments(arguments.iter())
                }
            },
            Head::Tuple => self.arguments(term.terms()),
            Head::Not => self.text("\\lnot ") + self.operand(term.at(0), Level::Power),
            Head::Negate(_) => self.text("-") + self.operand(term.at(0), Level::Power),
            Head::Binary(operator, _) => self.binary(*operator, term.at(0), term.at(1)),
            Head::If if !term.contains(&|term| term.head().is_program()) || term.is_unfinished() => {
                let word = |word: &str| self.gap() + self.text(format!("\\ \\mathbf{{{word}}}\\ "));
                self.text("\\mathbf{if}\\ ") + open(0) + (word("then") + open(1) + word("else") + open(2)).nest(1)
            }
            Head::Lambda => {
                let names =
                    term.parts()[0].binds.iter().map(|pattern| variable(self.naming, &self.naming.pattern(pattern)));
                let start = format!("\\lambda {}.\\,", names.collect::<Vec<_>>().join(", "));
                self.text(start) + self.gap() + open(0)
            }
            Head::Match if *term.at(0) == Term::local(&self.naming.outcome) => {
                let arm = |at: usize| self.text(code(&self.naming.pattern(&term.parts()[at].binds[0]))) + " \\mapsto";
                self.text("\\{") + arm(1) + " " + open(1) + ";\\ " + arm(2) + self.gap() + open(2) + "\\}"
            }
            Head::Call if term.builtin() == Some(Builtin::Infinity) => self.text("\\infty "),
            Head::Call if term.builtin() == Some(Builtin::Indicator) => open(1).brackets(),
            Head::Call if term.builtin() == Some(Builtin::Floor) => self.text("\\lfloor ") + open(1) + " \\rfloor",
            Head::Call if term.builtin() == Some(Builtin::Ceil) => self.text("\\lceil ") + open(1) + " \\rceil",
            Head::Call if term.builtin() == Some(Builtin::Contains) => open(2) + " \\in " + open(1),
            Head::Call if term.builtin().is_some_and(|name| name.is_query() || name.is_piecewise()) => {
                let name = escape(term.builtin().map_or("", Builtin::name));
                self.text(format!("\\textsf{{{name}}}")) + self.arguments(term.terms().skip(1))
            }
            Head::Call if matches!(term.at(0).head(), Head::Local(_)) => open(0) + self.arguments(term.terms().skip(1)),
            _ if self.flat => self.text(code(&self.naming.line(term))),
            _ => {
                let source = self.naming.source(term, CODE_WIDTH);
                self.arena.intersperse(source.lines().map(code).collect::<Vec<_>>(), self.arena.hardline())
            }
        }
    }

    fn binary(self, operator: Operator, left: &Term, right: &Term) -> Doc<'a> {
        use Operator::*;
        let [_, left_level, right_level] = levels(operator);
        let short = |term: &Term| term.size() <= 24 && !term.is_unfinished() && summation(term).is_none();
        let symbol = match operator {
            Power => return self.operand(left, left_level) + "^" + self.braced(right),
            Divide if short(left) && short(right) => {
                return self.text("\\frac") + self.braced(left) + self.braced(right);
            }
            Divide if right.number().is_some() => {
                let least = if summation(left).is_some() { Level::Sum } else { Level::Product };
                return self.text("\\frac{1}") + self.braced(right) + " \\cdot " + self.operand(left, least);
            }
            Multiply
                if left.number().is_some()
                    && !right.is_literal()
                    && !matches!(right.head(), Head::Binary(Power, _)) =>
            {
                "\\,"
            }
            Multiply => "\\cdot",
            Remainder => "\\bmod",
            Equal => "=",
            NotEqual => "\\ne",
            LessOrEqual => "\\le",
            GreaterOrEqual => "\\ge",
            And => "\\land",
            Or => "\\lor",
            RangeInclusive => {
                return self.text("\\{") + self.braced(left) + ", \\dots, " + self.braced(right) + "\\}";
            }
            Range => "\\mathbin{..}",
            Concatenate => "\\mathbin{+\\!\\!+}",
            other => other.symbol(),
        };
        let left_level = if summation(left).is_some() { Level::Product } else { left_level };
        let gap = if matches!(operator, Add | Subtract | And | Or) && !self.flat {
            self.arena.line()
        } else {
            self.arena.space()
        };
        self.operand(left, left_level) + (gap + symbol + " " + self.operand(right, right_level).group()).group()
    }
}

/// The parts of `sum([entry for pattern in list])`, or of a `minimum` or `maximum` of that form.
pub fn summation(term: &Term) -> Option<(&Pattern, &Term, &Term)> {
    term.builtin().filter(|name| matches!(name, Builtin::Sum | Builtin::Minimum | Builtin::Maximum))?;
    let each = term.terms().nth(1).filter(|each| *each.head() == Head::Each)?;
    let (Head::List, [entry]) = (each.at(1).head(), each.at(1).parts()) else { return None };
    Some((&each.parts()[1].binds[0], each.at(0), &entry.term))
}

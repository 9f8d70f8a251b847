//! A page, and each of its formats.

use maud::{PreEscaped, html};

use super::listing::Row;
use super::notation::{Dialect, Style, markup, terms};
use crate::derivation::{Format, STYLE_SHEET, latex_document, latex_text};
use crate::front::pgcl::ast::{Expression, Operator};

const WIDTH: usize = 96;
/// About as many characters of a formula's text fit on a typeset line.
const TYPESET_WIDTH: usize = 80;

/// Two formulas with a relation between them, which is also written as such in the text of Prex.
#[derive(Clone, Debug)]
pub struct Line(pub Expression, pub Operator, pub Expression);

/// A sentence in which each `$` stands for the next formula.
#[derive(Clone, Debug)]
pub struct Words {
    pattern: String,
    formulas: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub enum Block {
    /// The class of the headline, which is its verdict in lower case, and what it is about.
    Headline(&'static str, Line),
    Heading(String),
    Words(Words),
    Listing(Vec<Row>),
    Lines(Vec<Line>),
    /// Premises, and whether each was shown.
    Premises(Vec<(bool, Words)>),
}

#[derive(Clone, Debug)]
pub struct Page {
    pub dialect: Dialect,
    pub blocks: Vec<Block>,
}

impl Words {
    pub fn new(pattern: impl Into<String>, formulas: impl IntoIterator<Item = Expression>) -> Self {
        Self { pattern: pattern.into(), formulas: formulas.into_iter().collect() }
    }

    fn write(&self, plain: impl Fn(&str) -> String, formula: impl Fn(&Expression) -> String) -> String {
        let pieces = self.pattern.splitn(self.formulas.len() + 1, '$').enumerate();
        pieces
            .map(|(position, piece)| plain(piece) + &self.formulas.get(position).map(&formula).unwrap_or_default())
            .collect()
    }

    pub fn text(&self, dialect: Dialect) -> String {
        self.write(str::to_owned, |formula| Style::Text(dialect).write(formula))
    }
}

impl Line {
    pub fn text(&self, dialect: Dialect) -> String {
        self.pieces(Style::Text(dialect), usize::MAX).concat()
    }

    /// Its rows, none of which has much more than `width` characters of text.
    fn pieces(&self, style: Style, width: usize) -> Vec<String> {
        let relation =
            if matches!(style, Style::Text(_)) { Style::Text(Dialect::Pgcl) } else { style }.operator(self.1);
        let mut rows = rows(
            &self.2,
            style,
            width.saturating_sub(Style::Text(Dialect::Pgcl).write(&self.0).chars().count().min(width / 2)),
        );
        let align = if style == Style::Latex { "&" } else { "" };
        rows[0] = format!("{}{align}{relation}{}", style.write(&self.0), rows[0]);
        rows
    }
}

fn rows(formula: &Expression, style: Style, width: usize) -> Vec<String> {
    let (mut rows, mut length) = (vec![String::new()], 0);
    for (term, text) in terms(formula, style).into_iter().zip(terms(formula, Style::Text(Dialect::Pgcl))) {
        if length > 0 && length + text.chars().count() > width {
            rows.push(String::new());
            length = 0;
        }
        length += text.chars().count();
        rows.last_mut().expect("there is a row").push_str(&term);
    }
    rows
}

fn capitalised(word: &str) -> String {
    word[..1].to_uppercase() + &word[1..]
}

fn mark(is_shown: bool) -> &'static str {
    if is_shown { "checked" } else { "open" }
}

fn wrapped(text: &str, first: &str, later: &str) -> String {
    let mut lines = vec![first.to_owned()];
    for (position, word) in text.split(' ').enumerate() {
        match lines.last_mut() {
            Some(line) if position == 0 => line.push_str(word),
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{later}{word}")),
        }
    }
    lines.join("\n")
}

impl Page {
    /// Any format but JSON, which the maker of a page has its own data for.
    pub fn render(&self, format: Format) -> String {
        let each = |write: fn(&Self, &Block) -> String| {
            Vec::from_iter(self.blocks.iter().map(|block| write(self, block))).join("\n\n") + "\n"
        };
        match format {
            Format::Markdown => each(Self::markdown),
            Format::Latex => latex_document(each(Self::latex).trim_end()),
            Format::LatexFragment => each(Self::latex),
            Format::Html => {
                html! { div.prex-derivation { style { (PreEscaped(STYLE_SHEET)) } (PreEscaped(each(Self::html))) } }
                    .into_string()
                    + "\n"
            }
            _ => each(Self::text),
        }
    }

    /// The lines of a block that is set in a fixed-width font.
    pub fn verbatim(&self, block: &Block) -> Vec<String> {
        let (style, mut lines) = (Style::Text(self.dialect), Vec::new());
        match block {
            Block::Listing(listing) => {
                for row in listing {
                    match row {
                        Row::Code(depth, code) => lines.push("  ".repeat(*depth) + code),
                        Row::Expectation(depth, formula) => lines.extend(
                            rows(formula, style, WIDTH - 10)
                                .iter()
                                .map(|row| format!("{}// {row}", "  ".repeat(*depth))),
                        ),
                    }
                }
            }
            Block::Lines(relations) => {
                for relation in relations {
                    let rows = relation.pieces(style, WIDTH - 8).into_iter().enumerate();
                    lines.extend(rows.map(|(position, row)| if position == 0 { row } else { format!("   {row}") }));
                }
            }
            _ => {}
        }
        lines
    }

    fn text(&self, block: &Block) -> String {
        match block {
            Block::Headline(verdict, claim) => format!("{}: {}", capitalised(verdict), claim.text(self.dialect)),
            Block::Heading(title) => title.clone(),
            Block::Words(words) => wrapped(&words.text(self.dialect), "  ", "  "),
            Block::Premises(premises) => {
                let premise = |(is_shown, words): &(bool, Words)| {
                    wrapped(&words.text(self.dialect), &format!("    {:9}", mark(*is_shown)), &" ".repeat(13))
                };
                Vec::from_iter(premises.iter().map(premise)).join("\n")
            }
            _ => Vec::from_iter(self.verbatim(block).iter().map(|line| format!("    {line}"))).join("\n"),
        }
    }

    fn markdown(&self, block: &Block) -> String {
        let words = |words: &Words| {
            words.write(str::to_owned, |formula| format!("`{}`", Style::Text(self.dialect).write(formula)))
        };
        match block {
            Block::Headline(verdict, claim) => format!("**{}:** `{}`", capitalised(verdict), claim.text(self.dialect)),
            Block::Heading(title) => format!("## {title}"),
            Block::Words(sentence) => words(sentence),
            Block::Premises(premises) => Vec::from_iter(
                premises.iter().map(|(is_shown, premise)| format!("- **{}** {}", mark(*is_shown), words(premise))),
            )
            .join("\n"),
            _ => format!("```\n{}\n```", self.verbatim(block).join("\n")),
        }
    }

    fn latex(&self, block: &Block) -> String {
        let words = |words: &Words| {
            words.write(
                |plain| latex_text(&plain.replace('`', "")),
                |formula| format!("${}$", Style::Latex.write(formula)),
            )
        };
        let display = |relations: &[Line]| {
            let rows =
                relations.iter().map(|relation| relation.pieces(Style::Latex, TYPESET_WIDTH).join("\\\\\n&\\qquad "));
            format!("\\begin{{align*}}\n{}\n\\end{{align*}}", Vec::from_iter(rows).join("\\\\\n"))
        };
        match block {
            Block::Headline(verdict, claim) => {
                format!("\\textbf{{{}:}}\n{}", capitalised(verdict), display(std::slice::from_ref(claim)))
            }
            Block::Heading(title) => format!("\\textbf{{{}}}", latex_text(title)),
            Block::Words(sentence) => words(sentence),
            Block::Lines(relations) => display(relations),
            Block::Premises(premises) => {
                let items = premises
                    .iter()
                    .map(|(is_shown, premise)| format!("\\item[{}] {}\n", mark(*is_shown), words(premise)));
                format!(
                    "\\begin{{description}}\\setlength{{\\itemsep}}{{0pt}}\n{}\\end{{description}}",
                    items.collect::<String>()
                )
            }
            Block::Listing(listing) => {
                let mut lines = Vec::new();
                for row in listing {
                    match row {
                        Row::Code(depth, code) => {
                            lines.push(format!("\\hspace*{{{depth}em}}\\texttt{{{}}}", latex_text(code)))
                        }
                        Row::Expectation(depth, formula) => {
                            let set =
                                |row| format!("\\hspace*{{{depth}em}}\\textcolor{{blue}}{{\\texttt{{//}} ${row}$}}");
                            lines.extend(rows(formula, Style::Latex, TYPESET_WIDTH).into_iter().map(set));
                        }
                    }
                }
                format!("\\begin{{flushleft}}\n{}\n\\end{{flushleft}}", lines.join("\\\\\n"))
            }
        }
    }

    fn html(&self, block: &Block) -> String {
        let math = |elements: &str| format!("<math displaystyle=\"true\">{elements}</math>");
        // A browser breaks no line inside one `<math>`.
        let breakable = |formula: &Expression| {
            Vec::from_iter(terms(formula, Style::MathMl).iter().map(|term| math(&format!("<mrow></mrow>{term}"))))
                .concat()
        };
        let relation = |Line(left, operator, right): &Line| {
            math(&(Style::MathMl.write(left) + &Style::MathMl.operator(*operator) + "<mrow></mrow>"))
                + &breakable(right)
        };
        let plain = |text: &str| {
            let pieces = text.split('`').enumerate();
            pieces
                .map(
                    |(position, piece)| {
                        if position % 2 == 0 { markup(piece) } else { format!("<code>{}</code>", markup(piece)) }
                    },
                )
                .collect()
        };
        let words = |words: &Words| {
            PreEscaped(words.write(plain, |formula| format!("<math>{}</math>", Style::MathMl.write(formula))))
        };
        let block = html! {
            @match block {
                Block::Headline(verdict, claim) => div.result { b class=(verdict) { (capitalised(verdict)) ": " } (PreEscaped(relation(claim))) },
                Block::Heading(title) => h4 { (title) },
                Block::Words(sentence) => p { (words(sentence)) },
                Block::Lines(relations) => @for line in relations { div.formula.line { (PreEscaped(relation(line))) } },
                Block::Premises(premises) => ul {
                    @for (is_shown, premise) in premises { li { b class=(if *is_shown { "proved" } else { "refuted" }) { (mark(*is_shown)) } " " (words(premise)) } }
                },
                Block::Listing(listing) => div.listing {
                    @for row in listing {
                        @let (Row::Code(depth, _) | Row::Expectation(depth, _)) = row;
                        div style={ "margin-left: " (2 * depth) "ch" } {
                            @match row {
                                Row::Code(_, code) => code { (PreEscaped(markup(code))) },
                                Row::Expectation(_, formula) => div.annotation { (PreEscaped(breakable(formula))) },
                            }
                        }
                    }
                },
            }
        };
        block.into_string()
    }
}

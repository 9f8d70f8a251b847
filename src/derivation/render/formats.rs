//! A page as text, Markdown, LaTeX or JSON.

use serde_json::{Value, json};

use super::WIDTH;
use super::induction::Verdict;
use super::listing::{Listing, Row};
use super::math::{code, escape};
use super::page::{Formula, Page, Remark, enumerate};
use crate::derivation::{Format, View};

/// What the three formats for people are made of.
pub(super) enum Block<'a> {
    Heading(&'static str),
    Words(String),
    Listing(&'a Listing),
    Chain,
    Formula(&'a Formula),
    Equations(Vec<Equation<'a>>),
    Checklist(&'a [(Verdict, &'static str)]),
}

/// Two sides, and perhaps where they are equal.
pub(super) type Equation<'a> = (&'a Formula, &'a Formula, Option<&'a Formula>);

impl Page {
    pub fn render(&self, format: Format, view: View) -> String {
        let blocks = self.blocks(view);
        let each =
            |write: fn(&Self, &Block) -> String| blocks.iter().map(|block| write(self, block)).collect::<Vec<_>>();
        match format {
            Format::Text => each(Self::text).join("\n\n") + "\n",
            Format::Markdown => each(Self::markdown).join("\n\n") + "\n",
            Format::Latex => latex_document(&each(Self::latex).join("\n\n")),
            Format::LatexFragment => each(Self::latex).join("\n\n") + "\n",
            Format::Html => super::html::fragment(self, &blocks),
            Format::Json => format!("{:#}\n", self.json()),
        }
    }

    fn blocks(&self, view: View) -> Vec<Block<'_>> {
        let mut blocks = Vec::new();
        if view != View::Chain && !self.listings.is_empty() {
            blocks.push(Block::Heading("The program, read from the bottom up"));
            blocks.extend(
                self.listings
                    .iter()
                    .flat_map(|listing| [Block::Listing(listing), Block::Words(listing.legend.clone())]),
            );
        }
        if view != View::Program {
            blocks.push(Block::Heading("The calculation"));
            if !self.parameters.is_empty() {
                let names: Vec<String> = self.parameters.iter().map(|name| format!("`{name}`")).collect();
                let values = self.point().map_or(String::new(), |point| format!(", with each line's value at {point}"));
                let assumptions: Vec<String> =
                    self.assumptions.iter().map(|condition| format!("`{condition}`")).collect();
                let given = if assumptions.is_empty() {
                    String::new()
                } else {
                    format!(" such that {}", enumerate(&assumptions))
                };
                blocks.push(Block::Words(format!("For any {}{given}{values}:", enumerate(&names))));
            }
            blocks.push(Block::Chain);
        }
        if !self.definitions.is_empty() {
            blocks.push(Block::Heading("Where"));
        }
        add_remarks(&mut blocks, &self.definitions);
        blocks.extend([Block::Heading("The result"), Block::Formula(&self.result)]);
        if let (Some(point), Some(value)) = (self.point(), self.value()) {
            blocks.push(Block::Words(format!("At {point} it is `{value}`.")));
        }
        blocks.extend(self.notes.iter().cloned().map(Block::Words));
        if let Some(induction) = &self.induction {
            blocks.push(Block::Heading("Park induction"));
            add_remarks(&mut blocks, &induction.remarks);
        }
        blocks
    }

    fn point(&self) -> Option<String> {
        let pairs = self.parameters.iter().zip(&self.point).map(|(name, value)| format!("`{name} = {value}`"));
        (!self.point.is_empty()).then(|| enumerate(&pairs.collect::<Vec<_>>()))
    }

    fn value(&self) -> Option<&String> {
        self.lines.first()?.value.as_ref()
    }

    /// The lines of a block that is set in a fixed-width font.
    fn verbatim(&self, block: &Block) -> Vec<String> {
        match block {
            Block::Heading(_) | Block::Words(_) => Vec::new(),
            Block::Listing(listing) => listing.rows.iter().flat_map(|(depth, row)| row_lines(*depth, row)).collect(),
            Block::Formula(formula) => formula.text.lines().map(String::from).collect(),
            Block::Equations(equations) => equations.iter().flat_map(equation_lines).collect(),
            Block::Checklist(items) => {
                items.iter().map(|(verdict, words)| format!("{:9}{words}", verdict.word())).collect()
            }
            Block::Chain => {
                let mut lines = Vec::new();
                for (position, link) in self.chain.iter().enumerate() {
                    lines.extend((position > 0).then(|| format!("=   {{ {} }}", link.rule)));
                    let value = link.value.as_ref().map_or(String::new(), |value| format!("    // {value}"));
                    lines.extend((link.formula.text.clone() + &value).lines().map(|line| format!("  {line}")));
                }
                lines
            }
        }
    }

    fn text(&self, block: &Block) -> String {
        match block {
            Block::Heading(title) => (*title).into(),
            Block::Words(words) => wrap(words).iter().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n"),
            _ => self.verbatim(block).iter().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n"),
        }
    }

    fn markdown(&self, block: &Block) -> String {
        match block {
            Block::Heading(title) => format!("## {title}"),
            // A backtick in a string of the user's could end the code span that it stands in.
            Block::Words(words) if words.contains('"') => words.chars().flat_map(literally).collect(),
            Block::Words(words) => words.clone(),
            _ => {
                let text = self.verbatim(block).join("\n");
                let longest = text.split(|character| character != '`').map(str::len).max().unwrap_or(0);
                let fence = "`".repeat(3.max(longest + 1));
                format!("{fence}\n{text}\n{fence}")
            }
        }
    }

    fn latex(&self, block: &Block) -> String {
        match block {
            Block::Heading(title) => format!("\\section*{{{title}}}"),
            Block::Words(words) => {
                let set = |(piece, position): (&str, usize)| match position % 2 {
                    0 => escape(piece),
                    _ => format!("\\texttt{{{}}}", escape(piece)),
                };
                words.split('`').zip(0..).map(set).collect()
            }
            Block::Listing(listing) => {
                let row = |(depth, row): &(usize, Row)| match row {
                    Row::Code(line) => vec![code(&("  ".repeat(*depth) + line))],
                    Row::Expectation(formula) => {
                        let margin = code(&("  ".repeat(*depth) + "// "));
                        math_lines(formula).map(|line| format!("\\textcolor{{blue}}{{{margin}${line}$}}")).collect()
                    }
                };
                let rows: Vec<String> = listing.rows.iter().flat_map(row).collect();
                format!("\\begin{{flushleft}}\\small\n{}\n\\end{{flushleft}}", rows.join("\\\\\n"))
            }
            Block::Formula(formula) => {
                aligned(vec![format!("&{}", math_lines(formula).collect::<Vec<_>>().join("\\\\\n&"))])
            }
            Block::Equations(equations) => {
                let row = |(left, right, condition): &Equation| {
                    let right = math_lines(right).collect::<Vec<_>>().join("\\\\\n&\\qquad ");
                    let condition = condition
                        .map_or(String::new(), |condition| format!("\\qquad \\text{{if }} {}", condition.latex));
                    format!("&{} = {right}{}", left.latex.replace('\n', " "), condition.replace('\n', " "))
                };
                aligned(equations.iter().map(row).collect())
            }
            Block::Checklist(items) => {
                let item = |(verdict, words): &(Verdict, &str)| format!("\\item[{}] {}", verdict.word(), escape(words));
                format!(
                    "\\begin{{description}}\n{}\n\\end{{description}}",
                    items.iter().map(item).collect::<Vec<_>>().join("\n")
                )
            }
            Block::Chain => {
                let mut rows = Vec::new();
                for (position, link) in self.chain.iter().enumerate() {
                    rows.extend(
                        (position > 0).then(|| format!("={{}}&\\qquad \\{{\\,\\text{{{}}}\\,\\}}", escape(&link.rule))),
                    );
                    let value = link
                        .value
                        .as_ref()
                        .map_or(String::new(), |value| format!("\\qquad {}", code(&format!("// {value}"))));
                    rows.push(format!("&{}{value}", math_lines(&link.formula).collect::<Vec<_>>().join("\\\\\n&")));
                }
                aligned(rows)
            }
        }
    }

    pub fn json(&self) -> Value {
        let step = |line: &super::Line| match &line.value {
            Some(value) => json!({ "rule": line.rule, "expr": line.source, "value": value }),
            None => json!({ "rule": line.rule, "expr": line.source }),
        };
        let lines_of = |view: fn(&Block) -> bool| -> Vec<String> {
            let lines = |block: &Block| {
                if let Block::Words(words) = block { vec![words.clone()] } else { self.verbatim(block) }
            };
            self.blocks(View::Both).iter().filter(|block| view(block)).flat_map(lines).collect()
        };
        let mut page = json!({
            "steps": self.lines.iter().map(step).collect::<Vec<_>>(),
            "result": self.lines.last().map(|line| &line.source),
            "closed_form": self.closed,
            "program": lines_of(|block| matches!(block, Block::Listing(_))),
            "definitions": lines_of(|block| matches!(block, Block::Equations(_))),
            "notes": self.notes.iter().map(String::as_str).chain(self.omits.then_some(OMITTED)).collect::<Vec<_>>(),
        });
        if !self.assumptions.is_empty() {
            page["assumptions"] = json!(self.assumptions);
        }
        if let Some(induction) = &self.induction {
            page["invariant"] = induction.json.clone();
        }
        if let Some(value) = self.value() {
            page["value"] = json!(value);
        }
        page
    }
}

fn add_remarks<'a>(blocks: &mut Vec<Block<'a>>, remarks: &'a [Remark]) {
    for remark in remarks {
        match (remark, blocks.last_mut()) {
            (Remark::Words(words), _) => blocks.push(Block::Words(words.clone())),
            (Remark::Checklist(items), _) => blocks.push(Block::Checklist(items)),
            (Remark::Further(left, right, condition), Some(Block::Equations(equations))) => {
                equations.push((left, right, condition.as_ref()))
            }
            (Remark::Further(left, right, condition), _) => {
                blocks.push(Block::Equations(vec![(left, right, condition.as_ref())]))
            }
            (Remark::Equation(left, right), _) => blocks.push(Block::Equations(vec![(left, right, None)])),
        }
    }
}

const OMITTED: &str = "Steps that this file could not write down, for their names or their length, are left out.";

pub fn latex_document(body: &str) -> String {
    format!("{PREAMBLE}\n{body}\n\n\\end{{document}}\n")
}

const PREAMBLE: &str = r"\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\usepackage{color}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}
";

fn row_lines(depth: usize, row: &Row) -> Vec<String> {
    let margin = "  ".repeat(depth);
    match row {
        Row::Code(line) => vec![margin + line],
        Row::Expectation(formula) => {
            let marks = std::iter::once("//= ").chain(std::iter::repeat("//  "));
            formula.text.lines().zip(marks).map(|(line, mark)| format!("{margin}{mark}{line}")).collect()
        }
    }
}

fn equation_lines((left, right, condition): &Equation) -> Vec<String> {
    let right = condition.map_or(right.text.clone(), |condition| format!("{}    // if {}", right.text, condition.text));
    match format!("{} = {right}", left.text) {
        line if line.chars().count() <= WIDTH && !line.contains('\n') => vec![line],
        _ => [format!("{} =", left.text)].into_iter().chain(right.lines().map(|line| format!("  {line}"))).collect(),
    }
}

fn math_lines(formula: &Formula) -> impl Iterator<Item = String> {
    formula.latex.lines().map(|line| match line.len() - line.trim_start().len() {
        0 => line.into(),
        depth => format!("\\hspace{{{depth}em}}{}", line.trim_start()),
    })
}

fn aligned(rows: Vec<String>) -> String {
    format!("\\begin{{flalign*}}\n{}&&\n\\end{{flalign*}}", rows.join("\\\\\n"))
}

/// A character that Markdown takes for no markup.
fn literally(character: char) -> impl Iterator<Item = char> {
    character.is_ascii_punctuation().then_some('\\').into_iter().chain([character])
}

fn wrap(words: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    lines
}

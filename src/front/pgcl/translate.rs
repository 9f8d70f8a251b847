//! A pGCL file as a Prex file, and what is asked of it as Prex expressions.
//!
//! The file has a `param` for each starting value, and the function `program` from the starting values to the last ones.

use super::ast::*;
use super::writer::{Writer, names, narrowed, tuple};
pub use super::writer::{pgcl_name, prex_name};
use crate::base::source::Translation;

fn type_name(sort: Sort) -> &'static str {
    if sort == Sort::Bool { "Bool" } else { "Num" }
}

pub fn question_name(position: usize) -> String {
    format!("question_{}", position + 1)
}

pub fn file(program: &Program) -> Translation {
    let mut writer = Writer::new(program);
    for (name, constant) in &program.constants {
        let (name, sort) = (prex_name(name), type_name(constant.sort));
        let pattern = match &constant.reads[..] {
            [] => format!("let {name}: {sort} = $"),
            reads => format!("fn {name}({}) -> {sort} {{ $ }}", writer.parameters(reads)),
        };
        writer.at(constant.span, |writer| writer.fill(&pattern, &[(&constant.value, Precedence::Or)]));
        writer.new_line();
    }
    for (name, variable) in &program.variables {
        writer.at(variable.span, |writer| writer.starting_value(name, variable));
        writer.new_line();
    }
    if !writer.output.text.is_empty() {
        writer.new_line();
    }

    let (all, state) = (Vec::from_iter(program.variables.keys().cloned()), writer.state());
    let result = tuple(state.iter().map(|name| type_name(program.variables[name].sort).to_owned()));
    writer.put(&format!("fn program({}) -> Prog<(), {result}> ", writer.parameters(&all)));
    writer.block(&program.body, &state);
    writer.new_line();
    for (position, question) in program.questions.iter().enumerate() {
        writer.put(if position == 0 { "\n" } else { "" });
        writer.at(question.span, |writer| writer.question(position, question));
        writer.new_line();
    }
    writer.output
}

/// An expression, in which a variable outside a query is its starting value.
pub fn expression(program: &Program, expression: &Expression) -> Translation {
    let mut writer = Writer::new(program);
    writer.expression(expression);
    writer.output
}

/// A starting value, which is a mistake unless the variable's declaration allows it.
pub fn setting(program: &Program, name: &str, value: &Expression) -> Translation {
    let (mut writer, variable, own) = (Writer::new(program), &program.variables[name], prex_name(name));
    writer.at(value.span, |writer| {
        writer.fill(&format!("{{ let {own} = $; "), &[(value, Precedence::Or)]);
        if variable.range.is_some() {
            writer.put(&format!("let {own} = if "));
            writer.within_range(name, variable);
            writer.put(&format!(
                " {{ {own} }} else {{ error(\"this is outside the range that `{name}` is declared with\") }}; "
            ));
        }
        writer.put(&format!("{} }}", narrowed(name, variable.sort)));
    });
    writer.output
}

/// An expression as a lambda of some starting values. If `takes_infinity`, the last parameter stands for ∞. Its queries
/// are about `statements`, if those are given, and else about the whole program.
pub fn function(
    program: &Program,
    of: &[Name],
    takes_infinity: bool,
    body: &Expression,
    statements: Option<&[Statement]>,
) -> Translation {
    let mut writer = Writer::new(program);
    let mut parameters = writer.parameters(of);
    if takes_infinity {
        writer.infinity = "infinity";
        parameters += if of.is_empty() { "infinity: Num" } else { ", infinity: Num" };
    }
    writer.statements = statements;
    writer.at(body.span, |writer| writer.fill(&format!("|{parameters}| $"), &[(body, Precedence::Or)]));
    writer.output
}

impl Writer<'_> {
    /// The variables that are no parameters.
    fn state(&self) -> Vec<Name> {
        let variables = self.program.variables.iter();
        variables.filter(|(_, variable)| !variable.is_parameter).map(|(name, _)| name.clone()).collect()
    }

    fn parameters(&self, variables: &[Name]) -> String {
        let typed = |name: &Name| format!("{}: {}", prex_name(name), type_name(self.program.variables[name].sort));
        Vec::from_iter(variables.iter().map(typed)).join(", ")
    }

    fn starting_value(&mut self, name: &str, variable: &Variable) {
        self.put(&format!("param {}: {} = ", prex_name(name), type_name(variable.sort)));
        match &variable.range {
            _ if variable.is_parameter => {
                self.put(&format!("error(\"the parameter `{name}` has no value; give it one with `--set {name}=…`\")"))
            }
            Some((low, _)) => self.expression(low),
            None => self.put(if variable.sort == Sort::Bool { "false" } else { "0" }),
        }
    }

    fn within_range(&mut self, name: &str, variable: &Variable) {
        if let Some((low, high)) = &variable.range {
            let pattern = format!("$ <= {0} && {0} <= $", prex_name(name));
            self.fill(&pattern, &[(low, Precedence::Sum), (high, Precedence::Sum)]);
        }
    }

    /// A run of the program from the starting values.
    fn run(&mut self) {
        let program = self.program;
        if let Some(statements) = self.statements {
            return self.block(statements, &self.state());
        }
        let arguments = Vec::from_iter(program.variables.keys().cloned());
        self.put(&format!("program({})", Vec::from_iter(names(&arguments)).join(", ")));
    }

    /// A pattern for the last state, which names what `post` reads.
    fn last_state(&self, post: &Expression) -> String {
        let read = self.program.reads(post);
        tuple(self.state().iter().map(|name| if read.contains(name) { prex_name(name) } else { "_".into() }))
    }

    /// Writes `before`, a run of the program, and `after`, in which `@` is the last state and `$` is `post`.
    fn around_run(&mut self, before: &str, after: &str, post: &Expression, least: Precedence) {
        let state = self.last_state(post);
        self.put(&before.replace('@', &state));
        self.run();
        self.fill(&after.replace('@', &state), &[(post, least)][..after.matches('$').count()]);
    }

    fn question(&mut self, position: usize, question: &Question) {
        let (before, after) = match question.kind {
            QuestionKind::Mean => ("expect(", ", |@| $)"),
            QuestionKind::Chance => ("prob(", ", |@| $)"),
            QuestionKind::Distribution => ("dist({ @ <- ", "; return $ })"),
        };
        self.put(&format!("query {} = ", question_name(position)));
        self.around_run(before, after, &question.subject, Precedence::Or);
    }

    pub(super) fn query(&mut self, transformer: Transformer, post: &Expression) {
        let is_zero = *post.kind() == ExpressionKind::Number("0".into());
        let (before, after) = match (transformer, self.program.is_demonic) {
            (Transformer::Wp, false) => ("wp_success(", ", |@, _| $)"),
            (Transformer::Wp, true) => ("wp_min(", ", |total| match total { Some((@, _)) => $, None => 0 })"),
            (Transformer::Wlp, false) => ("wlp(", ", |total| match total { Some((@, _)) => $, None => 0 })"),
            // An endless run is worth 1 here because it is worth 0 in the complement.
            (Transformer::Wlp, true) => ("1 - wp_max(", ", |total| match total { Some((@, _)) => 1 - $, None => 1 })"),
            (Transformer::Cwp, _) => ("expect(", ", |@| $)"),
            (Transformer::Ert, false) if is_zero => ("expected_cost(", ")"),
            (Transformer::Ert, true) if is_zero => ("cost_max(", ")"),
            (Transformer::Ert, false) => ("expected_cost({ @ <- ", "; tick($) })"),
            (Transformer::Ert, true) => ("cost_max({ @ <- ", "; tick($) })"),
        };
        self.around_run(before, after, post, Precedence::Product);
    }
}
